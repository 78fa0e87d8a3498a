//! Small Thumb programs, each of which uses a string in one way.

use super::*;
use crate::program::cpu::Cpu;
use crate::program::target::{CpuChoice, Target};
use crate::program::testing::*;
use crate::program::xrefs::Rule;

const RESIZE: Change =
    Change { moves: false, length: Ordering::Less, altered: Some(AddressRange::ALL) };
const MOVE: Change = Change { moves: true, length: Ordering::Greater, ..RESIZE };

impl Built {
    fn constraints(&self, offset: u32) -> StringConstraints {
        let size = self.memory.bytes_from(self.at(offset)).iter().position(|&byte| byte == 0);
        let range = AddressRange::clamped(self.at(offset), size.unwrap());
        inquiry::constraints(
            &self.analysis,
            &self.memory,
            Subject { range, terminator: 1, unit: 1 },
        )
    }

    fn obstacles(&self, offset: u32, change: Change) -> Verdict {
        let mut verdict = Verdict::default();
        for Finding { reason, .. } in self.constraints(offset).obstacles.findings() {
            if reason.concerns(change) {
                verdict.add(reason.clone(), []);
            }
        }
        verdict
    }

    /// Returns the reasons for a doubt or a refusal.
    fn reasons(&self, offset: u32, change: Change) -> Vec<Reason> {
        let verdict = self.obstacles(offset, change);
        let heaviest = verdict.at_level(verdict.level().max(Level::Doubt));
        heaviest.map(|finding| finding.reason.clone()).collect()
    }

    fn unseen(&self, offset: u32, change: Change) -> Vec<Reason> {
        let verdict = self.obstacles(offset, change);
        assert!(verdict.level() < Level::Doubt, "{verdict:?}");
        verdict.findings().iter().map(|finding| finding.reason.clone()).collect()
    }
}

fn first_character(built: &Built) -> Reason {
    Reason::PartInCode(AddressRange::single(built.at(ON)))
}

#[test]
fn a_use_is_checked_only_if_it_is_followed_to_the_terminator() {
    let printed = Assembler::at(FLASH).print(ON).finish();
    assert_eq!(printed.unseen(ON, MOVE), []);
    // str r0, [r5]
    let stored = Assembler::at(FLASH).print(ON).address(0, ON).raw(&[0x6028]).finish();
    assert_eq!(stored.unseen(ON, RESIZE), [Reason::Escapes(Escape::Stored)]);
    // blx r5
    let passed = Assembler::at(FLASH).address(0, ON).raw(&[0x47A8]).finish();
    assert_eq!(passed.unseen(ON, RESIZE), [Reason::Escapes(Escape::Passed)]);
    assert_eq!(passed.unseen(ON, Change { length: Ordering::Equal, ..RESIZE }), []);
}

#[test]
fn a_number_that_may_be_the_length_counts_by_how_far_it_is() {
    // movs r1, #12; str r1, [r5], after so many no-ops.
    let stored_after = |count| {
        let code = Assembler::at(FLASH).print(ON).raw(&vec![0xBF00; count]);
        code.raw(&[0x210C, 0x6029]).finish().unseen(ON, RESIZE)
    };
    assert_eq!(stored_after(78), [Reason::NumberNearby(12)]);

    // movs r1, #12, as an argument of a later call.
    let passed_after = |count| {
        let code = Assembler::at(FLASH).print(ON).raw(&vec![0xBF00; count]);
        code.raw(&[0x210C]).call(PRINT_COUNT).finish().reasons(ON, RESIZE)
    };
    assert_eq!(passed_after(17), [Reason::Length(12)]);
    assert_eq!(passed_after(18), []);
}

#[test]
fn a_literal_is_redirected() {
    for base in [0, FLASH] {
        let built = Assembler::at(base).print(ON).print(OFF).finish();
        let uses = built.constraints(OFF);
        assert_eq!(built.reasons(OFF, MOVE), []);
        let writes = uses.redirect(&built.memory, built.at(0x300));
        assert_eq!(writes.unwrap(), [built.word(POOL + 4, base + 0x300)]);
        assert_eq!(built.analysis.references().to(built.at(OFF))[0].rule, Rule::Dereferenced);
    }
}

#[test]
fn an_anchor_moves_neither_string() {
    // movs r0, r4, and later adds r0, #13
    let code = Assembler::at(FLASH).address(4, ON).raw(&[0x0020]).call(PRINT);
    let built = code.raw(&[0x0020, 0x300D]).call(PRINT).finish();
    assert_eq!(built.reasons(ON, MOVE), [Reason::ServesAsBase(built.at(OFF))]);
    assert_eq!(built.reasons(OFF, MOVE), [Reason::ReachedFromBase(built.at(ON))]);
    assert_eq!(built.reasons(ON, RESIZE), []);
}

