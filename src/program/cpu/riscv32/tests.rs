//! The machine code in these tests is from GNU as.

use super::operation::{A0, GP, ZERO};
use super::rewrite::RiscvForm;
use super::*;
use crate::program::cpu::{Operand, Part};

const FIRST: Address = Address(0x1000);

/// Lays out instructions and words, written as objdump shows them, from `FIRST`.
fn image(listing: &str) -> Memory {
    let bytes = listing.split_whitespace().flat_map(|digits| {
        ByteOrder::Little.write(u64::from_str_radix(digits, 16).unwrap(), digits.len() / 2)
    });
    Memory::of(FIRST, bytes.collect())
}

/// Decodes instructions from `FIRST` up to the first that cannot go on to the next.
fn run(memory: &Memory) -> (Vec<Address>, Vec<Flow>, Vec<Effect>) {
    let (mut path, mut flows, mut effects) = (Vec::new(), Vec::new(), Vec::new());
    let mut address = FIRST;
    while let Some(found) = Riscv32.decode(address, memory.bytes_from(address), &mut effects) {
        path.push(address);
        flows.push(found.flow);
        if matches!(found.flow, Flow::IndirectJump | Flow::Return | Flow::Stop) {
            break;
        }
        address = address.plus(found.size.into());
    }
    (path, flows, effects)
}

/// Every compressed instruction, and a sample of the others.
fn encodings() -> impl Iterator<Item = [u8; 4]> {
    let mut random = fastrand::Rng::with_seed(1);
    let long = std::iter::repeat_with(move || random.u32(..) | 3).take(50_000);
    (0..0x1_0000).filter(|word| word & 3 != 3).chain(long).map(u32::to_le_bytes)
}

#[test]
fn fields_agree_with_the_disassembler() {
    let name = |register: crate::program::cpu::Register| {
        let mv = DECODER.decode(0, 0x0005_0033 | u64::from(register.0) << 7).without_aliases();
        mv.operands().to_string().split(',').next().unwrap().to_owned()
    };
    let mut compared = 0;
    for bytes in encodings() {
        let Some(decoded) = RiscvInstruction::at(FIRST, &bytes) else { continue };
        let text = Riscv32.text(FIRST, &bytes).unwrap();
        let end = match decoded.operation {
            Operation::Branch { target, .. } | Operation::Jump { target, .. } => {
                format!("{:#x}", target.0)
            }
            Operation::Load { base, offset, .. } | Operation::Store { base, offset, .. } => {
                format!(",{offset}({})", name(base))
            }
            Operation::AddImmediate { to, value, .. } if to != ZERO && value != 0 => {
                format!(",{value}")
            }
            Operation::Upper { to, value, is_relative: false } if to != ZERO => {
                format!(" {},{:#x}", name(to), value >> 12)
            }
            _ => String::new(),
        };
        assert!(text.ends_with(&end) || text.starts_with("prefetch"), "{text}: {decoded:?}");
        assert!(!text.starts_with('.'), "{text}: {decoded:?}");
        compared += usize::from(!end.is_empty());
    }
    assert!(compared > 30_000);
}

#[test]
fn a_call_through_auipc_has_its_target() {
    let (_, flows, _) = run(&image("00000097 010080e7 00000317 00830067"));
    let target = Address(0x1010);
    assert_eq!(flows, [Flow::Call(target), Flow::Next, Flow::Branch(target), Flow::Stop]);
}

#[test]
fn a_save_routine_is_called_and_returns_through_t0() {
    let memory = image("004002ef 7139 5301 de06 40610133 8282");
    let (path, flows, _) = run(&memory);
    assert_eq!([flows[0], flows[5]], [Flow::Call(Address(0x1004)), Flow::Return]);
    assert!(Riscv32.is_prologue(memory.bytes_from(FIRST)));
    let change = Operand::Number(-32_i32 as u32);
    assert_eq!(
        Riscv32.dispatch(&memory, &path[..1], flows[0], 0).unwrap().effects[0],
        Effect::Add { to: SP, left: Operand::Register(SP), right: change }
    );
}

