//! Small Thumb programs, each of which uses a string in one way.

use super::*;
use crate::program::cpu::Cpu;
use crate::program::target::{CpuChoice, Target};
use crate::program::xrefs::Evidence;

const FLASH: u32 = 0x0800_0000;
/// The offsets of the parts of a program.
const PRINT: u32 = 0x48;
const PRINT_COUNT: u32 = 0x58;
const MAIN: u32 = 0x68;
const POOL: u32 = 0xC0;
const DATA: u32 = 0x200;
const TEXT: &[u8] = b"Heater is on\0Heater is off\0\0";
const ON: u32 = DATA;
const OFF: u32 = DATA + 13;
const TABLE: u32 = DATA + 28;

/// Assembles `main`. The program also has `print(text)` and `print_count(text, count)`.
struct Assembler {
    base: u32,
    code: Vec<u16>,
    pool: Vec<u32>,
    table: Vec<u32>,
}

impl Assembler {
    fn at(base: u32) -> Assembler {
        // push {r4, lr}
        Assembler { base, code: vec![0xB510], pool: Vec::new(), table: Vec::new() }
    }

    fn here(&self) -> u32 {
        MAIN + 2 * self.code.len() as u32
    }

    fn raw(mut self, code: &[u16]) -> Assembler {
        self.code.extend(code);
        self
    }

    /// `ldr register, =value`
    fn number(mut self, register: u16, value: u32) -> Assembler {
        let distance = POOL + 4 * self.pool.len() as u32 - ((self.here() + 4) & !3);
        self.pool.push(value);
        self.raw(&[0x4800 | register << 8 | (distance / 4) as u16])
    }

    fn address(self, register: u16, offset: u32) -> Assembler {
        let value = self.base + offset;
        self.number(register, value)
    }

    /// `movw r0` for the opcode F240, and `movt r0` for F2C0.
    fn half(self, opcode: u16, half: u32) -> Assembler {
        let half = half as u16;
        self.raw(&[
            opcode | half >> 12 | (half >> 11 & 1) << 10,
            (half >> 8 & 7) << 12 | half & 0xFF,
        ])
    }

    fn call(self, function: u32) -> Assembler {
        let distance = function.wrapping_sub(self.here() + 4) / 2;
        self.raw(&[0xF7FF, 0xF800 | distance as u16 & 0x7FF])
    }

    fn print(self, offset: u32) -> Assembler {
        self.address(0, offset).call(PRINT)
    }

    fn table(self, table: &[u32]) -> Assembler {
        Assembler { table: table.to_vec(), ..self }
    }

    fn finish(self) -> Built {
        let halfwords =
            |code: &[u16]| code.iter().flat_map(|it| it.to_le_bytes()).collect::<Vec<u8>>();
        let words =
            |words: &[u32]| words.iter().flat_map(|it| it.to_le_bytes()).collect::<Vec<u8>>();
        let parts = [
            (0, vec![0xFF; DATA as usize]),
            (0, words(&[0x2000_1000, self.base + MAIN + 1])),
            // ldrb r1, [r0]; adds r0, #1; cmp r1, #0; bne; bx lr
            (PRINT, halfwords(&[0x7801, 0x3001, 0x2900, 0xD1FB, 0x4770])),
            // ldrb r2, [r0]; adds r0, #1; subs r1, #1; bne; bx lr
            (PRINT_COUNT, halfwords(&[0x7802, 0x3001, 0x3901, 0xD1FB, 0x4770])),
            // b .
            (MAIN, halfwords(&[&self.code[..], &[0xE7FE]].concat())),
            (POOL, words(&self.pool)),
            (DATA, [TEXT, &words(&self.table)].concat()),
        ];
        let mut memory = Memory::default();
        for (offset, bytes) in parts {
            memory.write(Address(self.base + offset), &bytes);
        }
        let target = Target { cpu: CpuChoice::Fixed(Cpu::Thumb), ..Target::default() };
        Built { analysis: Analysis::of(&memory, &target).unwrap(), memory, base: self.base }
    }
}

struct Built {
    memory: Memory,
    analysis: Analysis,
    base: u32,
}

impl Built {
    fn at(&self, offset: u32) -> Address {
        Address(self.base + offset)
    }

    fn uses(&self, offset: u32) -> Uses {
        let size = self.memory.bytes_from(self.at(offset)).iter().position(|&byte| byte == 0);
        let range = AddressRange::clamped(self.at(offset), size.unwrap());
        self.analysis.uses(&self.memory, Subject { range, terminator: 1, unit: 1 })
    }

    fn reasons(&self, offset: u32, change: StringChange) -> Vec<Reason> {
        match self.uses(offset).verdict(change) {
            Safety::Safe => Vec::new(),
            Safety::Doubt(obstacles) | Safety::Breaks(obstacles) => {
                obstacles.iter().map(|obstacle| obstacle.reason).collect()
            }
        }
    }

