//! The editor follows the same rules as the batch commands.

use crate::support::*;

#[test]
fn writing_a_file_that_would_hide_errors_asks_first() {
    let broken = data(0, b"first ok") + ":08000800XX00000000000000F0\n" + &data(16, b"last") + END;
    for (command, name) in [(":extract 0+16 x.bin\r", "x.bin"), (":w y.srec\r", "y.srec")] {
        let sandbox = Sandbox::with(&broken);
        let mut editor = sandbox.edit("a.hex");
        editor.keys(command).shows("a.hex:2:").shows("would hide").keys("n").hides("would hide");
        assert!(!sandbox.path(name).exists());
        editor.keys(command).shows("would hide").keys("y").hides("would hide").shows(name);
        assert!(sandbox.path(name).exists());
    }
}

#[test]
fn undo_takes_back_a_declared_checksum() {
    let original = file(&[(0, &[7; 32])]);
    let sandbox = Sandbox::with(&original);
    let mut editor = sandbox.edit("a.hex");
    editor.keys(":crc crc32 0+16 --at 10 --keep\r").shows("at 00000010 ok");
    editor.keys("u").hides("at 00000010 ok").keys(CTRL_S).shows("saved a.hex");
    assert_eq!(sandbox.text("a.hex"), original);
    editor.keys(CTRL_R).keys(":bytes 0 08\r").shows("STALE").keys(CTRL_S).shows("[Restamp?]");
}

#[test]
fn the_address_unit_applies_to_every_address() {
    let sandbox = Sandbox::with(file(&[(0, b"ab")]));
    sandbox.write("p.bin", b"xy");
    let mut editor = sandbox.edit("a.hex");
    editor.keys(":set address-unit 2\r:merge p.bin --base 100\r:bytes 101 5A\r").save_and_quit();
    assert_eq!(sandbox.memory("a.hex"), model(&[(0, b"ab"), (0x200, b"xyZ")]));
}

#[test]
fn a_file_name_is_not_taken_for_a_range_and_a_lost_start_address_is_noted() {
    let sandbox = Sandbox::with(DEMO);
    let mut editor = sandbox.edit("a.hex --at BC");
    editor.keys("vllll:extract 2024-dump.bin\r").shows("wrote 2024-dump.bin");
    assert_eq!(sandbox.bytes("2024-dump.bin"), b"Hello");
    editor
        .keys(":extract BC+5 part.hex\r")
        .shows("wrote part.hex")
        .shows("leaves out the start address");
    assert_eq!(sandbox.text("part.hex"), (data(0xBC, b"Hello") + END).replace("\n", "\r\n"));
}

#[test]
fn the_inspector_refuses_a_value_that_its_type_cannot_hold() {
    let sandbox = Sandbox::with(DEMO);
    let mut editor = sandbox.edit("a.hex");
    editor.keys("Ij\r").keys(CTRL_U).keys("200\r").shows("-128 to 127").keys("\x03");
    editor.keys("jjjjjjj\r").shows("f32:").keys(CTRL_U).keys("1e40\r").shows("3.4028235e38");
    assert!(!editor.has("[modified]"));
}

#[test]
fn words_are_typed_as_they_are_shown() {
    for (settings, digits, shown, stored) in [
        ("group 2\r:set address-unit 2", "349C", "349C 3333", [0x9C, 0x34, 0x33, 0x33]),
        ("group 2", "349C1234", "349C 1234", [0x9C, 0x34, 0x34, 0x12]),
        ("group 4", "12345678", "12345678", [0x78, 0x56, 0x34, 0x12]),
        ("group 4\r:set byte-order big", "12345678", "12345678", [0x12, 0x34, 0x56, 0x78]),
        // Backspace and the arrow keys go as the digits are shown, too.
        ("group 4", "1234\x7F\x1B[C56", "12335633", [0x33, 0x56, 0x33, 0x12]),
    ] {
        let sandbox = Sandbox::with(file(&[(0, &[0x33; 4])]));
        let mut editor = sandbox.edit("a.hex");
        editor
            .keys(&format!(":set {settings}\rg0\ri{digits}"))
            .shows(shown)
            .keys(CTRL_S)
            .shows("saved a.hex");
        assert_eq!(sandbox.memory("a.hex"), model(&[(0, &stored)]), "{settings}");
    }
}

#[test]
fn a_new_file_is_typed_into_and_never_replaces_one_that_has_appeared() {
    let sandbox = Sandbox::with("");
    let mut editor = sandbox.edit("--new b.hex");
    editor.shows("empty image").keys("g7F0\ri1234").shows("12 34");
    sandbox.write("b.hex", "someone else's");
    editor.keys(CTRL_S).shows("do not save").keys("y").shows("saved b.hex");
    assert_eq!(sandbox.text("b.hex"), data(0x7F0, &[0x12, 0x34]) + END);
}
