//! Saving, and the questions that come before it.

use std::path::PathBuf;

use super::dialog::{Answer, Dialog};
use super::{Attempt, Editor};
use crate::base::printable;
use crate::command::write::{self, Content, OpenFile};
use crate::command::{Concern, Describe, Response, crc};
use crate::format::Format;

/// A save, and the answers given so far. It starts over after each answer.
#[derive(Clone, Default)]
pub struct SaveRequest {
    pub target: Option<PathBuf>,
    pub then_quit: bool,
    pub may_overwrite: bool,
    pub accepts_output: bool,
    pub restamps: Option<bool>,
}

impl Editor {
    pub(super) fn save(&mut self, request: SaveRequest) -> Attempt {
        let path = request
            .target
            .clone()
            .or(self.source.path.clone())
            .ok_or("this came from a stream and has no file; :w NAME gives it one")?;
        let is_own = self.source.is_at(&path);
        if is_own {
            self.require_writable()?;
        }
        if request.restamps == Some(true) {
            self.restamp()?;
        }
        let checksums = self.stamps.all()?.clone();
        let file =
            OpenFile { source: &self.source, document: &self.document, checksums: &checksums };
        let plan = write::plan(&path, Content::Document { file, format: None })?;
        let options = plan.options.ok_or("a document is not a script")?;
        let (mut overwriting, mut notes, mut stale) = (Vec::new(), Vec::new(), Vec::new());
        for concern in
            plan.concerns.iter().filter(|concern| concern.in_editor() == Response::Confirm)
        {
            let lines = match concern {
                Concern::Checksum(_) => &mut stale,
                _ if concern.is_about_overwriting() => &mut overwriting,
                _ => &mut notes,
            };
            lines.push(concern.describe(self.unit()));
        }
        let is_known =
            options.format == self.source.format && self.accepted_notes.as_ref() == Some(&notes);
        let again = request.clone();
        if !request.may_overwrite && !overwriting.is_empty() {
            let answer = Answer::Save(SaveRequest { may_overwrite: true, ..again });
            let dialog = Dialog::new("Overwrite?", overwriting).offer('y', "overwrite", answer);
            self.dialog = Some(dialog.or_cancel('n', "do not save"));
            return Ok(());
        }
        if !request.accepts_output && !is_known && !notes.is_empty() {
            let answer = Answer::Save(SaveRequest { accepts_output: true, ..again });
            self.dialog = Some(
                Dialog::new("Save?", notes)
                    .offer('y', "save", answer)
                    .or_cancel('n', "do not save"),
            );
            return Ok(());
        }
        if request.restamps.is_none() && !stale.is_empty() {
            let answer =
                |restamps| Answer::Save(SaveRequest { restamps: Some(restamps), ..again.clone() });
            let dialog =
                Dialog::new("Restamp?", stale).offer('y', "restamp and save", answer(true));
            self.dialog = Some(dialog.offer('n', "save as it is", answer(false)));
            return Ok(());
        }
        let saved = plan.save_document();
        let saved = saved.map_err(|error| {
            format!("{error}. Your edits are still here; :w NAME saves elsewhere")
        })?;
        if let Some(saved) = saved {
            self.source.adopt(saved);
            self.document.mark_saved();
            self.accepted_notes = Some(notes);
            self.attach_to_file(
                (options.format != Format::Ihex).then(|| self.document.text().clone()),
            );
            self.say(format!("saved {}", self.source.name));
        } else {
            self.say(format!("written to {}", printable::path(&path)));
        }
        if request.then_quit {
            self.quit();
        }
        Ok(())
    }

    fn restamp(&mut self) -> Attempt {
        let chosen = self.document.image_key();
        for key in self.document.images().map(|(key, _)| key).collect::<Vec<_>>() {
            let stamps = self.stamps.all()?.of_image(&self.document, key);
            self.document.choose_image(key);
            let report = crc::renew(self.document.memory(), &stamps, crate::integrity::Renew::All)
                .and_then(|plan| plan.apply(&mut self.document, self.cursor));
            self.document.choose_image(chosen);
            self.show_outcome(&report.map_err(|error| self.worded(error))?);
        }
        // The save may yet fail, and then these edits need to be in the journal like any other.
        self.write_journal();
        Ok(())
    }
}
