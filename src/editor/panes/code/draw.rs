//! Drawing rows such as `>00000046  05 48        ldr r0, [pc, #20]     ; "Hello"`.

use ratatui::layout::{Position, Rect};

use super::rows::CodeRow;
use crate::base::hex::Case;
use crate::editor::config::theme::Role;
use crate::editor::findings::SessionView;
use crate::editor::panes::memory::byte_role;
use crate::editor::screen::Canvas;
use crate::editor::screen::area::row;
use crate::editor::session::Session;
use crate::memory::{Address, AddressRange};
use crate::program::Label;
use crate::program::classes::Class;
use crate::program::listing::Line;

const BYTES_X: u16 = 11;
/// A longer line shows the bytes around the cursor.
const BYTES_SHOWN: usize = 4;
const TEXT_X: u16 = BYTES_X + 3 * BYTES_SHOWN as u16 + 1;
const COMMENT_X: u16 = TEXT_X + 22;

pub fn rows(
    canvas: &mut Canvas,
    area: Rect,
    rows: &[CodeRow],
    is_focused: bool,
    session: &SessionView,
) {
    for (y, shown) in (0..area.height).zip(rows) {
        let area = row(area, y);
        match shown {
            CodeRow::Label(name) => {
                canvas.write(area, 1, &format!("{name}:"), Role::Key);
            }
            CodeRow::Gap(size) => canvas.gap(area, BYTES_X, *size),
            CodeRow::Line { line, comment } => {
                draw_bytes(canvas, area, line, is_focused, session);
                let role = match line.class {
                    Class::Code | Class::Data => Role::Other,
                    Class::Text => Role::Text,
                    Class::Erased => Role::Erased,
                };
                let end = canvas.write(area, TEXT_X, &line.text, role);
                if let Some(comment) = comment {
                    canvas.write(area, COMMENT_X.max(end + 1), &format!("; {comment}"), Role::Text);
                }
            }
        }
    }
}

/// Returns the bytes of a line that are shown.
fn shown_bytes(line: AddressRange, session: &Session) -> AddressRange {
    let cursor = session.cursor.address;
    let offset = if line.contains(cursor) { cursor.since(line.first()) } else { 0 };
    let first = line.first().plus(offset - offset % BYTES_SHOWN);
    AddressRange::clamped(first, BYTES_SHOWN).intersect(line).unwrap_or(line)
}

/// Returns the byte that a click at column `x` of a line means.
pub fn byte_at(x: u16, line: AddressRange, session: &Session) -> Address {
    let shown = shown_bytes(line, session);
    let index = x.checked_sub(BYTES_X).map(|x| usize::from(x / 3));
    let index = index.filter(|&index| (index as u64) < shown.size());
    index.map_or(line.first(), |index| shown.first().plus(index))
}

fn draw_bytes(
    canvas: &mut Canvas,
    area: Rect,
    line: &Line,
    is_focused: bool,
    session: &SessionView,
) {
    let cursor = session.cursor.address;
    if line.range.contains(cursor) {
        canvas.write(area, 0, ">", Role::Other);
    }
    let x = canvas.write(area, 1, &session.unit().show(line.range.first()), Role::Address);
    if line.label == Some(Label::BranchTarget) {
        canvas.write(area, x, ":", Role::Address);
    }
    let shown = shown_bytes(line.range, session);
    for (index, &byte) in session.memory().slice(shown).unwrap_or_default().iter().enumerate() {
        let address = shown.first().plus(index);
        let x = BYTES_X + 3 * index as u16;
        let role = byte_role(address, session);
        let mut style = canvas.style(role);
        if address == cursor {
            style = canvas.cursor_style(role, is_focused);
            if let Some(typing) = session.typing.as_ref().filter(|_| is_focused) {
                let x = area.x + x + u16::from(typing.is_on_low_digit);
                canvas.frame.caret = Some(Position::new(x, area.y));
            }
        }
        let digits = Case::Upper.pair(byte);
        canvas.put(area, x, str::from_utf8(&digits).unwrap_or_default(), style);
    }
}
