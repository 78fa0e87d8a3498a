//! Finds the strings in an image, with the help of its references.

mod boundaries;
mod likelihood;
mod list;
mod occurrences;
mod templates;

use std::borrow::Cow;
use std::ops::Range;

pub use boundaries::Clues;
pub use list::Strings;
pub use occurrences::{Occurrence, at, occurrence_at, occurrences, string_at};

use super::text::layout::Stretch;
use super::text::{TextEncoding, TextLayout, USB_HEADER};
use crate::memory::{Address, AddressRange, Memory};

/// Where a string is and how it is stored. The text itself stays in memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FoundString {
    /// From the first byte of text to the last, without a terminator or a header.
    pub range: AddressRange,
    pub encoding: TextEncoding,
    pub layout: TextLayout,
    /// Whether a NUL follows the text.
    pub is_terminated: bool,
    /// Whether this is probably text, and not code or a table that happens to be printable.
    pub is_likely: bool,
}

impl FoundString {
    fn new(stretch: &Stretch, span: &Range<usize>, encoding: TextEncoding) -> FoundString {
        FoundString {
            range: stretch.range(span),
            encoding,
            layout: stretch.layout,
            is_terminated: stretch.bytes[span.end..].starts_with(&[0; 2][..encoding.unit()]),
            is_likely: false,
        }
    }

    /// Returns the size of the encoded text in bytes, not counting opcodes or phantom bytes.
    pub fn len(&self) -> usize {
        self.offset_of(self.range.last()) + 1
    }

    /// Returns the address of the encoded byte at `offset`, which may lie past the end.
    pub fn address_of(&self, offset: usize) -> Address {
        self.layout.address(self.layout.slot(self.range.first()) + offset)
    }

    /// Returns the offset of the encoded byte at `address`, which must not lie before the text.
    pub fn offset_of(&self, address: Address) -> usize {
        self.layout.slot(address) - self.layout.slot(self.range.first())
    }

    /// Returns the address that a pointer to the string holds: that of its header, if it has one.
    pub fn start(&self) -> Address {
        self.layout.address(self.layout.slot(self.range.first()) - self.encoding.header())
    }

    /// Returns the addresses of the header, the text and the terminator together.
    pub fn extent(&self) -> AddressRange {
        let terminator = if self.has_terminator() { self.encoding.unit() } else { 0 };
        AddressRange::spanning(self.start(), self.address_of(self.len() + terminator - 1))
    }

    /// Tells whether a NUL marks the end. Zeros after a USB descriptor are no part of it.
    pub fn has_terminator(&self) -> bool {
        self.is_terminated && self.encoding != TextEncoding::Usb
    }

    /// Tells whether neither a NUL nor a header says where the text ends.
    pub fn is_open_ended(&self) -> bool {
        !self.is_terminated && self.encoding != TextEncoding::Usb
    }

    /// Tells whether this is a USB descriptor whose length byte counts a NUL after the text.
    pub fn counts_nul(&self, memory: &Memory) -> bool {
        let length_byte = || self.layout.byte_at(memory, self.start()).unwrap_or(0);
        self.encoding == TextEncoding::Usb && usize::from(length_byte()) > USB_HEADER + self.len()
    }

    /// Returns the encoded text.
    pub fn bytes<'a>(&self, memory: &'a Memory) -> Cow<'a, [u8]> {
        self.layout.read(memory, self.range.first(), self.len())
    }

    /// Returns the text as UTF-8.
    pub fn text(&self, memory: &Memory) -> Vec<u8> {
        self.encoding.decode(&self.bytes(memory))
    }

    /// Returns what goes before the text in a list, such as `[usb, retlw] `. It is empty for plain
    /// UTF-8.
    pub fn tag(&self) -> String {
        match (self.encoding, self.layout) {
            (TextEncoding::Utf8, TextLayout::Plain) => String::new(),
            (TextEncoding::Utf8, layout) => format!("[{}] ", layout.name()),
            (encoding, TextLayout::Plain) => format!("[{}] ", encoding.name()),
            (encoding, layout) => format!("[{}, {}] ", encoding.name(), layout.name()),
        }
    }
}
