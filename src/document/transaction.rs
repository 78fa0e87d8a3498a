//! The one way to change a document: edits that together succeed, or together leave no trace.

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
    #[error("line {0} is damaged, and rewriting it would hide that; mend it or run `repair` first")]
    Damaged(u32),
    #[error("type 02 records cannot reach {0}; use --addressing linear")]
    BeyondSegments(Address),
    #[error("the file would grow past the 1 GiB that ihxedit reads; use a smaller range")]
    TooLarge,
    #[error(
        "the text around the new records would change the bytes at {0} too; tidy those lines first"
    )]
    SideEffect(Address),
    #[error("the edit does not fit this file's text")]
    Misfit,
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
            self.settle_image();
            self.history.record(entry, inverses);
        }
        result
    }

    pub(super) fn apply(&mut self, edit: &Edit) -> Result<(Edit, Effects), EditError> {
        if self.unread.is_some() {
            return Err(EditError::NotLoaded);
        }
        if !edit.fits(&self.text) {
            return Err(EditError::Misfit);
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

    /// Leaves an image that has no place in the file any more, such as after its end record went.
    pub(super) fn settle_image(&mut self) {
        let parts = self.index.records.context_at(usize::MAX).image.part;
        if self.index.image(self.image).is_none()
            && (self.image.part > parts || self.image.board.is_some())
        {
            self.image = self.index.images[0].key;
        }
    }

    /// Takes `text` for the saved file's, with no undo step.
    pub fn rebase(&mut self, text: Vec<u8>) -> Result<(), EditError> {
        self.apply(&Edit::from_iter([Splice { removed: 0..self.text.len(), inserted: text }]))?;
        self.mark_saved();
        Ok(())
    }
}

impl Transaction<'_> {
    /// Where redo puts the cursor.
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

    /// Like `splice`, for damaged text, which has lost its alignment if it ever had one.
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

    /// Runs `work`, and fails if it changed any memory that `is_meant` does not accept. Text
    /// around the records can be anything, and a wrong byte is worse than a refusal.
    pub(super) fn confined(
        &mut self,
        is_meant: impl Fn(&Difference) -> bool,
        work: impl FnOnce(&mut Self) -> Result<(), EditError>,
    ) -> Result<(), EditError> {
        let earlier = self.entry.effects.len();
        work(self)?;
        let stray = self.entry.effects[earlier..]
            .iter()
            .find(|(image, difference)| *image != self.image || !is_meant(difference));
        stray.map_or(Ok(()), |(_, difference)| Err(EditError::SideEffect(difference.range.first())))
    }

    pub fn write_bytes(&mut self, first: Address, bytes: &[u8]) -> Result<(), EditError> {
        self.write(&Memory::of(first, bytes.to_vec()))
    }

    /// Overwrites the data that exists, and makes records for the rest.
    pub fn write(&mut self, patch: &Memory) -> Result<(), EditError> {
        self.write_in_style(patch, None)
    }

    /// `style` is for when the records that would show it have just been erased.
    pub fn write_in_style(
        &mut self,
        patch: &Memory,
        style: Option<Style>,
    ) -> Result<(), EditError> {
        let is_meant = |difference: &Difference| {
            difference.new.is_some() && difference.new.as_deref() == patch.slice(difference.range)
        };
        self.confined(is_meant, |transaction| {
            transaction.overwrite(patch)?;
            transaction.fill_gaps(patch, style)
        })
    }
}
