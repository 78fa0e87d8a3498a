//! The session's tie to its file: the journal of unsaved edits, and reading the file again.

use super::checksums::ChecksumWatch;
use super::{Attempt, Session};
use crate::base::{printable, words};
use crate::command::{Describe, InputErrors, reading};
use crate::document::{Cursor, Document, EditError, Text};
use crate::editor::config::action::Action;
use crate::editor::event::Request;
use crate::format::Format;
use crate::format::read::ImageNumber;
use crate::storage::journal::KeptChecksum;
use crate::storage::recovery::{Journal, Orphan};
use crate::storage::source::{SavedFile, Source};
use crate::storage::{self, Presence};

#[derive(Debug, thiserror::Error)]
enum FileError {
    #[error("the input was a stream, which cannot be read again")]
    Stream,
    #[error(
        "this file is edited one {0} at a time; save this {0} first, or drop the edits with :reload"
    )]
    UnsavedImage(&'static str),
    #[error("recovery stopped part of the way: {0}. The journal is kept")]
    PartlyRecovered(EditError),
}

#[derive(Default)]
pub struct Attachment {
    journal: Option<Journal>,
    /// Tells other editors that this one has the file open.
    presence: Option<Presence>,
    has_warned_of_journal: bool,
}

impl Session {
    /// Tells the user what is unusual about the file that has just been opened.
    pub(super) fn describe_file(&mut self) {
        if let Some(error) = self.document.problems().first_error() {
            self.warn(format!(
                "line {}: {}. {} lists the problems; :repair corrects what it can",
                error.place.line,
                error.problem,
                self.key_name(Action::Problems)
            ));
        }
        if let Some(errors) = InputErrors::of(&self.source.name, &self.source.import_problems) {
            self.warn(errors.to_string());
        }
        let Source { image_count, format, options, .. } = self.source;
        if let Some(hint) =
            reading::misreading_hint(&self.source.name, format, options, self.memory())
        {
            self.warn(hint.describe(self.unit()));
        }
        if image_count > 1 {
            self.say(format!("this file has {image_count} images; :image N chooses one"));
        }
        if let Some(checksum) = &self.source.extras.file_checksum {
            let status = checksum.status(self.memory()).describe(self.unit());
            self.say(format!("{status}; saving renews what held"));
        }
        if self.source.is_new() {
            let [go, edit] = [Action::Goto, Action::Edit].map(|action| self.key_name(action));
            self.say(format!("a new, empty image: {go} goes to an address and {edit} types there; :put writes numbers"));
        } else if format == Format::Elf {
            self.say("ELF is shown as Intel HEX records; :w NAME.hex saves it under a new name");
        } else if format != Format::Ihex {
            self.say(format!("{format} is shown as Intel HEX records, and is saved as {format}"));
        }
    }

    /// Starts a new journal for the file as it is on disk. `text` is the document's text, if
    /// opening the file again would give another text.
    pub(super) fn attach_to_file(&mut self, text: Option<Text>) {
        self.remove_journal();
        // This editor's own lock has to go first, or it would look like another editor's.
        self.attachment.presence = None;
        let Some(path) = self.source.path.clone() else { return };
        self.attachment.presence = Some(Presence::announce(&path));
        let origin = self.source.origin(&self.document);
        self.attachment.journal = Some(Journal::new(path, origin, text));
        // The new journal has to know the checksums that are kept from before its first edit.
        self.record_edits();
    }

    fn remove_journal(&mut self) {
        self.document.take_log();
        if let Some(mut journal) = self.attachment.journal.take() {
            journal.remove();
        }
    }

    /// Writes the edits since the last call to the journal, and marks the checksums over them.
    pub fn record_edits(&mut self) {
        let entries = self.document.take_log();
        let has_edits = !entries.is_empty();
        if has_edits {
            self.checksums.note_edits(&entries, self.document.image_key());
            self.pacing.note_edit();
        }
        let kept = self.kept_checksums();
        let cause = match self.attachment.journal.as_mut().map(|it| it.append(entries, kept)) {
            Some(Ok(())) => return,
            None if !has_edits => return,
            None => "the input was a stream, so there is no file to recover them for".to_owned(),
            Some(Err(error)) => {
                let directory = storage::state_directory();
                let place = directory.map(|path| format!(" in {}", printable::path(&path)));
                let place = place.unwrap_or_default();
                format!("the journal{place} cannot be written: {}", words::cause(&error))
            }
        };
        if !self.attachment.has_warned_of_journal {
            self.attachment.has_warned_of_journal = true;
            self.warn(format!(
                "unsaved edits will not survive a crash: {cause}. Editing goes on; save often"
            ));
        }
    }

