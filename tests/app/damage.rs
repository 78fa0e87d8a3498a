//! Files with problems: what is reported, what is refused, and what `repair` does.

use crate::support::*;

const GOOD: &str = ":040010001122334442\n";

#[test]
fn each_problem_has_its_code_line_and_column() {
    for (line, problem, message) in [
        (":040020001122334443", "2:18 error checksum", "is 43, expected 32"),
        (":0400200011223332", "2:18 error length", "2 digits missing"),
        (":04002000112233443", "2:19 error length", "1 digit missing"),
        (":04002000112233445532", "2:20 error length", "2 digits left over"),
        (":0400200011223332 ; cut", "2:18 error length", "2 digits missing"),
        (":4", "2:3 error length", "cut short"),
        (":0100000400FB", "2:2 error length", "has length 02, not 01"),
        (":04O020001122334432", "2:4 error digit", "'O'"),
        (":O40020001122334432", "2:2 error digit", "'O'"),
        (":04 0020 00 11223344 32", "2:4 error digit", "blank"),
        ("040020001122334432", "2:1 error colon", "expected ':'"),
        ("<<<<<<< HEAD", "2:1 error conflict", "conflict marker"),
        ("7 :0400200011223332", "2:3 warning prefix", "not loaded"),
    ] {
        let sandbox = Sandbox::with(format!("{GOOD}{line}\n{END}"));
        assert_eq!(sandbox.problems("a.hex"), [problem], "{line}");
        sandbox.run("check a.hex").exits(problem.contains("error").into()).prints(message);
    }
    assert_eq!(
        Sandbox::with(format!("{GOOD}:0400200011")).problems("a.hex"),
        ["1:1 warning no-eof", "2:12 error length"]
    );
    assert_eq!(
        Sandbox::with(format!("<<<<<<< a\n{GOOD}=======\n>>>>>>> b\n{END}"))
            .problems("a.hex")
            .len(),
        3
    );
}

#[test]
fn check_marks_the_place_and_goes_on_to_the_next_file() {
    let sandbox = Sandbox::with(format!(":040010001122334443\n{END}"));
    sandbox.write("good.hex", format!("{GOOD}{END}"));
    assert_eq!(
        sandbox.run("check a.hex good.hex").exits(1).out,
        "a.hex:1:18: error[checksum]: the checksum is 43, expected 42\n      1 | :040010001122334443\n        |                  ^\na.hex: 1 error\ngood.hex: no problems\n"
    );
    sandbox
        .run("check none.hex good.hex")
        .exits(2)
        .says("none.hex: no such file")
        .prints("good.hex: no problems");
    sandbox.run("check - < a.hex").exits(1).prints("1 | :040010001122334443");
}

#[test]
fn data_with_errors_shows_but_is_not_written_without_force() {
    let sandbox = Sandbox::with(format!(":040010001122334443\n{END}"));
    sandbox.run("dump a.hex").exits(1).prints("11 22 33 44").says("a.hex:1:18");
    for command in ["patch a.hex -e 'bytes 20 00'", "convert a.hex", "merge a.hex"] {
        sandbox.run(&format!("{command} -o b.hex")).exits(1).says("--force");
        assert_eq!(sandbox.list(""), ["a.hex"]);
        sandbox.run(&format!("{command} -o b.hex --force && rm b.hex")).exits(0);
    }
}

#[test]
fn a_file_with_no_record_is_refused_as_what_it_seems() {
    for (bytes, kind) in [
        (&b""[..], "empty"),
        (b"<!DOCTYPE html>\n<html><style>a{color:#fff}</style>", "HTML page"),
        (b"version https://git-lfs.github.com/spec/v1\noid sha256:4d7a214614ab2935c943f9e0ff69d22e\n", "Git LFS"),
        (b"PK\x03\x04\n:00000001FF\n", "zip archive"),
        (b"\x1F\x8B\x08\0\0", "gzip archive"),
        (b":0002001000AABB89\n:0000000001FF\n", ".H16"),
        (b"\0\x01\x02\x03\n:1\n", "--from bin"),
        (b"\x01\x02\n@1 \x03\n\x04\nAB \x05\n", "--from bin"),
        (b"Dear reader:\n::::\n", "no Intel HEX record"),
    ] {
        let ran = Sandbox::with(bytes).run("a.hex").exits(2).says("a.hex: ").says(kind);
        assert_eq!(ran.err.lines().count(), 1);
    }
    Sandbox::with("").run(".").exits(2).says("directory");
}

#[test]
fn repair_makes_the_certain_repairs_and_lists_the_other_problems() {
    let broken = ":04001000aabbccdd00\r\n040020001122334432\r\n:04 0030 00 11223344 22\r\n";
    let sandbox = Sandbox::with(broken);
    let ran = sandbox.run("patch a.hex -e repair -o b.hex").exits(0);
    assert_eq!(
        ran.out,
        "line 1: checksum 00 changed to DE\nline 2: colon added\nline 3: blanks removed\nline 3: end record added after it\n"
    );
    assert_eq!(
        sandbox.text("b.hex"),
        ":04001000aabbccddde\r\n:040020001122334432\r\n:040030001122334422\r\n:00000001ff\r\n"
    );

    sandbox
        .edit("a.hex")
        .keys(":repair\r")
        .shows("no problems")
        .keys("u")
        .shows("3 errors")
        .hides("[modified]");

    sandbox.write("a.hex", format!("{broken}:04004000112"));
    sandbox.run("patch a.hex -e repair -o c.hex").exits(1).says("line 4: not repaired");
    assert!(sandbox.patched("-e repair --force").ends_with(":04004000112"));
}

#[test]
fn the_editor_counts_lists_visits_and_explains_problems() {
    let sandbox = Sandbox::with(format!(
        "{GOOD}:040020001122334443\n{}:04O040001122334412\n{END}",
        data(0x30, b"ok")
    ));
    let mut editor = sandbox.edit("a.hex");
    editor
        .shows("2 errors")
        .keys("}")
        .shows("line 2: error[checksum]: the checksum is 43, expected 32");
    editor.keys("}").shows("line 4: error[digit]").keys("{").shows("line 2: error[checksum]");
    editor.keys("P").shows("[Problems]").keys(DOWN).keys("\r").shows("line 4: error[digit]");
    editor
        .keys("\r")
        .shows("Line 4:")
        .keys(CTRL_U)
        .keys(":040040001122334412\r")
        .shows("1 error")
        .shows("00000040 11 22 33 44");
    editor.keys("}i32").shows("no problems").keys(ESC).save_and_quit();
    assert_eq!(sandbox.problems("a.hex"), [""; 0]);
}
