//! Moves code to make room below 64 KiB, which is as far as `lpm` reads.
//!
//! The copy keeps its layout. An `rcall` or `rjmp` that leaves it goes through a `jmp` at its end.
//! The old place becomes a `jmp` to the copy, the size of the room, [`MARK`], erased bytes, and
//! `MARK` again. Patched files hold this form, so it must not change.

use std::collections::BTreeSet;

use yaxpeax_avr::Opcode;

use super::decode::{AvrInstruction, word_at};
use super::startup::Startup;
use super::{APPLICATION, Avr, FACTS, programs};
use crate::memory::{Address, AddressRange, ERASED, Memory};
use crate::program::cpu::{CodeMover, Confidence, MovedCode, Room};

const LPM_REACH: AddressRange = AddressRange::up_to(Address(0xFFFF));
/// A reserved opcode, which is no text either. At the end of a room it keeps the next code from
/// following erased flash, as a bootloader does.
const MARK: [u8; 2] = [0x0F, 0xFB];
const JMP: u16 = 0x940C;
/// `rcall` and `rjmp` reach this many bytes.
const NEAR_REACH: usize = 0x1000;
const JUMP_SIZE: usize = 4;
const HEADER_SIZE: usize = 2 + MARK.len();

impl CodeMover for Avr {
    fn rooms(&self, memory: &Memory) -> Vec<Room> {
        let marks = memory.pieces(LPM_REACH).flat_map(|(part, bytes)| {
            memchr::memmem::find_iter(bytes, &MARK).map(move |offset| part.first().plus(offset))
        });
        marks.filter_map(|mark| room_at(memory, mark.offset(-2 - JUMP_SIZE as i64)?)).collect()
    }

    fn scarce_addresses(&self, memory: &Memory) -> Option<AddressRange> {
        // Code in assembler may read its return address, to find data after a call.
        let is_compiled = programs::recognise(memory) == Some(Confidence::Startup);
        // On a chip with 64 KiB, a jump past the end would lead into the vectors.
        let beyond = memory.at_or_after(LPM_REACH.last().plus(1));
        let has_more_flash = beyond.is_some_and(|at| FACTS.code_space.contains(at))
            || Startup::at(memory, APPLICATION).is_for_large_flash();
        (is_compiled && has_more_flash).then_some(LPM_REACH)
    }

    fn relocate(&self, memory: &Memory, piece: AddressRange, to: Address) -> Option<MovedCode> {
        let code = instructions(memory, piece)?;
        let exits = near_exits(&code, piece);
        let mut copy = memory.slice(piece)?.to_vec();
        for instruction in &code {
            // `spm` works only in the boot section.
            if instruction.opcode == Opcode::SPM {
                return None;
            }
            let Some(target) = instruction.flow.target() else { continue };
            let offset = instruction.address.since(piece.first());
            let word = word_at(&copy[offset..], 0)?;
            match (instruction.opcode, piece.contains(target)) {
                (Opcode::JMP | Opcode::CALL, true) => {
                    let bytes = far(word, to.plus(target.since(piece.first())))?;
                    copy[offset..][..JUMP_SIZE].copy_from_slice(&bytes);
                }
                (Opcode::RJMP | Opcode::RCALL, false) => {
                    let exit = copy.len() + JUMP_SIZE * exits.binary_search(&target).ok()?;
                    let distance = Some(exit - offset - 2).filter(|&it| it < NEAR_REACH)?;
                    let word = word & 0xF000 | (distance / 2) as u16;
                    copy[offset..][..2].copy_from_slice(&word.to_le_bytes());
                }
                _ => {}
            }
        }
        for exit in exits {
            copy.extend(far(JMP, exit)?);
        }
        let room = room_of(piece)?;
        let size = room.inside.size() as u16;
        let erased = vec![ERASED; size.into()];
        let remains = [&far(JMP, to)?[..], &size.to_le_bytes(), &MARK, &erased, &MARK].concat();
        Some(MovedCode { copy, room, remains })
    }
}

/// Encodes the `jmp` or `call` that starts with `word` for another target.
fn far(word: u16, target: Address) -> Option<[u8; JUMP_SIZE]> {
    let words = Some(target.0 / 2).filter(|&it| it >> 22 == 0 && target.0.is_multiple_of(2))?;
    let first = u32::from(word & 0xFE0E) | words >> 17 << 4 | words >> 16 & 1;
    Some((words << 16 | first).to_le_bytes())
}

fn room_of(whole: AddressRange) -> Option<Room> {
    let data = AddressRange::between(whole.start() + JUMP_SIZE as u64, whole.end())?;
    let inside =
        AddressRange::between(data.start() + HEADER_SIZE as u64, data.end() - MARK.len() as u64)?;
    Some(Room { whole, data, inside })
}

/// Returns the room that starts at `first`, if there is one.
fn room_at(memory: &Memory, first: Address) -> Option<Room> {
    let jump = AvrInstruction::at(memory, first).filter(|it| it.opcode == Opcode::JMP)?;
    let size = usize::from(word_at(memory.bytes_from(jump.next()), 0)?);
    let room = room_of(AddressRange::sized(first, JUMP_SIZE + HEADER_SIZE + size + MARK.len())?)?;
    let is_closed = memory.slice(room.whole)?.ends_with(&MARK);
    (is_closed && first.0.is_multiple_of(2) && jump.flow.target()? > room.whole.last())
        .then_some(room)
}

/// Returns the instructions that fill `piece` exactly.
fn instructions(memory: &Memory, piece: AddressRange) -> Option<Vec<AvrInstruction>> {
    let all = AvrInstruction::sequence(memory, piece.first());
    let code: Vec<_> = all.take_while(|it| piece.contains(it.address)).collect();
    (code.last()?.next().wide() == piece.end()).then_some(code)
}

/// Returns the targets of each `rcall` and `rjmp` that leaves the piece, in order.
fn near_exits(code: &[AvrInstruction], piece: AddressRange) -> Vec<Address> {
    let near = code.iter().filter(|it| matches!(it.opcode, Opcode::RCALL | Opcode::RJMP));
    let targets = near.filter_map(|it| it.flow.target()).filter(|&at| !piece.contains(at));
    targets.collect::<BTreeSet<_>>().into_iter().collect()
}
