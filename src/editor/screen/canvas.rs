//! The frame that is being drawn. All text reaches the screen through here, and is made printable.

use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};
use ratatui::style::Style;
use unicode_width::UnicodeWidthChar;

use super::area::row;
use super::glyphs::Glyphs;
use super::hints::Hint;
use super::text::width;
use crate::base::{printable, words};
use crate::editor::config::theme::{Role, Theme};
use crate::editor::session::Tone;

pub struct Frame {
    pub buffer: Buffer,
    /// Where the terminal's own cursor is shown, if it is.
    pub caret: Option<Position>,
    /// The areas whose rows often move up or down together.
    pub scrollers: Vec<Rect>,
}

pub struct Canvas<'a> {
    pub frame: Frame,
    pub glyphs: &'static Glyphs,
    theme: &'a Theme,
}

impl<'a> Canvas<'a> {
    pub fn new(screen: Rect, theme: &'a Theme, glyphs: &'static Glyphs) -> Canvas<'a> {
        let frame = Frame { buffer: Buffer::empty(screen), caret: None, scrollers: Vec::new() };
        Canvas { frame, glyphs, theme }
    }

    pub fn screen(&self) -> Rect {
        self.frame.buffer.area
    }

    pub fn style(&self, role: Role) -> Style {
        self.theme.style(role)
    }

    pub fn tone_style(&self, tone: Tone) -> Style {
        match tone {
            Tone::Plain => Style::new(),
            Tone::Warning => self.style(Role::Warning),
            Tone::Error => self.style(Role::Error),
        }
    }

    /// Returns the style of the cursor on a byte with the role `under`. Only the mark of a changed
    /// byte shows through, because reversing a dim or a filled style would hide the cursor.
    pub fn cursor_style(&self, under: Role, is_focused: bool) -> Style {
        let base = self.style(if under == Role::Changed { under } else { Role::Other });
        base.patch(self.style(if is_focused { Role::Cursor } else { Role::CursorShadow }))
    }

    /// Writes text at column `x` of a row, cut off at the row's end. Returns the next column.
    pub fn put(&mut self, row: Rect, x: u16, text: &str, style: Style) -> u16 {
        let buffer = &mut self.frame.buffer;
        let row = row.intersection(buffer.area);
        if row.is_empty() || x >= row.width {
            return x;
        }
        let room = usize::from(row.width - x);
        if text.bytes().all(|byte| (b' '..=b'~').contains(&byte)) {
            let shown = &text[..text.len().min(room)];
            for (column, character) in (row.x + x..).zip(shown.chars()) {
                buffer[(column, row.y)].set_char(character).set_style(style);
            }
            return x + shown.len() as u16;
        }
        let mut text = printable::line(text);
        if self.glyphs.is_ascii {
            text = text.chars().map(ascii_stand_in).collect();
        }
        let (end, _) = buffer.set_stringn(row.x + x, row.y, text, room, style);
        end - row.x
    }

    /// Like [`Self::put`], in the theme's style for `role`.
    pub fn write(&mut self, row: Rect, x: u16, text: &str, role: Role) -> u16 {
        self.put(row, x, text, self.style(role))
    }

    pub fn write_char(&mut self, row: Rect, x: u16, character: char, role: Role) -> u16 {
        self.write(row, x, character.encode_utf8(&mut [0; 4]), role)
    }

    pub fn fill(&mut self, area: Rect, character: char, style: Style) {
        for position in area.intersection(self.screen()).positions() {
            let cell = &mut self.frame.buffer[position];
            cell.reset();
            cell.set_char(character).set_style(style);
        }
    }

    /// Draws `── Name ─────── detail ─` on the first row of an area. Of the `details`, the first
    /// one that fits is shown.
    pub fn title(&mut self, area: Rect, name: &str, is_focused: bool, details: &[&str]) {
        let row = row(area, 0);
        self.fill(row, self.glyphs.rule, self.style(Role::Title));
        let end = if is_focused {
            self.label(row, 2, &format!("[{name}]"), Role::TitleFocused)
        } else {
            self.label(row, 2, &format!(" {name} "), Role::Other)
        };
        let fitting = details.iter().find(|detail| end + width(detail) + 3 < row.width);
        if let Some(detail) = fitting.filter(|detail| !detail.is_empty()) {
            self.label(row, row.width - width(detail) - 3, &format!(" {detail} "), Role::Other);
        }
    }

    /// Writes text without mixing its style with the style of what it covers.
    fn label(&mut self, row: Rect, x: u16, text: &str, role: Role) -> u16 {
        let covered = Rect { x: row.x + x, width: width(text), ..row };
        self.fill(covered.intersection(row), ' ', Style::new());
        self.write(row, x, text, role)
    }

    /// Draws the line that stands for a gap of `size` bytes.
    pub fn gap(&mut self, row: Rect, x: u16, size: u64) {
        let dots = self.glyphs.gap.to_string().repeat(3);
        self.write(row, x, &format!("{dots} gap of {} {dots}", words::size(size)), Role::Address);
    }

    /// Draws as many of the hints as fit.
    pub fn hints(&mut self, row: Rect, hints: &[Hint]) {
        let mut x = 1;
        for hint in hints {
            if x + hint.width() <= row.width {
                x = self.write(row, x, &hint.key, Role::Key) + 1;
                x = self.put(row, x, hint.label, Style::new()) + Hint::SPACING;
            }
        }
    }
}

fn ascii_stand_in(character: char) -> String {
    if character.is_ascii() {
        character.to_string()
    } else {
        "?".repeat(character.width().unwrap_or(0))
    }
}
