//! `--chip`, `--symbols`, `@name` and `ihxedit chips`.

use crate::support::{Sandbox, file, project};

const ONE_BYTE: &str = ":0100000042BD\n:00000001FF\n";

#[test]
fn chips_are_listed_and_one_chip_shows_its_memories() {
    let sandbox = Sandbox::with(ONE_BYTE);
    sandbox
        .run("chips atmega32u")
        .exits(0)
        .prints("ATmega32U4  avr      32 KiB flash, 1 KiB EEPROM");
    sandbox.run("chips STM32F103C8T6").exits(0).prints("08000000-0800FFFF     64 KiB  flash");
    let json = sandbox.run("chips nrf52840 --json").exits(0).json();
    assert_eq!(json["chips"][0]["memories"][0]["last"], 0xF_FFFF);
    sandbox.run("chips atmgea328p").exits(1).says("did you mean \"ATmega328P\"?");
}

#[test]
fn all_the_option_bytes_of_an_stm32f4_belong_to_the_chip() {
    let problems = |size: usize| {
        let image = file(&[(0x0800_0000, b"code"), (0x1FFF_C000, &vec![0xAA; size])]);
        Sandbox::with(image).problems("a.hex --chip STM32F407VG").len()
    };
    assert_eq!((problems(16), problems(17)), (0, 1));
}

#[test]
fn a_chip_that_is_unknown_or_unclear_is_a_wrong_call() {
    let sandbox = Sandbox::with(ONE_BYTE);
    sandbox.write("one.hex", ONE_BYTE);
    sandbox.run("dump one.hex --chip atmega328p-pu").exits(0);
    sandbox.run("dump one.hex --chip stm23f103c8").exits(2).says("did you mean \"STM32F103C8\"?");
    sandbox.run("dump one.hex --chip stm32f103c").exits(2).says("STM32F103C4, STM32F103C6");
}

#[test]
fn bash_completes_the_names_of_chips() {
    let sandbox = Sandbox::with(ONE_BYTE);
    let script = "source <(ihxedit completions bash); COMP_WORDS=(ihxedit info --chip RP20); \
                  COMP_CWORD=3; _ihxedit ihxedit RP20 --chip; echo \"<${COMPREPLY[*]}>\"";
    sandbox.write("complete.bash", script);
    sandbox.shell("bash complete.bash").exits(0).prints("<RP2040>");
}

#[test]
fn a_symbol_needs_an_elf_file() {
    let sandbox = Sandbox::with(ONE_BYTE);
    sandbox.write("one.hex", ONE_BYTE);
    sandbox.run("dump one.hex --range @main").exits(2).says("@main needs symbols");
    sandbox.run("dump one.hex --symbols one.hex").exits(2).says("one.hex: not an ELF file");
    sandbox.run("dump one.hex --symbols absent.elf").exits(2).says("absent.elf: no such file");
}

/// Builds a.elf and a.hex with the compiler and the objcopy that have this prefix.
fn build(prefix: &str, flags: &str) -> Sandbox {
    let sandbox = Sandbox::with(ONE_BYTE);
    let source = project("tests/firmware/symbols.c");
    let compile = format!("{prefix}gcc -Os {flags} '{}' -o a.elf", source.display());
    sandbox.shell(&format!("{compile} && {prefix}objcopy -O ihex a.elf a.hex")).exits(0);
    sandbox
}

#[test]
#[ignore = "needs gcc-avr"]
fn avr_symbols_resolve_to_where_the_image_stores_them() {
    let sandbox = build("avr-", "-mmcu=atmega328p");
    sandbox.run("dump a.elf --range @calibration").exits(0).prints("00810000  CA 11");
    sandbox.run("convert a.elf --range @limits+1+2 -o part.bin").exits(0);
    assert_eq!(sandbox.bytes("part.bin"), [2, 3]);
    sandbox.run("dump a.elf --range @buffer").exits(2).says("without an initial value");

    // The patched image is the one that the compiler makes for the new value.
    sandbox.run("patch a.hex --symbols a.elf -e 'put @serial_number u32 1042' -o b.hex").exits(0);
    let source = std::fs::read_to_string(project("tests/firmware/symbols.c")).unwrap();
    sandbox.write("b.c", source.replace("0x11223344", "1042"));
    sandbox.shell("avr-gcc -Os -mmcu=atmega328p b.c -o b.elf").exits(0);
    sandbox.run("diff b.hex b.elf").exits(0);
    sandbox.run("dump b.hex --symbols a.elf").exits(0).says("differs from the ELF file in 4 of");
}

#[test]
#[ignore = "needs gcc-arm-none-eabi"]
fn a_thumb_function_starts_at_an_even_address() {
    let sandbox = build("arm-none-eabi-", "-mcpu=cortex-m0 -nostdlib -emain -Ttext=0x8000");
    sandbox.run("patch a.elf -e 'bytes @main 0000' -o b.hex").exits(0);
    sandbox.run("dump b.hex --range 8000+2").exits(0).prints("00008000  00 00");
    sandbox.shell("arm-none-eabi-strip a.elf").exits(0);
    sandbox.run("dump a.hex --symbols a.elf").exits(2).says("has no symbols");
}
