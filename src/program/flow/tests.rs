//! Small programs, and what becomes of the address of a text in each.

use super::*;
use crate::program::testing::*;

/// Returns the constant that leads to `offset`.
fn constant(built: &Built, offset: u32) -> &Constant {
    let constants = built.analysis.references().constants();
    &constants.reaching(AddressRange::single(built.at(offset))).next().unwrap().constant
}

/// Returns the summary of an address in r0 that goes through `code`.
fn summary(code: &[u16]) -> PointerSummary {
    constant(&Assembler::at(FLASH).address(0, ON).raw(code).finish(), ON).summary
}

/// Returns the summary of an address that is passed to a function.
fn summary_in(function: &[u16]) -> PointerSummary {
    let program = Assembler::at(FLASH).address(0, ON).call(FAR).with(FAR, halfwords(function));
    constant(&program.finish(), ON).summary
}

fn escape(summary: PointerSummary) -> Option<Escape> {
    summary.gap.map(|gap| gap.escape)
}

#[test]
fn a_callee_either_measures_the_text_or_counts_it() {
    let passed_to = |function| {
        let summary =
            constant(&Assembler::at(FLASH).address(0, ON).call(function).finish(), ON).summary;
        (summary.is_measured, summary.is_counted())
    };
    assert_eq!(passed_to(PRINT), (true, false));
    assert_eq!(passed_to(PRINT_COUNT), (false, true));
}

#[test]
fn a_test_of_one_character_does_not_measure_the_text() {
    // ldrb r1, [r0]; cmp r1, #0
    let summary = summary(&[0x7801, 0x2900]);
    assert!(summary.tests_contents && !summary.is_measured, "{summary:?}");
}

#[test]
fn a_walk_says_where_and_why_it_stops() {
    // str r0, [r5]
    let stored = summary(&[0x6028]).gap.unwrap();
    assert_eq!((stored.escape, stored.at), (Escape::Stored, Address(FLASH + MAIN + 4)));
    // blx r5
    assert_eq!(escape(summary(&[0x47A8])), Some(Escape::Passed));
    // pop {r4, pc}
    assert_eq!(escape(summary(&[0xBD10])), Some(Escape::Returned));
    // ldrb r1, [r0]
    assert_eq!(escape(summary(&[0x7801])), None);
}

#[test]
fn a_gap_in_a_callee_is_the_callers_too() {
    // str r0, [r5]; bx lr
    let gap = summary_in(&[0x6028, 0x4770]).gap.unwrap();
    assert_eq!((gap.escape, gap.at), (Escape::Stored, Address(FLASH + FAR)));
}

#[test]
fn a_recursive_call_is_a_gap() {
    let [high, low] = call(FAR + 4, FAR);
    // push {r4, lr}; ldrb r1, [r0]; bl itself; movs r0, #0; pop {r4, pc}
    let summary = summary_in(&[0xB510, 0x7801, high, low, 0x2000, 0xBD10]);
    assert_eq!(escape(summary), Some(Escape::Passed));
}

#[test]
fn an_address_is_followed_through_a_slot_on_the_stack() {
    // sub sp, #8; str r0, [sp, #4]; movs r0, #0; ldr r0, [sp, #4]
    let code = Assembler::at(FLASH).address(0, ON).raw(&[0xB082, 0x9001, 0x2000, 0x9801]);
    assert!(constant(&code.call(PRINT).finish(), ON).summary.is_measured);
}

#[test]
fn a_call_keeps_only_the_registers_that_the_callee_saves() {
    let is_measured_from = |register: u16| {
        let code = Assembler::at(FLASH).address(register, ON).raw(&[0x47A8]);
        // movs r0, register
        constant(&code.raw(&[register << 3]).call(PRINT).finish(), ON).summary.is_measured
    };
    assert!(is_measured_from(4));
    assert!(!is_measured_from(2));
}

#[test]
fn a_result_is_followed_into_the_caller() {
    let function = halfwords(&[value_in_r0(FLASH + ON), vec![0x4770]].concat());
    let built = Assembler::at(FLASH).call(FAR).call(PRINT).with(FAR, function).finish();
    let Constant { encoding, summary, .. } = constant(&built, ON);
    assert!(summary.is_measured);
    let halves: Vec<Address> = encoding.fields().iter().map(|field| field.at).collect();
    assert_eq!(halves, [built.at(FAR), built.at(FAR + 4)]);
}

