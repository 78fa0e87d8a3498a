//! The values that commands and subcommands take.

use std::num::NonZeroU8;
use std::str::FromStr;

use super::CommandError;
use crate::base::literal;
use crate::format::Format;
use crate::format::input::ReadOptions;
use crate::format::read::ImageNumber;
use crate::memory::{ADDRESS_SPACE, Address, AddressRange, WordSize};

/// How to read a file.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Reading")]
pub struct ReadArguments {
    /// Which image, in a file that has several [default: 1]
    #[arg(long, value_name = "N")]
    pub image: Option<ImageNumber>,
    /// The file's addresses count words of N bytes
    #[arg(long, value_name = "N")]
    pub word_size: Option<WordSize>,
    /// The format, instead of recognising it
    #[arg(long, value_name = "FORMAT")]
    pub from: Option<Format>,
    /// Where a raw binary's first byte goes [default: 0]
    #[arg(long, value_name = "ADDR", value_parser = address)]
    pub base: Option<Address>,
}

impl ReadArguments {
    pub fn options(&self) -> ReadOptions {
        ReadOptions {
            from: self.from,
            word_size: self.word_size.unwrap_or_default(),
            base: self.base,
            among_others: false,
        }
    }
}

pub fn address(typed: &str) -> Result<Address, String> {
    literal::hex_number(typed).map(Address)
}

pub fn range(typed: &str) -> Result<AddressRange, String> {
    typed.parse::<TypedRange>()?.resolve(WordSize::BYTE).map_err(|error| error.to_string())
}

pub fn record_size(typed: &str) -> Result<NonZeroU8, String> {
    let size = u8::try_from(literal::count(typed)?).ok().and_then(NonZeroU8::new);
    size.ok_or_else(|| "a record holds 1 to 255 bytes".to_owned())
}

/// An address in whatever unit is in force when it is used.
#[derive(Clone, Copy, Debug)]
pub struct TypedAddress {
    words: u32,
    /// The `.1` of `0080.1`.
    bytes: u8,
}

impl FromStr for TypedAddress {
    type Err = String;

    fn from_str(typed: &str) -> Result<Self, String> {
        let (words, bytes) = typed
            .split_once('.')
            .and_then(|(words, bytes)| Some((words, bytes.parse().ok()?)))
            .unwrap_or((typed, 0));
        Ok(TypedAddress { words: literal::hex_number(words)?, bytes })
    }
}

impl TypedAddress {
    pub fn of(address: Address, unit: WordSize) -> TypedAddress {
        TypedAddress { words: address.0 / unit.bytes(), bytes: (address.0 % unit.bytes()) as u8 }
    }

    pub fn resolve(self, unit: WordSize) -> Result<Address, CommandError> {
        if u32::from(self.bytes) >= unit.bytes() {
            return Err(CommandError::Usage(format!(
                "an address has no byte .{} when it counts {}",
                self.bytes,
                unit.bytes()
            )));
        }
        let address = self
            .words
            .checked_mul(unit.bytes())
            .and_then(|address| address.checked_add(self.bytes.into()));
        address.map(Address).ok_or_else(|| {
            CommandError::Usage(format!(
                "word {:X} is beyond the last byte address, FFFFFFFF",
                self.words
            ))
        })
    }
}

/// `FIRST-LAST` or `FIRST+COUNT`.
#[derive(Clone, Copy, Debug)]
pub struct TypedRange {
    first: TypedAddress,
    end: RangeEnd,
}

#[derive(Clone, Copy, Debug)]
enum RangeEnd {
    /// To the end of this word.
    LastWord(TypedAddress),
    LastByte(TypedAddress),
    Count(u64),
}

impl FromStr for TypedRange {
    type Err = String;

    fn from_str(typed: &str) -> Result<Self, String> {
        let (first, end) = match (typed.split_once('+'), typed.split_once('-')) {
            (Some((first, count)), _) => (first, RangeEnd::Count(literal::count(count)?)),
            (_, Some((first, last))) if last.contains('.') => {
                (first, RangeEnd::LastByte(last.parse()?))
            }
            (_, Some((first, last))) => (first, RangeEnd::LastWord(last.parse()?)),
            _ => {
                return Err(
                    "expected FIRST-LAST or FIRST+COUNT, such as 8000-80FF or 8000+256".to_owned()
                );
            }
        };
        Ok(TypedRange { first: first.parse()?, end })
    }
}

impl TypedRange {
    /// The text that stands for exactly `range`.
    pub fn spell(range: AddressRange, unit: WordSize) -> String {
        let last = TypedAddress::of(range.last(), unit);
        format!("{}-{:X}.{}", unit.show(range.first()), last.words, last.bytes)
    }

    pub fn resolve(self, unit: WordSize) -> Result<AddressRange, CommandError> {
        let (start, word) = (self.first.resolve(unit)?.wide(), u64::from(unit.bytes()));
        let end = match self.end {
            RangeEnd::LastWord(last) => last.resolve(unit)?.wide() + word,
            RangeEnd::LastByte(last) => last.resolve(unit)?.wide() + 1,
            RangeEnd::Count(count) => start.saturating_add(count.saturating_mul(word)),
        };
        let fault = if end > ADDRESS_SPACE {
            "the range runs past FFFFFFFF"
        } else {
            "the range is empty: it ends before it starts"
        };
        AddressRange::between(start, end).ok_or_else(|| CommandError::Usage(fault.to_owned()))
    }
}

#[derive(Clone, Copy)]
pub struct StartArgument(pub Option<TypedAddress>);

impl FromStr for StartArgument {
    type Err = String;

    fn from_str(typed: &str) -> Result<Self, String> {
        Ok(StartArgument(if typed == "none" { None } else { Some(typed.parse()?) }))
    }
}

#[derive(Clone)]
pub struct HexBytes(Vec<u8>);

impl HexBytes {
    pub fn join(groups: &[HexBytes]) -> Vec<u8> {
        groups.iter().flat_map(|group| group.0.iter().copied()).collect()
    }
}

impl FromStr for HexBytes {
    type Err = String;

    fn from_str(typed: &str) -> Result<Self, String> {
        literal::hex_bytes(typed).map(HexBytes)
    }
}

#[derive(Clone)]
pub struct TextBytes(pub Vec<u8>);

impl FromStr for TextBytes {
    type Err = String;

    fn from_str(typed: &str) -> Result<Self, String> {
        literal::text(typed).map(TextBytes)
    }
}
