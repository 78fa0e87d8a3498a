//! The terminal is restored however the editor ends, and is sent only what it needs.

use std::time::Duration;

use crate::support::*;

#[test]
fn the_terminal_is_restored_after_quitting_and_after_signals() {
    let ways = [("q", "0"), ("TERM", "143"), ("HUP", "129"), ("QUIT", "131"), ("z", "101")];
    for (way, status) in ways.into_iter().filter(|&(way, _)| way != "z" || cfg!(debug_assertions)) {
        let sandbox = Sandbox::with(DEMO);
        let script = "stty -g > before; IHXEDIT_PANIC_WHEN_ZOOMED=1 sh -c 'echo $$ > pid; exec ihxedit a.hex'; echo $? > status; stty -g > after";
        let mut terminal = sandbox.terminal(script, (80, 24));
        terminal.shows("[Memory");
        assert!(terminal.screen().alternate_screen() && terminal.screen().bracketed_paste());
        if way.len() == 1 {
            terminal.keys(way);
        } else {
            sandbox.shell(&format!("kill -s {way} $(cat pid)")).exits(0);
        }
        terminal.status();
        let screen = terminal.screen();
        assert!(
            !screen.alternate_screen() && !screen.hide_cursor() && !screen.bracketed_paste(),
            "{way}"
        );
        assert_eq!(screen.mouse_protocol_mode(), vt100::MouseProtocolMode::None);
        assert_eq!(
            (sandbox.text("status").trim(), sandbox.text("before")),
            (status, sandbox.text("after"))
        );
    }
}

#[test]
fn ctrl_z_suspends_and_fg_redraws() {
    let sandbox = Sandbox::with(DEMO);
    let mut terminal = sandbox.terminal("PS1='ready> ' exec sh -i", (80, 24));
    terminal
        .shows("ready>")
        .keys("ihxedit a.hex\r")
        .shows("[Memory")
        .keys(":text 0 mine\r")
        .shows("mine")
        .keys("\x1A")
        .shows("Stopped");
    assert!(!terminal.screen().alternate_screen());
    terminal.keys("fg\r").shows("[Memory").shows("mine").keys("u").hides("[modified]");
}

#[test]
fn ctrl_z_without_a_shell_leaves_the_editor_running() {
    let sandbox = Sandbox::with(DEMO);
    sandbox
        .edit("a.hex")
        .keys("\x1A")
        .until("a return", |pty| pty.has_sent("\x1B[?1049l") && pty.has("[Memory"))
        .keys("j")
        .shows("VIEW 00000010");
}

#[test]
fn ctrl_c_never_discards_edits() {
    let sandbox = Sandbox::with(DEMO);
    sandbox
        .edit("a.hex")
        .keys("\timine\x03\x03\x03")
        .shows("q quits")
        .keys("q\x03")
        .hides("unsaved")
        .keys("j")
        .shows("VIEW 00000014")
        .shows("mine");
}

#[test]
fn any_size_is_safe() {
    let sandbox = Sandbox::with(DEMO);
    let mut editor = sandbox.edit("a.hex");
    for size in [(1, 1), (2, 50), (200, 1), (12, 4), (39, 9)] {
        let heard = editor.received.len();
        editor.resize(size).keys("j?q:\x03\x0C").until("a frame", |pty| pty.received.len() > heard);
    }
    editor.resize((160, 50)).keys("g50\r").shows("Inspector: 00000050");
}

#[test]
fn an_idle_editor_sends_nothing_and_waiting_keys_share_a_frame() {
    let sandbox = Sandbox::with(file(&[(0, &[0x41; 60_000])]));
    let mut editor = sandbox.edit("a.hex");
    // The last frame comes when the analysis has ended.
    editor.shows("processor unknown").listen(Duration::from_millis(300));
    assert!(!editor.listen(Duration::from_millis(300)));
    let heard = editor.received.len();
    editor.keys(&"j".repeat(3000)).shows("VIEW 0000BB80");
    assert!(editor.received.len() - heard < 3000 * 20, "a frame for each key takes over 100 bytes");
}

#[test]
fn the_code_pane_scrolls_a_row_in_few_bytes() {
    let sandbox = Sandbox::with(DEMO);
    let mut editor = sandbox.edit("a.hex");
    editor.keys("C").shows("[Code").shows(".word");
    let status_line = |pty: &Pty| pty.text().lines().nth(22).unwrap().to_owned();
    let before = editor.received.len();
    for _ in 0..40 {
        let old_status = status_line(&editor);
        editor.keys(DOWN).until("the cursor move", |pty| status_line(pty) != old_status);
    }
    let bytes_per_row = (editor.received.len() - before) / 40;
    assert!(bytes_per_row <= 400, "{bytes_per_row} bytes for each row");
}

#[test]
fn escape_sequences_in_files_and_names_stay_text() {
    let name = "e\x1B]0;x\x07\u{9B}.hex";
    let sandbox = Sandbox::with("");
    sandbox.write(
        name,
        format!(
            "; \x1B]0;x\x07\n:0\x1B]0;x\n{}",
            file(&[(0, b"\x1B[41mred\x1B]0;x\x07\xC2\x9B text\0")])
        ),
    );
    for command in [
        "info",
        "check",
        "check --json",
        "dump",
        "strings",
        "strings --json",
        "patch --string red r --dry-run --force",
        "info --bad",
        "diff missing",
    ] {
        let ran = sandbox.run(&format!("{command} e*.hex"));
        assert!(
            !(ran.out.clone() + &ran.err).contains(['\x1B', '\x07', '\u{9B}']),
            "{command}: {ran:?}"
        );
    }
    let mut editor = sandbox.edit("e*.hex");
    editor
        .shows("e\\x1B]0;x\\x07\\xC2\\x9B.hex")
        .keys("\t\t<")
        .shows("; \\x1B]0;x\\x07")
        .keys("S")
        .shows("\\x1B[41mred")
        .keys("\rs")
        .shows("String: \\x1B[41mred");
    editor.keys("\x03:w e\t").shows(":w e\\x1B");
    assert!(
        !editor.has_sent("\x1B]0") && !editor.has_sent("\x1B[41m") && !editor.has_sent("\u{9B}")
    );
}

#[test]
fn plain_terminals_get_a_plain_screen() {
    let sandbox = Sandbox::with(format!("; caf\u{E9}\n{DEMO}"));
    for (setting, is_ascii, has_colour) in [
        ("LANG=C", true, true),
        ("NO_COLOR=1", false, false),
        ("TERM=vt100", true, false),
        ("TERM=linux", false, true),
    ] {
        let mut editor = sandbox.terminal(&format!("{setting} exec ihxedit a.hex"), (80, 24));
        editor.shows("; caf").shows("q quit");
        let screen = editor.screen();
        assert_eq!(
            (
                editor.received.is_ascii(),
                screen.cell(2, 1).unwrap().fgcolor() != vt100::Color::Default
            ),
            (is_ascii, has_colour),
            "{setting}"
        );
        assert!(screen.cell(2, 11).unwrap().inverse());
    }
    assert_eq!(sandbox.terminal("TERM=dumb ihxedit a.hex", (80, 24)).status(), 2);
}
