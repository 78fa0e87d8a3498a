//! Numbers, new files, word addresses, ROM lanes and read-backs.

use fastrand::Rng;

use crate::peers::srec_cat;
use crate::support::*;

#[test]
fn put_refuses_a_value_that_does_not_fit_and_names_the_range() {
    let sandbox = Sandbox::with(END);
    assert_eq!(
        sandbox.patched("-e 'put 0 i16 -2 0x102' -e 'put 4 f32be 1.5'"),
        file(&[(0, b"\xFE\xFF\x02\x01\x3F\xC0\0\0")])
    );
    for (value, reason) in [
        ("i8 200", "-128 to 127"),
        ("u16 -1", "0 to 65535"),
        ("f32 1e40", "3.4028235e38"),
        ("u32 1F", "0x1F"),
        ("u24 1", "not a type"),
    ] {
        sandbox.run(&format!("patch a.hex -e 'put 0 {value}' --dry-run")).exits(2).says(reason);
    }
}

#[test]
fn patch_new_starts_empty_and_replaces_a_file_only_with_force() {
    let sandbox = Sandbox::with(DEMO);
    for (arguments, name) in
        [("-o x.hex", "x.hex"), ("y.hex", "y.hex"), ("z.hex --in-place", "z.hex")]
    {
        let command = format!("patch --new {arguments} -e 'bytes 10 00:80:E1'");
        sandbox.run(&format!("{command} --dry-run")).exits(0);
        assert!(!sandbox.path(name).exists());
        sandbox.run(&command).exits(0);
        assert_eq!(sandbox.text(name), file(&[(0x10, b"\x00\x80\xE1")]));

        sandbox.write(name, DEMO);
        sandbox.run(&command).exits(2).says("exists already");
        assert_eq!(sandbox.text(name), DEMO);
        sandbox.run(&format!("{command} --force")).exits(0);
        assert_eq!(sandbox.text(name), file(&[(0x10, b"\x00\x80\xE1")]));
    }
    sandbox.run("patch --new -e 'text 2 ab' --base 0 -o x.bin").exits(0);
    assert_eq!(sandbox.bytes("x.bin"), b"\xFF\xFFab");
    assert_eq!(sandbox.run("patch --new -e 'text 0 a' -o -").out, file(&[(0, b"a")]));
    sandbox.run("patch --new -e 'text 0 a' -o /dev/stdout > redirected.hex").exits(0);
    sandbox.run("patch --new -e 'text 0 a'").exits(2).says("-o");
    sandbox
        .run("patch --new a.hex -e 'text 0 a' -o w.hex")
        .exits(2)
        .says("would not hold its data");
}

#[test]
fn the_editor_starts_a_new_file_and_refuses_one_that_exists() {
    let sandbox = Sandbox::with(DEMO);
    assert_eq!(sandbox.edit("--new x.hex").keys("q").status(), 0);
    assert!(!sandbox.path("x.hex").exists());
    sandbox.edit("--new x.hex").keys(":put 4 u16 258\r").shows("02 01").save_and_quit();
    assert_eq!(sandbox.text("x.hex"), file(&[(4, b"\x02\x01")]));
    let mut refused = sandbox.terminal("ihxedit --new a.hex", (80, 24));
    assert_eq!(refused.shows("exists already").status(), 2);
    sandbox.run("--new y.hex").exits(2).says("patch --new");
}

