//! The 8051's instruction set.

use std::fmt;

use crate::memory::{Address, Memory};
use crate::program::cpu::Flow;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[rustfmt::skip]
pub enum Mnemonic {
    Acall, Add, Addc, Ajmp, Anl, Cjne, Clr, Cpl, Da, Dec, Div, Djnz, Inc, Jb, Jbc, Jc, Jmp, Jnb,
    Jnc, Jnz, Jz, Lcall, Ljmp, Mov, Movc, Movx, Mul, Nop, Orl, Pop, Push, Ret, Reti, Rl, Rlc, Rr,
    Rrc, Setb, Sjmp, Subb, Swap, Xch, Xchd, Xrl,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Argument {
    None,
    A,
    Ab,
    Carry,
    Dptr,
    /// `r0` to `r7`
    R(u8),
    /// `@r0` or `@r1`
    AtR(u8),
    AtDptr,
    AtAPlusDptr,
    AtAPlusPc,
    /// A byte of internal RAM, or from 80 up a special function register.
    Direct(u8),
    Bit(u8),
    NotBit(u8),
    Byte(u8),
    Word(u16),
    Target(Address),
}

/// The direct addresses of the registers that hold values.
pub const SP: u8 = 0x81;
pub const DPL: u8 = 0x82;
pub const DPH: u8 = 0x83;
pub const ACC: u8 = 0xE0;
pub const B: u8 = 0xF0;

#[derive(Clone, Copy, Debug)]
pub struct Mcs51Instruction {
    pub address: Address,
    pub size: u8,
    pub mnemonic: Mnemonic,
    pub arguments: [Argument; 3],
}

impl Mcs51Instruction {
    pub fn at(memory: &Memory, address: Address) -> Option<Mcs51Instruction> {
        Mcs51Instruction::new(address, memory.bytes_from(address))
    }

    /// Yields the instructions from `address` on, in address order.
    pub fn sequence(memory: &Memory, address: Address) -> impl Iterator<Item = Mcs51Instruction> {
        std::iter::successors(Mcs51Instruction::at(memory, address), |last| {
            Mcs51Instruction::at(memory, last.next())
        })
    }

    pub fn new(address: Address, bytes: &[u8]) -> Option<Mcs51Instruction> {
        let opcode = *bytes.first()?;
        let mut reader = Reader { address, bytes, size: 1 };
        let (mnemonic, arguments) = match opcode & 0x0F {
            1 => reader.within_page(opcode),
            0 | 2 | 3 => reader.irregular(opcode)?,
            _ => reader.regular(opcode)?,
        };
        let size = reader.size;
        (usize::from(size) <= bytes.len()).then_some(Mcs51Instruction {
            address,
            size,
            mnemonic,
            arguments,
        })
    }

    pub fn next(&self) -> Address {
        self.address.plus(usize::from(self.size))
    }

    pub fn flow(&self) -> Flow {
        let target = self.arguments.iter().find_map(|argument| match argument {
            Argument::Target(target) => Some(*target),
            _ => None,
        });
        match (self.mnemonic, target) {
            (Mnemonic::Ajmp | Mnemonic::Ljmp | Mnemonic::Sjmp, Some(target)) => Flow::Jump(target),
            (Mnemonic::Acall | Mnemonic::Lcall, Some(target)) => Flow::Call(target),
            (_, Some(target)) => Flow::Branch(target),
            (Mnemonic::Jmp, _) => Flow::IndirectJump,
            (Mnemonic::Ret | Mnemonic::Reti, _) => Flow::Return,
            _ => Flow::Next,
        }
    }

    /// Returns the destination and the constant, if this is `mov destination, #byte` or `clr a`.
    pub fn moved_byte(&self) -> Option<(Argument, u8)> {
        match (self.mnemonic, self.arguments) {
            (Mnemonic::Mov, [to, Argument::Byte(value), _]) => Some((to, value)),
            (Mnemonic::Clr, [Argument::A, ..]) => Some((Argument::A, 0)),
            _ => None,
        }
    }

