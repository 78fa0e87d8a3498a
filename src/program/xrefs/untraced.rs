//! Pairs of instructions that build an address, and that the flow of values did not reach. They lie
//! in code that was not found, or behind a jump that was not understood.

use super::ConstantIndex;
use crate::memory::{Address, Memory};
use crate::program::cpu::{Effect, Field, Operand, Part, Processor, Register};
use crate::program::flow::trace::marks::{CODE, DATA, Marks, START};

/// The two halves are no more bytes apart than this.
const FARTHEST_HALF: usize = 64;

/// Returns the value of each pair with its second instruction, in order.
pub fn find(
    memory: &Memory,
    processor: &dyn Processor,
    marks: &Marks,
    known: &ConstantIndex,
    link_offset: u32,
) -> Vec<(u32, Address)> {
    let mut found = Vec::new();
    let mut effects = Vec::new();
    let alignment = usize::from(processor.facts().alignment);
    for (region, flags) in marks.regions() {
        let bytes = memory.bytes_from(region.first());
        // The half that was last put in each register.
        let mut halves: [Option<(u32, Field)>; 64] = [None; 64];
        let first = region.first().0.wrapping_neg() as usize % alignment;
        for offset in (first..flags.len()).step_by(alignment) {
            let at = region.first().plus(offset);
            let may_start = flags[offset] & START != 0 || flags[offset] & (CODE | DATA) == 0;
            effects.clear();
            if !may_start || processor.decode(at, &bytes[offset..], &mut effects).is_none() {
                continue;
            }
            processor.relocate(&mut effects, link_offset);
            for effect in &effects {
                let half_in = |register: Register, part| {
                    let half = halves[usize::from(register.0 & 63)];
                    half.filter(|(_, half)| half.part == part && at.since(half.at) <= FARTHEST_HALF)
                };
                let pair = match *effect {
                    Effect::SetHigh { to, from: Operand::Field(high, field) } => {
                        half_in(to, Part::Low).map(|(low, _)| (high << 16 | low, field))
                    }
                    Effect::Add {
                        left: Operand::Register(from),
                        right: Operand::Field(low, field),
                        ..
                    } => half_in(from, Part::High).map(|(high, _)| (high.wrapping_add(low), field)),
                    _ => None,
                };
                if let Some((value, _)) =
                    pair.filter(|&(_, field)| known.sharing(field).next().is_none())
                {
                    found.push((value, at));
                }
                if let Effect::Copy { to, from: Operand::Field(value, field) } = *effect {
                    halves[usize::from(to.0 & 63)] = Some((value, field));
                } else if flags[offset] & START != 0 {
                    // Outside the traced code, this may be the middle of an instruction.
                    for register in effect.writes().iter() {
                        halves[usize::from(register.0)] = None;
                    }
                }
            }
        }
    }
    found.sort_unstable();
    found
}
