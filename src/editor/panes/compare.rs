//! The other file of `--diff`, whose rows line up with those of the memory view.

use ratatui::layout::{Position, Rect};

use super::memory::{SharedGrid, Side};
use super::{Pane, Slot};
use crate::editor::findings::SessionView;
use crate::editor::screen::Canvas;
use crate::editor::screen::area::content;
use crate::editor::session::{Attempt, Session};

pub struct ComparePane {
    grid: SharedGrid,
    area: Rect,
}

impl ComparePane {
    pub fn new(grid: SharedGrid) -> ComparePane {
        ComparePane { grid, area: Rect::ZERO }
    }
}

impl Pane for ComparePane {
    fn slot(&self) -> Slot {
        Slot::Twin
    }

    fn is_available(&self, session: &Session) -> bool {
        session.other.is_some()
    }

    fn fit(&mut self, area: Rect, _: &SessionView) {
        self.area = area;
    }

    fn draw(&self, canvas: &mut Canvas, _is_focused: bool, session: &SessionView) {
        let Some(title) = session.other_title() else { return };
        canvas.title(self.area, &format!("Other: {title}"), false, &[]);
        if let Some(memory) = session.other_memory() {
            Side::other(session, memory).draw(canvas, content(self.area), self.grid.get());
        }
    }

    fn scroll(&mut self, rows: i32, session: &mut Session) -> Attempt {
        self.grid.set(self.grid.get().move_cursor(rows, true, session));
        Ok(())
    }

    fn point(&mut self, at: Position, _is_click: bool, session: &mut Session) {
        self.grid.get().point(at, session);
    }
}
