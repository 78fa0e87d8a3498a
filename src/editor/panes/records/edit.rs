//! Typing over a record's digits, and deleting a line.

use crate::base::hex;
use crate::editor::config::action::Action;
use crate::editor::overlays::{Dialog, Opened, open};
use crate::editor::session::{Attempt, Session};
use crate::format::ihex::record::HEADER_FIELDS;

/// Each variant holds the name of the key that retypes a line.
#[derive(Debug, thiserror::Error)]
enum DigitError {
    #[error("this line is not a valid record; Esc, then {0}, retypes the line")]
    NotARecord(String),
    #[error("the length must agree with the data; Esc, then {0}, retypes the line")]
    Length(String),
}

pub fn type_digit(character: char, session: &mut Session) -> Attempt {
    let row = session.cursor_row();
    let retype_key = || session.key_name(Action::RetypeLine);
    let record = row.record.ok_or_else(|| DigitError::NotARecord(retype_key()))?;
    let field = session.cursor_field(&record);
    if field == 0 {
        return Err(DigitError::Length(retype_key()).into());
    }
    let position = record.start() + 1 + field * 2;
    let digits = session.document.text().bytes(position..position + 2);
    let typing = session.typing.get_or_insert_default();
    let byte = typing.with_digit(hex::bytes(&digits).next().unwrap_or_default(), character)?;
    let completes_byte = typing.is_on_low_digit;
    session.change_in_run(|transaction| transaction.set_record_byte(&record, position, byte))?;
    session.typing.get_or_insert_default().is_on_low_digit = !completes_byte;

    let row = session.document.row_at(position);
    let is_last_data_byte = field + 1 == HEADER_FIELDS + usize::from(record.len);
    if !completes_byte {
        session.put_on_row(&row, field);
    } else if !is_last_data_byte {
        session.put_on_row(&row, field + 1);
    } else {
        // Typing runs on into the next data record, and never by accident into a checksum.
        match session.document.row_after(&row) {
            Some(next) if record.has_data() && next.record.is_some_and(|it| it.has_data()) => {
                session.put_on_row(&next, HEADER_FIELDS)
            }
            _ => session.put_on_row(&row, field),
        }
    }
    Ok(())
}

pub fn ask_to_delete(session: &Session) -> Attempt<Opened> {
    session.require_writable()?;
    let row = session.cursor_row();
    let mut question =
        format!("Delete line {}?", session.document.text().line_number(row.span.start));
    if row.record.is_some_and(|record| record.record_type.is_base()) {
        question += " The data after this base record will move.";
    }
    let delete = move |session: &mut Session| {
        session.change(|transaction| transaction.delete_row(&row))?;
        session.put_on_row(&session.document.row_at(row.span.start), HEADER_FIELDS);
        Ok(None)
    };
    open(Dialog::new("Delete", [question]).offer('y', "delete", delete).or_cancel('n', "keep"))
}
