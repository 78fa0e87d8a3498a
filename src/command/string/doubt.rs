//! The reasons why a string patch might not work, and the words for them.

use super::{Rewrite, StringPatcher};
use crate::base::{printable, words};
use crate::command::Describe;
use crate::memory::{Address, AddressRange, WordSize};
use crate::program::classes::Class;
use crate::program::listing::Listing;
use crate::program::safety::{Obstacle, Reason};
use crate::program::text::{FormatChange, TextEncoding, USB_HEADER};

/// A message shows no more instructions than this for one reason.
const MOST_SITES: usize = 8;

/// An instruction or a word that a message points at.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Site {
    pub at: Address,
    /// The line as the code pane shows it.
    pub text: String,
    pub is_instruction: bool,
}

/// Something about the program's use of a string, with the instructions that show it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Finding {
    pub reason: Reason,
    pub sites: Vec<Site>,
}

/// The end of a string, which other code reads as a string of its own.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Tail {
    pub target: Address,
    pub sites: Vec<Site>,
    pub reads: Vec<u8>,
    pub would_read: Vec<u8>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Doubt {
    Use(Finding),
    Format(FormatChange),
    SharedTail(Tail),
    /// The match lies in an instruction.
    InCode(Site),
    /// No NUL ends the string, and this text after the match would shift.
    ShiftsRest(Vec<u8>),
    /// The string would grow into zeros that are initialised data.
    GrowsInRam,
    /// The string would grow over the empty string that may end a list.
    FillsEndOfList,
    /// Only a tail of the string is referred to.
    UnreferencedStart,
    /// These instructions read the string from its second character.
    ReadsFromSecond(Vec<Site>),
    /// The number at this address may be the string's length.
    StoredLength(Address),
    /// The string's address stands at these places, which are not aligned.
    UnalignedAddress(Vec<Address>),
    /// Nothing refers to the string at this address, so the code may reach it from the one before.
    LeadsToNext(Address),
    /// OLD is a whole string that the program stores as the end of this longer one.
    EndsLongerString(Vec<u8>),
    /// The code writes to this address, which lies in the new place or before it.
    RunsFromRam(Address),
    /// The new place lies just past a usual size of flash.
    PastLikelyEnd(AddressRange),
}

impl StringPatcher<'_> {
    pub(super) fn site(&self, at: Address) -> Site {
        let listing = Listing::new(self.analysed, self.analysis.cpu(), Some(self.analysis));
        match listing.line_at(at) {
            Some(line) if line.class == Class::Code => {
                Site { at: line.range.first(), text: line.text, is_instruction: true }
            }
            line => {
                let text = line.map(|line| line.text).unwrap_or_default();
                Site { at, text, is_instruction: false }
            }
        }
    }

    pub(super) fn first_instruction_in(&self, range: AddressRange) -> Option<Site> {
        let mut runs = self.analysis.classes().runs(range);
        runs.find(|&(_, class)| class == Class::Code).map(|(code, _)| self.site(code.first()))
    }

    pub(super) fn shown(&self, obstacle: &Obstacle) -> Finding {
        let sites = obstacle.places.iter().map(|&at| self.site(at)).collect();
        Finding { reason: obstacle.reason, sites }
    }

    /// Returns the doubts that the obstacles raise for this very change. The code reads the string
    /// from `first`.
    pub(super) fn doubts_of(
        &self,
        Rewrite { string, old, new, .. }: &Rewrite,
        first: Address,
        obstacles: &[Obstacle],
    ) -> Vec<Doubt> {
        let skipped = first.since(string.start());
        // A descriptor carries its own length, which the code reads at a fixed offset.
        let is_usb = string.encoding == TextEncoding::Usb;
        let applies = |obstacle: &&Obstacle| match obstacle.reason {
            Reason::UnknownLength | Reason::FixedReads => !is_usb,
            Reason::Counted => !is_usb && new.len() != old.len(),
            Reason::Length { value } => {
                let is_plausible =
                    !is_usb || (value as usize).abs_diff(old.len()) <= 2 * USB_HEADER;
                is_plausible && new.len() != old.len()
            }
            Reason::FirstCharacterInCode => !is_usb && new.get(skipped) != old.get(skipped),
            Reason::SpelledInCode => new != old,
            _ => true,
        };
        obstacles.iter().filter(applies).map(|obstacle| Doubt::Use(self.shown(obstacle))).collect()
    }
}

impl Doubt {
    pub fn sites(&self) -> &[Site] {
        match self {
            Doubt::Use(Finding { sites, .. }) | Doubt::ReadsFromSecond(sites) => sites,
            Doubt::SharedTail(tail) if tail.sites.iter().any(|site| site.is_instruction) => {
                &tail.sites
            }
            Doubt::InCode(site) => std::slice::from_ref(site),
            _ => &[],
        }
    }
}

