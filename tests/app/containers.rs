//! Raw binaries with a DFU suffix, and DfuSe files.

use crate::corpus::corpus;
use crate::support::*;

const FLASH: u32 = 0x0800_0000;
const OPTION_BYTES: u32 = 0x1FFF_F800;
const LONGER: &str = "--string Welcome 'A very warm welcome' --move-to auto";

/// Appends a DFU suffix for the device 1234:5678. The files here are built from the
/// specifications, apart from the product's writer.
fn with_suffix(body: &[u8], version: u16) -> Vec<u8> {
    let fields = [0x0200, 0x5678, 0x1234, version].map(u16::to_le_bytes);
    let mut file = [body, fields.as_flattened(), b"UFD\x10"].concat();
    file.extend((!crc32fast::hash(&file)).to_le_bytes());
    file
}

/// An alternate setting, and the address and the data of each element.
type Target<'a> = (u8, &'a [(u32, &'a [u8])]);

fn dfuse(targets: &[Target]) -> Vec<u8> {
    let mut body = Vec::new();
    for &(alternate, elements) in targets {
        let mut label = [&b"Target"[..], &[alternate, 1, 0, 0, 0], b"Memory\0left over"].concat();
        label.resize(266, 0);
        let mut data = Vec::new();
        for (first, bytes) in elements {
            data.extend(
                [&first.to_le_bytes(), &(bytes.len() as u32).to_le_bytes(), *bytes].concat(),
            );
        }
        let sizes = [data.len() as u32, elements.len() as u32].map(u32::to_le_bytes);
        body.extend([&label, sizes.as_flattened(), &data].concat());
    }
    let size = (body.len() as u32 + 11).to_le_bytes();
    with_suffix(&[&b"DfuSe\x01"[..], &size, &[targets.len() as u8], &body].concat(), 0x011A)
}

/// The flash has three elements out of order, of which two meet. An empty target follows it.
fn two_memories(greeting: &[u8], options: &[u8]) -> Vec<u8> {
    let flash = [(FLASH + 0x100, &b"high"[..]), (FLASH, greeting), (FLASH + 8, b"next")];
    dfuse(&[(0, &flash), (2, &[]), (1, &[(OPTION_BYTES, options)])])
}

pub fn sandbox_with(name: &str, content: impl AsRef<[u8]>) -> Sandbox {
    let sandbox = Sandbox::with(END);
    sandbox.write(name, content);
    sandbox
}

/// The demo program as `plain.bin`, without its padding and its CRC, and as `a.bin` with a suffix.
fn suffixed_program() -> Sandbox {
    let sandbox = Sandbox::with(include_str!("../../assets/thermostat.hex"));
    sandbox.run("convert a.hex --range 0-9FB -o plain.bin").exits(0);
    let mut program = sandbox.bytes("plain.bin");
    while program.ends_with(&[0xFF; 4]) {
        program.truncate(program.len() - 4);
    }
    sandbox.write("plain.bin", &program);
    sandbox.write("a.bin", with_suffix(&program, 0x0100));
    sandbox
}

/// Each stored checksum as `KIND STATE`.
fn checksums(sandbox: &Sandbox, file: &str) -> Vec<String> {
    let info = sandbox.run(&format!("info {file} --json")).json();
    let all = info["images"][0]["checksums"].as_array().unwrap().iter();
    all.map(|found| format!("{} {}", found["kind"], found["state"]).replace('"', "")).collect()
}

#[test]
fn a_dfu_suffix_is_found_kept_and_renewed() {
    let sandbox = sandbox_with("a.bin", with_suffix(b"\0\0\0\0Hello world\0", 0x0100));
    assert_eq!(checksums(&sandbox, "a.bin"), ["dfu-suffix holds"]);
    sandbox.run("info a.bin").prints("USB device: 1234:5678").prints("dfu-suffix, ok");
    sandbox.run("patch a.bin --string Hello Howdy -o b.bin").exits(1).says("give --restamp");
    assert!(!sandbox.path("b.bin").exists());
    let patched = with_suffix(b"\0\0\0\0Howdy world\0", 0x0100);
    for renewal in ["--restamp", "-e 'crc crc32-jamcrc 0+28 --at 1C'"] {
        sandbox.run(&format!("patch a.bin -e 'text 4 Howdy' {renewal} -o b.bin")).exits(0);
        assert_eq!(sandbox.bytes("b.bin"), patched);
    }
    let mut editor = sandbox.edit("a.bin");
    editor.shows("dfu-suffix at 0000001C ok").keys(":text 4 Howdy\r").shows("checksum STALE");
    editor.keys(CTRL_S).shows("renew and save").keys("y").shows("saved a.bin");
    assert_eq!(sandbox.bytes("a.bin"), patched);
}

#[test]
fn a_longer_string_goes_before_the_suffix() {
    let sandbox = suffixed_program();
    sandbox.run(&format!("patch plain.bin {LONGER} -o moved.bin")).exits(0);
    sandbox.run(&format!("patch a.bin {LONGER} --restamp -o b.bin")).exits(0);
    let moved = sandbox.bytes("moved.bin");
    assert_eq!(sandbox.bytes("b.bin"), with_suffix(&moved, 0x0100));

    // A suffix whose CRC is wrong is left wrong, and stays last too.
    let mut wrong = sandbox.bytes("a.bin");
    *wrong.last_mut().unwrap() ^= 1;
    sandbox.write("a.bin", &wrong);
    sandbox.run(&format!("patch a.bin {LONGER} --restamp -o b.bin")).exits(0);
    assert_eq!(sandbox.bytes("b.bin"), [&moved, &wrong[wrong.len() - 16..]].concat());
}

#[test]
fn an_image_that_may_fill_its_flash_does_not_grow() {
    let sandbox = suffixed_program();
    let program = sandbox.bytes("plain.bin");
    let status_and_growth = |filler: u8, size: usize| {
        let mut image = program.clone();
        image.resize(size, filler);
        sandbox.write("a.bin", with_suffix(&image, 0x0100));
        sandbox.write("b.bin", with_suffix(&image, 0x0100));
        let status = sandbox.run(&format!("patch a.bin {LONGER} --restamp -o b.bin")).status;
        (status, sandbox.bytes("b.bin").len() > size + 16)
    };
    assert_eq!(status_and_growth(0xFF, 3000), (0, false));
    assert_eq!(status_and_growth(0xAA, 8192), (1, false));
    assert_eq!(status_and_growth(0xAA, 8196), (0, true));
    assert_eq!(status_and_growth(0xAA, 4096), (0, true));
}

#[test]
fn a_dfu_prefix_is_named() {
    let sandbox = suffixed_program();
    let program = sandbox.bytes("plain.bin");
    let stellaris = |size: usize| [[1, 0, 0, 0], (size as u32).to_le_bytes()].concat();
    let lpc = [&[0xDA, 0xFF, 4, 0][..], &[0xFF; 12]].concat();
    for (prefix, option) in [(lpc, "-L -D"), (stellaris(program.len()), "-T -D")] {
        sandbox.write("a.dfu", with_suffix(&[prefix, program.clone()].concat(), 0x0100));
        sandbox.run("convert a.dfu -o b.hex").exits(0).says("DFU prefix").says(option);
    }
    sandbox.write("a.dfu", with_suffix(&[stellaris(4), program].concat(), 0x0100));
    assert_eq!(sandbox.run("info a.dfu").exits(0).err, "");
}

#[test]
fn a_crc_before_the_suffix_is_renewed_first() {
    let file =
        |text: &[u8]| with_suffix(&[text, &crc32fast::hash(text).to_le_bytes()].concat(), 0x0100);
    let sandbox = sandbox_with("a.bin", file(b"Hello world\0"));
    assert_eq!(checksums(&sandbox, "a.bin"), ["tail-crc32-le holds", "dfu-suffix holds"]);
    sandbox.run("patch a.bin -e 'text 0 Howdy' --restamp -o b.bin").exits(0);
    assert_eq!(sandbox.bytes("b.bin"), file(b"Howdy world\0"));
}

#[test]
fn the_suffix_is_in_no_other_format_and_may_be_erased() {
    let sandbox = sandbox_with("a.bin", with_suffix(b"firmware", 0x0100));
    for command in ["convert a.bin", "patch a.bin -e 'text 0 f'", "merge a.bin a.hex"] {
        sandbox.run(&format!("{command} -o b.hex")).exits(0).says("leaves out the DFU suffix");
        assert_eq!(sandbox.memory("b.hex"), model(&[(0, b"firmware")]), "{command}");
    }
    sandbox.run("diff a.bin b.hex").exits(0);
    sandbox.run("patch a.bin -e 'text 0 F' -o b.srec").exits(0);
    sandbox.run("convert a.bin -o b.bin").exits(0);
    assert_eq!(sandbox.bytes("b.bin"), sandbox.bytes("a.bin"));
    sandbox.run("convert a.bin --range 0+40 -o b.bin").exits(0).says("leaves out the DFU suffix");
    assert_eq!(sandbox.bytes("b.bin"), [&b"firmware"[..], &[0xFF; 32]].concat());
    sandbox
        .run("patch a.bin -e 'move 0+24 100' -o b.bin")
        .exits(0)
        .says("leaves out the DFU suffix");
    assert_eq!(sandbox.bytes("b.bin"), [&[0xFF; 256][..], b"firmware", &[0xFF; 16]].concat());
    sandbox.run("patch a.bin -e 'erase 0+4' --restamp -o b.bin").exits(0);
    assert_eq!(sandbox.bytes("b.bin"), with_suffix(b"\xFF\xFF\xFF\xFFware", 0x0100));
    sandbox.run("patch a.bin -e 'crop 0+8' -o b.bin").exits(0);
    assert_eq!(sandbox.bytes("b.bin"), b"firmware");
    sandbox.run("patch a.bin -e 'text 18 after' --restamp -o b.bin").exits(1).says("dfu-suffix");
}

#[test]
fn a_part_of_the_file_has_no_suffix_and_no_part_of_one() {
    let sandbox = sandbox_with("a.bin", with_suffix(b"firmware", 0x0100));
    for (range, bytes) in [("4-17", &b"ware"[..]), ("0-13", b"firmware")] {
        let convert = format!("convert a.bin --range {range} -o b.bin");
        sandbox.run(&convert).exits(0).says("leaves out the DFU suffix");
        assert_eq!(sandbox.bytes("b.bin"), [bytes, &vec![0xFF; 20 - bytes.len()]].concat());
    }
    sandbox.run("convert a.bin --range 8+16 -o b.bin").exits(0);
    assert_eq!(sandbox.bytes("b.bin"), sandbox.bytes("a.bin")[8..]);
    sandbox.run("patch a.bin -e 'erase 14-17' -o b.bin").exits(1).says("dfu-suffix");
}

#[test]
fn the_suffix_takes_no_flash() {
    let sandbox = sandbox_with("a.bin", with_suffix(&[1; 32 << 10], 0x0100));
    sandbox.run("check a.bin --chip STM32F042K6 --base 8000000 --strict").exits(0);
}

#[test]
fn a_plain_dfu_file_does_not_become_dfuse_without_a_word() {
    let sandbox = sandbox_with("a.bin", with_suffix(b"firmware", 0x0100));
    sandbox.run("patch a.bin -e 'text 0 F' --restamp -o b.dfu").exits(0);
    assert_eq!(sandbox.bytes("b.dfu"), with_suffix(b"Firmware", 0x0100));
    sandbox.run("convert b.dfu --base 8000000 -o c.dfu").exits(0).says("--to bin keeps it plain");
}

#[test]
fn a_dfuse_output_keeps_every_target() {
    let sandbox = sandbox_with("a.dfu", two_memories(b"Hello\0\0\0", b"\xAA\x55"));
    for command in ["convert a.dfu --usb-id 1209:0001", "merge a.dfu a.hex"] {
        sandbox.run(&format!("{command} -o b.dfu")).exits(0);
        sandbox.run("diff a.dfu b.dfu").exits(0);
        sandbox.run("info b.dfu --image 2").prints("alternate setting 1");
    }
}

#[test]
fn no_target_loses_its_data_to_another() {
    for second in [b"one", b"two"] {
        let targets: [Target; 2] = [(0, &[(0, b"one")]), (1, &[(0, second)])];
        let sandbox = sandbox_with("both.dfu", dfuse(&targets));
        sandbox.write("a.dfu", dfuse(&targets[..1]));
        sandbox.write("b.dfu", dfuse(&targets[1..]));
        for command in ["convert both.dfu", "merge a.dfu b.dfu --overlap first"] {
            sandbox.run(&format!("{command} -o c.dfu")).exits(1).says("different targets");
            sandbox.run(&format!("{command} --alt 0 -o d.dfu")).exits(0);
        }
    }
    let sandbox = sandbox_with("a.dfu", dfuse(&[(1, &[(0, b"one")])]));
    sandbox.write("a.hex", file(&[(0, b"O")]));
    sandbox.run("merge a.dfu a.hex --overlap last -o b.dfu").exits(0);
    sandbox.run("dump b.dfu --all").prints("alternate setting 1").prints("4F 6E 65");
}

#[test]
fn data_is_not_added_where_another_target_has_it() {
    let sandbox = sandbox_with("a.dfu", two_memories(b"Hello\0\0\0", b"\xAA\x55"));
    for output in ["-o b.dfu", "--dry-run"] {
        sandbox
            .run(&format!("patch a.dfu -e 'bytes 1FFFF801 00' {output}"))
            .exits(1)
            .says("--image 2");
    }
}

#[test]
fn the_editor_compares_targets_of_the_same_alternate_setting() {
    let targets: [Target; 2] = [(0, &[(FLASH, b"code")]), (1, &[(OPTION_BYTES, b"\xAA\x55")])];
    let sandbox = sandbox_with("a.dfu", dfuse(&targets));
    sandbox.write("b.dfu", dfuse(&[targets[1], targets[0]]));
    sandbox.edit("a.dfu --diff b.dfu").shows("0 differences").shows("b.dfu, image 2 of 2");
}

#[test]
fn a_dfu_file_without_a_container_is_a_raw_binary() {
    let sandbox = sandbox_with("a.dfu", with_suffix(&[0; 40], 0x0100));
    assert_eq!(sandbox.run("patch a.dfu -e 'bytes 27 01' --restamp -o b.dfu").exits(0).err, "");
    assert_eq!(sandbox.bytes("b.dfu"), with_suffix(&[&[0; 39][..], &[1]].concat(), 0x0100));
    for damaged in [vec![0; 40], dfuse(&[(0, &[(FLASH, b"abcd")])])[1..].to_vec()] {
        sandbox.write("a.dfu", damaged);
        sandbox.run("convert a.dfu -o b.hex").exits(2).says("neither starts as DfuSe does");
    }
}

#[test]
fn each_dfuse_target_is_an_image() {
    let sandbox = sandbox_with("a.bin", two_memories(b"Hello\0\0\0", b"\xAA\x55"));
    let info = sandbox.run("info a.bin --json").exits(0).json();
    assert_eq!(info["format"], "dfuse");
    assert_eq!(info["images"][1]["target"], serde_json::json!({"alt": 1, "name": "Memory"}));
    assert_eq!(info["images"][0]["usb"], serde_json::json!({"vendor": 0x1234, "product": 0x5678}));
    assert_eq!(checksums(&sandbox, "a.bin"), ["dfu-suffix holds"]);
    let flash = model(&[(FLASH, b"Hello\0\0\0next"), (FLASH + 0x100, b"high")]);
    assert_eq!(sandbox.memory("a.bin --from dfuse"), flash);
    sandbox.run("convert a.bin --image 2 -o b.hex").exits(0).says("alternate setting 1");
    assert_eq!(sandbox.memory("b.hex"), model(&[(OPTION_BYTES, b"\xAA\x55")]));
}

#[test]
fn a_patch_keeps_the_rest_of_a_dfuse_file() {
    let sandbox = sandbox_with("a.dfu", two_memories(b"Hello\0\0\0", b"\xAA\x55"));
    sandbox.run("patch a.dfu --string Hello Howdy -o b.dfu").exits(0);
    assert_eq!(sandbox.bytes("b.dfu"), two_memories(b"Howdy\0\0\0", b"\xAA\x55"));
    sandbox.run("patch a.dfu --image 2 -e 'bytes 1FFFF802 01' -o b.dfu").exits(0);
    assert_eq!(sandbox.bytes("b.dfu"), two_memories(b"Hello\0\0\0", b"\xAA\x55\x01"));

    let mut editor = sandbox.edit("a.dfu");
    editor.shows("dfu-suffix, ok").keys(":text 8000000 Howdy\r:w c.dfu\r").shows("saved c.dfu");
    editor.keys("u:w d.dfu\r").shows("saved d.dfu");
    assert_eq!(sandbox.bytes("c.dfu"), two_memories(b"Howdy\0\0\0", b"\xAA\x55"));
    assert_eq!(sandbox.bytes("d.dfu"), sandbox.bytes("a.dfu"));
}

#[test]
fn new_data_joins_an_element_only_within_one_flash_word() {
    let sandbox = sandbox_with("a.dfu", dfuse(&[(0, &[(0x100, b"abcd"), (0x200, b"wxyz")])]));
    let edits = "-e 'text 11F +' -e 'text 220 -' -e 'text 10 <' -e 'erase 201+1'";
    sandbox.run(&format!("patch a.dfu {edits} -o b.dfu")).exits(0).says("27 bytes of partly used");
    let joined = [&b"abcd"[..], &[0xFF; 27], b"+"].concat();
    let elements =
        [(0x10, &b"<"[..]), (0x100, &joined), (0x200, b"w"), (0x202, b"yz"), (0x220, b"-")];
    assert_eq!(sandbox.bytes("b.dfu"), dfuse(&[(0, &elements)]));
}

#[test]
fn new_data_also_joins_the_element_above_it() {
    let sandbox = sandbox_with("a.dfu", dfuse(&[(0, &[(0x44, b"C"), (0x22, b"B")])]));
    sandbox.run("patch a.dfu -e 'text 1F a' -e 'text 42 c' -o b.dfu").exits(0);
    let joined = dfuse(&[(0, &[(0x1F, b"a"), (0x22, b"B"), (0x42, b"c\xFFC")])]);
    assert_eq!(sandbox.bytes("b.dfu"), joined);

    sandbox.write("a.dfu", dfuse(&[(0, &[(0x45, b"x"), (0x44, b"CD")])]));
    sandbox.run("patch a.dfu -e 'text 42 c' -o b.dfu").exits(0);
    sandbox.run("dump b.dfu").prints("63 -- 43 44");
}

/// Writes `both.dfu` with two targets, of which the first has two elements.
fn merged_from_hex() -> Sandbox {
    let sandbox = Sandbox::with(file(&[(FLASH, b"code"), (FLASH + 0x800, b"data")]));
    sandbox.write("options.hex", file(&[(OPTION_BYTES, b"\xAA\x55")]));
    sandbox.run("convert a.hex --usb-id 28E9:0189 -o a.dfu").exits(0);
    sandbox.run("convert options.hex --to dfuse --alt 1 -o options.dfu").exits(0);
    sandbox.run("merge a.dfu options.dfu -o both.dfu").exits(0).says("USB device 0483:DF11");
    sandbox
}

#[test]
fn dfuse_is_written_with_its_device_and_targets() {
    let sandbox = merged_from_hex();
    let info = sandbox.run("info both.dfu").exits(0).prints("USB device: 28E9:0189");
    info.prints("alternate setting 1").prints("2 target, 3 element");
    assert_eq!(sandbox.memory("both.dfu"), sandbox.memory("a.hex"));
    assert_eq!(sandbox.memory("both.dfu --image 2"), sandbox.memory("options.hex"));
    sandbox.run("merge a.hex options.dfu -o mixed.dfu").exits(0);
    sandbox.run("info mixed.dfu --image 1").prints("alternate setting 0").prints("08000800");
    sandbox.run("info mixed.dfu --image 2").prints("alternate setting 1").prints("1FFFF800");
    sandbox.run("patch a.hex -e 'text 8000000 C' -o c.dfu").exits(0);
    sandbox.run("info c.dfu").prints("DfuSe, no problems");
    sandbox.run("convert a.hex --alt 1 -o b.hex").exits(2).says("--alt is for DfuSe");
    sandbox.write("a.bin", [0; 4]);
    sandbox.run("convert a.bin -o b.dfu").exits(0).says("--base places a raw binary");
}

#[test]
fn a_cut_off_or_inconsistent_dfuse_file_is_refused() {
    let good = dfuse(&[(0, &[(FLASH, b"abcd")])]);
    let sandbox = Sandbox::with(END);
    let refuses = |file: &[u8], cause: &str| {
        sandbox.write("a.dfu", file);
        sandbox
            .run("convert a.dfu --force -o b.hex")
            .exits(2)
            .says("a.dfu: this DfuSe")
            .says(cause);
        assert!(!sandbox.path("b.hex").exists());
    };
    for len in [5, 11, 100, 290, good.len() - 16, good.len() - 1] {
        refuses(&good[..len], "cut off");
    }
    for (at, bytes, cause) in [
        (5, &b"\x02"[..], "version 2"),
        (10, b"\xFF", "target 2 should start at byte 297"),
        (10, b"\0", "from byte 11 belongs to no element"),
        (277, b"\xFF\xFF\xFF\xFF", "target 1 at byte 11 passes the end"),
        (281, b"\xFF\xFF\xFF\xFF", "element 2 at byte 297 passes the end of target 1"),
        (285, b"\xFF\xFF\xFF\xFF", "passes the address FFFFFFFF"),
        (289, b"\xFF\xFF\xFF\xFF", "element 1 at byte 285"),
        (289, b"\x03", "from byte 296 belongs to no element"),
    ] {
        let mut body = good[..good.len() - 16].to_vec();
        body[at..at + bytes.len()].copy_from_slice(bytes);
        refuses(&with_suffix(&body, 0x011A), cause);
    }
}

#[test]
fn a_wrong_crc_or_size_in_a_dfuse_file_is_an_error_that_no_patch_hides() {
    let mut file = dfuse(&[(0, &[(FLASH, b"abcd")])]);
    file[293] ^= 1;
    let sandbox = sandbox_with("a.dfu", &file);
    assert_eq!(sandbox.problems("a.dfu"), ["1:310 error checksum"]);
    sandbox.run("patch a.dfu -e 'text 8000001 B' --restamp -o b.dfu").exits(1);
    sandbox.run("patch a.dfu -e 'text 8000001 B' --restamp --force -o b.dfu").exits(0);
    assert_eq!(checksums(&sandbox, "b.dfu"), ["dfu-suffix wrong"]);
    // The size may count the suffix or not.
    for (added, problems) in [(16, &[][..]), (1, &["1:7 error length"])] {
        let mut body = file[..file.len() - 16].to_vec();
        body[6] += added;
        sandbox.write("a.dfu", with_suffix(&body, 0x011A));
        assert_eq!(sandbox.problems("a.dfu"), problems);
    }
}

#[test]
#[ignore = "needs dfu-util"]
fn dfu_util_accepts_what_is_written_and_its_files_are_read() {
    let sandbox = merged_from_hex();
    let listing = sandbox.shell("dfu-suffix -c both.dfu && dfuse-pack -d both.dfu").exits(0);
    assert!(!listing.out.contains("ERROR"), "{listing:#?}");
    listing.prints("usb: 28e9:0189").prints("1, address: 0x08000800").prints("1, alt setting: 1");
    assert_eq!(sandbox.bytes("both.dfu.target1.image0.bin"), b"\xAA\x55");

    let sandbox = suffixed_program();
    sandbox.write("options.bin", b"\xAA\x55");
    let pack = |program: &str, name: &str| {
        let parts = format!("-b 0:{program} -b 0x8000:options.bin -b 0x1FFFF800@1:options.bin");
        sandbox.shell(&format!("dfuse-pack {parts} {name}")).exits(0);
        sandbox.bytes(name)
    };
    pack("plain.bin", "a.dfu");
    sandbox.run(&format!("patch a.dfu {LONGER} -o b.dfu")).exits(0);
    sandbox.run(&format!("patch plain.bin {LONGER} -o moved.bin")).exits(0);
    assert_eq!(sandbox.bytes("b.dfu"), pack("moved.bin", "theirs.dfu"));

    sandbox.shell("dfu-suffix -v 0483 -p df11 -a plain.bin").exits(0);
    sandbox.run(&format!("patch plain.bin {LONGER} --force -o b.bin")).exits(0);
    assert_ne!(sandbox.shell("dfu-suffix -c b.bin").status, 0);
    sandbox.run(&format!("patch plain.bin {LONGER} --restamp -o b.bin")).exits(0);
    sandbox.shell("dfu-suffix -D b.bin && cmp b.bin moved.bin").exits(0);
}

#[test]
#[ignore = "needs the corpus and dfu-util"]
fn only_the_keyboard_firmware_has_a_suffix_and_its_strings_can_move() {
    let sandbox = Sandbox::with(END);
    let mut hits = Vec::new();
    for folder in ["files", "firmware", "pic", "stamped"] {
        for entry in std::fs::read_dir(corpus(folder)).unwrap() {
            let path = entry.unwrap().path();
            let ran = sandbox.run(&format!("info '{}' --cpu none", path.display()));
            let signs = ["dfu-suffix", "uf2-md5", "DfuSe", "does not read"];
            if signs.iter().any(|sign| ran.out.contains(sign) || ran.err.contains(sign)) {
                hits.push(path);
            }
        }
    }
    let keyboard = corpus("firmware/qmk-planck.bin");
    assert_eq!(hits, std::slice::from_ref(&keyboard));
    let longer = "--base 8000000 --string Planck 'Planck keyboard' --at 800C93E --move-to auto";
    sandbox.run(&format!("patch '{}' {longer} --restamp -o b.bin", keyboard.display())).exits(0);
    sandbox.shell("dfu-suffix -c b.bin").exits(0);
}
