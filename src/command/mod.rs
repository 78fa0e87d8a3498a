//! The commands that work both after `:` and in `patch -e`.
//!
//! [`Command`] is their one definition: parsing, completion, help and the reference page follow
//! from it. A command first makes a [`Plan`], which changes nothing. The caller decides about the
//! plan's concerns and then applies it. Writing a file is planned in the same way, in [`write`].

pub mod address;
pub mod arguments;
pub mod bytes;
pub mod checksums;
pub mod completion;
mod concern;
pub mod crc;
mod error;
pub mod lanes;
pub mod line;
pub mod merge;
mod nop;
mod note;
pub mod opcodes;
mod plan;
mod ranges;
pub mod reading;
mod rearrange;
mod records;
pub mod report;
pub mod script;
pub mod string;
pub mod symbols;
#[cfg(any(test, fuzzing))]
pub mod testing;
#[cfg(test)]
mod tests;
mod work;
pub mod write;

use std::num::NonZeroU8;
use std::path::PathBuf;
use std::sync::Arc;

use address::{TypedAddress, TypedRange};
use arguments::{HexBytes, ReadArguments, StartArgument, TextBytes};
use bytes::Layout;
pub use concern::{Concern, Response};
pub use error::CommandError;
pub use note::Note;
pub use plan::{Change, Plan};
pub use reading::InputErrors;
use report::Notation;
pub use report::{Entry, Report};
pub use work::Work;

use crate::base::literal;
use crate::base::progress::Cancelled;
use crate::document::Document;
use crate::format::ihex::context::Addressing;
use crate::integrity::Checksums;
use crate::memory::WordSize;
use crate::memory::value::ValueFormat;
use crate::program::Analysis;
use crate::program::cache::AnalysisCache;
use crate::program::target::Target;

#[derive(Clone, clap::Subcommand)]
pub enum Command {
    /// Write hex bytes
    Bytes {
        #[arg(value_name = "ADDR")]
        address: TypedAddress,
        #[arg(required = true)]
        hex: Vec<HexBytes>,
        #[command(flatten)]
        layout: Layout,
    },
    /// Write text, with no terminator
    Text {
        #[arg(value_name = "ADDR")]
        address: TypedAddress,
        #[arg(allow_hyphen_values = true)]
        text: TextBytes,
        #[command(flatten)]
        layout: Layout,
    },
    /// Write numbers: u8 to u64, i8 to i64, f32 or f64; little-endian, or u16be and the like
    Put {
        #[arg(value_name = "ADDR")]
        address: TypedAddress,
        #[arg(value_name = "TYPE")]
        format: ValueFormat,
        #[arg(required = true, allow_hyphen_values = true, value_name = "VALUE")]
        values: Vec<String>,
        #[command(flatten)]
        layout: Layout,
    },
    /// Replace a string, or part of one
    String {
        #[arg(allow_hyphen_values = true)]
        old: TextBytes,
        #[arg(allow_hyphen_values = true)]
        new: TextBytes,
        #[command(flatten)]
        options: string::StringOptions,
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
    /// Repair record checksums, missing colons, blanks between fields and a missing end record
    Repair,
    /// Fill a range with a repeating pattern
    Fill {
        range: TypedRange,
        #[arg(required = true)]
        hex: Vec<HexBytes>,
        /// Only where there is no data
        #[arg(long)]
        gaps: bool,
        /// Only the gaps of fewer than N bytes
        #[arg(long, value_name = "N", requires = "gaps", value_parser = literal::count)]
        under: Option<u64>,
        /// Write one byte into each word of a PIC's RETLW table, and keep the opcodes
        #[arg(long, conflicts_with = "gaps")]
        retlw: bool,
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
    /// Reverse each group of N bytes
    Swap {
        range: TypedRange,
        #[arg(value_name = "N", value_parser = arguments::small_size)]
        size: NonZeroU8,
    },
    /// Insert hex bytes, shifting the rest of the region up
    Insert {
        #[arg(value_name = "ADDR")]
        address: TypedAddress,
        #[arg(required = true)]
        hex: Vec<HexBytes>,
    },
    /// Delete bytes, shifting the rest of the region down
    Delete { range: TypedRange },
    /// Replace whole instructions by no-ops
    Nop { range: TypedRange },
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
    /// Rewrite the data records in address order
    Reflow {
        /// Data bytes in a record
        #[arg(long, value_name = "N", value_parser = arguments::small_size)]
        record_size: Option<NonZeroU8>,
        /// The kind of base record and start record
        #[arg(long)]
        addressing: Option<Addressing>,
    },
    /// Compute a checksum, and store it if asked
    Crc(crc::Arguments),
    /// Renew the stored checksums that edits have made stale
    Restamp,
}

/// What a command needs to know beyond the document.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub target: &'a Target,
    pub analyses: &'a AnalysisCache,
    /// The stored checksums of the chosen image, both detected and declared.
    pub checksums: &'a Checksums,
    /// The free space that earlier plans have taken, and the bytes that they have freed.
    pub ledger: &'a string::Ledger,
}

impl Context<'_> {
    /// Returns the analysis of the document's chosen image, as it is at this moment.
    pub fn analysis(&self, document: &Document) -> Result<Arc<Analysis>, Cancelled> {
        self.analyses.get(document.memory(), self.target)
    }
}

