//! Remembers which stored checksums a document has.

use crate::document::{Document, Revision};
use crate::format::ihex::context::ImageKey;
use crate::integrity::{Checksums, Declaration};

/// The stored checksums of each image: those detected when the file was opened, and those that
/// commands have declared since.
///
/// A declaration is tied to the revision at which it was made. Undoing that revision takes the
/// declaration back, and redoing it brings the declaration back.
#[derive(Clone, Default)]
pub struct KnownChecksums {
    detected: Vec<(ImageKey, Checksums)>,
    declared: Vec<Declared>,
}

#[derive(Clone)]
struct Declared {
    image: ImageKey,
    revision: Revision,
    declarations: Vec<Declaration>,
}

impl KnownChecksums {
    pub fn add_detected(&mut self, image: ImageKey, checksums: Checksums) {
        self.detected.push((image, checksums));
    }

    /// Records the declarations of a plan that has just been applied to `document`.
    pub fn declare(&mut self, document: &Document, declarations: &[Declaration]) {
        if !declarations.is_empty() {
            self.declared.push(Declared {
                image: document.image_key(),
                revision: document.revision(),
                declarations: declarations.to_vec(),
            });
        }
    }

    /// Declares a checksum of any image at the document's present revision, unless it is in force.
    pub fn restore(&mut self, document: &Document, image: ImageKey, declaration: Declaration) {
        if !self.declarations(document).contains(&(image, &declaration)) {
            let declarations = vec![declaration];
            self.declared.push(Declared { image, revision: document.revision(), declarations });
        }
    }

    /// Returns the declarations that are in force at the document's present revision.
    pub fn declarations(&self, document: &Document) -> Vec<(ImageKey, &Declaration)> {
        let mut found: Vec<(ImageKey, &Declaration)> = Vec::new();
        for declared in self.declared.iter().filter(|it| document.descends_from(it.revision)) {
            for declaration in &declared.declarations {
                found.retain(|(image, old)| (*image, old.at) != (declared.image, declaration.at));
                found.push((declared.image, declaration));
            }
        }
        found
    }

    /// Returns the checksums of `image` that are in force at the document's present revision.
    pub fn of_image(&self, document: &Document, image: ImageKey) -> Checksums {
        let detected = self.detected.iter().find(|(key, _)| *key == image);
        let mut checksums = detected.map(|(_, found)| found.clone()).unwrap_or_default();
        for declared in &self.declared {
            if declared.image == image && document.descends_from(declared.revision) {
                checksums = checksums.with(&declared.declarations);
            }
        }
        checksums
    }
}
