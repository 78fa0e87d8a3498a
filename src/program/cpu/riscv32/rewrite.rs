//! Puts another address into the instructions that build one.

use crate::memory::{Address, AddressRange, ByteOrder, Memory};
use crate::program::cpu::{Field, Part, Write};

/// The low half is signed, so it reaches this far on either side of the high half.
const HALF_PAGE: u32 = 0x800;
/// The highest positive value of `c.lui`.
const LAST_COMPRESSED_PAGE: u32 = 0x1F000;

/// The highest positive value of `c.li`.
const LARGEST_COMPRESSED: u32 = 31;

/// How an instruction holds its part of a constant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RiscvForm {
    Lui,
    CompressedLui,
    Auipc,
    /// The 12 bits of `addi` or of a load.
    Immediate,
    /// The 12 bits of a store, which are in two pieces.
    Store,
    /// The 6 bits of `c.li`.
    CompressedImmediate,
}

impl RiscvForm {
    pub fn field(self, at: Address, part: Part) -> Field {
        Field { at, part, form: self as u8 }
    }

    fn of(field: &Field) -> Option<RiscvForm> {
        let all = [
            RiscvForm::Lui,
            RiscvForm::CompressedLui,
            RiscvForm::Auipc,
            RiscvForm::Immediate,
            RiscvForm::Store,
            RiscvForm::CompressedImmediate,
        ];
        all.into_iter().find(|&form| form as u8 == field.form)
    }
}

pub fn rewrite(memory: &Memory, fields: &[Field], value: u32) -> Option<Vec<Write>> {
    let (low, high) = match fields {
        [low, high] => (Some(low), Some(high)),
        [high] if high.part == Part::High => (None, Some(high)),
        [whole] if whole.part == Part::Whole => (Some(whole), None),
        _ => return None,
    };
    let distance = match high {
        Some(high) if RiscvForm::of(high)? == RiscvForm::Auipc => value.wrapping_sub(high.at.0),
        _ => value,
    };
    let upper = distance.wrapping_add(HALF_PAGE) & 0xFFFF_F000;
    let lower = distance & 0xFFF;
    let mut writes = Vec::new();
    for (field, half) in [(low, lower), (high, upper)] {
        match field {
            Some(field) => writes.push(encode(memory, field, half)?),
            None if half == 0 => {}
            None => return None,
        }
    }
    Some(writes)
}

/// `half` is the low 12 bits, or the high 20 in their place.
fn encode(memory: &Memory, field: &Field, half: u32) -> Option<Write> {
    let form = RiscvForm::of(field)?;
    let size = if matches!(form, RiscvForm::CompressedLui | RiscvForm::CompressedImmediate) {
        2
    } else {
        4
    };
    let old = ByteOrder::Little.read(memory.bytes_from(field.at).get(..size)?) as u32;
    let new = match form {
        RiscvForm::Lui | RiscvForm::Auipc => old & 0xFFF | half,
        RiscvForm::Immediate => old & 0xF_FFFF | half << 20,
        RiscvForm::Store => old & 0x01FF_F07F | (half >> 5) << 25 | (half & 0x1F) << 7,
        // c.lui cannot hold 0, so this is c.li, as the linker would make it.
        RiscvForm::CompressedLui if half == 0 => old & 0x0F80 | 0x4001,
        RiscvForm::CompressedLui if half <= LAST_COMPRESSED_PAGE => {
            old & 0xEF83 | (half >> 12) << 2
        }
        RiscvForm::CompressedImmediate if half <= LARGEST_COMPRESSED => old & 0xEF83 | half << 2,
        RiscvForm::CompressedLui | RiscvForm::CompressedImmediate => return None,
    };
    Some(Write { at: field.at, bytes: ByteOrder::Little.write(new.into(), size) })
}

pub fn reach(fields: &[Field]) -> AddressRange {
    let below = |end: u32| AddressRange::spanning(Address(0), Address(end - 1));
    match fields {
        [whole] if whole.part == Part::Whole => below(HALF_PAGE),
        [.., high] if RiscvForm::of(high) == Some(RiscvForm::CompressedLui) => {
            below(LAST_COMPRESSED_PAGE + HALF_PAGE)
        }
        _ => AddressRange::ALL,
    }
}
