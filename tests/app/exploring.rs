//! Find, select, copy, paste, inspect, changes, views, the mouse, and comparing.

use crate::support::*;

const CTRL_T: &str = "\x14";

fn haystack() -> Sandbox {
    let first = [
        &b"..............needle..NEEDLE.."[..],
        &utf16("wide"),
        &0x1234_5678u32.to_le_bytes(),
        &0x1234u16.to_be_bytes(),
        b"nee",
    ]
    .concat();
    Sandbox::with(file(&[(0, &first), (0x40, b"dle.needle")]))
}

#[test]
fn text_is_found_as_it_is_typed_across_records_but_not_gaps() {
    let sandbox = haystack();
    let mut editor = sandbox.edit("a.hex");
    editor.keys("/nee").shows("[text]").shows("1 of 4").keys("dle").shows("1 of 3");
    editor.until("a highlight", |pty| {
        pty.screen().cell(3, 11).unwrap().bgcolor() != vt100::Color::Default
    });
    editor
        .keys("\r")
        .shows("VIEW 0000000E")
        .keys("n")
        .shows("2 of 3")
        .keys("nn")
        .shows("1 of 3, wrapped")
        .keys("N")
        .shows("3 of 3");
    editor
        .keys("/NEE")
        .shows("1 of 1")
        .keys("x")
        .shows("no match")
        .keys(ESC)
        .shows("VIEW 00000044");
}

#[test]
fn every_kind_of_search() {
    let sandbox = haystack();
    let mut editor = sandbox.edit("a.hex");
    for (keys, kind, address) in [
        ("\t78 ?? 34", "[hex]", "00000026"),
        ("\twIDE\x15wide", "[UTF-16]", "0000001E"),
        ("\t0x1234", "[16-bit]", "00000028"),
        ("\t305419896", "[32-bit]", "00000026"),
        ("\t0x2e2e2e2e2e2e2e2e", "[64-bit]", "00000000"),
        ("\tN[A-Z]+\\x2E", "[regex]", "00000016"),
        (&format!("\t\t\t\t{CTRL_T}0x1234"), "big-endian", "0000002A"),
    ] {
        editor.keys("/").keys(keys).shows(kind).keys("\r").shows(&format!("VIEW {address}"));
    }
}

#[test]
fn replacing_one_or_all_keeps_the_length_and_is_one_step() {
    let sandbox = haystack();
    let mut editor = sandbox.edit("a.hex");
    editor
        .keys("/needle\rRpin\r")
        .shows("has 6 bytes, and the replacement 3")
        .keys("pin\r")
        .shows("all 3?")
        .keys("a")
        .shows("3 matches replaced");
    editor
        .shows("[modified]")
        .keys("u")
        .hides("[modified]")
        .keys("nRthread\ry")
        .shows("1 match replaced")
        .save_and_quit();
    assert_eq!(bytes_at(&sandbox.memory("a.hex"), 0xE, 14), b"needle..thread");
}

#[test]
fn a_selection_is_measured_and_copied_in_each_form() {
    let sandbox = Sandbox::with(file(&[(0, b"123456789 and the rest")]));
    let mut editor = sandbox.edit("a.hex");
    editor.keys("vllllllll").shows("9 bytes crc32 cbf43926").keys(ESC).shows("VIEW");
    for (keys, text) in [
        ("y", "31 32".to_owned()),
        ("Yt", "12".to_owned()),
        ("Yc", "const unsigned char data_00000000[2] = {\n    0x31, 0x32,\n};\n".to_owned()),
        ("Yr", data(0, b"12") + END),
    ] {
        sandbox.write("copied", text);
        let sequence = format!("\x1B]52;c;{}", sandbox.shell("base64 < copied | tr -d '\\n'").out);
        editor.keys("0vl").keys(keys).until(&sequence, |pty| pty.has_sent(&sequence));
    }
    editor.keys("g40\rp").shows("2 bytes pasted").save_and_quit();
    assert_eq!(bytes_at(&sandbox.memory("a.hex"), 0x40, 2), b"12");
}

#[test]
fn a_paste_is_data_and_one_step_and_never_keys() {
    let sandbox = Sandbox::with(file(&[(0, b"................")]));
    let mut editor = sandbox.edit("a.hex");
    for text in [
        "DEADBEEF",
        "de ad\rbe ef",
        "0xDE, 0xAD, 0xBE, 0xEF",
        "char x[4] = { 0xde, 0xad, 0xbe, 0xef };",
    ] {
        editor
            .paste(text)
            .shows("[Paste]")
            .keys("y")
            .shows("DE AD BE EF 2E")
            .keys("u")
            .hides("[modified]");
    }
    editor.paste(":q!\r").shows("not pasted").paste("0000: 41 42").shows("addresses");
    editor
        .keys(":")
        .paste("q!\r")
        .shows(":q!")
        .keys(ESC)
        .shows("VIEW")
        .keys("\t")
        .paste(":q!")
        .keys("y")
        .shows("3 bytes pasted")
        .save_and_quit();
    assert_eq!(sandbox.memory("a.hex"), model(&[(0, b":q!.............")]));
}

