//! A compact list of a file's records, in text order.
//!
//! Most files are a few hundred long runs. A file whose records vary in length, or are out of
//! order, has no long runs, so a single record is stored in eight bytes, relative to an earlier one.

use std::ops::Range;

use super::context::{Addressing, ImageKey};
use super::record::{Record, RecordRun, RecordType};

/// A shorter run takes less room as single records.
const SHORTEST_STORED_RUN: u16 = 8;

/// The fields in which a record can differ from the first record of its group.
#[derive(Clone, Copy)]
struct PackedRecord {
    /// The number of characters from the start of the group.
    distance: u16,
    offset: u16,
    /// The value of the latest base record.
    base: u16,
    len: u8,
    record_type: RecordType,
}

/// A run, and the single records on the lines that follow it.
#[derive(Clone)]
pub struct RunGroup {
    head: RecordRun,
    followers: Vec<PackedRecord>,
}

impl RunGroup {
    fn start(&self) -> usize {
        self.head.first.start()
    }

    /// The image that all of the group's records belong to.
    pub fn image(&self) -> ImageKey {
        self.head.first.context.image
    }

    /// The record that `packed` stands for as follower number `index`, counted from 0.
    #[inline]
    fn unpack(&self, packed: PackedRecord, index: usize) -> Record {
        let first = &self.head.first;
        let mut context = first.context;
        if context.base.latest == Some(Addressing::Segment) {
            context.base.segment = packed.base;
        } else {
            context.base.linear = packed.base;
        }
        Record {
            position: first.position + u32::from(packed.distance),
            line: first.line + u32::from(self.head.count) + index as u32,
            column: first.column,
            context,
            offset: packed.offset,
            len: packed.len,
            record_type: packed.record_type,
            checksum_error: 0,
        }
    }

    /// Adds `record` if it can be packed without loss, and returns whether it was added.
    #[inline(always)]
    fn try_push(&mut self, record: Record) -> bool {
        let Ok(distance) = u16::try_from(record.start() - self.start()) else { return false };
        let base = record.context.base;
        let base =
            if base.latest == Some(Addressing::Segment) { base.segment } else { base.linear };
        let Record { offset, len, record_type, .. } = record;
        let packed = PackedRecord { distance, offset, base, len, record_type };
        let is_lossless = self.unpack(packed, self.followers.len()) == record;
        if is_lossless {
            self.followers.push(packed);
        }
        is_lossless
    }

    /// Index 0 is the head, and the followers come after it.
    #[inline]
    fn run(&self, index: usize) -> RecordRun {
        match index.checked_sub(1) {
            Some(index) => RecordRun::of(self.unpack(self.followers[index], index)),
            None => self.head,
        }
    }

    /// The number of runs that start before `position`.
    fn count_before(&self, position: usize) -> usize {
        let Some(distance @ 1..) = position.checked_sub(self.start()) else { return 0 };
        1 + self.followers.partition_point(|packed| usize::from(packed.distance) < distance)
    }

    fn runs_from(&self, index: usize) -> impl DoubleEndedIterator<Item = RecordRun> {
        (index..self.followers.len() + 1).map(|index| self.run(index))
    }

    pub fn runs(&self) -> impl DoubleEndedIterator<Item = RecordRun> {
        self.runs_from(0)
    }
}

#[derive(Clone, Default)]
pub struct RunList {
    groups: Vec<RunGroup>,
}

/// How the text has changed: the lines in `window` were replaced, and later lines have moved.
pub struct TextChange {
    pub window: Range<usize>,
    pub characters: isize,
    pub lines: isize,
}

/// The groups that [`RunList::splice`] has replaced.
pub struct Regrouped {
    /// The positions at which the old groups' records started.
    pub old_positions: Range<usize>,
    /// The indices of the new groups.
    pub new_groups: Range<usize>,
}

impl RunList {
    /// Adds a run that comes after all the others in the text.
    #[inline(always)]
    pub fn push(&mut self, run: RecordRun) {
        if run.count >= SHORTEST_STORED_RUN {
            return self.start_group(run);
        }
        for record in run.records() {
            if !self.groups.last_mut().is_some_and(|group| group.try_push(record)) {
                self.start_group(RecordRun::of(record));
            }
        }
    }

