//! Overwrites the digits of existing records.

use super::records::Covering;
use super::{EditError, Splice, Transaction};
use crate::base::hex::{self, Case};
use crate::base::progress::Meter;
use crate::format::ihex::record::{DATA_AT, LENGTH_AT, Record, text_len};
use crate::memory::Memory;

/// Writes `bytes` at character `at` of a record's text. A checksum that is wrong already is left
/// as it is, so that restoring a corrupt byte makes the record valid again.
fn rewrite(
    text: &mut [u8],
    record: &Record,
    at: usize,
    bytes: &[u8],
    file_case: impl FnOnce() -> Case,
) {
    let case = Case::of(text).unwrap_or_else(file_case);
    let checksum_at = text.len() - 2;
    let mut increase = 0u8;
    for (pair, &byte) in text[at..].as_chunks_mut().0.iter_mut().zip(bytes) {
        let old = hex::byte(*pair);
        if old != byte {
            *pair = case.pair(byte);
            increase = increase.wrapping_add(byte.wrapping_sub(old));
        }
    }
    if increase != 0 && record.checksum_error == 0 && at < checksum_at {
        let old = hex::byte([text[checksum_at], text[checksum_at + 1]]);
        text[checksum_at..].copy_from_slice(&case.pair(old.wrapping_sub(increase)));
    }
}

impl Transaction<'_> {
    /// Changes the bytes of `patch` that exist, in every record that covers them.
    pub(super) fn overwrite(&mut self, patch: &Memory) -> Result<(), EditError> {
        let mut parts: Vec<(Covering, &[u8])> = Vec::new();
        for region in patch.regions() {
            for part in self.index.records.covering(self.image, region.range()) {
                let bytes = &region.bytes()[part.range.indices(region.first())];
                parts.push((part, bytes));
            }
        }
        parts.sort_by_key(|(part, _)| (part.run.first.start(), part.data_index));
        let share_record = |(a, _): &(Covering, _), (b, _): &(Covering, _)| {
            a.run.first == b.run.first && a.record_indices().end > b.record_indices().start
        };
        let file_case = std::cell::LazyCell::new(|| self.style().case);
        let mut meter = Meter::new("Editing", patch.size());
        let mut splices = Vec::new();
        for group in parts.chunk_by(share_record) {
            let first = &group[0].0;
            let last = &group[group.len() - 1].0;
            let run = first.run;
            let len = usize::from(run.first.len);
            let start = run.record(first.record_indices().start).start();
            let old = self.text.bytes(start..run.record(last.record_indices().end - 1).span().end);
            let mut new = old.clone();
            for &(ref part, mut bytes) in group {
                meter.advance(bytes.len())?;
                let mut index = part.data_index % len;
                for record in part.record_indices().map(|index| run.record(index)) {
                    let (here, later) = bytes.split_at(bytes.len().min(len - index));
                    let text = &mut new[record.start() - start..][..text_len(len)];
                    rewrite(text, &record, DATA_AT + index * 2, here, || *file_case);
                    index = 0;
                    bytes = later;
                }
            }
            splices.extend(Splice::between(start, &old, &new));
        }
        self.splice(splices)
    }

    /// Changes one byte of this record only. `position` is where the byte's digits start, in the
    /// offset, the type, the data or the checksum.
    pub fn set_record_byte(
        &mut self,
        record: &Record,
        position: usize,
        byte: u8,
    ) -> Result<(), EditError> {
        let at = position.wrapping_sub(record.start());
        if !(LENGTH_AT + 2..record.span().len()).contains(&at) || at.is_multiple_of(2) {
            return Err(EditError::DoesNotFit);
        }
        let old = self.text.bytes(record.span());
        let mut new = old.clone();
        rewrite(&mut new, record, at, &[byte], || self.style().case);
        self.splice(Splice::between(record.start(), &old, &new))
    }
}
