//! A Leonardo keeps its USB names as plain text, and their lengths in instructions.

use super::build::Compiler::AvrGcc;
use super::build::builds;
use super::firmware::Firmware;
use crate::support::*;

/// Returns the string descriptor of a name, as the test program prints it.
fn descriptor(name: &str) -> String {
    let characters: String = name.bytes().map(|byte| format!("{byte:02X}00")).collect();
    format!("{:02X}03{characters}", 2 + 2 * name.len())
}

#[test]
#[ignore = "needs avr-gcc, simavr and arduino-core-avr"]
fn the_usb_name_takes_any_length_that_a_descriptor_holds() {
    let sandbox = Sandbox::with("");
    sandbox.write("a.cpp", std::fs::read(project("tests/firmware/leonardo.cpp")).unwrap());
    let compile = r#"avr=/usr/share/arduino/hardware/arduino/avr; core=$avr/cores/arduino
        avr-gcc -w -mmcu=atmega32u4 -Os -flto -std=gnu++11 -fno-exceptions -DF_CPU=16000000L \
            -fno-threadsafe-statics -ffunction-sections -fdata-sections -Wl,--gc-sections \
            -DUSB_VID=0x2341 -DUSB_PID=0x8036 '-DUSB_PRODUCT="Arduino Leonardo"' \
            -I$core -I$avr/variants/leonardo a.cpp $core/CDC.cpp $core/PluggableUSB.cpp \
            $core/Print.cpp $core/abi.cpp $core/wiring.c $core/hooks.c -o a.elf &&
        avr-objcopy -O ihex a.elf a.hex"#;
    sandbox.shell(compile).exits(0);
    let build = builds("leonardo", &[(AvrGcc, 0, "-mmcu=atmega32u4")]).remove(0);
    let firmware = Firmware { build, directory: sandbox.path(""), sandbox };
    let rename = |name: &str| {
        let changes = format!(
            r#"--string "Arduino Leonardo" "{name}" --string "Arduino LLC" "The makers of it""#
        );
        firmware.sandbox.run(&format!("patch a.hex {changes} --fit -o b.hex"))
    };
    for name in ["Pad", "Left half of a split keyboard", &"x".repeat(126)] {
        rename(name).exits(0).prints("the string's length");
        // simavr colours what it prints, and breaks long lines.
        let printed = firmware.simulate("b.hex").replace("\x1b[32m", "").replace("\x1b[0m", "");
        assert_eq!(
            printed.replace(['\n', '.'], ""),
            descriptor("The makers of it") + &descriptor(name)
        );
    }
    rename(&"x".repeat(127)).exits(1).says("126 characters at most");
}
