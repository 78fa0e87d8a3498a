//! Compares an image with the memories of its chip.

use std::fmt;

use super::memories::psoc_sections;
use crate::base::words;
use crate::memory::{AddressRange, ERASED, Memory};
use crate::program::chips::{Chip, MemoryKind};
use crate::program::cpu;

/// How full a chip's flash is, in the bytes that a HEX file counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FlashUsage {
    pub used: u64,
    pub size: u64,
}

impl FlashUsage {
    /// Counts the data in flash, without blocks that are wholly erased, as a dump has them. Returns
    /// `None` if the chip has no flash of its own. The cost is linear in the size of the flash.
    pub fn of(memory: &Memory, chip: &Chip) -> Option<FlashUsage> {
        const BLOCK: usize = 64;
        let erased = cpu::processor(chip.cpu).map_or(&[ERASED][..], |each| each.facts().erased);
        let is_erased = |block: &[u8]| {
            block.iter().all(|&byte| byte == ERASED)
                || block.chunks(erased.len()).all(|word| word == erased)
        };
        let mut used = 0;
        for flash in &chip.memories {
            if !matches!(flash.kind, MemoryKind::Flash | MemoryKind::FlashAlias) {
                continue;
            }
            let blocks = memory.pieces(flash.range).flat_map(|(_, bytes)| bytes.chunks(BLOCK));
            let in_use = blocks.filter(|block| block.len() < BLOCK || !is_erased(block));
            used += in_use.map(|block| block.len() as u64).sum::<u64>();
        }
        let size = chip.size_of(MemoryKind::Flash);
        (size > 0).then_some(FlashUsage { used: used.min(size), size })
    }

    /// Returns the nearest percentage, but 0 only for an empty flash and 100 only for a full one.
    pub fn percent(self) -> u64 {
        let nearest = (self.used * 100 + self.size / 2) / self.size;
        nearest.clamp(u64::from(self.used > 0), 99 + u64::from(self.used == self.size))
    }
}

/// `27.6 KiB of 32 KiB flash (86%)`
impl fmt::Display for FlashUsage {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (used, size) = (words::size(self.used), words::size(self.size));
        write!(f, "{used} of {size} flash ({}%)", self.percent())
    }
}

/// Returns the data that lies in none of the chip's memories, in address order.
pub fn outside_chip(memory: &Memory, chip: &Chip) -> Vec<AddressRange> {
    let mut known: Vec<_> = chip.memories.iter().map(|each| each.range).collect();
    // These sections instruct the programmer, and are not written to their addresses.
    known.extend(psoc_sections(memory).iter().map(|area| area.range));
    known.sort();
    let regions = memory.regions().iter();
    regions.flat_map(|region| region.range().without(known.iter().copied())).collect()
}
