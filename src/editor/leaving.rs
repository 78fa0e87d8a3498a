//! Giving up the document: quitting, and reading the file again.

use super::dialog::{Answer, Dialog};
use super::saving::SaveRequest;
use super::stamps::Stamps;
use super::{Attempt, Editor, Request};
use crate::format::read::ImageNumber;
use crate::storage::source::Source;

impl Editor {
    pub(super) fn ask_to_quit(&mut self) {
        if !self.document.is_modified() {
            return self.quit();
        }
        let save = Answer::Save(SaveRequest { then_quit: true, ..SaveRequest::default() });
        let dialog = Dialog::new(
            "Quit",
            vec![format!("{} has unsaved changes. Save them?", self.source.name)],
        );
        self.dialog = Some(
            dialog
                .offer('y', "save and quit", save)
                .offer('n', "discard and quit", Answer::Quit)
                .or_cancel('c', "go on editing"),
        );
    }

    pub(super) fn quit(&mut self) {
        self.drop_journal();
        self.requests.push(Request::Quit);
    }

    pub(super) fn ask_to_reload(&mut self) -> Attempt {
        if !self.document.is_modified() {
            return self.reload(self.source.image);
        }
        let dialog = Dialog::new(
            "Reload",
            vec!["Reading the file again discards your unsaved changes.".to_owned()],
        );
        self.dialog = Some(
            dialog.offer('y', "discard and reload", Answer::Reload).or_cancel('n', "go on editing"),
        );
        Ok(())
    }

    pub(super) fn reload(&mut self, image: ImageNumber) -> Attempt {
        let path = self
            .source
            .path
            .as_deref()
            .ok_or("this came from a stream, which cannot be read again")?;
        let (source, mut document) = Source::open(path, self.source.options, image)?;
        document.read_only = self.document.read_only;
        if document.images().any(|(key, _)| key == self.document.image_key()) {
            document.choose_image(self.document.image_key());
        }
        let waker = std::mem::replace(&mut self.stamps, Stamps::of(&document)).waker;
        self.stamps.start_survey(waker);
        (self.source, self.document) = (source, document);
        (self.cursor.position, self.anchor, self.accepted_notes) = (None, None, None);
        self.search.hide();
        self.attach_to_file(None);
        self.say(format!("read {} again", self.source.name));
        Ok(())
    }
}
