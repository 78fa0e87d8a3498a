//! Each editing key writes what the screen led the user to expect, in every pane and image.

use crate::support::*;

const LETTERS: &[u8] = b"abcdefghijklmnopqrstuvwxyz012345";

/// The keys that bring the focus from the hex column to each place, with the processor unknown.
const HEX: &str = "";
const TEXT: &str = "\t";
const RECORDS: &str = "\t\t";
const CODE: &str = "C";
const REGIONS: &str = "\t\t\t";

/// Types the keys at a file of [`LETTERS`], and returns the bytes that are saved.
#[track_caller]
fn letters_after(keys: &str) -> String {
    let sandbox = Sandbox::with(file(&[(0, LETTERS)]));
    sandbox.edit("a.hex").keys(keys).save_and_quit();
    String::from_utf8(sandbox.memory("a.hex").into_values().collect()).unwrap()
}

fn letters_with(at: usize, text: &str) -> String {
    let mut letters = String::from_utf8(LETTERS.to_vec()).unwrap();
    letters.replace_range(at..at + text.len(), text);
    letters
}

#[test]
fn pasting_and_typing_start_at_the_first_byte_of_the_selection() {
    let sandbox = Sandbox::with(THERMOSTAT);
    let mut expected = sandbox.memory("a.hex");
    expected.extend(model(&[(0x200, &bytes_at(&expected, 0x100, 4)), (0x210, b"\xAA\xBB")]));
    let mut editor = sandbox.edit("a.hex");
    editor.keys("g100\rvlllyg200\rvlllp").shows("4 bytes pasted at 00000200-00000203");
    editor.keys("g210\rvllliAABB").keys(CTRL_S).shows("[Restamp?]").keys("n").shows("saved");
    assert_eq!(sandbox.memory("a.hex"), expected);
}

#[test]
fn every_key_in_every_pane_starts_at_the_selection_whichever_way_it_was_made() {
    for selecting in ["g4\rvlll", "g7\rvhhh"] {
        for focus in [HEX, TEXT, RECORDS, CODE, REGIONS] {
            // The focus reaches the regions through the text column, which then takes the keys.
            let typed = if [TEXT, REGIONS].contains(&focus) { "XY" } else { "5859" };
            for (keys, written) in [
                ("p".to_owned(), "ab"),
                (format!("i{typed}{ESC}"), "XY"),
                (format!("\x1B[200~{typed}\x1B[201~y"), "XY"),
                (":fill 2E\r".to_owned(), "...."),
                (format!("I\r{CTRL_U}88\rq"), "X"),
            ] {
                let keys = format!("vly{selecting}{focus}{keys}");
                assert_eq!(letters_after(&keys), letters_with(4, written), "{keys:?}");
            }
        }
    }
}

#[test]
fn among_words_typing_starts_at_the_selected_byte_that_is_shown_first() {
    for (selecting, at) in [("v", 4), ("vl", 5), ("vlll", 7), ("lvllll", 7)] {
        let keys = format!(":set group 4\rg4\r{selecting}i58{ESC}");
        assert_eq!(letters_after(&keys), letters_with(at, "X"), "{selecting}");
    }
}

#[test]
fn in_a_gap_every_pane_makes_new_records() {
    for focus in [HEX, RECORDS, CODE] {
        let keys = format!("vlyg30\r{focus}i5859{ESC}p");
        assert_eq!(letters_after(&keys), letters_with(0, "") + "XYab", "{focus:?}");
    }
}

#[test]
fn a_paste_asks_before_it_runs_past_the_selection() {
    let sandbox = Sandbox::with(file(&[(0, LETTERS)]));
    let mut editor = sandbox.edit("a.hex");
    editor.keys("vlllyg8\rvlp").shows("Overwrite 00000008-0000000B");
    editor.shows("2 bytes more than the selection").keys("n").shows("SELECT 00000008-00000009");
    assert!(!editor.has("[modified]"));
    editor.keys("py").shows("abcdefghabcdmnop");
}

#[test]
fn a_paste_from_the_terminal_asks_in_view_mode_and_not_while_overwriting() {
    let sandbox = Sandbox::with(file(&[(0, LETTERS)]));
    let mut editor = sandbox.edit("a.hex");
    editor.paste("41 42").shows("Overwrite 00000000-00000001 with 41 42?").keys("n").hides("Paste");
    assert!(!editor.has("[modified]"));
    editor.keys("i").paste("43 44").keys("45").shows("CDEdefgh");
}

#[test]
fn an_edit_or_an_undo_ends_the_selection_and_a_drag_while_typing_makes_none() {
    let sandbox = Sandbox::with(file(&[(0, LETTERS)]));
    let mut editor = sandbox.edit("a.hex");
    editor.keys(":text 10 X\rg0\rvl").shows("SELECT").keys("u").shows("VIEW");
    editor.keys("i\x1B[<0;12;3M\x1B[<32;18;3M").shows("EDIT 00000002");
    editor.keys(ESC).shows("VIEW 00000002");
}

