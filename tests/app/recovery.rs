//! The journal: whatever ends the editor, the edits come back.

use std::os::unix::fs::PermissionsExt;

use crate::support::*;

fn original() -> String {
    file(&[(0, b"Hello, world\0")])
}

/// Two steps, the second still being typed.
fn mid_edit(sandbox: &Sandbox, prefix: &str) -> Pty {
    let mut editor = sandbox.terminal(&format!("{prefix} exec ihxedit a.hex"), (80, 24));
    editor.shows("[Memory").keys(":text 0 Howdy\rg7\r\tiWO").shows("Howdy, WOrld");
    editor
}

fn journals(sandbox: &Sandbox) -> Vec<String> {
    sandbox.list(sandbox.place("recovery"))
}

#[track_caller]
fn assert_recovers(sandbox: &Sandbox) {
    assert_eq!(sandbox.text("a.hex"), original());
    let mut editor = sandbox.edit("a.hex");
    editor
        .shows("[Recover?]")
        .keys("y")
        .shows("Howdy, WOrld")
        .keys("u")
        .shows("Howdy, world")
        .keys("u")
        .shows("Hello, world")
        .hides("[modified]");
    editor.keys(CTRL_R).keys(CTRL_R).save_and_quit();
    assert_eq!(sandbox.text("a.hex"), file(&[(0, b"Howdy, WOrld\0")]));
    assert_eq!(journals(sandbox), [""; 0]);
}

#[test]
fn after_a_signal() {
    for signal in ["KILL", "TERM", "HUP", "INT"] {
        let sandbox = Sandbox::with(original());
        assert_ne!(mid_edit(&sandbox, "").signal(signal).status(), 0);
        assert_recovers(&sandbox);
    }
}

#[test]
fn after_the_terminal_goes_away() {
    let sandbox = Sandbox::with(original());
    assert_eq!(mid_edit(&sandbox, "").hang_up().status(), 129);
    assert_recovers(&sandbox);
}

#[test]
fn after_the_terminal_goes_away_with_no_signal() {
    let sandbox = Sandbox::with(original());
    // The shell leads the session, so it alone is sent SIGHUP, and it stays.
    let mut editor = sandbox.terminal("trap '' HUP; ihxedit a.hex; exit $?", (80, 24));
    editor.shows("[Memory").keys(":text 0 Howdy\rg7\r\tiWO").shows("Howdy, WOrld");
    assert_eq!(editor.hang_up().status(), 129);
    assert_recovers(&sandbox);
}

#[test]
#[cfg(debug_assertions)]
fn after_a_panic() {
    let sandbox = Sandbox::with(original());
    let mut editor = mid_edit(&sandbox, "IHXEDIT_PANIC_WHEN_ZOOMED=1");
    assert_eq!(editor.keys(ESC).keys("z").status(), 101);
    assert!(editor.has("this is a bug") && !editor.screen().alternate_screen());
    assert_recovers(&sandbox);
}

#[test]
fn after_a_second_crash_and_after_deciding_later() {
    let sandbox = Sandbox::with(original());
    mid_edit(&sandbox, "").signal("KILL").status();
    assert_eq!(sandbox.edit("a.hex").shows("[Recover?]").keys("l:bytes 0 00\r:q!\r").status(), 0);
    sandbox
        .edit("./a.hex")
        .shows("[Recover?]")
        .keys("y")
        .shows("recovered")
        .signal("KILL")
        .status();
    assert_recovers(&sandbox);
}

#[test]
fn an_undo_past_a_save_is_recovered() {
    let sandbox = Sandbox::with(original());
    sandbox
        .edit("a.hex")
        .keys(":text 0 J\r:text 20 new\r")
        .keys(CTRL_S)
        .shows("saved")
        .keys("uu")
        .shows("Hello")
        .signal("KILL")
        .status();
    sandbox
        .edit("a.hex")
        .shows("[Recover?]")
        .keys("y")
        .shows("Hello")
        .keys(CTRL_R)
        .shows("Jello")
        .keys("u")
        .save_and_quit();
    assert_eq!(sandbox.text("a.hex"), original());
}

