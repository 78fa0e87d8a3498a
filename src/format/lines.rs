//! Lines, padding and comments, as every text format allows them. A line ends in LF, CRLF, CR or CR
//! CR LF.

use std::io::{self, Read};
use std::ops::Range;

use super::encoding::UTF8_MARK;

/// The size of a block of text. It is small enough to stay in the processor's cache between reading
/// and scanning.
const BLOCK: usize = 128 << 10;

/// The line end of a text file that is written from an image.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum LineEnd {
    #[default]
    Lf,
    Crlf,
    /// CR is kept from an input, but cannot be chosen.
    #[value(skip)]
    Cr,
}

impl LineEnd {
    /// The line end that `text` starts with. CR CR LF is a CRLF that was converted twice.
    pub fn at_start_of(text: &[u8]) -> Option<LineEnd> {
        match &text[..line_end_len(text)] {
            b"" => None,
            b"\n" => Some(LineEnd::Lf),
            b"\r" => Some(LineEnd::Cr),
            _ => Some(LineEnd::Crlf),
        }
    }

    /// The line end of the first line of `text`.
    pub fn of_first_line(text: &[u8]) -> Option<LineEnd> {
        LineEnd::at_start_of(first_line(text).1)
    }

    pub fn bytes(self) -> &'static [u8] {
        match self {
            LineEnd::Lf => b"\n",
            LineEnd::Crlf => b"\r\n",
            LineEnd::Cr => b"\r",
        }
    }
}

/// The length of the line end that `text` starts with; 0 if there is none.
#[inline]
pub fn line_end_len(text: &[u8]) -> usize {
    match text {
        [b'\r', b'\r', b'\n', ..] => 3,
        [b'\r', b'\n', ..] => 2,
        [b'\n' | b'\r', ..] => 1,
        _ => 0,
    }
}

/// The first line of `text`, and its line end.
#[inline]
pub fn first_line(text: &[u8]) -> (&[u8], &[u8]) {
    let (line, rest) = text.split_at(memchr::memchr2(b'\n', b'\r', text).unwrap_or(text.len()));
    (line, &rest[..line_end_len(rest)])
}

#[derive(Clone, Copy)]
pub struct TextLine<'a> {
    pub start: usize,
    /// The line number, counted from 1.
    pub number: u32,
    /// The line without its line end.
    pub text: &'a [u8],
}

impl TextLine<'_> {
    pub fn place(&self, offset: usize) -> super::problem::Place {
        super::problem::Place::in_line(self.start, self.number, self.text, offset)
    }
}

pub fn lines(text: &[u8]) -> impl Iterator<Item = TextLine<'_>> {
    let (mut next, mut number) = (0, 0);
    std::iter::from_fn(move || {
        let start = next;
        let (line, end) = first_line(text.get(start..).filter(|rest| !rest.is_empty())?);
        next += line.len() + end.len();
        number += 1;
        Some(TextLine { start, number, text: line })
    })
}

/// The line that contains `position`, without its line end.
pub fn line_around(text: &[u8], position: usize) -> Range<usize> {
    let start = memchr::memrchr2(b'\n', b'\r', &text[..position]).map_or(0, |end| end + 1);
    start..position + first_line(&text[position..]).0.len()
}

/// Whether `text` is nothing but padding.
pub fn is_blank(text: &[u8]) -> bool {
    leading_padding(text) == text.len()
}

/// Whether `byte` is a blank, or one of the bytes that paper tape and CP/M used as padding.
pub fn is_padding(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | 0 | 0x0B | 0x0C | 0x1A | 0x7F)
}

/// How much padding `text` starts with, counting the byte-order marks of joined files and the
/// no-break spaces of text copied from a web page.
pub fn leading_padding(text: &[u8]) -> usize {
    let mut rest = text;
    loop {
        rest = match rest {
            [byte, rest @ ..] if is_padding(*byte) => rest,
            [0xC2, 0xA0, rest @ ..] => rest,
            _ if rest.starts_with(UTF8_MARK) => &rest[UTF8_MARK.len()..],
            _ => return text.len() - rest.len(),
        };
    }
}

pub fn starts_comment(text: &[u8]) -> bool {
    matches!(text, [b';' | b'#', ..] | [b'/', b'/', ..])
}

/// The part of a line before any comment.
pub fn before_comment(line: &[u8]) -> &[u8] {
    let comment = (0..line.len()).find(|&at| starts_comment(&line[at..]));
    &line[..comment.unwrap_or(line.len())]
}

/// Whether this is a line that git puts around the sides of a conflict.
pub fn is_conflict_marker(line: &[u8]) -> bool {
    [b"<<<<<<<", b">>>>>>>", b"|||||||"].iter().any(|marker| {
        line.strip_prefix(*marker).is_some_and(|rest| matches!(rest, [] | [b' ', ..]))
    })
}

/// Streams text in blocks of whole lines.
pub fn for_each_block(
    mut reader: impl Read,
    mut visit: impl FnMut(&[u8]) -> io::Result<()>,
) -> io::Result<()> {
    let mut buffer = vec![0; BLOCK];
    let mut filled = 0;
    loop {
        if filled == buffer.len() {
            buffer.resize(filled + BLOCK, 0);
        }
        let read = match reader.read(&mut buffer[filled..]) {
            Ok(0) => return visit(&buffer[..filled]),
            Ok(read) => read,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            Err(error) => return Err(error),
        };
        let unsearched = filled.saturating_sub(2);
        filled += read;
        let Some(cut) = last_line_start(&buffer[unsearched..filled]) else { continue };
        let cut = unsearched + cut;
        visit(&buffer[..cut])?;
        buffer.copy_within(cut..filled, 0);
        filled -= cut;
    }
}

/// The last position in `text` that starts a line, whatever text follows.
fn last_line_start(text: &[u8]) -> Option<usize> {
    // A CR in the last two bytes may be the start of a CRLF or a CR CR LF.
    memchr::memrchr(b'\n', text)
        .or_else(|| memchr::memrchr(b'\r', &text[..text.len().saturating_sub(2)]))
        .map(|end| end + 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kind_of_line_end_ends_one_line() {
        let found: Vec<_> =
            lines(b"a\nb\r\nc\rd\r\r\n\re").map(|line| (line.start, line.text)).collect();
        let expected: [(usize, &[u8]); 6] =
            [(0, b"a"), (2, b"b"), (5, b"c"), (7, b"d"), (11, b""), (12, b"e")];
        assert_eq!(found, expected);
    }

    #[test]
    fn blocks_are_whole_lines_wherever_a_read_ends() {
        let text = b"one\r\r\ntwo\rthree\r\nfour\r\rfive";
        let expected: Vec<_> = lines(text).map(|line| line.text.to_vec()).collect();
        for cut in 0..text.len() {
            let mut found = Vec::new();
            let read = for_each_block(text[..cut].chain(&text[cut..]), |block| {
                found.extend(lines(block).map(|line| line.text.to_vec()));
                Ok(())
            });
            read.unwrap();
            assert_eq!(found, expected, "cut at {cut}");
        }
    }
}
