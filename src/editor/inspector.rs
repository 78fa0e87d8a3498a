//! The bytes at the cursor read as numbers and text, and written back from them.

use super::config::action::Action;
use super::list::{Item, List, ListKind, Target};
use super::prompt::Purpose;
use super::{Attempt, Editor};
use crate::base::printable;
use crate::memory::{Address, ByteOrder};
use crate::program::search::SearchKind;

/// How much text is shown.
const TEXT_CHARACTERS: usize = 32;

/// Numbers carry their width in bytes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ValueView {
    Unsigned(usize),
    Signed(usize),
    Float(usize),
    Bits,
    Text,
    Utf16,
}

pub const VIEWS: [ValueView; 13] = {
    use ValueView::*;
    [
        Unsigned(1),
        Signed(1),
        Unsigned(2),
        Signed(2),
        Unsigned(4),
        Signed(4),
        Unsigned(8),
        Signed(8),
        Float(4),
        Float(8),
        Bits,
        Text,
        Utf16,
    ]
};

impl ValueView {
    pub fn name(self) -> String {
        match self {
            Self::Unsigned(width) => format!("u{}", width * 8),
            Self::Signed(width) => format!("i{}", width * 8),
            Self::Float(width) => format!("f{}", width * 8),
            Self::Bits => "bits".to_owned(),
            Self::Text => "text".to_owned(),
            Self::Utf16 => "utf-16".to_owned(),
        }
    }

    /// The value that `bytes` starts with, as it would be typed; `None` if there are too few.
    fn read(self, bytes: &[u8], order: ByteOrder) -> Option<String> {
        let number = |width: usize| Some(order.read(bytes.get(..width)?));
        Some(match self {
            Self::Unsigned(width) => number(width)?.to_string(),
            Self::Signed(width) => {
                ((number(width)? << (64 - width * 8)) as i64 >> (64 - width * 8)).to_string()
            }
            Self::Float(4) => format!("{:?}", f32::from_bits(number(4)? as u32)),
            Self::Float(width) => format!("{:?}", f64::from_bits(number(width)?)),
            Self::Bits => format!("{:08b}", number(1)?),
            Self::Text => {
                let text =
                    bytes[..bytes.len().min(TEXT_CHARACTERS)].split(|&byte| byte == 0).next()?;
                printable::editable(
                    text.utf8_chunks().next().map_or("", |chunk| chunk.valid()).as_bytes(),
                )
            }
            Self::Utf16 => {
                let units = bytes
                    .chunks_exact(2)
                    .take(TEXT_CHARACTERS / 2)
                    .map(|unit| order.read(unit) as u16)
                    .take_while(|&unit| unit != 0);
                printable::editable(
                    char::decode_utf16(units).map_while(Result::ok).collect::<String>().as_bytes(),
                )
            }
        })
    }

    pub fn describe(self, bytes: &[u8], order: ByteOrder) -> String {
        let value = self.read(bytes, order).unwrap_or_else(|| "--".to_owned());
        match self {
            Self::Unsigned(width) if bytes.len() >= width => {
                format!(
                    "{:<7}{value:<21} 0x{:0digits$X}",
                    self.name(),
                    order.read(&bytes[..width]),
                    digits = width * 2
                )
            }
            _ => format!("{:<7}{value}", self.name()),
        }
    }

    fn write(self, typed: &str, order: ByteOrder) -> Attempt<Vec<u8>> {
        let number = crate::memory::value::ValueType::ALL
            .into_iter()
            .find(|known| known.to_string() == self.name());
        Ok(match (self, number) {
            (_, Some(number)) => number.encode(typed, order)?,
            (Self::Bits, _) => vec![
                u8::from_str_radix(typed.trim(), 2)
                    .map_err(|_| "expected up to eight bits, such as 01001011")?,
            ],
            (Self::Utf16, _) => SearchKind::Utf16.encode(typed, order)?,
            _ => SearchKind::Text.encode(typed, order)?,
        })
    }
}

impl Editor {
    pub fn inspector_title(&self) -> String {
        format!(
            "Inspector: {}, {}",
            self.unit().show(self.cursor.address),
            self.config.settings.byte_order
        )
    }

    pub fn describe_value(&self, view: ValueView) -> String {
        view.describe(
            self.memory().bytes_from(self.cursor.address),
            self.config.settings.byte_order,
        )
    }

    pub(super) fn list_values(&mut self) {
        let items = VIEWS
            .into_iter()
            .map(|view| Item::new(self.describe_value(view), Target::Value(view)))
            .collect();
        self.show_list(List::new(ListKind::Values, self.inspector_title(), items));
    }

    fn typed_value(&self, view: ValueView) -> String {
        view.read(self.memory().bytes_from(self.cursor.address), self.config.settings.byte_order)
            .unwrap_or_default()
    }

    pub(super) fn open_value_prompt(&mut self, view: ValueView) -> Attempt {
        self.require_writable()?;
        self.open_prompt(Purpose::Value(view), self.typed_value(view));
        Ok(())
    }

    pub(super) fn set_value(&mut self, view: ValueView, typed: &str) -> Attempt {
        // Writing back an untouched NaN would change its bits.
        if typed != self.typed_value(view) {
            self.write_at_cursor(&view.write(typed, self.config.settings.byte_order)?)?;
        }
        self.list_values();
        Ok(())
    }

    /// Tries 32 bits and then 16, which is a pointer on the 8-bit parts.
    pub(super) fn follow_pointer(&mut self) -> Attempt {
        let (memory, order) = (self.memory(), self.config.settings.byte_order);
        let bytes = memory.bytes_from(self.cursor.address);
        let is_small = memory.at_or_after(Address(0)).is_some_and(|first| {
            memory.region_at(first).is_some_and(|region| region.range().end() <= 1 << 16)
        });
        let widths = [4, 2].into_iter().take(1 + usize::from(is_small));
        let values: Vec<u64> = widths
            .filter_map(|width| {
                Some(order.read(bytes.get(..width)?) * u64::from(self.unit().bytes()))
            })
            .collect();
        let first = *values.first().ok_or("there are too few bytes here for a pointer")?;
        let target = values
            .iter()
            .filter_map(|&value| u32::try_from(value).ok().map(Address))
            .find(|&target| memory.get(target).is_some());
        let target = target.ok_or_else(|| {
            format!("the value here, {first:08X} {order}, is no address in this image")
        })?;
        self.jump_to(target);
        self.say(format!(
            "followed to {}; {} goes back",
            self.unit().show(target),
            self.key_name(Action::Back)
        ));
        Ok(())
    }
}
