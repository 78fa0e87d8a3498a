//! Finds given text, and the whole string around it.

use std::ops::Range;

use super::recognise::{FEWEST_WIDE, character_len, is_wide_text, narrow_run, units, usb_text};
use super::{FoundString, LONGEST_USB_TEXT, TextEncoding, USB_HEADER};
use crate::base::progress::{Cancelled, Meter};
use crate::memory::{Address, AddressRange, Memory, Region};

/// A place where some text occurs, and the whole string around it.
#[derive(Clone, Copy)]
pub struct Occurrence {
    pub range: AddressRange,
    pub string: FoundString,
}

/// Where `text`, which is not empty, occurs in any of the encodings; in address order.
pub fn occurrences(memory: &Memory, text: &[u8]) -> Result<Vec<Occurrence>, Cancelled> {
    let mut found: Vec<Occurrence> = Vec::new();
    let mut meter = Meter::new("Finding strings", 0);
    for encoding in [TextEncoding::Utf8, TextEncoding::Utf16] {
        let Some(needle) = encoding.encode(text) else { continue };
        let finder = memchr::memmem::Finder::new(&needle);
        for region in memory.regions() {
            let mut previous: Option<FoundString> = None;
            for at in finder.find_iter(region.bytes()) {
                let range = AddressRange::clamped(region.first().plus(at), needle.len());
                let string = previous
                    .filter(|string| string.range.intersect(range) == Some(range))
                    .or_else(|| around(region, range, encoding));
                found.extend(string.map(|string| Occurrence { range, string }));
                previous = string;
                meter.advance(16)?;
            }
        }
    }
    // One letter of UTF-16 is also found as UTF-8; the wider reading is the right one.
    found.sort_by_key(|found| (found.range.first(), std::cmp::Reverse(found.string.len())));
    found.dedup_by_key(|found| found.range.first());
    Ok(found)
}

/// The occurrence of `text` that starts at `first`.
pub fn occurrence_at(memory: &Memory, text: &[u8], first: Address) -> Option<Occurrence> {
    let region = memory.region_at(first)?;
    [TextEncoding::Utf16, TextEncoding::Utf8].into_iter().find_map(|encoding| {
        let needle =
            encoding.encode(text).filter(|needle| memory.bytes_from(first).starts_with(needle))?;
        let range = AddressRange::clamped(first, needle.len());
        Some(Occurrence { range, string: around(region, range, encoding)? })
    })
}

fn around(region: &Region, range: AddressRange, encoding: TextEncoding) -> Option<FoundString> {
    let span = range.first().since(region.first())..range.last().since(region.first()) + 1;
    if encoding == TextEncoding::Utf8 {
        Some(narrow_around(region, span))
    } else {
        wide_around(region, span)
    }
}

fn narrow_around(region: &Region, Range { mut start, end }: Range<usize>) -> FoundString {
    let bytes = region.bytes();
    while let Some(len) =
        (1..=start.min(4)).find(|&len| character_len(&bytes[start - len..]) == len)
    {
        start -= len;
    }
    FoundString::new(region, start..end + narrow_run(&bytes[end..]).0, TextEncoding::Utf8)
}

fn wide_around(region: &Region, Range { mut start, mut end }: Range<usize>) -> Option<FoundString> {
    let bytes = region.bytes();
    let starts = (start.saturating_sub(LONGEST_USB_TEXT).max(USB_HEADER)..=start).rev().step_by(2);
    let mut descriptors =
        starts.filter_map(|text| Some(text..text + usb_text(&bytes[text - USB_HEADER..])?));
    if let Some(span) = descriptors.find(|span| span.end >= end) {
        return Some(FoundString::new(region, span, TextEncoding::Usb));
    }
    while start >= 2 && units(&bytes[start - 2..start]).all(is_wide_text) {
        start -= 2;
    }
    end += units(&bytes[end..]).take_while(|&unit| is_wide_text(unit)).count() * 2;
    (end - start >= FEWEST_WIDE * 2)
        .then(|| FoundString::new(region, start..end, TextEncoding::Utf16))
}
