//! Tells text from other bytes.

use std::ops::Range;

use super::{TextEncoding, USB_HEADER, USB_STRING_TYPE, USUAL_MINIMUM};
use crate::base::printable;

/// Fewer UTF-16 characters than this are more likely small numbers.
pub const FEWEST_WIDE: usize = 3;

pub fn units(bytes: &[u8]) -> impl Iterator<Item = u16> + Clone {
    bytes.as_chunks::<2>().0.iter().map(|&unit| u16::from_le_bytes(unit))
}

/// The length of the UTF-8 character of text that `bytes` starts with; 0 if there is none.
#[inline]
pub fn character_len(bytes: &[u8]) -> usize {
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
pub fn narrow_run(bytes: &[u8]) -> (usize, usize) {
    let (mut len, mut characters) = (0, 0);
    while let step @ 1.. = character_len(&bytes[len..]) {
        (len, characters) = (len + step, characters + 1);
    }
    (len, characters)
}

fn is_letter(unit: u16) -> bool {
    matches!(unit, 0x30..=0x39 | 0x41..=0x5A | 0x61..=0x7A | 0x391..=0x3C9 | 0x400..=0x45F)
}

pub fn is_wide_text(unit: u16) -> bool {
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
pub fn usb_text(bytes: &[u8]) -> Option<usize> {
    let &[len @ 6..=255, USB_STRING_TYPE, ..] = bytes else { return None };
    let text = units(bytes.get(USB_HEADER..len.into()).filter(|_| len % 2 == 0)?);
    let is_text = text.clone().all(|unit| (0x20..0xFFF0).contains(&unit))
        && text.clone().filter(|&unit| is_wide_text(unit)).count() * 2 > text.count();
    is_text.then_some(usize::from(len) - USB_HEADER)
}

/// Each string from `from` on, with its number of characters.
pub fn scan(
    bytes: &[u8],
    from: usize,
) -> impl Iterator<Item = (Range<usize>, TextEncoding, usize)> {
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
