//! Decodes with yaxpeax-avr, and adds the flow and objdump's spelling.

use std::cell::Cell;
use std::fmt;

use yaxpeax_arch::{Decoder, U8Reader};
use yaxpeax_avr::{
    IndexRegister, IndexRegisterModifier, InstDecoder, Opcode, Operand, Register, SREGBit,
};

use super::{X, Y, Z};
use crate::memory::{Address, Memory};
use crate::program::cpu::Flow;

/// `rjmp` and `rcall` wrap around a flash of this size.
const WRAPPING_FLASH: i64 = 0x2000;

#[derive(Clone, Copy)]
pub struct AvrInstruction {
    pub address: Address,
    pub size: u8,
    pub opcode: Opcode,
    pub operands: [Operand; 2],
    pub flow: Flow,
}

impl AvrInstruction {
    pub fn at(memory: &Memory, address: Address) -> Option<AvrInstruction> {
        AvrInstruction::new(address, memory.bytes_from(address))
    }

    /// Yields the instructions from `address` on, in address order.
    pub fn sequence(memory: &Memory, address: Address) -> impl Iterator<Item = AvrInstruction> {
        std::iter::successors(AvrInstruction::at(memory, address), |last| {
            AvrInstruction::at(memory, last.next())
        })
    }

    pub fn new(address: Address, bytes: &[u8]) -> Option<AvrInstruction> {
        let word = word_at(bytes, 0)?;
        // The library takes these reserved words for `bld` and `bst`.
        if word & 0xFC08 == 0xF808 {
            return None;
        }
        let (opcode, operands) = decode_remembering(word, bytes)?;
        let target = match operands[0] {
            Operand::AddrPCRelative(words) => relative_target(address, words, bytes.len()),
            Operand::AddrAbsolute(target) => Address(target),
            _ => address,
        };
        let flow = match opcode {
            Opcode::JMP | Opcode::RJMP => Flow::Jump(target),
            Opcode::RCALL if target == address.plus(2) => Flow::Jump(target),
            Opcode::CALL | Opcode::RCALL => Flow::Call(target),
            Opcode::BRBC(_) | Opcode::BRBS(_) => Flow::Branch(target),
            Opcode::CPSE | Opcode::SBIC | Opcode::SBIS | Opcode::SBRC | Opcode::SBRS => {
                let skipped = word_at(bytes, 1).map_or(2, size_of_instruction);
                Flow::Branch(address.plus(2 + usize::from(skipped)))
            }
            Opcode::ICALL | Opcode::EICALL => Flow::IndirectCall,
            Opcode::IJMP | Opcode::EIJMP => Flow::IndirectJump,
            Opcode::RET | Opcode::RETI => Flow::Return,
            _ => Flow::Next,
        };
        Some(AvrInstruction { address, size: size_of_instruction(word), opcode, operands, flow })
    }

    pub fn next(&self) -> Address {
        self.address.plus(usize::from(self.size))
    }

    /// Returns the register that an operand names, or the lower one of a pair.
    pub fn register(&self, operand: usize) -> Option<u8> {
        match self.operands[operand] {
            Operand::Register(Register::Register(number)) => Some(number),
            Operand::Register(Register::RegisterPair { low }) => Some(low * 2),
            Operand::Register(Register::IndexRegister(index, _)) => Some(match index {
                IndexRegister::X => X,
                IndexRegister::Y => Y,
                IndexRegister::Z => Z,
            }),
            _ => None,
        }
    }

    /// Returns the constant, if this instruction is `opcode register, constant`.
    pub fn immediate(&self, opcode: Opcode, register: u8) -> Option<u8> {
        let Operand::ImmediateU8(value) = self.operands[1] else { return None };
        (self.opcode == opcode && self.register(0) == Some(register)).then_some(value)
    }

    /// Tells whether this is `rcall .+0`, which gcc uses to make room on the stack.
    pub fn reserves_stack(&self) -> bool {
        self.opcode == Opcode::RCALL && self.flow == Flow::Jump(self.next())
    }

    pub fn is_unusual(&self) -> bool {
        match self.opcode {
            Opcode::BRBC(bit) | Opcode::BRBS(bit) => matches!(bit, SREGBit::H | SREGBit::I),
            Opcode::BSET(bit) | Opcode::BCLR(bit) => {
                !matches!(bit, SREGBit::C | SREGBit::T | SREGBit::I)
            }
            Opcode::NOP | Opcode::BREAK | Opcode::DES => true,
            Opcode::FMUL | Opcode::FMULS | Opcode::FMULSU => true,
            Opcode::LAC | Opcode::LAS | Opcode::LAT | Opcode::XCH => true,
            _ => false,
        }
    }

