use super::*;
use crate::program::cpu::{Operand, Part};

fn bytes(code: &[u16]) -> Vec<u8> {
    code.iter().flat_map(|half| half.to_le_bytes()).collect()
}

/// Checks our reading of one encoding against the library's.
fn check(first: u16, second: u16) {
    let address = Address(0x0800_1002);
    let code = bytes(&[first, second]);
    let mut effects = Vec::new();
    let Some(ours) = Thumb.decode(address, &code, &mut effects) else { return };
    let Some(theirs) = library_decode(address, first, second) else { return };
    assert_eq!(usize::from(ours.size), theirs.len(), "{theirs}");
    if let Some(target) = ours.flow.target() {
        assert_eq!(Some(target.0), theirs.branch_target(), "{theirs}");
    }
    let writes_first = ["mov", "add", "sub", "ldr", "and", "orr", "mul", "lsl", "uxt", "adr"];
    if let Some(Written::Reg(written)) = theirs.operands.as_slice().next()
        && writes_first.iter().any(|name| theirs.mnemonic.starts_with(name))
        && written.num() != 15
    {
        let is_written = |effect: &Effect| effect.writes().contains(Register(written.num()));
        assert!(effects.iter().any(is_written), "{theirs}: {effects:?}");
    }
}

#[test]
fn sizes_targets_and_written_registers_agree_with_the_library() {
    for first in 0..0xE800 {
        check(first, 0);
    }
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..200_000 {
        check(random.u16(0xE800..), random.u16(..));
    }
}

/// Returns the constant of the instruction at `at`, and its field.
fn constant(memory: &Memory, at: Address) -> (u32, Field) {
    let mut effects = Vec::new();
    Thumb.decode(at, memory.bytes_from(at), &mut effects).unwrap();
    match effects[0] {
        Effect::Copy { from: Operand::Field(value, field), .. }
        | Effect::SetHigh { from: Operand::Field(value, field), .. } => (value, field),
        other => panic!("{other:?}"),
    }
}

#[test]
fn a_rewritten_constant_reads_back() {
    let cases: [(&[u16], u32, Option<&str>); 9] = [
        (&[0xF240, 0x0300], 0x0801_FEDC, Some("movw r3, #0xfedc")),
        (&[0xF2C0, 0x0300], 0x9801_FEDC, Some("movt r3, #0x9801")),
        (&[0x2105], 200, Some("movs r1, #0xc8")),
        (&[0x2105], 256, None),
        (&[0xA001], 0x1400, Some("adr r0, 0x1400")),
        (&[0xA001], 0x1402, None),
        (&[0xA001], 0x1404, None),
        (&[0xF20F, 0x0204], 0x0801, Some("adr.w r2, 0x801")),
        (&[0xF20F, 0x0204], 0x2004, None),
    ];
    for (code, value, expected) in cases {
        let at = Address(0x1002);
        let mut memory = Memory::of(at, bytes(code));
        let (_, field) = constant(&memory, at);
        let writes = Thumb.rewrite(&memory, &[field], value);
        assert_eq!(writes.is_some(), expected.is_some(), "{code:X?} {value:X}");
        let Some(writes) = writes else { continue };
        memory.write(at, &writes[0].bytes);
        assert_eq!(Thumb.text(at, memory.bytes_from(at)).as_deref(), expected);
        let share = match field.part {
            Part::Low => value & 0xFFFF,
            Part::High => value >> 16,
            _ => value,
        };
        assert_eq!(constant(&memory, at).0, share);
    }
}

#[test]
fn a_byte_table_ends_at_its_bound() {
    // cmp r0, #2; bhi; tbb [pc, r0]; three entries and a padding byte; three returns.
    let code = [0x2802, 0xD805, 0xE8DF, 0xF000, 0x0302, 0x0004, 0x4770, 0x4770, 0x4770];
    let memory = Memory::of(Address(0x100), bytes(&code));
    let path = [0x100, 0x102, 0x104].map(Address);
    let dispatch = Thumb.dispatch(&memory, &path, Flow::IndirectJump, 0).unwrap();
    assert_eq!(dispatch.targets, [0x10C, 0x10E, 0x110].map(Address));
    assert_eq!(dispatch.data, AddressRange::sized(Address(0x108), 3));
}

#[test]
fn a_raw_binary_is_placed_where_it_was_linked() {
    let vectors = [0x2000_1000_u32, 0x0800_4041, 0x0800_4047, 0x0800_4049];
    let mut image: Vec<u8> = vectors.iter().flat_map(|word| word.to_le_bytes()).collect();
    image.resize(0x40, 0);
    image.extend(bytes(&[0xB510, 0x2001, 0xBD10, 0xE7FE, 0xE7FE]));
    let programs = Thumb.programs(&Memory::of(Address(0), image));
    assert_eq!(programs[0].link.offset, 0x0800_4000);
    assert_eq!(programs[0].entries, [Address(0x40)]);
}

#[test]
fn random_bytes_and_text_are_not_recognised() {
    let mut random = fastrand::Rng::with_seed(2);
    for first in [0, 0x0800_0000] {
        let noise = std::iter::repeat_with(|| random.u8(..)).take(1 << 20).collect();
        assert_eq!(Thumb.recognise(&Memory::of(Address(first), noise)), None);
        let text = b"All work and no play. ".repeat(4000);
        assert_eq!(Thumb.recognise(&Memory::of(Address(first), text)), None);
    }
}