    /// Tells whether the journal holds every unsaved edit.
    fn has_complete_journal(&self) -> bool {
        self.attachment.journal.as_ref().is_some_and(Journal::is_complete)
    }

    pub fn is_open_elsewhere(&self) -> bool {
        self.attachment.presence.as_ref().is_some_and(|presence| presence.is_shared)
    }

    /// Replays a journal that was made for exactly this file, and then removes that journal.
    pub fn replay(&mut self, orphan: &Orphan) -> Attempt {
        let journal = self.attachment.journal.as_mut().ok_or(FileError::Stream)?;
        let stored = &orphan.stored;
        stored.rebase(&mut self.document, journal).map_err(FileError::PartlyRecovered)?;
        for (done, entry) in stored.entries.iter().enumerate() {
            self.restore_kept(stored.kept_after(done));
            self.cursor =
                self.document.replay(entry.clone()).map_err(FileError::PartlyRecovered)?;
        }
        self.restore_kept(stored.kept_after(stored.entries.len()));
        self.look_for_processor();
        // The old journal is removed only when the new one holds all of its edits.
        self.record_edits();
        if self.has_complete_journal() {
            orphan.discard();
        }
        Ok(())
    }

    /// Declares checksums at their own place in the undo history, and so in the new journal.
    fn restore_kept(&mut self, kept: &[KeptChecksum]) {
        if self.kept_checksums() != kept {
            self.keep_checksums(kept);
            self.record_edits();
        }
    }

    /// Makes the file that has just been written the one that is being edited.
    pub fn mark_saved(&mut self, saved: SavedFile) {
        self.source.adopt(saved);
        self.document.mark_saved();
        let is_generated = self.source.format != Format::Ihex;
        self.attach_to_file(is_generated.then(|| self.document.text().clone()));
    }

    /// Returns what to tell the user about unsaved edits, when the editor is ended from outside.
    pub fn parting_message(&self) -> Option<String> {
        if !self.document.is_modified() {
            None
        } else if self.has_complete_journal() {
            let name = &self.source.name;
            Some(format!("the unsaved edits are kept; open {name} again to recover them"))
        } else {
            Some("there was no complete journal, so unsaved edits are lost".to_owned())
        }
    }

    /// Quits, and discards any unsaved edits.
    pub fn quit(&mut self) {
        self.remove_journal();
        self.requests.push(Request::Quit);
    }

    /// Reads the file again, and discards any unsaved edits.
    pub fn reload(&mut self, image: ImageNumber) -> Attempt {
        let path = self.source.path.as_deref().ok_or(FileError::Stream)?;
        let (source, mut document) = Source::open(path, self.source.options, image)?;
        if document.image_number(self.document.image_key()).is_some() {
            document.choose_image(self.document.image_key());
        }
        self.replace_document(source, document);
        self.say(format!("read {} again", self.source.name));
        Ok(())
    }

    /// Goes on with a document that has just been read from the same file.
    pub fn replace_document(&mut self, source: Source, mut document: Document) {
        document.read_only = self.document.read_only;
        self.checksums = ChecksumWatch::of(&source, &document);
        self.source = source;
        self.document = document;
        self.start_new_program();
        self.cursor.position = None;
        self.anchor = None;
        self.accepted_warnings.clear();
        self.search.hide();
        self.pair_images();
        self.attach_to_file(None);
    }

    pub fn choose_image(&mut self, number: ImageNumber) -> Attempt {
        if self.source.format == Format::Ihex {
            let keys: Vec<_> = self.document.images().map(|(key, _)| key).collect();
            self.document.choose_image(keys[number.index_among(keys.len())?]);
        } else {
            number.index_among(self.source.image_count)?;
            if self.document.is_modified() {
                let part = if self.source.format == Format::Dfuse { "target" } else { "family" };
                return Err(FileError::UnsavedImage(part).into());
            }
            self.reload(number)?;
        }
        self.cursor = Cursor::from(self.first_address());
        self.anchor = None;
        self.jumps.clear();
        Ok(())
    }
}
