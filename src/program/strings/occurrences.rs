//! Finds given text, and the whole string around a place.

use std::ops::Range;

use super::list::keep_best_readings;
use super::{Clues, FoundString, Strings};
use crate::base::progress::{Cancelled, Meter};
use crate::memory::{Address, AddressRange, Memory};
use crate::program::cpu;
use crate::program::text::encoding::units;
use crate::program::text::layout::Stretch;
use crate::program::text::scan::{
    FEWEST_WIDE, TextRun, character_len, is_wide_text, narrow_len, scan, usb_len,
};
use crate::program::text::{LONGEST_USB_TEXT, TextEncoding, TextLayout, USB_HEADER, USUAL_MINIMUM};

/// A place where some text occurs, and the whole string around it.
#[derive(Clone, Copy)]
pub struct Occurrence {
    pub range: AddressRange,
    pub string: FoundString,
}

/// Finds `text`, which must not be empty, in every layout and encoding. The result is in address
/// order.
pub fn occurrences(clues: &Clues, text: &[u8]) -> Result<Vec<Occurrence>, Cancelled> {
    let mut found: Vec<Occurrence> = Vec::new();
    let mut meter = Meter::new("Finding strings", 0);
    for region in clues.memory.regions() {
        let layouts = cpu::text_layouts(clues.cpu).iter();
        for stretch in layouts.flat_map(|layout| layout.stretches(region)) {
            for encoding in [TextEncoding::Utf8, TextEncoding::Utf16] {
                let Some(needle) = encoding.encode(text) else { continue };
                let mut previous: Option<FoundString> = None;
                for at in memchr::memmem::find_iter(&stretch.bytes, &needle) {
                    let span = at..at + needle.len();
                    let range = stretch.range(&span);
                    if previous.is_none_or(|string| string.range.last() < range.last()) {
                        previous = around(clues, &stretch, span, encoding);
                    }
                    found.extend(previous.map(|string| Occurrence { range, string }));
                    meter.advance(16)?;
                }
            }
        }
    }
    // One letter of UTF-16 is also found as UTF-8, and the same words can fit several layouts.
    keep_best_readings(&mut found, |found| (found.range, found.string));
    Ok(found)
}

/// Returns the occurrence of `text` that starts at `first`.
pub fn occurrence_at(clues: &Clues, text: &[u8], first: Address) -> Option<Occurrence> {
    let mut found = Vec::new();
    for (stretch, at) in stretches_at(clues, first) {
        for encoding in [TextEncoding::Utf8, TextEncoding::Utf16] {
            let Some(needle) = encoding.encode(text) else { continue };
            if stretch.bytes[at..].starts_with(&needle) {
                let span = at..at + needle.len();
                let range = stretch.range(&span);
                let string = around(clues, &stretch, span, encoding);
                found.extend(string.map(|string| Occurrence { range, string }));
            }
        }
    }
    found.into_iter().max_by_key(|found| found.string.rank())
}

/// Returns the string to edit at `address`: a listed one, or else one that is too short to be
/// listed and ends in a NUL or is referred to.
pub fn string_at(clues: &Clues, listed: &Strings, address: Address) -> Option<FoundString> {
    if let Some(&string) = listed.at(address) {
        return Some(string);
    }
    let stretches = stretches_at(clues, address);
    let short = stretches.iter().filter_map(|(stretch, at)| {
        let at = if stretch.bytes[*at] == 0 { at.checked_sub(1)? } else { *at };
        let starts = at.saturating_sub(3)..=at;
        let mut characters = starts.map(|at| at..at + character_len(&stretch.bytes[at..]));
        around(clues, stretch, characters.find(|span| span.end > at)?, TextEncoding::Utf8)
    });
    short
        .filter(|string| string.layout != TextLayout::Packed14)
        .filter(|string| string.is_terminated || !clues.references.to(string.start()).is_empty())
        .max_by_key(FoundString::rank)
}

/// Returns the plain string at `address`, looking no further than `reach` bytes each way. This
/// needs no analysis, and so cannot tell where code ends and the text starts.
pub fn at(memory: &Memory, address: Address, reach: usize) -> Option<FoundString> {
    let stretch = TextLayout::Plain.stretches(memory.region_at(address)?).pop()?;
    let index = stretch.index(address)?;
    let from = index.saturating_sub(reach);
    let nearby = &stretch.bytes[from..stretch.bytes.len().min(index.saturating_add(reach))];
    let strings = scan(nearby, USUAL_MINIMUM).map(|TextRun { span, encoding }| {
        FoundString::new(&stretch, &(from + span.start..from + span.end), encoding)
    });
    strings.take_while(|it| it.start() <= address).find(|it| it.extent().contains(address))
}

/// Returns, for each layout, the stretch that holds `address` and the index of its slot.
fn stretches_at<'a>(clues: &Clues<'a>, address: Address) -> Vec<(Stretch<'a>, usize)> {
    let Some(region) = clues.memory.region_at(address) else { return Vec::new() };
    let stretches = cpu::text_layouts(clues.cpu).iter().flat_map(|it| it.stretches(region));
    stretches.filter_map(|stretch| stretch.index(address).map(|at| (stretch, at))).collect()
}

/// Returns the string that holds `span`. If the span takes in several, they count as one.
fn around(
    clues: &Clues,
    stretch: &Stretch,
    span: Range<usize>,
    encoding: TextEncoding,
) -> Option<FoundString> {
    let run = if encoding == TextEncoding::Utf8 {
        narrow_run_around(&stretch.bytes, span.clone())
    } else {
        wide_run_around(&stretch.bytes, span.clone())?
    };
    let mut whole = span.clone();
    clues.for_each_piece(stretch, &run, |piece| {
        if piece.start < span.end && span.start < piece.end {
            whole = whole.start.min(piece.start)..whole.end.max(piece.end);
        }
    });
    Some(clues.judged(stretch, &whole, run.encoding))
}

fn narrow_run_around(bytes: &[u8], Range { mut start, end }: Range<usize>) -> TextRun {
    while let Some(len) =
        (1..=start.min(4)).find(|&len| character_len(&bytes[start - len..]) == len)
    {
        start -= len;
    }
    TextRun { span: start..end + narrow_len(&bytes[end..]), encoding: TextEncoding::Utf8 }
}

fn wide_run_around(bytes: &[u8], Range { mut start, mut end }: Range<usize>) -> Option<TextRun> {
    let earliest = start.saturating_sub(LONGEST_USB_TEXT).max(USB_HEADER);
    for text in (earliest..=start).rev().step_by(2) {
        match usb_len(&bytes[text - USB_HEADER..]) {
            Some(len) if text + len >= end => {
                return Some(TextRun { span: text..text + len, encoding: TextEncoding::Usb });
            }
            _ => {}
        }
    }
    while start >= 2 && units(&bytes[start - 2..start]).all(is_wide_text) {
        start -= 2;
    }
    end += units(&bytes[end..]).take_while(|&unit| is_wide_text(unit)).count() * 2;
    let run = TextRun { span: start..end, encoding: TextEncoding::Utf16 };
    (run.span.len() >= FEWEST_WIDE * 2).then_some(run)
}
