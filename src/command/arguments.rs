//! The values, other than addresses, that commands and subcommands take.

use std::num::NonZeroU8;
use std::str::FromStr;

use super::address::{AddressError, TypedAddress};
use crate::base::literal::{self, LiteralError};
use crate::format::Format;
use crate::format::input::ReadOptions;
use crate::format::read::ImageNumber;
use crate::memory::WordSize;
use crate::program::target::Target;

/// The options that say how to read a file.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Reading")]
pub struct ReadArguments {
    /// Which image to use, if the file has several [default: 1]
    #[arg(long, value_name = "N")]
    pub image: Option<ImageNumber>,
    /// The addresses inside the file's records count words of N bytes; see also --address-unit
    #[arg(long, value_name = "N")]
    pub word_size: Option<WordSize>,
    /// The format of the input [default: recognised from the content]
    #[arg(long, value_name = "FORMAT")]
    pub from: Option<Format>,
    /// Where a raw binary's first byte goes [default: 0]
    #[arg(long, value_name = "ADDR")]
    pub base: Option<TypedAddress>,
}

impl ReadArguments {
    pub fn options(&self, target: &Target) -> Result<ReadOptions, AddressError> {
        Ok(ReadOptions {
            from: self.from,
            word_size: self.word_size.unwrap_or_default(),
            base: self.base.as_ref().map(|base| base.resolve(target)).transpose()?,
            among_others: false,
        })
    }
}

#[derive(Debug, thiserror::Error)]
pub enum SizeError {
    #[error(transparent)]
    Literal(#[from] LiteralError),
    #[error("expected 1 to 255 bytes")]
    OutOfRange,
}

/// Parses the size of a record, a word or a lane.
pub fn small_size(typed: &str) -> Result<NonZeroU8, SizeError> {
    let size = u8::try_from(literal::count(typed)?).ok().and_then(NonZeroU8::new);
    size.ok_or(SizeError::OutOfRange)
}

/// An address, or the word `none`.
#[derive(Clone)]
pub struct StartArgument(pub Option<TypedAddress>);

impl FromStr for StartArgument {
    type Err = AddressError;

    fn from_str(typed: &str) -> Result<Self, AddressError> {
        Ok(StartArgument(if typed == "none" { None } else { Some(typed.parse()?) }))
    }
}

/// One word of hex bytes, which is never empty.
#[derive(Clone)]
pub struct HexBytes(pub Vec<u8>);

impl HexBytes {
    pub fn join(groups: &[HexBytes]) -> Vec<u8> {
        groups.iter().flat_map(|group| group.0.iter().copied()).collect()
    }
}

impl FromStr for HexBytes {
    type Err = LiteralError;

    fn from_str(typed: &str) -> Result<Self, LiteralError> {
        literal::hex_bytes(typed).map(HexBytes)
    }
}

/// Text with its escapes resolved.
#[derive(Clone)]
pub struct TextBytes(pub Vec<u8>);

impl FromStr for TextBytes {
    type Err = LiteralError;

    fn from_str(typed: &str) -> Result<Self, LiteralError> {
        literal::text(typed).map(TextBytes)
    }
}
