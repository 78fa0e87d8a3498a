//! The one grammar of addresses and ranges, for every flag and command.
//!
//! Parsing checks only the syntax. What the text stands for depends on the [`Target`], so a
//! parsed value is resolved when it is used.

use std::str::FromStr;

use crate::base::literal::{self, LiteralError};
use crate::base::printable;
use crate::memory::{ADDRESS_SPACE, Address, AddressRange, WordSize};
use crate::program::symbols::{LookupError, Symbol, SymbolKind};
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
    #[error("expected the name of a symbol after @, such as @main")]
    NoName,
    #[error("@{0} needs symbols; open the ELF file, or name it with --symbols or :symbols")]
    NoSymbols(String),
    #[error(transparent)]
    Lookup(#[from] LookupError),
    #[error(
        "{name} is a variable without an initial value, at {at} in RAM; the image has no bytes for it"
    )]
    NotStored { name: String, at: Address },
    #[error("the ELF file gives no size for {0}; add a count, as in @{0}+16")]
    NoSize(String),
    #[error("the offset leads outside the address space")]
    OffsetTooFar,
}

/// An address as it was typed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum TypedAddress {
    /// A hex number of address units. `byte` is the `.1` of `0080.1`, if that was given.
    Number { word: u32, byte: Option<u8> },
    /// A byte address that the program supplies, which is the same in any unit.
    Exact(Address),
    /// `@name`, `@name+4` or `@name-4`. The offset is a count of address units.
    Symbol { name: String, offset: i64 },
}

impl From<Address> for TypedAddress {
    fn from(address: Address) -> TypedAddress {
        TypedAddress::Exact(address)
    }
}

impl FromStr for TypedAddress {
    type Err = AddressError;

    fn from_str(typed: &str) -> Result<Self, AddressError> {
        if let Some(symbol) = typed.strip_prefix('@') {
            return TypedAddress::symbol(symbol);
        }
        if let Some((word, byte)) = typed.split_once('.')
            && let Ok(byte) = byte.parse()
        {
            return Ok(TypedAddress::Number { word: literal::hex_number(word)?, byte: Some(byte) });
        }
        Ok(TypedAddress::Number { word: literal::hex_number(typed)?, byte: None })
    }
}

impl TypedAddress {
    pub fn is_symbol(&self) -> bool {
        matches!(self, TypedAddress::Symbol { .. })
    }

    /// Parses what follows `@`. A sign that no number follows is part of the name.
    fn symbol(typed: &str) -> Result<TypedAddress, AddressError> {
        let (name, offset) = match typed.rfind(['+', '-']).map(|sign| typed.split_at(sign)) {
            Some((name, offset)) if offset[1..].chars().all(|c| c.is_ascii_alphanumeric()) => {
                let count = i64::try_from(literal::count(&offset[1..])?);
                let count = count.map_err(|_| AddressError::OffsetTooFar)?;
                (name, if offset.starts_with('-') { -count } else { count })
            }
            _ => (typed, 0),
        };
        if name.is_empty() {
            return Err(AddressError::NoName);
        }
        Ok(TypedAddress::Symbol { name: name.to_owned(), offset })
    }

    pub fn resolve(&self, target: &Target) -> Result<Address, AddressError> {
        match *self {
            TypedAddress::Exact(address) => Ok(address),
            TypedAddress::Symbol { ref name, offset } => {
                let bytes = offset.saturating_mul(target.unit.bytes().into());
                find_symbol(name, target)?.address.offset(bytes).ok_or(AddressError::OffsetTooFar)
            }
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

    /// Returns how many bytes this address names: a whole word or symbol, unless it picks one byte.
    fn size(&self, target: &Target) -> u64 {
        match self {
            TypedAddress::Symbol { name, offset: 0 } => {
                find_symbol(name, target).map_or(1, |symbol| symbol.size.max(1).into())
            }
            TypedAddress::Number { byte: None, .. } | TypedAddress::Symbol { .. } => {
                target.unit.bytes().into()
            }
            _ => 1,
        }
    }
}

fn find_symbol<'a>(name: &str, target: &'a Target) -> Result<&'a Symbol, AddressError> {
    let Some(symbols) = &target.symbols else {
        return Err(AddressError::NoSymbols(printable::line(name)));
    };
    let symbol = symbols.find(name)?;
    if symbol.kind == SymbolKind::Uninitialised {
        return Err(AddressError::NotStored { name: symbol.name.clone(), at: symbol.address });
    }
    Ok(symbol)
}

