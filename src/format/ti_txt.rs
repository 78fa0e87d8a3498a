//! TI-TXT: `@ADDR` lines, lines of hex bytes, and a closing `q`. It has no checksums, so any line
//! that is mostly bytes counts as data, lest a typo shift all that follows in silence.

use std::io::{self, Write};

use super::collector::Collector;
use super::problem::{ProblemDetail, Problems};
use super::{Contents, Image, lines};
use crate::base::hex;
use crate::base::progress::{Cancelled, Meter};
use crate::memory::Memory;

const LONGEST_ADDRESS_LINE: usize = 1024;

/// The words of a line before any comment, each with its offset.
fn words(line: &[u8]) -> impl Iterator<Item = (usize, &[u8])> + Clone {
    let end = (0..line.len()).find(|&at| lines::starts_comment(&line[at..])).unwrap_or(line.len());
    let mut next = 0;
    std::iter::from_fn(move || {
        let at = next + lines::leading_padding(&line[next..end]);
        let len = (at..end).take_while(|&at| lines::leading_padding(&line[at..end]) == 0).count();
        let word = Some(&line[at..at + len]).filter(|word| !word.is_empty())?;
        next = at + word.len();
        Some((at, word))
    })
}

fn is_byte(word: &[u8]) -> bool {
    word.len() == 2 && hex::leading_digits(word) == 2
}

fn address(word: &[u8]) -> Option<u32> {
    let digits =
        word.strip_prefix(b"@").filter(|digits| hex::leading_digits(digits) == digits.len())?;
    u32::from_str_radix(str::from_utf8(digits).ok()?, 16).ok()
}

/// Whether bytes have to come next: this is an address, or a blank or a comment after one.
pub fn awaits_data(line: &[u8], awaited: bool) -> bool {
    if line.len() > LONGEST_ADDRESS_LINE {
        return false;
    }
    let mut words = words(line);
    words.next().map_or(awaited, |(_, word)| address(word).is_some() && words.next().is_none())
}

/// Whether a line is all bytes, or mostly; `None` if it is not meant as data.
pub fn soundness(line: &[u8]) -> Option<bool> {
    let words = words(line);
    let (bytes, all) = (words.clone().filter(|(_, word)| is_byte(word)).count(), words.count());
    (bytes > 0 && bytes * 2 >= all).then_some(bytes == all)
}

/// Between data lines, only what has nothing of one passes for text.
fn resembles_data(line: &[u8]) -> bool {
    let pieces =
        || words(line).flat_map(|(_, word)| word.split(|byte| !byte.is_ascii_alphanumeric()));
    pieces().next().is_some_and(is_byte)
        || pieces().filter(|piece| is_byte(piece)).count() > 3
        || words(line).all(|(_, word)| word.len() <= 2 || hex::leading_digits(word) == word.len())
}

pub fn read(text: &[u8]) -> Result<Contents, Cancelled> {
    let mut collector = Collector::default();
    let mut problems = Problems::default();
    let mut meter = Meter::new("Reading", text.len() as u64);
    let (mut next, mut unended, mut data) = (None::<u64>, None, Vec::new());
    for line in lines::lines(text) {
        meter.advance(line.text.len() + 1)?;
        let Some((at, first)) = words(line.text).next() else { continue };
        let mut report = |at, code, message| {
            problems.push(line.place(at), ProblemDetail::Malformed(code, message))
        };
        if first.eq_ignore_ascii_case(b"q") {
            (next, unended) = (None, None);
        } else if first.starts_with(b"@") {
            next = address(first).map(u64::from);
            if next.is_none() {
                report(at, "address", "expected up to 8 hex digits after '@'");
            }
            if let Some((at, _)) = words(line.text).nth(1).filter(|(_, word)| is_byte(word)) {
                report(
                    at,
                    "address",
                    "expected the bytes on a line of their own, after the address",
                );
            }
        } else if lines::is_conflict_marker(line.text) {
            problems.push(line.place(0), ProblemDetail::Conflict);
        } else if soundness(line.text).is_some() || next.is_some() && resembles_data(line.text) {
            let Some(address) = next else {
                report(
                    at,
                    "address",
                    "these bytes have no address; expected an '@' line before them",
                );
                continue;
            };
            data.clear();
            for (at, word) in words(line.text) {
                if !is_byte(word) {
                    report(at, "digit", "expected a byte of two hex digits");
                }
                data.push(hex::bytes(word).next().unwrap_or_default());
            }
            collector.push(address, &data, line.place(at), &mut problems);
            (next, unended) = (Some(address + data.len() as u64), Some(line.place(at)));
        }
    }
    if let Some(place) = unended {
        problems.push(place, ProblemDetail::NoEof);
    }
    let image = Image { memory: collector.finish(&mut problems), ..Image::default() };
    Ok(Contents { images: vec![image], problems, record_counts: Vec::new() })
}

pub fn write(memory: &Memory, record_size: usize, out: &mut dyn Write) -> io::Result<()> {
    let mut meter = Meter::new("Writing", memory.size());
    for region in memory.regions() {
        writeln!(out, "@{:04X}", region.first().0)?;
        for data in region.bytes().chunks(record_size) {
            writeln!(out, "{}", hex::spaced(data))?;
            meter.advance(data.len())?;
        }
    }
    writeln!(out, "q")
}
