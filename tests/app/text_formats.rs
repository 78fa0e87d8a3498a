//! S-record, TI-TXT and hex text files keep their form, and C source compiles.

use crate::support::*;

fn srecord(record_type: u8, address: &[u8], data: &[u8]) -> String {
    let mut bytes = [&[(address.len() + data.len() + 1) as u8], address, data].concat();
    bytes.push(!bytes.iter().fold(0u8, |sum, byte| sum.wrapping_add(*byte)));
    let digits: String = bytes.iter().map(|byte| format!("{byte:02x}")).collect();
    format!("S{record_type}{digits}\r\n")
}

/// Lower-case records of 20 bytes, out of order, with a comment and a three-byte count.
fn srec_lines() -> Vec<String> {
    vec![
        srecord(0, &[0, 0], b"boot"),
        "; build 7\r\n".to_owned(),
        srecord(2, &[0, 0x10, 0x14], b"01234567890123456789"),
        srecord(2, &[0, 0x10, 0x00], b"abcdefghijklmnopqrst"),
        srecord(5, &[0, 0, 2], b""),
        srecord(8, &[0, 0x10, 0], b""),
    ]
}

const TI_TXT: &str =
    "; build 7\r\n@1000\r\n61 62 63 6a \r\n65 66 67 68 ; name\r\n@fffe\r\n00 10\r\nq";

#[test]
fn an_edit_of_an_s_record_file_changes_only_its_lines() {
    let old = srec_lines();
    let sandbox = Sandbox::with(old.concat());
    let with = |changes: &[(usize, String)]| {
        let mut lines = old.clone();
        for (index, text) in changes {
            lines[*index] = text.clone();
        }
        lines.concat()
    };
    let count = |count| (4, srecord(5, &[0, 0, count], b""));
    assert_eq!(sandbox.problems("a.hex"), [""; 0]);
    assert!(!sandbox.run("patch a.hex -e 'text 1001 Z' --dry-run").exits(0).out.contains("line"));
    for (commands, expected) in [
        ("", with(&[])),
        ("-e 'text 1001 Z'", with(&[(3, srecord(2, &[0, 0x10, 0], b"aZcdefghijklmnopqrst"))])),
        ("-e 'erase 1014-1027'", with(&[(2, String::new()), count(1)])),
        (
            "-e 'text 2000 new'",
            with(&[(2, old[2].clone() + &srecord(2, &[0, 0x20, 0], b"new")), count(3)]),
        ),
        ("-e 'start 1014'", with(&[(5, srecord(8, &[0, 0x10, 0x14], b""))])),
    ] {
        assert_eq!(sandbox.patched(commands), expected, "{commands}");
    }
}

#[test]
fn an_edit_of_a_ti_txt_file_changes_only_its_lines() {
    let sandbox = Sandbox::with(TI_TXT);
    assert_eq!(sandbox.patched(""), TI_TXT);
    assert_eq!(sandbox.patched("-e 'bytes 1003 AB CD'"), TI_TXT.replace("6a \r\n65", "ab \r\ncd"));
    assert_eq!(
        sandbox.patched("-e 'bytes 2000 EE'"),
        TI_TXT.replace("@fffe", "@2000\r\nee\r\n@fffe")
    );
    assert_eq!(
        sandbox.patched("-e 'erase 1000+4'"),
        TI_TXT.replace("@1000\r\n61 62 63 6a ", "@1004")
    );
}

#[test]
fn the_editor_keeps_the_form_through_several_saves() {
    for (extension, text) in [("srec", srec_lines().concat()), ("txt", TI_TXT.to_owned())] {
        let sandbox = Sandbox::with(END);
        sandbox.write(format!("a.{extension}"), &text);
        let mut editor = sandbox.edit(&format!("a.{extension}"));
        let mut save = |keys: &str, stem: &str| {
            let name = format!("{stem}.{extension}");
            editor.keys(&format!("{keys}:w {name}\r")).shows(&format!("saved {name}"));
            sandbox.text(&name)
        };
        assert_eq!(save("", "same"), text);
        let extended = save(":text 3000 new\r", "extended");
        assert_eq!(changed_lines(&extended, &save(":text 1000 A\r", "edited")).len(), 1);
        assert_eq!(save("uu", "undone"), text);
    }
}

