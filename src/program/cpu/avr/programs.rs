//! Finds AVR programs: their vector tables, their initialised data, and bootloaders.

use yaxpeax_avr::Opcode;

use super::decode::{AvrInstruction, is_push, word_at};
use super::startup::Startup;
use super::{Avr, FACTS, RETURN_ADDRESS_SIZE};
use crate::memory::{Address, AddressRange, Memory};
use crate::program::cpu::probe::Probe;
use crate::program::cpu::{Confidence, Flow, Program, Register, Vector};

/// No AVR has flash beyond this address.
const END_OF_FLASH: u32 = 0x6_2000;
/// Every boot section starts at a multiple of this.
const BOOT_ALIGNMENT: usize = 0x80;
const MOST_CANDIDATES: usize = 32;
const MOST_VECTORS: usize = 128;
const FEWEST_VECTORS: usize = 4;

pub fn recognise(memory: &Memory) -> Option<Confidence> {
    candidates(memory).filter_map(|start| confidence(memory, &program_at(memory, start))).max()
}

pub fn find(memory: &Memory) -> Vec<Program> {
    let mut programs: Vec<Program> = Vec::new();
    for start in candidates(memory) {
        let program = program_at(memory, start);
        let can_start_here = program.vector_table.is_some() || is_near_end_of_flash(start);
        if start == Address(0) || (can_start_here && confidence(memory, &program).is_some()) {
            programs.push(program);
        }
    }
    if programs.is_empty() {
        let first = memory.pieces(FACTS.code_space).next();
        programs.extend(first.map(|(range, _)| program_at(memory, range.first())));
    }
    programs
}

fn is_near_end_of_flash(start: Address) -> bool {
    start.0 >= 0x400 && start.0.next_power_of_two() - start.0 <= 0x2000
}

/// Yields the aligned addresses at which data begins, after a gap or after erased flash.
fn candidates(memory: &Memory) -> impl Iterator<Item = Address> {
    let is_blank = |address: u32| {
        word_at(memory.bytes_from(Address(address)), 0).is_none_or(|word| word == 0xFFFF)
    };
    let aligned = (0..END_OF_FLASH).step_by(BOOT_ALIGNMENT);
    let starts = aligned.filter(move |&at| !is_blank(at) && (at == 0 || is_blank(at - 2)));
    starts.map(Address).take(MOST_CANDIDATES)
}

fn program_at(memory: &Memory, start: Address) -> Program {
    let mut program = Program::at(start);
    program.vectors = vectors(memory, start);
    program.entries = vec![start];
    program.entries.extend(program.vectors.iter().skip(1).map(|vector| vector.range.first()));
    if program.vectors.len() >= FEWEST_VECTORS {
        program.vector_table = program.vectors.iter().map(|it| it.range).reduce(AddressRange::hull);
    }
    let startup = Startup::at(memory, start);
    program.ram_copies = startup.ram_copies();
    program.stub = startup.loading_stub();
    let return_address_size = if startup.sets_eind() || has_far_flash(memory) { 3 } else { 2 };
    program.call_stack_change = Some(-(return_address_size as i8));
    // gcc keeps zero in r1.
    program.fixed_registers = vec![(Register(1), 0), (RETURN_ADDRESS_SIZE, return_address_size)];
    program
}

/// Tells whether the vectors have one word each, as on a chip with at most 8 KiB of flash.
pub fn has_small_flash(memory: &Memory) -> bool {
    let vectors = vectors(memory, Address(0));
    vectors.len() >= FEWEST_VECTORS && vectors[0].range.size() == 2
}

