//! What a string patch reports, notes and asks about, and the words for that.

use super::loading::LoadingStep;
use super::reasons::{Explanation, site_lines};
use crate::base::printable::quoted;
use crate::base::words;
use crate::command::{Describe, Response};
use crate::integrity::ChecksumKind;
use crate::memory::{Address, AddressRange, WordSize};
use crate::program::safety::Rewrite;
use crate::program::strings::FoundString;

/// An instruction or a word that changes with a string.
#[derive(Clone, Debug)]
pub struct Rewritten {
    pub range: AddressRange,
    pub is_instruction: bool,
    /// The instruction's text, or the word in hex.
    pub old: String,
    pub new: String,
}

/// All that a move does. The texts are UTF-8.
#[derive(Clone, Debug)]
pub struct Move {
    pub from: Address,
    pub old: Vec<u8>,
    pub new: Vec<u8>,
    pub space: AddressRange,
    pub references: Vec<Rewritten>,
    pub lengths: Vec<Rewritten>,
    pub loading: Vec<LoadingStep>,
    pub notes: Vec<StringNote>,
}

/// Where a string was, and where it is after a patch.
#[derive(Clone, Copy)]
pub struct PatchedString {
    pub old: FoundString,
    /// `None` if the text is now empty, or if only a new analysis can tell where it ends.
    pub new: Option<FoundString>,
}

impl PatchedString {
    pub(super) fn of(rewrite: &Rewrite, moved: Option<&Move>) -> PatchedString {
        let (old, len) = (rewrite.string, rewrite.new.len());
        let first =
            moved.map_or(old.range.first(), |it| it.space.first().plus(old.encoding.header()));
        let start = FoundString { range: AddressRange::single(first), ..old };
        let last = len.checked_sub(1).filter(|_| !old.is_open_ended() || len == old.len());
        let new = last.map(|last| FoundString {
            range: AddressRange::spanning(first, start.address_of(last)),
            ..old
        });
        PatchedString { old, new }
    }
}

#[derive(Clone)]
pub enum StringEntry {
    Replaced { at: Address, old: Vec<u8>, new: Vec<u8>, written: AddressRange },
    Moved { from: Address, old: Vec<u8>, new: Vec<u8>, space: AddressRange },
    Reference(Rewritten),
    Length(Rewritten),
    Loading(LoadingStep),
    ImageLength(Rewritten),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum StringNote {
    /// Something that follows from the change, and does not speak against it.
    Remark { string: Address, remark: Explanation },
    /// The image fitted a chip with this many bytes of flash, and no longer does.
    NeedsMoreFlash(u64),
    /// Code makes room for the text.
    CodeMoves { from: AddressRange, to: AddressRange },
    /// The image that a stored checksum covers grows up to `last`.
    ImageGrows { kind: ChecksumKind, last: Address },
}

#[derive(Clone)]
pub enum StringConcern {
    /// The editor shows a move before it acts. A batch run has agreed by giving `--move-to`.
    Move(Move),
    Unchecked {
        string: Address,
        reasons: Vec<Explanation>,
    },
    /// `can_pad` is set if the length is the only obstacle, and `can_fit` if `--fit` gets round it.
    Doubt {
        string: Address,
        doubt: Explanation,
        can_pad: bool,
        can_fit: bool,
    },
}

impl Describe for Rewritten {
    fn describe(&self, unit: WordSize) -> String {
        let noun = if self.is_instruction { "" } else { "word " };
        format!("{}: {noun}{} -> {}", unit.show(self.range.first()), self.old, self.new)
    }
}

impl Move {
    /// Returns what the move would do, in sentences, with a line for each word or instruction.
    pub fn lines(&self, unit: WordSize) -> Vec<String> {
        let mut lines = vec![
            format!("{} becomes {}.", quoted(&self.old), quoted(&self.new)),
            format!("It moves from {} to {}.", unit.show(self.from), unit.show_range(self.space)),
        ];
        let changes = self.references.iter().chain(&self.lengths).map(|it| it.describe(unit));
        let changes: Vec<_> =
            changes.chain(self.loading.iter().map(|it| it.describe(unit))).collect();
        match changes.len() {
            0 => {}
            1 => lines.push("This changes with it:".to_owned()),
            _ => lines.push("These change with it:".to_owned()),
        }
        lines.extend(changes.iter().map(|change| format!("  {change}")));
        lines.extend(self.notes.iter().map(|note| words::sentence(&note.describe(unit))));
        lines
    }