#[test]
fn an_edit_hides_no_error_of_an_s_record_file() {
    let text = srec_lines().concat().replace("6162", "4162");
    let sandbox = Sandbox::with(text);
    sandbox.run("patch a.hex -e 'text 1002 Z' -o b.hex").exits(1).says("--force");
    sandbox.patched("-e 'text 1002 Z' --force");
    assert_eq!(sandbox.problems("b.hex"), ["4:51 error checksum"]);
}

#[test]
fn data_after_an_end_marker_is_a_warning() {
    let joined = srec_lines().concat() + &srecord(1, &[0x20, 0], b"x") + &srecord(9, &[0, 0], b"");
    assert_eq!(Sandbox::with(joined).problems("a.hex"), ["7:1 warning after-eof"]);
    let sandbox = Sandbox::with("@F000\n01 02\nq\n@F100\n03 04\nq\n");
    assert_eq!(sandbox.problems("a.hex"), ["5:1 warning after-eof"]);
    assert_eq!(sandbox.memory("a.hex"), model(&[(0xF000, &[1, 2]), (0xF100, &[3, 4])]));
}

#[test]
fn a_conversion_keeps_the_line_end_of_its_format_and_reports_lost_comments() {
    let hex = ("; device = widget\n".to_owned() + &file(&[(0, b"ABCD")])).replace('\n', "\r\n");
    for (text, format) in
        [(hex, "ihex"), (srec_lines().concat(), "srec"), (TI_TXT.into(), "ti-txt")]
    {
        let sandbox = Sandbox::with(text);
        for subcommand in ["convert", "merge"] {
            let run = |options: &str| {
                let ran = sandbox.run(&format!("{subcommand} a.hex -o - {options}"));
                ran.exits(0).says("leaves out the input's comments").out
            };
            let kept = run(&format!("--to {format}"));
            assert_eq!(kept.matches("\r\n").count(), kept.lines().count(), "{format}");
            assert_eq!(run(&format!("--to {format} --line-end lf")), kept.replace('\r', ""));
            assert_eq!(run("--to c --line-end crlf"), run("--to c").replace('\n', "\r\n"));
        }
    }
}

#[test]
fn hex_text_is_recognised_and_read_on_request() {
    for text in [
        "deadbeef\n0001\n",
        "DE AD BE EF\r\n00 01",
        "0xDE, 0xAD, 0xBE, 0xEF, // magic\n0x0, 0x1\n",
        "de:ad:be:ef:00:01\n",
    ] {
        let sandbox = Sandbox::with(text);
        sandbox.run("info a.hex").exits(2).says("--from hex-text");
        let memory = sandbox.memory("a.hex --from hex-text --base 100");
        assert_eq!(memory, model(&[(0x100, b"\xDE\xAD\xBE\xEF\x00\x01")]), "{text}");
        let patched = sandbox.patched("--from hex-text -e 'bytes 1 42'");
        assert_eq!(patched, text.replace("AD", "42").replace("ad", "42"));
    }
    let sandbox = Sandbox::with(file(&[(0, b"\x01\x02"), (3, b"\xAB")]));
    assert_eq!(sandbox.run("convert a.hex --to hex-text -o -").exits(0).out, "0102FFAB\n");
}

#[test]
fn hex_text_that_would_be_misread_is_an_error() {
    for (text, problem) in [
        ("DE AD B EF\n", "1:7 error digit"),
        ("DE AD 1O EF\n", "1:7 error digit"),
        ("0000: DE AD\n", "1:1 error digit"),
        ("0000 DE AD\n0002 BE EF\n", "1:1 error address"),
    ] {
        assert_eq!(Sandbox::with(text).problems("a.hex --from hex-text"), [problem], "{text}");
    }
}

