//! Follows the flow inside one function, and takes its marks back if it turns out not to be code.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::marks::{CODE, DATA, DEAD_END, FUNCTION, INLINE, LABEL, LITERAL, Marks, START};
use crate::memory::{Address, AddressRange, Memory};
use crate::program::cpu::{Base, Dispatch, Effect, Flow, Operand, Part, Place, Processor, Space};
use crate::program::text;

/// How many instructions a processor sees when it looks for a switch table.
const PATH_LENGTH: usize = 24;

/// Why the tracer believes that an address is code.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Trust {
    /// A vector or a call leads there. A path that goes wrong ends, and the rest stands.
    Reached,
    /// It is a guess, and one path that goes wrong disproves it.
    Guessed,
}

/// What one flood found.
#[derive(Default)]
pub struct Found {
    pub instructions: usize,
    pub unusual: usize,
    pub returns: usize,
    pub calls: Vec<Address>,
    /// Each table jump, with its targets.
    pub dispatches: Vec<(Address, Dispatch)>,
    /// The indirect jumps whose targets are not known.
    pub open_jumps: Vec<Address>,
}

/// An instruction that was visited, and the visit that led to it.
#[derive(Clone, Copy)]
struct Visit {
    address: Address,
    parent: Option<usize>,
}

/// The state just after a call, to go back to if the call turns out not to return.
#[derive(Clone, Copy)]
struct Checkpoint {
    undo: usize,
    instructions: usize,
    unusual: usize,
}

pub struct Flood<'a> {
    pub memory: &'a Memory,
    pub processor: &'static dyn Processor,
    pub link_offset: u32,
    pub marks: Marks,
    pub found: Found,
    /// How many instructions have been decoded in all, including those that were taken back.
    pub work: usize,
    /// The flags to restore, by position.
    undo: Vec<(usize, u8)>,
    /// The lowest address goes first, so that a literal pool is marked before flow can fall in.
    pending: BinaryHeap<Reverse<(Address, Option<usize>)>>,
    /// The branch targets of the current run since its last call.
    branches: Vec<(Address, Option<usize>)>,
    visits: Vec<Visit>,
    effects: Vec<Effect>,
}

