//! The file's text in a rope, one character for each byte.
//!
//! Each byte is stored as the character with the same number. That is lossless for any encoding,
//! and makes a position in the rope equal to the scanner's byte offset.

use std::borrow::Cow;
use std::io::{self, Read};
use std::ops::Range;

use ropey::Rope;

use crate::base::progress;
use crate::format::lines;

/// Replaces the first CR of CR CR LF, which the rope would count as a line of its own. As for every
/// other character in the rope, its low byte is the original byte.
const SILENT_CR: char = '\u{010D}';

/// The text of a document. Cloning it takes constant time.
#[derive(Clone, Default)]
pub struct Text(Rope);

/// Converts bytes to the rope's characters. `bytes` must not end inside a line end.
pub(super) fn to_characters(bytes: &[u8]) -> Cow<'_, str> {
    match str::from_utf8(bytes) {
        Ok(text) if text.is_ascii() && memchr::memmem::find(bytes, b"\r\r\n").is_none() => {
            Cow::Borrowed(text)
        }
        _ => {
            let character = |at| {
                if bytes[at..].starts_with(b"\r\r\n") { SILENT_CR } else { char::from(bytes[at]) }
            };
            Cow::Owned((0..bytes.len()).map(character).collect())
        }
    }
}

fn push_bytes(chunk: &str, bytes: &mut Vec<u8>) {
    if chunk.is_ascii() {
        bytes.extend_from_slice(chunk.as_bytes());
    } else {
        bytes.extend(chunk.chars().map(|character| character as u8));
    }
}

impl Text {
    pub(super) fn new(rope: Rope) -> Text {
        Text(rope)
    }

    pub fn len(&self) -> usize {
        self.0.len_chars()
    }

    /// The bytes in `range`, which is clipped to the text.
    pub fn bytes(&self, range: Range<usize>) -> Vec<u8> {
        let end = range.end.min(self.len());
        let mut bytes = Vec::with_capacity(end.saturating_sub(range.start));
        for chunk in self.0.slice(range.start.min(end)..end).chunks() {
            push_bytes(chunk, &mut bytes);
        }
        bytes
    }

    /// The number of the line at `position`, counted from 1.
    pub fn line_number(&self, position: usize) -> u32 {
        self.0.char_to_line(position.min(self.len())) as u32 + 1
    }

    /// The position of a line, or the end of the text if there is no such line.
    pub fn line_start(&self, number: u32) -> usize {
        self.0.line_to_char((number.max(1) as usize - 1).min(self.0.len_lines()))
    }

    /// The line that `position` is in, with its line end.
    pub fn line_span(&self, position: usize) -> Range<usize> {
        let number = self.line_number(position);
        self.line_start(number)..self.line_start(number + 1)
    }

    pub fn is_line_start(&self, position: usize) -> bool {
        self.line_start(self.line_number(position)) == position
    }

    /// The line end that `span` finishes with, if any.
    pub fn line_end_of(&self, span: &Range<usize>) -> &'static [u8] {
        let tail = self.bytes(span.end.saturating_sub(3).max(span.start)..span.end);
        let ends: [&[u8]; 4] = [b"\r\r\n", b"\r\n", b"\n", b"\r"];
        ends.into_iter().find(|end| tail.ends_with(end)).unwrap_or_default()
    }

    pub(super) fn replace(&mut self, range: Range<usize>, bytes: &[u8]) {
        // Whether a CR is stored as `SILENT_CR` depends on the two bytes after it, so the CRs
        // before the edit are converted again, and with the bytes after the edit in view.
        let before = self.bytes(range.start.saturating_sub(2)..range.start);
        let returns = before.iter().rev().take_while(|&&byte| byte == b'\r').count();
        let after = if returns > 0 || bytes.ends_with(b"\r") {
            self.bytes(range.end..range.end + 2)
        } else {
            Vec::new()
        };
        let context = [&before[before.len() - returns..], bytes, &after].concat();
        let characters = to_characters(&context);
        let mut characters = characters.chars();
        for _ in &after {
            characters.next_back();
        }
        self.0.remove(range.start - returns..range.end);
        self.0.insert(range.start - returns, characters.as_str());
    }

    /// Streams the text in blocks of whole lines, reporting progress as `task`.
    pub fn for_each_block(
        &self,
        task: &'static str,
        mut visit: impl FnMut(&[u8]) -> io::Result<()>,
    ) -> io::Result<()> {
        let mut done = 0;
        lines::for_each_block(
            ChunkReader { chunks: self.0.chunks(), pending: Vec::new() },
            |block| {
                visit(block)?;
                done += block.len() as u64;
                Ok(progress::report(task, done, self.len() as u64)?)
            },
        )
    }
}

struct ChunkReader<'a> {
    chunks: ropey::iter::Chunks<'a>,
    pending: Vec<u8>,
}

impl Read for ChunkReader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.pending.len() < buffer.len()
            && let Some(chunk) = self.chunks.next()
        {
            push_bytes(chunk, &mut self.pending);
        }
        let len = buffer.len().min(self.pending.len());
        buffer[..len].copy_from_slice(&self.pending[..len]);
        self.pending.drain(..len);
        Ok(len)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bytes_and_line_numbers_stay_right_through_edits_of_line_ends() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut text = Text::default();
        let mut expected: Vec<u8> = Vec::new();
        for _ in 0..500 {
            let start = random.usize(..=expected.len());
            let range = start..expected.len().min(start + random.usize(..4));
            let new: Vec<u8> =
                (0..random.usize(..4)).map(|_| random.choice(*b"\r\r\na\x85").unwrap()).collect();
            text.replace(range.clone(), &new);
            expected.splice(range, new);
            assert_eq!(text.bytes(0..usize::MAX), expected);
            for line in lines::lines(&expected) {
                assert_eq!(text.line_start(line.number), line.start, "{expected:?}");
            }
        }
    }
}
