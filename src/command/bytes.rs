//! `bytes`, `text`, `expect` and `expect-gap`.

use super::{CommandError, Outcome, report};
use crate::base::hex;
use crate::document::Transaction;
use crate::memory::{Address, AddressRange, Memory, WordSize};

/// The range that `len` bytes at `first` take.
pub fn extent(first: Address, len: usize, unit: WordSize) -> Result<AddressRange, CommandError> {
    AddressRange::sized(first, len).ok_or_else(|| match len {
        0 => CommandError::Usage("there is nothing to write; give at least one byte".to_owned()),
        _ => CommandError::Refused(format!(
            "{len} bytes at {} would run past FFFFFFFF; use a lower address",
            unit.show(first)
        )),
    })
}

pub fn write(
    transaction: &mut Transaction,
    first: Address,
    bytes: &[u8],
    unit: WordSize,
) -> Result<Outcome, CommandError> {
    let range = extent(first, bytes.len(), unit)?;
    let memory = transaction.memory();
    let old = match memory.slice(range) {
        None if memory.pieces(range).next().is_some() => "data and gap".to_owned(),
        old => report::content(old),
    };
    transaction.write_bytes(first, bytes)?;
    let line = format!(
        "{}: {old} -> {} ({})",
        unit.show(first),
        report::content(Some(bytes)),
        report::lines(transaction, range)
    );
    Ok(Outcome::of(line, Some(first)))
}

pub fn expect(
    memory: &Memory,
    first: Address,
    bytes: &[u8],
    unit: WordSize,
) -> Result<Outcome, CommandError> {
    extent(first, bytes.len(), unit)?;
    let found = memory.bytes_from(first);
    let Some(at) = (0..bytes.len()).find(|&at| found.get(at) != Some(&bytes[at])) else {
        return Ok(Outcome::default());
    };
    let found = match &found[at..found.len().min(bytes.len())] {
        [] => "a gap".to_owned(),
        found => hex::preview(found, 8),
    };
    let (expected, place) = (hex::preview(&bytes[at..], 8), unit.show(first.plus(at)));
    Err(CommandError::Refused(format!(
        "expected {expected} at {place}, found {found}; is this the image that the patch was made for?"
    )))
}

pub fn expect_gap(
    memory: &Memory,
    range: AddressRange,
    unit: WordSize,
) -> Result<Outcome, CommandError> {
    match memory.pieces(range).next() {
        Some((part, _)) => Err(CommandError::Refused(format!(
            "expected a gap at {}, found data; is this the image that the patch was made for?",
            unit.show_range(part)
        ))),
        None => Ok(Outcome::default()),
    }
}
