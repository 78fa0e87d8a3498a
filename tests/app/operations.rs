//! The commands that work on ranges and whole images, and merge, diff and patch scripts.

use crate::support::*;

fn commented() -> String {
    "; keep me\n".to_owned() + &data(0, b"abcd") + &data(4, b"efgh") + &data(0x10, b"wxyz") + END
}

#[test]
fn each_command_leaves_the_lines_that_it_does_not_touch() {
    let sandbox = Sandbox::with(commented());
    let (a, e, w) = (data(0, b"abcd"), data(4, b"efgh"), data(0x10, b"wxyz"));
    for (command, lines) in [
        ("fill 6+4 31 32 33", vec![a.clone(), data(4, b"ef12"), data(8, b"31"), w.clone()]),
        (
            "fill 0-13 FF --gaps",
            vec![a.clone(), e.clone(), data(8, &[0xFF; 4]), data(12, &[0xFF; 4]), w.clone()],
        ),
        ("erase 1-2", vec![data(0, b"a"), data(3, b"d"), e.clone(), w.clone()]),
        ("erase 3-10", vec![data(0, b"abc"), data(0x11, b"xyz")]),
        ("crop 4-11", vec![e.clone(), data(0x10, b"wx")]),
        ("move 4+4 20000", vec![a.clone(), w.clone(), linear(2), data(0, b"efgh")]),
        ("move 0+8 2", vec![data(2, b"abcd"), data(6, b"efgh"), w.clone()]),
        ("put 1 u16be 0x3132", vec![data(0, b"a12d"), e.clone(), w.clone()]),
        ("bytes 4 31:32:33", vec![a.clone(), data(4, b"123h"), w.clone()]),
        ("swap 4+4 2", vec![a.clone(), data(4, b"fehg"), w.clone()]),
        ("insert 5 31", vec![a.clone(), data(4, b"e1fg"), data(8, b"h"), w.clone()]),
        ("delete 5+1", vec![a.clone(), data(4, b"egh"), w.clone()]),
        ("start 1234", vec![a.clone(), e.clone(), w.clone(), record(0, 5, &[0, 0, 0x12, 0x34])]),
        ("reflow --record-size 6", vec![data(0, b"abcdef"), data(6, b"gh"), w.clone()]),
        (
            "crc sum16 0+4 --at 8 --big-endian",
            vec![a.clone(), e.clone(), data(8, &[0x01, 0x8A]), w.clone()],
        ),
    ] {
        assert_eq!(
            sandbox.patched(&format!("-e '{command}'")),
            format!("; keep me\n{}{END}", lines.concat()),
            "{command}"
        );
        let mut editor = sandbox.edit("a.hex");
        editor.keys(&format!(":{command}\r")).shows("[modified]").keys("u").hides("[modified]");
        assert_eq!(editor.keys("q").status(), 0, "{command}");
    }
    for (command, reason) in [
        ("move 0+4 10", "in the way"),
        ("move 0+8 FFFFFFFC", "past FFFFFFFF"),
        ("crop 100+1", "no data"),
        ("crc sum32le 0+8 --at 2", "across two of the words"),
    ] {
        sandbox.run(&format!("patch a.hex -e '{command}' --dry-run")).exits(1).says(reason);
    }
}

#[test]
fn start_and_reflow_keep_or_change_the_kind_of_record() {
    let sandbox = Sandbox::with(linear(1) + &data(0, b"a") + &record(0, 3, &[0, 0, 0, 1]) + END);
    assert!(sandbox.patched("-e 'start 12345'").contains(&record(0, 3, &[0x10, 0, 0x23, 0x45])));
    assert_eq!(
        sandbox.patched("-e 'start none' -e 'reflow --addressing segment'"),
        segment(0x1000) + &data(0, b"a") + END
    );
    sandbox
        .run("patch a.hex -e 'move 10000+1 100000' -e 'reflow --addressing segment' --dry-run")
        .exits(1)
        .says("cannot reach");
}

#[test]
fn the_selection_is_the_default_range() {
    let sandbox = Sandbox::with(commented());
    let mut editor = sandbox.edit("a.hex");
    editor
        .keys("lvll:extract part.bin\r")
        .shows("wrote part.bin")
        .keys(":fill 2E\r")
        .shows("a...efgh")
        .save_and_quit();
    assert_eq!(sandbox.bytes("part.bin"), b"bcd");
}

#[test]
fn merge_accepts_equal_bytes_and_names_conflicts() {
    let start = |address: u8| record(0, 5, &[0, 0, 0, address]) + END;
    let sandbox = Sandbox::with(data(0, b"abcd") + &start(1));
    sandbox.write("same.hex", data(2, b"cdef") + &start(2));
    sandbox.write("other.hex", data(5, b"XY") + END);
    assert_eq!(
        sandbox.run("merge a.hex same.hex -o -").exits(0).says("00000001, is kept").out,
        data(0, b"abcdef") + &start(1)
    );
    sandbox
        .run("merge a.hex same.hex other.hex -o m.hex")
        .exits(1)
        .says("same.hex and other.hex have different bytes at 00000005-00000005");
    assert!(!sandbox.path("m.hex").exists());
    for (side, bytes) in [("first", b"abcdefY"), ("last", b"abcdeXY")] {
        assert_eq!(
            sandbox.run(&format!("merge a.hex same.hex other.hex --overlap {side} -o -")).out,
            data(0, bytes) + &start(1)
        );
        sandbox.patched(&format!("-e 'merge same.hex' -e 'merge other.hex --overlap {side}'"));
        assert_eq!(sandbox.memory("b.hex"), model(&[(0, bytes)]));
    }
    sandbox.run("patch same.hex -e 'merge other.hex' --dry-run").exits(1).says("--overlap");
}

