//! Why a string patch is refused, and the words for that.

use super::Prospect;
use super::advice::Alternatives;
use super::reasons::{Explanation, Site, site_lines};
use super::space::Limit;
use crate::base::{printable, words};
use crate::command::Describe;
use crate::integrity::NoRoom;
use crate::memory::{Address, AddressRange, WordSize};
use crate::program::cpu::Cpu;

/// An address in a variant is that of the string, unless it has another name.
#[derive(Debug)]
pub enum StringError {
    OldIsNotOneString,
    /// `pic` is a family in whose layouts the text would be found.
    NoMatch {
        text: Vec<u8>,
        pic: Option<Cpu>,
    },
    NotAt {
        text: Vec<u8>,
        at: Address,
        places: Vec<Address>,
    },
    Several {
        text: Vec<u8>,
        places: Vec<Address>,
    },
    /// Matches in different encodings or layouts claim the same bytes.
    Overlapping(Address),
    /// The instruction at this address would change, but it has just moved.
    CodeHasMoved(Address),
    NotUnicode(Address),
    NotAscii(Address),
    /// The string cannot be changed where it stands.
    Refused {
        string: Address,
        reasons: Vec<Explanation>,
        options: Alternatives,
    },
    /// `--strict` was given. `can_pad` is set if the change would be checked with `--pad`.
    NotChecked {
        string: Address,
        prospect: Box<Prospect>,
        can_pad: bool,
    },
    TooLong(Box<TooLong>),
    CannotMove {
        string: Address,
        cause: Box<Immobile>,
        options: Alternatives,
    },
}

#[derive(Debug)]
pub struct TooLong {
    pub string: Address,
    pub options: Alternatives,
    pub prospect: Prospect,
}

/// Why a string cannot move.
#[derive(Clone, Debug)]
pub enum Immobile {
    Uses(Vec<Explanation>),
    DescriptorTooLong,
    /// The place is not among the addresses that all references can reach, if there are any.
    OutOfReach(Option<AddressRange>),
    NoSpace(Limit),
    OutsideChip {
        space: AddressRange,
        flash: AddressRange,
    },
    InOtherProgram {
        space: AddressRange,
        program: AddressRange,
    },
    Occupied {
        space: AddressRange,
        at: Address,
    },
    PointedTo {
        space: AddressRange,
        by: Site,
    },
    OddAddress,
    Checksum(NoRoom),
}

impl From<NoRoom> for Immobile {
    fn from(cause: NoRoom) -> Immobile {
        Immobile::Checksum(cause)
    }
}

impl StringError {
    pub fn is_usage(&self) -> bool {
        matches!(self, Self::OldIsNotOneString)
    }
}