#[test]
fn a_jump_to_a_restore_routine_returns_but_one_to_an_epilogue_does_not() {
    let jump = |listing| Riscv32.dispatch(&image(listing), &[FIRST], Flow::Jump(FIRST.plus(2)), 0);
    assert!(jump("a009 4902 4492 4422 40b2 0141 8082").unwrap().returns);
    assert_eq!(jump("a009 40b2 4422 4492 4902 0141 8082"), None);
}

#[test]
fn only_a_long_addi_can_hold_a_low_half() {
    let (_, _, effects) = run(&image("06450513 0505"));
    let low = Operand::Field(100, RiscvForm::Immediate.field(FIRST, Part::Low));
    let add = |right| Effect::Add { to: A0, left: Operand::Register(A0), right };
    assert_eq!(effects, [add(low), add(Operand::Number(1))]);
}

#[test]
fn a_switch_table_ends_at_its_range_check_in_both_code_models() {
    let medlow = "4709 00a76c63 00001737 050a 01c70713 953a 4108 8502 0001 0001 8082
                  00001016 00001018 0000101a 00001016";
    let medany = "4709 00a76d63 00000717 01a70713 050a 953a 4108 953a 8502 0001 0001 8082 0001
                  fffffff8 fffffffa fffffffc fffffff8";
    for (listing, table, first_case) in [(medlow, 0x101C, 0x1016), (medany, 0x1020, 0x1018)] {
        let memory = image(listing);
        let found = Riscv32.dispatch(&memory, &run(&memory).0, Flow::IndirectJump, 0).unwrap();
        assert_eq!(found.data, AddressRange::sized(Address(table), 12));
        assert_eq!(found.targets, [0, 2, 4].map(|offset| Address(first_case + offset)));
    }
}

#[test]
fn a_table_whose_address_was_set_before_a_loop_is_found() {
    let memory =
        image("00001737 01c70713 4789 00a7e963 050a 953a 4108 8502 0001 0001 8082 00001016");
    let found = Riscv32.dispatch(&memory, &run(&memory).0[2..], Flow::IndirectJump, 0).unwrap();
    assert_eq!(found.targets, [Address(0x1016)]);
}

#[test]
fn a_table_of_distances_whose_bound_was_set_before_a_loop_is_found() {
    let memory = image(
        "4789 00000717 01e70713 00a7e963 050a 953a 4108 953a 8502 0001 0001 8082 0001
         fffffff8 fffffffa fffffffc fffffff8",
    );
    let found = Riscv32.dispatch(&memory, &run(&memory).0[3..], Flow::IndirectJump, 0).unwrap();
    assert_eq!(found.targets, [0x1018, 0x101A, 0x101C].map(Address));
}

/// Rewrites the pair of instructions at `FIRST`, and returns the address that they then build.
fn rewritten(listing: &str, forms: [RiscvForm; 2], value: u32) -> Option<u32> {
    let mut memory = image(listing);
    let second = RiscvInstruction::at(FIRST, memory.bytes_from(FIRST)).unwrap().next();
    let fields = [forms[1].field(second, Part::Low), forms[0].field(FIRST, Part::High)];
    let writes = Riscv32.rewrite(&memory, &fields, value);
    assert!(writes.is_some() || !Riscv32.reach(&memory, &fields).contains(Address(value)));
    for write in writes? {
        memory.write(write.at, &write.bytes);
    }
    let halves = [FIRST, second]
        .map(|at| RiscvInstruction::at(at, memory.bytes_from(at)).unwrap().operation);
    let constant = |operation| match operation {
        Operation::Upper { value, .. } => value,
        Operation::AddImmediate { value, .. } | Operation::Store { offset: value, .. } => {
            value as u32
        }
        other => panic!("{other:?}"),
    };
    Some(constant(halves[0]).wrapping_add(constant(halves[1])))
}

