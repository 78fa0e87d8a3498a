//! The commands that shift bytes to neighbouring addresses: `swap`, `insert` and `delete`.

use std::num::NonZeroU8;

use super::ranges::require_data;
use super::{Change, CommandError, Concern, Context, Entry, Note, Plan, bytes};
use crate::base::progress::Meter;
use crate::document::Document;
use crate::memory::{Address, AddressRange, Memory, MemoryBuilder, Region, difference_ranges};
use crate::program::areas::{AreaKind, Areas};
use crate::program::classes::Class;
use crate::program::cpu;

/// Plans to reverse each group of `size` bytes, counted from the start of `range`. In a group that
/// is partly gap, the gap changes places like a byte.
pub fn swap(
    document: &Document,
    range: AddressRange,
    size: NonZeroU8,
) -> Result<Plan, CommandError> {
    let (memory, size) = (document.memory(), usize::from(size.get()));
    if !range.size().is_multiple_of(size as u64) {
        return Err(CommandError::NotWholeGroups { range, size });
    }
    let count = require_data(memory, range)?;
    let mut builder = MemoryBuilder::default();
    let mut meter = Meter::new("Swapping", count);
    let mut reversed = Vec::with_capacity(size);
    for (part, mut bytes) in memory.pieces(range) {
        let mut offset = part.first().since(range.first());
        while !bytes.is_empty() {
            let skipped = offset % size;
            let (group, rest) = bytes.split_at(bytes.len().min(size - skipped));
            let mirrored = offset - skipped + (size - skipped - group.len());
            reversed.clear();
            reversed.extend(group.iter().rev());
            builder.push(range.first().plus(mirrored), &reversed);
            offset += group.len();
            bytes = rest;
            meter.advance(group.len())?;
        }
    }
    let swapped = builder.finish();
    let vacated: Vec<AddressRange> = difference_ranges(&memory.cropped(range), &swapped)
        .filter(|changed| swapped.get(changed.first()).is_none())
        .collect();
    let mut plan = Plan::default()
        .entry(Entry::Swapped { range, count, size })
        .focus(swapped.hull().map(AddressRange::first));
    if let Some(first) = vacated.first() {
        plan = plan.note(Note::PartialGroup(first.first())).edit(Change::Erase(vacated));
    }
    Ok(plan.edit(Change::WriteInStyle(swapped, document.style())))
}

/// Plans to insert `new` at `at`, and to shift the rest of the region up.
pub fn insert(
    document: &Document,
    at: Address,
    new: &[u8],
    context: &Context,
) -> Result<Plan, CommandError> {
    let memory = document.memory();
    let rest = memory.bytes_from(at);
    let ends_region = at.offset(-1).is_some_and(|before| memory.get(before).is_some());
    if rest.is_empty() && !ends_region {
        return Err(CommandError::InsertInGap(at));
    }
    let written = bytes::extent(at, new.len() + rest.len())?;
    let growth = bytes::extent(at.plus(rest.len()), new.len())?;
    let in_the_way: Vec<AddressRange> = memory.pieces(growth).map(|(part, _)| part).collect();
    if !in_the_way.is_empty() {
        return Err(CommandError::DataInTheWay(in_the_way));
    }
    let mut plan = Plan::default()
        .edit(Change::Write(Memory::of(written.first(), [new, rest].concat())))
        .entry(Entry::Inserted { at, count: new.len(), shifted: rest.len() })
        .focus(Some(at));
    if let Some(shifted) = AddressRange::sized(at, rest.len()) {
        plan.concerns.extend(program_concern(document, shifted, context)?);
    }
    Ok(plan)
}

