//! Finds the table behind an indirect jump.
//!
//! In the `medlow` code model an entry is an address. In `medany` it is a distance from the table.

use super::FACTS;
use super::operation::{Condition, Operation, RA, RiscvInstruction, SP, ZERO};
use crate::memory::{Address, AddressRange, Memory};
use crate::program::cpu::{Dispatch, Register};

const MOST_CASES: u32 = 1024;
/// A function is taken to be no larger than this. It bounds the distance from a jump to its cases.
const LARGEST_FUNCTION: u32 = 0x6000;
/// A constant that a loop keeps in a register is looked for this far before the switch.
const FARTHEST_LOOP_START: usize = 0x800;

/// The instructions that ran before a jump. A position is an index among them.
struct CodeBeforeJump<'a> {
    memory: &'a Memory,
    steps: Vec<RiscvInstruction>,
    link_offset: u32,
}

pub fn dispatch(memory: &Memory, path: &[Address], link_offset: u32) -> Option<Dispatch> {
    let steps =
        path.iter().map(|&address| RiscvInstruction::at(address, memory.bytes_from(address)));
    let path = CodeBeforeJump { memory, steps: steps.collect::<Option<_>>()?, link_offset };
    let (jump, end) = (path.steps.last()?, path.steps.len() - 1);
    let Operation::JumpRegister { base, offset: 0, .. } = jump.operation else { return None };
    let (load, is_relative) = path.load_of_entry(base, end)?;
    let (table, scaling) = path.table_of(load)?;
    let limit = match path.number_of_cases(scaling) {
        Some(count) => count.min(MOST_CASES),
        // Distances in the table after this one would read as plausible cases.
        None if is_relative => return None,
        None => MOST_CASES,
    };
    let origin = if is_relative { table.0 } else { link_offset.wrapping_neg() };
    let is_case = |target: &Address| {
        target.0.is_multiple_of(2)
            && target.0.abs_diff(jump.address.0) < LARGEST_FUNCTION
            && target.0 != origin
            && RiscvInstruction::at(*target, memory.bytes_from(*target)).is_some()
    };
    let entries = memory.bytes_from(table).as_chunks::<4>().0.iter().take(limit as usize);
    let targets: Vec<Address> = entries
        .map(|&entry| Address(origin.wrapping_add(u32::from_le_bytes(entry))))
        .take_while(is_case)
        .collect();
    let data = AddressRange::sized(table, targets.len() * 4)?;
    Some(Dispatch { data: Some(data), targets, ..Dispatch::default() })
}