#[test]
fn every_subcommand_counts_addresses_in_the_address_unit() {
    let sandbox = Sandbox::with(file(&[(0x2000, b"code text\0"), (0x400E, b"\xFF\x3F")]));
    sandbox.write("p.bin", b"pq");
    let run = |command: &str| sandbox.run(&format!("{command} --address-unit 2"));
    run("patch a.hex -e 'put 2007 u16 0x3FF1' -e 'merge p.bin --base 100' -o b.hex")
        .exits(0)
        .prints("00002007: FF 3F -> F1 3F");
    assert_eq!(
        sandbox.memory("b.hex"),
        model(&[(0x200, b"pq"), (0x2000, b"code text\0"), (0x400E, b"\xF1\x3F")])
    );
    sandbox.write("p.patch", "expect 400E FF 3F");
    run("patch a.hex --script p.patch --dry-run").exits(0).says("in p.patch count bytes");
    run("patch a.hex -e 'start 1000' -o c.hex").exits(0);
    run("info c.hex").prints("00002007-00002007").prints("start address: 00001000");
    run("strings a.hex").prints("00001000  code text");
    run("dump b.hex --range 2007+1 --group 2").prints("00002000").prints(" 3FF1");
    run("dump b.hex --range 2007+1 --group 2 --byte-order big").prints(" F13F");
    run("diff a.hex b.hex --range 2007+1").exits(1).prints("00002007-00002007  1 byte changed");
    assert_eq!(run("crc a.hex --range 2007+1 --algorithm sum16").out, "013e\n");
    assert_eq!(run("convert a.hex --range 2007+1 -o -").out, file(&[(0x400E, b"\xFF\x3F")]));
    assert_eq!(run("merge p.bin --base 100 -o -").out, file(&[(0x200, b"pq")]));
    run("convert a.hex --range 10+1 -o -").exits(1).says("no data in 00000010-00000010");
}

#[test]
fn word_size_on_a_file_of_byte_addresses_points_to_address_unit() {
    let sandbox = Sandbox::with(file(&[(0, &[0x28; 64])]));
    sandbox
        .write("words.hex", data(0, &[1; 16]) + &data(8, &[2; 16]) + &data(0x40, &[3; 16]) + END);
    for command in ["info", "check", "dump", "patch --dry-run", "convert -o x.bin"] {
        sandbox.run(&format!("{command} a.hex --word-size 2")).says("use --address-unit 2");
        let ran = sandbox.run(&format!("{command} words.hex --word-size 2")).exits(0);
        assert!(!ran.err.contains("--address-unit"), "{ran:#?}");
    }
}

#[test]
fn lanes_are_split_and_joined_again() {
    let sandbox = Sandbox::with(file(&[(0x8000, b"abcdefgh")]));
    for (lane, expected) in
        [("0/2", "aceg"), ("1/2", "bdfh"), ("3/4", "dh"), ("1/2 --lane-width 2", "cdgh")]
    {
        sandbox.run(&format!("convert a.hex --lane {lane} -o x.bin")).exits(0);
        assert_eq!(sandbox.text("x.bin"), expected);
    }
    assert_eq!(sandbox.run("convert a.hex --lane 1/2 -o -").out, file(&[(0x4000, b"bdfh")]));
    sandbox.run("convert a.hex --lane 0/2 --range 8002+8 --fill 2E -o x.bin").exits(0);
    assert_eq!(sandbox.text("x.bin"), "ceg.");
    sandbox.run("convert a.hex --lane 2/2 -o -").exits(2).says("count from 0");
    sandbox.run("convert a.hex --lane 1/2 --range 0+16 -o -").exits(1).says("no data");

    sandbox.write("even.bin", "aceg");
    sandbox.write("odd.bin", "bdfh");
    let join = |arguments: &str| sandbox.run(&format!("merge --interleave {arguments} -o -"));
    assert_eq!(join("even.bin odd.bin --base 8000").exits(0).out, sandbox.text("a.hex"));
    join("even.bin odd.bin --base 8001").exits(2).says("multiple of 2");
    join("even.bin").exits(2).says("one file for each chip");
    sandbox.write("short.bin", "b");
    join("even.bin short.bin").exits(0).says("warning: short.bin has 1 byte and even.bin has 4");
}

#[test]
fn the_raw_binaries_of_all_lanes_start_in_the_same_bus_word() {
    let sandbox = Sandbox::with(file(&[(0x101, b"bcd")]));
    sandbox.run("convert a.hex --lane 0/2 -o even.bin").exits(0);
    sandbox.run("convert a.hex --lane 1/2 -o odd.bin").exits(0);
    assert_eq!(sandbox.bytes("even.bin"), b"\xFFc");
    assert_eq!(sandbox.bytes("odd.bin"), b"bd");
}

