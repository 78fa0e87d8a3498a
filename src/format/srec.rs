//! Motorola S-records: `S`, a type digit, a count, an address, data, and a checksum.

use std::io::{self, Write};

use super::collector::Collector;
use super::lines::{self, Line};
use super::problem::{ProblemDetail, Problems};
use super::{Contents, Extras, Image, Start};
use crate::base::hex::{self, Case};
use crate::base::progress::{Cancelled, Meter};
use crate::memory::{Address, ByteOrder, Memory};

/// The count byte also covers a 4-byte address and the checksum.
pub const LONGEST_RECORD: usize = 250;

struct Record<'a> {
    record_type: u8,
    /// From the count to the checksum.
    digits: &'a [u8],
}

impl Record<'_> {
    fn checksum_problem(&self) -> Option<ProblemDetail> {
        let error = hex::sum(hex::bytes(self.digits)).wrapping_add(1);
        let found = hex::bytes(self.digits).last()?;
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

/// Reads what starts at `text`. `None` if it is not meant as a record; a fault comes with its offset.
fn parse(text: &[u8]) -> Option<Result<Record<'_>, (usize, ProblemDetail)>> {
    let [b'S' | b's', record_type @ b'0'..=b'9', body @ ..] = text else { return None };
    let record_type = record_type - b'0';
    let found = hex::leading_digits(body);
    let count = usize::from(hex::bytes(&body[..found]).next()?);
    let expected = 2 + count * 2;
    let ends_word = |byte: &u8| !byte.is_ascii_alphanumeric();
    Some(match body.get(found) {
        _ if found == expected && count > address_width(record_type) => {
            Ok(Record { record_type, digits: &body[..found] })
        }
        _ if found == expected => Err((2, ProblemDetail::CutShort)),
        Some(&byte) if found < expected && !ends_word(&byte) => {
            Err((2 + found, ProblemDetail::Digit(byte)))
        }
        // A title such as "S32K144 bootloader" starts like a record.
        Some(_)
            if found < 6
                && body.iter().filter(|&&byte| hex::is_digit(byte)).count() * 2 < body.len() =>
        {
            return None;
        }
        _ => Err((2 + found.min(expected), ProblemDetail::Digits { found, expected })),
    })
}

/// Whether a line has a sound record, a damaged one, or none.
pub fn soundness(line: &[u8]) -> Option<bool> {
    let (_, first) = records(line).next()?;
    Some(first.is_ok_and(|record| record.checksum_problem().is_none()))
}

/// The records of a line, each with its offset. Behind other text only sound ones count.
fn records(
    line: &[u8],
) -> impl Iterator<Item = (usize, Result<Record<'_>, (usize, ProblemDetail)>)> {
    let mut expected_at = lines::leading_padding(line);
    let mut next = expected_at;
    std::iter::from_fn(move || {
        while next < line.len() && !lines::starts_comment(&line[next..]) {
            let at = next;
            next += 1;
            match parse(&line[at..]) {
                Some(Ok(record)) if at == expected_at || record.checksum_problem().is_none() => {
                    next = at + 2 + record.digits.len();
                    expected_at = next + lines::leading_padding(&line[next..]);
                    return Some((at, Ok(record)));
                }
                Some(Err(fault)) if at == expected_at => return Some((at, Err(fault))),
                _ => {}
            }
        }
        None
    })
}

#[derive(Default)]
struct Reader {
    collector: Collector,
    problems: Problems,
    start: Option<Start>,
    extras: Extras,
    counts: [u64; 10],
    /// Data records since the last count or end record.
    uncounted: u64,
    data: Vec<u8>,
}

impl Reader {
    fn line(&mut self, line: Line) {
        if lines::is_conflict_marker(line.text) {
            self.problems.push(line.place(0), ProblemDetail::Conflict);
        }
        for (index, (at, record)) in records(line.text).enumerate() {
            if index == 0 && at > lines::leading_padding(line.text) {
                self.problems.push(line.place(at), ProblemDetail::Prefix);
            }
            match record {
                Ok(record) => self.record(line, at, &record),
                Err((offset, problem)) => self.problems.push(line.place(at + offset), problem),
            }
        }
    }

