//! Decides where the strings in a run of printable bytes start and end, and whether each is text.

use std::ops::Range;

use super::encoding::{USB_STRING_TYPE, is_continuation};
use super::layout::Stretch;
use super::scan::{TextRun, is_ascii_text, is_mostly_western, usb_len};
use super::score::{best_start, score};
use super::{FoundString, TextEncoding, TextLayout};
use crate::memory::{AddressRange, Memory};
use crate::program::classes::{Class, Classes};
use crate::program::references::References;
use crate::program::target::Cpu;

/// The score that makes a string likely among the data of a traced program.
const LIKELY_IN_DATA: i32 = 9;
/// The score that makes a string likely where code cannot be told from data.
const LIKELY_UNTRACED: i32 = 15;
/// The score at which text outweighs the finding that its bytes are code.
const LIKELY_IN_CODE: i32 = 40;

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
    /// Tells whether nearly all code and references are known.
    fn is_traced(&self) -> bool {
        matches!(self.cpu, Some(Cpu::Thumb | Cpu::Avr | Cpu::Riscv32 | Cpu::I8051))
    }

    fn is_code(&self, range: AddressRange) -> bool {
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
        let mut cuts = match stretch.layout {
            _ if run.encoding == TextEncoding::Usb => Vec::new(),
            TextLayout::Plain => self.cuts(stretch, run),
            TextLayout::Packed14 => {
                // Such text starts with a word, and the code before it is often printable.
                let first = start.next_multiple_of(2).min(end);
                vec![first + best_start(&stretch.bytes[first..end], 2)]
            }
            _ => Vec::new(),
        };
        cuts.retain(|&cut| cut < end && is_between_characters(stretch, run, cut));
        for cut in cuts {
            if cut > start {
                visit(start..cut);
                start = cut;
            }
        }
        visit(start..end);
    }

    /// Returns the places in a plain run where a new string starts, in order.
    fn cuts(&self, stretch: &Stretch, run: &TextRun) -> Vec<usize> {
        let mut cuts = Vec::new();
        let mut text = run.span.clone();
        let range = stretch.range(&run.span);
        if self.is_code(range) {
            let data = self.classes.runs(range).filter(|&(_, class)| class != Class::Code);
            let Some(data) = data.map(|(part, _)| part).reduce(AddressRange::hull) else {
                return cuts;
            };
            text.start += data.first().since(range.first());
            text.end -= range.last().since(data.last());
            cuts.push(text.start);
        }
        let range = stretch.range(&text);
        let references = self.references.within(range);
        let mut targets = references.iter().map(|it| text.start + it.target.since(range.first()));
        let is_terminated = FoundString::new(stretch, &text, run.encoding).is_terminated;
        if self.is_traced() && (!is_terminated || self.has_counted_pieces(range)) {
            cuts.extend(targets);
        } else if let Some(first) = targets.next() {
            let prefix = run.encoding.decode(&stretch.bytes[text.start..first]);
            if is_junk(&prefix) && !follows_string(&stretch.bytes[..text.start]) {
                cuts.push(first);
            }
        }
        cuts.push(text.end);
        cuts
    }

    /// Tells whether the run holds strings that a length delimits, as Rust's are. A zero may follow
    /// the last of those by chance.
    fn has_counted_pieces(&self, range: AddressRange) -> bool {
        self.references.within(range).iter().any(|found| {
            let end = found.length.and_then(|length| found.target.offset(length.into()));
            // The next piece must come with a length too, or the first may be any number.
            end.filter(|&end| end > found.target && range.contains(end))
                .is_some_and(|end| self.references.to(end).iter().any(|next| next.length.is_some()))
        })
    }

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
            TextEncoding::Utf8 => score(bytes),
            // Text that has a zero after each letter is rarely there by chance.
            TextEncoding::Utf16 => score(&string.encoding.decode(bytes)) + 3,
            TextEncoding::Usb => {
                return is_mostly_western(bytes) || !is_code && is_among_descriptors(stretch, span);
            }
        };
        if is_code {
            return points >= LIKELY_IN_CODE && points >= span.len() as i32;
        }
        let is_referenced = || is_plain && !self.references.to(string.start()).is_empty();
        let characters = string.encoding.count_characters(bytes) as i32;
        if self.is_traced() && string.is_terminated && points > -2 * characters && is_referenced() {
            return true;
        }
        let before = &stretch.bytes[..span.start];
        let mut bonus = if string.is_terminated { 3 } else { 0 };
        if string.is_terminated && follows_string(before) {
            bonus += 7;
        } else if before.last().is_none_or(|&byte| byte == 0) {
            bonus += 2;
        }
        let needed = match string.layout {
            TextLayout::Retlw14 | TextLayout::Retlw18 | TextLayout::LowByte => 0,
            TextLayout::Packed14 => LIKELY_UNTRACED + 3,
            _ if self.is_traced() && is_referenced() => 0,
            _ if self.is_traced() => LIKELY_IN_DATA,
            _ => LIKELY_UNTRACED,
        };
        // A long table must not get there by a point here and there.
        points + bonus >= needed.max(characters.min(4096) / 3)
    }
}

fn is_between_characters(stretch: &Stretch, run: &TextRun, at: usize) -> bool {
    match run.encoding {
        TextEncoding::Utf8 => !is_continuation(stretch.bytes[at]),
        _ => (at - run.span.start).is_multiple_of(2),
    }
}

/// Tells whether a few bytes in front of a referenced address are too unlike words to be text.
fn is_junk(prefix: &[u8]) -> bool {
    let is_wordy = prefix.len() >= 3 && prefix.ends_with(b" ")
        || prefix.windows(3).any(|letters| letters.iter().all(u8::is_ascii_lowercase));
    prefix.len() <= LONGEST_JUNK && !is_wordy
}

/// Tells whether `before` ends with text, a terminator and at most a word of padding, as each
/// string in a compiler's pool of literals does.
fn follows_string(before: &[u8]) -> bool {
    let zeros = before.iter().rev().take(5).take_while(|&&byte| byte == 0).count();
    let text = &before[..before.len() - zeros];
    (1..=4).contains(&zeros)
        && text.last_chunk::<4>().is_some_and(|end| end.iter().all(|&byte| is_ascii_text(byte)))
}

/// Tells whether the list of languages or a descriptor in Latin letters stands nearby.
fn is_among_descriptors(stretch: &Stretch, span: &Range<usize>) -> bool {
    const NEARBY: usize = 256;
    (span.start.saturating_sub(NEARBY)..stretch.bytes.len().min(span.end + NEARBY)).any(|at| {
        let rest = &stretch.bytes[at..];
        matches!(rest, [4, USB_STRING_TYPE, _, 4 | 8, ..])
            || usb_len(rest).is_some_and(|len| is_mostly_western(&rest[2..2 + len]))
    })
}
