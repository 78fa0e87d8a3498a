//! The commands `bytes`, `text`, `put`, `expect` and `expect-gap`.

use super::address::TypedAddress;
use super::report::{Notation, OldBytes};
use super::{Change, CommandError, Entry, Plan, opcodes};
use crate::memory::value::ValueFormat;
use crate::memory::{Address, AddressRange, Memory};
use crate::program::target::Target;

/// How the bytes of `bytes`, `text` and `put` are laid out in memory.
#[derive(Clone, Copy, Default, clap::Args)]
pub struct Layout {
    /// Write one byte into each word of a PIC's RETLW table, and keep the opcodes
    #[arg(long)]
    retlw: bool,
}

impl Layout {
    pub(super) fn write(
        self,
        memory: &Memory,
        address: &TypedAddress,
        bytes: &[u8],
        notation: Notation,
        target: &Target,
    ) -> Result<Plan, CommandError> {
        let first = address.resolve(target)?;
        if self.retlw {
            opcodes::write_values(memory, first, bytes, notation, target)
        } else {
            write_shown_as(memory, first, bytes, notation)
        }
    }
}

/// Returns the range that `len` bytes at `first` take.
pub fn extent(first: Address, len: usize) -> Result<AddressRange, CommandError> {
    if len == 0 {
        return Err(CommandError::NothingToWrite);
    }
    AddressRange::sized(first, len).ok_or(CommandError::PastLastAddress { first, len })
}

/// Plans to write `bytes` at `first`, over data and gaps alike.
pub fn write(memory: &Memory, first: Address, bytes: &[u8]) -> Result<Plan, CommandError> {
    write_shown_as(memory, first, bytes, Notation::TextOrHex)
}

fn write_shown_as(
    memory: &Memory,
    first: Address,
    bytes: &[u8],
    notation: Notation,
) -> Result<Plan, CommandError> {
    let range = extent(first, bytes.len())?;
    let old = match memory.slice(range) {
        Some(old) => OldBytes::Data(old.to_vec()),
        None if memory.pieces(range).next().is_some() => OldBytes::DataAndGap,
        None => OldBytes::Gap,
    };
    Ok(Plan::default()
        .edit(Change::Write(Memory::of(first, bytes.to_vec())))
        .entry(Entry::Wrote { range, old, new: bytes.to_vec(), notation })
        .focus(Some(first)))
}

/// Returns the bytes of `values`, one after another.
pub fn encode(format: ValueFormat, values: &[String]) -> Result<Vec<u8>, CommandError> {
    let mut bytes = Vec::new();
    for value in values {
        bytes.extend(format.value_type.encode(value, format.order)?);
    }
    Ok(bytes)
}

pub fn expect(memory: &Memory, first: Address, expected: &[u8]) -> Result<Plan, CommandError> {
    extent(first, expected.len())?;
    let found = memory.bytes_from(first);
    let found = &found[..found.len().min(expected.len())];
    let equal = found.iter().zip(expected).take_while(|(a, b)| a == b).count();
    if equal == expected.len() {
        return Ok(Plan::default());
    }
    Err(CommandError::UnexpectedBytes {
        at: first.plus(equal),
        expected: expected[equal..].to_vec(),
        found: found[equal..].to_vec(),
    })
}

pub fn expect_gap(memory: &Memory, range: AddressRange) -> Result<Plan, CommandError> {
    match memory.pieces(range).next() {
        Some((data, _)) => Err(CommandError::UnexpectedData(data)),
        None => Ok(Plan::default()),
    }
}
