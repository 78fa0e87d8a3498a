//! Finds an 8051 program: its vectors and its initialised data.

use super::table::{Mcs51Instruction, Mnemonic};
use super::{FACTS, I8051};
use crate::memory::{Address, AddressRange, Memory};
use crate::program::cpu::probe::Probe;
use crate::program::cpu::{Confidence, Flow, Program, RamCopy, Vector};

const MOST_INTERRUPTS: usize = 32;
const RETI: u8 = 0x32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Compiler {
    Sdcc,
    Keil,
}

/// Recognises a compiler by the startup code that the reset vector leads to.
pub fn compiler(memory: &Memory) -> Option<Compiler> {
    let reset = Mcs51Instruction::at(memory, start(memory)?)?.flow().target()?;
    Mcs51Instruction::sequence(memory, reset).take(12).find_map(|it| {
        match memory.bytes_from(it.address) {
            // `__sdcc_external_startup` is called, and its result decides whether data is initialised.
            [0x12, _, _, 0xE5, 0x82, 0x60, 2 | 3, ..] | [_, _, 0xE5, 0x82, 0x60, 2, ..] => {
                Some(Compiler::Sdcc)
            }
            // The internal RAM is cleared, and the stack pointer is set.
            [0x78, _, 0xE4, 0xF6, 0xD8, 0xFD, 0x75, 0x81, ..] => Some(Compiler::Keil),
            _ => None,
        }
    })
}

pub fn recognise(memory: &Memory) -> Option<Confidence> {
    if compiler(memory).is_some() {
        return Some(Confidence::Startup);
    }
    let start = start(memory)?;
    let Flow::Jump(_) = Mcs51Instruction::at(memory, start)?.flow() else { return None };
    let probe = Probe::from(&I8051, memory, &[start]);
    let size = probe.instructions.len();
    let idioms = probe.count(memory, is_idiom);
    // Calls may go to a ROM that the image does not hold.
    let is_sound = probe.broken_paths * 100 <= size && probe.lost_paths * 25 <= size;
    (is_sound && idioms >= 6 && idioms * 8 >= size).then_some(Confidence::Code)
}

fn start(memory: &Memory) -> Option<Address> {
    memory.pieces(FACTS.code_space).next().map(|(range, _)| range.first())
}

pub fn find(memory: &Memory) -> Option<Program> {
    let start = start(memory)?;
    let mut program = Program::at(start);
    program.entries.push(start);
    let Some(reset) = vector(memory, start, "reset vector".to_owned()) else {
        return Some(program);
    };
    program.ram_copies.extend(reset.target.and_then(|target| ram_copy(memory, target)));
    program.vectors.push(reset);
    for number in 0..MOST_INTERRUPTS {
        let address = start.plus(3 + number * 8);
        // Linkers fill unused vectors with any code. Only a handler ends in `reti`.
        let is_handled = |_: &Vector| {
            let probe = Probe::from(&I8051, memory, &[address]);
            probe.broken_paths == 0 && probe.count(memory, |bytes| bytes[0] == RETI) > 0
        };
        let found =
            vector(memory, address, format!("interrupt vector {number}")).filter(is_handled);
        if let Some(found) = found {
            program.entries.push(address);
            program.vectors.push(found);
        }
    }
    // A lone `reti` after the last jump is more likely a byte of another instruction.
    while program.vectors.len() > 1 && program.vectors.last().is_some_and(|it| it.target.is_none())
    {
        program.vectors.pop();
        program.entries.pop();
    }
    program.vector_table = program.vectors.iter().map(|it| it.range).reduce(AddressRange::hull);
    Some(program)
}

fn vector(memory: &Memory, address: Address, name: String) -> Option<Vector> {
    let decoded = Mcs51Instruction::at(memory, address)?;
    let target = match decoded.flow() {
        Flow::Jump(target) => Some(target),
        _ if decoded.mnemonic == Mnemonic::Reti => None,
        _ => return None,
    };
    Some(Vector { range: AddressRange::clamped(address, decoded.size.into()), name, target })
}

/// Finds sdcc's `__mcs51_genXINIT`, which copies initialised data to external RAM.
fn ram_copy(memory: &Memory, reset: Address) -> Option<RamCopy> {
    Mcs51Instruction::sequence(memory, reset).take(40).find_map(|decoded| {
        #[rustfmt::skip]
        let &[
            0x79, size_low, 0xE9, 0x44, size_high, 0x60, _, 0x7A, _,
            0x90, flash_high, flash_low, 0x78, ram_low, 0x75, _, ram_high, ..
        ] = memory.bytes_from(decoded.address) else { return None };
        let address = |low, high| Address(u16::from_le_bytes([low, high]).into());
        let size = u16::from_le_bytes([size_low, size_high]);
        let flash = AddressRange::sized(address(flash_low, flash_high), size.into())?;
        Some(RamCopy { flash, ram: address(ram_low, ram_high) })
    })
}

/// Tells whether `bytes` start with something that is common in 8051 code and rare in other bytes.
fn is_idiom(bytes: &[u8]) -> bool {
    match bytes {
        // dptr is loaded and used.
        [0x90, _, _, 0xE0 | 0xF0 | 0xE4 | 0x74 | 0x93 | 0x12, ..] => true,
        [0x74, _, 0xF0 | 0x93, ..] | [0xE4, 0x93 | 0xF0 | 0xF5, ..] => true,
        [0xE0 | 0xF0, 0xA3, ..] | [0xA3, 0xE0 | 0xF0, ..] => true,
        // dpl, dph, a or b is moved, pushed or popped.
        [
            0x85 | 0x88..=0x8F | 0xA8..=0xAF | 0xC0 | 0xD0 | 0xE5 | 0xF5,
            0x82 | 0x83 | 0xE0 | 0xF0,
            ..,
        ] => true,
        // A special function register, or a bit of one, is set or awaited.
        [0x75 | 0xC2 | 0xD2, 0x80..=0xF0, ..] | [0x20 | 0x30, _, 0xFD, ..] => true,
        // A counting loop ends.
        [0xD8..=0xDF, 0xF0..=0xFE, ..] => true,
        _ => false,
    }
}
