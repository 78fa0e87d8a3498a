//! The record view: every line of the file, with its fields apart and its meaning.

mod columns;
mod draw;
mod edit;
mod meaning;

use columns::RecordColumns;
use ratatui::layout::{Position, Rect};

use super::{DONE, Handling, Pane, Slot, vertical_motion};
use crate::document::{Document, Row};
use crate::editor::config::action::Action;
use crate::editor::event::Direction;
use crate::editor::findings::SessionView;
use crate::editor::overlays::prompts;
use crate::editor::screen::Canvas;
use crate::editor::screen::area::{content, row};
use crate::editor::screen::hints::Labels;
use crate::editor::screen::scroll::{Rows, steps};
use crate::editor::session::clipboard::CopyFormat;
use crate::editor::session::typing::{ColumnKind, ShownOrder};
use crate::editor::session::{Attempt, Message, Session, ViewKind};
use crate::format::ihex::record::HEADER_FIELDS;
use crate::format::problem::{Problem, Severity};

#[derive(Default)]
pub struct RecordPane {
    area: Rect,
    /// The offset in the text of the first row that is shown.
    top: usize,
}

/// A row is named by the offset of its start.
struct TextRows<'a>(&'a Document);

impl TextRows<'_> {
    fn start_of(&self, position: usize) -> usize {
        self.0.row_at(position).span.start
    }
}

impl Rows for TextRows<'_> {
    type Row = usize;

    fn before(&self, start: usize) -> Option<(usize, u16)> {
        Some((self.start_of(start.checked_sub(1)?), 1))
    }
}

impl RecordPane {
    fn shown(&self, document: &Document) -> (Vec<Row>, RecordColumns) {
        let rows =
            std::iter::successors(Some(document.row_at(self.top)), |row| document.row_after(row));
        let rows: Vec<Row> = rows.take(content(self.area).height.into()).collect();
        let longest = rows.iter().filter_map(|row| row.record).map(|record| record.len).max();
        (rows, RecordColumns::fitting(self.area.width, document.last_line(), longest.unwrap_or(0)))
    }

    fn move_cursor(&mut self, count: i32, scrolls: bool, session: &mut Session) {
        let document = &session.document;
        let step =
            |row| steps(row, count, |row| document.row_before(row), |row| document.row_after(row));
        let row = session.cursor_row();
        let field = match row.record {
            Some(record) if record.has_data() => session.cursor_field(&record),
            // From a record with no data, go to the next one's first byte and not its checksum.
            Some(record) => session.cursor_field(&record).min(HEADER_FIELDS),
            None => HEADER_FIELDS,
        };
        if scrolls {
            self.top = step(document.row_at(self.top)).span.start;
        }
        session.put_on_row(&step(row), field);
    }

    fn move_in_record(session: &mut Session, moved: impl FnOnce(usize) -> usize) {
        let row = session.cursor_row();
        if let Some(record) = row.record {
            session.put_on_row(&row, moved(session.cursor_field(&record)));
        }
    }

    fn jump_to_row(position: usize, session: &mut Session) {
        session.record_jump();
        session.put_on_row(&session.document.row_at(position), HEADER_FIELDS);
    }
}

impl Pane for RecordPane {
    fn slot(&self) -> Slot {
        Slot::Second
    }

    fn view_kind(&self) -> Option<ViewKind> {
        Some(ViewKind::Text)
    }

    fn rows(&self, available: u16, is_focused: bool, _: &Session) -> u16 {
        if is_focused { available * 5 / 8 } else { (available * 5 / 16).max(3) }
    }

    fn fit(&mut self, area: Rect, session: &SessionView) {
        self.area = area;
        let rows = TextRows(&session.document);
        let height = content(area).height;
        let top = rows.top_showing(
            rows.start_of(self.top),
            rows.start_of(session.text_position()),
            height,
        );
        self.top = top.min(rows.latest_top(rows.start_of(usize::MAX), height));
    }

    fn draw(&self, canvas: &mut Canvas, is_focused: bool, session: &SessionView) {
        canvas.title(self.area, "Records", is_focused, &[]);
        let (rows, columns) = self.shown(&session.document);
        let painter = draw::Painter::new(session, columns, is_focused);
        for (y, shown) in (0..).zip(&rows) {
            painter.draw(canvas, row(content(self.area), y), shown);
        }
    }

