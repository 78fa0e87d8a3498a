//! The last rows: the status or a prompt, any message above it, and the hints.

use ratatui::layout::{Position, Rect};
use ratatui::style::Style;
use tui_input::Input;
use unicode_width::UnicodeWidthChar;

use super::canvas::{Canvas, row, width, wrap};
use crate::analysis::strings;
use crate::base::{printable, words};
use crate::editor::config::action::Action;
use crate::editor::config::keymap::Mode;
use crate::editor::config::theme::Role;
use crate::editor::list::ListKind;
use crate::editor::prompt::Purpose;
use crate::editor::{Editor, Focus, Tone};
use crate::format::diagnostic::Severity;

/// How far the status line looks for the ends of the string under the cursor.
const STRING_REACH: usize = 260;

/// A larger selection's checksum would slow each key.
const LARGEST_SUMMED: u64 = 64 << 20;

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
        .or_else(|| explanation(editor));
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
        None => draw_status(canvas, editor, row(screen, status_y)),
    }
    canvas.hints(row(screen, status_y + 1), &hints(editor));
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

/// The whole of what the cursor is on and the row has no room for.
fn explanation(editor: &Editor) -> Option<(String, Tone)> {
    if let Some(list) = &editor.list {
        let text = &list.current().filter(|_| list.kind == ListKind::Places)?.text;
        return (width(text) >= editor.viewport.size.width).then(|| (text.clone(), Tone::Plain));
    }
    let row = editor.cursor_row();
    let end = row
        .span
        .end
        .max(row.content.end + usize::from(row.span.end == editor.document.text().len()));
    let problems = editor.document.diagnostics().listed_in(row.span.start..end).iter();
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

fn draw_status(canvas: &mut Canvas, editor: &Editor, area: Rect) {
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

fn hints(editor: &Editor) -> Vec<(String, &'static str)> {
    use Action::*;
    let purpose = editor.prompt.as_ref().map(|prompt| prompt.purpose);
    let (mode, wanted): (Mode, &[(Action, &str)]) =
        match (purpose, editor.list.as_ref().map(|list| list.kind)) {
            _ if editor.dialog.is_some() => (Mode::List, &[(Cancel, "cancel")]),
            (Some(Purpose::Command), _) => (
                Mode::Prompt,
                &[
                    (Accept, "run"),
                    (NextChoice, "complete"),
                    (Older, "history"),
                    (Cancel, "cancel"),
                ],
            ),
            (Some(Purpose::Find(_)), _) => (
                Mode::Prompt,
                &[
                    (Accept, "go"),
                    (NextChoice, "next kind"),
                    (Cancel, "cancel"),
                    (ByteOrder, "byte order"),
                    (Older, "history"),
                ],
            ),
            (Some(_), _) => {
                (Mode::Prompt, &[(Accept, "accept"), (Cancel, "cancel"), (Clear, "clear")])
            }
            (_, Some(ListKind::Changes)) => {
                (Mode::List, &[(Accept, "go there"), (Revert, "revert"), (Cancel, "close")])
            }
            (_, Some(ListKind::Values)) => {
                (Mode::List, &[(Accept, "edit"), (ByteOrder, "byte order"), (Cancel, "close")])
            }
            (_, Some(ListKind::Page)) => {
                (Mode::List, &[(Cancel, "close"), (Down, "scroll"), (PageDown, "page")])
            }
            (_, Some(_)) => {
                (Mode::List, &[(Accept, "go there"), (Cancel, "close"), (Down, "choose")])
            }
            _ if editor.typing.is_some() => (
                Mode::Edit,
                &[
                    (Cancel, "done"),
                    (NextPane, "hex/text"),
                    (DeleteBack, "take back"),
                    (Save, "save"),
                ],
            ),
            _ if editor.selection().is_some() => (
                Mode::View,
                &[
                    (Copy, "copy"),
                    (CopyAs, "copy as"),
                    (Command, "fill, erase, crc, extract"),
                    (Cancel, "deselect"),
                ],
            ),
            _ if editor.focus == Focus::Records => (
                Mode::View,
                &[
                    (Edit, "edit"),
                    (RetypeLine, "retype"),
                    (InsertRecord, "insert"),
                    (DeleteRecord, "delete"),
                    (NextProblem, "problem"),
                    (NextPane, "pane"),
                ],
            ),
            _ if editor.matches().is_some() => (
                Mode::View,
                &[
                    (FindNext, "next"),
                    (FindPrevious, "previous"),
                    (EditString, "patch string"),
                    (Replace, "replace"),
                    (Cancel, "clear"),
                ],
            ),
            _ if editor.other.is_some() => (
                Mode::View,
                &[
                    (NextDifference, "next difference"),
                    (PreviousDifference, "previous"),
                    (Take, "take"),
                    (Undo, "undo"),
                    (Save, "save"),
                ],
            ),
            _ if editor.document.is_modified() => (
                Mode::View,
                &[
                    (Save, "save"),
                    (Undo, "undo"),
                    (Changes, "changes"),
                    (EditString, "patch"),
                    (Edit, "edit"),
                    (Find, "find"),
                    (Goto, "go"),
                    (NextPane, "pane"),
                ],
            ),
            _ => (
                Mode::View,
                &[
                    (Strings, "strings"),
                    (EditString, "patch"),
                    (Edit, "edit"),
                    (Find, "find"),
                    (Goto, "go"),
                    (Command, "command"),
                    (NextPane, "pane"),
                    (Inspect, "inspect"),
                    (Select, "select"),
                    (Zoom, "zoom"),
                ],
            ),
        };
    let hint = |mode, &(action, label): &(Action, &'static str)| {
        Some((editor.config.keymap.key(mode, action)?.to_string(), label))
    };
    let mut hints: Vec<_> = wanted.iter().filter_map(|wanted| hint(mode, wanted)).collect();
    if editor.list.as_ref().is_some_and(|list| list.filter.is_none()) && purpose.is_none() {
        hints.extend(hint(Mode::View, &(Find, "search")));
    }
    // The ways to help and out stay, however narrow the screen.
    let always: Vec<_> = [(Help, "help"), (Quit, "quit")]
        .iter()
        .filter_map(|wanted| hint(mode, wanted))
        .filter(|_| mode == Mode::View)
        .collect();
    let needed = |hints: &[(String, &str)]| {
        hints.iter().map(|(key, label)| width(key) + width(label) + 3).sum::<u16>()
    };
    while !hints.is_empty() && needed(&hints) + needed(&always) > editor.viewport.size.width + 1 {
        hints.pop();
    }
    hints.into_iter().chain(always).collect()
}