/// Plans to delete `range`, and to shift the rest of the region down.
pub fn delete(
    document: &Document,
    range: AddressRange,
    context: &Context,
) -> Result<Plan, CommandError> {
    let memory = document.memory();
    require_data(memory, range)?;
    if let Some(&gap) = memory.gaps(range).first() {
        return Err(CommandError::DeleteAcrossGap(gap));
    }
    let count = range.size() as usize;
    let rest = &memory.bytes_from(range.first())[count..];
    let vacated = bytes::extent(range.first().plus(rest.len()), count)?;
    let mut plan = Plan::default()
        .edit(Change::Write(Memory::of(range.first(), rest.to_vec())))
        .edit(Change::Erase(vec![vacated]))
        .entry(Entry::Deleted { range, shifted: rest.len() })
        .focus(Some(range.first()));
    plan.concerns.extend(program_concern(document, range.hull(vacated), context)?);
    Ok(plan)
}

/// Returns a concern if a program may depend on the addresses in `shifted`. Their whole region
/// counts, since code reaches the fields of a structure from a reference to its start.
fn program_concern(
    document: &Document,
    shifted: AddressRange,
    context: &Context,
) -> Result<Option<Concern>, CommandError> {
    let analysis = context.analysis(document)?;
    let Some(processor) = analysis.cpu().and_then(cpu::processor) else { return Ok(None) };
    let memory = document.memory();
    let region = memory.region_at(shifted.first()).map_or(shifted, Region::range);
    let is_program = if processor.facts().has_effects() {
        analysis.classes().counts(region).of(Class::Code) > 0
            || !analysis.references().within(region).is_empty()
    } else {
        // The code of this processor is not followed fully, so any part of its flash may be code.
        let areas = Areas::find(memory, analysis.cpu(), context.target.chip, &[]);
        !areas.at(shifted.first()).is_some_and(|area| matches!(area.kind, AreaKind::Memory(_)))
    };
    Ok(is_program.then_some(Concern::ShiftsProgram(shifted)))
}

#[cfg(test)]
mod tests {
    use crate::command::CommandError;
    use crate::command::testing::{after, document, memory, run};

    #[test]
    fn swap_reverses_groups_from_the_start_of_the_range() {
        assert_eq!(after(&[(1, b"abcdefg")], "swap 1+6 2"), memory(&[(1, b"badcfeg")]));
        assert_eq!(after(&[(0, b"abcdef")], "swap 0+6 3"), memory(&[(0, b"cbafed")]));
        let odd = run(&mut document(&[(0, b"abc")]), "swap 0+3 2");
        assert!(matches!(odd, Err(CommandError::NotWholeGroups { size: 2, .. })));
    }

    #[test]
    fn swap_moves_the_gap_in_a_partial_group_and_says_so() {
        let mut document = document(&[(1, b"bcde")]);
        assert_eq!(run(&mut document, "swap 0+16 4").unwrap().notes.len(), 1);
        assert_eq!(**document.memory(), memory(&[(0, b"dcb"), (7, b"e")]));
    }

    #[test]
    fn insert_and_delete_shift_only_their_own_region() {
        let before: &[(u32, &[u8])] = &[(0, b"abcd"), (8, b"wxyz")];
        assert_eq!(after(before, "insert 1 31 32"), memory(&[(0, b"a12bcd"), (8, b"wxyz")]));
        assert_eq!(after(before, "insert 4 31"), memory(&[(0, b"abcd1"), (8, b"wxyz")]));
        assert_eq!(after(before, "delete 1+2"), memory(&[(0, b"ad"), (8, b"wxyz")]));
        assert_eq!(after(before, "delete 0+4"), memory(&[(8, b"wxyz")]));
    }

    #[test]
    fn insert_and_delete_refuse_what_has_no_one_meaning() {
        let mut document = document(&[(0, b"abcd"), (6, b"wxyz"), (0xFFFF_FFFF, b"!")]);
        let mut error = |line| run(&mut document, line).err().unwrap();
        assert!(matches!(error("insert 0 010203"), CommandError::DataInTheWay(_)));
        assert!(matches!(error("insert 5 01"), CommandError::InsertInGap(_)));
        assert!(matches!(error("insert FFFFFFFF 01"), CommandError::PastLastAddress { .. }));
        assert!(matches!(error("delete 3-6"), CommandError::DeleteAcrossGap(_)));
    }
}
