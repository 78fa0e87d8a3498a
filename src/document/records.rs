//! The record list: runs in text order, and the way back from an address to its records.

use std::ops::Range;

use crate::format::ihex::context::{Context, ImageKey};
use crate::format::ihex::record::{Record, Run};
use crate::memory::{Address, AddressRange, WordSize};

/// Where a run, or one side of a record that wraps, puts its data.
#[derive(Clone, Copy)]
struct Span {
    image: ImageKey,
    range: AddressRange,
    run: u32,
    /// How many of the run's bytes come before `range`.
    skip: u8,
}

/// The part of a run that covers some addresses.
pub struct Covering {
    pub run: Run,
    pub range: AddressRange,
    /// The index, in all of the run's data, of the byte at the start of `range`.
    pub data_index: usize,
}

impl Covering {
    /// Indices into the run.
    pub fn record_indices(&self) -> Range<usize> {
        let len = usize::from(self.run.first.len);
        self.data_index / len..(self.data_index + self.range.size() as usize).div_ceil(len)
    }

    pub fn records(self) -> impl Iterator<Item = Record> {
        self.record_indices().map(move |index| self.run.record(index))
    }
}

#[derive(Clone)]
pub struct Records {
    runs: Vec<Run>,
    /// By image and first address.
    spans: Vec<Span>,
    /// No span is longer, which bounds how far back a search for covering spans looks.
    longest_span: u32,
    word: WordSize,
}

impl Records {
    pub fn new(runs: Vec<Run>, word: WordSize) -> Records {
        let mut records = Records { runs, spans: Vec::new(), longest_span: 0, word };
        records.add_spans(0..records.runs.len());
        records
    }

    fn add_spans(&mut self, runs: Range<usize>) {
        for index in runs {
            let run = &self.runs[index];
            for (range, skip) in run.placed(self.word).parts() {
                self.longest_span = self.longest_span.max(range.size() as u32);
                self.spans.push(Span {
                    image: run.first.context.image,
                    range,
                    run: index as u32,
                    skip: skip as u8,
                });
            }
        }
        self.spans.sort_by_key(|span| (span.image, span.range.first()));
    }

    pub fn runs(&self) -> &[Run] {
        &self.runs
    }

    /// The records that start before `position`, nearest first.
    pub fn before(&self, position: usize) -> impl Iterator<Item = Record> {
        let runs = &self.runs[..self.runs.partition_point(|run| run.first.start() < position)];
        runs.iter().rev().flat_map(move |run| {
            (0..run.count_before(position)).rev().map(|index| run.record(index))
        })
    }

    /// The records that start at or after `position`.
    pub fn from(&self, position: usize) -> impl Iterator<Item = Record> {
        let runs = &self.runs[self.runs.partition_point(|run| run.last().start() < position)..];
        runs.iter().flat_map(move |run| {
            (run.count_before(position)..run.count.into()).map(|index| run.record(index))
        })
    }

    /// The last record, if the file has no end.
    pub fn unended(&self) -> Option<Record> {
        self.runs.last().map(Run::last).filter(|last| !last.leaves_file_ended())
    }

    pub fn context_at(&self, position: usize) -> Context {
        self.before(position).next().map(|record| record.context).unwrap_or_default()
    }

    pub fn covering(&self, image: ImageKey, range: AddressRange) -> impl Iterator<Item = Covering> {
        let earliest = Address(range.first().0.saturating_sub(self.longest_span));
        let from =
            self.spans.partition_point(|span| (span.image, span.range.first()) < (image, earliest));
        let candidates = self.spans[from..]
            .iter()
            .take_while(move |span| span.image == image && span.range.first() <= range.last());
        candidates.filter_map(move |span| {
            let range = span.range.intersect(range)?;
            let data_index = usize::from(span.skip) + range.first().since(span.range.first());
            Some(Covering { run: self.runs[span.run as usize], range, data_index })
        })
    }

    /// The last record that covers `address`, and the byte's index in it.
    pub fn giving(&self, image: ImageKey, address: Address) -> Option<(Record, usize)> {
        let last = self
            .covering(image, AddressRange::single(address))
            .max_by_key(|part| part.run.first.start())?;
        let len = usize::from(last.run.first.len);
        Some((last.run.record(last.data_index / len), last.data_index % len))
    }

    /// Puts `runs` in place of the records in `window`, and moves those after it.
    pub fn splice(
        &mut self,
        window: Range<usize>,
        runs: Vec<Run>,
        characters: isize,
        lines: isize,
    ) {
        let from = self.runs.partition_point(|run| run.last().start() < window.start);
        let to = self.runs.partition_point(|run| run.first.start() < window.end).max(from);
        let touched = &self.runs[from..to];
        let head = touched.first().and_then(|run| run.slice(0..run.count_before(window.start)));
        let mut tail = touched
            .last()
            .and_then(|run| run.slice(run.count_before(window.end)..run.count.into()));
        tail.iter_mut().chain(&mut self.runs[to..]).for_each(|run| run.shift(characters, lines));
        let new: Vec<Run> = head.into_iter().chain(runs).chain(tail).collect();
        let new_to = from + new.len();
        self.runs.splice(from..to, new);
        self.spans.retain_mut(|span| {
            let index = span.run as usize;
            if index >= to {
                span.run = (index - to + new_to) as u32;
            }
            !(from..to).contains(&index)
        });
        self.add_spans(from..new_to);
    }
}
