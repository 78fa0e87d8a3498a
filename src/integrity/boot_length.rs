//! The length in an i.MX RT's boot data. The ROM copies only that much of an image that runs from RAM.

use crate::memory::{Address, AddressRange, ByteOrder, Memory};

/// Where a region has the image vector table, which depends on the kind of boot device.
const TABLE_OFFSETS: [usize; 3] = [0, 0x400, 0x1000];
/// Only the flash's configuration and a key blob can come before the table.
const FIRST_REGIONS: usize = 4;
const TABLE_MAGIC: &[u8] = &[0xD1, 0x00, 0x20];
const BOOT_DATA_ADDRESS: usize = 0x10;
const OWN_ADDRESS: usize = 0x14;

/// Returns the write that makes the boot image around `owner` reach `end`, if it falls short.
pub fn extend_boot_length(memory: &Memory, owner: Address, end: u64) -> Option<(Address, Vec<u8>)> {
    let word = |at: Address| Some(u32::from_le_bytes(*memory.bytes_from(at).first_chunk()?));
    let regions = memory.regions().iter().take(FIRST_REGIONS);
    let tables = regions.flat_map(|region| TABLE_OFFSETS.map(|offset| region.first().plus(offset)));
    tables.filter(|&table| memory.bytes_from(table).starts_with(TABLE_MAGIC)).find_map(|table| {
        // A raw binary may have been opened away from its own address, and lack the first bytes.
        let link_offset = i64::from(word(table.plus(OWN_ADDRESS))?) - i64::from(table.0);
        let boot_data = Address(word(table.plus(BOOT_DATA_ADDRESS))?).offset(-link_offset)?;
        let (start, field) = (i64::from(word(boot_data)?) - link_offset, boot_data.plus(4));
        let old_end = u64::try_from(start + i64::from(word(field)?)).ok()?;
        let image = AddressRange::between(table.wide(), old_end)?;
        let length = u32::try_from(end.next_multiple_of(4) as i64 - start).ok()?;
        let falls_short = image.contains(owner) && end > old_end;
        falls_short.then(|| (field, ByteOrder::Little.write(length.into(), 4)))
    })
}
