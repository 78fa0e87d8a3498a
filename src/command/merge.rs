//! Merging images: `merge` in a document, and the rules that `ihxedit merge` shares.

use std::path::Path;

use super::arguments::ReadArguments;
use super::{CommandError, Consent, Context, Outcome};
use crate::base::words;
use crate::document::Transaction;
use crate::format::input::InputFile;
use crate::format::{Start, read};
use crate::memory::{Memory, WordSize, conflicts, differences};

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Overlap {
    Error,
    First,
    Last,
}

/// Refuses two images, each given with its name, that disagree about any byte.
pub fn check_agreement(
    first: (&str, &Memory),
    second: (&str, &Memory),
    unit: WordSize,
) -> Result<(), CommandError> {
    match words::some_of(conflicts(first.1, second.1).map(|range| unit.show_range(range))) {
        none if none.is_empty() => Ok(()),
        places => Err(CommandError::Refused(format!(
            "{} and {} have different bytes at {places}; choose with --overlap first or --overlap last",
            first.0, second.0
        ))),
    }
}

pub fn start_note(kept: Option<Start>, other: Option<Start>, name: &str) -> Option<String> {
    let (kept, other) =
        kept.zip(other).filter(|(kept, other)| kept.address() != other.address())?;
    Some(format!("{name} starts at {other}; the first start address, {kept}, is kept"))
}

pub fn into_document(
    transaction: &mut Transaction,
    path: &Path,
    overlap: Overlap,
    arguments: &ReadArguments,
    context: Context,
) -> Result<Outcome, CommandError> {
    let mut input = InputFile::open(path, arguments.options())?;
    let chosen = read::image(&mut input, arguments.image)?;
    if let Some(damage) =
        chosen.problems.damage(&input.name).filter(|_| context.consent < Consent::Everything)
    {
        return Err(CommandError::NeedsConsent(vec![damage]));
    }
    let other = &chosen.image;
    if overlap == Overlap::Error {
        check_agreement(
            ("this file", transaction.memory()),
            (&input.name, &other.memory),
            context.unit,
        )?;
    }
    let taken = differences(transaction.memory(), &other.memory)
        .filter(|found| found.old.is_none() || overlap == Overlap::Last);
    let patch: Memory = taken.filter_map(|found| Some((found.range.first(), found.new?))).collect();
    transaction.write(&patch)?;
    let line = format!("{}: {} merged", input.name, words::count(patch.size(), "byte"));
    let mut outcome = Outcome::of(line, patch.hull().map(|hull| hull.first()));
    outcome.notes.extend(chosen.note.clone());
    outcome.notes.extend(start_note(transaction.start(), other.start, &input.name));
    if transaction.start().is_none() {
        transaction.set_start(other.start.map(Start::address))?;
    }
    Ok(outcome)
}
