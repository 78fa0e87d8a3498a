//! Recognises RISC-V code, and finds where it starts.
//!
//! RISC-V has no standard vector table, and three quarters of all 16-bit words are instructions.
//! So an image needs either startup code that sets the stack pointer, or several stack frames.

use std::collections::BTreeSet;

use super::operation::{GP, Operation, RA, RiscvInstruction, SP, ZERO};
use super::{Riscv32, effects};
use crate::memory::{Address, AddressRange, ERASED, Memory, Region};
use crate::program::cpu::link::{self, Link, Votes};
use crate::program::cpu::{Confidence, Flow, Program, Register, Vector};

/// How many instructions are followed from a possible entry, and how many of them must be there.
const LONGEST_WALK: usize = 160;
const SHORTEST_STARTUP: usize = 20;
/// A later program starts at a multiple of this, after a gap or erased flash.
const PROGRAM_ALIGNMENT: u64 = 0x400;
const MOST_PLACES: usize = 64;
/// Stack frames are looked for in this many bytes of each region, and in this many regions.
const SAMPLE_SIZE: usize = 0x2_0000;
const SAMPLED_REGIONS: usize = 4;
/// Random bytes hold about one frame in 20 MB.
const FEWEST_FRAMES: usize = 4;
/// A function saves its return address within this many instructions of making its frame.
const LONGEST_PROLOGUE: usize = 16;
const FEWEST_VECTORS: usize = 8;
const MOST_VECTORS: usize = 256;

pub fn recognise(memory: &Memory) -> Option<Confidence> {
    if possible_starts(memory).any(|first| Walk::from(memory, first).is_some_and(Walk::is_startup))
    {
        return Some(Confidence::Structure);
    }
    let is_code = match frames(memory).take(FEWEST_FRAMES).count() {
        0 => false,
        FEWEST_FRAMES => true,
        _ => inner_startup(memory).is_some(),
    };
    is_code.then_some(Confidence::Code)
}

pub fn programs(memory: &Memory) -> Vec<Program> {
    let link = link::movable_region(memory).map_or(Link::IN_PLACE, infer_link);
    let mut programs = Vec::new();
    for first in possible_starts(memory) {
        if let Some(walk) = Walk::from(memory, first).filter(|walk| walk.is_startup()) {
            let mut program = Program { link, ..Program::at(first) };
            program.entries.push(first);
            program.fixed_registers.extend(walk.fixed_register(link));
            add_vectors(memory, &mut program);
            programs.push(program);
        }
    }
    if programs.is_empty()
        && let Some(region) = memory.regions().first()
    {
        // The image starts with a header, or is only a part of a program.
        let mut program = Program { link, ..Program::at(region.first()) };
        program.entries.extend(frames(memory).take(MOST_PLACES));
        if program.entries.is_empty() || Walk::from(memory, region.first()).is_some() {
            program.entries.insert(0, region.first());
        }
        if let Some((first, walk)) = inner_startup(memory) {
            program.entries.insert(0, first);
            program.fixed_registers.extend(walk.fixed_register(link));
        }
        programs.push(program);
    }
    programs
}

/// Addresses stand in tables and, in the `medlow` code model, in `lui` and `addi`.
fn infer_link(region: &Region) -> Link {
    let mut values: Vec<u32> = link::words(region).collect();
    let mut uppers = [None; 32];
    let mut bytes = link::sample(region);
    while bytes.len() >= 2 {
        let decoded = RiscvInstruction::at(Address(0), bytes);
        bytes = &bytes[decoded.map_or(2, |it| it.size.into())..];
        let Some(RiscvInstruction { operation, .. }) = decoded else { continue };
        if let Operation::AddImmediate { from, value, .. } = operation {
            let upper: Option<u32> = uppers[usize::from(from.0)];
            values.extend(upper.map(|upper| upper.wrapping_add_signed(value)));
        }
        uppers[usize::from(operation.destination().0)] = match operation {
            Operation::Upper { value, is_relative: false, .. } => Some(value),
            _ => None,
        };
    }
    link::by_votes(region, &Votes::of(&Riscv32, region, values))
}

