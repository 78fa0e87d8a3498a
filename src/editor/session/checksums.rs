//! Keeps track of the checksums that the file stores.
//!
//! They are detected in the background, in the image as it was opened, so the first frame does not
//! wait and an early edit does not hide them. An edit marks the checksums over it as stale at
//! once, and a check in the background then corrects that.

use std::sync::Arc;

use super::task::{Task, Waker};
use super::{Session, kept};
use crate::base::progress::Cancelled;
use crate::command::checksums::KnownChecksums;
use crate::document::{Document, LogEntry, Revision};
use crate::format::ihex::context::ImageKey;
use crate::integrity::{Checksums, Declaration, Status};
use crate::memory::{Address, AddressRange, Memory};
use crate::storage::journal::KeptChecksum;
use crate::storage::source::Source;

#[derive(Default)]
pub struct ChecksumWatch {
    /// The images as they were opened, until detection starts.
    opened_images: Vec<(ImageKey, Arc<Memory>)>,
    opened_revision: Revision,
    detection: Option<Task<Vec<(ImageKey, Checksums)>>>,
    known: KnownChecksums,
    /// The states of the chosen image's checksums.
    statuses: Vec<Status>,
    /// The state of the document that `statuses` is right for, or will be when `check` ends.
    checked: Option<(Revision, ImageKey)>,
    check: Option<Task<Vec<Status>>>,
    /// The regions of a UF2's MD5 tags that held when it was opened.
    tagged: Vec<AddressRange>,
}

impl ChecksumWatch {
    pub fn of(source: &Source, document: &Document) -> ChecksumWatch {
        let in_file = source.extras.file_checksum.as_ref();
        ChecksumWatch {
            tagged: in_file.map_or(Vec::new(), |it| it.tagged_regions(document.memory())),
            opened_images: document.images().map(|(key, memory)| (key, memory.clone())).collect(),
            opened_revision: document.revision(),
            ..ChecksumWatch::default()
        }
    }

    fn start_detection(&mut self, waker: Option<&Waker>) {
        let images = std::mem::take(&mut self.opened_images);
        if !images.is_empty() {
            let detect = |(key, memory): (_, Arc<Memory>)| Ok((key, Checksums::detect(&memory)?));
            self.detection =
                Some(Task::start(waker, move || images.into_iter().map(detect).collect()));
        }
    }

    fn finish_detection(&mut self, found: Vec<(ImageKey, Checksums)>) {
        for (key, checksums) in found {
            self.known.add_detected(key, checksums);
        }
        self.detection = None;
        self.checked = None;
    }

    /// Returns the checksums of every image, and waits for the detection if that is still running.
    pub fn wait(&mut self) -> Result<&KnownChecksums, Cancelled> {
        self.start_detection(None);
        if let Some(detection) = &self.detection {
            let found = detection.wait("Looking for stored checksums")?;
            self.finish_detection(found);
        }
        Ok(&self.known)
    }

    pub fn declare(&mut self, document: &Document, declarations: &[Declaration]) {
        self.known.declare(document, declarations);
        self.checked = None;
    }

    pub fn note_edits(&mut self, entries: &[LogEntry], chosen: ImageKey) {
        let effects = entries.iter().flat_map(|entry| &entry.effects);
        for (_, difference) in effects.filter(|(image, _)| *image == chosen) {
            for status in &mut self.statuses {
                status.note_change(difference.range);
            }
        }
        self.check = None;
        self.checked = None;
    }

    /// Takes in finished work. New work starts only if there is a `waker`.
    pub fn follow(&mut self, document: &Document, waker: Option<&Waker>) {
        if waker.is_some() {
            self.start_detection(waker);
        }
        if let Some(found) = self.detection.as_ref().and_then(Task::poll) {
            self.finish_detection(found);
        }
        if let Some(statuses) = self.check.as_ref().and_then(Task::poll) {
            self.statuses = statuses;
            self.check = None;
        }
        let state = (document.revision(), document.image_key());
        if self.checked == Some(state) || waker.is_none() {
            return;
        }
        self.checked = Some(state);
        self.check = None;
        let checksums = self.known.of_image(document, document.image_key());
        if checksums.is_empty() || document.revision() == self.opened_revision {
            self.statuses = checksums.assumed();
        } else {
            let memory = document.memory().clone();
            self.check = Some(Task::start(waker, move || checksums.check(&memory)));
        }
    }
}

impl Session {
    pub fn follow_checksums(&mut self, waker: Option<&Waker>) {
        self.checksums.follow(&self.document, waker);
    }

    /// Returns the declared checksums that are in force, as the journal stores them.
    pub(super) fn kept_checksums(&self) -> Vec<KeptChecksum> {
        let declarations = self.checksums.known.declarations(&self.document).into_iter();
        declarations.map(|(image, declaration)| kept::store(image, declaration)).collect()
    }

    /// Declares those of a journal's checksums that are not in force.
    pub fn keep_checksums(&mut self, stored: &[KeptChecksum]) {
        for checksum in stored {
            match kept::restore(checksum) {
                Some((image, it)) => self.checksums.known.restore(&self.document, image, it),
                None => self.warn(format!(
                    "the journal's checksum at {} cannot be read; declare it again with :crc",
                    self.unit().show(Address(checksum.at))
                )),
            }
        }
        self.checksums.checked = None;
    }

    /// Returns the chosen image's stored checksums with their states, as far as they are known.
    pub fn checksum_statuses(&self) -> &[Status] {
        &self.checksums.statuses
    }

    /// Tells whether an unsaved edit lies under an MD5 tag of a UF2. Saving renews the tags.
    pub fn has_stale_tags(&self) -> bool {
        if self.checksums.tagged.is_empty() || self.source.extras.file_checksum.is_none() {
            return false;
        }
        let changes = self.document.changes();
        self.checksums.tagged.iter().any(|region| {
            let next = changes.partition_point(|change| change.range.last() < region.first());
            changes.get(next).is_some_and(|change| change.range.first() <= region.last())
        })
    }

    /// Returns the checksums of every image. This waits for their detection.
    pub fn all_checksums(&mut self) -> Result<KnownChecksums, Cancelled> {
        self.checksums.wait().cloned()
    }

    /// Returns the checksums of the chosen image. This waits for their detection.
    pub fn image_checksums(&mut self) -> Result<Checksums, Cancelled> {
        Ok(self.checksums.wait()?.of_image(&self.document, self.document.image_key()))
    }

    /// Returns the checksums of the chosen image that have been found so far.
    pub fn image_checksums_so_far(&self) -> Checksums {
        self.checksums.known.of_image(&self.document, self.document.image_key())
    }
}
