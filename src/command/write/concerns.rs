//! Finds the concerns about what an output holds: errors and images of its inputs that would be
//! lost, and stored checksums that would be stale.

use std::borrow::Cow;
use std::path::Path;

use super::OpenFile;
use crate::base::printable;
use crate::base::progress::Cancelled;
use crate::command::reading::ImageFile;
use crate::command::{Concern, InputErrors, crc};
use crate::format::Format;
use crate::format::write::WriteOptions;
use crate::integrity::{Checksums, DFU_SUFFIX};
use crate::memory::dfu_suffix::{self, DfuSuffix};
use crate::memory::{AddressRange, ERASED, Memory};

/// Returns the concerns of writing an image that was made from `inputs` to `path`.
pub(super) fn input_concerns(path: &Path, inputs: &[ImageFile]) -> Vec<Concern> {
    let mut concerns = Vec::new();
    for input in inputs {
        if let Some(errors) = input.errors.clone() {
            concerns.push(Concern::InputErrors { errors, stays_visible: false });
        }
        if input.image_count > 1 && input.is_at(path) {
            let (name, count) = (printable::path(path), input.image_count - 1);
            concerns.push(Concern::OtherImagesLost { name, count });
        }
    }
    concerns
}

/// Whether the output has other bytes in its gaps than a chip would have.
pub fn fills_with_data(options: WriteOptions) -> bool {
    options.fill.is_some_and(|fill| fill != ERASED)
}

/// Returns a concern for each checksum of an input that merging or filling has made stale.
pub(super) fn checksum_concerns(
    memory: &Memory,
    options: WriteOptions,
    inputs: &[ImageFile],
) -> Result<Vec<Concern>, Cancelled> {
    let mut concerns = Vec::new();
    let Some(written) = options.range.or(memory.hull()) else { return Ok(concerns) };
    let mut output = Cow::Borrowed(memory);
    if fills_with_data(options) {
        let filled = memory.filled(written, options.fill.unwrap_or(ERASED));
        output.to_mut().write(written.first(), &filled);
    } else if inputs.len() == 1 {
        return Ok(concerns);
    }
    for input in inputs {
        let original = &input.image.memory;
        // If another input has replaced the stored value, it is that input's checksum now.
        let is_replaced = |place| original.slice(place) != output.slice(place);
        let mut stale = crc::concerns(&Checksums::detect(original)?, &output, written)?;
        stale.retain(|concern| {
            !matches!(concern, Concern::Checksum(found) if is_replaced(found.0.checksum.place))
        });
        concerns.extend(stale);
    }
    Ok(concerns)
}

/// Whether `concern` is about a raw binary's DFU suffix that the output does not have, because it
/// has been erased or because `format` leaves it out.
fn is_about_absent_suffix(concern: &Concern, memory: &Memory, format: Format) -> bool {
    let Concern::Checksum(found) = concern else { return false };
    let checksum = &found.0.checksum;
    let is_left_out = format.has_addresses() && DfuSuffix::place_in(memory).is_some();
    let end = checksum.place.end();
    let fields = AddressRange::between(end.saturating_sub(dfu_suffix::SIZE as u64), end);
    let is_erased = fields.is_some_and(|fields| memory.size_within(fields) == 0);
    checksum.kind == DFU_SUFFIX && (is_left_out || is_erased)
}

impl OpenFile<'_> {
    /// Returns the concerns that writing `range` as `format` has wherever it is written: errors
    /// in the file, and stale checksums. A dry run without an output needs only these.
    pub fn concerns(&self, range: AddressRange, format: Format) -> Result<Vec<Concern>, Cancelled> {
        self.concerns_of_output(range, format, format == self.source.format)
    }

    /// The errors of the file as it was read, or else of the document's text.
    pub(super) fn errors(&self) -> Option<InputErrors> {
        let OpenFile { source, document, .. } = self;
        InputErrors::of(&source.name, &source.import_problems)
            .or_else(|| InputErrors::of(&source.name, document.problems()))
    }

    /// `keeps_form` is set if the output keeps the lines or blocks that were not edited.
    pub(super) fn concerns_of_output(
        &self,
        range: AddressRange,
        format: Format,
        keeps_form: bool,
    ) -> Result<Vec<Concern>, Cancelled> {
        let OpenFile { source, document, checksums } = self;
        let writes_text = format == Format::Ihex && range == AddressRange::ALL;
        let mut concerns = Vec::new();
        if let Some(errors) = InputErrors::of(&source.name, &source.import_problems) {
            concerns.push(Concern::InputErrors { errors, stays_visible: keeps_form });
        } else if let Some(errors) = InputErrors::of(&source.name, document.problems()) {
            concerns.push(Concern::InputErrors { errors, stays_visible: writes_text });
        }
        for (image, memory) in document.images() {
            if writes_text || image == document.image_key() {
                concerns.extend(crc::concerns(
                    &checksums.of_image(document, image),
                    memory,
                    range,
                )?);
            }
        }
        if source.extras.has_dfu_suffix {
            concerns.retain(|concern| !is_about_absent_suffix(concern, document.memory(), format));
        }
        Ok(concerns)
    }
}
