//! Replacing a string: the rules that `s`, `:string` and `patch --string` share.
//!
//! This module finds the text, finds space, writes and reports. `program::safety` gives the verdict.

mod advice;
mod assessment;
mod error;
mod fitting;
mod in_place;
mod ledger;
mod loading;
mod matching;
mod outcome;
mod reasons;
mod relocation;
mod room;
mod series;
mod space;
#[cfg(test)]
mod tests;
mod vacancies;

use std::str::FromStr;

pub use assessment::{Fit, Prospect};
pub use error::{Immobile, StringError};
pub use in_place::Capacity;
pub use ledger::{Ledger, LedgerHistory};
use outcome::Rewritten;
pub use outcome::{Move, PatchedString, StringConcern, StringEntry, StringNote};
pub use series::Series;

use super::address::{AddressError, TypedAddress};
use super::{Change, CommandError, Concern, Context, Entry, Note, Plan};
use crate::document::Document;
use crate::memory::{AddressRange, Memory};
use crate::program::safety::{Judge, Level, Reason, Rewrite, Verdict};
use crate::program::strings::Clues;
use crate::program::{Analysis, cpu};

#[derive(Clone, Default, clap::Args)]
pub struct StringOptions {
    /// Of several matches, the one at this address
    #[arg(long, value_name = "ADDR", conflicts_with = "all")]
    pub at: Option<TypedAddress>,
    /// Every match
    #[arg(long)]
    pub all: bool,
    /// Write in place where that works, and move the string otherwise
    #[arg(long)]
    pub fit: bool,
    /// Let a longer string use the zero bytes after it
    #[arg(long, conflicts_with = "move_to")]
    pub grow: bool,
    /// Write the new string to free space and redirect the references to it
    #[arg(long, value_name = "ADDR|auto")]
    pub move_to: Option<Destination>,
    /// Fill a shorter text with spaces, so that its length stays
    #[arg(long)]
    pub pad: bool,
    /// Refuse a change unless every use of the string was checked
    #[arg(long)]
    pub strict: bool,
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

/// Plans changes to the strings of one image.
#[derive(Clone, Copy)]
pub struct StringPatcher<'a> {
    memory: &'a Memory,
    /// The image that `analysis` describes. In a [`Series`] it lacks the latest changes.
    analysed: &'a Memory,
    analysis: &'a Analysis,
    context: &'a Context<'a>,
    /// What the earlier patches of the same run or session have taken and freed.
    ledger: &'a Ledger,
}

/// What is to be done to one string.
#[derive(Default)]
struct Draft {
    writes: Memory,
    entries: Vec<StringEntry>,
    notes: Vec<StringNote>,
    verdict: Verdict,
    moved: Option<Move>,
    /// The old place of the code that moves to make room, and the jump that stays there.
    vacated: Option<(AddressRange, cpu::Write)>,
    /// The places that `claim_space` has given out.
    claimed: Vec<AddressRange>,
    /// The bytes that `release` has freed, and that no claim has taken.
    freed: Memory,
    /// The zeros that the draft writes after a shorter text, if they are free from then on.
    spare: Option<AddressRange>,
    /// What is left of the freed strings that a claim has cut through.
    remnants: Vec<AddressRange>,
    /// The lengths in the image's header that a claim has raised.
    image_lengths: Vec<Rewritten>,
}

impl<'a> StringPatcher<'a> {
    /// `analysis` must be that of `memory`.
    pub fn new(memory: &'a Memory, analysis: &'a Analysis, context: &'a Context<'a>) -> Self {
        StringPatcher { memory, analysed: memory, analysis, context, ledger: context.ledger }
    }