impl Describe for StringError {
    fn describe(&self, unit: WordSize) -> String {
        let list = |places: &[Address]| words::some_of(places.iter().map(|&at| unit.show(at)));
        match self {
            Self::OldIsNotOneString => {
                "OLD must be text from one string: not empty, and with a NUL at its end at most"
                    .to_owned()
            }
            Self::NoMatch { text, pic: None } => format!(
                "no string contains {}; case counts, and `strings` lists them all",
                printable::quoted(text)
            ),
            Self::NoMatch { text, pic: Some(cpu) } => format!(
                "no string contains {}, but it is there as PIC text; --cpu {} finds it",
                printable::quoted(text),
                words::name_of(cpu)
            ),
            Self::NotAt { text, at, places } => format!(
                "{} is not at {}; it is at {}",
                printable::quoted(text),
                unit.show(*at),
                list(places)
            ),
            Self::Several { text, places } => format!(
                "{} occurs {} times, at {}; choose one with --at ADDR, or give --all",
                printable::quoted(text),
                places.len(),
                list(places)
            ),
            Self::Overlapping(at) => format!(
                "the bytes at {} match as two kinds of text; give a longer OLD, or choose one match with --at ADDR",
                unit.show(*at)
            ),
            Self::CodeHasMoved(at) => format!(
                "the instruction at {} must change, but it moves to make room; move one string at a time, and another one first",
                unit.show(*at)
            ),
            Self::NotUnicode(at) => format!(
                "the string at {} is UTF-16, so the new text must be text, not arbitrary bytes",
                unit.show(*at)
            ),
            Self::NotAscii(at) => format!(
                "the string at {} has 7 bits for each character, so the new text must be ASCII",
                unit.show(*at)
            ),
            Self::Refused { string, reasons, options } => format!(
                "the string at {} cannot take this text: {}; {}",
                unit.show(*string),
                reasons.describe(unit),
                options.advice()
            ),
            Self::NotChecked { string, prospect, can_pad } => format!(
                "the patch of the string at {} is {}; {}without --strict it {}",
                unit.show(*string),
                prospect.describe(unit),
                if *can_pad { "--pad keeps the length and is checked, and " } else { "" },
                if prospect.is_accepted() { "goes ahead" } else { "needs --force" },
            ),
            Self::TooLong(too_long) => too_long.describe(unit),
            Self::CannotMove { string, cause, options } => {
                let advice = options.advice();
                let (string, reason) = (unit.show(*string), cause.describe(unit));
                let sites = match &**cause {
                    Immobile::Uses(reasons) => site_lines(reasons, unit),
                    _ => String::new(),
                };
                format!("the string at {string} cannot move: {reason}; {advice}{sites}")
            }
        }
    }
}

impl Describe for TooLong {
    fn describe(&self, unit: WordSize) -> String {
        let options = &self.options;
        let obstacle = match &self.prospect {
            _ if options.has_option() => String::new(),
            Prospect::Refused(cause) => format!(", since it cannot move: {}", cause.describe(unit)),
            doubted => format!(", since a move is in doubt: {}", doubted.reason(unit)),
        };
        format!(
            "the new text is {} too long for the string at {}, which has {}; padding after it: {}; {}{obstacle}",
            words::count(options.needed - options.capacity.own, "byte"),
            unit.show(self.string),
            options.capacity.own,
            words::count(options.capacity.padding, "byte"),
            options.advice(),
        )
    }
}

impl Describe for Immobile {
    fn describe(&self, unit: WordSize) -> String {
        let show = |range: &AddressRange| unit.show_range(*range);
        match self {
            Self::Uses(reasons) => reasons.describe(unit),
            Self::DescriptorTooLong => "a USB descriptor holds 126 characters at most".to_owned(),
            Self::OutOfReach(None) => {
                "no free address is in range of every instruction that refers to it".to_owned()
            }
            Self::OutOfReach(Some(window)) => {
                format!(
                    "its references reach only {}, and the free space is not there",
                    show(window)
                )
            }
            Self::NoSpace(Limit::Chip(flash)) => {
                format!("the chip's flash, {}, has no free space for it", show(flash))
            }
            Self::NoSpace(Limit::Program(first)) => format!(
                "there is no free space for it before the bootloader or other program at {}",
                unit.show(*first)
            ),
            Self::NoSpace(Limit::AddressSpace) => "it would run past FFFFFFFF".to_owned(),
            Self::OutsideChip { space, flash } => {
                format!("{} is outside the chip's flash, {}", show(space), show(flash))
            }
            Self::InOtherProgram { space, program } => format!(
                "{} is in the bootloader or other program at {}",
                show(space),
                show(program)
            ),
            Self::Occupied { space, at } => {
                format!("{} is not free, there is data at {}", show(space), unit.show(*at))
            }
            Self::PointedTo { space, by } => format!(
                "{} is not free, the {} at {} points into it",
                show(space),
                if by.is_instruction { "code" } else { "word" },
                unit.show(by.at)
            ),
            Self::OddAddress => {
                "UTF-16 text, and the stub that loads text into RAM, need an even address"
                    .to_owned()
            }
            Self::Checksum(cause) => cause.to_string(),
        }
    }
}