#[test]
fn c_source_has_an_array_for_each_region() {
    let sandbox = Sandbox::with(file(&[(0x100, b"\x01\xAB"), (0x0800_0000, b"\xFF")]));
    sandbox.run("convert a.hex -o boot-v1.c").exits(0);
    insta::assert_snapshot!(sandbox.text("boot-v1.c"), @r"
    #include <stdint.h>

    #define BOOT_V1_REGIONS 2

    #define BOOT_V1_0_ADDRESS 0x00000100UL
    #define BOOT_V1_0_LENGTH 2UL
    extern const uint8_t boot_v1_0[BOOT_V1_0_LENGTH];
    const uint8_t boot_v1_0[BOOT_V1_0_LENGTH] = {
        0x01, 0xAB,
    };

    #define BOOT_V1_1_ADDRESS 0x08000000UL
    #define BOOT_V1_1_LENGTH 1UL
    extern const uint8_t boot_v1_1[BOOT_V1_1_LENGTH];
    const uint8_t boot_v1_1[BOOT_V1_1_LENGTH] = {
        0xFF,
    };
    ");
    sandbox.run("info boot-v1.c").exits(2).says("written, but not read");
}

#[test]
#[ignore = "needs gcc, g++ and clang"]
fn c_source_compiles_without_warnings_and_holds_the_bytes() {
    let bytes: Vec<u8> = (0..=255).collect();
    let sandbox = Sandbox::with(file(&[(0x100, b"unused"), (0xFFFF_FF00, &bytes)]));
    sandbox
        .shell("ihxedit convert a.hex -o '8051 rom.h' && ihxedit convert a.hex -o int.c")
        .exits(0);
    sandbox.write(
        "main.c",
        r#"#include <stdio.h>
#include "8051 rom.h"
#include "8051 rom.h"
extern const uint8_t int_1[];
int main(void) {
    printf("%lX ", FIRMWARE_8051_ROM_1_ADDRESS);
    fwrite(firmware_8051_rom_1, 1, FIRMWARE_8051_ROM_1_LENGTH, stdout);
    fwrite(int_1, 1, 256, stdout);
    return 0;
}
"#,
    );
    for compiler in ["gcc -std=c89", "gcc -std=c17", "g++ -std=c++11 -x c++", "clang"] {
        let flags = "-O2 -Wall -Wextra -Wpedantic -Wconversion -Werror";
        sandbox.shell(&format!("{compiler} {flags} main.c int.c -o main && ./main > out")).exits(0);
        assert_eq!(sandbox.bytes("out"), [b"FFFFFF00 ", &bytes[..], &bytes].concat(), "{compiler}");
    }
}

#[test]
#[ignore = "needs SRecord"]
fn srec_cat_reads_an_updated_file_as_the_edited_image() {
    let commands = "-e 'text 1001 Z' -e 'erase 1003+2' -e 'text 0 low' -e 'text 1000000 high'";
    let ti_txt = "@1000\n61 62 63 64\n65 66 67 68\n@FFFE\n00 10\nq\n";
    let srec = srec_lines().concat().to_uppercase().replace("; BUILD 7\r\n", "");
    for (text, option) in [(srec.as_str(), "-motorola"), (ti_txt, "-ti-txt")] {
        let sandbox = Sandbox::with(text);
        sandbox.patched(commands);
        sandbox.run(&format!("patch a.hex {commands} --to ihex -o ours.hex")).exits(0);
        sandbox.shell(&format!("srec_cat b.hex {option} -o theirs.hex -intel")).exits(0);
        assert_eq!(sandbox.memory("theirs.hex"), sandbox.memory("ours.hex"), "{option}");
    }
}
