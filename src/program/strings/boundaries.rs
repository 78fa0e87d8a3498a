//! Decides where the strings in a run of printable bytes start and end.

use std::ops::Range;

use super::FoundString;
use crate::memory::{AddressRange, Memory};
use crate::program::classes::{Class, Classes};
use crate::program::cpu::{self, Cpu};
use crate::program::text::encoding::is_continuation;
use crate::program::text::layout::Stretch;
use crate::program::text::scan::{TextRun, is_ascii_text};
use crate::program::text::score::{best_start, score};
use crate::program::text::{TextEncoding, TextLayout};
use crate::program::xrefs::{Form, Reference, References};

/// The most bytes before a referenced address that may be taken for junk.
const LONGEST_JUNK: usize = 8;

/// What is known about an image before its strings are.
#[derive(Clone, Copy)]
pub struct Clues<'a> {
    pub memory: &'a Memory,
    pub cpu: Option<Cpu>,
    pub classes: &'a Classes,
    pub references: &'a References,
}

impl Clues<'_> {
    /// Tells whether the references to text are known from the instructions that use them.
    pub fn is_traced(&self) -> bool {
        cpu::traced(self.cpu).is_some()
    }

    /// Tells whether the processor has 32-bit addresses, which it stores in aligned words.
    pub fn is_32_bit(&self) -> bool {
        cpu::traced(self.cpu).is_some_and(|facts| facts.pointer_size == 4)
    }

    pub(super) fn is_code(&self, range: AddressRange) -> bool {
        self.cpu.is_some() && self.classes.runs(range).any(|(_, class)| class == Class::Code)
    }

    /// Cuts a run into strings, and visits the span of each.
    pub(super) fn for_each_piece(
        &self,
        stretch: &Stretch,
        run: &TextRun,
        mut visit: impl FnMut(Range<usize>),
    ) {
        let Range { mut start, end } = run.span;
        let mut cut_at = |cut: usize| {
            if start < cut && cut < end && is_between_characters(stretch, run, cut) {
                visit(start..cut);
                start = cut;
            }
        };
        match stretch.layout {
            _ if run.encoding == TextEncoding::Usb => {}
            TextLayout::Plain => self.for_each_cut(stretch, run, &mut cut_at),
            TextLayout::Packed14 => {
                // Such text starts with a word, and the code before it is often printable.
                let first = run.span.start.next_multiple_of(2).min(end);
                cut_at(first + best_start(&stretch.bytes[first..end], 2));
            }
            _ => {}
        }
        visit(start..end);
    }

    /// Visits the places in a plain run where a new string starts, in order.
    fn for_each_cut(&self, stretch: &Stretch, run: &TextRun, cut_at: &mut impl FnMut(usize)) {
        let Some(text) = self.without_code(stretch, &run.span) else { return };
        cut_at(text.start);
        let string = FoundString::new(stretch, &text, run.encoding);
        let references = self.references.within(string.range);
        let index = |found: &Reference| text.start + found.target.since(string.range.first());
        let is_piece = |&start: &usize| {
            start < text.end && self.template_around(stretch.range(&(start..text.end))).is_some()
        };
        // The length of a template's piece may read as a character.
        if let Some(start) = [text.start, text.start + 1].into_iter().find(is_piece) {
            cut_at(start);
        } else if self.is_traced()
            && (!string.is_terminated || self.has_counted_pieces(string.range))
        {
            // Without terminators, each reference starts a string.
            let mut real = references.iter().filter(|found| found.rule.is_believed());
            for found in real.clone() {
                cut_at(index(found));
            }
            if let Some(last) = real.next_back()
                && let Some(length) = self.length_up_to_table(last)
            {
                cut_at(index(last) + length);
            }
        } else if let Some(start) = references.iter().find(|it| self.follows_short_table(it)) {
            cut_at(index(start));
        } else if !follows_string(&stretch.bytes[..text.start]) {
            let junk = match references.first() {
                Some(first) if is_junk(stretch, run.encoding, text.start..index(first)) => {
                    index(first) - text.start
                }
                _ if self.is_traced() && run.encoding == TextEncoding::Utf8 => {
                    self.unreferenced_junk(&string, &stretch.bytes[text.clone()])
                }
                _ => 0,
            };
            cut_at(text.start + junk);
        }
        cut_at(text.end);
    }

    /// Returns a span without the code at its ends, or `None` if all of it is code.
    fn without_code(&self, stretch: &Stretch, span: &Range<usize>) -> Option<Range<usize>> {
        if self.cpu.is_none() {
            return Some(span.clone());
        }
        let range = stretch.range(span);
        let data = self.classes.runs(range).filter(|&(_, class)| class != Class::Code);
        let data = data.map(|(part, _)| part).reduce(AddressRange::hull)?;
        let start = span.start + data.first().since(range.first());
        Some(start..start + data.size() as usize)
    }

    /// Tells whether the run holds strings that a length delimits, as Rust's are. A zero may follow
    /// the last of those by chance.
    fn has_counted_pieces(&self, range: AddressRange) -> bool {
        let end_of =
            |found: &Reference| found.target.offset(found.length.filter(|&it| it > 0)?.into());
        let is_piece = |found: &Reference| {
            let is_boundary =
                |end| end == range.last().plus(1) || !self.references.to(end).is_empty();
            end_of(found).is_some_and(is_boundary) || self.length_up_to_table(found).is_some()
        };
        // Neighbouring cells of a table point to neighbouring pieces, and hardly to tails of one text.
        let follows =
            |pair: &[Reference]| pair[1].is_in_table() && pair[1].at == pair[0].at.plus(4);
        let mut triples = self.references.within(range).windows(3);
        (self.is_32_bit() && triples.any(|cells| cells.windows(2).all(follows)))
            || self.references.within(range).iter().any(|found| {
                let Some(end) = end_of(found).filter(|&end| range.contains(end)) else {
                    return false;
                };
                // What follows must be another piece or a table, or the length may be any number.
                self.references.to(end).iter().any(is_piece)
                    || self.length_up_to_table(found).is_some()
            })
    }

    /// Returns the length that goes with a reference, if a table of addresses starts where that
    /// length ends. The first bytes of an address are often printable.
    fn length_up_to_table(&self, reference: &Reference) -> Option<usize> {
        let length = reference.length.filter(|&length| length > 0)?;
        let end = reference.target.offset(length.into())?;
        let mut there = self.references.made_in(AddressRange::single(end));
        let is_table = there.any(|found| found.form == Form::Word && found.rule.is_believed());
        is_table.then_some(length as usize)
    }

    /// Tells whether a reference leads to the byte after a table of 16-bit addresses. Every byte of
    /// such a table may be printable.
    fn follows_short_table(&self, reference: &Reference) -> bool {
        let is_believed = |found: &Reference| found.rule.is_believed();
        let Some(last) = reference.target.offset(-2) else { return false };
        let mut before = self.references.made_in(AddressRange::single(last));
        !self.is_32_bit()
            && is_believed(reference)
            && before.any(|found| found.form == Form::Word && is_believed(found))
    }

    /// Counts the bytes in front of the text, in a string whose start is not referred to.
    fn unreferenced_junk(&self, string: &FoundString, bytes: &[u8]) -> usize {
        if usize::from(bytes[0]) == bytes.len() - 1 && !bytes[0].is_ascii_graphic() {
            // A length byte of 9, 10, 13 or 32 reads as white space.
            return 1;
        }
        // The addresses of RAM and of peripherals start with 20 and 40, which read as ' ' and '@'.
        let to_word = string.range.first().0.wrapping_neg() as usize % 4;
        let ends_address = to_word > 0 && matches!(bytes.get(to_word - 1), Some(b' ' | b'@'));
        if self.is_32_bit() && ends_address && score(&bytes[..to_word]) <= 0 { to_word } else { 0 }
    }
}

