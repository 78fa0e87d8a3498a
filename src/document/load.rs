//! Loads a file in two passes. The first scans the whole file and keeps the start of the text,
//! which is enough for the first frame. The second, which takes longer, builds the rope.

use std::io::{self, Write};

use ropey::RopeBuilder;

use super::index::Index;
use super::{Document, Text, text};
use crate::base::pipeline;
use crate::base::progress::Meter;
use crate::format::encoding::FileEncoding;
use crate::format::fingerprint::Fingerprint;
use crate::format::ihex::emit::{self, Style};
use crate::format::ihex::scan::{Keep, Scanner};
use crate::format::input::{Cause, INPUT_LIMIT, InputFile, ReadError};
use crate::format::original::{self, Original};
use crate::format::problem::Problems;
use crate::format::read::ImageNumber;
use crate::format::{Extras, Format, Image};
use crate::memory::WordSize;

/// How much text the first pass keeps. Most files are shorter, and need no second pass.
const HEAD: usize = 1 << 20;

pub struct LoadedFile {
    pub document: Document,
    pub fingerprint: Fingerprint,
    pub extras: Extras,
    /// The problems of a file that is not Intel HEX.
    pub import_problems: Problems,
    pub image_count: usize,
    /// The file itself, if its format is saved by updating it.
    pub original: Option<Original>,
}

/// The file that the second pass has yet to read.
pub(super) struct UnreadFile {
    input: InputFile,
    fingerprint: Fingerprint,
    text_len: usize,
}

impl Document {
    /// A document with nothing but an end record.
    pub fn empty(word: WordSize) -> Document {
        let text = ":00000001FF\n";
        let mut scanner = Scanner::new(word, Keep::Everything);
        scanner.feed(text.as_bytes());
        let index = Index::new(scanner, word);
        Document::new(Text::new(text.into()), FileEncoding::default(), index)
    }

    /// The document can be shown at once, but not edited or saved before [`Self::finish_loading`].
    pub fn start_loading(
        mut input: InputFile,
        number: ImageNumber,
    ) -> Result<LoadedFile, ReadError> {
        if input.format != Format::Ihex {
            return Self::import(&mut input, number).map_err(|cause| input.error(cause));
        }
        let word = input.options.word_size;
        let mut scanner = Scanner::new(word, Keep::Everything);
        let mut head = RopeBuilder::new();
        let mut text_len = 0;
        let scanned = input.for_each_block_fingerprinted(|block| {
            if text_len < HEAD {
                head.append(&text::to_characters(block));
            }
            text_len += block.len();
            scanner.feed(block);
            Ok(())
        });
        let (encoding, fingerprint) = scanned.map_err(|cause| input.error(cause))?;
        let index = Index::new(scanner, word);
        let image_count = index.images.len();
        let chosen = number.index_among(image_count).map_err(|cause| input.error(cause))?;
        let key = index.images[chosen].key;
        let extras = index.images[chosen].extras.clone();
        let mut document = Document::new(Text::new(head.finish()), encoding, index);
        document.choose_image(key);
        if document.text.len() < text_len {
            document.unread = Some(UnreadFile { input, fingerprint, text_len });
        }
        let import_problems = Problems::default();
        Ok(LoadedFile {
            document,
            fingerprint,
            extras,
            import_problems,
            image_count,
            original: None,
        })
    }

    /// Loads one image of a file in another format, as Intel HEX text.
    fn import(input: &mut InputFile, number: ImageNumber) -> Result<LoadedFile, Cause> {
        let file = input.bytes()?;
        let fingerprint = Fingerprint::of(file.as_slice())?;
        let base = input.options.base.unwrap_or_default();
        let (chosen, original) = original::import(input.format, file, base, number)?;
        Ok(LoadedFile {
            document: Document::from_image(&chosen.image)?,
            fingerprint,
            extras: chosen.image.extras,
            import_problems: chosen.problems,
            image_count: chosen.image_count,
            original,
        })
    }

    /// The length of the whole text, including the part that is not loaded yet.
    pub fn text_len(&self) -> usize {
        self.unread.as_ref().map_or(self.text.len(), |unread| unread.text_len)
    }

    /// Whether the text at `position`, and a screenful after it, has been loaded.
    pub fn can_show(&self, position: usize) -> bool {
        self.unread.is_none() || position + HEAD / 4 < self.text.len()
    }

    pub fn finish_loading(&mut self) -> Result<(), ReadError> {
        let Some(UnreadFile { input, fingerprint, .. }) = &mut self.unread else { return Ok(()) };
        let built = build_text(input.size, |out| {
            input.for_each_block_fingerprinted(|block| out.write_all(block))
        });
        let ((_, now), text) = built.map_err(|cause| input.error(cause))?;
        if now != *fingerprint {
            return Err(input.error(Cause::ChangedWhileReading));
        }
        self.text = text;
        self.unread = None;
        Ok(())
    }

    fn from_image(image: &Image) -> Result<Document, Cause> {
        // Sixteen bytes take a line of 44 characters.
        let expected_len = image.memory.size() / 16 * 44;
        if expected_len > INPUT_LIMIT {
            return Err(Cause::TooLargeToEdit);
        }
        let ((), text) = build_text(expected_len, |out| {
            emit::write_file(&image.memory, image.start, Style::default(), out)
        })?;
        let index = Index::of(&text, WordSize::BYTE)?;
        Ok(Document::new(text, FileEncoding::default(), index))
    }
}

/// Builds a rope from what `produce` writes, which must be blocks of whole lines.
fn build_text<T: Send>(
    expected_len: u64,
    produce: impl FnOnce(&mut dyn Write) -> io::Result<T> + Send,
) -> io::Result<(T, Text)> {
    let mut rope = RopeBuilder::new();
    let mut meter = Meter::new("Reading", expected_len);
    // The rope is built on this thread, because glibc grows another thread's heap one page at a
    // time.
    let produced = pipeline::produce_in_background(produce, |lines| {
        rope.append(&text::to_characters(lines));
        Ok(meter.advance(lines.len())?)
    })?;
    Ok((produced, Text::new(rope.finish())))
}

#[cfg(any(test, fuzzing))]
impl Document {
    /// A document of the same text with a new index, even if the text would no longer be recognised
    /// as Intel HEX.
    pub fn rescanned(&self) -> Document {
        let text = Text::new(text::to_characters(&self.text.bytes(0..self.text.len())).into());
        let index = Index::of(&text, self.word_size()).unwrap();
        Document { image: self.image, ..Document::new(text, self.encoding, index) }
    }
}
