//! Differential tests against SRecord's srec_cat and binutils' objcopy.

use fastrand::Rng;

use crate::corpus::{copy_of, expected};
use crate::support::*;

/// What srec_cat makes of its input arguments, read from its Verilog dump so that no reader of ours is involved.
#[track_caller]
pub fn srec_cat(sandbox: &Sandbox, input: &str) -> Model {
    let text = sandbox
        .shell(&format!(
            "srec_cat -redundant-bytes=ignore -contradictory-bytes=ignore {input} -o - -vmem 8"
        ))
        .exits(0)
        .out;
    let (mut model, mut address) = (Model::new(), 0);
    for word in text.lines().filter(|line| line.starts_with('@')).flat_map(str::split_whitespace) {
        match word.strip_prefix('@') {
            Some(digits) => address = u32::from_str_radix(digits, 16).unwrap(),
            None => {
                model.insert(address, u8::from_str_radix(word, 16).unwrap());
                address = address.wrapping_add(1);
            }
        }
    }
    model
}

#[track_caller]
fn objcopy(sandbox: &Sandbox, name: &str, format: &str) -> Model {
    sandbox.shell(&format!("objcopy -I {format} -O srec {name} objcopy.srec")).exits(0);
    srec_cat(sandbox, "objcopy.srec")
}

/// With `is_plain`, only what every loader reads alike.
fn generated(random: &mut Rng, is_plain: bool) -> String {
    let (mut text, uses_segments) = (String::new(), random.bool());
    for block in 0..random.u16(1..6) {
        let window = if is_plain { block * 2 } else { random.u16(..4) };
        text += &if if is_plain { uses_segments } else { random.bool() } {
            segment(window << 12 | random.u16(..2))
        } else {
            linear(window)
        };
        let mut offset =
            random.choice([0, 0x1234, if is_plain { 0xFA00 } else { 0xFFE0 }]).unwrap();
        let usual = random.choice([1, 16, 16, 32, 100]).unwrap();
        for _ in 0..random.usize(1..10) {
            let len = if random.u8(..5) == 0 { random.u16(1..100) } else { usual };
            text += &data(offset, &(0..len).map(|_| random.u8(..)).collect::<Vec<_>>());
            offset = u16::wrapping_add(offset, len + random.choice([0, 0, 0, 7]).unwrap());
        }
    }
    if random.bool() { (text + END).to_lowercase().replace('\n', "\r\n") } else { text + END }
}

#[test]
#[ignore = "needs srec_cat"]
fn generated_files_read_as_in_srec_cat() {
    for seed in 0..150 {
        let sandbox = Sandbox::with(generated(&mut Rng::with_seed(seed), false));
        assert_eq!(sandbox.memory("a.hex"), srec_cat(&sandbox, "a.hex -intel"), "seed {seed}");
    }
}

#[test]
#[ignore = "needs srec_cat and objcopy"]
fn both_read_back_what_is_written_into_gaps() {
    for seed in 0..100 {
        let random = &mut Rng::with_seed(seed);
        let sandbox = Sandbox::with(generated(random, true));
        let (mut expected, mut commands) = (sandbox.memory("a.hex"), String::new());
        for _ in 0..4 {
            let (first, len, byte) = (
                random.choice([0, 0xFFC0, 0x2_FFC0, 0xF_FFC0, 0x0800_0000]).unwrap()
                    + random.u32(..100),
                random.u32(1..90),
                random.u8(..),
            );
            expected.extend((first..first + len).map(|address| (address, byte)));
            commands += &format!(" -e 'fill {first:X}+{len} {byte:02X}'");
        }
        sandbox.patched(&commands);
        assert_eq!(srec_cat(&sandbox, "b.hex -intel"), expected, "seed {seed}");
        assert_eq!(objcopy(&sandbox, "b.hex", "ihex"), expected, "seed {seed}");
    }
}

#[track_caller]
fn assert_conversions_agree(sandbox: &Sandbox, name: &str) {
    let memory = srec_cat(sandbox, "a.hex -intel");
    for (ours, flag) in [("srec", "-motorola"), ("txt", "-ti-txt"), ("ihx", "-intel")] {
        sandbox.run(&format!("convert a.hex -o ours.{ours}")).exits(0);
        assert!(srec_cat(sandbox, &format!("ours.{ours} {flag}")) == memory, "{name} as {ours}");
        sandbox.shell(&format!("srec_cat ours.{ours} {flag} -o theirs {flag}")).exits(0);
        assert!(sandbox.memory("theirs") == memory, "{name} from {ours}");
    }
    assert!(
        objcopy(sandbox, "ours.ihx", "ihex") == memory
            && objcopy(sandbox, "ours.srec", "srec") == memory,
        "{name}"
    );
    if memory.keys().next_back().unwrap() - memory.keys().next().unwrap() < 16 << 20 {
        sandbox.shell("ihxedit convert a.hex -o ours.bin && objcopy -I ihex -O binary --gap-fill 0xFF ours.ihx theirs.bin && cmp ours.bin theirs.bin").exits(0);
    }
}

