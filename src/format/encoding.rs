//! Decodes a text file for reading, and encodes it again, byte for byte, for writing.
//!
//! In decoded text, ASCII characters are single bytes. UTF-16 becomes UTF-8. An unpaired surrogate
//! is stored in three bytes as if it were a character, so that nothing is lost.

use std::io::{self, Write};

use crate::memory::ByteOrder;

pub const UTF8_MARK: &[u8] = b"\xEF\xBB\xBF";

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct FileEncoding {
    /// The byte-order mark, if the file has one.
    pub mark: &'static [u8],
    pub utf16: Option<ByteOrder>,
    /// The half code unit at the end of a cut-off UTF-16 file.
    pub odd_byte: Option<u8>,
}

impl FileEncoding {
    /// Detects the encoding from the start of a file.
    pub fn detect(head: &[u8]) -> FileEncoding {
        let (mark, utf16): (&[u8], _) = match head {
            [0xEF, 0xBB, 0xBF, ..] => (UTF8_MARK, None),
            [0xFF, 0xFE, ..] => (b"\xFF\xFE", Some(ByteOrder::Little)),
            [0xFE, 0xFF, ..] => (b"\xFE\xFF", Some(ByteOrder::Big)),
            _ => (b"", unmarked_utf16(head)),
        };
        FileEncoding { mark, utf16, odd_byte: None }
    }

    /// Decodes a whole file.
    pub fn decode(file: &[u8]) -> (FileEncoding, Vec<u8>) {
        let mut encoding = FileEncoding::detect(file);
        let body = &file[encoding.mark.len()..];
        let Some(order) = encoding.utf16 else { return (encoding, body.to_vec()) };
        let (units, rest) = body.as_chunks::<2>();
        encoding.odd_byte = rest.first().copied();
        let mut text = Vec::with_capacity(units.len());
        for decoded in char::decode_utf16(units.iter().map(|unit| order.read(unit) as u16)) {
            match decoded.map_err(|error| error.unpaired_surrogate()) {
                Ok(character) => text.extend(character.encode_utf8(&mut [0; 4]).as_bytes()),
                Err(unit) => {
                    text.extend([0xED, 0x80 | (unit >> 6 & 63) as u8, 0x80 | (unit & 63) as u8])
                }
            }
        }
        (encoding, text)
    }

    /// Writes a file in this encoding. `produce` passes the decoded text, in blocks of whole
    /// lines, to the function that it is given.
    pub fn write(
        &self,
        out: &mut dyn Write,
        produce: impl FnOnce(&mut dyn FnMut(&[u8]) -> io::Result<()>) -> io::Result<()>,
    ) -> io::Result<()> {
        out.write_all(self.mark)?;
        produce(&mut |block| match self.utf16 {
            Some(order) => out.write_all(&encode_utf16(block, order)),
            None => out.write_all(block),
        })?;
        out.write_all(self.odd_byte.as_slice())
    }
}

/// Detects UTF-16 without a byte-order mark: ASCII text then has a zero in every other byte. Pairs
/// of zeros are skipped, because some files start with NUL padding.
fn unmarked_utf16(head: &[u8]) -> Option<ByteOrder> {
    let units =
        head[..head.len().min(4096)].as_chunks::<2>().0.iter().filter(|unit| **unit != [0, 0]);
    let total = units.clone().count();
    let mostly_zero =
        |side: usize| units.clone().filter(|unit| unit[side] == 0).count() * 4 > total * 3;
    match total {
        0..4 => None,
        _ if mostly_zero(1) => Some(ByteOrder::Little),
        _ if mostly_zero(0) => Some(ByteOrder::Big),
        _ => None,
    }
}

/// Turns decoded text back into UTF-16.
fn encode_utf16(mut text: &[u8], order: ByteOrder) -> Vec<u8> {
    let mut out = Vec::with_capacity(text.len() * 2);
    let mut push = |unit: u16| {
        out.extend(if order == ByteOrder::Big { unit.to_be_bytes() } else { unit.to_le_bytes() });
    };
    while let Some(chunk) = text.utf8_chunks().next() {
        for unit in chunk.valid().encode_utf16() {
            push(unit);
        }
        text = match &text[chunk.valid().len()..] {
            [0xED, high @ 0xA0..=0xBF, low @ 0x80..=0xBF, rest @ ..] => {
                push(0xD000 | u16::from(high & 63) << 6 | u16::from(low & 63));
                rest
            }
            [latin1, rest @ ..] => {
                push(u16::from(*latin1));
                rest
            }
            [] => break,
        };
    }
    out
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_file_is_encoded_back_to_the_same_bytes() {
        for (file, text) in [
            (&b"caf\xE9"[..], &b"caf\xE9"[..]),
            (b"\xEF\xBB\xBF:00", b":00"),
            (b"\xFF\xFE:\0\xE9\0", b":\xC3\xA9"),
            (b"\0:\0A\0B\0C", b":ABC"),
            // An unpaired surrogate, and half a code unit at the end.
            (b"\xFE\xFF\xD8\0\0x\x07", b"\xED\xA0\x80x"),
        ] {
            let (encoding, decoded) = FileEncoding::decode(file);
            assert_eq!(decoded, text);
            let mut encoded = Vec::new();
            encoding.write(&mut encoded, |write| write(&decoded)).unwrap();
            assert_eq!(encoded, file);
        }
    }
}
