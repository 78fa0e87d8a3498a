//! Finds where two images differ.

use super::{Address, AddressRange, Memory};

/// A range, and its bytes in the old and the new image. `None` is a gap.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Difference {
    pub range: AddressRange,
    pub old: Option<Vec<u8>>,
    pub new: Option<Vec<u8>>,
}

impl Difference {
    pub fn apply_to(&self, memory: &mut Memory) {
        match &self.new {
            Some(bytes) => memory.write(self.range.first(), bytes),
            None => memory.erase(self.range),
        }
    }
}

/// Like [`difference_ranges`], with a copy of the bytes of each range.
pub fn differences<'a>(old: &'a Memory, new: &'a Memory) -> impl Iterator<Item = Difference> + 'a {
    let side = |memory: &Memory, range| memory.slice(range).map(<[u8]>::to_vec);
    difference_ranges(old, new).map(move |range| Difference {
        range,
        old: side(old, range),
        new: side(new, range),
    })
}

/// Yields the ranges in which every byte differs, in address order. In each image, such a range
/// is either all data or all gap.
pub fn difference_ranges<'a>(
    old: &'a Memory,
    new: &'a Memory,
) -> impl Iterator<Item = AddressRange> + 'a {
    let mut next = Some(Address(0));
    std::iter::from_fn(move || {
        loop {
            let from = next?;
            let starts = [old.at_or_after(from), new.at_or_after(from)];
            let at = starts.into_iter().flatten().min()?;
            let (a, b) = (old.bytes_from(at), new.bytes_from(at));
            let (skipped, len) = if a.is_empty() || b.is_empty() {
                let other_side = starts.into_iter().flatten().find(|&start| start > at);
                (0, a.len().max(b.len()).min(other_side.map_or(usize::MAX, |to| to.since(at))))
            } else {
                let same = common_prefix(a, b);
                (same, a[same..].iter().zip(&b[same..]).take_while(|(a, b)| a != b).count())
            };
            next = at.offset((skipped + len) as i64);
            if let Some(range) = AddressRange::sized(at.plus(skipped), len) {
                return Some(range);
            }
        }
    })
}

/// Yields the ranges in which both images have data, and the data differs.
pub fn conflicts<'a>(a: &'a Memory, b: &'a Memory) -> impl Iterator<Item = AddressRange> + 'a {
    difference_ranges(a, b)
        .filter(|range| a.get(range.first()).is_some() && b.get(range.first()).is_some())
}

/// Counts the equal bytes at the start. Comparing whole blocks first is much faster.
fn common_prefix(a: &[u8], b: &[u8]) -> usize {
    const BLOCK: usize = 64;
    let blocks = a.as_chunks::<BLOCK>().0.iter().zip(b.as_chunks::<BLOCK>().0);
    let whole = blocks.take_while(|(a, b)| a == b).count() * BLOCK;
    whole + a[whole..].iter().zip(&b[whole..]).take_while(|(a, b)| a == b).count()
}