#[test]
fn another_format_is_recovered_after_a_save() {
    let sandbox = Sandbox::with("");
    sandbox.write("a.bin", b"\x01\x02\x03");
    sandbox
        .edit("a.bin")
        .keys(":text 8 one\r")
        .keys(CTRL_S)
        .keys("y")
        .shows("saved")
        .keys(":text 9 NE\r")
        .shows("oNE")
        .signal("KILL")
        .status();
    assert_eq!(sandbox.edit("a.bin").shows("[Recover?]").keys("y:wq\ry").status(), 0);
    assert_eq!(sandbox.bytes("a.bin"), b"\x01\x02\x03\xFF\xFF\xFF\xFF\xFFoNE");
}

#[test]
fn the_journal_is_private_small_and_only_there_while_needed() {
    let sandbox = Sandbox::with(file(&[(0, &[b'.'; 100_000])]));
    let mut editor = sandbox.edit("a.hex");
    editor.keys("jjS\r").shows("VIEW 00000000");
    assert_eq!(sandbox.list(""), ["a.hex"]);
    editor.keys("i41").shows("A...");
    let directory = sandbox.place("recovery");
    let [journal, parent] =
        [directory.join(&journals(&sandbox)[0]), directory].map(|path| path.metadata().unwrap());
    assert_eq!(
        (journal.permissions().mode() & 0o777, parent.permissions().mode() & 0o777),
        (0o600, 0o700)
    );
    assert!(journal.len() < 500);
    editor.keys(CTRL_S).shows("saved");
    assert_eq!(journals(&sandbox), [""; 0]);
    editor.keys("42").shows("AB..").signal("KILL").status();
    assert_eq!(sandbox.edit("a.hex").shows("[Recover?]").keys("dq").status(), 0);
    assert_eq!(journals(&sandbox), [""; 0]);
}

#[test]
fn a_cut_off_entry_costs_that_entry_only() {
    let sandbox = Sandbox::with(original());
    mid_edit(&sandbox, "").signal("KILL").status();
    let path = sandbox.place("recovery").join(&journals(&sandbox)[0]);
    let bytes = std::fs::read(&path).unwrap();
    std::fs::write(path, &bytes[..bytes.len() - 3]).unwrap();
    sandbox.edit("a.hex").shows("[Recover?]").keys("y").shows("Howdy, World");
}

#[test]
fn onto_a_changed_file_only_if_the_old_bytes_hold() {
    for (rebuilt, outcome, result) in [
        (b"Hello, world!", "recovered onto the changed file", "Howdy, WOrld!"),
        (b"Hallo, world!", "nothing was applied", "Hallo, world!"),
    ] {
        let sandbox = Sandbox::with(original());
        mid_edit(&sandbox, "").signal("KILL").status();
        sandbox.write("a.hex", "; rebuilt\n".to_owned() + &file(&[(0, rebuilt)]));
        sandbox
            .edit("a.hex")
            .shows("The file has changed since")
            .keys("y")
            .shows(outcome)
            .shows(result);
        let script = journals(&sandbox).into_iter().find(|name| name.ends_with(".patch")).unwrap();
        sandbox.write("a.hex", original());
        assert_eq!(
            sandbox.patched(&format!(
                "--script '{}'",
                sandbox.place("recovery").join(script).display()
            )),
            file(&[(0, b"Howdy, WOrld\0")])
        );
    }
}

#[test]
fn an_unwritable_state_directory_warns_once() {
    let sandbox = Sandbox::with(original());
    sandbox.write("home", "a file in the way");
    let mut editor = sandbox.edit("a.hex");
    editor
        .keys(":text 0 J\r")
        .shows("will not survive a crash")
        .keys(":text 1 E\r")
        .shows("JEllo")
        .hides("will not survive")
        .save_and_quit();
    assert_eq!(sandbox.text("a.hex"), file(&[(0, b"JEllo, world\0")]));
}