#[test]
fn diff_compares_memory_and_not_text() {
    let sandbox = Sandbox::with(commented());
    sandbox
        .shell("ihxedit convert a.hex -o a.srec --record-size 3 && ihxedit convert a.hex -o a.bin")
        .exits(0);
    assert_eq!(sandbox.run("diff a.hex a.srec").exits(0).out, "");
    sandbox.run("diff a.hex a.bin").exits(1).prints("00000008-0000000F  8 bytes only in a.bin");
    sandbox.run("diff a.hex a.bin --ignore-erased").exits(0);
    sandbox.patched("-e 'text 1 XY' -e 'erase 10+4' -e 'start 5'");
    let ran = sandbox
        .run("diff a.hex b.hex")
        .exits(1)
        .prints("00000001-00000002  2 bytes changed\n  - 62 63")
        .prints("XY\n");
    ran.prints("00000010-00000013  4 bytes only in a.hex")
        .prints("start address: none -> 00000005");
    let json = sandbox.run("diff a.hex b.hex --json").exits(1).json();
    assert_eq!(
        json["differences"][0],
        serde_json::json!({"kind": "changed", "first": 1, "last": 2, "size": 2, "old": "6263", "new": "5859"})
    );
}

/// The check values of Greg Cook's CRC catalogue, which are for "123456789".
#[test]
fn each_checksum_has_its_published_check_value() {
    let sandbox = Sandbox::with(file(&[(0, b"123456789"), (0x20, &0x1234_5678u32.to_le_bytes())]));
    let values = "crc32=cbf43926 crc32-mpeg2=0376e6e7 crc32-bzip2=fc891918 crc32-cksum=765e7680 crc32-jamcrc=340bc6d9 crc32-autosar=1697d06a
        crc32c=e3069283 crc16-arc=bb3d crc16-ccitt-false=29b1 crc16-xmodem=31c3 crc16-kermit=2189 crc16-modbus=4b37 crc16-x25=906e
        crc16-aug-ccitt=e5cc crc16-mcrf4xx=6f91 crc16-usb=b4c8 crc16-maxim=44c2 crc16-genibus=d64e crc16-umts=fee8 crc16-dnp=ea82 crc8=f4
        crc8-maxim=a1 crc8-autosar=df crc8-sae-j1850=4b crc8-itu=a1 crc8-rohc=d0 crc8-bluetooth=26 CRC-16/IBM-3740=29b1 sum8=dd sum16=01dd
        sum32=000001dd sha256=15e2b0d3c33891ebb0f1ef609ec419420c20e320ce94c65fbc8c3312448eb225";
    for (name, value) in values.split_whitespace().filter_map(|pair| pair.split_once('=')) {
        assert_eq!(
            sandbox.run(&format!("crc a.hex --range 0+9 --algorithm {name}")).exits(0).out.trim(),
            value,
            "{name}"
        );
    }
    assert_eq!(sandbox.run("crc a.hex --range 20+4 --algorithm stm32").out, "df8a8a2b\n");
    sandbox.run("crc a.hex --range 0+9 --algorithm stm32").exits(1).says("multiple of 4");
    sandbox.run("crc a.hex").exits(1).says("00000009-0000001F").says("--fill");
    assert_eq!(sandbox.run("crc a.hex --range 8+3 --fill 01 --algorithm sum8").out, "3b\n");
}

#[test]
fn an_exported_patch_runs_on_another_copy_and_a_failure_names_its_line() {
    let sandbox = Sandbox::with(DEMO);
    sandbox.run("convert a.hex -o copy.hex --record-size 32").exits(0);
    let mut editor = sandbox.edit("a.hex");
    editor.keys(":string Hello \"\\\"Hi\\\\\"\r:bytes 8000 01 02\r:erase 10001080+4\r:start 99\r:export-patch p.txt\r").shows("wrote p.txt").save_and_quit();
    assert!(sandbox.text("p.txt").contains("expect 000000BC 48 65 6C 6C 6F"));
    sandbox.write(
        "notepad.txt",
        utf16(&format!("\u{FEFF}{}", sandbox.text("p.txt").replace('\n', "\r\n"))),
    );
    sandbox.run("patch copy.hex --script notepad.txt --in-place").exits(0);
    sandbox.run("diff a.hex copy.hex").exits(0);
    sandbox.run("patch copy.hex --script p.txt --in-place").exits(1).says("p.txt:5: expected 48");
}

/// tests/stored holds files as version 1 wrote them. They never change.
#[test]
fn a_version_1_script_runs() {
    let sandbox = Sandbox::with(file(&[(0, b"Hello, world\0")]));
    sandbox.write("p", include_str!("../stored/v1.patch"));
    assert_eq!(
        sandbox.patched("--script p"),
        data(0, b"Howdy, world") + &data(0x20, b"\x01\x02") + &record(0, 5, &[0, 0, 0, 4]) + END
    );
    sandbox.write("p", "# ihxedit patch script, version 2\n");
    sandbox.run("patch a.hex --script p --dry-run").exits(2).says("newer ihxedit");
}
