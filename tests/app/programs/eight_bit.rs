//! String patches on AVR and 8051, where an address in the image is also an address in RAM.

use super::build::Compiler::{AvrGcc, Sdcc};
use super::build::builds;
use super::firmware::Firmware;
use super::forms::measure;
use super::measure_each;
use crate::support::*;

#[test]
#[ignore = "needs avr-gcc, simavr and arduino-core-avr"]
fn the_strings_of_an_arduino_sketch_lengthen() {
    let ways = [(AvrGcc, 0, "-Os -flto"), (AvrGcc, 0, "-mmcu=atmega2560 -Os -flto -mrelax")];
    measure_each(builds("arduino", &ways), |firmware| measure(firmware, 75.0));
}

#[test]
#[ignore = "needs avr-gcc, sdcc and their simulators"]
fn strings_lengthen_with_other_chips_and_compiler_options() {
    let ways = [
        (AvrGcc, 0, "-mmcu=atmega88 -Os -mcall-prologues"),
        (AvrGcc, 0, "-O0"),
        (Sdcc, 0, "--model-large --stack-auto"),
    ];
    measure_each(builds("forms", &ways), |firmware| measure(firmware, 75.0));
}

#[test]
#[ignore = "needs avr-gcc, sdcc and their simulators"]
fn no_accepted_patch_confuses_the_address_spaces() {
    let avr = [(AvrGcc, 0, "-O2"), (AvrGcc, 0, "-mmcu=atmega2560 -Os")];
    let i8051 = [(Sdcc, 0, "--model-small"), (Sdcc, 0, "--model-large")];
    let all = [builds("avr_traps", &avr), builds("i8051_traps", &i8051)].concat();
    // Many of these strings cannot move. The floor only shows that not every patch is refused.
    measure_each(all, |firmware| measure(firmware, 25.0));
}

#[test]
#[ignore = "needs sdcc and ucsim"]
fn the_strings_of_a_program_in_keils_style_lengthen() {
    let sandbox = Sandbox::with("");
    sandbox.write("a.asm", std::fs::read(project("tests/firmware/keil_style.asm")).unwrap());
    sandbox.shell("sdas8051 -o a.rel a.asm && sdld -i a.ihx a.rel && mv a.ihx a.hex").exits(0);
    let build = builds("keil_style", &[(Sdcc, 0, "")]).remove(0);
    let firmware = Firmware { build, directory: sandbox.path(""), sandbox };
    assert_eq!(measure(&firmware, 100.0), Vec::<String>::new());
}

#[test]
fn a_move_redirects_the_address_in_flash_and_not_the_same_address_in_ram() {
    #[rustfmt::skip]
    let words: [u16; 14] = [
        // ldi r24,0x40; ldi r25,0; rcall 0x10
        0xE480, 0xE090, 0xD005,
        // ldi r26,0x40; ldi r27,0; st X,r1; rjmp to itself
        0xE4A0, 0xE0B0, 0x921C, 0xCFFF, 0xFFFF,
        // 10: movw r30,r24; lpm r24,Z+; out 0x0C,r24; and r24,r24; brne back to lpm; ret
        0x01FC, 0x9185, 0xB98C, 0x2388, 0xF7E1, 0x9508,
    ];
    let code: Vec<u8> = words.iter().flat_map(|word| word.to_le_bytes()).collect();
    let sandbox = Sandbox::with(file(&[(0, &code), (0x40, b"Door open\0")]));
    sandbox.patched("--cpu avr --string open 'is wide open' --move-to 120");
    let listing = sandbox.run("disasm b.hex --cpu avr").exits(0);
    listing.prints("ldi r24, 0x20").prints("ldi r25, 0x01").prints("ldi r26, 0x40");
    assert_eq!(bytes_at(&sandbox.memory("b.hex"), 0x120, 18), b"Door is wide open\0");
}
