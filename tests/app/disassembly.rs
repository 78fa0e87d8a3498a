//! `disasm`, `refs` and `nop`, on the thermostat demo.

use serde_json::Value;

use crate::support::*;

fn thermostat() -> Sandbox {
    let sandbox = Sandbox::with(std::fs::read(project("assets/thermostat.hex")).unwrap());
    sandbox.write("a.elf", std::fs::read(project("assets/thermostat.elf")).unwrap());
    sandbox
}

fn list(sandbox: &Sandbox, command: &str, field: &str) -> Vec<Value> {
    sandbox.run(&format!("{command} --json")).exits(0).json()[field].as_array().unwrap().clone()
}

fn instructions(sandbox: &Sandbox, arguments: &str) -> Vec<Value> {
    list(sandbox, &format!("disasm {arguments}"), "instructions")
}

#[test]
fn the_listing_has_labels_strings_and_data() {
    let sandbox = thermostat();
    sandbox
        .run("disasm a.hex")
        .exits(0)
        .prints(" (reset vector):\n")
        .prints(r#" "Too cold!\r\n""#)
        .prints(".word 0x20004000")
        .prints("; initial value at ")
        .prints(r#".asciz "Welcome to Thermostat 2.1\r\n""#)
        .prints(r#".ascii "Keys: 1 warmer, 2 cooler, 3 mode, 4 filt""#)
        .prints("gap of");
    for file in ["a.elf", "a.hex --symbols a.elf"] {
        let ran = sandbox.run(&format!("disasm {file} --range @show_status")).exits(0);
        assert!(ran.out.starts_with("show_status:\n"), "{}", ran.out);
        ran.prints("; print_number\n").prints(r#"; "Living room""#);
    }
}

#[test]
fn the_json_has_code_only_and_a_target_for_branches_only() {
    let listed = instructions(&thermostat(), "a.hex");
    assert!(listed.len() > 200);
    for instruction in &listed {
        let text = instruction["text"].as_str().unwrap();
        assert!(!text.starts_with('.'), "{instruction}");
        match instruction["target"].as_u64() {
            Some(target) => assert!(text.ends_with(&format!(" {target:#x}")), "{instruction}"),
            None => assert!(!text.starts_with("bl "), "{instruction}"),
        }
    }
}

#[test]
fn code_that_is_not_traced_is_decoded_on_request() {
    let sandbox = Sandbox::with(file(&[(0, b"plain text, and no program")]));
    sandbox.run("disasm a.hex").exits(1).says("name it with --cpu");
    sandbox.run("disasm a.hex --cpu pic24").exits(1).says("not decoded");
    sandbox.run("disasm a.hex --cpu thumb --range 100+4").exits(0).says("no data at");
    let listed = instructions(&sandbox, "a.hex --cpu thumb --all --range 0+2");
    assert_eq!(listed.len(), 1);
    assert_eq!(listed[0]["text"], "ldr r0, [r6, #68]");
}

#[test]
fn refs_lists_the_calls_of_a_function_and_the_loads_of_a_string() {
    let sandbox = thermostat();
    let calls = list(&sandbox, "refs a.elf @halt", "references");
    let callers: Vec<_> = calls
        .iter()
        .filter(|found| found["kind"] == "call")
        .map(|found| found["symbol"].as_str().unwrap().split('+').next().unwrap())
        .collect();
    assert_eq!(callers, ["hard_fault", "unexpected", "reset"]);
    sandbox.run("refs a.elf @reset").exits(0).prints("00000004  vector");

    let strings = list(&sandbox, "strings a.hex", "strings");
    let string = strings.iter().find(|string| string["text"] == "Too cold!\r\n").unwrap();
    let text = string["address"].as_u64().unwrap();
    for subject in [format!("{text:X}"), format!("{:X}", text + 3), format!("{text:X}+4")] {
        let found = list(&sandbox, &format!("refs a.hex {subject}"), "references");
        assert_eq!(found.len(), 1, "{found:?}");
        assert_eq!(found[0]["target"], text);
    }
}

#[test]
fn refs_says_why_it_finds_nothing() {
    let sandbox = thermostat();
    sandbox.run("refs a.hex 10001080").exits(0).says("no reference to 10001080");
    sandbox.run("refs a.hex 20000000").exits(0).says("there is no data");
    sandbox.run("refs a.hex 40 --cpu none").exits(0).says("processor is not known");
    sandbox.run("refs a.hex @reset").exits(2).says("--symbols");
}

#[test]
fn nop_removes_a_call_and_refuses_half_of_one() {
    let sandbox = thermostat();
    let calls = list(&sandbox, "refs a.elf @print_number", "references");
    let at = calls[0]["address"].as_u64().unwrap();
    sandbox.run(&format!("patch a.hex -e 'nop {at:X}+2' --dry-run")).exits(1).says("cuts through");
    sandbox.patched(&format!("-e 'nop {at:X}+4' --restamp"));
    let after = instructions(&sandbox, &format!("b.hex --range {at:X}+4"));
    assert_eq!(after.iter().map(|it| &it["text"]).collect::<Vec<_>>(), ["nop", "nop"]);
}
