//! Microchip's PIC families.
//!
//! The tracer follows their flow alone. A PIC reaches its text through computed jumps and paged
//! table pointers, so no instruction has effects, and text on a PIC is patched where it stands.

mod pic14;
mod pic18;
mod pic24;

pub use pic14::Pic14;
pub use pic18::Pic18;
pub use pic24::Pic24;

use super::{Dispatch, Facts, Flow, Processor, Program, Registers, Vector};
use crate::memory::{Address, AddressRange, ByteOrder, Memory};
use crate::program::target::Cpu;

/// Recognition looks at no more words than this.
const SAMPLE: usize = 16 << 10;

/// An 8-bit index reaches no further into a table.
const LONGEST_TABLE: usize = 256;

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

/// Returns the table that follows a write to the program counter. `entry_size` gives the size of
/// the entry at the front of its bytes, or `None` where the table ends.
fn table_after(
    memory: &Memory,
    jump: Address,
    entry_size: impl Fn(&[u8]) -> Option<usize>,
) -> Option<Dispatch> {
    let mut targets = Vec::new();
    let mut address = jump.plus(2);
    while targets.len() < LONGEST_TABLE
        && let Some(size) = entry_size(memory.bytes_from(address))
    {
        targets.push(address);
        address = address.plus(size);
    }
    (!targets.is_empty()).then_some(Dispatch {
        data: None,
        targets,
        effects: Vec::new(),
        returns: false,
    })
}

/// Returns `size` bytes of no-ops. On every PIC a no-op is a word of zeros.
fn no_ops(size: usize, word_size: usize) -> Option<Vec<u8>> {
    size.is_multiple_of(word_size).then(|| vec![0; size])
}
