//! Stored checksums in the batch commands, on small images that the tests build themselves.

use serde_json::json;
use sha2::{Digest, Sha256};

use crate::support::*;

const BODY: &[u8] = b"\x01\x02\x03\x04Hello, bootloader\0\0\0";
const PATCHED: &[u8] = b"\x01\x02\x03\x04Howdy, bootloader\0\0\0";

fn mcuboot(body: &[u8], flags: u32, is_signed: bool) -> Vec<u8> {
    let words =
        |values: &[u32]| values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<_>>();
    let mut bytes = words(&[0x96F3_B83D, 0, 32, body.len() as u32, flags, 0, 0, 0]);
    bytes.extend(body);
    let hash = Sha256::digest(&bytes);
    let tlvs_size = if is_signed { 108 } else { 40 };
    bytes.extend(words(&[tlvs_size << 16 | 0x6907, 32 << 16 | 0x10]));
    bytes.extend(hash);
    if is_signed {
        bytes.extend(words(&[64 << 16 | 0x24]));
        bytes.extend([0x5A; 64]);
    }
    bytes
}

fn hex_of(bytes: &[u8]) -> String {
    file(&[(0x8000, bytes)])
}

#[test]
fn info_names_each_kind_and_keeps_the_released_fields() {
    let sandbox = Sandbox::with(hex_of(&mcuboot(BODY, 0, true)));
    sandbox
        .run("info a.hex")
        .exits(0)
        .prints("sha256 of 00008000-00008037 at 00008040: mcuboot-sha256, ok");
    let checksums = &sandbox.run("info a.hex --json").json()["images"][0]["checksums"];
    let hash = json!({
        "kind": "mcuboot-sha256", "state": "holds", "algorithm": "sha256", "at": 0x8040, "size": 32,
        "first": 0x8000, "last": 0x8037, "ranges": [{"first": 0x8000, "last": 0x8037}],
        "byte_order": "little-endian", "fill": 0xFF,
    });
    assert_eq!(checksums[0], hash);
    assert_eq!(
        (&checksums[1]["kind"], &checksums[1]["state"]),
        (&json!("mcuboot-signature"), &json!("signed"))
    );
}

#[test]
fn a_stale_hash_needs_restamp_or_force() {
    let sandbox = Sandbox::with(hex_of(&mcuboot(BODY, 0, false)));
    sandbox
        .run("patch a.hex --string Hello Howdy -o b.hex")
        .exits(1)
        .says("mcuboot-sha256")
        .says("--restamp");
    assert!(!sandbox.path("b.hex").exists());
    let expected = hex_of(&mcuboot(PATCHED, 0, false));
    assert_eq!(sandbox.patched("--string Hello Howdy --restamp"), expected);
    assert_eq!(sandbox.patched("--string Hello Howdy -e restamp"), expected);
    // An edit after the command `restamp` makes the hash stale again.
    sandbox.run("patch a.hex -e restamp --string Hello Howdy --dry-run").exits(1);
}

#[test]
fn a_signature_or_encryption_needs_force_even_with_restamp() {
    for image in [mcuboot(BODY, 0, true), mcuboot(BODY, 4, false)] {
        let ran = Sandbox::with(hex_of(&image))
            .run("patch a.hex --string Hello Howdy --restamp -o b.hex")
            .exits(1)
            .says("the device will reject the image if it checks signatures")
            .says("--force");
        assert!(!ran.err.contains("--restamp"));
    }
    let sandbox = Sandbox::with(hex_of(&mcuboot(BODY, 0, true)));
    let forced = sandbox.patched("--string Hello Howdy --restamp --force");
    assert_eq!(forced, hex_of(&mcuboot(PATCHED, 0, true)));
    sandbox.patched("-e 'bytes 0 01'");
}

#[test]
fn a_value_that_is_already_wrong_is_shown_noted_and_left_alone() {
    let sandbox = Sandbox::with(hex_of(&mcuboot(BODY, 0, false)));
    let wrong = sandbox.patched("--string Hello Howdy --force");
    sandbox.write("a.hex", &wrong);
    sandbox.run("info a.hex").exits(0).prints("mcuboot-sha256, already wrong");
    sandbox
        .run("check --strict a.hex")
        .exits(0)
        .prints("note[stored-checksum]")
        .prints("a.hex: 1 note");
    assert_eq!(sandbox.problems("a.hex"), ["0:0 note stored-checksum"]);
    sandbox.run("patch a.hex --string Howdy Salut --restamp -o b.hex").exits(0).says("left alone");
    assert_eq!(changed_lines(&wrong, &sandbox.text("b.hex")), [3]);
}

