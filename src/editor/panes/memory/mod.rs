//! The memory view: addresses, hex and text.

mod columns;
mod draw;
mod rows;

use std::cell::Cell;
use std::rc::Rc;

use columns::{Column, MemoryColumns};
pub use draw::{Side, byte_role};
use ratatui::layout::{Position, Rect};
use rows::MemoryRows;

use super::{DONE, Handling, Pane, Slot, records, vertical_motion};
use crate::editor::config::action::Action;
use crate::editor::event::Direction;
use crate::editor::findings::SessionView;
use crate::editor::screen::Canvas;
use crate::editor::screen::area::content;
use crate::editor::screen::scroll::{Rows, steps};
use crate::editor::session::clipboard::CopyFormat;
use crate::editor::session::typing::{ColumnKind, ShownOrder};
use crate::editor::session::{Attempt, Message, Session, ViewKind};
use crate::memory::Address;

/// Which addresses are shown where. The other file of `--diff` is shown on the same grid.
#[derive(Clone, Copy, Default)]
pub struct Grid {
    top: Address,
    columns: MemoryColumns,
}

pub type SharedGrid = Rc<Cell<Grid>>;

impl Grid {
    fn rows(self, session: &Session) -> MemoryRows<'_> {
        MemoryRows::new(session, self.columns.bytes)
    }

    /// Moves the cursor by rows. Returns the grid, which has moved as far if `scrolls` is set.
    pub fn move_cursor(self, count: i32, scrolls: bool, session: &mut Session) -> Grid {
        let rows = self.rows(session);
        let step = |row, count| steps(row, count, |&row| rows.above(row), |&row| rows.below(row));
        let row = rows.row_of(session.cursor.address);
        let column = session.cursor.address.since(row) as i64;
        let top = if scrolls { step(self.top, count) } else { self.top };
        session.cursor = step(row, count).offset(column).unwrap_or(Address::MAX).into();
        Grid { top, ..self }
    }

    /// Puts the cursor on the byte that is drawn at `at`, and returns the column that it is in.
    pub fn point(self, at: Position, session: &mut Session) -> Column {
        let (index, column) = self.columns.hit(at.x);
        let line = self.rows(session).lines(self.top).nth(at.y.into());
        if let Some(rows::MemoryLine::Bytes(first)) = line {
            session.cursor = first.offset(index.into()).unwrap_or(Address::MAX).into();
        }
        column
    }
}

pub struct MemoryPane {
    grid: SharedGrid,
    area: Rect,
    column: Column,
}

impl MemoryPane {
    pub fn new(grid: SharedGrid) -> MemoryPane {
        MemoryPane { grid, area: Rect::ZERO, column: Column::Hex }
    }

    /// Returns the order in which the focused column takes typed bytes.
    fn typing_order(&self, session: &Session) -> ShownOrder {
        match self.column {
            Column::Hex => ShownOrder::new(session.config.settings.group, session.byte_order()),
            Column::Text => ShownOrder::default(),
        }
    }

    /// While viewing, the cursor goes by address and steps over gaps. While overwriting, it goes
    /// as the bytes are shown and enters gaps. Returns `None` if the action is no such motion.
    fn moved_in_row(&self, action: Action, session: &Session) -> Option<Address> {
        let memory = session.memory();
        let address = session.cursor.address;
        let is_typing = session.typing.is_some();
        let order = if is_typing { self.typing_order(session) } else { ShownOrder::default() };
        let enters_gaps = is_typing || memory.get(address).is_none();
        let row = self.grid.get().rows(session).range_of(address);
        let moved = match action {
            Action::Left if enters_gaps => order.step(address, -1),
            Action::Right if enters_gaps => order.step(address, 1),
            Action::Left => address.offset(-1).and_then(|left| memory.at_or_before(left)),
            Action::Right => address.offset(1).and_then(|right| memory.at_or_after(right)),
            Action::LineStart => {
                let first = memory.at_or_after(row.first()).filter(|&first| row.contains(first));
                Some(order.first_typed(first.unwrap_or(row.first())))
            }
            Action::LineEnd => {
                let last = memory.at_or_before(row.last()).filter(|&last| row.contains(last));
                Some(order.swap(last.unwrap_or(row.last())))
            }
            _ => return None,
        };
        Some(moved.unwrap_or(address))
    }

