//! The state that carries over from one record to the next, and the addresses that follow from it.

use super::record::RecordType;
use crate::format::Board;
use crate::format::problem::ProblemDetail;
use crate::memory::{ADDRESS_SPACE, Address, AddressRange, WordSize};

/// The number of addresses that a 16-bit offset can reach.
pub const WINDOW: u64 = 0x1_0000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Addressing {
    /// Type 04 records.
    Linear,
    /// Type 02 records, which reach 1 MiB.
    Segment,
}

/// The values of the latest type 02 and type 04 records. Only the later of the two counts, but some
/// loaders add them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Base {
    pub segment: u16,
    pub linear: u16,
    pub latest: Option<Addressing>,
}

impl Base {
    fn segment_part(self) -> u64 {
        u64::from(self.segment) * 16
    }

    fn linear_part(self) -> u64 {
        u64::from(self.linear) * WINDOW
    }

    /// The base address, counted in words.
    pub fn value(self) -> u64 {
        if self.latest == Some(Addressing::Segment) {
            self.segment_part()
        } else {
            self.linear_part()
        }
    }

    /// The base address for a loader that adds the two kinds, if that differs from [`Self::value`].
    pub fn if_added(self) -> Option<u64> {
        Some(self.segment_part() + self.linear_part()).filter(|&sum| sum != self.value())
    }

    /// The byte address of an offset, before any wrapping at 32 bits.
    pub fn resolve(self, offset: u16, word: WordSize) -> u64 {
        (self.value() + u64::from(offset)) * u64::from(word.bytes())
    }

    /// Works out the addresses of `len` bytes at `offset`.
    #[inline]
    pub fn place(self, offset: u16, len: usize, word: WordSize) -> Placed {
        let (first, len) = (self.resolve(offset, word), len as u64);
        let to_window_end = (WINDOW - u64::from(offset)) * u64::from(word.bytes());
        let (head, wraps_to, problem) = match self.latest {
            Some(Addressing::Segment) if len > to_window_end => {
                (to_window_end, self.resolve(0, word), Some(ProblemDetail::SegmentWrap))
            }
            _ if first + len > ADDRESS_SPACE => (
                len.min(ADDRESS_SPACE - first % ADDRESS_SPACE),
                0,
                Some(ProblemDetail::AddressWrap),
            ),
            None if len > to_window_end => (len, 0, Some(ProblemDetail::CarryWithoutBase)),
            _ => (len, 0, None),
        };
        let first = first % ADDRESS_SPACE;
        Placed {
            head: AddressRange::between(first, first + head),
            wrapped: AddressRange::between(wraps_to, wraps_to + len - head),
            problem,
        }
    }

    /// The offset at which every loader finds `address`, if this base can reach it.
    pub fn offset_of(self, address: Address, word: WordSize) -> Option<u16> {
        let offset = u64::from(address.0 / word.bytes()).checked_sub(self.value())?;
        u16::try_from(offset).ok().filter(|_| self.if_added().is_none())
    }
}

/// The addresses that the data of a record or a run goes to.
pub struct Placed {
    head: Option<AddressRange>,
    /// The rest of the data, if the addresses wrap.
    wrapped: Option<AddressRange>,
    pub problem: Option<ProblemDetail>,
}

impl Placed {
    /// Each range, with the index of its first byte in the data.
    #[inline]
    pub fn parts(&self) -> impl Iterator<Item = (AddressRange, usize)> + use<> {
        let head_size = self.head.map_or(0, |head| head.size() as usize);
        let head = self.head.map(|range| (range, 0));
        head.into_iter().chain(self.wrapped.map(|range| (range, head_size)))
    }
}

/// Identifies one of the images of a file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ImageKey {
    /// The number of end records before the image.
    pub part: u32,
    pub board: Option<Board>,
}

/// The scanner's state between two records.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ScanState {
    pub base: Base,
    pub image: ImageKey,
    /// The next data record gets the warning that it follows an end record.
    pub warn_after_eof: bool,
    /// The next data record gets the warning that both kinds of base are in force.
    pub warn_mixed_base: bool,
}

impl ScanState {
    /// Updates the state for a record that is not a data record.
    pub fn follow(&mut self, record_type: RecordType, payload: &[u8]) {
        let value = payload.first_chunk().map(|&bytes| u16::from_be_bytes(bytes));
        match (record_type, value) {
            (RecordType::End, _) => {
                let image = ImageKey { part: self.image.part + 1, board: None };
                *self = ScanState { image, warn_after_eof: true, ..ScanState::default() };
            }
            (RecordType::SegmentBase, Some(segment)) => {
                self.set_base(Base { segment, latest: Some(Addressing::Segment), ..self.base })
            }
            (RecordType::LinearBase, Some(linear)) => {
                self.set_base(Base { linear, latest: Some(Addressing::Linear), ..self.base })
            }
            (RecordType::BlockStart, Some(board)) => self.image.board = Some(Board(board)),
            _ => {}
        }
    }

    fn set_base(&mut self, base: Base) {
        self.base = base;
        self.warn_mixed_base = base.if_added().is_some();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn base_after(records: &[(RecordType, u16)]) -> Base {
        let mut context = ScanState::default();
        for &(record_type, value) in records {
            context.follow(record_type, &value.to_be_bytes());
        }
        context.base
    }

    #[test]
    fn data_wraps_in_a_segment_and_carries_under_a_linear_base() {
        let parts = |record_type, value| {
            let placed = base_after(&[(record_type, value)]).place(0xFFFE, 4, WordSize::BYTE);
            let parts = placed.parts().map(|(range, index)| (range.first().0, range.size(), index));
            parts.collect::<Vec<_>>()
        };
        assert_eq!(parts(RecordType::LinearBase, 1), [(0x1_FFFE, 4, 0)]);
        assert_eq!(parts(RecordType::SegmentBase, 0x1000), [(0x1_FFFE, 2, 0), (0x1_0000, 2, 2)]);
        assert_eq!(parts(RecordType::LinearBase, 0xFFFF), [(0xFFFF_FFFE, 2, 0), (0, 2, 2)]);
    }

    #[test]
    fn no_offset_is_safe_while_loaders_disagree_about_the_base() {
        let mixed = base_after(&[(RecordType::SegmentBase, 0x1000), (RecordType::LinearBase, 2)]);
        assert_eq!((mixed.value(), mixed.if_added()), (0x2_0000, Some(0x3_0000)));
        assert_eq!(mixed.offset_of(Address(0x2_0010), WordSize::BYTE), None);
        let linear = base_after(&[(RecordType::LinearBase, 2)]);
        assert_eq!(linear.offset_of(Address(0x2_0010), WordSize::BYTE), Some(0x10));
    }
}
