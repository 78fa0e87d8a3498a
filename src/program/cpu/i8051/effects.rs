//! What each 8051 instruction does to values. The register bank is taken to be bank 0.

use super::table::{self, Argument, Mcs51Instruction, Mnemonic};
use super::{A, B, DPH, DPL, STACK_POINTER, TEMPORARY};
use crate::memory::Address;
use crate::program::cpu::{Base, Effect, Field, Operand, Part, Place, Register, Registers, Space};

/// Internal RAM is placed after the external data, so that the two share [`Space::Data`].
const INTERNAL_RAM: u32 = 0x1_0000;

pub const DPTR: Base = Base::Pair { low: DPL, high: DPH };

pub fn append(decoded: &Mcs51Instruction, effects: &mut Vec<Effect>) {
    let [first, second, _] = decoded.arguments;
    let mut lowering = Lowering { decoded, effects };
    let one = Operand::Number(1);
    match (decoded.mnemonic, first, second) {
        (_, Argument::Carry | Argument::Bit(_), _) => {}
        (Mnemonic::Mov, Argument::Dptr, Argument::Word(word)) => {
            let [high, low] = word.to_be_bytes();
            lowering.push(Effect::Copy { to: DPL, from: lowering.field(low, 2) });
            lowering.push(Effect::Copy { to: DPH, from: lowering.field(high, 1) });
        }
        (Mnemonic::Inc, Argument::Dptr, _) => lowering.add_to_dptr(one, [DPL, DPH]),
        (Mnemonic::Movc, _, Argument::AtAPlusDptr) => {
            let [low, high] = TEMPORARY;
            lowering.add_to_dptr(Operand::Register(A), TEMPORARY);
            lowering
                .push(Effect::Load { to: A, from: byte(Space::Code, Base::Pair { low, high }) });
        }
        (Mnemonic::Movx, _, Argument::AtDptr) => {
            lowering.push(Effect::Load { to: A, from: byte(Space::Data, DPTR) });
        }
        (Mnemonic::Movx, Argument::AtDptr, _) => {
            let from = Operand::Register(A);
            lowering.push(Effect::Store { from, to: byte(Space::Data, DPTR) });
        }
        (Mnemonic::Movc | Mnemonic::Movx | Mnemonic::Xchd, Argument::A, _) => {
            lowering.push(Effect::Clobber(Registers::one(A)));
        }
        (Mnemonic::Mov | Mnemonic::Movx, _, _) => {
            let from = lowering.read(second, 0);
            lowering.write(first, from);
        }
        (Mnemonic::Clr, _, _) => lowering.write(first, Operand::Number(0)),
        (Mnemonic::Xch, _, _) => {
            let from = lowering.read(second, 0);
            lowering.push(Effect::Copy { to: TEMPORARY[1], from });
            lowering.write(second, Operand::Register(A));
            lowering.write(first, Operand::Register(TEMPORARY[1]));
        }
        (Mnemonic::Push, _, _) => {
            let from = lowering.read(first, 0);
            lowering.move_stack_pointer(1);
            lowering.push(Effect::Store { from, to: stack_top() });
        }
        (Mnemonic::Pop, _, _) => {
            lowering.push(Effect::Load { to: TEMPORARY[0], from: stack_top() });
            lowering.move_stack_pointer(-1);
            lowering.write(first, Operand::Register(TEMPORARY[0]));
        }
        (Mnemonic::Jmp, _, _) => lowering.push(Effect::Execute(DPL)),
        _ => lowering.arithmetic(),
    }
}

struct Lowering<'a> {
    decoded: &'a Mcs51Instruction,
    effects: &'a mut Vec<Effect>,
}

