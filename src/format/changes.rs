//! How an edited image differs from the file that it was read from, in the terms that each
//! format needs in order to update its own records.

use std::ops::Range;

use super::DEFAULT_RECORD_SIZE;
use super::collector::RecordPlaces;
use super::problem::Place;
use crate::base::hex::{self, Case};
use crate::memory::{Address, AddressRange, Memory, Placement, difference_ranges};

pub struct ImageChanges<'a> {
    pub old: &'a Memory,
    pub new: &'a Memory,
    pub layout: &'a RecordPlaces,
    /// Where the two differ, in address order.
    ranges: Vec<AddressRange>,
}

/// Data at addresses that the file does not have yet.
pub struct Addition<'a> {
    pub first: Address,
    pub bytes: &'a [u8],
    /// The index in the layout of the record just below the data, if there is one.
    pub after: Option<usize>,
}

impl<'a> ImageChanges<'a> {
    pub fn new(old: &'a Memory, new: &'a Memory, layout: &'a RecordPlaces) -> Self {
        ImageChanges { old, new, layout, ranges: difference_ranges(old, new).collect() }
    }

    pub fn is_empty(&self) -> bool {
        self.ranges.is_empty()
    }

    /// Whether the same addresses hold data before and after.
    pub fn only_overwrites(&self) -> bool {
        let is_in_both = |address| self.old.get(address).and(self.new.get(address)).is_some();
        self.ranges.iter().all(|range| is_in_both(range.first()))
    }

    pub fn touches(&self, range: AddressRange) -> bool {
        let index = self.ranges.partition_point(|changed| changed.end() <= range.start());
        self.ranges.get(index).is_some_and(|changed| changed.start() < range.end())
    }

    /// The records that cover a changed address, in file order.
    pub fn touched_records(&self) -> impl Iterator<Item = &'a Placement<Place>> {
        self.layout.iter().filter(|record| self.touches(record.range))
    }

    /// What remains of a record that holds `data` at `range`, as pieces of consecutive bytes. A
    /// byte that was not edited keeps the record's own value, even if a later record overrides it.
    pub fn apply(&self, range: AddressRange, data: &[u8]) -> Vec<(Address, Vec<u8>)> {
        let updated = |(part, new): (AddressRange, &[u8])| {
            let mut bytes = data[part.indices(range.first())].to_vec();
            let old = self.old.bytes_from(part.first());
            for ((byte, old), new) in bytes.iter_mut().zip(old).zip(new) {
                if old != new {
                    *byte = *new;
                }
            }
            (part.first(), bytes)
        };
        self.new.pieces(range).map(updated).collect()
    }

    /// The new data, in address order.
    pub fn additions(&self) -> Vec<Addition<'a>> {
        let added: Vec<_> =
            self.ranges.iter().filter(|range| self.old.get(range.first()).is_none()).collect();
        if added.is_empty() {
            return Vec::new();
        }
        let mut by_end: Vec<usize> = (0..self.layout.len()).collect();
        by_end.sort_by_key(|&index| self.layout[index].range.end());
        let addition = |range: &AddressRange| {
            let below =
                by_end.partition_point(|&index| self.layout[index].range.end() <= range.start());
            Addition {
                first: range.first(),
                bytes: self.new.slice(*range).unwrap_or_default(),
                after: by_end[..below].last().copied(),
            }
        };
        added.into_iter().map(addition).collect()
    }

    /// The size for new records. One short record does not show what size a file prefers.
    pub fn record_size(&self) -> usize {
        let sizes = || self.layout.iter().map(|record| record.range.size() as usize);
        let longest = sizes().max().unwrap_or_default();
        let is_repeated = sizes().filter(|&size| size == longest).count() > 1;
        if is_repeated { longest } else { longest.max(DEFAULT_RECORD_SIZE) }
    }

    /// The letter case of the file's digits, judged by its first records.
    pub fn case(&self, text: &[u8]) -> Case {
        let mut letters = Vec::new();
        for record in self.layout.iter().take(16) {
            let line = text[record.origin.position..].iter().take(80);
            let data = line.take_while(|&&byte| !b"\r\n;#/".contains(&byte));
            letters.extend(data.filter(|&&byte| hex::is_digit(byte)));
        }
        Case::of(&letters).unwrap_or_default()
    }
}

/// Ranges of a text, and what replaces each of them. The ranges must not overlap.
#[derive(Default)]
pub struct Replacements(Vec<(Range<usize>, Vec<u8>)>);

impl Replacements {
    pub fn replace(&mut self, range: Range<usize>, text: Vec<u8>) {
        self.0.push((range, text));
    }

    /// Several insertions at one position stay in the order in which they were added.
    pub fn insert(&mut self, position: usize, text: Vec<u8>) {
        self.replace(position..position, text);
    }

    pub fn applied_to(mut self, text: &[u8]) -> Vec<u8> {
        self.0.sort_by_key(|(range, _)| (range.start, range.end));
        let mut result = Vec::with_capacity(text.len());
        let mut copied = 0;
        for (range, replacement) in self.0 {
            result.extend_from_slice(&text[copied..range.start]);
            result.extend(replacement);
            copied = range.end;
        }
        result.extend_from_slice(&text[copied..]);
        result
    }
}
