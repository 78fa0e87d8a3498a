//! Moves of text that the startup code copies to RAM. Each result is run.

use super::build::Compiler::{ArmGcc, AvrGcc, RiscvGcc};
use super::build::{Compiler, STM32_FLASH, builds};
use super::firmware::{Firmware, first_difference};
use crate::support::*;

const CONSTANT: [&str; 7] =
    ["literal", "format", "argument", "table 1", "table 2", "table 3", "last"];

fn firmware(compiler: Compiler, flash: u32, flags: &str) -> Firmware {
    let firmware = Firmware::of(builds("ram_text", &[(compiler, flash, flags)]).remove(0));
    firmware.sandbox.write("b.hex", firmware.sandbox.bytes("a.hex"));
    firmware
}

fn avr(flags: &str) -> Firmware {
    firmware(AvrGcc, 0, flags)
}

/// Makes the text with this marker longer in b.hex.
fn lengthen(firmware: &Firmware, marker: &str) -> Ran {
    let change = format!(r#"--string "[{marker}]" "<{marker} made longer>""#);
    firmware.sandbox.run(&format!("patch b.hex {change} --move-to auto -o b.hex"))
}

/// Checks that b.hex prints what a.hex does, but for the texts with these markers.
#[track_caller]
fn assert_runs(firmware: &Firmware, markers: &[&str]) {
    let mut expected = firmware.simulate("a.hex");
    assert!(expected.contains("That is all"), "{expected}");
    for marker in markers {
        expected = expected.replace(&format!("[{marker}]"), &format!("<{marker} made longer>"));
    }
    let actual = firmware.simulate("b.hex");
    let difference = first_difference(&expected, &actual);
    assert!(actual == expected, "{}: {difference}", firmware.build.name());
}

#[test]
#[ignore = "needs avr-gcc and simavr"]
fn separate_runs_share_one_stub_on_every_size_of_chip() {
    for flags in [
        "-Os",
        "-O2 -DHEAP -mrelax",
        "-Os -DNOINIT_NUMBER",
        "-Os -DHEAP -DNOINIT_ARRAY",
        "-mmcu=atmega88 -Os -DHEAP",
        "-mmcu=atmega2560 -Os -DHEAP -DFAR",
    ] {
        let firmware = avr(flags);
        let mut markers = [&CONSTANT[..], &["variable"]].concat();
        if !flags.contains("FAR") {
            markers.insert(1, "flash");
        }
        let reports: String =
            markers.iter().map(|marker| lengthen(&firmware, marker).exits(0).out).collect();
        assert_eq!(reports.matches("a new stub").count(), 1, "{flags}: {reports}");
        assert_eq!(reports.contains("the start of the heap"), flags.contains("HEAP"), "{flags}");
        assert_runs(&firmware, &markers);
    }
}

#[test]
#[ignore = "needs avr-gcc and simavr"]
fn one_run_moves_many_texts_and_a_later_run_patches_them_again() {
    let firmware = avr("-O2 -DHEAP -mrelax");
    let sandbox = &firmware.sandbox;
    let command = |marker| format!("string \"[{marker}]\" \"({marker} moved)\" --move-to auto\n");
    sandbox.write("script", CONSTANT.map(command).concat());
    // The text has 27 characters and a NUL, and one byte is left out before it.
    sandbox.run("patch a.hex --script script -o b.hex").exits(0).prints("which costs 29 bytes");
    sandbox.run("strings b.hex --likely").exits(0).prints("(literal moved) Starting up");
    // The old copy, which is still in the file, is no second match.
    sandbox.run("patch b.hex --string Starting Stepping --dry-run").exits(0).prints("moved");
    for marker in CONSTANT {
        let change = format!(r#"--string "({marker} moved)" "<{marker} made longer>!""#);
        sandbox.run(&format!("patch b.hex {change} --move-to auto -o b.hex")).exits(0);
        let change = format!(r#"--string "<{marker} made longer>!" "<{marker} made longer>""#);
        sandbox.run(&format!("patch b.hex {change} -o b.hex")).exits(0);
    }
    assert_runs(&firmware, &CONSTANT);
}

#[test]
#[ignore = "needs avr-gcc and simavr"]
fn the_editor_shows_the_stub_and_undoes_it_with_the_text() {
    let firmware = avr("-Os");
    let mut editor = firmware.sandbox.edit("b.hex");
    editor.keys(":string \"[literal]\" \"<literal made longer>\" --move-to auto\r");
    editor.shows("cli; ldi r26").shows("the reset vector").keys("y").shows("has moved");
    editor.keys(CTRL_S).shows("saved");
    assert_runs(&firmware, &["literal"]);
    editor.keys("u").keys(CTRL_S);
    assert_eq!(editor.keys("q").status(), 0);
    assert_eq!(firmware.sandbox.text("b.hex"), firmware.sandbox.text("a.hex"));
}

#[test]
#[ignore = "needs avr-gcc"]
fn a_variable_and_ram_with_another_user_are_doubts() {
    lengthen(&avr("-Os"), "written").exits(1).says("at a fixed address");
    lengthen(&avr("-Os"), "buffer").exits(1).says("may be a buffer");
    for flags in ["-Os -DNOINIT_ARRAY", "-Os -DHEAP -DPAINTS_STACK"] {
        lengthen(&avr(flags), "literal").exits(1).says("after its variables").says("--force");
    }
}

#[test]
#[ignore = "needs avr-gcc"]
fn little_ram_is_a_doubt_and_too_little_is_refused() {
    let firmware = avr("-Os -DBALLAST=1000");
    let patch = |extra: usize| {
        let new = format!("[literal]{}", "x".repeat(extra));
        firmware
            .sandbox
            .run(&format!("patch a.hex --string [literal] {new} --move-to auto --dry-run"))
    };
    let report = patch(1).exits(0).out;
    let left = report.split("leaves ").nth(1).and_then(|rest| rest.split(' ').next());
    let spare = 1 + left.unwrap().parse::<usize>().unwrap();
    patch(spare - 512).exits(0).prints("leaves 512 ");
    patch(spare - 511).exits(1).says("only 511 bytes of RAM would be left").says("--force");
    patch(spare).exits(1).says("cannot move: the new text needs RAM of its own");
}

#[test]
#[ignore = "needs the compilers and QEMU"]
fn constant_text_in_a_32_bit_ram_moves_to_flash() {
    for (compiler, flash, flags) in [
        (ArmGcc, STM32_FLASH, "-mcpu=cortex-m4 -O2 -fdata-sections"),
        (ArmGcc, 0, "-mcpu=cortex-m0 -Os -fdata-sections"),
        (RiscvGcc, 0x8000_0000, "-march=rv32imac -mcmodel=medany -Os -mno-relax -fdata-sections"),
    ] {
        let firmware = firmware(compiler, flash, flags);
        lengthen(&firmware, "written").exits(1).says("writes to");
        lengthen(&firmware, "peripheral").exits(1).says("a peripheral gets its address");
        let change = |marker| format!(r#"--string "[{marker}]" "<{marker} made longer>""#);
        let changes = CONSTANT.map(change).join(" ");
        firmware.sandbox.run(&format!("patch a.hex {changes} --move-to auto -o b.hex")).exits(0);
        assert_runs(&firmware, &CONSTANT);
    }
}
