//! Recognises gcc's switch tables, and the prologue and epilogue that its functions can share.

use yaxpeax_avr::Opcode;

use super::decode::{AvrInstruction, word_at};
use super::effects::move_stack_pointer;
use super::{STACK_POINTER, X, Y, Z};
use crate::memory::{Address, AddressRange, Memory};
use crate::program::cpu::{Dispatch, Effect, Flow, Operand, Register, Registers};

const MOST_CASES: usize = 512;
/// The shared prologue saves this many registers at most.
const MOST_SAVED: usize = 18;
/// `in r28, SPL`
const READ_STACK_POINTER: u16 = 0xB7CD;
/// `add r28, r30`
const RELEASE_FRAME: u16 = 0x0FCE;

pub fn find(memory: &Memory, path: &[Address], flow: Flow) -> Option<Dispatch> {
    let before =
        || path.iter().rev().skip(1).filter_map(|&at| AvrInstruction::at(memory, at)).collect();
    match flow {
        Flow::IndirectJump => table_of_jumps(memory, &Path(before())),
        Flow::Jump(_) if AvrInstruction::at(memory, *path.last()?)?.reserves_stack() => None,
        Flow::Jump(helper) => {
            if let Some(unit) = table_jump_unit(memory, helper) {
                table_of_addresses(memory, &Path(before()), unit)
            } else if let Some(saved) = run_before(memory, helper, Opcode::PUSH, READ_STACK_POINTER)
            {
                shared_prologue(&Path(before()), saved)
            } else {
                run_before(memory, helper, Opcode::LDD, RELEASE_FRAME).map(|_| shared_epilogue())
            }
        }
        _ => None,
    }
}

/// The instructions before a jump, the latest first.
struct Path(Vec<AvrInstruction>);

impl Path {
    /// Returns the constant that the last few instructions put in a pair of registers, or subtract.
    fn pair(&self, low: (Opcode, u8), high_opcode: Opcode) -> Option<u16> {
        let find = |opcode, register| {
            self.0.iter().take(6).find_map(|decoded| decoded.immediate(opcode, register))
        };
        Some(u16::from_le_bytes([find(low.0, low.1)?, find(high_opcode, low.1 + 1)?]))
    }

    fn table(&self) -> Option<u32> {
        Some(self.pair((Opcode::SUBI, Z), Opcode::SBCI)?.wrapping_neg().into())
    }

    /// Returns the bound that the index was last compared with.
    fn cases(&self) -> Option<usize> {
        let compare = self.0.iter().take(14).find(|decoded| decoded.opcode == Opcode::CPI)?;
        compare.immediate(Opcode::CPI, compare.register(0)?).map(usize::from).filter(|&n| n > 0)
    }
}

/// If `helper` is `__tablejump2__` or `__tablejump__`, returns the unit in which Z counts.
fn table_jump_unit(memory: &Memory, helper: Address) -> Option<u32> {
    const DOUBLE_Z: u16 = 0x0FEE;
    const STARTS_OF_READ: [u16; 4] = [0x9005, 0x9007, 0x95C8, 0x95D8];
    let first = word_at(memory.bytes_from(helper), 0)?;
    if first != DOUBLE_Z && !STARTS_OF_READ.contains(&first) {
        return None;
    }
    let end = AvrInstruction::sequence(memory, helper).take(12).find(|it| it.flow != Flow::Next)?;
    let reads = |it: AvrInstruction| matches!(it.opcode, Opcode::LPM | Opcode::ELPM);
    let mut body =
        AvrInstruction::sequence(memory, helper).take_while(|it| it.address < end.address);
    let is_helper = end.flow == Flow::IndirectJump && body.any(reads);
    is_helper.then_some(if first == DOUBLE_Z { 2 } else { 1 })
}

fn table_of_addresses(memory: &Memory, path: &Path, unit: u32) -> Option<Dispatch> {
    let table = Address(path.table()? * unit);
    let words = memory.bytes_from(table).as_chunks::<2>().0.iter().take(path.cases()?);
    let targets: Vec<_> =
        words.map(|&word| Address(u32::from(u16::from_le_bytes(word)) * 2)).collect();
    let data = AddressRange::sized(table, targets.len() * 2)?;
    let changed = Registers::span(Z, Z + 1).union(Registers::one(Register(0)));
    let effects = vec![Effect::Clobber(changed)];
    Some(Dispatch { data: Some(data), targets, effects, returns: false })
}

/// On a chip without `jmp`, `ijmp` goes into a row of `rjmp` instructions.
fn table_of_jumps(memory: &Memory, path: &Path) -> Option<Dispatch> {
    let entries = AvrInstruction::sequence(memory, Address(path.table()? * 2));
    let entries = entries.take(path.cases().unwrap_or(MOST_CASES));
    let jumps = entries.take_while(|entry| entry.opcode == Opcode::RJMP);
    let targets: Vec<_> = jumps.map(|jump| jump.address).collect();
    if targets.is_empty() {
        return None;
    }
    Some(Dispatch { data: None, targets, effects: Vec::new(), returns: false })
}

/// Counts the instructions with `opcode` at `start`, if the word `end` follows them.
fn run_before(memory: &Memory, start: Address, opcode: Opcode, end: u16) -> Option<usize> {
    let sequence = AvrInstruction::sequence(memory, start).take(MOST_SAVED);
    let count = sequence.take_while(|decoded| decoded.opcode == opcode).count();
    (word_at(memory.bytes_from(start), count)? == end).then_some(count)
}

/// `__prologue_saves__` pushes registers, makes a frame of X bytes at Y, and jumps to Z.
fn shared_prologue(path: &Path, saved: usize) -> Option<Dispatch> {
    let frame = path.pair((Opcode::LDI, X), Opcode::LDI)?;
    let body = path.pair((Opcode::LDI, Z), Opcode::LDI)?;
    let from = Operand::Register(STACK_POINTER);
    let effects = vec![
        move_stack_pointer(-(saved as i32) - i32::from(frame)),
        Effect::Copy { to: Register(Y), from },
        Effect::Copy { to: Register(Y + 1), from },
    ];
    let targets = vec![Address(u32::from(body) * 2)];
    Some(Dispatch { data: None, targets, effects, returns: false })
}

fn shared_epilogue() -> Dispatch {
    Dispatch { data: None, targets: Vec::new(), effects: Vec::new(), returns: true }
}