    fn start_group(&mut self, head: RecordRun) {
        if let Some(previous) = self.groups.last_mut() {
            previous.followers.shrink_to_fit();
        }
        self.groups.push(RunGroup { head, followers: Vec::new() });
    }

    pub fn groups(&self) -> &[RunGroup] {
        &self.groups
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = RecordRun> {
        self.groups.iter().flat_map(RunGroup::runs)
    }

    fn groups_before(&self, position: usize) -> usize {
        self.groups.partition_point(|group| group.start() < position)
    }

    /// The runs that start before `position`, nearest first.
    pub fn before(&self, position: usize) -> impl Iterator<Item = RecordRun> {
        let groups = self.groups[..self.groups_before(position)].iter().rev();
        groups.flat_map(move |group| {
            (0..group.count_before(position)).rev().map(|index| group.run(index))
        })
    }

    /// The runs that start at or after `position`.
    pub fn starting_from(&self, position: usize) -> impl Iterator<Item = RecordRun> {
        let groups = self.groups[self.groups_before(position).saturating_sub(1)..].iter();
        groups.flat_map(move |group| group.runs_from(group.count_before(position)))
    }

    /// Puts `new` in place of the records in the change's window, and moves the later records.
    pub fn splice(&mut self, change: &TextChange, new: &RunList) -> Regrouped {
        let TextChange { ref window, characters, lines } = *change;
        let from = self.groups_before(window.start).saturating_sub(1);
        let to = self.groups_before(window.end);
        let start_of = |index: usize| self.groups.get(index).map_or(usize::MAX, RunGroup::start);
        let old_positions = start_of(from)..start_of(to);

        let old_runs = || self.groups[from..to].iter().flat_map(RunGroup::runs);
        let earlier = old_runs().filter_map(|run| run.slice(0..run.count_before(window.start)));
        let later = old_runs()
            .filter_map(|run| run.slice(run.count_before(window.end)..run.count.into()))
            .map(|run| run.shifted(characters, lines));
        let mut rebuilt = RunList::default();
        for run in earlier.chain(new.iter()).chain(later) {
            rebuilt.push(run);
        }

        for group in &mut self.groups[to..] {
            group.head = group.head.shifted(characters, lines);
        }
        let new_groups = from..from + rebuilt.groups.len();
        self.groups.splice(from..to, rebuilt.groups);
        Regrouped { old_positions, new_groups }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::progress::Meter;
    use crate::format::ihex::emit::{Emitter, Style};
    use crate::format::ihex::scan::{Keep, Scanner};
    use crate::memory::{Address, WordSize};

    /// Scans a file that has a record for each address and length in `pieces`.
    fn scanned(pieces: &[(u32, usize)]) -> RunList {
        let style = Style { record_size: 255, ..Style::default() };
        let mut emitter = Emitter::new(style, Default::default());
        for &(address, len) in pieces {
            emitter.data(Address(address), &vec![7; len], &mut Meter::new("Writing", 0)).unwrap();
        }
        let mut scanner = Scanner::new(WordSize::BYTE, Keep::Everything);
        scanner.feed(&emitter.text);
        scanner.finish().runs
    }

    #[test]
    fn records_of_any_length_and_order_are_packed_and_found_again() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut pieces: Vec<_> = (0..5000).map(|n| (n * 64, random.usize(1..32))).collect();
        random.shuffle(&mut pieces);
        let list = scanned(&pieces);
        assert!((2..10).contains(&list.groups().len()));

        let data = list.iter().filter(|run| run.first.has_data());
        let ranges = data.flat_map(|run| run.placed(WordSize::BYTE).parts());
        let found = ranges.map(|(range, _)| (range.first().0, range.size() as usize));
        assert_eq!(found.collect::<Vec<_>>(), pieces);
        for (line, run) in (1..).zip(list.iter()) {
            let start = run.first.start();
            assert_eq!(run.first.line, line);
            assert_eq!(list.before(start + 1).next().unwrap().first, run.first);
            assert_eq!(list.starting_from(start).next().unwrap().first, run.first);
        }
    }

    #[test]
    fn records_of_one_length_in_address_order_form_one_run() {
        let pieces: Vec<_> = (0..100).map(|n| (n * 16, 16)).collect();
        let counts: Vec<u16> = scanned(&pieces).iter().map(|run| run.count).collect();
        // The last record is too near the end of the text for the fast decoders.
        assert_eq!(counts, [99, 1]);
    }
}
