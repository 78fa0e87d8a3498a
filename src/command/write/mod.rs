//! Plans the writing of a file. Every save, export and subcommand goes through [`plan`], so the
//! editor and the batch commands find the same concerns.

mod concerns;
mod naming;
#[cfg(test)]
mod tests;

use std::io::{self, Write};
use std::path::{Path, PathBuf};

pub use concerns::fills_with_data;
use concerns::{checksum_concerns, input_concerns};
pub use naming::format_of_name;

use super::checksums::KnownChecksums;
use super::reading::ImageFile;
use super::{Concern, Describe, InputErrors, script};
use crate::base::printable;
use crate::base::progress::Cancelled;
use crate::document::Document;
use crate::format::fingerprint::{Fingerprint, Fingerprinted};
use crate::format::foreign::Foreign;
use crate::format::note::{Loss, OutputNote};
use crate::format::write::{Export, Unwritable, WriteOptions};
use crate::format::{Extras, Format, Image, Start};
use crate::memory::{Address, AddressRange, Memory, WordSize};
use crate::storage::atomic::{self, SaveError};
use crate::storage::source::{DocumentOutput, SavedFile, Source};

/// A file that is open for editing.
#[derive(Clone, Copy)]
pub struct OpenFile<'a> {
    pub source: &'a Source,
    pub document: &'a Document,
    pub checksums: &'a KnownChecksums,
}

/// What is to be written. Where `format` is `None`, the output's name decides.
pub enum OutputContent<'a> {
    /// The whole file, as saving and `patch` write it.
    Document { file: OpenFile<'a>, format: Option<Format> },
    /// The same, but a UF2 keeps the MD5 tags that the edits have made stale.
    DocumentWithOldTags { file: OpenFile<'a>, format: Option<Format> },
    /// Part of the chosen image, as `:extract` writes it.
    Range { file: OpenFile<'a>, range: AddressRange, format: Option<Format> },
    /// The changes since the last save, as a patch script.
    Changes { source: &'a Source, document: &'a Document },
    /// An image that `convert` or `merge` has made from `inputs`. `keeps_addresses` is false if
    /// the bytes have moved, as they do in a ROM lane.
    Image {
        image: &'a Image,
        options: WriteOptions,
        inputs: &'a [ImageFile],
        keeps_addresses: bool,
    },
}

#[derive(Debug)]
pub enum WriteError {
    UnknownFormat,
    /// The name asks for a format that cannot be written.
    Foreign(Foreign),
    /// An input has errors, and no data could be read from it.
    NothingRead(Box<InputErrors>),
    WouldReplaceSource,
    NoChanges,
    Unwritable(Unwritable),
    Cancelled(Cancelled),
}

impl From<Unwritable> for WriteError {
    fn from(error: Unwritable) -> WriteError {
        WriteError::Unwritable(error)
    }
}

impl From<Cancelled> for WriteError {
    fn from(cancelled: Cancelled) -> WriteError {
        WriteError::Cancelled(cancelled)
    }
}

impl Describe for WriteError {
    fn describe(&self, unit: WordSize) -> String {
        match self {
            Self::UnknownFormat => {
                "the name does not say which format; end it in .hex, .bin or the like, or give --to"
                    .to_owned()
            }
            Self::Foreign(foreign) => format!(
                "the name asks for {foreign}, which ihxedit does not write; {}. A subcommand's --to overrides the name",
                foreign.writing_advice()
            ),
            Self::NothingRead(errors) => format!(
                "nothing was written, because no data could be read: {errors}; check that it is the right file, in the right format"
            ),
            Self::WouldReplaceSource => {
                "that is the file being edited; choose another name".to_owned()
            }
            Self::NoChanges => {
                "no byte of this image differs from the saved file; export before saving".to_owned()
            }
            Self::Unwritable(error) => error.describe(unit),
            Self::Cancelled(cancelled) => cancelled.to_string(),
        }
    }
}

/// A file that is ready to be written, once its concerns are accepted.
pub struct WritePlan<'a> {
    pub path: PathBuf,
    /// How the image is written; `None` for a patch script.
    pub options: Option<WriteOptions>,
    pub concerns: Vec<Concern>,
    body: Prepared<'a>,
}

enum Prepared<'a> {
    /// `first` is the lowest address that is written.
    Document {
        output: DocumentOutput<'a>,
        first: Option<Address>,
    },
    Image(Export<'a>),
    Script(String),
}

/// Works out what writing `content` to `path` would do. Nothing is written.
pub fn plan<'a>(path: &Path, content: OutputContent<'a>) -> Result<WritePlan<'a>, WriteError> {
    let renews_tags = !matches!(content, OutputContent::DocumentWithOldTags { .. });
    let (mut plan, is_overwrite_checked) = match content {
        OutputContent::Document { file, format }
        | OutputContent::DocumentWithOldTags { file, format } => {
            let plan = plan_document(path, file, format, renews_tags)?;
            (plan, file.source.is_new() || file.source.is_at(path))
        }
        OutputContent::Range { file: OpenFile { source, .. }, .. }
        | OutputContent::Changes { source, .. }
            if source.is_at(path) =>
        {
            return Err(WriteError::WouldReplaceSource);
        }
        OutputContent::Range { file, range, format } => {
            (plan_range(path, file, range, format)?, false)
        }
        OutputContent::Changes { source, document } => {
            (plan_script(path, source, document)?, false)
        }
        OutputContent::Image { image, options, inputs, keeps_addresses } => {
            for input in inputs {
                require_data(&input.image.memory, input.errors.clone())?;
            }
            let mut plan = plan_export(path, &image.memory, image.start, &image.extras, options)?;
            plan.concerns.splice(0..0, input_concerns(path, inputs));
            if keeps_addresses {
                plan.concerns.extend(checksum_concerns(&image.memory, options, inputs)?);
            }
            (plan, inputs.iter().any(|input| input.is_at(path)))
        }
    };
    if !is_stdout(path) {
        let name = printable::path(path);
        if !is_overwrite_checked && path.is_file() {
            plan.concerns.push(Concern::Exists { name: name.clone() });
        }
        if atomic::is_read_only(path) {
            plan.concerns.push(Concern::ReadOnly { name });
        }
    }
    Ok(plan)
}

