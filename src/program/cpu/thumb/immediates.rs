//! The constants inside Thumb instructions, and how to write new ones.

use super::halfword;
use super::lowering::bits;
use crate::memory::{Address, AddressRange, Memory};
use crate::program::cpu::{Field, Operand, Part, Write};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ImmediateForm {
    /// `movs`, with 8 bits.
    MoveByte,
    /// `mov.w`, with a byte that is repeated or rotated.
    MoveExpanded,
    /// `movw`
    MoveLow,
    /// `movt`
    MoveHigh,
    /// The 16-bit `adr`, which reaches aligned addresses up to 1,020 bytes ahead.
    NarrowAddress,
    /// The 32-bit `adr`, which reaches 4,095 bytes either way.
    WideAddress,
}

impl ImmediateForm {
    fn of(field: Field) -> Option<ImmediateForm> {
        use ImmediateForm::*;
        let all = [MoveByte, MoveExpanded, MoveLow, MoveHigh, NarrowAddress, WideAddress];
        all.into_iter().find(|&form| form as u8 == field.form)
    }
}

pub fn operand(at: Address, form: ImmediateForm, value: u32) -> Operand {
    let part = match form {
        ImmediateForm::MoveByte | ImmediateForm::MoveExpanded => Part::Whole,
        ImmediateForm::MoveLow => Part::Low,
        ImmediateForm::MoveHigh => Part::High,
        ImmediateForm::NarrowAddress | ImmediateForm::WideAddress => Part::Relative,
    };
    Operand::Field(value, Field { at, part, form: form as u8 })
}

/// Gathers the 12 immediate bits that most 32-bit instructions have.
pub fn twelve_bits(first: u32, second: u32) -> u32 {
    bits(first, 10, 1) << 11 | bits(second, 12, 3) << 8 | bits(second, 0, 8)
}

/// Returns the constant that the 12 bits of a data-processing instruction stand for.
pub fn expanded(code: u32) -> u32 {
    let byte = bits(code, 0, 8);
    match code >> 8 {
        0 => byte,
        1 => byte * 0x0001_0001,
        2 => byte * 0x0100_0100,
        3 => byte * 0x0101_0101,
        _ => (byte | 0x80).rotate_right(code >> 7),
    }
}

/// Returns the address that an `adr` counts from.
fn origin(field: Field) -> u32 {
    field.at.0.wrapping_add(4) & !3
}

/// Returns the values that a field can hold when it stands alone.
pub fn reach(field: Field) -> AddressRange {
    let origin = origin(field);
    let (lowest, highest) = match ImmediateForm::of(field) {
        Some(ImmediateForm::NarrowAddress) => (origin, origin.saturating_add(1020)),
        Some(ImmediateForm::WideAddress) => {
            (origin.saturating_sub(4095), origin.saturating_add(4095))
        }
        Some(ImmediateForm::MoveLow) => (0, 0xFFFF),
        _ => (0, 0xFF),
    };
    AddressRange::spanning(Address(lowest), Address(highest))
}

/// Puts a field's share of `value` into its instruction.
pub fn rewrite(memory: &Memory, field: Field, value: u32) -> Option<Write> {
    let bytes = memory.bytes_from(field.at);
    let first = u32::from(halfword(bytes, 0)?);
    let narrow = |byte: u32| u8::try_from(byte).ok().map(|byte| vec![byte, bytes[1]]);
    let wide = |first: u32, twelve: u32| {
        let first = first & !0x0400 | bits(twelve, 11, 1) << 10;
        let kept = u32::from(halfword(bytes, 1)?) & 0x8F00;
        let second = kept | bits(twelve, 8, 3) << 12 | bits(twelve, 0, 8);
        Some((second << 16 | first).to_le_bytes().to_vec())
    };
    let half = |half: u32| wide(first & !0xF | bits(half, 12, 4), bits(half, 0, 12));
    let distance = i64::from(value) - i64::from(origin(field));
    let bytes = match ImmediateForm::of(field)? {
        ImmediateForm::MoveByte => narrow(value)?,
        ImmediateForm::MoveExpanded => {
            wide(first, (0..1 << 12).find(|&code| expanded(code) == value)?)?
        }
        ImmediateForm::MoveLow => half(value)?,
        ImmediateForm::MoveHigh => half(value >> 16)?,
        ImmediateForm::NarrowAddress if distance % 4 == 0 => {
            narrow(u32::try_from(distance / 4).ok()?)?
        }
        // The two directions are `addw` and `subw` on the program counter.
        ImmediateForm::WideAddress if (0..4096).contains(&distance) => {
            wide(0xF20F, distance as u32)?
        }
        ImmediateForm::WideAddress if (-4095..0).contains(&distance) => {
            wide(0xF2AF, -distance as u32)?
        }
        ImmediateForm::NarrowAddress | ImmediateForm::WideAddress => return None,
    };
    Some(Write { at: field.at, bytes })
}

/// Turns an `adr` into the `ldr` of the same size that reads the word at `literal`.
pub fn load_instead(memory: &Memory, field: Field, literal: Address) -> Option<Write> {
    // The two instructions count from the same origin, and reach equally far.
    let address = rewrite(memory, field, literal.0)?.bytes;
    let bytes = match ImmediateForm::of(field)? {
        ImmediateForm::NarrowAddress => vec![address[0], 0x48 | address[1] & 7],
        ImmediateForm::WideAddress => {
            let first = if literal.0 >= origin(field) { 0xF8DF } else { 0xF85F };
            let register = bits(halfword(&address, 1)?.into(), 8, 4);
            let second = register << 12 | literal.0.abs_diff(origin(field));
            (second << 16 | first).to_le_bytes().to_vec()
        }
        _ => return None,
    };
    Some(Write { at: field.at, bytes })
}
