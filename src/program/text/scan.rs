//! Finds the runs of bytes that can be read as text.

use std::ops::Range;

use super::USUAL_MINIMUM;
use super::encoding::{TextEncoding, USB_HEADER, USB_STRING_TYPE, is_continuation, units};
use super::score::is_rising;
use crate::base::printable;

/// Fewer UTF-16 characters than this are more likely small numbers.
pub const FEWEST_WIDE: usize = 3;

/// A run of text in a slice. Its span leaves out any terminator and any header.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TextRun {
    pub span: Range<usize>,
    pub encoding: TextEncoding,
}

/// Tells whether a byte is printable ASCII, a tab or a line end.
#[inline]
pub fn is_ascii_text(byte: u8) -> bool {
    // `|` does not branch, which lets the compiler vectorise `Candidates::fill`.
    (byte.wrapping_sub(b' ') < 95) | (byte == b'\t') | (byte == b'\n') | (byte == b'\r')
}

/// Returns the size of the UTF-8 character of text that `bytes` starts with, or 0 if there is none.
#[inline]
pub fn character_len(bytes: &[u8]) -> usize {
    let len = match bytes {
        [byte, ..] if is_ascii_text(*byte) => return 1,
        [0x1B, b'[', ..] => return 1,
        [0xC2..=0xDF, 0x80..=0xBF, ..] => 2,
        [0xE0..=0xEF, 0x80..=0xBF, _, ..] => 3,
        [0xF0, 0x9F, _, _, ..] => 4,
        _ => return 0,
    };
    match str::from_utf8(&bytes[..len]).ok().and_then(|text| text.chars().next()) {
        Some(character) if !is_rare(character) && !printable::is_control(character) => len,
        _ => 0,
    }
}

/// Any two bytes of code have a fair chance of being UTF-8, so the rare scripts do not count.
fn is_rare(character: char) -> bool {
    matches!(
        u32::from(character),
        0x180..=0x217 | 0x21C..=0x385 | 0x500..=0x5CF | 0x700..=0x7FF | 0xE000..=0xF8FF
    )
}

/// Returns the size of the UTF-8 text that `bytes` starts with.
#[inline]
pub fn narrow_len(bytes: &[u8]) -> usize {
    let mut len = 0;
    loop {
        match character_len(&bytes[len..]) {
            0 => break,
            step => len += step,
        }
    }
    // A descriptor's length byte is often printable, and is no part of the text before it.
    if len > 0 && bytes[len - 1].is_ascii() && usb_len(&bytes[len - 1..]).is_some() {
        len -= 1;
    }
    len
}

/// Tells whether a UTF-16 unit is a digit, or a Latin, Greek or Cyrillic letter.
fn is_wide_letter(unit: u16) -> bool {
    matches!(unit, 0x30..=0x39 | 0x41..=0x5A | 0x61..=0x7A | 0x391..=0x3C9 | 0x400..=0x45F)
}

pub fn is_wide_text(unit: u16) -> bool {
    is_wide_letter(unit)
        || matches!(unit, 9 | 10 | 13 | 0x20..=0x7E | 0xA0..=0x17F)
        || matches!(unit, 0x2013 | 0x2014 | 0x2018..=0x201E | 0x20AC | 0x2122)
}

/// Tells whether a UTF-16 unit is Chinese, Japanese, Korean, Hebrew, Arabic or Thai, or is half of
/// an emoji. Half of all 16-bit values are, so such text is recognised only in a USB descriptor.
fn is_other_script(unit: u16) -> bool {
    matches!(unit, 0x5D0..=0x5EA | 0x621..=0x64A | 0xE01..=0xE4E | 0xD83C..=0xD83E | 0xDC00..=0xDFFF)
        || matches!(unit, 0x3000..=0x30FF | 0x4E00..=0x9FFF | 0xAC00..=0xD7A3 | 0xFF01..=0xFF9F)
}

/// Returns the size of the UTF-16 text that `bytes` starts with, if it starts like words.
#[inline]
fn wide_len(bytes: &[u8]) -> Option<usize> {
    // A high byte of 1 is far more often a number before the string than its first letter.
    if !matches!(bytes, [_, 0 | 3 | 4 | 0x20, ..]) {
        return None;
    }
    let text = units(bytes).take_while(|&unit| is_wide_text(unit));
    let sample = text.clone().take(16);
    let count = sample.clone().count();
    let letters = sample.filter(|&unit| is_wide_letter(unit)).count();
    (count >= FEWEST_WIDE && letters * 2 >= count).then(|| text.count() * 2)
}

