//! Quick tests of whether an address holds text. The strings themselves are found later, with the
//! help of the references.

use super::USB_STRING_TYPE;
use super::scan::is_ascii_text;

/// This many characters are text even if no terminator follows.
const ENOUGH_CHARACTERS: usize = 6;
/// No program that prints several messages has fewer bytes of code than this.
const SMALLEST_PROGRAM: usize = 64;
/// How many bytes the tracer looks at to tell text from code.
const WINDOW: usize = 16;
/// This many bytes of a window are lower-case letters or spaces in prose, and never in code.
const LETTERS_IN_SENTENCE: usize = 13;

/// Tells whether a byte is printable ASCII.
fn is_printable(byte: u8) -> bool {
    matches!(byte, b' '..=b'~')
}

/// Tells whether a byte is ASCII text, or starts a terminal's escape sequence.
pub fn is_character(byte: u8) -> bool {
    is_ascii_text(byte) || byte == 0x1B
}

/// Returns how many bytes at the front of `bytes` are UTF-8 text.
pub fn text_size(bytes: &[u8]) -> usize {
    let ascii = bytes.iter().take_while(|&&byte| is_character(byte)).count();
    if bytes.get(ascii).is_none_or(|&byte| byte < 0xC2) {
        return ascii;
    }
    let valid = bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid());
    valid.bytes().take_while(|&byte| byte >= 0x80 || is_character(byte)).count()
}

/// Tells whether `bytes` start with a string, with the tail of one, or with a USB string descriptor.
pub fn holds_text(bytes: &[u8]) -> bool {
    let size = text_size(&bytes[..bytes.len().min(ENOUGH_CHARACTERS + 3)]);
    let is_descriptor =
        matches!(bytes, [length @ 4..=0xFF, USB_STRING_TYPE, _, 0, ..] if length % 2 == 0);
    size >= ENOUGH_CHARACTERS || (size > 0 && bytes.get(size) == Some(&0)) || is_descriptor
}

/// Tells whether the first window of `bytes` is one or more strings, with their terminators.
pub fn fills_window(bytes: &[u8]) -> bool {
    let window = &bytes[..bytes.len().min(WINDOW)];
    let printable = window.iter().filter(|&&byte| is_ascii_text(byte)).count();
    let zeros = window.iter().filter(|&&byte| byte == 0).count();
    printable + zeros == window.len() && printable * 2 >= window.len()
}

/// Tells whether `bytes` start with a sentence, which no run of instructions looks like.
pub fn starts_sentence(bytes: &[u8]) -> bool {
    let is_letter = |byte: &&u8| byte.is_ascii_lowercase() || **byte == b' ';
    bytes.first_chunk::<WINDOW>().is_some_and(|window| {
        window.iter().all(|&byte| is_printable(byte))
            && window.iter().filter(is_letter).count() >= LETTERS_IN_SENTENCE
    })
}

/// Tells whether enough of `bytes` is neither text nor blank to be a program.
pub fn may_hold_code(bytes: &[u8]) -> bool {
    let mut others = bytes.iter().filter(|&&byte| !is_character(byte) && !matches!(byte, 0 | 0xFF));
    others.nth(SMALLEST_PROGRAM - 1).is_some()
}

/// Tells whether the `size` bytes at `offset` are part of a string, or its end and its padding.
pub fn lies_in_text(bytes: &[u8], offset: usize, size: usize) -> bool {
    let is_text = |bytes: &[u8]| bytes.iter().all(|&byte| is_character(byte));
    let (before, rest) = bytes.split_at(offset);
    let (word, after) = rest.split_at(size);
    let ends_text = word[0] != 0 && before.last_chunk::<3>().is_some_and(|before| is_text(before));
    let starts_text =
        word[size - 1] != 0 && after.first_chunk::<3>().is_some_and(|after| is_text(after));
    (ends_text || starts_text) && word.iter().all(|&byte| byte == 0 || is_character(byte))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn short_text_needs_a_terminator() {
        assert!(holds_text(b"on\0"));
        assert!(!holds_text(b"on\x01"));
        assert!(holds_text("Größe: zwei".as_bytes()));
        assert!(holds_text(b"\x06\x03O\0K\0"));
        assert!(!holds_text(b"\0text"));
    }

    #[test]
    fn the_end_of_a_string_is_no_word() {
        assert!(lies_in_text(b"Hello!\0\0", 4, 4));
        assert!(!lies_in_text(b"\x40\x21\0\0\x48\x21\0\0", 4, 4));
    }
}
