//! The commands that work after `:` and in `patch -e` alike, and what each does to a document.
//! [`Command`] is their one definition: parsing, completion, help and the reference page follow it.

pub mod arguments;
pub mod bytes;
pub mod crc;
pub mod line;
pub mod merge;
mod ranges;
mod records;
pub mod report;
pub mod script;
pub mod string;

use std::num::NonZeroU8;
use std::path::PathBuf;

use arguments::{HexBytes, ReadArguments, StartArgument, TextBytes, TypedAddress, TypedRange};

use crate::base::progress::Cancelled;
use crate::document::{EditError, Transaction};
use crate::format::ihex::context::Addressing;
use crate::format::input::ReadError;
use crate::integrity::algorithm::ChecksumError;
use crate::integrity::stored::StoredChecksum;
use crate::memory::{Address, WordSize};

#[derive(Clone, clap::Subcommand)]
pub enum Command {
    /// Write hex bytes
    Bytes {
        #[arg(value_name = "ADDR")]
        address: TypedAddress,
        #[arg(required = true)]
        hex: Vec<HexBytes>,
    },
    /// Write text, with no terminator
    Text {
        #[arg(value_name = "ADDR")]
        address: TypedAddress,
        #[arg(allow_hyphen_values = true)]
        text: TextBytes,
    },
    /// Replace a string, or part of one
    String {
        #[arg(allow_hyphen_values = true)]
        old: TextBytes,
        #[arg(allow_hyphen_values = true)]
        new: TextBytes,
        #[command(flatten)]
        options: string::Options,
    },
    /// Fail unless these bytes are there
    Expect {
        #[arg(value_name = "ADDR")]
        address: TypedAddress,
        #[arg(required = true)]
        hex: Vec<HexBytes>,
    },
    /// Fail unless a range has no data
    ExpectGap { range: TypedRange },
    /// Mend checksums, missing colons, blanks between fields and a missing end record
    Repair,
    /// Fill a range with a repeating pattern
    Fill {
        range: TypedRange,
        #[arg(required = true)]
        hex: Vec<HexBytes>,
        /// Only where there is no data
        #[arg(long)]
        gaps: bool,
    },
    /// Remove the data in a range, leaving a gap
    Erase { range: TypedRange },
    /// Remove all data outside a range
    Crop { range: TypedRange },
    /// Move the data in a range so that the range starts at an address
    Move {
        range: TypedRange,
        #[arg(value_name = "ADDR")]
        address: TypedAddress,
    },
    /// Set or remove the start address
    Start {
        #[arg(value_name = "ADDR|none")]
        address: StartArgument,
    },
    /// Add the data of another file
    Merge {
        file: PathBuf,
        /// Which side wins where the bytes differ
        #[arg(long, default_value = "error")]
        overlap: merge::Overlap,
        #[command(flatten)]
        read: ReadArguments,
    },
    /// Write the data records anew, in address order
    Reflow {
        /// Data bytes in a record
        #[arg(long, value_name = "N", value_parser = arguments::record_size)]
        record_size: Option<NonZeroU8>,
        /// The kind of base record
        #[arg(long)]
        addressing: Option<Addressing>,
    },
    /// Compute a checksum, and store it if asked
    Crc(crc::Arguments),
}

/// What the user has agreed to in advance.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Consent {
    Nothing,
    /// Moving a string, as a batch run that names the place does.
    Moves,
    Everything,
}

#[derive(Clone, Copy)]
pub struct Context {
    /// What addresses count, as typed and as shown.
    pub unit: WordSize,
    pub consent: Consent,
}

#[derive(Default)]
pub struct Outcome {
    /// What was done or found, a line for each thing.
    pub report: Vec<String>,
    /// What the user might not expect.
    pub notes: Vec<String>,
    /// Where the cursor should go.
    pub focus: Option<Address>,
    /// Checksums to keep right from now on.
    pub stamps: Vec<StoredChecksum>,
}

impl Outcome {
    fn of(line: String, focus: Option<Address>) -> Outcome {
        Outcome { report: vec![line], focus, ..Outcome::default() }
    }

    pub fn absorb(&mut self, other: Outcome) {
        self.report.extend(other.report);
        self.notes.extend(other.notes);
        self.stamps.extend(other.stamps);
        self.focus = self.focus.or(other.focus);
    }
}

#[derive(Debug, thiserror::Error)]
pub enum CommandError {
    /// The command itself is wrong.
    #[error("{0}")]
    Usage(String),
    /// It does not hold for this image.
    #[error("{0}")]
    Refused(String),
    /// It can be done, once the user has agreed to these things.
    #[error("{}\ngive --force to do it anyway", .0.join("\n"))]
    NeedsConsent(Vec<String>),
    #[error("{place}: {cause}")]
    InScript { place: String, cause: Box<CommandError> },
    #[error(transparent)]
    Edit(#[from] EditError),
    #[error(transparent)]
    Checksum(#[from] ChecksumError),
    #[error(transparent)]
    Read(#[from] ReadError),
    #[error(transparent)]
    Cancelled(#[from] Cancelled),
}

impl CommandError {
    /// The error itself, without the script line that it came from.
    pub fn root(&self) -> &CommandError {
        if let CommandError::InScript { cause, .. } = self { cause.root() } else { self }
    }
}

impl Command {
    pub fn run(
        &self,
        transaction: &mut Transaction,
        context: Context,
    ) -> Result<Outcome, CommandError> {
        let unit = context.unit;
        match self {
            Self::Bytes { address, hex } => {
                bytes::write(transaction, address.resolve(unit)?, &HexBytes::join(hex), unit)
            }
            Self::Text { address, text } => {
                bytes::write(transaction, address.resolve(unit)?, &text.0, unit)
            }
            Self::String { old, new, options } => {
                string::replace(transaction, &old.0, &new.0, options, context)
            }
            Self::Expect { address, hex } => bytes::expect(
                transaction.memory(),
                address.resolve(unit)?,
                &HexBytes::join(hex),
                unit,
            ),
            Self::ExpectGap { range } => {
                bytes::expect_gap(transaction.memory(), range.resolve(unit)?, unit)
            }
            Self::Repair => records::repair(transaction),
            Self::Fill { range, hex, gaps } => {
                ranges::fill(transaction, range.resolve(unit)?, &HexBytes::join(hex), *gaps, unit)
            }
            Self::Erase { range } => ranges::erase(transaction, range.resolve(unit)?, unit),
            Self::Crop { range } => ranges::crop(transaction, range.resolve(unit)?, unit),
            Self::Move { range, address } => {
                ranges::relocate(transaction, range.resolve(unit)?, address.resolve(unit)?, unit)
            }
            Self::Start { address } => records::start(
                transaction,
                address.0.map(|address| address.resolve(unit)).transpose()?,
                unit,
            ),
            Self::Merge { file, overlap, read } => {
                merge::into_document(transaction, file, *overlap, read, context)
            }
            Self::Reflow { record_size, addressing } => {
                records::reflow(transaction, *record_size, *addressing)
            }
            Self::Crc(arguments) => crc::run(transaction, arguments, unit),
        }
    }
}

/// One thing that the user asked for.
#[derive(Clone)]
pub enum Work {
    Command(Command),
    Script(script::Script),
}

impl Work {
    pub fn run(
        &self,
        transaction: &mut Transaction,
        context: Context,
    ) -> Result<Outcome, CommandError> {
        match self {
            Work::Command(command) => command.run(transaction, context),
            Work::Script(script) => script.run(transaction, context),
        }
    }
}
