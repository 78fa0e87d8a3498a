//! The `nop` command, which replaces instructions by no-ops.

use super::{Change, CommandError, Context, Describe, Entry, Plan};
use crate::document::Document;
use crate::memory::{Address, AddressRange, Memory, WordSize};
use crate::program::classes::Class;
use crate::program::listing::Listing;

#[derive(Debug)]
pub enum NopError {
    UnknownProcessor,
    NotCode(Address),
    /// The range cuts through the instruction that takes these bytes.
    CutsInstruction(AddressRange),
    /// The range holds this `it` instruction, but not all that it makes conditional.
    CutsCondition(Address),
    /// The processor has no no-op that fits the instruction here.
    NoFit(Address),
}

impl Describe for NopError {
    fn describe(&self, unit: WordSize) -> String {
        match *self {
            Self::UnknownProcessor => {
                "the processor is not known; name it with --cpu, or :set cpu in the editor"
                    .to_owned()
            }
            Self::NotCode(at) => format!(
                "no instruction was found at {}; to overwrite data, use `bytes`",
                unit.show(at)
            ),
            Self::CutsInstruction(instruction) => format!(
                "the range cuts through the instruction at {}; include all of it or none of it",
                unit.show_range(instruction)
            ),
            Self::CutsCondition(at) => format!(
                "the instruction at {} makes those after it conditional, and they would then always run; include all of them, or leave it out",
                unit.show(at)
            ),
            Self::NoFit(at) => format!(
                "no no-op has the size of the instruction at {}; use `bytes` to write another instruction",
                unit.show(at)
            ),
        }
    }
}

/// Plans to overwrite `range`, which must hold whole instructions and nothing else.
pub fn plan(
    document: &Document,
    range: AddressRange,
    context: &Context,
) -> Result<Plan, CommandError> {
    let analysis = context.analysis(document)?;
    if analysis.cpu().is_none() {
        return Err(NopError::UnknownProcessor.into());
    }
    let listing = Listing::new(document.memory(), analysis.cpu(), Some(&analysis));
    let mut bytes = Vec::new();
    let mut count = 0;
    while (bytes.len() as u64) < range.size() {
        let at = range.first().plus(bytes.len());
        let Some((instruction, Class::Code)) = listing.extent_at(at) else {
            return Err(NopError::NotCode(at).into());
        };
        if instruction.first() != at || instruction.last() > range.last() {
            return Err(NopError::CutsInstruction(instruction).into());
        }
        // Each instruction gets its own no-ops, so a branch into the range still lands on one.
        let size = instruction.size() as usize;
        let no_ops = match listing.guard_of(at) {
            Some(guard) if !range.contains(guard) => listing.guarded_no_op(size),
            _ => listing.no_ops(size),
        };
        bytes.extend(no_ops.ok_or(NopError::NoFit(at))?);
        count += 1;
    }
    let guard_of_next = range.last().offset(1).and_then(|next| listing.guard_of(next));
    if let Some(guard) = guard_of_next.filter(|&guard| range.contains(guard)) {
        return Err(NopError::CutsCondition(guard).into());
    }
    Ok(Plan::default()
        .edit(Change::Write(Memory::of(range.first(), bytes)))
        .entry(Entry::NoOps { range, count })
        .focus(Some(range.first())))
}

#[cfg(test)]
mod tests {
    use crate::command::Describe;
    use crate::command::testing::{document, plan_for};
    use crate::document::Cursor;
    use crate::memory::{Address, WordSize};
    use crate::program::cpu::Cpu;
    use crate::program::target::{CpuChoice, Target};

    /// 40: cmp r0, #0; 42: ite eq; 44: addeq.w r0, r0, #1; 48: movne r0, #2; 4A: b 40; 4C: data
    const CODE: [u16; 8] = [0x2800, 0xBF0C, 0xF100, 0x0001, 0x2002, 0xE7F9, 0xFFFF, 0xFFFF];

    /// Returns the first six halfwords of the code after `nop RANGE`, or the error.
    fn after_nop(range: &str, cpu: CpuChoice) -> Result<Vec<u16>, String> {
        let mut bytes = [0x2000_1000_u32, 0x41].map(u32::to_le_bytes).concat();
        bytes.resize(0x40, 0);
        bytes.extend(CODE.map(u16::to_le_bytes).concat());
        let mut document = document(&[(0, &bytes)]);
        let target = Target { cpu, ..Target::default() };
        let plan = plan_for(&target, &mut document, &format!("nop {range}"));
        let plan = plan.map_err(|error| error.describe(WordSize::BYTE))?;
        plan.apply(&mut document, Cursor::default()).unwrap();
        let (halfwords, _) = document.memory().bytes_from(Address(0x40))[..12].as_chunks();
        Ok(halfwords.iter().map(|&halfword| u16::from_le_bytes(halfword)).collect())
    }

    const THUMB: CpuChoice = CpuChoice::Fixed(Cpu::Thumb);

    #[test]
    fn only_whole_instructions_are_replaced() {
        assert_eq!(
            after_nop("40+10", THUMB).unwrap(),
            [0xBF00, 0xBF00, 0xBF00, 0xBF00, 0xBF00, 0xE7F9]
        );
        for range in ["44+2", "46+4", "40+5"] {
            assert!(after_nop(range, THUMB).unwrap_err().contains("00000044-00000047"));
        }
        assert!(
            after_nop("4A+4", THUMB).unwrap_err().contains("no instruction was found at 0000004C")
        );
        assert!(after_nop("40+2", CpuChoice::None).unwrap_err().contains("--cpu"));
    }

    #[test]
    fn a_conditional_block_keeps_its_number_of_instructions() {
        assert_eq!(
            after_nop("44+4", THUMB).unwrap(),
            [0x2800, 0xBF0C, 0xF3AF, 0x8000, 0x2002, 0xE7F9]
        );
        for range in ["42+2", "40+8"] {
            assert!(after_nop(range, THUMB).unwrap_err().contains("would then always run"));
        }
    }
}
