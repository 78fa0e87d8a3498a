//! Rust's format templates. A template is a row of parts that a zero ends. A part is a piece of text
//! after its length, or a placeholder. The source of `core::fmt` describes the bytes.

use std::ops::Range;

/// A length of 16 bits follows this byte. A smaller byte is itself a length.
const LONG_PIECE: u8 = 0x80;
const PLACEHOLDER: u8 = 0xC0;
/// The low bits of a placeholder say which fields follow it. These are their sizes.
const FIELD_SIZES: [usize; 4] = [4, 2, 2, 2];

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Part {
    pub span: Range<usize>,
    /// The text of a piece. A placeholder has none.
    pub text: Option<Range<usize>>,
}

/// Yields the parts at the front of `bytes`.
fn parts(bytes: &[u8]) -> impl Iterator<Item = Part> {
    let mut next = 0;
    std::iter::from_fn(move || {
        let start = next;
        let (header, length) = match *bytes.get(start..)? {
            [length @ 1..LONG_PIECE, ..] => (1, Some(usize::from(length))),
            [LONG_PIECE, low, high, ..] => (3, Some(u16::from_le_bytes([low, high]).into())),
            [flags @ PLACEHOLDER..=u8::MAX, ..] => {
                let fields = (0..).zip(FIELD_SIZES).filter(|(bit, _)| flags >> bit & 1 == 1);
                (1 + fields.map(|(_, size)| size).sum::<usize>(), None)
            }
            _ => return None,
        };
        next = start + header + length.unwrap_or(0);
        let text = length.map(|_| start + header..next);
        str::from_utf8(bytes.get(start + header..next)?).ok()?;
        Some(Part { span: start..next, text })
    })
}

/// Returns the parts of the template at the front of `bytes`, if there is one.
pub fn parse(bytes: &[u8]) -> Option<Vec<Part>> {
    let parts: Vec<Part> = parts(bytes).collect();
    let is_ended = bytes.get(parts.last()?.span.end) == Some(&0);
    // The compiler joins neighbouring pieces, and makes no template of text alone.
    let is_split = parts.windows(2).any(|pair| pair.iter().all(|it| it.text.is_some()));
    (is_ended && !is_split && parts.iter().any(|it| it.text.is_none())).then_some(parts)
}

/// Returns the part that holds `text`, or `None` if no part can.
pub fn piece(text: &[u8]) -> Option<Vec<u8>> {
    str::from_utf8(text).ok()?;
    let header = match u16::try_from(text.len()).ok()?.to_le_bytes() {
        [0, 0] => Vec::new(),
        [length @ ..LONG_PIECE, 0] => vec![length],
        [low, high] => vec![LONG_PIECE, low, high],
    };
    Some([&header, text].concat())
}

/// Returns a template's text, with `{}` for each placeholder.
pub fn text(bytes: &[u8]) -> Vec<u8> {
    parts(bytes)
        .flat_map(|part| part.text.map_or(&b"{}"[..], |text| &bytes[text]))
        .copied()
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_template_reads_as_its_source() {
        let bytes = b"\x03at \xC3\x20\0\0\x69\x08\0\x01\n\0";
        assert_eq!(parse(bytes).unwrap()[2].text, Some(12..13));
        assert_eq!(text(bytes), b"at {}\n");
    }

    #[test]
    fn counted_text_without_a_placeholder_or_an_end_is_no_template() {
        for bytes in [&b"\x02hi\0"[..], b"\x02hi\xC0", b"\x01a\x01b\xC0\0", b"\x09hi\xC0\0", b""] {
            assert_eq!(parse(bytes), None);
        }
    }

    #[test]
    fn the_header_of_a_piece_grows_with_it() {
        assert_eq!(piece(b"").unwrap(), b"");
        assert_eq!(piece(&[b'a'; 127]).unwrap()[..2], [127, b'a']);
        assert_eq!(piece(&[b'a'; 128]).unwrap()[..4], [0x80, 128, 0, b'a']);
        assert_eq!(piece(b"\xFF"), None);
    }
}
