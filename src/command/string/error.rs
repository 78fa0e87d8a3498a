//! Why a string patch is refused, and the words for that.

use super::doubt::{Finding, Site, site_lines};
use super::space::Limit;
use super::{Capacity, Mobility};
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
    NotUnicode(Address),
    NotAscii(Address),
    LengthDoesNotFit(Address),
    TooLong(Box<TooLong>),
    CannotMove {
        string: Address,
        cause: Box<Immobile>,
        ways: InPlaceOptions,
        /// Whether `--move-to auto` would be accepted.
        has_other_place: bool,
    },
}

#[derive(Debug)]
pub struct TooLong {
    pub string: Address,
    pub ways: InPlaceOptions,
    pub mobility: Mobility,
}

/// What would work for the new text where the string stands.
#[derive(Clone, Copy, Debug)]
pub struct InPlaceOptions {
    pub capacity: Capacity,
    /// The size of the new text.
    pub needed: usize,
    /// Whether `--grow` would be accepted without a doubt.
    pub can_grow: bool,
    /// Whether a text that is shorter than the old one would be accepted without a doubt.
    pub can_shrink: bool,
}

/// Why a string cannot move.
#[derive(Clone, Debug)]
pub enum Immobile {
    Pic,
    /// The processor is unknown, and no aligned word holds the string's address.
    NoWord,
    Uses(Vec<Finding>),
    /// On an AVR, the string is not in PROGMEM, and so is copied to this address in RAM.
    NotInProgmem(Address),
    NoTerminator,
    DescriptorTooLong,
    LengthDoesNotFit,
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
            Self::NotUnicode(at) => format!(
                "the string at {} is UTF-16, so the new text must be text, not arbitrary bytes",
                unit.show(*at)
            ),
            Self::NotAscii(at) => format!(
                "the string at {} has 7 bits for each character, so the new text must be ASCII",
                unit.show(*at)
            ),
            Self::LengthDoesNotFit(at) => format!(
                "the program stores the length of the string at {}, and the new length does not fit there; keep the present length",
                unit.show(*at)
            ),
            Self::TooLong(too_long) => too_long.describe(unit),
            Self::CannotMove { string, cause, ways, has_other_place } => {
                let mut advice = ways.advice();
                if *has_other_place {
                    advice = format!("let --move-to auto choose the place, or {advice}");
                }
                let (string, reason) = (unit.show(*string), cause.describe(unit));
                let sites = site_lines(&cause.sites(), unit);
                format!("the string at {string} cannot move: {reason}; {advice}{sites}")
            }
        }
    }
}

impl Describe for TooLong {
    fn describe(&self, unit: WordSize) -> String {
        let InPlaceOptions { capacity, needed, can_grow, .. } = self.ways;
        let advice = match (can_grow, self.mobility.can_move()) {
            (true, true) => "--grow uses them, or --move-to auto moves the string".to_owned(),
            (true, false) => "--grow uses them".to_owned(),
            (false, true) => {
                format!("{}, or move the string with --move-to auto", self.ways.advice())
            }
            (false, false) => {
                format!("{}, since {}", self.ways.advice(), self.mobility.describe(unit))
            }
        };
        format!(
            "the new text is {} too long for the string at {}, which has {}; padding after it: {}; {advice}",
            words::count(needed - capacity.own, "byte"),
            unit.show(self.string),
            capacity.own,
            words::count(capacity.padding, "byte"),
        )
    }
}

impl InPlaceOptions {
    fn advice(&self) -> String {
        let own = self.capacity.own;
        if self.needed == own || self.needed < own && self.can_shrink {
            "patch it where it stands, since the new text fits".to_owned()
        } else if self.needed > own && self.can_grow {
            "use the zeros after it with --grow".to_owned()
        } else if self.can_shrink {
            format!("shorten the text to {}", words::count(own, "byte"))
        } else {
            format!("make the text exactly {} long", words::count(own, "byte"))
        }
    }
}

impl Immobile {
    fn sites(&self) -> Vec<Site> {
        match self {
            Self::Uses(findings) => {
                let mut sites: Vec<Site> =
                    findings.iter().flat_map(|it| it.sites.clone()).collect();
                sites.sort_by_key(|site| site.at);
                sites.dedup();
                sites
            }
            _ => Vec::new(),
        }
    }
}

impl Describe for Immobile {
    fn describe(&self, unit: WordSize) -> String {
        let show = |range: &AddressRange| unit.show_range(*range);
        match self {
            Self::Pic => "references to text on a PIC are not traced".to_owned(),
            Self::NoWord => {
                "no 32-bit word holds its address, and the processor is unknown".to_owned()
            }
            Self::Uses(findings) => {
                let reasons = findings.iter().take(2).map(|finding| finding.describe(unit));
                reasons.collect::<Vec<_>>().join(", and ")
            }
            Self::NotInProgmem(ram) => format!(
                "the start-up code copies it to RAM at {ram}, where other variables follow it; only text that the source puts in PROGMEM or F() can move"
            ),
            Self::NoTerminator => "no NUL ends it, so its length is kept somewhere else".to_owned(),
            Self::DescriptorTooLong => "a USB descriptor holds 126 characters at most".to_owned(),
            Self::LengthDoesNotFit => {
                "the new length does not fit where the program stores it".to_owned()
            }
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
            Self::OddAddress => "UTF-16 text needs an even address on this processor".to_owned(),
            Self::Checksum(cause) => cause.to_string(),
        }
    }
}
