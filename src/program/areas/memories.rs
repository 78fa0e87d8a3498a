//! Finds the memories beside the flash: from the chip's map, and from the addresses at which each
//! family's tools put them in a HEX file.

use super::{Area, AreaKind, span};
use crate::memory::Memory;
use crate::program::chips::families::{configuration_in_flash, usual_places};
use crate::program::chips::{Chip, MemoryKind};
use crate::program::cpu::Cpu;

/// Each section of a PSoC file has a mebibyte of addresses.
const PSOC_SECTIONS: [(&str, u32); 8] = [
    ("configuration", 0x8000_0000),
    ("latches", 0x9000_0000),
    ("write-once latches", 0x9010_0000),
    ("EEPROM", 0x9020_0000),
    ("checksum", 0x9030_0000),
    ("flash protection", 0x9040_0000),
    ("metadata", PSOC_METADATA),
    ("chip protection", 0x9060_0000),
];
const PSOC_METADATA: u32 = 0x9050_0000;

pub fn find(memory: &Memory, cpu: Option<Cpu>, chip: Option<&Chip>) -> Vec<Area> {
    let mut areas = psoc_sections(memory);
    if let Some(chip) = chip {
        let named = chip.memories.iter().filter(|each| !each.kind.is_flash());
        let named = named.filter(|each| each.kind != MemoryKind::Other);
        areas.extend(
            named.map(|each| Area { range: each.range, kind: AreaKind::Memory(each.kind) }),
        );
    } else {
        areas.extend(usual_places(memory, cpu).iter().map(|&(kind, first, last)| Area {
            range: span(first, last),
            kind: AreaKind::Memory(kind),
        }));
    }
    let kind = AreaKind::Memory(MemoryKind::ConfigurationWords);
    areas.extend(configuration_in_flash(memory, cpu).map(|range| Area { range, kind }));
    areas
}

/// Returns the sections that Cypress's tools append, if the image has their metadata.
pub fn psoc_sections(memory: &Memory) -> Vec<Area> {
    let metadata = span(PSOC_METADATA, PSOC_METADATA + 11);
    if memory.region_at(metadata.first()).map(|region| region.range()) != Some(metadata) {
        return Vec::new();
    }
    let area = |&(name, first): &(&'static str, u32)| Area {
        range: span(first, first + 0xF_FFFF),
        kind: AreaKind::Psoc(name),
    };
    PSOC_SECTIONS.iter().map(area).collect()
}