#[test]
fn merge_notes_a_hash_that_was_made_for_another_program() {
    let sandbox = Sandbox::with(file(&[(0x8038, &mcuboot(BODY, 0, false)[0x38..])]));
    sandbox.write("same.hex", hex_of(&mcuboot(BODY, 0, false)[..0x38]));
    sandbox.write("other.hex", hex_of(&mcuboot(PATCHED, 0, false)[..0x38]));
    sandbox
        .run("merge a.hex other.hex -o b.hex")
        .exits(0)
        .says("[mcuboot-sha256] is wrong in the merged image");
    assert_eq!(sandbox.run("merge a.hex same.hex -o b.hex").exits(0).err, "");
}

#[test]
fn a_destroyed_header_cannot_be_renewed() {
    Sandbox::with(hex_of(&mcuboot(BODY, 0, false)))
        .run("patch a.hex -e 'bytes 800C FFFFFF7F' --restamp --dry-run")
        .exits(1)
        .says("cannot be renewed");
}

#[test]
fn the_default_crc16_of_srec_cat_is_found() {
    let text = b"Hello world. Hello world. Hello world. Hello world. Hello world.\xE4\x78";
    Sandbox::with(file(&[(0, text)])).run("info a.hex").prints("tail-crc16-aug-ccitt-le, ok");
}

#[test]
fn the_subcommand_and_the_command_take_the_same_options() {
    let sandbox = Sandbox::with(file(&[(0, &[1, 2, 3, 4, 5, 6, 7, 8]), (0x10, &[0xF0, 0x0F])]));
    for (name, options, value) in [
        ("sum16le", "--range 0+8 --range 10+2", "2400"),
        ("sum16be", "--range 0+8 --negate", "efec"),
        ("sum32le", "--range 0+8 --invert", "f3f5f7f9"),
        ("sum32be", "--range 4+8 --fill 01", "06070809"),
        ("xor8", "--range 0+8", "08"),
        ("sum8", "--range 0+8 --negate --at 7", "e4"),
    ] {
        let printed = sandbox.run(&format!("crc a.hex --algorithm {name} {options}")).exits(0).out;
        assert_eq!(printed.trim(), value, "{name}");
        let command = format!("patch a.hex -e 'crc {name} {options}' --dry-run");
        sandbox.run(&command).exits(0).prints(&format!(": {value}\n"));
    }
    sandbox.run("crc a.hex --algorithm sum8 --range 0+2 --at 2 --check").exits(0);
    sandbox
        .run("crc a.hex --algorithm sum8 --range 0+2 --at 3 --check")
        .exits(1)
        .says("should be 03");
}

#[test]
fn the_name_ccitt_is_answered_with_all_three_algorithms() {
    Sandbox::with(DEMO)
        .run("crc a.hex --algorithm crc16-ccitt")
        .exits(2)
        .says("crc16-kermit gives 2189")
        .says("crc16-xmodem gives 31c3")
        .says("crc16-ccitt-false gives 29b1");
}

#[test]
fn a_script_declares_a_checksum_that_is_checked_and_kept() {
    let balanced = |body: &[u8]| {
        let sum = body.iter().fold(0u8, |sum, byte| sum.wrapping_sub(*byte));
        hex_of(&[&[sum], body].concat())
    };
    let sandbox = Sandbox::with(balanced(BODY));
    sandbox.write(
        "rom.patch",
        "crc sum8 8000+25 --negate --at 8000 --check --keep\nstring Hello Howdy\n",
    );
    assert_eq!(sandbox.patched("--script rom.patch"), balanced(PATCHED));
    sandbox.write("a.hex", hex_of(&[&[0], BODY].concat()));
    sandbox
        .run("patch a.hex --script rom.patch --dry-run")
        .exits(1)
        .says("rom.patch:1")
        .says("should be");
}
