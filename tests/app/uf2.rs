//! UF2 files as boards take them, and saves that keep a UF2's blocks.

use std::collections::{BTreeMap, HashSet};

use md5::{Digest, Md5};

use crate::support::*;

const RP2040: u32 = 0xE48B_FF56;
const ABSOLUTE: u32 = 0xE48B_FF57;
const RP2350: u32 = 0xE48B_FF59;
const SAMD21: u32 = 0x68ED_2B88;
const FLASH: u32 = 0x1000_0000;

const NOT_MAIN_FLASH: u32 = 0x0001;
const HAS_FAMILY: u32 = 0x2000;
const HAS_MD5: u32 = 0x4000;
const HAS_TAGS: u32 = 0x8000;

/// Builds blocks from the specification, independently of the product's writer.
#[derive(Clone, Default)]
struct TestBlock {
    flags: u32,
    address: u32,
    number: u32,
    total: u32,
    family: u32,
    payload: Vec<u8>,
    tags: Vec<u8>,
}

impl TestBlock {
    fn bytes(&self) -> Vec<u8> {
        let TestBlock { flags, address, number, total, family, .. } = *self;
        let size = self.payload.len() as u32;
        let header = [0x0A32_4655, 0x9E5D_5157, flags, address, size, number, total, family];
        let mut bytes = header.map(u32::to_le_bytes).concat();
        bytes.extend(self.payload.iter().chain(&self.tags));
        bytes.resize(508, 0);
        bytes.extend(0x0AB1_6F30u32.to_le_bytes());
        bytes
    }

    fn parse(bytes: &[u8]) -> TestBlock {
        let word = |index: usize| u32::from_le_bytes(bytes.as_chunks().0[index]);
        let (payload, tags) = bytes[32..508].split_at(word(4) as usize);
        TestBlock {
            flags: word(2),
            address: word(3),
            number: word(5),
            total: word(6),
            family: word(7),
            payload: payload.to_vec(),
            tags: tags.to_vec(),
        }
    }
}

/// Consecutive blocks of `size` bytes each, with a string at the start of the first.
fn series(family: u32, first: u32, total: u32, size: u32) -> Vec<TestBlock> {
    let block = |number| {
        let mut payload = if number == 0 { b"\0\0\0\0Hello Pico world".to_vec() } else { vec![] };
        payload.resize(size as usize, 0);
        let address = first + number * size;
        TestBlock { flags: HAS_FAMILY, address, number, total, family, payload, tags: vec![] }
    };
    (0..total).map(block).collect()
}

/// The block that picotool puts first for erratum RP2350-E10.
fn e10_block() -> TestBlock {
    TestBlock { payload: vec![0xEF; 256], ..series(ABSOLUTE, 0x10FF_FF00, 2, 256).remove(0) }
}

fn uf2(blocks: &[TestBlock]) -> Vec<u8> {
    blocks.iter().flat_map(TestBlock::bytes).collect()
}

fn sandbox_with(blocks: &[TestBlock]) -> Sandbox {
    let sandbox = Sandbox::with(END);
    sandbox.write("a.uf2", uf2(blocks));
    sandbox
}

fn differing_offsets(old: &[u8], new: &[u8]) -> Vec<usize> {
    assert_eq!(old.len(), new.len());
    (0..old.len()).filter(|&at| old[at] != new[at]).collect()
}

/// What an RP2040 holds after its boot ROM has taken `file`. The flash starts as all zeros, and
/// programming can only clear bits. The ROM erases a block's sector only if no earlier block had
/// the same block number divided by 16.
fn flashed_by_rp2040(file: &[u8]) -> Model {
    let mut flash = BTreeMap::new();
    let mut numbers = HashSet::new();
    let mut erased_groups = HashSet::new();
    let blocks: Vec<_> = file.chunks(512).map(TestBlock::parse).collect();
    for block in &blocks {
        assert_eq!((block.flags, block.family, block.payload.len()), (HAS_FAMILY, RP2040, 256));
        assert_eq!((block.address % 256, block.total), (0, blocks.len() as u32));
        assert!(block.number < block.total && numbers.insert(block.number));
        if erased_groups.insert(block.number / 16) {
            let sector = block.address & !0xFFF;
            flash.extend((sector..sector + 0x1000).map(|address| (address, 0xFF)));
        }
        for (address, byte) in (block.address..).zip(&block.payload) {
            *flash.entry(address).or_insert(0) &= byte;
        }
    }
    flash
}

fn is_flashed(file: &[u8], wanted: &Model) -> bool {
    let flash = flashed_by_rp2040(file);
    wanted.iter().all(|(address, byte)| flash.get(address) == Some(byte))
}

