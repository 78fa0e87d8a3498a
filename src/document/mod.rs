//! A file that is being edited. Its text is the only state; the records, the memory and the
//! problems are derived from the text.
//!
//! Every change is an [`Edit`] of the text, made inside a [`Transaction`]. The index then rescans
//! what has changed, so no editing operation needs its own copy of the address rules.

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
pub use repair::Repair;
pub use rows::Row;
pub use text::Text;
pub use transaction::{EditError, Transaction};

use crate::format::encoding::FileEncoding;
use crate::format::ihex::context::ImageKey;
use crate::format::ihex::record::Record;
use crate::format::problem::Problems;
use crate::format::{Board, Start};
use crate::memory::{Address, AddressRange, Difference, Memory, Snapshot, WordSize};

/// Changes with at most this many unchanged bytes between them are listed as one.
const LONGEST_JOINED_DISTANCE: u64 = 4;
/// A line span is worked out for every frame, so its cost has to be bounded.
const MOST_RUNS_IN_LINE_SPAN: usize = 1024;

pub struct Document {
    text: Text,
    unread: Option<load::UnreadFile>,
    encoding: FileEncoding,
    index: Index,
    history: History,
    /// The chosen image. If all of its data is erased, it stays chosen and reads as empty.
    image: ImageKey,
    empty_memory: Arc<Memory>,
    /// The saved content of each address that has been edited since the last save.
    saved_bytes: HashMap<ImageKey, Snapshot>,
    saved_starts: HashMap<ImageKey, Start>,
    pub read_only: bool,
}

impl Document {
    fn new(text: Text, encoding: FileEncoding, index: Index) -> Document {
        let image = index.images[0].key;
        let mut document = Document {
            text,
            encoding,
            index,
            history: History::default(),
            image,
            empty_memory: Arc::default(),
            saved_bytes: HashMap::new(),
            saved_starts: HashMap::new(),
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

    /// The number of the last line. While the file is loading, it is the last line that is known.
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

    /// The chosen image's memory. It is shared, so that a background task can keep it while editing
    /// continues.
    pub fn memory(&self) -> &Arc<Memory> {
        self.index.image(self.image).map_or(&self.empty_memory, |image| &image.memory)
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

    /// The number of an image, counted from 1, or `None` if the image has no data.
    pub fn image_number(&self, key: ImageKey) -> Option<usize> {
        self.images().position(|(other, _)| other == key).map(|index| index + 1)
    }

    pub fn choose_image(&mut self, key: ImageKey) {
        self.image = key;
    }

    /// The last record that covers `address`, and the index of the byte in that record's data.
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

    /// The first and the last line that hold data in `range`. Of a range that is scattered over
    /// very many runs of records, only some are looked at.
    pub fn line_span(&self, range: AddressRange) -> Option<(u32, u32)> {
        let runs = self.index.records.covering(self.image, range).take(MOST_RUNS_IN_LINE_SPAN);
        let run_ends = runs.flat_map(|part| {
            let indices = part.record_indices();
            [indices.start, indices.end - 1].map(|index| part.run.record(index).line)
        });
        let last_byte = self.record_at(range.last()).map(|(record, _)| record.line);
        let lines: Vec<u32> = run_ends.chain(last_byte).collect();
        Some((*lines.iter().min()?, *lines.iter().max()?))
    }

    /// The byte that `address` held in the saved file, or `None` for a gap.
    pub fn saved_byte(&self, address: Address) -> Option<u8> {
        let noted = self.saved_bytes.get(&self.image).and_then(|saved| saved.get(address));
        noted.unwrap_or_else(|| self.memory().get(address))
    }

    pub fn saved_start(&self) -> Option<Start> {
        self.saved_starts.get(&self.image).copied()
    }

    /// How the image differs from the saved file. Changes a few bytes apart count as one, so that a
    /// patched string is not split at each unchanged letter.
    pub fn changes(&self) -> Vec<Difference> {
        let mut changes = self
            .saved_bytes
            .get(&self.image)
            .map(|saved| saved.differences(self.memory()))
            .unwrap_or_default();
        changes.dedup_by(|next, previous| {
            let between = AddressRange::between(previous.range.end(), next.range.start())
                .filter(|between| between.size() <= LONGEST_JOINED_DISTANCE);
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

    /// Writes the text in the encoding that the file had.
    pub fn write_to(&self, out: &mut dyn Write) -> io::Result<()> {
        if self.unread.is_some() {
            return Err(io::Error::other(EditError::NotLoaded));
        }
        self.encoding.write(out, |write| self.text.for_each_block("Writing", write))
    }
}
