//! The CRC in the DFU suffix of a raw binary. The suffix has to stay last, so it makes way for
//! text that is added.

use std::borrow::Cow;

use super::Scheme;
use crate::base::progress::Cancelled;
use crate::integrity::algorithm::CRC32_JAMCRC;
use crate::integrity::checksum::{ChecksumKind, StoredChecksum};
use crate::integrity::formula::Formula;
use crate::integrity::room::{Extension, GrowthObstacle};
use crate::memory::dfu_prefix::DfuPrefix;
use crate::memory::dfu_suffix::{CRC_SIZE, DfuSuffix};
use crate::memory::{Address, AddressRange, ERASED, Memory};

pub const DFU_SUFFIX: ChecksumKind = ChecksumKind::named("dfu-suffix");

/// An image of at least this size that is a power of two is taken to fill the chip's flash.
const SMALLEST_WHOLE_FLASH: u64 = 8 << 10;

/// Fewer FF bytes than this before the suffix may well be data.
const SHORTEST_PADDING: u64 = 256;

pub struct SuffixedFile {
    /// The address of the file's first byte.
    first: Address,
}

/// `memory` without its DFU suffix, which hides the end of the image from other kinds.
pub fn image_before_suffix(memory: &Memory) -> Cow<'_, Memory> {
    let mut image = Cow::Borrowed(memory);
    if let Some(suffix) = DfuSuffix::place_in(memory) {
        image.to_mut().erase(suffix);
    }
    image
}

impl SuffixedFile {
    fn image(&self, memory: &Memory) -> Option<AddressRange> {
        AddressRange::between(self.first.wide(), DfuSuffix::place_in(memory)?.start())
    }
}

/// Whether the image has been padded, or has the size of a whole flash. It may then end where the
/// chip's memory does.
fn may_fill_flash(memory: &Memory, image: AddressRange) -> bool {
    let tail = AddressRange::between(image.end().saturating_sub(SHORTEST_PADDING), image.end());
    let tail = tail.and_then(|tail| memory.slice(tail));
    tail.is_some_and(|tail| tail.iter().all(|&byte| byte == ERASED))
        || image.size() >= SMALLEST_WHOLE_FLASH && image.size().is_power_of_two()
}

impl Scheme for SuffixedFile {
    fn find(memory: &Memory) -> Result<Vec<Self>, Cancelled> {
        Ok(match (memory.regions(), DfuSuffix::place_in(memory)) {
            ([file], Some(_)) => vec![SuffixedFile { first: file.first() }],
            _ => Vec::new(),
        })
    }

    fn checksums(&self, memory: &Memory) -> Vec<StoredChecksum> {
        let checksum = memory.hull().zip(DfuSuffix::place_in(memory)).and_then(|(file, _)| {
            let first = self.first.min(file.first());
            let covered = AddressRange::between(first.wide(), file.end() - CRC_SIZE as u64)?;
            let formula = Formula::of(CRC32_JAMCRC, [covered]);
            Some(StoredChecksum::little_endian(DFU_SUFFIX, covered.last().plus(1), formula))
        });
        Vec::from_iter(checksum)
    }

    fn bounds(&self, memory: &Memory, _string: Address) -> Option<AddressRange> {
        self.image(memory)
    }

    fn always_bounds(&self) -> bool {
        true
    }

    fn reserved(&self, memory: &Memory) -> Vec<AddressRange> {
        Vec::from_iter(DfuSuffix::place_in(memory))
    }

    fn extend(&self, memory: &Memory, end: u64) -> Result<Extension, GrowthObstacle> {
        // A bootloader takes only as many bytes as a prefix says.
        let has_prefix = DfuPrefix::of(memory.bytes_from(self.first)).is_some();
        let image = self.image(memory).filter(|&it| !has_prefix && !may_fill_flash(memory, it));
        let (image, suffix) =
            image.zip(DfuSuffix::place_in(memory)).ok_or(GrowthObstacle::FixedLength)?;
        let rewritten = AddressRange::between(image.end(), end + suffix.size())
            .ok_or(GrowthObstacle::TooFar)?;
        let mut bytes = vec![ERASED; (end - image.end()) as usize];
        bytes.extend(memory.filled(suffix, ERASED));
        Ok(Extension { writes: vec![(rewritten.first(), bytes)], last: Address((end - 1) as u32) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_with_a_prefix_does_not_grow() {
        let can_grow = |start: &[u8]| {
            let file = [start, &[7; 30], b"\xFF\xFF\x11\xDF\x83\x04\x00\x01UFD\x10abcd"].concat();
            SuffixedFile { first: Address(0) }.extend(&Memory::of(Address(0), file), 40).is_ok()
        };
        assert!(can_grow(&[0, 0x40]));
        assert!(!can_grow(&[0x1A, 0x3F]));
    }
}