fn is_between_characters(stretch: &Stretch, run: &TextRun, at: usize) -> bool {
    match run.encoding {
        TextEncoding::Utf8 => !is_continuation(stretch.bytes[at]),
        _ => (at - run.span.start).is_multiple_of(2),
    }
}

/// Tells whether a few bytes in front of a referenced address are too unlike words to be text.
fn is_junk(stretch: &Stretch, encoding: TextEncoding, span: Range<usize>) -> bool {
    let prefix = encoding.decode(&stretch.bytes[span.clone()]);
    // An optimised loop refers to the second character of its text.
    let starts_word = prefix.len() == 1
        && prefix[0].is_ascii_uppercase()
        && stretch.bytes[span.end].is_ascii_lowercase()
        && !stretch.address(span.end).0.is_multiple_of(4)
        && score(&stretch.bytes[span.start..=span.end]) > 0;
    let is_wordy = prefix.len() >= 3 && prefix.ends_with(b" ") && score(&prefix) > 0
        || prefix.windows(3).any(|letters| letters.iter().all(u8::is_ascii_lowercase));
    prefix.len() <= LONGEST_JUNK && !is_wordy && !starts_word
}

/// Tells whether `before` ends with text, a terminator and at most a word of padding, as each
/// string in a compiler's pool of literals does.
pub(super) fn follows_string(before: &[u8]) -> bool {
    let zeros = before.iter().rev().take(5).take_while(|&&byte| byte == 0).count();
    let text = &before[..before.len() - zeros];
    (1..=4).contains(&zeros)
        && text.last_chunk::<4>().is_some_and(|end| end.iter().all(|&byte| is_ascii_text(byte)))
}
