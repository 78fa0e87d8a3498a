//! Every string of tests/firmware/forms is made shorter and longer, and the result is run.

use std::collections::BTreeSet;

use regex::Regex;

use super::build::{self, Board};
use super::firmware::{Firmware, first_difference};
use super::{Share, measure_each};

#[test]
#[ignore = "needs arm-none-eabi-gcc, clang, picolibc and qemu-system-arm"]
fn no_accepted_patch_breaks_a_cortex_m_program() {
    patch_every_string(|board| matches!(board, Board::CortexM { .. }));
}

#[test]
#[ignore = "needs riscv64-unknown-elf-gcc, picolibc and qemu-system-riscv32"]
fn no_accepted_patch_breaks_a_riscv_program() {
    patch_every_string(|board| matches!(board, Board::Riscv { .. }));
}

#[test]
#[ignore = "needs avr-gcc and simavr"]
fn no_accepted_patch_breaks_an_avr_program() {
    patch_every_string(|board| board == Board::Avr);
}

#[test]
#[ignore = "needs sdcc and ucsim"]
fn no_accepted_patch_breaks_an_8051_program() {
    patch_every_string(|board| board == Board::I8051);
}

/// A change to the marker in square brackets that each string holds.
struct Patch {
    old: String,
    new: String,
    options: &'static str,
}

impl Patch {
    fn shorter(marker: &str) -> Patch {
        Patch { old: marker.into(), new: "<>".into(), options: "" }
    }

    fn longer(marker: &str) -> Patch {
        let new = format!("<{} made a good deal longer>", marker.trim_matches(['[', ']']));
        Patch { old: marker.into(), new, options: "--move-to auto" }
    }

    /// Returns whether ihxedit accepted the patch. Any failure must be a refusal.
    fn apply(&self, firmware: &Firmware, from: &str, to: &str) -> bool {
        let Patch { old, new, options } = self;
        // Where the linker did not merge a tail, its marker is stored twice.
        let ran = firmware
            .sandbox
            .run(&format!(r#"patch {from} --string "{old}" "{new}" --all {options} -o {to}"#));
        assert!(ran.status < 2, "{}: {ran:#?}", firmware.build.name());
        ran.status == 0
    }
}

fn patch_every_string(is_wanted: impl Fn(Board) -> bool) {
    let builds = build::forms().into_iter().filter(|build| is_wanted(build.board));
    measure_each(builds.collect(), measure);
}

fn measure(firmware: &Firmware) -> Vec<String> {
    let original = firmware.simulate("a.hex");
    assert!(original.contains("That is all"), "{}: {original}", firmware.build.name());
    let marker = Regex::new(r"\[[A-Za-z][\w ']+\]").unwrap();
    let markers: BTreeSet<&str> = marker.find_iter(&original).map(|found| found.as_str()).collect();

    let mut failures = Vec::new();
    let mut accepted = |make: fn(&str) -> Patch| {
        let mut accepted = BTreeSet::new();
        for &marker in &markers {
            let patch = make(marker);
            if patch.apply(firmware, "a.hex", "b.hex") {
                accepted.insert(marker);
                let expected = original.replace(marker, &patch.new);
                let actual = firmware.simulate("b.hex");
                if actual != expected {
                    let difference = first_difference(&expected, &actual);
                    failures.push(format!("WRONG: {marker} to {}: {difference}", patch.new));
                }
            }
        }
        accepted
    };
    let shortened = accepted(Patch::shorter);
    let lengthened = accepted(Patch::longer);
    let wrong = failures.len();
    if failures.is_empty() {
        failures.extend(lengthen_in_turn(firmware, &original, &lengthened));
    }

    let shorter = Share::of(&markers, |marker| shortened.contains(marker));
    let in_flash = markers.iter().filter(|marker| !marker.starts_with("[RAM"));
    let longer = Share::of(in_flash, |marker| lengthened.contains(marker));
    println!("{}: shorter {shorter}, longer {longer}, wrong {wrong}", firmware.build.name());
    println!("    not shorter: {:?}", &markers - &shortened);
    println!("    not longer: {:?}", &markers - &lengthened);
    if longer.percent() < 75.0 {
        failures.push(format!("only {longer} strings in flash lengthen"));
    }
    failures
}

/// Patches each result again, so that every move is made in an image that earlier moves changed.
fn lengthen_in_turn(
    firmware: &Firmware,
    original: &str,
    markers: &BTreeSet<&str>,
) -> Option<String> {
    firmware.sandbox.write("b.hex", firmware.sandbox.bytes("a.hex"));
    let mut expected = original.to_owned();
    for marker in markers {
        let patch = Patch::longer(marker);
        if patch.apply(firmware, "b.hex", "b.hex") {
            expected = expected.replace(marker, &patch.new);
        }
    }
    let actual = firmware.simulate("b.hex");
    (actual != expected)
        .then(|| format!("WRONG: one move after another: {}", first_difference(&expected, &actual)))
}
