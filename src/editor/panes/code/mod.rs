//! The code pane: the image as instructions and data, with labels.

mod draw;
mod rows;

use ratatui::layout::{Position, Rect};
use rows::{CodeLines, CodeRow, CodeRows};

use super::{DONE, Handling, Pane, Slot, records, vertical_motion};
use crate::editor::config::action::Action;
use crate::editor::event::Direction;
use crate::editor::findings::SessionView;
use crate::editor::screen::Canvas;
use crate::editor::screen::area::content;
use crate::editor::screen::hints::Labels;
use crate::editor::screen::scroll::{Rows, steps};
use crate::editor::session::typing::ShownOrder;
use crate::editor::session::{Attempt, Message, Session, ViewKind};
use crate::memory::{Address, AddressRange};
use crate::program::classes::Class;

#[derive(Debug, thiserror::Error)]
#[error("this instruction has no fixed target to follow")]
struct NoTarget;

#[derive(Default)]
pub struct CodePane {
    area: Rect,
    /// The address of the first line that is shown.
    top: Address,
    shown: Vec<CodeRow>,
}

impl CodePane {
    /// A motion decides where the next edit goes, so it waits for the analysis as an edit does.
    fn move_cursor(&mut self, count: i32, scrolls: bool, session: &mut Session) -> Attempt {
        let (memory, at) = (session.memory().clone(), session.cursor.address);
        let moved = session.read_code(|code| {
            let lines = CodeLines { memory: &memory, code };
            let step = |from| {
                steps(lines.start_of(from), count, |&it| lines.above(it), |&it| lines.below(it))
            };
            if scrolls {
                self.top = step(self.top);
            }
            step(at)
        })?;
        session.cursor = moved.into();
        Ok(())
    }

    /// Returns `None` if the action is not a motion within a line or to the next byte.
    fn moved_in_line(action: Action, session: &mut Session) -> Attempt<Option<Address>> {
        let address = session.cursor.address;
        let memory = session.memory();
        let moved = match action {
            Action::Left => address.offset(-1).and_then(|left| memory.at_or_before(left)),
            Action::Right => address.offset(1).and_then(|right| memory.at_or_after(right)),
            Action::LineStart => Some(line_at(address, session)?.first()),
            Action::LineEnd => Some(line_at(address, session)?.last()),
            _ => return Ok(None),
        };
        Ok(Some(moved.unwrap_or(address)))
    }

    fn follow(session: &mut Session) -> Attempt {
        if session.follow_line()? {
            return Ok(());
        }
        match session.analysis()?.classes().at(session.cursor.address) {
            Some(Class::Code) => Err(NoTarget.into()),
            _ => session.follow_value(),
        }
    }
}

/// Returns the bytes of the line that holds `address`. In a gap, that is the address alone.
fn line_at(address: Address, session: &mut Session) -> Attempt<AddressRange> {
    let extent = session.read_code(|code| code.listing.extent_at(address))?;
    Ok(extent.map_or(AddressRange::single(address), |(range, _)| range))
}

impl Pane for CodePane {
    fn slot(&self) -> Slot {
        Slot::Second
    }

    fn toggle(&self) -> Option<Action> {
        Some(Action::Code)
    }

    fn view_kind(&self) -> Option<ViewKind> {
        Some(ViewKind::Memory)
    }

    fn rows(&self, available: u16, is_focused: bool, _: &Session) -> u16 {
        if is_focused { available * 3 / 4 } else { available / 2 }
    }

    fn fit(&mut self, area: Rect, session: &SessionView) {
        self.area = area;
        let height = content(area).height;
        let target = session.target();
        let rows = CodeRows::new(session, &target);
        // The first line may have a label above it, which takes one more row.
        let lines = height.saturating_sub(1).max(1);
        self.top = rows.top_showing(
            rows.lines.start_of(self.top),
            rows.lines.start_of(session.cursor.address),
            lines,
        );
        self.shown = rows.from(self.top, height);
    }

    fn draw(&self, canvas: &mut Canvas, is_focused: bool, session: &SessionView) {
        let detail = match session.findings().map(|findings| findings.analysis.cpu()) {
            None => "reading the program",
            Some(None) => "the processor is unknown; :set cpu names it",
            Some(Some(cpu)) if !cpu.is_decoded() => "this processor's instructions are not decoded",
            Some(Some(_)) => "",
        };
        canvas.title(self.area, "Code", is_focused, &[detail]);
        draw::rows(canvas, content(self.area), &self.shown, is_focused, session);
    }

    fn enter(&mut self, _: Direction, session: &mut Session) {
        session.is_analysis_wanted = true;
    }

    fn act(&mut self, action: Action, session: &mut Session) -> Attempt<Handling> {
        if let Some((count, scrolls)) = vertical_motion(action, content(self.area)) {
            self.move_cursor(count, scrolls, session)?;
        } else if let Some(address) = Self::moved_in_line(action, session)? {
            session.cursor = address.into();
        } else if matches!(action, Action::Follow | Action::RetypeLine) {
            Self::follow(session)?;
        } else {
            return Ok(Handling::Ignored);
        }
        DONE
    }

    fn type_character(&mut self, character: char, session: &mut Session) -> Attempt {
        session.type_digit(character, ShownOrder::default())
    }

    fn shape_selection(&self, session: &mut Session) -> Attempt {
        if let Some(range) = session.anchor_to_cursor() {
            let whole = line_at(range.first(), session)?.hull(line_at(range.last(), session)?);
            session.widen_selection(whole);
        }
        Ok(())
    }

    fn scroll(&mut self, rows: i32, session: &mut Session) -> Attempt {
        self.move_cursor(rows, true, session)
    }

    fn point(&mut self, at: Position, _is_click: bool, session: &mut Session) {
        if let Some(CodeRow::Line { line, .. }) = self.shown.get(usize::from(at.y)) {
            session.cursor = draw::byte_at(at.x, line.range, session).into();
        }
    }

    fn hints(&self) -> Labels {
        &[
            (Action::Follow, "follow"),
            (Action::References, "references"),
            (Action::Back, "back"),
            (Action::Edit, "edit"),
            (Action::Code, "close"),
            (Action::Strings, "strings"),
            (Action::Symbols, "symbols"),
            (Action::Goto, "go"),
            (Action::NextPane, "pane"),
        ]
    }

    fn explanation(&self, session: &SessionView) -> Vec<Message> {
        records::errors_of_cursor_record(session)
    }
}
