//! The metadata of a PSoC 4 or 5LP bootloadable application, which its bootloader verifies.

use super::{Fields, Scheme};
use crate::base::progress::Cancelled;
use crate::integrity::algorithm::SUM8;
use crate::integrity::checksum::{ChecksumKind, StoredChecksum};
use crate::integrity::formula::{Finish, Formula};
use crate::integrity::room::{self, Extension, GrowthObstacle};
use crate::memory::{Address, AddressRange, ByteOrder, ERASED, Memory};

const FLASH_SIZES: [u32; 6] = [8 << 10, 16 << 10, 32 << 10, 64 << 10, 128 << 10, 256 << 10];
pub(super) const SMALLEST_ROW: u32 = 64;
const ROW_SIZES: [u32; 3] = [256, 128, SMALLEST_ROW];
const METADATA_SIZE: u32 = 64;

const ENTRY: u64 = 1;
const LAST_BOOTLOADER_ROW: u64 = 5;
const LENGTH: u64 = 9;

/// Each eight bytes of a PSoC 5LP's flash have one byte here, which holds configuration when ECC is off.
const ECC_BASE: u64 = 0x8000_0000;
const BYTES_PER_ECC_BYTE: u64 = 8;

pub struct Metadata {
    at: Address,
    row_size: u32,
}

/// The flash below the first application, and the field that says where it ends.
pub(super) fn bootloader(
    memory: &Memory,
) -> Result<Option<(AddressRange, AddressRange)>, Cancelled> {
    let below = |metadata: Metadata| {
        let range = AddressRange::between(0, metadata.application(memory)?.start())?;
        Some((range, Fields::at(memory, metadata.at).range(LAST_BOOTLOADER_ROW, 2)?))
    };
    Ok(Metadata::find(memory)?.into_iter().filter_map(below).min())
}

impl Metadata {
    fn application(&self, memory: &Memory) -> Option<AddressRange> {
        let fields = Fields::at(memory, self.at);
        let start = (fields.u16(LAST_BOOTLOADER_ROW)? + 1) * u64::from(self.row_size);
        let application = AddressRange::between(start, start + fields.u32(LENGTH)?)?;
        (application.end() <= self.at.wide()).then_some(application)
    }

    fn entry_is_the_reset_vector(&self, memory: &Memory) -> Option<bool> {
        let application = self.application(memory)?;
        let entry = Fields::at(memory, self.at).u32(ENTRY)?;
        let reset = Fields::at(memory, application.first()).u32(4)?;
        Some(entry == reset && entry % 2 == 1 && application.contains(Address(entry as u32)))
    }

    fn row(&self) -> AddressRange {
        AddressRange::clamped(self.at.align_down(self.row_size), self.row_size as usize)
    }
}

impl Scheme for Metadata {
    fn find(memory: &Memory) -> Result<Vec<Self>, Cancelled> {
        let layouts = FLASH_SIZES.into_iter().flat_map(|size| ROW_SIZES.map(|row| (size, row)));
        let candidates = layouts.flat_map(|(size, row_size)| {
            // A second application has its metadata one row lower.
            [size, size - row_size]
                .map(|end| Metadata { at: Address(end - METADATA_SIZE), row_size })
        });
        Ok(candidates
            .filter(|found| found.entry_is_the_reset_vector(memory) == Some(true))
            .collect())
    }

    fn checksums(&self, memory: &Memory) -> Vec<StoredChecksum> {
        let Some(application) = self.application(memory) else { return Vec::new() };
        let ecc = AddressRange::between(
            ECC_BASE + application.start() / BYTES_PER_ECC_BYTE,
            ECC_BASE + application.end() / BYTES_PER_ECC_BYTE,
        );
        let mut formula = Formula { finish: Finish::Negate, ..Formula::of(SUM8, [application]) };
        if let Some(ecc) = ecc {
            formula.ranges.extend(memory.pieces(ecc).map(|(part, _)| part));
        }
        let checksum = StoredChecksum::little_endian(
            ChecksumKind::named("psoc-bootloadable"),
            self.at,
            formula,
        );
        let row_and_length = AddressRange::clamped(self.at.plus(LAST_BOOTLOADER_ROW as usize), 8);
        vec![checksum.depending_on(row_and_length)]
    }

    fn bounds(&self, memory: &Memory, _string: Address) -> Option<AddressRange> {
        self.application(memory)
    }

    fn always_bounds(&self) -> bool {
        true
    }

    fn reserved(&self, _memory: &Memory) -> Vec<AddressRange> {
        vec![self.row()]
    }

    fn extend(&self, memory: &Memory, end: u64) -> Result<Extension, GrowthObstacle> {
        let application = self.application(memory).ok_or(GrowthObstacle::FixedLength)?;
        let end = end.next_multiple_of(BYTES_PER_ECC_BYTE);
        if end > self.row().start() {
            return Err(GrowthObstacle::Data(self.row().first()));
        }
        // This flash reads as 00 when it is erased.
        let added = room::free_range(memory, application.end(), end, &[0, ERASED])?;
        let field = self.at.plus(LENGTH as usize);
        Ok(Extension::of_length(field, ByteOrder::Little, application, added))
    }
}
