//! Finds the Rust format template that a string is a piece of.

use std::ops::Range;

use super::{Clues, FoundString};
use crate::memory::{Address, AddressRange};
use crate::program::text::{TextEncoding, TextLayout, template};

/// A template starts at most this many bytes before any of its pieces.
const LONGEST_TEMPLATE: u32 = 1024;

impl Clues<'_> {
    /// Returns the template of which `piece` is the whole text of one part, and that part's span in
    /// it. A template counts only if something refers to its start.
    pub fn template_around(&self, piece: AddressRange) -> Option<(FoundString, Range<usize>)> {
        let last_of_header = piece.first().offset(-1).filter(|_| self.is_32_bit())?;
        // That byte is the length, or the high byte of a long one.
        let byte = u64::from(self.memory.get(last_of_header)?);
        if byte != if piece.size() < 0x80 { piece.size() } else { piece.size() >> 8 } {
            return None;
        }
        let earliest = Address(last_of_header.0.saturating_sub(LONGEST_TEMPLATE));
        self.references.within(AddressRange::spanning(earliest, last_of_header)).iter().find_map(
            |found| {
                let parts = template::parse(self.memory.bytes_from(found.target))?;
                let start = piece.first().since(found.target);
                let own = parts
                    .iter()
                    .find(|it| it.text == Some(start..start + piece.size() as usize))?;
                let whole = FoundString {
                    range: AddressRange::sized(found.target, parts.last()?.span.end)?,
                    encoding: TextEncoding::Template,
                    layout: TextLayout::Plain,
                    is_terminated: true,
                    is_likely: true,
                };
                Some((whole, own.span.clone()))
            },
        )
    }
}
