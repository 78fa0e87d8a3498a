//! The literals of the Lua interpreter are moved and their old bytes spoiled. Code that still reads
//! an old place, or a number that was taken for an address, then changes what Lua does.

use std::collections::BTreeSet;

use super::firmware::{Firmware, first_difference, number};
use super::linked::{Linked, Literal};
use super::{Share, build, measure_each};

#[test]
#[ignore = "needs the compilers, picolibc and QEMU"]
fn lua_behaves_as_before_when_its_literals_have_moved() {
    measure_each(build::lua(), measure);
}

fn measure(firmware: &Firmware) -> Vec<String> {
    let name = firmware.build.name();
    let original = firmware.simulate("a.hex");
    assert!(original.ends_with("The script ran to its end\n"), "{name}: {original}");
    let literals = Linked::of(firmware).literals();
    let literals: Vec<&Literal> = literals.iter().filter(|literal| literal.is_text()).collect();
    let can_move: BTreeSet<u32> = firmware
        .list("strings a.hex", "strings")
        .iter()
        .filter(|string| string["can_move"] == true)
        .map(|string| number(&string["address"]))
        .collect();
    let (moved, left): (Vec<&Literal>, Vec<&Literal>) =
        literals.iter().partition(|literal| can_move.contains(&literal.address));

    let share = Share { part: moved.len(), whole: literals.len() };
    let printed = Share::of(&literals, |literal| is_printed(literal, &original));
    firmware.report(&format!("literals moved {share}; the script prints {printed}"));
    println!(
        "{name}: not moved: {:?}",
        left.iter().map(|literal| literal.text()).collect::<Vec<_>>()
    );
    let mut failures = Vec::new();
    if share.percent() < 80.0 {
        failures.push(format!("only {share} literals can move"));
    }
    if let Err(failure) = move_and_run(firmware, &moved, &original) {
        failures.push(narrow_down(firmware, &moved, &original, failure));
    }
    failures
}

/// Tells whether the longest part of a literal between its conversions occurs in the output.
fn is_printed(literal: &Literal, output: &str) -> bool {
    let text = literal.text();
    let parts = text.split('%').map(|part| part.get(1..).unwrap_or_default());
    output.contains(parts.max_by_key(|part| part.len()).unwrap())
}

/// Moves the literals in one run of ihxedit, and compares the output. The first run puts them in
/// each other's old bytes. The second puts them after the data, and spoils the old bytes.
fn move_and_run(firmware: &Firmware, literals: &[&Literal], original: &str) -> Result<(), String> {
    let mut script = String::from("# ihxedit patch script, version 1\n");
    for literal in literals {
        let text: String = literal.bytes.iter().map(|byte| format!("\\x{byte:02X}")).collect();
        script +=
            &format!("string \"{text}\" \"{text}\" --at {:X} --move-to auto\n", literal.address);
    }
    patch_and_run(firmware, &script, original)?;
    for literal in literals {
        // A tail is another literal, whose users rightly stay with the old bytes.
        let length = literal.tails.first().copied().unwrap_or(literal.bytes.len());
        script += &format!("bytes {:X} {}\n", literal.address, "23".repeat(length));
    }
    patch_and_run(firmware, &script, original)
}

fn patch_and_run(firmware: &Firmware, script: &str, original: &str) -> Result<(), String> {
    firmware.sandbox.write("moves.patch", script);
    let ran = firmware.sandbox.run("patch a.hex --script moves.patch -o b.hex");
    if ran.status != 0 {
        return Err(format!("can_move was true, but the move was refused: {}", ran.err));
    }
    let actual = firmware.simulate("b.hex");
    if actual != original {
        return Err(format!("WRONG: {}", first_difference(original, &actual)));
    }
    Ok(())
}

/// Halves a list of moves that fails, to name the literal that is to blame.
fn narrow_down(
    firmware: &Firmware,
    literals: &[&Literal],
    original: &str,
    failure: String,
) -> String {
    if let [literal] = literals {
        return format!("moving {:X} {:?}: {failure}", literal.address, literal.text());
    }
    for half in literals.chunks(literals.len().div_ceil(2).max(1)) {
        if let Err(failure) = move_and_run(firmware, half, original) {
            return narrow_down(firmware, half, original, failure);
        }
    }
    format!("moving {} literals together: {failure}", literals.len())
}