impl Lowering<'_> {
    fn push(&mut self, effect: Effect) {
        self.effects.push(effect);
    }

    fn arithmetic(&mut self) {
        use Mnemonic::*;
        let [first, second, _] = self.decoded.arguments;
        let accumulator = Operand::Register(A);
        let one = Operand::Number(1);
        match self.decoded.mnemonic {
            Inc => self.update(first, |to, left| Effect::Add { to, left, right: one }),
            Dec | Djnz => self.update(first, |to, left| Effect::Subtract { to, left, right: one }),
            Add => {
                let right = self.read(second, 1);
                self.push(Effect::Add { to: A, left: accumulator, right });
            }
            Addc => {
                let right = self.read(second, 1);
                self.push(Effect::AddCarry { to: A, left: accumulator, right });
            }
            Jz | Jnz => self.push(Effect::Compare { left: accumulator, right: Operand::Number(0) }),
            Cjne | Subb => {
                let (left, right) = (self.read(first, 0), self.read(second, 1));
                self.push(Effect::Compare { left, right });
                // `subb` is the only way to compare for order, and its result is seldom an address.
                if self.decoded.mnemonic == Subb {
                    self.push(Effect::Compute { to: A, left, right });
                }
            }
            Anl | Orl | Xrl | Cpl | Da | Swap | Rl | Rlc | Rr | Rrc => {
                let right = self.read(second, 1);
                self.update(first, |to, left| Effect::Compute { to, left, right });
            }
            Mul | Div => {
                let (left, right) = (accumulator, Operand::Register(B));
                self.push(match self.decoded.mnemonic {
                    Mul => Effect::Multiply { to: A, left, right },
                    _ => Effect::Compute { to: A, left, right },
                });
                self.push(Effect::Clobber(Registers::one(B)));
            }
            _ => {}
        }
    }

    /// Returns the constant at this offset in the instruction.
    fn field(&self, value: u8, offset: u8) -> Operand {
        let field = Field { at: self.decoded.address, part: Part::Low, form: offset };
        Operand::Field(value.into(), field)
    }

    /// Returns an argument's value. A byte of memory is loaded into the temporary with this index.
    fn read(&mut self, argument: Argument, temporary: usize) -> Operand {
        if let Some(register) = register_of(argument) {
            return Operand::Register(register);
        }
        if let Some(from) = place_of(argument) {
            self.push(Effect::Load { to: TEMPORARY[temporary], from });
            return Operand::Register(TEMPORARY[temporary]);
        }
        let follows_address = matches!(self.decoded.arguments[0], Argument::Direct(_));
        match argument {
            Argument::Byte(value) => self.field(value, if follows_address { 2 } else { 1 }),
            _ => Operand::Number(0),
        }
    }

    fn write(&mut self, argument: Argument, from: Operand) {
        if let Some(to) = register_of(argument) {
            self.push(Effect::Copy { to, from });
        } else if let Some(to) = place_of(argument) {
            self.push(Effect::Store { from, to });
        }
    }

    /// Replaces an argument's value with the result of `operation`.
    fn update(&mut self, argument: Argument, operation: impl Fn(Register, Operand) -> Effect) {
        let old = self.read(argument, 0);
        let Operand::Register(register) = old else { return };
        self.push(operation(register, old));
        if register == TEMPORARY[0] {
            self.write(argument, old);
        }
    }

    fn add_to_dptr(&mut self, right: Operand, [low, high]: [Register; 2]) {
        self.push(Effect::Add { to: low, left: Operand::Register(DPL), right });
        let zero = Operand::Number(0);
        self.push(Effect::AddCarry { to: high, left: Operand::Register(DPH), right: zero });
    }

    fn move_stack_pointer(&mut self, by: i32) {
        let left = Operand::Register(STACK_POINTER);
        self.push(Effect::Add { to: STACK_POINTER, left, right: Operand::Number(by as u32) });
    }
}

pub fn register_of(argument: Argument) -> Option<Register> {
    match argument {
        Argument::A | Argument::Direct(table::ACC) => Some(A),
        Argument::R(number) | Argument::Direct(number @ 0..8) => Some(Register(number)),
        Argument::Direct(table::B) => Some(B),
        Argument::Direct(table::DPL) => Some(DPL),
        Argument::Direct(table::DPH) => Some(DPH),
        Argument::Direct(table::SP) => Some(STACK_POINTER),
        _ => None,
    }
}

fn place_of(argument: Argument) -> Option<Place> {
    let base = match argument {
        Argument::Direct(address) => Base::Absolute(Address(INTERNAL_RAM + u32::from(address))),
        Argument::AtR(number) => Base::Register(Register(number)),
        _ => return None,
    };
    Some(byte(Space::Data, base))
}

fn stack_top() -> Place {
    byte(Space::Data, Base::Register(STACK_POINTER))
}

pub fn byte(space: Space, base: Base) -> Place {
    Place { space, base, offset: 0, size: 1 }
}
