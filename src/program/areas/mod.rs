//! Names for the parts of an image, such as its vector table, bootloader, EEPROM and fuses.

mod bootloaders;
mod memories;
#[cfg(test)]
mod tests;
mod usage;

use std::fmt;

pub use usage::{FlashUsage, outside_chip};

use super::chips::{Chip, MemoryKind};
use super::cpu::Cpu;
use super::cpu::{Program, Vector};
use crate::memory::{Address, AddressRange, Memory, WordSize};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AreaKind {
    VectorTable,
    Bootloader,
    /// Nordic's master boot record, which starts the bootloader or the radio stack.
    MasterBootRecord,
    /// Nordic's radio stack.
    SoftDevice,
    /// A memory other than the flash that holds the program.
    Memory(MemoryKind),
    /// A section of a PSoC file, with the section's name.
    Psoc(&'static str),
}

impl fmt::Display for AreaKind {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            AreaKind::VectorTable => f.write_str("vector table"),
            AreaKind::Bootloader => f.write_str("bootloader"),
            AreaKind::MasterBootRecord => f.write_str("master boot record"),
            AreaKind::SoftDevice => f.write_str("SoftDevice"),
            AreaKind::Memory(kind) => kind.fmt(f),
            AreaKind::Psoc(name) => write!(f, "PSoC {name}"),
        }
    }
}

/// A named part of an image. The range runs from the part's first byte of data to its last.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Area {
    pub range: AddressRange,
    pub kind: AreaKind,
}

/// The named parts of one image.
#[derive(Clone, Debug, Default)]
pub struct Areas {
    /// In address order. An area comes before the areas inside it.
    areas: Vec<Area>,
    /// In address order.
    vectors: Vec<Vector>,
}

impl Areas {
    /// Finds the areas. `cpu` and `programs` come from the analysis. The cost is small on any image.
    pub fn find(
        memory: &Memory,
        cpu: Option<Cpu>,
        chip: Option<&Chip>,
        programs: &[Program],
    ) -> Areas {
        let mut areas = memories::find(memory, cpu, chip);
        areas.extend(bootloaders::find(memory, cpu, programs));
        let tables = programs.iter().filter_map(|program| program.vector_table);
        areas.extend(tables.map(|range| Area { range, kind: AreaKind::VectorTable }));
        areas.retain_mut(|area| match data_within(memory, area.range) {
            Some(range) => {
                area.range = range;
                true
            }
            None => false,
        });
        areas.sort_by_key(|area| (area.range.first(), std::cmp::Reverse(area.range.last())));
        areas.dedup();
        let mut vectors: Vec<_> = programs.iter().flat_map(|each| each.vectors.clone()).collect();
        vectors.sort_by_key(|vector| vector.range);
        Areas { areas, vectors }
    }

    /// Returns every area, in address order. A vector table may lie inside a bootloader.
    pub fn all(&self) -> &[Area] {
        &self.areas
    }

    /// Returns the areas that share an address with `range`, such as those in one region.
    pub fn overlapping(&self, range: AddressRange) -> impl Iterator<Item = &Area> {
        self.areas.iter().filter(move |area| area.range.intersect(range).is_some())
    }

    /// Returns the innermost area that holds `address`.
    pub fn at(&self, address: Address) -> Option<&Area> {
        self.overlapping(AddressRange::single(address)).last()
    }

    /// Says what `address` is in, such as "reset vector, to 0001CCD8" or "EEPROM".
    pub fn describe(&self, address: Address, unit: WordSize) -> Option<String> {
        let index = self.vectors.partition_point(|vector| vector.range.last() < address);
        match self.vectors.get(index).filter(|vector| vector.range.contains(address)) {
            Some(Vector { name, target: Some(target), .. }) => {
                Some(format!("{name}, to {}", unit.show(*target)))
            }
            Some(vector) => Some(vector.name.clone()),
            None => self.at(address).map(|area| area.kind.to_string()),
        }
    }
}

/// Returns the range from the first byte of data in `range` to the last.
fn data_within(memory: &Memory, range: AddressRange) -> Option<AddressRange> {
    let first = memory.at_or_after(range.first()).filter(|&first| range.contains(first))?;
    Some(AddressRange::spanning(first, memory.at_or_before(range.last())?))
}

/// Returns the addresses from `first` to `last`, inclusive.
fn span(first: u32, last: u32) -> AddressRange {
    AddressRange::spanning(Address(first), Address(last))
}
