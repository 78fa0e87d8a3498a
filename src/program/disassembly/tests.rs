use super::*;
use crate::program::target::CpuChoice;

const BASE: u32 = 0x0800_0000;

/// A Cortex-M program whose reset handler passes a string to a function, in a loop.
fn program() -> Memory {
    let mut bytes = [0x2000_1000, BASE + 0x41].map(u32::to_le_bytes).concat();
    bytes.resize(0x40, 0);
    // 40: ldr r0, [pc, #12]; 42: bl 4A; 46: ldr r1, [pc, #12]; 48: b 40; 4A: ldrb r0, [r0]; bx lr
    let code: [u16; 8] = [0x4803, 0xF000, 0xF802, 0x4903, 0xE7FA, 0x7800, 0x4770, 0xBF00];
    bytes.extend(code.map(u16::to_le_bytes).concat());
    bytes.extend([BASE + 0x58, 0x4002_1000].map(u32::to_le_bytes).concat());
    bytes.extend(b"Hello, \"world\"\n\0");
    Memory::of(Address(BASE), bytes)
}

fn with_disassembly(test: impl Fn(Disassembly)) {
    let memory = program();
    let target = Target { cpu: CpuChoice::Fixed(Cpu::Thumb), ..Target::default() };
    let analysis = Analysis::of(&memory, &target).unwrap();
    test(Disassembly::new(&memory, &target, analysis.cpu(), Some(&analysis)));
}

fn line(disassembly: Disassembly, offset: u32) -> Line {
    disassembly.listing.line_at(Address(BASE + offset)).unwrap()
}

#[test]
fn a_load_shows_its_string_or_its_constant() {
    with_disassembly(|code| {
        assert!(code.comment(&line(code, 0x40)).unwrap().ends_with(r#""Hello, \"world\"\n""#));
        assert_eq!(code.comment(&line(code, 0x46)).unwrap(), "= 0x40021000");
        assert_eq!(code.comment(&line(code, 0x4A)), None);
    });
}

#[test]
fn functions_are_labelled_and_a_vector_leads_to_its_handler() {
    with_disassembly(|code| {
        assert_eq!(code.label(&line(code, 0x40)).unwrap(), "sub_08000040 (reset vector)");
        assert_eq!(code.label(&line(code, 0x4A)).unwrap(), "sub_0800004A");
        assert_eq!(code.label(&line(code, 0x42)), None);
        assert_eq!(code.comment(&line(code, 4)).unwrap(), "reset vector");
        assert_eq!(code.destination(&line(code, 4)), Some(Address(BASE + 0x40)));
    });
}

#[test]
fn each_kind_of_referrer_is_listed_once() {
    with_disassembly(|code| {
        let referrers = |offset| {
            let found = code.referrers(code.subject(Address(BASE + offset)));
            found.iter().map(|found| (found.at.0 - BASE, found.kind.name())).collect::<Vec<_>>()
        };
        assert_eq!(referrers(0x40), [(4, "vector"), (0x48, "branch")]);
        assert_eq!(referrers(0x4B), [(0x42, "call")]);
        assert_eq!(referrers(0x54), [(0x46, "load")]);
        // Any byte of a string stands for the string.
        assert_eq!(referrers(0x5C), [(0x50, "word")]);
        assert_eq!(referrers(0x42), []);
    });
}

#[test]
fn every_byte_leads_to_the_line_that_the_listing_has_for_it() {
    let mut memory = program();
    for length in [39, 40, 41, 80, 100] {
        let end = memory.hull().unwrap().last().plus(1);
        memory.write(end, &[&"some words ".repeat(10).as_bytes()[..length], &[0]].concat());
    }
    let target = Target { cpu: CpuChoice::Fixed(Cpu::Thumb), ..Target::default() };
    let analysis = Analysis::of(&memory, &target).unwrap();
    let listing = Listing::new(&memory, analysis.cpu(), Some(&analysis));
    let mut terminated = 0;
    for line in listing.lines_from(Address(0)) {
        for address in line.range.first().0..=line.range.last().0 {
            assert_eq!(listing.line_at(Address(address)).as_ref(), Some(&line));
        }
        assert_ne!(line.text, r#".asciz """#);
        terminated += usize::from(line.text.starts_with(".asciz"));
    }
    assert_eq!(terminated, 6);
}