#[test]
fn each_used_rp2040_sector_is_padded_except_the_last() {
    let regions: &[(u32, &[u8])] = &[(FLASH, &[0x61; 256]), (FLASH + 0x1_0000, b"conf")];
    let sandbox = Sandbox::with(file(regions));
    sandbox.run("convert a.hex --family E48BFF56 -o a.uf2").exits(0).says("4 KiB flash sectors");
    assert_eq!(sandbox.bytes("a.uf2").len(), 17 * 512);
    assert!(is_flashed(&sandbox.bytes("a.uf2"), &model(regions)));
    // Other families have no such rule, and padding would overwrite flash for no reason.
    sandbox.run("convert a.hex --family 68ED2B88 -o b.uf2").exits(0);
    assert_eq!(sandbox.bytes("b.uf2").len(), 2 * 512);
}

#[test]
fn an_rp2040_flashes_any_image_that_is_converted_or_extended() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..12 {
        let pieces: Vec<(u32, Vec<u8>)> = (0..random.u32(1..5))
            .map(|index| FLASH + index * 0x1800 + random.u32(..0x100) * 16)
            .collect::<Vec<_>>()
            .into_iter()
            .map(|first| (first, vec![random.u8(1..); random.usize(1..0x700)]))
            .collect();
        let regions: Vec<_> = pieces.iter().map(|(first, bytes)| (*first, &bytes[..])).collect();
        let sandbox = Sandbox::with(file(&regions));
        let mut wanted = model(&regions);
        sandbox.run("convert a.hex --family E48BFF56 -o a.uf2").exits(0);
        assert!(is_flashed(&sandbox.bytes("a.uf2"), &wanted));

        let added = FLASH + random.u32(..0x1_0000);
        sandbox.run(&format!("patch a.uf2 -e 'text {added:X} new' --in-place")).exits(0);
        wanted.extend(model(&[(added, b"new")]));
        assert!(is_flashed(&sandbox.bytes("a.uf2"), &wanted));
        assert_eq!(sandbox.problems("a.uf2"), [""; 0]);
    }
}

#[test]
fn a_file_that_an_rp2040_would_flash_wrongly_is_reported_and_can_be_converted() {
    let mut blocks = series(RP2040, FLASH, 2, 256);
    blocks[1].address = FLASH + 0x1_0000;
    blocks[1].payload.fill(0x55);
    let sandbox = sandbox_with(&blocks);
    let wanted = sandbox.memory("a.uf2");
    assert!(!is_flashed(&uf2(&blocks), &wanted));
    assert_eq!(sandbox.problems("a.uf2"), ["2:1 warning sector"]);
    sandbox.run("convert a.uf2 -o b.uf2").exits(0);
    assert!(is_flashed(&sandbox.bytes("b.uf2"), &wanted));
}

#[test]
fn addresses_that_an_rp2040_does_not_take_are_noted() {
    let convert = |regions: &[(u32, &[u8])]| {
        Sandbox::with(file(regions)).run("convert a.hex --family E48BFF56 -o a.uf2").exits(0)
    };
    convert(&[(0, b"x")]).says("no flash or RAM at 00000000");
    convert(&[(FLASH, b"x"), (0x2000_0000, b"y")]).says("also has RAM data at 20000000");
    assert_eq!(convert(&[(0x2000_0000, &[1; 256])]).err, "");
}

#[test]
fn the_rp2350_erratum_block_is_no_image_and_stays_first() {
    let blocks = [vec![e10_block()], series(RP2350, FLASH, 4, 256)].concat();
    let sandbox = sandbox_with(&blocks);
    sandbox.run("strings a.uf2").exits(0).prints("Hello Pico world");
    assert_eq!(sandbox.run("info a.uf2 --json").json()["images"].as_array().unwrap().len(), 1);
    for command in ["patch a.uf2 -e 'text 10020000 far'", "convert a.uf2", "merge a.uf2 a.hex"] {
        sandbox.run(&format!("{command} -o b.uf2")).exits(0);
        assert_eq!(sandbox.bytes("b.uf2")[..512], e10_block().bytes(), "{command}");
        assert_eq!(sandbox.problems("b.uf2"), [""; 0]);
    }
    sandbox.run("convert a.uf2 --family E48BFF56 -o b.uf2").exits(0).says("RP2350-E10");
    assert_eq!(sandbox_with(&[e10_block()]).problems("a.uf2"), ["1:1 error count"]);
}

/// Two families, a version tag, payloads of 476 bytes out of order, and embedded source code.
fn varied_blocks() -> Vec<TestBlock> {
    let mut pico = series(RP2350, FLASH, 2, 256);
    pico[0].flags |= HAS_TAGS;
    pico[0].tags = b"\x09\xBC\xC7\x9F0.1.2".to_vec();
    let mut samd = series(SAMD21, 0x2000, 3, 476);
    samd.reverse();
    let source =
        TestBlock { flags: NOT_MAIN_FLASH, payload: b"main.py".into(), ..Default::default() };
    [vec![e10_block()], pico, vec![source], samd].concat()
}

