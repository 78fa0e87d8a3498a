//! Notes: what the user might not expect, but need not answer.

use super::string::StringNote;
use super::{Describe, crc};
use crate::base::words;
use crate::format::Start;
use crate::format::foreign::Foreign;
use crate::format::note::Loss;
use crate::format::problem::Problem;
use crate::memory::dfu_prefix::DfuPrefix;
use crate::memory::{Address, WordSize};
use crate::program::symbols::Mismatch;

/// File names in a note are safe to print.
#[derive(Clone)]
pub enum Note {
    /// The data at the start address has been moved or erased.
    StartLeftBehind(Address),
    /// The file for one ROM chip has no start address, and the whole image had this one.
    StartNotInLane(Address),
    /// A merge leaves out this part of the file called `name`.
    NotMerged {
        name: String,
        loss: Loss,
    },
    /// The files of an interleave differ in size. Each comes with its name and its size.
    UnevenLanes {
        smallest: (String, u64),
        largest: (String, u64),
    },
    StartsDiffer {
        name: String,
        kept: Start,
        other: Start,
    },
    FirstOfImages {
        name: String,
        count: usize,
    },
    /// An input has `count` warnings of the same kind as `first`.
    InputWarning {
        name: String,
        first: Problem,
        count: u64,
    },
    /// `--word-size` was given for a file whose addresses count bytes.
    AddressesCountBytes {
        name: String,
        word_size: WordSize,
    },
    /// The file is read as a raw binary because of its name, and starts like this format.
    LooksForeign {
        name: String,
        format: Foreign,
    },
    /// The file's first bytes are shown as part of the image, and are not firmware.
    HasDfuPrefix {
        name: String,
        prefix: DfuPrefix,
    },
    /// The symbols come from an ELF file that is not the source of the image in `name`.
    ForeignSymbols {
        name: String,
        mismatch: Mismatch,
    },
    /// `swap` has moved a gap to this address, because a group was only partly data.
    PartialGroup(Address),
    /// The script with this name was run while the address unit was not a byte.
    ScriptCountsBytes(String),
    /// The script with this name has no commands.
    EmptyScript(String),
    NotRepaired(Problem),
    String(StringNote),
    Checksum(crc::ChecksumNote),
}

impl Note {
    /// Whether the note suggests that something is wrong, and is more than information.
    pub fn is_warning(&self) -> bool {
        matches!(
            self,
            Note::InputWarning { .. }
                | Note::AddressesCountBytes { .. }
                | Note::LooksForeign { .. }
                | Note::HasDfuPrefix { .. }
                | Note::ForeignSymbols { .. }
                | Note::UnevenLanes { .. }
                | Note::EmptyScript(_)
                | Note::ScriptCountsBytes(_)
        )
    }
}

impl Describe for Note {
    fn describe(&self, unit: WordSize) -> String {
        match self {
            Note::StartLeftBehind(start) => {
                format!("the start address is still {}; `start` changes it", unit.show(*start))
            }
            Note::StartNotInLane(start) => format!(
                "the output leaves out the start address {}, which has no meaning in one chip",
                unit.show(*start)
            ),
            Note::NotMerged { name, loss } => format!("{name}: the merge leaves out {loss}"),
            Note::UnevenLanes { smallest, largest } => format!(
                "{} has {} and {} has {}; the lanes of one image are normally the same size",
                smallest.0,
                words::count(smallest.1, "byte"),
                largest.0,
                largest.1
            ),
            Note::StartsDiffer { name, kept, other } => format!(
                "{name} starts at {}; the first start address, {}, is kept",
                unit.show(other.address()),
                unit.show(kept.address())
            ),
            Note::FirstOfImages { name, count } => format!(
                "{name} has {count} images, and this is the first; --image N chooses another"
            ),
            Note::InputWarning { name, first: Problem { place, problem }, count } => {
                let first = format!("{name}:{}:{}: {problem}", place.line, place.column);
                if *count == 1 {
                    return first;
                }
                format!("{first} ({count} like this; `ihxedit check` lists them)")
            }
            Note::AddressesCountBytes { name, word_size } => format!(
                "the addresses in {name} count bytes, and --word-size pulls its records apart; to type and see word addresses, use --address-unit {} instead",
                word_size.bytes()
            ),
            Note::LooksForeign { name, format } => format!(
                "{name} is read as a raw binary, headers and all, but is {format}; {}",
                format.reading_advice()
            ),
            Note::HasDfuPrefix { name, prefix } => format!(
                "{name} starts with {prefix}, which is read as data and shifts the firmware's addresses; before you convert the file, remove it with `dfu-prefix {} -D FILE`",
                prefix.option()
            ),
            Note::ForeignSymbols { name, mismatch } => {
                format!("{name}: {}", mismatch.describe(unit))
            }
            Note::PartialGroup(gap) => format!(
                "the group at {} is partly gap, and the gap changed places like a byte; `fill --gaps` completes the groups first",
                unit.show(*gap)
            ),
            Note::ScriptCountsBytes(name) => format!(
                "the addresses in {name} count bytes: the address unit does not apply to a script"
            ),
            Note::EmptyScript(name) => format!("the script {name} has no commands"),
            Note::NotRepaired(found) => {
                format!("line {}: not repaired: {}", found.place.line, found.problem)
            }
            Note::String(note) => note.describe(unit),
            Note::Checksum(note) => note.describe(unit),
        }
    }
}
