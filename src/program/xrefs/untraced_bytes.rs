//! What may be an address on an 8-bit processor, in places where the analysis does not look for one:
//! instructions in what it takes for data, and tables in what it takes for code.

use super::References;
use crate::memory::{Address, AddressRange, Memory};
use crate::program::cpu::{Effect, Operand, Processor};
use crate::program::flow::trace::marks::{CODE, Marks};
use crate::program::text;

/// Returns the value of each possible address with its place, in order.
pub fn find(
    memory: &Memory,
    processor: &dyn Processor,
    marks: &Marks,
    known: &References,
) -> Vec<(u32, Address)> {
    let facts = processor.facts();
    let order = processor.byte_order(memory);
    let mut found = Vec::new();
    let mut effects = Vec::new();
    for (region, flags) in marks.regions() {
        let bytes = &memory.bytes_from(region.first())[..flags.len()];
        for (offset, word) in bytes.windows(2).enumerate() {
            let at = region.first().plus(offset);
            if (flags[offset] | flags[offset + 1]) & CODE != 0 {
                if processor.has_code_tag(memory, at, order) {
                    found.push((order.read(word) as u32, at));
                }
            } else if !text::lies_in_text(bytes, offset, word.len()) && !overlaps_pointer(known, at)
            {
                // Only the processor's usual order is ever certain.
                if order != facts.byte_order {
                    found.push((facts.byte_order.read(word) as u32, at));
                }
                if at.0.is_multiple_of(facts.alignment.into())
                    && let Some([first, second]) = loaded_bytes(processor, memory, at, &mut effects)
                {
                    found.extend([(second << 8 | first, at), (first << 8 | second, at)]);
                }
            }
        }
    }
    found.sort_unstable();
    found
}

fn overlaps_pointer(known: &References, at: Address) -> bool {
    let around = AddressRange::clamped(Address(at.0.saturating_sub(1)), 3);
    known.made_in(around).any(|found| found.rule.is_believed())
}

/// Returns the two constants that the one or two instructions at `at` put in registers.
fn loaded_bytes(
    processor: &dyn Processor,
    memory: &Memory,
    mut at: Address,
    effects: &mut Vec<Effect>,
) -> Option<[u32; 2]> {
    effects.clear();
    for _ in 0..2 {
        at = at.plus(processor.decode(at, memory.bytes_from(at), effects)?.size.into());
    }
    let constant = |effect: &Effect| match *effect {
        Effect::Copy { from: Operand::Field(value, _), .. } => Some(value),
        _ => None,
    };
    Some([constant(effects.first()?)?, constant(effects.get(1)?)?])
}
