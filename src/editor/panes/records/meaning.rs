//! What a record means, in a few words.

use crate::base::hex;
use crate::editor::session::Session;
use crate::format::ihex::record::{Record, RecordType};
use crate::format::ihex::scan;
use crate::memory::Address;

/// The short form of a meaning leaves out these first words.
const OPTIONAL_STARTS: [&str; 4] = ["linear ", "segment ", "data at ", "micro:bit "];

pub struct Meaning {
    pub long: String,
    pub short: String,
}

impl Meaning {
    pub fn of(record: &Record, session: &Session) -> Meaning {
        let long = describe(record, session);
        let short = OPTIONAL_STARTS.iter().find_map(|start| long.strip_prefix(start));
        Meaning { short: short.unwrap_or(&long).to_owned(), long }
    }
}

fn describe(record: &Record, session: &Session) -> String {
    let document = &session.document;
    let unit = session.unit();
    let image = record.context.image;
    if let Some(address) = document.address_in(record, 0) {
        return match document.image_number(image) {
            Some(number) if image != document.image_key() => {
                format!("image {number} at {}", unit.show(address))
            }
            _ => format!("data at {}", unit.show(address)),
        };
    }
    let record_type = record.record_type;
    let name = record_type.name().unwrap_or("unknown type");
    let digits = record.digits_of(0)..record.digits_of(usize::from(record.len).min(4));
    let payload: Vec<u8> = hex::bytes(&document.text().bytes(digits)).collect();
    if let Some(start) = scan::start_of(record_type, record.offset, &payload) {
        let name = if record_type == RecordType::End { "end; start" } else { name };
        return format!("{name} {}", unit.show(start.address()));
    }
    match image.board {
        _ if record_type.is_base() => {
            let base = Address(record.context.base.resolve(0, document.word_size()) as u32);
            format!("{name} {}", unit.show(base))
        }
        _ if record_type.holds_data() => "no data".to_owned(),
        Some(board) if record_type == RecordType::BlockStart => board.to_string(),
        _ => name.to_owned(),
    }
}
