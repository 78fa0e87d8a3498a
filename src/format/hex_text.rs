//! Hex text: bare hex digits with no addresses, as `xxd -p` writes them or a terminal logs them.
//!
//! Words are separated by blanks, commas, or the colons and dashes of a MAC address, and may
//! start with `0x`. Their bytes are taken in the order in which they are written.

use std::io::{self, Write};
use std::ops::Range;

use super::changes::{ImageChanges, Replacements};
use super::collector::Collector;
use super::problem::{ProblemDetail, Problems};
use super::write::LineStyle;
use super::{Contents, Extras, Format, Unloaded, lines};
use crate::base::hex::{self, Case};
use crate::base::progress::{Cancelled, Meter};
use crate::memory::{Address, AddressRange, Memory};

struct DigitGroup<'a> {
    /// The offset in the line of the first digit.
    at: usize,
    /// The text after any `0x`.
    digits: &'a [u8],
    has_prefix: bool,
}

impl<'a> DigitGroup<'a> {
    fn is_digits(&self) -> bool {
        !self.digits.is_empty() && hex::leading_digits(self.digits) == self.digits.len()
    }

    /// Whether the word is whole bytes. `0x5` is one byte.
    fn is_valid(&self) -> bool {
        let len = self.digits.len();
        self.is_digits() && (len.is_multiple_of(2) || len == 1 && self.has_prefix)
    }

    /// Each byte, with the place of its digits in the line. An invalid word has none.
    fn bytes(&self) -> impl Iterator<Item = (Range<usize>, u8)> + use<'a> {
        let digits = if self.is_valid() { self.digits } else { &[] };
        digits.chunks(2).zip((self.at..).step_by(2)).map(|(pair, at)| {
            let byte = pair.iter().fold(0, |byte, &digit| byte << 4 | hex::value(digit));
            (at..at + pair.len(), byte)
        })
    }
}

/// The length of the separator that `text` starts with, or 0.
fn separator_len(text: &[u8]) -> usize {
    match text {
        [b',', ..] => 1,
        // A colon at the end of a word marks an address, and is left there to be reported.
        [b':' | b'-', next, ..] if hex::is_digit(*next) => 1,
        _ => lines::leading_padding(text),
    }
}

fn words(line: &[u8]) -> impl Iterator<Item = DigitGroup<'_>> {
    let line = lines::before_comment(line);
    let mut next = lines::leading_padding(line);
    std::iter::from_fn(move || {
        // A colon or a dash at the start of a line separates nothing, so it stays in the word.
        let start = next;
        let is_separator = |&at: &usize| separator_len(&line[at..]) > 0;
        let end = (start + 1..line.len()).find(is_separator).unwrap_or(line.len());
        next = end;
        while let len @ 1.. = separator_len(&line[next..]) {
            next += len;
        }
        match &line[start..end] {
            [] => None,
            [b'0', b'x' | b'X', digits @ ..] => {
                Some(DigitGroup { at: start + 2, digits, has_prefix: true })
            }
            digits => Some(DigitGroup { at: start, digits, has_prefix: false }),
        }
    })
}

fn all_words(text: &[u8]) -> impl Iterator<Item = DigitGroup<'_>> {
    lines::lines(text).flat_map(|line| words(line.text))
}

/// Whether any of `text` can be read as hex text.
pub fn has_data(text: &[u8]) -> bool {
    all_words(text).any(|word| word.is_valid())
}

/// Whether `text` has data, and nothing but hex digits, separators and comments.
pub fn is_only_digits(text: &[u8]) -> bool {
    // The text may be the start of a file, and end in the middle of a word.
    let whole = text.iter().rposition(u8::is_ascii_hexdigit).map_or(0, |last| last + 1);
    let text = text[..whole].strip_suffix(b"0").unwrap_or(&text[..whole]);
    all_words(text).all(|word| word.is_digits() || word.digits.is_empty())
        && all_words(text).next().is_some()
}

pub fn read(text: &[u8], base: Address) -> Result<Contents, Cancelled> {
    let mut collector = Collector::default();
    let mut problems = Problems::default();
    let mut extras = Extras::of_text(Format::HexText, text);
    let mut meter = Meter::new("Reading", text.len() as u64);
    let mut address = base.wide();
    let mut data = Vec::new();
    for line in lines::lines(text) {
        if lines::before_comment(line.text).len() < line.text.len() {
            extras.unloaded.insert(Unloaded::Comments);
        }
        data.clear();
        for word in words(line.text) {
            if !word.is_valid() {
                problems.push(line.place(word.at), ProblemDetail::NotDigitPairs);
            }
            data.extend(word.bytes().map(|(_, byte)| byte));
        }
        collector.push(address, &data, line.place(0), &mut problems);
        address += data.len() as u64;
        meter.advance(line.text.len() + 1)?;
    }
    let mut with_words = lines::lines(text).filter(|line| words(line.text).next().is_some());
    if let (Some(first), Some(second)) = (with_words.next(), with_words.next())
        && start_with_addresses(first.text, second.text)
    {
        problems.push(first.place(0), ProblemDetail::AddressColumn);
    }
    Ok(collector.into_contents(None, extras, problems))
}

/// Whether these are two lines of a dump: their first words are as far apart as the first line
/// has bytes after that word.
fn start_with_addresses(first: &[u8], second: &[u8]) -> bool {
    let address = |line| {
        let word = words(line).next().filter(|word| word.digits.len() >= 4)?;
        u64::from_str_radix(str::from_utf8(word.digits).ok()?, 16).ok()
    };
    let size = words(first).skip(1).flat_map(|word| word.bytes()).count() as u64;
    let step = address(first).zip(address(second)).map(|(a, b)| b.wrapping_sub(a));
    size > 0 && step == Some(size)
}

/// The text with new digits for the changed bytes. Returns `None` if bytes were added or erased.
pub fn update(text: &[u8], changes: &ImageChanges) -> Option<Vec<u8>> {
    if !changes.only_overwrites() {
        return None;
    }
    let case = changes.case(text);
    let mut replacements = Replacements::default();
    for line in changes.touched_records() {
        let start = line.origin.position;
        let old = words(lines::first_line(&text[start..]).0).flat_map(|word| word.bytes());
        for ((digits, old), &new) in old.zip(changes.new.slice(line.range)?) {
            if old != new {
                let digits = start + digits.start..start + digits.end;
                replacements.replace(digits, case.pair(new).to_vec());
            }
        }
    }
    Some(replacements.applied_to(text))
}

pub fn write(
    memory: &Memory,
    range: AddressRange,
    fill: u8,
    style: LineStyle,
    out: &mut dyn Write,
) -> io::Result<()> {
    let mut meter = Meter::new("Writing", range.size());
    for data in memory.filled(range, fill).chunks(style.record_size) {
        let mut digits = vec![0; data.len() * 2];
        Case::Upper.encode(data, &mut digits);
        style.write_line(&digits, out)?;
        meter.advance(data.len())?;
    }
    Ok(())
}
