//! For each rule, a program to which it applies and a like one to which it does not.

use super::*;
use crate::program::testing::*;

/// `blx r5`, whose callee is not known.
const CALL_UNKNOWN: u16 = 0x47A8;
/// An address at which a program has no large values.
const LOW: u32 = 0;

/// Returns the rules of the references to `offset`, in the order of their places.
fn rules(built: &Built, offset: u32) -> Vec<Rule> {
    built.analysis.references().to(built.at(offset)).iter().map(|found| found.rule).collect()
}

fn passing_to_unknown(program: Assembler, offset: u32) -> Assembler {
    program.address(0, offset).raw(&[CALL_UNKNOWN])
}

#[test]
fn an_address_that_a_callee_reads_is_dereferenced() {
    let built = Assembler::at(LOW).print(ON).finish();
    let expected = Reference {
        target: built.at(ON),
        at: built.at(POOL),
        instruction: Some(built.at(MAIN + 2)),
        form: Form::Word,
        rule: Rule::Dereferenced,
        length: None,
    };
    let references = built.analysis.references();
    assert_eq!(references.to(built.at(ON)), [expected]);
    assert_eq!(references.to(built.at(OFF)), []);
    for site in [POOL, MAIN + 2] {
        let made: Vec<_> = references.made_in(AddressRange::single(built.at(site))).collect();
        assert_eq!(made, [&expected]);
    }
}

#[test]
fn a_word_in_a_table_is_dereferenced_if_the_code_reads_through_its_column() {
    // lsls r5, #2; ldr r0, [r4, r5]
    let code = Assembler::at(LOW).address(4, TABLE).raw(&[0x00AD, 0x5960]).call(PRINT);
    let built = code.table(&[ON, OFF]).finish();
    assert_eq!(rules(&built, OFF), [Rule::Dereferenced]);
    assert!(built.analysis.references().to(built.at(OFF))[0].is_in_table());
}

#[test]
fn a_distance_from_the_program_counter_is_relative() {
    let adr = 0xA000 | ((ON - (MAIN + 4)) / 4) as u16;
    let built = Assembler::at(LOW).raw(&[adr, CALL_UNKNOWN]).finish();
    assert_eq!(rules(&built, ON), [Rule::Relative]);
    assert_eq!(built.analysis.references().to(built.at(ON))[0].form, Form::Immediate);
}

#[test]
fn a_large_value_in_the_image_is_an_address_whatever_its_use() {
    let rules_at = |base: u32| {
        let code = passing_to_unknown(Assembler::at(base), ON);
        rules(&code.table(&[5, base + ON, 9]).finish(), ON)
    };
    assert_eq!(rules_at(LARGE_NUMBER), [Rule::LargeValue; 2]);
    assert_eq!(rules_at(LARGE_NUMBER - 0x1000), [Rule::InRange; 2]);
}

#[test]
fn a_pointer_to_code_counts_only_at_the_start_of_a_function() {
    let with_pointer = |offset| Assembler::at(LOW).print(ON).table(&[offset + 1]).finish();
    assert_eq!(rules(&with_pointer(PRINT), PRINT), [Rule::Function]);
    assert_eq!(rules(&with_pointer(PRINT + 2), PRINT + 2), []);
}

#[test]
fn a_parameter_takes_text_if_three_callers_pass_the_start_of_some() {
    let names = [0x301, 0x307, 0x30E];
    let rules_with = |callers: &[u32]| {
        // str r0, [r5]; bx lr
        let program = Assembler::at(LOW).with(FAR, halfwords(&[0x6028, 0x4770]));
        let program = program.with(0x300, b"\0first\0second\0third\0".to_vec());
        let calls = callers.iter().fold(program, |code, &name| code.address(0, name).call(FAR));
        rules(&calls.finish(), names[0])
    };
    assert_eq!(rules_with(&names), [Rule::TextParameter]);
    assert_eq!(rules_with(&names[..2]), [Rule::SoleReference]);
}

#[test]
fn a_word_is_in_a_column_if_its_neighbours_point_to_text_too() {
    let rules_in = |table: &[u32]| {
        let code = Assembler::at(LOW).print(ON).address(0, TABLE).call(PRINT_COUNT);
        rules(&code.table(table).finish(), ON)
    };
    assert_eq!(rules_in(&[ON, OFF]), [Rule::Dereferenced, Rule::Column]);
    assert_eq!(rules_in(&[ON, 9]), [Rule::Dereferenced, Rule::InRange]);
}

