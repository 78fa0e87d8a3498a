//! Reads an S-record file into an image.

use super::record::{RecordRole, SRecord, records};
use crate::base::progress::{Cancelled, Meter};
use crate::format::collector::Collector;
use crate::format::lines::{self, TextLine};
use crate::format::problem::{ProblemDetail, Problems};
use crate::format::{Contents, Extras, Format, Start, Unloaded};
use crate::memory::Address;

#[derive(Default)]
struct SRecordReader {
    collector: Collector,
    problems: Problems,
    start: Option<Start>,
    extras: Extras,
    /// How many records there are of each type.
    counts: [u64; 10],
    /// The number of data records since the last count or end record.
    uncounted: u64,
    /// An end record has been read, and no data since.
    is_after_end: bool,
    /// The bytes of the current record.
    data: Vec<u8>,
}

pub fn read(text: &[u8]) -> Result<Contents, Cancelled> {
    let mut reader =
        SRecordReader { extras: Extras::of_text(Format::Srec, text), ..SRecordReader::default() };
    let mut meter = Meter::new("Reading", text.len() as u64);
    let mut last_line = None;
    for line in lines::lines(text) {
        reader.line(line);
        last_line = Some(line);
        meter.advance(line.text.len() + 1)?;
    }
    let SRecordReader { collector, mut problems, start, extras, counts, uncounted, .. } = reader;
    if let Some(line) = last_line
        && uncounted > 0
    {
        problems.push(line.place(0), ProblemDetail::NoEof);
    }
    let used = counts.into_iter().enumerate().filter(|&(_, count)| count > 0);
    let record_counts =
        used.map(|(record_type, count)| (format!("S{record_type}"), count)).collect();
    Ok(Contents { record_counts, ..collector.into_contents(start, extras, problems) })
}

impl SRecordReader {
    fn line(&mut self, line: TextLine) {
        if lines::is_conflict_marker(line.text) {
            self.problems.push(line.place(0), ProblemDetail::Conflict);
        }
        let mut has_comment = false;
        let mut end = 0;
        for (index, (at, record)) in records(line.text).enumerate() {
            if index == 0 && at > lines::leading_padding(line.text) {
                self.problems.push(line.place(at), ProblemDetail::Prefix);
            }
            has_comment |= !lines::is_blank(&line.text[end.min(at)..at]);
            match record {
                Ok(record) => {
                    self.record(line, at, &record);
                    end = at + record.text_len();
                }
                Err(invalid) => {
                    self.problems.push(line.place(at + invalid.offset), invalid.detail);
                    end = line.text.len();
                }
            }
        }
        if has_comment || !lines::is_blank(&line.text[end..]) {
            self.extras.unloaded.insert(Unloaded::Comments);
        }
    }

    fn record(&mut self, line: TextLine, at: usize, record: &SRecord) {
        if let Some(problem) = record.checksum_problem() {
            self.problems.push(line.place(at + record.digits.len()), problem);
        }
        self.data.clear();
        self.data.extend(record.data());
        self.counts[usize::from(record.record_type)] += 1;
        let place = line.place(at);
        match record.role() {
            RecordRole::Header => {
                if !self.data.is_empty()
                    && *self.extras.header.get_or_insert_with(|| self.data.clone()) != self.data
                {
                    self.extras.unloaded.insert(Unloaded::OtherRecords);
                }
            }
            RecordRole::Data => {
                if std::mem::take(&mut self.is_after_end) {
                    self.problems.push(place, ProblemDetail::AfterEndMarker);
                }
                let width = Some(record.address_width());
                self.extras.address_width = self.extras.address_width.max(width);
                self.uncounted += 1;
                self.collector.push(record.address().into(), &self.data, place, &mut self.problems);
            }
            RecordRole::Count => {
                // After a line with an error, a wrong count is only a consequence of that error.
                if !self.count_holds(record) && self.problems.first_error().is_none() {
                    self.problems.push(place, ProblemDetail::RecordCount);
                }
                self.uncounted = 0;
            }
            RecordRole::End => {
                // The end record must hold an address, and a tool that has none writes 0.
                if record.address() != 0 {
                    self.start = Some(Start::Linear(Address(record.address())));
                }
                self.uncounted = 0;
                self.is_after_end = true;
            }
            RecordRole::Unknown => {
                let detail = ProblemDetail::UnknownType(record.record_type);
                self.problems.push(line.place(at + 1), detail);
                self.extras.unloaded.insert(Unloaded::OtherRecords);
            }
        }
    }

    /// Some tools count from the start of the file, and others from the last count or end record.
    fn count_holds(&self, record: &SRecord) -> bool {
        let total: u64 = self.counts[1..=3].iter().sum();
        let modulus = 1 << (8 * record.address_width());
        [self.uncounted, total].iter().any(|count| count % modulus == u64::from(record.address()))
    }
}
