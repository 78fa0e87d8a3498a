//! The PIC processors: decoding against gpdasm, tracing of assembled programs, and recognition.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

use crate::corpus::corpus;
use crate::support::*;

fn instructions(sandbox: &Sandbox, arguments: &str) -> BTreeMap<u64, Value> {
    let json = sandbox.run(&format!("disasm {arguments} --json")).exits(0).json();
    let listed = json["instructions"].as_array().unwrap().iter();
    listed.map(|listed| (listed["address"].as_u64().unwrap(), listed.clone())).collect()
}

/// Returns gpdasm's text for each instruction of `file`, by byte address.
fn gpdasm(sandbox: &Sandbox, file: &str, chip: &str) -> BTreeMap<u64, String> {
    let (unit, options) = if chip.starts_with("16") { (2, "") } else { (1, "-y") };
    let listing = sandbox.shell(&format!("gpdasm --strict {options} -p{chip} '{file}'")).exits(0);
    let instruction = |line: &str| {
        let words: Vec<&str> = line.split_whitespace().collect();
        let address = u64::from_str_radix(words.first()?.strip_suffix(':')?, 16).ok()?;
        let is_instruction = !matches!(*words.get(2)?, "db" | "dw");
        is_instruction.then(|| (address * unit, words[2..].join(" ")))
    };
    listing.out.lines().filter_map(instruction).collect()
}

/// Reduces an instruction to its mnemonic and the values of its operands.
fn essence(text: &str) -> String {
    let operand =
        |word: &str| match word.strip_prefix("0x").map(|digits| u32::from_str_radix(digits, 16)) {
            Some(Ok(number)) => number.to_string(),
            _ => word.replace("FSR", "").replace("0x", "").replace('.', ""),
        };
    let words = text.split([' ', ',', '[', ']']).filter(|word| !word.is_empty());
    let essence = words.map(operand).collect::<Vec<_>>().join(" ");
    // gpdasm names a pointer register by its address here, and has no names for two returns.
    essence
        .replace("addfsr 4 ", "addfsr 0 ")
        .replace("addfsr 6 ", "addfsr 1 ")
        .replace("addfsr 3 ", "addulnk ")
        .replace("subfsr 3 ", "subulnk ")
}

fn assert_agreement(ours: &BTreeMap<u64, Value>, theirs: &BTreeMap<u64, String>) {
    let compare = |(address, theirs): (&u64, &String)| {
        let ours = ours.get(address).map_or("nothing", |ours| ours["text"].as_str().unwrap());
        (essence(ours) != essence(theirs)).then(|| format!("{address:X}: {ours}, not {theirs}"))
    };
    let disagreements: Vec<String> = theirs.iter().filter_map(compare).take(20).collect();
    assert!(disagreements.is_empty(), "{disagreements:#?}");
}

fn hex_of(words: impl Iterator<Item = u16>) -> Sandbox {
    Sandbox::with(file(&[(0, &words.flat_map(u16::to_le_bytes).collect::<Vec<u8>>())]))
}

#[test]
#[ignore = "needs gpdasm"]
fn every_14_bit_word_decodes_as_in_gpdasm() {
    // 60 and 61 are no instructions in the data sheets, and gpdasm shows `tris 5` as `tris 0x65`.
    let words = || (0..0x3FFF).filter(|word| !matches!(word, 0x60 | 0x61 | 0x65..=0x67));
    for (chip, skipped, count) in
        [("16f1939", 0, 0x4000), ("16f877a", 0, 0x2000), ("16f877a", 0x2000, 0x2000)]
    {
        let sandbox = hex_of(words().skip(skipped).take(count));
        let theirs = gpdasm(&sandbox, "a.hex", chip);
        assert!(theirs.len() > count / 2);
        assert_agreement(&instructions(&sandbox, "a.hex --cpu pic14 --all"), &theirs);
    }
}