#[test]
fn an_address_that_goes_through_logic_is_a_doubt() {
    // movs r0, #13; orrs r0, r4
    let code = Assembler::at(FLASH).address(4, ON).raw(&[0x0020]).call(PRINT);
    let built = code.raw(&[0x200D, 0x4320]).call(PRINT).finish();
    assert_eq!(built.reasons(ON, MOVE), [Reason::Untraced]);
}

#[test]
fn a_comparison_with_the_empty_string_does_not_reach_the_next() {
    // ldrb r0, [r4]; cbz r0; ldrb r0, [r4, #1]
    let code = Assembler::at(FLASH).print(OFF).address(4, OFF - 1);
    let built = code.raw(&[0x7820, 0xB100, 0x7860]).finish();
    assert_eq!(built.reasons(OFF, MOVE), []);
    assert_eq!(built.analysis.references().to(built.at(OFF)).len(), 1);
}

#[test]
fn an_address_that_is_worked_out_from_the_program_counter_cannot_move() {
    // add r0, pc
    let built = Assembler::at(FLASH).number(0, ON - (MAIN + 8)).raw(&[0x4478]).call(PRINT).finish();
    assert_eq!(built.reasons(ON, MOVE), [Reason::Calculated]);
}

#[test]
fn the_address_minus_one_belongs_to_the_next_string() {
    // adds r4, #1; ldrb r0, [r4]; cmp r0, #0; bne
    let code = Assembler::at(FLASH).print(ON).address(4, OFF - 1);
    let built = code.raw(&[0x3401, 0x7820, 0x2800, 0xD1FB]).finish();
    assert_eq!(built.reasons(ON, MOVE), []);
    assert_eq!(built.reasons(OFF, MOVE), []);
    let writes = built.constraints(OFF).redirect(&built.memory, built.at(0x300));
    assert_eq!(writes.unwrap(), [built.word(POOL + 4, FLASH + 0x2FF)]);
}

#[test]
fn a_loop_from_the_second_character_holds_the_first() {
    let built = Assembler::at(FLASH).address(4, ON).raw(&[0x3401, 0x7820, 0x2800, 0xD1FB]).finish();
    assert_eq!(built.reasons(ON, RESIZE), [first_character(&built)]);
}

#[test]
fn a_loop_from_the_second_character_holds_the_first_even_if_a_callee_reads_it() {
    // adds r2, r4, #1; ldrb r0, [r2]; adds r2, #1; cmp r0, #0; bne; movs r0, r4
    let code = Assembler::at(FLASH).address(4, ON).raw(&[0x1C62, 0x7810, 0x3201, 0x2800, 0xD1FB]);
    let built = code.raw(&[0x0020]).call(PRINT).finish();
    assert_eq!(built.reasons(ON, RESIZE), [first_character(&built)]);
}

#[test]
fn a_shared_high_half_keeps_the_string_in_its_page() {
    // cbz r1 and b choose between two movw, which one movt completes.
    let code =
        Assembler::at(FLASH).raw(&[0xB111]).half(0xF240, ON).raw(&[0xE001]).half(0xF240, OFF);
    let built = code.half(0xF2C0, FLASH >> 16).call(PRINT).finish();
    let uses = built.constraints(ON);
    assert_eq!(built.reasons(ON, MOVE), []);
    assert_eq!(uses.window.to_string(), "08000000-0800FFFF");
    assert!(uses.redirect(&built.memory, built.at(0x300)).is_some());
    assert_eq!(uses.redirect(&built.memory, built.at(0x1_0300)), None);
}

#[test]
fn a_count_is_renewed_only_if_it_has_no_other_use() {
    let counted =
        |code: &[u16]| Assembler::at(FLASH).address(0, ON).raw(code).call(PRINT_COUNT).finish();
    // movs r1, #12, and the same with the terminator.
    for (count, renewed) in [(0x210C, 20), (0x210D, 21)] {
        let built = counted(&[count]);
        assert_eq!(built.unseen(ON, RESIZE), []);
        let write = Write { at: built.at(MAIN + 4), bytes: vec![renewed, 0x21] };
        assert_eq!(built.constraints(ON).renew_lengths(&built.memory, 20), Some(vec![write]));
        assert_eq!(built.constraints(ON).renew_lengths(&built.memory, 256), None);
    }
    let built = counted(&[0x210C]);
    assert_eq!(built.constraints(ON).renew_lengths(&built.memory, 0), None);
    // str r1, [r5] uses the number too, and movs r1, #5 takes only a part.
    assert_eq!(counted(&[0x210C, 0x6029]).reasons(ON, RESIZE), [Reason::Length(12)]);
    assert_eq!(counted(&[0x2105]).reasons(ON, RESIZE), [Reason::Length(5)]);
}

