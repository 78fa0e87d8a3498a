//! Cortex-M, from the M0 to the M33.
//!
//! `thumb-asm` words the instructions and vouches for the rare encodings. The effects are read
//! straight from the bits, since the tracer needs them for every instruction several times.

mod immediates;
mod lowering;
mod narrow;
mod switches;
#[cfg(test)]
mod tests;
mod vectors;
mod wide;

use thumb_asm::isa::{self, Decoder, Insn, Operand as Written};

use super::link::{self, Link, Votes};
use super::{
    Confidence, Dispatch, Effect, Facts, Field, Flow, Instruction, Processor, Program, Register,
    Registers, Space, Write,
};
use crate::memory::{Address, AddressRange, ByteOrder, ERASED, Memory};
use crate::program::cpu::Cpu;
use lowering::ThumbLowering;

pub struct Thumb;

const NOP: u16 = 0xBF00;
/// `mov r8, r8`, which the M0's tools use as a no-op.
const OLD_NOP: u16 = 0x46C0;
const WIDE_NOP: [u16; 2] = [0xF3AF, 0x8000];
/// What LLVM's linker puts between functions.
const LLD_FILLER: u16 = 0xD4D4;

static FACTS: Facts = Facts {
    cpu: Cpu::Thumb,
    alignment: 2,
    register_size: 4,
    pointer_size: 4,
    byte_order: ByteOrder::Little,
    has_separate_spaces: false,
    erased: &[ERASED],
    code_space: AddressRange::ALL,
    arguments: Registers::span(0, 3),
    results: Registers::span(0, 1),
    preserved: Registers::span(4, 11).union(Registers::span(13, 13)),
    stack_pointer: Some(Register(13)),
    frame_pointer: Some(Register(7)),
    call_stack_change: 0,
};

impl Processor for Thumb {
    fn facts(&self) -> &'static Facts {
        &FACTS
    }

    fn recognise(&self, memory: &Memory) -> Option<Confidence> {
        if !vectors::programs(memory).is_empty() {
            Some(Confidence::Structure)
        } else {
            calls_reach_prologues(memory).then_some(Confidence::Code)
        }
    }

    fn programs(&self, memory: &Memory) -> Vec<Program> {
        let programs = vectors::programs(memory);
        match memory.hull() {
            Some(hull) if programs.is_empty() => {
                // The image is a piece of a program, which may well start with code.
                let starts_with_code = reads_as_code(memory, hull.first());
                let entries = if starts_with_code { vec![hull.first()] } else { Vec::new() };
                let link = link::movable_region(memory).map_or(Link::IN_PLACE, |region| {
                    link::by_votes(region, &Votes::of(self, region, link::words(region).collect()))
                });
                vec![Program { entries, link, ..Program::at(hull.first()) }]
            }
            _ => programs,
        }
    }

    fn decode(
        &self,
        address: Address,
        bytes: &[u8],
        effects: &mut Vec<Effect>,
    ) -> Option<Instruction> {
        let first = halfword(bytes, 0)?;
        let mut lowering = ThumbLowering::new(address, effects);
        if is_wide(first) {
            wide::lower(&mut lowering, first.into(), halfword(bytes, 1)?.into())?;
            Some(lowering.finish(4))
        } else {
            narrow::lower(&mut lowering, first.into())?;
            narrow::lower_test(&mut lowering, first, halfword(bytes, 1));
            Some(lowering.finish(2))
        }
    }

    fn text(&self, address: Address, bytes: &[u8]) -> Option<String> {
        let second = halfword(bytes, 1).unwrap_or_default();
        let decoded = library_decode(address, halfword(bytes, 0)?, second);
        decoded.map(worded).or_else(|| wide::ordered_access_text(halfword(bytes, 0)?, second))
    }

    fn guarded_text(&self, memory: &Memory, guard: Address, address: Address) -> Option<String> {
        let block = Decoder::at(memory.bytes_from(guard), 0, guard.0).take(5);
        let decoded = block.into_iter().find(|decoded| decoded.addr == address.0);
        decoded.map(worded).or_else(|| self.text(address, memory.bytes_from(address)))
    }

    fn dispatch(
        &self,
        memory: &Memory,
        path: &[Address],
        flow: Flow,
        link_offset: u32,
    ) -> Option<Dispatch> {
        match flow {
            Flow::Call(helper) => switches::through_helper(memory, path, helper),
            Flow::IndirectJump => switches::through_table(memory, path, link_offset),
            _ => None,
        }
    }

    fn code_pointer(&self, value: u32) -> Option<Address> {
        (value & 1 == 1).then_some(Address(value & !1))
    }

    fn is_prologue(&self, bytes: &[u8]) -> bool {
        match (halfword(bytes, 0), halfword(bytes, 1)) {
            (Some(0xB500..=0xB5FF), _) => true,
            // push.w with lr, and without sp or pc.
            (Some(0xE92D), Some(list)) => list & 0xE000 == 0x4000,
            // A variadic function first pushes its arguments, or makes room for them.
            (Some(0xB408 | 0xB40C | 0xB40E | 0xB40F | 0xB081..=0xB084), Some(next)) => {
                next >> 8 == 0xB5 || next == 0xE92D
            }
            _ => false,
        }
    }

    fn padding(&self, bytes: &[u8]) -> usize {
        match halfword(bytes, 0) {
            Some(0 | NOP | OLD_NOP | LLD_FILLER | 0xFFFF) => 2,
            Some(first) if [Some(first), halfword(bytes, 1)] == WIDE_NOP.map(Some) => 4,
            _ => 0,
        }
    }

    fn no_ops(&self, size: usize) -> Option<Vec<u8>> {
        size.is_multiple_of(2).then(|| NOP.to_le_bytes().repeat(size / 2))
    }

    fn guarded_no_op(&self, size: usize) -> Option<Vec<u8>> {
        // Every core that has `it` also has `nop.w`.
        if size == 4 { Some(WIDE_NOP.map(u16::to_le_bytes).concat()) } else { self.no_ops(size) }
    }

    fn rewrite(&self, memory: &Memory, fields: &[Field], value: u32) -> Option<Vec<Write>> {
        fields.iter().map(|&field| immediates::rewrite(memory, field, value)).collect()
    }

    fn load_instead(&self, memory: &Memory, field: Field, literal: Address) -> Option<Write> {
        immediates::load_instead(memory, field, literal)
    }

    fn space_of(&self, _memory: &Memory, fields: &[Field]) -> Option<Space> {
        // A linker fills in a literal, an `adr`, or both `movw` and `movt`, and nothing else.
        match fields {
            [field] if !field.is_relative() => Some(Space::Data),
            _ => None,
        }
    }

    fn reach(&self, _memory: &Memory, fields: &[Field]) -> AddressRange {
        match fields {
            [field] => immediates::reach(*field),
            _ => AddressRange::ALL,
        }
    }
}

