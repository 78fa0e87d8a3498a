//! How well the processor, the code and the text are found, given only the HEX file.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

use super::firmware::{Firmware, number};
use super::linked::{DumpedInstruction, Linked};
use super::{Share, build, measure_each};
use crate::corpus::corpus;
use crate::support::*;

/// A file this small may be only a few instructions, and need not be recognised.
const FEW_INSTRUCTIONS: u32 = 128;

#[test]
#[ignore = "needs the corpus"]
fn every_corpus_file_gets_its_processor_or_none() {
    let labels = std::fs::read_to_string(corpus("processors.tsv")).unwrap();
    let mut wrong = Vec::new();
    for line in labels.lines().skip(1) {
        let (file, label) = line.split_once('\t').unwrap();
        let path = corpus("files").join(file);
        let json = Sandbox::with("").run(&format!("info --json '{}'", path.display())).json();
        for (index, image) in json["images"].as_array().unwrap().iter().enumerate() {
            let regions = image["regions"].as_array().unwrap();
            let size: u32 = regions.iter().map(|region| number(&region["size"])).sum();
            let named = image.get("cpu").expect("info names the processor").as_str();
            // A later image may be data, such as the source that MakeCode appends.
            let needs_name = index == 0 && size > FEW_INSTRUCTIONS;
            if named.unwrap_or("none") != label && (named.is_some() || needs_name) {
                wrong.push(format!("{file}: {named:?}, not {label}"));
            }
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
#[ignore = "needs the compilers"]
fn every_small_program_gets_its_processor() {
    measure_each([build::forms(), build::traps()].concat(), |firmware| {
        wrong_processor(firmware).into_iter().collect()
    });
}

#[test]
#[ignore = "needs the compilers"]
fn code_and_text_are_found_in_linked_programs() {
    measure_each([build::lua(), build::avr_library()].concat(), |firmware| {
        let linked = Linked::of(firmware);
        let real = linked.instructions();
        let mut failures = Vec::from_iter(wrong_processor(firmware));
        failures.extend(measure_code(firmware, &linked, &real));
        failures.extend(measure_text(firmware, &linked, &real));
        failures
    });
}

fn wrong_processor(firmware: &Firmware) -> Option<String> {
    let named = &firmware.list("info a.hex", "images")[0]["cpu"];
    (named != firmware.build.compiler.cpu()).then(|| format!("the processor is named {named}"))
}

fn measure_code(
    firmware: &Firmware,
    linked: &Linked,
    real: &BTreeMap<u32, DumpedInstruction>,
) -> Vec<String> {
    let listed = firmware.list("disasm a.hex", "instructions");
    let listed: BTreeMap<u32, &Value> =
        listed.iter().map(|instruction| (number(&instruction["address"]), instruction)).collect();
    let in_functions: BTreeSet<u32> = linked
        .functions()
        .into_iter()
        .flat_map(|function| real.range(function).map(|(&address, _)| address))
        .collect();
    let found = Share::of(&in_functions, |address| listed.contains_key(address));
    let invented = Share::of(listed.keys(), |address| !real.contains_key(address));
    let mut disagreements = Vec::new();
    for (address, ours) in &listed {
        if let Some(theirs) = real.get(address)
            && !agrees(ours, theirs)
        {
            disagreements.push(format!("{address:X} is {:?}, not {ours}", theirs.text));
        }
    }
    firmware.report(&format!(
        "instructions found {found}, invented {invented}, unlike objdump {}",
        disagreements.len()
    ));
    let mut failures: Vec<String> = disagreements.into_iter().take(5).collect();
    if found.percent() < 97.0 {
        failures.push(format!("only {found} instructions are found"));
    }
    if invented.percent() >= 1.0 {
        failures.push(format!("{invented} instructions are invented"));
    }
    failures
}

/// The Thumb instructions that have two names: how objdump's mnemonic starts, what its operands
/// hold, and how ours starts.
const ALIASES: [(&str, &str, &str); 13] = [
    ("ldmia", " sp!", "pop"),
    ("stmdb", " sp!", "push"),
    ("ldr", "[sp], #4", "pop"),
    ("str", "[sp, #-4]!", "push"),
    ("ldmia", "{", "ldm"),
    ("stmia", "{", "stm"),
    ("add", ", pc, #", "adr"),
    ("sub", ", pc, #", "adr"),
    ("mov", ", lsl #", "lsl"),
    ("mov", ", lsr #", "lsr"),
    ("mov", ", asr #", "asr"),
    ("mov", ", ror #", "ror"),
    ("mov", ", rrx", "rrx"),
];

/// Compares the size, the mnemonic and the target of a branch.
fn agrees(ours: &Value, theirs: &DumpedInstruction) -> bool {
    let mnemonic = |text: &str| {
        let word = text.split(' ').next().unwrap();
        // For RISC-V, binutils 2.40 drops the i of an immediate form, and later versions keep it.
        let immediate_forms = ["addi", "andi", "ori", "xori", "slli", "srli", "srai"];
        let word = if immediate_forms.contains(&word) { &word[..word.len() - 1] } else { word };
        word.trim_end_matches(".n").trim_end_matches(".w").to_owned()
    };
    let (own, other) = (mnemonic(ours["text"].as_str().unwrap()), mnemonic(&theirs.text));
    let is_alias = |&(their_start, operands, our_start): &(&str, &str, &str)| {
        let suffix = other.strip_prefix(their_start).filter(|_| theirs.text.contains(operands));
        suffix.is_some_and(|suffix| own == [our_start, suffix.trim_start_matches('w')].concat())
    };
    number(&ours["size"]) == theirs.size
        && (own == other || ALIASES.iter().any(is_alias))
        && theirs.target.is_none_or(|target| ours["target"] == target)
}

fn measure_text(
    firmware: &Firmware,
    linked: &Linked,
    real: &BTreeMap<u32, DumpedInstruction>,
) -> Vec<String> {
    let likely = firmware.list("strings a.hex --likely", "strings");
    let in_code = Share::of(&likely, |string| {
        let first = number(&string["address"]);
        let last_before_end = real.range(..first + number(&string["size"])).next_back();
        last_before_end.is_some_and(|(address, instruction)| address + instruction.size > first)
    });
    let starts: BTreeSet<u32> = likely.iter().map(|string| number(&string["address"])).collect();
    let mut missed = Vec::new();
    let listed =
        Share::of(linked.literals().iter().filter(|literal| literal.is_text()), |literal| {
            let is_listed = starts.contains(&literal.address);
            if !is_listed {
                missed.push(format!("{:X} {:?}", literal.address, literal.text()));
            }
            is_listed
        });
    firmware.report(&format!("likely strings in code {in_code}, literals listed {listed}"));
    println!("{}: not listed: {missed:?}", firmware.build.name());
    let mut failures = Vec::new();
    if in_code.percent() > 3.0 {
        failures.push(format!("{in_code} likely strings lie in code"));
    }
    if listed.percent() < 98.0 {
        failures.push(format!("only {listed} literals are listed at their address"));
    }
    failures
}
