//! The words for the reasons of a verdict.

use super::StringPatcher;
use crate::base::{printable, words};
use crate::command::Describe;
use crate::memory::{Address, WordSize};
use crate::program::classes::Class;
use crate::program::listing::Listing;
use crate::program::safety::{Escape, Finding, Level, Reason, Tail, Verdict};

/// A message quotes this many bytes of the text that would shift.
const QUOTED_BYTES: usize = 40;

/// An instruction or a word that a message points at.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Site {
    pub at: Address,
    /// The line as the code pane shows it.
    pub text: String,
    pub is_instruction: bool,
}

/// A reason, with the instructions and words that show it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Explanation {
    pub reason: Reason,
    pub sites: Vec<Site>,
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

    /// Returns the reasons of a verdict that have this weight.
    pub(super) fn explain(&self, verdict: &Verdict, level: Level) -> Vec<Explanation> {
        let explain = |Finding { reason, places }: &Finding| Explanation {
            reason: reason.clone(),
            sites: places.iter().map(|&at| self.site(at)).collect(),
        };
        let mut explained: Vec<Explanation> = verdict.at_level(level).map(explain).collect();
        // A message may have room for one reason only, and the user has to hear of the spaces.
        explained.sort_by_key(|it| !matches!(it.reason, Reason::Padded(_)));
        explained
    }
}

/// Returns one indented line for each site, each after a line break.
pub fn site_lines(explained: &[Explanation], unit: WordSize) -> String {
    let mut sites: Vec<&Site> = explained.iter().flat_map(|it| &it.sites).collect();
    sites.sort_by_key(|site| site.at);
    sites.dedup();
    sites.iter().map(|site| format!("\n  {}  {}", unit.show(site.at), site.text)).collect()
}

/// Words the first two reasons.
impl Describe for [Explanation] {
    fn describe(&self, unit: WordSize) -> String {
        let mut reasons: Vec<String> = self.iter().map(|it| it.describe(unit)).collect();
        reasons.dedup();
        reasons.truncate(2);
        reasons.join(", and ")
    }
}