/// Refuses an image that is empty because of errors. No permission makes that the right output.
fn require_data(memory: &Memory, errors: Option<InputErrors>) -> Result<(), WriteError> {
    match errors {
        Some(errors) if memory.is_empty() => Err(WriteError::NothingRead(errors.into())),
        _ => Ok(()),
    }
}

/// Whether `path` is `-`, which stands for standard output.
pub fn is_stdout(path: &Path) -> bool {
    path == Path::new("-")
}

/// Whether output to `path` goes straight out, and so cannot be taken back.
pub fn is_stream(path: &Path) -> bool {
    is_stdout(path) || atomic::is_stream(path)
}

fn plan_document<'a>(
    path: &Path,
    file: OpenFile<'a>,
    format: Option<Format>,
    renews_tags: bool,
) -> Result<WritePlan<'a>, WriteError> {
    let OpenFile { source, document, .. } = file;
    let options = WriteOptions { renews_tags, ..source.write_options(document, path, format) };
    let misnamed = naming::of_document(path, source, options.format, format.is_some())?;
    let output = source.output(document, options)?;
    if !output.keeps_form {
        require_data(document.memory(), file.errors())?;
    }

    let mut concerns = Vec::from_iter(misnamed);
    if output.is_regenerated() && !source.is_new() {
        concerns.push(Concern::Regenerated(options.format));
    }
    for note in output.notes.iter().cloned() {
        concerns.push(Concern::FormatLoss { note, is_save: true });
    }
    concerns.extend(file.concerns_of_output(
        AddressRange::ALL,
        options.format,
        output.keeps_form,
    )?);
    let name = printable::path(path);
    if source.is_new() {
        if !is_stream(path) && path.is_file() {
            concerns.push(Concern::NewFileExists { name });
        }
    } else if source.is_at(path) {
        if source.image_count > 1 && !output.keeps_form {
            let count = source.image_count - 1;
            concerns.push(Concern::OtherImagesLost { name: name.clone(), count });
        }
        if source.has_changed_on_disk() {
            concerns.push(Concern::ChangedOnDisk { name });
        }
    }
    let first = options.range.or(document.memory().hull()).map(AddressRange::first);
    let body = Prepared::Document { output, first };
    Ok(WritePlan { path: path.to_owned(), options: Some(options), concerns, body })
}