    /// Returns the constant, if this is `mov dptr, #word`.
    pub fn moved_word(&self) -> Option<u16> {
        match self.arguments[1] {
            Argument::Word(value) => Some(value),
            _ => None,
        }
    }
}

type Syntax = (Mnemonic, [Argument; 3]);

fn one(mnemonic: Mnemonic, only: Argument) -> Syntax {
    (mnemonic, [only, Argument::None, Argument::None])
}

fn two(mnemonic: Mnemonic, first: Argument, second: Argument) -> Syntax {
    (mnemonic, [first, second, Argument::None])
}

/// Reads the bytes that follow an opcode. Past the end it reads zeros, and `size` shows the excess.
struct Reader<'a> {
    address: Address,
    bytes: &'a [u8],
    size: u8,
}

impl Reader<'_> {
    fn byte(&mut self) -> u8 {
        self.size += 1;
        self.bytes.get(usize::from(self.size) - 1).copied().unwrap_or(0)
    }

    fn word(&mut self) -> u16 {
        u16::from_be_bytes([self.byte(), self.byte()])
    }

    /// Returns the 16-bit address of the next instruction.
    fn program_counter(&self) -> u16 {
        (self.address.0 as u16).wrapping_add(self.size.into())
    }

    /// A target lies in the same bank of 64 KiB as the instruction.
    fn target(&self, low: u16) -> Argument {
        Argument::Target(Address(self.address.0 & !0xFFFF | u32::from(low)))
    }

    fn absolute(&mut self) -> Argument {
        let target = self.word();
        self.target(target)
    }

    fn relative(&mut self) -> Argument {
        let distance = self.byte() as i8;
        self.target(self.program_counter().wrapping_add_signed(distance.into()))
    }

    /// Decodes `ajmp` and `acall`, which stay within 2 KiB.
    fn within_page(&mut self, opcode: u8) -> Syntax {
        let offset = u16::from_be_bytes([opcode >> 5, self.byte()]);
        let mnemonic = if opcode & 0x10 == 0 { Mnemonic::Ajmp } else { Mnemonic::Acall };
        one(mnemonic, self.target(self.program_counter() & 0xF800 | offset))
    }

    /// Decodes the opcodes that end in 0, 2 or 3.
    fn irregular(&mut self, opcode: u8) -> Option<Syntax> {
        use Argument::{A, AtDptr, AtR, Bit, Byte, Carry, Direct, Dptr, NotBit};
        use Mnemonic::*;
        Some(match opcode {
            0x00 => one(Nop, Argument::None),
            0x02 => one(Ljmp, self.absolute()),
            0x03 => one(Rr, A),
            0x10 => two(Jbc, Bit(self.byte()), self.relative()),
            0x12 => one(Lcall, self.absolute()),
            0x13 => one(Rrc, A),
            0x20 => two(Jb, Bit(self.byte()), self.relative()),
            0x22 => one(Ret, Argument::None),
            0x23 => one(Rl, A),
            0x30 => two(Jnb, Bit(self.byte()), self.relative()),
            0x32 => one(Reti, Argument::None),
            0x33 => one(Rlc, A),
            0x40 => one(Jc, self.relative()),
            0x42 => two(Orl, Direct(self.byte()), A),
            0x43 => two(Orl, Direct(self.byte()), Byte(self.byte())),
            0x50 => one(Jnc, self.relative()),
            0x52 => two(Anl, Direct(self.byte()), A),
            0x53 => two(Anl, Direct(self.byte()), Byte(self.byte())),
            0x60 => one(Jz, self.relative()),
            0x62 => two(Xrl, Direct(self.byte()), A),
            0x63 => two(Xrl, Direct(self.byte()), Byte(self.byte())),
            0x70 => one(Jnz, self.relative()),
            0x72 => two(Orl, Carry, Bit(self.byte())),
            0x73 => one(Jmp, Argument::AtAPlusDptr),
            0x80 => one(Sjmp, self.relative()),
            0x82 => two(Anl, Carry, Bit(self.byte())),
            0x83 => two(Movc, A, Argument::AtAPlusPc),
            0x90 => two(Mov, Dptr, Argument::Word(self.word())),
            0x92 => two(Mov, Bit(self.byte()), Carry),
            0x93 => two(Movc, A, Argument::AtAPlusDptr),
            0xA0 => two(Orl, Carry, NotBit(self.byte())),
            0xA2 => two(Mov, Carry, Bit(self.byte())),
            0xA3 => one(Inc, Dptr),
            0xB0 => two(Anl, Carry, NotBit(self.byte())),
            0xB2 => one(Cpl, Bit(self.byte())),
            0xB3 => one(Cpl, Carry),
            0xC0 => one(Push, Direct(self.byte())),
            0xC2 => one(Clr, Bit(self.byte())),
            0xC3 => one(Clr, Carry),
            0xD0 => one(Pop, Direct(self.byte())),
            0xD2 => one(Setb, Bit(self.byte())),
            0xD3 => one(Setb, Carry),
            0xE0 => two(Movx, A, AtDptr),
            0xE2 | 0xE3 => two(Movx, A, AtR(opcode & 1)),
            0xF0 => two(Movx, AtDptr, A),
            0xF2 | 0xF3 => two(Movx, AtR(opcode & 1), A),
            _ => return None,
        })
    }

    /// Decodes the opcodes that end in 4 to F. The high digit gives the operation, and the low digit
    /// gives the operand.
    fn regular(&mut self, opcode: u8) -> Option<Syntax> {
        use Argument::{A, Ab, AtR, Byte, Direct, R};
        use Mnemonic::*;
        let operand = match opcode {
            0x04 | 0x14 | 0x74 | 0xB4 => A,
            0x84 => return Some(one(Div, Ab)),
            0xA4 => return Some(one(Mul, Ab)),
            0xA5 => return None,
            0xB5 => return Some((Cjne, [A, Direct(self.byte()), self.relative()])),
            0xC4 => return Some(one(Swap, A)),
            0xD4 => return Some(one(Da, A)),
            0xD6 | 0xD7 => return Some(two(Xchd, A, AtR(opcode & 1))),
            0xE4 => return Some(one(Clr, A)),
            0xF4 => return Some(one(Cpl, A)),
            _ => match opcode & 0x0F {
                4 => Byte(self.byte()),
                5 => Direct(self.byte()),
                6 | 7 => AtR(opcode & 1),
                _ => R(opcode & 7),
            },
        };
        Some(match opcode >> 4 {
            0x0 => one(Inc, operand),
            0x1 => one(Dec, operand),
            0x2 => two(Add, A, operand),
            0x3 => two(Addc, A, operand),
            0x4 => two(Orl, A, operand),
            0x5 => two(Anl, A, operand),
            0x6 => two(Xrl, A, operand),
            0x7 => two(Mov, operand, Byte(self.byte())),
            0x8 => two(Mov, Direct(self.byte()), operand),
            0x9 => two(Subb, A, operand),
            0xA => two(Mov, operand, Direct(self.byte())),
            0xB => (Cjne, [operand, Byte(self.byte()), self.relative()]),
            0xC => two(Xch, A, operand),
            0xD => two(Djnz, operand, self.relative()),
            0xE => two(Mov, A, operand),
            _ => two(Mov, operand, A),
        })
    }
}

