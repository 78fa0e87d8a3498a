//! The document's records, found by their position in the text or by address.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::base::pipeline;
use crate::format::ihex::context::{ImageKey, ScanState};
use crate::format::ihex::record::{Record, RecordRun};
use crate::format::ihex::run_list::{Regrouped, RunGroup, RunList, TextChange};
use crate::format::ihex::scan::{Scan, Scanner};
use crate::memory::{Address, AddressRange, WordSize};

/// A lookup goes through the runs of an extent one by one, so their number is limited.
const MOST_RUNS_IN_EXTENT: usize = 32;

/// Addresses that consecutive runs fill without a gap. A record that wraps is in two extents.
#[derive(Clone, Copy)]
struct Extent {
    range: AddressRange,
    /// Where the first of the runs starts in the text.
    position: u32,
}

/// The part of a run that covers some addresses.
pub struct Covering {
    pub run: RecordRun,
    pub range: AddressRange,
    /// The index, in all of the run's data, of the byte at the start of `range`.
    pub data_index: usize,
}

impl Covering {
    /// The indices in the run of the records that hold the bytes.
    pub fn record_indices(&self) -> Range<usize> {
        let len = usize::from(self.run.first.len);
        self.data_index / len..(self.data_index + self.range.size() as usize).div_ceil(len)
    }

    pub fn records(self) -> impl Iterator<Item = Record> {
        self.record_indices().map(move |index| self.run.record(index))
    }
}

/// Finds the runs that cover an address.
#[derive(Clone, Default)]
struct AddressIndex {
    /// The extents of each image, sorted by their first address.
    extents: BTreeMap<ImageKey, Vec<Extent>>,
    /// The size of the largest extent, which limits how far back a lookup has to search.
    largest_extent: u32,
}

impl AddressIndex {
    fn of(runs: &RunList, word: WordSize) -> AddressIndex {
        let mut index = AddressIndex::default();
        index.append(runs.groups(), word);
        for extents in index.extents.values_mut() {
            extents.sort_unstable_by_key(|extent| extent.range.first());
        }
        index
    }

    /// Adds the extents of `groups`, unsorted. No extent spans two groups, so that a group can be
    /// replaced by itself.
    fn append(&mut self, groups: &[RunGroup], word: WordSize) {
        for group in groups {
            let extents = self.extents.entry(group.image()).or_default();
            let added_from = extents.len();
            let mut room = 0;
            for run in group.runs().filter(|run| run.first.has_data()) {
                for (range, _) in run.placed(word).parts() {
                    match extents.last_mut() {
                        Some(last) if room > 0 && last.range.end() == range.start() => {
                            last.range = last.range.hull(range);
                            room -= 1;
                        }
                        _ => {
                            extents.push(Extent { range, position: run.first.start() as u32 });
                            room = MOST_RUNS_IN_EXTENT - 1;
                        }
                    }
                }
            }
            let sizes = extents[added_from..].iter().map(|extent| extent.range.size() as u32);
            self.largest_extent = sizes.fold(self.largest_extent, u32::max);
        }
    }

    /// Replaces the extents that start at `old_positions` by those of `groups`, and moves the
    /// later ones by `characters`.
    fn splice(
        &mut self,
        old_positions: Range<usize>,
        characters: isize,
        groups: &[RunGroup],
        word: WordSize,
    ) {
        for extents in self.extents.values_mut() {
            extents.retain_mut(|extent| {
                let position = extent.position as usize;
                if position >= old_positions.end {
                    extent.position = position.wrapping_add_signed(characters) as u32;
                }
                !old_positions.contains(&position)
            });
        }
        self.append(groups, word);
        for extents in self.extents.values_mut() {
            // The stable sort takes linear time on a list that is nearly sorted.
            extents.sort_by_key(|extent| extent.range.first());
        }
    }

    fn overlapping(&self, image: ImageKey, range: AddressRange) -> impl Iterator<Item = Extent> {
        let extents = self.extents.get(&image).map_or(&[][..], Vec::as_slice);
        let earliest = Address(range.first().0.saturating_sub(self.largest_extent));
        let from = extents.partition_point(|extent| extent.range.first() < earliest);
        extents[from..]
            .iter()
            .copied()
            .take_while(move |extent| extent.range.first() <= range.last())
            .filter(move |extent| extent.range.last() >= range.first())
    }
}

