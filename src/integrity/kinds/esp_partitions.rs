//! The partition table of an ESP32, whose MD5 the bootloader verifies.

use super::{Fields, Scheme, aligned_addresses};
use crate::base::progress::Cancelled;
use crate::integrity::algorithm::MD5;
use crate::integrity::checksum::{ChecksumKind, StoredChecksum};
use crate::integrity::formula::Formula;
use crate::memory::{Address, Memory};

const SECTOR: u64 = 0x1000;
const LARGEST_TABLE: u64 = 0xC00;
const ROW: u64 = 32;
const PARTITION_MAGIC: u64 = 0x50AA;
const MD5_MAGIC: u64 = 0xEBEB;
const MD5_OFFSET: u64 = 0x10;

pub struct PartitionTable {
    start: Address,
}

impl PartitionTable {
    fn md5(&self, memory: &Memory) -> Option<StoredChecksum> {
        let fields = Fields::at(memory, self.start);
        let mut rows = (0..LARGEST_TABLE).step_by(ROW as usize);
        let size = rows.find(|&row| fields.u16(row) != Some(PARTITION_MAGIC))?;
        fields.u16(size).filter(|&magic| magic == MD5_MAGIC)?;
        let formula = Formula::of(MD5, [fields.range(0, size)?]);
        let at = fields.present(size + MD5_OFFSET, MD5.width() as u64)?.first();
        let kind = ChecksumKind::named("esp32-partitions-md5");
        Some(StoredChecksum::little_endian(kind, at, formula).depending_on(fields.range(size, 2)?))
    }
}

impl Scheme for PartitionTable {
    fn find(memory: &Memory) -> Result<Vec<Self>, Cancelled> {
        let tables = aligned_addresses(memory, SECTOR).map(|start| PartitionTable { start });
        Ok(tables.filter(|table| table.md5(memory).is_some()).collect())
    }

    fn checksums(&self, memory: &Memory) -> Vec<StoredChecksum> {
        Vec::from_iter(self.md5(memory))
    }
}
