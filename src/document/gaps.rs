//! Makes records for data in a gap, and places them so that no other record's address changes.

use super::{Document, EditError, Splice, Transaction};
use crate::base::hex::{self, Case};
use crate::base::progress::Meter;
use crate::format::ihex::context::{Addressing, Base, WINDOW};
use crate::format::ihex::emit::{Emitter, Style};
use crate::format::ihex::record::{DATA_AT, Record, RecordType};
use crate::format::problem::ProblemDetail;
use crate::memory::{Address, Memory};

type Piece<'a> = (Address, &'a [u8]);

impl Transaction<'_> {
    pub(super) fn fill_gaps(
        &mut self,
        patch: &Memory,
        style: Option<Style>,
    ) -> Result<(), EditError> {
        let mut pieces: Vec<Piece> = Vec::new();
        for region in patch.regions() {
            let gaps = self.memory().gaps(region.range());
            pieces.extend(
                gaps.into_iter()
                    .map(|gap| (gap.first(), &region.bytes()[gap.indices(region.first())])),
            );
        }
        if pieces.is_empty() {
            return Ok(());
        }
        let style = style.unwrap_or_else(|| self.style());
        // Data below all existing data is inserted first, in an edit of its own. Its records may go
        // between another insertion and the base record which that insertion relies on.
        let below_all =
            pieces.partition_point(|&(first, _)| self.memory().at_or_before(first).is_none());
        let mut meter = Meter::new("Making records", patch.size());
        for batch in [&pieces[..below_all], &pieces[below_all..]] {
            let memory = self.memory();
            let mut splices = Vec::new();
            for in_one_gap in
                batch.chunk_by(|a, b| memory.at_or_before(a.0) == memory.at_or_before(b.0))
            {
                self.fill_gap(in_one_gap.to_vec(), style, &mut splices, &mut meter)?;
            }
            self.splice(splices)?;
        }
        Ok(())
    }
}

impl Document {
    /// Adds the splices that insert `pieces`, which all lie in one gap.
    fn fill_gap(
        &self,
        mut pieces: Vec<Piece>,
        style: Style,
        splices: &mut Vec<Splice>,
        meter: &mut Meter,
    ) -> Result<(), EditError> {
        let record_at = |address: Option<Address>| Some(self.record_at(address?)?.0);
        let below = record_at(self.memory().at_or_before(pieces[0].0));
        let above = record_at(self.memory().at_or_after(pieces[0].0));
        splices.extend(below.and_then(|below| self.lengthen(&below, &mut pieces[0], style)));
        pieces.retain(|(_, bytes)| !bytes.is_empty());
        let Some(&(first, _)) = pieces.first() else { return Ok(()) };
        if let Some(&(inside, _)) =
            pieces.iter().find(|(first, _)| first.0 % style.word.bytes() != 0)
        {
            return Err(EditError::InsideWord(inside));
        }
        let reaches = |record: &Record| record.context.base.offset_of(first, style.word).is_some();
        let position = match (below, above) {
            (Some(below), _) if reaches(&below) => self.row_at(below.start()).span.end,
            (_, Some(above)) if reaches(&above) => self.row_at(above.start()).span.start,
            (Some(below), _) => self.row_at(below.start()).span.end,
            (None, Some(above)) => {
                self.before_preceding(above.start(), |record| record.record_type.is_base())
            }
            (None, None) => {
                let closes = |record: &Record| {
                    record.record_type.is_start()
                        || record.record_type == RecordType::Data && record.len == 0
                };
                self.before_preceding(self.end_of_image(), closes)
            }
        };
        let mut emitted = Ok(());
        splices.push(self.insertion(position, style, |emitter| {
            emitted =
                pieces.iter().try_for_each(|&(first, bytes)| emitter.data(first, bytes, meter));
        }));
        Ok(emitted?)
    }

