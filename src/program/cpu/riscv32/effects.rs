//! Turns an operation into the flow and the effects that the tracer follows.

use super::operation::{GP, Operation, RA, RiscvInstruction, SP, T0, T1, ZERO};
use super::rewrite::RiscvForm;
use crate::memory::Address;
use crate::program::cpu::{
    Base, Effect, Flow, Instruction, Operand, Part, Place, Register, Registers, Space,
};

/// Holds the address of a load or a store, and the shifted operand of `sh2add`.
const TEMPORARY: Register = Register(32);
/// Takes a value that is loaded into a floating-point register, or into `zero`.
const DISCARDED: Register = Register(33);

/// `following` holds the bytes after the instruction.
pub fn lower(
    decoded: RiscvInstruction,
    following: &[u8],
    effects: &mut Vec<Effect>,
) -> Instruction {
    let flow = match far_transfer(decoded, following) {
        Some(flow) => flow,
        None => {
            push_effects(decoded, effects);
            flow(decoded.operation)
        }
    };
    Instruction { is_unusual: is_unusual(decoded), ..Instruction::new(decoded.size, flow) }
}

/// Recognises either half of `call` and `tail`, which are `auipc` and `jalr` unless the linker
/// shortens them. The `jalr` cannot see the `auipc` before it, so the `auipc` makes the transfer,
/// and the `jalr` does nothing. A `jalr` with no offset might be a true indirect call, and stays one.
fn far_transfer(decoded: RiscvInstruction, following: &[u8]) -> Option<Flow> {
    let is_second_half = |base: Register, offset: i32| offset != 0 && [RA, T0, T1].contains(&base);
    match decoded.operation {
        Operation::Upper { to: to @ (RA | T0 | T1), value, .. } => {
            let next = RiscvInstruction::at(decoded.next(), following)?;
            let Operation::JumpRegister { link, base, offset } = next.operation else {
                return None;
            };
            if base != to || !is_second_half(base, offset) {
                return None;
            }
            let target = Address(value.wrapping_add_signed(offset));
            Some(if link == ZERO { Flow::Branch(target) } else { Flow::Call(target) })
        }
        Operation::JumpRegister { link, base, offset } if is_second_half(base, offset) => {
            Some(if link == ZERO { Flow::Stop } else { Flow::Next })
        }
        _ => None,
    }
}

fn flow(operation: Operation) -> Flow {
    match operation {
        Operation::Branch { target, .. } => Flow::Branch(target),
        Operation::Jump { link: ZERO, target } => Flow::Jump(target),
        Operation::Jump { target, .. } => Flow::Call(target),
        // The routines that save registers for -msave-restore are called through t0.
        Operation::JumpRegister { link: ZERO, base: RA | T0, .. } => Flow::Return,
        Operation::JumpRegister { link: ZERO, .. } => Flow::IndirectJump,
        Operation::JumpRegister { .. } => Flow::IndirectCall,
        Operation::ReturnFromTrap => Flow::Return,
        Operation::Trap => Flow::Stop,
        _ => Flow::Next,
    }
}

fn is_unusual(decoded: RiscvInstruction) -> bool {
    match decoded.operation {
        Operation::Other { is_unusual, .. } => is_unusual,
        Operation::Trap => true,
        // Microcontrollers with double precision are rare.
        Operation::Load { size: 8, .. } | Operation::Store { size: 8, .. } => true,
        Operation::Jump { link, .. } | Operation::JumpRegister { link, .. } => {
            ![ZERO, RA, T0].contains(&link)
        }
        Operation::AddImmediate { to: ZERO, from: ZERO, value: 0 }
        | Operation::Load { to: None, .. }
        | Operation::Store { .. }
        | Operation::Atomic { .. }
        | Operation::Branch { .. }
        | Operation::ReturnFromTrap => false,
        // Compilers do not throw a result away, and leave gp and tp alone.
        operation => matches!(operation.destination().0, 0 | 3 | 4),
    }
}

fn operand(register: Register) -> Operand {
    if register == ZERO { Operand::Number(0) } else { Operand::Register(register) }
}

/// Tells whether an offset from `base` in this instruction can be the low half of an address. The
/// assembler never compresses an instruction that the linker has to fill in.
fn may_be_low_half(decoded: RiscvInstruction, base: Register) -> bool {
    !decoded.is_compressed() && base != SP && base != GP
}