    fn write_operand(&self, f: &mut fmt::Formatter, operand: Operand) -> fmt::Result {
        match (operand, self.flow.target()) {
            (Operand::Register(Register::IndexRegister(index, modifier)), _) => match modifier {
                IndexRegisterModifier::Unchanged => write!(f, "{index:?}"),
                IndexRegisterModifier::PostIncrement => write!(f, "{index:?}+"),
                IndexRegisterModifier::PreDecrement => write!(f, "-{index:?}"),
                IndexRegisterModifier::Displacement(offset) => write!(f, "{index:?}+{offset}"),
            },
            (Operand::Register(Register::RegisterPair { low }), _) => write!(f, "r{}", low * 2),
            (Operand::ImmediateU8(value), _) => write!(f, "0x{value:02X}"),
            (Operand::AddrPCRelative(_), _) if self.reserves_stack() => f.write_str(".+0"),
            (Operand::AddrPCRelative(_), Some(target)) => write!(f, "0x{:x}", target.0),
            (Operand::AddrAbsolute(address), _) => match self.opcode {
                Opcode::LDS | Opcode::STS => write!(f, "0x{address:04X}"),
                _ => write!(f, "0x{address:02x}"),
            },
            _ => write!(f, "{operand}"),
        }
    }
}

impl fmt::Display for AvrInstruction {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.opcode {
            Opcode::BRBC(SREGBit::C) => f.write_str("brcc")?,
            Opcode::BRBS(SREGBit::C) => f.write_str("brcs")?,
            opcode => write!(f, "{opcode}")?,
        }
        for (separator, operand) in [" ", ", "].into_iter().zip(self.operands) {
            if operand != Operand::Nothing {
                f.write_str(separator)?;
                self.write_operand(f, operand)?;
            }
        }
        Ok(())
    }
}

type Operation = (Opcode, [Operand; 2]);

/// Decodes the instruction whose first word is `word`. A program uses a few thousand words over
/// and over, and looking one up takes a fraction of the library's time.
fn decode_remembering(word: u16, bytes: &[u8]) -> Option<Operation> {
    const SLOTS: usize = 4093;
    thread_local! {
        static RECENT: Vec<Cell<Option<(u16, Operation)>>> = vec![Cell::new(None); SLOTS];
    }
    RECENT.with(|recent| {
        let slot = &recent[usize::from(word) % SLOTS];
        if let Some((_, operation)) = slot.get().filter(|&(known, _)| known == word) {
            return Some(operation);
        }
        let decoded = InstDecoder::default().decode(&mut U8Reader::new(bytes)).ok()?;
        let operation = (decoded.opcode, decoded.operands);
        if size_of_instruction(word) == 2 {
            slot.set(Some((word, operation)));
        }
        Some(operation)
    })
}

/// Returns the target that lies `words` from `address`, in a region with `left` more bytes.
fn relative_target(address: Address, words: i16, left: usize) -> Address {
    let target = i64::from(address.0) + i64::from(words) * 2;
    let is_small_flash = i64::from(address.0) + left as i64 <= WRAPPING_FLASH;
    let wraps = target < 0 || is_small_flash;
    Address(if wraps { target.rem_euclid(WRAPPING_FLASH) } else { target } as u32)
}

/// Returns the word with this index in `bytes`.
pub fn word_at(bytes: &[u8], index: usize) -> Option<u16> {
    bytes.as_chunks::<2>().0.get(index).copied().map(u16::from_le_bytes)
}

/// `lds`, `sts`, `jmp` and `call` have a second word.
fn size_of_instruction(word: u16) -> u8 {
    if word & 0xFC0F == 0x9000 || word & 0xFE0C == 0x940C { 4 } else { 2 }
}

pub fn is_push(word: u16) -> bool {
    word & 0xFE0F == 0x920F
}

/// Replaces the constant of an `ldi`, `subi`, `sbci` or `cpi`.
pub fn with_immediate(word: u16, value: u8) -> u16 {
    let value = u16::from(value);
    word & 0xF0F0 | (value & 0xF0) << 4 | value & 0x0F
}
