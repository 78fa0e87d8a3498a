use super::*;
use crate::program::cpu::Operand;

fn memory(bytes: &[u8]) -> Memory {
    Memory::of(Address(0), bytes.to_vec())
}

fn addresses(values: &[u32]) -> Vec<Address> {
    values.iter().copied().map(Address).collect()
}

/// Returns the fields of the instructions at these addresses.
fn fields(memory: &Memory, instructions: &[u32]) -> Vec<Field> {
    let mut effects = Vec::new();
    for at in addresses(instructions) {
        I8051.decode(at, memory.bytes_from(at), &mut effects).unwrap();
    }
    let field = |effect: &Effect| match *effect {
        Effect::Copy { from: Operand::Field(_, field), .. }
        | Effect::Store { from: Operand::Field(_, field), .. } => Some(field),
        _ => None,
    };
    effects.iter().filter_map(field).collect()
}

#[test]
fn operands_are_written_in_the_assemblers_order() {
    let text = |address, bytes: &[u8]| I8051.text(Address(address), bytes);
    assert_eq!(text(0, &[0x85, 0x2B, 0x82]).unwrap(), "mov dpl,0x2b");
    assert_eq!(text(0x100, &[0xBE, 0x07, 0xFD]).unwrap(), "cjne r6,#0x07,0x0100");
    assert_eq!(text(0x7FE, &[0x31, 0x23]).unwrap(), "acall 0x0923");
    assert_eq!(text(0, &[0xA5, 0, 0]), None);
    assert_eq!(text(0, &[0x90, 0x12]), None);
}

#[test]
fn an_address_is_rewritten_in_dptr_and_in_ram() {
    let mut code = memory(&[0x90, 0, 0, 0x75, 0x2B, 0, 0x75, 0x2C, 0]);
    for instructions in [&[0][..], &[3, 6]] {
        for write in I8051.rewrite(&code, &fields(&code, instructions), 0x1234).unwrap() {
            code.write(write.at, &write.bytes);
        }
    }
    assert_eq!(code, memory(&[0x90, 0x12, 0x34, 0x75, 0x2B, 0x34, 0x75, 0x2C, 0x12]));
}

#[test]
fn the_tag_of_a_generic_pointer_gives_its_space() {
    let space = |bytes: &[u8], instructions: &[u32]| {
        let code = memory(bytes);
        I8051.space_of(&code, &fields(&code, instructions))
    };
    assert_eq!(space(&[0x90, 1, 2, 0x75, 0xF0, 0x80], &[0]), Some(Space::Code));
    assert_eq!(space(&[0x90, 1, 2, 0x75, 0xF0, 0x00], &[0]), Some(Space::Data));
    assert_eq!(space(&[0x7B, 0xFF, 0x7A, 1, 0x79, 2, 0x22], &[4, 2]), Some(Space::Code));
    assert_eq!(space(&[0x7B, 0x01, 0x7A, 1, 0x79, 2, 0x22], &[4, 2]), Some(Space::Data));
    // The float 1.00003 has the same first three bytes as a pointer to code.
    assert_eq!(space(&[0x7C, 2, 0x7D, 1, 0x7E, 0x80, 0x7F, 0x3F], &[0, 2]), None);
}

#[test]
fn sdcc_splits_a_switch_into_low_and_high_bytes() {
    let code = memory(&[0x24, 7, 0x83, 0x24, 6, 0x83, 0xF5, 0x83, 0xE4, 0x73, 0x10, 0x20, 1, 2]);
    let path = addresses(&[0, 2, 3, 5, 6, 8, 9]);
    let dispatch = I8051.dispatch(&code, &path, Flow::IndirectJump, 0).unwrap();
    assert_eq!(dispatch.targets, addresses(&[0x110, 0x220]));
    assert_eq!(dispatch.data.unwrap().to_string(), "0000000A-0000000D");
}

#[test]
fn execution_goes_on_after_text_that_follows_a_call() {
    let code = memory(b"\x12\x00\x07Hi\x00\x22\xD0\x83\xD0\x82\xE4\x93");
    let dispatch = I8051.dispatch(&code, &[Address(0)], Flow::Call(Address(7)), 0).unwrap();
    assert_eq!(dispatch.targets, [Address(6)]);
}

#[test]
fn random_bytes_behind_a_jump_are_not_code() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..200 {
        let mut bytes: Vec<u8> = (0..0x2000).map(|_| random.u8(..)).collect();
        bytes[..2].copy_from_slice(&[0x02, 0x01]);
        assert_eq!(crate::program::cpu::recognise(&memory(&bytes)), None);
    }
}

#[test]
fn the_startup_code_names_the_compiler_and_so_the_byte_order() {
    let sdcc = memory(&[0x02, 0, 3, 0x75, 0x81, 7, 0x12, 0, 0x20, 0xE5, 0x82, 0x60, 3, 0x02, 0, 0]);
    let keil = memory(&[0x02, 0, 3, 0x78, 0x7F, 0xE4, 0xF6, 0xD8, 0xFD, 0x75, 0x81, 7, 0x02, 0, 0]);
    for (image, order) in [(sdcc, ByteOrder::Little), (keil, ByteOrder::Big)] {
        assert_eq!(I8051.recognise(&image), Some(Confidence::Startup));
        assert_eq!(I8051.byte_order(&image), order);
    }
}

#[test]
fn a_table_of_small_numbers_does_not_start_a_function() {
    assert!(!I8051.may_start_code(&[31, 28, 31]));
    assert!(I8051.may_start_code(&[0xAF, 0x82, 0x22]));
}
