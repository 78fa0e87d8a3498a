//! An edit of the text, as a value that can be inverted and stored.

use std::ops::Range;

use super::Text;
use crate::base::progress::{Cancelled, Meter};

/// Longer text is inserted and copied in parts of this size, so that progress can be shown.
const LARGEST_PART: usize = 1 << 20;

/// For the progress meter, a splice takes about as long as inserting this many bytes.
const SPLICE_WEIGHT: usize = 256;

/// Replaces one range of the text.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Splice {
    pub removed: Range<usize>,
    pub inserted: Vec<u8>,
}

impl Splice {
    pub fn insert(at: usize, inserted: Vec<u8>) -> Splice {
        Splice { removed: at..at, inserted }
    }

    pub fn remove(removed: Range<usize>) -> Splice {
        Splice { removed, inserted: Vec::new() }
    }

    /// The smallest splice that turns `old`, which is at `at`, into `new` of the same length.
    pub fn between(at: usize, old: &[u8], new: &[u8]) -> Option<Splice> {
        let differs = |&index: &usize| old[index] != new[index];
        let first = (0..old.len()).find(differs)?;
        let last = (0..old.len()).rfind(differs)?;
        Some(Splice { removed: at + first..at + last + 1, inserted: new[first..=last].to_vec() })
    }
}

/// Splices in text order. Their positions all refer to the text before the edit.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Edit(Vec<Splice>);

impl FromIterator<Splice> for Edit {
    fn from_iter<I: IntoIterator<Item = Splice>>(splices: I) -> Edit {
        let mut splices: Vec<Splice> = splices.into_iter().collect();
        splices.retain(|splice| !splice.removed.is_empty() || !splice.inserted.is_empty());
        splices.sort_by_key(|splice| (splice.removed.start, splice.removed.end));
        splices.dedup_by(|next, previous| {
            let touches = previous.removed.end == next.removed.start;
            if touches {
                previous.removed.end = next.removed.end;
                previous.inserted.append(&mut next.inserted);
            }
            touches
        });
        Edit(splices)
    }
}

impl Edit {
    pub fn into_splices(self) -> Vec<Splice> {
        self.0
    }

    /// The range from the first splice to the last, or `None` if the edit does nothing.
    pub(super) fn hull(&self) -> Option<Range<usize>> {
        Some(self.0.first()?.removed.start..self.0.last()?.removed.end)
    }

    pub(super) fn keeps_lengths(&self) -> bool {
        self.0.iter().all(|splice| splice.removed.len() == splice.inserted.len())
    }

    /// Whether the edit can be applied to `text`. An edit from a journal may belong to another
    /// text.
    pub(super) fn fits(&self, text: &Text) -> bool {
        self.0.iter().all(|splice| {
            splice.removed.start <= splice.removed.end && splice.removed.end <= text.len()
        }) && self.0.is_sorted_by(|a, b| a.removed.end <= b.removed.start)
    }

    /// Returns the edited text, and the inverse edit.
    pub(super) fn applied_to(&self, text: &Text) -> Result<(Text, Edit), Cancelled> {
        let mut edited = text.clone();
        let mut inverse = Vec::with_capacity(self.0.len());
        let work = self
            .0
            .iter()
            .map(|splice| splice.inserted.len() + splice.removed.len() + SPLICE_WEIGHT)
            .sum::<usize>();
        let mut meter = Meter::new("Editing", work as u64);
        for Splice { removed, inserted } in &self.0 {
            let at = removed.start + edited.len() - text.len();
            let mut parts = inserted.chunks(LARGEST_PART);
            edited.replace(at..at + removed.len(), parts.next().unwrap_or_default());
            for (index, part) in (1..).zip(parts) {
                edited.replace(at + index * LARGEST_PART..at + index * LARGEST_PART, part);
                meter.advance(part.len())?;
            }
            let mut old = Vec::with_capacity(removed.len());
            for start in removed.clone().step_by(LARGEST_PART) {
                old.extend(text.bytes(start..removed.end.min(start + LARGEST_PART)));
                meter.advance(removed.len().min(LARGEST_PART))?;
            }
            inverse.push(Splice { removed: at..at + inserted.len(), inserted: old });
            meter.advance(inserted.len().min(LARGEST_PART) + SPLICE_WEIGHT)?;
        }
        Ok((edited, Edit(inverse)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn splices_in_any_order_refer_to_the_old_text_and_can_be_inverted() {
        let old = Text::new("0123456789".into());
        let edit = Edit::from_iter([
            Splice::remove(7..9),
            Splice::insert(1, b"abc".to_vec()),
            Splice { removed: 1..3, inserted: b"d".to_vec() },
        ]);
        let (new, inverse) = edit.applied_to(&old).unwrap();
        assert_eq!(new.bytes(0..usize::MAX), b"0abcd34569");
        assert_eq!(inverse.applied_to(&new).unwrap().0.bytes(0..usize::MAX), b"0123456789");
    }

    #[test]
    fn an_edit_that_overlaps_itself_or_passes_the_end_does_not_fit() {
        let text = Text::new("0123".into());
        assert!(Edit::from_iter([Splice::remove(0..4)]).fits(&text));
        assert!(!Edit::from_iter([Splice::remove(0..5)]).fits(&text));
        assert!(!Edit::from_iter([Splice::remove(0..2), Splice::remove(1..3)]).fits(&text));
    }
}
