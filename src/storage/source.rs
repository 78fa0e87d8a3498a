//! The file behind a document: its name and format, and what it held when it was last read or saved.

use std::fs::File;
use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use super::is_same_file;
use super::journal::Origin;
use crate::base::{printable, words};
use crate::document::Document;
use crate::format::fingerprint::Fingerprint;
use crate::format::input::{InputFile, ReadError, ReadOptions};
use crate::format::note::OutputNote;
use crate::format::original::{Original, Updated};
use crate::format::problem::Problems;
use crate::format::read::ImageNumber;
use crate::format::write::{Export, Unwritable, WriteOptions};
use crate::format::{Extras, Format};
use crate::memory::{Address, AddressRange, WordSize};

pub struct Source {
    /// The name for messages, which is safe to print.
    pub name: String,
    /// `None` for a stream.
    pub path: Option<PathBuf>,
    pub format: Format,
    pub options: ReadOptions,
    pub image: ImageNumber,
    pub image_count: usize,
    pub extras: Extras,
    /// The problems of a file that is not Intel HEX. Its document is generated, and so has none.
    pub import_problems: Problems,
    /// `None` for a new file that has not been saved yet.
    fingerprint: Option<Fingerprint>,
    /// The file as it was opened, in the formats that are saved by updating it. Every save starts
    /// from this, so undoing all edits and saving again restores the file exactly.
    original: Option<Original>,
}

/// What saving a document will write.
pub struct DocumentOutput<'a> {
    body: OutputBody<'a>,
    /// Whether the output is the source's file with only the edits changed.
    pub keeps_form: bool,
    /// What the output leaves out or adds.
    pub notes: Vec<OutputNote>,
}

enum OutputBody<'a> {
    /// The document's Intel HEX text, as it is.
    Text(&'a Document),
    /// The original file, with only the edited records changed.
    Updated(Updated<'a>),
    /// A new file, generated from the image.
    Generated(Export<'a>),
}

impl DocumentOutput<'_> {
    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        match &self.body {
            OutputBody::Text(document) => document.write_to(out),
            OutputBody::Updated(updated) => updated.write(out),
            OutputBody::Generated(export) => export.write(out),
        }
    }

    /// Whether the file is generated from the image, and so loses the layout of the records.
    pub fn is_regenerated(&self) -> bool {
        matches!(self.body, OutputBody::Generated(_)) && !self.keeps_form
    }
}

/// A file that a document has just been saved as.
pub struct SavedFile {
    pub path: PathBuf,
    pub format: Format,
    pub fingerprint: Fingerprint,
    /// The address of the first byte, which a format without addresses does not record.
    pub first: Option<Address>,
    pub keeps_form: bool,
}

impl Source {
    pub fn open(
        path: &Path,
        options: ReadOptions,
        image: ImageNumber,
    ) -> Result<(Source, Document), ReadError> {
        let (source, mut document) = Self::start_loading(InputFile::open(path, options)?, image)?;
        document.finish_loading()?;
        Ok((source, document))
    }

    /// The document can be shown at once, but needs [`Document::finish_loading`] before an edit.
    pub fn start_loading(
        input: InputFile,
        image: ImageNumber,
    ) -> Result<(Source, Document), ReadError> {
        let name = input.name.clone();
        let path = input.path.clone();
        let InputFile { format, options, .. } = input;
        let loaded = Document::start_loading(input, image)?;
        let source = Source {
            name,
            path,
            format,
            options,
            image,
            image_count: loaded.image_count,
            extras: loaded.extras,
            import_problems: loaded.import_problems,
            fingerprint: Some(loaded.fingerprint),
            original: loaded.original,
        };
        Ok((source, loaded.document))
    }

    /// An empty document that is to be saved as `path`. Nothing is read or written. The format is
    /// `options.from`, or the one that the name asks for, or else Intel HEX.
    pub fn new_file(path: &Path, options: ReadOptions) -> (Source, Document) {
        let source = Source {
            name: printable::path(path),
            path: Some(path.to_owned()),
            format: options.from.or(Format::from_extension(path)).unwrap_or(Format::Ihex),
            options,
            image: ImageNumber::default(),
            image_count: 1,
            extras: Extras::default(),
            import_problems: Problems::default(),
            fingerprint: None,
            original: None,
        };
        (source, Document::empty(options.word_size))
    }