    fn word(&self, offset: u32, value: u32) -> Write {
        Write { at: self.at(offset), bytes: value.to_le_bytes().to_vec() }
    }
}

#[test]
fn a_literal_is_redirected() {
    for base in [0, FLASH] {
        let built = Assembler::at(base).print(ON).print(OFF).finish();
        let uses = built.uses(OFF);
        assert_eq!(uses.verdict(StringChange::Move), Safety::Safe);
        let writes = uses.redirect(&built.memory, built.at(0x300));
        assert_eq!(writes.unwrap(), [built.word(POOL + 4, base + 0x300)]);
        assert_eq!(built.analysis.references().to(built.at(OFF))[0].evidence, Evidence::Certain);
    }
}

#[test]
fn an_anchor_moves_neither_string() {
    // movs r0, r4, and later adds r0, #13
    let code = Assembler::at(FLASH).address(4, ON).raw(&[0x0020]).call(PRINT);
    let built = code.raw(&[0x0020, 0x300D]).call(PRINT).finish();
    assert_eq!(
        built.reasons(ON, StringChange::Move),
        [Reason::ServesAsBase { other: built.at(OFF) }]
    );
    assert_eq!(
        built.reasons(OFF, StringChange::Move),
        [Reason::ReachedFromBase { base: built.at(ON) }]
    );
    assert_eq!(built.reasons(ON, StringChange::Resize), []);
}

#[test]
fn an_address_that_goes_through_logic_is_a_doubt() {
    // movs r0, #13; orrs r0, r4
    let code = Assembler::at(FLASH).address(4, ON).raw(&[0x0020]).call(PRINT);
    let built = code.raw(&[0x200D, 0x4320]).call(PRINT).finish();
    assert_eq!(built.reasons(ON, StringChange::Move), [Reason::Untraced]);
}

#[test]
fn a_comparison_with_the_empty_string_does_not_reach_the_next() {
    // ldrb r0, [r4]; cbz r0; ldrb r0, [r4, #1]
    let code = Assembler::at(FLASH).print(OFF).address(4, OFF - 1);
    let built = code.raw(&[0x7820, 0xB100, 0x7860]).finish();
    assert_eq!(built.reasons(OFF, StringChange::Move), []);
    assert_eq!(built.analysis.references().to(built.at(OFF)).len(), 1);
}

#[test]
fn an_address_that_is_worked_out_from_the_program_counter_cannot_move() {
    // add r0, pc
    let built = Assembler::at(FLASH).number(0, ON - (MAIN + 8)).raw(&[0x4478]).call(PRINT).finish();
    let calculated = Obstacle { reason: Reason::Calculated, places: vec![built.at(MAIN + 4)] };
    assert_eq!(built.uses(ON).verdict(StringChange::Move), Safety::Breaks(vec![calculated]));
}

#[test]
fn the_address_minus_one_belongs_to_the_next_string() {
    // adds r4, #1; ldrb r0, [r4]; cmp r0, #0; bne
    let code = Assembler::at(FLASH).print(ON).address(4, OFF - 1);
    let built = code.raw(&[0x3401, 0x7820, 0x2800, 0xD1FB]).finish();
    assert_eq!(built.reasons(ON, StringChange::Move), []);
    assert_eq!(built.reasons(OFF, StringChange::Move), []);
    let writes = built.uses(OFF).redirect(&built.memory, built.at(0x300));
    assert_eq!(writes.unwrap(), [built.word(POOL + 4, FLASH + 0x2FF)]);
}

#[test]
fn a_loop_from_the_second_character_holds_the_first() {
    let built = Assembler::at(FLASH).address(4, ON).raw(&[0x3401, 0x7820, 0x2800, 0xD1FB]).finish();
    assert_eq!(built.reasons(ON, StringChange::Resize), [Reason::FirstCharacterInCode]);
}

#[test]
fn a_loop_from_the_second_character_holds_the_first_even_if_a_callee_reads_it() {
    // adds r2, r4, #1; ldrb r0, [r2]; adds r2, #1; cmp r0, #0; bne; movs r0, r4
    let code = Assembler::at(FLASH).address(4, ON).raw(&[0x1C62, 0x7810, 0x3201, 0x2800, 0xD1FB]);
    let built = code.raw(&[0x0020]).call(PRINT).finish();
    assert_eq!(built.reasons(ON, StringChange::Resize), [Reason::FirstCharacterInCode]);
}

