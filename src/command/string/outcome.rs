//! What a string patch reports, notes and asks about, and the words for that.

use super::Doubt;
use super::doubt::{Tail, site_lines};
use crate::base::printable::quoted;
use crate::base::words;
use crate::command::{Describe, Response};
use crate::memory::{Address, AddressRange, WordSize};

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
    pub notes: Vec<StringNote>,
}

#[derive(Clone)]
pub enum StringEntry {
    Replaced { at: Address, old: Vec<u8>, new: Vec<u8>, written: AddressRange },
    Moved { from: Address, old: Vec<u8>, new: Vec<u8>, space: AddressRange },
    Reference(Rewritten),
    Length(Rewritten),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum StringNote {
    PaddedWithSpaces {
        string: Address,
        count: usize,
    },
    /// A tail that holds all of the match changes with the string.
    TailChanges(Tail),
    /// The words or instructions at `sites` keep reading the old tail of a moved string.
    TailStays {
        string: Address,
        sites: Vec<Address>,
    },
    /// A word that points into the string was taken for a number.
    ChanceWord(Tail),
    /// The processor is unknown, so the references are a guess.
    Guess,
    /// The chip is unknown, so the new place may not be flash.
    CheckFlash,
    /// The image fitted a chip with this many bytes of flash, and no longer does.
    NeedsMoreFlash(u64),
    /// The new place is flash, but the program may have another use for it.
    CheckUnused,
    /// A length that the image declares grows, as the sentence says.
    ImageGrows(String),
}

#[derive(Clone)]
pub enum StringConcern {
    /// The editor shows a move before it acts. A batch run has agreed by giving `--move-to`.
    Move(Move),
    Doubt {
        string: Address,
        doubt: Doubt,
    },
}

impl Describe for Rewritten {
    fn describe(&self, unit: WordSize) -> String {
        let noun = if self.is_instruction { "" } else { "word " };
        format!("{}: {noun}{} -> {}", unit.show(self.range.first()), self.old, self.new)
    }
}

impl Move {
    /// Returns the old text, the new text, the place, each reference and each note as a line.
    pub fn lines(&self, unit: WordSize) -> Vec<String> {
        let mut lines = vec![
            format!("Old:   {}", quoted(&self.old)),
            format!("New:   {}", quoted(&self.new)),
            format!("Place: {}, from {}", unit.show_range(self.space), unit.show(self.from)),
        ];
        let changes = self.references.iter().chain(&self.lengths);
        lines.extend(changes.map(|change| format!("  {}", change.describe(unit))));
        lines.extend(self.notes.iter().map(|note| note.describe(unit)));
        lines
    }
}

impl StringEntry {
    /// Returns the bytes whose line numbers follow this entry in a report.
    pub fn written(&self) -> Option<AddressRange> {
        Some(match self {
            Self::Replaced { written, .. } => *written,
            Self::Moved { space, .. } => *space,
            Self::Reference(change) | Self::Length(change) => change.range,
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
            Self::Length(change) => format!("{}, the string's length", change.describe(unit)),
        }
    }
}

impl StringNote {
    /// Tells whether the note names no string, so that many moves give the same one.
    pub fn is_about_any_move(&self) -> bool {
        matches!(self, Self::Guess | Self::CheckFlash | Self::CheckUnused | Self::NeedsMoreFlash(_))
    }
}

impl Describe for StringNote {
    fn describe(&self, unit: WordSize) -> String {
        match self {
            Self::PaddedWithSpaces { string, count } => format!(
                "no NUL ends the string at {}, so it is padded with {}",
                unit.show(*string),
                words::count(*count, "space")
            ),
            Self::TailChanges(tail) => tail.describe(unit),
            Self::TailStays { string, sites } => format!(
                "the end of the old string at {} is also a string of its own, which stays as it is for {}",
                unit.show(*string),
                words::some_of(sites.iter().map(|&at| unit.show(at)))
            ),
            Self::ChanceWord(tail) => format!(
                "the word at {} equals {}, an address inside this string, and is taken for a number",
                words::some_of(tail.sites.iter().map(|site| unit.show(site.at))),
                unit.show(tail.target)
            ),
            Self::Guess => {
                "the processor is unknown, so it is a guess that these words are the string's references, and its only ones".to_owned()
            }
            Self::CheckFlash => {
                "make sure that the new place is flash, and that no bootloader or file system uses it".to_owned()
            }
            Self::NeedsMoreFlash(size) => format!(
                "the image now needs more than {} of flash; --chip NAME checks that the chip has it",
                words::size(*size)
            ),
            Self::CheckUnused => {
                "make sure that no bootloader or file system uses the new place".to_owned()
            }
            Self::ImageGrows(sentence) => sentence.clone(),
        }
    }
}

impl StringConcern {
    pub fn in_editor(&self) -> Response {
        Response::Confirm
    }

    pub fn in_batch(&self) -> Response {
        match self {
            Self::Move(_) => Response::Proceed,
            Self::Doubt { .. } => Response::Confirm,
        }
    }
}

/// A concern may take several lines.
impl Describe for StringConcern {
    fn describe(&self, unit: WordSize) -> String {
        match self {
            Self::Move(moved) => moved.lines(unit).join("\n"),
            Self::Doubt { string, doubt } => {
                let text = doubt.describe(unit) + &site_lines(doubt.sites(), unit);
                if matches!(doubt, Doubt::SharedTail(_)) {
                    text
                } else {
                    format!("the patch of the string at {} is in doubt: {text}", unit.show(*string))
                }
            }
        }
    }
}
