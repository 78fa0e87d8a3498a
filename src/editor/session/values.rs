//! The ways in which the inspector reads the bytes at the cursor, and writes them back.

use std::fmt;

use super::{Attempt, Session};
use crate::base::printable;
use crate::memory::ByteOrder;
use crate::memory::value::ValueType;
use crate::program::search::SearchKind;

/// How many bytes are read as text.
const TEXT_BYTES: usize = 32;

#[derive(Debug, thiserror::Error)]
#[error("expected up to eight bits, such as 01001011")]
struct NotBits;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reading {
    Number(ValueType),
    Bits,
    Text,
    Utf16,
}

pub fn inspector_title(session: &Session) -> String {
    let place = session.unit().show(session.cursor.address);
    format!("Inspector: {place}, {}", session.byte_order())
}

impl Reading {
    pub fn all() -> impl Iterator<Item = Reading> {
        let numbers = ValueType::ALL.into_iter().map(Reading::Number);
        numbers.chain([Reading::Bits, Reading::Text, Reading::Utf16])
    }

    /// Returns the size in bytes of the number, or of one character.
    pub fn size(self) -> usize {
        match self {
            Reading::Number(value_type) => value_type.width(),
            Reading::Bits | Reading::Text => 1,
            Reading::Utf16 => 2,
        }
    }

    /// Returns the value at the cursor as it would be typed, or `None` if there are too few bytes.
    pub fn read(self, session: &Session) -> Option<String> {
        let bytes = session.memory().bytes_from(session.cursor.address);
        let order = session.byte_order();
        let start = &bytes[..bytes.len().min(TEXT_BYTES)];
        let text = match self {
            Reading::Number(value_type) => return value_type.decode(bytes, order),
            Reading::Bits => return Some(format!("{:08b}", bytes.first()?)),
            Reading::Text => {
                let before_nul = start.split(|&byte| byte == 0).next()?;
                before_nul.utf8_chunks().next().map_or("", |chunk| chunk.valid()).to_owned()
            }
            Reading::Utf16 => {
                let units = start.chunks_exact(2).map(|unit| order.read(unit) as u16);
                char::decode_utf16(units.take_while(|&unit| unit != 0))
                    .map_while(Result::ok)
                    .collect()
            }
        };
        Some(printable::editable(text.as_bytes()))
    }

    /// Returns the value at the cursor for display. An unsigned number is also shown in hex.
    pub fn describe(self, session: &Session) -> String {
        let Some(value) = self.read(session) else { return "--".to_owned() };
        match (self, value.parse::<u64>()) {
            (Reading::Number(value_type), Ok(number)) if value_type.is_unsigned() => {
                format!("{value:<21} 0x{number:0digits$X}", digits = self.size() * 2)
            }
            _ => value,
        }
    }

    pub fn encode(self, typed: &str, order: ByteOrder) -> Attempt<Vec<u8>> {
        Ok(match self {
            Reading::Number(value_type) => value_type.encode(typed, order)?,
            Reading::Bits => vec![u8::from_str_radix(typed.trim(), 2).map_err(|_| NotBits)?],
            Reading::Text => SearchKind::Text.encode(typed, order)?,
            Reading::Utf16 => SearchKind::Utf16.encode(typed, order)?,
        })
    }
}

impl fmt::Display for Reading {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Reading::Number(value_type) => value_type.fmt(f),
            Reading::Bits => f.write_str("bits"),
            Reading::Text => f.write_str("text"),
            Reading::Utf16 => f.write_str("utf-16"),
        }
    }
}
