//! Reads the fields of the instructions that matter to the tracer. A compressed instruction becomes
//! the operation that it stands for.

use crate::memory::Address;
use crate::program::cpu::Register;

pub const ZERO: Register = Register(0);
pub const RA: Register = Register(1);
pub const SP: Register = Register(2);
pub const GP: Register = Register(3);
pub const T0: Register = Register(5);
pub const T1: Register = Register(6);
pub const S0: Register = Register(8);
pub const A0: Register = Register(10);

/// Every extension that does not conflict with another, which is what objdump decodes.
pub const DECODER: disc_v::Decoder = disc_v::Decoder::new(disc_v::Isa::Rv32);

/// The two shifts of `zero` that stand around an `ebreak` which calls the debugger.
const SEMIHOSTING_MARKS: [u32; 2] = [0x01F0_1013, 0x4070_5013];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RiscvInstruction {
    pub address: Address,
    pub size: u8,
    pub operation: Operation,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operation {
    /// `lui` or `auipc`, with its result.
    Upper {
        to: Register,
        value: u32,
        is_relative: bool,
    },
    AddImmediate {
        to: Register,
        from: Register,
        value: i32,
    },
    AndImmediate {
        to: Register,
        from: Register,
        value: i32,
    },
    ShiftLeft {
        to: Register,
        from: Register,
        bits: u8,
    },
    /// `to = (left << shift) + right`. Only `sh1add` and its kin shift.
    Add {
        to: Register,
        left: Register,
        right: Register,
        shift: u8,
    },
    Subtract {
        to: Register,
        left: Register,
        right: Register,
    },
    Multiply {
        to: Register,
        left: Register,
        right: Register,
    },
    /// `slt` and its kin. `right` is `ZERO` in place of an immediate.
    SetIfLess {
        to: Register,
        left: Register,
        right: Register,
    },
    /// Any other integer arithmetic. `right` is `ZERO` in place of an immediate.
    Compute {
        to: Register,
        left: Register,
        right: Register,
    },
    /// `to` is `None` for a floating-point register.
    Load {
        to: Option<Register>,
        base: Register,
        offset: i32,
        size: u8,
    },
    /// `from` is `None` for a floating-point register.
    Store {
        from: Option<Register>,
        base: Register,
        offset: i32,
        size: u8,
    },
    Atomic {
        to: Register,
        base: Register,
        from: Register,
    },
    Branch {
        condition: Condition,
        left: Register,
        right: Register,
        target: Address,
    },
    Jump {
        link: Register,
        target: Address,
    },
    JumpRegister {
        link: Register,
        base: Register,
        offset: i32,
    },
    ReturnFromTrap,
    /// `unimp`, which always traps.
    Trap,
    /// An instruction that gives `to` a value of no interest. `to` is `ZERO` if there is none.
    Other {
        to: Register,
        is_unusual: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Condition {
    /// `left < right`, unsigned.
    Below,
    /// `left >= right`, unsigned.
    NotBelow,
    Other,
}

impl RiscvInstruction {
    /// Decodes the instruction at the front of `bytes`.
    pub fn at(address: Address, bytes: &[u8]) -> Option<RiscvInstruction> {
        let first = u32::from(u16::from_le_bytes(*bytes.first_chunk()?));
        if first & 3 != 3 {
            return Some(RiscvInstruction {
                address,
                size: 2,
                operation: compressed(address, first)?,
            });
        }
        let word = u32::from_le_bytes(*bytes.first_chunk()?);
        Some(RiscvInstruction { address, size: 4, operation: full(address, word)? })
    }

    pub fn is_compressed(&self) -> bool {
        self.size == 2
    }

    pub fn next(&self) -> Address {
        relative(self.address, self.size.into())
    }
}

impl Operation {
    /// Returns the integer register that the operation writes, or `ZERO`.
    pub fn destination(self) -> Register {
        match self {
            Operation::Upper { to, .. }
            | Operation::AddImmediate { to, .. }
            | Operation::AndImmediate { to, .. }
            | Operation::ShiftLeft { to, .. }
            | Operation::Add { to, .. }
            | Operation::Subtract { to, .. }
            | Operation::Multiply { to, .. }
            | Operation::SetIfLess { to, .. }
            | Operation::Compute { to, .. }
            | Operation::Load { to: Some(to), .. }
            | Operation::Atomic { to, .. }
            | Operation::Jump { link: to, .. }
            | Operation::JumpRegister { link: to, .. }
            | Operation::Other { to, .. } => to,
            _ => ZERO,
        }
    }
}

/// Returns bits `high` down to `low` of `word`.
fn bits(word: u32, high: u32, low: u32) -> u32 {
    (word >> low) & ((1 << (high - low + 1)) - 1)
}

/// Joins groups of bits of `word`, each given as its highest and lowest bit, most significant first.
#[inline(always)]
fn gather<const N: usize>(word: u32, groups: [(u32, u32); N]) -> u32 {
    let mut value = 0;
    for (high, low) in groups {
        value = value << (high - low + 1) | bits(word, high, low);
    }
    value
}

fn signed(value: u32, width: u32) -> i32 {
    ((value << (32 - width)) as i32) >> (32 - width)
}

fn register(word: u32, low: u32) -> Register {
    Register(bits(word, low + 4, low) as u8)
}

/// Most compressed instructions can name only x8 to x15.
fn short_register(word: u32, low: u32) -> Register {
    Register(bits(word, low + 2, low) as u8 + 8)
}

fn relative(address: Address, distance: i32) -> Address {
    Address(address.0.wrapping_add_signed(distance))
}

/// Asks the full decoder, which is too slow to ask about the common instructions.
fn is_valid(word: u32) -> bool {
    !DECODER.decode(0, word.into()).is_illegal()
}

fn full(address: Address, word: u32) -> Option<Operation> {
    use Operation::*;
    let (to, left, right) = (register(word, 7), register(word, 15), register(word, 20));
    let (funct3, funct7) = (bits(word, 14, 12), bits(word, 31, 25));
    let value = word as i32 >> 20;
    let store_offset = signed(gather(word, [(31, 25), (11, 7)]), 12);
    let (base, size) = (left, 1 << (funct3 & 3));
    let upper = word & 0xFFFF_F000;
    Some(match (word & 0x7F, funct3) {
        (0x37, _) => Upper { to, value: upper, is_relative: false },
        (0x17, _) => Upper { to, value: address.0.wrapping_add(upper), is_relative: true },
        (0x6F, _) => {
            let distance = gather(word, [(31, 31), (19, 12), (20, 20), (30, 21)]) << 1;
            Jump { link: to, target: relative(address, signed(distance, 21)) }
        }
        (0x67, 0) => JumpRegister { link: to, base, offset: value },
        (0x63, 0 | 1 | 4..) => {
            let distance = gather(word, [(31, 31), (7, 7), (30, 25), (11, 8)]) << 1;
            let condition = match funct3 {
                6 => Condition::Below,
                7 => Condition::NotBelow,
                _ => Condition::Other,
            };
            Branch { condition, left, right, target: relative(address, signed(distance, 13)) }
        }
        (0x03, 0..=2 | 4 | 5) => Load { to: Some(to), base, offset: value, size },
        (0x07, 2 | 3) => Load { to: None, base, offset: value, size },
        (0x23, 0..=2) => Store { from: Some(right), base, offset: store_offset, size },
        (0x27, 2 | 3) => Store { from: None, base, offset: store_offset, size },
        // The other loads and stores are those of RV64, and long instructions are not in use.
        (0x03 | 0x23 | 0x1F | 0x3F | 0x5F | 0x7F, _) => return None,
        _ if SEMIHOSTING_MARKS.contains(&word) => Other { to: ZERO, is_unusual: false },
        (0x13, 0) => AddImmediate { to, from: left, value },
        (0x13, 1) if funct7 == 0 => ShiftLeft { to, from: left, bits: right.0 },
        (0x13, 2 | 3) => SetIfLess { to, left, right: ZERO },
        (0x13, 7) => AndImmediate { to, from: left, value },
        (0x13, _) if funct3 & 3 != 1 || is_valid(word) => Compute { to, left, right: ZERO },
        (0x33, _) => match (funct7, funct3) {
            (0, 0) => Add { to, left, right, shift: 0 },
            (0x10, 2 | 4 | 6) => Add { to, left, right, shift: funct3 as u8 / 2 },
            (0x20, 0) => Subtract { to, left, right },
            (1, 0) => Multiply { to, left, right },
            (0, 2 | 3) => SetIfLess { to, left, right },
            _ if funct7 <= 1 || is_valid(word) => Compute { to, left, right },
            _ => return None,
        },
        _ if word == 0xC000_1073 => Trap,
        _ if !is_valid(word) => return None,
        (0x2F, _) => Atomic { to, base, from: right },
        (0x73, 0) => match word >> 20 {
            0 => Other { to: A0, is_unusual: false },
            0x102 | 0x302 | 0x702 | 0x7B2 => ReturnFromTrap,
            _ => Other { to: ZERO, is_unusual: false },
        },
        (0x73, _) => Other { to, is_unusual: false },
        // Of floating-point instructions, comparisons, conversions and moves write an integer.
        (0x53, _) if matches!(funct7 >> 2, 0x14 | 0x18 | 0x1C) => Other { to, is_unusual: false },
        (0x0F | 0x43 | 0x47 | 0x4B | 0x4F | 0x53, _) => {
            Other { to: ZERO, is_unusual: bits(word, 26, 26) == 1 && word & 0x7F != 0x0F }
        }
        _ => Other { to, is_unusual: true },
    })
}

fn compressed(address: Address, word: u32) -> Option<Operation> {
    use Operation::*;
    let (to, right) = (register(word, 7), register(word, 2));
    let (base, short) = (short_register(word, 7), short_register(word, 2));
    let small = gather(word, [(12, 12), (6, 2)]);
    let word_offset = (gather(word, [(5, 5), (12, 10), (6, 6)]) << 2) as i32;
    let double_offset = (gather(word, [(6, 5), (12, 10)]) << 3) as i32;
    let (quadrant, funct3) = (word & 3, word >> 13);
    Some(match (quadrant, funct3) {
        _ if word == 0 => Trap,
        (0, 0) => {
            let value = gather(word, [(10, 7), (12, 11), (5, 5), (6, 6)]) << 2;
            if value == 0 {
                return None;
            }
            AddImmediate { to: short, from: SP, value: value as i32 }
        }
        (0, 1) => Load { to: None, base, offset: double_offset, size: 8 },
        (0, 2) => Load { to: Some(short), base, offset: word_offset, size: 4 },
        (0, 3) => Load { to: None, base, offset: word_offset, size: 4 },
        (0, 4) if is_valid(word) => {
            let size = 1 << bits(word, 10, 10);
            let offset = gather(word, [(5, 5), (6, 6)]) as i32 & -i32::from(size);
            if bits(word, 11, 11) == 0 {
                Load { to: Some(short), base, offset, size }
            } else {
                Store { from: Some(short), base, offset, size }
            }
        }
        (0, 5) => Store { from: None, base, offset: double_offset, size: 8 },
        (0, 6) => Store { from: Some(short), base, offset: word_offset, size: 4 },
        (0, 7) => Store { from: None, base, offset: word_offset, size: 4 },
        (1, 0) => AddImmediate { to, from: to, value: signed(small, 6) },
        (1, 1 | 5) => {
            let order = [(12, 12), (8, 8), (10, 9), (6, 6), (7, 7), (2, 2), (11, 11), (5, 3)];
            let target = relative(address, signed(gather(word, order) << 1, 12));
            Jump { link: if funct3 == 1 { RA } else { ZERO }, target }
        }
        (1, 2) => AddImmediate { to, from: ZERO, value: signed(small, 6) },
        (1, 3) if small == 0 => return None,
        (1, 3) if to == SP => {
            let value = gather(word, [(12, 12), (4, 3), (5, 5), (2, 2), (6, 6)]) << 4;
            AddImmediate { to, from: to, value: signed(value, 10) }
        }
        (1, 3) => Upper { to, value: (signed(small, 6) << 12) as u32, is_relative: false },
        (1, 4) => match (bits(word, 11, 10), gather(word, [(12, 12), (6, 5)])) {
            (0 | 1, _) if small < 32 => Compute { to: base, left: base, right: ZERO },
            (2, _) => AndImmediate { to: base, from: base, value: signed(small, 6) },
            (3, 0) => Subtract { to: base, left: base, right: short },
            (3, 1..=3) => Compute { to: base, left: base, right: short },
            (3, 6) => Multiply { to: base, left: base, right: short },
            (3, 7) if is_valid(word) => Compute { to: base, left: base, right: ZERO },
            _ => return None,
        },
        (1, 6 | 7) => {
            let distance = gather(word, [(12, 12), (6, 5), (2, 2), (11, 10), (4, 3)]) << 1;
            let target = relative(address, signed(distance, 9));
            Branch { condition: Condition::Other, left: base, right: ZERO, target }
        }
        (2, 0) if small < 32 => ShiftLeft { to, from: to, bits: small as u8 },
        (2, 1) => {
            let offset = (gather(word, [(4, 2), (12, 12), (6, 5)]) << 3) as i32;
            Load { to: None, base: SP, offset, size: 8 }
        }
        (2, 2) if to == ZERO => return None,
        (2, 2 | 3) => {
            let offset = (gather(word, [(3, 2), (12, 12), (6, 4)]) << 2) as i32;
            Load { to: (funct3 == 2).then_some(to), base: SP, offset, size: 4 }
        }
        (2, 4) => match (bits(word, 12, 12), to, right) {
            (0, ZERO, ZERO) => return None,
            (0, _, ZERO) => JumpRegister { link: ZERO, base: to, offset: 0 },
            (0, _, _) => Add { to, left: ZERO, right, shift: 0 },
            (_, ZERO, ZERO) => Other { to: ZERO, is_unusual: false },
            (_, _, ZERO) => JumpRegister { link: RA, base: to, offset: 0 },
            _ => Add { to, left: to, right, shift: 0 },
        },
        (2, 5) => {
            let offset = (gather(word, [(9, 7), (12, 10)]) << 3) as i32;
            Store { from: None, base: SP, offset, size: 8 }
        }
        (2, 6 | 7) => {
            let offset = (gather(word, [(8, 7), (12, 9)]) << 2) as i32;
            Store { from: (funct3 == 6).then_some(right), base: SP, offset, size: 4 }
        }
        _ => return None,
    })
}
