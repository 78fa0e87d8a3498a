//! A stamp is a checksum that the image stores of itself, which a bootloader may verify.

use super::algorithm::{Algorithm, ChecksumError};
use crate::base::progress::Cancelled;
use crate::memory::{Address, AddressRange, ByteOrder, ERASED, Memory, WordSize};
use crate::program::content::is_blank;

/// Each 16-bit candidate matches one region in 32,768 by chance, so only the common ones are tried.
const CANDIDATES: [&str; 9] = [
    "crc32",
    "crc32-mpeg2",
    "stm32",
    "crc16-ccitt-false",
    "crc16-xmodem",
    "crc16-kermit",
    "crc16-modbus",
    "crc16-arc",
    "crc16-x25",
];

const SMALLEST_REGION: u64 = 12;
const MOST_REGIONS: usize = 64;

/// Wider than this, an image's regions are different memories, not one flash with gaps.
const WIDEST_IMAGE: u64 = 32 << 20;

#[derive(Clone, Copy)]
pub struct StoredChecksum {
    pub algorithm: Algorithm,
    pub covers: AddressRange,
    pub fill: Option<u8>,
    pub at: Address,
    pub order: ByteOrder,
}

impl StoredChecksum {
    /// The bytes that belong at `self.at`.
    pub fn right_bytes(&self, memory: &Memory) -> Result<Vec<u8>, ChecksumError> {
        Ok(self
            .algorithm
            .stored(self.algorithm.compute(memory, self.covers, self.fill)?, self.order))
    }

    pub fn is_valid(&self, memory: &Memory) -> Result<bool, Cancelled> {
        match self.right_bytes(memory) {
            Err(ChecksumError::Cancelled(cancelled)) => Err(cancelled),
            right => Ok(right.is_ok_and(|right| memory.bytes_from(self.at).starts_with(&right))),
        }
    }

    pub fn describe(&self, unit: WordSize) -> String {
        let fill = self.fill.map(|fill| format!(", gaps as {fill:02X}")).unwrap_or_default();
        format!(
            "{} of {} at {} ({}{fill})",
            self.algorithm.name(),
            unit.show_range(self.covers),
            unit.show(self.at),
            self.order
        )
    }
}

/// The valid stamps in the last bytes of a region, and then of the whole image.
pub fn detect(memory: &Memory) -> Result<Vec<StoredChecksum>, Cancelled> {
    let mut regions: Vec<AddressRange> =
        memory.regions().iter().map(|region| region.range()).collect();
    regions.sort_by_key(|range| std::cmp::Reverse(range.size()));
    regions.truncate(MOST_REGIONS);
    regions.sort();
    let image = memory.hull().filter(|hull| regions.len() > 1 && hull.size() <= WIDEST_IMAGE);
    let whole = image.into_iter().flat_map(|hull| [(hull, Some(ERASED)), (hull, Some(0))]);
    let mut stamps = Vec::new();
    for (range, fill) in regions.into_iter().map(|range| (range, None)).chain(whole) {
        stamps.extend(at_end_of(memory, range, fill)?);
    }
    Ok(stamps)
}

fn at_end_of(
    memory: &Memory,
    range: AddressRange,
    fill: Option<u8>,
) -> Result<Option<StoredChecksum>, Cancelled> {
    for algorithm in CANDIDATES
        .iter()
        .filter(|_| range.size() >= SMALLEST_REGION)
        .filter_map(|name| name.parse::<Algorithm>().ok())
    {
        let at = range.first().plus(range.size() as usize - algorithm.width());
        let covers = AddressRange::clamped(range.first(), at.since(range.first()));
        // Padding is no checksum, though some CRCs of padding come out as more of it.
        let Some(stored) = memory
            .slice(AddressRange::spanning(at, range.last()))
            .filter(|stored| !is_blank(stored))
        else {
            continue;
        };
        let value = match algorithm.compute(memory, covers, fill) {
            Err(ChecksumError::Cancelled(cancelled)) => return Err(cancelled),
            Err(_) => continue,
            Ok(value) => value,
        };
        if let Some(order) = [ByteOrder::Little, ByteOrder::Big]
            .into_iter()
            .find(|order| order.arrange(value.clone()) == stored)
        {
            let fill = fill.filter(|_| memory.slice(covers).is_none());
            return Ok(Some(StoredChecksum { algorithm, covers, fill, at, order }));
        }
    }
    Ok(None)
}

impl Algorithm {
    pub fn stored(self, value: Vec<u8>, order: ByteOrder) -> Vec<u8> {
        if self.is_digest() { value } else { order.arrange(value) }
    }

    pub fn compute(
        self,
        memory: &Memory,
        range: AddressRange,
        fill: Option<u8>,
    ) -> Result<Vec<u8>, ChecksumError> {
        let gaps = fill.map_or(super::Gaps::Refused, super::Gaps::Filled);
        super::Formula { gaps, ..super::Formula::of(self, [range]) }.compute(memory)
    }
}
