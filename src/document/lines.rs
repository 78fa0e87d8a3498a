//! Operations on whole records and lines.

use super::{Document, Edit, EditError, Row, Splice, Transaction};
use crate::base::progress::Meter;
use crate::format::Start;
use crate::format::ihex::context::{Addressing, Base, ImageKey};
use crate::format::ihex::emit::{Emitter, SEGMENT_REACH, Style};
use crate::format::ihex::record::{OFFSET_AT, RecordType};
use crate::format::problem::Severity;
use crate::memory::Address;

impl Transaction<'_> {
    pub fn delete_row(&mut self, row: &Row) -> Result<(), EditError> {
        self.replace_in_row(row, Splice::remove(row.removal()))
    }

    pub fn retype_row(&mut self, row: &Row, text: Vec<u8>) -> Result<(), EditError> {
        if self.text.bytes(row.content.clone()) == text {
            return Ok(());
        }
        self.replace_in_row(row, Splice { removed: row.content.clone(), inserted: text })
    }

    fn replace_in_row(&mut self, row: &Row, splice: Splice) -> Result<(), EditError> {
        let problems = self.problems().listed_in(row.span.start..row.content.end + 1);
        if row.record.is_none()
            && problems.iter().any(|found| found.problem.kind().severity == Severity::Error)
        {
            return self.splice_unchecked(Edit::from_iter([splice]));
        }
        self.splice([splice])
    }

    /// Inserts one record between two rows, exactly as given, and returns its position.
    pub fn insert_record(
        &mut self,
        position: usize,
        record_type: RecordType,
        offset: u16,
        data: &[u8],
    ) -> Result<usize, EditError> {
        let splice = self
            .insertion(position, self.style(), |emitter| emitter.record(record_type, offset, data));
        let colon = position + splice.inserted.iter().take_while(|&&byte| byte != b':').count();
        self.splice([splice]).map(|()| colon)
    }

    /// Sets or removes the start address. An existing start record keeps its type if that can hold
    /// `address`.
    pub fn set_start(&mut self, address: Option<Address>) -> Result<(), EditError> {
        if self.start().map(Start::address) == address {
            return Ok(());
        }
        let is_segmented = matches!(self.start(), Some(Start::Segmented { .. }));
        self.write_start(
            address,
            if is_segmented { Addressing::Segment } else { Addressing::Linear },
        )
    }

    /// Rewrites the image's start records, as type 03 if `addressing` asks for that and it can
    /// hold `address`, and otherwise as type 05.
    pub fn write_start(
        &mut self,
        address: Option<Address>,
        addressing: Addressing,
    ) -> Result<(), EditError> {
        let records = || self.index.records.runs().map(|run| run.first);
        let ends =
            records().filter(|record| record.record_type == RecordType::End && record.offset != 0);
        let ends: Vec<_> = ends
            .filter(|end| self.owns_start(self.index.records.context_at(end.start()).image))
            .collect();
        let old: Vec<_> = records()
            .filter(|record| record.record_type.is_start() && self.owns_start(record.context.image))
            .collect();
        if let Some(invalid) = old.iter().chain(&ends).find(|record| record.checksum_error != 0) {
            return Err(EditError::InvalidLine(invalid.line));
        }
        let start = address.map(|address| match addressing {
            Addressing::Segment if address.wide() < SEGMENT_REACH => {
                Start::Segmented { cs: (address.0 >> 4) as u16 & 0xF000, ip: address.0 as u16 }
            }
            _ => Start::Linear(address),
        });
        for end in ends {
            self.set_record_byte(&end, end.start() + OFFSET_AT, 0)?;
            self.set_record_byte(&end, end.start() + OFFSET_AT + 2, 0)?;
        }
        let style = self.style();
        let mut splices: Vec<Splice> = old
            .iter()
            .map(|record| Splice::remove(self.row_at(record.start()).removal()))
            .collect();
        if let (Some(start), Some(first)) = (start, old.first()) {
            let mut emitter = Emitter::new(Style { line_end: b"", ..style }, Base::default());
            emitter.start(start);
            splices[0] = Splice { removed: first.span(), inserted: emitter.text };
        } else if let Some(start) = start {
            let terminator = self
                .index
                .records
                .before(usize::MAX)
                .next()
                .filter(|last| last.context.image.part == 0 && last.leaves_file_ended());
            let position =
                terminator.map_or(self.end_of_image(), |last| self.row_at(last.start()).span.start);
            splices.push(self.insertion(position, style, |emitter| emitter.start(start)));
        }
        self.with_only_effects(|_| false, |transaction| transaction.splice(splices))
    }

    /// Rewrites the image's data and base records in `style`. All other lines stay.
    pub fn reflow(&mut self, style: Style) -> Result<(), EditError> {
        if let Some(error) = self.problems().first_error() {
            return Err(EditError::InvalidLine(error.place.line));
        }
        let Some(hull) = self.memory().hull() else { return Ok(()) };
        if style.addressing == Addressing::Segment
            && hull.last().wide() / u64::from(style.word.bytes()) >= SEGMENT_REACH
        {
            return Err(EditError::BeyondSegments(hull.last()));
        }
        let runs = self.index.records.runs();
        let old = runs.filter(|run| {
            run.first.context.image == self.image
                && (run.first.has_data() || run.first.record_type.is_base())
        });
        let mut splices: Vec<Splice> = old
            .map(|run| {
                Splice::remove(
                    self.removal(&run, &run.first).start..self.removal(&run, &run.last()).end,
                )
            })
            .collect();
        let mut emitter = Emitter::new(style, Base::default());
        let mut meter = Meter::new("Reflowing", self.memory().size());
        for region in self.memory().regions() {
            emitter.data(region.first(), region.bytes(), &mut meter)?;
        }
        if style.line_end.is_empty() && self.text.line_number(usize::MAX) > 1 {
            emitter.text.extend(Style::default().line_end);
        }
        splices[0].inserted = emitter.text;
        self.with_only_effects(|_| false, |transaction| transaction.splice(splices))
    }
}

impl Document {
    /// Whether a start record in the image `key` belongs to the chosen image.
    fn owns_start(&self, key: ImageKey) -> bool {
        let images = &self.index.images;
        let nearest = || {
            &images[images.partition_point(|image| image.key.part <= key.part).saturating_sub(1)]
        };
        self.index.image(key).unwrap_or_else(nearest).key == self.image
    }
}