#[test]
fn the_inspector_shows_and_edits_values_and_follows_pointers() {
    let sandbox = Sandbox::with(DEMO);
    let mut editor = sandbox.edit("a.hex --at 3F040");
    editor
        .keys("I")
        .shows("u32 60000")
        .shows("i16 -5536")
        .shows("bits 01100000")
        .keys("\t")
        .shows("u16 24810")
        .keys("\t");
    editor
        .keys("jjjj\r")
        .keys(CTRL_U)
        .keys("5000000000\r")
        .shows("does not fit in u32")
        .keys(CTRL_U)
        .keys("1000\r")
        .shows("u32 1000");
    editor
        .keys("qllllI")
        .shows("f32 1.25")
        .keys("jjjjjjjj\r")
        .keys(CTRL_U)
        .keys("-2.5\r")
        .shows("f32 -2.5")
        .keys("q");
    editor
        .keys("g98\rf")
        .shows("followed to 000000BC")
        .keys("r")
        .shows("References to 000000BC")
        .shows("ldr r0")
        .keys("\r")
        .hides("References")
        .hides("VIEW 000000BC");
    editor.keys(CTRL_O).shows("VIEW 000000BC").save_and_quit();
    assert_eq!(
        bytes_at(&sandbox.memory("a.hex"), 0x3F040, 8),
        [1000u32.to_le_bytes(), (-2.5f32).to_le_bytes()].concat()
    );
}

#[test]
fn changes_are_listed_visited_and_reverted() {
    let sandbox = Sandbox::with(DEMO);
    let mut editor = sandbox.edit("a.hex");
    editor
        .keys(":bytes 10 AA\r:string Calibrate Calibrato\r:text 8000 new\rc")
        .shows("00000010 1 B 02 -> AA")
        .shows("gap -> \"new\"");
    editor
        .keys("\r")
        .shows("VIEW 00000010")
        .keys("c")
        .shows("02 -> AA")
        .keys(CTRL_R)
        .hides("02 -> AA")
        .keys(DOWN)
        .shows("gap ->")
        .keys(CTRL_R)
        .hides("gap ->")
        .keys("q")
        .save_and_quit();
    assert_eq!(changed_lines(DEMO, &sandbox.text("a.hex")), [17]);
}

#[test]
fn views_zoom_group_and_change_their_rows() {
    let sandbox = Sandbox::with(DEMO);
    let mut editor = sandbox.edit("a.hex");
    editor.keys(":set group 4\r").shows("20004000 00000031").keys("b").shows("00400020 31000000");
    editor
        .keys(":set bytes-per-row 8\r")
        .shows("00000008 002110B5")
        .shows("Records")
        .keys("z")
        .hides("Records")
        .shows("00000090")
        .keys("z")
        .shows("Records");
    editor
        .keys(":set group 3\r")
        .shows("one of 1, 2, 4")
        .keys(":set gruop 2\r")
        .shows("did you mean \"group\"?");
}

#[test]
fn the_mouse_clicks_drags_and_scrolls_until_it_is_turned_off() {
    let sandbox = Sandbox::with(DEMO);
    let mouse = |button: u8, x: u16, y: u16| format!("\x1B[<{button};{};{}M", x + 1, y + 1);
    let mut editor = sandbox.edit("a.hex");
    editor
        .keys(&mouse(0, 14, 3))
        .shows("VIEW 00000011")
        .keys(&mouse(32, 17, 4))
        .shows("00000011-00000022");
    editor
        .keys(&mouse(0, 63, 2))
        .shows("[Memory: text]")
        .shows("VIEW 00000002")
        .keys(&mouse(65, 20, 5))
        .shows("VIEW 00000032");
    editor.keys(&mouse(0, 18, 13)).shows("[Records]").keys(&mouse(0, 5, 20)).shows("VIEW 0003F000");
    assert_ne!(editor.screen().mouse_protocol_mode(), vt100::MouseProtocolMode::None);
    editor.keys(":set mouse off\r").until("no mouse", |pty| {
        pty.screen().mouse_protocol_mode() == vt100::MouseProtocolMode::None
    });
}

#[test]
fn two_files_are_compared_and_ranges_taken() {
    let sandbox = Sandbox::with(file(&[(0, b"same old same"), (0x100, b"ours")]));
    sandbox.write("b.hex", file(&[(0, b"same NEW same"), (0x200, b"theirs")]));
    let mut editor = sandbox.edit("a.hex --diff b.hex");
    editor
        .shows("Other: b.hex")
        .shows("same old same")
        .shows("same NEW same")
        .shows("3 differences");
    editor
        .keys("))")
        .shows("difference 3 of 3")
        .keys("t(t(t)")
        .shows("the same memory")
        .save_and_quit();
    sandbox.run("diff a.hex b.hex").exits(0);
}
