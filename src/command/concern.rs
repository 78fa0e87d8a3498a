//! Concerns: the things that the editor asks about and that a batch run refuses or notes.

use super::crc::ChecksumConcern;
use super::opcodes::OpcodeConcern;
use super::string::StringConcern;
use super::{Describe, InputErrors};
use crate::base::words;
use crate::format::Format;
use crate::format::note::OutputNote;
use crate::integrity::ChecksumKind;
use crate::memory::{Address, AddressRange, WordSize};

/// Something to know before a plan is applied or a file is written. File names in it are
/// safe to print.
#[derive(Clone)]
pub enum Concern {
    /// An input has errors. `stays_visible` is set if the output keeps the lines with errors.
    InputErrors {
        errors: InputErrors,
        stays_visible: bool,
    },
    /// The output replaces an input of several images, and holds only one of them.
    OtherImagesLost {
        name: String,
        count: usize,
    },
    /// The output replaces an input that has changed since it was read.
    ChangedOnDisk {
        name: String,
    },
    /// The output replaces a file that is not an input.
    Exists {
        name: String,
    },
    /// An image that was started empty would replace a file.
    NewFileExists {
        name: String,
    },
    ReadOnly {
        name: String,
    },
    /// The saved file is made from the memory image, so its layout changes.
    Regenerated(Format),
    /// The output's format leaves something out or adds something, as `note` says. `is_save` is
    /// set if the output takes the place of the file that is being edited.
    FormatLoss {
        note: OutputNote,
        is_save: bool,
    },
    /// The output is in `format`, which its name does not suggest.
    NameNotFormat {
        name: String,
        format: Format,
    },
    /// `reflow` has laid out Intel HEX records, and the output is in this other format.
    LayoutNotWritten(Format),
    /// The start address is left out, because it is outside the range that is written.
    StartOutsideRange(Address),
    /// Inserting or deleting would change the addresses of these bytes, which a program uses.
    ShiftsProgram(AddressRange),
    Opcodes(OpcodeConcern),
    /// A new text covers a stored checksum, whose bytes looked like part of the old string.
    TextOverChecksum {
        kind: ChecksumKind,
        place: AddressRange,
    },
    String(StringConcern),
    Checksum(ChecksumConcern),
}

/// What the editor or a batch run does about a concern.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Response {
    /// Go ahead without a message.
    Proceed,
    /// Go ahead, and show the concern.
    Note,
    /// The editor asks, and a batch run needs `--force`.
    Confirm,
}

impl Concern {
    pub fn in_editor(&self) -> Response {
        match self {
            Self::InputErrors { stays_visible: true, .. } => Response::Proceed,
            Self::FormatLoss { is_save: false, .. }
            | Self::FormatLoss { note: OutputNote::Md5Tags { are_renewed: true, .. }, .. }
            | Self::NameNotFormat { .. }
            | Self::LayoutNotWritten(_)
            | Self::StartOutsideRange(_) => Response::Note,
            Self::String(concern) => concern.in_editor(),
            Self::Checksum(concern) => concern.in_editor(),
            _ => Response::Confirm,
        }
    }

    pub fn in_batch(&self) -> Response {
        match self {
            Self::Exists { .. } | Self::Regenerated(_) => Response::Proceed,
            _ if self.is_stale_tag() => Response::Confirm,
            Self::FormatLoss { note: OutputNote::InOtherTarget { .. }, .. } => Response::Confirm,
            Self::FormatLoss { .. }
            | Self::NameNotFormat { .. }
            | Self::LayoutNotWritten(_)
            | Self::StartOutsideRange(_) => Response::Note,
            Self::String(concern) => concern.in_batch(),
            Self::Checksum(concern) => concern.in_batch(),
            _ => Response::Confirm,
        }
    }

    /// Whether this is about MD5 tags of a UF2 that are stale, and could be renewed.
    pub fn is_stale_tag(&self) -> bool {
        matches!(
            self,
            Self::FormatLoss { note: OutputNote::Md5Tags { are_renewed: false, .. }, .. }
        )
    }

    /// Whether this is about the file that is replaced, and not about what is written.
    /// `:w!` accepts these in advance.
    pub fn is_about_overwriting(&self) -> bool {
        matches!(
            self,
            Self::ChangedOnDisk { .. }
                | Self::Exists { .. }
                | Self::NewFileExists { .. }
                | Self::ReadOnly { .. }
        )
    }
}

impl Describe for Concern {
    fn describe(&self, unit: WordSize) -> String {
        match self {
            Self::InputErrors { errors, stays_visible: true } => errors.to_string(),
            Self::InputErrors { errors, stays_visible: false } => {
                format!("{errors}; the output would hide this")
            }
            Self::OtherImagesLost { name, count } => {
                format!(
                    "writing over {name} would drop its {}",
                    words::count(*count, "other image")
                )
            }
            Self::ChangedOnDisk { name } => format!("{name} has changed on disk since it was read"),
            Self::Exists { name } | Self::NewFileExists { name } => {
                format!("{name} exists already")
            }
            Self::ReadOnly { name } => format!("{name} is read-only"),
            Self::Regenerated(format) => {
                format!("saving regenerates the whole file as {format}, from the memory image")
            }
            Self::FormatLoss { note, .. } => note.describe(unit),
            Self::NameNotFormat { name, format } => {
                format!("{name} is written as {format}, which its name does not say")
            }
            Self::LayoutNotWritten(format) => format!(
                "reflow has no effect: it lays out Intel HEX, and the output is {format}; see `ihxedit convert --record-size`"
            ),
            Self::StartOutsideRange(start) => format!(
                "the output leaves out the start address {}, which is outside the range",
                unit.show(*start)
            ),
            Self::ShiftsProgram(range) => format!(
                "the bytes at {} are part of a program, and shifting them breaks every branch and reference to them",
                unit.show_range(*range)
            ),
            Self::Opcodes(concern) => concern.describe(unit),
            Self::TextOverChecksum { kind, place } => format!(
                "the bytes at {} are the stored {kind} checksum and only look like text, so renewing it would overwrite part of the new text; keep the characters that stand there",
                unit.show_range(*place)
            ),
            Self::String(concern) => concern.describe(unit),
            Self::Checksum(concern) => concern.describe(unit),
        }
    }
}
