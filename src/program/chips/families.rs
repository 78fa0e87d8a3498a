//! Where each family's tools put its other memories in a HEX file, for when no chip is named.

use super::{Chip, MemoryKind};
use crate::memory::{Address, AddressRange, Memory};
use crate::program::cpu::Cpu;

/// A memory, with its first and last address.
pub type UsualPlace = (MemoryKind, u32, u32);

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

pub fn usual_places(memory: &Memory, cpu: Option<Cpu>) -> &'static [UsualPlace] {
    let has_data = |first, last| memory.at_or_after(Address(first)).is_some_and(|at| at.0 <= last);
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
pub fn configuration_in_flash(memory: &Memory, cpu: Option<Cpu>) -> Option<AddressRange> {
    let last = memory.at_or_before(Address(0x7F_FFFF)).filter(|_| cpu == Some(Cpu::Pic24))?;
    let range = memory.region_at(last)?.range();
    let is_at_an_end = |&end: &u32| range.start() >= u64::from(end - 16) && last.0 < end;
    PIC24_FLASH_ENDS.iter().any(is_at_an_end).then_some(range)
}

/// Returns the addresses at which the usual bootloaders of an AVR start, in order. Without a chip,
/// the flash is taken to be the smallest that holds an image up to `end`.
pub fn usual_boot_sections(chip: Option<&Chip>, end: u64) -> Vec<Address> {
    const KIB: u64 = 1024;
    let flash = chip.map_or(end.next_power_of_two(), |chip| chip.size_of(MemoryKind::Flash));
    let name = chip.map(|chip| chip.name);
    // The ATmega4809 and its kin, like all newer AVRs, have the boot section first.
    let is_classic = |name: &str| {
        (name.starts_with("ATmega") || name.starts_with("AT90"))
            && !name.ends_with("08")
            && !name.ends_with("09")
    };
    let may_have_usb = name.is_none_or(|name| name.contains('U'));
    let sizes: &[u64] = match flash / KIB {
        _ if !name.is_none_or(is_classic) => &[],
        // A small program says nothing about the size of its chip.
        ..32 if chip.is_none() => &[],
        ..8 => &[],
        64.. => &[8 * KIB, KIB],
        // The USB chips are sold with a bootloader, and Arduino's is as large.
        _ if may_have_usb => &[4 * KIB, 512],
        8 => &[KIB, 512],
        _ => &[2 * KIB, 512],
    };
    sizes.iter().map(|size| Address((flash - size) as u32)).collect()
}
