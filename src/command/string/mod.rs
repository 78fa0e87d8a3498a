//! Replacing a string: the rules that `s`, `:string` and `patch --string` share.
//!
//! A change has one of three outcomes. What is shown to be safe is planned. What is in doubt is
//! planned with a [`StringConcern`]. What is known to break the program is a [`StringError`].

mod assessment;
mod doubt;
mod error;
mod in_place;
mod matching;
mod outcome;
mod relocation;
mod series;
mod space;
mod tables;
#[cfg(test)]
mod tests;

use std::str::FromStr;

pub use assessment::{Assessment, Fit, Mobility};
pub use doubt::Doubt;
pub use error::{Immobile, StringError};
pub use in_place::Capacity;
pub use outcome::{Move, StringConcern, StringEntry, StringNote};
pub use series::Series;

use super::address::{AddressError, TypedAddress};
use super::{Change, CommandError, Concern, Context, Entry, Note, Plan};
use crate::document::Document;
use crate::memory::{Address, AddressRange, Memory};
use crate::program::Analysis;
use crate::program::cpu::Cpu;
use crate::program::safety::{Subject, Uses};
use crate::program::strings::{Clues, FoundString};
use crate::program::text::{FormatChange, TextEncoding, TextLayout};
use crate::program::xrefs::Evidence;
use doubt::Site;
use matching::Rewrite;

#[derive(Clone, Default, clap::Args)]
pub struct StringOptions {
    /// Of several matches, the one at this address
    #[arg(long, value_name = "ADDR", conflicts_with = "all")]
    pub at: Option<TypedAddress>,
    /// Every match
    #[arg(long)]
    pub all: bool,
    /// Let a longer string use the zero bytes after it
    #[arg(long, conflicts_with = "move_to")]
    pub grow: bool,
    /// Write the new string to free space and redirect the references to it
    #[arg(long, value_name = "ADDR|auto")]
    pub move_to: Option<Destination>,
}

#[derive(Clone)]
pub enum Destination {
    Auto,
    At(TypedAddress),
}

impl FromStr for Destination {
    type Err = AddressError;

    fn from_str(typed: &str) -> Result<Self, AddressError> {
        if typed == "auto" { Ok(Destination::Auto) } else { typed.parse().map(Destination::At) }
    }
}

/// Plans one `string` command.
pub fn replace(
    document: &Document,
    old: &[u8],
    new: &[u8],
    options: &StringOptions,
    context: &Context,
) -> Result<Plan, CommandError> {
    Series::default().replace(document, old, new, options, context)
}

/// Judges and plans changes to the strings of one image.
#[derive(Clone, Copy)]
pub struct StringPatcher<'a> {
    memory: &'a Memory,
    /// The image that `analysis` describes. In a [`Series`] it lacks the latest changes.
    analysed: &'a Memory,
    analysis: &'a Analysis,
    context: &'a Context<'a>,
    /// Where earlier moves of the same run have put their text.
    placed: &'a [AddressRange],
}

/// What is to be done to one string.
#[derive(Default)]
struct Draft {
    writes: Memory,
    entries: Vec<StringEntry>,
    notes: Vec<StringNote>,
    doubts: Vec<Doubt>,
    moved: Option<Move>,
}

impl<'a> StringPatcher<'a> {
    /// `analysis` must be that of `memory`.
    pub fn new(memory: &'a Memory, analysis: &'a Analysis, context: &'a Context<'a>) -> Self {
        StringPatcher { memory, analysed: memory, analysis, context, placed: &[] }
    }

    /// Plans every rewrite. Returns the plan, and the places that text moves to.
    fn plan(
        &self,
        rewrites: &[Rewrite],
        options: &StringOptions,
    ) -> Result<(Plan, Vec<AddressRange>), CommandError> {
        let mut plan = Plan::default();
        let mut writes = Memory::default();
        let mut placed = self.placed.to_vec();
        // Each move must see the space that those before it took, and two PIC strings can share a
        // word. This copy of the image has the writes so far.
        let mut patched: Option<Memory> = None;
        for (index, rewrite) in rewrites.iter().enumerate() {
            let memory = patched.as_ref().unwrap_or(self.memory);
            let patcher = StringPatcher { memory, placed: &placed, ..*self };
            let mut draft = match &options.move_to {
                None => patcher.rewrite_in_place(rewrite, options.grow)?,
                Some(Destination::Auto) => patcher.relocate(rewrite, None)?,
                Some(Destination::At(to)) => {
                    patcher.relocate(rewrite, Some(to.resolve(self.context.target)?))?
                }
            };
            draft.doubts.extend(patcher.doubts_about_text(rewrite));
            placed.extend(draft.moved.as_ref().map(|moved| moved.space));
            overlay(&mut writes, &draft.writes);
            if index + 1 < rewrites.len() {
                overlay(patched.get_or_insert_with(|| self.memory.clone()), &draft.writes);
            }
            draft.add_to(&mut plan, rewrite.string.start());
        }
        Ok((plan.edit(Change::Write(writes)), placed))
    }

