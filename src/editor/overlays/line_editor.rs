//! Editing and drawing one line of text, with the keys of a shell.

use ratatui::layout::{Position, Rect};
use tui_input::{Input, InputRequest};
use unicode_width::UnicodeWidthChar;

use crate::base::printable;
use crate::editor::config::action::Action;
use crate::editor::config::key::Key;
use crate::editor::config::keymap::{Keymap, Mode};
use crate::editor::config::theme::Role;
use crate::editor::screen::Canvas;

/// Applies a key to a line. Returns false if the key does not edit lines.
pub fn edit(input: &mut Input, key: Key, keymap: &Keymap) -> bool {
    let request = match (keymap.action(Mode::Prompt, key), key.character()) {
        (Some(Action::Left), _) => InputRequest::GoToPrevChar,
        (Some(Action::Right), _) => InputRequest::GoToNextChar,
        (Some(Action::WordLeft), _) => InputRequest::GoToPrevWord,
        (Some(Action::WordRight), _) => InputRequest::GoToNextWord,
        (Some(Action::LineStart), _) => InputRequest::GoToStart,
        (Some(Action::LineEnd), _) => InputRequest::GoToEnd,
        (Some(Action::DeleteBack), _) => InputRequest::DeletePrevChar,
        (Some(Action::Delete), _) => InputRequest::DeleteNextChar,
        (Some(Action::DeleteWord), _) => InputRequest::DeletePrevWord,
        (Some(Action::DeleteToEnd), _) => InputRequest::DeleteTillEnd,
        (Some(Action::Clear), _) => InputRequest::DeleteLine,
        (None, Some(character)) => InputRequest::InsertChar(character),
        _ => return false,
    };
    input.handle(request);
    true
}

/// Inserts pasted text. Its line breaks become escapes, so that a paste never submits a line.
pub fn paste(input: &mut Input, text: &str) {
    let text = text.trim_end_matches(['\r', '\n']).replace("\r\n", "\n").replace('\r', "\n");
    let text = printable::line(text);
    let cursor = input.cursor();
    let mut value = input.value().to_owned();
    let offset = value.char_indices().nth(cursor).map_or(value.len(), |(offset, _)| offset);
    value.insert_str(offset, &text);
    *input = Input::new(value).with_cursor(cursor + text.chars().count());
}

pub struct InputLine<'a> {
    pub label: String,
    pub input: &'a Input,
}

impl InputLine<'_> {
    /// Draws the line, scrolled sideways so that its cursor is visible.
    pub fn draw(&self, canvas: &mut Canvas, row: Rect) {
        let x = canvas.write(row, 1, &self.label, Role::Key);
        let room = usize::from(row.width.saturating_sub(x + 1));
        let mut characters = self.input.value().chars();
        let before: Vec<char> = characters.by_ref().take(self.input.cursor()).collect();
        let after: String = characters.take(room + 1).collect();
        let mut used = 0;
        let fitting = before.iter().rev().take_while(|character| {
            used += character.width().unwrap_or(0);
            used <= room
        });
        let hidden = before.len() - fitting.count();
        let caret = canvas.write(row, x, &String::from_iter(&before[hidden..]), Role::Other);
        canvas.write(row, caret, &after, Role::Other);
        if hidden > 0 {
            canvas.write(row, x.saturating_sub(1), "<", Role::Key);
        }
        canvas.frame.caret = Some(Position::new(caret, row.y));
    }
}
