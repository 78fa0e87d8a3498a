//! Saving, and the questions that come before it.

use std::path::{Path, PathBuf};

use super::dialog::{Answer, Dialog};
use super::{Attempt, Editor};
use crate::base::printable;
use crate::command::crc;
use crate::document::Grouping;
use crate::format::Format;
use crate::memory::AddressRange;
use crate::storage::atomic;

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
        let options = self.source.write_options(&self.document, &path, None);
        let notes = self.source.notes(&self.document, options)?;
        self.dialog = self
            .overwrite_question(&request, &path)
            .or_else(|| self.output_question(&request, options.format, &notes));
        if self.dialog.is_none() {
            self.dialog = self.restamp_question(&request)?;
        }
        if self.dialog.is_some() {
            return Ok(());
        }
        if request.restamps == Some(true) {
            self.restamp()?;
        }
        let saved = self.source.output(&self.document, options)?.save(&path);
        let fingerprint = saved.map_err(|error| {
            format!("{error}. Your edits are still here; :w NAME saves elsewhere")
        })?;
        if atomic::is_stream(&path) {
            self.say(format!("written to {}", printable::path(&path)));
        } else {
            self.source.adopt(
                &path,
                options.format,
                fingerprint,
                options.range.or(self.memory().hull()).map(AddressRange::first),
            );
            self.document.mark_saved();
            self.accepted_notes = Some(notes);
            self.attach_to_file(
                (options.format != Format::Ihex).then(|| self.document.text().clone()),
            );
            self.say(format!("saved {}", self.source.name));
        }
        if request.then_quit {
            self.quit();
        }
        Ok(())
    }

    fn overwrite_question(&self, request: &SaveRequest, path: &Path) -> Option<Dialog> {
        if request.may_overwrite {
            return None;
        }
        let (name, is_own) = (printable::path(path), self.source.is_at(path));
        let concerns = [
            (
                is_own && self.source.has_changed_on_disk(),
                "has changed on disk since it was read (:reload reads it again)",
            ),
            (!is_own && path.is_file(), "exists already"),
            (atomic::is_read_only(path), "is read-only"),
        ];
        let concerns: Vec<&str> =
            concerns.into_iter().filter_map(|(holds, concern)| holds.then_some(concern)).collect();
        (!concerns.is_empty()).then(|| {
            let answer = Answer::Save(SaveRequest { may_overwrite: true, ..request.clone() });
            Dialog::new("Overwrite?", vec![format!("{name} {}.", concerns.join(", and "))])
                .offer('y', "overwrite", answer)
                .or_cancel('n', "do not save")
        })
    }

    fn output_question(
        &self,
        request: &SaveRequest,
        format: Format,
        notes: &[String],
    ) -> Option<Dialog> {
        let damage = self
            .source
            .import_problems
            .damage(&self.source.name)
            .map(|damage| format!("{damage}. Saving hides the damage."));
        let is_known = format == self.source.format
            && (format == Format::Ihex || self.accepted_notes.as_deref() == Some(notes));
        let regenerates = (format != Format::Ihex).then(|| {
            format!("Saving regenerates the whole file as {format}, from the memory image.")
        });
        let lines: Vec<String> =
            regenerates.into_iter().chain(notes.iter().cloned()).chain(damage).collect();
        (!is_known && !request.accepts_output && !lines.is_empty()).then(|| {
            let answer = Answer::Save(SaveRequest { accepts_output: true, ..request.clone() });
            Dialog::new("Save?", lines).offer('y', "save", answer).or_cancel('n', "do not save")
        })
    }

    fn restamp_question(&mut self, request: &SaveRequest) -> Attempt<Option<Dialog>> {
        if request.restamps.is_some() {
            return Ok(None);
        }
        let (unit, mut stale) = (self.unit(), Vec::new());
        for (key, stamps) in self.stamps.all()? {
            if let Some((_, memory)) = self.document.images().find(|(other, _)| other == key) {
                stale.extend(crc::stale(stamps, memory, unit)?);
            }
        }
        let answer =
            |restamps| Answer::Save(SaveRequest { restamps: Some(restamps), ..request.clone() });
        let ask = |stale| {
            Dialog::new("Restamp?", stale).offer('y', "restamp and save", answer(true)).offer(
                'n',
                "save as it is",
                answer(false),
            )
        };
        Ok((!stale.is_empty()).then(|| ask(stale)))
    }

    fn restamp(&mut self) -> Attempt {
        let (chosen, unit) = (self.document.image_key(), self.unit());
        for (key, stamps) in self.stamps.all()?.clone() {
            self.document.choose_image(key);
            let outcome = self.document.change(self.cursor, Grouping::NewStep, |transaction| {
                crc::restamp(transaction, &stamps, unit)
            });
            self.document.choose_image(chosen);
            self.show_outcome(outcome?);
        }
        // The save may yet fail, and then these edits need to be in the journal like any other.
        self.write_journal();
        Ok(())
    }
}
