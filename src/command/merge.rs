//! The `merge` command, and the rules that the subcommand `ihxedit merge` shares with it.

use std::path::Path;

use super::arguments::ReadArguments;
use super::{Change, CommandError, Concern, Damage, Entry, Note, Plan, reading};
use crate::document::Document;
use crate::format::input::InputFile;
use crate::format::{Start, read};
use crate::memory::{AddressRange, Memory, conflicts, differences};
use crate::program::target::Target;

/// Which side wins where two images have different bytes.
#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Overlap {
    Error,
    First,
    Last,
}

/// Refuses two images that have different bytes at any address. Each comes with its name.
pub fn check_agreement(
    (first_name, first): (&str, &Memory),
    (second_name, second): (&str, &Memory),
) -> Result<(), CommandError> {
    let ranges: Vec<AddressRange> = conflicts(first, second).collect();
    if ranges.is_empty() {
        return Ok(());
    }
    Err(CommandError::MergeConflict { names: [first_name, second_name].map(String::from), ranges })
}

/// Returns a note if the file called `name` has another start address than the one that is kept.
pub fn start_note(kept: Option<Start>, other: Option<Start>, name: &str) -> Option<Note> {
    let (kept, other) = (kept?, other?);
    if kept.address() == other.address() {
        return None;
    }
    Some(Note::StartsDiffer { name: name.to_owned(), kept, other })
}

pub fn into_document(
    document: &Document,
    path: &Path,
    overlap: Overlap,
    arguments: &ReadArguments,
    target: &Target,
) -> Result<Plan, CommandError> {
    let mut input = InputFile::open(path, arguments.options(target)?)?;
    let chosen = read::image(&mut input, arguments.image)?;
    let (name, other) = (input.name, chosen.image);
    if overlap == Overlap::Error {
        check_agreement(("this file", document.memory()), (&name, &other.memory))?;
    }
    let added: Memory = differences(document.memory(), &other.memory)
        .filter(|difference| difference.old.is_none() || overlap == Overlap::Last)
        .filter_map(|difference| Some((difference.range.first(), difference.new?)))
        .collect();
    let mut plan = Plan::default()
        .entry(Entry::Merged { name: name.clone(), count: added.size() })
        .focus(added.hull().map(AddressRange::first))
        .edit(Change::Write(added));
    if document.start().is_none() {
        plan = plan.edit(Change::SetStart(other.start.map(Start::address)));
    }
    if let Some(damage) = Damage::of(&name, &chosen.problems) {
        plan.concerns.push(Concern::Damaged { damage, stays_visible: false });
    }
    plan.report.notes.extend(reading::warnings(&name, &chosen.problems));
    plan.report.notes.extend(reading::word_size_hint(
        &name,
        &other.memory,
        input.options.word_size,
    ));
    plan.report.notes.extend(start_note(document.start(), other.start, &name));
    if chosen.image_count > 1 && arguments.image.is_none() {
        plan = plan.note(Note::FirstOfImages { name, count: chosen.image_count });
    }
    Ok(plan)
}
