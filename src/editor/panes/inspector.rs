//! The inspector of a wide terminal: the bytes at the cursor as numbers and text.

use ratatui::layout::Rect;

use super::{Pane, Slot};
use crate::editor::config::theme::Role;
use crate::editor::findings::SessionView;
use crate::editor::screen::Canvas;
use crate::editor::screen::area::{content, row};
use crate::editor::session::Session;
use crate::editor::session::values::{Reading, inspector_title};

#[derive(Default)]
pub struct InspectorPane {
    area: Rect,
}

impl Pane for InspectorPane {
    fn slot(&self) -> Slot {
        Slot::Side
    }

    fn rows(&self, _available: u16, _is_focused: bool, _: &Session) -> u16 {
        1 + Reading::all().count() as u16
    }

    fn fit(&mut self, area: Rect, _: &SessionView) {
        self.area = area;
    }

    fn draw(&self, canvas: &mut Canvas, _is_focused: bool, session: &SessionView) {
        canvas.title(self.area, &inspector_title(session), false, &[]);
        for (y, reading) in (0..).zip(Reading::all()) {
            let line = row(content(self.area), y);
            canvas.write(line, 1, &reading.to_string(), Role::Address);
            canvas.write(line, 8, &reading.describe(session), Role::Other);
        }
    }
}
