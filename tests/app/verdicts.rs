//! The four verdicts, as the subcommands and the editor show them and act on them.

use crate::support::*;

const FLASH: u32 = 0x0800_0000;
const PRINTED: u32 = FLASH + 0x80;
const STORED: u32 = FLASH + 0x90;
const COUNTED: u32 = FLASH + 0xA0;

/// A Cortex-M program that prints one text up to its NUL, stores the address of another, and passes a
/// third with its length to a function that is not known. Nothing uses the fourth.
fn program() -> Sandbox {
    let vectors = [0x2000_1000, FLASH + 0x41, FLASH + 0x55, FLASH + 0x55].map(u32::to_le_bytes);
    #[rustfmt::skip]
    let code: [u16; 17] = [
        0xB510,                                 // 40  push {r4, lr}
        0x480C, 0xF000, 0xF808,                 // 42  print(PRINTED)
        0x480B, 0x6028,                         // 48  *r5 = STORED
        0x480B, 0x210E, 0x47B0, 0xBF00,         // 4C  (*r6)(COUNTED, 14)
        0xE7FE, 0xBF00,                         // 54  b .
        0x7801, 0x3001, 0x2900, 0xD1FB, 0x4770, // 58  print
    ];
    let mut bytes = vectors.concat();
    bytes.resize(0x40, 0);
    bytes.extend(code.map(u16::to_le_bytes).concat());
    bytes.resize(0x74, 0);
    bytes.extend([PRINTED, STORED, COUNTED].map(u32::to_le_bytes).concat());
    bytes.extend(b"Heater is on\0\0\0\0Door is open\0\0\0\0Pump running\r\n\0\0");
    bytes.extend(b"\x81\x82\x83\x84Never shown\0");
    Sandbox::with(file(&[(FLASH, &bytes)]))
}

#[track_caller]
fn assert_holds(sandbox: &Sandbox, name: &str, address: u32, text: &str) {
    let found = bytes_at(&sandbox.memory(name), address, text.len() as u32);
    assert_eq!(String::from_utf8_lossy(&found), text);
}

#[test]
fn a_checked_patch_is_made_without_a_word_with_or_without_strict() {
    for options in ["", "--strict"] {
        let sandbox = program();
        let ran = sandbox.run(&format!("patch a.hex -o b.hex --string 'is on' on {options}"));
        assert_eq!(ran.exits(0).err, "");
        assert_holds(&sandbox, "b.hex", PRINTED, "Heater on\0\0\0\0");
    }
}

#[test]
fn an_unchecked_patch_says_in_one_line_what_was_not_seen_and_strict_refuses_it() {
    let sandbox = program();
    let reason = "is unchecked: its address is stored at 0800004A";
    let ran = sandbox.run("patch a.hex -o b.hex --string 'is open' shut").exits(0).says(reason);
    assert_eq!(ran.err.lines().count(), 1);
    assert_holds(&sandbox, "b.hex", STORED, "Door shut\0\0\0\0");
    for options in ["--strict", "--strict --force"] {
        refused(&sandbox, &format!("--string 'is open' shut {options}")).says(reason);
    }
}

#[test]
fn a_doubt_needs_force_and_strict_refuses_it_even_then() {
    let sandbox = program();
    refused(&sandbox, "--string running on").says("in doubt: the number 14").says("--force");
    refused(&sandbox, "--string running on --force --strict").says("in doubt: the number 14");
    sandbox.patched("--string running on --force");
    assert_holds(&sandbox, "b.hex", COUNTED, "Pump on\r\n\0\0\0\0\0\0");
}

#[test]
fn text_that_nothing_uses_is_not_checked_even_at_the_same_length() {
    refused(&program(), "--string shown found --strict")
        .says("unchecked: no code is seen to use it");
}

#[test]
fn strict_covers_commands_scripts_and_every_row_of_a_table() {
    let sandbox = program();
    sandbox.write("p.patch", "string 'is on' on\nstring 'is open' shut\n");
    refused(&sandbox, "--strict --script p.patch").says("unchecked");
    refused(&sandbox, "--strict -e \"string 'is open' shut\"").says("unchecked");
    refused(&sandbox, "-e \"string 'is open' shut --strict\"").says("unchecked");
    sandbox.write("rows.csv", "state\nshut\najar\n");
    let each = "patch a.hex --each rows.csv -o 'out-{state}.hex' --string 'is open' '{state}'";
    sandbox.run(&format!("{each} --strict")).exits(1).says("unchecked");
    assert!(!sandbox.path("out-shut.hex").exists() && !sandbox.path("out-ajar.hex").exists());
    sandbox.run(each).exits(0).says("unchecked");
    assert_holds(&sandbox, "out-ajar.hex", STORED, "Door ajar\0");
}