#[test]
fn an_edit_inside_existing_blocks_changes_only_those_payload_bytes() {
    let sandbox = sandbox_with(&varied_blocks());
    let old = sandbox.bytes("a.uf2");
    for (arguments, offsets) in [
        ("", vec![]),
        ("--string Pico Pica", vec![512 + 32 + 13]),
        ("--image 2 --string Pico Pica", vec![6 * 512 + 32 + 13]),
        ("--image 2 -e 'bytes 21DB 01 02'", vec![5 * 512 + 32, 6 * 512 + 32 + 475]),
        ("--image 2 -e 'erase 2004+1'", vec![6 * 512 + 32 + 4]),
    ] {
        sandbox.run(&format!("patch a.uf2 {arguments} -o b.uf2")).exits(0);
        assert_eq!(differing_offsets(&old, &sandbox.bytes("b.uf2")), offsets, "{arguments}");
    }
}

#[test]
fn new_data_leaves_the_other_families_blocks_and_tags() {
    let old = varied_blocks();
    let sandbox = sandbox_with(&old);
    sandbox.run("patch a.uf2 -e 'text 10000200 new' --in-place").exits(0);
    let new = sandbox.bytes("a.uf2");
    assert!(new.starts_with(&old[0].bytes()) && new.ends_with(&uf2(&old[3..])));
    assert_eq!(new[512..1024], TestBlock { total: 3, ..old[1].clone() }.bytes());
    assert_eq!(bytes_at(&sandbox.memory("a.uf2"), FLASH + 0x200, 4), b"new\xFF");
    assert_eq!(sandbox.problems("a.uf2"), [""; 0]);
}

#[test]
fn the_editor_keeps_the_blocks_through_several_saves() {
    let sandbox = sandbox_with(&varied_blocks());
    let old = sandbox.bytes("a.uf2");
    let mut editor = sandbox.edit("a.uf2");
    editor.keys(":text 10000004 J\r:w b.uf2\r").shows("saved b.uf2");
    editor.keys(":text 10000100 K\r:w c.uf2\r").shows("saved c.uf2");
    editor.keys("uu:w d.uf2\r").shows("saved d.uf2");
    assert_eq!(differing_offsets(&old, &sandbox.bytes("b.uf2")), [512 + 36]);
    assert_eq!(differing_offsets(&old, &sandbox.bytes("c.uf2")), [512 + 36, 1024 + 32]);
    assert_eq!(sandbox.bytes("d.uf2"), old);
}

#[test]
fn what_a_conversion_drops_and_what_an_edit_makes_stale_is_said() {
    let mut blocks = varied_blocks();
    let sandbox = sandbox_with(&blocks);
    let ran = sandbox.run("convert a.uf2 -o b.uf2").exits(0);
    ran.says("UF2 tags").says("blocks that are not flash data").says("2 images");

    blocks[1].tags = [&b"\x24\xB0\x6D\xB4"[..], &[7; 32]].concat();
    sandbox_with(&blocks).run("patch a.uf2 --string Pico Pica -o b.uf2").says("SHA-2 tag");
}

#[test]
fn missing_blocks_are_named_for_each_family() {
    let mut middle = series(RP2040, FLASH, 4, 256);
    middle.remove(1);
    let sandbox = sandbox_with(&middle);
    sandbox.run("check a.uf2").exits(1).prints("error[count]").prints("block 1 is missing");
    sandbox.run("convert a.uf2 -o a.bin").exits(1).says("--force");

    let joined = [series(RP2040, FLASH, 4, 256), series(RP2350, FLASH, 4, 256)].concat();
    assert_eq!(sandbox_with(&joined).problems("a.uf2"), [""; 0]);
    let ran = sandbox_with(&joined[1..6]).run("check a.uf2").exits(1);
    ran.prints("family E48BFF56 declares 4 blocks, numbered from 0, but block 0 is missing")
        .prints("family E48BFF59 declares 4 blocks, numbered from 0, but blocks 2 to 3 are");

    // Some tools number a file of several families in one series.
    let mut one_series = joined;
    for (number, block) in (0..).zip(&mut one_series) {
        block.number = number;
        block.total = 8;
    }
    assert_eq!(sandbox_with(&one_series).problems("a.uf2"), [""; 0]);
}

