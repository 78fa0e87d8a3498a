//! The file behind a document: its format and name, and what it held when it was last seen.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::atomic::{self, SaveError};
use super::journal::Origin;
use crate::base::{printable, words};
use crate::document::Document;
use crate::format::fingerprint::{Fingerprint, Fingerprinted};
use crate::format::input::{InputFile, ReadError, ReadOptions};
use crate::format::problem::Problems;
use crate::format::read::ImageNumber;
use crate::format::write::{Export, Unwritable, WriteOptions};
use crate::format::{Extras, Format};
use crate::memory::{Address, AddressRange, WordSize};

pub struct Source {
    /// Safe to print.
    pub name: String,
    /// `None` for a stream.
    pub path: Option<PathBuf>,
    pub format: Format,
    pub options: ReadOptions,
    pub image: ImageNumber,
    pub image_count: usize,
    pub extras: Extras,
    /// The problems of a file of another format, which its document does not share.
    pub import_problems: Problems,
    fingerprint: Fingerprint,
}

/// What saving will write.
pub enum Output<'a> {
    /// The document's text, as it is.
    Text(&'a Document),
    Regenerated(Export<'a>),
}

impl Output<'_> {
    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        match self {
            Output::Text(document) => document.write_to(out),
            Output::Regenerated(export) => export.write(out),
        }
    }

    pub fn save(&self, path: &Path) -> Result<Fingerprint, SaveError> {
        let mut fingerprint = Fingerprint(0);
        atomic::write(path, &mut |out| {
            let mut out = Fingerprinted::new(out);
            self.write(&mut out)?;
            fingerprint = out.fingerprint();
            Ok(())
        })?;
        Ok(fingerprint)
    }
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

    pub fn start_loading(
        input: InputFile,
        image: ImageNumber,
    ) -> Result<(Source, Document), ReadError> {
        let (name, path, format, options) =
            (input.name.clone(), input.path.clone(), input.format, input.options);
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
            fingerprint: loaded.fingerprint,
        };
        Ok((source, loaded.document))
    }

    pub fn is_at(&self, path: &Path) -> bool {
        let real = |path: &Path| std::fs::canonicalize(path).ok();
        self.path
            .as_deref()
            .is_some_and(|own| own == path || real(own).is_some_and(|own| Some(own) == real(path)))
    }

    /// Judged by content, since a build can rewrite a file within one tick of its clock.
    pub fn has_changed_on_disk(&self) -> bool {
        let file = self.path.as_deref().filter(|path| path.is_file()).map(File::open);
        file.is_some_and(|file| file.and_then(Fingerprint::of).ok() != Some(self.fingerprint))
    }

    /// In `format`, or else the one that `path` asks for. The extension that the file came with
    /// asks for no change.
    pub fn write_options(
        &self,
        document: &Document,
        path: &Path,
        format: Option<Format>,
    ) -> WriteOptions {
        let keeps_extension =
            self.path.as_deref().is_some_and(|own| own.extension() == path.extension());
        let format = format
            .or(Format::from_extension(path).filter(|_| !keeps_extension))
            .unwrap_or(self.format);
        // Erasing the first bytes of a raw binary must not move all the others.
        let base = AddressRange::single(self.options.base.unwrap_or_default());
        let range = document.memory().hull().filter(|hull| {
            (self.format, format) == (Format::Bin, Format::Bin) && hull.start() > base.start()
        });
        WriteOptions { range: range.map(|hull| hull.hull(base)), ..WriteOptions::new(format, path) }
    }

    pub fn output<'a>(
        &'a self,
        document: &'a Document,
        options: WriteOptions,
    ) -> Result<Output<'a>, Unwritable> {
        if options.format == Format::Ihex {
            return Ok(Output::Text(document));
        }
        Export::new(document.memory(), document.start(), &self.extras, options)
            .map(Output::Regenerated)
    }

    /// What writing `format` would lose or add, in sentences.
    pub fn notes(
        &self,
        document: &Document,
        options: WriteOptions,
    ) -> Result<Vec<String>, Unwritable> {
        let mut notes =
            Export::new(document.memory(), document.start(), &self.extras, options)?.notes();
        let images =
            if self.format == Format::Ihex { document.images().len() } else { self.image_count };
        if images > 1 && (options.format != Format::Ihex || self.format != Format::Ihex) {
            notes
                .push(format!("the output leaves out {}", words::count(images - 1, "other image")));
        }
        Ok(notes)
    }

    /// From now on the document belongs to the file that was just written.
    pub fn adopt(
        &mut self,
        path: &Path,
        format: Format,
        fingerprint: Fingerprint,
        first: Option<Address>,
    ) {
        if format != self.format || format != Format::Ihex {
            (self.image, self.image_count) = (ImageNumber::default(), 1);
            self.extras.dropped = None;
            self.options = ReadOptions {
                from: Some(format),
                word_size: if format == Format::Ihex {
                    self.options.word_size
                } else {
                    WordSize::BYTE
                },
                base: first.filter(|_| format == Format::Bin),
                among_others: false,
            };
        }
        self.extras.header.take_if(|_| format != Format::Srec);
        self.extras.family.take_if(|_| format != Format::Uf2);
        self.name = printable::path(path);
        self.path = Some(path.to_owned());
        self.import_problems = Problems::default();
        (self.format, self.fingerprint) = (format, fingerprint);
    }

    /// `document` is as it was opened or last saved.
    pub fn origin(&self, document: &Document) -> Origin {
        Origin {
            fingerprint: self.fingerprint.0,
            format: words::name_of(&self.format),
            base: self.options.base.unwrap_or_default().0,
            family: self.extras.family.map(|family| family.0),
            text_len: (self.format == Format::Ihex).then(|| document.text_len() as u64),
        }
    }
}
