//! String patches that must be refused or doubted, and the advice that comes with that.

use crate::support::*;

/// A Cortex-M program from gcc. It prints "Heater is on", adds 14 to the same address, and prints
/// "Heater is off".
const ANCHOR: &str = "\
:100000000040002059000000590000005900000085
:1000100000000000000000000000000000000000E0
:1000200000000000000000000000000000000000D0
:1000300000000000000000000000000000000000C0
:1000400010B5044C200000F00BF820000E3000F03A
:1000500007F810BD7400000010B5FFF7F1FFFEE7D0
:10006000034A0378002B00D1704701301370F8E782
:100070001C250040486561746572206973206F6EAD
:100080000A00486561746572206973206F66660AAC
:04009000000000006C
:0400000300000059A0
:00000001FF
";

#[test]
fn an_address_that_is_also_a_base_is_not_redirected() {
    let sandbox = Sandbox::with(ANCHOR);
    for old in ["is on", "is off"] {
        refused(&sandbox, &format!("--string '{old}' 'is switched on' --move-to auto --force"))
            .says("0000004C  adds r0, #0xe")
            .says("shorten the text");
    }
    sandbox.patched("--string 'is on' on");
    sandbox.run("strings b.hex").prints("00000074  Heater on\\n\n00000082  Heater is off\\n\n");
    let listed = sandbox.run("strings a.hex --likely --json").json();
    let can_move = listed["strings"].as_array().unwrap().iter().map(|string| &string["can_move"]);
    assert_eq!(can_move.collect::<Vec<_>>(), [false, false]);
}

#[test]
fn a_format_that_reads_other_arguments_needs_force() {
    let sandbox = Sandbox::with(file(&[(0x0800_0010, b"Temp is %d C in %s\0")]));
    refused(&sandbox, "--string 'Temp is %d C in %s' '%s: %d C'")
        .says("printf would read argument 1 as %s, not as %d")
        .says("--force");
    refused(&sandbox, "--string 'Temp is %d' '100%safe'").says("--force");
    sandbox.patched("--string 'Temp is %d' '100%safe' --force");
    sandbox.patched("--string 'Temp is %d' '%3d%%'");
    sandbox.run("strings b.hex").prints("%3d%% C in %s");
}

#[test]
fn a_word_that_hits_a_descriptor_by_chance_does_not_block_a_shortening() {
    let descriptor = [&[0x28, 3][..], &utf16("Example Instruments\0"), &[0x11, 0x24]].concat();
    let sandbox = Sandbox::with(file(&[(0xE6, &descriptor), (0x200, b"\x82\x08\0\0\0\x01\0\0")]));
    sandbox.patched("--string 'Example Instruments' Acme");
    let expected = [&[10, 3][..], &utf16("Acme\0")].concat();
    assert_eq!(bytes_at(&sandbox.memory("b.hex"), 0xE6, 12), expected);
}

#[test]
fn advice_names_only_what_would_work() {
    let descriptor = [&[14, 3][..], &utf16("Gadget\0"), &[0x11, 0x24]].concat();
    let sandbox = Sandbox::with(file(&[(0x114, &descriptor)]));
    for options in ["", "--grow", "--move-to auto"] {
        let ran = refused(&sandbox, &format!("--string Gadget Gadgetries {options}"));
        assert!(!ran.says("to 14 bytes and give --grow").err.contains("--fit"));
    }
    for options in ["", "--move-to auto"] {
        let ran = refused(&sandbox, &format!("--string Gadget Gadgets {options}"));
        assert!(ran.err.contains("--grow") && !ran.err.contains("--move-to"), "{ran:#?}");
    }
    sandbox.patched("--string Gadget Gadgets --grow");
}

#[test]
fn a_move_without_a_processor_says_that_it_is_a_guess() {
    let sandbox = Sandbox::with(file(&[(0x0800_0000, b"\x04\0\0\x08Hello there\0")]));
    sandbox
        .run("patch a.hex --string Hello Greetings --move-to auto --dry-run")
        .exits(0)
        .prints("08000000: word 08000004 -> 08000010")
        .says("it is a guess");
}

#[test]
fn the_messages_of_the_demo_move_without_force() {
    let sandbox = Sandbox::with(DEMO);
    for old in ["Hello", "sensors", "Calibrate", "Restore", "Ready"] {
        sandbox.patched(&format!("--string {old} 'a good deal longer' --move-to auto"));
    }
}
