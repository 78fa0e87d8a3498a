//! The memory view, and its twin for the other file of `--diff`.

use ratatui::layout::{Position, Rect};

use super::canvas::{Canvas, row};
use crate::base::hex::Case;
use crate::base::{printable, words};
use crate::editor::config::theme::Role;
use crate::editor::layout::{Layout, MemoryColumns, content};
use crate::editor::viewport::MemoryLine;
use crate::editor::{Editor, Focus};
use crate::format::problem::Severity;
use crate::memory::{Address, AddressRange, Memory};
use crate::program::content::Content;

pub fn role_of(content: Content) -> Role {
    match content {
        Content::Erased => Role::Erased,
        Content::Zero => Role::Zero,
        Content::Text => Role::Text,
        Content::Other => Role::Other,
    }
}

struct Side<'a> {
    editor: &'a Editor,
    columns: MemoryColumns,
    memory: &'a Memory,
    /// With `--diff`, what this side is compared with.
    opposite: Option<&'a Memory>,
    is_own: bool,
}

pub fn draw(canvas: &mut Canvas, editor: &Editor, layout: &Layout) {
    let name = match editor.focus {
        Focus::Hex => "Memory: hex",
        Focus::Text => "Memory: text",
        _ => "Memory",
    };
    let settings = &editor.config.settings;
    let details = [
        (settings.group > 1).then(|| format!("{}-bit {}", settings.group * 8, settings.byte_order)),
        (editor.unit().bytes() > 1)
            .then(|| format!("addresses of {}-byte words", editor.unit().bytes())),
    ];
    canvas.title(
        layout.memory,
        name,
        name != "Memory",
        &details.into_iter().flatten().collect::<Vec<_>>().join(", "),
    );
    let opposite = editor.other.as_ref().map(|other| &other.memory);
    let own =
        Side { editor, columns: layout.columns, memory: editor.memory(), opposite, is_own: true };
    own.draw(canvas, content(layout.memory));
    if let Some(other) = &editor.other {
        canvas.title(layout.other, &format!("Other: {}", other.name), false, "");
        Side { memory: &other.memory, opposite: Some(editor.memory()), is_own: false, ..own }
            .draw(canvas, content(layout.other));
    }
}

impl Side<'_> {
    fn draw(&self, canvas: &mut Canvas, area: Rect) {
        for (y, line) in (0..).zip(self.editor.memory_lines(area.height)) {
            match line {
                MemoryLine::Bytes(first) => self.draw_bytes(canvas, row(area, y), first),
                MemoryLine::Gap(gap) => {
                    let dots = canvas.glyphs.gap.to_string().repeat(3);
                    let text = format!("{dots} gap of {} {dots}", words::size(gap.size()));
                    canvas.write(row(area, y), self.columns.address_x() + 10, &text, Role::Address);
                }
            }
        }
    }

    fn draw_bytes(&self, canvas: &mut Canvas, row: Rect, first: Address) {
        let (editor, unit) = (self.editor, self.editor.unit());
        canvas.write(
            row,
            self.columns.address_x(),
            &unit.show(first.align_down(unit.bytes())),
            Role::Address,
        );
        let has_errors = self.is_own && editor.document.problems().count(Severity::Error) > 0;
        let addresses = AddressRange::clamped(first, self.columns.bytes.into());
        for (index, address) in
            (0..addresses.size() as u16).map(|index| (index, first.plus(index.into())))
        {
            let byte = self.memory.get(address);
            let is_changed = match self.opposite {
                Some(opposite) => opposite.get(address) != byte,
                None => editor.document.saved_byte(address) != byte,
            };
            let is_damaged = || {
                has_errors
                    && editor
                        .document
                        .record_at(address)
                        .is_some_and(|(record, _)| record.checksum_error != 0)
            };
            let role = match byte {
                _ if editor.selection().is_some_and(|selection| selection.contains(address)) => {
                    Role::Selection
                }
                _ if self.is_own
                    && editor.matches().is_some_and(|matches| matches.at(address).is_some()) =>
                {
                    Role::Match
                }
                _ if is_changed => Role::Changed,
                _ if is_damaged() => Role::Damaged,
                Some(byte) => role_of(Content::of(byte)),
                None => Role::Missing,
            };
            let digits = byte.map_or(*b"--", |byte| Case::Upper.pair(byte));
            let glyph = [byte.map_or(b' ', |byte| printable::glyph(byte) as u8)];
            for (column, x, text) in [
                (Focus::Hex, self.columns.hex_x(index), &digits[..]),
                (Focus::Text, self.columns.text_x(index), &glyph),
            ] {
                let mut style = canvas.style(role);
                if address == editor.cursor.address {
                    let is_active = self.is_own && editor.focus == column;
                    style = cursor_style(canvas, role, is_active);
                    if let Some(typing) = editor.typing.as_ref().filter(|_| is_active) {
                        canvas.caret = Some(Position::new(
                            row.x + x + u16::from(typing.is_on_low_digit),
                            row.y,
                        ));
                    }
                }
                canvas.put(row, x, str::from_utf8(text).unwrap_or_default(), style);
            }
        }
    }
}

/// The cursor keeps only the changed mark: reversing a dim or a filled style would hide it.
pub fn cursor_style(canvas: &Canvas, under: Role, is_active: bool) -> ratatui::style::Style {
    let is_mark = under == Role::Changed;
    canvas.style(if is_mark { under } else { Role::Other }).patch(canvas.style(if is_active {
        Role::Cursor
    } else {
        Role::CursorShadow
    }))
}
