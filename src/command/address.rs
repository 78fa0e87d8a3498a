//! The one grammar of addresses and ranges, for every flag and command.
//!
//! Parsing checks only the syntax. What the text stands for depends on the [`Target`], so a
//! parsed value is resolved when it is used.

use std::str::FromStr;

use crate::base::literal::{self, LiteralError};
use crate::memory::{ADDRESS_SPACE, Address, AddressRange, WordSize};
use crate::program::target::Target;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum AddressError {
    #[error(transparent)]
    Literal(#[from] LiteralError),
    #[error("expected FIRST-LAST or FIRST+COUNT, such as 8000-80FF or 8000+256")]
    NotRange,
    #[error("an address has no byte .{byte} when the address unit is {}", unit.bytes())]
    NoSuchByte { byte: u8, unit: WordSize },
    #[error("word {0:X} is beyond the last byte address, FFFFFFFF")]
    WordTooHigh(u32),
    #[error("the range runs past FFFFFFFF")]
    RangeTooLong,
    #[error("the range is empty: it ends before it starts")]
    EmptyRange,
}

/// An address as it was typed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum TypedAddress {
    /// A hex number of address units. `byte` is the `.1` of `0080.1`, if that was given.
    Number { word: u32, byte: Option<u8> },
    /// A byte address that the program supplies, which is the same in any unit.
    Exact(Address),
}

impl From<Address> for TypedAddress {
    fn from(address: Address) -> TypedAddress {
        TypedAddress::Exact(address)
    }
}

impl FromStr for TypedAddress {
    type Err = AddressError;

    fn from_str(typed: &str) -> Result<Self, AddressError> {
        if let Some((word, byte)) = typed.split_once('.')
            && let Ok(byte) = byte.parse()
        {
            return Ok(TypedAddress::Number { word: literal::hex_number(word)?, byte: Some(byte) });
        }
        Ok(TypedAddress::Number { word: literal::hex_number(typed)?, byte: None })
    }
}

impl TypedAddress {
    pub fn resolve(&self, target: &Target) -> Result<Address, AddressError> {
        match *self {
            TypedAddress::Exact(address) => Ok(address),
            TypedAddress::Number { word, byte } => {
                let (byte, unit) = (byte.unwrap_or(0), target.unit);
                if u32::from(byte) >= unit.bytes() {
                    return Err(AddressError::NoSuchByte { byte, unit });
                }
                let address = u64::from(word) * u64::from(unit.bytes()) + u64::from(byte);
                u32::try_from(address).map(Address).map_err(|_| AddressError::WordTooHigh(word))
            }
        }
    }

    /// The number of bytes that this address names: a whole word, unless it picks one byte.
    fn size(&self, target: &Target) -> u64 {
        match self {
            TypedAddress::Number { byte: None, .. } => target.unit.bytes().into(),
            _ => 1,
        }
    }
}

/// A range as it was typed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum TypedRange {
    /// `FIRST-LAST`, which includes all of the last word.
    Between { first: TypedAddress, last: TypedAddress },
    /// `FIRST+COUNT`, where the count is of address units.
    Counted { first: TypedAddress, count: u64 },
}

impl From<AddressRange> for TypedRange {
    fn from(range: AddressRange) -> TypedRange {
        TypedRange::Between { first: range.first().into(), last: range.last().into() }
    }
}

impl FromStr for TypedRange {
    type Err = AddressError;

    fn from_str(typed: &str) -> Result<Self, AddressError> {
        if let Some((first, count)) = typed.split_once('+') {
            return Ok(TypedRange::Counted {
                first: first.parse()?,
                count: literal::count(count)?,
            });
        }
        let (first, last) = typed.split_once('-').ok_or(AddressError::NotRange)?;
        Ok(TypedRange::Between { first: first.parse()?, last: last.parse()? })
    }
}

impl TypedRange {
    /// Returns the text that stands for exactly `range` when addresses count `unit`.
    pub fn spell(range: AddressRange, unit: WordSize) -> String {
        let last = range.last().0;
        format!("{}-{:X}.{}", unit.show(range.first()), last / unit.bytes(), last % unit.bytes())
    }

    pub fn resolve(&self, target: &Target) -> Result<AddressRange, AddressError> {
        let (start, end) = match self {
            TypedRange::Between { first, last } => {
                (first.resolve(target)?.wide(), last.resolve(target)?.wide() + last.size(target))
            }
            TypedRange::Counted { first, count } => {
                let start = first.resolve(target)?.wide();
                (start, start.saturating_add(count.saturating_mul(target.unit.bytes().into())))
            }
        };
        if end > ADDRESS_SPACE {
            return Err(AddressError::RangeTooLong);
        }
        AddressRange::between(start, end).ok_or(AddressError::EmptyRange)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn target(unit: &str) -> Target {
        Target { unit: unit.parse().unwrap(), ..Target::default() }
    }

    fn range(typed: &str, unit: &str) -> Result<(u64, u64), AddressError> {
        let range = typed.parse::<TypedRange>()?.resolve(&target(unit))?;
        Ok((range.start(), range.end()))
    }

    #[test]
    fn addresses_and_counts_are_in_the_targets_unit() {
        assert_eq!(range("100-101", "1"), Ok((0x100, 0x102)));
        assert_eq!(range("100-101", "2"), Ok((0x200, 0x204)));
        assert_eq!(range("100.1-101.0", "2"), Ok((0x201, 0x203)));
        assert_eq!(range("100+16", "2"), Ok((0x200, 0x220)));
        assert_eq!(TypedAddress::from(Address(7)).resolve(&target("4")), Ok(Address(7)));
    }

    #[test]
    fn each_mistake_has_its_own_error() {
        assert_eq!(range("100", "1"), Err(AddressError::NotRange));
        assert_eq!(range("2-1", "1"), Err(AddressError::EmptyRange));
        assert_eq!(range("FFFFFFFF+2", "1"), Err(AddressError::RangeTooLong));
        assert_eq!(range("80000000+1", "2"), Err(AddressError::WordTooHigh(0x8000_0000)));
        assert!(matches!(range("1.2+1", "2"), Err(AddressError::NoSuchByte { byte: 2, .. })));
        assert!(matches!(range("2024-dump.bin", "1"), Err(AddressError::Literal(_))));
    }

    #[test]
    fn a_spelled_range_reads_back_the_same_in_any_unit() {
        let original = AddressRange::between(5, 11).unwrap();
        for unit in ["1", "2", "3", "4"] {
            assert_eq!(range(&TypedRange::spell(original, target(unit).unit), unit), Ok((5, 11)));
        }
    }
}
