//! Recognises the shared prologues and epilogues of `-msave-restore`, with which C libraries are
//! built. A function calls `__riscv_save_N` through t0, and leaves by a jump to `__riscv_restore_N`.

use super::operation::{Operation, RA, RiscvInstruction, S0, SP, T0, T1, ZERO};
use crate::memory::{Address, Memory};
use crate::program::cpu::{Dispatch, Effect, Operand, Register, Registers};

const S1: Register = Register(9);
const LONGEST_ROUTINE: usize = 24;

/// Describes the call or jump at `address`, if it goes to one of the routines.
pub fn dispatch(memory: &Memory, address: Address) -> Option<Dispatch> {
    let decoded = RiscvInstruction::at(address, memory.bytes_from(address))?;
    match decoded.operation {
        Operation::Jump { link: T0, target } => {
            let change = Operand::Number(stack_change(memory, target)? as u32);
            let effects = vec![
                Effect::Add { to: SP, left: Operand::Register(SP), right: change },
                Effect::Clobber(Registers::span(T0.0, T1.0)),
            ];
            Some(Dispatch { targets: vec![decoded.next()], effects, ..Dispatch::default() })
        }
        Operation::Jump { link: ZERO, target } if restores(memory, target) => {
            Some(Dispatch { returns: true, ..Dispatch::default() })
        }
        _ => None,
    }
}

/// Yields the operations from `first` on, and goes where a jump leads.
fn operations(memory: &Memory, first: Address) -> impl Iterator<Item = Operation> {
    let at = |address| RiscvInstruction::at(address, memory.bytes_from(address));
    let steps = std::iter::successors(at(first), move |step| match step.operation {
        Operation::Jump { target, .. } => at(target),
        _ => at(step.next()),
    });
    steps.take(LONGEST_ROUTINE).map(|step| step.operation)
}

/// Returns what the routine at `first` adds to the stack pointer, if it only saves registers.
fn stack_change(memory: &Memory, first: Address) -> Option<i32> {
    let (mut change, mut t1) = (0, 0);
    for operation in operations(memory, first) {
        match operation {
            Operation::AddImmediate { to: SP, from: SP, value } => change += value,
            Operation::AddImmediate { to: T1, from: ZERO, value } => t1 = value,
            Operation::Subtract { to: SP, left: SP, right: T1 } => change -= t1,
            Operation::Store { base: SP, .. } | Operation::Jump { link: ZERO, .. } => {}
            Operation::JumpRegister { link: ZERO, base: T0, .. } => return Some(change),
            _ => break,
        }
    }
    None
}

/// Tells whether the routine at `first` only restores registers. It loads the return address last,
/// which a function's own epilogue does first.
fn restores(memory: &Memory, first: Address) -> bool {
    let mut last_loads = [ZERO; 3];
    for operation in operations(memory, first) {
        match operation {
            Operation::Load { to: Some(to), base: SP, offset: ..16, .. } => {
                last_loads = [last_loads[1], last_loads[2], to];
            }
            Operation::AddImmediate { to: SP, from: SP, .. } => {}
            Operation::JumpRegister { link: ZERO, base: RA, .. } => {
                return last_loads == [S1, S0, RA];
            }
            _ => break,
        }
    }
    false
}