    /// Whether the document came from [`Self::new_file`] and has not been saved.
    pub fn is_new(&self) -> bool {
        self.fingerprint.is_none()
    }

    /// Whether `path` leads to this source's own file.
    pub fn is_at(&self, path: &Path) -> bool {
        self.path.as_deref().is_some_and(|own| is_same_file(own, path))
    }

    /// Whether a file is there that is not the one that was read or saved. The content decides,
    /// since a build can rewrite a file within one tick of the file system's clock.
    pub fn has_changed_on_disk(&self) -> bool {
        let Some(path) = self.path.as_deref().filter(|path| path.is_file()) else { return false };
        match File::open(path).and_then(Fingerprint::of) {
            Ok(on_disk) => Some(on_disk) != self.fingerprint,
            Err(_) => true,
        }
    }

    /// The options for saving as `path`, in `format` or else in the format that the name asks for.
    /// The extension that the file came with asks for no change.
    pub fn write_options(
        &self,
        document: &Document,
        path: &Path,
        format: Option<Format>,
    ) -> WriteOptions {
        let keeps_extension =
            self.path.as_deref().is_some_and(|own| own.extension() == path.extension());
        let by_name = if keeps_extension { None } else { Format::from_extension(path) };
        // A raw binary with a DFU suffix is a .dfu file already.
        let is_plain_dfu = self.extras.dfu_suffix_in(document.memory()).is_some();
        let by_name = by_name.filter(|&named| !(is_plain_dfu && named == Format::Dfuse));
        let mut options = WriteOptions::new(format.or(by_name).unwrap_or(self.format), path);
        if options.format != self.format || self.is_new() && self.options.base.is_none() {
            return options;
        }
        if keeps_extension && self.extras.address_width.is_some() {
            options.address_width = None;
        }
        // In a file without addresses, erasing the first bytes must not move all the others.
        let base = self.options.base.unwrap_or_default();
        if let Some(hull) = document.memory().hull()
            && hull.first() > base
            && !self.format.has_addresses()
        {
            options.range = Some(AddressRange::spanning(base, hull.last()));
        }
        options
    }