#[test]
#[ignore = "needs gpdasm"]
fn every_first_word_of_a_pic18_instruction_decodes_as_in_gpdasm() {
    // gpdasm also knows three instructions that only debuggers use.
    let words: Vec<u16> = (0..0xF000).filter(|word| !matches!(word, 1 | 0xE0 | 0xE1)).collect();
    for part in words.chunks(0x7800) {
        let with_second_word = |&word: &u16| {
            let is_long = matches!(word >> 8, 0xC0..=0xCF | 0xEB..=0xEF) || word >> 4 == 6;
            [
                Some(word),
                is_long.then_some(0xF000 | word.wrapping_mul(37) & 0x7F),
                (word >> 4 == 6).then_some(0xF000),
            ]
        };
        let sandbox = hex_of(part.iter().flat_map(with_second_word).flatten());
        let theirs = gpdasm(&sandbox, "a.hex", "18f8722");
        assert!(theirs.len() > part.len() * 9 / 10);
        assert_agreement(&instructions(&sandbox, "a.hex --cpu pic18 --all"), &theirs);
    }
}

#[test]
#[ignore = "needs the corpus and gpdasm"]
fn real_programs_are_traced_and_decode_as_in_gpdasm() {
    let sandbox = Sandbox::with("");
    for (file, chip, end_of_code) in [
        ("pic/blink1-mk2.hex", "16f1455", 0x4000),
        ("files/pic16f648a-id-config-eeprom.hex", "16f648a", 0x4000),
        ("files/mpasm-pic18f452.HEX", "18f452", 0x8000),
    ] {
        let path = corpus(file).display().to_string();
        let ours = instructions(&sandbox, &format!("'{path}'"));
        let mut theirs = gpdasm(&sandbox, &path, chip);
        // All is code, except for tables of constants that the program reads through a pointer.
        theirs.retain(|&address, text| {
            address < end_of_code && (ours.contains_key(&address) || !text.starts_with("retlw"))
        });
        assert_agreement(&ours, &theirs);
        assert_eq!(ours.len(), theirs.len(), "{file}");
        for target in ours.values().filter_map(|listed| listed["target"].as_u64()) {
            assert!(ours.contains_key(&target), "{file}: {target:X}");
        }
    }
}

/// Each part stands in a region of its own, so that only following the flow finds it. The part at
/// `decoy` is where a jump would land if its page were ignored.
const CLASSIC: &str = "
 org 0 | goto main | org 0x10
main movlw 5 | movwf 0x20 | movlw 1 | movwf 0x21 | pagesel far | movlw 2 | call far
 pagesel digit | call digit | pagesel main
 movlw high cases | movwf 0x0A | movlw low cases | addwf 0x20, w | btfsc 3, 0 | incf 0x0A, f | movwf 2
 org 0x100
decoy clrwdt | return
 org 0x300
cases pagesel first | goto first | pagesel second | goto second
 org 0x900
far btfsc 0x20, 0 | return | goto farther
 org 0x980
farther return
 org 0x1200
digit addwf 2, f | retlw 1 | retlw 2 | retlw 3
 org 0x1300
first movlw high last | movwf 0x0A | movlw low last | movwf 2
 org 0x1A00
second goto second
 org 0x1B00
last goto last";

const ENHANCED: &str = "
 org 0 | goto main | org 4 | retfie | org 0x10
main movlw 5 | movwf 0x20 | movlw 1 | movwf 0x21 | pagesel far | call far
 movlp high cases | lslf 0x20, w | addlw low cases | movwf 2
 org 0x100
decoy clrwdt | return
 org 0x2304
cases movlp high first | goto first | movlp high second | goto second
 org 0x3900
far brw | bra one | bra two
 org 0x3940
one return
 org 0x3980
two retlw 2
 org 0x1300
first goto first
 org 0x2A00
second reset";

const PIC18: &str = "
 org 0 | goto main | org 8 | goto high_priority | org 0x18 | retfie | org 0x40
main movlw 5 | movwf 0x20 | movlw 1 | movwf 0x21 | btfsc 0x20, 0 | call far | rcall near
 movlw high cases | movwf 0xFFA | rlncf 0x20, w | addlw low cases | movwf 0xFF9
 org 0x100
decoy clrwdt | return
 org 0x200
near addwf 0xFF9, f | bra one | goto two
 org 0x300
one return
 org 0x400
high_priority retfie 1
 org 0x2310
cases goto first | goto second
 org 0x3000
first bra first
 org 0x4000
second reset
 org 0x10100
