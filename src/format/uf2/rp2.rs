//! What the boot ROMs of Raspberry Pi's RP2040 and RP2350 need of a UF2 beyond its specification.

use std::collections::HashSet;
use std::ops::{Range, RangeInclusive};

use super::block::{PAGE, Uf2Block};
use crate::format::Family;
use crate::memory::Address;

pub const RP2040: Family = Family(0xE48B_FF56);

/// The family of data that ignores the RP2350's partition table.
const ABSOLUTE: Family = Family(0xE48B_FF57);

/// The RP2040's family, and the RP2350's five: absolute, data, and three kinds of program.
const FAMILIES: RangeInclusive<u32> = 0xE48B_FF56..=0xE48B_FF5B;

pub const FLASH_START: Address = Address(0x1000_0000);

/// The flash windows of both chips.
const FLASH: Range<u32> = FLASH_START.0..0x1200_0000;

/// The RP2040's flash cache, which can serve as RAM, and its main RAM.
const RP2040_RAM: [Range<u32>; 2] = [0x1500_0000..0x1500_4000, 0x2000_0000..0x2004_2000];

/// The smallest part of the flash that can be erased.
pub const SECTOR: u32 = 4096;

const PAGES_IN_SECTOR: u32 = SECTOR / PAGE as u32;

/// Whether `address` is in the flash of a Raspberry Pi chip of this family.
pub fn is_flash(family: Option<Family>, address: Address) -> bool {
    family.is_some_and(|family| FAMILIES.contains(&family.0)) && FLASH.contains(&address.0)
}

pub fn is_rp2040_memory(address: Address) -> bool {
    FLASH.contains(&address.0) || is_rp2040_ram(address)
}

pub fn is_rp2040_ram(address: Address) -> bool {
    RP2040_RAM.iter().any(|ram| ram.contains(&address.0))
}

pub fn is_rp2350(family: Family) -> bool {
    FAMILIES.contains(&family.0) && family != RP2040
}

/// Whether this is the block that picotool puts first to work around erratum RP2350-E10. It is
/// numbered 0 of 2 and has no successor, so that it prepares the flash without causing a restart.
pub fn is_e10_block(block: &Uf2Block) -> bool {
    block.is_flash()
        && block.family() == Some(ABSOLUTE)
        && (block.number(), block.total()) == (0, 2)
        && block.payload() == [0xEF; PAGE]
}

/// Follows the RP2040's boot ROM through a file. The ROM takes each 16 block numbers for one
/// sector, and erases only when it meets the first block of those 16 (erratum RP2040-E14).
#[derive(Default)]
pub struct EraseTracker {
    total: u32,
    groups_seen: HashSet<u32>,
    erased_sectors: HashSet<u32>,
}

impl EraseTracker {
    /// Takes the next block. Returns whether it lands on flash that is not erased, or makes the
    /// ROM erase earlier blocks.
    pub fn goes_wrong_at(&mut self, block: &Uf2Block) -> bool {
        if block.family() != Some(RP2040) || !FLASH.contains(&block.address().0) {
            return false;
        }
        // To the ROM, another total means another file.
        if block.total() != self.total {
            *self = EraseTracker { total: block.total(), ..EraseTracker::default() };
        }
        let sector = block.address().0 / SECTOR;
        if self.groups_seen.insert(block.number() / PAGES_IN_SECTOR) {
            !self.erased_sectors.insert(sector)
        } else {
            !self.erased_sectors.contains(&sector)
        }
    }
}
