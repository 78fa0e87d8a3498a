//! Finds records that cover the same address, and word-addressed files that only seem to have them.

use std::collections::HashMap;

use super::context::ImageKey;
use super::record::{Record, RecordRun};
use super::run_list::RunList;
use crate::format::collector::report_clash;
use crate::format::problem::{ProblemDetail, Problems};
use crate::memory::{MemoryBuilder, Placement, WordSize};

/// Adds a problem for each overlapping record, or one problem if the file is word-addressed.
pub fn report(
    runs: &RunList,
    builders: &[(ImageKey, MemoryBuilder)],
    word: WordSize,
    problems: &mut Problems,
) {
    let overlapping = || builders.iter().filter(|(_, builder)| builder.has_overlaps());
    let mut runs_by_image: HashMap<ImageKey, Vec<RecordRun>> =
        overlapping().map(|&(key, _)| (key, Vec::new())).collect();
    if runs_by_image.is_empty() {
        return;
    }
    if word == WordSize::BYTE
        && let Some((record, size)) = word_addressing(runs)
    {
        problems.push(record.place(), ProblemDetail::WordAddressed(size));
        return;
    }
    for run in runs.iter() {
        if let Some(of_image) = runs_by_image.get_mut(&run.first.context.image) {
            of_image.push(run);
        }
    }
    for (key, builder) in overlapping() {
        let records = runs_by_image[key].iter().flat_map(|run| run.records());
        let placements = records.flat_map(|record| {
            let parts = record.placed(word).parts();
            parts.map(move |(range, _)| Placement { range, origin: record.place() })
        });
        builder.find_clashes(placements, |clash| report_clash(problems, clash));
    }
}

/// A record that starts inside the record before it.
struct ShortStep {
    record: Record,
    previous_len: u8,
    /// The distance between the two records' addresses.
    step: u8,
}

/// Recognises a file whose addresses advance by each record's length divided by one word size.
/// Returns the first record that shows this, and the word size. A single such step is not enough,
/// because any overlap by half a record looks the same.
fn word_addressing(runs: &RunList) -> Option<(Record, u8)> {
    let address = |record: Record| record.context.base.resolve(record.offset, WordSize::BYTE);
    let mut short_steps = Vec::new();
    let mut full_steps = 0;
    let mut previous: Option<Record> = None;
    for run in runs.iter().filter(|run| run.first.has_data()) {
        full_steps += usize::from(run.count) - 1;
        let record = run.first;
        if let Some(previous) = previous
            && previous.context.image == record.context.image
        {
            match u8::try_from(address(record).wrapping_sub(address(previous))) {
                Ok(step) if step == previous.len => full_steps += 1,
                Ok(step @ 1..) if step < previous.len => {
                    short_steps.push(ShortStep { record, previous_len: previous.len, step });
                }
                _ => {}
            }
        }
        previous = Some(run.last());
    }
    // The word size must leave no overlap. A step that is longer than it needs is a gap.
    let size = short_steps.iter().map(|short| short.previous_len.div_ceil(short.step)).max()?;
    let is_exact = |short: &&ShortStep| short.step.checked_mul(size) == Some(short.previous_len);
    let exact = short_steps.iter().filter(is_exact).count();
    let is_pattern = exact >= 2 && exact > full_steps && exact * 2 > short_steps.len();
    is_pattern.then(|| (short_steps[0].record, size))
}