#[test]
fn an_access_knows_how_its_address_varies() {
    let motion = |code: &[u16]| {
        let built = Assembler::at(FLASH).address(4, ON).raw(code).finish();
        constant(&built, ON).accesses[0].motion
    };
    // ldrb r0, [r4]
    assert_eq!(motion(&[0x7820]), Motion::Fixed);
    // ldrb r0, [r4]; adds r4, #2; cmp r0, #0; bne
    assert_eq!(motion(&[0x7820, 0x3402, 0x2800, 0xD1FB]), Motion::Steps(2));
    // lsls r5, #3; ldrb r0, [r4, r5]
    assert_eq!(motion(&[0x00ED, 0x5D60]), Motion::Indexed(8));
    // ldr r5, [r6]; lsls r1, r5, #1; adds r1, r1, r5; lsls r1, #2; ldrb r0, [r4, r1]
    assert_eq!(motion(&[0x6835, 0x0069, 0x1949, 0x0089, 0x5C60]), Motion::Indexed(12));
}

#[test]
fn an_address_that_is_only_compared_is_a_bound() {
    // cmp r5, r4
    let built = Assembler::at(FLASH).address(4, OFF).raw(&[0x42A5]).finish();
    let roles: Vec<AccessRole> = constant(&built, OFF).accesses.iter().map(|it| it.role).collect();
    assert_eq!(roles, [AccessRole::Bound]);
}

#[test]
fn only_the_argument_right_after_an_address_is_its_next_number() {
    let next_number = |movs: u16| {
        let built = Assembler::at(FLASH).address(0, ON).raw(&[movs, 0x47A8]).finish();
        constant(&built, ON).accesses[0].next_number
    };
    // movs r1, #12 and movs r2, #12
    assert_eq!(next_number(0x210C), Some(12));
    assert_eq!(next_number(0x220C), None);
}

#[test]
fn two_bytes_of_an_avr_are_one_address_wherever_they_are_copied() {
    // movw r30, r24; lpm r0, Z+; tst r0; brne
    let built = avr(&[ldi(24, OFF), ldi(25, OFF >> 8), 0x01FC, 0x9005, 0x2000, 0xF7E9]);
    let Constant { encoding, value, summary, .. } = constant(&built, OFF);
    let halves: Vec<Address> = encoding.fields().iter().map(|field| field.at).collect();
    assert_eq!((*value, halves), (OFF, vec![Address(0), Address(2)]));
    assert!(summary.reads_code && !summary.reads_data && summary.is_measured, "{summary:?}");
}

#[test]
fn the_startup_copies_data_only_if_its_loop_writes_to_ram() {
    let copies = |to: u32| {
        let code = Assembler::at(FLASH).address(0, DATA).number(1, to).number(2, to + 28);
        // ldmia r0!, {r3}; stmia r1!, {r3}; cmp r1, r2; bcc
        let built = code.raw(&[0xC808, 0xC108, 0x4291, 0xD3FB]).finish();
        Vec::from_iter(built.analysis.ram_copies().iter().map(|copy| (copy.flash, copy.ram)))
    };
    let data = AddressRange::clamped(Address(FLASH + DATA), 28);
    assert_eq!(copies(0x2000_0000), [(data, Address(0x2000_0000))]);
    assert_eq!(copies(0x4000), []);
}

#[test]
fn characters_in_constants_are_found_as_an_inlined_copy() {
    let [first, second] = [*b"Heat", *b"er i"].map(u32::from_le_bytes);
    // str r1, [r5]; str r2, [r5, #4]
    let built = Assembler::at(FLASH).number(1, first).number(2, second).raw(&[0x6029, 0x606A]);
    let built = built.finish();
    let inlined = built.analysis.flow().unwrap().inlined();
    assert_eq!(inlined.find_start(b"Heater is on"), Some(built.at(MAIN + 2)));
    assert_eq!(inlined.find_start(b"Heating is on"), None);
    assert_eq!(inlined.find_part(b"Boiler is on"), Some(built.at(MAIN + 4)));
}
