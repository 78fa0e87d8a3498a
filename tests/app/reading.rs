//! Reading Intel HEX: records, addresses, images and the text around them.

use serde_json::json;

use crate::support::*;

const NONE: [&str; 0] = [];

#[track_caller]
fn reads(text: &str, regions: &[(u32, &[u8])], problems: &[&str]) -> Sandbox {
    let sandbox = Sandbox::with(text);
    assert_eq!(sandbox.memory("a.hex"), model(regions));
    assert_eq!(sandbox.problems("a.hex"), problems);
    assert_eq!(sandbox.patched(""), text);
    sandbox
}

#[test]
fn addresses_match_the_specification_s_examples() {
    reads(&format!(":040010001122334442\n{END}"), &[(0x10, b"\x11\x22\x33\x44")], &[]);
    for (base, offset, address) in [
        (":020000021200EA", 0x2462, 0x14462),
        (":02000004FFFFFC", 0x2462, 0xFFFF_2462),
        (":020000022BC011", 0x1234, 0x2CE34),
    ] {
        reads(&format!("{base}\n{}{END}", data(offset, b"x")), &[(address, b"x")], &[]);
    }
    reads(&(data(0, &[7; 255]) + &data(0x200, b"") + END), &[(0, &[7; 255])], &[]);
}

#[test]
fn start_addresses_of_every_kind_and_in_any_place() {
    let body = data(0, b"x");
    for (text, start) in [
        (format!("{body}:04000005000000CD2A\n{END}"), json!(0xCD)),
        (format!(":04000005000000CD2A\n{body}{END}"), json!(0xCD)),
        (format!("{body}{END}:04000005000000CD2A\n"), json!(0xCD)),
        (format!("{body}:0400000300003800C1\n{END}"), json!(0x3800)),
        (body.clone() + &record(0, 3, &[0x12, 0, 0, 0x34]) + END, json!(0x12034)),
        (body.clone() + &record(0xE000, 1, &[]), json!(0xE000)),
        (body.clone() + END, json!(null)),
    ] {
        assert_eq!(
            Sandbox::with(&text).run("info a.hex --json").exits(0).json()["images"][0]["start"],
            start,
            "{text}"
        );
    }
}

#[test]
fn data_past_offset_ffff_carries_or_wraps() {
    let over = data(0xFFFE, b"abcd") + END;
    reads(&(linear(1) + &over), &[(0x1FFFE, b"abcd")], &[]);
    reads(&over, &[(0xFFFE, b"abcd")], &["1:1 warning wrap"]);
    reads(&(segment(0x1000) + &over), &[(0x1FFFE, b"ab"), (0x10000, b"cd")], &["2:1 warning wrap"])
        .run("check a.hex")
        .prints("binutils");
    reads(&(linear(0xFFFF) + &over), &[(0xFFFF_FFFE, b"ab"), (0, b"cd")], &["2:1 warning wrap"]);
}

#[test]
fn only_the_latest_base_record_counts() {
    let tail = data(0, b"a") + &data(8, b"b") + END;
    let sandbox = reads(
        &(segment(0x1000) + &linear(2) + &tail),
        &[(0x20000, b"a"), (0x20008, b"b")],
        &["3:1 warning mixed-base"],
    );
    sandbox.run("check a.hex").exits(0).prints("binutils and bincopy add them and get 00030000");
    reads(
        &(segment(0x1000) + &segment(0) + &linear(2) + &tail),
        &[(0x20000, b"a"), (0x20008, b"b")],
        &[],
    );
}

#[test]
fn records_may_overlap_and_be_in_any_order() {
    reads(
        &(data(0, b"abcd") + "; x\n" + &data(2, b"XY") + END),
        &[(0, b"abXY")],
        &["3:1 warning overlap"],
    )
    .run("check a.hex")
    .prints("line 1 and line 3");
    reads(&(data(0, b"abcd") + &data(2, b"cd") + END), &[(0, b"abcd")], &["2:1 note overlap"])
        .run("check --strict a.hex")
        .exits(0);
    reads(
        &(data(0, b"a") + &data(0, b"b") + &data(0, b"c") + END),
        &[(0, b"c")],
        &["2:1 warning overlap", "3:1 warning overlap"],
    );
    reads(&(data(2, b"cd") + &data(0, b"ab") + END), &[(0, b"abcd")], &[]);
}

