//! A question, in a box in the middle of the screen.

use ratatui::layout::Rect;
use ratatui::style::Style;

use super::canvas::{Canvas, row, width, wrap};
use crate::editor::config::theme::Role;
use crate::editor::dialog::Dialog;

const WIDEST: u16 = 78;

pub fn draw(canvas: &mut Canvas, dialog: &Dialog) {
    let screen = canvas.buffer.area;
    let text_width = screen.width.min(WIDEST).saturating_sub(4);
    let mut choice_rows: Vec<Vec<(String, &str)>> = Vec::new();
    let mut used = u16::MAX / 2;
    for choice in &dialog.choices {
        let needed = width(choice.label) + 4;
        if used + needed > text_width + 2 {
            choice_rows.push(Vec::new());
            used = 0;
        }
        used += needed;
        choice_rows
            .last_mut()
            .into_iter()
            .for_each(|row| row.push((choice.letter.to_string(), choice.label)));
    }
    let chrome = 3 + choice_rows.len() as u16;
    let room = screen.height.saturating_sub(chrome);
    let mut rows = wrap(&dialog.paragraphs[dialog.top..].join("\n"), text_width, room + 1);
    let is_cut = rows.len() > room.into() || dialog.top > 0;
    rows.truncate(room.into());

    let (width, height) = (screen.width.min(WIDEST), screen.height.min(rows.len() as u16 + chrome));
    let area =
        Rect { x: (screen.width - width) / 2, y: (screen.height - height) / 2, width, height };
    // The margins go too, so that no half of a wide character is left beside the box.
    canvas.fill(Rect { x: area.x.saturating_sub(1), width: width + 2, ..area }, ' ', Style::new());
    canvas.title(area, dialog.title, true, if is_cut { "Up and Down scroll" } else { "" });
    canvas.fill(row(area, height.saturating_sub(1)), canvas.glyphs.rule, canvas.style(Role::Title));
    let [top_left, top_right, bottom_left, bottom_right, side] = canvas.glyphs.frame;
    for y in 0..height {
        let edges = match y {
            0 => [top_left, top_right],
            _ if y == height - 1 => [bottom_left, bottom_right],
            _ => [side; 2],
        };
        for (x, edge) in [0, width.saturating_sub(1)].into_iter().zip(edges) {
            canvas.write(row(area, y), x, &edge.to_string(), Role::Title);
        }
    }
    for (y, text) in (1..).zip(&rows) {
        canvas.write(row(area, y), 2, text, Role::Other);
    }
    for (y, choices) in (rows.len() as u16 + 2..).zip(&choice_rows) {
        canvas
            .hints(Rect { x: area.x + 1, width: width.saturating_sub(2), ..row(area, y) }, choices);
    }
    canvas.caret = None;
}