/// Returns the size of the text in the USB string descriptor that `bytes` starts with. Some
/// descriptors count NULs after their text; the size leaves those out.
#[inline]
pub fn usb_len(bytes: &[u8]) -> Option<usize> {
    let &[len @ 6..=255, USB_STRING_TYPE, ..] = bytes else { return None };
    if len % 2 == 1 {
        return None;
    }
    let body = bytes.get(USB_HEADER..len.into())?;
    let count = units(body).take_while(|unit| (0x20..0xFFF0).contains(unit)).count();
    let (text, rest) = body.split_at(count * 2);
    let fewest = if rest.is_empty() { 2 } else { FEWEST_WIDE };
    if count < fewest || rest.iter().any(|&byte| byte != 0) {
        return None;
    }
    let is_text = is_mostly_ascii(text) || is_in_other_script(text, &bytes[text.len()..]);
    is_text.then_some(text.len())
}

/// Tells whether some UTF-16 text is ASCII, but for a few characters of any kind.
pub fn is_mostly_ascii(text: &[u8]) -> bool {
    let others = units(text).filter(|unit| !(0x20..0x7F).contains(unit)).count();
    others * 4 <= text.len() / 2
}

/// Tells whether every character of some UTF-16 text belongs to a script that products are named
/// in. Two ASCII letters read as one Chinese character, so bytes that are ASCII throughout, or that
/// run on as ASCII from `last_unit`, do not count.
fn is_in_other_script(text: &[u8], last_unit: &[u8]) -> bool {
    let is_ascii = |bytes: &[u8]| bytes.iter().all(|&byte| byte == 0 || is_ascii_text(byte));
    units(text).all(|unit| is_wide_text(unit) || is_other_script(unit))
        && char::decode_utf16(units(text)).all(|character| character.is_ok())
        && !is_ascii(text)
        && !is_rising(text)
        && !last_unit.get(..4).is_some_and(|bytes| !bytes.contains(&0) && is_ascii(bytes))
}

/// Returns the run that starts at `at`, or whose header does. Its span may be empty.
#[inline]
fn run_from(bytes: &[u8], at: usize) -> TextRun {
    let rest = &bytes[at..];
    if let Some(len) = usb_len(rest) {
        TextRun { span: at + USB_HEADER..at + USB_HEADER + len, encoding: TextEncoding::Usb }
    } else if let Some(len) = wide_len(rest) {
        TextRun { span: at..at + len, encoding: TextEncoding::Utf16 }
    } else {
        TextRun { span: at..at + narrow_len(rest), encoding: TextEncoding::Utf8 }
    }
}

/// Yields the runs of at least `minimum` characters, in order.
pub fn scan(bytes: &[u8], minimum: usize) -> impl Iterator<Item = TextRun> {
    let mut candidates = Candidates::new(bytes, minimum);
    let mut next = 0;
    std::iter::from_fn(move || {
        loop {
            let at = candidates.first_from(next)?;
            let run = run_from(bytes, at);
            let characters = run.encoding.count_characters(&bytes[run.span.clone()]);
            next = run.span.end.max(at + 1);
            if run.encoding == TextEncoding::Utf8 && characters < USUAL_MINIMUM {
                // A few stray printable bytes must not take the first letter of UTF-16 text.
                if run.span.len() > 1 && wide_len(&bytes[next - 1..]).is_some() {
                    next -= 1;
                    continue;
                }
            }
            if characters >= minimum.max(1) {
                return Some(run);
            }
        }
    })
}

/// Tells whether a byte can be the high byte of a unit for which `is_wide_text` holds.
#[inline]
fn is_high_byte(byte: u8) -> bool {
    (byte <= 4) | (byte & 0xFE == 0x20)
}

const BLOCK: usize = 1024;
/// How far the test of one place looks back and ahead.
const BEHIND: usize = 3;
const AHEAD: usize = 8;

/// A quick filter for the places where a run may start. It marks a block of places at a time, in
/// loops without branches that the compiler turns into vector instructions.
struct Candidates<'a> {
    bytes: &'a [u8],
    wants_short_runs: bool,
    /// The index in `bytes` of the block that `marks` describes.
    block: Option<usize>,
    marks: [u8; BLOCK],
}

impl<'a> Candidates<'a> {
    fn new(bytes: &'a [u8], minimum: usize) -> Self {
        let wants_short_runs = minimum < USUAL_MINIMUM;
        Candidates { bytes, wants_short_runs, block: None, marks: [0; BLOCK] }
    }

