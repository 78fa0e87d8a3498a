//! Makes an image's changes in the S-record file that it came from. Other lines stay as they are.
//!
//! The functions here return `None` if a record would have to be added or removed on a line that
//! holds several.

use std::ops::Range;

use super::LONGEST_RECORD;
use super::record::{self, NewSRecord, RecordRole, SRecord, width_for};
use crate::base::hex::{self, Case};
use crate::format::changes::{ImageChanges, Replacements};
use crate::format::lines::{self, LineEnd};
use crate::format::note::OutputNote;
use crate::memory::Address;

pub fn update(text: &[u8], changes: &ImageChanges, notes: &mut Vec<OutputNote>) -> Option<Vec<u8>> {
    let line_end = LineEnd::of_first_line(text).unwrap_or_default().bytes();
    let file_case = changes.case(text);
    let mut replacements = Replacements::default();
    for placement in changes.touched_records() {
        let position = placement.origin.position;
        let record = record_at(text, position)?;
        let span = position..position + record.text_len();
        let case = Case::of(record.digits).unwrap_or(file_case);
        let data: Vec<u8> = record.data().collect();
        match changes.apply(placement.range, &data).as_slice() {
            [] => replacements.replace(removal(text, span)?, Vec::new()),
            [(_, bytes)] if bytes.len() == data.len() => {
                let new = overwritten(&text[span.clone()], &record, bytes, case);
                replacements.replace(span, new);
            }
            parts => {
                let shorter = |(first, bytes): &(Address, Vec<u8>)| {
                    let width = record.address_width().max(width_for(*first));
                    NewSRecord::data(width, *first, bytes).text(case)
                };
                let records: Vec<Vec<u8>> = parts.iter().map(shorter).collect();
                replacements.replace(span, records.join(line_end));
            }
        }
    }
    if changes.only_overwrites() {
        return Some(replacements.applied_to(text));
    }
    add_records(text, changes, &mut replacements, notes)?;
    Some(with_counts_renewed(text, &replacements.applied_to(text), file_case))
}

fn record_at(text: &[u8], position: usize) -> Option<SRecord<'_>> {
    record::parse(&text[position..])?.ok()
}

/// The record's text with other data. A wrong checksum stays, so that an edit hides no problem.
fn overwritten(old: &[u8], record: &SRecord, bytes: &[u8], case: Case) -> Vec<u8> {
    let mut new = old.to_vec();
    let pairs = new[record.data_span()].as_chunks_mut::<2>().0;
    for (pair, &byte) in pairs.iter_mut().zip(bytes) {
        if hex::byte(*pair) != byte {
            *pair = case.pair(byte);
        }
    }
    let checksum_at = record.data_span().end;
    let checksum = !hex::sum(hex::bytes(&new[2..checksum_at]));
    let differs = !new[checksum_at..].eq_ignore_ascii_case(&case.pair(checksum));
    if differs && record.checksum_problem().is_none() {
        new[checksum_at..].copy_from_slice(&case.pair(checksum));
    }
    new
}

/// The line of the record at `position`, with its line end, if the line has no other record.
fn own_line(text: &[u8], position: usize) -> Option<Range<usize>> {
    let line = lines::line_around(text, position);
    if record::records(&text[line.clone()]).nth(1).is_some() {
        return None;
    }
    Some(line.start..line.end + lines::line_end_len(&text[line.end..]))
}

/// What to delete in order to remove a record: its line, unless that also has a comment.
fn removal(text: &[u8], record: Range<usize>) -> Option<Range<usize>> {
    let line = own_line(text, record.start)?;
    let has_comment = !lines::is_blank(&text[line.start..record.start])
        || !lines::is_blank(text[record.end..line.end].trim_ascii_end());
    Some(if has_comment { record } else { line })
}

/// Inserts `record` as a line of its own at `position`, which starts a line or ends the text.
fn insert_line(text: &[u8], position: usize, record: Vec<u8>, replacements: &mut Replacements) {
    let line_end = LineEnd::of_first_line(text).unwrap_or_default().bytes();
    let starts_line = matches!(text[..position].last(), None | Some(b'\n' | b'\r'));
    let parts = if starts_line { [&record, line_end] } else { [line_end, &record] };
    replacements.insert(position, parts.concat());
}

