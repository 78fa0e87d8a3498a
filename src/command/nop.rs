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
                "no instruction was found at {}; `bytes` writes there all the same",
                unit.show(at)
            ),
            Self::CutsInstruction(instruction) => format!(
                "the range cuts through the instruction at {}; include all of it or none of it",
                unit.show_range(instruction)
            ),
            Self::NoFit(at) => format!(
                "no no-op has the size of the instruction at {}; `bytes` writes any instruction",
                unit.show(at)
            ),
        }
    }
}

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
        // Each instruction is replaced by itself, so a branch into the range still lands on one.
        bytes.extend(listing.no_ops(instruction.size() as usize).ok_or(NopError::NoFit(at))?);
        count += 1;
    }
    Ok(Plan::default()
        .edit(Change::Write(Memory::of(range.first(), bytes)))
        .entry(Entry::NoOps { range, count })
        .focus(Some(range.first())))
}
