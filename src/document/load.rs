//! Makes a document of a file, in two passes. The first checks all of it and keeps the start of
//! the text, which is enough for a first frame; the second, which takes longer, builds the rope.

use std::io::{self, Write};

use ropey::RopeBuilder;

use super::index::Index;
use super::{Document, Text, text};
use crate::base::pipeline;
use crate::base::progress::Meter;
use crate::format::encoding::Encoding;
use crate::format::fingerprint::Fingerprint;
use crate::format::ihex::emit::{self, Style};
use crate::format::ihex::scan::{Keep, Scanner};
use crate::format::input::{Cause, INPUT_LIMIT, InputFile, ReadError};
use crate::format::problem::Problems;
use crate::format::read::{self, ImageNumber};
use crate::format::{Extras, Format, Image};
use crate::memory::WordSize;

/// How much text the first pass keeps. Most files are shorter, and need no second.
const HEAD: usize = 1 << 20;

pub struct Loaded {
    pub document: Document,
    pub fingerprint: Fingerprint,
    /// What a file of another format had that the document, which is Intel HEX, cannot show.
    pub extras: Extras,
    pub import_problems: Problems,
    pub image_count: usize,
}

/// The file whose text a document has only the start of.
pub(super) struct Unread {
    input: InputFile,
    fingerprint: Fingerprint,
    text_len: usize,
}

impl Document {
    /// The document can be shown at once, but not edited or saved before [`Self::finish_loading`].
    pub fn start_loading(mut input: InputFile, number: ImageNumber) -> Result<Loaded, ReadError> {
        if input.format != Format::Ihex {
            let read::Chosen { image, image_count, problems, .. } =
                read::image(&mut input, Some(number))?;
            let document = Document::from_image(&image).map_err(|cause| input.error(cause))?;
            let fingerprint = input.fingerprint().map_err(|cause| input.error(cause))?;
            return Ok(Loaded {
                document,
                fingerprint,
                extras: image.extras,
                import_problems: problems,
                image_count,
            });
        }
        let word = input.options.word_size;
        let (mut scanner, mut head, mut len) =
            (Scanner::new(word, Keep::Everything), RopeBuilder::new(), 0);
        let scanned = input.for_each_block_fingerprinted(|block| {
            if len < HEAD {
                head.append(&text::to_characters(block));
            }
            len += block.len();
            scanner.write_all(block)
        });
        let (encoding, fingerprint) = scanned.map_err(|cause| input.error(cause))?;
        let index = Index::new(scanner.finish(), word);
        let image_count = index.images.len();
        let key =
            index.images[number.index_among(image_count).map_err(|cause| input.error(cause))?].key;
        let mut document = Document::new(Text::new(head.finish()), encoding, index);
        document.choose_image(key);
        document.unread =
            (document.text.len() < len).then_some(Unread { input, fingerprint, text_len: len });
        Ok(Loaded {
            document,
            fingerprint,
            extras: Extras::default(),
            import_problems: Problems::default(),
            image_count,
        })
    }

    /// Of the whole text, read yet or not.
    pub fn text_len(&self) -> usize {
        self.unread.as_ref().map_or(self.text.len(), |unread| unread.text_len)
    }

    /// Whether the text is there at `position`, and for a screenful after it.
    pub fn can_show(&self, position: usize) -> bool {
        self.unread.is_none() || position + HEAD / 4 < self.text.len()
    }

    pub fn finish_loading(&mut self) -> Result<(), ReadError> {
        let Some(Unread { input, fingerprint, .. }) = &mut self.unread else { return Ok(()) };
        let built = build_text(input.size, |out| {
            input.for_each_block_fingerprinted(|block| out.write_all(block))
        });
        let ((_, now), text) = built.map_err(|cause| input.error(cause))?;
        if now != *fingerprint {
            return Err(input.error(Cause::Unusable(
                "the file changed while it was being read; open it again".to_owned(),
            )));
        }
        (self.text, self.unread) = (text, None);
        Ok(())
    }

    fn from_image(image: &Image) -> Result<Document, Cause> {
        // Sixteen bytes take a line of 44 characters.
        let expected_len = image.memory.size() / 16 * 44;
        if expected_len > INPUT_LIMIT {
            return Err(Cause::Unusable("as Intel HEX this would be over 1 GiB, too much to edit; cut it with `ihxedit convert --range`".to_owned()));
        }
        let ((), text) = build_text(expected_len, |out| {
            emit::write_file(&image.memory, image.start, Style::default(), out)
        })?;
        let index = Index::of(&text, WordSize::BYTE)?;
        Ok(Document::new(text, Encoding::default(), index))
    }
}

/// `produce` writes the text in blocks of whole lines.
fn build_text<T: Send>(
    expected_len: u64,
    produce: impl FnOnce(&mut dyn Write) -> io::Result<T> + Send,
) -> io::Result<(T, Text)> {
    let (mut rope, mut meter) = (RopeBuilder::new(), Meter::new("Reading", expected_len));
    // The rope's many small allocations stay on this thread: glibc grows another's heap by the page.
    let produced = pipeline::inward(produce, |lines| {
        rope.append(&text::to_characters(lines));
        Ok(meter.advance(lines.len())?)
    })?;
    Ok((produced, Text::new(rope.finish())))
}

#[cfg(any(test, fuzzing))]
impl Document {
    /// The same text scanned from nothing, whether or not it would still be recognised as HEX.
    pub fn rescanned(&self) -> Document {
        let text = Text::new(text::to_characters(&self.text.bytes(0..self.text.len())).into());
        let index = Index::of(&text, self.word_size()).unwrap();
        Document { image: self.image, ..Document::new(text, self.encoding, index) }
    }
}
