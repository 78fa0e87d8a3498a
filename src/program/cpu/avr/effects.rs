//! What each AVR instruction does to values.

use yaxpeax_avr::{self as avr, IndexRegisterModifier, Opcode};

use super::decode::AvrInstruction;
use super::{NEGATED, PLAIN, RETURN_ADDRESS_SIZE, SCRATCH, STACK_POINTER, Z};
use crate::memory::Address;
use crate::program::cpu::{Base, Effect, Field, Operand, Part, Place, Register, Registers, Space};

/// The I/O addresses of the stack pointer's two bytes.
const SPL: u32 = 0x3D;
const SPH: u32 = 0x3E;

const STACK_TOP: Place =
    Place { space: Space::Data, base: Base::Register(STACK_POINTER), offset: 0, size: 1 };

pub fn append(decoded: &AvrInstruction, effects: &mut Vec<Effect>) {
    let first = decoded.register(0).unwrap_or(0);
    let second = decoded.register(1).unwrap_or(0);
    let to = Register(first);
    let left = register(first);
    let right = match decoded.operands[1] {
        avr::Operand::Register(_) => register(second),
        avr::Operand::ImmediateU8(value) => immediate(decoded, value),
        _ => Operand::Number(0),
    };
    let effect = match decoded.opcode {
        Opcode::LDI | Opcode::MOV => Effect::Copy { to, from: right },
        Opcode::MOVW => {
            effects.push(Effect::Copy { to, from: right });
            Effect::Copy { to: Register(first + 1), from: register(second + 1) }
        }
        Opcode::EOR | Opcode::SUB if left == right => Effect::Copy { to, from: Operand::Number(0) },
        Opcode::AND | Opcode::OR if left == right => {
            Effect::Compare { left, right: Operand::Number(0) }
        }
        Opcode::ADD => Effect::Add { to, left, right },
        Opcode::ADC => Effect::AddCarry { to, left, right },
        Opcode::SUB | Opcode::SUBI => Effect::Subtract { to, left, right },
        Opcode::SBC | Opcode::SBCI => Effect::SubtractCarry { to, left, right },
        Opcode::INC => Effect::Add { to, left, right: Operand::Number(1) },
        Opcode::DEC => Effect::Subtract { to, left, right: Operand::Number(1) },
        Opcode::ADIW | Opcode::SBIW => {
            let amount = i32::from(decoded.immediate(decoded.opcode, first).unwrap_or(0));
            let is_added = decoded.opcode == Opcode::ADIW;
            return add_to_pair(first, if is_added { amount } else { -amount }, effects);
        }
        Opcode::CP | Opcode::CPC | Opcode::CPI | Opcode::CPSE => Effect::Compare { left, right },
        Opcode::AND | Opcode::ANDI | Opcode::OR | Opcode::ORI | Opcode::EOR => {
            Effect::Compute { to, left, right }
        }
        Opcode::COM | Opcode::NEG | Opcode::SWAP | Opcode::BLD => {
            Effect::Compute { to, left, right }
        }
        Opcode::ASR | Opcode::LSR | Opcode::ROR => Effect::Compute { to, left, right },
        Opcode::MUL
        | Opcode::MULS
        | Opcode::MULSU
        | Opcode::FMUL
        | Opcode::FMULS
        | Opcode::FMULSU => {
            effects.push(Effect::Multiply { to: Register(0), left, right });
            Effect::Clobber(Registers::one(Register(1)))
        }
        Opcode::ICALL | Opcode::EICALL | Opcode::IJMP | Opcode::EIJMP => {
            Effect::Execute(Register(Z))
        }
        Opcode::RCALL if decoded.reserves_stack() => Effect::Subtract {
            to: STACK_POINTER,
            left: Operand::Register(STACK_POINTER),
            right: Operand::Register(RETURN_ADDRESS_SIZE),
        },
        _ => return append_transfer(decoded, effects),
    };
    effects.push(effect);
}

