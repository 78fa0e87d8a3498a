//! Finds the instructions in an image.
//!
//! The tracer follows the flow from the programs' entries. Then it guesses at what is left: the
//! bytes that follow known code, the targets of function pointers, and function prologues. A guess
//! stands only if every path from it decodes and stays clear of known data.

mod flood;
pub mod marks;

use flood::{Flood, Trust};
use marks::{CODE, DATA, DEAD_END, FUNCTION, INLINE, LABEL, Marks, START};

use crate::base::progress::{Cancelled, Meter};
use crate::memory::{Address, AddressRange, Memory};
use crate::program::cpu::{Dispatch, Processor, Program};
use crate::program::limits::{WASTED_WORK, WORK_PER_BYTE};
use crate::program::text;

/// A function without a prologue is believed only this close to known code.
const NEARBY: usize = 64;

/// The code of an image.
#[derive(Default)]
pub struct Trace {
    pub marks: Marks,
    /// About how many instructions there are.
    pub instructions: usize,
    /// Whether the budget ran out before all guesses were tried.
    pub has_stopped_early: bool,
    /// Each table jump with its targets, in address order.
    pub dispatches: Vec<(Address, Dispatch)>,
}

impl Trace {
    pub fn of(
        memory: &Memory,
        processor: &'static dyn Processor,
        programs: &[Program],
    ) -> Result<Trace, Cancelled> {
        let mut tracer = Tracer {
            flood: Flood::new(memory, processor, Program::link_offset_of(programs)),
            calls: Vec::new(),
            guesses: Vec::new(),
            open_jumps: Vec::new(),
            dispatches: Vec::new(),
            kept: 0,
            meter: Meter::new("Tracing the program", memory.size()),
        };
        for program in programs {
            tracer.enter(program);
        }
        // Nearly any text would pass for the code that once stood in its place.
        for room in processor.code_mover().map_or_else(Vec::new, |mover| mover.rooms(memory)) {
            for offset in 0..room.data.size() as usize {
                tracer.flood.marks.add(room.data.first().plus(offset), DATA | INLINE);
            }
        }
        tracer.follow_calls()?;
        tracer.sweep(false)?;
        tracer.follow_pointers()?;
        tracer.sweep(true)?;
        Ok(tracer.finish())
    }

    /// Returns where execution goes on from the table jump at `address`.
    pub fn dispatch_at(&self, address: Address) -> Option<&Dispatch> {
        let index = self.dispatches.binary_search_by_key(&address, |(at, _)| *at).ok()?;
        Some(&self.dispatches[index].1)
    }
}

/// What suggests that an address is code.
#[derive(Clone, Copy, PartialEq, Eq)]
enum CodeHint {
    FollowsCode,
    Pointer,
    Prologue,
}

struct Tracer<'a> {
    flood: Flood<'a>,
    /// The functions that are still to be traced.
    calls: Vec<(Address, Trust)>,
    /// The guesses that stood.
    guesses: Vec<Address>,
    open_jumps: Vec<Address>,
    dispatches: Vec<(Address, Dispatch)>,
    /// How many instructions have been found.
    kept: usize,
    meter: Meter,
}