/// A range as it was typed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum TypedRange {
    /// `FIRST-LAST`, which includes all of the last word.
    Between { first: TypedAddress, last: TypedAddress },
    /// `FIRST+COUNT`, where the count is of address units.
    Counted { first: TypedAddress, count: u64 },
    /// `@name`, which stands for all of the symbol.
    Symbol(String),
}

impl From<AddressRange> for TypedRange {
    fn from(range: AddressRange) -> TypedRange {
        TypedRange::Between { first: range.first().into(), last: range.last().into() }
    }
}

impl FromStr for TypedRange {
    type Err = AddressError;

    fn from_str(typed: &str) -> Result<Self, AddressError> {
        if let Some(dash) = typed.find("-@") {
            let (first, last) = (typed[..dash].parse()?, typed[dash + 1..].parse()?);
            return Ok(TypedRange::Between { first, last });
        }
        if let Some((first, count)) = typed.rsplit_once('+') {
            return Ok(TypedRange::Counted {
                first: first.parse()?,
                count: literal::count(count)?,
            });
        }
        if let Some(name) = typed.strip_prefix('@') {
            // `@name-80FF` ends at an address, and `@my-file.c:name` is one name.
            if let Some((first, last)) = typed.rsplit_once('-')
                && let Ok(last) = last.parse()
            {
                return Ok(TypedRange::Between { first: first.parse()?, last });
            }
            if name.is_empty() {
                return Err(AddressError::NoName);
            }
            return Ok(TypedRange::Symbol(name.to_owned()));
        }
        let (first, last) = typed.split_once('-').ok_or(AddressError::NotRange)?;
        Ok(TypedRange::Between { first: first.parse()?, last: last.parse()? })
    }
}

impl TypedRange {
    pub fn has_symbol(&self) -> bool {
        match self {
            TypedRange::Between { first, last } => first.is_symbol() || last.is_symbol(),
            TypedRange::Counted { first, .. } => first.is_symbol(),
            TypedRange::Symbol(_) => true,
        }
    }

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
            TypedRange::Symbol(name) => {
                let extent = find_symbol(name, target)?.extent();
                return extent.ok_or_else(|| AddressError::NoSize(printable::line(name)));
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
    fn a_symbol_is_an_address_or_a_range() {
        let symbols = Some(crate::program::symbols::tests::sample().into());
        let target = Target { symbols, ..Target::default() };
        let address = |typed: &str| typed.parse::<TypedAddress>()?.resolve(&target);
        assert_eq!(address("@main+16"), Ok(Address(0x110)));
        assert_eq!(address("@main-0x10"), Ok(Address(0xF0)));
        assert_eq!(address("@main-257"), Err(AddressError::OffsetTooFar));
        assert!(matches!(address("@buffer"), Err(AddressError::NotStored { .. })));
        assert!(matches!(address("@main+1C"), Err(AddressError::Literal(_))));

        let range = |typed: &str| typed.parse::<TypedRange>()?.resolve(&target);
        for (typed, expected) in [
            ("@main", "00000100-0000013F"),
            ("@main+4", "00000100-00000103"),
            ("@main+4+2", "00000104-00000105"),
            ("@main-1FF", "00000100-000001FF"),
            ("@main-@tick", "00000100-00000157"),
            ("0-@main-1", "00000000-000000FF"),
        ] {
            assert_eq!(range(typed).unwrap().to_string(), expected, "{typed}");
        }
        assert_eq!(range("@retry"), Err(AddressError::NoSize("retry".to_owned())));
    }

    #[test]
    fn a_spelled_range_reads_back_the_same_in_any_unit() {
        let original = AddressRange::between(5, 11).unwrap();
        for unit in ["1", "2", "3", "4"] {
            assert_eq!(range(&TypedRange::spell(original, target(unit).unit), unit), Ok((5, 11)));
        }
    }
}
