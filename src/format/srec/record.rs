//! Finds the S-records in a line, and makes new ones.

use std::ops::Range;

use crate::base::hex::{self, Case};
use crate::format::lines;
use crate::format::problem::ProblemDetail;
use crate::memory::Address;

/// What a record is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum RecordRole {
    Header,
    Data,
    Count,
    End,
    Unknown,
}

/// A record with the right number of digits.
pub struct SRecord<'a> {
    pub record_type: u8,
    /// The digits from the count to the checksum.
    pub digits: &'a [u8],
}

/// Text that is meant as a record but cannot be read as one.
pub struct InvalidSRecord {
    /// The position of the problem, counted from the `S`.
    pub offset: usize,
    pub detail: ProblemDetail,
}

impl<'a> SRecord<'a> {
    pub fn role(&self) -> RecordRole {
        match self.record_type {
            0 => RecordRole::Header,
            1..=3 => RecordRole::Data,
            5 | 6 => RecordRole::Count,
            7..=9 => RecordRole::End,
            _ => RecordRole::Unknown,
        }
    }

    /// The number of characters, with the `S` and the type.
    pub fn text_len(&self) -> usize {
        2 + self.digits.len()
    }

    /// The width of the address field in bytes. Tools write a count in two, three or four.
    pub fn address_width(&self) -> usize {
        match self.role() {
            RecordRole::Count => (self.digits.len() / 2 - 2).min(4),
            _ => address_width(self.record_type),
        }
    }

    /// The address, or in a count record the count.
    pub fn address(&self) -> u32 {
        let bytes = hex::bytes(&self.digits[2..]).take(self.address_width());
        bytes.fold(0, |address, byte| address << 8 | u32::from(byte))
    }

    /// Where the data's digits are, counted from the `S`.
    pub fn data_span(&self) -> Range<usize> {
        4 + self.address_width() * 2..self.text_len() - 2
    }

    pub fn data(&self) -> impl Iterator<Item = u8> + use<'a> {
        let span = self.data_span();
        hex::bytes(&self.digits[span.start - 2..span.end - 2])
    }

    pub fn checksum_problem(&self) -> Option<ProblemDetail> {
        let error = hex::sum(hex::bytes(self.digits)).wrapping_add(1);
        let found = hex::byte(*self.digits.last_chunk()?);
        (error != 0).then(|| ProblemDetail::Checksum { found, right: found.wrapping_sub(error) })
    }
}

fn address_width(record_type: u8) -> usize {
    match record_type {
        2 | 6 | 8 => 3,
        3 | 7 => 4,
        _ => 2,
    }
}

/// The narrowest address field that holds `address`, in bytes.
pub fn width_for(address: Address) -> usize {
    match address.0 {
        0..=0xFFFF => 2,
        0x1_0000..=0xFF_FFFF => 3,
        _ => 4,
    }
}

/// Reads the record that `text` starts with. Returns `None` if the text is not meant as one.
pub fn parse(text: &[u8]) -> Option<Result<SRecord<'_>, InvalidSRecord>> {
    let [b'S' | b's', record_type @ b'0'..=b'9', body @ ..] = text else { return None };
    let record_type = record_type - b'0';
    let found = hex::leading_digits(body);
    let count = usize::from(hex::bytes(&body[..found]).next()?);
    let expected = 2 + count * 2;
    let invalid = |offset, detail| Some(Err(InvalidSRecord { offset, detail }));
    if found == expected {
        if count <= address_width(record_type) {
            return invalid(2, ProblemDetail::CutShort);
        }
        return Some(Ok(SRecord { record_type, digits: &body[..found] }));
    }
    if let Some(&next) = body.get(found) {
        if found < expected && next.is_ascii_alphanumeric() {
            return invalid(2 + found, ProblemDetail::Digit(next));
        }
        // A title such as "S32K144 bootloader" starts like a record.
        if found < 6 && body.iter().filter(|&&byte| hex::is_digit(byte)).count() * 2 < body.len() {
            return None;
        }
    }
    invalid(2 + found.min(expected), ProblemDetail::Digits { found, expected })
}

/// Whether the line's first record is valid. Returns `None` if the line has no record.
pub fn validity(line: &[u8]) -> Option<bool> {
    let (_, first) = records(line).next()?;
    Some(first.is_ok_and(|record| record.checksum_problem().is_none()))
}

/// The records of a line, each with its offset. Behind other text, only valid records count.
pub fn records(line: &[u8]) -> impl Iterator<Item = (usize, Result<SRecord<'_>, InvalidSRecord>)> {
    let mut expected_at = lines::leading_padding(line);
    let mut next = expected_at;
    std::iter::from_fn(move || {
        while next < line.len() && !lines::starts_comment(&line[next..]) {
            let at = next;
            next += 1;
            match parse(&line[at..]) {
                Some(Ok(record)) if at == expected_at || record.checksum_problem().is_none() => {
                    next = at + record.text_len();
                    expected_at = next + lines::leading_padding(&line[next..]);
                    return Some((at, Ok(record)));
                }
                Some(Err(invalid)) if at == expected_at => return Some((at, Err(invalid))),
                _ => {}
            }
        }
        None
    })
}

/// A record that is to be written. `width` is that of the address field, in bytes.
#[derive(Clone, Copy)]
pub struct NewSRecord<'a> {
    record_type: u8,
    width: usize,
    address: u32,
    data: &'a [u8],
}

impl<'a> NewSRecord<'a> {
    pub fn header(text: &'a [u8]) -> Self {
        NewSRecord { record_type: 0, width: 2, address: 0, data: text }
    }

    pub fn data(width: usize, address: Address, data: &'a [u8]) -> Self {
        NewSRecord { record_type: width as u8 - 1, width, address: address.0, data }
    }

    /// An S5 record, or an S6 record if the count needs it. Past 24 bits the count wraps.
    pub fn count(count: u32) -> Self {
        let (record_type, width) = if count <= 0xFFFF { (5, 2) } else { (6, 3) };
        NewSRecord { record_type, width, address: count, data: &[] }
    }

    /// A count record of the same type and width as `old`, if the count fits.
    pub fn count_like(old: &SRecord, count: u32) -> Self {
        let width = old.address_width();
        if width < width_for(Address(count)) {
            return NewSRecord::count(count);
        }
        NewSRecord { record_type: old.record_type, width, address: count, data: &[] }
    }

    pub fn end(width: usize, start: Address) -> Self {
        NewSRecord { record_type: 11 - width as u8, width, address: start.0, data: &[] }
    }

    /// The record's characters, without a line end.
    pub fn text(self, case: Case) -> Vec<u8> {
        let count = [(self.width + self.data.len() + 1) as u8];
        let address = &self.address.to_be_bytes()[4 - self.width..];
        let mut text = Vec::with_capacity(16 + self.data.len() * 2);
        text.extend([b'S', b'0' + self.record_type]);
        let mut sum = 0u8;
        for &byte in count.iter().chain(address).chain(self.data) {
            text.extend(case.pair(byte));
            sum = sum.wrapping_add(byte);
        }
        text.extend(case.pair(!sum));
        text
    }
}
