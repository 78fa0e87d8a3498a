//! Typing, copying and pasting a PIC's text, which shares its words with opcodes.

use crate::corpus::corpus;
use crate::support::*;

/// Where the texts of [`program`] start.
const TUNE: u32 = 0x42;
const TEST_MODE: u32 = 0x62;
const OK: u32 = 0x82;

fn retlw(text: &str) -> Vec<u8> {
    text.bytes().flat_map(|character| [character, 0x34]).collect()
}

/// A program for a 14-bit PIC with three tables of text. Code follows the first at once.
fn program() -> Sandbox {
    let words =
        |words: &[u16]| words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<_>>();
    // `addwf PCL, f` jumps into the table.
    let table = |text| [words(&[0x0782]), retlw(text)].concat();
    let main = words(&[0x3005, 0x00A0, 0x3001, 0x00A1, 0x2020, 0x2030, 0x2040, 0x2826]);
    let first = [table("TUNE\0"), words(&[0x0064, 0x3002, 0x00A2, 0x2810])].concat();
    Sandbox::with(file(&[
        (0, &words(&[0x2810])),
        (0x20, &main),
        (TUNE - 2, &first),
        (TEST_MODE - 2, &table("TEST MODE\0")),
        (OK - 2, &table("OK\0")),
        (0x400E, &words(&[0x3F18])),
    ]))
}

/// Types the keys, waits for `message`, saves, and checks that just `written` has changed.
#[track_caller]
fn assert_writes(sandbox: &Sandbox, keys: &str, message: &str, written: &[(u32, &[u8])]) {
    let mut expected = sandbox.memory("a.hex");
    expected.extend(model(written));
    sandbox.edit("a.hex").keys(keys).shows(message).keys(ESC).save_and_quit();
    assert_eq!(sandbox.memory("a.hex"), expected, "{keys:?}");
}

#[test]
fn typing_stops_at_the_end_of_the_text() {
    for typing in ["ABCD NOW", "AB\x1B[200~CD\x1B[201~!"] {
        let keys = format!("g42\r\ti{typing}");
        assert_writes(&program(), &keys, "the text ends at 00000048", &[(TUNE, &retlw("ABCD"))]);
    }
}

#[test]
fn a_terminator_takes_a_character_only_if_another_follows_it() {
    assert_writes(&program(), "g4A\r\ti!", "the text ends at 00000048", &[]);
    let padded = Sandbox::with(program().patched("-e 'bytes 76 0034' --force"));
    assert_writes(&padded, "g74\r\ti12", "the text ends at 00000074", &[(0x74, b"1")]);
}

#[test]
fn a_paste_that_is_too_long_for_the_text_writes_nothing() {
    assert_writes(&program(), "g42\r\ti\x1B[200~TUNE NOW\x1B[201~", "the text ends at", &[]);
}

#[test]
fn typing_before_the_analysis_arrives_writes_the_same_bytes_as_later() {
    // Keys that come with `:reload` are handled before any background work can start.
    assert_writes(&program(), ":reload\rg62\r\tiABCD", "A B C D", &[(TEST_MODE, &retlw("ABCD"))]);
}

#[test]
fn a_text_too_short_to_be_listed_and_code_keep_their_opcodes() {
    assert_writes(&program(), "g82\r\tiNO", "holds no character", &[(OK, b"N")]);
    assert_writes(&program(), "g20\r\tiNO", "holds no character", &[]);
}

#[test]
fn a_gap_takes_no_word_that_is_too_wide() {
    assert_writes(&program(), "g100\r\tin4w", "n4w", &[(0x100, b"n4w")]);
    assert_writes(&program(), "g100\r\tinew", "holds no character", &[(0x100, b"n")]);
    assert_writes(&program(), "g62\r\tvllllllyg100\rp", "holds no character", &[]);
}

#[test]
fn a_serial_number_does_not_lose_half_of_its_bytes_in_the_eeprom() {
    let sandbox = program();
    sandbox.run("patch a.hex -e 'put 4200 u16 1042' -o b.hex").exits(1).says("drops the byte");
    sandbox.run("patch a.hex -e 'put 4200 u16 0x12 0x04' -o b.hex").exits(0);
    assert_writes(&sandbox, "g4200\r\ti12", "holds no character", &[(0x4200, b"1")]);
}

