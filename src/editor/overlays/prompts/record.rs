//! The prompt that inserts a record.

use crate::base::literal;
use crate::editor::overlays::prompt::{Prompt, Question};
use crate::editor::overlays::{self, Opened, Transition};
use crate::editor::session::{Attempt, Location, Message, Session};
use crate::format::ihex::record::{DATA_AT, RecordType};

#[derive(Debug, thiserror::Error)]
enum RecordError {
    #[error("expected an offset of four digits, a type of two, and then data")]
    NoHeader,
    #[error("a record holds 255 bytes at most")]
    TooLong,
    #[error("a record of type {:02X} takes {required} bytes", record_type.0)]
    WrongLength { record_type: RecordType, required: u8 },
    /// Some loaders take an empty data record for the end of the file.
    #[error("type the record's data after its offset and type")]
    NoData,
}

struct NewRecord;

/// Proposes a data record that continues where the cursor's record ends.
pub fn open(session: &Session) -> Attempt<Opened> {
    session.require_writable()?;
    let word_size = session.document.word_size().bytes();
    let before = session.cursor_row().record.filter(|record| record.has_data());
    let offset = before.map_or(0, |record| {
        record.offset.wrapping_add(u32::from(record.len).div_ceil(word_size) as u16)
    });
    overlays::open(Prompt::new(NewRecord, format!("{offset:04X} 00 ")))
}

fn check_length(record_type: RecordType, data: &[u8]) -> Result<(), RecordError> {
    let len = u8::try_from(data.len()).map_err(|_| RecordError::TooLong)?;
    match record_type.required_len() {
        Some(required) if required != len => {
            Err(RecordError::WrongLength { record_type, required })
        }
        None if record_type.holds_data() && len == 0 => Err(RecordError::NoData),
        _ => Ok(()),
    }
}

impl Question for NewRecord {
    fn label(&self, _: &Session) -> String {
        "New record: ".to_owned()
    }

    fn advice(&self, _typed: &str, _: &Session) -> Message {
        Message::plain("OFFSET TYPE DATA in hex; the length and the checksum are added")
    }

    fn accept(&mut self, typed: &str, session: &mut Session) -> Attempt<Transition> {
        let bytes = literal::hex_bytes(typed)?;
        let (&[high, low, record_type], data) =
            bytes.split_first_chunk().ok_or(RecordError::NoHeader)?;
        let offset = u16::from_be_bytes([high, low]);
        let record_type = RecordType(record_type);
        check_length(record_type, data)?;
        let row = session.cursor_row();
        let is_end = row.record.is_some_and(|record| record.record_type == RecordType::End);
        let position = if is_end { row.span.start } else { row.span.end };
        let colon = session
            .change(|transaction| transaction.insert_record(position, record_type, offset, data))?;
        session.put_on(Location::Text(colon + DATA_AT));
        Ok(Transition::Close)
    }
}