    fn start_at_word(&self, session: &mut Session) {
        if session.typing.is_some() {
            session.cursor = self.typing_order(session).first_typed(session.cursor.address).into();
        }
    }
}

impl Pane for MemoryPane {
    fn slot(&self) -> Slot {
        Slot::Main
    }

    fn view_kind(&self) -> Option<ViewKind> {
        Some(ViewKind::Memory)
    }

    fn columns(&self, available: u16, session: &Session) -> u16 {
        MemoryColumns::fitting(available, &session.config.settings).width()
    }

    fn fit(&mut self, area: Rect, session: &SessionView) {
        self.area = area;
        let grid = Grid {
            columns: MemoryColumns::fitting(area.width, &session.config.settings),
            ..self.grid.get()
        };
        let rows = grid.rows(session);
        let height = content(area).height;
        let top =
            rows.top_showing(rows.row_of(grid.top), rows.row_of(session.cursor.address), height);
        self.grid.set(Grid { top: top.min(rows.latest_top(rows.last(), height)), ..grid });
    }

    fn draw(&self, canvas: &mut Canvas, is_focused: bool, session: &SessionView) {
        let name = match self.column {
            _ if !is_focused => "Memory",
            Column::Hex => "Memory: hex",
            Column::Text => "Memory: text",
        };
        let mut details = Vec::new();
        let group = session.config.settings.group;
        if group > 1 {
            details.push(format!("{}-bit {}", group * 8, session.byte_order()));
        }
        if session.unit().bytes() > 1 {
            details.push(format!("addresses of {}-byte words", session.unit().bytes()));
        }
        canvas.title(self.area, name, is_focused, &[&details.join(", ")]);
        let side = Side::own(session, is_focused.then_some(self.column));
        side.draw(canvas, content(self.area), self.grid.get());
    }

    fn enter(&mut self, direction: Direction, session: &mut Session) {
        self.column = if direction == Direction::Forward { Column::Hex } else { Column::Text };
        self.start_at_word(session);
    }

    fn step_focus(&mut self, direction: Direction, session: &mut Session) -> bool {
        let last = if direction == Direction::Forward { Column::Text } else { Column::Hex };
        if self.column == last && session.typing.is_none() {
            return false;
        }
        // The cursor stands for a whole word in both columns, or for the same byte in both.
        if session.typing.is_some() {
            session.cursor = self.typing_order(session).word_or_byte(session.cursor.address).into();
        }
        self.column = if self.column == Column::Hex { Column::Text } else { Column::Hex };
        self.start_at_word(session);
        true
    }

    fn act(&mut self, action: Action, session: &mut Session) -> Attempt<Handling> {
        if let Some((count, scrolls)) = vertical_motion(action, content(self.area)) {
            self.grid.set(self.grid.get().move_cursor(count, scrolls, session));
        } else if let Some(address) = self.moved_in_row(action, session) {
            session.cursor = address.into();
        } else if action == Action::Edit {
            let selection = session.selection();
            session.start_typing()?;
            match selection {
                Some(range) => {
                    session.cursor = self.typing_order(session).first_shown(range).into()
                }
                None => self.start_at_word(session),
            }
        } else if action == Action::Copy && self.column == Column::Text {
            session.copy(CopyFormat::Text)?;
        } else {
            return Ok(Handling::Ignored);
        }
        DONE
    }

    fn type_character(&mut self, character: char, session: &mut Session) -> Attempt {
        match self.column {
            Column::Hex => session.type_digit(character, self.typing_order(session)),
            Column::Text => session.type_text(character),
        }
    }

    fn paste_column(&self, session: &Session) -> Attempt<ColumnKind> {
        Ok(match self.column {
            Column::Hex => ColumnKind::Hex(self.typing_order(session)),
            Column::Text => ColumnKind::Text,
        })
    }

    fn scroll(&mut self, rows: i32, session: &mut Session) -> Attempt {
        self.grid.set(self.grid.get().move_cursor(rows, true, session));
        Ok(())
    }

    fn point(&mut self, at: Position, is_click: bool, session: &mut Session) {
        let column = self.grid.get().point(at, session);
        if is_click {
            self.column = column;
        }
    }

    fn explanation(&self, session: &SessionView) -> Vec<Message> {
        records::errors_of_cursor_record(session)
    }
}
