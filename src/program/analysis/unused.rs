//! What the program does with the addresses that hold no data: gaps and erased flash.

use super::Analysis;
use crate::memory::dfu_suffix::DfuSuffix;
use crate::memory::{Address, AddressRange, Memory};
use crate::program::classes::Class;
use crate::program::flow::Reader;
use crate::program::xrefs::LARGE_NUMBER;

/// Fewer FF bytes than this may well be data.
pub const SHORTEST_PADDING: u64 = 256;

/// Fewer FF bytes than this in the middle of a region may well be data, such as a picture.
const SHORTEST_ERASED_MIDDLE: u64 = 4096;

/// Flash is erased in pages, so an area of its own starts at a multiple of this.
const PAGE_ALIGNMENT: u32 = 0x100;

/// An address less than this past the data marks its end, unless a page starts there.
const END_MARKER_REACH: u64 = 16;

/// An area is taken to have at least this size, which covers the pages of most chips.
const SMALLEST_AREA: u64 = 4096;

/// An address further than this past the data is in another memory.
const FARTHEST_AREA: u64 = 4 << 20;

const WORD: usize = 4;

/// Addresses without data that the program points to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reservation {
    pub range: AddressRange,
    /// The instruction or the word that points to the first of them.
    pub by: Address,
    /// Whether something is kept there, such as settings, whose size is then a guess. Otherwise the
    /// address only marks the end of the image, or may be a number.
    pub is_area: bool,
}

#[derive(Default)]
pub struct UnusedSpace {
    /// In the order of their first addresses.
    pub reservations: Vec<Reservation>,
    /// The long runs of erased bytes that no more code of their program follows.
    pub erased_runs: Vec<AddressRange>,
}

struct Survey<'a> {
    analysis: &'a Analysis,
    memory: &'a Memory,
    /// The addresses that hold the program's data, in order.
    used: Vec<AddressRange>,
}

impl UnusedSpace {
    pub(super) fn of(analysis: &Analysis, memory: &Memory) -> UnusedSpace {
        let runs: Vec<_> = analysis.classes().runs(AddressRange::ALL).collect();
        let is_padding = |&&(run, class): &&(AddressRange, Class)| {
            class == Class::Erased && run.size() >= SHORTEST_PADDING
        };
        let copies = || analysis.ram_copies().iter().map(|copy| copy.flash);
        let padding: Vec<AddressRange> =
            runs.iter().filter(is_padding).flat_map(|(run, _)| run.without(copies())).collect();
        let mut empty = padding.clone();
        empty.extend(DfuSuffix::place_in(memory));
        let parts = |range: AddressRange| {
            let first = empty.partition_point(|it| it.last() < range.first());
            range
                .without(empty[first..].iter().copied().take_while(|it| it.first() <= range.last()))
        };
        let used = memory.regions().iter().flat_map(|region| parts(region.range())).collect();
        let survey = Survey { analysis, memory, used };

        let mut reservations = survey.by_code();
        reservations.extend(survey.by_words(&runs));
        reservations.extend(padding.iter().flat_map(|&run| survey.by_references(run)));
        reservations.sort_by_key(|it| (it.range, it.by));
        reservations.dedup_by_key(|it| it.range);

        let code: Vec<Address> =
            runs.iter().filter(|it| it.1 == Class::Code).map(|it| it.0.first()).collect();
        let program_of = |at| analysis.programs().partition_point(|it| it.range.first() <= at);
        let is_after_code = |run: &AddressRange| {
            let next = code.get(code.partition_point(|&at| at < run.first()));
            next.is_none_or(|&next| program_of(next) != program_of(run.first()))
        };
        let long = padding.into_iter().filter(|run| run.size() >= SHORTEST_ERASED_MIDDLE);
        UnusedSpace { reservations, erased_runs: long.filter(is_after_code).collect() }
    }

    /// Yields the reservations that share an address with `range`.
    pub fn reserved_in(&self, range: AddressRange) -> impl Iterator<Item = &Reservation> {
        let before_end = self.reservations.partition_point(|it| it.range.first() <= range.last());
        self.reservations[..before_end].iter().filter(move |it| it.range.last() >= range.first())
    }
}

