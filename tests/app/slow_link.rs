//! Input that a slow link splits, joins and delays, and terminals that sit in between.

use std::thread::sleep;
use std::time::Duration;

use crate::support::*;

/// Much longer than the default `escape-timeout`.
const STALL: Duration = Duration::from_millis(400);

/// An editor that waits for the rest of a sequence even on a busy test machine.
fn patient_editor(sandbox: &Sandbox) -> Pty {
    let mut editor = sandbox.edit("a.hex");
    editor.keys(":set escape-timeout 10000\r").shows("escape-timeout 10000");
    editor
}

fn sixteen_bytes() -> String {
    file(&[(0, &[0x11; 16]), (16, &[0x22; 16])])
}

#[test]
fn a_split_arrow_key_and_a_split_paste_arrive_whole() {
    let sandbox = Sandbox::with(sixteen_bytes());
    let mut editor = patient_editor(&sandbox);
    editor.keys("lll\x1B");
    sleep(STALL);
    editor.keys("[D").shows("VIEW 00000002").keys("\x1B[2");
    sleep(STALL);
    editor.keys("00~de ad\x1B[201~y").shows("11 11 DE AD 11").save_and_quit();
    assert_eq!(bytes_at(&sandbox.memory("a.hex"), 1, 4), [0x11, 0xDE, 0xAD, 0x11]);
}

#[test]
fn a_split_left_key_deletes_no_record() {
    let sandbox = Sandbox::with(sixteen_bytes());
    let mut editor = patient_editor(&sandbox);
    editor.keys("ll\t\t").shows("[Records").keys(ESC);
    sleep(Duration::from_millis(20));
    editor.keys("[D").shows("VIEW 00000001");
    assert_eq!(editor.keys("q").status(), 0);
}

#[test]
fn a_recorded_session_gives_the_same_file_however_it_is_cut() {
    let recording = "\x1B[C\x1BOCi4\x1B[I1\x1B[B\x1B[D42\x1B\x1B[H\x1B[200~de ad\x1B[201~y\
                     \x1B[<0;12;3M\x1B[<0;12;3m\ti\u{E9}\x1B]11;rgb:0/0/0\x07\x03:wq\r";
    let mut expected = [[0x11; 16], [0x22; 16]].concat();
    expected[..3].copy_from_slice(&[0xC3, 0xA9, 0x41]);
    expected[16..19].copy_from_slice(&[0xDE, 0xAD, 0x42]);
    for seed in 0..4 {
        let mut random = fastrand::Rng::with_seed(seed);
        let sandbox = Sandbox::with(sixteen_bytes());
        let mut editor = patient_editor(&sandbox);
        for character in recording.chars() {
            editor.keys(&character.to_string());
            if random.u64(..3) < seed {
                sleep(Duration::from_millis(random.u64(1..20)));
            }
        }
        assert_eq!(editor.status(), 0);
        assert_eq!(bytes_at(&sandbox.memory("a.hex"), 0, 32), expected, "seed {seed}");
    }
}

#[test]
fn joined_keys_stay_apart() {
    let sandbox = Sandbox::with(file(&[(0, &[0x11; 32]), (0x100, &[0x22; 32])]));
    let mut editor = sandbox.edit("a.hex");
    editor.keys("i").shows("EDIT").keys("\x1B\x1B[B").shows("VIEW 00000010");
    editor.keys("]i").shows("EDIT 00000100").keys("\x1B[").shows("VIEW 00000000");
    editor.keys("l").shows("VIEW 00000001");
}

#[test]
fn late_and_unknown_sequences_change_nothing() {
    let sandbox = Sandbox::with(sixteen_bytes());
    let mut editor = sandbox.edit("a.hex");
    editor.keys("i").shows("EDIT").keys("\x1B[?62;1c\x1B]11;rgb:de/ad/00\x1B\\\x1B[1;");
    sleep(STALL);
    editor.keys("5C\x1B").shows("VIEW").keys("[200~i4142\x1B[201~").shows("not pasted");
    // The Esc closes the help, and the rest of the key then finds the editor overwriting.
    editor.keys("\ti\x1BOP").shows("[Help").keys("\x1B[").hides("[Help").keys("D\x03");
    editor.shows("VIEW");
    editor.keys("\ti").shows("EDIT").keys(ESC).shows("VIEW").keys("[Dy").shows("opied");
    assert!(!editor.has("[modified]"));
    assert_eq!(editor.keys("q").status(), 0);
}

#[test]
fn a_bad_timeout_is_refused() {
    let sandbox = Sandbox::with(DEMO);
    sandbox.edit("a.hex").keys(":set escape-timeout soon\r").shows("number of milliseconds");
}

#[test]
fn every_mode_is_set_again_after_a_stop_from_outside() {
    let sandbox = Sandbox::with(DEMO);
    let mut terminal = sandbox.terminal("PS1='ready> ' exec sh -i", (80, 24));
    terminal.shows("ready>").keys("sh -c 'echo $$ > pid; exec ihxedit a.hex'\r").shows("[Memory");
    sandbox.shell("kill -s TSTP $(cat pid)").exits(0);
    let reset = r"stty sane; printf '\033[?2004l\033[?1002l\033[?1049l%s' res; echo et";
    terminal.shows("Stopped").keys(&format!("{reset}\n")).shows("reset");
    assert!(!terminal.screen().bracketed_paste());
    terminal.keys("fg\n").shows("[Memory");
    let screen = terminal.screen();
    assert!(screen.bracketed_paste() && screen.alternate_screen());
    assert_eq!(screen.mouse_protocol_mode(), vt100::MouseProtocolMode::ButtonMotion);
    terminal.paste("de ad").keys("y").shows("00000000 DE AD");
}

#[test]
#[ignore = "needs GNU screen"]
fn in_gnu_screen_a_long_copy_reaches_the_outer_terminal() {
    let sandbox = Sandbox::with(file(&[(0, &[b'A'; 3000])]));
    let script =
        "mkdir -m 700 sockets; SCREENDIR=$PWD/sockets exec screen -c /dev/null ihxedit a.hex";
    let mut outer = sandbox.terminal(script, (80, 24));
    // "AAA" in base 64.
    let sequence = format!("\x1B]52;c;{}\x07", "QUFB".repeat(1000));
    outer.shows("[Memory").keys("\tvGy").until("OSC 52", |pty| pty.has_sent(&sequence));
    assert_eq!(outer.keys("q").status(), 0);
}
