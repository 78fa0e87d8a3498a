//! Finds text in memory: UTF-8 (and so ASCII), UTF-16LE, and USB string descriptors.

mod occurrences;
mod recognise;

use std::ops::Range;

pub use occurrences::{Occurrence, occurrence_at, occurrences};
use recognise::{scan, units};

use super::references::References;
use crate::base::progress::{Cancelled, Meter};
use crate::memory::{Address, AddressRange, Memory, Region};

pub const USUAL_MINIMUM: usize = 4;

/// A descriptor's length byte and type byte.
pub const USB_HEADER: usize = 2;
pub const USB_STRING_TYPE: u8 = 3;
pub const LONGEST_USB_TEXT: usize = 252;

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

    /// What goes before a string in a list. The usual encoding has none.
    pub fn tag(self) -> String {
        if self == TextEncoding::Utf8 { String::new() } else { format!("[{}] ", self.name()) }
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
