//! Reads a TI-TXT file into an image.

use super::line::{self, is_byte, words};
use crate::base::progress::{Cancelled, Meter};
use crate::format::collector::Collector;
use crate::format::lines::{self, TextLine};
use crate::format::problem::{Place, ProblemDetail, Problems};
use crate::format::{Contents, Extras, Format, Unloaded};

#[derive(Default)]
struct TiTxtReader {
    collector: Collector,
    problems: Problems,
    has_comments: bool,
    /// Where the next data line goes.
    next_address: Option<u64>,
    /// The last data line, until a `q` follows it.
    unended: Option<Place>,
    /// A `q` has been read, and no data since.
    is_after_end: bool,
}

pub fn read(text: &[u8]) -> Result<Contents, Cancelled> {
    let mut reader = TiTxtReader::default();
    let mut meter = Meter::new("Reading", text.len() as u64);
    for line in lines::lines(text) {
        reader.line(line);
        meter.advance(line.text.len() + 1)?;
    }
    if let Some(place) = reader.unended {
        reader.problems.push(place, ProblemDetail::NoEof);
    }
    let mut extras = Extras::of_text(Format::TiTxt, text);
    if reader.has_comments {
        extras.unloaded.insert(Unloaded::Comments);
    }
    Ok(reader.collector.into_contents(None, extras, reader.problems))
}

impl TiTxtReader {
    fn line(&mut self, line: TextLine) {
        self.has_comments |= lines::before_comment(line.text).len() < line.text.len();
        let mut words = words(line.text);
        let Some((at, first)) = words.next() else { return };
        if first.eq_ignore_ascii_case(b"q") {
            self.next_address = None;
            self.unended = None;
            self.is_after_end = true;
            self.has_comments |= words.next().is_some();
        } else if first.starts_with(b"@") {
            self.next_address = line::address(first).map(u64::from);
            if self.next_address.is_none() {
                self.problems.push(line.place(at), ProblemDetail::BadAddressLine);
            }
            match words.next() {
                Some((at, word)) if is_byte(word) => {
                    self.problems.push(line.place(at), ProblemDetail::BytesOnAddressLine);
                }
                Some(_) => self.has_comments = true,
                None => {}
            }
        } else if lines::is_conflict_marker(line.text) {
            self.problems.push(line.place(0), ProblemDetail::Conflict);
        } else if line::validity(line.text).is_some()
            || self.next_address.is_some() && line::resembles_data(line.text)
        {
            self.data_line(line, line.place(at));
        } else {
            self.has_comments = true;
        }
    }

    fn data_line(&mut self, line: TextLine, place: Place) {
        let Some(address) = self.next_address else {
            self.problems.push(place, ProblemDetail::BytesWithoutAddress);
            return;
        };
        if std::mem::take(&mut self.is_after_end) {
            self.problems.push(place, ProblemDetail::AfterEndMarker);
        }
        let mut data = Vec::new();
        for (at, word) in words(line.text) {
            if !is_byte(word) {
                self.problems.push(line.place(at), ProblemDetail::NotAByte);
            }
            data.push(line::byte(word));
        }
        self.collector.push(address, &data, place, &mut self.problems);
        self.next_address = Some(address + data.len() as u64);
        self.unended = Some(place);
    }
}
