//! Typing over a record's digits, and deleting a line.

use crate::base::hex;
use crate::editor::config::action::Action;
use crate::editor::overlays::{Dialog, Opened, open};
use crate::editor::session::typing::{Overwritten, ShownOrder, Typing};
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

#[derive(Debug, thiserror::Error)]
#[error("the cursor is not on a data byte of a record; move it to one, or use the memory view")]
pub struct NotOnData;

/// Tells whether the cursor has an address that no record holds. The marked row is then only the
/// nearest one, and an edit makes new records, as it does in the memory view.
pub fn is_in_gap(session: &Session) -> bool {
    session.cursor.position.is_none() && session.memory().get(session.cursor.address).is_none()
}

pub fn type_digit(character: char, session: &mut Session) -> Attempt {
    // A run that starts in a gap goes on by address. Any other has put the cursor in the text.
    let has_begun = session.typing.as_ref().is_some_and(Typing::has_begun);
    if is_in_gap(session) || has_begun && session.cursor.position.is_none() {
        return session.type_digit(character, ShownOrder::default());
    }
    let row = session.cursor_row();
    let retype_key = || session.key_name(Action::RetypeLine);
    let record = row.record.ok_or_else(|| DigitError::NotARecord(retype_key()))?;
    let field = session.cursor_field(&record);
    if field == 0 {
        return Err(DigitError::Length(retype_key()).into());
    }
    let position = record.start() + 1 + field * 2;
    let digits = session.document.text().bytes(position..position + 2);
    let byte = session.with_digit(hex::bytes(&digits).next().unwrap_or_default(), character)?;
    let old = session.document.text().bytes(row.content.clone());
    session.type_over(Overwritten::Row { row, old }, |transaction| {
        transaction.set_record_byte(&record, position, byte)
    })?;

    let row = session.document.row_at(position);
    session.put_on_row(&row, field);
    if !session.finish_digit() {
        return Ok(());
    }
    if field + 1 < HEADER_FIELDS + usize::from(record.len) {
        session.put_on_row(&row, field + 1);
        return Ok(());
    }
    // Typing runs on into the next data record, and never by accident into or out of a checksum.
    let is_on_data = record.has_data() && field < HEADER_FIELDS + usize::from(record.len);
    match session.document.row_after(&row) {
        Some(next) if is_on_data && next.record.is_some_and(|it| it.has_data()) => {
            session.put_on_row(&next, HEADER_FIELDS)
        }
        _ => session.stop_at_end(),
    }
    Ok(())
}

/// Fails unless the cursor is on a data byte or in a gap, or there is a selection. On any other field, the
/// cursor's address is that of some other byte.
pub fn require_data_byte(session: &Session) -> Result<(), NotOnData> {
    let record = session.cursor_row().record;
    let address =
        record.filter(|it| it.context.image == session.document.image_key()).and_then(|record| {
            let index = session.cursor_field(&record).checked_sub(HEADER_FIELDS)?;
            session.document.address_in(&record, index)
        });
    let is_on_data = address == Some(session.cursor.address);
    if is_on_data || is_in_gap(session) || session.selection().is_some() {
        Ok(())
    } else {
        Err(NotOnData)
    }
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
