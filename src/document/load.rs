//! Makes a document of a file. Building the rope takes as long as scanning, so they run side by side.

use std::io::{self, Write};
use std::sync::mpsc;

use ropey::RopeBuilder;

use super::index::Index;
use super::{Document, Text, text};
use crate::format::diagnostic::Diagnostics;
use crate::format::encoding::Encoding;
use crate::format::ihex::emit::{self, Style};
use crate::format::ihex::scan::{Keep, Scanner};
use crate::format::input::{Cause, Fingerprint, INPUT_LIMIT, Input, ReadError};
use crate::format::read::{self, ImageNumber};
use crate::format::{Extras, Format, Image};
use crate::memory::WordSize;

/// How far the scanner may run ahead of the rope.
const BLOCKS_IN_FLIGHT: usize = 8;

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
        let built = build(word, |feed| input.for_each_block_fingerprinted(feed));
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
        if image.memory.size() / 16 * 44 > INPUT_LIMIT {
            return Err(Cause::Unusable("as Intel HEX this would be over 1 GiB, too much to edit; cut it with `ihxedit convert --range`".to_owned()));
        }
        let write = |feed: &mut dyn FnMut(&[u8])| {
            emit::write_file(&image.memory, image.start, Style::default(), &mut Feed(feed))
        };
        let ((), text, index) = build(WordSize::BYTE, write)?;
        Ok(Document::new(text, Encoding::default(), index))
    }
}

struct Feed<'a>(&'a mut dyn FnMut(&[u8]));

impl Write for Feed<'_> {
    fn write(&mut self, lines: &[u8]) -> io::Result<usize> {
        (self.0)(lines);
        Ok(lines.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// `produce` feeds the text in blocks of whole lines.
fn build<T>(
    word: WordSize,
    produce: impl FnOnce(&mut dyn FnMut(&[u8])) -> io::Result<T>,
) -> io::Result<(T, Text, Index)> {
    std::thread::scope(|scope| {
        let (sender, receiver) = mpsc::sync_channel::<String>(BLOCKS_IN_FLIGHT);
        let rope = scope.spawn(move || {
            let mut builder = RopeBuilder::new();
            receiver.iter().for_each(|block| builder.append(&block));
            builder.finish()
        });
        let mut scanner = Scanner::new(word, Keep::Everything);
        let produced = produce(&mut |block| {
            // The receiver is gone only after a panic, which the join below passes on.
            let _ = sender.send(text::to_characters(block).into_owned());
            scanner.feed(block);
        })?;
        drop(sender);
        let index = Index::new(scanner.finish(), word);
        let rope = rope.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        Ok((produced, Text::new(rope), index))
    })
}

#[cfg(any(test, fuzzing))]
impl Document {
    /// The same text scanned from nothing, whether or not it would still be recognised as HEX.
    pub fn rescanned(&self) -> Document {
        let ((), text, index) = build(self.word_size(), |feed| {
            feed(&self.text.bytes(0..self.text.len()));
            Ok(())
        })
        .unwrap();
        Document { image: self.image, ..Document::new(text, self.encoding, index) }
    }
}
