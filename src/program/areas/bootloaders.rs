//! Tells which of an image's programs are bootloaders or radio stacks.

use super::{Area, AreaKind, span};
use crate::memory::{Address, AddressRange, ByteOrder, Memory};
use crate::program::cpu::Cpu;
use crate::program::cpu::Program;

/// Nordic's master boot record fills the first page, and a SoftDevice follows it.
const SOFTDEVICE_START: u32 = 0x1000;
/// A SoftDevice describes itself here: this number, and then the address at which it ends.
const SOFTDEVICE_MAGIC: (u32, u32) = (0x3004, 0x51B1_E5DB);
/// The words in which Nordic's master boot record looks for the bootloader's address.
const NORDIC_BOOTLOADER_POINTERS: [u32; 2] = [0xFF8, 0x1000_1014];

const RP2040_FLASH: u32 = 0x1000_0000;

pub fn find(memory: &Memory, cpu: Option<Cpu>, programs: &[Program]) -> Vec<Area> {
    let bootloader = |range| Area { range, kind: AreaKind::Bootloader };
    if cpu.is_some_and(Cpu::boots_from_end) {
        let in_boot_section = programs.iter().filter(|program| is_avr_boot_section(program));
        return in_boot_section.map(|program| bootloader(program.range)).collect();
    }
    let mut areas = softdevice(memory);
    let mut range = nordic_bootloader(memory, programs);
    if areas.is_empty() && range.is_none() {
        range = rp2040_second_stage(programs).or_else(|| first_of_several(programs));
    }
    areas.extend(range.map(bootloader));
    areas
}

fn word(memory: &Memory, address: u32) -> Option<u32> {
    Some(ByteOrder::Little.read(memory.slice(span(address, address + 3))?) as u32)
}

/// An AVR application starts at 0, and a bootloader in the last 8 KiB or quarter of the flash. An
/// XMEGA's boot section follows the flash.
fn is_avr_boot_section(program: &Program) -> bool {
    let start = program.range.start();
    let flash_size = start.next_power_of_two();
    start >= 0x400 && flash_size - start <= (flash_size / 4).min(0x2000)
}

fn softdevice(memory: &Memory) -> Vec<Area> {
    let (place, magic) = SOFTDEVICE_MAGIC;
    let end = word(memory, place + 4).filter(|end| (place..0x10_0000).contains(end));
    match end {
        Some(end) if word(memory, place) == Some(magic) => vec![
            Area { range: span(0, SOFTDEVICE_START - 1), kind: AreaKind::MasterBootRecord },
            Area { range: span(SOFTDEVICE_START, end - 1), kind: AreaKind::SoftDevice },
        ],
        _ => Vec::new(),
    }
}

fn nordic_bootloader(memory: &Memory, programs: &[Program]) -> Option<AddressRange> {
    NORDIC_BOOTLOADER_POINTERS.iter().find_map(|&pointer| {
        let start = Address(word(memory, pointer).filter(|&start| start != 0)?);
        programs.iter().map(|program| program.range).find(|range| range.first() == start)
    })
}

/// The RP2040's boot ROM runs the first 256 bytes of flash, and the vector table follows them.
fn rp2040_second_stage(programs: &[Program]) -> Option<AddressRange> {
    let mut tables = programs.iter().filter_map(|program| program.vector_table);
    let follows = tables.any(|table| table.first() == Address(RP2040_FLASH + 0x100));
    follows.then_some(span(RP2040_FLASH, RP2040_FLASH + 0xFF))
}

/// The program at the start of a flash runs first. If another follows, the first is its loader.
fn first_of_several(programs: &[Program]) -> Option<AddressRange> {
    const FLASH_ALIGNMENT: u64 = 0x40_0000;
    let [first, second, ..] = programs else { return None };
    let starts_flash = first.range.start().is_multiple_of(FLASH_ALIGNMENT);
    let is_in_same_flash = second.range.start() - first.range.start() < FLASH_ALIGNMENT;
    (starts_flash && is_in_same_flash).then_some(first.range)
}
