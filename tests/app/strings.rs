//! Patching strings: the rules, growing, references, moving, encodings and stored checksums.

use crate::support::*;

const BASE: u32 = 0x0800_0000;

fn image(bytes: &[u8]) -> Sandbox {
    Sandbox::with(file(&[(BASE, bytes)]))
}

fn pointer(offset: u32) -> Vec<u8> {
    (BASE + offset).to_le_bytes().to_vec()
}

#[track_caller]
fn after(sandbox: &Sandbox, arguments: &str) -> Vec<u8> {
    sandbox.patched(arguments);
    sandbox.memory("b.hex").into_values().collect()
}

#[test]
fn the_rest_of_the_string_follows_and_nuls_pad_it() {
    let sandbox = image(b"\x01ssid=factory-default\n\0next\0");
    assert_eq!(after(&sandbox, "--string factory lab"), b"\x01ssid=lab-default\n\0\0\0\0\0next\0");
    assert_eq!(
        after(&sandbox, r#"-e 'string "default\n" "\"a\"\t\x21"'"#),
        b"\x01ssid=factory-\"a\"\t!\0\0\0\0next\0"
    );
    assert_eq!(
        after(&sandbox, "--string -default ''"),
        b"\x01ssid=factory\n\0\0\0\0\0\0\0\0\0next\0"
    );
    let report = sandbox.run("patch a.hex --string factory lab --dry-run").exits(0).out;
    assert_eq!(
        report,
        "08000001: \"ssid=factory-default\\n\" -> \"ssid=lab-default\\n\" (lines 2-3)\n"
    );
}

#[test]
fn spaces_pad_a_string_that_no_nul_ends() {
    let sandbox = image(b"\x05HELLO\x01\x02");
    sandbox.run("patch a.hex --string HELLO HI --dry-run").exits(0).says("padded with 3 spaces");
    assert_eq!(after(&sandbox, "--string HELLO HI"), b"\x05HI   \x01\x02");
}

#[test]
fn a_string_crosses_records_and_64_kib() {
    let sandbox = Sandbox::with(data(0xFFFC, b"over") + &linear(1) + &data(0, b" the top\0") + END);
    assert_eq!(
        sandbox.patched("--string 'over the' 'OVER THE'"),
        data(0xFFFC, b"OVER") + &linear(1) + &data(0, b" THE top\0") + END
    );
}

#[test]
fn no_match_and_several_are_refused() {
    let sandbox = image(b"one cat\0a cat, a cat\0");
    refused(&sandbox, "--string dog cow").says("no string contains \"dog\"");
    refused(&sandbox, "--string cat ox").says("08000004, 0800000A, 08000011").says("--at");
    refused(&sandbox, "--string cat ox --at 8000100").says("is not at 08000100");
    refused(&sandbox, "--string one ONE --string dog cow");
    assert_eq!(after(&sandbox, "--string cat ox --at 800000A"), b"one cat\0a ox, a cat\0\0");
    assert_eq!(after(&sandbox, "--string cat ox --at 8000000"), b"one ox\0\0a cat, a cat\0");
    assert_eq!(after(&sandbox, "--string cat ox --all"), b"one ox\0\0a ox, a ox\0\0\0");
    assert_eq!(after(&sandbox, r"--string 'a cat\0' 'a dog'"), b"one cat\0a cat, a dog\0");
}

#[test]
fn growing_is_asked_for_leaves_a_terminator_and_stops_at_what_is_pointed_to() {
    let sandbox = image(b"name\0\0\0\0\x01");
    refused(&sandbox, "--string name longer")
        .says("2 bytes too long")
        .says("padding after it: 3 bytes")
        .says("--grow");
    assert_eq!(after(&sandbox, "--string name longest --grow"), b"longest\0\x01");
    refused(&sandbox, "--string name longest! --grow");

    let sandbox = image(&[b"name\0\0\0\0", &pointer(6)[..]].concat());
    refused(&sandbox, "--string name longer --grow").says("padding after it: 1 byte");
    assert_eq!(after(&sandbox, "--string name named --grow")[..8], *b"named\0\0\0");
}

#[test]
fn references_mark_where_a_string_starts() {
    let sandbox = image(&[&pointer(6)[..], b"pGHello there\0"].concat());
    let strings = sandbox.run("strings a.hex --json").json();
    assert_eq!(
        (&strings["strings"][0]["text"], &strings["strings"][0]["references"][0]),
        (&"Hello there".into(), &BASE.into())
    );
    let mut editor = sandbox.edit("a.hex");
    editor
        .keys("S")
        .shows("08000006 11 B unchecked Hello there")
        .keys("\rs")
        .keys(CTRL_U)
        .keys("Bye\r")
        .save_and_quit();
    assert_eq!(bytes_at(&sandbox.memory("a.hex"), BASE + 4, 7), b"pGBye\0\0");
}

#[test]
fn a_shared_tail_needs_consent() {
    let sandbox = image(&[&pointer(8)[..], &pointer(14), b"Fatal error\0"].concat());
    refused(&sandbox, "--string Fatal Bad")
        .says("the word at 08000004")
        .says("reads \"error\" and would read \"ror\"")
        .says("--force");
    assert_eq!(after(&sandbox, "--string Fatal Bad --force")[8..], *b"Bad error\0\0\0");
    assert_eq!(after(&sandbox, "--string Fatal Awful")[8..], *b"Awful error\0");
    let mut editor = sandbox.edit("a.hex --at 8000008");
    editor
        .keys("s")
        .keys(CTRL_U)
        .keys("Oops\r")
        .shows("points into this string")
        .keys("n")
        .shows("String: Oops")
        .keys("\ry")
        .shows("[modified]");
    editor.keys("us").keys(CTRL_U).keys("Oops\r").shows("It moves from 08000008").keys("m");
    editor.shows("the string has moved to 08000014").shows("Fatal er");
}

#[test]
fn a_moved_string_takes_its_references_along() {
    let old = [&pointer(8)[..], &pointer(8), b"short\0"].concat();
    let sandbox =
        Sandbox::with(file(&[(BASE, &old), (BASE + 0x100, &[0xFF; 16]), (BASE + 0x200, b"\x01")]));
    let ran =
        sandbox.run("patch a.hex --string short 'much longer' --move-to auto -o b.hex").exits(0);
    ran.prints("moved to 08000010-0800001B").prints("08000004: word 08000008 -> 08000010");
    let memory = sandbox.memory("b.hex");
    assert_eq!(bytes_at(&memory, BASE, 14), [&pointer(16)[..], &pointer(16), b"short\0"].concat());
    assert_eq!(bytes_at(&memory, BASE + 16, 12), b"much longer\0");
    assert_eq!(
        after(&sandbox, "--string short 'much longer' --move-to 8000100")[..4],
        pointer(0x100)
    );
    refused(&sandbox, "--string short 'much longer' --move-to 80001FA")
        .says("there is data at 08000200");
    refused(&image(b"short\0"), "--string short longer --move-to auto")
        .says("no 32-bit word holds its address");

    let mut editor = sandbox.edit("a.hex --at 8000008");
    editor
        .keys("s")
        .shows("5 of 5 bytes")
        .keys("er still")
        .shows("8 too many")
        .keys("\r")
        .shows("08000000: word 08000008 -> 08000010");
    assert!(!editor.has("[modified]"));
    editor.keys("m").shows("[modified]").keys("u").hides("[modified]");
}

#[test]
fn an_image_padded_with_ff_has_its_free_space_inside() {
    let sandbox = image(&[&pointer(4)[..], b"short\0", &[0xFF; 1000]].concat());
    assert_eq!(after(&sandbox, "--string short longer --move-to auto").len(), 1010);
}

#[test]
fn the_prompt_offers_to_grow() {
    let sandbox = Sandbox::with(DEMO);
    let mut editor = sandbox.edit("a.hex");
    editor
        .keys("Sssid")
        .shows("1 of 1")
        .keys("\rs")
        .shows("11 bytes of padding")
        .keys("-2\r")
        .shows("unless those are data")
        .keys("g")
        .save_and_quit();
    assert_eq!(bytes_at(&sandbox.memory("a.hex"), 0x3F000, 23), b"ssid=factory-default-2\0");
}

#[test]
fn other_encodings_count_their_own_bytes() {
    let descriptor = [&[14, 3][..], &utf16("Gadget")].concat();
    let sandbox = image(
        &[
            "Grüße\0\0\0".as_bytes(),
            &[1, 1],
            &utf16("Wide text\0"),
            &[1, 1],
            &descriptor,
            &[0, 0, 1],
        ]
        .concat(),
    );
    assert_eq!(
        sandbox.run("strings a.hex").out,
        "08000000  Grüße\n0800000C  [utf-16le] Wide text\n08000024  [usb] Gadget\n"
    );
    refused(&sandbox, "--string Grüße Größeß").says("2 bytes too long");
    refused(&sandbox, "--string Wide Wider").says("2 bytes too long");
    assert_eq!(after(&sandbox, "--string Wide Ü")[12..32], utf16("Ü text\0\0\0\0"));
    assert_eq!(
        after(&sandbox, "--string Gadget Toy")[34..],
        [&[8, 3][..], &utf16("Toy\0\0\0\0"), &[1]].concat()
    );
    assert_eq!(
        after(&sandbox, "--string Gadget Gadgets --grow")[34..],
        [&[16, 3][..], &utf16("Gadgets"), &[1]].concat()
    );
}

const BODY: &[u8] = b"\x01\x02\x03\x04Hello, bootloader\0\0\0";

fn with_crc(body: &[u8]) -> Vec<u8> {
    [body, &crc32fast::hash(body).to_le_bytes()].concat()
}

#[test]
fn a_stored_checksum_is_found_and_kept_right() {
    let sandbox = image(&with_crc(BODY));
    sandbox
        .run("info a.hex")
        .prints("stored checksum: crc32 of 08000000-08000017 at 08000018 (little-endian)");
    refused(&sandbox, "--string Hello Howdy").says("--restamp");
    let new_body = b"\x01\x02\x03\x04Howdy, bootloader\0\0\0";
    assert_eq!(after(&sandbox, "--string Hello Howdy --restamp"), with_crc(new_body));
    assert_eq!(after(&sandbox, "--string Hello Howdy --force")[24..], with_crc(BODY)[24..]);

    let mut editor = sandbox.edit("a.hex");
    editor
        .shows("crc32-le at 08000018 ok")
        .keys(":string Hello Howdy\rl")
        .shows("STALE")
        .keys(CTRL_S)
        .shows("[Restamp?]")
        .keys("y")
        .shows("saved a.hex");
    assert_eq!(sandbox.text("a.hex"), file(&[(BASE, &with_crc(new_body))]));
}

#[test]
fn each_usual_checksum_is_detected_in_either_order_and_over_gaps() {
    for (name, order) in [
        ("crc32-mpeg2", "--big-endian"),
        ("stm32", ""),
        ("crc16-xmodem", "--big-endian"),
        ("crc16-modbus", ""),
        ("crc16-ccitt-false", ""),
    ] {
        let sandbox = image(BODY);
        sandbox.patched(&format!("-e 'crc {name} 8000000+24 --at 8000018 {order}'"));
        sandbox.run("info b.hex").prints(&format!("stored checksum: {name} of"));
    }
    let sandbox = image(BODY);
    sandbox.patched("-e 'crc crc32 8000000+0xFFC --fill FF --at 8000FFC'");
    sandbox.run("info b.hex").prints("08000000-08000FFB at 08000FFC (little-endian, gaps as FF)");
    assert!(!image(&[0; 64]).run("info a.hex").out.contains("stored checksum"));
}

#[test]
fn a_declared_checksum_is_kept() {
    let sandbox = image(BODY);
    let mut editor = sandbox.edit("a.hex");
    editor
        .keys(":crc sum8 8000001+3 --at 8000000 --keep\r:bytes 8000001 10\r")
        .keys(CTRL_S)
        .shows("sum8")
        .shows("[Restamp?]")
        .keys("y")
        .shows("saved");
    assert_eq!(bytes_at(&sandbox.memory("a.hex"), BASE, 4), [0x17, 0x10, 3, 4]);
}
