//! The 8051. Code and external data have separate addresses: `movc` reads the first, and `movx`
//! the second.

mod dispatch;
mod effects;
mod programs;
mod table;
mod tags;
#[cfg(test)]
mod tests;

use std::sync::LazyLock;

use programs::Compiler;
use table::{Argument, Mcs51Instruction, Mnemonic};

use super::{
    Confidence, Dispatch, Effect, Facts, Field, Flow, Instruction, Processor, Program, Register,
    Registers, Space, Write,
};
use crate::memory::{Address, AddressRange, ByteOrder, Memory};
use crate::program::cpu::Cpu;

pub struct I8051;

// Registers 0 to 7 are r0 to r7.
const A: Register = Register(8);
const B: Register = Register(9);
const DPL: Register = Register(10);
const DPH: Register = Register(11);
const STACK_POINTER: Register = Register(12);
/// These hold a byte of memory, or an address, within one instruction.
const TEMPORARY: [Register; 2] = [Register(14), Register(15)];

static FACTS: LazyLock<Facts> = LazyLock::new(|| Facts {
    cpu: Cpu::I8051,
    alignment: 1,
    register_size: 1,
    pointer_size: 2,
    byte_order: ByteOrder::Little,
    has_separate_spaces: true,
    erased: &[0xFF],
    // Banked programs go beyond 64 KiB.
    code_space: AddressRange::spanning(Address(0), Address(0xF_FFFF)),
    // sdcc uses dptr, b and a, and Keil uses r1 to r7.
    arguments: Registers::span(0, DPH.0),
    results: Registers::span(0, DPH.0),
    preserved: Registers::one(STACK_POINTER),
    stack_pointer: Some(STACK_POINTER),
    frame_pointer: None,
    call_stack_change: 2,
});

impl Processor for I8051 {
    fn facts(&self) -> &'static Facts {
        &FACTS
    }

    fn recognise(&self, memory: &Memory) -> Option<Confidence> {
        programs::recognise(memory)
    }

    fn programs(&self, memory: &Memory) -> Vec<Program> {
        programs::find(memory).into_iter().collect()
    }

    fn decode(
        &self,
        address: Address,
        bytes: &[u8],
        effects: &mut Vec<Effect>,
    ) -> Option<Instruction> {
        let decoded = Mcs51Instruction::new(address, bytes)?;
        effects::append(&decoded, effects);
        let instruction = Instruction::new(decoded.size, decoded.flow());
        Some(Instruction { is_unusual: is_unusual(&decoded), ..instruction })
    }

    fn text(&self, address: Address, bytes: &[u8]) -> Option<String> {
        Some(Mcs51Instruction::new(address, bytes)?.to_string())
    }

    fn dispatch(
        &self,
        memory: &Memory,
        path: &[Address],
        flow: Flow,
        _link_offset: u32,
    ) -> Option<Dispatch> {
        dispatch::find(memory, path, flow)
    }

    fn is_prologue(&self, bytes: &[u8]) -> bool {
        match bytes {
            // An interrupt handler saves two special function registers.
            [0xC0, 0x80..=0xFF, 0xC0, 0x80..=0xFF, ..] => true,
            // A function from sdcc moves its argument out of dptr.
            [0xA8..=0xAF, table::DPL, 0xA8..=0xAF, table::DPH, ..] => true,
            _ => false,
        }
    }

    fn may_start_code(&self, bytes: &[u8]) -> bool {
        use Mnemonic::*;
        Mcs51Instruction::new(Address(0), bytes).is_some_and(|first| match first.arguments {
            [Argument::AtR(_), ..] | [_, Argument::AtR(_), _] => false,
            _ if matches!(first.mnemonic, Mov | Clr | Setb | Push | Ret | Jb | Jnb) => true,
            [Argument::Direct(_) | Argument::Bit(_), ..] => !is_unusual(&first),
            _ => matches!(first.mnemonic, Lcall | Ljmp | Acall | Ajmp | Movx | Xch | Cjne),
        })
    }

    fn no_ops(&self, size: usize) -> Option<Vec<u8>> {
        Some(vec![0; size])
    }

    /// A field's form is the offset of its byte in the instruction.
    fn rewrite(&self, _memory: &Memory, fields: &[Field], value: u32) -> Option<Vec<Write>> {
        let [low, high] = fields else { return None };
        let [low_byte, high_byte] = u16::try_from(value).ok()?.to_le_bytes();
        let write =
            |field: &Field, byte| Write { at: field.at.plus(field.form.into()), bytes: vec![byte] };
        Some(vec![write(low, low_byte), write(high, high_byte)])
    }

    fn space_of(&self, memory: &Memory, fields: &[Field]) -> Option<Space> {
        let [low, high] = fields else { return None };
        // Within `mov dptr`, the high byte comes first.
        if low.at == high.at && low.form <= high.form {
            return None;
        }
        tags::space_of(memory, low.at, high.at)
    }

    fn has_code_tag(&self, memory: &Memory, at: Address, order: ByteOrder) -> bool {
        tags::has_code_tag(memory, at, order)
    }

    /// sdcc puts the low byte first. Keil and the assemblers put the high byte first.
    fn byte_order(&self, memory: &Memory) -> ByteOrder {
        match programs::compiler(memory) {
            Some(Compiler::Sdcc) => ByteOrder::Little,
            Some(Compiler::Keil) | None => ByteOrder::Big,
        }
    }

    fn reach(&self, _memory: &Memory, _fields: &[Field]) -> AddressRange {
        AddressRange::spanning(Address(0), Address(0xFFFF))
    }
}

/// Text and tables decode as these far more often than a compiler emits them.
fn is_unusual(decoded: &Mcs51Instruction) -> bool {
    matches!(
        (decoded.mnemonic, decoded.arguments),
        (Mnemonic::Nop | Mnemonic::Xchd | Mnemonic::Da | Mnemonic::Jbc, _)
            | (Mnemonic::Xrl, [Argument::Direct(_), ..] | [_, Argument::AtR(_), _])
            | (Mnemonic::Orl | Mnemonic::Anl, [Argument::Carry, ..] | [_, Argument::AtR(_), _])
    )
}
