//! What the cursor is on: the status line, and the explanation of a problem.

use ratatui::layout::Rect;

use super::canvas::{Canvas, width};
use crate::base::{printable, words};
use crate::editor::config::theme::Role;
use crate::editor::list::ListKind;
use crate::editor::{Editor, Focus, Tone};
use crate::format::problem::Severity;
use crate::program::strings;

/// How far the status line looks for the ends of the string under the cursor.
const STRING_REACH: usize = 260;

/// A larger selection's checksum would slow each key.
const LARGEST_SUMMED: u64 = 64 << 20;

/// The whole of what the cursor is on and the row has no room for.
pub fn explanation(editor: &Editor) -> Option<(String, Tone)> {
    if let Some(list) = &editor.list {
        let text = &list.current().filter(|_| list.kind == ListKind::Places)?.text;
        return (width(text) >= editor.viewport.size.width).then(|| (text.clone(), Tone::Plain));
    }
    let row = editor.cursor_row();
    let end = row
        .span
        .end
        .max(row.content.end + usize::from(row.span.end == editor.document.text().len()));
    let problems = editor.document.problems().listed_in(row.span.start..end).iter();
    let problems: Vec<_> = problems
        .filter(|found| {
            editor.focus == Focus::Records
                || found.problem.kind().severity == Severity::Error && row.record.is_some()
        })
        .collect();
    let worst = problems.iter().map(|found| found.problem.kind().severity).min()?;
    let lines: Vec<String> = problems
        .iter()
        .map(|found| {
            format!("line {}: {}: {}", found.place.line, found.problem.kind(), found.problem)
        })
        .collect();
    Some((lines.join("\n"), if worst == Severity::Error { Tone::Error } else { Tone::Warning }))
}

pub fn draw(canvas: &mut Canvas, editor: &Editor, area: Rect) {
    let (memory, address) = (editor.memory(), editor.cursor.address);
    let mode = match (&editor.typing, editor.selection()) {
        (Some(_), _) => "EDIT",
        (_, Some(_)) => "SELECT",
        _ => "VIEW",
    };
    let x = canvas.write(area, 1, mode, if mode == "VIEW" { Role::Key } else { Role::Cursor });
    let mut facts = Vec::new();
    if let Some(range) = editor.selection() {
        let size: u64 = memory.pieces(range).map(|(part, _)| part.size()).sum();
        facts.extend([editor.unit().show_range(range), words::count(size, "byte")]);
        facts.push(match memory.slice(range) {
            Some(bytes) if size <= LARGEST_SUMMED => {
                format!("crc32 {:08x}", crc32fast::hash(bytes))
            }
            Some(_) => ":crc crc32 sums it".to_owned(),
            None => format!("and {} of gap", words::size(range.size() - size)),
        });
    } else {
        let (byte, saved) = (memory.get(address), editor.document.saved_byte(address));
        facts.push(editor.unit().show(address));
        facts.push(byte.map_or("gap".to_owned(), |byte| {
            format!("{byte:02X} {byte:>3} '{}'", printable::glyph(byte))
        }));
        facts.extend(
            (saved != byte)
                .then(|| saved.map_or("new".to_owned(), |saved| format!("was {saved:02X}"))),
        );
        facts.extend(editor.match_count());
        let string = strings::at(memory, address, STRING_REACH)
            .filter(|string| string.len() >= strings::USUAL_MINIMUM);
        facts
            .extend(string.map(|string| format!("in {}", printable::quoted(&string.text(memory)))));
    }
    canvas.write(area, x + 2, &facts.join("  "), Role::Other);
}
