//! Remembers which stored checksums a document has.

use super::crc;
use crate::document::{Document, Revision};
use crate::format::ihex::context::ImageKey;
use crate::integrity::stored::StoredChecksum;

/// The stored checksums of each image: those detected when the file was opened, and those that
/// commands have declared since.
///
/// A declaration is tied to the revision at which it was made. Undoing that revision takes the
/// declaration back, and redoing it brings the declaration back.
#[derive(Clone, Default)]
pub struct KnownChecksums {
    detected: Vec<(ImageKey, Vec<StoredChecksum>)>,
    declarations: Vec<Declaration>,
}

#[derive(Clone)]
struct Declaration {
    image: ImageKey,
    revision: Revision,
    checksums: Vec<StoredChecksum>,
}

impl KnownChecksums {
    pub fn add_detected(&mut self, image: ImageKey, checksums: Vec<StoredChecksum>) {
        self.detected.push((image, checksums));
    }

    /// Records the declarations of a plan that has just been applied to `document`.
    pub fn declare(&mut self, document: &Document, checksums: &[StoredChecksum]) {
        if !checksums.is_empty() {
            self.declarations.push(Declaration {
                image: document.image_key(),
                revision: document.revision(),
                checksums: checksums.to_vec(),
            });
        }
    }

    /// Returns the checksums of `image` that are in force at the document's present revision.
    pub fn of_image(&self, document: &Document, image: ImageKey) -> Vec<StoredChecksum> {
        let mut checksums = Vec::new();
        for (key, detected) in &self.detected {
            if *key == image {
                checksums.extend_from_slice(detected);
            }
        }
        for declaration in &self.declarations {
            if declaration.image == image && document.descends_from(declaration.revision) {
                crc::declare(&mut checksums, &declaration.checksums);
            }
        }
        checksums
    }
}
