//! Taking data out: records are deleted, shortened or split, and no other line changes.

use std::ops::Range;

use super::{Document, EditError, Splice, Transaction};
use crate::base::hex::{self, Case};
use crate::base::progress::Meter;
use crate::format::ihex::emit::{Emitter, Style};
use crate::format::ihex::record::{DATA_AT, Record, Run};
use crate::memory::{AddressRange, Difference};

impl Transaction<'_> {
    /// `ranges` are in address order and do not overlap.
    pub fn erase(&mut self, ranges: &[AddressRange]) -> Result<(), EditError> {
        let mut parts: Vec<_> = ranges
            .iter()
            .flat_map(|&range| self.index.records.covering(self.image, range))
            .collect();
        parts.sort_by_key(|part| (part.run.first.start(), part.data_index));
        let near = |range: AddressRange| {
            let later = &ranges[ranges.partition_point(|other| other.end() <= range.start())..];
            later.iter().copied().take_while(move |other| other.start() < range.end())
        };
        let style = self.style();
        let mut meter = Meter::new("Erasing", parts.iter().map(|part| part.range.size()).sum());
        let mut splices = Vec::new();
        let mut previous = None;
        for part in parts {
            let run = part.run;
            for record in part
                .records()
                .filter(|record| previous.replace(record.start()) != Some(record.start()))
            {
                let mut kept = Vec::new();
                for (range, skip) in record.placed(style.word).parts() {
                    kept.extend(
                        range
                            .without(near(range))
                            .into_iter()
                            .map(|left| (left, skip + left.first().since(range.first()))),
                    );
                }
                splices.push(match kept.is_empty() {
                    true => Splice::remove(self.removal(&run, &record)),
                    false => self.cut_down(&record, &kept, style)?,
                });
                meter.advance(record.len.into())?;
            }
        }
        let is_meant = |difference: &Difference| {
            difference.new.is_none() && difference.range.without(near(difference.range)).is_empty()
        };
        self.confined(is_meant, |transaction| transaction.splice(splices))
    }
}

impl Document {
    /// What goes when a record of `run` is deleted.
    pub(super) fn removal(&self, run: &Run, record: &Record) -> Range<usize> {
        match run.count {
            1 => self.row_at(record.start()).removal(),
            _ => record.start()..record.start() + usize::from(run.stride),
        }
    }

    /// Rewrites a record as the parts that are `kept`, each with its index in the data.
    fn cut_down(
        &self,
        record: &Record,
        kept: &[(AddressRange, usize)],
        style: Style,
    ) -> Result<Splice, EditError> {
        if record.checksum_error != 0 {
            return Err(EditError::Damaged(record.line));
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