/// Writes the instruction as sdcc's assembler reads it.
impl fmt::Display for Mcs51Instruction {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&format!("{:?}", self.mnemonic).to_lowercase())?;
        for (separator, argument) in [" ", ",", ","].into_iter().zip(self.arguments) {
            if argument != Argument::None {
                write!(f, "{separator}{argument}")?;
            }
        }
        Ok(())
    }
}

impl fmt::Display for Argument {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Argument::None => Ok(()),
            Argument::A => f.write_str("a"),
            Argument::Ab => f.write_str("ab"),
            Argument::Carry => f.write_str("c"),
            Argument::Dptr => f.write_str("dptr"),
            Argument::R(number) => write!(f, "r{number}"),
            Argument::AtR(number) => write!(f, "@r{number}"),
            Argument::AtDptr => f.write_str("@dptr"),
            Argument::AtAPlusDptr => f.write_str("@a+dptr"),
            Argument::AtAPlusPc => f.write_str("@a+pc"),
            Argument::Direct(SP) => f.write_str("sp"),
            Argument::Direct(DPL) => f.write_str("dpl"),
            Argument::Direct(DPH) => f.write_str("dph"),
            Argument::Direct(0xD0) => f.write_str("psw"),
            Argument::Direct(ACC) => f.write_str("acc"),
            Argument::Direct(B) => f.write_str("b"),
            Argument::Direct(address) | Argument::Bit(address) => write!(f, "0x{address:02x}"),
            Argument::NotBit(address) => write!(f, "/0x{address:02x}"),
            Argument::Byte(value) => write!(f, "#0x{value:02x}"),
            Argument::Word(value) => write!(f, "#0x{value:04x}"),
            Argument::Target(target) => write!(f, "0x{:04x}", target.0),
        }
    }
}
