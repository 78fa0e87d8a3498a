//! The last rows: the status or a prompt, any message above it, and the hints.

use ratatui::layout::{Position, Rect};
use ratatui::style::Style;
use tui_input::Input;
use unicode_width::UnicodeWidthChar;

use super::canvas::{Canvas, row, wrap};
use super::{hints, status};
use crate::editor::config::theme::Role;
use crate::editor::{Editor, Tone};

pub fn draw(canvas: &mut Canvas, editor: &Editor) {
    let screen = canvas.buffer.area;
    let status_y = screen.height.saturating_sub(2);
    let filter = editor.list.as_ref().and_then(|list| list.filter.as_ref());
    let line = match &editor.prompt {
        Some(prompt) => Some((editor.prompt_label(prompt.purpose), &prompt.input)),
        None => filter.map(|filter| ("Filter: ".to_owned(), filter)),
    };
    let message = editor.message.as_ref().map(|message| (message.text.clone(), message.tone));
    let notice = message
        .or_else(|| editor.prompt.as_ref().map(|prompt| editor.prompt_advice(prompt)))
        .or_else(|| status::explanation(editor));
    let rows = notice
        .as_ref()
        .map(|(text, _)| wrap(text, screen.width.saturating_sub(2), (screen.height / 2).max(1)))
        .unwrap_or_default();
    // A short message takes the place of the status; anything more grows upwards from it.
    let shares_status_row =
        line.is_none() && rows.len() == 1 && editor.message.is_some() && editor.typing.is_none();
    let bottom = status_y + u16::from(shares_status_row || line.is_none() && editor.list.is_some());
    let top = bottom.saturating_sub(rows.len() as u16);
    if top < status_y && top > 1 {
        canvas.fill(row(screen, top - 1), canvas.glyphs.rule, canvas.style(Role::Title));
    }
    for (y, text) in (top..bottom).zip(&rows) {
        canvas.fill(row(screen, y), ' ', Style::new());
        canvas.put(
            row(screen, y),
            1,
            text,
            canvas.tone(notice.as_ref().map_or(Tone::Plain, |&(_, tone)| tone)),
        );
    }
    match line {
        Some((label, input)) => draw_input(canvas, row(screen, status_y), &label, input),
        None if shares_status_row || editor.list.is_some() => {}
        None => status::draw(canvas, editor, row(screen, status_y)),
    }
    canvas.hints(row(screen, status_y + 1), &hints::current(editor));
}

fn draw_input(canvas: &mut Canvas, area: Rect, label: &str, input: &Input) {
    let x = canvas.write(area, 1, label, Role::Key);
    let room = usize::from(area.width.saturating_sub(x + 1));
    let before: Vec<char> = input.value().chars().take(input.cursor()).collect();
    let mut used = 0;
    let fits = |character: &&char| {
        used += character.width().unwrap_or(0);
        used <= room
    };
    let hidden = before.len() - before.iter().rev().take_while(fits).count();
    let caret = canvas.write(area, x, &String::from_iter(&before[hidden..]), Role::Other);
    canvas.write(
        area,
        caret,
        &input.value().chars().skip(before.len()).take(room + 1).collect::<String>(),
        Role::Other,
    );
    if hidden > 0 {
        canvas.write(area, x.saturating_sub(1), "<", Role::Key);
    }
    canvas.caret = Some(Position::new(caret, area.y));
}
