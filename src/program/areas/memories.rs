//! Finds the memories beside the flash: from the chip's map, and from the addresses at which each
//! family's tools put them in a HEX file.

use super::{Area, AreaKind, data_within, span};
use crate::memory::Memory;
use crate::program::chips::{Chip, MemoryKind};
use crate::program::target::Cpu;

/// A memory, with its first and last address.
type UsualPlace = (MemoryKind, u32, u32);

const AVR: &[UsualPlace] = &[
    (MemoryKind::Eeprom, 0x81_0000, 0x81_FFFF),
    (MemoryKind::Fuses, 0x82_0000, 0x82_FFFF),
    (MemoryKind::LockBits, 0x83_0000, 0x83_FFFF),
    (MemoryKind::Signature, 0x84_0000, 0x84_FFFF),
    (MemoryKind::UserRow, 0x85_0000, 0x85_FFFF),
];

const PIC14_CLASSIC: &[UsualPlace] = &[
    (MemoryKind::UserIds, 0x4000, 0x4007),
    (MemoryKind::ConfigurationWords, 0x400E, 0x4013),
    (MemoryKind::Eeprom, 0x4200, 0x43FF),
];

const PIC14_ENHANCED: &[UsualPlace] = &[
    (MemoryKind::UserIds, 0x1_0000, 0x1_0007),
    (MemoryKind::ConfigurationWords, 0x1_000E, 0x1_001F),
    (MemoryKind::Eeprom, 0x1_E000, 0x1_E1FF),
];

const PIC18: &[UsualPlace] = &[
    (MemoryKind::UserIds, 0x20_0000, 0x20_003F),
    (MemoryKind::ConfigurationWords, 0x30_0000, 0x30_00FF),
    (MemoryKind::Eeprom, 0x31_0000, 0x31_03FF),
    (MemoryKind::Eeprom, 0x38_0000, 0x38_03FF),
    (MemoryKind::Eeprom, 0xF0_0000, 0xF0_03FF),
];

const PIC24: &[UsualPlace] = &[
    (MemoryKind::Eeprom, 0xFF_E000, 0xFF_FFFF),
    (MemoryKind::ConfigurationWords, 0x1F0_0000, 0x1F0_00FF),
];

/// Where the flash of the PIC24FJ sizes ends. Its last words are the configuration words.
const PIC24_FLASH_ENDS: [u32; 8] =
    [0x5800, 0xB000, 0x1_0000, 0x1_5800, 0x2_0000, 0x2_B000, 0x4_1800, 0x5_5800];

const STM32: &[UsualPlace] = &[
    (MemoryKind::OptionBytes, 0x1FFF_C000, 0x1FFF_C00F),
    (MemoryKind::OptionBytes, 0x1FFF_F800, 0x1FFF_F80F),
];

const NORDIC: &[UsualPlace] = &[(MemoryKind::Uicr, 0x1000_1000, 0x1000_1FFF)];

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
    if cpu == Some(Cpu::Pic24) {
        areas.extend(pic24_flash_configuration(memory));
    }
    areas
}

fn usual_places(memory: &Memory, cpu: Option<Cpu>) -> &'static [UsualPlace] {
    let has_data = |first, last| data_within(memory, span(first, last)).is_some();
    // On an RP2040 or a PSoC 6, the UICR's address is in the middle of the flash.
    let may_be_nordic = !has_data(0x0200_0000, 0x1000_0FFF) && !has_data(0x1000_2000, 0x11FF_FFFF);
    match cpu {
        Some(Cpu::Avr) => AVR,
        Some(Cpu::Pic14) if has_data(0x4014, 0x41FF) || has_data(0x4400, u32::MAX) => {
            PIC14_ENHANCED
        }
        Some(Cpu::Pic14) => PIC14_CLASSIC,
        Some(Cpu::Pic18) => PIC18,
        Some(Cpu::Pic24) => PIC24,
        Some(Cpu::Thumb | Cpu::Riscv32) if has_data(0x0800_0000, 0x081F_FFFF) => STM32,
        Some(Cpu::Thumb) | None if may_be_nordic => NORDIC,
        _ => &[],
    }
}

/// Finds a few words that stand alone at the very end of the flash.
fn pic24_flash_configuration(memory: &Memory) -> Option<Area> {
    let last = memory.at_or_before(span(0, 0x7F_FFFF).last())?;
    let range = memory.region_at(last)?.range();
    let is_at_an_end = |&end: &u32| range.start() >= u64::from(end - 16) && last.0 < end;
    let kind = AreaKind::Memory(MemoryKind::ConfigurationWords);
    PIC24_FLASH_ENDS.iter().any(is_at_an_end).then_some(Area { range, kind })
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