#[test]
fn word_addressed_files_name_their_word_size_and_keep_their_form() {
    let sandbox = Sandbox::with(data(0, b"abcd") + &data(2, b"efgh") + &data(4, b"ijkl") + END);
    assert_eq!(sandbox.problems("a.hex"), ["2:1 error word-addressed"]);
    sandbox.run("convert a.hex -o a.bin").exits(1).says("--word-size 2");
    assert_eq!(sandbox.problems("a.hex --word-size 2"), NONE);
    assert_eq!(sandbox.memory("a.hex --word-size 2"), model(&[(0, b"abcdefghijkl")]));
    let patched = sandbox.patched("--word-size 2 -e 'text 5 F' -e 'text 20 mnopqr'");
    assert_eq!(
        patched,
        data(0, b"abcd")
            + &data(2, b"eFgh")
            + &data(4, b"ijkl")
            + &data(0x10, b"mnop")
            + &data(0x12, b"qr")
            + END
    );
    sandbox
        .run("patch a.hex --word-size 2 -e 'text 21 m' --dry-run")
        .exits(1)
        .says("inside a word");
}

#[test]
fn zeros_and_ff_are_data_and_data_can_sit_at_the_top() {
    let regions: &[(u32, &[u8])] = &[(0, &[0, 0xFF]), (3, &[0]), (0xFFFF_FFFF, &[0xFF])];
    let info = reads(&file(regions), regions, &[]).run("info --json a.hex").json();
    assert_eq!(
        info["images"][0]["regions"][2],
        json!({"first": 0xFFFF_FFFFu32, "last": 0xFFFF_FFFFu32, "size": 1, "crc32": "ff000000"})
    );
}

#[test]
fn data_after_the_end_is_a_further_image_with_its_base_reset() {
    let text = linear(1) + &data(0, b"one") + END + &data(0, b"two");
    let sandbox = reads(&text, &[(0x10000, b"one")], &["4:1 warning after-eof"]);
    sandbox.run("dump a.hex").says("2 images");
    assert_eq!(sandbox.memory("a.hex --image 2"), model(&[(0, b"two")]));
    assert_eq!(changed_lines(&text, &sandbox.patched("--image 2 --string two 222")), [4]);
    sandbox.run("dump a.hex --image 3").exits(2).says("has 2 images");
    sandbox
        .edit("a.hex")
        .shows("image 1 of 2")
        .keys(":image 2\r")
        .shows("image 2 of 2")
        .shows("00000000 74 77 6F");
}

#[test]
fn universal_hex_has_an_image_for_each_board() {
    let block = |board: u16, record_type, offset, bytes: &[u8]| {
        linear(1)
            + &record(0, 0x0A, &[board.to_be_bytes(), [0xC0, 0xDE]].concat())
            + &record(offset, record_type, bytes)
            + &record(0, 0x0C, &[0xFF; 4])
    };
    let end = record(0, 0x0B, &[0xFF; 2]);
    let text = block(0x9903, 0x0D, 0, b"v2")
        + &end
        + &block(0x9900, 0, 0, b"v1")
        + &block(0x9903, 0x0D, 2, b"V2")
        + &record(0, 0x0E, b"tool")
        + END;
    let sandbox = reads(&text, &[(0x10000, b"v2V2")], &["6:1 warning alignment"]);
    assert_eq!(sandbox.memory("a.hex --image 2"), model(&[(0x10000, b"v1")]));
    sandbox.run("info a.hex").prints("image 1 (micro:bit V2").prints("image 2 (micro:bit V1");
    assert_eq!(changed_lines(&text, &sandbox.patched("-e 'text 10001 xy'")), [3, 12]);
    for command in ["text 10004 x", "erase 10000+1", "start 0"] {
        sandbox.run(&format!("patch a.hex -e '{command}' --dry-run")).exits(1).says("512");
    }
}