    /// Says in one short sentence that the move was made.
    pub fn summary(&self, unit: WordSize) -> String {
        format!("the string has moved to {}", unit.show(self.space.first()))
    }
}

impl StringEntry {
    /// Returns the bytes whose line numbers follow this entry in a report.
    pub fn written(&self) -> Option<AddressRange> {
        Some(match self {
            Self::Replaced { written, .. } => *written,
            Self::Moved { space, .. } => *space,
            Self::Loading(step) => step.written()?,
            Self::Reference(change) | Self::Length(change) | Self::ImageLength(change) => {
                change.range
            }
        })
    }
}

impl Describe for StringEntry {
    fn describe(&self, unit: WordSize) -> String {
        match self {
            Self::Replaced { at, old, new, .. } => {
                format!("{}: {} -> {}", unit.show(*at), quoted(old), quoted(new))
            }
            Self::Moved { from, old, new, space } => format!(
                "{}: {} -> {}, moved to {}",
                unit.show(*from),
                quoted(old),
                quoted(new),
                unit.show_range(*space)
            ),
            Self::Reference(change) => change.describe(unit),
            Self::Loading(step) => step.describe(unit),
            Self::Length(change) => format!("{}, the string's length", change.describe(unit)),
            Self::ImageLength(change) => format!("{}, the image's length", change.describe(unit)),
        }
    }
}

impl StringNote {
    /// Tells whether this note says all that an earlier one does, as many moves may give it.
    pub fn replaces(&self, earlier: &StringNote) -> bool {
        match (self, earlier) {
            (Self::ImageGrows { kind, .. }, Self::ImageGrows { kind: other, .. }) => kind == other,
            _ => self == earlier,
        }
    }
}

impl Describe for StringNote {
    fn describe(&self, unit: WordSize) -> String {
        match self {
            Self::Remark { string, remark } => {
                format!("the string at {}: {}", unit.show(*string), remark.describe(unit))
            }
            Self::NeedsMoreFlash(size) => format!(
                "the image now needs more than {} of flash; --chip NAME checks that the chip has it",
                words::size(*size)
            ),
            Self::CodeMoves { from, to } => format!(
                "the code at {} moves to {}, which makes room for text where the program can read it",
                unit.show_range(*from),
                unit.show_range(*to)
            ),
            Self::ImageGrows { kind, last } => format!(
                "the image that the stored {kind} covers now ends at {}; make sure that it still fits its slot",
                unit.show(*last)
            ),
        }
    }
}

impl StringConcern {
    pub fn in_editor(&self) -> Response {
        match self {
            Self::Unchecked { .. } => Response::Note,
            Self::Move(_) | Self::Doubt { .. } => Response::Confirm,
        }
    }

    pub fn in_batch(&self) -> Response {
        match self {
            Self::Move(_) => Response::Proceed,
            _ => self.in_editor(),
        }
    }

    /// Tells whether `--pad` would settle the concern.
    pub fn can_pad(&self) -> bool {
        matches!(self, Self::Doubt { can_pad: true, .. })
    }

    /// Tells whether `--fit` would settle the concern.
    pub fn can_fit(&self) -> bool {
        matches!(self, Self::Doubt { can_fit: true, .. })
    }
}

/// A concern may take several lines.
impl Describe for StringConcern {
    fn describe(&self, unit: WordSize) -> String {
        match self {
            Self::Move(moved) => moved.lines(unit).join("\n"),
            Self::Unchecked { string, reasons } => format!(
                "the patch of the string at {} is unchecked: {}",
                unit.show(*string),
                reasons.describe(unit)
            ),
            Self::Doubt { string, doubt, .. } => format!(
                "the patch of the string at {} is in doubt: {}{}",
                unit.show(*string),
                doubt.describe(unit),
                site_lines(std::slice::from_ref(doubt), unit)
            ),
        }
    }
}