#[test]
#[ignore = "needs the corpus, srec_cat and objcopy"]
fn the_corpus_converts_as_in_both() {
    for (name, _) in expected().iter().filter(|(_, right)| right["srecord"] == "agrees") {
        assert_conversions_agree(&copy_of(name), name);
    }
    for (name, flag) in [
        ("avrdude-lorem-ipsum-128b.srec", ""),
        ("bincopy-imxrt1050-blinky.s19", ""),
        ("hexrec-srec-named-hex.hex", ""),
        ("bincopy-ti-txt.txt", "-ti-txt"),
    ] {
        let sandbox = copy_of(name);
        assert!(sandbox.memory("a.hex") == srec_cat(&sandbox, &format!("a.hex {flag}")), "{name}");
    }
}

#[track_caller]
fn assert_operations_agree(sandbox: &Sandbox, random: &mut Rng, name: &str) {
    let memory = sandbox.memory("a.hex");
    let inside = random.choice(memory.keys().copied()).unwrap();
    // srec_cat refuses a file with no data, so some lies beyond any erasing.
    sandbox.run("patch a.hex -e 'text 7F000000 far' --in-place").exits(0);
    let (first, end) =
        (inside.saturating_sub(random.u32(..40)) & !3, (inside + random.u32(4..300)) & !3);
    let (ours, theirs) = (format!("{first:X}-{:X}", end - 1), format!("{first} {end}"));
    // Its checksum filters would count overlapping records twice.
    sandbox.shell("srec_cat -contradictory-bytes=ignore a.hex -intel -o flat.srec").exits(0);
    let filled = format!("a.hex -intel '(' flat.srec -fill 0xFF {theirs} -crop {theirs}");
    let stored = |filter: &str| format!("{filled} {filter} -crop 0x70000000 0x70000004 ')'");
    sandbox.write("other.hex", file(&[(inside, b"merged bytes")]));
    for (command, arguments) in [
        (format!("crop {ours}"), format!("a.hex -intel -crop {theirs}")),
        (format!("erase {ours}"), format!("a.hex -intel -exclude {theirs}")),
        (format!("fill {ours} A5 --gaps"), format!("a.hex -intel -fill 0xA5 {theirs}")),
        (
            format!("fill {ours} 01 02 03"),
            format!("a.hex -intel -generate {theirs} -repeat-data 1 2 3"),
        ),
        (
            format!("move {ours} 70000000"),
            format!(
                "a.hex -intel -exclude {theirs} a.hex -intel -crop {theirs} -offset {}",
                0x7000_0000u32.wrapping_sub(first)
            ),
        ),
        ("reflow --record-size 7".to_owned(), "a.hex -intel".to_owned()),
        ("merge other.hex --overlap last".to_owned(), "a.hex -intel other.hex -intel".to_owned()),
        (format!("crc crc32 {ours} --fill FF --at 70000000"), stored("-crc32-l-e 0x70000000")),
        (format!("crc stm32 {ours} --fill FF --at 70000000"), stored("-stm32-l-e 0x70000000")),
        (
            format!("crc crc16-xmodem {ours} --fill FF --at 70000000 --big-endian"),
            stored("-crc16-b-e 0x70000000 -xmodem"),
        ),
        (
            format!("crc sum32 {ours} --fill FF --at 70000000"),
            stored("-checksum-positive-l-e 0x70000000 4 1"),
        ),
    ] {
        // SRecord knows nothing of a PIC's words, which random bytes would not fit.
        sandbox.run(&format!("patch a.hex --cpu none -e '{command}' -o b.hex")).exits(0);
        assert!(
            srec_cat(sandbox, "b.hex -intel") == srec_cat(sandbox, &arguments),
            "{name}: {command}"
        );
    }
}

#[test]
#[ignore = "needs the corpus, srec_cat and objcopy"]
fn operations_agree_on_generated_and_real_files() {
    for seed in 0..20 {
        let random = &mut Rng::with_seed(seed);
        let sandbox = Sandbox::with(generated(random, false));
        assert_conversions_agree(&sandbox, &format!("seed {seed}"));
        assert_operations_agree(&sandbox, random, &format!("seed {seed}"));
    }
    for (name, _) in expected().iter().filter(|(_, right)| right["srecord"] == "agrees") {
        assert_operations_agree(&copy_of(name), &mut Rng::with_seed(1), name);
    }
}

#[test]
#[ignore = "needs avr-gcc, arm-none-eabi-gcc and srec_cat"]
fn an_elf_loads_as_in_objcopy() {
    let sandbox = Sandbox::with("");
    for (build, tool) in [
        (crate::boot::avr("banner.c"), "avr"),
        (crate::boot::cortex_m("initialised.c"), "arm-none-eabi"),
    ] {
        sandbox.shell(&format!("{build} && {tool}-objcopy -O srec a.elf theirs.srec")).exits(0);
        assert_eq!(sandbox.memory("a.elf"), srec_cat(&sandbox, "theirs.srec"));
        sandbox.run("strings a.elf").prints("copied to RAM");
        sandbox.run("diff a.elf theirs.srec").exits(0);
    }
    let mut editor = sandbox.edit("a.elf");
    editor
        .keys(":string copied COPIED\r:w\r")
        .shows("ELF cannot be written")
        .keys(":w new.hex\r")
        .shows("saved new.hex");
    sandbox.run("strings new.hex").prints("COPIED to RAM");
}