#[test]
fn backspace_takes_back_what_was_typed_in_a_record() {
    let sandbox = Sandbox::with(THERMOSTAT);
    let mut editor = sandbox.edit("a.hex");
    editor.keys("\t\tiAABB").shows("00000000 AA BB").shows("Backspace take back");
    editor.shows("Tab memory view").keys(BACKSPACE).shows("00000000 AA").hides("00000000 AA BB");
    editor.keys(BACKSPACE).keys(ESC).save_and_quit();
    assert_eq!(sandbox.text("a.hex"), THERMOSTAT);
}

#[test]
fn backspace_restores_every_field_of_a_record_exactly() {
    let original =
        (linear(1) + &data(0xA0, b"\xAB\xCD") + &data(0xA2, b"\xEF") + END).to_lowercase();
    for typing in ["hhhi1234", "hi01", "hi9", "i112233", "$i00", "ki0005"] {
        let sandbox = Sandbox::with(&original);
        let mut editor = sandbox.edit("a.hex");
        editor.keys(RECORDS).keys(typing).shows("[modified]");
        editor.keys(&BACKSPACE.repeat(3)).keys(ESC).save_and_quit();
        assert_eq!(sandbox.text("a.hex"), original, "{typing}");
    }
}

#[test]
fn typing_stops_where_no_byte_follows() {
    for (first, keys) in [(0, "\t\tli414243"), (0xFFFF_FFFD, "li414243"), (0xFFFF_FFFD, "l\tiABC")]
    {
        let sandbox = Sandbox::with(file(&[(first, b"xyz")]));
        sandbox.edit("a.hex").keys(keys).shows("no next byte").keys(ESC).save_and_quit();
        assert_eq!(sandbox.memory("a.hex"), model(&[(first, b"xAB")]), "{keys:?}");
    }
}

#[test]
fn the_record_view_shows_the_selection_and_pastes_only_over_data() {
    let sandbox = Sandbox::with(file(&[(0x10000, LETTERS)]));
    let mut editor = sandbox.edit("a.hex");
    editor.keys("\t\tvll").shows("3 bytes").until("the selection in the record", |pty| {
        let text = pty.text();
        let found = (0..).zip(text.lines()).find_map(|(y, row)| Some((y, row.find("616263")?)));
        found.is_some_and(|(y, x)| {
            pty.screen().cell(y, x as u16).unwrap().bgcolor() != vt100::Color::Default
        })
    });
    for to_other_field in ["yk", "j0", "$"] {
        editor.keys(to_other_field).keys("p").shows("not on a data byte").keys("b").shows("endian");
    }
    assert!(!editor.has("[modified]"));
}

#[test]
fn a_selection_in_the_code_pane_takes_whole_instructions() {
    for selecting in ["gE4\rvj", "gE8\rvk"] {
        let sandbox = Sandbox::with(THERMOSTAT);
        let mut editor = sandbox.edit("a.hex");
        editor.keys("C").keys(selecting).shows("SELECT 000000E4-000000E9");
        editor.keys("y").shows("6 bytes copied").keys(selecting).keys(":nop\r");
        editor.shows("2 instructions replaced").keys(CTRL_S).keys("n").shows("saved");
        assert_eq!(
            bytes_at(&sandbox.memory("a.hex"), 0xE2, 10),
            b"\x02\xDC\0\xBF\0\xBF\0\xBF\x70\xBD"
        );
    }
}

#[test]
fn keys_typed_ahead_in_the_code_pane_go_by_instructions() {
    let sandbox = Sandbox::with(THERMOSTAT);
    sandbox.edit("a.hex").keys(":reload\rCgE4\rvj:nop\r").shows("2 instructions replaced");
}

fn two_images(first: &[u8], second: &[u8]) -> String {
    file(&[(0, first)]) + &file(&[(0, second)])
}

#[test]
fn each_image_is_compared_with_the_same_image_of_the_other_file() {
    let theirs = two_images(b"first one", b"SECOND two");
    for (options, choosing) in [("", ":image 2\r"), ("--image 2", ""), ("", "\t\tjj")] {
        let sandbox = Sandbox::with(two_images(b"first one", b"second two"));
        sandbox.write("b.hex", &theirs);
        let mut editor = sandbox.edit(&format!("a.hex --diff b.hex {options}"));
        editor.keys(choosing).shows("Other: b.hex, image 2 of 2").keys(")t").save_and_quit();
        assert_eq!(sandbox.text("a.hex"), theirs);
    }
}

