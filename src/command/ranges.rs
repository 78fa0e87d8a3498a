//! `fill`, `erase`, `crop` and `move`.

use super::{CommandError, Outcome};
use crate::base::words;
use crate::document::Transaction;
use crate::memory::{Address, AddressRange, FILL_LIMIT, Memory, WordSize, conflicts};

/// The pattern keeps step with the start of the range, also across data that `only_gaps` skips.
pub fn fill(
    transaction: &mut Transaction,
    range: AddressRange,
    pattern: &[u8],
    only_gaps: bool,
    unit: WordSize,
) -> Result<Outcome, CommandError> {
    let parts = if only_gaps { transaction.memory().gaps(range) } else { vec![range] };
    let size: u64 = parts.iter().map(|part| part.size()).sum();
    if size > FILL_LIMIT {
        let size = words::size(size);
        return Err(CommandError::Refused(format!(
            "that would fill {size}, over the limit of 256 MiB; fill a smaller range, such as one region"
        )));
    }
    let bytes = |part: &AddressRange| {
        let mut turned = pattern.to_vec();
        turned.rotate_left(part.first().since(range.first()) % pattern.len());
        let mut bytes = turned.repeat((part.size() as usize).div_ceil(pattern.len()));
        bytes.truncate(part.size() as usize);
        (part.first(), bytes)
    };
    transaction.write(&parts.iter().map(bytes).collect())?;
    Ok(Outcome::of(
        format!("{}: {} filled", unit.show_range(range), words::count(size, "byte")),
        Some(range.first()),
    ))
}

/// How many bytes of `range` are data; none is refused, since the range is then most likely a slip.
fn data_in(memory: &Memory, range: AddressRange, unit: WordSize) -> Result<u64, CommandError> {
    match memory.pieces(range).map(|(part, _)| part.size()).sum() {
        0 => {
            let regions = words::some_of(
                memory.regions().iter().map(|region| unit.show_range(region.range())),
            );
            Err(CommandError::Refused(format!(
                "there is no data in {}; the regions are {regions}",
                unit.show_range(range)
            )))
        }
        size => Ok(size),
    }
}

pub fn erase(
    transaction: &mut Transaction,
    range: AddressRange,
    unit: WordSize,
) -> Result<Outcome, CommandError> {
    let before = transaction.memory().size();
    transaction.erase(&[range])?;
    let erased = words::count(before - transaction.memory().size(), "byte");
    Ok(Outcome::of(format!("{}: {erased} erased", unit.show_range(range)), None))
}

pub fn crop(
    transaction: &mut Transaction,
    range: AddressRange,
    unit: WordSize,
) -> Result<Outcome, CommandError> {
    let kept = data_in(transaction.memory(), range, unit)?;
    let erased = transaction.memory().size() - kept;
    transaction.erase(&AddressRange::ALL.without([range]))?;
    let line =
        format!("{}: {} kept, {erased} erased", unit.show_range(range), words::count(kept, "byte"));
    Ok(Outcome::of(line, transaction.memory().at_or_after(range.first())))
}

pub fn relocate(
    transaction: &mut Transaction,
    range: AddressRange,
    to: Address,
    unit: WordSize,
) -> Result<Outcome, CommandError> {
    let memory = transaction.memory();
    let size = data_in(memory, range, unit)?;
    let distance = i64::from(to.0) - i64::from(range.first().0);
    let shifted = |(part, bytes): (AddressRange, _)| {
        part.last().offset(distance).and(part.first().offset(distance)).map(|first| (first, bytes))
    };
    let moved: Memory =
        (memory.pieces(range).map(shifted).collect::<Option<_>>()).ok_or_else(|| {
            CommandError::Refused(
                "the data would move past FFFFFFFF; use a lower address".to_owned(),
            )
        })?;
    let style = transaction.style();
    let landing = moved.hull().map(AddressRange::first);
    let mut outcome = Outcome::of(
        format!(
            "{}: {} moved to {}",
            unit.show_range(range),
            words::count(size, "byte"),
            unit.show(to)
        ),
        landing,
    );
    if distance == 0 {
        return Ok(outcome);
    }
    transaction.erase(&[range])?;
    let clashes: Vec<String> =
        conflicts(transaction.memory(), &moved).map(|range| unit.show_range(range)).collect();
    if !clashes.is_empty() {
        return Err(CommandError::Refused(format!(
            "other data is in the way at {}; erase it first",
            words::some_of(clashes)
        )));
    }
    transaction.write_in_style(&moved, Some(style))?;
    if let Some(start) = transaction.start().filter(|start| range.contains(start.address())) {
        outcome.notes.push(format!(
            "the start address is still {}; `start` changes it",
            unit.show(start.address())
        ));
    }
    Ok(outcome)
}
