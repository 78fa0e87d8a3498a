//! The status line: the mode, and what the cursor is on or what is selected.

use ratatui::layout::Rect;

use crate::base::{printable, words};
use crate::editor::config::theme::Role;
use crate::editor::findings::SessionView;
use crate::editor::screen::Canvas;
use crate::memory::AddressRange;
use crate::program::strings;

/// The status line shows this many bytes of the string under the cursor.
const STRING_REACH: usize = 260;
/// The CRC of a larger selection would slow down each key.
const LARGEST_SUMMED: u64 = 64 << 20;

pub fn draw(canvas: &mut Canvas, row: Rect, session: &SessionView) {
    let (mode, role, facts) = match session.selection() {
        _ if session.typing.is_some() => ("EDIT", Role::Cursor, cursor_facts(session)),
        Some(range) => ("SELECT", Role::Cursor, selection_facts(range, session)),
        None => ("VIEW", Role::Key, cursor_facts(session)),
    };
    let x = canvas.write(row, 1, mode, role);
    canvas.write(row, x + 2, &facts.join("  "), Role::Other);
}

fn selection_facts(range: AddressRange, session: &SessionView) -> Vec<String> {
    let size = session.memory().size_within(range);
    let content = match session.memory().slice(range) {
        Some(bytes) if size <= LARGEST_SUMMED => format!("crc32 {:08x}", crc32fast::hash(bytes)),
        Some(_) => ":crc crc32 sums it".to_owned(),
        None => format!("and {} of gap", words::size(range.size() - size)),
    };
    vec![session.unit().show_range(range), words::count(size, "byte"), content]
}

fn cursor_facts(session: &SessionView) -> Vec<String> {
    let address = session.cursor.address;
    let unit = session.unit();
    let byte = session.memory().get(address);
    let value = byte.map(|byte| format!("{byte:02X} {byte:>3} '{}'", printable::glyph(byte)));
    let mut facts = vec![unit.show(address), value.unwrap_or("gap".to_owned())];
    let saved = session.document.saved_byte(address);
    if saved != byte {
        facts.push(saved.map_or("new".to_owned(), |saved| format!("was {saved:02X}")));
    }
    facts.extend(session.match_count());
    for status in session.checksum_statuses() {
        if status.checksum.place.contains(address) {
            facts.push(format!("stored {}, {}", status.checksum.kind, status.state.label()));
        }
    }
    facts.extend(session.findings().and_then(|findings| findings.areas.describe(address, unit)));
    facts.extend(session.symbol_at(address));
    facts.extend(string_at_cursor(session).map(|text| format!("in {}", printable::quoted(&text))));
    facts
}

/// In a program, only probable text counts. Otherwise any printable run does.
fn string_at_cursor(session: &SessionView) -> Option<Vec<u8>> {
    let address = session.cursor.address;
    let string = match session.findings().filter(|_| session.cpu().is_some()) {
        Some(findings) => *findings.analysis.strings().at(address).filter(|it| it.is_likely)?,
        None => strings::at(session.memory(), address, STRING_REACH)?,
    };
    let bytes = string.bytes(session.memory());
    Some(string.encoding.decode(&bytes[..bytes.len().min(STRING_REACH)]))
}
