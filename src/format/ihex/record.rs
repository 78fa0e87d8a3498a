//! Records, and runs of similar records. A file of a million records is usually a few hundred runs.

use std::ops::Range;

use super::context::{Placed, ScanState};
use crate::format::problem::Place;
use crate::memory::WordSize;

/// Where the fields of `:LLAAAATT<data>CC` start.
pub const LENGTH_AT: usize = 1;
pub const OFFSET_AT: usize = 3;
pub const TYPE_AT: usize = 7;
pub const DATA_AT: usize = 9;

/// The number of bytes before the data: the length, two for the offset, and the type.
pub const HEADER_FIELDS: usize = DATA_AT / 2;

/// The number of characters in a record with `len` data bytes.
pub const fn text_len(len: usize) -> usize {
    DATA_AT + len * 2 + 2
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RecordType(pub u8);

#[allow(non_upper_case_globals, reason = "an enum that stays open to unknown codes")]
impl RecordType {
    pub const Data: Self = Self(0x00);
    pub const End: Self = Self(0x01);
    pub const SegmentBase: Self = Self(0x02);
    pub const SegmentStart: Self = Self(0x03);
    pub const LinearBase: Self = Self(0x04);
    pub const LinearStart: Self = Self(0x05);
    pub const BlockStart: Self = Self(0x0A);
    pub const BlockEnd: Self = Self(0x0B);
    pub const Padding: Self = Self(0x0C);
    pub const BoardData: Self = Self(0x0D);
    pub const ToolData: Self = Self(0x0E);

    pub fn holds_data(self) -> bool {
        matches!(self, Self::Data | Self::BoardData)
    }

    pub fn is_base(self) -> bool {
        matches!(self, Self::SegmentBase | Self::LinearBase)
    }

    pub fn is_start(self) -> bool {
        matches!(self, Self::SegmentStart | Self::LinearStart)
    }

    pub fn required_len(self) -> Option<u8> {
        match self {
            Self::End => Some(0),
            Self::SegmentBase | Self::LinearBase => Some(2),
            Self::SegmentStart | Self::LinearStart => Some(4),
            _ => None,
        }
    }

    /// The type's name, or `None` if the type is unknown.
    pub fn name(self) -> Option<&'static str> {
        Some(match self {
            Self::Data => "data",
            Self::End => "end of file",
            Self::SegmentBase => "segment base",
            Self::SegmentStart => "segment start",
            Self::LinearBase => "linear base",
            Self::LinearStart => "linear start",
            Self::BlockStart => "block start",
            Self::BlockEnd => "block end",
            Self::Padding => "padding",
            Self::BoardData => "board data",
            Self::ToolData => "tool data",
            _ => return None,
        })
    }
}

/// A record with the right number of digits. It is identified by its position, because several
/// records can share a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Record {
    /// The position of the colon. The input limit keeps it within 32 bits.
    pub(super) position: u32,
    pub line: u32,
    pub column: u32,
    /// The scanner's state after this record.
    pub context: ScanState,
    pub offset: u16,
    pub len: u8,
    pub record_type: RecordType,
    /// The sum of the record's bytes, which is 0 if the checksum is right.
    pub checksum_error: u8,
}

impl Record {
    pub fn start(&self) -> usize {
        self.position as usize
    }

    pub fn span(&self) -> Range<usize> {
        self.start()..self.start() + text_len(self.len.into())
    }

    /// The position of the digits of data byte `index`. The index after the data gives the
    /// checksum.
    pub fn digits_of(&self, index: usize) -> usize {
        self.start() + DATA_AT + index * 2
    }

    pub fn place(&self) -> Place {
        Place { position: self.start(), line: self.line, column: self.column }
    }

    pub fn has_data(&self) -> bool {
        self.record_type.holds_data() && self.len > 0
    }

    pub fn placed(&self, word: WordSize) -> Placed {
        RecordRun::of(*self).placed(word)
    }

    /// Whether a file is properly ended if this is its last record. CP/M tools end a file with an
    /// empty data record.
    pub fn leaves_file_ended(&self) -> bool {
        self.context.image.part > 0 || self.record_type == RecordType::Data && self.len == 0
    }
}

/// Valid data records of one length, on consecutive lines and at consecutive addresses. Any single
/// record is a run too.
#[derive(Clone, Copy, Debug)]
pub struct RecordRun {
    pub first: Record,
    pub count: u16,
    /// The number of characters from one colon to the next.
    pub stride: u16,
    /// How far the offset moves from one record to the next.
    pub step: u8,
}

impl RecordRun {
    pub fn of(record: Record) -> RecordRun {
        RecordRun { first: record, count: 1, stride: text_len(record.len.into()) as u16, step: 0 }
    }

    pub fn record(&self, index: usize) -> Record {
        Record {
            position: self.first.position + index as u32 * u32::from(self.stride),
            line: self.first.line + index as u32,
            offset: self.first.offset + index as u16 * u16::from(self.step),
            ..self.first
        }
    }

    pub fn last(&self) -> Record {
        self.record(usize::from(self.count) - 1)
    }

    pub fn records(self) -> impl DoubleEndedIterator<Item = Record> {
        (0..self.count.into()).map(move |index| self.record(index))
    }

    /// The records at `indices`, if there are any.
    pub fn slice(&self, indices: Range<usize>) -> Option<RecordRun> {
        (!indices.is_empty()).then(|| RecordRun {
            first: self.record(indices.start),
            count: indices.len() as u16,
            ..*self
        })
    }

    /// How many of the records start before `position`.
    pub fn count_before(&self, position: usize) -> usize {
        position
            .saturating_sub(self.first.start())
            .div_ceil(self.stride.into())
            .min(self.count.into())
    }

    #[inline]
    pub fn placed(&self, word: WordSize) -> Placed {
        let len = if self.first.record_type.holds_data() { usize::from(self.first.len) } else { 0 };
        self.first.context.base.place(self.first.offset, len * usize::from(self.count), word)
    }

    /// The run after the text before it has grown by `characters` and `lines`.
    pub fn shifted(mut self, characters: isize, lines: isize) -> RecordRun {
        self.first.position = self.first.position.wrapping_add_signed(characters as i32);
        self.first.line = self.first.line.wrapping_add_signed(lines as i32);
        self
    }
}
