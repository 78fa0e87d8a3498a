//! Numbers that equal a string's 16-bit address by chance, in a small AVR program.

use crate::support::*;

const TEXTS: usize = 0x100;
const TABLE: usize = 0x300;
const PRINT: u16 = 0x20;
/// The nine messages are this far apart, and the fifth is the one that is moved.
const STEP: u16 = 16;
const SUBJECT: u16 = TEXTS as u16 + 4 * STEP;
const MOVE: &str = "--string 'number 4' 'number four' --move-to auto";

fn load(value: u16) -> [u16; 2] {
    let ldi = |register: u16, byte: u16| 0xE000 | (byte & 0xF0) << 4 | register << 4 | byte & 0xF;
    [ldi(8, value & 0xFF), ldi(9, value >> 8)]
}

/// Returns a program that prints these messages, runs `more`, and has `table` after the messages.
fn program(printed: impl IntoIterator<Item = u16>, more: &[u16], table: &[u16]) -> Sandbox {
    let print = |number: u16| [load(TEXTS as u16 + number * STEP), [0x940E, PRINT / 2]].concat();
    let main: Vec<u16> = printed.into_iter().flat_map(print).collect();
    let bytes = |words: &[u16]| Vec::from_iter(words.iter().flat_map(|it| it.to_le_bytes()));
    let texts = (0..9).flat_map(|number| format!("Text: number {number}.\0").into_bytes());
    let mut image = vec![0; 0x400];
    for (at, bytes) in [
        (0, bytes(&[0x940C, 0x18, 0x940C, 8, 0x940C, 8, 0x940C, 8, 0x9518])),
        // movw Z, r24; lpm r24, Z+; out 0, r24; tst r24; brne; ret
        (PRINT.into(), bytes(&[0x01FC, 0x9185, 0xB980, 0x2388, 0xF7E1, 0x9508])),
        (0x30, bytes(&[&[0x2411, 0xBE1F], &main[..], more, &[0xCFFF]].concat())),
        (TEXTS, texts.collect()),
        (TABLE, bytes(table)),
    ] {
        image[at..][..bytes.len()].copy_from_slice(&bytes);
    }
    let sandbox = Sandbox::with("");
    sandbox.write("a.bin", &image[..0x3C0]);
    sandbox.run("convert a.bin --base 0 -o a.hex --force").exits(0);
    sandbox
}

#[test]
fn a_number_in_a_lookup_table_stays_unless_it_may_be_a_field() {
    let table_with = |index: usize| {
        let mut table = [0x8080; 32];
        table[index] = SUBJECT;
        table
    };
    // The program passes the start of the table to a function that reads flash.
    let uses_table = [load(TABLE as u16), [0x940E, PRINT / 2]].concat();
    let deep = program(0..9, &uses_table, &table_with(9));
    deep.run(&format!("patch a.hex {MOVE} -o b.hex")).exits(0).prints("ldi r24");
    assert_eq!(deep.memory("b.hex --range 300-3BF"), deep.memory("a.hex --range 300-3BF"));
    refused(&program(0..9, &uses_table, &table_with(8)), MOVE).says("may be a number");
}

#[test]
fn a_sole_hit_is_believed_only_among_text_that_is_referred_to() {
    // The value goes to a function that is not known.
    let passed = [&load(SUBJECT)[..], &[0x9509]].concat();
    program([0, 1, 2, 5], &passed, &[]).patched(MOVE);
    refused(&program([0, 1, 5], &passed, &[]), MOVE).says("may be a number");
}

#[test]
fn a_header_moves_with_its_text_where_the_neighbours_have_one_too() {
    let numbered = |printed: &[u16], header: &str| {
        let sandbox = program(printed.iter().copied(), &[], &[]);
        let write = |number| format!("-e 'bytes {:X} {header}' ", TEXTS as u16 + number * STEP);
        let headers: String = (0..9).map(write).collect();
        sandbox.run(&format!("patch a.hex {headers} -o a.hex --force")).exits(0);
        sandbox
    };
    let sandbox = numbered(&[2, 3, 4, 5, 6], "91 01");
    sandbox.run(&format!("patch a.hex {MOVE} -o b.hex")).exits(0).says("a header of 2 bytes");
    let added = sandbox.memory("b.hex --range 3C0-3FF").into_values().collect::<Vec<u8>>();
    assert!(added.ends_with(b"\x91\x01xt: number four.\0"), "{added:?}");
    refused(&sandbox, "--string 'number 4' 'number %s' --move-to auto").says("in doubt");
    refused(&numbered(&[3, 4, 5, 6], "91 01"), MOVE).says("no instruction or table");
    // The header is the text's length.
    refused(&numbered(&[2, 3, 4, 5, 6], "0D 01"), MOVE).says("may be its length");
}

#[test]
fn the_zeros_of_an_array_move_with_its_text() {
    // The last message has 15 characters, and zeros follow it.
    let end = TEXTS + 9 * usize::from(STEP);
    let size_moved = |zeros: usize| {
        let sandbox = program(0..9, &[], &[]);
        sandbox
            .run(&format!("patch a.hex -e 'bytes {:X} 01' -o a.hex --force", end + zeros))
            .exits(0);
        sandbox.patched("--string 'number 8' 'number 80' --move-to auto");
        sandbox.memory("b.hex --range 3C0-7FF").len()
    };
    assert_eq!([3, 4, 256, 257].map(size_moved), [17, 20, 272, 17]);
}