/// Puts a result, a concern or an error into words. This takes the place of `Display`, because
/// the addresses in a message have to be in the unit in which the user types them.
pub trait Describe {
    fn describe(&self, unit: WordSize) -> String;
}

impl Command {
    /// Works out what the command would do to `document`.
    pub fn plan(&self, document: &Document, context: &Context) -> Result<Plan, CommandError> {
        let mut plan = self.plan_edits(document, context)?;
        if self.writes_data_in_place() {
            let is_text = matches!(self, Self::Text { .. });
            plan.concerns.extend(opcodes::concern(
                document.memory(),
                &plan,
                is_text,
                context.target,
            ));
        } else if matches!(self, Self::String { .. }) {
            plan.concerns.extend(crc::text_concern(document.memory(), &plan, context.checksums));
        }
        Ok(plan)
    }

    /// Whether the command writes over bytes without regard to what they are.
    fn writes_data_in_place(&self) -> bool {
        matches!(
            self,
            Self::Bytes { .. }
                | Self::Text { .. }
                | Self::Put { .. }
                | Self::Fill { .. }
                | Self::Swap { .. }
                | Self::Crc(_)
        )
    }

    fn plan_edits(&self, document: &Document, context: &Context) -> Result<Plan, CommandError> {
        let (memory, target) = (document.memory(), context.target);
        match self {
            Self::Bytes { address, hex, layout } => {
                layout.write(memory, address, &HexBytes::join(hex), Notation::TextOrHex, target)
            }
            Self::Text { address, text, layout } => {
                layout.write(memory, address, &text.0, Notation::TextOrHex, target)
            }
            Self::Put { address, format, values, layout } => layout.write(
                memory,
                address,
                &bytes::encode(*format, values)?,
                Notation::Hex,
                target,
            ),
            Self::String { old, new, options } => {
                string::replace(document, &old.0, &new.0, options, context)
            }
            Self::Expect { address, hex } => {
                bytes::expect(memory, address.resolve(target)?, &HexBytes::join(hex))
            }
            Self::ExpectGap { range } => bytes::expect_gap(memory, range.resolve(target)?),
            Self::Repair => Ok(Plan::default().edit(Change::Repair)),
            Self::Fill { range, hex, retlw: true, .. } => {
                opcodes::fill_values(memory, range.resolve(target)?, &HexBytes::join(hex), target)
            }
            Self::Fill { range, hex, gaps, under, retlw: false } => {
                let gaps_under = gaps.then_some(under.unwrap_or(u64::MAX));
                ranges::fill(memory, range.resolve(target)?, &HexBytes::join(hex), gaps_under)
            }
            Self::Erase { range } => Ok(ranges::erase(document, range.resolve(target)?)),
            Self::Crop { range } => ranges::crop(document, range.resolve(target)?),
            Self::Move { range, address } => {
                ranges::relocate(document, range.resolve(target)?, address.resolve(target)?)
            }
            Self::Swap { range, size } => rearrange::swap(document, range.resolve(target)?, *size),
            Self::Insert { address, hex } => {
                rearrange::insert(document, address.resolve(target)?, &HexBytes::join(hex), context)
            }
            Self::Delete { range } => rearrange::delete(document, range.resolve(target)?, context),
            Self::Nop { range } => nop::plan(document, range.resolve(target)?, context),
            Self::Start { address } => {
                let address = address.0.as_ref().map(|address| address.resolve(target));
                Ok(records::start(document, address.transpose()?))
            }
            Self::Merge { file, overlap, read } => {
                merge::into_document(document, file, *overlap, read, target)
            }
            Self::Reflow { record_size, addressing } => {
                Ok(records::reflow(document, *record_size, *addressing))
            }
            Self::Crc(arguments) => crc::plan(memory, arguments, context),
            Self::Restamp => crc::restamp(memory, context.checksums),
        }
    }
}