fn halfword(bytes: &[u8], index: usize) -> Option<u16> {
    bytes.get(index * 2..)?.first_chunk().map(|&pair| u16::from_le_bytes(pair))
}

fn is_wide(first: u16) -> bool {
    first >= 0xE800
}

/// Decodes with `thumb-asm`. Its ARMv8-M target adds the security instructions to all the others.
fn library_decode(address: Address, first: u16, second: u16) -> Option<Insn> {
    isa::decode_halfwords(first, second, address.0, isa::Target::V8M)
}

/// Words an instruction. The address of a literal is left out, as the listing shows it apart.
fn worded(mut decoded: Insn) -> String {
    if decoded.operands.as_slice().any(|operand| matches!(operand, Written::Mem(_))) {
        let operands = decoded.operands.as_slice();
        decoded.operands = operands.filter(|it| !matches!(it, Written::Target(_))).collect();
    }
    let text = decoded.to_string();
    let (mnemonic, operands) = text.split_at(text.find(' ').unwrap_or(text.len()));
    // The library prefers ARM's names for these, and objdump the older ones.
    match (decoded.cond, operands.strip_suffix(", #0")) {
        (_, Some(operands)) if decoded.mnemonic == "rsb" && decoded.len() == 2 => {
            mnemonic.replacen("rsb", "neg", 1) + operands
        }
        (Some(condition), _) if matches!(condition.suffix(), "hs" | "lo") => {
            let name = if condition.suffix() == "hs" { "cs" } else { "cc" };
            let (before, after) =
                mnemonic.rsplit_once(condition.suffix()).unwrap_or((mnemonic, ""));
            format!("{before}{name}{after}{operands}")
        }
        _ if text == "mov r8, r8" => "nop".to_string(),
        _ => text,
    }
}

/// Tells whether the first instructions at `address` are ordinary ones.
fn reads_as_code(memory: &Memory, mut address: Address) -> bool {
    let mut effects = Vec::new();
    let mut unusual = 0;
    for _ in 0..12 {
        let Some(instruction) = Thumb.decode(address, memory.bytes_from(address), &mut effects)
        else {
            return false;
        };
        unusual += usize::from(instruction.is_unusual);
        if !matches!(instruction.flow, Flow::Next | Flow::Branch(_)) {
            break;
        }
        address = address.plus(instruction.size.into());
    }
    unusual < 2
}

/// Tells whether a sample of the image has many calls that land on a function's prologue.
fn calls_reach_prologues(memory: &Memory) -> bool {
    const SAMPLES: usize = 32;
    const SAMPLE_SIZE: usize = 2048;
    let step = (memory.size() as usize / SAMPLES).max(SAMPLE_SIZE).next_multiple_of(2);
    let samples = memory.regions().iter().flat_map(|region| {
        let offsets = (0..region.bytes().len()).step_by(step);
        offsets.map(|offset| (region.first().plus(offset), &region.bytes()[offset..]))
    });
    let mut calls = 0;
    let mut prologues = Vec::new();
    for (first, bytes) in samples.take(2 * SAMPLES) {
        for (index, call) in bytes.windows(4).take(SAMPLE_SIZE).step_by(2).enumerate() {
            let is_call = call[1] & 0xF8 == 0xF0 && call[3] & 0xF8 == 0xF8;
            if !is_call {
                continue;
            }
            calls += 1;
            let decoded = Thumb.decode(first.plus(index * 2), call, &mut Vec::new());
            let target = decoded.and_then(|instruction| instruction.flow.target());
            prologues.extend(target.filter(|&at| Thumb.is_prologue(memory.bytes_from(at))));
        }
    }
    let is_common = prologues.len() * 4 >= calls;
    prologues.sort_unstable();
    prologues.dedup();
    is_common && prologues.len() >= 6
}