    /// Works out what saving `document` with these options writes.
    pub fn output<'a>(
        &'a self,
        document: &'a Document,
        options: WriteOptions,
    ) -> Result<DocumentOutput<'a>, Unwritable> {
        let keeps_format = options.format == self.format;
        let is_text = options.format == Format::Ihex && !options.reshapes();
        if is_text && keeps_format {
            let body = OutputBody::Text(document);
            return Ok(DocumentOutput { body, keeps_form: true, notes: Vec::new() });
        }
        // Intel HEX text can have several images, also after an end record is typed into an
        // imported file. Every other output holds only the chosen one.
        let mut lost_images = if is_text { 0 } else { document.images().len() - 1 };
        if let Some((updated, mut notes)) = self.updated(document, options) {
            notes.extend(OutputNote::other_images(lost_images));
            return Ok(DocumentOutput {
                body: OutputBody::Updated(updated),
                keeps_form: true,
                notes,
            });
        }
        let export = Export::new(document.memory(), document.start(), &self.extras, options)?;
        let mut notes = export.notes();
        if keeps_format && !self.is_new() {
            // The user knows where the file's first byte belongs, unless an edit has moved it.
            let base = self.options.base.unwrap_or_default();
            notes.retain(|note| *note != OutputNote::FirstByteAt(self.format, base));
        }
        if self.format != Format::Ihex {
            lost_images += self.image_count - 1;
        }
        notes.extend(OutputNote::other_images(lost_images));
        // A raw binary, a new file and a file that an earlier save generated have no form to lose.
        let keeps_form = keeps_format && self.format != Format::Ihex && self.original.is_none();
        let is_text = is_text && !export.leaves_out_suffix();
        let body = if is_text { OutputBody::Text(document) } else { OutputBody::Generated(export) };
        Ok(DocumentOutput { body, keeps_form, notes })
    }

    fn updated(
        &self,
        document: &Document,
        options: WriteOptions,
    ) -> Option<(Updated<'_>, Vec<OutputNote>)> {
        let original = self.original.as_ref()?;
        let own_width = self.extras.address_width;
        let asks_for_other_width = options.format == Format::Srec
            && options.address_width.is_some_and(|width| Some(width) != own_width);
        if options.format != self.format || options.reshapes() || asks_for_other_width {
            return None;
        }
        original.updated(document.memory(), document.start(), options.renews_tags)
    }

    /// Makes the file that was just saved the document's own.
    pub fn adopt(&mut self, saved: SavedFile) {
        let SavedFile { path, format, fingerprint, first, keeps_form } = saved;
        self.name = printable::path(&path);
        self.path = Some(path);
        self.format = format;
        self.fingerprint = Some(fingerprint);
        self.options.base = if format.has_addresses() { None } else { first };
        self.options.from = Some(format);
        if keeps_form {
            return;
        }
        self.options.word_size = WordSize::BYTE;
        self.image = ImageNumber::default();
        self.image_count = 1;
        self.extras = self.extras.kept_in(format);
        self.import_problems = Problems::default();
        self.original = None;
    }

    /// What a journal needs to recognise this file. `document` is as it was opened or last saved.
    pub fn origin(&self, document: &Document) -> Origin {
        // A text whose addresses count words has to be told from the one that its file opens as.
        let is_own_text = self.format == Format::Ihex || document.word_size() != WordSize::BYTE;
        Origin {
            fingerprint: self.fingerprint.map_or(0, |fingerprint| fingerprint.0),
            format: words::name_of(&self.format),
            base: self.options.base.unwrap_or_default().0,
            family: self.extras.family.map(|family| family.0),
            text_len: is_own_text.then(|| document.text_len() as u64),
            image: (self.format != Format::Ihex).then(|| self.image.0.get()),
        }
    }

    /// Opens the file again with the format, the base and the image that a journal was made with.
    /// Returns `None` if it is open like that already, or cannot be.
    pub fn open_as(&self, wanted: &Origin, document: &Document) -> Option<(Source, Document)> {
        let own = self.origin(document);
        // If the content has changed, so may its format have.
        let is_same_content = wanted.fingerprint == own.fingerprint;
        let is_as_wanted = |origin: Origin| {
            let Origin { fingerprint, text_len, .. } = *wanted;
            wanted.fits(&Origin { fingerprint, text_len, ..origin })
        };
        if !is_same_content && wanted.format != own.format || is_as_wanted(own) {
            return None;
        }
        let format: Format = clap::ValueEnum::from_str(&wanted.format, false).ok()?;
        let base = (!format.has_addresses()).then_some(Address(wanted.base));
        let options = ReadOptions { from: Some(format), base, ..self.options };
        let path = self.path.as_deref()?;
        let numbers = (1..).map_while(NonZeroUsize::new).map(ImageNumber);
        numbers
            .map_while(|number| Source::open(path, options, number).ok())
            .find(|(source, document)| is_as_wanted(source.origin(document)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_new_file_has_the_format_of_its_name_and_notices_a_file_that_appears() {
        let directory = tempfile::tempdir().unwrap();
        let path = directory.path().join("eeprom.srec");
        let (source, document) = Source::new_file(&path, ReadOptions::default());
        assert!(source.is_new() && document.memory().is_empty());
        assert_eq!(source.format, Format::Srec);
        assert!(!source.has_changed_on_disk());
        std::fs::write(&path, "").unwrap();
        assert!(source.has_changed_on_disk());
    }

    #[test]
    fn saving_a_raw_binary_at_its_own_base_loses_nothing() {
        let directory = tempfile::tempdir().unwrap();
        let path = directory.path().join("a.bin");
        std::fs::write(&path, [1, 2, 3]).unwrap();
        let options = ReadOptions { base: Some(Address(0x100)), ..ReadOptions::default() };
        let input = InputFile::open(&path, options).unwrap();
        let (source, document) = Source::start_loading(input, ImageNumber::default()).unwrap();
        let output =
            source.output(&document, source.write_options(&document, &path, None)).unwrap();
        assert!(output.keeps_form);
        assert_eq!(output.notes, []);
    }
}
