//! Transactions, which are the only way to change a document. Either all of a transaction's edits
//! succeed, or the document is left as it was.

use std::ops::Deref;

use super::index::Effects;
use super::{Cursor, Document, Edit, Grouping, LogAction, LogEntry, Splice};
use crate::base::progress::Cancelled;
use crate::format::ihex::emit::Style;
use crate::format::input::INPUT_LIMIT;
use crate::memory::{Address, Difference, Memory};

#[derive(Debug, thiserror::Error, PartialEq, Eq)]
pub enum EditError {
    #[error("the file is open read-only; open it without --read-only to edit it")]
    ReadOnly,
    #[error(
        "this would change the length of the text, and the blocks of a Universal Hex must start at multiples of 512 bytes of it; overwrite bytes that exist, or convert one image first"
    )]
    UniversalLength,
    #[error(
        "byte address {0} is inside a word, and this file's records start on whole words; use a multiple of the word size"
    )]
    InsideWord(Address),
    #[error(
        "line {0} has an error, and rewriting the line would hide it; correct the line or run `repair` first"
    )]
    InvalidLine(u32),
    #[error("type 02 records cannot reach {0}; use --addressing linear")]
    BeyondSegments(Address),
    #[error("the file would grow past the 1 GiB that ihxedit reads; use a smaller range")]
    TooLarge,
    #[error(
        "the text around the new records would change the bytes at {0} too; tidy those lines first"
    )]
    SideEffect(Address),
    #[error("the edit does not fit this file's text")]
    DoesNotFit,
    #[error("the file has not been read to its end")]
    NotLoaded,
    #[error(transparent)]
    Cancelled(#[from] Cancelled),
}

pub struct Transaction<'a> {
    document: &'a mut Document,
    entry: LogEntry,
    inverses: Vec<Edit>,
}

impl Deref for Transaction<'_> {
    type Target = Document;

    fn deref(&self) -> &Document {
        self.document
    }
}

impl Document {
    /// Runs `work` as one undo step. If it fails, the document is as it was.
    pub fn change<T, E>(
        &mut self,
        cursor: Cursor,
        grouping: Grouping,
        work: impl FnOnce(&mut Transaction) -> Result<T, E>,
    ) -> Result<T, E> {
        let action =
            if grouping == Grouping::NewStep { LogAction::Step } else { LogAction::Continue };
        let entry = LogEntry {
            action,
            edits: Vec::new(),
            effects: Vec::new(),
            image: self.image,
            before: cursor,
            after: cursor,
        };
        let mut transaction = Transaction { document: self, entry, inverses: Vec::new() };
        let result = work(&mut transaction);
        let Transaction { entry, inverses, .. } = transaction;
        if result.is_err() {
            self.roll_back(&inverses);
        } else if !inverses.is_empty() {
            self.leave_missing_image();
            self.history.record(entry, inverses);
        }
        result
    }

    pub(super) fn apply(&mut self, edit: &Edit) -> Result<(Edit, Effects), EditError> {
        if self.unread.is_some() {
            return Err(EditError::NotLoaded);
        }
        if !edit.fits(&self.text) {
            return Err(EditError::DoesNotFit);
        }
        let (text, inverse) = edit.applied_to(&self.text)?;
        let bytes_per_character = if self.encoding.utf16.is_some() { 2 } else { 1 };
        if text.len() > self.text.len() && text.len() as u64 * bytes_per_character > INPUT_LIMIT {
            return Err(EditError::TooLarge);
        }
        let effects = self.index.update(&self.text, &text, edit)?;
        self.text = text;
        for (image, difference) in &effects {
            self.saved_bytes
                .entry(*image)
                .or_default()
                .record(difference.range, difference.old.as_deref());
        }
        Ok((inverse, effects))
    }

    /// Chooses the first image if the chosen one no longer exists, as when the end record before it
    /// has been deleted.
    pub(super) fn leave_missing_image(&mut self) {
        let parts = self.index.records.context_at(usize::MAX).image.part;
        if self.index.image(self.image).is_none()
            && (self.image.part > parts || self.image.board.is_some())
        {
            self.image = self.index.images[0].key;
        }
    }

    /// Replaces the text and marks it as saved, with no undo step.
    pub fn rebase(&mut self, text: Vec<u8>) -> Result<(), EditError> {
        self.apply(&Edit::from_iter([Splice { removed: 0..self.text.len(), inserted: text }]))?;
        self.mark_saved();
        Ok(())
    }
}

impl Transaction<'_> {
    /// Sets where redo puts the cursor.
    pub fn leave_cursor(&mut self, cursor: Cursor) {
        self.entry.after = cursor;
    }

    pub(super) fn splice(
        &mut self,
        splices: impl IntoIterator<Item = Splice>,
    ) -> Result<(), EditError> {
        let edit = Edit::from_iter(splices);
        if !edit.keeps_lengths() && self.images().any(|(key, _)| key.board.is_some()) {
            return Err(EditError::UniversalLength);
        }
        self.splice_unchecked(edit)
    }

    /// Like `splice`, but lets the length of a Universal Hex change. This is for repairs, where the
    /// blocks are probably misaligned already.
    pub(super) fn splice_unchecked(&mut self, edit: Edit) -> Result<(), EditError> {
        if edit.hull().is_none() {
            return Ok(());
        }
        if self.read_only {
            return Err(EditError::ReadOnly);
        }
        let (inverse, effects) = self.document.apply(&edit)?;
        self.entry.edits.push(edit);
        self.entry.effects.extend(effects);
        self.inverses.push(inverse);
        Ok(())
    }

    /// Runs `work`, and fails if it changed any memory that `is_intended` does not accept. The text
    /// around a record can change how the record is read, and a refusal is better than a wrong
    /// byte.
    pub(super) fn with_only_effects(
        &mut self,
        is_intended: impl Fn(&Difference) -> bool,
        work: impl FnOnce(&mut Self) -> Result<(), EditError>,
    ) -> Result<(), EditError> {
        let earlier = self.entry.effects.len();
        work(self)?;
        let stray = self.entry.effects[earlier..]
            .iter()
            .find(|(image, difference)| *image != self.image || !is_intended(difference));
        match stray {
            Some((_, difference)) => Err(EditError::SideEffect(difference.range.first())),
            None => Ok(()),
        }
    }

    pub fn write_bytes(&mut self, first: Address, bytes: &[u8]) -> Result<(), EditError> {
        self.write(&Memory::of(first, bytes.to_vec()))
    }

    /// Overwrites the data that exists, and makes records for the rest.
    pub fn write(&mut self, patch: &Memory) -> Result<(), EditError> {
        self.write_in_style(patch, None)
    }

    /// Like [`Self::write`], with the style for new records. A caller gives the style if it has
    /// just erased the records that showed it.
    pub fn write_in_style(
        &mut self,
        patch: &Memory,
        style: Option<Style>,
    ) -> Result<(), EditError> {
        let is_intended = |difference: &Difference| {
            difference.new.is_some() && difference.new.as_deref() == patch.slice(difference.range)
        };
        self.with_only_effects(is_intended, |transaction| {
            transaction.overwrite(patch)?;
            transaction.fill_gaps(patch, style)
        })
    }
}