/// Yields the start of each region, and each aligned address at which erased flash ends.
fn possible_starts(memory: &Memory) -> impl Iterator<Item = Address> {
    let starts = memory.regions().iter().flat_map(|region| {
        let blocks = region.range().blocks(PROGRAM_ALIGNMENT).map(AddressRange::first);
        blocks.filter(|first| {
            let (before, after) = region.bytes().split_at(first.since(region.first()));
            (before.is_empty() || before.ends_with(&[ERASED; 16])) && !after.starts_with(&[ERASED])
        })
    });
    starts.filter(|first| first.0.is_multiple_of(2)).take(MOST_PLACES)
}

/// What the first instructions from an address do.
#[derive(Clone, Copy, Default)]
struct Walk {
    instructions: usize,
    long_instructions: usize,
    sets_stack_pointer: bool,
    global_pointer: Option<u32>,
    /// Whether `global_pointer` was made from the program counter.
    is_relative: bool,
}

impl Walk {
    /// Follows the flow from `first`, into calls too. Returns `None` if it leads to anything that
    /// compilers do not emit.
    fn from(memory: &Memory, first: Address) -> Option<Walk> {
        let mut walk = Walk::default();
        let mut seen = BTreeSet::new();
        // Each address comes with whether a call stands before it, which need not return.
        let mut pending = std::collections::VecDeque::from([(first, false)]);
        let mut effects = Vec::new();
        while let Some((address, follows_call)) = pending.pop_front()
            && seen.len() < LONGEST_WALK
        {
            if !seen.insert(address) {
                continue;
            }
            let bytes = memory.bytes_from(address);
            let step = RiscvInstruction::at(address, bytes).map(|decoded| {
                (decoded, effects::lower(decoded, &bytes[decoded.size.into()..], &mut effects))
            });
            let (decoded, instruction) = match step {
                Some((decoded, instruction)) if is_expected(decoded, instruction.is_unusual) => {
                    (decoded, instruction)
                }
                _ if follows_call => continue,
                _ => return None,
            };
            walk.note(decoded, follows_call);
            let next = decoded.next();
            match instruction.flow {
                Flow::Next => pending.push_front((next, follows_call)),
                Flow::Jump(target) => pending.push_front((target, follows_call)),
                Flow::Branch(target) => {
                    pending.extend([(next, follows_call), (target, follows_call)])
                }
                Flow::Call(target) => pending.extend([(target, follows_call), (next, true)]),
                Flow::IndirectCall => pending.push_back((next, true)),
                // Startup code jumps from an alias of the flash to the address that it is linked for.
                Flow::IndirectJump if !walk.sets_stack_pointer => pending.push_back((next, true)),
                Flow::IndirectJump | Flow::Return | Flow::Stop => {}
            }
        }
        Some(walk)
    }

    fn note(&mut self, decoded: RiscvInstruction, follows_call: bool) {
        self.instructions += 1;
        self.long_instructions += usize::from(!decoded.is_compressed());
        match decoded.operation {
            Operation::Upper { to: SP, .. } | Operation::AddImmediate { to: SP, from: GP, .. } => {
                self.sets_stack_pointer = true;
            }
            Operation::Upper { to: GP, value, is_relative }
                if !follows_call || self.global_pointer.is_none() =>
            {
                (self.global_pointer, self.is_relative) = (Some(value), is_relative);
            }
            Operation::AddImmediate { to: GP, from: GP, value } => {
                self.global_pointer =
                    self.global_pointer.map(|high| high.wrapping_add_signed(value));
            }
            _ => {}
        }
    }

    fn fixed_register(self, link: Link) -> Option<(Register, u32)> {
        let offset = if self.is_relative { link.offset } else { 0 };
        Some((GP, self.global_pointer?.wrapping_add(offset)))
    }

    fn is_startup(self) -> bool {
        self.sets_stack_pointer
            && self.instructions >= SHORTEST_STARTUP
            && self.long_instructions * 4 >= self.instructions
    }
}

fn is_expected(decoded: RiscvInstruction, is_unusual: bool) -> bool {
    match decoded.operation {
        // These encodings are `ld` and `sd` in 64-bit code, and are common in text.
        Operation::Load { to: None, .. } | Operation::Store { from: None, .. } => {
            !decoded.is_compressed()
        }
        // Startup code sets gp and tp, and may clear every register.
        Operation::Upper { to, .. }
        | Operation::AddImmediate { to, .. }
        | Operation::Add { to, .. } => to != ZERO || !is_unusual,
        _ => !is_unusual,
    }
}