impl Survey<'_> {
    /// Returns the stretch without data that holds `target`, if it follows data in the same memory.
    fn stretch_at(&self, target: Address) -> Option<AddressRange> {
        let next = self.used.partition_point(|range| range.last() < target);
        let start = self.used.get(next.checked_sub(1)?)?.end();
        let end = self.used.get(next).map_or(u64::MAX, |range| range.start());
        let stretch = AddressRange::between(start, end.min(start + FARTHEST_AREA).min(1 << 32))?;
        stretch.contains(target).then_some(stretch)
    }

    /// `is_read` tells whether anything is seen to be read or written there.
    fn reservation(&self, target: Address, by: Address, is_read: bool) -> Option<Reservation> {
        let stretch = self.stretch_at(target)?;
        let starts_page = target.0.is_multiple_of(PAGE_ALIGNMENT);
        let is_area =
            target.wide() - stretch.start() >= END_MARKER_REACH || (starts_page && is_read);
        // A page is no larger than its address is round.
        let page = 1 << target.0.wrapping_add(self.analysis.link_offset()).trailing_zeros();
        let size = if is_area { SMALLEST_AREA.max(page) } else { WORD as u64 };
        let range = AddressRange::between(target.wide(), stretch.end().min(target.wide() + size))?;
        Some(Reservation { range, by, is_area })
    }

    fn by_code(&self) -> Vec<Reservation> {
        let Some((flow, processor)) = self.analysis.flow().zip(self.analysis.processor()) else {
            return Vec::new();
        };
        let has_separate_spaces = processor.facts().has_separate_spaces;
        let mut reader = Reader::new(flow, self.memory);
        let mut pointers = reader.fixed_pointers(|target| self.stretch_at(target).is_some());
        pointers.retain(|it| {
            let is_large = it.target.0.wrapping_add(self.analysis.link_offset()) >= LARGE_NUMBER;
            let is_read = it.summary.reads_code || (it.summary.reads_data && !has_separate_spaces);
            (is_read && it.summary.is_pointer) || (is_large && !it.summary.is_number())
        });
        let reserved =
            pointers.iter().map(|it| self.reservation(it.target, it.at, it.summary.reads()));
        reserved.flatten().collect()
    }

    /// A table of partitions holds the address of a page, which no number is likely to be. A word
    /// that marks the end of the image would pass for a reference to any text that started there.
    fn by_words(&self, runs: &[(AddressRange, Class)]) -> Vec<Reservation> {
        let mut found = Vec::new();
        let link_offset = self.analysis.link_offset();
        for (run, _) in runs.iter().filter(|(_, class)| *class == Class::Data) {
            let skip = run.first().0.wrapping_neg() as usize % WORD;
            let bytes = self.memory.slice(*run).and_then(|bytes| bytes.get(skip..));
            for (index, &word) in bytes.unwrap_or_default().as_chunks::<WORD>().0.iter().enumerate()
            {
                let (value, at) = (u32::from_le_bytes(word), run.first().plus(skip + index * WORD));
                let target = Address(value.wrapping_sub(link_offset));
                let Some(reserved) = self.reservation(target, at, false) else { continue };
                let is_page = value >= LARGE_NUMBER && value.is_multiple_of(PAGE_ALIGNMENT);
                // The code's own words are judged by their use. A vector may hold the image's length.
                let is_believed = match reserved.is_area {
                    true => is_page && !self.analysis.is_literal(at),
                    false => self.analysis.vector_at(at).is_none(),
                };
                found.extend(is_believed.then_some(reserved));
            }
        }
        found
    }

    fn by_references(&self, padding: AddressRange) -> impl Iterator<Item = Reservation> {
        self.analysis.references().within(padding).iter().filter_map(|found| {
            if self.analysis.flow().is_none() {
                let range = AddressRange::clamped(found.target, WORD);
                return Some(Reservation { range, by: found.at, is_area: false });
            }
            self.reservation(found.target, found.at, false).filter(|_| found.rule.is_believed())
        })
    }
}
