//! Which text is listed, and text that is stored in USB descriptors or in the words of a PIC.

use crate::corpus::corpus;
use crate::support::*;

/// Returns `text` with `rest` after each group of `count` bytes.
fn in_words(text: &[u8], count: usize, rest: &[u8]) -> Vec<u8> {
    text.chunks(count).flat_map(|group| [group, rest].concat()).collect()
}

fn descriptor(text: &str) -> Vec<u8> {
    [vec![utf16(text).len() as u8 + 2, 3], utf16(text)].concat()
}

fn texts(sandbox: &Sandbox, arguments: &str) -> Vec<String> {
    let json = sandbox.run(&format!("strings {arguments} --json")).json();
    let strings = json["strings"].as_array().unwrap().iter();
    strings.map(|string| string["text"].as_str().unwrap().to_owned()).collect()
}

#[test]
fn likely_leaves_out_what_is_printable_by_chance() {
    let sandbox = Sandbox::with(file(&[(0, b"\x01F(F1F:F\x02Battery low\0%.2d\0\x01pGpGpG\x03")]));
    assert_eq!(texts(&sandbox, "a.hex"), ["F(F1F:F", "Battery low", "%.2d", "pGpGpG"]);
    assert_eq!(texts(&sandbox, "a.hex --likely"), ["Battery low", "%.2d"]);
    let json = sandbox.run("strings a.hex --json").json();
    assert_eq!([&json["strings"][0]["likely"], &json["strings"][1]["likely"]], [false, true]);
}

#[test]
fn a_descriptor_that_counts_a_nul_keeps_counting_it() {
    let sandbox = Sandbox::with(file(&[(4, &descriptor("Weather Station\0"))]));
    sandbox.patched("--string 'Weather Station' Vane");
    assert_eq!(bytes_at(&sandbox.memory("b.hex"), 4, 12), descriptor("Vane\0"));
}

#[test]
fn descriptors_are_listed_in_any_script() {
    let names = ["ACME Inc", "键盘设备", "USB键盘设备", "MS 🎹 piano"];
    let descriptors = names.map(descriptor).join(&[0xFF, 0xFF][..]);
    let sandbox = Sandbox::with(file(&[(4, &[&[4, 3, 9, 4], &descriptors[..]].concat())]));
    assert_eq!(texts(&sandbox, "a.hex --likely"), names);
    sandbox.patched("--string USB键盘设备 鼠标");
    assert_eq!(texts(&sandbox, "b.hex")[..2], names[..2]);
    assert_eq!(bytes_at(&sandbox.memory("b.hex"), 0x28, 6), descriptor("鼠标"));
}

#[test]
fn text_in_a_retlw_table_is_patched_and_the_opcodes_stay() {
    let table = |text: &[u8]| [b"\x82\x07", &in_words(text, 1, b"\x34")[..], b"\x83\x16"].concat();
    let sandbox = Sandbox::with(file(&[(0x20, &table(b"DE N0CALL"))]));
    sandbox.run("strings a.hex --cpu pic14 --likely").prints("00000022  [retlw] DE N0CALL\n");
    sandbox.run("patch a.hex --string N0CALL K0TEST --dry-run").exits(1).says("--cpu pic14");
    let patched = |change: &str| sandbox.patched(&format!("--cpu pic14 --string {change}"));
    assert_eq!(patched("N0CALL K0TEST"), file(&[(0x20, &table(b"DE K0TEST"))]));
    assert_eq!(patched("N0CALL K0A"), file(&[(0x20, &table(b"DE K0A   "))]));
    sandbox
        .run("patch a.hex --cpu pic14 --string N0CALL KA0TEST --move-to auto --dry-run")
        .exits(1)
        .says("cannot move");
}

#[test]
fn a_serial_number_in_retlw_words_is_a_descriptor() {
    let words = in_words(&descriptor("1000000000001"), 1, b"\x34");
    let listed = Sandbox::with(file(&[(0x3E00, &words)])).run("strings a.hex --cpu pic14").out;
    assert_eq!(listed, "00003E04  [usb, retlw] 1000000000001\n");
}