#[derive(Clone)]
pub struct Records {
    runs: RunList,
    by_address: AddressIndex,
    word: WordSize,
}

impl Records {
    /// Ends a scan, and returns its records and the rest of its result.
    pub fn from_scanner(mut scanner: Scanner, word: WordSize) -> (Records, Scan) {
        let runs = scanner.take_runs();
        // For a file that is out of address order, each of these two jobs takes a long sort.
        let (scan, by_address) = pipeline::run_both(
            || scanner.finish_with_runs(&runs),
            || AddressIndex::of(&runs, word),
        );
        (Records { runs, by_address, word }, scan)
    }

    /// All runs, in text order.
    pub fn runs(&self) -> impl Iterator<Item = RecordRun> {
        self.runs.iter()
    }

    /// The records that start before `position`, nearest first.
    pub fn before(&self, position: usize) -> impl Iterator<Item = Record> {
        self.runs.before(position).flat_map(move |run| {
            (0..run.count_before(position)).rev().map(move |index| run.record(index))
        })
    }

    /// The records that start at or after `position`.
    pub fn starting_from(&self, position: usize) -> impl Iterator<Item = Record> {
        let runs = self.runs.before(position).take(1).chain(self.runs.starting_from(position));
        runs.flat_map(move |run| {
            (run.count_before(position)..run.count.into()).map(move |index| run.record(index))
        })
    }

    pub fn last(&self) -> Option<Record> {
        self.before(usize::MAX).next()
    }

    /// The last record, if the file has no end record.
    pub fn last_without_end(&self) -> Option<Record> {
        self.last().filter(|last| !last.leaves_file_ended())
    }

    /// The scanner's state at `position`.
    pub fn context_at(&self, position: usize) -> ScanState {
        self.before(position).next().map(|record| record.context).unwrap_or_default()
    }

    /// Every part of a run that has data in `range`, in no particular order.
    pub fn covering(&self, image: ImageKey, range: AddressRange) -> impl Iterator<Item = Covering> {
        self.by_address
            .overlapping(image, range)
            .flat_map(|extent| self.parts_of(extent))
            .filter_map(move |part| {
                let shared = part.range.intersect(range)?;
                let data_index = part.data_index + shared.first().since(part.range.first());
                Some(Covering { run: part.run, range: shared, data_index })
            })
    }

    /// The runs that make up `extent`.
    fn parts_of(&self, extent: Extent) -> impl Iterator<Item = Covering> {
        let runs = self.runs.starting_from(extent.position as usize);
        let mut parts = runs
            .flat_map(|run| {
                let parts = run.placed(self.word).parts();
                parts.map(move |(range, data_index)| Covering { run, range, data_index })
            })
            // The extent may start with the second part of a record that wraps.
            .skip_while(move |part| part.range.first() != extent.range.first());
        let mut is_complete = false;
        std::iter::from_fn(move || {
            if is_complete {
                return None;
            }
            let part = parts.next()?;
            is_complete = part.range.last() == extent.range.last();
            Some(part)
        })
    }

    /// The last record that covers `address`, and the index of the byte in that record's data.
    pub fn last_covering(&self, image: ImageKey, address: Address) -> Option<(Record, usize)> {
        let extents = self.by_address.overlapping(image, AddressRange::single(address));
        let last = extents.max_by_key(|extent| extent.position)?;
        let part = self.parts_of(last).find(|part| part.range.contains(address))?;
        let index = part.data_index + address.since(part.range.first());
        let len = usize::from(part.run.first.len);
        Some((part.run.record(index / len), index % len))
    }

    /// Puts `runs` in place of the records in the change's window, and moves the later records.
    pub fn splice(&mut self, change: &TextChange, runs: &RunList) {
        let Regrouped { old_positions, new_groups } = self.runs.splice(change, runs);
        let groups = &self.runs.groups()[new_groups];
        self.by_address.splice(old_positions, change.characters, groups, self.word);
    }
}
