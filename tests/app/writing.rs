//! How edits change the text of an Intel HEX file.

use crate::support::*;

#[test]
fn an_edit_changes_its_digits_and_checksum_in_the_record_s_own_case() {
    let text =
        linear(0) + &linear(0) + &data(0, b"\xAA\x01").to_lowercase() + &data(2, b"\xAA\x01") + END;
    let patched = Sandbox::with(text).patched("-e 'bytes 1 FE CD'");
    assert_eq!(
        patched,
        linear(0) + &linear(0) + &data(0, b"\xAA\xFE").to_lowercase() + &data(2, b"\xCD\x01") + END
    );
}

#[test]
fn a_byte_changes_in_every_record_that_covers_it() {
    let sandbox = Sandbox::with(data(0, b"abcd") + &data(2, b"XY") + END);
    assert_eq!(sandbox.patched("-e 'text 2 Z'"), data(0, b"abZd") + &data(2, b"ZY") + END);
    sandbox.edit("a.hex --at 2").keys("\t\ti5a").keys(ESC).save_and_quit();
    assert_eq!(sandbox.text("a.hex"), data(0, b"abcd") + &data(2, b"ZY") + END);
}

#[test]
fn a_wrong_checksum_stays_until_the_byte_is_restored() {
    let sandbox = Sandbox::with(format!(":040010001122FF4442\n{END}"));
    assert_eq!(sandbox.patched("-e 'bytes 10 99' --force"), format!(":040010009922FF4442\n{END}"));
    assert_eq!(sandbox.patched("-e 'bytes 12 33'"), format!(":040010001122334442\n{END}"));
    sandbox
        .run("patch a.hex -e 'erase 10+1' --force --dry-run")
        .exits(1)
        .says("line 1 has an error");
}

#[test]
fn new_records_take_the_file_s_style_and_order() {
    let style = |text: String| text.to_lowercase().replace('\n', "\r\n");
    let (low, high) = (data(0, b"\xAAbcd") + &data(4, b"efgh"), data(0x40, b"wxyz"));
    let patched = Sandbox::with(style(low.clone() + &high + END)).patched("-e 'text 20 JKLMNO'");
    assert_eq!(patched, style(low + &data(0x20, b"JKLM") + &data(0x24, b"NO") + &high + END));
}

#[test]
fn new_records_stop_at_64_kib_and_move_no_other_record() {
    let (low, high) = (segment(0) + &data(0, b"a"), segment(0x3000) + &data(0, b"z"));
    let sandbox = Sandbox::with(low.clone() + &high + END);
    assert_eq!(
        sandbox.patched("-e 'text FFFE bcde'"),
        low.clone() + &data(0xFFFE, b"bc") + &segment(0x1000) + &data(0, b"de") + &high + END
    );
    assert_eq!(
        sandbox.patched("-e 'text 200000 y'"),
        low + &high + &segment(0) + &linear(0x20) + &data(0, b"y") + END
    );

    let unordered = Sandbox::with(linear(1) + &data(0x50, b"b") + &data(0, b"a") + END);
    assert_eq!(
        unordered.patched("-e 'text 30000 c'"),
        linear(1)
            + &data(0x50, b"b")
            + &linear(3)
            + &data(0, b"c")
            + &linear(1)
            + &data(0, b"a")
            + END
    );
    assert_eq!(Sandbox::with(END).patched("-e 'text 10000 a'"), linear(1) + &data(0, b"a") + END);
}

#[test]
fn typing_into_a_gap_makes_full_records_and_leaves_old_lines() {
    let old = data(0, b"old");
    let sandbox = Sandbox::with(old.clone() + END);
    let mut editor = sandbox.edit("a.hex");
    editor
        .keys("g3\r")
        .shows("in a gap")
        .keys("i")
        .keys(&"41".repeat(20))
        .shows("23 B in 1 region")
        .keys(ESC)
        .save_and_quit();
    assert_eq!(sandbox.text("a.hex"), old + &data(3, &[0x41; 16]) + &data(0x13, &[0x41; 4]) + END);
}