#[test]
fn a_word_in_a_small_block_far_from_the_code_is_a_setting() {
    let rules_at =
        |offset| rules(&Assembler::at(LOW).print(ON).with(offset, words(&[5, ON, 9])).finish(), ON);
    assert_eq!(rules_at(0x1000_1000), [Rule::Dereferenced, Rule::Settings]);
    assert_eq!(rules_at(0x1000), [Rule::Dereferenced, Rule::InRange]);
}

#[test]
fn the_only_constant_that_leads_to_a_text_is_its_reference() {
    let once = || passing_to_unknown(Assembler::at(LOW), OFF);
    assert_eq!(rules(&once().finish(), OFF), [Rule::SoleReference]);
    assert_eq!(rules(&passing_to_unknown(once(), OFF).finish(), OFF), [Rule::InRange; 2]);
}

#[test]
fn a_constant_with_a_number_that_covers_the_rest_of_a_text_is_a_slice() {
    // The text goes on from here with "is on".
    let middle = ON + 7;
    // movs r1, #count
    let rules_with = |count: u16| {
        let code = Assembler::at(LOW).address(0, middle).raw(&[0x2100 | count, CALL_UNKNOWN]);
        rules(&code.finish(), middle)
    };
    assert_eq!(rules_with(5), [Rule::Slice]);
    assert_eq!(rules_with(4), [Rule::InRange]);
}

#[test]
fn an_address_that_is_read_in_both_spaces_means_the_one_with_text() {
    let rules_with =
        |reads: &[u16]| rules(&avr(&[&[ldi(30, OFF), ldi(31, OFF >> 8)], reads].concat()), OFF);
    // lpm r24, Z and ld r24, Z
    let (from_flash, from_ram) = (0x9184, 0x8180);
    assert_eq!(rules_with(&[from_flash, from_ram]), [Rule::OnlySpace]);
    assert_eq!(rules_with(&[from_flash]), [Rule::Dereferenced]);
    assert_eq!(rules_with(&[from_ram]), []);
}

#[test]
fn a_small_word_of_unknown_use_is_only_in_range() {
    let rules_of =
        |target| rules(&Assembler::at(LOW).print(ON).table(&[5, target, 9]).finish(), target);
    assert_eq!(rules_of(ON), [Rule::Dereferenced, Rule::InRange]);
    // A guess is kept only where a patch of a text could change what it reads.
    assert_eq!(rules_of(POOL + 8), []);
}

#[test]
fn a_large_word_that_is_not_aligned_is_misplaced() {
    let rules_at = |base: u32| {
        let packed = [&[1][..], &words(&[base + OFF])].concat();
        rules(&Assembler::at(base).print(OFF).with(FAR, packed).finish(), OFF)
    };
    assert_eq!(rules_at(FLASH), [Rule::Dereferenced, Rule::Misplaced]);
    assert_eq!(rules_at(LOW), [Rule::Dereferenced]);
}

#[test]
fn a_factor_is_a_number_however_large_it_is() {
    for base in [LOW, FLASH] {
        // muls r5, r4
        let built = Assembler::at(base).address(4, OFF).raw(&[0x4365]).finish();
        assert_eq!(rules(&built, OFF), []);
    }
}

#[test]
fn only_a_guess_is_not_believed() {
    assert!(Rule::Dereferenced.is_believed() && Rule::SoleReference.is_believed());
    assert!(![Rule::InRange, Rule::Misplaced, Rule::Number].into_iter().any(Rule::is_believed));
}

#[test]
fn an_offset_from_another_address_is_a_reference_of_its_own() {
    // adds r0, #13
    let built = Assembler::at(FLASH).address(0, ON).raw(&[0x300D]).call(PRINT).finish();
    let found = built.analysis.references().to(built.at(OFF))[0];
    assert_eq!((found.form, found.at), (Form::Offset, built.at(MAIN + 4)));
}

#[test]
fn without_a_processor_each_aligned_word_that_hits_the_image_is_a_guess() {
    let mut memory = Memory::default();
    let inside = words(&[FLASH + 0x10]);
    let bytes =
        [&inside[..], &words(&[FLASH + 0x100]), &[1], &inside, &[1; 3], b"Hello\0"].concat();
    memory.write(Address(FLASH), &bytes);
    let references = References::find(&memory).unwrap();
    let found = references.within(AddressRange::ALL).iter().map(|it| (it.at, it.target, it.rule));
    assert_eq!(Vec::from_iter(found), [(Address(FLASH), Address(FLASH + 0x10), Rule::InRange)]);
}
