//! The buffer being drawn, with the theme and the glyphs. All text reaches the screen through here.

use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};
use ratatui::style::Style;
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use crate::base::printable;
use crate::editor::config::theme::{Role, Theme};
use crate::editor::{Editor, Tone};

pub struct Glyphs {
    pub rule: char,
    pub gap: char,
    pub other: char,
    pub text: char,
    pub zero: char,
    pub erased: char,
    pub cursor: char,
    /// Top left, top right, bottom left, bottom right, and the side.
    pub frame: [char; 5],
    is_ascii: bool,
}

impl Glyphs {
    pub const UNICODE: Glyphs = Glyphs {
        rule: '─',
        gap: '·',
        other: '■',
        text: 't',
        zero: '0',
        erased: '░',
        cursor: '▲',
        frame: ['┌', '┐', '└', '┘', '│'],
        is_ascii: false,
    };
    pub const ASCII: Glyphs = Glyphs {
        rule: '-',
        gap: '.',
        other: '#',
        text: 't',
        zero: '0',
        erased: '_',
        cursor: '^',
        frame: ['+', '+', '+', '+', '|'],
        is_ascii: true,
    };
}

pub struct Canvas<'a> {
    pub buffer: Buffer,
    pub caret: Option<Position>,
    pub glyphs: &'static Glyphs,
    theme: &'a Theme,
}

impl<'a> Canvas<'a> {
    pub fn new(editor: &'a Editor, glyphs: &'static Glyphs) -> Canvas<'a> {
        let buffer = Buffer::empty(Rect::from((Position::ORIGIN, editor.viewport.size)));
        Canvas { buffer, caret: None, glyphs, theme: &editor.config.settings.theme }
    }

    pub fn style(&self, role: Role) -> Style {
        self.theme.style(role)
    }

    pub fn tone(&self, tone: Tone) -> Style {
        match tone {
            Tone::Plain => Style::new(),
            Tone::Warning => self.style(Role::Warning),
            Tone::Error => self.style(Role::Error),
        }
    }

    /// Writes at column `x` of a one-row area, clipped to it, and returns the column after.
    pub fn put(&mut self, row: Rect, x: u16, text: &str, style: Style) -> u16 {
        let row = row.intersection(self.buffer.area);
        if row.is_empty() || x >= row.width {
            return x;
        }
        if text.bytes().all(|byte| (b' '..=b'~').contains(&byte)) {
            let shown = &text[..text.len().min((row.width - x).into())];
            for (at, character) in (row.x + x..).zip(shown.chars()) {
                self.buffer[(at, row.y)].set_char(character).set_style(style);
            }
            return x + shown.len() as u16;
        }
        let mut text = printable::line(text);
        if self.glyphs.is_ascii {
            let plain = |character: char| {
                if character.is_ascii() {
                    character.to_string()
                } else {
                    "?".repeat(character.width().unwrap_or(0))
                }
            };
            text = text.chars().map(plain).collect();
        }
        self.buffer.set_stringn(row.x + x, row.y, text, (row.width - x).into(), style).0 - row.x
    }

    pub fn write(&mut self, row: Rect, x: u16, text: &str, role: Role) -> u16 {
        self.put(row, x, text, self.style(role))
    }

    pub fn fill(&mut self, area: Rect, character: char, style: Style) {
        for position in area.intersection(self.buffer.area).positions() {
            self.buffer[position].reset();
            self.buffer[position].set_char(character).set_style(style);
        }
    }

    /// `── Name ─────── detail ─` on a pane's first row. The detail yields to the name.
    pub fn title(&mut self, pane: Rect, name: &str, is_focused: bool, detail: &str) {
        let row = row(pane, 0);
        self.fill(row, self.glyphs.rule, self.style(Role::Title));
        let (open, close, role) =
            if is_focused { ('[', ']', Role::TitleFocused) } else { (' ', ' ', Role::Other) };
        let mut label = |x: u16, text: &str, role: Role| {
            self.fill(
                Rect { x: row.x + x, width: width(text), ..row }.intersection(row),
                ' ',
                Style::new(),
            );
            self.write(row, x, text, role)
        };
        let end = label(2, &format!("{open}{name}{close}"), role);
        if let Some(x) = row
            .width
            .checked_sub(width(detail).saturating_add(3))
            .filter(|&x| x > end && !detail.is_empty())
        {
            label(x, &format!(" {detail} "), Role::Other);
        }
    }

    /// `key label` pairs, as many as fit.
    pub fn hints(&mut self, row: Rect, hints: &[(String, &str)]) {
        let mut x = 1;
        for (key, label) in hints {
            if x + width(key) + 1 + width(label) <= row.width {
                x = self.write(row, x, key, Role::Key) + 1;
                x = self.put(row, x, label, Style::new()) + 2;
            }
        }
    }
}

/// Row `index` of an area; empty if it has no such row.
pub fn row(area: Rect, index: u16) -> Rect {
    Rect { y: area.y.saturating_add(index), height: u16::from(index < area.height), ..area }
}

pub fn width(text: &str) -> u16 {
    text.width().min(usize::from(u16::MAX / 4)) as u16
}

/// Breaks text into rows of at most `columns`, at blanks where it can; at most `most` of them.
pub fn wrap(text: &str, columns: u16, most: u16) -> Vec<String> {
    let mut rows = Vec::new();
    for line in text.split('\n').map(printable::line) {
        let mut rest = line.as_str();
        while rows.len() < most.into() {
            let mut used = 0;
            let overflow = rest.char_indices().find(|&(at, character)| {
                used += character.width().unwrap_or(0);
                used > columns.into() && at > 0
            });
            let cut = overflow.map_or(rest.len(), |(at, character)| match character {
                ' ' => at,
                _ => rest[..at].rfind(' ').filter(|&blank| blank > 0).unwrap_or(at),
            });
            rows.push(rest[..cut].to_owned());
            rest = rest[cut..].trim_start_matches(' ');
            if rest.is_empty() {
                break;
            }
        }
    }
    rows
}
