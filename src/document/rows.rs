//! The text as rows: a row is a line, except that each record on a shared line has its own.

use std::ops::Range;

use super::Document;
use crate::format::ihex::record::Record;

#[derive(Clone, Debug)]
pub struct Row {
    /// With the line end, if the row has one.
    pub span: Range<usize>,
    /// Without it.
    pub content: Range<usize>,
    pub record: Option<Record>,
    pub starts_line: bool,
}

impl Row {
    /// What goes when the row is deleted: a line end stays if an earlier row needs it.
    pub fn removal(&self) -> Range<usize> {
        if self.starts_line { self.span.clone() } else { self.content.clone() }
    }
}

impl Document {
    /// The last row, for a position past the end.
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
