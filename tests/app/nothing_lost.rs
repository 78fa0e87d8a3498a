//! No subcommand drops data, or ignores an option or a problem, without saying so.

use crate::support::*;

fn two_images(second: &[u8]) -> String {
    data(0, b"one!") + END + &data(0, second) + END
}

fn start(address: u8) -> String {
    record(0, 5, &[0, 0, 0, address])
}

#[test]
fn writing_one_image_over_a_file_of_two_needs_force() {
    for command in ["convert a.hex", "merge a.hex", "merge c.hex ./a.hex", "patch a.hex --to srec"]
    {
        let sandbox = Sandbox::with(two_images(b"two!"));
        sandbox.write("c.hex", file(&[(8, b"c")]));
        sandbox.run(&format!("{command} -o a.hex")).exits(1).says("drop its 1 other image");
        assert_eq!(sandbox.text("a.hex"), two_images(b"two!"));
        sandbox.run(&format!("{command} -o b.hex")).exits(0).says("a.hex has 2 images");
        sandbox.run(&format!("{command} -o a.hex --force")).exits(0);
        sandbox.run("info a.hex --image 2").exits(2).says("there is no image 2");
    }
    let sandbox = Sandbox::with(two_images(b"two!"));
    sandbox.run("convert a.hex --to bin -o a.hex").exits(1).says("drop its 1 other image");
}

#[test]
fn an_input_with_errors_is_refused_wherever_it_is_written() {
    let sandbox = Sandbox::with(data(0, b"abcd") + ":04000800696A6BOC4A\n" + END);
    sandbox.write("c.hex", END);
    for command in
        ["convert a.hex", "merge c.hex a.hex", "patch a.hex", "patch c.hex -e 'merge a.hex'"]
    {
        for output in ["x.bin", "x.srec"] {
            sandbox.run(&format!("{command} -o {output}")).exits(1).says("a.hex:2:");
            assert!(!sandbox.path(output).exists());
        }
    }
}

#[test]
fn a_start_address_that_is_cut_off_gets_a_note() {
    let sandbox = Sandbox::with(data(0, b"abcd") + &start(2) + END);
    let ran = sandbox.run("convert a.hex --range 0+2 -o -").exits(0);
    assert_eq!(ran.says("leaves out the start address 00000002").out, data(0, b"ab") + END);
    let ran = sandbox.run("convert a.hex --range 2+2 -o -").exits(0);
    assert_eq!((ran.out, ran.err), (data(2, b"cd") + &start(2) + END, String::new()));
    for command in ["crop 0+2", "erase 2+1", "move 0+4 100"] {
        let ran = sandbox.run(&format!("patch a.hex -e '{command}' --dry-run"));
        ran.exits(0).says("the start address is still 00000002");
    }
}

#[test]
fn a_merge_or_a_fill_that_makes_a_stored_checksum_stale_needs_force() {
    let body: Vec<u8> = (0..512u32).map(|index| (index * index / 7) as u8).collect();
    let sandbox = Sandbox::with(file(&[(0, &body), (0x300, &body)]));
    sandbox.run("patch a.hex -e 'crc crc32 0-4FF --fill FF --at 500' -o app.hex").exits(0);
    sandbox
        .run("patch a.hex -e 'bytes 9 77' -e 'crc crc32 0-4FF --fill FF --at 500' -o next.hex")
        .exits(0);
    sandbox.write("inside.hex", file(&[(0x200, b"serial")]));
    sandbox.write("outside.hex", file(&[(0x8000, b"serial")]));
    for command in ["merge app.hex inside.hex", "convert app.hex --fill 00"] {
        for output in ["x.hex", "x.bin"] {
            sandbox.run(&format!("{command} -o {output}")).exits(1).says("crc32").says("--restamp");
            assert!(!sandbox.path(output).exists());
        }
        sandbox.run(&format!("{command} -o forced.hex --force")).exits(0).says("crc32");
    }
    for command in [
        "merge app.hex outside.hex",
        "merge app.hex next.hex --overlap last",
        "convert app.hex --fill FF",
        "patch app.hex -e 'merge inside.hex' --restamp",
    ] {
        sandbox.run(&format!("{command} -o x.hex")).exits(0);
    }
}

#[test]
fn diff_compares_every_image_unless_one_is_chosen() {
    let sandbox = Sandbox::with(two_images(b"two!"));
    sandbox.write("b.hex", two_images(b"two?"));
    sandbox.write("one.hex", file(&[(0, b"one!")]));
    sandbox.run("diff a.hex b.hex").exits(1).prints("image 2:\n00000003-00000003  1 byte changed");
    assert_eq!(sandbox.run("diff a.hex b.hex --json").json()["differences"][0]["image"], 2);
    sandbox.run("diff a.hex b.hex --image 1").exits(0);
    sandbox.run("diff a.hex b.hex --image 2").exits(1);
    sandbox.run("diff a.hex b.hex --image 3").exits(2);
    sandbox.run("diff one.hex a.hex").exits(1).prints("4 bytes only in a.hex");
    sandbox.run("diff one.hex a.hex --image 1").exits(0);
}

