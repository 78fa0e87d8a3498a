//! keymap.toml, config.toml and themes.

use crate::support::*;

#[test]
fn a_keymap_patches_the_defaults_and_hints_and_help_follow() {
    let sandbox = Sandbox::with(DEMO);
    sandbox.write(
        sandbox.place("keymap"),
        "[view]\nquit = [\"ctrl-q\", \"j\"]\nzoom = []\ngoto = \"alt-g\"\n",
    );
    let mut editor = sandbox.edit("a.hex");
    editor
        .shows("Ctrl-Q quit")
        .keys("q")
        .shows("q does nothing")
        .keys("z")
        .shows("z does nothing")
        .keys(DOWN)
        .shows("VIEW 00000010");
    editor.keys("\x1Bg").shows("Go to:").keys("\x03?/quit").shows("Ctrl-Q j Quit").keys("\x03");
    assert_eq!(editor.keys("j").status(), 0);
    sandbox.write("mine.toml", "[view]\nquit = \"X\"\n");
    assert_eq!(sandbox.edit("a.hex --keymap mine.toml").keys("jX").status(), 0);
}

#[test]
fn settings_and_themes_load_as_notepad_saves_them() {
    let text = "\u{FEFF}# mine\r\ngroup = 2\r\nbyte-order = \"big\"\r\nmouse = false\r\ntheme = \"own\"\r\n";
    for bytes in [text.as_bytes().to_vec(), utf16(text)] {
        let sandbox = Sandbox::with(DEMO);
        sandbox.write(sandbox.place("themes").join("own.toml"), "address = \"#102030\"\n");
        sandbox.write(sandbox.place("config"), bytes);
        let mut editor = sandbox.edit("a.hex");
        editor.shows("00000000 0040 0020");
        assert_eq!(
            editor.screen().cell(2, 1).unwrap().fgcolor(),
            vt100::Color::Rgb(0x10, 0x20, 0x30)
        );
        assert_eq!(editor.screen().mouse_protocol_mode(), vt100::MouseProtocolMode::None);
        editor.keys(":set theme light\r").until("the theme", |pty| {
            pty.screen().cell(2, 1).unwrap().fgcolor() == vt100::Color::Idx(24)
        });
    }
}

#[test]
fn a_mistake_is_reported_with_its_line_and_the_nearest_name() {
    for (file, text, message) in [
        (
            "keymap",
            "[view]\n\nqiut = \"q\"",
            "keymap.toml:3: unknown [view] action \"qiut\"; did you mean \"quit\"?",
        ),
        ("keymap", "[veiw]\n", "keymap.toml:1: unknown mode \"veiw\"; did you mean \"view\"?"),
        (
            "keymap",
            "[view]\nquit = \"crtl-q\"",
            "keymap.toml:2: unknown key \"crtl-q\"; did you mean \"ctrl-q\"?",
        ),
        (
            "keymap",
            "[view]\nquit = \"x\"\nzoom = \"x\"",
            "keymap.toml:3: x is given to \"quit\" too",
        ),
        ("keymap", "quit = \"x\"", "keymap.toml:1: a binding belongs under a mode"),
        (
            "config",
            "\nbytes-per-rwo = 8",
            "config.toml:2: unknown setting \"bytes-per-rwo\"; did you mean \"bytes-per-row\"?",
        ),
        (
            "config",
            "theme = \"ligth\"",
            "config.toml:1: unknown theme \"ligth\"; did you mean \"light\"?",
        ),
        ("config", "group = 2\ngroup 4", "config.toml:2: "),
    ] {
        let sandbox = Sandbox::with(DEMO);
        sandbox.write(sandbox.place(file), text);
        sandbox.run("config").exits(2).says(message);
        assert_eq!(sandbox.terminal("ihxedit a.hex", (200, 24)).shows(message).status(), 2);
    }
}

/// tests/stored holds files as version 1 wrote them. They never change.
#[test]
fn the_printed_defaults_and_those_of_version_1_load() {
    let sandbox = Sandbox::with(DEMO);
    for (file, stored) in [
        ("keymap", include_str!("../stored/v1-keymap.toml")),
        ("config", include_str!("../stored/v1-config.toml")),
    ] {
        for text in [sandbox.run(&format!("config --only {file}")).exits(0).out, stored.to_owned()]
        {
            sandbox.write(sandbox.place(file), text);
            sandbox.run("config").exits(0);
        }
    }
}

#[test]
fn a_theme_of_version_1_loads_and_gets_the_newer_styles_from_the_default() {
    let sandbox = Sandbox::with(DEMO);
    sandbox
        .write(sandbox.place("themes").join("old.toml"), include_str!("../stored/v1-theme.toml"));
    sandbox.write(sandbox.place("config"), "theme = \"old\"\n");
    let colour = |pty: &Pty, row, column| pty.screen().cell(row, column).unwrap().fgcolor();
    sandbox.edit("a.hex").until("both colours", |pty| {
        colour(pty, 2, 1) == vt100::Color::Rgb(0x10, 0x20, 0x30)
            && colour(pty, 5, 11) == vt100::Color::Idx(12)
    });
}

#[test]
fn a_key_of_the_user_wins_over_a_newer_default() {
    let sandbox = Sandbox::with(DEMO);
    let keymap = "[view]\nchanges = \"C\"\ngoto = \"@\"\n[prompt]\nclear = \"ctrl-o\"\n";
    sandbox.write(sandbox.place("keymap"), keymap);
    let mut editor = sandbox.edit("a.hex");
    editor.keys("C").shows("nothing has changed").keys("@").shows("Go to:").keys("\x03");
    editor.keys("Sxyz").shows("Filter: xyz").keys(CTRL_O).hides("xyz");
}

#[test]
fn a_released_keymap_keeps_the_keys_that_now_move_half_a_page() {
    let sandbox = Sandbox::with(DEMO);
    let keymap = include_str!("../stored/v1-keymap.toml")
        .replace("undo = \"u\"", "undo = \"ctrl-u\"")
        .replace("goto = \"g\"", "goto = \"ctrl-d\"");
    sandbox.write(sandbox.place("keymap"), keymap);
    let mut editor = sandbox.edit("a.hex");
    editor.keys(CTRL_U).shows("nothing to undo").keys(CTRL_D).shows("Go to:");
}
