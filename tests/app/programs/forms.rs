//! Every string of a test program is made shorter and longer, and the result is run.

use std::collections::BTreeSet;

use regex::Regex;

use super::build;
use super::firmware::{Firmware, first_difference};
use super::{Share, measure_each};

#[test]
#[ignore = "needs the compilers and simulators"]
fn every_form_of_reference_is_patched_rightly_and_most_strings_lengthen() {
    measure_each(build::forms(), |firmware| measure(firmware, 75.0));
}

#[test]
#[ignore = "needs the compilers and simulators"]
fn no_accepted_patch_falls_into_a_trap() {
    // Most of these strings cannot move. The floor only shows that not every patch is refused.
    measure_each(build::traps(), |firmware| measure(firmware, 10.0));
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

    fn same_length(marker: &str) -> Patch {
        let new = format!("<{}>", marker.trim_matches(['[', ']']).to_uppercase());
        Patch { old: marker.into(), new, options: "" }
    }

    fn grown(marker: &str) -> Patch {
        let new = format!("<{}+>", marker.trim_matches(['[', ']']));
        Patch { old: marker.into(), new, options: "--grow" }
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

/// Returns the patches that were wrong, and whether less than `least_percent` of the strings in flash
/// lengthen.
pub fn measure(firmware: &Firmware, least_percent: f64) -> Vec<String> {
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
    if failures.is_empty() {
        failures.extend(patch_in_turn(firmware, &original, &lengthened, Patch::longer));
    }
    failures.extend(patch_in_turn(firmware, &original, &markers, Patch::same_length));
    failures.extend(patch_in_turn(firmware, &original, &markers, Patch::grown));

    let shorter = Share::of(&markers, |marker| shortened.contains(marker));
    let in_flash = markers.iter().filter(|marker| !marker.starts_with("[RAM"));
    let longer = Share::of(in_flash, |marker| lengthened.contains(marker));
    let wrong = failures.len();
    firmware.report(&format!("shorter {shorter}, longer {longer}, wrong {wrong}"));
    println!("{}: not shorter: {:?}", firmware.build.name(), &markers - &shortened);
    println!("{}: not longer: {:?}", firmware.build.name(), &markers - &lengthened);
    if longer.percent() < least_percent {
        failures.push(format!("only {longer} strings in flash lengthen"));
    }
    failures
}

/// Patches each result again, so that every patch is made in an image that earlier ones changed.
/// Only the last result is run.
fn patch_in_turn(
    firmware: &Firmware,
    original: &str,
    markers: &BTreeSet<&str>,
    make: fn(&str) -> Patch,
) -> Option<String> {
    firmware.sandbox.write("b.hex", firmware.sandbox.bytes("a.hex"));
    let mut expected = original.to_owned();
    for marker in markers {
        let patch = make(marker);
        if patch.apply(firmware, "b.hex", "b.hex") {
            expected = expected.replace(marker, &patch.new);
        }
    }
    let actual = firmware.simulate("b.hex");
    (actual != expected).then(|| {
        format!("WRONG: one patch after another: {}", first_difference(&expected, &actual))
    })
}
