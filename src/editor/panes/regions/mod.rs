//! The region summary: a map of the image, and a row for each region.

mod map;
mod summary;

use ratatui::layout::{Position, Rect};

use super::{DONE, Handling, Pane, Slot, vertical_motion};
use crate::base::words;
use crate::editor::config::action::Action;
use crate::editor::config::theme::Role;
use crate::editor::findings::SessionView;
use crate::editor::screen::Canvas;
use crate::editor::screen::area::{content, row, split_top};
use crate::editor::screen::scroll::top_index_showing;
use crate::editor::session::{Attempt, Message, Session, ViewKind};

#[derive(Default)]
pub struct RegionPane {
    area: Rect,
    /// The index of the first region that has a row.
    top: usize,
}

impl RegionPane {
    /// Returns the row of the map, and the rows of the regions.
    fn parts(&self) -> (Rect, Rect) {
        split_top(content(self.area), 1)
    }

    fn move_cursor(count: i32, session: &mut Session) {
        let regions = session.memory().regions();
        let index = session.cursor_region().saturating_add_signed(count as isize);
        if let Some(region) = regions.get(index).or(regions.last()) {
            session.cursor = region.first().into();
        }
    }

    /// Draws the title with as many facts as fit. How full the flash is matters most.
    fn draw_title(&self, canvas: &mut Canvas, is_focused: bool, session: &SessionView) {
        let legend = map::legend(canvas.glyphs, session);
        let start = match session.document.start() {
            Some(start) => format!("start {}", session.unit().show(start.address())),
            None => "no start address".to_owned(),
        };
        let details = match session.findings().and_then(|findings| findings.flash) {
            Some(flash) => {
                let short = format!("flash {}% of {}", flash.percent(), words::size(flash.size));
                vec![format!("{flash}   {start}   {legend}"), format!("{short}   {legend}"), short]
            }
            None => vec![format!("{start}   {legend}"), start],
        };
        let details: Vec<&str> = details.iter().map(String::as_str).collect();
        canvas.title(self.area, "Regions", is_focused, &details);
    }
}

impl Pane for RegionPane {
    fn slot(&self) -> Slot {
        Slot::Bottom
    }

    fn rows(&self, available: u16, is_focused: bool, session: &Session) -> u16 {
        let most = if is_focused { available / 3 } else { available / 5 };
        2 + session.memory().regions().len().clamp(1, most.max(1).into()) as u16
    }

    fn fit(&mut self, area: Rect, session: &SessionView) {
        self.area = area;
        let count = session.memory().regions().len();
        self.top =
            top_index_showing(self.top, session.cursor_region(), count, self.parts().1.height);
    }

    fn draw(&self, canvas: &mut Canvas, is_focused: bool, session: &SessionView) {
        self.draw_title(canvas, is_focused, session);
        let (map_row, rows) = self.parts();
        let count = session.memory().regions().len();
        if count == 0 {
            canvas.write(map_row, 1, "no data", Role::Missing);
            return;
        }
        map::draw(canvas, map_row, session);
        for (y, index) in (0..rows.height).zip(self.top..count) {
            summary::draw(canvas, row(rows, y), index, is_focused, session);
        }
    }

    fn act(&mut self, action: Action, session: &mut Session) -> Attempt<Handling> {
        let region = session.memory().region_at(session.cursor.address).map(|it| it.range());
        match (action, vertical_motion(action, content(self.area)), region) {
            (_, Some((count, _)), _) => Self::move_cursor(count, session),
            (Action::Left, ..) => Self::move_cursor(-1, session),
            (Action::Right, ..) => Self::move_cursor(1, session),
            (Action::LineStart, _, Some(region)) => session.cursor = region.first().into(),
            (Action::LineEnd, _, Some(region)) => session.cursor = region.last().into(),
            (Action::RetypeLine, ..) => session.view_to_focus = Some(ViewKind::Memory),
            _ => return Ok(Handling::Ignored),
        }
        DONE
    }

    fn scroll(&mut self, rows: i32, session: &mut Session) -> Attempt {
        Self::move_cursor(rows.signum(), session);
        Ok(())
    }

    fn point(&mut self, at: Position, _is_click: bool, session: &mut Session) {
        let address = match at.y.checked_sub(1) {
            Some(y) => {
                session.memory().regions().get(self.top + usize::from(y)).map(|it| it.first())
            }
            None => map::address_at(at.x, self.area.width, session),
        };
        if let Some(address) = address {
            session.jump_to(address);
        }
    }

    fn explanation(&self, session: &SessionView) -> Vec<Message> {
        summary::details(session)
    }
}