#[test]
fn the_warnings_of_an_input_are_shown_wherever_it_is_read() {
    let sandbox = Sandbox::with(data(0x100, b"1111") + &data(0x100, b"2222") + END);
    sandbox.write("c.hex", END);
    for command in [
        "info a.hex",
        "dump a.hex",
        "strings a.hex",
        "disasm a.hex --cpu avr",
        "refs a.hex 100 --cpu avr",
        "crc a.hex",
        "diff c.hex a.hex",
        "convert a.hex -o x.hex",
        "convert a.hex -o x.bin",
        "merge c.hex a.hex -o x.hex",
        "patch a.hex --dry-run",
        "patch c.hex -e 'merge a.hex' --dry-run",
    ] {
        let ran = sandbox.run(command);
        assert_eq!(ran.err.matches("warning: a.hex:2:").count(), 1, "{command}: {ran:#?}");
    }
    sandbox.write("open.hex", data(0, b"abcd"));
    sandbox.run("convert open.hex -o x.bin").exits(0).says("warning: open.hex:");
}

#[test]
fn hex_from_hex_keeps_the_line_end_and_reports_lost_comments() {
    let records = (data(0, b"ABCD") + END).replace('\n', "\r\n");
    let sandbox = Sandbox::with(format!("; device = widget\r\n{records}"));
    sandbox.write("c.hex", END);
    for command in ["convert a.hex", "merge a.hex c.hex"] {
        assert_eq!(sandbox.run(&format!("{command} -o -")).exits(0).says("comments").out, records);
        let ran = sandbox.run(&format!("{command} --line-end lf -o -"));
        assert_eq!(ran.out, data(0, b"ABCD") + END);
    }
    sandbox.run("convert a.hex -o x.bin").exits(0).says("comments");
    sandbox.run("patch c.hex -e 'merge a.hex' --dry-run").exits(0).says("comments");
}

#[test]
fn reflow_to_linear_addressing_changes_the_start_record_too() {
    let text = segment(0x3000) + &data(0, b"ABCD") + &record(0, 3, &[0x30, 0, 0, 0]) + END;
    assert_eq!(
        Sandbox::with(text).patched("-e 'reflow --addressing linear'"),
        linear(3) + &data(0, b"ABCD") + ":0400000500030000F4\n" + END
    );
}

#[test]
fn an_option_that_has_no_effect_is_named() {
    let sandbox = Sandbox::with(file(&[(0, b"abcd")]));
    sandbox.write("a.bin", b"abcd");
    for (command, option) in [
        ("merge a.hex a.hex -o -", "--base 7C0000"),
        ("diff a.hex a.hex", "--base 100"),
        ("check a.hex a.hex", "--base 100"),
        ("merge a.bin a.bin -o -", "--word-size 2"),
        ("merge a.hex -o -", "--overlap last"),
        ("merge a.hex a.hex --interleave -o -", "--overlap last"),
        ("convert a.hex -o x.bin", "--record-size 32"),
        ("convert a.hex -o x.uf2", "--line-end crlf"),
        ("convert a.hex -o -", "--address-unit 2"),
        ("info a.hex --json", "--address-unit 2"),
        ("convert a.hex -o -", "--cpu thumb"),
        ("diff a.hex a.hex", "--cpu pic14"),
        ("crc a.hex", "--chip atmega328p"),
        ("dump a.hex", "--byte-order big"),
        ("check a.hex", "--image 2"),
        ("patch a.hex --dry-run", "--to srec"),
        ("patch --new -o -", "--base 100"),
        ("a.hex", "--at 2"),
        ("a.hex", "--diff a.hex"),
    ] {
        let name = option.split(' ').next().unwrap();
        let without = sandbox.run(command).exits(0);
        assert!(!without.err.contains("no effect"), "{without:#?}");
        let ran = sandbox.run(&format!("{command} {option}")).exits(0);
        assert_eq!(ran.says(&format!("warning: {name} has no effect")).out, without.out);
    }
    sandbox.write("p.patch", "# nothing\n");
    sandbox.run("patch a.hex --script p.patch --dry-run").exits(0).says("has no commands");
    sandbox.run("patch a.hex -e reflow -o x.srec").exits(0).says("reflow has no effect");
}

#[test]
fn an_option_that_has_an_effect_gets_no_warning() {
    let sandbox = Sandbox::with(file(&[(0, b"abcd")]));
    sandbox.write("a.bin", b"abcd");
    for command in [
        "merge a.hex a.bin --base 100 --address-unit 2 -o -",
        "convert a.hex --range 1+1 --address-unit 2 --record-size 1 --line-end crlf -o -",
        "crc a.hex --range 1+1 --address-unit 2",
        "diff a.hex a.bin --ignore-erased --cpu pic14",
        "dump a.hex --address-unit 2",
    ] {
        assert_eq!(sandbox.run(command).exits(0).err, "", "{command}");
    }
}

#[test]
fn a_missing_file_to_compare_with_is_an_error_without_a_terminal_too() {
    Sandbox::with(DEMO).run("a.hex --diff absent.hex").exits(2).says("absent.hex: no such file");
}
