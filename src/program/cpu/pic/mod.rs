//! Microchip's PIC families.
//!
//! The tracer follows their flow alone. A PIC reaches its text through computed jumps and paged
//! table pointers, so no instruction has effects, and text on a PIC is patched where it stands.

mod computed;
mod pic14;
mod pic18;
mod pic24;

pub use pic14::Pic14;
pub use pic18::Pic18;
pub use pic24::Pic24;

use super::{Facts, Flow, Processor, Program, Registers, Vector};
use crate::memory::{Address, AddressRange, ByteOrder, Memory};
use crate::program::cpu::Cpu;

/// Recognition looks at no more words than this.
const SAMPLE: usize = 16 << 10;

const fn facts(cpu: Cpu, alignment: u8, erased: &'static [u8], last_code: u32) -> Facts {
    Facts {
        cpu,
        alignment,
        register_size: 1,
        pointer_size: 2,
        byte_order: ByteOrder::Little,
        has_separate_spaces: true,
        erased,
        code_space: AddressRange::up_to(Address(last_code)),
        arguments: Registers::NONE,
        results: Registers::NONE,
        preserved: Registers::NONE,
        stack_pointer: None,
        frame_pointer: None,
        call_stack_change: 0,
    }
}

/// One row of an instruction table. A word matches if `word & mask == bits`.
struct Opcode<Form> {
    mask: u16,
    bits: u16,
    mnemonic: &'static str,
    form: Form,
}

const fn op<Form>(mask: u16, bits: u16, mnemonic: &'static str, form: Form) -> Opcode<Form> {
    Opcode { mask, bits, mnemonic, form }
}

fn look_up<Form>(table: &[Opcode<Form>], word: u16) -> Option<&Opcode<Form>> {
    table.iter().find(|opcode| word & opcode.mask == opcode.bits)
}

fn first_word(bytes: &[u8]) -> Option<u16> {
    bytes.first_chunk().map(|&word| u16::from_le_bytes(word))
}

fn word_at(memory: &Memory, address: Address) -> Option<u16> {
    first_word(memory.bytes_from(address))
}

/// Reads the low `bits` bits of a word as a signed number.
fn signed(word: u16, bits: u32) -> i32 {
    i32::from(word) << (32 - bits) >> (32 - bits)
}

/// Returns the first 16-bit words in `space`, apart from blank ones.
fn sample(memory: &Memory, space: AddressRange, erased: u16) -> Vec<u16> {
    let words = memory.pieces(space).flat_map(|(part, bytes)| {
        bytes[part.first().0 as usize % 2..].as_chunks::<2>().0.iter().take(SAMPLE * 8)
    });
    let words = words.take(SAMPLE * 8).map(|&word| u16::from_le_bytes(word));
    words.filter(|&word| word != erased && word != 0xFFFF && word != 0).take(SAMPLE).collect()
}

fn count_pairs(words: &[u16], matches: impl Fn(u16, u16) -> bool) -> usize {
    words.windows(2).filter(|pair| matches(pair[0], pair[1])).count()
}

/// Returns the one program of an 8-bit PIC. Its `vectors` are offsets from its first address, at
/// which code may stand. A bootloader passes them on to an application at the same offsets.
fn program(processor: &dyn Processor, memory: &Memory, vectors: &[(usize, &str)]) -> Vec<Program> {
    let Some((code, _)) = memory.pieces(processor.facts().code_space).next() else {
        return Vec::new();
    };
    let first = Address(code.first().0.next_multiple_of(2));
    let mut program = Program::at(first);
    program.entries.push(first);
    if !first.0.is_multiple_of(0x100) {
        return vec![program];
    }
    // Without interrupts, the code from the reset vector runs straight on through the others.
    let mut straight_on = first;
    for &(offset, name) in vectors {
        let address = first.plus(offset);
        let Some(end) = straight_line(processor, memory, address) else { continue };
        if address >= straight_on {
            let (last, target) = end;
            straight_on = last.plus(2);
            let range = AddressRange::clamped(address, 2);
            let target = target.filter(|_| last.since(address) < 8).or(Some(address));
            program.vectors.push(Vector { range, name: name.to_owned(), target });
            program.entries.push(address);
        }
    }
    vec![program]
}

/// Follows code from `first` to its first jump or return. Returns the address of that instruction
/// and its target, or `None` if there is no code at `first`.
fn straight_line(
    processor: &dyn Processor,
    memory: &Memory,
    first: Address,
) -> Option<(Address, Option<Address>)> {
    let mut last = None;
    let mut address = first;
    while address.since(first) < 64 {
        let bytes = memory.bytes_from(address);
        let Some(instruction) = processor.decode(address, bytes, &mut Vec::new()) else { break };
        match processor.locate(memory, address, instruction.flow) {
            Flow::Jump(target) => return Some((address, Some(target))),
            Flow::Return => return Some((address, None)),
            _ => last = Some((address, None)),
        }
        address = address.plus(instruction.size.into());
    }
    last
}

/// Returns the size of the table of `retlw` at the front of `bytes`, whose words have this high
/// byte, or 0. Unless a computed jump leads there, the program reads such a table as data.
fn constants(bytes: &[u8], retlw: u8) -> usize {
    let count = bytes.as_chunks::<2>().0.iter().take_while(|[_, high]| *high == retlw).count();
    if count > 1 { count * 2 } else { 0 }
}

/// Returns `size` bytes of no-ops. On every PIC a no-op is a word of zeros.
fn no_ops(size: usize, word_size: usize) -> Option<Vec<u8>> {
    size.is_multiple_of(word_size).then(|| vec![0; size])
}
