//! Erases data. Records are deleted, shortened or split, and no other line changes.

use std::ops::Range;

use super::{Document, EditError, Splice, Transaction};
use crate::base::hex::{self, Case};
use crate::base::progress::Meter;
use crate::format::ihex::emit::{Emitter, Style};
use crate::format::ihex::record::{DATA_AT, Record, RecordRun};
use crate::memory::{AddressRange, Difference};

impl Transaction<'_> {
    /// Erases `ranges`, which must be in address order and must not overlap.
    pub fn erase(&mut self, ranges: &[AddressRange]) -> Result<(), EditError> {
        let mut parts: Vec<_> = ranges
            .iter()
            .flat_map(|&range| self.index.records.covering(self.image, range))
            .collect();
        parts.sort_by_key(|part| (part.run.first.start(), part.data_index));
        let erased_in = |range: AddressRange| {
            let later = &ranges[ranges.partition_point(|other| other.end() <= range.start())..];
            later.iter().copied().take_while(move |other| other.start() < range.end())
        };
        let style = self.style();
        let mut meter = Meter::new("Erasing", parts.iter().map(|part| part.range.size()).sum());
        let mut splices = Vec::new();
        let mut previous = None;
        for part in parts {
            let run = part.run;
            for record in part.records() {
                // Two of the ranges can meet in one record.
                if previous == Some(record.start()) {
                    continue;
                }
                previous = Some(record.start());
                let mut kept = Vec::new();
                for (range, data_index) in record.placed(style.word).parts() {
                    for left in range.without(erased_in(range)) {
                        kept.push((left, data_index + left.first().since(range.first())));
                    }
                }
                if kept.is_empty() {
                    splices.push(Splice::remove(self.removal(&run, &record)));
                } else {
                    splices.push(self.shorten(&record, &kept, style)?);
                }
                meter.advance(record.len.into())?;
            }
        }
        let is_intended = |difference: &Difference| {
            difference.new.is_none()
                && difference.range.without(erased_in(difference.range)).is_empty()
        };
        self.with_only_effects(is_intended, |transaction| transaction.splice(splices))
    }
}

impl Document {
    /// The text that is removed when a record of `run` is deleted.
    pub(super) fn removal(&self, run: &RecordRun, record: &Record) -> Range<usize> {
        match run.count {
            1 => self.row_at(record.start()).removal(),
            _ => record.start()..record.start() + usize::from(run.stride),
        }
    }

    /// Rewrites a record as the parts that are `kept`, each with its index in the data.
    fn shorten(
        &self,
        record: &Record,
        kept: &[(AddressRange, usize)],
        style: Style,
    ) -> Result<Splice, EditError> {
        if record.checksum_error != 0 {
            return Err(EditError::InvalidLine(record.line));
        }
        let old = self.text.bytes(record.span());
        let data: Vec<u8> = hex::bytes(&old[DATA_AT..]).collect();
        let style = Style {
            record_size: u8::MAX.into(),
            case: Case::of(&old).unwrap_or(style.case),
            ..style
        };
        let mut emitter = Emitter::new(style, record.context.base);
        for &(range, index) in kept {
            if range.first().0 % style.word.bytes() != 0 {
                return Err(EditError::InsideWord(range.first()));
            }
            emitter.data(
                range.first(),
                &data[index..][..range.size() as usize],
                &mut Meter::new("Erasing", 0),
            )?;
        }
        self.restore_base(&mut emitter, record.context.base);
        emitter.text.truncate(emitter.text.len() - style.line_end.len());
        Ok(Splice { removed: record.span(), inserted: emitter.text })
    }
}
