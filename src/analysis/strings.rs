//! Finds text in memory: UTF-8 (and so ASCII), UTF-16LE, and USB string descriptors.

use std::ops::Range;

use super::references::References;
use crate::base::printable;
use crate::base::progress::{Cancelled, Meter};
use crate::memory::{Address, AddressRange, Memory, Region};

pub const USUAL_MINIMUM: usize = 4;

/// A descriptor's length byte and type byte.
pub const USB_HEADER: usize = 2;
pub const USB_STRING_TYPE: u8 = 3;
pub const LONGEST_USB_TEXT: usize = 252;

/// Fewer UTF-16 characters than this are more likely small numbers.
const FEWEST_WIDE: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TextEncoding {
    Utf8,
    Utf16,
    /// UTF-16LE behind a length byte and a type byte.
    Usb,
}

impl TextEncoding {
    pub fn name(self) -> &'static str {
        match self {
            TextEncoding::Utf8 => "utf-8",
            TextEncoding::Utf16 => "utf-16le",
            TextEncoding::Usb => "usb",
        }
    }

    /// The size of a NUL or a space.
    pub fn unit(self) -> usize {
        if self == TextEncoding::Utf8 { 1 } else { 2 }
    }

    /// `None` if UTF-16 is wanted and `text` is not UTF-8.
    pub fn encode(self, text: &[u8]) -> Option<Vec<u8>> {
        match self {
            TextEncoding::Utf8 => Some(text.to_vec()),
            _ => {
                Some(str::from_utf8(text).ok()?.encode_utf16().flat_map(u16::to_le_bytes).collect())
            }
        }
    }

    pub fn decode(self, bytes: &[u8]) -> Vec<u8> {
        match self {
            TextEncoding::Utf8 => bytes.to_vec(),
            _ => String::from_utf16_lossy(&units(bytes).collect::<Vec<_>>()).into_bytes(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FoundString {
    /// The text alone: no terminator and no header.
    pub range: AddressRange,
    pub encoding: TextEncoding,
    pub is_terminated: bool,
}

impl FoundString {
    fn new(region: &Region, span: Range<usize>, encoding: TextEncoding) -> FoundString {
        let is_terminated = region.bytes()[span.end..].starts_with(&[0; 2][..encoding.unit()]);
        FoundString {
            range: AddressRange::clamped(region.first().plus(span.start), span.len()),
            encoding,
            is_terminated,
        }
    }

    pub fn len(&self) -> usize {
        self.range.size() as usize
    }

    /// What a pointer to the string holds.
    pub fn anchor(&self) -> Address {
        Address(
            self.range.first().0
                - if self.encoding == TextEncoding::Usb { USB_HEADER as u32 } else { 0 },
        )
    }

    pub fn bytes<'a>(&self, memory: &'a Memory) -> &'a [u8] {
        memory.slice(self.range).unwrap_or_default()
    }

    pub fn text(&self, memory: &Memory) -> Vec<u8> {
        self.encoding.decode(self.bytes(memory))
    }

    pub fn starting_at(self, first: Address) -> FoundString {
        FoundString { range: AddressRange::spanning(first, self.range.last()), ..self }
    }

    /// Drops printable code bytes from the front: a few that nothing points at and that do not
    /// read as words, before an address that something does point at.
    pub fn trimmed(self, memory: &Memory, references: &References) -> FoundString {
        let Some(first) =
            references.within(self.range).first().filter(|_| self.encoding != TextEncoding::Usb)
        else {
            return self;
        };
        let skipped = first.target.since(self.range.first());
        let prefix = self.encoding.decode(&self.bytes(memory)[..skipped]);
        let is_wordy = prefix.len() >= 3 && prefix.ends_with(b" ")
            || prefix.windows(3).any(|letters| letters.iter().all(u8::is_ascii_lowercase));
        let splits_character =
            skipped % self.encoding.unit() != 0 || str::from_utf8(&prefix).is_err();
        if prefix.len() > 8 || is_wordy || splits_character {
            self
        } else {
            self.starting_at(first.target)
        }
    }
}

fn units(bytes: &[u8]) -> impl Iterator<Item = u16> + Clone {
    bytes.as_chunks::<2>().0.iter().map(|&unit| u16::from_le_bytes(unit))
}

/// The length of the UTF-8 character of text that `bytes` starts with; 0 if there is none.
#[inline]
fn character_len(bytes: &[u8]) -> usize {
    let len = match bytes {
        [b' '..=b'~' | b'\t' | b'\n' | b'\r', ..] | [0x1B, b'[', ..] => return 1,
        [0xC2..=0xDF, 0x80..=0xBF, ..] => 2,
        [0xE0..=0xEF, 0x80..=0xBF, _, ..] => 3,
        [0xF0, 0x9F, _, _, ..] => 4,
        _ => return 0,
    };
    match str::from_utf8(&bytes[..len]).ok().and_then(|text| text.chars().next()) {
        // Any two bytes of code have a fair chance of being UTF-8, so the rare scripts are left out.
        Some(
            '\u{180}'..='\u{217}'
            | '\u{21C}'..='\u{385}'
            | '\u{500}'..='\u{5CF}'
            | '\u{700}'..='\u{7FF}'
            | '\u{E000}'..='\u{F8FF}',
        )
        | None => 0,
        Some(character) => len * usize::from(!printable::is_control(character)),
    }
}

/// The bytes and the characters of the UTF-8 text that `bytes` starts with.
#[inline]
fn narrow_run(bytes: &[u8]) -> (usize, usize) {
    let (mut len, mut characters) = (0, 0);
    while let step @ 1.. = character_len(&bytes[len..]) {
        (len, characters) = (len + step, characters + 1);
    }
    (len, characters)
}

fn is_letter(unit: u16) -> bool {
    matches!(unit, 0x30..=0x39 | 0x41..=0x5A | 0x61..=0x7A | 0x391..=0x3C9 | 0x400..=0x45F)
}

fn is_wide_text(unit: u16) -> bool {
    is_letter(unit)
        || matches!(unit, 9 | 10 | 13 | 0x20..=0x7E | 0xA0..=0x17F | 0x2013 | 0x2014 | 0x2018..=0x201E | 0x20AC | 0x2122)
}

/// The length of the UTF-16 text that `bytes` starts with, if it starts like words.
#[inline]
fn wide_run(bytes: &[u8]) -> Option<usize> {
    // A 1 for a high byte is far more often a number before the string than its first letter.
    if !matches!(bytes, [_, 0 | 3 | 4 | 0x20, ..]) {
        return None;
    }
    let text = units(bytes).take_while(|&unit| is_wide_text(unit));
    let sample = text.clone().take(16);
    let count = sample.clone().count();
    (count >= FEWEST_WIDE && sample.filter(|&unit| is_letter(unit)).count() * 2 >= count)
        .then(|| text.count() * 2)
}

/// The length of the text in the USB string descriptor that `bytes` starts with.
#[inline]
fn usb_text(bytes: &[u8]) -> Option<usize> {
    let &[len @ 6..=255, USB_STRING_TYPE, ..] = bytes else { return None };
    let text = units(bytes.get(USB_HEADER..len.into()).filter(|_| len % 2 == 0)?);
    let is_text = text.clone().all(|unit| (0x20..0xFFF0).contains(&unit))
        && text.clone().filter(|&unit| is_wide_text(unit)).count() * 2 > text.count();
    is_text.then_some(usize::from(len) - USB_HEADER)
}

/// Each string from `from` on, with its number of characters.
fn scan(bytes: &[u8], from: usize) -> impl Iterator<Item = (Range<usize>, TextEncoding, usize)> {
    let mut next = from;
    std::iter::from_fn(move || {
        while next < bytes.len() {
            let (at, rest) = (next, &bytes[next..]);
            let (span, encoding, characters) = if let Some(len) = usb_text(rest) {
                (at + USB_HEADER..at + USB_HEADER + len, TextEncoding::Usb, len / 2)
            } else if let Some(len) = wide_run(rest) {
                (at..at + len, TextEncoding::Utf16, len / 2)
            } else {
                let (len, characters) = narrow_run(rest);
                // A stray printable byte must not take the start of what follows it.
                let is_stray = (2..USUAL_MINIMUM).contains(&len)
                    && (usb_text(&rest[len - 1..]).is_some()
                        || wide_run(&rest[len - 1..]).is_some());
                (
                    at..at + len - usize::from(is_stray),
                    TextEncoding::Utf8,
                    characters - usize::from(is_stray),
                )
            };
            next = span.end.max(at + 1);
            if !span.is_empty() {
                return Some((span, encoding, characters));
            }
        }
        None
    })
}

/// Every string of at least `minimum` characters.
pub fn all(
    memory: &Memory,
    references: &References,
    minimum: usize,
) -> Result<Vec<FoundString>, Cancelled> {
    let mut found = Vec::new();
    let mut meter = Meter::new("Finding strings", memory.size());
    for region in memory.regions() {
        let mut done = 0;
        for (span, encoding, characters) in scan(region.bytes(), 0) {
            meter.advance(span.end - std::mem::replace(&mut done, span.end))?;
            if characters >= minimum {
                found.push(FoundString::new(region, span, encoding).trimmed(memory, references));
            }
        }
    }
    Ok(found)
}

/// The string that `address` is in or is the terminator of, seen no further than `reach` each way.
pub fn at(memory: &Memory, address: Address, reach: usize) -> Option<FoundString> {
    let region = memory.region_at(address)?;
    let index = address.since(region.first());
    let bytes = &region.bytes()[..region.bytes().len().min(index.saturating_add(reach))];
    let mut lead = LONGEST_USB_TEXT + 8;
    loop {
        let from = index.saturating_sub(lead.min(reach));
        let holds = |span: &Range<usize>, encoding: TextEncoding| {
            index < span.end || index < span.end + encoding.unit() && bytes[index] == 0
        };
        let nearby = &bytes[..bytes.len().min(index + lead)];
        let (span, encoding, _) =
            scan(nearby, from).find(|(span, encoding, _)| holds(span, *encoding))?;
        if span.start > index + if encoding == TextEncoding::Usb { USB_HEADER } else { 0 } {
            return None;
        }
        let is_cut = from > 0 && span.start < from + 4
            || nearby.len() < bytes.len() && span.end + 4 > nearby.len();
        if !is_cut || lead >= reach {
            return Some(FoundString::new(region, span, encoding));
        }
        lead *= 4;
    }
}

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
