//! A file being edited. The text is the truth; records, memory and problems are derived from it.
//!
//! Every change is an [`Edit`] of the text, made inside a [`Transaction`]. `index` then brings the
//! derived state up to date, so no operation holds a second copy of the address rules.

mod digits;
mod edit;
mod erase;
mod gaps;
mod history;
mod index;
mod lines;
mod load;
mod records;
mod repair;
mod rows;
mod style;
#[cfg(test)]
mod tests;
mod text;
mod transaction;

use std::collections::HashMap;
use std::io::{self, Write};
use std::sync::Arc;

pub use edit::{Edit, Splice};
use history::History;
pub use history::{Cursor, Grouping, LogAction, LogEntry, Revision};
use index::Index;
pub use rows::Row;
pub use text::Text;
pub use transaction::{EditError, Transaction};

use crate::format::encoding::Encoding;
use crate::format::ihex::context::ImageKey;
use crate::format::ihex::record::Record;
use crate::format::problem::Problems;
use crate::format::{Board, Start};
use crate::memory::{Address, AddressRange, Difference, Memory, Snapshot, WordSize};

pub struct Document {
    text: Text,
    unread: Option<load::Unread>,
    encoding: Encoding,
    index: Index,
    history: History,
    /// The image being looked at. It stays chosen, and reads as empty, if all its data goes.
    image: ImageKey,
    no_memory: Arc<Memory>,
    /// What the addresses touched since the last save held then.
    saved_bytes: HashMap<ImageKey, Snapshot>,
    saved_starts: HashMap<ImageKey, Start>,
    pub read_only: bool,
}

impl Document {
    fn new(text: Text, encoding: Encoding, index: Index) -> Document {
        let image = index.images[0].key;
        let (history, no_memory, saved_bytes, saved_starts) = Default::default();
        let mut document = Document {
            text,
            encoding,
            index,
            history,
            image,
            no_memory,
            saved_bytes,
            saved_starts,
            unread: None,
            read_only: false,
        };
        document.mark_saved();
        document
    }

    /// An independent copy of a fully loaded document, with no history and no unsaved changes.
    /// The two share their text and memory until one of them is edited.
    pub fn fork(&self) -> Document {
        assert!(self.unread.is_none(), "a document is copied only after it has been loaded");
        let copy = Document::new(self.text.clone(), self.encoding, self.index.clone());
        Document { image: self.image, read_only: self.read_only, ..copy }
    }

    pub fn text(&self) -> &Text {
        &self.text
    }

    /// The number of the last line; while loading, of the last that is known.
    pub fn last_line(&self) -> u32 {
        let last_record = self.index.records.last().map_or(0, |record| record.line);
        self.text.line_number(self.text.len().saturating_sub(1)).max(last_record)
    }

    pub fn problems(&self) -> &Problems {
        &self.index.problems
    }

    pub fn word_size(&self) -> WordSize {
        self.index.word
    }

    /// Shared, so that a background task can hold on to it while editing continues.
    pub fn memory(&self) -> &Arc<Memory> {
        self.index.image(self.image).map_or(&self.no_memory, |image| &image.memory)
    }

    pub fn start(&self) -> Option<Start> {
        self.index.image(self.image)?.start
    }

    pub fn image_key(&self) -> ImageKey {
        self.image
    }

    pub fn board(&self) -> Option<Board> {
        self.image.board
    }

    pub fn images(&self) -> impl ExactSizeIterator<Item = (ImageKey, &Arc<Memory>)> {
        self.index.images.iter().map(|image| (image.key, &image.memory))
    }

    /// From 1; `None` for an image with no data.
    pub fn image_number(&self, key: ImageKey) -> Option<usize> {
        self.images().position(|(other, _)| other == key).map(|index| index + 1)
    }

    pub fn choose_image(&mut self, key: ImageKey) {
        self.image = key;
    }

    /// The record that gives `address` its value: the last that covers it.
    pub fn record_at(&self, address: Address) -> Option<(Record, usize)> {
        self.index.records.last_covering(self.image, address)
    }

    /// The address of a record's data byte.
    pub fn address_in(&self, record: &Record, index: usize) -> Option<Address> {
        let mut parts = record.placed(self.word_size()).parts();
        parts.find_map(|(range, skip)| {
            index
                .checked_sub(skip)
                .filter(|&at| (at as u64) < range.size())
                .map(|at| range.first().plus(at))
        })
    }

    /// The lines that hold the data in `range`, in order.
    pub fn lines_of(&self, range: AddressRange) -> Vec<u32> {
        let mut lines: Vec<u32> = self
            .index
            .records
            .covering(self.image, range)
            .flat_map(|part| part.records())
            .map(|record| record.line)
            .collect();
        lines.sort_unstable();
        lines.dedup();
        lines
    }

    /// What `address` held in the saved file: a byte, or a gap.
    pub fn saved_byte(&self, address: Address) -> Option<u8> {
        let noted = self.saved_bytes.get(&self.image).and_then(|saved| saved.get(address));
        noted.unwrap_or_else(|| self.memory().get(address))
    }

    pub fn saved_start(&self) -> Option<Start> {
        self.saved_starts.get(&self.image).copied()
    }

    /// How the image differs from the saved file. Changes a few bytes apart count as one, so that
    /// a patched string is not split wherever a letter stayed.
    pub fn changes(&self) -> Vec<Difference> {
        let mut changes = self
            .saved_bytes
            .get(&self.image)
            .map(|saved| saved.differences(self.memory()))
            .unwrap_or_default();
        changes.dedup_by(|next, previous| {
            let between = AddressRange::between(previous.range.end(), next.range.start())
                .filter(|between| between.size() <= 4);
            let same = between.and_then(|between| self.memory().slice(between));
            let (Some(same), Some(old), Some(new), Some(more_old), Some(more_new)) =
                (same, &mut previous.old, &mut previous.new, &next.old, &next.new)
            else {
                return false;
            };
            old.extend(same.iter().chain(more_old));
            new.extend(same.iter().chain(more_new));
            previous.range = previous.range.hull(next.range);
            true
        });
        changes
    }

    pub fn revision(&self) -> Revision {
        self.history.revision
    }

    pub fn is_modified(&self) -> bool {
        self.history.revision != self.history.saved
    }

    pub fn mark_saved(&mut self) {
        self.history.saved = self.history.revision;
        self.saved_bytes.clear();
        self.saved_starts =
            self.index.images.iter().filter_map(|image| Some((image.key, image.start?))).collect();
    }

    /// Writes the file: the text, in the encoding it came in.
    pub fn write_to(&self, out: &mut dyn Write) -> io::Result<()> {
        if self.unread.is_some() {
            return Err(io::Error::other(EditError::NotLoaded));
        }
        self.encoding.write(out, |write| self.text.for_each_block("Writing", write))
    }
}
