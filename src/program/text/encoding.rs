//! How characters become bytes.

/// The size of a USB descriptor's length byte and type byte.
pub const USB_HEADER: usize = 2;
pub const USB_STRING_TYPE: u8 = 3;
/// The most bytes of text that a descriptor's length byte can count.
pub const LONGEST_USB_TEXT: usize = 252;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TextEncoding {
    /// UTF-8, which includes ASCII.
    Utf8,
    Utf16,
    /// A USB string descriptor: a length byte, a type byte, and then UTF-16LE.
    Usb,
    /// A Rust format template. Its pieces are listed as UTF-8, and it changes as a whole.
    Template,
}

impl TextEncoding {
    pub fn name(self) -> &'static str {
        match self {
            TextEncoding::Utf8 => "utf-8",
            TextEncoding::Utf16 => "utf-16le",
            TextEncoding::Usb => "usb",
            TextEncoding::Template => "template",
        }
    }

    /// Returns the size of a NUL or a space, in bytes.
    pub fn unit(self) -> usize {
        if matches!(self, TextEncoding::Utf8 | TextEncoding::Template) { 1 } else { 2 }
    }

    /// Returns the number of bytes that stand before the text and belong to it.
    pub fn header(self) -> usize {
        if self == TextEncoding::Usb { USB_HEADER } else { 0 }
    }

    /// Returns `None` if the encoding is UTF-16 and `text` is not valid UTF-8.
    pub fn encode(self, text: &[u8]) -> Option<Vec<u8>> {
        if self.unit() == 1 {
            return Some(text.to_vec());
        }
        let text = str::from_utf8(text).ok()?;
        Some(text.encode_utf16().flat_map(u16::to_le_bytes).collect())
    }

    /// Converts encoded bytes to UTF-8. Bytes that are already meant as UTF-8 pass unchecked.
    pub fn decode(self, bytes: &[u8]) -> Vec<u8> {
        if self == TextEncoding::Utf8 {
            return bytes.to_vec();
        } else if self == TextEncoding::Template {
            return super::template::text(bytes);
        }
        let characters = char::decode_utf16(units(bytes));
        let text: String = characters.map(|it| it.unwrap_or(char::REPLACEMENT_CHARACTER)).collect();
        text.into_bytes()
    }

    #[inline]
    pub fn count_characters(self, bytes: &[u8]) -> usize {
        if self.unit() == 1 {
            bytes.iter().filter(|&&byte| !is_continuation(byte)).count()
        } else {
            bytes.len() / 2
        }
    }
}

/// Tells whether a byte continues a UTF-8 character.
#[inline]
pub fn is_continuation(byte: u8) -> bool {
    byte & 0xC0 == 0x80
}

/// Reads `bytes` as UTF-16LE code units.
pub fn units(bytes: &[u8]) -> impl Iterator<Item = u16> + Clone {
    bytes.as_chunks::<2>().0.iter().map(|&unit| u16::from_le_bytes(unit))
}
