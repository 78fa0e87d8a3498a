//! Planning and applying the commands that the editor shares with `patch`.

use super::{Attempt, Session};
use crate::command::crc::ChecksumNote;
use crate::command::{CommandError, Context, Note, Plan, Report, Work, crc};
use crate::document::{Cursor, EditError};
use crate::integrity::Renew;

#[derive(Debug, thiserror::Error)]
enum HistoryError {
    #[error("nothing to undo")]
    NothingToUndo,
    #[error("nothing to redo")]
    NothingToRedo,
}

impl Session {
    /// Works out what `work` would do. Nothing changes.
    pub fn plan(&mut self, work: &Work) -> Result<Plan, CommandError> {
        let checksums = self.image_checksums()?;
        let target = self.target();
        let analyses = &self.analyses().clone();
        let ledger = &self.ledger();
        let context = Context { target: &target, analyses, checksums: &checksums, ledger };
        let mut plan = work.plan(&mut self.document, &context)?;
        if self.source.extras.file_checksum.is_some() {
            for note in plan.report.notes.iter_mut().filter(|it| crc::says_none_was_renewed(it)) {
                *note = Note::Checksum(ChecksumNote::RenewedBySaving);
            }
        }
        Ok(plan)
    }

    /// Applies a plan as one undo step, and moves the cursor to what it changed.
    pub fn apply(&mut self, plan: &Plan) -> Result<Report, CommandError> {
        let patches = &plan.report.strings;
        let before = (!patches.is_empty()).then(|| self.finished_analysis()).flatten();
        let report = plan.apply(&mut self.document, self.cursor)?;
        if let Some(focus) = report.focus {
            self.jump_to(focus);
        }
        if !plan.edits.is_empty() {
            self.anchor = None;
            self.look_for_processor();
        }
        self.checksums.declare(&self.document, &report.declared);
        self.program.ledgers.record(&self.document, &report.ledger);
        if let Some(analysis) = before {
            self.note_patches(analysis, patches);
        }
        Ok(report)
    }

    /// Renews the stale checksums of every image.
    pub fn renew_checksums(&mut self) -> Result<(), CommandError> {
        let known = self.all_checksums()?;
        let chosen = self.document.image_key();
        let images: Vec<_> = self.document.images().map(|(key, _)| key).collect();
        for image in images {
            let checksums = known.of_image(&self.document, image);
            self.document.choose_image(image);
            let report = crc::renew(self.document.memory(), &checksums, Renew::All)
                .and_then(|plan| plan.apply(&mut self.document, self.cursor));
            self.document.choose_image(chosen);
            self.show_report(&report?);
        }
        // A save that follows may fail, and then these edits must be in the journal.
        self.record_edits();
        Ok(())
    }

    pub fn undo(&mut self) -> Attempt {
        let cursor = self.document.undo();
        self.return_to(cursor, HistoryError::NothingToUndo)
    }

    pub fn redo(&mut self) -> Attempt {
        let cursor = self.document.redo();
        self.return_to(cursor, HistoryError::NothingToRedo)
    }

    fn return_to(
        &mut self,
        cursor: Result<Option<Cursor>, EditError>,
        if_none: HistoryError,
    ) -> Attempt {
        self.cursor = cursor?.ok_or(if_none)?;
        self.anchor = None;
        Ok(())
    }
}