/// Returns the row of jumps at `start`. Each has two words, unless the flash is 8 KiB or less.
fn vectors(memory: &Memory, start: Address) -> Vec<Vector> {
    let bytes = memory.bytes_from(start);
    let has_two_words = AvrInstruction::at(memory, start).is_some_and(|first| first.size == 4)
        || (word_at(bytes, 1) == Some(0) && word_at(bytes, 3) != word_at(bytes, 2));
    let size = if has_two_words { 4 } else { 2 };
    let mut vectors: Vec<Vector> = Vec::new();
    let mut first_handler = Address::MAX;
    for number in 0..MOST_VECTORS {
        let address = start.plus(number * size);
        let target = match AvrInstruction::at(memory, address).filter(|_| address < first_handler) {
            Some(AvrInstruction { flow: Flow::Jump(target), .. }) => Some(target),
            Some(AvrInstruction { opcode: Opcode::RETI, .. }) if number > 0 => None,
            _ => break,
        };
        if let Some(target) = target.filter(|&target| target > address) {
            first_handler = first_handler.min(target);
        }
        let name = match number {
            0 => "reset vector".to_owned(),
            _ => format!("interrupt vector {number}"),
        };
        vectors.push(Vector { range: AddressRange::clamped(address, size), name, target });
    }
    drop_trailing_jumps(memory, start, &mut vectors);
    vectors
}

/// The linker puts switch tables and trampolines, which are jumps too, right after the vectors.
/// Unused vectors lead to a jump back to the start, and the table ends soon after the last of them.
fn drop_trailing_jumps(memory: &Memory, start: Address, vectors: &mut Vec<Vector>) {
    const MOST_USED_AT_END: usize = 3;
    let is_unused = |vector: &Vector| {
        let handler = vector.target.and_then(|target| AvrInstruction::at(memory, target));
        handler.is_some_and(|handler| handler.flow == Flow::Jump(start))
    };
    if let Some(last) = vectors.iter().rposition(is_unused)
        && vectors.len() - last - 1 > MOST_USED_AT_END
    {
        vectors.truncate(last + 1);
    }
}

/// Tells whether the image has data beyond the 128 KiB that a return address of two bytes reaches.
fn has_far_flash(memory: &Memory) -> bool {
    memory.at_or_after(Address(0x2_0000)).is_some_and(|at| at.0 < END_OF_FLASH)
}

/// Tells how sure it is that a program is AVR code.
fn confidence(memory: &Memory, program: &Program) -> Option<Confidence> {
    /// `eor r1, r1; out SREG, r1`
    const GCC_STARTUP: [u8; 4] = [0x11, 0x24, 0x1F, 0xBE];
    let probe = Probe::from(&Avr, memory, &program.entries);
    let size = probe.instructions.len();
    let has_table = program.vector_table.is_some();
    if has_table && probe.count(memory, |bytes| bytes.starts_with(&GCC_STARTUP)) > 0 {
        return Some(Confidence::Startup);
    }
    let idioms = probe.count(memory, is_idiom);
    let is_sound = (probe.broken_paths + probe.lost_paths) * 40 <= size;
    let (fewest_idioms, confidence) =
        if has_table { (4, Confidence::Structure) } else { (8, Confidence::Code) };
    (is_sound && idioms >= fewest_idioms && idioms * 12 >= size).then_some(confidence)
}

/// Tells whether two words are a pair that is common in AVR code and rare in any other bytes.
fn is_idiom(bytes: &[u8]) -> bool {
    let (Some(first), Some(second)) = (word_at(bytes, 0), word_at(bytes, 1)) else { return false };
    let register = |word: u16| word >> 4 & 0x1F;
    let is_ldi = |word: u16| word >> 12 == 0xE;
    let is_pop = |word: u16| word & 0xFE0F == 0x900F;
    let is_equality_branch = second & 0xF807 == 0xF001;
    let is_short_jump = matches!(second, 0xC000..=0xC01F | 0xCFE0..=0xCFFF);
    let is_stored = second & 0xF800 == 0xB800 || second & 0xFE0F == 0x9200;
    if is_ldi(first) {
        let loaded = register(first) | 0x10;
        let is_pair = is_ldi(second) && loaded % 2 == 0 && register(second) | 0x10 == loaded + 1;
        return is_pair || (is_stored && register(second) == loaded);
    }
    let is_return = first == 0x9508 || first == 0x9518;
    let is_compare_or_decrement = first >> 12 == 0x3 || first & 0xFE0F == 0x940A;
    let is_bit_test = first & 0xFD00 == 0x9900 || first & 0xFC08 == 0xFC00;
    is_return
        || (is_compare_or_decrement && is_equality_branch)
        || (is_bit_test && is_short_jump)
        || (is_push(first) && is_push(second))
        || (is_pop(first) && is_pop(second))
}
