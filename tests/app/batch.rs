//! The command line itself: arguments, streams, exit statuses and what is printed.

use crate::support::*;

#[test]
fn without_a_terminal_the_summary_is_printed() {
    let sandbox = Sandbox::with(DEMO);
    assert_eq!(
        sandbox.run("a.hex").exits(0).prints("448 B in 3 regions").out,
        sandbox.run("info a.hex").out
    );
}

#[test]
fn addresses_and_ranges_are_accepted_in_every_notation() {
    let sandbox = Sandbox::with(file(&[(0x8000, &[0x41; 2048])]));
    for address in ["8001", "0x8001", "8001h", "$8001", "0000_8001"] {
        sandbox
            .run(&format!("patch a.hex -e 'bytes {address} 00' --dry-run"))
            .exits(0)
            .prints("00008001: 41 -> 00 (line 1)");
    }
    for (range, rows) in
        [("8000-801F", 2), ("8000+17", 2), ("8000+0x30", 3), ("8000+1K", 64), ("0+1M", 128)]
    {
        assert_eq!(
            sandbox.run(&format!("dump a.hex --range {range}")).exits(0).out.lines().count(),
            rows
        );
    }
    for range in ["8000", "9000-8000", "8000+0", "FFFFFFFF+2", "100000000+1"] {
        sandbox.run(&format!("dump a.hex --range {range}")).exits(2);
    }
}

#[test]
fn dump_shortens_gaps_and_shows_missing_bytes_as_dashes() {
    let out =
        Sandbox::with(file(&[(2, b"\0a"), (6, b"b"), (0x1000, b"\xFF")])).run("dump a.hex").out;
    let missing = |count| " --".repeat(count);
    assert_eq!(
        out,
        format!(
            "00000000  -- -- 00 61 -- -- 62 -- {}    .a  b\n          ... gap of 4.0 KiB ...\n00001000  FF{} {}  .\n",
            missing(8),
            missing(7),
            missing(8)
        )
    );
}

#[test]
fn changes_are_made_in_order_and_all_or_not_at_all() {
    let sandbox = Sandbox::with(file(&[(0, b"first\0")]));
    assert_eq!(
        sandbox.patched("-e 'text 0 third' --string third fifth -e 'expect 0 66 69'"),
        file(&[(0, b"fifth\0")])
    );
    sandbox
        .run("patch a.hex -e 'text 0 x' -e 'expect 1 69 00' --in-place")
        .exits(1)
        .says("expected 00 at 00000002, found 72");
    sandbox.run("patch a.hex -e 'bytes FFFFFFFF 00 00' --in-place").exits(1);
    sandbox.run("patch a.hex -e 'byts 0 00' --in-place").exits(2).says("did you mean \"bytes\"");
    sandbox.run("patch a.hex -e 'text 0 x'").exits(2).says("--in-place");
    assert_eq!(sandbox.text("a.hex"), file(&[(0, b"first\0")]));
}

#[test]
fn standard_input_and_output_carry_only_the_file() {
    let sandbox = Sandbox::with(file(&[(0, b"ab")]));
    assert_eq!(
        sandbox
            .shell("cat a.hex | ihxedit patch - -e 'text 0 X' -o -")
            .exits(0)
            .says("61 -> 58")
            .out,
        file(&[(0, b"Xb")])
    );
    sandbox.run("patch - --in-place < a.hex").exits(2);
    let mut editor = sandbox.terminal("cat a.hex | ihxedit -", (80, 24));
    editor
        .shows("standard input")
        .keys(":text 0 Y\r")
        .shows("will not survive a crash")
        .keys(CTRL_S)
        .shows(":w NAME");
    assert_eq!(editor.keys(":wq piped.hex\r").status(), 0);
    assert_eq!(sandbox.text("piped.hex"), file(&[(0, b"Yb")]));
}

#[test]
fn a_closed_pipe_ends_the_output_quietly() {
    let sandbox = Sandbox::with(file(&[(0, &[0x41; 200_000])]));
    for command in ["dump a.hex", "convert a.hex -o -", "strings a.hex"] {
        assert_eq!(
            sandbox.shell(&format!("(ihxedit {command}; echo $? >&2) | head -c 1")).err,
            "0\n"
        );
    }
}

#[test]
fn colour_is_used_only_on_a_terminal_without_no_color() {
    let sandbox = Sandbox::with(DEMO);
    assert!(!sandbox.run("dump a.hex").out.contains('\x1B'));
    for (prefix, is_coloured) in [("", true), ("NO_COLOR=1", false)] {
        let mut terminal = sandbox.terminal(&format!("{prefix} ihxedit dump a.hex"), (80, 24));
        assert_eq!((terminal.status(), terminal.has_sent("\x1B[")), (0, is_coloured));
    }
}

#[test]
fn subcommands_and_files_are_told_apart() {
    let sandbox = Sandbox::with(DEMO);
    sandbox.run("chek a.hex").exits(2).says("did you mean \"check\"");
    sandbox.run("firmware").exits(2).says("no such file");
    sandbox.write("dump", DEMO);
    sandbox.write("man", DEMO);
    for arguments in ["dump", "./man", "-- man"] {
        sandbox.run(arguments).exits(0).prints("3 regions");
    }
    sandbox.run("dump dump").prints("gap of");
}

#[test]
fn help_the_manual_and_completions_cover_every_subcommand() {
    let sandbox = Sandbox::with(DEMO);
    let manual = sandbox.run("man").exits(0).out;
    let help = sandbox.run("--help").exits(0).out;
    let listed = help.lines().skip_while(|&line| line != "Commands:").skip(1);
    let names = listed.map_while(|line| line.split_whitespace().next());
    let names: Vec<&str> = names.take_while(|&name| name != "help").collect();
    assert!(names.contains(&"info") && names.contains(&"man"), "{help}");
    for name in names {
        sandbox
            .run(&format!("{name} --help"))
            .exits(0)
            .prints("Example")
            .prints(&format!("\n  ihxedit {name}"));
        assert!(manual.contains(&format!("IHXEDIT {}", name.to_uppercase())));
    }
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        sandbox.run(&format!("completions {shell}")).exits(0).prints("restamp");
    }
}
