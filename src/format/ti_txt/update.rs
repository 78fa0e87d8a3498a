//! Makes an image's changes in the TI-TXT file that it came from. Other lines stay as they are.

use std::collections::HashMap;
use std::ops::Range;

use super::line::{self, words};
use crate::base::hex::Case;
use crate::format::changes::{Addition, ImageChanges, Replacements};
use crate::format::lines::{self, LineEnd};
use crate::memory::{Address, AddressRange};

/// The new text, as it grows line by line.
struct TiTxtUpdater<'a> {
    changes: &'a ImageChanges<'a>,
    text: Vec<u8>,
    case: Case,
    line_end: &'static [u8],
    record_size: usize,
    /// A data line of the original can come next as it is. If not, it needs an address line,
    /// because the lines before it have changed their length.
    is_in_step: bool,
    /// Where the original's last address line is in `text`, until data follows it.
    unused_address_line: Option<Range<usize>>,
}

/// Returns `None` if the file has no data line to put new data beside.
pub fn update(text: &[u8], changes: &ImageChanges) -> Option<Vec<u8>> {
    if changes.layout.is_empty() {
        return None;
    }
    let mut additions: HashMap<Option<usize>, Vec<Addition>> = HashMap::new();
    for addition in changes.additions() {
        additions.entry(addition.after).or_default().push(addition);
    }
    let mut updater = TiTxtUpdater {
        changes,
        text: Vec::with_capacity(text.len()),
        case: changes.case(text),
        line_end: LineEnd::of_first_line(text).unwrap_or_default().bytes(),
        record_size: changes.record_size(),
        is_in_step: true,
        unused_address_line: None,
    };
    let mut data_lines = changes.layout.iter().enumerate().peekable();
    for line in lines::lines(text) {
        let end = line.start + line.text.len();
        let line_end = &text[end..end + lines::line_end_len(&text[end..])];
        if let Some((index, data)) = data_lines.next_if(|(_, data)| data.origin.line == line.number)
        {
            updater.data_line(line.text, line_end, data.range);
            updater.add(additions.remove(&Some(index)).unwrap_or_default());
        } else if words(line.text).next().is_some_and(|(_, word)| word.starts_with(b"@")) {
            updater.add(additions.remove(&None).unwrap_or_default());
            updater.address_line(line.text, line_end);
        } else {
            updater.copy(line.text, line_end);
        }
    }
    Some(updater.text)
}

impl TiTxtUpdater<'_> {
    fn copy(&mut self, line: &[u8], line_end: &[u8]) {
        self.text.extend_from_slice(line);
        self.text.extend_from_slice(line_end);
    }

    fn new_line(&mut self, line: &[u8]) {
        // The original's last line may lack its line end.
        if !matches!(self.text.last(), None | Some(b'\n' | b'\r')) {
            self.text.extend_from_slice(self.line_end);
        }
        self.copy(line, self.line_end);
    }

    fn address_line(&mut self, line: &[u8], line_end: &[u8]) {
        let start = self.text.len();
        self.copy(line, line_end);
        self.is_in_step = true;
        let has_comment = words(line).count() > 1 || lines::before_comment(line) != line;
        self.unused_address_line = (!has_comment).then_some(start..self.text.len());
    }

    fn data_line(&mut self, line: &[u8], line_end: &[u8], range: AddressRange) {
        if !self.changes.touches(range) {
            self.continue_at(range.first());
            return self.copy(line, line_end);
        }
        let data: Vec<u8> = words(line).map(|(_, word)| line::byte(word)).collect();
        let parts = self.changes.apply(range, &data);
        if let [(_, bytes)] = parts.as_slice()
            && bytes.len() == data.len()
        {
            self.continue_at(range.first());
            return self.copy(&overwritten(line, bytes, self.case), line_end);
        }
        if parts.first().is_none_or(|(first, _)| *first != range.first()) {
            if let Some(unused) = self.unused_address_line.take() {
                self.text.drain(unused);
            }
            self.is_in_step = false;
        }
        let comment = &line[lines::before_comment(line).len()..];
        if !comment.is_empty() {
            self.new_line(comment);
        }
        for (first, bytes) in &parts {
            self.section(*first, bytes);
        }
    }

    fn add(&mut self, additions: Vec<Addition>) {
        for addition in additions {
            // Only the last line of a section may be short, so new data starts its own section.
            self.is_in_step = false;
            self.section(addition.first, addition.bytes);
        }
    }

    fn section(&mut self, first: Address, bytes: &[u8]) {
        self.continue_at(first);
        for data in bytes.chunks(self.record_size) {
            self.new_line(&line::data_line(data, self.case));
        }
        self.is_in_step = false;
    }

    /// Prepares for a data line that belongs at `address`.
    fn continue_at(&mut self, address: Address) {
        if !self.is_in_step {
            self.new_line(&line::address_line(address, self.case));
        }
        self.is_in_step = true;
        self.unused_address_line = None;
    }
}

/// The line with new digits for the bytes that differ.
fn overwritten(line: &[u8], bytes: &[u8], file_case: Case) -> Vec<u8> {
    let case = Case::of(lines::before_comment(line)).unwrap_or(file_case);
    let mut replacements = Replacements::default();
    for ((at, word), &byte) in words(line).zip(bytes) {
        if line::byte(word) != byte {
            replacements.replace(at..at + word.len(), case.pair(byte).to_vec());
        }
    }
    replacements.applied_to(line)
}
