//! Saves an S-record, TI-TXT, UF2, DfuSe or hex text file in the form that it came in.
//!
//! The editor works on Intel HEX text, so these files are kept beside it as they were read. To
//! save, the edited image is compared with the original one, and only the records that differ
//! are rewritten.

use std::borrow::Cow;
use std::io::{self, Write};

use super::changes::ImageChanges;
use super::collector::RecordPlaces;
use super::encoding::FileEncoding;
use super::input::Cause;
use super::note::OutputNote;
use super::problem::Severity;
use super::read::{self, ChosenImage, ImageNumber};
use super::{Format, Image, Start, dfuse, hex_text, srec, ti_txt, uf2, write};
use crate::base::progress;
use crate::memory::{Address, Memory};

/// A file as it was read, with the content of its chosen image.
pub struct Original {
    format: Format,
    encoding: FileEncoding,
    /// The whole file. Text has been decoded.
    bytes: Vec<u8>,
    base: Address,
    layout: RecordPlaces,
    image: Image,
    error_count: u64,
}

/// The original file with the edits made in it.
pub struct Updated<'a> {
    encoding: FileEncoding,
    bytes: Cow<'a, [u8]>,
}

/// Reads one image of `file`, and keeps the file if its format is saved by updating it. `base`
/// places a format that has no addresses.
pub fn import(
    format: Format,
    file: Vec<u8>,
    base: Address,
    number: ImageNumber,
) -> Result<(ChosenImage, Option<Original>), Cause> {
    if matches!(format, Format::Ihex | Format::Bin | Format::Elf | Format::C) {
        return Ok((read::whole_file(format, file, base)?.choose(number)?, None));
    }
    let (encoding, bytes) = read::decode(format, file);
    let mut contents = read::parse(format, &bytes, base)?;
    let index = number.index_among(contents.images.len())?;
    let layout = contents.layouts.swap_remove(index);
    let chosen = contents.choose(number)?;
    let image = chosen.image.clone();
    let error_count = chosen.problems.count(Severity::Error);
    Ok((chosen, Some(Original { format, encoding, bytes, base, layout, image, error_count })))
}

impl Original {
    /// The file with `memory` and `start` in place of its image's. `None` means that the edits
    /// do not fit into the file's form, so that the file has to be generated from the image.
    pub fn updated(
        &self,
        memory: &Memory,
        start: Option<Start>,
        renews_tags: bool,
    ) -> Option<(Updated<'_>, Vec<OutputNote>)> {
        let changes = ImageChanges::new(&self.image.memory, memory, &self.layout);
        let mut notes = Vec::from_iter(write::lost_start(self.format, start));
        let mut bytes = Cow::Borrowed(self.bytes.as_slice());
        if !changes.is_empty() {
            bytes = Cow::Owned(self.with_changes(&changes, renews_tags, &mut notes)?);
        }
        let start = start.map(Start::address);
        if self.format == Format::Srec && start != self.image.start.map(Start::address) {
            bytes = Cow::Owned(srec::with_start(&bytes, start.unwrap_or_default())?);
        }
        Some((Updated { encoding: self.encoding, bytes }, notes))
    }

    fn with_changes(
        &self,
        changes: &ImageChanges,
        renews_tags: bool,
        notes: &mut Vec<OutputNote>,
    ) -> Option<Vec<u8>> {
        let extras = &self.image.extras;
        if self.format == Format::Uf2 {
            return uf2::update(&self.bytes, extras.family, changes, renews_tags, notes);
        }
        if self.format == Format::Dfuse {
            return dfuse::update(&self.bytes, extras.dfu_targets.first()?, changes, notes);
        }
        let has_errors = self.error_count > 0;
        if has_errors && !changes.only_overwrites() {
            return None;
        }
        let text = match self.format {
            Format::Srec => srec::update(&self.bytes, changes, notes)?,
            Format::TiTxt => ti_txt::update(&self.bytes, changes)?,
            _ => hex_text::update(&self.bytes, changes)?,
        };
        // New digits in a valid file cannot change how the text around them is read. Any other
        // change could, so the result is read back.
        let is_certain = !has_errors && changes.only_overwrites();
        (is_certain || self.reads_back_as(&text, changes.new)).then_some(text)
    }

    fn reads_back_as(&self, text: &[u8], memory: &Memory) -> bool {
        let contents = progress::uninterrupted(|| read::parse(self.format, text, self.base));
        contents.is_ok_and(|contents| {
            contents.images[0].memory == *memory
                && contents.problems.count(Severity::Error) <= self.error_count
        })
    }
}

impl Updated<'_> {
    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        self.encoding.write(out, |write| write(&self.bytes))
    }
}
