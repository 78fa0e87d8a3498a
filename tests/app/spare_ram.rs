//! Moves of text in an AVR's RAM, in a small program that starts as avr-gcc's do.

use crate::support::*;

const TEXT: &[u8] = b"Hello from the board\n\0";
const RAM: u16 = 0x100;
const MOVE: &str = "--string Hello 'Hello again' --fit --strict";
/// What an ATmega328P has left for its stack after that move.
const LEFT: u16 = 1993;

fn with_byte(opcode: u16, register: u16, value: u16) -> u16 {
    opcode | (value & 0xF0) << 4 | (register - 16) << 4 | value & 0xF
}

fn ldi(register: u16, value: u16) -> u16 {
    with_byte(0xE000, register, value)
}

/// Returns a program that runs `early` before it sets up its variables, and `late` in `main`.
fn program(early: &[u16], late: &[u16]) -> Sandbox {
    let (puts, main, data) = (0x100, 0x118, 0x140);
    let end = RAM + TEXT.len() as u16;
    let below = |end: u16| with_byte(0x3000, 26, end);
    let vectors = [&[0x940C, 0x34][..], &[0x940C, puts / 2 - 2].repeat(25)].concat();
    let stack = [0x2411, 0xBE1F, ldi(28, 0xFF), ldi(29, 8), 0xBFDE, 0xBFCD];
    let pointers = [ldi(17, 1), ldi(26, 0), ldi(27, 1), ldi(30, data), ldi(31, data >> 8)];
    let copy = [0xC002, 0x9005, 0x920D, below(end), 0x07B1, 0xF7D9];
    let clear =
        [ldi(18, 1), ldi(26, end), ldi(27, 1), 0xC001, 0x921D, below(end + 4), 0x07B2, 0xF7E1];
    let start =
        [&vectors[..], &stack, early, &pointers, &copy, &clear, &[0x940E, main / 2, 0xCFFF]];
    let mut image = vec![0; data.into()];
    for (at, words) in [
        (0, start.concat()),
        (puts - 4, vec![0x940C, 0]),
        // movw Z, r24; ld r24, Z+; tst r24; breq; sts UDR0, r24; rjmp; ret
        (puts, vec![0x01FC, 0x9181, 0x2388, 0xF019, 0x9380, 0xC6, 0xCFFA, 0x9508]),
        (main, [late, &[ldi(24, 0), ldi(25, 1), 0x940E, puts / 2, 0x9508]].concat()),
    ] {
        let bytes: Vec<u8> = words.iter().flat_map(|it| it.to_le_bytes()).collect();
        image[at.into()..][..bytes.len()].copy_from_slice(&bytes);
    }
    let sandbox = Sandbox::with("");
    sandbox.write("a.bin", [&image, TEXT].concat());
    sandbox.run("convert a.bin --base 0 -o a.hex --force").exits(0);
    sandbox
}

#[test]
fn code_that_runs_between_the_stub_and_the_variables_is_a_doubt() {
    // st Z+, r24; cpi r30, 0xFF; cpc r31, r25; brlo
    let paints = [ldi(30, 0), ldi(31, 1), ldi(25, 8), 0x9381, 0x3FEF, 0x07F9, 0xF3E0];
    let (std, call, icall) = ([0x8381], [0x940E, 0x80], [0x9509]);
    for early in [&paints[..], &std, &call, &icall] {
        refused(&program(early, &[]), MOVE).says("may write over the text").says("--force");
    }
    // sts WDTCSR, r1; dec r24; brne
    program(&[0x9210, 0x60, 0x958A, 0xF7F1], &[]).patched(MOVE);
}

#[test]
fn the_largest_frame_must_still_fit_the_stack() {
    let with_frame = |size: u16| {
        let (low, high) = (with_byte(0x5000, 28, size), with_byte(0x4000, 29, size >> 8));
        program(&[], &[0xB7CD, 0xB7DE, low, high])
    };
    let fits = with_frame(LEFT - 64).run(&format!("patch a.hex {MOVE} --dry-run"));
    fits.exits(0).prints(&format!("leaves {LEFT} "));
    refused(&with_frame(LEFT - 63), MOVE).says("takes 1930 bytes of the stack");
    with_frame(100_u16.wrapping_neg()).patched(MOVE);
}

#[test]
fn one_run_moves_a_text_twice() {
    let sandbox = program(&[], &[]);
    sandbox.patched(r#"-e 'string Hello "Hello a" --fit' -e 'string board "big board" --fit'"#);
    sandbox.run("strings b.hex").prints("Hello a from the big board");
}

#[test]
fn the_stub_needs_an_even_address() {
    refused(&program(&[], &[]), "--string Hello 'Hello a' --move-to 161").says("the stub");
}

#[test]
fn a_new_length_is_a_doubt_if_an_instruction_names_a_later_character() {
    // sts address, r24
    let writes_to = |offset: u16| program(&[], &[0x9380, RAM + offset]);
    refused(&writes_to(19), "--string Hello Hi").says("at fixed offsets");
    writes_to(19).patched("--string Hello Howdy");
    writes_to(0).patched("--string Hello Hi");
}

#[test]
fn variables_go_on_while_the_code_names_one_within_64_bytes() {
    let end = RAM + TEXT.len() as u16 + 4;
    let named = |address: u16| {
        program(&[], &[0x9380, address]).run(&format!("patch a.hex {MOVE} --dry-run")).exits(0)
    };
    named(end + 63).prints(&format!("RAM {:04X}-", end + 65));
    named(end + 64).prints(&format!("RAM {:04X}-", end + 1));
}