    /// Moves the first bytes of `piece` into `record`, if that was made since the last save and has
    /// room. Typing into a gap then makes full records. A saved record is never lengthened.
    fn lengthen(&self, record: &Record, piece: &mut Piece, style: Style) -> Option<Splice> {
        let (range, _) = record.placed(style.word).parts().next()?;
        let len = usize::from(record.len);
        let is_continued = range.end() == piece.0.wide()
            && range.size() == len as u64
            && record.checksum_error == 0;
        let word = u64::from(style.word.bytes());
        let used_of_window = u64::from(record.offset).max(range.start() / word % WINDOW);
        let longest = (style.record_size as u64 / word).max(1).min(WINDOW - used_of_window) * word;
        let taken = (longest as usize).saturating_sub(len).min(piece.1.len());
        if !is_continued || taken == 0 || self.saved_byte(range.first()).is_some() {
            return None;
        }
        let old = self.text.bytes(record.span());
        let data: Vec<u8> = hex::bytes(&old[DATA_AT..old.len() - 2])
            .chain(piece.1[..taken].iter().copied())
            .collect();
        let case = Case::of(&old).unwrap_or(style.case);
        let mut emitter = Emitter::new(Style { line_end: b"", case, ..style }, record.context.base);
        emitter.record(record.record_type, record.offset, &data);
        *piece = (piece.0.plus(taken), &piece.1[taken..]);
        Some(Splice { removed: record.span(), inserted: emitter.text })
    }

    /// The start of the row at `position`, or of the records just before it for which `belongs` is
    /// true.
    fn before_preceding(&self, position: usize, belongs: impl Fn(&Record) -> bool) -> usize {
        let position = self
            .index
            .records
            .before(position)
            .take_while(belongs)
            .last()
            .map_or(position, |record| record.start());
        if position == self.text.len() { position } else { self.row_at(position).span.start }
    }

    /// Where the image's end record starts, or else where the text ends.
    pub(super) fn end_of_image(&self) -> usize {
        let mut runs = self.index.records.runs();
        let end = runs.find(|run| run.first.context.image.part > self.image.part);
        end.map_or(self.text.len(), |run| self.row_at(run.first.start()).span.start)
    }

    /// Inserts what `emit` writes at `position`, which is between two rows, and then restores the
    /// base if later data depends on it.
    pub(super) fn insertion(
        &self,
        position: usize,
        mut style: Style,
        emit: impl FnOnce(&mut Emitter),
    ) -> Splice {
        let records = &self.index.records;
        let is_at_end = position == self.text.len();
        let touches_record = if is_at_end {
            records.last().is_some_and(|last| last.span().end == position)
        } else {
            records.starting_from(position).next().is_some_and(|next| next.start() == position)
        };
        if style.line_end.is_empty() && !touches_record {
            style.line_end = Style::default().line_end;
        }
        let base = records.context_at(position).base;
        let mut emitter = Emitter::new(style, base);
        emit(&mut emitter);
        if self.would_move_data(position, emitter.base) {
            self.restore_base(&mut emitter, base);
        }
        if is_at_end && !self.text.is_line_start(position) && !emitter.text.is_empty() {
            // The last line has no line end, so the new text starts with one instead of ending with it.
            emitter.text.rotate_right(style.line_end.len());
        }
        Splice::insert(position, emitter.text)
    }

    /// Whether any loader would place later data differently if `base` were in force at `position`.
    fn would_move_data(&self, position: usize, mut base: Base) -> bool {
        for record in self.index.records.starting_from(position) {
            let own = record.context.base;
            match record.record_type {
                RecordType::End => return false,
                RecordType::LinearBase => base = Base { segment: base.segment, ..own },
                RecordType::SegmentBase => base = Base { linear: base.linear, ..own },
                _ if record.has_data() => return base != own,
                _ => {}
            }
        }
        false
    }

    pub(super) fn restore_base(&self, emitter: &mut Emitter, mut base: Base) {
        // Restore a linear base: no record can restore "no base", and segment 0 would wrap records
        // that cross 64 KiB.
        let carries = || {
            self.problems()
                .listed()
                .iter()
                .any(|found| found.problem == ProblemDetail::CarryWithoutBase)
        };
        if base.latest.is_none() && emitter.base.latest.is_some() && carries() {
            base.latest = Some(Addressing::Linear);
        }
        emitter.set_base(base);
    }
}