#[test]
fn each_raw_binary_in_a_merge_can_have_its_own_base() {
    let sandbox = Sandbox::with(file(&[(0x40, b"hex")]));
    sandbox.write("boot.bin", "boot");
    sandbox.write("app.bin", "app");
    for arguments in
        ["boot.bin --base 10 a.hex app.bin --base 20", "boot.bin a.hex app.bin --base 10 --base 20"]
    {
        assert_eq!(
            sandbox.run(&format!("merge {arguments} -o -")).exits(0).out,
            file(&[(0x10, b"boot"), (0x20, b"app"), (0x40, b"hex")])
        );
    }
    sandbox.run("merge boot.bin app.bin --base 10 -o -").exits(1).says("--base for each");
    sandbox.run("merge a.hex app.bin --base 0 --base 20 -o -").exits(2).says("1 file without");
}

#[test]
fn diff_compares_only_the_ranges_asked_for() {
    let sandbox = Sandbox::with(file(&[(0, b"abcdefgh")]));
    sandbox.write("b.hex", file(&[(0, b"aXcdefYh")]));
    let first_addresses = |options: &str| -> Vec<u64> {
        let json = sandbox.run(&format!("diff a.hex b.hex --json {options}")).json();
        let differences = json["differences"].as_array().unwrap();
        differences.iter().map(|found| found["first"].as_u64().unwrap()).collect()
    };
    assert_eq!(first_addresses("--range 4+4"), [6]);
    assert_eq!(first_addresses("--range 6+1 --range 0+2 --range 1+1"), [1, 6]);
    assert_eq!(first_addresses("--range 0+8 --exclude 6-7"), [1]);
    sandbox.run("diff a.hex b.hex --exclude 1+1 --exclude 6+1").exits(0);
    sandbox.run("diff a.hex b.hex --range 100+1").says("neither file has data there");
    sandbox.run("diff a.hex b.hex --range 0+2 --exclude 0+8").exits(2).says("nothing to compare");
}

#[test]
fn a_blank_pic_word_counts_as_erased() {
    let sandbox = Sandbox::with(data(0, b"\x05\x28") + &data(8, b"\x85\x00") + END);
    sandbox.write("read.hex", file(&[(0, b"\x05\x28\xFF\x3F\xFF\x3F\xFF\x3F\x85\x00")]));
    sandbox.write("bad.hex", file(&[(0, b"\x05\x28\xFF\x3F\x3F\xFF\xFF\x3F\x85\x00")]));
    for option in ["--erased FF3F", "--cpu pic14"] {
        sandbox.run(&format!("diff a.hex read.hex --ignore-erased {option}")).exits(0);
        let ran = sandbox.run(&format!("diff a.hex bad.hex --ignore-erased {option}"));
        ran.exits(1).prints("00000004-00000005  2 bytes only in bad.hex");
    }
    sandbox.run("diff a.hex read.hex --ignore-erased").exits(1).says("--cpu pic14");

    // A blank EEPROM byte is the word 00FF, which in the program is an instruction.
    sandbox.run("patch read.hex -e 'fill 4200+8 FF00' --in-place").exits(0);
    sandbox.run("diff a.hex read.hex --ignore-erased --cpu pic14").exits(0);
    sandbox.run("patch read.hex -e 'bytes 100 FF00' --in-place").exits(0);
    sandbox.run("diff a.hex read.hex --ignore-erased --cpu pic14").exits(1);
}

#[test]
fn shifting_a_program_needs_force_and_shifting_data_does_not() {
    let sandbox = Sandbox::with(DEMO);
    for command in ["insert 80 00 BF", "delete 80+2"] {
        let patch = format!("patch a.hex -e '{command}' --dry-run");
        sandbox.run(&patch).exits(1).says("breaks every branch").says("--force");
        sandbox.run(&format!("{patch} --force")).exits(0);
    }
    sandbox.run("patch a.hex -e 'insert 10001082 00' --dry-run").exits(0).prints("2 shifted up");

    let pic = Sandbox::with(file(&[(0, b"\x00\x28"), (0x100, b"A4B4"), (0x4200, b"a\0b\0")]));
    pic.run("patch a.hex --cpu pic14 -e 'delete 100+2' --dry-run").exits(1).says("--force");
    pic.run("patch a.hex --cpu pic14 -e 'delete 4200+2' --dry-run").exits(0);
}

