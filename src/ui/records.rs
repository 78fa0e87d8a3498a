//! The record view: every line of the file, with its fields apart and its meaning.

use ratatui::layout::{Position, Rect};

use super::canvas::{self, Canvas};
use super::memory::cursor_style;
use crate::base::{hex, printable};
use crate::document::Row;
use crate::editor::config::theme::Role;
use crate::editor::layout::{RecordColumns, content};
use crate::editor::{Editor, Focus};
use crate::format::ihex::lexer::{self, Token};
use crate::format::ihex::record::{HEADER_FIELDS, Record, RecordType};
use crate::format::ihex::scan;
use crate::format::problem::{ProblemDetail, Severity};
use crate::memory::Address;

/// More of a line than any screen shows.
const LONGEST_SHOWN: usize = 1024;

pub fn draw(canvas: &mut Canvas, editor: &Editor, pane: Rect) {
    canvas.title(pane, "Records", editor.focus == Focus::Records, "");
    let (rows, columns) = editor.record_rows();
    let current = editor.cursor_row().span.start;
    for (y, row) in (0..).zip(&rows) {
        let area = canvas::row(content(pane), y);
        let is_current = row.span.start == current;
        let number = row.record.map_or_else(
            || editor.document.text().line_number(row.span.start),
            |record| record.line,
        );
        let label = format!(
            "{}{number:>digits$}",
            if is_current { '>' } else { ' ' },
            digits = usize::from(columns.colon_x) - 2
        );
        canvas.write(area, 0, &label, Role::Other);
        match row.record {
            Some(record) => {
                let x = draw_fields(canvas, editor, area, columns, &record, is_current);
                draw_meaning(canvas, editor, area, x, row, &record);
            }
            None => draw_text(canvas, editor, area, columns.colon_x, row, is_current),
        }
    }
}

fn text_of(editor: &Editor, span: std::ops::Range<usize>) -> Vec<u8> {
    editor.document.text().bytes(span.start..span.end.min(span.start + LONGEST_SHOWN))
}

fn draw_text(
    canvas: &mut Canvas,
    editor: &Editor,
    area: Rect,
    x: u16,
    row: &Row,
    is_current: bool,
) {
    let text = text_of(editor, row.content.clone());
    let problem = lexer::tokens(&text)
        .find_map(|token| if let Token::Damage(damage) = token { Some(damage) } else { None });
    let shown = |bytes: &[u8]| printable::line(bytes).replace("\\t", "    ");
    let has_cursor = is_current && editor.focus == Focus::Records;
    let Some(damage) = problem else {
        canvas.write(
            area,
            x,
            &(shown(&text) + " "),
            if has_cursor { Role::Cursor } else { Role::Comment },
        );
        return;
    };
    let (before, rest) = text.split_at(damage.at.min(text.len()));
    let (culprit, after) = rest.split_at(rest.len().min(1));
    let mut x = canvas.write(area, x, &shown(before), Role::Damaged);
    let style = canvas.style(if has_cursor { Role::Cursor } else { Role::Match });
    x = canvas.put(
        area,
        x,
        &if culprit.is_empty() { " ".to_owned() } else { shown(culprit) },
        style,
    );
    x = canvas.write(area, x, &shown(after), Role::Damaged);
    canvas.write(area, x + 2, &damage.problem.kind().to_string(), Role::Error);
}