impl<'a> Flood<'a> {
    pub fn new(
        memory: &'a Memory,
        processor: &'static dyn Processor,
        link_offset: u32,
    ) -> Flood<'a> {
        Flood {
            memory,
            processor,
            link_offset,
            marks: Marks::new(memory, processor.facts().code_space),
            found: Found::default(),
            work: 0,
            undo: Vec::new(),
            pending: BinaryHeap::new(),
            branches: Vec::new(),
            visits: Vec::new(),
            effects: Vec::new(),
        }
    }

    /// Marks all that `start` reaches without entering a call. Returns false if a guess is
    /// disproved; the caller must then call `take_back`.
    pub fn run(&mut self, start: Address, trust: Trust) -> bool {
        self.found = Found::default();
        self.undo.clear();
        self.visits.clear();
        self.pending.clear();
        self.pending.push(Reverse((start, None)));
        while let Some(Reverse((address, parent))) = self.pending.pop() {
            let first_visit = self.visits.len();
            if !self.straight_run(address, parent, trust) && trust == Trust::Guessed {
                self.take_back();
                for visit in &self.visits[first_visit..] {
                    self.marks.add(visit.address, DEAD_END);
                }
                return false;
            }
            if parent.is_some() && self.marks.has(address, START) {
                self.mark(address, 1, LABEL);
            }
            self.pending.extend(self.branches.drain(..).map(Reverse));
        }
        true
    }

    /// Removes the marks of the last flood.
    pub fn take_back(&mut self) {
        self.restore(0);
        self.branches.clear();
    }

    fn restore(&mut self, length: usize) {
        for (index, flags) in self.undo.drain(length..).rev() {
            self.marks.flags_mut()[index] = flags;
        }
    }

    /// Follows instructions until the flow leaves. Returns false if they run into something that
    /// is not code, unless a call came first: that call does not return.
    fn straight_run(&mut self, start: Address, parent: Option<usize>, trust: Trust) -> bool {
        let mut after_call = None;
        if self.follow(start, parent, trust, &mut after_call) {
            return true;
        }
        let Some(checkpoint) = after_call else { return false };
        self.restore(checkpoint.undo);
        self.branches.clear();
        self.found.instructions = checkpoint.instructions;
        self.found.unusual = checkpoint.unusual;
        true
    }

    fn follow(
        &mut self,
        start: Address,
        mut parent: Option<usize>,
        trust: Trust,
        after_call: &mut Option<Checkpoint>,
    ) -> bool {
        let Some((first, available)) = self.marks.locate(start) else {
            // A jump may leave the image, as from a bootloader, but a guess must not rest on one.
            return false;
        };
        if !start.0.is_multiple_of(u32::from(self.processor.facts().alignment)) {
            return false;
        }
        let bytes = &self.memory.bytes_from(start)[..available];
        let refused = if trust == Trust::Guessed { CODE | DATA | DEAD_END } else { CODE | DATA };
        let mut guarded = 0;
        let mut offset = 0;
        while offset < bytes.len() {
            let (address, index) = (start.plus(offset), first + offset);
            if self.marks.flags()[index] & START != 0 {
                return true;
            }
            self.work += 1;
            self.effects.clear();
            let rest = &bytes[offset..];
            let Some(instruction) =
                self.processor.read(self.memory, address, rest, &mut self.effects)
            else {
                return false;
            };
            let size = usize::from(instruction.size).clamp(1, rest.len());
            let flags = &self.marks.flags()[index..index + size];
            let is_taken = flags[0] & refused != 0 || flags.iter().any(|f| f & (CODE | DATA) != 0);
            if is_taken || self.is_blank(rest) {
                return false;
            }
            self.mark_at(index, size, CODE);
            self.marks.flags_mut()[index] |= START;
            self.visits.push(Visit { address, parent });
            parent = Some(self.visits.len() - 1);
            self.found.instructions += 1;
            self.found.unusual += usize::from(instruction.is_unusual);
            if !self.mark_literals(trust) {
                return false;
            }

            let is_conditional = guarded > 0;
            guarded = if is_conditional { guarded - 1 } else { instruction.guard.count };
            let goes_on = match instruction.flow {
                Flow::Next => true,
                Flow::Branch(target) => {
                    self.branches.push((target, parent));
                    true
                }
                Flow::Jump(target) => {
                    if self.dispatch(address, instruction.flow) {
                        self.found.calls.push(target);
                    } else {
                        self.branches.push((target, parent));
                    }
                    false
                }
                Flow::Call(_) | Flow::IndirectCall => {
                    if let Flow::Call(target) = instruction.flow {
                        if trust == Trust::Guessed && !self.may_be_called(target) {
                            return false;
                        }
                        self.found.calls.push(target);
                    }
                    let has_table = self.dispatch(address, instruction.flow);
                    self.pending.extend(self.branches.drain(..).map(Reverse));
                    *after_call = Some(Checkpoint {
                        undo: self.undo.len(),
                        instructions: self.found.instructions,
                        unusual: self.found.unusual,
                    });
                    !has_table && !text::starts_sentence(&rest[size..])
                }
                Flow::IndirectJump => {
                    if !self.dispatch(address, instruction.flow) {
                        self.found.open_jumps.push(address);
                    }
                    false
                }
                Flow::Return => {
                    self.found.returns += 1;
                    false
                }
                Flow::Stop => false,
            };
            if !goes_on && !is_conditional {
                return true;
            }
            offset += size;
        }
        false
    }

    /// Tells whether `bytes` start with erased flash or with a long run of zeros. Some processors
    /// would decode either as instructions.
    fn is_blank(&self, bytes: &[u8]) -> bool {
        let erased = self.processor.facts().erased;
        let is_erased =
            |window: &[u8]| window.chunks(erased.len().max(1)).all(|word| word == erased);
        match bytes.first_chunk::<64>() {
            Some(window) if window[0] == 0 => window == &[0; 64],
            Some(window) if Some(&window[0]) == erased.first() => is_erased(&window[..16]),
            _ => false,
        }
    }

    fn may_be_called(&self, target: Address) -> bool {
        let flags = self.marks.at(target);
        let is_free = flags & (CODE | DATA | DEAD_END) == 0 && self.marks.locate(target).is_some();
        flags & (START | FUNCTION) != 0 || is_free
    }

    /// Marks what the current instruction reads as data. Returns false if that disproves a guess.
    fn mark_literals(&mut self, trust: Trust) -> bool {
        for index in 0..self.effects.len() {
            match self.effects[index] {
                Effect::Load {
                    from: Place { space: Space::Code, base: Base::Absolute(at), offset, size },
                    ..
                } => {
                    let at = Address(at.0.wrapping_add_signed(offset));
                    let is_free = self.marks.locate(at).is_some() && !self.marks.has(at, CODE);
                    if !is_free && trust == Trust::Guessed {
                        return false;
                    }
                    self.mark_data(AddressRange::clamped(at, usize::from(size)), DATA);
                    self.mark(at, 1, LITERAL);
                }
                Effect::Copy { from: Operand::Field(value, field), .. }
                    if field.part == Part::Relative
                        && self.processor.code_pointer(value).is_none()
                        && !self.marks.has(Address(value), CODE) =>
                {
                    self.mark(Address(value), 1, DATA);
                }
                _ => {}
            }
        }
        true
    }

    /// Asks the processor for a table at the last instruction, and queues the table's targets.
    fn dispatch(&mut self, address: Address, flow: Flow) -> bool {
        let mut path = [address; PATH_LENGTH];
        let mut first = PATH_LENGTH;
        let last = self.visits.len().checked_sub(1);
        let mut visit = last;
        while let Some(index) = visit.filter(|_| first > 0) {
            first -= 1;
            path[first] = self.visits[index].address;
            visit = self.visits[index].parent;
        }
        let Some(mut table) =
            self.processor.dispatch(self.memory, &path[first..], flow, self.link_offset)
        else {
            return false;
        };
        self.work += table.targets.len();
        if let Some(data) = table.data {
            self.mark_data(data, DATA | INLINE);
        }
        // An `adr` that leads to a table of jumps was taken for the address of data.
        if let Some((index, _)) = table.targets.first().and_then(|&first| self.marks.locate(first))
            && self.marks.flags()[index] == DATA
            && table.data.is_none()
        {
            self.undo.push((index, DATA));
            self.marks.flags_mut()[index] = 0;
        }
        table.targets.sort_unstable();
        table.targets.dedup();
        self.branches.extend(table.targets.iter().map(|&target| (target, last)));
        self.found.returns += usize::from(table.returns);
        self.found.dispatches.push((address, table));
        true
    }

    /// Marks data. It takes the place of instructions that flow fell into by mistake.
    fn mark_data(&mut self, range: AddressRange, flags: u8) {
        let Some((first, available)) = self.marks.locate(range.first()) else { return };
        for index in first..first + available.min(range.size() as usize) {
            let old = self.marks.flags()[index];
            self.undo.push((index, old));
            self.marks.flags_mut()[index] = old & !(START | CODE | LABEL | FUNCTION) | flags;
        }
    }

    fn mark(&mut self, address: Address, size: usize, flags: u8) {
        if let Some((index, available)) = self.marks.locate(address) {
            self.mark_at(index, size.min(available), flags);
        }
    }

    #[inline]
    fn mark_at(&mut self, first: usize, size: usize, flags: u8) {
        let marked = &mut self.marks.flags_mut()[first..first + size];
        self.undo.extend(
            (first..).zip(marked).map(|(index, old)| (index, std::mem::replace(old, *old | flags))),
        );
    }
}
