use super::*;
use crate::program::cpu::Part;

fn bytes(words: &[u16]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_le_bytes()).collect()
}

fn flow(address: u32, words: &[u16]) -> Flow {
    Avr.decode(Address(address), &bytes(words), &mut Vec::new()).unwrap().flow
}

/// Returns a program for a chip without `jmp`: five vectors, gcc's startup code and a switch.
fn small_program() -> Memory {
    #[rustfmt::skip]
    let words = [
        0xC007, 0xC013, 0xC012, 0xC011, 0xC010,
        // The switch's three jumps.
        0xC015, 0xC015, 0xC015,
        // 10: copies six bytes from 48 to 60 in RAM.
        0x2411, 0xBE1F, 0xE010, 0xE6A0, 0xE0B0, 0xE4E8, 0xE0F0, 0xC002,
        0x9005, 0x920D, 0x36A6, 0x07B1, 0xF7D9,
        // 2A: an unused vector restarts the program.
        0xCFEA,
        // 2C: cpi r30,3; cpc r31,r1; brcc; subi r30; sbci r31; ijmp
        0x30E3, 0x05F1, 0xF418, 0x5FEB, 0x4FFF, 0x9409,
        0x9508, 0x9508, 0x9508,
    ];
    Memory::of(Address(0), bytes(&words))
}

#[test]
fn a_skip_passes_over_one_or_two_words() {
    assert_eq!(flow(0x10, &[0xFF81, 0x0000]), Flow::Branch(Address(0x14)));
    assert_eq!(flow(0x10, &[0xFF81, 0x940E, 0]), Flow::Branch(Address(0x16)));
}

#[test]
fn a_relative_jump_wraps_around_a_small_flash() {
    assert_eq!(flow(0, &[0xCE7F]), Flow::Jump(Address(0x1D00)));
    assert_eq!(flow(0x1F00, &[0xC0FF]), Flow::Jump(Address(0x100)));
    assert_eq!(flow(0x7F00, &[0xC0FF]), Flow::Jump(Address(0x8100)));
}

#[test]
fn the_vectors_end_before_a_table_of_jumps_and_the_startup_copy_is_found() {
    let mut memory = small_program();
    assert_eq!(Avr.recognise(&memory), Some(Confidence::Startup));
    // One more case makes the row of jumps too long to be vectors.
    memory.write(Address(8), &bytes(&[0xC017]));
    let program = &Avr.programs(&memory)[0];
    assert_eq!(program.vector_table.unwrap().to_string(), "00000000-00000007");
    assert_eq!(program.ram_copies[0].flash.to_string(), "00000048-0000004D");
    assert_eq!(program.ram_copies[0].ram, Address(0x60));
}

#[test]
fn a_switch_goes_to_as_many_jumps_as_its_bound_allows() {
    let path: Vec<_> = (0x2C..0x38).step_by(2).map(Address).collect();
    let dispatch = Avr.dispatch(&small_program(), &path, Flow::IndirectJump, 0).unwrap();
    assert_eq!(dispatch.targets, [0xA, 0xC, 0xE].map(Address));
}

#[test]
fn an_address_is_rewritten_plain_or_negated_within_64_kib() {
    let memory = Memory::of(Address(0), bytes(&[0xE080, 0xE090, 0x50E0, 0x40F0]));
    let rewritten = |first: u32, form, value| {
        let field = |at| Field { at: Address(at), part: Part::Low, form };
        let writes = Avr.rewrite(&memory, &[field(first), field(first + 2)], value)?;
        Some(writes.iter().map(|it| Avr.text(it.at, &it.bytes).unwrap()).collect::<Vec<_>>())
    };
    assert_eq!(rewritten(0, PLAIN, 0x1234).unwrap(), ["ldi r24, 0x34", "ldi r25, 0x12"]);
    assert_eq!(rewritten(4, NEGATED, 0x1234).unwrap(), ["subi r30, 0xCC", "sbci r31, 0xED"]);
    assert_eq!(rewritten(0, PLAIN, 0x1_0000), None);
}

#[test]
fn vectors_of_one_word_limit_the_reach_to_8_kib() {
    assert_eq!(Avr.reach(&small_program(), &[]).last(), Address(0x1FFF));
    let long_jumps = Memory::of(Address(0), bytes(&[0x940C, 0x40].repeat(8)));
    assert_eq!(Avr.reach(&long_jumps, &[]).last(), Address(0xFFFF));
}