    fn plan(&self, rewrites: &[Rewrite], options: &StringOptions) -> Result<Plan, CommandError> {
        let to = match &options.move_to {
            Some(Destination::At(to)) => Some(to.resolve(self.context.target)?),
            _ => None,
        };
        let mut plan = Plan::default();
        let mut writes = Memory::default();
        // Each move must see the space that those before it took, and two PIC strings can share a
        // word. This copy of the image has the writes so far.
        let mut patched: Option<(Memory, Ledger)> = None;
        for (index, rewrite) in rewrites.iter().enumerate() {
            let patcher = match &patched {
                Some((memory, ledger)) => StringPatcher { memory, ledger, ..*self },
                None => *self,
            };
            let (mut draft, rewrite) = match options.move_to {
                _ if options.fit => patcher.fitted(rewrite, to, options)?,
                None => (patcher.rewrite_in_place(rewrite, options.grow)?, rewrite.clone()),
                Some(_) => (patcher.relocate(rewrite, to)?, rewrite.clone()),
            };
            if let Some(at) = patcher.stale_instruction(&draft) {
                return Err(StringError::CodeHasMoved(at).into());
            }
            let booked = draft.settle_space();
            let own_writes = std::mem::take(&mut draft.writes);
            patcher.report(draft, &rewrite, options, &mut plan)?;
            plan.report.ledger.append(&booked);
            overlay(&mut writes, &own_writes);
            if index + 1 < rewrites.len() {
                let (memory, ledger) =
                    patched.get_or_insert_with(|| (self.memory.clone(), self.ledger.clone()));
                overlay(memory, &own_writes);
                ledger.append(&booked);
            }
        }
        Ok(plan.edit(Change::Write(writes)))
    }

    /// Adds what a draft does to the plan, and its verdict as concerns.
    fn report(
        &self,
        draft: Draft,
        rewrite: &Rewrite,
        options: &StringOptions,
        plan: &mut Plan,
    ) -> Result<(), StringError> {
        let Draft { entries, notes, verdict, moved, .. } = draft;
        let (string, level) = (rewrite.string.start(), verdict.level());
        let stays = moved.is_none();
        let is_helped_by_padding = |wanted: Level| {
            let padded = matching::padded(rewrite).filter(|_| stays);
            padded.is_some_and(|padded| self.judge().in_place(&padded).verdict.level() <= wanted)
        };
        if options.strict && level > Level::Checked {
            let (prospect, can_pad) =
                (self.prospect(&verdict), is_helped_by_padding(Level::Checked));
            return Err(StringError::NotChecked { string, prospect: Box::new(prospect), can_pad });
        }
        let report = &mut plan.report;
        report.strings.push(PatchedString::of(rewrite, moved.as_ref()));
        let written = entries.first().and_then(StringEntry::written);
        report.focus = report.focus.or(written.map(AddressRange::first));
        report.entries.extend(entries.into_iter().map(Entry::String));

        let mut unseen = self.explain(&verdict, Level::Unchecked);
        let mut remarks = self.explain(&verdict, Level::Checked);
        let mut concerns = Vec::from_iter(moved.map(StringConcern::Move));
        if level == Level::Unchecked {
            concerns.push(StringConcern::Unchecked { string, reasons: unseen });
        } else if level == Level::Doubt {
            remarks.extend(unseen.drain(..).filter(|it| matches!(it.reason, Reason::Padded(_))));
            let can_pad = is_helped_by_padding(Level::Unchecked);
            let can_fit = stays
                && !options.fit
                && self.fitted(rewrite, None, options).is_ok_and(|it| it.0.verdict.level() < level);
            let concern = |doubt| StringConcern::Doubt { string, doubt, can_pad, can_fit };
            concerns.extend(self.explain(&verdict, level).into_iter().map(concern));
        }
        let remarks = remarks.into_iter().map(|remark| StringNote::Remark { string, remark });
        for note in remarks.chain(notes) {
            report.add_note(Note::String(note));
        }
        plan.concerns.extend(concerns.into_iter().map(Concern::String));
        Ok(())
    }

    fn judge(&self) -> Judge<'a> {
        Judge { analysis: self.analysis, analysed: self.analysed, memory: self.memory }
    }

    fn clues(&self) -> Clues<'a> {
        self.analysis.clues(self.memory)
    }
}

fn overlay(memory: &mut Memory, writes: &Memory) {
    for region in writes.regions() {
        memory.write(region.first(), region.bytes());
    }
}