#[test]
fn a_shared_high_half_keeps_the_string_in_its_page() {
    // cbz r1 and b choose between two movw, which one movt completes.
    let code =
        Assembler::at(FLASH).raw(&[0xB111]).half(0xF240, ON).raw(&[0xE001]).half(0xF240, OFF);
    let built = code.half(0xF2C0, FLASH >> 16).call(PRINT).finish();
    let uses = built.uses(ON);
    assert_eq!(uses.verdict(StringChange::Move), Safety::Safe);
    assert_eq!(uses.window.to_string(), "08000000-0800FFFF");
    assert!(uses.redirect(&built.memory, built.at(0x300)).is_some());
    assert_eq!(uses.redirect(&built.memory, built.at(0x1_0300)), None);
}

#[test]
fn a_count_beside_the_pointer_is_a_doubt() {
    // movs r1, #12
    let built = Assembler::at(FLASH).address(0, ON).raw(&[0x210C]).call(PRINT_COUNT).finish();
    assert_eq!(built.reasons(ON, StringChange::Resize), [Reason::Length { value: 12 }]);
}

#[test]
fn a_callee_that_ignores_the_terminator_is_a_doubt() {
    // ldr r1, [r5]
    let built = Assembler::at(FLASH).address(0, ON).raw(&[0x6829]).call(PRINT_COUNT).finish();
    assert_eq!(built.reasons(ON, StringChange::Resize), [Reason::Counted]);
}

#[test]
fn a_column_of_lengths_is_renewed() {
    let built = Assembler::at(FLASH).table(&[FLASH + ON, 12, FLASH + OFF, 13]).finish();
    let uses = built.uses(OFF);
    assert_eq!(uses.verdict(StringChange::Resize), Safety::Safe);
    let renewed = Write { at: built.at(TABLE + 12), bytes: vec![40] };
    assert_eq!(uses.renew_lengths(&built.memory, 40).unwrap(), [renewed]);
}

#[test]
fn a_number_that_is_the_length_in_one_row_is_not_renewed() {
    let built = Assembler::at(FLASH).table(&[FLASH + ON, 7, FLASH + OFF, 13]).finish();
    assert_eq!(built.reasons(OFF, StringChange::Resize), [Reason::Length { value: 13 }]);
    assert_eq!(built.uses(OFF).renew_lengths(&built.memory, 40).unwrap(), []);
}

#[test]
fn the_end_of_an_earlier_array_is_not_redirected_blindly() {
    // cmp r5, r4
    let built = Assembler::at(FLASH).print(ON).address(4, ON).raw(&[0x42A5]).finish();
    assert_eq!(built.reasons(ON, StringChange::Move), [Reason::MayBeNumber]);
}

#[test]
fn the_end_of_a_loop_over_an_earlier_array_stays() {
    // adds r5, #1; cmp r5, r4; bne
    let code = Assembler::at(FLASH).print(OFF).address(5, ON).address(4, OFF);
    let built = code.raw(&[0x3501, 0x42A5, 0xD1FC]).finish();
    let uses = built.uses(OFF);
    assert_eq!(uses.verdict(StringChange::Move), Safety::Safe);
    let writes = uses.redirect(&built.memory, built.at(0x300));
    assert_eq!(writes.unwrap(), [built.word(POOL, FLASH + 0x300)]);
    assert_eq!(built.reasons(ON, StringChange::Resize), [Reason::EndPointer]);
}

#[test]
fn a_number_that_equals_the_address_is_left_alone() {
    // muls r5, r4
    let built = Assembler::at(0).print(ON).number(4, ON).raw(&[0x4365]).finish();
    let uses = built.uses(ON);
    assert_eq!(uses.verdict(StringChange::Move), Safety::Safe);
    assert_eq!(uses.redirect(&built.memory, Address(0x300)).unwrap(), [built.word(POOL, 0x300)]);
}

#[test]
fn a_word_of_unknown_use_is_a_doubt_only_for_a_move() {
    let built = Assembler::at(0).print(ON).table(&[5, ON, 9]).finish();
    assert_eq!(built.reasons(ON, StringChange::Move), [Reason::MayBeNumber]);
    assert_eq!(built.reasons(ON, StringChange::Resize), []);
}

#[test]
fn data_that_the_startup_code_copies_cannot_move() {
    let code = Assembler::at(FLASH).address(0, DATA).number(1, 0x2000_0000).number(2, 0x2000_001C);
    // ldmia r0!, {r3}; stmia r1!, {r3}; cmp r1, r2; bcc
    let built = code.raw(&[0xC808, 0xC108, 0x4291, 0xD3FB]).finish();
    assert_eq!(
        built.reasons(OFF, StringChange::Move),
        [Reason::CopiedToRam { ram: Address(0x2000_000D) }]
    );
    assert_eq!(built.reasons(ON, StringChange::Resize), []);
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
                let uses = analysis.uses(&memory, Subject { range, terminator: 0, unit: 1 });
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
