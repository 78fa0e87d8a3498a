//! The text as rows. A row is a line, except that each record on a shared line is a row of its own.

use std::ops::Range;

use super::Document;
use crate::format::ihex::record::Record;

#[derive(Clone, Debug)]
pub struct Row {
    /// The row's text with its line end, if it has one.
    pub span: Range<usize>,
    /// The row's text without its line end.
    pub content: Range<usize>,
    pub record: Option<Record>,
    pub starts_line: bool,
}

impl Row {
    /// The text that is removed when the row is deleted. The line end stays if an earlier row needs
    /// it.
    pub fn removal(&self) -> Range<usize> {
        if self.starts_line { self.span.clone() } else { self.content.clone() }
    }
}

impl Document {
    /// The row at `position`. A position past the end gives the last row.
    pub fn row_at(&self, position: usize) -> Row {
        let position = position.min(self.text.len().saturating_sub(1));
        let line = self.text.line_span(position);
        let records = &self.index.records;
        let on_line = |record: &Record| line.contains(&record.start());
        let record = records
            .before(position + 1)
            .next()
            .filter(on_line)
            .or_else(|| records.starting_from(position).next().filter(on_line));
        let start = record.filter(|record| {
            records.before(record.start()).next().is_some_and(|before| on_line(&before))
        });
        let next = record
            .and_then(|record| records.starting_from(record.start() + 1).next().filter(on_line));
        let span = start.map_or(line.start, |record| record.start())
            ..next.map_or(line.end, |next| next.start());
        let content = span.start..span.end - self.text.line_end_of(&span).len();
        Row { span, content, record, starts_line: start.is_none() }
    }

    pub fn row_after(&self, row: &Row) -> Option<Row> {
        (row.span.end < self.text.len()).then(|| self.row_at(row.span.end))
    }

    pub fn row_before(&self, row: &Row) -> Option<Row> {
        Some(self.row_at(row.span.start.checked_sub(1)?))
    }
}