#[test]
fn text_is_patched_in_every_layout_of_a_pic() {
    fn pairs(text: &[u8]) -> Vec<u8> {
        let words = text.chunks(2).map(|pair| u16::from(pair[0]) << 7 | u16::from(pair[1]));
        words.flat_map(u16::to_le_bytes).collect()
    }
    type Store = fn(&[u8]) -> Vec<u8>;
    let layouts: [(&str, u32, &str, Store); 6] = [
        ("pic14", 0x3E00, "retlw", |text| in_words(text, 1, b"\x34")),
        ("pic14", 0x4200, "1 per word", |text| in_words(text, 1, b"\0")),
        ("pic14", 0x200, "7-bit pairs", pairs),
        ("pic18", 0x200, "retlw", |text| in_words(text, 1, b"\x0C")),
        ("pic24", 0x400, "2 per word", |text| in_words(text, 2, b"\0\0")),
        ("pic24", 0x400, "3 per word", |text| in_words(text, 3, b"\0")),
    ];
    for (cpu, first, name, store) in layouts {
        let image = |text: &[u8]| {
            let mut text = text.to_vec();
            text.resize(48, 0);
            file(&[(first, &store(&text))])
        };
        let plain = Sandbox::with(image(b"Widget version one"));
        let listed = plain.run(&format!("strings a.hex --cpu {cpu} --likely")).out;
        assert_eq!(listed, format!("{first:08X}  [{name}] Widget version one\n"));
        let patched = |change: &str| plain.patched(&format!("--cpu {cpu} --string {change}"));
        assert_eq!(patched("Widget Gadget"), image(b"Gadget version one"), "{name}");
        assert_eq!(patched("Widget Toy"), image(b"Toy version one"), "{name}");
        assert_eq!(patched("one three --grow"), image(b"Widget version three"), "{name}");

        let usb = Sandbox::with(image(&descriptor("Serial 1000000000001")));
        let listed = usb.run(&format!("strings a.hex --cpu {cpu} --likely")).out;
        assert!(listed.ends_with(&format!("[usb, {name}] Serial 1000000000001\n")), "{listed}");
        let patched = usb.patched(&format!("--cpu {cpu} --string 1000000000001 42"));
        assert_eq!(patched, image(&descriptor("Serial 42")), "{name}");
    }
}

fn copy_of(path: &str) -> Sandbox {
    Sandbox::with(std::fs::read(corpus(path)).unwrap())
}

#[test]
#[ignore = "needs the corpus"]
fn real_pic_firmware_is_patched_without_touching_an_opcode_or_a_phantom_byte() {
    let bus_pirate = "files/xc16-pic24-buspirate-v4-crosses-64k.hex";
    for (path, old, new, word_size) in [
        ("pic/blink1-mk2.hex", "blink(1) mk2", "wink mk3", 2),
        (bus_pirate, "Dangerous Prototypes", "Safe Products", 4),
        (bus_pirate, "Community Firmware", "Our Firmware", 4),
        (bus_pirate, "Clutch engaged!!!", "Clutch is in", 4),
    ] {
        let sandbox = copy_of(path);
        sandbox.patched(&format!("--string '{old}' '{new}'"));
        let before = texts(&sandbox, "a.hex --likely");
        let expected: Vec<String> = before.iter().map(|text| text.replace(old, new)).collect();
        assert_ne!(expected, before);
        assert_eq!(texts(&sandbox, "b.hex --likely"), expected);
        let (before, after) = (sandbox.memory("a.hex"), sandbox.memory("b.hex"));
        let mut changed = before.iter().filter(|&(address, byte)| after[address] != *byte);
        assert!(changed.all(|(address, _)| address % word_size != word_size - 1), "{old}");
    }
}

#[test]
#[ignore = "needs the corpus"]
fn the_likely_strings_of_real_programs_open_on_text() {
    for (name, first) in [
        ("files/arduino-stk500v2-mega2560.hex", "ATmega2560"),
        ("files/bincopy-imxrt1050-blinky.s19", "../utilities/fsl_debug_console.c"),
        ("files/fx2-dump-no-eof.hex", "Cypress"),
        ("files/microbit-makecode-v1-data-after-eof.hex", "src\\hal_ccm_aar.c"),
        ("files/prusa-mmu3-comment-header.hex", "Original Prusa"),
        ("pic/blink1-mk2.hex", "blink(1) mk2"),
        ("stamped/daplink-kl26z-0249.hex", "SIGABRT"),
        ("stamped/mcuboot-unsigned-zephyr.hex", "%c: Starting bootloader"),
    ] {
        let listed = texts(&copy_of(name), "a.hex --likely");
        assert!(listed[0].starts_with(first), "{name}: {:?}", listed[0]);
    }
    for name in ["files/keil-mdk-stm32f103.hex", "files/arduino-optiboot-atmega328.hex"] {
        let sandbox = copy_of(name);
        assert!(texts(&sandbox, "a.hex --likely").is_empty(), "{name}");
    }
}