far return
 org 0x12000
two retlw 2";

#[test]
#[ignore = "needs gpasm and gpdasm"]
fn paged_calls_and_computed_jumps_are_followed() {
    for (source, chip, cpu, decoy) in [
        (CLASSIC, "16f877a", "pic14", 0x200),
        (ENHANCED, "16f1939", "pic14", 0x200),
        (PIC18, "18f8722", "pic18", 0x100),
    ] {
        let sandbox = Sandbox::with("");
        sandbox.write("a.asm", source.replace('|', "\n") + "\n end\n");
        sandbox.shell(&format!("gpasm -p{chip} a.asm")).exits(0);
        sandbox.run("info a.hex").prints(&format!("({cpu})"));
        let mut theirs = gpdasm(&sandbox, "a.hex", chip);
        theirs.retain(|address, _| !(decoy..decoy + 4).contains(address));
        let ours = instructions(&sandbox, "a.hex");
        assert_agreement(&ours, &theirs);
        assert_eq!(ours.len(), theirs.len(), "{chip}");
    }
}

#[test]
#[ignore = "needs the corpus"]
fn parts_of_programs_get_their_own_processor_or_none() {
    let labels = std::fs::read_to_string(corpus("processors.tsv")).unwrap();
    let sandbox = Sandbox::with("");
    let mut recognised = BTreeSet::new();
    for (name, label) in labels.lines().skip(1).filter_map(|line| line.split_once('\t')) {
        let path = corpus("files").join(name);
        // These parts have no configuration words, and two of them have no vectors.
        for range in ["0+2K", "1400+8K", "8000+8K"] {
            let crop = format!("convert '{}' --range {range} --force -o b.hex", path.display());
            if sandbox.run(&crop).status != 0 {
                continue;
            }
            let info = sandbox.run("info b.hex --json").json();
            if let Some(cpu) = info["images"][0]["cpu"].as_str()
                && (cpu.starts_with("pic") || label.starts_with("pic"))
            {
                assert_eq!(cpu, label, "{name} {range}");
                recognised.insert(format!("{cpu} {range}"));
            }
        }
    }
    assert!(recognised.contains("pic14 1400+8K") && recognised.contains("pic24 8000+8K"));
}

/// A program with a configuration word, and a RETLW table at 0006 that holds two numbers of 16 bits.
fn with_table(first_value: i16) -> String {
    let [low, high] = first_value.to_le_bytes();
    let code = [0x05, 0x30, 0xA0, 0x00, 0x00, 0x28, low, 0x34, high, 0x34, 100, 0x34, 0, 0x34];
    file(&[(0, &code), (0x400E, b"\xF1\x3F")])
}

#[test]
fn a_number_goes_into_a_retlw_table_and_not_over_it() {
    let sandbox = Sandbox::with(with_table(-486));
    for command in ["put 6 i16 -500", "text 6 AB", "bytes 6 0C FE", "fill 6+4 00"] {
        let ran = refused(&sandbox, &format!("-e '{command}'"));
        ran.says("RETLW table at 00000006-0000000D").says("--retlw");
    }
    assert_eq!(sandbox.patched("-e 'put 6 i16 -500 --retlw'"), with_table(-500));
    assert_eq!(sandbox.patched("--address-unit 2 -e 'put --retlw 3 i16 -500'"), with_table(-500));
    sandbox.write("units.csv", "offset\n-500\n");
    sandbox
        .run("patch a.hex --each units.csv -e 'put 6 i16 {offset} --retlw' -o u{row}.hex")
        .exits(0);
    assert_eq!(sandbox.text("u1.hex"), with_table(-500));
}

#[test]
fn the_editor_finds_and_replaces_a_number_in_a_retlw_table() {
    let sandbox = Sandbox::with(with_table(-486));
    let mut editor = sandbox.edit("a.hex");
    editor.keys(":put 6 i16 -500\r").shows("RETLW table").keys("n").hides("RETLW table");
    editor.keys("/\t\t\t-486\r").shows("1 of 1").keys("R-500").shows("2 of 2 bytes");
    editor.keys("\r").shows("1 match replaced").save_and_quit();
    assert_eq!(sandbox.text("a.hex"), with_table(-500));
}
