//! The undo history, and the log entries from which a journal can rebuild it.

use super::index::Effects;
use super::{Document, Edit, EditError};
use crate::base::progress;
use crate::format::ihex::context::ImageKey;
use crate::memory::Address;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Cursor {
    pub address: Address,
    /// The position in the text, if the address does not determine it, as on a base record.
    pub position: Option<usize>,
}

impl From<Address> for Cursor {
    fn from(address: Address) -> Cursor {
        Cursor { address, position: None }
    }
}

/// The ID of one version of the text. Undo restores the previous ID.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Revision(u64);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Grouping {
    NewStep,
    /// The change joins the previous undo step, as in a run of typing.
    SameStep,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LogAction {
    Step,
    Continue,
    Undo,
    Redo,
}

/// One change of the document, with all that is needed to repeat it.
#[derive(Clone, Debug)]
pub struct LogEntry {
    pub action: LogAction,
    /// The edits, in the order in which they were applied.
    pub edits: Vec<Edit>,
    pub effects: Effects,
    pub image: ImageKey,
    pub before: Cursor,
    pub after: Cursor,
}

struct UndoStep {
    /// Applied from last to first, these edits restore `revision`.
    edits: Vec<Edit>,
    revision: Revision,
    image: ImageKey,
    before: Cursor,
    after: Cursor,
}

#[derive(Default)]
pub(super) struct History {
    undo: Vec<UndoStep>,
    redo: Vec<UndoStep>,
    pub revision: Revision,
    pub saved: Revision,
    revisions_made: u64,
    /// Entries that no journal has taken yet.
    log: Vec<LogEntry>,
}

impl History {
    /// Records a change that has been made. An undo or a redo may have no step on its stack, if it
    /// comes from a journal that began after that step.
    pub fn record(&mut self, entry: LogEntry, inverses: Vec<Edit>) {
        self.revisions_made += 1;
        let LogEntry { action, image, before, after, .. } = entry;
        let step = UndoStep { edits: inverses, revision: self.revision, image, before, after };
        let reverted = match (action, self.undo.last_mut()) {
            (LogAction::Undo, _) => {
                self.redo.push(step);
                self.undo.pop()
            }
            (LogAction::Redo, _) => {
                self.undo.push(step);
                self.redo.pop()
            }
            (LogAction::Continue, Some(last)) if self.redo.is_empty() => {
                last.edits.extend(step.edits);
                last.after = after;
                None
            }
            _ => {
                self.undo.push(step);
                self.redo.clear();
                None
            }
        };
        self.revision = reverted.map_or(Revision(self.revisions_made), |step| step.revision);
        self.log.push(entry);
    }
}

impl Document {
    /// Whether `revision` is the present one, or one that undo can return to.
    pub fn descends_from(&self, revision: Revision) -> bool {
        self.history.revision == revision
            || self.history.undo.iter().any(|step| step.revision == revision)
    }

    /// Undoes one step. Returns where the cursor goes, or `None` if there is nothing to undo.
    pub fn undo(&mut self) -> Result<Option<Cursor>, EditError> {
        let entry = self.history.undo.last().map(|step| step.entry(LogAction::Undo));
        entry.map(|entry| self.replay(entry)).transpose()
    }

    pub fn redo(&mut self) -> Result<Option<Cursor>, EditError> {
        let entry = self.history.redo.last().map(|step| step.entry(LogAction::Redo));
        entry.map(|entry| self.replay(entry)).transpose()
    }

    /// Makes the change that `entry` describes, whole or not at all.
    pub fn replay(&mut self, mut entry: LogEntry) -> Result<Cursor, EditError> {
        // A corrupt journal may label any change as an undo. If the change does not match the step
        // on the stack, it is a new step; otherwise the older steps would not fit the text.
        let reverted = match entry.action {
            LogAction::Undo => self.history.undo.last(),
            LogAction::Redo => self.history.redo.last(),
            LogAction::Step | LogAction::Continue => None,
        };
        if reverted.is_some_and(|step| !step.edits.iter().rev().eq(&entry.edits)) {
            entry.action = LogAction::Step;
        }
        let mut inverses = Vec::new();
        entry.effects.clear();
        for edit in &entry.edits {
            match self.apply(edit) {
                Ok((inverse, effects)) => {
                    inverses.push(inverse);
                    entry.effects.extend(effects);
                }
                Err(error) => {
                    self.roll_back(&inverses);
                    return Err(error);
                }
            }
        }
        let cursor = if entry.action == LogAction::Undo { entry.before } else { entry.after };
        self.image = entry.image;
        self.leave_missing_image();
        self.history.record(entry, inverses);
        Ok(cursor)
    }

    pub(super) fn roll_back(&mut self, inverses: &[Edit]) {
        for inverse in inverses.iter().rev() {
            let restored = progress::uninterrupted(|| self.apply(inverse));
            debug_assert!(restored.is_ok(), "an inverse fits the text that it came from");
        }
    }

    /// Returns the changes since the last call, for the journal.
    pub fn take_log(&mut self) -> Vec<LogEntry> {
        std::mem::take(&mut self.history.log)
    }
}

impl UndoStep {
    fn entry(&self, action: LogAction) -> LogEntry {
        let edits = self.edits.iter().rev().cloned().collect();
        LogEntry {
            action,
            edits,
            effects: Vec::new(),
            image: self.image,
            before: self.before,
            after: self.after,
        }
    }
}
