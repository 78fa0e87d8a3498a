//! Editing in the record view.

use crate::support::*;

const LEFT: &str = "h";

fn two_windows() -> String {
    linear(1) + &data(0x10, b"abcd") + &linear(2) + &data(0, b"wxyz") + END
}

#[test]
fn changing_a_base_record_moves_its_data_at_once() {
    let sandbox = Sandbox::with(two_windows());
    let mut editor = sandbox.edit("a.hex");
    editor
        .keys("\t\tki0005")
        .shows("00050010 61 62 63 64")
        .shows("00050010-00050013")
        .shows("data at 00050010");
    editor.keys(ESC).keys("u").shows("00010010 61 62 63 64").keys(CTRL_R).save_and_quit();
    assert_eq!(sandbox.text("a.hex"), two_windows().replace(&linear(1), &linear(5)));
}

#[test]
fn offset_and_type_can_be_typed_over_but_not_the_length() {
    let sandbox = Sandbox::with(two_windows());
    let mut editor = sandbox.edit("a.hex");
    editor
        .keys("\t\t")
        .keys(&LEFT.repeat(3))
        .keys("i1234")
        .shows("data at 00011234")
        .keys("05")
        .shows("start 61626364");
    editor.keys(ESC).keys("0i1").shows("the length must agree").keys(ESC).save_and_quit();
    assert_eq!(
        sandbox.text("a.hex"),
        two_windows().replace(&data(0x10, b"abcd"), &record(0x1234, 5, b"abcd"))
    );
}

#[test]
fn records_are_inserted_and_deleted() {
    let sandbox = Sandbox::with(two_windows());
    let mut editor = sandbox.edit("a.hex");
    editor.keys("D").shows("works in the record view");
    editor
        .keys("\t\to")
        .shows("New record: 0014 00")
        .keys("\r")
        .shows("type the record's data")
        .keys("6566\r")
        .shows("abcdef");
    editor.keys("jD").shows("will move").keys("y").shows("00010000 77 78 79 7A").save_and_quit();
    assert_eq!(
        sandbox.text("a.hex"),
        linear(1) + &data(0x10, b"abcd") + &data(0x14, b"ef") + &data(0, b"wxyz") + END
    );
}

#[test]
fn records_on_one_line_get_a_row_each_and_long_ones_follow_the_cursor() {
    let long: Vec<u8> = (0..64).collect();
    let sandbox = Sandbox::with((data(0, &long) + &data(0x40, b"next") + END).replace('\n', ""));
    let mut editor = sandbox.edit("a.hex");
    editor
        .shows("1 :40 0000 00 000102")
        .shows("1 :04 0040 00 6E657874")
        .keys("g3F\r")
        .shows("3C3D3E3F");
}