#[test]
fn an_image_that_the_other_file_lacks_is_compared_with_nothing() {
    let sandbox = Sandbox::with(two_images(b"one", b"two") + &file(&[(0, b"three")]));
    sandbox.write("b.hex", two_images(b"one", b"TWO"));
    let mut editor = sandbox.edit("a.hex --diff b.hex");
    editor.shows("0 differences in this image").keys(")").shows(":image N chooses another");
    editor.keys(":erase 0+3\r:image 1\r").shows("image 2 of 2").shows("TWO");
    editor.keys(":image 2\r").shows("which has no such image").keys("vt").shows("has no image to");
}

#[test]
fn taken_bytes_are_marked_as_changed_and_differences_in_another_way() {
    let sandbox = Sandbox::with(file(&[(0, b"a.b.c.d")]));
    sandbox.write("b.hex", file(&[(0, b"A.B.c.d")]));
    let mut editor = sandbox.edit("a.hex --diff b.hex");
    editor.keys("t:text 4 x\rG").shows("VIEW 00000006");
    let look = |byte: u16| {
        let cell = editor.screen().cell(2, 11 + 3 * byte).unwrap();
        (cell.underline(), cell.fgcolor(), cell.bgcolor())
    };
    let [taken, same, different, typed] = [0, 1, 2, 4].map(look);
    assert_eq!(taken, typed);
    assert!(taken.0 && different.0 && !same.0 && different != taken);
}

#[test]
fn the_other_file_stays_in_sight_beside_the_code_pane() {
    let sandbox = Sandbox::with(THERMOSTAT);
    sandbox.write("b.hex", THERMOSTAT);
    for size in [(170, 45), (80, 24)] {
        let mut editor = sandbox.terminal("exec ihxedit a.hex --diff b.hex", size);
        editor.shows("[Memory").keys("C").shows("[Code]").shows("Other: b.hex");
        editor.keys("\x1B[Z").shows("[Memory: text]").shows("Code").shows("Other: b.hex");
    }
    let mut editor = sandbox.terminal("exec ihxedit a.hex --diff b.hex", (80, 18));
    editor.shows("Other: b.hex").keys("C").shows("[Code]").hides("Other: b.hex");
}

#[test]
fn the_lines_of_a_region_are_in_order_even_if_its_records_are_not() {
    let records = [8, 4, 0, 12].map(|offset| data(offset, b"four")).concat();
    Sandbox::with(records + END).edit("a.hex").shows("lines 1-4");
    let reversed: String = (0..2000).rev().map(|offset| data(offset, b".")).collect();
    Sandbox::with(reversed + END).edit("a.hex").shows("lines 1-2000");
}

#[test]
fn the_inspector_says_that_a_shorter_text_leaves_the_rest() {
    let sandbox = Sandbox::with(file(&[(0, b"Hello\0")]));
    let mut editor = sandbox.edit("a.hex");
    editor
        .keys("IGk\r")
        .keys(CTRL_U)
        .keys("Hi")
        .shows("overwrites 2 bytes at 00000000, and adds no NUL");
}

#[test]
fn a_key_that_answers_nothing_in_a_dialog_names_the_answers() {
    let sandbox = Sandbox::with(DEMO);
    let mut editor = sandbox.edit("a.hex");
    editor.keys(":text 0 x\rq\r").shows("press y (save and quit) or n (discard and quit)");
    assert_eq!(editor.keys("n").status(), 0);
}

#[test]
fn a_text_search_for_hex_digits_says_how_to_find_hex() {
    let sandbox = Sandbox::with(DEMO);
    let mut editor = sandbox.edit("a.hex --at 40");
    editor.keys("/00 40 00 20\r").shows("no match as text; Tab finds hex");
    editor.keys("\t\r").shows("VIEW 00000000");
}

#[test]
fn replacing_before_any_search_asks_what_to_replace() {
    let sandbox = Sandbox::with(file(&[(0, LETTERS)]));
    let mut editor = sandbox.edit("a.hex");
    editor.keys("R").shows("Find text to replace:").keys("def\rDEF\r").shows("abcDEFgh");
    editor.keys("/absent\r").shows("no match").keys("R").shows("Find text to replace:");
}

#[test]
fn the_habits_of_vi_do_what_is_meant_or_say_how() {
    let sandbox = Sandbox::with(THERMOSTAT);
    let mut editor = sandbox.edit("a.hex");
    editor.keys(":100\r").shows("VIEW 00000100").keys("ggl").shows("VIEW 00000001");
    editor.keys(CTRL_D).shows("VIEW 00000051").keys(CTRL_U).shows("VIEW 00000001");
    editor.keys(":e\r").shows("read a.hex again").keys(":e b.hex\r").shows("edits one file");
    editor.keys(":text 0 x\r:e!\r").shows("discards your unsaved changes");
}
