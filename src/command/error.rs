//! Why a command cannot be done.

use super::Describe;
use super::address::AddressError;
use super::crc::CrcError;
use super::nop::NopError;
use super::opcodes::RetlwError;
use super::report::PREVIEW_BYTES;
use super::string::StringError;
use crate::base::progress::Cancelled;
use crate::base::{hex, words};
use crate::document::EditError;
use crate::format::input::ReadError;
use crate::memory::value::ValueError;
use crate::memory::{Address, AddressRange, FILL_LIMIT, WordSize};

#[derive(Debug)]
pub enum CommandError {
    NothingToWrite,
    /// The bytes would run past the end of the address space.
    PastLastAddress {
        first: Address,
        len: usize,
    },
    /// `found` is empty for a gap.
    UnexpectedBytes {
        at: Address,
        expected: Vec<u8>,
        found: Vec<u8>,
    },
    UnexpectedData(AddressRange),
    FillTooLarge(u64),
    NoData {
        range: AddressRange,
        regions: Vec<AddressRange>,
    },
    MovePastLastAddress,
    DataInTheWay(Vec<AddressRange>),
    NotWholeGroups {
        range: AddressRange,
        size: usize,
    },
    InsertInGap(Address),
    DeleteAcrossGap(AddressRange),
    MergeConflict {
        names: [String; 2],
        ranges: Vec<AddressRange>,
    },
    InScript {
        name: String,
        line: u32,
        cause: Box<CommandError>,
    },
    Nop(NopError),
    Retlw(RetlwError),
    Value(ValueError),
    String(StringError),
    Checksum(CrcError),
    Address(AddressError),
    Edit(EditError),
    Read(ReadError),
    Cancelled(Cancelled),
}

macro_rules! wrap_errors {
    ($($variant:ident($error:ty)),*) => {$(
        impl From<$error> for CommandError {
            fn from(error: $error) -> CommandError {
                CommandError::$variant(error)
            }
        }
    )*};
}

wrap_errors!(
    Nop(NopError),
    Retlw(RetlwError),
    Value(ValueError),
    String(StringError),
    Checksum(CrcError),
    Address(AddressError),
    Edit(EditError),
    Read(ReadError),
    Cancelled(Cancelled)
);

impl CommandError {
    /// Returns the error itself, without the script line that it came from.
    pub fn root(&self) -> &CommandError {
        match self {
            CommandError::InScript { cause, .. } => cause.root(),
            _ => self,
        }
    }

    /// Whether the command is wrong, or could not be run, whatever the image holds. A batch run
    /// exits with 2 for these, and with 1 for the others.
    pub fn is_usage(&self) -> bool {
        match self.root() {
            Self::NothingToWrite
            | Self::NotWholeGroups { .. }
            | Self::Value(_)
            | Self::Address(_)
            | Self::Read(_)
            | Self::Cancelled(_) => true,
            Self::String(error) => error.is_usage(),
            Self::Checksum(error) => error.is_usage(),
            _ => false,
        }
    }
}

impl Describe for CommandError {
    fn describe(&self, unit: WordSize) -> String {
        const WRONG_IMAGE: &str = "is this the image that the patch was made for?";
        let list = |ranges: &[AddressRange]| {
            words::some_of(ranges.iter().map(|range| unit.show_range(*range)))
        };
        match self {
            Self::NothingToWrite => "there is nothing to write; give at least one byte".to_owned(),
            Self::PastLastAddress { first, len } => format!(
                "{len} bytes at {} would run past FFFFFFFF; use a lower address",
                unit.show(*first)
            ),
            Self::UnexpectedBytes { at, expected, found } => {
                let expected = hex::preview(expected, PREVIEW_BYTES);
                let found = if found.is_empty() {
                    "a gap".to_owned()
                } else {
                    hex::preview(found, PREVIEW_BYTES)
                };
                format!("expected {expected} at {}, found {found}; {WRONG_IMAGE}", unit.show(*at))
            }
            Self::UnexpectedData(range) => {
                format!("expected a gap at {}, found data; {WRONG_IMAGE}", unit.show_range(*range))
            }
            Self::FillTooLarge(size) => format!(
                "that would fill {}, over the limit of {}; fill a smaller range, such as one region",
                words::size(*size),
                words::size(FILL_LIMIT)
            ),
            Self::NoData { range, regions } if regions.is_empty() => {
                format!("there is no data in {}; the image is empty", unit.show_range(*range))
            }
            Self::NoData { range, regions } => format!(
                "there is no data in {}; the regions are {}",
                unit.show_range(*range),
                list(regions)
            ),
            Self::MovePastLastAddress => {
                "the data would move past FFFFFFFF; use a lower address".to_owned()
            }
            Self::DataInTheWay(ranges) => {
                format!("other data is in the way at {}; erase it first", list(ranges))
            }
            Self::NotWholeGroups { range, size } => format!(
                "{} has {}, which is not a multiple of {size}; give a range of whole groups",
                unit.show_range(*range),
                words::count(range.size(), "byte")
            ),
            Self::InsertInGap(at) => format!(
                "{} is in a gap, where there is nothing to shift; `bytes` writes there",
                unit.show(*at)
            ),
            Self::DeleteAcrossGap(gap) => format!(
                "the range has a gap at {}; delete within one region, or use `erase`, which shifts nothing",
                unit.show_range(*gap)
            ),
            Self::Nop(error) => error.describe(unit),
            Self::Retlw(error) => error.describe(unit),
            Self::Value(error) => error.to_string(),
            Self::MergeConflict { names: [first, second], ranges } => format!(
                "{first} and {second} have different bytes at {}; choose with --overlap first or --overlap last",
                list(ranges)
            ),
            // The addresses in a script count bytes, and the message has to match the script.
            Self::InScript { name, line, cause } => {
                format!("{name}:{line}: {}", cause.describe(WordSize::BYTE))
            }
            Self::String(error) => error.describe(unit),
            Self::Checksum(error) => error.describe(unit),
            Self::Address(error) => error.to_string(),
            Self::Edit(error) => error.to_string(),
            Self::Read(error) => error.to_string(),
            Self::Cancelled(error) => error.to_string(),
        }
    }
}
