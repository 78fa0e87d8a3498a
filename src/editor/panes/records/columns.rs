//! Where the parts of `   17 :10 0100 00 86FF… 39 ok  data at 00000100` stand.

use crate::editor::session::Session;
use crate::format::ihex::record::{HEADER_FIELDS, Record};

/// The widths of the parts, with the blanks around them.
const HEADER: u16 = 12;
const CHECKSUM: u16 = 7;
const MEANING: u16 = 17;
/// Where the length, the two bytes of the offset and the type stand, counted from the colon.
const HEADER_X: [u16; HEADER_FIELDS] = [1, 4, 6, 9];

#[derive(Clone, Copy)]
pub struct RecordColumns {
    pub colon_x: u16,
    /// How many data bytes are shown at once.
    pub data_bytes: usize,
}

impl RecordColumns {
    pub fn fitting(width: u16, last_line: u32, longest_record: u8) -> RecordColumns {
        let colon_x = last_line.max(1).ilog10() as u16 + 3;
        let spare = width.saturating_sub(colon_x + HEADER + CHECKSUM);
        let has_room_for_meaning = spare >= MEANING + 16;
        let room = usize::from(if has_room_for_meaning { spare - MEANING } else { spare }) / 2;
        let data_bytes = (room - room % 4).clamp(4, usize::from(longest_record).max(16));
        RecordColumns { colon_x, data_bytes }
    }

    /// Returns where a field stands. The fields after the header are the data bytes that are shown.
    pub fn field_x(self, field: usize) -> u16 {
        match HEADER_X.get(field) {
            Some(x) => self.colon_x + x,
            None => self.colon_x + HEADER + (field - HEADER_FIELDS) as u16 * 2,
        }
    }

    pub fn checksum_x(self) -> u16 {
        self.field_x(HEADER_FIELDS + self.data_bytes) + 1
    }

    /// Returns the field that a click at `x` means, or `None` for the checksum.
    pub fn hit(self, x: u16) -> Option<usize> {
        let mut fields = 0..HEADER_FIELDS + self.data_bytes;
        let field = fields.rfind(|&field| self.field_x(field) <= x).unwrap_or(HEADER_FIELDS);
        (x < self.checksum_x()).then_some(field)
    }

    /// Returns the index of the first data byte that is shown. A long record shows the part that
    /// the cursor is in.
    pub fn first_shown_byte(self, record: &Record, session: &Session) -> usize {
        if !record.span().contains(&session.text_position()) {
            return 0;
        }
        let last = usize::from(record.len).saturating_sub(1);
        let index = session.cursor_field(record).saturating_sub(HEADER_FIELDS).min(last);
        index - index % self.data_bytes
    }
}