/// Writes a.hex, with regions that start and end anywhere in a word.
fn ragged_image(random: &mut Rng) -> Sandbox {
    let mut text = linear(random.u16(..3));
    for region in 0..random.u16(1..4) {
        let bytes: Vec<u8> = (0..random.usize(20..60)).map(|_| random.u8(..)).collect();
        text += &data(region * 0x100 + random.u16(..16), &bytes);
    }
    Sandbox::with(text + END)
}

#[test]
#[ignore = "needs srec_cat"]
fn swap_agrees_with_srec_cat() {
    for seed in 0..15 {
        let sandbox = ragged_image(&mut Rng::with_seed(seed));
        for size in [2, 4, 8] {
            sandbox.patched(&format!("-e 'swap 0+1M {size}'"));
            assert_eq!(
                srec_cat(&sandbox, "b.hex -intel"),
                srec_cat(&sandbox, &format!("a.hex -intel -byte-swap {size}")),
                "seed {seed}, size {size}"
            );
        }
    }
}

#[test]
#[ignore = "needs srec_cat"]
fn lanes_agree_with_split_and_unsplit_in_srec_cat() {
    for seed in 0..8 {
        let sandbox = ragged_image(&mut Rng::with_seed(seed));
        for (lanes, width) in [(2, 1), (4, 1), (2, 2), (3, 2)] {
            let case = format!("seed {seed}, {lanes} lanes of {width}");
            let mut names = String::new();
            let mut unsplit = String::new();
            for lane in 0..lanes {
                let options = format!("--lane {lane}/{lanes} --lane-width {width}");
                sandbox.run(&format!("convert a.hex {options} -o {lane}.hex")).exits(0);
                let filter = format!("{} {} {width}", lanes * width, lane * width);
                assert_eq!(
                    srec_cat(&sandbox, &format!("{lane}.hex -intel")),
                    srec_cat(&sandbox, &format!("a.hex -intel -split {filter}")),
                    "{case}"
                );
                names += &format!(" {lane}.hex");
                unsplit += &format!(" {lane}.hex -intel -unsplit {filter}");
            }
            let command = format!("merge {names} --interleave --lane-width {width} -o b.hex");
            assert_eq!(sandbox.run(&command).exits(0).err, "", "{case}");
            assert_eq!(srec_cat(&sandbox, "b.hex -intel"), srec_cat(&sandbox, &unsplit), "{case}");
        }
    }
}

#[test]
#[ignore = "needs srec_cat"]
fn new_files_agree_with_generate_in_srec_cat() {
    let mut random = Rng::with_seed(1);
    let sandbox = Sandbox::with("");
    for _ in 0..10 {
        let first = random.u32(..0x7000_0000) & !7;
        let mut cases = vec![
            (format!("fill {first:X}+37 01 02 03"), 37, "-repeat-data 1 2 3".to_owned()),
            (format!("text {first:X} SN-42"), 5, "-repeat-string SN-42".to_owned()),
        ];
        for (bits, suffix, order) in [(8, "", "l"), (16, "be", "b"), (32, "", "l"), (32, "be", "b")]
        {
            let (value, size) = (random.u64(..1 << bits), bits / 8);
            let generator = format!("-constant-{order}-e {value} {size}");
            cases.push((format!("put {first:X} u{bits}{suffix} {value}"), size, generator));
        }
        for (command, size, generator) in cases {
            sandbox.run(&format!("patch --new -e '{command}' -o b.hex --force")).exits(0);
            assert_eq!(
                srec_cat(&sandbox, "b.hex -intel"),
                srec_cat(&sandbox, &format!("-generate {first} {} {generator}", first + size)),
                "{command}"
            );
        }
    }
}