#[test]
fn a_second_editor_is_told_of_the_first() {
    let sandbox = Sandbox::with(original());
    let mut first = sandbox.edit("a.hex");
    assert_eq!(
        sandbox.edit("a.hex").shows("another ihxedit has this file open").keys("q").status(),
        0
    );
    first.keys(":text 0 J\r").shows("Jello");
    assert_eq!(
        sandbox.edit("a.hex").shows(&format!("(process {})", first.process())).keys("q").status(),
        0
    );
    assert_eq!(journals(&sandbox).len(), 1);
}

/// tests/stored holds files as version 1 wrote them. They never change.
#[test]
fn version_1_journals_are_recovered_and_newer_ones_left_alone() {
    let sandbox = Sandbox::with(original());
    sandbox.write("a.bin", b"\x01Hello, world of raw binaries\0");
    let plant = |name: &str, bytes: &[u8]| {
        sandbox.edit(name).keys(":text 0 x\r").shows("[modified]").signal("KILL").status();
        std::fs::write(sandbox.place("recovery").join(&journals(&sandbox)[0]), bytes).unwrap();
    };
    plant("a.hex", include_bytes!("../stored/v1.journal"));
    assert_recovers(&sandbox);
    plant("a.bin", include_bytes!("../stored/v1-binary.journal"));
    assert_eq!(sandbox.edit("a.bin").shows("[Recover?]").keys("y:wq\ry").status(), 0);
    assert_eq!(sandbox.bytes("a.bin"), b"\x01Hello, world of RAW binaries\0");
    sandbox.write("a.hex", original());
    plant("a.hex", include_bytes!("../stored/v1-kept.journal"));
    let mut editor = sandbox.edit("a.hex");
    assert_eq!(editor.keys("y:wq\r").shows("[Restamp?]").keys("y").status(), 0);
    sandbox.patched(&format!("-e 'crc {KEPT} --check'"));
    plant("a.hex", b"ihxedit journal 2\n");
    assert_eq!(sandbox.edit("a.hex").shows("from a newer ihxedit").keys("q").status(), 0);
    assert_eq!(journals(&sandbox).len(), 1);
}

#[test]
fn a_text_that_reads_back_otherwise_is_not_patched_by_position() {
    // Once the first line is gone, the mark of the second counts as the file's own.
    let sandbox = Sandbox::with(format!("; first\n\u{FEFF}{}", original()));
    let mut editor = sandbox.edit("a.hex");
    editor
        .keys("\t\tkDy")
        .keys(CTRL_S)
        .shows("saved")
        .keys(":text 0 J\r")
        .shows("Jello")
        .signal("KILL")
        .status();
    sandbox.edit("a.hex").shows("[Recover?]").keys("y").shows("Jello").save_and_quit();
    assert_eq!(sandbox.text("a.hex"), format!("\u{FEFF}{}", file(&[(0, b"Jello, world\0")])));
}

/// Ends the editor as a crash does, once it shows `text`.
#[track_caller]
fn crash_at(text: &str, editor: &mut Pty) {
    editor.shows(text).signal("KILL").status();
}

const KEPT: &str = "crc16-xmodem 0+5 7+20 --fill 55 --invert --at 10 --own-bytes FF --big-endian";

#[test]
fn a_declared_checksum_is_still_kept_after_recovery() {
    let declare = format!(":crc {KEPT} --keep\r");
    for keys in [
        format!("{declare}:text 0 J\r"),
        format!("{declare}:w\r:text 0 J\r"),
        format!(":crc {KEPT}\r:w\r:crc {KEPT} --check --keep\r:text 0 J\r"),
        format!(":text 0 J\r:crc {KEPT}\r:text 0 M\r{declare}:text 0 J\r"),
        format!("{declare}:text 0 J\r:text 1 x\r:restamp\r:w\ruu"),
    ] {
        let sandbox = Sandbox::with(original());
        let mut editor = sandbox.edit("a.hex");
        crash_at("VIEW 00000003", editor.keys(&keys).keys("g3\r"));
        crash_at("checksum STALE", sandbox.edit("a.hex").shows("[Recover?]").keys("y"));
        let mut editor = sandbox.edit("a.hex");
        editor.shows("[Recover?]").keys("y").shows("checksum STALE").shows("Jello");
        assert_eq!(editor.keys(":wq\r").shows("[Restamp?]").keys("y").status(), 0);
        sandbox.patched(&format!("-e 'crc {KEPT} --check'"));
    }
}