impl Describe for Explanation {
    fn describe(&self, unit: WordSize) -> String {
        let show = |at: &Address| unit.show(*at);
        let places = words::some_of(self.sites.iter().map(|site| unit.show(site.at)));
        let place = self.sites.last().map_or(String::new(), |it| format!(" at {}", show(&it.at)));
        let points_into = |Tail { target, reads, would_read }: &Tail| {
            let is_code = self.sites.iter().any(|site| site.is_instruction);
            format!(
                "the {} at {places} points into this string, at {}: it reads {} and would read {}",
                if is_code { "code" } else { "word" },
                show(target),
                printable::quoted(reads),
                printable::quoted(would_read),
            )
        };
        match &self.reason {
            Reason::TailChanges(tail) | Reason::SharedTail(tail) => points_into(tail),
            Reason::TailStays => format!("the end of the old string is also a string of its own, which stays as it is for {places}"),

            Reason::UntracedProcessor => "a PIC's code is not traced, so its references and lengths are not seen".into(),
            Reason::UnknownProcessor => "the processor is unknown, so the code that uses it is not seen".into(),
            Reason::GuessedReferences => "the processor is unknown, so it is a guess that these words are the string's references, and its only ones".into(),
            Reason::Unreferenced => "no code is seen to use it".into(),
            Reason::Escapes(Escape::Stored) => format!("its address is stored{place}, and what reads it there is not seen"),
            Reason::Escapes(Escape::Passed) => format!("its address goes into a call{place} that is not followed"),
            Reason::Escapes(Escape::Returned) => format!("its address is returned{place} to code that is not seen"),
            Reason::Escapes(Escape::Unmeasured) => format!("the code{place} is not seen to look for its end"),
            Reason::Escapes(Escape::Limit(limit)) => limit.to_string(),
            Reason::UnreadTable => format!("the word{place} holds its address, and what reads that word is not seen"),
            Reason::NumberNearby(value) => format!("the code around {places} has the number {value}, which could be its length"),
            Reason::CharacterNearby(_) => format!("the code{place} has its first character as a constant"),
            Reason::FillsBuffer => format!("the code{place} may copy it to a buffer whose size is not seen"),
            Reason::InitialisesArray => format!("the code{place} copies it to an array whose uses are not followed"),
            Reason::EqualWord => format!("the word at {places} equals an address in it, and is taken for a number"),
            Reason::MayBeOwnTail => format!("the code{place} points into it beside another use, and would keep the old text"),
            Reason::EqualNumber => format!("the code{place} has its address as a constant, which is taken for a number"),
            Reason::Padded(count) => format!("no NUL ends it, so it is padded with {}", words::count(*count, "space")),
            Reason::MayRunInInterrupt => format!("an interrupt handler calls through a pointer{place}, so it may run the code that moves, which then takes a few more cycles"),
            Reason::HasHeader(size) => format!("the code points to a header of {} before it, which moves with it", words::count(*size, "byte")),
            Reason::MayBeHashed => format!("a table has its length{place}, and may have a hash of it too"),
            Reason::MayBeScanf(change) => format!("{change}, though the format seems to be printf's"),
            Reason::UncertainBase | Reason::UnknownBase => "it is not certain which address the program is linked for; --base ADDR gives it for a raw binary".into(),
            Reason::AfterArea(area) => format!("the program uses the flash at {}, and what it keeps there may reach the new place", show(area)),
            Reason::MayBeBootSection(start) => format!("the image now passes {}, where a bootloader may start; --chip NAME settles that", show(start)),

            Reason::PartOfObject(base) => format!("it may be part of an array or a structure that starts at {}", show(base)),
            Reason::Length(value) => format!("the number {value} goes with its address, and may be its length"),
            Reason::StoredLength(at) => format!("the number at {} may be its length, and would stay", show(at)),
            Reason::EndPointer => "the code holds the address of its end".into(),
            Reason::FixedReads => "the code reads it at fixed offsets, and so relies on its length".into(),
            Reason::FixedSize => "the code copies a fixed number of its bytes".into(),
            Reason::Counted => "the code reads it without looking for its NUL, and so relies on its length".into(),
            Reason::PartInCode(part) if part.size() == 1 => format!("the code does not read the character at {}, and may hold it in an instruction", show(&part.first())),
            Reason::PartInCode(part) => format!("the code does not read the characters at {}, and may hold them in instructions", unit.show_range(*part)),
            Reason::InlinedCopy => "instructions hold a copy of its characters, which would not change".into(),
            Reason::UnknownLength => "no NUL ends it, and its length was not found".into(),
            Reason::MayBeNumber => "a constant equals its address, but may be a number".into(),
            Reason::Untraced => "its address is used in a way that cannot be followed".into(),
            Reason::Format(change) => change.to_string(),
            Reason::InCode => "these bytes are probably instructions, and not text".into(),
            Reason::InLiteralPool => "the code loads these bytes as one number, and so relies on their length".into(),
            Reason::InPackedData => "it lies in compressed data, where other data may be copied from it".into(),
            Reason::ShiftsRest(rest) => format!("no NUL ends it, so {} may be another string, which would shift", printable::quoted(&rest[..rest.len().min(QUOTED_BYTES)])),
            Reason::GrowsInRam => "it is copied to RAM, where the zeros after it may be other variables".into(),
            Reason::FillsEndOfList => "it may be the last string of a list, and would fill the second NUL that ends the list".into(),
            Reason::UnreferencedStart => "only its tail is referred to, so any code that prints all of it keeps the old text".into(),
            Reason::UnalignedAddress => format!("the bytes at {places} equal its address, and may be a field of a packed structure"),
            Reason::LeadsToNext(next) => format!("nothing refers to the next string, at {}, so the code may find that one by stepping over this one", show(next)),
            Reason::EndsLongerString(whole) => format!("the text is also the end of {}, which would change with it; --all changes both", printable::quoted(whole)),
            Reason::UnknownLinkAddress => "the code would hold its address in place of a distance, and no vector table shows that the code runs where the file has it".into(),
            Reason::RunsFromRam(at) => format!("the code writes to {}, at the end of the image, so the new place may hold its variables", show(at)),
            Reason::PastLikelyEnd(space) => format!("the image ends where a chip's flash often does, so {} may not exist; --chip NAME settles that", unit.show_range(*space)),
            Reason::LongForByte => format!("the code{place} keeps its length in one byte, and may double it, as for a USB descriptor of 126 characters at most"),
            Reason::Written => format!("it is a variable in RAM, which the code{place} writes to"),
            Reason::MayBeVariable => format!("it is a variable in RAM, and the code{place} may write to it or hand it to a peripheral"),
            Reason::MayBeBuffer => format!("zeros follow it in RAM, so it may be a buffer or a field that the code{place} fills"),
            Reason::GoesToPeripheral => format!("a peripheral gets its address in RAM{place}, and may be unable to read flash"),
            Reason::StartsData => "it is the first of the initialised data, so the start-up code holds its address too".into(),
            Reason::NamedInInstruction => format!("the code{place} reads or writes one of its bytes at a fixed address, which would stay"),
            Reason::RamInUse(ram) => format!("the code{place} uses the RAM at {ram}, after its variables, where the text would go; that may be .noinit data or another heap"),
            Reason::LittleRam(left) => format!("only {} of RAM would be left for the stack and the heap", words::count(*left as usize, "byte")),
            Reason::LargeFrame { frame, left } => format!("the function{place} takes {frame} bytes of the stack, and only {} would be left", words::count(*left as usize, "byte")),
            Reason::EarlyWrite => format!("the start-up code{place} may write over the text after it is loaded, as code that paints or tests the RAM does"),
            Reason::MayPointAtOtherBase => format!("it is not certain which address the program is linked for, so the word at {places} may point to it and would stay; --base ADDR gives it for a raw binary"),
            Reason::InBootSection(start) => format!("the image would pass {}, where this chip's bootloader usually starts", show(start)),

            Reason::CannotRedirect => "references to text on a PIC are not traced".into(),
            Reason::NoWord => "no 32-bit word holds its address, and the processor is unknown".into(),
            Reason::NoReference => "no instruction or table is known to hold its address".into(),
            Reason::NoTerminator => "no NUL ends it, so its length is kept somewhere else".into(),
            Reason::CopiedToRam(ram) => format!("it is copied to RAM at {ram} on start-up, and the code uses that copy, which has other variables after it"),
            Reason::NoRam(left) => format!("the new text needs RAM of its own, and the stack has only {} to give", words::count(*left as usize, "byte")),
            Reason::ServesAsBase(other) => format!("its address is also the base from which the code reaches {}", show(other)),
            Reason::ReachedFromBase(base) => format!("the code reaches it by adding an offset to {}", show(base)),
            Reason::SharedHalf(other) => format!("an instruction that holds half of its address also serves {}", show(other)),
            Reason::Calculated => "the code works its address out in a way that cannot be rewritten".into(),
            Reason::LengthDoesNotFit => "the new length does not fit where the program stores it".into(),
        }
    }
}