/// Puts each piece of new data after the record below it, in records of that record's type.
fn add_records(
    text: &[u8],
    changes: &ImageChanges,
    replacements: &mut Replacements,
    notes: &mut Vec<OutputNote>,
) -> Option<()> {
    let record_size = changes.record_size().min(LONGEST_RECORD);
    let case = changes.case(text);
    let mut widened_to = None;
    for addition in changes.additions() {
        let neighbour = changes.layout.get(addition.after.unwrap_or(0))?.origin.position;
        let line = own_line(text, neighbour)?;
        let position = if addition.after.is_some() { line.end } else { line.start };
        let usual_width = record_at(text, neighbour)?.address_width();
        for (index, data) in addition.bytes.chunks(record_size).enumerate() {
            let first = addition.first.plus(index * record_size);
            let width = usual_width.max(width_for(first.plus(data.len() - 1)));
            if width > usual_width {
                widened_to = widened_to.max(Some(width));
            }
            let record = NewSRecord::data(width, first, data).text(case);
            insert_line(text, position, record, replacements);
        }
    }
    notes.extend(widened_to.map(|width| OutputNote::WiderRecords(width as u8 - 1)));
    Some(())
}

/// Every record of the file that can be read, with its position.
fn all_records(text: &[u8]) -> impl Iterator<Item = (usize, SRecord<'_>)> {
    lines::lines(text).flat_map(|line| {
        let records = record::records(line.text);
        records.filter_map(move |(at, record)| Some((line.start + at, record.ok()?)))
    })
}

/// A count record, and the two numbers that it may stand for.
struct Count<'a> {
    position: usize,
    record: SRecord<'a>,
    /// The data records since the last count or end record.
    in_section: u32,
    /// The data records since the start of the file.
    in_file: u32,
}

fn counts(text: &[u8]) -> Vec<Count<'_>> {
    let mut counts = Vec::new();
    let mut in_section = 0;
    let mut in_file = 0;
    for (position, record) in all_records(text) {
        match record.role() {
            RecordRole::Data => {
                in_section += 1;
                in_file += 1;
            }
            RecordRole::Count => {
                counts.push(Count { position, record, in_section, in_file });
                in_section = 0;
            }
            RecordRole::End => in_section = 0,
            RecordRole::Header | RecordRole::Unknown => {}
        }
    }
    counts
}

/// `new_text` with each count record counting in the way that it did in `old_text`.
fn with_counts_renewed(old_text: &[u8], new_text: &[u8], case: Case) -> Vec<u8> {
    let mut replacements = Replacements::default();
    for (old, new) in counts(old_text).iter().zip(counts(new_text)) {
        let (before, after) = if old.record.address() == old.in_section {
            (old.in_section, new.in_section)
        } else {
            (old.in_file, new.in_file)
        };
        if before != after {
            let span = new.position..new.position + new.record.text_len();
            replacements.replace(span, NewSRecord::count_like(&new.record, after).text(case));
        }
    }
    replacements.applied_to(new_text)
}

/// The file with `start` in its end records, or in a new one. An address of 0 stands for none.
pub fn with_start(text: &[u8], start: Address) -> Option<Vec<u8>> {
    let mut replacements = Replacements::default();
    let mut has_end = false;
    let mut data_width = 0;
    let mut last = None;
    for (position, record) in all_records(text) {
        let case = Case::of(record.digits).unwrap_or_default();
        match record.role() {
            RecordRole::Data => data_width = data_width.max(record.address_width()),
            RecordRole::End => {
                let width = record.address_width().max(width_for(start));
                let span = position..position + record.text_len();
                replacements.replace(span, NewSRecord::end(width, start).text(case));
                has_end = true;
            }
            _ => {}
        }
        last = Some((position, case));
    }
    if !has_end {
        let (position, case) = last?;
        let end = NewSRecord::end(data_width.max(width_for(start)), start).text(case);
        insert_line(text, own_line(text, position)?.end, end, &mut replacements);
    }
    Some(replacements.applied_to(text))
}
