//! Works out the style of a file's records from a sample of them.

use super::Document;
use crate::base::hex::Case;
use crate::format::ihex::context::Addressing;
use crate::format::ihex::emit::Style;
use crate::format::ihex::record::RecordRun;

const SAMPLED_RUNS: usize = 64;

/// How many of the sampled runs have their text read, which is slower than reading the record list.
const RUNS_READ: usize = 6;

/// The value with the greatest total weight. In a tie, the first one wins.
fn most_common<T: PartialEq>(votes: impl IntoIterator<Item = (T, usize)>) -> Option<T> {
    let mut tally: Vec<(T, usize)> = Vec::new();
    for (value, weight) in votes.into_iter().filter(|&(_, weight)| weight > 0) {
        match tally.iter_mut().find(|(known, _)| *known == value) {
            Some((_, total)) => *total += weight,
            None => tally.push((value, weight)),
        }
    }
    tally.into_iter().rev().max_by_key(|&(_, total)| total).map(|(value, _)| value)
}

impl Document {
    pub fn style(&self) -> Style {
        let runs = || self.index.records.runs();
        let data: Vec<RecordRun> =
            runs().filter(|run| run.first.has_data()).take(SAMPLED_RUNS).collect();
        let mut sample =
            if data.is_empty() { runs().take(SAMPLED_RUNS).collect() } else { data.clone() };
        sample.sort_by_key(|run| {
            std::cmp::Reverse(usize::from(run.count) * usize::from(run.first.len))
        });
        sample.truncate(RUNS_READ);
        let plain = Style { word: self.word_size(), ..Style::default() };
        let case = sample.iter().filter_map(|run| {
            let text = self
                .text
                .bytes(run.first.start()..run.record(usize::from(run.count - 1).min(3)).span().end);
            Some((Case::of(&text)?, run.count.into()))
        });
        let line_end = sample.iter().map(|run| {
            let row = self.row_at(run.first.start()).span;
            let end = self.text.line_end_of(&row);
            // A last line may simply lack its line end.
            (end, if row.end == self.text.len() && end.is_empty() { 0 } else { run.count.into() })
        });
        let addressing = runs().find_map(|run| run.first.context.base.latest);
        Style {
            record_size: self.record_size(&data).unwrap_or(plain.record_size),
            case: most_common(case).unwrap_or_default(),
            line_end: most_common(line_end).unwrap_or(plain.line_end),
            addressing: addressing.unwrap_or(Addressing::Linear),
            ..plain
        }
    }

    /// The length of the file's full records. A record counts as full if the next one continues its
    /// data and is no longer. Unsaved data after a short record does not make it full.
    fn record_size(&self, data: &[RecordRun]) -> Option<usize> {
        let range =
            |run: &RecordRun| run.placed(self.word_size()).parts().next().map(|(range, _)| range);
        let full = data.iter().enumerate().map(|(index, run)| {
            let next =
                data.get(index + 1).filter(|next| next.first.len <= run.first.len).and_then(range);
            let goes_on = range(run).zip(next).is_some_and(|(range, next)| {
                range.end() == next.start() && self.saved_byte(next.first()).is_some()
            });
            let len = usize::from(run.first.len);
            (len, len * (usize::from(run.count) - usize::from(!goes_on)))
        });
        let longest = data.iter().map(|run| usize::from(run.first.len)).max();
        most_common(full).or(longest.filter(|&len| len > Style::default().record_size))
    }
}
