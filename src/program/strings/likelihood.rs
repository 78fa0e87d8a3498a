//! Decides whether a string is probably text, and not code or a table that happens to be printable.

use std::ops::Range;

use super::boundaries::follows_string;
use super::{Clues, FoundString};
use crate::program::text::encoding::{USB_HEADER, USB_STRING_TYPE};
use crate::program::text::layout::Stretch;
use crate::program::text::scan::{is_ascii_text, is_mostly_ascii, usb_len};
use crate::program::text::score::{LONGEST_SCORED, score, wide_score};
use crate::program::text::{TextEncoding, TextLayout};

/// The points that make a string likely when nothing else speaks for it.
const LIKELY: i32 = 15;
/// The points at which text outweighs the finding that its bytes are code.
const LIKELY_IN_CODE: i32 = 40;

/// The bonus for a NUL after the text.
const TERMINATED: i32 = 3;
/// The bonus for a zero, or the start of a region, before the text.
const AFTER_ZERO: i32 = 2;
/// The bonus for a place in a pool of literals. A traced program gets it twice.
const IN_POOL: i32 = 7;
/// The bonus for a word that holds the string's address, but may be a number.
const MAYBE_REFERENCED: i32 = 4;

/// Two strings are neighbours if at most this many bytes lie between them.
const NEAR_STRING: usize = 48;
/// No code reads as a USB descriptor of this many ASCII characters.
const SURE_DESCRIPTOR: usize = 6;
/// A USB descriptor in another script counts if a plain one lies within this many bytes.
const NEAR_DESCRIPTOR: usize = 256;

impl Clues<'_> {
    /// Makes a string of a span, and decides whether it is likely.
    pub(super) fn judged(
        &self,
        stretch: &Stretch,
        span: &Range<usize>,
        encoding: TextEncoding,
    ) -> FoundString {
        let string = FoundString::new(stretch, span, encoding);
        FoundString { is_likely: self.is_likely(&string, stretch, span), ..string }
    }

    fn is_likely(&self, string: &FoundString, stretch: &Stretch, span: &Range<usize>) -> bool {
        let bytes = &stretch.bytes[span.clone()];
        let is_plain = string.layout == TextLayout::Plain;
        let is_code = is_plain && self.is_code(string.range);
        let points = match string.encoding {
            TextEncoding::Utf8 | TextEncoding::Template => score(bytes),
            TextEncoding::Utf16 => wide_score(bytes),
            TextEncoding::Usb => {
                // Any 14-bit instruction reads as two 7-bit bytes.
                let may_be_code = is_code || string.layout == TextLayout::Packed14;
                return if is_mostly_ascii(bytes) {
                    !may_be_code || bytes.len() / 2 >= SURE_DESCRIPTOR
                } else {
                    !may_be_code && is_among_descriptors(stretch, span)
                };
            }
        };
        if is_code {
            return points >= LIKELY_IN_CODE && points >= span.len() as i32;
        }
        if !self.is_traced() && points < 0 {
            return false;
        }

        let before = &stretch.bytes[..span.start];
        let is_in_pool = string.is_terminated && follows_string(before);
        let references = if is_plain { self.references.to(string.start()) } else { &[] };
        let is_referenced = references.iter().any(|found| found.rule.is_believed());
        let characters = string.encoding.count_characters(bytes).min(LONGEST_SCORED) as i32;
        // A literal can be any characters. A table of small numbers is referenced too.
        let may_be_literal = string.is_terminated && string.encoding == TextEncoding::Utf8;
        if is_referenced && may_be_literal && (is_in_pool || points > -characters) {
            return true;
        }

        let mut bonus = if string.is_terminated { TERMINATED } else { 0 };
        if is_in_pool {
            bonus += if self.is_traced() { 2 * IN_POOL } else { IN_POOL };
        } else if before.last().is_none_or(|&byte| byte == 0) {
            bonus += AFTER_ZERO;
        }
        if !references.is_empty() {
            bonus += MAYBE_REFERENCED;
        }
        let needed = match string.layout {
            // These need a fixed byte in each word, which is rarely there by chance.
            TextLayout::Retlw14 | TextLayout::Retlw18 | TextLayout::LowByte => 0,
            TextLayout::Packed14 => LIKELY + TERMINATED,
            _ if is_referenced => LIKELY - IN_POOL,
            _ => LIKELY,
        };
        // A long table must not get there by a point here and there.
        points + bonus >= needed.max(characters / 3)
    }

    /// Makes the neighbours of likely strings likely too, unless they read as junk. A short word or
    /// a format such as `%.2d` says little by itself. The strings must be in address order.
    pub(super) fn spread_likelihood(&self, strings: &mut [FoundString]) {
        for index in 1..strings.len() {
            let [before, after] = [strings[index - 1], strings[index]];
            if before.is_likely && !after.is_likely {
                strings[index].is_likely = self.fits_in(&after, &before, &after);
            }
        }
        for index in (1..strings.len()).rev() {
            let [before, after] = [strings[index - 1], strings[index]];
            if after.is_likely && !before.is_likely {
                strings[index - 1].is_likely = self.fits_in(&before, &before, &after);
            }
        }
    }

    /// Tells whether `string`, which is `before` or `after`, is text if the other of the two is.
    fn fits_in(&self, string: &FoundString, before: &FoundString, after: &FoundString) -> bool {
        let is_alike = before.layout == after.layout && string.encoding == TextEncoding::Utf8;
        if !is_alike || !before.is_terminated || !string.is_terminated {
            return false;
        }
        let distance = before.offset_of(after.start()).saturating_sub(before.len());
        let is_plain = string.layout == TextLayout::Plain;
        if distance > NEAR_STRING || is_plain && self.is_code(string.range) {
            return false;
        }
        let between = before.layout.read(self.memory, before.address_of(before.len()), distance);
        let is_pool = between.iter().all(|&byte| byte == 0 || is_ascii_text(byte));
        let is_referenced = is_plain && !self.references.to(string.start()).is_empty();
        let (points, size) = (score(&string.bytes(self.memory)), string.len() as i32);
        // Other bytes between the two may be the fields of a table of names.
        if is_pool { is_referenced || points > -size } else { points >= size }
    }
}

/// Tells whether the list of languages or a descriptor in ASCII stands nearby.
fn is_among_descriptors(stretch: &Stretch, span: &Range<usize>) -> bool {
    let first = span.start.saturating_sub(NEAR_DESCRIPTOR);
    let end = stretch.bytes.len().min(span.end + NEAR_DESCRIPTOR);
    (first..end).any(|at| {
        let rest = &stretch.bytes[at..];
        // These are the codes of English, Chinese, Japanese, Korean and Russian.
        matches!(rest, [4, USB_STRING_TYPE, 0x09 | 0x04 | 0x11 | 0x12 | 0x19, 4 | 8, ..])
            || usb_len(rest).is_some_and(|len| is_mostly_ascii(&rest[USB_HEADER..][..len]))
    })
}