/// Returns the column after the checksum.
fn draw_fields(
    canvas: &mut Canvas,
    editor: &Editor,
    area: Rect,
    columns: RecordColumns,
    record: &Record,
    is_current: bool,
) -> u16 {
    let text = editor.document.text().bytes(record.span());
    let (len, skipped) = (usize::from(record.len), editor.first_shown_byte(record, columns));
    let shown = skipped..len.min(skipped + usize::from(columns.data_bytes));
    let is_on_byte =
        editor.cursor.position.is_some() || editor.memory().get(editor.cursor.address).is_some();
    let cursor = (is_current && is_on_byte).then(|| editor.cursor_field(record));
    canvas.write(area, columns.colon_x, ":", Role::Field);
    let header = [Role::Field, Role::Field, Role::Field, Role::RecordType]
        .into_iter()
        .zip(0..)
        .map(|(role, field)| (field, columns.field_x(field as u16), role));
    let data = shown.clone().map(|index| {
        let address = editor
            .document
            .address_in(record, index)
            .filter(|_| record.context.image == editor.document.image_key());
        let is_changed = address.is_some_and(|address| {
            editor.document.saved_byte(address) != editor.memory().get(address)
        });
        (
            HEADER_FIELDS + index,
            columns.field_x((HEADER_FIELDS + index - skipped) as u16),
            if is_changed { Role::Changed } else { Role::Other },
        )
    });
    let checksum = (
        HEADER_FIELDS + len,
        columns.checksum_x(),
        if record.checksum_error == 0 { Role::Other } else { Role::Error },
    );
    for (field, x, role) in header.chain(data).chain([checksum]) {
        let is_active = editor.focus == Focus::Records;
        let style = if cursor == Some(field) {
            cursor_style(canvas, role, is_active)
        } else {
            canvas.style(role)
        };
        canvas.put(area, x, &String::from_utf8_lossy(&text[1 + field * 2..][..2]), style);
        if let Some(typing) = editor.typing.as_ref().filter(|_| is_active && cursor == Some(field))
        {
            canvas.caret =
                Some(Position::new(area.x + x + u16::from(typing.is_on_low_digit), area.y));
        }
    }
    for (is_cut, x, mark) in [
        (shown.start > 0, columns.field_x(HEADER_FIELDS as u16), "<"),
        (shown.end < len, columns.checksum_x(), ">"),
    ] {
        if is_cut {
            canvas.write(area, x - 1, mark, Role::Key);
        }
    }
    columns.checksum_x() + 2
}

fn draw_meaning(
    canvas: &mut Canvas,
    editor: &Editor,
    area: Rect,
    x: u16,
    row: &Row,
    record: &Record,
) {
    let mut x = match record.checksum_error {
        0 => canvas.write(area, x + 1, "ok ", Role::Other),
        _ => canvas.write(area, x + 1, "BAD", Role::Error),
    };
    // An address cut short would read as another, so the first word goes instead.
    let meaning = meaning(editor, record);
    let is_cut = x + 1 + canvas::width(&meaning) > area.width;
    let short = ["linear ", "segment ", "data at ", "micro:bit "]
        .iter()
        .find_map(|lead| meaning.strip_prefix(lead))
        .filter(|_| is_cut)
        .unwrap_or(&meaning);
    if x + 1 + canvas::width(short) <= area.width {
        x = canvas.write(area, x + 1, short, Role::Other);
    }
    let problems = editor.document.problems().listed_in(row.span.clone()).iter();
    for found in problems.filter(|found| !matches!(found.problem, ProblemDetail::Checksum { .. })) {
        let kind = found.problem.kind();
        x = canvas.write(
            area,
            x + 1,
            &format!("!{}", kind.code),
            if kind.severity == Severity::Error { Role::Error } else { Role::Warning },
        );
    }
    for around in [row.content.start..record.start(), record.span().end..row.content.end] {
        let text = text_of(editor, around);
        if !text.trim_ascii().is_empty() {
            x = canvas.write(area, x + 2, &printable::line(text.trim_ascii()), Role::Comment);
        }
    }
}

fn meaning(editor: &Editor, record: &Record) -> String {
    let (document, unit) = (&editor.document, editor.unit());
    let name = record.record_type.name().unwrap_or("unknown type");
    let payload: Vec<u8> = hex::bytes(
        &document
            .text()
            .bytes(record.digits_of(0)..record.digits_of(usize::from(record.len).min(4))),
    )
    .collect();
    let base = Address(record.context.base.resolve(0, document.word_size()) as u32);
    match (
        document.address_in(record, 0),
        scan::start_of(record.record_type, record.offset, &payload),
    ) {
        (Some(address), _) if record.context.image == document.image_key() => {
            format!("data at {}", unit.show(address))
        }
        (Some(address), _) => format!(
            "image {} at {}",
            document.image_number(record.context.image).unwrap_or_default(),
            unit.show(address)
        ),
        (_, Some(start)) if record.record_type == RecordType::End => {
            format!("end; start {}", unit.show(start.address()))
        }
        (_, Some(start)) => format!("{name} {}", unit.show(start.address())),
        _ if record.record_type.is_base() => format!("{name} {}", unit.show(base)),
        _ if record.record_type.holds_data() => "no data".to_owned(),
        _ => record
            .context
            .image
            .board
            .filter(|_| record.record_type == RecordType::BlockStart)
            .map_or(name.to_owned(), |board| board.to_string()),
    }
}
