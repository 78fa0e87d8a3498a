//! 32-bit RISC-V, with the compressed instructions.

mod effects;
mod millicode;
mod operation;
mod programs;
mod rewrite;
mod switch;
#[cfg(test)]
mod tests;

use operation::{DECODER, Operation, RiscvInstruction, S0, SP, T0};

use super::{
    Confidence, Dispatch, Effect, Facts, Field, Flow, Instruction, Part, Processor, Program,
    Registers, Write,
};
use crate::memory::{Address, AddressRange, ByteOrder, ERASED, Memory};
use crate::program::cpu::Cpu;

const NOP: [u8; 4] = [0x13, 0, 0, 0];
const COMPRESSED_NOP: [u8; 2] = [0x01, 0];

static FACTS: Facts = Facts {
    cpu: Cpu::Riscv32,
    alignment: 2,
    register_size: 4,
    pointer_size: 4,
    byte_order: ByteOrder::Little,
    has_separate_spaces: false,
    erased: &[ERASED],
    code_space: AddressRange::ALL,
    arguments: Registers::span(10, 17),
    results: Registers::span(10, 11),
    // sp, gp, tp and s0 to s11.
    preserved: Registers::span(2, 4).union(Registers::span(8, 9)).union(Registers::span(18, 27)),
    stack_pointer: Some(SP),
    frame_pointer: Some(S0),
    call_stack_change: 0,
};

pub struct Riscv32;

impl Processor for Riscv32 {
    fn facts(&self) -> &'static Facts {
        &FACTS
    }

    fn recognise(&self, memory: &Memory) -> Option<Confidence> {
        programs::recognise(memory)
    }

    fn programs(&self, memory: &Memory) -> Vec<Program> {
        programs::programs(memory)
    }

    fn decode(
        &self,
        address: Address,
        bytes: &[u8],
        effects: &mut Vec<Effect>,
    ) -> Option<Instruction> {
        let decoded = RiscvInstruction::at(address, bytes)?;
        Some(effects::lower(decoded, &bytes[decoded.size.into()..], effects))
    }

    fn text(&self, address: Address, bytes: &[u8]) -> Option<String> {
        RiscvInstruction::at(address, bytes)?;
        Some(DECODER.decode_bytes(address.wide(), bytes)?.to_string())
    }

    fn dispatch(
        &self,
        memory: &Memory,
        path: &[Address],
        flow: Flow,
        link_offset: u32,
    ) -> Option<Dispatch> {
        match flow {
            Flow::IndirectJump => switch::dispatch(memory, path, link_offset),
            _ => millicode::dispatch(memory, *path.last()?),
        }
    }

    fn is_high_distance(&self, field: Field) -> bool {
        field.part == Part::High && field.form == rewrite::RiscvForm::Auipc as u8
    }

    fn code_pointer(&self, value: u32) -> Option<Address> {
        (value != 0 && value.is_multiple_of(2)).then_some(Address(value))
    }

    fn is_prologue(&self, bytes: &[u8]) -> bool {
        // With -msave-restore, a function starts by calling the routine that makes its frame.
        let calls_save_routine = bytes.first() == Some(&0xEF)
            && RiscvInstruction::at(Address(0), bytes)
                .is_some_and(|first| matches!(first.operation, Operation::Jump { link: T0, .. }));
        calls_save_routine || programs::frame_size(bytes).is_some()
    }

    fn padding(&self, bytes: &[u8]) -> usize {
        let kinds: [&[u8]; 3] = [&NOP, &COMPRESSED_NOP, &[0, 0]];
        kinds.into_iter().find(|padding| bytes.starts_with(padding)).map_or(0, <[u8]>::len)
    }

    /// Uses a compressed no-op only for an odd halfword, which only a core that has them can need.
    fn no_ops(&self, size: usize) -> Option<Vec<u8>> {
        let mut bytes = NOP.repeat(size / 4);
        match size % 4 {
            0 => {}
            2 => bytes.extend(COMPRESSED_NOP),
            _ => return None,
        }
        Some(bytes)
    }

    fn rewrite(&self, memory: &Memory, fields: &[Field], value: u32) -> Option<Vec<Write>> {
        rewrite::rewrite(memory, fields, value)
    }

    fn reach(&self, _memory: &Memory, fields: &[Field]) -> AddressRange {
        rewrite::reach(fields)
    }
}
