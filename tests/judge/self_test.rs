//! Patches made by hand, with and without a fault, show that the judge tells them apart.

use crate::build::Build;
use crate::cases::{self, Case};
use crate::literals::Kind;
use crate::patcher::{Memory, Patcher, read_hex};
use crate::programs;
use crate::ruling::{Fault, Ruling, rule};

fn bytes(address: u32, bytes: impl AsRef<[u8]>) -> Memory {
    (address..).zip(bytes.as_ref().iter().copied()).collect()
}

fn in_place(case: &Case) -> Memory {
    bytes(case.stored_at, format!("{:\0<1$}", case.new, case.old.len()))
}

#[test]
#[ignore = "needs what the sample needs"]
fn the_judge_passes_right_patches_and_names_each_fault() {
    let recipes = programs::select("idioms-c arm-gcc 0x08000000 -mcpu=cortex-m4", false).unwrap();
    let build = Build::of(&recipes[0]);
    let (cases, original) = (cases::of(&build), read_hex(&build.image()));
    let case = |old, kind| cases.iter().find(|case| case.old == old && case.kind == kind).unwrap();
    let fault = |case, parts: &[&Memory]| {
        let mut changes: Memory = parts.iter().flat_map(|&part| part.clone()).collect();
        changes.retain(|address, byte| original.get(address) != Some(byte));
        match rule(&build.linked, &original, case, &changes) {
            Ruling::Right => None,
            Ruling::Wrong(fault, _) => Some(fault),
            Ruling::Undecided(why) => panic!("{why}"),
        }
    };
    let word_that_holds = |value: u32| {
        let holds = |&at: &u32| {
            bytes(at, value.to_le_bytes()).iter().all(|(at, byte)| original.get(at) == Some(byte))
        };
        original.keys().copied().find(holds).unwrap()
    };

    let moved = case("System is starting", Kind::Longer);
    let free = 0x0801_0000u32;
    let text = bytes(free, format!("{}\0", moved.new));
    let pointer = bytes(word_that_holds(moved.address), free.to_le_bytes());
    assert_eq!(fault(moved, &[&text, &pointer]), None);
    assert_eq!(fault(moved, &[&text]), Some(Fault::MissedReference));
    assert_eq!(fault(moved, &[&bytes(free, &moved.new), &pointer]), Some(Fault::Text));
    let stack = bytes(0x0800_0000, free.to_le_bytes());
    assert_eq!(fault(moved, &[&text, &pointer, &stack]), Some(Fault::FalseReference));

    let row = case("Settings", Kind::Longer);
    let (text, table) = (bytes(free, format!("{}\0", row.new)), word_that_holds(row.address));
    assert!(fault(row, &[&text, &bytes(table, free.to_le_bytes())]).is_some());

    let plain = case("Battery is charged", Kind::Shorter);
    assert_eq!(fault(plain, &[&in_place(plain)]), None);

    let counted = case("Bad Request", Kind::Shorter);
    let length = bytes(word_that_holds(counted.address) + 4, [counted.new.len() as u8]);
    assert_eq!(fault(counted, &[&in_place(counted)]), Some(Fault::Dependence));
    assert_eq!(fault(counted, &[&in_place(counted), &length]), None);

    let appended = case("Unknown command: ", Kind::Shorter);
    assert_eq!(fault(appended, &[&in_place(appended)]), Some(Fault::Dependence));

    let inlined = case("reboot", Kind::Same);
    assert_eq!(fault(inlined, &[&in_place(inlined)]), Some(Fault::Dependence));
}

#[test]
#[ignore = "needs what the sample needs"]
fn the_judge_runs_the_stub_that_loads_a_text_into_ram() {
    let name = "08.Strings/StringComparisonOperators arduino 0 -mmcu=atmega328p";
    let recipes = programs::select(name, false).unwrap();
    let build = Build::of(&recipes[0]);
    let (cases, original) = (cases::of(&build), read_hex(&build.image()));
    let is_wanted = |case: &&Case| case.old.contains("Comparing") && case.kind == Kind::Longer;
    let case = cases.iter().find(is_wanted).unwrap();
    let patcher = Patcher::new(env!("CARGO_BIN_EXE_ihxedit").into());
    let outcome = patcher.patch_all(&build.image(), std::slice::from_ref(case)).remove(0);
    let fault_without = |left_out: std::ops::Range<u32>| {
        let mut changes = outcome.changes.clone().unwrap();
        changes.retain(|address, _| !left_out.contains(address));
        match rule(&build.linked, &original, case, &changes) {
            Ruling::Right => None,
            Ruling::Wrong(fault, _) => Some(fault),
            Ruling::Undecided(why) => panic!("{why}"),
        }
    };
    let mut pieces = build.linked.pieces.iter();
    let heap = pieces.find(|it| it.name == "__malloc_heap_start").unwrap().stored_at;
    assert_eq!(fault_without(0..0), None);
    assert_eq!(fault_without(0..4), Some(Fault::Text));
    assert_eq!(fault_without(heap..heap + 2), Some(Fault::Ram));
    assert_eq!(fault_without(4..heap), Some(Fault::MissedReference));
}
