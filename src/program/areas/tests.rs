use super::*;
use crate::program::chips;

/// Returns an image with data at each `(address, size)`.
fn image(parts: &[(u32, usize)]) -> Memory {
    parts.iter().map(|&(first, size)| (Address(first), vec![1; size])).collect()
}

fn program(first: u32, last: u32) -> Program {
    Program { range: span(first, last), ..Program::at(Address(first)) }
}

fn names(areas: &Areas) -> Vec<String> {
    areas.all().iter().map(|area| format!("{} {}", area.range, area.kind)).collect()
}

fn names_without_programs(parts: &[(u32, usize)], cpu: Option<Cpu>) -> Vec<String> {
    names(&Areas::find(&image(parts), cpu, None, &[]))
}

#[test]
fn a_pic_has_its_ids_configuration_and_eeprom_named() {
    assert_eq!(
        names_without_programs(&[(0, 60), (0x4000, 8), (0x400E, 2), (0x4200, 8)], Some(Cpu::Pic14)),
        [
            "00004000-00004007 user IDs",
            "0000400E-0000400F configuration words",
            "00004200-00004207 EEPROM"
        ]
    );
    // An enhanced PIC has code where a classic one has its IDs.
    assert_eq!(
        names_without_programs(&[(0, 0x5000), (0x1_000E, 4)], Some(Cpu::Pic14)),
        ["0001000E-00010011 configuration words"]
    );
    assert_eq!(
        names_without_programs(&[(0, 0x400), (0x5_57F8, 8)], Some(Cpu::Pic24)),
        ["000557F8-000557FF configuration words"]
    );
}

#[test]
fn the_uicr_is_not_named_inside_the_flash_of_an_rp2040() {
    let nordic = names_without_programs(&[(0, 0x100), (0x1000_1014, 8)], Some(Cpu::Thumb));
    assert_eq!(nordic, ["10001014-1000101B UICR"]);
    assert!(names_without_programs(&[(0x1000_0000, 0x1800)], Some(Cpu::Thumb)).is_empty());
}

#[test]
fn psoc_sections_need_no_processor() {
    assert_eq!(
        names_without_programs(&[(0x9030_0000, 2), (0x9050_0000, 12)], None),
        ["90300000-90300001 PSoC checksum", "90500000-9050000B PSoC metadata"]
    );
    assert!(names_without_programs(&[(0x904F_FFF0, 64)], None).is_empty());
}

#[test]
fn an_avr_image_is_described_from_the_inside_out() {
    let memory = image(&[(0, 0x200), (0x7E00, 0x200), (0x82_0000, 3)]);
    let mut application = program(0, 0x1FF);
    application.vector_table = Some(span(0, 0x67));
    let name = "reset vector".to_owned();
    application.vectors = vec![Vector { range: span(0, 3), name, target: Some(Address(0x68)) }];
    let areas = Areas::find(&memory, Some(Cpu::Avr), None, &[application, program(0x7E00, 0x7FFF)]);
    let describe = |address| areas.describe(Address(address), WordSize::BYTE);
    assert_eq!(describe(2).unwrap(), "reset vector, to 00000068");
    assert_eq!(describe(4).unwrap(), "vector table");
    assert_eq!(describe(0x100), None);
    assert_eq!(describe(0x7F00).unwrap(), "bootloader");
    assert_eq!(describe(0x82_0001).unwrap(), "fuses");
}

#[test]
fn the_first_of_two_cortex_m_programs_is_the_bootloader() {
    let memory = image(&[(0x0800_0000, 0x8000)]);
    let programs = [program(0x0800_0000, 0x0800_1FFF), program(0x0800_2000, 0x0800_7FFF)];
    let find = |programs| names(&Areas::find(&memory, Some(Cpu::Thumb), None, programs));
    assert_eq!(find(&programs), ["08000000-08001FFF bootloader"]);
    assert!(find(&programs[..1]).is_empty());
}

#[test]
fn a_chip_gives_the_flash_usage_and_the_data_outside_its_memories() {
    let chip = chips::find("ATmega328P").unwrap();
    let mut memory = image(&[(0, 0x4000), (0x7FF0, 0x20), (0x81_0000, 0x401)]);
    memory.write(Address(0x2000), &[0xFF; 0x2000]);
    assert_eq!(FlashUsage::of(&memory, chip).unwrap().to_string(), "8.0 KiB of 32 KiB flash (25%)");
    assert_eq!(outside_chip(&memory, chip), [span(0x8000, 0x800F), span(0x81_0400, 0x81_0400)]);
    assert_eq!(FlashUsage::of(&memory, chips::find("RP2040").unwrap()), None);
}