    fn act(&mut self, action: Action, session: &mut Session) -> Attempt<Handling> {
        if let Some((count, scrolls)) = vertical_motion(action, content(self.area)) {
            self.move_cursor(count, scrolls, session);
            return DONE;
        }
        match action {
            Action::Copy | Action::CopyAs => edit::require_data_byte(session)?,
            Action::Edit => session.collapse_selection(),
            _ => {}
        }
        match action {
            Action::Left => Self::move_in_record(session, |field| field.saturating_sub(1)),
            Action::Right => Self::move_in_record(session, |field| field + 1),
            Action::LineStart => Self::move_in_record(session, |_| 0),
            Action::LineEnd => Self::move_in_record(session, |_| usize::MAX),
            Action::First => Self::jump_to_row(0, session),
            Action::Last => Self::jump_to_row(usize::MAX, session),
            Action::NextProblem => session.jump_to_problem(Direction::Forward, true)?,
            Action::Copy => session.copy(CopyFormat::Records)?,
            Action::Edit if session.cursor_row().record.is_some() => session.start_typing()?,
            Action::Edit | Action::RetypeLine => {
                return prompts::line::open(session).map(Handling::Done);
            }
            Action::InsertRecord => return prompts::record::open(session).map(Handling::Done),
            Action::DeleteRecord => return edit::ask_to_delete(session).map(Handling::Done),
            _ => return Ok(Handling::Ignored),
        }
        DONE
    }

    fn type_character(&mut self, character: char, session: &mut Session) -> Attempt {
        edit::type_digit(character, session)
    }

    fn paste_column(&self, session: &Session) -> Attempt<ColumnKind> {
        edit::require_data_byte(session)?;
        Ok(ColumnKind::Hex(ShownOrder::default()))
    }

    fn scroll(&mut self, rows: i32, session: &mut Session) -> Attempt {
        self.move_cursor(rows, true, session);
        Ok(())
    }

    fn point(&mut self, at: Position, _is_click: bool, session: &mut Session) {
        let (rows, columns) = self.shown(&session.document);
        let Some(row) = rows.get(usize::from(at.y)) else { return };
        let field = match (columns.hit(at.x), row.record) {
            (None, _) => usize::MAX,
            (Some(field), Some(record)) if field >= HEADER_FIELDS => {
                field + columns.first_shown_byte(&record, session)
            }
            (Some(field), _) => field,
        };
        session.put_on_row(row, field);
    }

    fn hints(&self) -> Labels {
        &[
            (Action::Edit, "edit"),
            (Action::RetypeLine, "retype"),
            (Action::InsertRecord, "insert"),
            (Action::DeleteRecord, "delete"),
            (Action::NextProblem, "problem"),
            (Action::NextPane, "pane"),
        ]
    }

    fn explanation(&self, session: &SessionView) -> Vec<Message> {
        problems_of(&session.cursor_row(), &session.document).iter().map(explain).collect()
    }
}

/// Explains the errors of the record that holds the cursor's byte.
pub fn errors_of_cursor_record(session: &Session) -> Vec<Message> {
    if session.document.problems().count(Severity::Error) == 0 {
        return Vec::new();
    }
    let row = session.cursor_row();
    let problems = problems_of(&row, &session.document).iter();
    let is_error = |found: &&Problem| found.problem.kind().severity == Severity::Error;
    problems.filter(is_error).filter(|_| row.record.is_some()).map(explain).collect()
}

fn problems_of<'a>(row: &Row, document: &'a Document) -> &'a [Problem] {
    // A problem such as a missing end record lies just past the end of the text.
    let is_last = row.span.end == document.text().len();
    let end = row.span.end.max(row.content.end + usize::from(is_last));
    document.problems().listed_in(row.span.start..end)
}

fn explain(found: &Problem) -> Message {
    let kind = found.problem.kind();
    let text = format!("line {}: {kind}: {}", found.place.line, found.problem);
    if kind.severity == Severity::Error { Message::error(text) } else { Message::warning(text) }
}
