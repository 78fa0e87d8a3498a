//! Merges images: a file into the document for the `merge` command, and several files into a new
//! image for the subcommand `ihxedit merge`.

use std::path::Path;

use super::arguments::ReadArguments;
use super::reading::ImageFile;
use super::{Change, CommandError, Concern, Entry, Note, Plan};
use crate::document::Document;
use crate::format::input::InputFile;
use crate::format::note::Loss;
use crate::format::{DfuTarget, Extras, Image, Start};
use crate::memory::{AddressRange, Memory, conflicts, differences};
use crate::program::target::Target;

/// Which side wins where two images have different bytes.
#[derive(Clone, Copy, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Overlap {
    #[default]
    Error,
    First,
    Last,
}

/// Plans to add the data of the file at `path` to `document`.
pub fn into_document(
    document: &Document,
    path: &Path,
    overlap: Overlap,
    arguments: &ReadArguments,
    target: &Target,
) -> Result<Plan, CommandError> {
    let input = InputFile::open(path, arguments.options(target)?)?;
    let ImageFile { name, image, errors, notes, .. } =
        ImageFile::read(input, arguments.image)?.without_dfu_suffix();
    if overlap == Overlap::Error {
        check_agreement(("this file", document.memory()), (&name, &image.memory))?;
    }
    let added: Memory = differences(document.memory(), &image.memory)
        .filter(|difference| difference.old.is_none() || overlap == Overlap::Last)
        .filter_map(|difference| Some((difference.range.first(), difference.new?)))
        .collect();
    let mut plan = Plan::default()
        .entry(Entry::Merged { name: name.clone(), count: added.size() })
        .focus(added.hull().map(AddressRange::first))
        .edit(Change::Write(added));
    if document.start().is_none() {
        plan = plan.edit(Change::SetStart(image.start.map(Start::address)));
    }
    if let Some(errors) = errors {
        plan.concerns.push(Concern::InputErrors { errors, stays_visible: false });
    }
    plan.report.notes.extend(notes);
    plan.report.notes.extend(start_note(document.start(), image.start, &name));
    let Extras { header, unloaded, dfu_targets, .. } = image.extras;
    let header = header.map(Loss::Header);
    let targets =
        dfu_targets.into_iter().filter(|target| target.alternate != 0).map(Loss::DfuTarget);
    for loss in header.into_iter().chain(targets).chain(unloaded.into_iter().map(Loss::Unloaded)) {
        plan = plan.note(Note::NotMerged { name: name.clone(), loss });
    }
    Ok(plan)
}

/// Returns the data of all `files`, each byte at its own address.
pub fn union(files: &[ImageFile], overlap: Overlap) -> Result<Memory, CommandError> {
    if overlap == Overlap::Error {
        for (index, later) in files.iter().enumerate() {
            for earlier in &files[..index] {
                check_agreement(
                    (&earlier.name, &earlier.image.memory),
                    (&later.name, &later.image.memory),
                )?;
            }
        }
    }
    let mut memories: Vec<&Memory> = files.iter().map(|file| &file.image.memory).collect();
    if overlap == Overlap::First {
        memories.reverse();
    }
    let regions = memories.into_iter().flat_map(Memory::regions);
    Ok(regions.map(|region| (region.first(), region.bytes())).collect())
}

/// Makes an image of `memory`, which was merged from `files`. Of start addresses, headers and
/// families the image keeps the first, and the notes name the others.
pub fn image_of(memory: Memory, files: &[ImageFile]) -> (Image, Vec<Note>) {
    let mut merged = Image { memory, ..Image::default() };
    let mut notes = Vec::new();
    let images = files.iter().map(|file| &file.image);
    let targets: Vec<&Image> = images.filter(|it| !it.extras.dfu_targets.is_empty()).collect();
    for ImageFile { name, image, .. } in files {
        if !targets.is_empty() && image.extras.dfu_targets.is_empty() {
            // What overwrites a target's data stays in that target.
            let mut rest = image.memory.clone();
            for region in targets.iter().flat_map(|target| target.memory.regions()) {
                rest.erase(region.range());
            }
            merged.extras.dfu_targets.push(DfuTarget::for_memory(0, &rest));
        }
        notes.extend(start_note(merged.start, image.start, name));
        merged.start = merged.start.or(image.start);
        for loss in merged.extras.absorb(&image.extras) {
            notes.push(Note::NotMerged { name: name.clone(), loss });
        }
    }
    (merged, notes)
}

/// Refuses two images that have different bytes at any address. Each comes with its name.
fn check_agreement(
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
fn start_note(kept: Option<Start>, other: Option<Start>, name: &str) -> Option<Note> {
    let kept = kept?;
    let other = other.filter(|other| other.address() != kept.address())?;
    Some(Note::StartsDiffer { name: name.to_owned(), kept, other })
}
