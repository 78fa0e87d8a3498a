//! The list of all strings in an image.

use super::scan::scan;
use super::{Clues, FoundString, TextLayout};
use crate::base::progress::{Cancelled, Meter};
use crate::memory::{Address, AddressRange};

/// Strings in address order. No two overlap.
#[derive(Default)]
pub struct Strings(Vec<FoundString>);

impl Strings {
    /// Finds every string of at least `minimum` characters.
    pub fn find(clues: &Clues, minimum: usize) -> Result<Strings, Cancelled> {
        let layouts = TextLayout::all_for(clues.cpu);
        let mut meter = Meter::new("Finding strings", clues.memory.size() * layouts.len() as u64);
        let mut found = Vec::new();
        for &layout in layouts {
            for stretch in clues.memory.regions().iter().flat_map(|region| layout.stretches(region))
            {
                let mut done = 0;
                for run in scan(&stretch.bytes, minimum) {
                    meter.advance(run.span.end - done)?;
                    done = run.span.end;
                    clues.for_each_piece(&stretch, &run, |span| {
                        if run.encoding.count_characters(&stretch.bytes[span.clone()]) < minimum {
                            return;
                        }
                        let string = clues.judged(&stretch, &span, run.encoding);
                        // Half of all 14-bit instructions read as two printable characters.
                        if string.is_likely || layout != TextLayout::Packed14 {
                            found.push(string);
                        }
                    });
                }
            }
        }
        if layouts.len() > 1 {
            found = without_overlaps(found);
        }
        Ok(Strings(found))
    }

    pub fn all(&self) -> &[FoundString] {
        &self.0
    }

    /// Yields the strings that are probably text.
    pub fn likely(&self) -> impl Iterator<Item = &FoundString> {
        self.0.iter().filter(|string| string.is_likely)
    }

    /// Returns the string whose text, header or terminator holds `address`.
    pub fn at(&self, address: Address) -> Option<&FoundString> {
        let next = self.0.partition_point(|string| string.range.last() < address);
        let nearest = &self.0[next.saturating_sub(1)..self.0.len().min(next + 1)];
        nearest.iter().rev().find(|string| string.whole_words().contains(address))
    }

    /// Returns the layout in which a text column shows `address`, and in which typed text is stored.
    pub fn layout_at(&self, address: Address) -> TextLayout {
        self.at(address).map_or(TextLayout::Plain, |string| string.layout)
    }

    /// Returns the strings whose text lies at least partly in `range`.
    pub fn within(&self, range: AddressRange) -> &[FoundString] {
        let from = self.0.partition_point(|string| string.range.last() < range.first());
        let to = self.0.partition_point(|string| string.range.first() <= range.last());
        &self.0[from..to]
    }
}

impl FoundString {
    /// Returns the extent, with any opcode or phantom bytes that follow its last slot.
    pub fn whole_words(&self) -> AddressRange {
        let extent = self.extent();
        let last = self.layout.next(extent.last()).map_or(Address::MAX, |next| Address(next.0 - 1));
        AddressRange::spanning(extent.first(), last)
    }

    /// Of two readings of the same words, the one with the higher rank is the better.
    pub(super) fn rank(&self) -> (bool, bool, usize) {
        // The other layouts need a fixed byte in each word, which is rarely there by chance.
        (self.is_likely, self.layout != TextLayout::Packed14, self.len())
    }
}

/// Sorts strings, and keeps the better reading where two layouts claim the same words.
fn without_overlaps(mut strings: Vec<FoundString>) -> Vec<FoundString> {
    strings.sort_by_key(|string| string.range.first());
    let mut kept: Vec<FoundString> = Vec::with_capacity(strings.len());
    for string in strings {
        match kept.last_mut() {
            Some(last) if last.range.last() >= string.range.first() => {
                if string.rank() > last.rank() {
                    *last = string;
                }
            }
            _ => kept.push(string),
        }
    }
    kept
}
