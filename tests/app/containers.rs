//! Containers of firmware: those that ihxedit reads, and those that it only names.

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

fn sandbox_with(name: &str, content: impl AsRef<[u8]>) -> Sandbox {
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

const FOREIGN: [(&[u8], &str, &str); 13] = [
    (b"\xEB\x17\xA6\x03\x08\0\0\0\0\0\0\x03\n:00000001FF\n", "GBL", "commander gbl parse"),
    (b"041611931100\r\n:00001E000401020304D4\r\n", "cyacd", "cyelftool"),
    (
        b"01002120E221000104030201\n@APPINFO:0x10040000,0x4\n:0000041001020304\n",
        "cyacd",
        "cyelftool",
    ),
    (b"PATCH\0\x02\x23\0\x02hiEOF", "IPS", "flips"),
    (b"PATCH\x41\x42\x43\0\x02hiEOF", "IPS", "flips"),
    (b"@08000000\r\n00 40 00 20\r\n", "Verilog hex", "-vmem"),
    (b"/* a tool */\n@00000100 00 40 00 20\n", "Verilog hex", "-vmem"),
    (b"// words\n@40\n20004000 08000121\n", "Verilog hex", "-byte-swap"),
    (b"-- a ROM\nWIDTH=8;\nDEPTH=2;\nCONTENT\nBEGIN\n0 : 01;\n1 : 02;\nEND;\n", "MIF", "-mif"),
    (b"ROM 1\r;020100AABB0168\n;0000010001\n", "MOS Technology", "-mos_tech"),
    (b"/01000203AABB2A\n/01000001\n", "Tektronix hex", "-tektronix "),
    (b"%12636800000100AABB\n", "Tektronix extended", "-tektronix_extended"),
    (b"\xEF\xBB\xBF\n@00000000\n01 02\n", "Verilog hex", "-vmem"),
];

#[test]
fn a_format_that_is_not_read_is_named_with_its_tool() {
    for (content, name, tool) in FOREIGN {
        let sandbox = Sandbox::with(content);
        for command in ["info a.hex", "convert a.hex --force -o b.bin", "info - < a.hex"] {
            let ran = sandbox.run(command).exits(2).says(name).says(tool);
            assert!(!ran.err.contains("--from bin"), "{ran:#?}");
        }
        assert!(!sandbox.path("b.bin").exists());
    }
}

#[test]
fn a_container_that_is_called_bin_opens_with_a_warning() {
    let sandbox = sandbox_with("a.bin", FOREIGN[0].0);
    for command in [
        "info a.bin",
        "check a.bin",
        "convert a.bin -o b.hex",
        "patch a.bin -e 'bytes 8 01' -o b.bin",
    ] {
        sandbox.run(command).exits(0).says("but is a Gecko Bootloader (GBL) file");
    }
    assert_eq!(sandbox.run("info a.bin --from bin").exits(0).err, "");
}

#[test]
fn files_that_only_resemble_a_foreign_format_are_read() {
    let long = format!("@08000000\n{}q\n", "01 02 03 04\n".repeat(2000));
    for (name, content) in [
        ("a.hex", long.as_str()),
        ("a.hex", "@F000\n01 02\n"),
        ("a.txt", "@08000000\n01 02\n"),
        ("a.hex", ";202401011200\n:020000000102FB\n:00000001FF\n"),
        ("a.hex", "041611931100\n:020000000102FB\n:00000001FF\n"),
        ("a.bin", "PATCH\0\0\0\0\0"),
    ] {
        sandbox_with(name, content).run(&format!("info {name}")).exits(0);
    }
    Sandbox::with("@08000000\n01 02\n").run("info a.hex --from ti-txt").exits(0);
}

#[test]
#[ignore = "needs srec_cat"]
fn the_advice_on_foreign_formats_gives_the_same_image() {
    let sandbox = Sandbox::with(file(&[(0, b"Some bytes, in whole words..")]));
    let follow = |advice: Ran, names: [(&str, &str); 2], option: &str| {
        let command =
            advice.err.split('`').nth(1).unwrap().replace(" -o ", &format!(" {option} -o "));
        let command = names.iter().fold(command, |command, (from, to)| command.replace(from, to));
        sandbox.shell(&command).exits(0);
    };
    for name in ["a.vmem", "a.mif", "a.mos", "a.tek", "a.xtek"] {
        follow(
            sandbox.run(&format!("convert a.hex -o {name}")),
            [("IN.hex", "a.hex"), ("OUT", name)],
            "",
        );
        follow(sandbox.run(&format!("info {name}")), [("FILE", name), ("OUT.hex", "b.hex")], "");
        assert_eq!(sandbox.memory("b.hex"), sandbox.memory("a.hex"), "{name}");
    }
    sandbox.shell("srec_cat a.hex -intel -byte-swap 4 -o words.hex -vmem 32").exits(0);
    let advice = sandbox.run("info words.hex").says("-byte-swap N");
    follow(advice, [("FILE", "words.hex"), ("OUT.hex", "b.hex")], "-byte-swap 4");
    assert_eq!(sandbox.memory("b.hex"), sandbox.memory("a.hex"));
}

#[test]
fn force_writes_no_empty_image() {
    let sandbox = Sandbox::with(":10000000CAFE\n:10001000F00D\n");
    sandbox.write("good.hex", DEMO);
    for command in ["convert a.hex", "merge good.hex a.hex", "patch a.hex -e repair"] {
        sandbox.run(&format!("{command} --force -o b.bin")).exits(1).says("no data could be read");
        assert!(!sandbox.path("b.bin").exists());
    }
}

#[test]
fn an_extension_never_gets_another_format_without_a_word() {
    let sandbox = Sandbox::with(file(&[(0, b"data")]));
    for command in ["patch a.hex -e 'text 0 D'", "convert a.hex", "patch --new -e 'text 0 D'"] {
        sandbox.run(&format!("{command} -o b.gbl")).exits(2).says("commander gbl create");
        assert!(!sandbox.path("b.gbl").exists());
        for name in ["c.mif", "c.hex"] {
            let ran = sandbox.run(&format!("{command} --to bin --force -o {name}")).exits(0);
            ran.says(&format!("{name} is written as raw binary"));
        }
    }
    let patch = |files: &str| sandbox.run(&format!("patch -e 'text 0 D' {files}")).exits(0);
    patch("a.hex -o b.fw").says("b.fw is written as Intel HEX");
    sandbox.run("convert a.hex --to srec -o s.hex").exits(0);
    patch("s.hex -o t.hex").says("t.hex is written as S-record");
    for files in
        ["a.hex -o b.HEX", "a.hex -o b.s19", "b.fw -o c.fw", "s.hex --in-place", "a.hex -o b"]
    {
        assert!(!patch(files).err.contains("is written as"), "{files}");
    }
}

/// The first image holds 1, and the second `value` and the start address `start`.
fn two_images(value: u8, start: u32) -> String {
    file(&[(0, &[1])]) + &data(0, &[value]) + &record(0, 5, &start.to_be_bytes()) + END
}

#[test]
#[ignore = "needs git"]
fn the_git_recipe_shows_a_change_of_any_image_and_of_a_start_address() {
    let recipes = include_str!("../../docs/recipes.md");
    let section = recipes.split_once("## git diff").unwrap().1;
    let recipe = section.split("```").nth(1).unwrap().trim_start_matches("sh");
    let sandbox = Sandbox::with(two_images(2, 0x100));
    sandbox.shell(&format!("git init -q && git add a.hex {recipe}")).exits(0);
    sandbox.write("a.hex", two_images(3, 0x100));
    sandbox.shell("git diff").exits(0).prints("image 2").prints("+00000000  03");
    sandbox.write("a.hex", two_images(2, 0x200));
    sandbox.shell("git diff").exits(0).prints("+  start address: 00000200");
}

#[test]
fn dump_shows_every_image_on_request() {
    let ran = Sandbox::with(two_images(2, 0x100)).run("dump a.hex --all").exits(0);
    ran.prints("image 1\n  start address: none\n00000000  01")
        .prints("image 2\n  start address: 00000100\n00000000  02");
}
