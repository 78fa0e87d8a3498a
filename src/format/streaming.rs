//! Converts Intel HEX to raw binary in one pass, without building an image. That halves the time,
//! and works for most files, which are one valid image in address order.

use std::io::{self, Write};

use super::ihex::context::ImageKey;
use super::ihex::scan::{Keep, Scanner};
use super::input::InputFile;
use super::note::OutputNote;
use super::problem::{Problems, Severity};
use super::write::{self, Export, WriteOptions};
use crate::memory::{AddressRange, ERASED, FILL_LIMIT};

/// A file with a wider gap is likely to be refused, and that must happen before much is written.
const WIDEST_GAP: u64 = 1 << 20;

/// The file has to be read whole, and what has been written must be discarded.
#[derive(Debug, thiserror::Error)]
#[error("the records are not one valid image in address order")]
pub struct NotInOrder;

/// What is known after a conversion.
#[derive(Default)]
pub struct Streamed {
    pub notes: Vec<OutputNote>,
    /// The input's warnings. An input with errors is not converted in this way.
    pub problems: Problems,
}

struct BinaryWriter<'a> {
    out: &'a mut dyn Write,
    fill: u8,
    /// The image that is being written, and the addresses that have been written so far.
    written: Option<(ImageKey, AddressRange)>,
    /// The number of bytes that were data, not fill.
    data_size: u64,
}

impl BinaryWriter<'_> {
    fn write(&mut self, image: ImageKey, range: AddressRange, bytes: &[u8]) -> io::Result<()> {
        let mut extent = range;
        if let Some((first_image, written)) = self.written {
            extent = written.hull(range);
            let gap = range.start().checked_sub(written.end()).filter(|&gap| gap <= WIDEST_GAP);
            match gap {
                Some(gap) if image == first_image && extent.size() <= FILL_LIMIT => {
                    self.out.write_all(&vec![self.fill; gap as usize])?;
                }
                _ => return Err(io::Error::other(NotInOrder)),
            }
        }
        self.written = Some((image, extent));
        self.data_size += range.size();
        self.out.write_all(bytes)
    }
}

/// If the input does not suit one pass, the I/O error that is returned holds a [`NotInOrder`].
pub fn hex_to_binary(
    input: &mut InputFile,
    options: WriteOptions,
    out: &mut dyn Write,
) -> io::Result<Streamed> {
    let fill = options.fill.unwrap_or(ERASED);
    let mut writer = BinaryWriter { out, fill, written: None, data_size: 0 };
    let mut scanner = Scanner::new(input.options.word_size, Keep::Problems);
    input.for_each_block(|block| {
        let mut result = Ok(());
        scanner.feed_with_sink(block, &mut |image, range, bytes| {
            if result.is_ok() {
                result = writer.write(image, range, bytes);
            }
        });
        result
    })?;
    let contents = scanner.finish().contents;
    let extent = match writer.written {
        Some((_, extent)) if contents.problems.count(Severity::Error) == 0 => extent,
        _ => return Err(io::Error::other(NotInOrder)),
    };
    // The scanner has kept no data, so this image gives only the notes on what is left out.
    let image = &contents.images[0];
    let export = Export::new(&image.memory, image.start, &image.extras, options);
    let mut notes = export.map_err(io::Error::other)?.notes();
    notes.extend(write::notes_without_addresses(options.format, extent, writer.data_size, fill));
    Ok(Streamed { notes, problems: contents.problems })
}
