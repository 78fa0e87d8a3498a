//! Records that cover the same address, and files that only seem to have them.

use std::collections::HashMap;

use super::context::ImageKey;
use super::record::{Record, Run};
use crate::format::collector::report_clash;
use crate::format::problem::{ProblemDetail, Problems};
use crate::memory::{MemoryBuilder, Placement, WordSize};

pub fn diagnose(
    runs: &[Run],
    builders: &[(ImageKey, MemoryBuilder)],
    word: WordSize,
    problems: &mut Problems,
) {
    if let Some((record, size)) = word_addressing(runs).filter(|_| word == WordSize::BYTE) {
        return problems.push(record.place(), ProblemDetail::WordAddressed(size));
    }
    let mut by_image: HashMap<ImageKey, Vec<&[Run]>> = HashMap::new();
    for stretch in runs.chunk_by(|a, b| a.first.context.image == b.first.context.image) {
        by_image.entry(stretch[0].first.context.image).or_default().push(stretch);
    }
    for (key, builder) in builders {
        let records = by_image[key].iter().copied().flatten().flat_map(|run| run.records());
        let placements = records.flat_map(|record| {
            record
                .placed(word)
                .parts()
                .map(move |(range, _)| Placement { range, origin: record.place() })
        });
        builder.find_clashes(placements, |clash| report_clash(problems, clash));
    }
}

/// The word size, if records step by their length divided by one same number, and the first
/// record that does. One such step is no pattern: any overlap by half a record looks like it.
fn word_addressing(runs: &[Run]) -> Option<(Record, u8)> {
    // The length of a record, the smaller step to the next one, and that one.
    let mut short_steps: Vec<(u8, u8, &Record)> = Vec::new();
    let mut byte_steps = 0;
    let mut previous: Option<Record> = None;
    for run in runs.iter().filter(|run| run.first.has_data()) {
        byte_steps += usize::from(run.count) - 1;
        let Some(before) = previous
            .replace(run.last())
            .filter(|before| before.context.image == run.first.context.image)
        else {
            continue;
        };
        let address = |record: Record| record.context.base.resolve(record.offset, WordSize::BYTE);
        match u8::try_from(address(run.first).wrapping_sub(address(before))) {
            Ok(step) if step == before.len => byte_steps += 1,
            Ok(step @ 1..) if step < before.len => short_steps.push((before.len, step, &run.first)),
            _ => {}
        }
    }
    // The size must leave no overlap; a step that is longer than it needs is a gap.
    let size = short_steps.iter().map(|&(len, step, _)| len.div_ceil(step)).max()?;
    let exact =
        short_steps.iter().filter(|&&(len, step, _)| step.checked_mul(size) == Some(len)).count();
    (exact >= 2 && exact > byte_steps && exact * 2 > short_steps.len())
        .then(|| (*short_steps[0].2, size))
}
