use super::lookup::ChipError;
use super::*;

fn range_of(chip: &str, kind: MemoryKind) -> String {
    let memories = &find(chip).unwrap().memories;
    memories.iter().find(|memory| memory.kind == kind).unwrap().range.to_string()
}

#[test]
fn common_chips_have_the_flash_of_their_data_sheets() {
    for (typed, cpu, first, kib) in [
        ("STM32F103C8T6", Cpu::Thumb, 0x0800_0000, 64),
        ("stm32f407vgt6", Cpu::Thumb, 0x0800_0000, 1024),
        ("STM32U385RG", Cpu::Thumb, 0x0800_0000, 1024),
        ("nRF51822-QFAB", Cpu::Thumb, 0, 128),
        ("nrf52832", Cpu::Thumb, 0, 512),
        ("nRF52840-QIAA-R", Cpu::Thumb, 0, 1024),
        ("samd21g18a-au", Cpu::Thumb, 0, 256),
        ("LPC1768FBD100", Cpu::Thumb, 0, 512),
        ("atmega328p-pu", Cpu::Avr, 0, 32),
        ("ATmega8L-8PU", Cpu::Avr, 0, 8),
        ("ATmega2560", Cpu::Avr, 0, 256),
        ("tiny85", Cpu::Avr, 0, 8),
        ("AVR128DA48-I/PT", Cpu::Avr, 0, 128),
        ("CH32V003", Cpu::Riscv32, 0x0800_0000, 16),
        ("GD32VF103CB", Cpu::Riscv32, 0x0800_0000, 128),
        ("16f18446", Cpu::Pic14, 0, 32),
        ("PIC18F47K40T-I/PT", Cpu::Pic18, 0, 128),
    ] {
        let chip = find(typed).unwrap();
        assert_eq!(chip.cpu, cpu, "{typed}");
        assert_eq!(chip.flash_at(Address(first)), AddressRange::sized(Address(first), kib << 10));
    }
}

#[test]
fn memories_lie_where_hex_files_put_them() {
    assert_eq!(range_of("ATmega328P", MemoryKind::Eeprom), "00810000-008103FF");
    assert_eq!(range_of("ATmega4809", MemoryKind::Fuses), "00820000-00820008");
    assert_eq!(range_of("PIC16F18446", MemoryKind::Eeprom), "0001E000-0001E1FF");
    assert_eq!(range_of("nRF51822", MemoryKind::Uicr), "10001000-10001FFF");
    assert_eq!(range_of("STM32F103C8", MemoryKind::OptionBytes), "1FFFF800-1FFFF80F");
    assert_eq!(range_of("RP2040", MemoryKind::ExternalFlash), "10000000-17FFFFFF");
    assert_eq!(find("ESP32-C3").unwrap().cpu, Cpu::Riscv32);
}

#[test]
fn a_sample_of_names_find_themselves_and_no_memories_overlap() {
    for chip in all().iter().step_by(97) {
        assert_eq!(find(chip.name), Ok(chip));
    }
    for chip in all() {
        let is_sorted = chip.memories.is_sorted_by(|a, b| a.range.end() <= b.range.start());
        assert!(is_sorted, "{}", chip.name);
    }
}

#[test]
fn a_name_that_is_not_certain_is_refused() {
    assert!(matches!(find("STM32F103"), Err(ChipError::Ambiguous { .. })));
    for typed in ["ATmega3289", "ATmega328Q", "PIC16F1844", "LPC17689", "", "é"] {
        assert!(find(typed).is_err(), "{typed}");
    }
    let message = find("atmgea328p").unwrap_err().to_string();
    assert!(message.contains("did you mean \"ATmega328P\"?"), "{message}");
}

#[test]
fn patterns_match_parts_of_names() {
    let names =
        |pattern| matching(pattern).unwrap().iter().map(|chip| chip.name).collect::<Vec<_>>();
    assert_eq!(names("mega*28pb"), ["ATmega328PB"]);
    assert_eq!(names("STM32F103C8T6"), ["STM32F103C8"]);
    assert_eq!(names("").len(), all().len());
}
