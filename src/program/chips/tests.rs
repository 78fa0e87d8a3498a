use regex::Regex;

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
        ("LPC55S69", Cpu::Thumb, 0, 630),
        ("MCXA153", Cpu::Thumb, 0, 128),
        ("ATSAM3X8E", Cpu::Thumb, 0x8_0000, 512),
        ("R7FA2A1AB", Cpu::Thumb, 0, 256),
        ("nRF52832-QFAB", Cpu::Thumb, 0, 256),
        ("MK20DX256VLH7", Cpu::Thumb, 0, 256),
        ("MK64FN1M0VLL12", Cpu::Thumb, 0, 1024),
        ("MKL26Z64", Cpu::Thumb, 0, 64),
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
        assert_eq!(
            chip.memory_at(Address(first)).filter(|it| it.kind.is_flash()).map(|it| it.range),
            AddressRange::sized(Address(first), kib << 10)
        );
    }
}

#[test]
fn memories_lie_where_hex_files_put_them() {
    assert_eq!(range_of("ATmega328P", MemoryKind::Eeprom), "00810000-008103FF");
    assert_eq!(range_of("ATmega4809", MemoryKind::Fuses), "00820000-00820008");
    assert_eq!(range_of("PIC16F18446", MemoryKind::Eeprom), "0001E000-0001E1FF");
    assert_eq!(range_of("nRF51822", MemoryKind::Uicr), "10001000-10001FFF");
    assert_eq!(range_of("STM32F103C8", MemoryKind::OptionBytes), "1FFFF800-1FFFF80F");
    assert_eq!(range_of("STM32F407VG", MemoryKind::OptionBytes), "1FFFC000-1FFFC00F");
    assert_eq!(range_of("MKL26Z64", MemoryKind::Ram), "1FFFF800-200017FF");
    assert_eq!(range_of("MIMXRT1062DVJ6B", MemoryKind::ExternalFlash), "60000000-6FFFFFFF");
    assert_eq!(range_of("RP2040", MemoryKind::ExternalFlash), "10000000-17FFFFFF");
    assert_eq!(find("ESP32-C3").unwrap().cpu, Cpu::Riscv32);
}

#[test]
fn every_chip_has_flash_of_a_likely_size_or_is_known_to_have_none() {
    let has_none = "^(ATA[58][2578](8[13]|3[23]|15)$|HPM|LPC4330|MEC17|MIMXRT|RP2|SF32|STM32N6|VA.*_RAM|esp32|fe310)";
    let has_none = Regex::new(has_none).unwrap();
    for chip in all() {
        let size = chip.size_of(MemoryKind::Flash);
        assert_eq!(size == 0, has_none.is_match(chip.name), "{}", chip.name);
        assert!(size < 16 << 20, "{}", chip.name);
        let mut aliases = chip.memories.iter().filter(|it| it.kind == MemoryKind::FlashAlias);
        assert!(aliases.all(|alias| alias.range.size() <= size), "{}", chip.name);
    }
}

/// Looks up `letter` in a list such as `8=64 B=128`.
fn by_letter(sizes: &str, letter: &str) -> u64 {
    let size = sizes.split(' ').find_map(|entry| entry.strip_prefix(letter)?.strip_prefix('='));
    size.unwrap_or_else(|| panic!("no size for {letter}")).parse().unwrap()
}

#[test]
fn the_flash_has_the_size_that_the_part_number_gives() {
    const ST: &str = "3=8 4=16 6=32 7=48 8=64 9=96 B=128 Z=192 C=256 D=384 E=512 Y=640 F=768 \
                      G=1024 H=1536 I=2048 K=3072 J=4096";
    const ARTERY: &str = "4=16 6=32 8=64 B=128 C=256 D=448 E=512 G=1024 M=4032";
    const RENESAS: &str = "3=16 5=32 7=64 9=128 B=256 C=384 D=512 E=768 F=1024 G=1536 H=2048";
    fn number(text: &str) -> u64 {
        text.parse().unwrap()
    }
    type KibOf = fn(&str) -> u64;
    let rules: [(&str, KibOf); 11] = [
        // The STM32WB1x has 320 KiB under the letter C.
        (r"STM32(?:WBA..|WB[^1].|WL..|[^NW]...)[A-Z](.)", |it| by_letter(ST, it)),
        (r"(?:GD32V?[A-Z]\d{3}[A-Z]|PY32F0[^0].x|PY32F003x)(.)", |it| by_letter(ST, it)),
        (r"AT32.*(.)[A-Z]7(?:-.)?$", |it| by_letter(ARTERY, it)),
        // The RA8 keeps some of its flash for itself.
        (r"R7FA[0-6]...(.)", |it| by_letter(RENESAS, it)),
        (r"TM4C12..(.)", |it| by_letter("C=32 D=64 E=128 H=256 K=512 N=1024", it)),
        (r"ATSAM[DEGLV]\w\d[A-Z](\d\d)", |it| 1 << (number(it) - 10)),
        (r"ATSAM(?:3[UX]|4\D+)(\d+)", |it| number(it) * 64),
        (r"MSPM0....(\d)", |it| 1 << number(it)),
        (r"(?:EF[MR]32.*F|LPC54\d+J|XMC.*x|AVR|MK(?:L\d\dZ|\d\d[DF][NX]))(\d\d+)", number),
        (r"MK\d\dF[NX](\d)M0", |it| number(it) * 1024),
        (r"ATmega(256|128|64|32|16|8)", number),
    ];
    let mut checked = 0;
    for (pattern, kib_of) in rules {
        let pattern = Regex::new(&format!("^{pattern}")).unwrap();
        let before = checked;
        for chip in all() {
            if let Some(found) = pattern.captures(chip.name) {
                let size = chip.size_of(MemoryKind::Flash);
                assert_eq!(size, kib_of(&found[1]) << 10, "{}", chip.name);
                checked += 1;
            }
        }
        assert!(checked > before, "{pattern}");
    }
    assert!(checked * 2 > all().len(), "{checked}");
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

#[test]
fn an_avr_has_its_usual_bootloaders_at_the_end_of_its_flash() {
    let starts = |name: Option<&str>, end| -> Vec<u32> {
        let chip = name.map(|name| super::find(name).unwrap());
        super::families::usual_boot_sections(chip, end).iter().map(|at| at.0).collect()
    };
    assert_eq!(starts(Some("atmega32u4"), 0), [0x7000, 0x7E00]);
    assert_eq!(starts(Some("atmega328p"), 0), [0x7800, 0x7E00]);
    assert_eq!(starts(Some("atmega2560"), 0), [0x3_E000, 0x3_FC00]);
    assert_eq!(starts(Some("atmega8"), 0), [0x1C00, 0x1E00]);
    assert_eq!(starts(None, 0x4001), [0x7000, 0x7E00]);
    for none in ["atmega48", "atmega4809", "attiny85"] {
        assert!(starts(Some(none), 0).is_empty(), "{none}");
    }
    assert!(starts(None, 0x4000).is_empty());
}
