//! What each byte of an image is: code, text, other data or erased.

use crate::memory::{Address, AddressRange};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Code,
    Text,
    Data,
    Erased,
}

/// How many bytes of each class a range holds. Gaps count as nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ClassCounts([u64; 4]);

impl ClassCounts {
    pub fn of(&self, class: Class) -> u64 {
        self.0[class as usize]
    }

    pub fn total(&self) -> u64 {
        self.0.iter().sum()
    }

    /// Returns the class with the most bytes, or `None` if there are no bytes.
    pub fn commonest(&self) -> Option<Class> {
        let classes = [Class::Erased, Class::Data, Class::Text, Class::Code];
        classes.into_iter().max_by_key(|&class| self.of(class)).filter(|&class| self.of(class) > 0)
    }
}

/// Consecutive bytes of one class.
pub type Run = (AddressRange, Class);

/// The class of every byte, kept as runs in address order.
#[derive(Default)]
pub struct Classes {
    runs: Vec<Run>,
    /// The totals before every `CHECKPOINT`th run, which make a count cheap on any range.
    totals: Vec<ClassCounts>,
}

const CHECKPOINT: usize = 32;

impl Classes {
    /// The runs must be in address order, and must not overlap.
    pub(super) fn new(runs: Vec<Run>) -> Classes {
        let mut totals = Vec::new();
        let mut total = ClassCounts::default();
        for chunk in runs.chunks(CHECKPOINT) {
            totals.push(total);
            for &(range, class) in chunk {
                total.0[class as usize] += range.size();
            }
        }
        totals.push(total);
        Classes { runs, totals }
    }

    /// Gives a class to the parts of `ranges` that are data. The ranges must be in address order.
    pub(super) fn refined(
        &self,
        ranges: impl IntoIterator<Item = AddressRange>,
        class: Class,
    ) -> Classes {
        let mut ranges = ranges.into_iter().peekable();
        let mut runs = Vec::with_capacity(self.runs.len());
        for &(run, old) in &self.runs {
            let mut next = run.start();
            while let Some(range) = ranges.peek().filter(|range| range.start() < run.end()) {
                let part =
                    AddressRange::between(range.start().max(next), range.end().min(run.end()));
                if let Some(part) = part.filter(|_| old == Class::Data) {
                    extend(&mut runs, next, part.start(), old);
                    extend(&mut runs, part.start(), part.end(), class);
                    next = part.end();
                }
                if range.end() > run.end() {
                    break;
                }
                ranges.next();
            }
            extend(&mut runs, next, run.end(), old);
        }
        Classes::new(runs)
    }

    /// Returns the class of a byte, or `None` in a gap.
    pub fn at(&self, address: Address) -> Option<Class> {
        self.run_at(address).map(|(_, class)| class)
    }

    /// Returns the whole run that a byte belongs to.
    pub fn run_at(&self, address: Address) -> Option<Run> {
        let run = self.runs.get(self.index(address.wide()))?;
        run.0.contains(address).then_some(*run)
    }

    /// Yields the runs inside `range`, cut to fit.
    pub fn runs(&self, range: AddressRange) -> impl Iterator<Item = Run> {
        let runs = self.runs[self.index(range.start())..].iter();
        runs.map_while(move |&(run, class)| Some((run.intersect(range)?, class)))
    }

    pub fn counts(&self, range: AddressRange) -> ClassCounts {
        let (before, through) = (self.below(range.start()), self.below(range.end()));
        ClassCounts(std::array::from_fn(|class| through.0[class] - before.0[class]))
    }

    /// Returns the index of the first run that ends after `address`.
    fn index(&self, address: u64) -> usize {
        self.runs.partition_point(|(run, _)| run.end() <= address)
    }

    fn below(&self, address: u64) -> ClassCounts {
        let checkpoint = self.index(address) / CHECKPOINT;
        let mut total = self.totals.get(checkpoint).copied().unwrap_or_default();
        for &(run, class) in self.runs[checkpoint * CHECKPOINT..].iter().take(CHECKPOINT) {
            total.0[class as usize] += run.end().min(address).saturating_sub(run.start());
        }
        total
    }
}

/// Appends the bytes from `start` up to `end`, and joins them to the last run if they continue it.
pub(super) fn extend(runs: &mut Vec<Run>, start: u64, end: u64, class: Class) {
    let Some(range) = AddressRange::between(start, end) else { return };
    match runs.last_mut() {
        Some((last, last_class)) if *last_class == class && last.end() == start => {
            *last = last.hull(range);
        }
        _ => runs.push((range, class)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn range(start: u64, end: u64) -> AddressRange {
        AddressRange::between(start, end).unwrap()
    }

    #[test]
    fn text_replaces_only_data() {
        let classes = Classes::new(vec![(range(0, 8), Class::Code), (range(8, 32), Class::Data)]);
        let classes = classes.refined([range(4, 12), range(12, 14), range(30, 40)], Class::Text);
        let runs: Vec<Run> = classes.runs(AddressRange::ALL).collect();
        let expected = [
            (range(0, 8), Class::Code),
            (range(8, 14), Class::Text),
            (range(14, 30), Class::Data),
            (range(30, 32), Class::Text),
        ];
        assert_eq!(runs, expected);
    }

    #[test]
    fn counts_agree_with_single_bytes() {
        let class = |index: u64| if index.is_multiple_of(3) { Class::Code } else { Class::Data };
        let classes = Classes::new((0..96).map(|i| (range(i * 5, i * 5 + 4), class(i))).collect());
        for (start, end) in [(0, 480), (2, 3), (7, 333), (160, 600), (500, 600)] {
            let is_code = |&at: &u64| classes.at(Address(at as u32)) == Some(Class::Code);
            let expected = (start..end).filter(is_code).count() as u64;
            assert_eq!(classes.counts(range(start, end)).of(Class::Code), expected);
        }
    }
}
