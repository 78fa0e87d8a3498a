//! Collects the flow and the effects of one Thumb instruction.

use crate::memory::Address;
use crate::program::cpu::{
    Base, Effect, Flow, Guard, Instruction, Operand, Place, Register, Registers, Space,
};

pub const SP: u32 = 13;
pub const LR: u32 = 14;
pub const PC: u32 = 15;
/// Two registers that the machine lacks, for the values inside an instruction.
pub const SCRATCH: u32 = 16;
pub const LOADED: u32 = 17;

/// Returns `count` bits of `value`, from bit `lowest` up.
#[inline]
pub fn bits(value: u32, lowest: u32, count: u32) -> u32 {
    value >> lowest & ((1 << count) - 1)
}

/// Extends the sign of a number of `count` bits.
pub fn signed(value: u32, count: u32) -> i32 {
    (value << (32 - count)) as i32 >> (32 - count)
}

pub fn register(number: u32) -> Register {
    Register(number as u8)
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Transfer {
    Load,
    Store,
}

impl Transfer {
    pub fn from_bit(load: u32) -> Transfer {
        if load == 1 { Transfer::Load } else { Transfer::Store }
    }
}

pub struct ThumbLowering<'a> {
    pub address: Address,
    pub flow: Flow,
    pub guard: Guard,
    pub is_unusual: bool,
    effects: &'a mut Vec<Effect>,
}

impl<'a> ThumbLowering<'a> {
    #[inline]
    pub fn new(address: Address, effects: &'a mut Vec<Effect>) -> ThumbLowering<'a> {
        ThumbLowering {
            address,
            flow: Flow::Next,
            guard: Guard::default(),
            is_unusual: false,
            effects,
        }
    }

    #[inline]
    pub fn finish(self, size: u8) -> Instruction {
        Instruction { size, flow: self.flow, guard: self.guard, is_unusual: self.is_unusual }
    }

    #[inline]
    pub fn push(&mut self, effect: Effect) {
        self.effects.push(effect);
    }

    /// Returns what the program counter reads as.
    pub fn pc(&self) -> u32 {
        self.address.0.wrapping_add(4)
    }

    /// Returns the address that a literal's offset or an `adr` leads to.
    pub fn literal(&self, offset: i32) -> u32 {
        (self.pc() & !3).wrapping_add_signed(offset)
    }

    pub fn target(&self, offset: i32) -> Address {
        Address(self.pc().wrapping_add_signed(offset))
    }

    #[inline]
    pub fn read(&self, number: u32) -> Operand {
        if number == PC { Operand::Number(self.pc()) } else { Operand::Register(register(number)) }
    }

    #[inline]
    pub fn copy(&mut self, to: u32, from: Operand) {
        self.push(Effect::Copy { to: register(to), from });
    }

    #[inline]
    pub fn add(&mut self, to: u32, left: u32, right: Operand) {
        self.push(Effect::Add { to: register(to), left: self.read(left), right });
    }

    #[inline]
    pub fn add_number(&mut self, to: u32, left: u32, amount: i32) {
        self.add(to, left, Operand::Number(amount as u32));
    }

    pub fn subtract(&mut self, to: u32, left: Operand, right: Operand) {
        self.push(Effect::Subtract { to: register(to), left, right });
    }

    pub fn shift_left(&mut self, to: u32, from: u32, by: u32) {
        self.push(Effect::ShiftLeft { to: register(to), from: register(from), bits: by as u8 });
    }

    pub fn multiply(&mut self, to: u32, left: u32, right: u32) {
        let (left, right) = (self.read(left), self.read(right));
        self.push(Effect::Multiply { to: register(to), left, right });
    }

    #[inline]
    pub fn compute(&mut self, to: u32, left: u32, right: Operand) {
        self.push(Effect::Compute { to: register(to), left: self.read(left), right });
    }

    #[inline]
    pub fn compare(&mut self, left: u32, right: Operand) {
        self.push(Effect::Compare { left: self.read(left), right });
    }

    pub fn clobber(&mut self, number: u32) {
        self.push(Effect::Clobber(Registers::one(register(number))));
    }

    /// Sends a register's value to a place that the tracer does not model.
    pub fn escape(&mut self, number: u32) {
        self.clobber(SCRATCH);
        self.access(Transfer::Store, number, SCRATCH, 0, 4);
    }

    pub fn jump_to(&mut self, number: u32) {
        self.push(Effect::Execute(register(number)));
        self.flow = Flow::IndirectJump;
    }

    /// Loads or stores `size` bytes. With the program counter as its base, a load reads a literal.
    #[inline]
    pub fn access(&mut self, access: Transfer, value: u32, base: u32, offset: i32, size: u8) {
        let place = if base == PC {
            let base = Base::Absolute(Address(self.literal(offset)));
            Place { space: Space::Code, base, offset: 0, size }
        } else {
            Place { space: Space::Data, base: Base::Register(register(base)), offset, size }
        };
        self.push(match access {
            Transfer::Load => Effect::Load { to: register(value), from: place },
            Transfer::Store => Effect::Store { from: self.read(value), to: place },
        });
    }

    /// Loads or stores a list of registers, upwards from the base or downwards to it.
    pub fn multiple(
        &mut self,
        access: Transfer,
        base: u32,
        list: u32,
        is_down: bool,
        updates: bool,
    ) {
        let size = 4 * list.count_ones() as i32;
        let mut offset = if is_down { -size } else { 0 };
        // What a function saves for its caller is of no interest, and would only cost time.
        let saved = if base == SP && updates { list & !0xF } else { list & 1 << PC };
        self.copy(SCRATCH, self.read(base));
        if updates {
            self.add_number(base, base, if is_down { -size } else { size });
        }
        for listed in Registers(list.into()).iter() {
            if saved >> listed.0 & 1 == 0 {
                self.access(access, listed.0.into(), SCRATCH, offset, 4);
            }
            offset += 4;
        }
        if access == Transfer::Load && saved != 0 {
            self.push(Effect::Clobber(Registers(saved.into())));
        }
        if access == Transfer::Load && list >> PC & 1 == 1 {
            self.flow = Flow::Return;
            self.is_unusual |= base != SP;
        }
    }
}