/// Returns the effect that leaves `base + offset` in `to`.
fn add_offset(
    decoded: RiscvInstruction,
    to: Register,
    base: Register,
    offset: i32,
    form: RiscvForm,
) -> Effect {
    let constant = |part| {
        if may_be_low_half(decoded, base) {
            Operand::Field(offset as u32, form.field(decoded.address, part))
        } else {
            Operand::Number(offset as u32)
        }
    };
    if base == ZERO {
        // The linker drops the lui of an address in the first 2 KiB.
        Effect::Copy { to, from: constant(Part::Whole) }
    } else {
        Effect::Add { to, left: Operand::Register(base), right: constant(Part::Low) }
    }
}

fn place(
    decoded: RiscvInstruction,
    (base, offset, size): (Register, i32, u8),
    form: RiscvForm,
    effects: &mut Vec<Effect>,
) -> Place {
    if !may_be_low_half(decoded, base) {
        return Place { space: Space::Data, base: Base::Register(base), offset, size };
    }
    effects.push(add_offset(decoded, TEMPORARY, base, offset, form));
    Place { space: Space::Data, base: Base::Register(TEMPORARY), offset: 0, size }
}

fn push_effects(decoded: RiscvInstruction, effects: &mut Vec<Effect>) {
    let to = match decoded.operation.destination() {
        ZERO => DISCARDED,
        register => register,
    };
    let clobber = Effect::Clobber(Registers::one(to));
    let effect = match decoded.operation {
        Operation::Upper { value, is_relative, .. } => {
            let form = match (is_relative, decoded.is_compressed()) {
                (true, _) => RiscvForm::Auipc,
                (false, false) => RiscvForm::Lui,
                (false, true) => RiscvForm::CompressedLui,
            };
            Effect::Copy {
                to,
                from: Operand::Field(value, form.field(decoded.address, Part::High)),
            }
        }
        // A `c.li` of 0 may be what the linker has made of a `lui`.
        Operation::AddImmediate { from: ZERO, value: value @ 1.., .. }
            if decoded.is_compressed() =>
        {
            let field = RiscvForm::CompressedImmediate.field(decoded.address, Part::Whole);
            Effect::Copy { to, from: Operand::Field(value as u32, field) }
        }
        Operation::AddImmediate { from, value, .. } => {
            add_offset(decoded, to, from, value, RiscvForm::Immediate)
        }
        Operation::AndImmediate { from, value, .. } => {
            Effect::Compute { to, left: operand(from), right: Operand::Number(value as u32) }
        }
        Operation::ShiftLeft { from: ZERO, .. } => Effect::Copy { to, from: Operand::Number(0) },
        Operation::ShiftLeft { from, bits, .. } => Effect::ShiftLeft { to, from, bits },
        Operation::Add { left: ZERO, right, .. } => Effect::Copy { to, from: operand(right) },
        Operation::Add { left, right, shift: 0, .. } => {
            Effect::Add { to, left: operand(left), right: operand(right) }
        }
        Operation::Add { left, right, shift, .. } => {
            effects.push(Effect::ShiftLeft { to: TEMPORARY, from: left, bits: shift });
            Effect::Add { to, left: operand(TEMPORARY), right: operand(right) }
        }
        Operation::Subtract { left, right, .. } => {
            Effect::Subtract { to, left: operand(left), right: operand(right) }
        }
        Operation::Multiply { left, right, .. } => {
            Effect::Multiply { to, left: operand(left), right: operand(right) }
        }
        Operation::SetIfLess { left, right, .. } => {
            effects.push(Effect::Compare { left: operand(left), right: operand(right) });
            clobber
        }
        Operation::Compute { left, right, .. } => {
            Effect::Compute { to, left: operand(left), right: operand(right) }
        }
        Operation::Load { base, offset, size, .. } => Effect::Load {
            to,
            from: place(decoded, (base, offset, size), RiscvForm::Immediate, effects),
        },
        Operation::Store { from, base, offset, size } => Effect::Store {
            from: operand(from.unwrap_or(DISCARDED)),
            to: place(decoded, (base, offset, size), RiscvForm::Store, effects),
        },
        Operation::Atomic { base, from, .. } => {
            let place =
                Place { space: Space::Data, base: Base::Register(base), offset: 0, size: 4 };
            effects.push(Effect::Store { from: operand(from), to: place });
            clobber
        }
        Operation::Branch { left, right, .. } => {
            Effect::Compare { left: operand(left), right: operand(right) }
        }
        Operation::JumpRegister { link: ZERO, base: RA | T0, .. } => return,
        Operation::JumpRegister { base, .. } => Effect::Execute(base),
        Operation::Jump { .. } | Operation::ReturnFromTrap | Operation::Trap => return,
        Operation::Other { .. } => clobber,
    };
    effects.push(effect);
}
