//! The edit log: undo steps, and the entries from which a journal can rebuild them.

use super::index::Effects;
use super::{Document, Edit, EditError};
use crate::base::progress;
use crate::format::ihex::context::ImageKey;
use crate::memory::Address;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Cursor {
    pub address: Address,
    /// Set while the cursor is on a place in the text that an address does not pin down.
    pub position: Option<usize>,
}

impl From<Address> for Cursor {
    fn from(address: Address) -> Cursor {
        Cursor { address, position: None }
    }
}

/// Names one state of the text. Undo and redo return to earlier names.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Revision(u64);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Grouping {
    NewStep,
    /// Part of the step before, as in a run of typing.
    SameStep,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LogAction {
    Step,
    Continue,
    Undo,
    Redo,
}

/// One change of the document, complete in itself.
#[derive(Clone, Debug)]
pub struct LogEntry {
    pub action: LogAction,
    /// In the order in which they were applied.
    pub edits: Vec<Edit>,
    pub effects: Effects,
    pub image: ImageKey,
    pub before: Cursor,
    pub after: Cursor,
}

struct Step {
    /// Applied from last to first, these lead to `revision`.
    edits: Vec<Edit>,
    revision: Revision,
    image: ImageKey,
    before: Cursor,
    after: Cursor,
}

#[derive(Default)]
pub(super) struct History {
    undo: Vec<Step>,
    redo: Vec<Step>,
    pub revision: Revision,
    pub saved: Revision,
    revisions_made: u64,
    /// Entries that no journal has taken yet.
    log: Vec<LogEntry>,
}

impl History {
    /// Takes in a change that has been made. An undo or redo with no step behind it comes from a
    /// journal that began after that step.
    pub fn record(&mut self, entry: LogEntry, inverses: Vec<Edit>) {
        self.revisions_made += 1;
        let LogEntry { action, image, before, after, .. } = entry;
        let step = Step { edits: inverses, revision: self.revision, image, before, after };
        let spent = match (action, self.undo.last_mut()) {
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
        self.revision = spent.map_or(Revision(self.revisions_made), |step| step.revision);
        self.log.push(entry);
    }
}

impl Document {
    /// Whether `revision` is the present one, or one that undo can return to.
    pub fn descends_from(&self, revision: Revision) -> bool {
        self.history.revision == revision
            || self.history.undo.iter().any(|step| step.revision == revision)
    }

    /// Where the cursor belongs, or `None` if there is nothing to undo.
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
        // A damaged journal may call anything an undo, and the steps below it would then not fit.
        let spent = match entry.action {
            LogAction::Undo => self.history.undo.last(),
            LogAction::Redo => self.history.redo.last(),
            LogAction::Step | LogAction::Continue => None,
        };
        if spent.is_some_and(|step| !step.edits.iter().rev().eq(&entry.edits)) {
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
        self.settle_image();
        self.history.record(entry, inverses);
        Ok(cursor)
    }

    pub(super) fn roll_back(&mut self, inverses: &[Edit]) {
        for inverse in inverses.iter().rev() {
            let restored = progress::uninterrupted(|| self.apply(inverse));
            debug_assert!(restored.is_ok(), "an inverse fits the text that it came from");
        }
    }

    /// The changes since the last call.
    pub fn take_log(&mut self) -> Vec<LogEntry> {
        std::mem::take(&mut self.history.log)
    }
}

impl Step {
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
