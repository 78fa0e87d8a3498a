//! Splits the text of a table into rows and cells.
//!
//! The csv crate is not used, because it never reports a misplaced quote. One stray quote would
//! join several rows into one, and their units would be missing without a message.

use crate::format::lines;

/// One row as it stands in the file.
pub struct RawRow {
    /// The line on which the row starts, counted from 1.
    pub line: u32,
    pub cells: Vec<Vec<u8>>,
    /// The index of the first cell whose quote is not closed, or has text after it.
    pub misquoted: Option<usize>,
}

impl RawRow {
    fn filled_cells(&self) -> usize {
        self.cells.iter().filter(|cell| !cell.trim_ascii().is_empty()).count()
    }

    /// A title has one cell, or is a comment. Excel may add a line such as `sep=;`.
    pub fn may_be_title(&self) -> bool {
        self.filled_cells() < 2 || self.cells[0].starts_with(b"# ")
    }
}

/// Returns the rows that are not empty. Blanks around a cell are dropped, unless they are quoted.
pub fn split(mut text: &[u8], separator: u8) -> Vec<RawRow> {
    let mut records = Vec::new();
    let mut line = 1;
    while !text.is_empty() {
        let (record, rest) = first_record(text, separator, line);
        line += lines::lines(&text[..text.len() - rest.len()]).count() as u32;
        text = rest;
        if record.filled_cells() > 0 {
            records.push(record);
        }
    }
    records
}

/// Returns the first row of `text`, and the text after its line end.
fn first_record(mut text: &[u8], separator: u8, line: u32) -> (RawRow, &[u8]) {
    let mut record = RawRow { line, cells: Vec::new(), misquoted: None };
    let end_of_cell =
        |text: &[u8]| memchr::memchr3(separator, b'\r', b'\n', text).unwrap_or(text.len());
    loop {
        let plain = &text[..end_of_cell(text)];
        let mut cell = plain.trim_ascii().to_vec();
        let mut rest = &text[plain.len()..];
        if cell.starts_with(b"\"") {
            match unquote(&text.trim_ascii_start()[1..]) {
                Some((quoted, after)) if after[..end_of_cell(after)].trim_ascii().is_empty() => {
                    cell = quoted;
                    rest = &after[end_of_cell(after)..];
                }
                _ => record.misquoted = record.misquoted.or(Some(record.cells.len())),
            }
        }
        record.cells.push(cell);
        match rest {
            [first, after @ ..] if *first == separator => text = after,
            [b'\r', b'\r', b'\n', after @ ..] | [b'\r', b'\n', after @ ..] | [_, after @ ..] => {
                return (record, after);
            }
            [] => return (record, rest),
        }
    }
}

/// Reads up to the closing quote, and returns the cell and the text after that quote.
fn unquote(mut text: &[u8]) -> Option<(Vec<u8>, &[u8])> {
    let mut cell = Vec::new();
    loop {
        let quote = memchr::memchr(b'"', text)?;
        cell.extend(&text[..quote]);
        text = &text[quote + 1..];
        let Some(after_second_quote) = text.strip_prefix(b"\"") else { return Some((cell, text)) };
        cell.push(b'"');
        text = after_second_quote;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rows(text: &str) -> Vec<String> {
        let describe = |record: &RawRow| {
            let cells = String::from_utf8(record.cells.join(&b'|')).unwrap();
            format!("{}:{cells}", record.line)
        };
        split(text.as_bytes(), b',').iter().map(describe).collect()
    }

    #[test]
    fn quotes_keep_separators_blanks_and_line_ends() {
        let text = "a, \"b,\"\"c\"\" \" ,5\" disk\n\"two\r\nlines\",\r\nlast";
        assert_eq!(rows(text), ["1:a|b,\"c\" |5\" disk", "2:two\r\nlines|", "4:last"]);
    }

    #[test]
    fn empty_rows_are_skipped_and_every_line_end_counts() {
        assert_eq!(rows("a\r\r , \nb\r\r\n,,\r\n\"\"\nc\n"), ["1:a", "4:b", "7:c"]);
    }

    #[test]
    fn a_stray_quote_is_reported_and_joins_no_rows() {
        for text in ["1,\"a\n2,b\n3,c", "1,\"a\n2,\"b\"\n3,c", "1,\"a\" b\n2,b\n3,c"] {
            let records = split(text.as_bytes(), b',');
            assert_eq!((records.len(), records[0].misquoted), (3, Some(1)), "{text:?}");
        }
    }
}