#[test]
fn padding_keeps_the_length_and_is_named_only_where_it_helps() {
    let sandbox = program();
    refused(&sandbox, "--string running on").says("--pad");
    refused(&sandbox, "--string 'is open' shut --strict").says("--pad");
    sandbox.patched("--string 'is open' shut --pad --strict");
    assert_holds(&sandbox, "b.hex", STORED, "Door shut   \0");
    sandbox.patched("--string Pump P --pad --strict");
    assert_holds(&sandbox, "b.hex", COUNTED, "P    running\r\n\0");
    for patch in ["running %s", "shown seen --strict"] {
        let ran = refused(&sandbox, &format!("--string {patch}"));
        assert!(!ran.err.contains("--pad"), "{ran:#?}");
    }
}

#[test]
fn the_spaces_go_before_a_line_end() {
    let sandbox = program();
    sandbox.patched(r"--string 'running\r\n' 'on\r\n' --pad");
    assert_holds(&sandbox, "b.hex", COUNTED, "Pump on     \r\n\0");
}

#[test]
fn the_editor_pads_with_one_key() {
    let sandbox = program();
    let mut editor = sandbox.edit(&format!("a.hex --at {COUNTED:X}"));
    editor.keys("s").keys(CTRL_U).keys("Pump on\\r\\n\r").shows("pad with spaces");
    assert!(!editor.has("[modified]"));
    editor.keys("p").shows("[modified]").save_and_quit();
    assert_holds(&sandbox, "a.hex", COUNTED, "Pump on     \r\n\0");
}

#[test]
fn the_editor_does_not_offer_padding_for_another_doubt() {
    let sandbox = program();
    let mut editor = sandbox.edit("a.hex");
    editor.keys(":string 'is on' %s\r").shows("printf").shows("go ahead");
    assert!(!editor.has("pad with spaces"));
}

#[test]
fn the_prompt_shows_the_verdict_on_what_is_typed() {
    let sandbox = program();
    for (string, verdict) in [
        (PRINTED, "; checked"),
        (STORED, "; unchecked: its address is stored"),
        (COUNTED, "; in doubt: the number 14"),
    ] {
        let mut editor = sandbox.edit(&format!("a.hex --at {string:X}"));
        editor.keys("s").keys(CTRL_U).keys("Stop").shows("4 of ").shows(verdict);
    }
}

#[test]
fn the_editor_makes_an_unchecked_patch_and_says_what_was_not_seen() {
    let sandbox = program();
    let mut editor = sandbox.edit("a.hex");
    editor.keys(":string 'is open' shut\r").shows("[modified]").shows("is unchecked: its address");
    editor.save_and_quit();
    assert_holds(&sandbox, "a.hex", STORED, "Door shut\0");
}

#[test]
fn json_and_the_list_give_the_same_verdict_and_reason_for_each_string() {
    let expected = [
        ("Heater is on", "checked", "stands in the way", true),
        ("Door is open", "unchecked", "its address is stored", true),
        ("Pump running", "doubt", "the number 14", false),
        ("Never shown", "refused", "no instruction or table", false),
    ];
    let sandbox = program();
    let listed = sandbox.run("strings a.hex --likely --json").exits(0).json();
    let listed = listed["strings"].as_array().unwrap();
    assert_eq!(listed.len(), expected.len(), "{listed:#?}");
    let mut editor = sandbox.edit("a.hex");
    editor.keys("S");
    for (string, (text, verdict, reason, can_move)) in listed.iter().zip(expected) {
        let has = |field: &str, part| string[field].as_str().unwrap().contains(part);
        assert!(has("text", text) && has("reason", reason), "{string}");
        assert!(string["verdict"] == verdict && string["can_move"] == can_move, "{string}");
        editor.shows(&format!(" {verdict:9} {text}")).shows(reason).keys(DOWN);
    }
}

#[test]
fn a_patch_on_a_pic_or_an_unknown_processor_is_unchecked_and_says_why() {
    let retlw: Vec<u8> = b"Door is open\0".iter().flat_map(|&byte| [byte, 0x34]).collect();
    for (bytes, cpu, reason) in [
        (&retlw[..], "--cpu pic14", "unchecked: a PIC's code is not traced"),
        (b"Door is open\0", "", "unchecked: the processor is unknown"),
    ] {
        let sandbox = Sandbox::with(file(&[(0x100, bytes)]));
        for new in ["shut", "'is shut'"] {
            let patch = format!("{cpu} --string 'is open' {new}");
            sandbox.run(&format!("patch a.hex --dry-run {patch}")).exits(0).says(reason);
            refused(&sandbox, &format!("{patch} --strict")).says(reason);
        }
    }
}
