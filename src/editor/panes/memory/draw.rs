//! Drawing the rows of one file's memory.

use ratatui::layout::{Position, Rect};

use super::Grid;
use super::columns::{Column, MemoryColumns};
use super::rows::MemoryLine;
use crate::base::hex::Case;
use crate::base::printable;
use crate::editor::config::theme::Role;
use crate::editor::findings::SessionView;
use crate::editor::screen::Canvas;
use crate::editor::screen::area::row;
use crate::editor::session::Location;
use crate::format::problem::Severity;
use crate::memory::{Address, AddressRange, Memory};
use crate::program::classes::Class;
use crate::program::content::ByteKind;
use crate::program::text::TextLayout;

/// One of the two files of `--diff`, or the only file.
pub struct Side<'a> {
    session: &'a SessionView<'a>,
    memory: &'a Memory,
    is_own: bool,
    focused: Option<Column>,
}

/// Returns the style of a byte of the document: its mark, or else the style of what it is.
pub fn byte_role(address: Address, session: &SessionView) -> Role {
    Side::own(session, None).role(address)
}

impl<'a> Side<'a> {
    pub fn own(session: &'a SessionView<'a>, focused: Option<Column>) -> Side<'a> {
        Side { session, memory: session.memory(), is_own: true, focused }
    }

    pub fn other(session: &'a SessionView<'a>, memory: &'a Memory) -> Side<'a> {
        Side { session, memory, is_own: false, focused: None }
    }

    pub fn draw(&self, canvas: &mut Canvas, area: Rect, grid: Grid) {
        for (y, line) in (0..area.height).zip(grid.rows(self.session).lines(grid.top)) {
            match line {
                MemoryLine::Bytes(first) => {
                    self.draw_row(canvas, row(area, y), grid.columns, first)
                }
                MemoryLine::Gap(gap) => {
                    canvas.gap(row(area, y), grid.columns.address_x() + 10, gap.size());
                }
            }
        }
    }

    fn draw_row(&self, canvas: &mut Canvas, row: Rect, columns: MemoryColumns, first: Address) {
        let unit = self.session.unit();
        let label = unit.show(first.align_down(unit.bytes()));
        canvas.write(row, columns.address_x(), &label, Role::Address);
        for index in 0..AddressRange::clamped(first, columns.bytes.into()).size() as u16 {
            let address = first.plus(index.into());
            let byte = self.memory.get(address);
            let digits = byte.map_or(*b"--", |byte| Case::Upper.pair(byte));
            let character =
                [self.text_byte(address, byte).map_or(b' ', |it| printable::glyph(it) as u8)];
            let role = self.role(address);
            let cells = [
                (Column::Hex, columns.hex_x(index), &digits[..]),
                (Column::Text, columns.text_x(index), &character),
            ];
            for (column, x, text) in cells {
                let mut style = canvas.style(role);
                if address == self.session.cursor.address {
                    let is_focused = self.focused == Some(column);
                    style = canvas.cursor_style(role, is_focused);
                    if let Some(typing) = self.session.typing.as_ref().filter(|_| is_focused) {
                        let x = row.x + x + u16::from(typing.is_on_low_digit);
                        canvas.frame.caret = Some(Position::new(x, row.y));
                    }
                }
                canvas.put(row, x, str::from_utf8(text).unwrap_or_default(), style);
            }
        }
    }

    /// Returns what the text column shows. In a PIC's text, an opcode byte shows as nothing.
    fn text_byte(&self, address: Address, byte: Option<u8>) -> Option<u8> {
        match self.session.text_layout(address) {
            layout if self.is_own && layout != TextLayout::Plain => {
                layout.byte_at(self.memory, address)
            }
            _ => byte,
        }
    }

    fn role(&self, address: Address) -> Role {
        let session = self.session;
        let byte = self.memory.get(address);
        let compared = if self.is_own { session.other_memory() } else { Some(&**session.memory()) };
        let is_match = || session.matches().is_some_and(|matches| matches.at(address).is_some());
        let is_previewed =
            matches!(session.previewed, Some(Location::Bytes(it)) if it.contains(address));
        if is_previewed || session.selection().is_some_and(|it| it.contains(address)) {
            Role::Selection
        } else if self.is_own && is_match() {
            Role::Match
        } else if self.is_own && session.document.saved_byte(address) != byte {
            Role::Changed
        } else if compared.is_some_and(|memory| memory.get(address) != byte) {
            Role::Different
        } else if self.is_own && self.has_wrong_record_checksum(address) {
            Role::Damaged
        } else {
            byte.map_or(Role::Missing, |byte| self.content_role(address, byte))
        }
    }

    fn has_wrong_record_checksum(&self, address: Address) -> bool {
        let document = &self.session.document;
        document.problems().count(Severity::Error) > 0
            && document.record_at(address).is_some_and(|(record, _)| record.checksum_error != 0)
    }

    /// In a program, the colours follow the analysis. Elsewhere they go by the byte's value.
    fn content_role(&self, address: Address, byte: u8) -> Role {
        let analysis = self.session.findings().map(|findings| &findings.analysis);
        let analysis = analysis.filter(|analysis| self.is_own && analysis.cpu().is_some());
        match (analysis.and_then(|it| it.classes().at(address)), ByteKind::of(byte)) {
            (Some(Class::Code), _) => Role::Code,
            (Some(Class::Erased), _) | (None, ByteKind::Erased) => Role::Erased,
            (_, ByteKind::Zero) => Role::Zero,
            (Some(Class::Text), _) | (None, ByteKind::Text) => Role::Text,
            _ => Role::Other,
        }
    }
}
