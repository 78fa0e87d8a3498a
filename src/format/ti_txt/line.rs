//! Tells the kinds of TI-TXT lines apart, and makes new ones.
//!
//! The format has no checksums, and a skipped line would move all the bytes after it. So any line
//! that is mostly bytes counts as data, and its other words are reported as errors.

use crate::base::hex::{self, Case};
use crate::format::lines;
use crate::memory::Address;

const LONGEST_ADDRESS_LINE: usize = 1024;

/// The words of a line before any comment, each with its offset.
pub fn words(line: &[u8]) -> impl Iterator<Item = (usize, &[u8])> + Clone {
    let line = lines::before_comment(line);
    let mut next = 0;
    std::iter::from_fn(move || {
        let start = next + lines::leading_padding(&line[next..]);
        let is_padding = |&at: &usize| lines::leading_padding(&line[at..]) > 0;
        next = (start..line.len()).find(is_padding).unwrap_or(line.len());
        (next > start).then(|| (start, &line[start..next]))
    })
}

pub fn is_byte(word: &[u8]) -> bool {
    word.len() == 2 && hex::leading_digits(word) == 2
}

/// The value of a word on a data line. An invalid word has a value too, so that the later bytes
/// keep their addresses.
pub fn byte(word: &[u8]) -> u8 {
    hex::bytes(word).next().unwrap_or_default()
}

/// The address in a word such as `@F000`.
pub fn address(word: &[u8]) -> Option<u32> {
    let digits = word.strip_prefix(b"@")?;
    if hex::leading_digits(digits) < digits.len() {
        return None;
    }
    u32::from_str_radix(str::from_utf8(digits).ok()?, 16).ok()
}

/// Whether bytes must follow this line: it is an address, or a blank line or a comment after one.
pub fn awaits_data(line: &[u8], awaited_before: bool) -> bool {
    if line.len() > LONGEST_ADDRESS_LINE {
        return false;
    }
    let mut words = words(line);
    match words.next() {
        Some((_, word)) => address(word).is_some() && words.next().is_none(),
        None => awaited_before,
    }
}

/// Whether every word of a data line is a byte. Returns `None` if fewer than half of them are.
pub fn validity(line: &[u8]) -> Option<bool> {
    let bytes = words(line).filter(|(_, word)| is_byte(word)).count();
    let all = words(line).count();
    (bytes > 0 && bytes * 2 >= all).then_some(bytes == all)
}

/// Whether a line between data lines could be corrupt data rather than a remark.
pub fn resembles_data(line: &[u8]) -> bool {
    let pieces =
        || words(line).flat_map(|(_, word)| word.split(|byte| !byte.is_ascii_alphanumeric()));
    pieces().next().is_some_and(is_byte)
        || pieces().filter(|piece| is_byte(piece)).count() > 3
        || words(line).all(|(_, word)| word.len() <= 2 || hex::leading_digits(word) == word.len())
}

pub fn address_line(address: Address, case: Case) -> Vec<u8> {
    match case {
        Case::Upper => format!("@{:04X}", address.0).into_bytes(),
        Case::Lower => format!("@{:04x}", address.0).into_bytes(),
    }
}

pub fn data_line(data: &[u8], case: Case) -> Vec<u8> {
    let pairs: Vec<[u8; 2]> = data.iter().map(|&byte| case.pair(byte)).collect();
    pairs.join(&b' ')
}