#[test]
fn every_text_form_loads_alike_and_is_kept() {
    let clean = file(&[(0x10, b"The quick brown fox jumps over the lazy dog, twice")]);
    let wide = |text: &str, big: bool| -> Vec<u8> {
        text.encode_utf16()
            .flat_map(|unit| if big { unit.to_be_bytes() } else { unit.to_le_bytes() })
            .collect()
    };
    let mut forms: Vec<Vec<u8>> = [
        "\r\n",
        "\r",
        "\r\r\n",
        "",
        "\n\n",
        " \t\n  ",
        " ; note: 1\n",
        " // :00000001FF\n",
        "  comment\n",
    ]
    .map(|end| clean.replace('\n', end).into())
    .into();
    forms.extend([
        clean.replacen('\n', "\r", 1).replacen('\n', "\r\n", 1).trim_end().into(),
        clean.to_lowercase().into(),
        format!("\u{FEFF}{clean}").into(),
        wide(&format!("\u{FEFF}; \u{1F600}\r\n{clean}"), false),
        [wide(&format!("\u{FEFF}{clean}; "), true), vec![0xD8, 0, 0, b'x', 7]].concat(),
        wide(&clean, false),
        [b"; caf\xE9 \x85\xFF\n", clean.as_bytes()].concat(),
        format!("{}{clean}\x1A\x1A\x1A", "\0".repeat(60)).into(),
        format!("Title: firmware 12:30:45\n=======\n::::::::\n  5 MAIN 0100H\n{clean}Licence: see http://example.com\n: a note\n").into(),
        [";", "# ", "  //"].map(|marker| format!("{marker}{}", data(0x10, b"no"))).concat().into_bytes().into_iter().chain(clean.bytes()).collect(),
    ]);
    let expected = Sandbox::with(&clean).memory("a.hex");
    for form in forms {
        let sandbox = Sandbox::with(&form);
        let shown = String::from_utf8_lossy(&form);
        assert_eq!(sandbox.memory("a.hex"), expected, "{shown:?}");
        assert_eq!(sandbox.problems("a.hex"), NONE, "{shown:?}");
        sandbox.run("patch a.hex -o same.hex").exits(0);
        assert_eq!(sandbox.bytes("same.hex"), form);
        sandbox.run("patch a.hex -e 'text 20 g' -o b.hex").exits(0);
        let edited = sandbox.bytes("b.hex");
        assert_eq!(
            (edited.len(), edited.iter().zip(&form).filter(|(a, b)| a != b).count()),
            (form.len(), 2),
            "{shown:?}"
        );
        sandbox.run("patch a.hex -e 'text 20000 new' -e 'text 0 new' -o c.hex").exits(0);
        assert_eq!(
            sandbox.memory("c.hex"),
            expected.clone().into_iter().chain(model(&[(0, b"new"), (0x20000, b"new")])).collect(),
            "{shown:?}"
        );
    }
}

#[test]
fn line_numbers_follow_every_line_end_across_read_blocks() {
    let text = file(&[(0, &[0x55; 100_000])]).replace(END, ":00000001F0\n");
    for end in ["\n", "\r\n", "\r", "\r\r\n"] {
        assert_eq!(
            Sandbox::with(text.replace('\n', end)).problems("a.hex"),
            ["6252:10 error checksum"],
            "{end:?}"
        );
    }
}

#[test]
fn missing_end_records_prefixes_and_unknown_types_load_with_a_warning() {
    reads(&data(0, b"x"), &[(0, b"x")], &["1:1 warning no-eof"])
        .run("check --strict a.hex")
        .exits(1);
    reads(&(data(0, b"x") + ":0000000000\n"), &[(0, b"x")], &[]);
    assert_eq!(
        reads(END, &[], &[]).run("info --json a.hex").json()["images"][0]["regions"],
        json!([])
    );
    reads(
        &format!("[12:00:01] uart#1 {}{END}", data(0, b"x")),
        &[(0, b"x")],
        &["1:19 warning prefix"],
    );
    reads(
        &(record(0, 0x20, b"??") + &data(0, b"x") + END),
        &[(0, b"x")],
        &["1:8 warning unknown-type"],
    );
}

#[test]
fn a_universal_hex_is_misaligned_after_its_line_ends_are_changed() {
    let block = |board: u16| {
        let start = linear(0) + &record(0, 0x0A, &[board.to_be_bytes(), [0xC0, 0xDE]].concat());
        let text = start + &data(0, b"program") + &record(0, 0x0B, &[0xFF; 219]);
        assert_eq!(text.len(), 512);
        text
    };
    let text = block(0x9900) + &block(0x9903) + END;
    assert_eq!(Sandbox::with(&text).problems("a.hex"), NONE);
    let converted = Sandbox::with(text.replace('\n', "\r\n"));
    converted.run("check --strict a.hex").exits(1).prints("5:1: warning[alignment]");
}