#[test]
fn a_recovered_declaration_keeps_its_place_in_the_undo_history() {
    let sandbox = Sandbox::with(original());
    let keys = format!(":text 1 a\r:crc {KEPT} --keep\r:text 0 J\r:text 2 L\r");
    crash_at("JaLlo", sandbox.edit("a.hex").keys(&keys));
    crash_at("recovered", sandbox.edit("a.hex").keys("y"));
    let mut editor = sandbox.edit("a.hex");
    editor.keys("yu").shows("Jallo").shows("checksum STALE").keys("uu").shows("Hallo");
    editor.keys(":text 0 B\r").save_and_quit();
    assert_eq!(sandbox.text("a.hex"), file(&[(0, b"Ballo, world\0")]));
}

#[test]
fn a_declared_checksum_is_kept_on_a_changed_file_too() {
    let sandbox = Sandbox::with(original());
    crash_at("Jello", sandbox.edit("a.hex").keys(&format!(":crc {KEPT} --keep\r:text 0 J\r")));
    sandbox.write("a.hex", "; rebuilt\n".to_owned() + &original());
    sandbox.edit("a.hex").keys("y").shows("onto the changed file").shows("checksum STALE");
}

#[test]
fn a_raw_binary_is_recovered_at_the_base_that_it_was_edited_at() {
    for (on_disk, saved) in [("Hello, world", "Jello, world"), ("Hello, again", "Jello, again")] {
        let sandbox = Sandbox::with(file(&[(0x0800_0000, b"Hello, world")]));
        let mut editor = sandbox.edit("a.hex");
        editor
            .keys(":w k.bin\r")
            .until("the end of saving", |it| it.has("Save?") || it.has("saved"));
        crash_at("Jello", editor.keys("y:text 8000000 J\r"));
        sandbox.write("k.bin", on_disk);
        let mut editor = sandbox.edit("k.bin");
        editor.shows("at 08000000").keys("y").shows("08000000 4A 65").save_and_quit();
        assert_eq!(sandbox.text("k.bin"), saved);
    }
}

#[test]
fn a_raw_binary_that_was_saved_from_word_addresses_is_recovered_by_its_bytes() {
    let sandbox = Sandbox::with(data(0x10, b"abcd") + &data(0x12, b"efgh") + END);
    let mut editor = sandbox.edit("a.hex --word-size 2");
    crash_at("abcdeXgh", editor.keys(":w k.bin\r").shows("[Save?]").keys("y:text 25 X\r"));
    sandbox.edit("k.bin").keys("y").shows("abcdeXgh").save_and_quit();
    assert_eq!(sandbox.text("k.bin"), "abcdeXgh");
}

#[test]
fn a_uf2_is_recovered_into_the_family_that_was_edited() {
    let sandbox = Sandbox::with(file(&[(0x2000, &[b'.'; 256])]));
    for family in ["1", "2"] {
        sandbox.run(&format!("convert a.hex --family 0x{family} -o {family}.uf2")).exits(0);
    }
    sandbox.shell("cat 1.uf2 2.uf2 > a.uf2").exits(0);
    crash_at("J....", sandbox.edit("a.uf2").keys(":image 2\r:text 2000 J\r"));
    sandbox.edit("a.uf2").shows("image 2.").keys("y").shows("J....").save_and_quit();
    let first_byte = |image| sandbox.memory(&format!("a.uf2 --image {image}"))[&0x2000];
    assert_eq!([1, 2].map(first_byte), *b".J");
}