    /// Returns the doubts that hold whether the string stays or moves.
    fn doubts_about_text(&self, rewrite: &Rewrite) -> impl Iterator<Item = Doubt> {
        let format = format_change(&rewrite.string, &rewrite.old, &rewrite.new);
        let doubts = [
            self.doubt_about_code(rewrite),
            self.doubt_about_first_character(rewrite),
            self.doubt_about_stored_length(rewrite),
            format.map(Doubt::Format),
        ];
        doubts.into_iter().flatten()
    }

    /// Doubts a match that lies in instructions, unless its string clearly is text.
    fn doubt_about_code(&self, rewrite: &Rewrite) -> Option<Doubt> {
        // The text in a RETLW table is instructions by design.
        let may_be_code = matches!(rewrite.string.layout, TextLayout::Plain | TextLayout::Packed14);
        if rewrite.string.is_likely || !may_be_code {
            return None;
        }
        self.first_instruction_in(rewrite.matched).map(Doubt::InCode)
    }

    /// An optimised loop may hold the first character in an instruction, and read from the second.
    fn doubt_about_first_character(&self, rewrite: &Rewrite) -> Option<Doubt> {
        let Rewrite { string, old, new, .. } = rewrite;
        if old.first() == new.first() || string.encoding != TextEncoding::Utf8 {
            return None;
        }
        let sites = self.readers_from_second(string);
        (!sites.is_empty()).then_some(Doubt::ReadsFromSecond(sites))
    }

    /// Returns the instructions that refer to the second character of a string.
    fn readers_from_second(&self, string: &FoundString) -> Vec<Site> {
        let second = AddressRange::single(string.address_of(string.encoding.unit()));
        let readers = self.references_into(second).iter();
        let real = readers.filter(|found| found.evidence > Evidence::Guess && string.len() > 1);
        real.filter_map(|found| found.instruction).map(|at| self.site(at)).collect()
    }

    fn doubt_about_stored_length(&self, rewrite: &Rewrite) -> Option<Doubt> {
        let Rewrite { string, old, new, .. } = rewrite;
        // Spaces keep the length of a shorter text that no NUL ends.
        if new.len() == old.len() || !string.has_terminator() {
            return None;
        }
        let place = self.length_byte(string).or_else(|| self.entry_in_lengths(string))?;
        let renewed = self.uses(string, string.start()).renew_lengths(self.memory, new.len());
        let is_renewed = renewed.is_some_and(|writes| writes.iter().any(|write| write.at == place));
        (!is_renewed).then_some(Doubt::StoredLength(place))
    }

    fn clues(&self) -> Clues<'a> {
        self.analysis.clues(self.memory)
    }

    fn is_traced(&self) -> bool {
        self.clues().is_traced()
    }

    fn is_pic(&self) -> bool {
        matches!(self.analysis.cpu(), Some(Cpu::Pic14 | Cpu::Pic18 | Cpu::Pic24))
    }

    /// Returns the uses of the part of a plain string that starts at `first`.
    fn uses(&self, string: &FoundString, first: Address) -> Uses {
        let range = AddressRange::spanning(first, string.range.last());
        let has_nul = string.has_terminator() || self.counts_nul(string);
        let unit = string.encoding.unit();
        let terminator = if has_nul { unit } else { 0 };
        self.analysis.uses(self.analysed, Subject { range, terminator, unit })
    }
}

impl Draft {
    fn add_to(self, plan: &mut Plan, string: Address) {
        let report = &mut plan.report;
        let written = self.entries.first().and_then(StringEntry::written);
        report.focus = report.focus.or(written.map(AddressRange::first));
        report.entries.extend(self.entries.into_iter().map(Entry::String));
        for note in self.notes {
            report.add_note(Note::String(note));
        }
        // Two checks can come upon the same doubt.
        let mut doubts: Vec<Doubt> = Vec::new();
        for doubt in self.doubts {
            if !doubts.contains(&doubt) {
                doubts.push(doubt);
            }
        }
        let doubts = doubts.into_iter().map(|doubt| StringConcern::Doubt { string, doubt });
        let concerns = self.moved.map(StringConcern::Move).into_iter().chain(doubts);
        plan.concerns.extend(concerns.map(Concern::String));
    }
}

/// Compares the printf conversions of two encoded texts. Wide text is not taken for a format.
fn format_change(string: &FoundString, old: &[u8], new: &[u8]) -> Option<FormatChange> {
    if string.encoding == TextEncoding::Utf8 { FormatChange::between(old, new) } else { None }
}

fn overlay(memory: &mut Memory, writes: &Memory) {
    for region in writes.regions() {
        memory.write(region.first(), region.bytes());
    }
}
