//! Drawing one row of the record view.

use std::ops::Range;

use ratatui::layout::{Position, Rect};

use super::columns::RecordColumns;
use super::edit::is_in_gap;
use super::meaning::Meaning;
use crate::base::printable;
use crate::document::Row;
use crate::editor::config::theme::Role;
use crate::editor::screen::Canvas;
use crate::editor::screen::text::width;
use crate::editor::session::Session;
use crate::format::ihex::lexer::{self, Token};
use crate::format::ihex::record::{HEADER_FIELDS, Record};
use crate::format::problem::{ProblemDetail, Severity};

/// This is more of a line than any screen shows.
const LONGEST_SHOWN: usize = 1024;

pub struct Painter<'a> {
    session: &'a Session,
    columns: RecordColumns,
    is_focused: bool,
    /// The offset of the row that the cursor is on.
    current: usize,
}

impl<'a> Painter<'a> {
    pub fn new(session: &'a Session, columns: RecordColumns, is_focused: bool) -> Painter<'a> {
        Painter { session, columns, is_focused, current: session.cursor_row().span.start }
    }

    pub fn draw(&self, canvas: &mut Canvas, area: Rect, row: &Row) {
        let is_current = row.span.start == self.current;
        let number = match row.record {
            Some(record) => record.line,
            None => self.session.document.text().line_number(row.span.start),
        };
        let mark = if is_current { '>' } else { ' ' };
        let digits = usize::from(self.columns.colon_x) - 2;
        canvas.write(area, 0, &format!("{mark}{number:>digits$}"), Role::Other);
        match &row.record {
            Some(record) => {
                self.draw_fields(canvas, area, record, is_current);
                self.draw_remarks(canvas, area, row, record);
            }
            None => self.draw_text(canvas, area, row, is_current && self.is_focused),
        }
    }

    fn text(&self, span: Range<usize>) -> Vec<u8> {
        self.session.document.text().bytes(span.start..span.end.min(span.start + LONGEST_SHOWN))
    }

    /// Draws a line that is not a record. If it is a broken record, the wrong character is marked.
    fn draw_text(&self, canvas: &mut Canvas, area: Rect, row: &Row, has_cursor: bool) {
        let text = self.text(row.content.clone());
        let shown = |bytes: &[u8]| printable::line(bytes).replace("\\t", "    ");
        let broken = lexer::tokens(&text).find_map(|token| match token {
            Token::Invalid(broken) => Some(broken),
            _ => None,
        });
        let Some(broken) = broken else {
            let role = if has_cursor { Role::Cursor } else { Role::Comment };
            canvas.write(area, self.columns.colon_x, &(shown(&text) + " "), role);
            return;
        };
        let (before, rest) = text.split_at(broken.at.min(text.len()));
        let (wrong, after) = if rest.is_empty() { (&b" "[..], rest) } else { rest.split_at(1) };
        let mut x = canvas.write(area, self.columns.colon_x, &shown(before), Role::Damaged);
        x = canvas.write(
            area,
            x,
            &shown(wrong),
            if has_cursor { Role::Cursor } else { Role::Match },
        );
        x = canvas.write(area, x, &shown(after), Role::Damaged);
        canvas.write(area, x + 2, &broken.problem.kind().to_string(), Role::Error);
    }

    fn draw_fields(&self, canvas: &mut Canvas, area: Rect, record: &Record, is_current: bool) {
        let Painter { session, columns, is_focused, .. } = *self;
        let text = session.document.text().bytes(record.span());
        let len = usize::from(record.len);
        let skipped = columns.first_shown_byte(record, session);
        let shown = skipped..len.min(skipped + columns.data_bytes);
        let cursor = (is_current && !is_in_gap(session)).then(|| session.cursor_field(record));
        canvas.write(area, columns.colon_x, ":", Role::Field);
        let mut draw_field = |field: usize, x: u16, role: Role| {
            let mut style = canvas.style(role);
            if cursor == Some(field) {
                style = canvas.cursor_style(role, is_focused);
                if let Some(typing) = session.typing.as_ref().filter(|_| is_focused) {
                    let x = area.x + x + u16::from(typing.is_on_low_digit);
                    canvas.frame.caret = Some(Position::new(x, area.y));
                }
            }
            canvas.put(area, x, &String::from_utf8_lossy(&text[1 + field * 2..][..2]), style);
        };
        let header = [Role::Field, Role::Field, Role::Field, Role::RecordType];
        for (field, role) in header.into_iter().enumerate() {
            draw_field(field, columns.field_x(field), role);
        }
        for index in shown.clone() {
            let role = self.role(record, index);
            draw_field(
                HEADER_FIELDS + index,
                columns.field_x(HEADER_FIELDS + index - skipped),
                role,
            );
        }
        let role = if record.checksum_error == 0 { Role::Other } else { Role::Error };
        draw_field(HEADER_FIELDS + len, columns.checksum_x(), role);
        if shown.start > 0 {
            canvas.write(area, columns.field_x(HEADER_FIELDS) - 1, "<", Role::Key);
        }
        if shown.end < len {
            canvas.write(area, columns.checksum_x() - 1, ">", Role::Key);
        }
    }

    /// Returns the style of a record's data byte.
    fn role(&self, record: &Record, index: usize) -> Role {
        let document = &self.session.document;
        let is_chosen_image = record.context.image == document.image_key();
        match document.address_in(record, index).filter(|_| is_chosen_image) {
            Some(at) if self.session.selection().is_some_and(|it| it.contains(at)) => {
                Role::Selection
            }
            Some(at) if document.saved_byte(at) != document.memory().get(at) => Role::Changed,
            _ => Role::Other,
        }
    }

    /// Draws what follows the fields: the checksum's state, the meaning, problems and comments.
    fn draw_remarks(&self, canvas: &mut Canvas, area: Rect, row: &Row, record: &Record) {
        let mut x = self.columns.checksum_x() + 3;
        x = match record.checksum_error {
            0 => canvas.write(area, x, "ok ", Role::Other),
            _ => canvas.write(area, x, "BAD", Role::Error),
        };
        // An address that is cut off would read as another, so the meaning is whole or absent.
        let Meaning { long, short } = Meaning::of(record, self.session);
        if let Some(text) = [long, short].iter().find(|text| x + 1 + width(text) <= area.width) {
            x = canvas.write(area, x + 1, text, Role::Other);
        }
        for found in self.session.document.problems().listed_in(row.span.clone()) {
            if !matches!(found.problem, ProblemDetail::Checksum { .. }) {
                let kind = found.problem.kind();
                let role =
                    if kind.severity == Severity::Error { Role::Error } else { Role::Warning };
                x = canvas.write(area, x + 1, &format!("!{}", kind.code), role);
            }
        }
        for around in [row.content.start..record.start(), record.span().end..row.content.end] {
            let text = self.text(around);
            if !text.trim_ascii().is_empty() {
                x = canvas.write(area, x + 2, &printable::line(text.trim_ascii()), Role::Comment);
            }
        }
    }
}
