//! How well the code and the text of an 8051 program are found, judged by sdcc's listings.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;

use regex::Regex;

use super::build::Compiler::Sdcc;
use super::build::{builds, entries};
use super::firmware::{Firmware, number};
use super::{Share, measure_each};

#[test]
#[ignore = "needs sdcc"]
fn code_and_text_are_found_in_8051_programs() {
    let library = [(Sdcc, 0, "--model-large"), (Sdcc, 0, "--model-large --stack-auto")];
    let forms = [(Sdcc, 0, "--model-small"), (Sdcc, 0, "--model-large")];
    let all = [builds("i8051_library", &library), builds("forms", &forms)].concat();
    measure_each(all, |firmware| {
        let listing = Listing::of(firmware);
        [measure_code(firmware, &listing), measure_text(firmware, &listing)].concat()
    });
}

struct ListedInstruction {
    size: u32,
    mnemonic: String,
    /// Where a branch or a call goes, if its label is in the same listing.
    target: Option<u32>,
}

/// The contents of the linker's listings. The precompiled library has none.
#[derive(Default)]
struct Listing {
    instructions: BTreeMap<u32, ListedInstruction>,
    /// The address of every byte that is listed, as code or as data.
    covered: BTreeSet<u32>,
    /// The addresses of the literals of four or more characters.
    literals: Vec<u32>,
}

impl Listing {
    fn of(firmware: &Firmware) -> Listing {
        let mut listing = Listing::default();
        for path in entries(&firmware.directory) {
            if path.extension().is_some_and(|extension| extension == "rst") {
                listing.add(&fs::read_to_string(path).unwrap());
            }
        }
        listing
    }

    fn add(&mut self, text: &str) {
        let pattern = Regex::new(
            r"^ {6}(?<address>[0-9A-F]{6})(?<bytes>(?: [0-9A-F]{2})*) *(?<cycles>\[\d+\])? +\d+ \s*(?<source>.*)$",
        );
        let pattern = pattern.unwrap();
        // A label that ends in $ is valid from one named label to the next.
        let mut scope = "";
        let mut labels = BTreeMap::new();
        let mut branches = Vec::new();
        let mut follows_literal_label = false;
        for line in text.lines().filter_map(|line| pattern.captures(line)) {
            let address = u32::from_str_radix(&line["address"], 16).unwrap();
            let source = line.name("source").unwrap().as_str();
            let mut size = line["bytes"].len() as u32 / 3;
            if let Some(label) = source.strip_suffix(':') {
                if !label.ends_with('$') {
                    scope = label;
                }
                labels.insert((scope, label), address);
            } else if let Some(quoted) = source.strip_prefix(".ascii ") {
                size = quoted.len() as u32 - 2;
                if follows_literal_label && size >= 4 {
                    self.literals.push(address);
                }
            } else if line.name("cycles").is_some() {
                let mnemonic = source.split_whitespace().next().unwrap().to_owned();
                let instruction = ListedInstruction { size, mnemonic, target: None };
                self.instructions.insert(address, instruction);
                let last_operand = source.rsplit(['\t', ' ', ',']).next().unwrap();
                if last_operand.ends_with('$') && !last_operand.starts_with('#') {
                    branches.push((address, (scope, last_operand)));
                }
            }
            follows_literal_label = source.starts_with("___str_");
            self.covered.extend(address..address + size);
        }
        for (address, label) in branches {
            self.instructions.get_mut(&address).unwrap().target = Some(labels[&label]);
        }
    }
}

fn measure_code(firmware: &Firmware, listing: &Listing) -> Vec<String> {
    let real = &listing.instructions;
    let listed = firmware.list("disasm a.hex", "instructions");
    let listed: BTreeMap<u32, _> = listed.iter().map(|it| (number(&it["address"]), it)).collect();
    let found = Share::of(real.keys(), |address| listed.contains_key(address));
    let judged = listed.keys().filter(|address| listing.covered.contains(address));
    let invented = Share::of(judged, |address| !real.contains_key(address));
    let mut failures = Vec::new();
    for (address, ours) in &listed {
        let Some(theirs) = real.get(address) else { continue };
        let mnemonic = ours["text"].as_str().unwrap().split(' ').next().unwrap();
        let agrees = number(&ours["size"]) == theirs.size
            && mnemonic == theirs.mnemonic
            && theirs.target.is_none_or(|target| ours["target"] == target);
        if !agrees {
            failures.push(format!("{address:X} is {}, not {ours}", theirs.mnemonic));
        }
    }
    firmware.report(&format!(
        "instructions found {found}, invented {invented}, unlike the listing {}",
        failures.len()
    ));
    failures.truncate(5);
    if found.percent() < 97.0 {
        failures.push(format!("only {found} instructions are found"));
    }
    if invented.percent() >= 1.0 {
        failures.push(format!("{invented} instructions are invented"));
    }
    failures
}

fn measure_text(firmware: &Firmware, listing: &Listing) -> Vec<String> {
    let likely = firmware.list("strings a.hex --likely", "strings");
    let in_code = Share::of(&likely, |string| {
        let first = number(&string["address"]);
        let last = listing.instructions.range(..first + number(&string["size"])).next_back();
        last.is_some_and(|(address, instruction)| address + instruction.size > first)
    });
    let starts: BTreeSet<u32> = likely.iter().map(|string| number(&string["address"])).collect();
    let listed = Share::of(&listing.literals, |address| starts.contains(address));
    firmware.report(&format!("likely strings in code {in_code}, literals listed {listed}"));
    let mut failures = Vec::new();
    if in_code.percent() > 3.0 {
        failures.push(format!("{in_code} likely strings lie in code"));
    }
    if listed.percent() < 98.0 {
        failures.push(format!("only {listed} literals are listed at their address"));
    }
    failures
}
