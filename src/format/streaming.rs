//! Intel HEX to raw binary in one pass, holding no image. Building the image would take as long
//! again, and most files are one sound image in address order, which needs none.

use std::io::{self, Write};

use super::ihex::scan::{Keep, Scanner};
use super::input::InputFile;
use super::problem::Severity;
use super::write::{self, Export, WriteOptions};
use crate::memory::{AddressRange, ERASED, FILL_LIMIT};

/// A wider gap may well end in a refusal, which must come before much is written.
const WIDEST_GAP: u64 = 1 << 20;

/// The file needs to be read whole; what has been written is to be thrown away.
#[derive(Debug, thiserror::Error)]
#[error("the records are not one sound image in address order")]
pub struct NotInOrder;

/// Returns the notes on the output. Fails with [`NotInOrder`] inside the I/O error.
pub fn hex_to_binary(
    input: &mut InputFile,
    options: WriteOptions,
    out: &mut dyn Write,
) -> io::Result<Vec<String>> {
    let fill = options.fill.unwrap_or(ERASED);
    let mut scanner = Scanner::new(input.options.word_size, Keep::Problems);
    let (mut written, mut size) = (None, 0);
    let mut pass_on = |image, range: AddressRange, bytes: &[u8]| {
        let (first_image, extent) = written.unwrap_or((image, range));
        let gap = if written.is_some() { range.start().checked_sub(extent.end()) } else { Some(0) };
        let is_in_order = |&gap: &u64| {
            gap <= WIDEST_GAP && image == first_image && extent.hull(range).size() <= FILL_LIMIT
        };
        out.write_all(&vec![
            fill;
            gap.filter(is_in_order).ok_or_else(|| io::Error::other(NotInOrder))?
                as usize
        ])?;
        (written, size) = (Some((image, extent.hull(range))), size + range.size());
        out.write_all(bytes)
    };
    input.for_each_block(|block| {
        let mut result = Ok(());
        scanner.feed_passing_on(block, &mut |image, range, bytes| {
            if result.is_ok() {
                result = pass_on(image, range, bytes);
            }
        });
        result
    })?;
    let contents = scanner.finish().contents;
    let (_, extent) = written
        .filter(|_| contents.problems.count(Severity::Error) == 0)
        .ok_or_else(|| io::Error::other(NotInOrder))?;
    let dataless = &contents.images[0];
    let mut notes = Export::new(&dataless.memory, dataless.start, &dataless.extras, options)
        .map_err(io::Error::other)?
        .notes();
    notes.extend(write::binary_notes(extent, size, fill));
    Ok(notes)
}