    fn first_from(&mut self, mut from: usize) -> Option<usize> {
        while from < self.bytes.len() {
            if self.wants_short_runs {
                return Some(from);
            }
            let block = from - from % BLOCK;
            let len = BLOCK.min(self.bytes.len() - block);
            if self.block != Some(block) {
                self.fill(block, len);
            }
            match memchr::memchr(1, &self.marks[from - block..len]) {
                Some(distance) => return Some(from + distance),
                None => from = block + BLOCK,
            }
        }
        None
    }

    fn fill(&mut self, block: usize, len: usize) {
        let len = len.min(BLOCK);
        let mut window = [0; BEHIND + BLOCK + AHEAD];
        let first = block.saturating_sub(BEHIND);
        let source = &self.bytes[first..self.bytes.len().min(block + BLOCK + AHEAD)];
        window[BEHIND - (block - first)..][..source.len()].copy_from_slice(source);

        // `starts` marks what may start a character. `inside` also marks what may continue one.
        let mut starts = [false; BLOCK + USUAL_MINIMUM];
        let mut inside = [false; BLOCK + USUAL_MINIMUM];
        for index in 0..len + USUAL_MINIMUM {
            let third_last = window[index];
            let second_last = window[index + 1];
            let last = window[index + 2];
            let byte = window[BEHIND + index];
            let next = window[BEHIND + index + 1];
            let is_lead = (byte.wrapping_sub(0xC2) <= 0xF0 - 0xC2) & is_continuation(next);
            let follows_lead = (last >= 0xC2)
                | ((second_last >= 0xE0) & is_continuation(last))
                | (third_last == 0xF0);
            starts[index] = is_ascii_text(byte) | is_lead | (byte == 0x1B);
            inside[index] = starts[index] | (is_continuation(byte) & follows_lead);
        }
        for index in 0..len {
            let low = window[BEHIND + index];
            let high = window[BEHIND + index + 1];
            let second_high = window[BEHIND + index + 3];
            let third_high = window[BEHIND + index + 5];
            let narrow = starts[index] & inside[index + 1] & inside[index + 2] & inside[index + 3];
            let wide = (low | high != 0)
                & is_high_byte(high)
                & is_high_byte(second_high)
                & is_high_byte(third_high);
            self.marks[index] = u8::from(narrow | wide | (high == USB_STRING_TYPE));
        }
        self.block = Some(block);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn utf16(text: &str) -> Vec<u8> {
        TextEncoding::Utf16.encode(text.as_bytes()).unwrap()
    }

    fn descriptor(text: &str) -> Vec<u8> {
        [vec![utf16(text).len() as u8 + 2, USB_STRING_TYPE], utf16(text)].concat()
    }

    fn texts(bytes: &[u8]) -> Vec<String> {
        let text = |run: TextRun| String::from_utf8(run.encoding.decode(&bytes[run.span])).unwrap();
        scan(bytes, USUAL_MINIMUM).map(text).collect()
    }

    #[test]
    fn descriptors_are_found_in_any_script() {
        for text in ["键盘设备", "USB键盘设备", "キーボード", "MS 🎹 piano", "Клавиатура"]
        {
            assert_eq!(texts(&[&[0xFF][..], &descriptor(text), &[0xFF]].concat()), [text]);
        }
        assert_eq!(texts(b"\x0A\x03Hello there\0"), ["Hello there"]);
        assert_eq!(texts(b"\x6F\x08\x03\0create\0"), ["create"]);
    }

    #[test]
    fn a_descriptor_may_count_a_nul() {
        let runs: Vec<TextRun> = scan(&descriptor("Station\0"), USUAL_MINIMUM).collect();
        assert_eq!(runs, [TextRun { span: 2..16, encoding: TextEncoding::Usb }]);
    }

    #[test]
    fn text_does_not_take_the_length_byte_of_a_descriptor() {
        let bytes = [b"some text".to_vec(), descriptor("A product with a long name")].concat();
        assert_eq!(texts(&bytes), ["some text", "A product with a long name"]);
    }

    #[test]
    fn the_quick_filter_loses_no_run() {
        let mut random = fastrand::Rng::with_seed(1);
        let samples = ["Grüße".into(), "温度传感器".into(), "🎹🎹🎹🎹".into(), utf16("Wide")];
        let mut bytes = Vec::new();
        while bytes.len() < 200_000 {
            bytes.extend((0..random.usize(..40)).map(|_| random.u8(..)));
            bytes.extend(&samples[random.usize(..samples.len())]);
        }
        let is_long = |run: &TextRun| run.encoding.count_characters(&bytes[run.span.clone()]) >= 4;
        let unfiltered: Vec<TextRun> = scan(&bytes, 1).filter(is_long).collect();
        assert!(unfiltered.len() > 5000);
        assert!(scan(&bytes, USUAL_MINIMUM).eq(unfiltered));
    }
}