#[test]
fn a_count_is_not_renewed_where_other_calls_pass_other_numbers() {
    let with_other_calls = |right: usize| {
        // movs r1, #5 goes with a text of 13 bytes, and movs r1, #13 is its length.
        let counts = std::iter::once(0x2105).chain(std::iter::repeat_n(0x210D, right));
        let others = counts.fold(Assembler::at(FLASH), |code, count| {
            code.address(0, OFF).raw(&[count]).call(PRINT_COUNT)
        });
        others
            .address(0, ON)
            .raw(&[0x210C])
            .call(PRINT_COUNT)
            .finish()
            .constraints(ON)
            .lengths
            .len()
    };
    assert_eq!([1, 2].map(with_other_calls), [0, 1]);
}

#[test]
fn a_number_is_not_renewed_for_a_callee_that_finds_the_end_itself() {
    // movs r1, #13, and movs r1, #12. The callee of both ignores the count or takes a width.
    let code = Assembler::at(FLASH).address(0, OFF).raw(&[0x210D]).call(PRINT);
    let built = code.address(0, ON).raw(&[0x210C]).call(PRINT).finish();
    assert!(built.constraints(ON).lengths.is_empty());
}

#[test]
fn of_two_numbers_that_equal_the_length_only_the_next_argument_is_renewed() {
    // movs r1, #13; movs r2, #13, and the same with 12. The callee may as well take r2.
    let code = Assembler::at(FLASH).address(0, OFF).raw(&[0x210D, 0x220D]).call(PRINT_COUNT);
    let at = code.here() + 2;
    let built = code.address(0, ON).raw(&[0x210C, 0x220C]).call(PRINT_COUNT).finish();
    let write = Write { at: built.at(at), bytes: vec![3, 0x21] };
    assert_eq!(built.constraints(ON).renew_lengths(&built.memory, 3), Some(vec![write]));
}

#[test]
fn a_callee_that_ignores_the_terminator_is_a_doubt() {
    // ldr r1, [r5]
    let built = Assembler::at(FLASH).address(0, ON).raw(&[0x6829]).call(PRINT_COUNT).finish();
    assert_eq!(built.reasons(ON, RESIZE), [Reason::Counted]);
}

#[test]
fn a_column_of_lengths_is_renewed_only_if_the_code_counts_with_it() {
    let rows = [FLASH + ON, 12, FLASH + OFF, 13];
    let unread = Assembler::at(FLASH).table(&rows).finish();
    assert_eq!(unread.reasons(OFF, RESIZE), [Reason::Length(13)]);
    assert_eq!(unread.constraints(OFF).renew_lengths(&unread.memory, 40).unwrap(), []);
    // lsls r5, #3; adds r4, r5; ldr r0, [r4]; ldr r1, [r4, #4]
    let code = Assembler::at(FLASH).address(4, TABLE).raw(&[0x00ED, 0x1964, 0x6820, 0x6861]);
    let built = code.call(PRINT_COUNT).table(&rows).finish();
    let uses = built.constraints(OFF);
    assert_eq!(built.reasons(OFF, RESIZE), []);
    let renewed = Write { at: built.at(TABLE + 12), bytes: vec![40] };
    assert_eq!(uses.renew_lengths(&built.memory, 40).unwrap(), [renewed]);
}

#[test]
fn a_number_that_is_the_length_in_one_row_is_not_renewed() {
    let built = Assembler::at(FLASH).table(&[FLASH + ON, 7, FLASH + OFF, 13]).finish();
    assert_eq!(built.reasons(OFF, RESIZE), [Reason::Length(13)]);
    assert_eq!(built.constraints(OFF).renew_lengths(&built.memory, 40).unwrap(), []);
}

#[test]
fn the_end_of_an_earlier_array_is_not_redirected_blindly() {
    // cmp r5, r4
    let built = Assembler::at(FLASH).print(ON).address(4, ON).raw(&[0x42A5]).finish();
    assert_eq!(built.reasons(ON, MOVE), [Reason::MayBeNumber]);
}

#[test]
fn the_end_of_a_loop_over_an_earlier_array_stays() {
    // adds r5, #1; cmp r5, r4; bne
    let code = Assembler::at(FLASH).print(OFF).address(5, ON).address(4, OFF);
    let built = code.raw(&[0x3501, 0x42A5, 0xD1FC]).finish();
    let uses = built.constraints(OFF);
    assert_eq!(built.reasons(OFF, MOVE), []);
    let writes = uses.redirect(&built.memory, built.at(0x300));
    assert_eq!(writes.unwrap(), [built.word(POOL, FLASH + 0x300)]);
    assert_eq!(built.reasons(ON, RESIZE), [Reason::EndPointer]);
}