#[test]
fn a_paste_in_the_hex_column_asks_before_it_covers_an_opcode() {
    assert_writes(&program(), "g62\rvlllyg42\rp", "4 bytes pasted", &[(TUNE, &retlw("TE"))]);
    let sandbox = program();
    let mut editor = sandbox.edit("a.hex");
    editor.keys("g62\rvlllyg43\rp").shows("overwrites the opcode");
    assert!(!editor.has("[modified]"));
    editor.keys("y").shows("4 bytes pasted");
}

#[test]
fn the_inspector_does_not_write_text_over_opcodes() {
    let sandbox = program();
    let mut editor = sandbox.edit("a.hex --at 42");
    editor.keys("IGk\r").keys(CTRL_U).keys("FINE\r").shows("holds no character");
    assert!(!editor.has("[modified]"));
}

#[test]
fn the_inspector_asks_before_a_number_covers_an_opcode() {
    let sandbox = program();
    let mut editor = sandbox.edit("a.hex --at 42");
    editor.keys("Ijj\r").keys(CTRL_U).keys("1000\r").shows("overwrites the opcode");
    assert!(!editor.has("[modified]"));
    editor.keys("y").shows("[modified]");
}

#[test]
fn a_number_that_matches_an_opcode_is_not_replaced() {
    // The bytes at 83 are the opcode of O and the character K.
    let sandbox = program();
    let mut editor = sandbox.edit("a.hex");
    editor.keys("/\t\t\t0x4B34\rR7\r").shows("overwrites the opcode");
    assert!(!editor.has("[modified]"));
    assert_writes(&program(), "/\t4F 34 4B\rR00 00 4B\r", "1 match replaced", &[(OK, &[0, 0])]);
}

#[test]
fn an_edit_does_not_change_the_processor() {
    let sandbox = program();
    let mut editor = sandbox.edit("a.hex");
    // No 14-bit word has 40 for its high byte. The list waits for the new analysis.
    editor.keys("g4D\ri4").keys(ESC).keys("S").shows("[Strings]").shows("14-bit PIC").keys(ESC);
    editor.hides("[Strings]").keys("g62\r\tiAB").keys(ESC).keys(CTRL_S).shows("saved");
    assert_eq!(bytes_at(&sandbox.memory("a.hex"), TEST_MODE, 6), retlw("ABS"));
    editor.keys(":set cpu auto\r").shows("processor unknown");
}

#[test]
fn a_program_that_is_merged_into_a_new_file_is_recognised() {
    program().edit("--new b.hex").keys(":merge a.hex\r").shows("14-bit PIC");
}

#[test]
fn the_text_column_copies_and_pastes_characters() {
    let sandbox = program();
    let test_in_base64 = "\x1B]52;c;VEVTVA==";
    let mut editor = sandbox.edit("a.hex");
    editor.keys("g62\r\tvlllllly").shows("4 characters copied");
    editor.until("TEST in the clipboard", |pty| pty.has_sent(test_in_base64));
    assert_eq!(editor.keys("q").status(), 0);
    assert_writes(&sandbox, "g62\r\tvllllllyg42\rp", "pasted", &[(TUNE, &retlw("TEST"))]);
    assert_writes(&sandbox, "g62\r\tvllllllyg43\rp", "holds no character", &[]);
}

#[test]
#[ignore = "needs the corpus"]
fn an_antenna_tuner_keeps_its_opcodes() {
    let tuner = || Sandbox::with(std::fs::read(corpus("firmware/atu100-pic16.hex")).unwrap());
    let abcd = retlw("ABCD");
    assert_writes(&tuner(), "gFF6\r\tiABCD NOW", "the text ends at", &[(0xFF6, &abcd)]);
    assert_writes(&tuner(), ":reload\rg5F08\r\tiABCD", "A B C D", &[(0x5F08, &abcd)]);
    let keys = format!("g1001\ri4{ESC}g5F08\r\tiABCD");
    assert_writes(&tuner(), &keys, "A B C D", &[(0x1001, b"\x40"), (0x5F08, &abcd)]);
}
