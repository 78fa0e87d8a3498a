//! Makes a document of a file. Building the rope takes as long as scanning, so they run side by side.

use std::io::{self, Write};

use ropey::RopeBuilder;

use super::index::Index;
use super::{Document, Text, text};
use crate::base::conveyor;
use crate::base::progress::Meter;
use crate::format::diagnostic::Diagnostics;
use crate::format::encoding::Encoding;
use crate::format::ihex::emit::{self, Style};
use crate::format::ihex::scan::{Keep, Scanner};
use crate::format::input::{Cause, Fingerprint, INPUT_LIMIT, Input, ReadError};
use crate::format::read::{self, ImageNumber};
use crate::format::{Extras, Format, Image};
use crate::memory::WordSize;

pub struct Loaded {
    pub document: Document,
    pub fingerprint: Fingerprint,
    /// What a file of another format had that the document, which is Intel HEX, cannot show.
    pub extras: Extras,
    pub import_problems: Diagnostics,
    pub image_count: usize,
}

impl Document {
    pub fn load(input: &mut Input, number: ImageNumber) -> Result<Loaded, ReadError> {
        if input.format != Format::Ihex {
            let read::Chosen { image, image_count, diagnostics, .. } =
                read::image(input, Some(number))?;
            let document = Document::from_image(&image).map_err(|cause| input.error(cause))?;
            let fingerprint = input.fingerprint().map_err(|cause| input.error(cause))?;
            return Ok(Loaded {
                document,
                fingerprint,
                extras: image.extras,
                import_problems: diagnostics,
                image_count,
            });
        }
        let word = input.options.word_size;
        let built = build(word, input.size, |feed| {
            input.for_each_block_fingerprinted(|block| feed.write_all(block))
        });
        let ((encoding, fingerprint), text, index) = built.map_err(|cause| input.error(cause))?;
        let image_count = index.images.len();
        let key =
            index.images[number.index_among(image_count).map_err(|cause| input.error(cause))?].key;
        let mut document = Document::new(text, encoding, index);
        document.choose_image(key);
        Ok(Loaded {
            document,
            fingerprint,
            extras: Extras::default(),
            import_problems: Diagnostics::default(),
            image_count,
        })
    }

    fn from_image(image: &Image) -> Result<Document, Cause> {
        // Sixteen bytes take a line of 44 characters.
        let expected_len = image.memory.size() / 16 * 44;
        if expected_len > INPUT_LIMIT {
            return Err(Cause::Unusable("as Intel HEX this would be over 1 GiB, too much to edit; cut it with `ihxedit convert --range`".to_owned()));
        }
        let write = |feed: &mut dyn Write| {
            emit::write_file(&image.memory, image.start, Style::default(), feed)
        };
        let ((), text, index) = build(WordSize::BYTE, expected_len, write)?;
        Ok(Document::new(text, Encoding::default(), index))
    }
}

/// Scans whole lines, and passes them on to the rope.
struct Feed<'a> {
    scanner: Scanner,
    rope: &'a mut dyn Write,
}

impl Write for Feed<'_> {
    fn write(&mut self, lines: &[u8]) -> io::Result<usize> {
        self.scanner.feed(lines);
        self.rope.write(lines)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// `produce` writes the text in blocks of whole lines.
fn build<T: Send>(
    word: WordSize,
    expected_len: u64,
    produce: impl FnOnce(&mut dyn Write) -> io::Result<T> + Send,
) -> io::Result<(T, Text, Index)> {
    let mut rope = RopeBuilder::new();
    let scan = |rope: &mut dyn Write| {
        let mut feed = Feed { scanner: Scanner::new(word, Keep::Everything), rope };
        Ok((produce(&mut feed)?, Index::new(feed.scanner.finish(), word)))
    };
    // The rope's many small allocations stay on this thread: glibc grows another's heap by the page.
    let mut meter = Meter::new("Reading", expected_len);
    let (produced, index) = conveyor::inward(scan, |lines| {
        rope.append(&text::to_characters(lines));
        Ok(meter.advance(lines.len())?)
    })?;
    Ok((produced, Text::new(rope.finish()), index))
}

#[cfg(any(test, fuzzing))]
impl Document {
    /// The same text scanned from nothing, whether or not it would still be recognised as HEX.
    pub fn rescanned(&self) -> Document {
        let ((), text, index) =
            build(self.word_size(), 0, |feed| feed.write_all(&self.text.bytes(0..self.text.len())))
                .unwrap();
        Document { image: self.image, ..Document::new(text, self.encoding, index) }
    }
}
