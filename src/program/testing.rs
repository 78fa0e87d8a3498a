//! An assembler for the tests' small programs, most of which are Thumb.

use super::Analysis;
use super::cpu::{Cpu, Write};
use super::safety::{Judge, Rewrite, Verdict};
use super::target::{CpuChoice, Target};
use crate::memory::{Address, Memory};

pub const FLASH: u32 = 0x0800_0000;
/// The offsets of the parts of a program.
pub const PRINT: u32 = 0x48;
pub const PRINT_COUNT: u32 = 0x58;
pub const MAIN: u32 = 0x68;
pub const POOL: u32 = 0x180;
pub const DATA: u32 = 0x200;
pub const TEXT: &[u8] = b"Heater is on\0Heater is off\0\0";
pub const ON: u32 = DATA;
pub const OFF: u32 = DATA + 13;
pub const TABLE: u32 = DATA + 28;
/// There is room here for a function of any size.
pub const FAR: u32 = 0x400;

/// Assembles `main`. The program also has `print(text)` and `print_count(text, count)`.
pub struct Assembler {
    base: u32,
    code: Vec<u16>,
    pool: Vec<u32>,
    table: Vec<u32>,
    others: Vec<(u32, Vec<u8>)>,
}

impl Assembler {
    pub fn at(base: u32) -> Assembler {
        // push {r4, lr}
        Assembler {
            base,
            code: vec![0xB510],
            pool: Vec::new(),
            table: Vec::new(),
            others: Vec::new(),
        }
    }

    pub fn here(&self) -> u32 {
        MAIN + 2 * self.code.len() as u32
    }

    pub fn raw(mut self, code: &[u16]) -> Assembler {
        self.code.extend(code);
        self
    }

    /// `ldr register, =value`
    pub fn number(mut self, register: u16, value: u32) -> Assembler {
        let distance = POOL + 4 * self.pool.len() as u32 - ((self.here() + 4) & !3);
        self.pool.push(value);
        self.raw(&[0x4800 | register << 8 | (distance / 4) as u16])
    }

    pub fn address(self, register: u16, offset: u32) -> Assembler {
        let value = self.base + offset;
        self.number(register, value)
    }

    /// `movw r0` for the opcode F240, and `movt r0` for F2C0.
    pub fn half(self, opcode: u16, half: u32) -> Assembler {
        self.raw(&half_in_r0(opcode, half))
    }

    pub fn call(self, function: u32) -> Assembler {
        let call = call(self.here(), function);
        self.raw(&call)
    }

    /// Puts more code or data at `offset`.
    pub fn with(mut self, offset: u32, bytes: Vec<u8>) -> Assembler {
        self.others.push((offset, bytes));
        self
    }

    pub fn print(self, offset: u32) -> Assembler {
        self.address(0, offset).call(PRINT)
    }

    pub fn table(self, table: &[u32]) -> Assembler {
        Assembler { table: table.to_vec(), ..self }
    }

    pub fn finish(self) -> Built {
        let parts = [
            (0, vec![0xFF; DATA as usize]),
            (0, words(&[0x2000_1000, self.base + MAIN + 1])),
            // ldrb r1, [r0]; adds r0, #1; cmp r1, #0; bne; bx lr
            (PRINT, halfwords(&[0x7801, 0x3001, 0x2900, 0xD1FB, 0x4770])),
            // ldrb r2, [r0]; adds r0, #1; subs r1, #1; bne; bx lr
            (PRINT_COUNT, halfwords(&[0x7802, 0x3001, 0x3901, 0xD1FB, 0x4770])),
            // b .
            (MAIN, halfwords(&[&self.code[..], &[0xE7FE]].concat())),
            (POOL, words(&self.pool)),
            (DATA, [TEXT, &words(&self.table)].concat()),
        ];
        let mut memory = Memory::default();
        for (offset, bytes) in parts.into_iter().chain(self.others) {
            memory.write(Address(self.base + offset), &bytes);
        }
        Built::of(Cpu::Thumb, self.base, memory)
    }
}

pub fn halfwords(code: &[u16]) -> Vec<u8> {
    code.iter().flat_map(|it| it.to_le_bytes()).collect()
}

pub fn words(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|it| it.to_le_bytes()).collect()
}

fn half_in_r0(opcode: u16, half: u32) -> [u16; 2] {
    let half = half as u16;
    [opcode | half >> 12 | (half >> 11 & 1) << 10, (half >> 8 & 7) << 12 | half & 0xFF]
}

/// `movw r0` and `movt r0`
pub fn value_in_r0(value: u32) -> Vec<u16> {
    [half_in_r0(0xF240, value), half_in_r0(0xF2C0, value >> 16)].concat()
}

/// `bl function`, for the offset `at`.
pub fn call(at: u32, function: u32) -> [u16; 2] {
    let distance = function.wrapping_sub(at + 4) / 2;
    [0xF000 | (distance >> 11) as u16 & 0x7FF, 0xF800 | distance as u16 & 0x7FF]
}

/// Returns an AVR program that runs `code` from address 0, and has `TEXT` at `DATA` if that is free.
pub fn avr(code: &[u16]) -> Built {
    let mut memory = Memory::default();
    memory.write(Address(DATA), TEXT);
    // rjmp .
    memory.write(Address(0), &halfwords(&[code, &[0xCFFF]].concat()));
    Built::of(Cpu::Avr, 0, memory)
}

/// An AVR's `ldi register, byte`
pub fn ldi(register: u16, byte: u32) -> u16 {
    let byte = byte as u16;
    0xE000 | (byte & 0xF0) << 4 | (register - 16) << 4 | byte & 0xF
}

pub struct Built {
    pub memory: Memory,
    pub analysis: Analysis,
    base: u32,
}

impl Built {
    pub fn of(cpu: Cpu, base: u32, memory: Memory) -> Built {
        let target = Target { cpu: CpuChoice::Fixed(cpu), ..Target::default() };
        Built { analysis: Analysis::of(&memory, &target).unwrap(), memory, base }
    }

    /// Judges writing `new` over the whole string at `offset`.
    pub fn verdict(&self, offset: u32, new: &[u8]) -> Verdict {
        let Built { analysis, memory, .. } = self;
        let string = analysis.string_at(memory, self.at(offset)).unwrap();
        let (old, new) = (string.bytes(memory).into_owned(), new.to_vec());
        let rewrite = Rewrite { string, old, new, matched: string.range, takes_all: false };
        Judge { analysis, analysed: memory, memory }.in_place(&rewrite).verdict
    }

    pub fn at(&self, offset: u32) -> Address {
        Address(self.base + offset)
    }

    pub fn word(&self, offset: u32, value: u32) -> Write {
        Write { at: self.at(offset), bytes: value.to_le_bytes().to_vec() }
    }
}