/// Returns one indented line for each site, each after a line break.
pub fn site_lines(sites: &[Site], unit: WordSize) -> String {
    let line = |site: &Site| format!("\n  {}  {}", unit.show(site.at), site.text);
    let mut lines: String = sites.iter().take(MOST_SITES).map(line).collect();
    if sites.len() > MOST_SITES {
        lines += &format!("\n  and {} more", sites.len() - MOST_SITES);
    }
    lines
}

/// A doubt is described in one line, without its sites.
impl Describe for Doubt {
    fn describe(&self, unit: WordSize) -> String {
        match self {
            Doubt::Use(finding) => finding.describe(unit),
            Doubt::Format(change) => change.to_string(),
            Doubt::SharedTail(tail) => tail.describe(unit),
            Doubt::InCode(_) => "these bytes are probably instructions, and not text".to_owned(),
            Doubt::ShiftsRest(rest) => format!(
                "no NUL ends it, so {} may be another string, which would shift; pad the new text to the old length to avoid that",
                printable::quoted(&rest[..rest.len().min(40)])
            ),
            Doubt::GrowsInRam => {
                "it is copied to RAM, where the zeros after it may be other variables".to_owned()
            }
            Doubt::FillsEndOfList => {
                "it may be the last string of a list, and would fill the second NUL that ends the list"
                    .to_owned()
            }
            Doubt::UnreferencedStart => {
                "only its tail is referred to, so any code that prints all of it keeps the old text"
                    .to_owned()
            }
            Doubt::ReadsFromSecond(_) => {
                "code reads it from its second character, and may hold the first in an instruction"
                    .to_owned()
            }
            Doubt::StoredLength(at) => {
                format!("the number at {} may be its length, and would stay", unit.show(*at))
            }
            Doubt::UnalignedAddress(places) => format!(
                "the bytes at {} equal its address, and may be a field of a packed structure",
                words::some_of(places.iter().map(|&at| unit.show(at)))
            ),
            Doubt::LeadsToNext(next) => format!(
                "nothing refers to the next string, at {}, so the code may find that one by stepping over this one",
                unit.show(*next)
            ),
            Doubt::EndsLongerString(whole) => format!(
                "the text is also the end of {}, which would change with it; --all changes both",
                printable::quoted(whole)
            ),
            Doubt::RunsFromRam(at) => format!(
                "the code writes to {}, just after the image, so the new place may hold its variables",
                unit.show(*at)
            ),
            Doubt::PastLikelyEnd(space) => format!(
                "the image ends where a chip's flash often does, so {} may not exist; --chip NAME settles that",
                unit.show_range(*space)
            ),
        }
    }
}

impl Describe for Finding {
    fn describe(&self, unit: WordSize) -> String {
        match self.reason {
            Reason::NoReference => {
                "no instruction or table is known to hold its address".to_owned()
            }
            Reason::CopiedToRam { ram } => format!(
                "it is copied to RAM at {ram} on start-up, and the code uses that copy, which has other variables after it"
            ),
            Reason::ServesAsBase { other } => format!(
                "its address is also the base from which the code reaches {}",
                unit.show(other)
            ),
            Reason::ReachedFromBase { base } => {
                format!("the code reaches it by adding an offset to {}", unit.show(base))
            }
            Reason::SharedHalf { other } => format!(
                "an instruction that holds half of its address also serves {}",
                unit.show(other)
            ),
            Reason::PartOfObject { base } => format!(
                "it may be part of an array or a structure that starts at {}",
                unit.show(base)
            ),
            Reason::Length { value } => {
                format!("the number {value} goes with its address, and may be its length")
            }
            Reason::EndPointer => "the code holds the address of its end".to_owned(),
            Reason::FixedReads => {
                "the code reads it at fixed offsets, and so relies on its length".to_owned()
            }
            Reason::Counted => {
                "the code reads it without looking for its NUL, and so relies on its length"
                    .to_owned()
            }
            Reason::FirstCharacterInCode => {
                "the code may read it from its second character, and hold the first in an instruction"
                    .to_owned()
            }
            Reason::SpelledInCode => {
                "instructions hold a copy of its characters, which would not change".to_owned()
            }
            Reason::UnknownLength => "no NUL ends it, and its length was not found".to_owned(),
            Reason::MayBeNumber => "a constant equals its address, but may be a number".to_owned(),
            Reason::Calculated => {
                "the code works its address out in a way that cannot be rewritten".to_owned()
            }
            Reason::Untraced => "its address is used in a way that cannot be followed".to_owned(),
        }
    }
}

impl Describe for Tail {
    fn describe(&self, unit: WordSize) -> String {
        let is_code = self.sites.iter().any(|site| site.is_instruction);
        format!(
            "the {} at {} points into this string, at {}: it reads {} and would read {}",
            if is_code { "code" } else { "word" },
            words::some_of(self.sites.iter().map(|site| unit.show(site.at))),
            unit.show(self.target),
            printable::quoted(&self.reads),
            printable::quoted(&self.would_read),
        )
    }
}