#[test]
fn a_rewritten_pair_builds_the_address_whatever_the_sign_of_its_low_half() {
    for value in [0, 0x7FF, 0x800, 0xFFF, 0x1F7FF, 0x1F800, 0x2000_0ABC, 0xFFFF_F800] {
        let lui = rewritten("12345537 06450513", [RiscvForm::Lui, RiscvForm::Immediate], value);
        let auipc = rewritten("00000597 00c580a3", [RiscvForm::Auipc, RiscvForm::Store], value);
        let short =
            rewritten("6505 06450513", [RiscvForm::CompressedLui, RiscvForm::Immediate], value);
        assert_eq!([lui, auipc], [Some(value); 2]);
        assert_eq!(short, (value.wrapping_add(0x800) < 0x20000).then_some(value));
    }
}

#[test]
fn an_address_with_no_high_half_stays_in_the_first_two_kib() {
    let (memory, fields) = (image("06400593"), [RiscvForm::Immediate.field(FIRST, Part::Whole)]);
    let write = Write { at: FIRST, bytes: 0x7FF0_0593_u32.to_le_bytes().into() };
    assert_eq!(Riscv32.rewrite(&memory, &fields, 0x7FF), Some(vec![write]));
    assert_eq!(Riscv32.rewrite(&memory, &fields, 0x800), None);
}

/// Sets sp and gp, clears some registers, and spins.
fn startup() -> String {
    format!("60030117 00010113 60001197 9d018193 {} a001", "00000513 ".repeat(20))
}

#[test]
fn startup_code_is_recognised_and_gives_the_global_pointer() {
    let memory = image(&startup());
    assert_eq!(Riscv32.recognise(&memory), Some(Confidence::Structure));
    let programs = Riscv32.programs(&memory);
    assert_eq!(programs[0].entries, [FIRST]);
    assert_eq!(programs[0].fixed_registers, [(GP, 0x6000_19D8)]);
}

#[test]
fn a_call_of_the_debugger_is_ordinary_code() {
    let memory = image(&format!("01f01013 00100073 40705013 {}", startup()));
    assert_eq!(Riscv32.recognise(&memory), Some(Confidence::Structure));
}

#[test]
fn startup_code_after_a_function_is_found() {
    let memory = image(&format!("1141 c606 0141 8082 {}", startup()));
    assert_eq!(Riscv32.recognise(&memory), Some(Confidence::Code));
    let programs = Riscv32.programs(&memory);
    assert_eq!(programs[0].entries[0], FIRST.plus(8));
    assert_eq!(programs[0].fixed_registers, [(GP, 0x6000_19E0)]);
}

#[test]
fn a_jump_over_addresses_is_a_vector_table() {
    let memory = image(&format!("0280006f 00000000 {} {}", "00001088 ".repeat(8), startup()));
    let program = &Riscv32.programs(&memory)[0];
    assert_eq!(program.vector_table, AddressRange::sized(FIRST.plus(4), 36));
    assert_eq!(program.vectors[0].target, Some(Address(0x1028)));
    assert_eq!(program.vectors[2].target, Some(Address(0x1088)));
}

#[test]
fn functions_after_a_header_are_recognised_unless_they_are_64_bit() {
    let functions =
        |save| image(&format!("ffffffff {}", format!("1141 {save} 0141 8082 ").repeat(8)));
    assert_eq!(Riscv32.recognise(&functions("c606")), Some(Confidence::Code));
    assert_eq!(Riscv32.programs(&functions("c606"))[0].entries.len(), 8);
    assert_eq!(Riscv32.recognise(&functions("e406")), None);
}

#[test]
fn random_bytes_and_text_are_not_recognised() {
    let mut random = fastrand::Rng::with_seed(2);
    for round in 0..2000 {
        let range = if round % 2 == 0 { 0..=255 } else { b' '..=b'z' };
        // The bytes start with lui sp, which is the worst case.
        let rest = std::iter::repeat_with(|| random.u8(range.clone())).take(512);
        let memory = Memory::of(FIRST, b"7a".iter().copied().chain(rest).collect());
        assert_eq!(Riscv32.recognise(&memory), None);
    }
}

#[test]
fn no_ops_fill_any_even_size() {
    assert_eq!(Riscv32.no_ops(6), Some(vec![0x13, 0, 0, 0, 1, 0]));
    assert_eq!(Riscv32.no_ops(3), None);
}
