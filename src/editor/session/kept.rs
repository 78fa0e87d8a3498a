//! Converts the checksums that `crc --keep` has declared to and from their form in the journal.

use crate::format::ihex::context::ImageKey;
use crate::integrity::{Declaration, Finish, Formula, Gaps};
use crate::memory::{Address, AddressRange, ByteOrder};
use crate::storage::journal::KeptChecksum;

/// The last steps that `crc` offers. The journal stores an index into this list.
const FINISHES: [Finish; 3] = [Finish::Unchanged, Finish::Negate, Finish::Invert];

pub fn store(image: ImageKey, declaration: &Declaration) -> KeptChecksum {
    let Declaration { formula, at, order } = declaration;
    let ends = |range: AddressRange| (range.first().0, range.last().0);
    KeptChecksum {
        image: image.into(),
        algorithm: formula.algorithm.name().to_owned(),
        ranges: formula.ranges.iter().copied().map(ends).collect(),
        fill: formula.fill(),
        finish: FINISHES.iter().position(|&finish| finish == formula.finish).unwrap_or(0) as u8,
        own_bytes: formula.own_bytes.map(|(_, byte)| byte),
        at: at.0,
        is_big_endian: *order == ByteOrder::Big,
    }
}

/// Returns `None` if the stored checksum is not one that this release can compute.
pub fn restore(kept: &KeptChecksum) -> Option<(ImageKey, Declaration)> {
    let range = |&(first, last): &(u32, u32)| AddressRange::spanning(Address(first), Address(last));
    let plain = Formula::of(kept.algorithm.parse().ok()?, kept.ranges.iter().map(range));
    let at = Address(kept.at);
    let place = AddressRange::sized(at, plain.algorithm.width())?;
    let formula = Formula {
        gaps: kept.fill.map_or(Gaps::Refused, Gaps::Filled),
        finish: *FINISHES.get(usize::from(kept.finish))?,
        own_bytes: kept.own_bytes.map(|byte| (place, byte)),
        ..plain
    };
    let order = if kept.is_big_endian { ByteOrder::Big } else { ByteOrder::Little };
    Some((kept.image.into(), Declaration { formula, at, order }))
}