/// Appends the effects of an instruction that moves a byte to or from memory or a port.
fn append_transfer(decoded: &AvrInstruction, effects: &mut Vec<Effect>) {
    let to = Register(decoded.register(0).unwrap_or(0));
    let from = register(decoded.register(1).unwrap_or(0));
    match (decoded.opcode, decoded.operands) {
        (Opcode::PUSH, _) => {
            effects.push(Effect::Store { from: Operand::Register(to), to: STACK_TOP });
            effects.push(move_stack_pointer(-1));
        }
        (Opcode::POP, _) => {
            effects.push(move_stack_pointer(1));
            effects.push(Effect::Load { to, from: STACK_TOP });
        }
        (Opcode::IN, [_, avr::Operand::AddrAbsolute(SPL | SPH)]) => {
            effects.push(Effect::Copy { to, from: Operand::Register(STACK_POINTER) });
        }
        (Opcode::IN, _) => effects.push(Effect::Clobber(Registers::one(to))),
        (Opcode::OUT, [avr::Operand::AddrAbsolute(SPL), _]) => {
            effects.push(Effect::Copy { to: STACK_POINTER, from });
        }
        (Opcode::LDS, [_, avr::Operand::AddrAbsolute(address)]) => {
            effects.push(Effect::Load { to, from: variable(address) });
        }
        (Opcode::STS, [avr::Operand::AddrAbsolute(address), _]) => {
            effects.push(Effect::Store { from, to: variable(address) });
        }
        (Opcode::LD | Opcode::LDD, _) => {
            through_pointer(decoded, 1, Space::Data, effects, |from| Effect::Load { to, from });
        }
        (Opcode::ST | Opcode::STD, _) => {
            through_pointer(decoded, 0, Space::Data, effects, |to| Effect::Store { from, to });
        }
        (Opcode::LPM | Opcode::ELPM, _) => {
            if decoded.opcode == Opcode::ELPM {
                // RAMPZ completes the address. Z alone is not certain to be one, so count it as a
                // number too, which puts a move in doubt.
                effects.push(Effect::Compute {
                    to: SCRATCH,
                    left: register(Z),
                    right: register(Z + 1),
                });
            }
            through_pointer(decoded, 1, Space::Code, effects, |from| Effect::Load { to, from });
        }
        (Opcode::LAC | Opcode::LAS | Opcode::LAT | Opcode::XCH, _) => {
            let changed = Register(decoded.register(1).unwrap_or(0));
            effects.push(Effect::Clobber(Registers::one(changed)));
        }
        (Opcode::DES, _) => effects.push(Effect::Clobber(Registers::span(0, 15))),
        _ => {}
    }
}

/// Appends an access through X, Y or Z, with its increment or decrement.
fn through_pointer(
    decoded: &AvrInstruction,
    operand: usize,
    space: Space,
    effects: &mut Vec<Effect>,
    access: impl Fn(Place) -> Effect,
) {
    // A bare `lpm` has no operands, and reads through Z.
    let low = decoded.register(operand).unwrap_or(Z);
    let base = Base::Pair { low: Register(low), high: Register(low + 1) };
    let place = |offset| Place { space, base, offset, size: 1 };
    let modifier = match decoded.operands[operand] {
        avr::Operand::Register(avr::Register::IndexRegister(_, modifier)) => modifier,
        _ => IndexRegisterModifier::Unchanged,
    };
    match modifier {
        IndexRegisterModifier::Unchanged => effects.push(access(place(0))),
        IndexRegisterModifier::Displacement(offset) => effects.push(access(place(offset.into()))),
        IndexRegisterModifier::PostIncrement => {
            effects.push(access(place(0)));
            add_to_pair(low, 1, effects);
        }
        IndexRegisterModifier::PreDecrement => {
            add_to_pair(low, -1, effects);
            effects.push(access(place(0)));
        }
    }
}

fn register(number: u8) -> Operand {
    Operand::Register(Register(number))
}

fn immediate(decoded: &AvrInstruction, value: u8) -> Operand {
    let form = match decoded.opcode {
        Opcode::LDI | Opcode::CPI => PLAIN,
        Opcode::SUBI | Opcode::SBCI => NEGATED,
        _ => return Operand::Number(value.into()),
    };
    Operand::Field(value.into(), Field { at: decoded.address, part: Part::Low, form })
}

fn variable(address: u32) -> Place {
    Place { space: Space::Data, base: Base::Absolute(Address(address)), offset: 0, size: 1 }
}

pub fn move_stack_pointer(by: i32) -> Effect {
    let left = Operand::Register(STACK_POINTER);
    Effect::Add { to: STACK_POINTER, left, right: Operand::Number(by as u32) }
}

fn add_to_pair(low: u8, amount: i32, effects: &mut Vec<Effect>) {
    let right = Operand::Number(amount.unsigned_abs());
    let zero = Operand::Number(0);
    let (to, left) = (Register(low), register(low));
    let (high, left_high) = (Register(low + 1), register(low + 1));
    effects.extend(match amount {
        // `sbiw r24, 0` tests a pointer for null.
        0 => [Effect::Compare { left, right }, Effect::Compare { left: left_high, right }],
        1.. => [
            Effect::Add { to, left, right },
            Effect::AddCarry { to: high, left: left_high, right: zero },
        ],
        _ => [
            Effect::Subtract { to, left, right },
            Effect::SubtractCarry { to: high, left: left_high, right: zero },
        ],
    });
}