#[test]
fn a_number_that_equals_the_address_is_left_alone() {
    // muls r5, r4
    let built = Assembler::at(0).print(ON).number(4, ON).raw(&[0x4365]).finish();
    let uses = built.constraints(ON);
    assert_eq!(built.reasons(ON, MOVE), []);
    assert_eq!(uses.redirect(&built.memory, Address(0x300)).unwrap(), [built.word(POOL, 0x300)]);
}

#[test]
fn a_word_of_unknown_use_is_a_doubt_only_for_a_move() {
    let built = Assembler::at(0).print(ON).table(&[5, ON, 9]).finish();
    assert_eq!(built.reasons(ON, MOVE), [Reason::MayBeNumber]);
    assert_eq!(built.reasons(ON, RESIZE), []);
}

#[test]
fn data_that_the_startup_code_copies_moves_to_flash_if_it_is_only_read() {
    const RAM: u32 = 0x2000_0000;
    let copies = || {
        let code = Assembler::at(FLASH).address(0, DATA).number(1, RAM).number(2, RAM + 0x1C);
        // ldmia r0!, {r3}; stmia r1!, {r3}; cmp r1, r2; bcc
        code.raw(&[0xC808, 0xC108, 0x4291, 0xD3FB])
    };
    let prints = |offset: u32| copies().number(0, RAM + offset - DATA).call(PRINT);
    assert_eq!(copies().finish().reasons(OFF, MOVE), [Reason::NoReference]);
    assert_eq!(copies().finish().reasons(ON, RESIZE), []);
    assert_eq!(prints(OFF).finish().reasons(OFF, MOVE), []);
    assert!(prints(ON).finish().reasons(ON, MOVE).contains(&Reason::StartsData));

    // strb r1, [r0, #2]
    let written = prints(OFF).number(0, RAM + OFF - DATA).raw(&[0x7081]).finish();
    assert!(written.reasons(OFF, MOVE).contains(&Reason::Written));
    // str r0, [r1]
    let stores = |at| prints(OFF).number(0, RAM + OFF - DATA).number(1, at).raw(&[0x6008]).finish();
    assert!(stores(0x4002_0010).reasons(OFF, MOVE).contains(&Reason::GoesToPeripheral));
    assert!(!stores(RAM + 0x100).reasons(OFF, MOVE).contains(&Reason::GoesToPeripheral));
}

#[test]
fn random_bytes_are_analysed_as_every_processor() {
    let mut random = fastrand::Rng::with_seed(14);
    for cpu in [Cpu::Thumb, Cpu::Riscv32, Cpu::Avr, Cpu::I8051] {
        for base in [0, FLASH, 0xFFFF_E000] {
            let mut memory = Memory::default();
            memory.write(
                Address(base),
                &std::iter::repeat_with(|| random.u8(..)).take(0x2000).collect::<Vec<u8>>(),
            );
            let target = Target { cpu: CpuChoice::Fixed(cpu), ..Target::default() };
            let analysis = Analysis::of(&memory, &target).unwrap();
            for found in analysis.references().within(AddressRange::ALL).iter().take(50) {
                assert!(memory.get(found.target).is_some(), "{cpu:?}: {found:?}");
                let range = AddressRange::clamped(found.target, 1);
                let uses = inquiry::constraints(
                    &analysis,
                    &memory,
                    Subject { range, terminator: 0, unit: 1 },
                );
                let writes = uses.redirect(&memory, found.target).unwrap_or_default();
                let is_same = |write: &Write| memory.bytes_from(write.at).starts_with(&write.bytes);
                assert!(
                    writes.iter().all(is_same),
                    "{cpu:?}: a move to the same place wrote {writes:?}"
                );
            }
        }
    }
}

#[test]
fn a_pointer_whose_bytes_read_as_text_is_not_overlooked() {
    const BASE: u32 = 0x2000_0000;
    const NAME: u32 = 0x2040;
    const VARIABLE: u32 = NAME - 4;
    let built = |program: Assembler| {
        let data = [&words(&[0, BASE + NAME])[..], b"Read through a pointer\0"].concat();
        program.print(NAME).with(VARIABLE - 4, data).finish()
    };
    // ldr r0, [r0]
    let read = built(Assembler::at(BASE).address(0, VARIABLE).raw(&[0x6800]).call(PRINT));
    assert_eq!(read.constraints(NAME).pointers.len(), 2);
    assert_eq!(read.reasons(NAME, MOVE), []);
    assert_eq!(built(Assembler::at(BASE)).reasons(NAME, MOVE), [Reason::MayBeNumber]);
}
