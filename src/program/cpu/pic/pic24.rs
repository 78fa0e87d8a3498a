//! The PIC24 and dsPIC. Only their memory layout is understood; nothing is decoded.
//!
//! A 24-bit word takes four bytes in the image, the last of which is a phantom that is always 0.
//! An address in the image is twice the one that instructions use.

use crate::memory::{Address, AddressRange, Memory};
use crate::program::cpu::Cpu;
use crate::program::cpu::{Confidence, Effect, Facts, Instruction, Processor, Program, Vector};

pub struct Pic24;

static FACTS: Facts = super::facts(Cpu::Pic24, 4, &[0xFF, 0xFF, 0xFF, 0], 0xFF_BFFF);

const RETURN: u32 = 0x06_0000;

/// The size of the usual interrupt vector table, which follows the two words of the reset jump.
const VECTORS: usize = 126;

fn word_at(memory: &Memory, address: Address) -> Option<u32> {
    memory.bytes_from(address).first_chunk().map(|&word| u32::from_le_bytes(word))
}

/// Returns the target of the `goto` at address 0.
fn reset_target(memory: &Memory) -> Option<Address> {
    let (low, high) = (word_at(memory, Address(0))?, word_at(memory, Address(4))?);
    let is_goto = low & 0xFFFF_0001 == 0x04_0000 && high < 0x80;
    is_goto.then(|| Address((high << 16 | low & 0xFFFF) * 2))
}

impl Processor for Pic24 {
    fn facts(&self) -> &'static Facts {
        &FACTS
    }

    fn recognise(&self, memory: &Memory) -> Option<Confidence> {
        let mut words = Vec::new();
        for (part, bytes) in memory.pieces(FACTS.code_space) {
            if !part.first().0.is_multiple_of(4) {
                return None;
            }
            let some = bytes.as_chunks::<4>().0.iter().take(super::SAMPLE - words.len());
            words.extend(some.map(|&word| u32::from_le_bytes(word)));
        }
        if words.iter().any(|word| word >> 24 != 0) {
            return None;
        }
        words.retain(|&word| word != 0 && word != 0xFF_FFFF);
        let returns = words.iter().filter(|&&word| word == RETURN).count();
        // These load a constant, and move between registers.
        let moves = words.iter().filter(|&&word| word >> 20 == 2 || word >> 19 == 0xF).count();
        if moves == 0 || words.len() < 8 {
            None
        } else if reset_target(memory).is_some_and(|target| target > Address(8)) {
            Some(Confidence::Structure)
        } else if returns >= 3.max(words.len() / 500) && moves >= words.len() / 8 {
            Some(Confidence::Code)
        } else {
            None
        }
    }

    fn programs(&self, memory: &Memory) -> Vec<Program> {
        let Some((code, _)) = memory.pieces(FACTS.code_space).next() else { return Vec::new() };
        let mut program = Program::at(code.first());
        if let Some(target) = reset_target(memory) {
            let range = AddressRange::clamped(Address(0), 8);
            let name = "reset vector".to_owned();
            program.vectors.push(Vector { range, name, target: Some(target) });
            program.vector_table = Some(range);
            // Each vector is the even address of a handler.
            for number in 0..VECTORS {
                let range = AddressRange::clamped(Address(8).plus(number * 4), 4);
                let Some(word) = word_at(memory, range.first()) else { break };
                if word >= RETURN || word % 2 == 1 {
                    break;
                }
                let name = format!("interrupt vector {number}");
                program.vectors.push(Vector { range, name, target: Some(Address(word * 2)) });
                program.vector_table = Some(AddressRange::up_to(range.last()));
            }
        }
        vec![program]
    }

    fn decode(&self, _: Address, _: &[u8], _: &mut Vec<Effect>) -> Option<Instruction> {
        None
    }

    fn text(&self, _: Address, _: &[u8]) -> Option<String> {
        None
    }

    fn no_ops(&self, size: usize) -> Option<Vec<u8>> {
        super::no_ops(size, 4)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn image(first: u32, words: &[u32]) -> Memory {
        Memory::of(Address(first), words.iter().flat_map(|word| word.to_le_bytes()).collect())
    }

    /// mov #1, w0; mov w0, w1; return
    const FUNCTION: [u32; 3] = [0x20_0010, 0x78_0080, RETURN];

    #[test]
    fn the_reset_jump_and_the_vectors_are_read() {
        let memory = image(0, &[&[0x04_0008, 0, 0x0E, 0x14][..], &FUNCTION.repeat(3)].concat());
        assert_eq!(Pic24.recognise(&memory), Some(Confidence::Structure));
        let vectors = &Pic24.programs(&memory)[0].vectors;
        let targets: Vec<_> = vectors.iter().map(|vector| vector.target.unwrap().0).collect();
        assert_eq!(targets, [0x10, 0x1C, 0x28]);
    }

    #[test]
    fn code_without_vectors_is_recognised_and_a_table_of_colours_is_not() {
        assert_eq!(Pic24.recognise(&image(0x4000, &FUNCTION.repeat(4))), Some(Confidence::Code));
        let colours: Vec<u32> = (0..256).map(|level| level * 0x01_0101).collect();
        assert_eq!(Pic24.recognise(&image(0, &colours)), None);
    }
}
