//! Moving, overwriting, undoing and quitting.

use crate::support::*;

#[test]
fn the_three_panes_share_one_cursor() {
    let sandbox = Sandbox::with(DEMO);
    let mut editor = sandbox.edit("a.hex");
    editor.shows("VIEW 00000000").shows("> 1 :10 0000").shows(">00000000-0000015B");
    editor.keys("jll").shows("VIEW 00000012").shows("> 2 :10 0010");
    editor.keys("]").shows("VIEW 0003F000").shows(">24 :10 F000").shows(">0003F000-0003F05F");
    editor
        .keys("h")
        .shows("VIEW 0000015B")
        .keys("G")
        .shows("VIEW 10001083")
        .keys("[[")
        .shows("VIEW 0003F000");
    editor.keys("g0xbc\r").shows("in \"Hello from").keys(CTRL_O).shows("VIEW 0003F000");
    editor.keys("\t\tjl").shows("VIEW 0003F011").keys("\tj").shows("VIEW 10001080");
    editor.keys("\t<\x1B[6~").shows("VIEW 00000090").keys("\x1B[F").shows("VIEW 0000009F");
    editor.keys("gxyz\r").shows("not a hex number").keys(ESC).hides("Go to:");
    assert_eq!(editor.keys("q").status(), 0);
}

#[test]
fn no_stray_key_changes_the_file() {
    let sandbox = Sandbox::with(DEMO);
    let mut editor = sandbox.edit("a.hex");
    editor.keys("123456789adexXtpoD\r\x7Fw").shows("w does nothing here");
    assert!(!editor.has("[modified]"));
}

#[test]
fn a_run_of_typing_is_one_step_and_undo_works_across_a_save() {
    let original = file(&[(0x100, b"0123456789abcdefghij")]);
    let sandbox = Sandbox::with(&original);
    let mut editor = sandbox.edit("a.hex --at 10E");
    editor.keys("i4142z").shows("not a hex digit").keys("43").keys(ESC).shows("VIEW 00000111");
    editor
        .keys("g100\r\tixy!\x7F")
        .shows("xy23456789abcdAB")
        .keys(CTRL_S)
        .shows("saved a.hex")
        .keys(ESC)
        .hides("[modified]");
    assert_eq!(sandbox.text("a.hex"), file(&[(0x100, b"xy23456789abcdABChij")]));
    editor.keys("u").shows("0123456789abcdAB").shows("VIEW 00000100").shows("[modified]");
    editor
        .keys("u")
        .shows("0123456789abcdef")
        .shows("VIEW 0000010E")
        .keys("u")
        .shows("nothing to undo");
    editor
        .keys(CTRL_R)
        .keys(CTRL_R)
        .shows("xy23456789abcdAB")
        .hides("[modified]")
        .keys("uu")
        .save_and_quit();
    assert_eq!(sandbox.text("a.hex"), original);
}

#[test]
fn changed_bytes_are_marked_until_saved() {
    let sandbox = Sandbox::with(file(&[(0, b"ab")]));
    let mut editor = sandbox.edit("a.hex");
    let is_marked = |pty: &Pty| pty.screen().cell(2, 11).unwrap().underline();
    editor
        .keys("i00")
        .keys(ESC)
        .shows("VIEW 00000001")
        .shows("00 62 -- --")
        .until("a mark", is_marked);
    editor
        .keys("h")
        .shows("was 61")
        .keys("l")
        .keys(CTRL_S)
        .shows("saved")
        .until("no mark", |pty| !is_marked(pty));
}

#[test]
fn quitting_asks_about_changes() {
    for (answer, saved) in [("y", b"Xb"), ("n", b"ab")] {
        let sandbox = Sandbox::with(file(&[(0, b"ab")]));
        let mut editor = sandbox.edit("a.hex");
        editor
            .keys(":text 0 X\rq")
            .shows("has unsaved changes")
            .keys("c")
            .hides("has unsaved changes")
            .keys(":q\r")
            .shows("has unsaved changes");
        assert_eq!(editor.keys(answer).status(), 0);
        assert_eq!(sandbox.text("a.hex"), file(&[(0, saved)]));
    }
}

#[test]
fn word_addresses_are_shown_and_taken() {
    let sandbox = Sandbox::with(file(&[(0x4000, b"abcdefgh")]));
    let mut editor = sandbox.edit("a.hex");
    editor
        .keys(":set address-unit 2\r")
        .shows("00002000 61 62")
        .shows("00002000-00002003")
        .shows("data at 00002000");
    editor
        .keys("g2001\rl")
        .shows("VIEW 00002001.1 64")
        .keys(":text 2002 EF\r:fill 2003-2003 2E\r")
        .save_and_quit();
    assert_eq!(sandbox.memory("a.hex"), model(&[(0x4000, b"abcdEF..")]));
}

#[test]
fn the_command_line_completes_remembers_and_suggests() {
    let sandbox = Sandbox::with(DEMO);
    sandbox.write("other dir/extra.hex", file(&[(0x8000, b"extra")]));
    let mut editor = sandbox.edit("a.hex");
    editor
        .keys(":refl\t")
        .shows("reflow [--record-size N] [--addressing linear|segment]")
        .keys("--a\ts\t")
        .shows(":reflow --addressing segment");
    editor
        .keys(CTRL_U)
        .keys("set th\tm\t")
        .shows(":set theme mono")
        .keys(CTRL_U)
        .keys("ex\t")
        .shows("expect, expect-gap");
    editor
        .keys(CTRL_U)
        .keys("merge ot\t\t\r")
        .shows("5 bytes merged")
        .keys(":")
        .keys(UP)
        .shows(":merge \"other dir/extra.hex\"");
    editor
        .keys(CTRL_U)
        .keys("fil 0+1 00\r")
        .shows("did you mean \"fill\"?")
        .keys(":bytes 0\r")
        .shows("usage: bytes ADDR HEX");
}

#[test]
fn help_scrolls_and_searches() {
    let sandbox = Sandbox::with(DEMO);
    let mut editor = sandbox.edit("a.hex");
    editor
        .keys("?")
        .shows("Find and patch text")
        .keys("G")
        .shows(":export-patch FILE")
        .keys("/branch")
        .shows("f Follow the branch")
        .hides(":export-patch");
    editor.keys(ESC).shows("[Memory").keys("\x1BOP").shows("[Help]").keys("q").shows("[Memory");
}