#[test]
fn a_board_drive_gets_the_file_directly_and_a_failure_says_what_is_known() {
    let sandbox = sandbox_with(&series(RP2040, FLASH, 32, 256));
    sandbox.write("RPI-RP2/INFO_UF2.TXT", "UF2 Bootloader v3.0\n");
    let ran = sandbox.shell("ulimit -f 8; ihxedit patch a.uf2 -o RPI-RP2/a.uf2").exits(2);
    assert!(!ran.says("the board may hold part of the firmware").err.contains("not written"));
    sandbox.run("patch a.uf2 -o RPI-RP2/a.uf2").exits(0);
    assert_eq!(sandbox.bytes("RPI-RP2/a.uf2"), sandbox.bytes("a.uf2"));
    assert_eq!(sandbox.list("RPI-RP2"), ["INFO_UF2.TXT", "a.uf2"]);
}

/// Three blocks with MD5 tags in their usual place. The first two share one for both of them.
fn with_md5_tags(text: &[u8]) -> Vec<TestBlock> {
    let mut blocks = series(SAMD21, 0x2000, 3, 256);
    blocks[0].payload[4..4 + text.len()].copy_from_slice(text);
    let both = [&blocks[0].payload[..], &blocks[1].payload].concat();
    let regions = [(0x2000u32, both.clone()), (0x2000, both), (0x2200, vec![0; 256])];
    for (block, (first, bytes)) in blocks.iter_mut().zip(regions) {
        let region = [first, bytes.len() as u32].map(u32::to_le_bytes);
        block.flags |= HAS_MD5;
        block.tags = [&[0; 196], region.as_flattened(), &Md5::digest(bytes)].concat();
    }
    blocks
}

#[test]
fn md5_tags_are_found_kept_and_renewed() {
    let sandbox = sandbox_with(&with_md5_tags(b"Hello"));
    sandbox.run("info a.uf2").prints("md5 of 00002000-000022FF in 3 tags: uf2-md5, ok");
    let found = &sandbox.run("info a.uf2 --json").json()["images"][0]["checksums"][0];
    assert_eq!((&found["kind"], &found["state"]), (&"uf2-md5".into(), &"holds".into()));
    let patch = |options: &str| sandbox.run(&format!("patch a.uf2 --string Hello Howdy {options}"));
    for options in ["-o b.uf2", "--dry-run"] {
        patch(options).exits(1).says("2 tags").says("give --restamp");
    }
    patch("--force -o b.uf2").exits(0);
    sandbox.run("info b.uf2").prints("2 already wrong");
    let renewed = uf2(&with_md5_tags(b"Howdy"));
    for options in ["--restamp -o b.uf2", "-e restamp -o b.uf2"] {
        let ran = patch(options).exits(0).says("uf2-md5 checksum renewed in 2 tags");
        assert!(!ran.err.contains("no stored checksum"), "{ran:#?}");
        assert_eq!(sandbox.bytes("b.uf2"), renewed);
    }
    let mut editor = sandbox.edit("a.uf2");
    editor.shows("uf2-md5, ok").keys(":text 2004 Howdy\r").shows("uf2-md5 STALE");
    editor.keys("u").hides("STALE").keys(":text 2004 Howdy\r:restamp\r").shows("saving renews it");
    editor.shows("uf2-md5 STALE").keys(":w\r").shows("renewed in 2 tags").hides("STALE");
    assert_eq!(sandbox.bytes("a.uf2"), renewed);
}

#[test]
fn an_md5_tag_that_was_wrong_or_is_too_large_to_check_is_left_alone() {
    let mut blocks = with_md5_tags(b"Hello");
    blocks[0].tags[210] ^= 1;
    blocks[1].tags[200..204].copy_from_slice(&0xFFFF_0000u32.to_le_bytes());
    let sandbox = sandbox_with(&blocks);
    sandbox.run("patch a.uf2 -e 'text 2004 J' --restamp -o b.uf2").exits(0).says("left alone");
    assert_eq!(differing_offsets(&uf2(&blocks), &sandbox.bytes("b.uf2")), [36]);
}

#[test]
#[ignore = "needs esptool"]
fn a_patched_uf2_is_what_esptool_makes_of_the_patched_image() {
    let sandbox = Sandbox::with(END);
    // The last block is short, and esptool puts its tag straight after the payload.
    for (name, text) in [("a", b"old"), ("theirs", b"new")] {
        sandbox.write("a.bin", [&text[..], &[7; 500], text].concat());
        let merge =
            format!("esptool --chip esp32s2 merge-bin --format uf2 -o {name}.uf2 0x10000 a.bin");
        sandbox.shell(&merge).exits(0);
    }
    sandbox.run("patch a.uf2 -e 'text 10000 new' -e 'text 101F7 new' --restamp -o b.uf2").exits(0);
    assert_eq!(sandbox.bytes("b.uf2"), sandbox.bytes("theirs.uf2"));
}
