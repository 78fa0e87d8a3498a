//! Lists, prompts and messages share the screen with the panes, and never cover them.

use crate::support::*;

const CTRL_T: &str = "\x14";

#[test]
fn a_list_previews_its_entry_and_cancelling_puts_the_cursor_back() {
    let sandbox = Sandbox::with(DEMO);
    let mut editor = sandbox.edit("a.hex --at 10");
    editor.keys("Sfactory").shows("1 of 1").shows("0003F000 73 73 69 64");
    editor.keys(ESC).shows("VIEW 00000010").keys("Sfactory\r").shows("VIEW 0003F000");
    editor.keys(CTRL_O).shows("VIEW 00000010");
}

#[test]
fn the_strings_list_shows_text_and_one_key_adds_every_run() {
    let sandbox = Sandbox::with(include_str!("../../assets/thermostat.hex"));
    let all = sandbox.run("strings a.hex").out.lines().count();
    let likely = sandbox.run("strings a.hex --likely").out.lines().count();
    assert!(likely < all);
    let mut editor = sandbox.edit("a.hex");
    editor.keys("S").shows(&format!("1 of {likely}")).shows("Halted:");
    editor.keys(CTRL_T).shows("every run]").shows(&format!("of {all}"));
    editor.keys(CTRL_T).shows(&format!("1 of {likely}"));
}

#[test]
fn a_short_list_leaves_the_panes_and_a_long_entry_is_read_whole() {
    let sandbox = Sandbox::with(data(0, b"no end record"));
    let mut editor = sandbox.edit("a.hex");
    editor.keys("P").shows("[Problems]").shows("some loaders refuse it").shows("6E 6F 20 65");
    editor.shows("Records").shows("Regions");

    let long = format!("{}the very end\0", "All work and no play. ".repeat(30));
    let sandbox = Sandbox::with(file(&[(0, long.as_bytes())]));
    let mut editor = sandbox.edit("a.hex");
    editor.keys("S").shows("Ctrl-O read it whole");
    assert!(!editor.has("the very end"));
    editor.keys(CTRL_O).shows("the very end").keys(ESC).shows("[Strings");
}

#[test]
fn a_prompt_leaves_the_region_summary_whole() {
    let sandbox = Sandbox::with(DEMO);
    let mut editor = sandbox.edit("a.hex");
    editor.keys(":").shows("Tab complete").shows("── Regions");
    editor.shows("00000000-0000015B").shows("0003F000-0003F05F").shows("10001080-10001083");
    assert!(!editor.text().lines().any(|line| line.starts_with("─────")));
}

#[test]
fn the_string_prompt_types_before_the_line_end_and_warns_of_a_format() {
    let sandbox = Sandbox::with(DEMO);
    let mut editor = sandbox.edit("a.hex");
    editor.keys("SHello\rs, and more").shows("1.0, and more\\r\\n").keys("\r").shows("[Too long]");
    let text = editor.shows("m move").text();
    for start in ["│ \"Hello from", "│ It moves from 000000BC", "│   00000098: "] {
        assert!(text.lines().any(|line| line.starts_with(start)), "no {start:?} in {text}");
    }
    editor.keys("n").hides("[Too long]").keys(CTRL_U).keys("100%safe").shows("printf");
    editor.keys("\r").shows("[Go ahead?]");
    assert!(!editor.has("[modified]"));
}
