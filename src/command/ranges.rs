//! The commands `fill`, `erase`, `crop` and `move`.

use super::{Change, CommandError, Entry, Note, Plan};
use crate::document::Document;
use crate::format::Start;
use crate::memory::{Address, AddressRange, FILL_LIMIT, Memory, Region, conflicts};

/// Plans to fill `range`, or with `gaps_under` only the gaps in it that are smaller than that.
/// The pattern stays aligned to the start of the range, also across data that is skipped.
pub fn fill(
    memory: &Memory,
    range: AddressRange,
    pattern: &[u8],
    gaps_under: Option<u64>,
) -> Result<Plan, CommandError> {
    let parts = match gaps_under {
        // A gap is measured whole, even if only part of it is in the range.
        Some(limit) => (memory.gaps(AddressRange::ALL).into_iter())
            .filter(|gap| gap.size() < limit)
            .filter_map(|gap| gap.intersect(range))
            .collect(),
        None => vec![range],
    };
    let count: u64 = parts.iter().map(|part| part.size()).sum();
    if count > FILL_LIMIT {
        return Err(CommandError::FillTooLarge(count));
    }
    let fill_part = |part: &AddressRange| {
        let mut rotated = pattern.to_vec();
        rotated.rotate_left(part.first().since(range.first()) % pattern.len());
        let mut bytes = rotated.repeat((part.size() as usize).div_ceil(pattern.len()));
        bytes.truncate(part.size() as usize);
        (part.first(), bytes)
    };
    Ok(Plan::default()
        .edit(Change::Write(parts.iter().map(fill_part).collect()))
        .entry(Entry::Filled { range, count })
        .focus(Some(range.first())))
}

/// Counts the data bytes in `range`. A range without any is refused, as it is probably a mistake.
pub(super) fn require_data(memory: &Memory, range: AddressRange) -> Result<u64, CommandError> {
    match memory.size_within(range) {
        0 => {
            let regions = memory.regions().iter().map(Region::range).collect();
            Err(CommandError::NoData { range, regions })
        }
        count => Ok(count),
    }
}

pub fn erase(document: &Document, range: AddressRange) -> Plan {
    let count = document.memory().size_within(range);
    erase_ranges(document, vec![range]).entry(Entry::Erased { range, count })
}

pub fn crop(document: &Document, range: AddressRange) -> Result<Plan, CommandError> {
    let memory = document.memory();
    let kept = require_data(memory, range)?;
    Ok(erase_ranges(document, AddressRange::ALL.without([range]))
        .entry(Entry::Cropped { range, kept, erased: memory.size() - kept })
        .focus(memory.at_or_after(range.first())))
}

/// Plans to erase `ranges`, with a note if the start address points at data in them.
fn erase_ranges(document: &Document, ranges: Vec<AddressRange>) -> Plan {
    let mut plan = Plan::default();
    if let Some(start) = document.start().map(Start::address)
        && document.memory().get(start).is_some()
        && ranges.iter().any(|range| range.contains(start))
    {
        plan = plan.note(Note::StartLeftBehind(start));
    }
    plan.edit(Change::Erase(ranges))
}

/// Plans to move the data in `range`, so that the range starts at `to`.
pub fn relocate(
    document: &Document,
    range: AddressRange,
    to: Address,
) -> Result<Plan, CommandError> {
    let memory = document.memory();
    let count = require_data(memory, range)?;
    let distance = i64::from(to.0) - i64::from(range.first().0);
    let mut pieces = Vec::new();
    for (part, bytes) in memory.pieces(range) {
        let (Some(first), Some(_)) = (part.first().offset(distance), part.last().offset(distance))
        else {
            return Err(CommandError::MovePastLastAddress);
        };
        pieces.push((first, bytes));
    }
    let moved: Memory = pieces.into_iter().collect();
    let entry = Entry::Moved { range, count, to };
    let focus = moved.hull().map(AddressRange::first);
    if distance == 0 {
        return Ok(Plan::default().entry(entry).focus(focus));
    }
    // The data inside `range` is erased first, so it is not in the way.
    let in_the_way: Vec<AddressRange> =
        conflicts(memory, &moved).flat_map(|conflict| conflict.without([range])).collect();
    if !in_the_way.is_empty() {
        return Err(CommandError::DataInTheWay(in_the_way));
    }
    Ok(erase_ranges(document, vec![range])
        .edit(Change::WriteInStyle(moved, document.style()))
        .entry(entry)
        .focus(focus))
}