impl Tracer<'_> {
    fn enter(&mut self, program: &Program) {
        let handlers = program.vectors.iter().filter_map(|vector| vector.target);
        self.calls.extend(handlers.map(|target| (target, Trust::Reached)));
        self.calls.extend(program.entries.iter().rev().map(|&entry| (entry, Trust::Reached)));
        // A vector holds an address, unless it is listed as an entry: then it is a jump.
        let Some(table) = program.vector_table else { return };
        if !program.entries.iter().any(|&entry| table.contains(entry)) {
            for offset in 0..table.size() as usize {
                self.flood.marks.add(table.first().plus(offset), DATA | INLINE);
            }
        }
    }

    fn follow_calls(&mut self) -> Result<(), Cancelled> {
        while let Some((address, trust)) = self.calls.pop() {
            let is_new = !self.flood.marks.has(address, START);
            let is_allowed = trust == Trust::Reached || self.may_guess();
            if is_new && is_allowed && self.flood.run(address, trust) {
                self.keep(trust)?;
            }
            if self.flood.marks.has(address, START) {
                self.flood.marks.add(address, FUNCTION);
            }
        }
        Ok(())
    }

    /// Accepts the last flood, and queues what it calls.
    fn keep(&mut self, trust: Trust) -> Result<(), Cancelled> {
        let found = &mut self.flood.found;
        self.calls.extend(found.calls.iter().map(|&target| (target, trust)));
        self.dispatches.append(&mut found.dispatches);
        self.open_jumps.append(&mut found.open_jumps);
        self.kept += found.instructions;
        self.meter.advance(found.instructions * 2)
    }

    fn may_guess(&self) -> bool {
        let work = self.flood.work;
        work < self.flood.marks.size() * WORK_PER_BYTE + 1024 && work < self.kept * 4 + WASTED_WORK
    }

    /// Tries `address` as code, and returns whether the guess stood.
    fn guess(&mut self, address: Address, hint: CodeHint) -> Result<bool, Cancelled> {
        let bytes = self.flood.memory.bytes_from(address);
        let has_prologue = self.flood.processor.is_prologue(bytes);
        let is_taken = self.flood.marks.has(address, CODE | DATA | DEAD_END);
        let is_data = || text::fills_window(bytes) || !self.flood.processor.may_start_code(bytes);
        if is_taken || !self.may_guess() || (!has_prologue && is_data()) {
            return Ok(false);
        }
        if !self.flood.run(address, Trust::Guessed) {
            return Ok(false);
        }
        let (found, marks) = (&self.flood.found, &self.flood.marks);
        let known_calls = found.calls.iter().filter(|&&call| marks.has(call, FUNCTION)).count();
        let is_ordinary = found.unusual <= known_calls + found.instructions / 64;
        let is_believed = match hint {
            CodeHint::FollowsCode => true,
            CodeHint::Pointer => has_prologue || known_calls > 0 || self.has_code_before(address),
            CodeHint::Prologue => {
                known_calls > 0 || (found.returns > 0 && self.has_code_before(address))
            }
        };
        if !(is_ordinary && is_believed) {
            self.flood.take_back();
            return Ok(false);
        }
        self.guesses.push(address);
        self.keep(Trust::Guessed)?;
        self.follow_calls()?;
        Ok(true)
    }

    /// The first function of a program follows its vector table.
    fn has_code_before(&self, address: Address) -> bool {
        let marks = &self.flood.marks;
        let Some((index, _)) = marks.locate(address) else { return false };
        marks.flags()[index.saturating_sub(NEARBY)..index]
            .iter()
            .any(|flags| flags & (CODE | INLINE) != 0)
    }

    /// Tries the bytes that follow known code, and if asked, every prologue.
    fn sweep(&mut self, tries_prologues: bool) -> Result<(), Cancelled> {
        let processor = self.flood.processor;
        let alignment = usize::from(processor.facts().alignment);
        let regions: Vec<AddressRange> = self.flood.marks.regions().map(|(at, _)| at).collect();
        for region in regions {
            let Some((first, size)) = self.flood.marks.locate(region.first()) else { continue };
            let bytes = &self.flood.memory.bytes_from(region.first())[..size];
            let mut offset = region.first().0.wrapping_neg() as usize % alignment;
            let mut follows_code = false;
            while offset < size && self.may_guess() {
                let flags = self.flood.marks.flags()[first + offset];
                let (address, rest) = (region.first().plus(offset), &bytes[offset..]);
                if flags & (CODE | DATA) != 0 {
                    follows_code |= flags & CODE != 0;
                } else if follows_code {
                    let padding = processor.padding(rest);
                    if padding > 0 {
                        offset += padding.next_multiple_of(alignment);
                        continue;
                    }
                    follows_code = self.guess(address, CodeHint::FollowsCode)?;
                } else if tries_prologues && processor.is_prologue(rest) {
                    follows_code = self.guess(address, CodeHint::Prologue)?;
                }
                offset += alignment;
            }
            self.meter.advance(size / 8)?;
        }
        Ok(())
    }

    /// Tries the target of every word outside the code that could be a function pointer.
    fn follow_pointers(&mut self) -> Result<(), Cancelled> {
        let facts = self.flood.processor.facts();
        let size = usize::from(facts.pointer_size);
        let step = if size == 4 { 4 } else { usize::from(facts.alignment) };
        let mut targets = Vec::new();
        for (region, flags) in self.flood.marks.regions() {
            let bytes = &self.flood.memory.bytes_from(region.first())[..flags.len()];
            let first = region.first().0.wrapping_neg() as usize % step;
            for offset in (first..(bytes.len() + 1).saturating_sub(size)).step_by(step) {
                if flags[offset] & (CODE | INLINE) != 0 {
                    continue;
                }
                let value = facts.byte_order.read(&bytes[offset..offset + size]) as u32;
                let target =
                    self.flood.processor.code_pointer(value.wrapping_sub(self.flood.link_offset));
                targets.extend(target.filter(|&target| self.flood.marks.locate(target).is_some()));
            }
        }
        targets.sort_unstable();
        targets.dedup();
        for target in targets {
            self.guess(target, CodeHint::Pointer)?;
        }
        Ok(())
    }

    /// Decides which guesses are functions. One that has no prologue and follows an indirect jump
    /// in the same function is taken for a case of that jump, so that values flow on into it.
    fn finish(mut self) -> Trace {
        let (memory, processor) = (self.flood.memory, self.flood.processor);
        let has_stopped_early = !self.may_guess();
        let mut marks = self.flood.marks;
        self.guesses.retain(|&guess| marks.has(guess, START));
        for &guess in &self.guesses {
            if processor.is_prologue(memory.bytes_from(guess)) {
                marks.add(guess, FUNCTION);
            }
        }
        let functions: Vec<Address> = marks.addresses(FUNCTION).collect();
        let function_of = |address: Address| functions.partition_point(|&start| start <= address);
        self.open_jumps.sort_unstable();
        self.guesses.sort_unstable();
        let mut cases: Vec<Vec<Address>> = vec![Vec::new(); self.open_jumps.len()];
        for &guess in &self.guesses {
            if marks.has(guess, FUNCTION) {
                continue;
            }
            let function = function_of(guess);
            let first = self.open_jumps.partition_point(|&jump| function_of(jump) < function);
            let jumps = self.open_jumps[first..].iter().zip(&mut cases[first..]);
            let mut flag = FUNCTION;
            for (_, cases) in jumps.take_while(|(jump, _)| function_of(**jump) == function).take(4)
            {
                cases.push(guess);
                flag = LABEL;
            }
            marks.add(guess, flag);
        }
        for (jump, targets) in self.open_jumps.into_iter().zip(cases) {
            if !targets.is_empty() {
                // The jump may as well be a tail call, and the guesses functions.
                self.dispatches
                    .push((jump, Dispatch { targets, returns: true, ..Dispatch::default() }));
            }
        }
        self.dispatches.sort_unstable_by_key(|(address, _)| *address);
        Trace { marks, instructions: self.kept, has_stopped_early, dispatches: self.dispatches }
    }
}