impl CodeBeforeJump<'_> {
    /// Returns the position and the operation that last gave `register` a value before `position`,
    /// or else the register that held that value when the path began.
    fn source(&self, register: Register, position: usize) -> Result<(usize, Operation), Register> {
        let mut register = register;
        for (index, step) in self.steps[..position].iter().enumerate().rev() {
            let written = step.operation.destination();
            let is_lost_in_call = written == RA
                && matches!(
                    step.operation,
                    Operation::Jump { .. } | Operation::JumpRegister { .. }
                )
                && !FACTS.preserved.contains(register);
            if register == ZERO || (written != register && !is_lost_in_call) {
                continue;
            }
            match step.operation {
                Operation::Add { left: ZERO, right: from, .. }
                | Operation::AddImmediate { from, value: 0, .. } => register = from,
                operation => return Ok((index, operation)),
            }
        }
        Err(register)
    }

    fn constant(&self, register: Register, position: usize) -> Option<u32> {
        match self.source(register, position) {
            Err(ZERO) => Some(0),
            Err(register) => self.set_earlier(register),
            Ok((_, Operation::Upper { value, is_relative, .. })) => {
                Some(self.in_image(value, is_relative))
            }
            Ok((index, Operation::AddImmediate { from, value, .. })) => {
                Some(self.constant(from, index)?.wrapping_add_signed(value))
            }
            Ok(_) => None,
        }
    }

    /// Returns the high half of a table's address as the image has it.
    fn in_image(&self, value: u32, is_relative: bool) -> u32 {
        if is_relative { value } else { value.wrapping_sub(self.link_offset) }
    }

    /// Finds a constant that was set before a loop, out of the path's sight, in the code above.
    fn set_earlier(&self, register: Register) -> Option<u32> {
        let end = self.steps[0].address;
        let region = self.memory.region_at(end)?;
        let reach = end.since(region.first()).min(FARTHEST_LOOP_START) & !1;
        let at = |address| RiscvInstruction::at(address, self.memory.bytes_from(address));
        let mut values = [None; 32];
        values[usize::from(ZERO.0)] = Some(0_u32);
        // Decoding may start inside an instruction, but falls into step within a few of them.
        let mut address = Address(end.0 - reach as u32);
        while address < end {
            let Some(step) = at(address) else {
                address = address.plus(2);
                continue;
            };
            address = address.plus(step.size.into());
            let value = match step.operation {
                Operation::Upper { value, is_relative, .. } => {
                    Some(self.in_image(value, is_relative))
                }
                Operation::AddImmediate { from, value, .. } => {
                    values[usize::from(from.0)].map(|base| base.wrapping_add_signed(value))
                }
                // This may be an epilogue that stands between the constant and the loop.
                Operation::Load { base: SP, .. } => continue,
                _ => None,
            };
            if step.operation.destination() != ZERO {
                values[usize::from(step.operation.destination().0)] = value;
            }
        }
        values[usize::from(register.0)]
    }

    /// Returns the position of the load that gives the jump its target, and whether the table's
    /// address is added to what it loads.
    fn load_of_entry(&self, register: Register, position: usize) -> Option<(usize, bool)> {
        let load = |register, position| match self.source(register, position) {
            Ok((index, Operation::Load { size: 4, .. })) if self.sum_of(index).is_some() => {
                Some(index)
            }
            _ => None,
        };
        match self.source(register, position).ok()? {
            (index, Operation::Add { left, right, shift: 0, .. }) => {
                Some((load(left, index).or_else(|| load(right, index))?, true))
            }
            _ => Some((load(register, position)?, false)),
        }
    }

    /// Returns the position and the operation of the addition that gives a load its address.
    fn sum_of(&self, load: usize) -> Option<(usize, Operation)> {
        let Operation::Load { base, .. } = self.steps[load].operation else { return None };
        self.source(base, load).ok().filter(|(_, sum)| matches!(sum, Operation::Add { .. }))
    }

    /// Returns the address of the table that a load reads, and the position of the instruction
    /// that multiplies the index by four.
    fn table_of(&self, load: usize) -> Option<(Address, usize)> {
        let Operation::Load { offset, .. } = self.steps[load].operation else { return None };
        let (sum, Operation::Add { left, right, shift, .. }) = self.sum_of(load)? else {
            return None;
        };
        let scaling = |register| match self.source(register, sum) {
            // A shift to the right follows one to the left where the index is narrower than a word.
            Ok((index, Operation::ShiftLeft { .. } | Operation::Compute { .. })) => Some(index),
            _ => None,
        };
        let (table, scaling) = match (shift, scaling(left)) {
            (2, _) => (right, sum),
            (_, Some(index)) => (right, index),
            _ => (left, scaling(right)?),
        };
        Some((Address(self.constant(table, sum)?.wrapping_add_signed(offset)), scaling))
    }

    /// Returns the limit that the last range check or mask puts on the index.
    fn number_of_cases(&self, scaling: usize) -> Option<u32> {
        let index = match self.steps[scaling].operation {
            Operation::ShiftLeft { from, .. } | Operation::Add { left: from, .. } => Some(from),
            _ => None,
        };
        let mask = match index.map(|index| self.source(index, scaling)) {
            Some(Ok((position, Operation::AndImmediate { value: value @ 0.., .. }))) => {
                Some((position, value as u32 + 1))
            }
            _ => None,
        };
        let is_unsigned_branch = |step: &RiscvInstruction| matches!(step.operation, Operation::Branch { condition, .. } if condition != Condition::Other);
        let branch = self.steps.iter().rposition(is_unsigned_branch);
        let check = branch.and_then(|position| Some((position, self.range_check(position)?)));
        match (check, mask) {
            // A mask of FF after the check only widens a byte.
            (Some((checked, _)), Some((masked, count))) if masked > checked && count < 256 => {
                Some(count)
            }
            _ => check.or(mask).map(|(_, count)| count),
        }
    }

    /// Returns how many values get past the branch at `position`, if it is a range check.
    fn range_check(&self, position: usize) -> Option<u32> {
        let step = self.steps[position];
        let Operation::Branch { condition, left, right, .. } = step.operation else { return None };
        let is_taken = self.steps[position + 1].address != step.next();
        match (condition, is_taken) {
            (Condition::Below, true) | (Condition::NotBelow, false) => self.bound(right, position),
            (Condition::Below, false) | (Condition::NotBelow, true) => {
                Some(self.bound(left, position)? + 1)
            }
            (Condition::Other, _) => None,
        }
    }

    fn bound(&self, register: Register, position: usize) -> Option<u32> {
        self.constant(register, position).filter(|bound| (1..=MOST_CASES).contains(bound))
    }
}