/// Yields each even address in the sampled part of the image, with the bytes from there on.
fn sample(memory: &Memory) -> impl Iterator<Item = (Address, &[u8])> {
    let regions = memory.regions().iter().filter(|region| region.bytes().len() >= 64);
    regions.take(SAMPLED_REGIONS).flat_map(|region| {
        let offsets = region.first().0 as usize % 2..region.bytes().len().min(SAMPLE_SIZE);
        offsets.step_by(2).map(|at| (region.first().plus(at), &region.bytes()[at..]))
    })
}

/// Yields the functions that make a stack frame and save the return address at its top.
fn frames(memory: &Memory) -> impl Iterator<Item = Address> {
    sample(memory).filter(|(_, bytes)| saves_return_address(bytes)).map(|(address, _)| address)
}

/// Finds startup code that stands after a header or after other functions.
fn inner_startup(memory: &Memory) -> Option<(Address, Walk)> {
    let sets_pointer = |bytes: &[u8]| {
        matches!(bytes[0] & 0x7F, 0x17 | 0x37)
            && RiscvInstruction::at(Address(0), bytes).is_some_and(|first| {
                matches!(first.operation, Operation::Upper { to: SP | GP, .. })
            })
    };
    let places = sample(memory).filter(|(_, bytes)| sets_pointer(bytes)).take(MOST_PLACES);
    let mut walks = places.filter_map(|(first, _)| Some((first, Walk::from(memory, first)?)));
    walks.find(|(_, walk)| walk.is_startup())
}

/// Returns the size of the stack frame that the instruction at the front of `bytes` makes.
pub fn frame_size(bytes: &[u8]) -> Option<i32> {
    // This runs at every other byte, so look at the destination register before decoding.
    if u16::from_le_bytes(*bytes.first_chunk()?) >> 7 & 0x1F != u16::from(SP.0) {
        return None;
    }
    match RiscvInstruction::at(Address(0), bytes)?.operation {
        Operation::AddImmediate { to: SP, from: SP, value: value @ ..0 } if value % 4 == 0 => {
            Some(-value)
        }
        _ => None,
    }
}

fn saves_return_address(mut bytes: &[u8]) -> bool {
    let Some(frame) = frame_size(bytes) else { return false };
    let wanted = Operation::Store { from: Some(RA), base: SP, offset: frame - 4, size: 4 };
    for _ in 0..LONGEST_PROLOGUE {
        let Some(decoded) = RiscvInstruction::at(Address(0), bytes) else { return false };
        if decoded.operation == wanted {
            return true;
        }
        if !is_expected(decoded, false) {
            return false;
        }
        bytes = &bytes[decoded.size.into()..];
    }
    false
}

/// WCH's and GigaDevice's chips start with a jump over a table of handlers' addresses.
fn add_vectors(memory: &Memory, program: &mut Program) {
    let first = program.range.first();
    let bytes = memory.bytes_from(first);
    let Some(RiscvInstruction { operation: Operation::Jump { link: ZERO, target }, size, .. }) =
        RiscvInstruction::at(first, bytes)
    else {
        return;
    };
    program.vectors.push(Vector {
        range: AddressRange::clamped(first, size.into()),
        name: "reset vector".to_owned(),
        target: Some(target),
    });
    let mut vectors = Vec::new();
    let mut first_handler = target;
    for (number, &word) in bytes.as_chunks::<4>().0.iter().enumerate().take(MOST_VECTORS).skip(1) {
        let (at, value) = (first.plus(number * 4), u32::from_le_bytes(word));
        let handler = Address(value.wrapping_sub(program.link.offset));
        let is_handler = value != 0
            && handler > at
            && handler.0.is_multiple_of(2)
            && memory.get(handler).is_some();
        if at >= first_handler || (value != 0 && !is_handler) {
            break;
        }
        if is_handler {
            first_handler = first_handler.min(handler);
        }
        vectors.push(Vector {
            range: AddressRange::clamped(at, 4),
            name: format!("interrupt vector {number}"),
            target: is_handler.then_some(handler),
        });
    }
    if vectors.iter().filter(|vector| vector.target.is_some()).count() >= FEWEST_VECTORS {
        program.vector_table = AddressRange::sized(first.plus(4), vectors.len() * 4);
        program.vectors.append(&mut vectors);
        // So many handlers would not all lie in an image at the wrong address.
        program.link.is_certain = true;
    }
}
