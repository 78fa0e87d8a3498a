//! Reading a program in the editor: the code pane, references, symbols, the chip and the map.

use crate::support::*;

fn thermostat() -> Sandbox {
    let sandbox = Sandbox::with(THERMOSTAT);
    sandbox.write("a.elf", include_bytes!("../../assets/thermostat.elf"));
    sandbox
}

#[test]
fn the_header_the_map_and_the_status_line_say_what_the_image_is() {
    let sandbox = Sandbox::with(DEMO);
    let mut editor = sandbox.edit("a.hex --at 4");
    editor.shows("a.hex Cortex-M").shows("█ code").shows("████").shows("tttt");
    editor.shows("vector table").shows("UICR").shows("reset vector, to 00000030");
    let colour = |editor: &Pty, row, column| editor.screen().cell(row, column).unwrap().fgcolor();
    // The letter at 00000030 is part of an instruction, so it is not coloured as text.
    editor.until("code in its colour", |editor| colour(editor, 5, 11) == vt100::Color::Idx(12));
    editor.keys(":set cpu none\r").shows("processor unknown").hides("█ code");
    editor.keys("C").shows(":set cpu names it").keys(":set cpu thumb\r").shows("push {r4, lr}");
    editor.keys(":set cpu z80\r").shows("one of thumb, avr");
}

#[test]
fn a_chip_is_completed_and_shows_how_full_its_flash_is() {
    let sandbox = Sandbox::with(DEMO);
    let mut editor = sandbox.edit("a.hex");
    editor.keys(":set chip nrf51822_xxaa\t").shows(":set chip nRF51822_xxAA");
    editor
        .keys("\r")
        .shows("flash 1% of 256 KiB")
        .keys(":set chip atmega328pp\r")
        .shows("did you mean");
    sandbox.edit("a.hex --chip nrf51822").shows("nRF51822_xxAA").shows("flash 1% of 256 KiB");
}

#[test]
fn the_code_pane_replaces_the_records_or_stands_beside_them() {
    let sandbox = Sandbox::with(DEMO);
    let mut editor = sandbox.edit("a.hex");
    editor.shows("Records").keys("C").shows("[Code]").hides("Records");
    editor.keys("\t").shows("[Regions]").keys("\t\t\t").shows("[Code]");
    editor.resize((160, 50)).shows("[Code]").shows("Records").shows("Inspector");
    editor.keys("C").shows("[Memory: hex]").hides("Code");
}

#[test]
fn references_are_listed_and_followed_and_the_jumps_taken_back() {
    let sandbox = Sandbox::with(DEMO);
    let mut editor = sandbox.edit("a.hex --at BC");
    editor
        .keys("Cr")
        .shows("References to 000000BC")
        .shows("ldr r0")
        .keys("\r")
        .hides("References");
    editor.shows("; \"Hello from the demo").keys("f").shows("followed to 000000BC");
    editor.shows(">000000BC").keys(CTRL_O).keys(CTRL_O).shows("VIEW 000000BC");
    editor.keys("g4\rf").shows("followed to 00000030").shows("(reset vector):");
    editor.keys("f").shows("no fixed target");
}

#[test]
fn typing_shows_the_new_instruction_and_nop_blanks_one_out() {
    let sandbox = Sandbox::with(DEMO);
    let mut editor = sandbox.edit("a.hex --at 30");
    editor.keys("C").shows("push {").keys("i2a27").shows("00000030 2A 27 movs r7, #");
    editor.keys(ESC).shows("VIEW 00000032").keys("u").hides("movs r7").keys(":nop 30+1\r");
    editor.shows("cuts through the instruction").keys("vl:nop\r").shows("1 instruction replaced");
    editor.save_and_quit();
    sandbox.run("disasm a.hex --range 30+2").prints("nop");
    assert_eq!(changed_lines(DEMO, &sandbox.text("a.hex")), [4]);
}

#[test]
fn symbols_label_the_code_and_are_listed_and_completed() {
    let sandbox = thermostat();
    let mut editor = sandbox.edit("a.hex");
    editor.keys("@").shows("there are no symbols").keys(":symbols a.elf\r").shows("symbols");
    editor.keys("C@show_st").shows("1 of 1").keys("\r").shows("show_status:");
    editor.keys("j").shows("show_status+0x2").keys("g@read_k\t").shows("Go to: @read_key");
    editor.keys("\r").shows("read_key:").keys(":text @room Hall\r").shows("\"Livi\" -> \"Hall\"");
    sandbox.edit("a.elf --at @systick").keys("C").shows("systick:");
    sandbox.write("other.hex", DEMO);
    sandbox.edit("other.hex --symbols a.elf").shows("may be from another build");
}

#[test]
fn an_edit_shows_a_stale_checksum_and_restamp_renews_it_in_one_step() {
    let sandbox = thermostat();
    let mut editor = sandbox.edit("a.hex");
    editor.until("the checksum", |editor| {
        editor.text().lines().any(|it| it.contains("crc32") && it.contains(" ok"))
    });
    editor.keys("/cold\r\tiw").shows("checksum STALE").keys(ESC).shows("VIEW");
    editor.keys(":restamp\r").shows("renewed").hides("STALE").keys("u").shows("STALE");
    editor.keys(CTRL_S).shows("[Restamp?]").keys("y").shows("saved a.hex").hides("STALE");
    let checksums = &sandbox.run("info a.hex --json").json()["images"][0]["checksums"];
    assert_eq!(checksums.as_array().unwrap().len(), 1, "{checksums}");
    sandbox.run("strings a.hex").prints("Too wold!");
}

#[test]
fn text_in_retlw_instructions_is_shown_found_and_typed() {
    let words: Vec<u8> =
        [0x82, 0x07].into_iter().chain(b"DE N0CALL".iter().flat_map(|&it| [it, 0x34])).collect();
    let sandbox = Sandbox::with(file(&[(0x20, &words)]));
    let mut editor = sandbox.edit("a.hex --cpu pic14");
    editor.shows("D E N 0 C A").keys("/N0C").shows("1 of 1").keys("\rRxxxxx\r");
    editor.shows("spread over instruction words").keys(ESC).shows("VIEW 00000028");
    editor.keys("\tiK1").shows("K 1 C A").keys(ESC).shows("VIEW").save_and_quit();
    assert_eq!(bytes_at(&sandbox.memory("a.hex"), 0x28, 6), b"K414C4");
}
