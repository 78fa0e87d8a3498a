//! Reads an input file, and finds what the user should be told about it. Every subcommand, command
//! and pane that reads a file gets its notes from here.

use std::fmt;
use std::path::{Path, PathBuf};

use super::Note;
use crate::base::words;
use crate::document::Document;
use crate::format::foreign::Foreign;
use crate::format::input::{InputFile, ReadError, ReadOptions};
use crate::format::note::Loss;
use crate::format::problem::{Problem, Problems, Severity};
use crate::format::read::{self, ImageNumber};
use crate::format::{Contents, Format, Image};
use crate::memory::dfu_prefix::DfuPrefix;
use crate::memory::{Memory, WordSize};
use crate::storage::is_same_file;
use crate::storage::source::Source;

/// Shorter regions are no evidence for [`word_size_hint`], since a PIC's vectors look the same.
const SHORTEST_EVIDENCE: u64 = 8;

/// One image of a file that is only read, and not edited.
pub struct ImageFile {
    /// The file's name, safe to print.
    pub name: String,
    /// `None` for a stream.
    pub path: Option<PathBuf>,
    pub image: Image,
    pub image_count: usize,
    pub errors: Option<InputErrors>,
    pub notes: Vec<Note>,
}

impl ImageFile {
    /// Reads the image with the given number, or else the first.
    pub fn read(mut input: InputFile, number: Option<ImageNumber>) -> Result<Self, ReadError> {
        let read::ChosenImage { image, image_count, problems } = read::image(&mut input, number)?;
        let mut notes = input_notes(&input, &problems, &image.memory);
        notes.extend(other_images(&input.name, image_count, number));
        Ok(ImageFile {
            errors: InputErrors::of(&input.name, &problems),
            name: input.name,
            path: input.path,
            image,
            image_count,
            notes,
        })
    }

    /// Reads each image as if it were a file of its own. The first has the errors and the notes.
    pub fn read_each(mut input: InputFile) -> Result<Vec<Self>, ReadError> {
        let Contents { images, problems, .. } = read::contents(&mut input)?;
        let mut errors = InputErrors::of(&input.name, &problems);
        let mut notes = input_notes(&input, &problems, &images[0].memory);
        let name = |number| match images.len() {
            1 => input.name.clone(),
            _ => format!("image {number} of {}", input.name),
        };
        let names: Vec<String> = (1..=images.len()).map(name).collect();
        let files = images.into_iter().zip(names).map(|(image, name)| ImageFile {
            name,
            path: input.path.clone(),
            image,
            image_count: 1,
            errors: errors.take(),
            notes: std::mem::take(&mut notes),
        });
        Ok(files.collect())
    }

    /// Leaves out the DFU suffix of a raw binary, for a merge, which would bury it in the image.
    pub fn without_dfu_suffix(mut self) -> ImageFile {
        if self.image.remove_dfu_suffix() {
            self.notes.push(Note::NotMerged { name: self.name.clone(), loss: Loss::DfuSuffix });
        }
        self
    }

    /// Whether `path` leads to this file.
    pub fn is_at(&self, path: &Path) -> bool {
        self.path.as_deref().is_some_and(|own| is_same_file(own, path))
    }
}

/// The errors of an input file: the first one, and how many there are.
#[derive(Clone, Debug)]
pub struct InputErrors {
    name: String,
    first: Problem,
    count: u64,
}

impl InputErrors {
    /// Returns `None` if the file called `name` has no errors.
    pub fn of(name: &str, problems: &Problems) -> Option<InputErrors> {
        let first = *problems.first_error()?;
        Some(InputErrors { name: name.to_owned(), first, count: problems.count(Severity::Error) })
    }
}

impl fmt::Display for InputErrors {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Problem { place, problem } = &self.first;
        write!(f, "{}:{}:{}: {problem} ", self.name, place.line, place.column)?;
        write!(f, "({} in all; `ihxedit check` lists them)", words::count(self.count, "error"))
    }
}

/// Returns the warnings about `input`, which has `problems` and has `memory` as one of its images.
pub fn input_notes(input: &InputFile, problems: &Problems, memory: &Memory) -> Vec<Note> {
    let mut notes = warnings(&input.name, problems);
    notes.extend(misreading_hint(&input.name, input.format, input.options, memory));
    notes
}

/// Returns the warnings about a file that has been opened for editing.
pub fn document_notes(source: &Source, document: &Document) -> Vec<Note> {
    let mut notes = warnings(&source.name, &source.import_problems);
    notes.extend(warnings(&source.name, document.problems()));
    notes.extend(misreading_hint(&source.name, source.format, source.options, document.memory()));
    notes
}

/// Returns a note if a file has several images and the user chose none.
pub fn other_images(name: &str, count: usize, chosen: Option<ImageNumber>) -> Option<Note> {
    (count > 1 && chosen.is_none()).then(|| Note::FirstOfImages { name: name.to_owned(), count })
}

/// Returns a note for each kind of warning that the file called `name` has.
pub fn warnings(name: &str, problems: &Problems) -> Vec<Note> {
    let mut notes = Vec::new();
    for (kind, count) in problems.counts() {
        if kind.severity == Severity::Warning
            && let Some(&first) =
                problems.listed().iter().find(|found| found.problem.kind() == kind)
        {
            notes.push(Note::InputWarning { name: name.to_owned(), first, count });
        }
    }
    notes
}

/// Returns a note if `memory` suggests that its file should have been read in another way.
pub fn misreading_hint(
    name: &str,
    format: Format,
    options: ReadOptions,
    memory: &Memory,
) -> Option<Note> {
    match format {
        Format::Ihex => word_size_hint(name, memory, options.word_size),
        Format::Bin if options.from.is_none() => {
            let (file, name) = (memory.regions().first()?.bytes(), name.to_owned());
            match Foreign::of_magic(file) {
                Some(format) => Some(Note::LooksForeign { name, format }),
                None => Some(Note::HasDfuPrefix { name, prefix: DfuPrefix::of(file)? }),
            }
        }
        _ => None,
    }
}

/// Returns a note if `memory` was read with `--word-size` from a file whose addresses count bytes.
/// The option then pulls the records apart: each one is followed by a gap in proportion to it.
fn word_size_hint(name: &str, memory: &Memory, word_size: WordSize) -> Option<Note> {
    let mut long_regions = 0;
    let mut pulled_apart = 0;
    for [region, next] in memory.regions().array_windows() {
        let size = region.range().size();
        if size >= SHORTEST_EVIDENCE {
            long_regions += 1;
            if next.first().since(region.first()) as u64 == size * u64::from(word_size.bytes()) {
                pulled_apart += 1;
            }
        }
    }
    if pulled_apart == 0 || pulled_apart * 2 < long_regions {
        return None;
    }
    Some(Note::AddressesCountBytes { name: name.to_owned(), word_size })
}