fn plan_range<'a>(
    path: &Path,
    file: OpenFile<'a>,
    range: AddressRange,
    format: Option<Format>,
) -> Result<WritePlan<'a>, WriteError> {
    let OpenFile { source, document, .. } = file;
    let format = format.map_or_else(|| format_of_name(path), Ok)?;
    let options = WriteOptions { range: Some(range), ..WriteOptions::new(format, path) };
    let mut plan = plan_export(path, document.memory(), document.start(), &source.extras, options)?;
    plan.concerns.extend(file.concerns_of_output(range, format, false)?);
    Ok(plan)
}

fn plan_export<'a>(
    path: &Path,
    memory: &'a Memory,
    mut start: Option<Start>,
    extras: &'a Extras,
    options: WriteOptions,
) -> Result<WritePlan<'a>, WriteError> {
    let mut concerns = Vec::from_iter(naming::other_format(path, options.format));
    // A start address that points outside the output would send a loader to missing code.
    if let (Some(range), Some(address)) = (options.range, start.map(Start::address))
        && !range.contains(address)
    {
        concerns.push(Concern::StartOutsideRange(address));
        start = None;
    }
    let export = Export::new(memory, start, extras, options)?;
    for note in export.notes() {
        concerns.push(Concern::FormatLoss { note, is_save: false });
    }
    let body = Prepared::Image(export);
    Ok(WritePlan { path: path.to_owned(), options: Some(options), concerns, body })
}

fn plan_script<'a>(
    path: &Path,
    source: &Source,
    document: &Document,
) -> Result<WritePlan<'a>, WriteError> {
    let changes = document.changes();
    let has_new_start = document.start() != document.saved_start();
    if changes.is_empty() && !has_new_start {
        return Err(WriteError::NoChanges);
    }
    let new_start = has_new_start.then(|| document.start().map(Start::address));
    let body = Prepared::Script(script::export(&source.name, &changes, new_start));
    Ok(WritePlan { path: path.to_owned(), options: None, concerns: Vec::new(), body })
}

impl WritePlan<'_> {
    /// Writes the file's content to a stream.
    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        match &self.body {
            Prepared::Document { output, .. } => output.write(out),
            Prepared::Image(export) => export.write(out),
            Prepared::Script(text) => out.write_all(text.as_bytes()),
        }
    }

    /// Writes the file, whole or not at all.
    pub fn save(&self) -> Result<(), SaveError> {
        atomic::write(&self.path, &mut |out| self.write(out))
    }

    /// Like [`Self::save`], and returns what [`Source::adopt`] needs. Returns `None` if the output
    /// cannot become the document's file: it is a stream, is only part of the document, or is in a
    /// format that cannot be read.
    pub fn save_document(&self) -> Result<Option<SavedFile>, SaveError> {
        let (Prepared::Document { output, first }, Some(options)) = (&self.body, self.options)
        else {
            return self.save().map(|()| None);
        };
        let mut fingerprint = Fingerprint(0);
        atomic::write(&self.path, &mut |out| {
            let mut out = Fingerprinted::new(out);
            output.write(&mut out)?;
            fingerprint = out.fingerprint();
            Ok(())
        })?;
        let is_part = output.notes.contains(&OutputNote::LeftOut(options.format, Loss::DfuSuffix));
        if is_part || options.format == Format::C || atomic::is_stream(&self.path) {
            return Ok(None);
        }
        Ok(Some(SavedFile {
            path: self.path.clone(),
            format: options.format,
            fingerprint,
            first: *first,
            keeps_form: output.keeps_form,
        }))
    }
}
