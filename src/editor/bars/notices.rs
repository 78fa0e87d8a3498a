//! Messages, a prompt's advice or a pane's explanation, wrapped into rows above the status line.

use ratatui::layout::Rect;

use crate::editor::screen::Canvas;
use crate::editor::screen::area::row;
use crate::editor::screen::text::wrap;
use crate::editor::session::{Message, Tone};

#[derive(Default)]
pub struct Notices {
    rows: Vec<(String, Tone)>,
}

impl Notices {
    /// The notices take half of the screen at most.
    pub fn wrap(messages: &[Message], screen: Rect) -> Notices {
        let mut rows = Vec::new();
        for message in messages {
            let wrapped = wrap(&message.text, screen.width.saturating_sub(2));
            rows.extend(wrapped.into_iter().map(|text| (text, message.tone)));
        }
        rows.truncate((screen.height / 2).max(1).into());
        Notices { rows }
    }

    pub fn height(&self) -> u16 {
        self.rows.len() as u16
    }

    pub fn draw(&self, canvas: &mut Canvas, area: Rect) {
        for (y, (text, tone)) in (0..area.height).zip(&self.rows) {
            canvas.put(row(area, y), 1, text, canvas.tone_style(*tone));
        }
    }
}