    fn record(&mut self, line: Line, at: usize, record: &Record) {
        if let Some(problem) = record.checksum_problem() {
            self.problems.push(line.place(at + record.digits.len()), problem);
        }
        self.data.clear();
        self.data.extend(hex::bytes(&record.digits[2..record.digits.len() - 2]));
        let width = address_width(record.record_type);
        let (address, data) = self.data.split_at(width);
        let address = ByteOrder::Big.read(address);
        self.counts[usize::from(record.record_type)] += 1;
        match record.record_type {
            0 => {
                self.extras.header = self
                    .extras
                    .header
                    .take()
                    .or(Some(data.to_vec()).filter(|text| !text.is_empty()))
            }
            1..=3 => {
                self.extras.address_width = self.extras.address_width.max(Some(width));
                self.uncounted += 1;
                self.collector.push(address, data, line.place(at), &mut self.problems);
            }
            5 | 6 => {
                let total: u64 = self.counts[1..=3].iter().sum();
                let matches = |count: u64| count % (1 << (8 * width)) == address;
                if !matches(self.uncounted)
                    && !matches(total)
                    && self.problems.first_error().is_none()
                {
                    let message = "the count record does not match the number of data records; lines are missing or added";
                    self.problems.push(line.place(at), ProblemDetail::Malformed("count", message));
                }
                self.uncounted = 0;
            }
            7..=9 => {
                // The end record must hold an address, and tools with none to give write 0.
                self.start =
                    (address != 0).then_some(Start::Linear(Address(address as u32))).or(self.start);
                self.uncounted = 0;
            }
            other => self.problems.push(line.place(at + 1), ProblemDetail::UnknownType(other)),
        }
    }
}

pub fn read(text: &[u8]) -> Result<Contents, Cancelled> {
    let mut reader = Reader::default();
    let mut meter = Meter::new("Reading", text.len() as u64);
    let mut last = None;
    for line in lines::lines(text) {
        reader.line(line);
        last = Some(line);
        meter.advance(line.text.len() + 1)?;
    }
    let Reader { collector, mut problems, start, extras, counts, uncounted, .. } = reader;
    if let Some(last) = last.filter(|_| uncounted > 0) {
        problems.push(last.place(0), ProblemDetail::NoEof);
    }
    let image = Image { memory: collector.finish(&mut problems), start, extras };
    let used = counts.into_iter().enumerate().filter(|&(_, count)| count > 0);
    let record_counts =
        used.map(|(record_type, count)| (format!("S{record_type}"), count)).collect();
    Ok(Contents { images: vec![image], problems, record_counts })
}

/// The narrowest addresses that reach all of an image.
pub fn width_needed(memory: &Memory, start: Option<Start>) -> usize {
    match memory.hull().map(|hull| hull.last()).max(start.map(Start::address)).unwrap_or_default().0
    {
        0..=0xFFFF => 2,
        0x1_0000..=0xFF_FFFF => 3,
        _ => 4,
    }
}

pub fn write(
    memory: &Memory,
    start: Option<Start>,
    header: &[u8],
    width: usize,
    record_size: usize,
    out: &mut dyn Write,
) -> io::Result<()> {
    let mut line = Vec::new();
    let mut record = |record_type: u8, address: u32, data: &[u8]| {
        let address = &address.to_be_bytes()[4 - address_width(record_type)..];
        let count = [(address.len() + data.len() + 1) as u8];
        let bytes = count.iter().chain(address).chain(data).copied();
        line.clear();
        line.extend([b'S', b'0' + record_type]);
        bytes
            .clone()
            .chain([!hex::sum(bytes)])
            .for_each(|byte| line.extend(Case::Upper.pair(byte)));
        line.push(b'\n');
        out.write_all(&line)
    };
    record(0, 0, header)?;
    let mut meter = Meter::new("Writing", memory.size());
    let mut count = 0;
    for region in memory.regions() {
        for (index, data) in region.bytes().chunks(record_size).enumerate() {
            record(width as u8 - 1, region.first().plus(index * record_size).0, data)?;
            count += 1;
            meter.advance(data.len())?;
        }
    }
    match count {
        0..=0xFFFF => record(5, count, &[])?,
        0x1_0000..=0xFF_FFFF => record(6, count, &[])?,
        _ => {}
    }
    record(11 - width as u8, start.map_or(0, |start| start.address().0), &[])
}
