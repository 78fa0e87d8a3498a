//! Reads the tag of a generic pointer: the third byte, which says what space the address is in.

use super::table::{ACC, Argument, B, Mcs51Instruction, Mnemonic};
use crate::memory::{Address, ByteOrder, Memory};
use crate::program::cpu::{Flow, Space};

const SDCC_CODE: u8 = 0x80;
const SDCC_DATA: [u8; 3] = [0x00, 0x40, 0x60];
const KEIL_CODE: u8 = 0xFF;
const KEIL_DATA: [u8; 3] = [0x00, 0x01, 0xFE];

/// Returns the space of the address whose bytes the instructions at `low` and `high` hold.
pub fn space_of(memory: &Memory, low: Address, high: Address) -> Option<Space> {
    let (low, high) = (Mcs51Instruction::at(memory, low)?, Mcs51Instruction::at(memory, high)?);
    if high.next() == low.address {
        return keil_tag(memory, &low, &high);
    }
    let next = straight_on(memory, &high)?;
    if high.moved_word().is_some() {
        let (to, tag) = next.moved_byte()?;
        return if to == Argument::Direct(B) { sdcc_space(tag) } else { None };
    }
    match (low.moved_byte()?.0, high.moved_byte()?.0) {
        (Argument::A, Argument::A) => tag_through_accumulator(memory, &high),
        (low_place, high_place) if low.next() == high.address => {
            let (tag_place, tag) = next.moved_byte()?;
            let is_in_order = follows(low_place, high_place) && follows(high_place, tag_place);
            // A fourth byte makes this a long or a float.
            let fourth = straight_on(memory, &next).and_then(|it| it.moved_byte());
            let is_number = is_in_order && fourth.is_some_and(|(to, _)| follows(tag_place, to));
            let is_in_registers =
                matches!((high_place, tag_place), (Argument::R(_), Argument::R(_)));
            // A zero here may be any variable, so only the tag for code counts.
            (tag == SDCC_CODE && !is_number && (is_in_order || is_in_registers))
                .then_some(Space::Code)
        }
        _ => None,
    }
}

/// In a table, sdcc puts the tag after the address, and Keil puts it before.
pub fn has_code_tag(memory: &Memory, at: Address, order: ByteOrder) -> bool {
    let byte = |offset| at.offset(offset).and_then(|at| memory.get(at));
    match order {
        ByteOrder::Little => byte(2) == Some(SDCC_CODE),
        ByteOrder::Big => byte(-1) == Some(KEIL_CODE),
    }
}

fn sdcc_space(tag: u8) -> Option<Space> {
    if tag == SDCC_CODE {
        Some(Space::Code)
    } else {
        SDCC_DATA.contains(&tag).then_some(Space::Data)
    }
}

/// Returns the instruction that runs next, past a jump.
fn straight_on(memory: &Memory, decoded: &Mcs51Instruction) -> Option<Mcs51Instruction> {
    let next = Mcs51Instruction::at(memory, decoded.next())?;
    match next.flow() {
        Flow::Jump(target) => Mcs51Instruction::at(memory, target),
        _ => Some(next),
    }
}

/// Tells whether `second` is the register or the byte of RAM after `first`.
fn follows(first: Argument, second: Argument) -> bool {
    match (first, second) {
        (Argument::R(a), Argument::R(b)) | (Argument::Direct(a), Argument::Direct(b)) => {
            a.wrapping_add(1) == b
        }
        _ => false,
    }
}

/// sdcc pushes a pointer, or stores it in external RAM, a byte at a time from the accumulator.
fn tag_through_accumulator(memory: &Memory, high: &Mcs51Instruction) -> Option<Space> {
    let is_transfer = |it: &Mcs51Instruction| match it.mnemonic {
        Mnemonic::Push => it.arguments[0] == Argument::Direct(ACC),
        Mnemonic::Movx => it.arguments[1] == Argument::A,
        Mnemonic::Inc => matches!(it.arguments[0], Argument::Dptr | Argument::R(0 | 1)),
        _ => false,
    };
    let mut sequence = Mcs51Instruction::sequence(memory, high.next()).take(3);
    let (to, tag) = sequence.find(|it| !is_transfer(it))?.moved_byte()?;
    (to == Argument::A && tag == SDCC_CODE).then_some(Space::Code)
}

/// Keil writes the tag first: `mov r3,#tag; mov r2,#high; mov r1,#low`, or the same into RAM.
fn keil_tag(memory: &Memory, low: &Mcs51Instruction, high: &Mcs51Instruction) -> Option<Space> {
    let before = Mcs51Instruction::at(memory, high.address.offset(-i64::from(high.size))?)?;
    let (tag_place, tag) = before.moved_byte()?;
    let places = [tag_place, high.moved_byte()?.0, low.moved_byte()?.0];
    let is_in_registers = places == [Argument::R(3), Argument::R(2), Argument::R(1)];
    let is_in_ram = matches!(tag_place, Argument::Direct(_))
        && follows(places[0], places[1])
        && follows(places[1], places[2]);
    if tag == KEIL_CODE && (is_in_registers || is_in_ram) {
        return Some(Space::Code);
    }
    (is_in_registers && KEIL_DATA.contains(&tag)).then_some(Space::Data)
}
