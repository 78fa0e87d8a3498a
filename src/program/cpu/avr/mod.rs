//! The 8-bit AVR. Its flash and its RAM have separate addresses, and `lpm` reads the flash.

mod decode;
mod dispatch;
mod effects;
mod loader;
mod mover;
mod programs;
mod startup;
#[cfg(test)]
mod tests;

use std::sync::LazyLock;

use decode::{AvrInstruction, word_at};
use startup::Startup;

use super::{
    Confidence, Dispatch, Effect, Facts, Field, Flow, Instruction, LoadedText, Loading, Processor,
    Program, RamLayout, Register, Registers, Write,
};
use crate::memory::{Address, AddressRange, ByteOrder, Memory};
use crate::program::cpu::Cpu;

pub struct Avr;

/// A bootloader lies at the end of the flash, so the application starts here.
const APPLICATION: Address = Address(0);

const X: u8 = 26;
const Y: u8 = 28;
const Z: u8 = 30;
const STACK_POINTER: Register = Register(32);
/// Holds the size of a return address, which is 3 on chips with more than 128 KiB of flash.
const RETURN_ADDRESS_SIZE: Register = Register(33);
/// Takes results that nothing reads.
const SCRATCH: Register = Register(34);

/// The forms of a [`Field`]: a byte of the address, or a byte of the negated address.
const PLAIN: u8 = 0;
const NEGATED: u8 = 1;

static FACTS: LazyLock<Facts> = LazyLock::new(|| Facts {
    cpu: Cpu::Avr,
    alignment: 2,
    register_size: 1,
    pointer_size: 2,
    byte_order: ByteOrder::Little,
    has_separate_spaces: true,
    erased: &[0xFF],
    code_space: AddressRange::spanning(Address(0), Address(0x7F_FFFF)),
    arguments: Registers::span(8, 25),
    results: Registers::span(18, 25),
    preserved: Registers::span(2, 17)
        .union(Registers::span(Y, Y + 1))
        .union(Registers::one(STACK_POINTER)),
    stack_pointer: Some(STACK_POINTER),
    frame_pointer: Some(Register(Y)),
    call_stack_change: -2,
});

impl Processor for Avr {
    fn facts(&self) -> &'static Facts {
        &FACTS
    }

    fn recognise(&self, memory: &Memory) -> Option<Confidence> {
        programs::recognise(memory)
    }

    fn programs(&self, memory: &Memory) -> Vec<Program> {
        programs::find(memory)
    }

    fn decode(
        &self,
        address: Address,
        bytes: &[u8],
        effects: &mut Vec<Effect>,
    ) -> Option<Instruction> {
        let decoded = AvrInstruction::new(address, bytes)?;
        effects::append(&decoded, effects);
        let instruction = Instruction::new(decoded.size, decoded.flow);
        Some(Instruction { is_unusual: decoded.is_unusual(), ..instruction })
    }

    fn text(&self, address: Address, bytes: &[u8]) -> Option<String> {
        Some(AvrInstruction::new(address, bytes)?.to_string())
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

    fn code_pointer(&self, value: u32) -> Option<Address> {
        // A function pointer counts words.
        (1..0xFFFF).contains(&value).then(|| Address(value * 2))
    }

    fn is_prologue(&self, bytes: &[u8]) -> bool {
        let is_push = |index| word_at(bytes, index).is_some_and(decode::is_push);
        is_push(0) && is_push(1)
    }

    fn code_mover(&self) -> Option<&'static dyn super::CodeMover> {
        Some(&Avr)
    }

    fn no_ops(&self, size: usize) -> Option<Vec<u8>> {
        size.is_multiple_of(2).then(|| vec![0; size])
    }

    fn rewrite(&self, memory: &Memory, fields: &[Field], value: u32) -> Option<Vec<Write>> {
        let write = |field: &Field, byte: u8| {
            let word = word_at(memory.bytes_from(field.at), 0)?;
            let bytes = decode::with_immediate(word, byte).to_le_bytes().to_vec();
            Some(Write { at: field.at, bytes })
        };
        let [low, high] = fields else {
            let [field @ Field { form: PLAIN, .. }] = fields else { return None };
            return Some(vec![write(field, u8::try_from(value).ok()?)?]);
        };
        let mut value = u16::try_from(value).ok()?;
        if low.form != high.form {
            return None;
        }
        if low.form == NEGATED {
            value = value.wrapping_neg();
        }
        let [low_byte, high_byte] = value.to_le_bytes();
        Some(vec![write(low, low_byte)?, write(high, high_byte)?])
    }

    fn ram_layout(&self, memory: &Memory) -> Option<RamLayout> {
        Startup::at(memory, APPLICATION).layout()
    }

    fn large_frame(&self, bytes: &[u8]) -> Option<u64> {
        startup::large_frame(bytes)
    }

    fn heap_start(&self, memory: &Memory) -> Option<Address> {
        Startup::at(memory, APPLICATION).heap_start()
    }

    fn load(&self, memory: &Memory, at: Address, text: &LoadedText) -> Option<Loading> {
        Startup::at(memory, APPLICATION).load(at, text)
    }

    fn reach(&self, memory: &Memory, _fields: &[Field]) -> AddressRange {
        let last = if programs::has_small_flash(memory) { 0x1FFF } else { 0xFFFF };
        AddressRange::spanning(Address(0), Address(last))
    }
}
