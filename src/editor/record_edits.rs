//! Edits in the record view: digits, whole lines, and inserting and deleting records.

use super::config::action::Action;
use super::dialog::{Answer, Dialog};
use super::prompt::Purpose;
use super::typing::{Typing, hex_digit};
use super::{Attempt, Editor, Focus};
use crate::base::{hex, literal, printable};
use crate::document::Grouping;
use crate::format::ihex::record::{DATA_AT, HEADER_FIELDS, RecordType};

/// Longer than any record with a comment; a line beyond it is not something to retype.
const LONGEST_LINE: usize = 4096;

impl Editor {
    pub(super) fn type_in_record(&mut self, typing: &mut Typing, character: char) -> Attempt {
        let row = self.cursor_row();
        let retype = format!("Esc, then {}, retypes the line", self.key_name(Action::RetypeLine));
        let record =
            row.record.ok_or_else(|| format!("this line is not a sound record; {retype}"))?;
        let field = self.cursor_field(&record);
        if field == 0 {
            return Err(format!("the length must agree with the data; {retype}").into());
        }
        let position = record.start() + 1 + field * 2;
        let old = hex::bytes(&self.document.text().bytes(position..position + 2))
            .next()
            .unwrap_or_default();
        let byte = typing.with_digit(old, hex_digit(character)?);
        let grouping = typing.grouping(self.document.revision());
        self.document.change(self.cursor, grouping, |transaction| {
            transaction.set_record_byte(&record, position, byte)
        })?;
        let row = self.document.row_at(position);
        let ends_data = field + 1 == HEADER_FIELDS + usize::from(record.len);
        // Typing runs on into the next data record, and never by accident into a checksum.
        let next = self
            .document
            .row_after(&row)
            .filter(|next| record.has_data() && next.record.is_some_and(|next| next.has_data()));
        match (typing.is_on_low_digit, ends_data, next) {
            (true, true, Some(next)) => self.put_on_row(&next, HEADER_FIELDS),
            (true, false, _) => self.put_on_row(&row, field + 1),
            _ => self.put_on_row(&row, field),
        }
        typing.is_on_low_digit = !typing.is_on_low_digit;
        Ok(())
    }

    fn require_record_view(&self) -> Attempt {
        self.require_writable()?;
        match self.focus {
            Focus::Records => Ok(()),
            _ => Err(format!(
                "that works in the record view; {} goes there",
                self.key_name(Action::NextPane)
            )
            .into()),
        }
    }

    pub(super) fn open_line_prompt(&mut self) -> Attempt {
        self.require_record_view()?;
        let content = self.cursor_row().content;
        if content.len() > LONGEST_LINE {
            return Err(format!(
                "this line is too long to retype; {} deletes it",
                self.key_name(Action::DeleteRecord)
            )
            .into());
        }
        self.open_prompt(Purpose::Line, printable::editable(&self.document.text().bytes(content)));
        Ok(())
    }

    pub(super) fn retype_line(&mut self, typed: &str) -> Attempt {
        let (row, text) = (self.cursor_row(), literal::text(typed)?);
        self.document.change(self.cursor, Grouping::NewStep, |transaction| {
            transaction.retype_row(&row, text)
        })?;
        self.put_on_row(&self.document.row_at(row.span.start), HEADER_FIELDS);
        Ok(())
    }

    /// Offers a data record that goes on where the cursor's record ends.
    pub(super) fn open_record_prompt(&mut self) -> Attempt {
        self.require_record_view()?;
        let word = self.document.word_size().bytes();
        let before = self.cursor_row().record.filter(|record| record.has_data());
        let offset = before.map_or(0, |record| {
            record.offset.wrapping_add(u32::from(record.len).div_ceil(word) as u16)
        });
        self.open_prompt(Purpose::Record, format!("{offset:04X} 00 "));
        Ok(())
    }

    pub(super) fn insert_record(&mut self, typed: &str) -> Attempt {
        let bytes = literal::hex_bytes(typed)?;
        let (&[high, low, record_type], data) = bytes
            .split_first_chunk()
            .ok_or("expected an offset of four digits, a type of two, and then data")?;
        let (record_type, len) = (
            RecordType(record_type),
            u8::try_from(data.len()).map_err(|_| "a record holds 255 bytes at most")?,
        );
        match record_type.required_len() {
            Some(required) if required != len => {
                return Err(format!(
                    "a record of type {:02X} takes {required} bytes",
                    record_type.0
                )
                .into());
            }
            // Some loaders take an empty data record for the end of the file.
            None if record_type.holds_data() && len == 0 => {
                return Err("type the record's data after its offset and type".into());
            }
            _ => {}
        }
        let row = self.cursor_row();
        let is_end = row.record.is_some_and(|record| record.record_type == RecordType::End);
        let position = if is_end { row.span.start } else { row.span.end };
        let colon = self.document.change(self.cursor, Grouping::NewStep, |transaction| {
            transaction.insert_record(position, record_type, u16::from_be_bytes([high, low]), data)
        })?;
        self.put_on_text(colon + DATA_AT);
        Ok(())
    }

    pub(super) fn ask_to_delete_row(&mut self) -> Attempt {
        self.require_record_view()?;
        let row = self.cursor_row();
        let moves_data = row.record.is_some_and(|record| record.record_type.is_base());
        let line = self.document.text().line_number(row.span.start);
        let question = format!(
            "Delete line {line}?{}",
            if moves_data { " The data after this base record will move." } else { "" }
        );
        self.dialog = Some(
            Dialog::new("Delete", vec![question])
                .offer('y', "delete", Answer::DeleteRow)
                .or_cancel('n', "keep"),
        );
        Ok(())
    }

    pub(super) fn delete_row(&mut self) -> Attempt {
        let row = self.cursor_row();
        self.document
            .change(self.cursor, Grouping::NewStep, |transaction| transaction.delete_row(&row))?;
        self.put_on_row(&self.document.row_at(row.span.start), HEADER_FIELDS);
        Ok(())
    }
}
