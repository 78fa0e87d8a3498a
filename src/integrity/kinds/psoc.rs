//! The two sums in a PSoC HEX file, which the programmer verifies.

use super::{Fields, Scheme};
use crate::base::progress::Cancelled;
use crate::integrity::algorithm::{SUM16, SUM32};
use crate::integrity::checksum::{ChecksumKind, StoredChecksum};
use crate::integrity::formula::{Finish, Formula, Gaps};
use crate::memory::{Address, AddressRange, ByteOrder, Memory};

const LAST_SUMMED: Address = Address(0x8FFF_FFFF);
const SUM: Address = Address(0x9030_0000);
const METADATA: Address = Address(0x9050_0000);
const SILICON_ID: u64 = 2;
const METADATA_SUM: u64 = 8;

pub struct HexFile;

/// The version of the file's format, if it is a PSoC HEX file.
pub(super) fn hex_version(memory: &Memory) -> Option<u64> {
    // On other chips these addresses are external flash, with more data around them.
    let starts_a_region =
        |address| memory.region_at(address).is_some_and(|region| region.first() == address);
    let metadata = Fields { order: ByteOrder::Big, ..Fields::at(memory, METADATA) };
    metadata.u16(0).filter(|_| starts_a_region(SUM) && starts_a_region(METADATA))
}

impl Scheme for HexFile {
    fn find(memory: &Memory) -> Result<Vec<Self>, Cancelled> {
        Ok(Vec::from_iter(hex_version(memory).map(|_| HexFile)))
    }

    fn checksums(&self, memory: &Memory) -> Vec<StoredChecksum> {
        let summed = AddressRange::spanning(Address(0), LAST_SUMMED);
        let formula = |algorithm, finish| Formula {
            gaps: Gaps::Skipped,
            finish,
            ..Formula::of(algorithm, [summed])
        };
        let mut checksums = Vec::new();
        if Fields::at(memory, SUM).present(0, 2).is_some() {
            let formula = formula(SUM16, Finish::Unchanged);
            let kind = ChecksumKind::named("psoc-hex-sum");
            checksums.push(StoredChecksum::computed(kind, SUM, formula, ByteOrder::Big));
        }
        let metadata = Fields::at(memory, METADATA);
        if let Some(id_field) = metadata.present(SILICON_ID, 4)
            && let Some(place) = metadata.present(METADATA_SUM, 4)
        {
            let silicon_id = ByteOrder::Big.read(&memory.filled(id_field, 0)) as u32;
            let formula = formula(SUM32, Finish::Add(silicon_id));
            let kind = ChecksumKind::named("psoc-hex-meta");
            let checksum = StoredChecksum::computed(kind, place.first(), formula, ByteOrder::Big);
            checksums.push(checksum.depending_on(id_field));
        }
        checksums
    }

    /// The file lists the whole flash, so there is no flash after the string's region.
    fn bounds(&self, memory: &Memory, string: Address) -> Option<AddressRange> {
        Some(memory.region_at(string)?.range())
    }
}
