//! All that is known about one revision of an image.

mod movable;
pub mod unused;

use std::sync::OnceLock;

use super::classes::{self, Class, Classes};
use super::cpu::Cpu;
use super::cpu::{self, Processor, Program, RamCopy, Vector};
use super::flow::trace::Trace;
use super::flow::trace::marks::{CODE, FUNCTION, LABEL, LITERAL, Marks, START};
use super::flow::{ValueFlow, packed};
use super::ram_use::RamUse;
use super::strings::{self, Clues, FoundString, Strings};
use super::target::Target;
use super::text;
use super::xrefs::{References, TracedImage, untraced, untraced_bytes};
use crate::base::progress::Cancelled;
use crate::memory::{Address, AddressRange, ERASED, Memory};
pub use movable::MovableCode;
use unused::UnusedSpace;

/// Fewer erased bytes than this in a row are data.
const SHORTEST_ERASED_RUN: usize = 16;
/// A gap or erased flash of this size ends a program.
const GAP_BETWEEN_PROGRAMS: u64 = 0x1000;

/// The result of reading an image as a program. It borrows nothing, so threads can share it.
pub struct Analysis {
    cpu: Option<Cpu>,
    programs: Vec<Program>,
    /// This is `None` unless the processor's references are traced.
    flow: Option<ValueFlow>,
    trace: Trace,
    classes: Classes,
    references: References,
    /// Only a verdict needs these, so they are found for the first one.
    untraced_candidates: OnceLock<Vec<(u32, Address)>>,
    packed_data: OnceLock<Vec<AddressRange>>,
    ram_use: OnceLock<Option<RamUse>>,
    keeps_constants_in_ram: OnceLock<bool>,
    unused_space: OnceLock<UnusedSpace>,
    strings: Strings,
    movable_code: OnceLock<Vec<MovableCode>>,
}

/// What a place in the code is the start of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Label {
    Function,
    BranchTarget,
}

impl Analysis {
    pub fn of(memory: &Memory, target: &Target) -> Result<Analysis, Cancelled> {
        let cpu = target.cpu_of(memory);
        let processor = cpu.and_then(cpu::processor);
        let mut programs = processor.map_or_else(Vec::new, |processor| processor.programs(memory));
        let trace = match processor {
            Some(processor) => Trace::of(memory, processor, &programs)?,
            None => Trace::default(),
        };
        let classes = classify(memory, &trace.marks, processor);
        extend_programs(&mut programs, &classes);
        let mut flow = None;
        let references = match processor {
            Some(processor) if processor.facts().has_effects() => {
                let (values, constants) = ValueFlow::of(memory, processor, &programs, &trace)?;
                let values = flow.insert(values);
                let image = TracedImage::new(
                    memory,
                    processor,
                    &trace.marks,
                    &programs,
                    &values.ram_copies,
                );
                References::traced(&image, constants)?
            }
            Some(_) => References::default(),
            None => References::find(memory)?,
        };
        let strings = Strings::default();
        let mut analysis = Analysis {
            cpu,
            programs,
            flow,
            trace,
            classes,
            references,
            packed_data: OnceLock::new(),
            ram_use: OnceLock::new(),
            keeps_constants_in_ram: OnceLock::new(),
            unused_space: OnceLock::new(),
            untraced_candidates: OnceLock::new(),
            strings,
            movable_code: OnceLock::new(),
        };
        let strings = Strings::find(&analysis.clues(memory), text::USUAL_MINIMUM)?;
        analysis.mark_text(strings.likely().map(FoundString::whole_words));
        Ok(Analysis { strings, ..analysis })
    }

    /// Returns the same programs as a full analysis, without following values or finding strings.
    pub fn programs_in(memory: &Memory, cpu: Option<Cpu>) -> Result<Vec<Program>, Cancelled> {
        let Some(processor) = cpu.and_then(cpu::processor) else { return Ok(Vec::new()) };
        let mut programs = processor.programs(memory);
        let trace = Trace::of(memory, processor, &programs)?;
        extend_programs(&mut programs, &classify(memory, &trace.marks, Some(processor)));
        Ok(programs)
    }

    /// Returns the processor that was named or recognised.
    pub fn cpu(&self) -> Option<Cpu> {
        self.cpu
    }

    /// Returns the programs in address order.
    pub fn programs(&self) -> &[Program] {
        &self.programs
    }

    /// Returns what to add to an address in the image to get the address that the program uses.
    pub fn link_offset(&self) -> u32 {
        Program::link_offset_of(&self.programs)
    }

    /// Returns the vector that `address` is a byte of.
    pub fn vector_at(&self, address: Address) -> Option<&Vector> {
        let mut vectors = self.programs.iter().flat_map(|program| &program.vectors);
        vectors.find(|vector| vector.range.contains(address))
    }

    /// Returns the initialised data that the startup code copies to RAM.
    pub fn ram_copies(&self) -> &[RamCopy] {
        self.flow.as_ref().map_or(&[], |flow| &flow.ram_copies)
    }

    /// Tells whether `string` is the old text of one that an earlier patch has moved in RAM.
    pub fn is_replaced(&self, string: &FoundString) -> bool {
        let mut stubs = self.programs.iter().filter_map(|program| program.stub.as_ref());
        stubs.any(|stub| stub.replaced.contains(&string.start()))
    }

    pub fn classes(&self) -> &Classes {
        &self.classes
    }

    pub fn references(&self) -> &References {
        &self.references
    }

    /// Returns the strings of the usual minimum length or more.
    pub fn strings(&self) -> &Strings {
        &self.strings
    }

    /// Returns the string to edit at `address`, which may be too short to be listed.
    pub fn string_at(&self, memory: &Memory, address: Address) -> Option<FoundString> {
        strings::string_at(&self.clues(memory), &self.strings, address)
    }

    /// Returns what a search for strings in `memory` goes by.
    pub fn clues<'a>(&'a self, memory: &'a Memory) -> Clues<'a> {
        Clues { memory, cpu: self.cpu, classes: &self.classes, references: &self.references }
    }

    /// Tells whether an instruction starts at `address`.
    pub fn is_instruction(&self, address: Address) -> bool {
        self.trace.marks.has(address, START)
    }

    /// Tells whether `address` is in a word that an instruction loads from a literal pool.
    pub(super) fn is_literal(&self, address: Address) -> bool {
        self.trace.marks.has(address.align_down(4), LITERAL)
    }

    /// Yields the address of every instruction, in order.
    pub fn instructions(&self) -> impl Iterator<Item = Address> {
        self.trace.marks.addresses(START)
    }

    pub fn label_at(&self, address: Address) -> Option<Label> {
        match self.trace.marks.at(address) {
            flags if flags & FUNCTION != 0 => Some(Label::Function),
            flags if flags & LABEL != 0 => Some(Label::BranchTarget),
            _ => None,
        }
    }

    /// Returns the instructions that call, branch or switch to an address in `range`, each with
    /// its target. This decodes all the code, which takes a few milliseconds.
    pub fn branches_to(&self, memory: &Memory, range: AddressRange) -> Vec<(Address, Address)> {
        let Some(processor) = self.processor() else { return Vec::new() };
        let mut found = Vec::new();
        let mut effects = Vec::new();
        for address in self.instructions() {
            effects.clear();
            let instruction =
                processor.read(memory, address, memory.bytes_from(address), &mut effects);
            found.extend(instruction.and_then(|it| it.flow.target()).map(|to| (address, to)));
        }
        for (address, dispatch) in &self.trace.dispatches {
            found.extend(dispatch.targets.iter().map(|&target| (*address, target)));
        }
        found.retain(|&(_, target)| range.contains(target));
        found.sort_unstable();
        found
    }

    /// Returns the code that can make room for text. `memory` is the image that was analysed.
    pub fn movable_code(&self, memory: &Memory) -> &[MovableCode] {
        self.movable_code.get_or_init(|| movable::find(self, memory).unwrap_or_default())
    }

    pub(super) fn trace(&self) -> &Trace {
        &self.trace
    }

    /// Classes the data in `ranges` as text. The ranges must be in address order.
    pub(super) fn mark_text(&mut self, ranges: impl IntoIterator<Item = AddressRange>) {
        self.classes = self.classes.refined(ranges, Class::Text);
    }

    pub(super) fn processor(&self) -> Option<&'static dyn Processor> {
        self.cpu.and_then(cpu::processor)
    }

    pub(super) fn flow(&self) -> Option<&ValueFlow> {
        self.flow.as_ref()
    }

    /// Returns what the program does with its gaps and its erased flash.
    pub fn unused_space(&self, memory: &Memory) -> &UnusedSpace {
        self.unused_space.get_or_init(|| UnusedSpace::of(self, memory))
    }

    /// Returns the initialised data that the linker has compressed.
    pub(super) fn packed_data(&self, memory: &Memory) -> &[AddressRange] {
        self.packed_data.get_or_init(|| match self.processor() {
            Some(processor) if processor.facts().pointer_size == 4 => {
                packed::find(memory, processor, self.link_offset())
            }
            _ => Vec::new(),
        })
    }

    /// Returns the addresses that instructions build outside the known flow of values, in order.
    pub(super) fn untraced_candidates(&self, memory: &Memory) -> &[(u32, Address)] {
        self.untraced_candidates.get_or_init(|| match self.processor() {
            Some(processor) if processor.facts().register_size > 1 => untraced::find(
                memory,
                processor,
                self.marks(),
                self.references.constants(),
                self.link_offset(),
            ),
            Some(processor) => {
                untraced_bytes::find(memory, processor, self.marks(), &self.references)
            }
            None => Vec::new(),
        })
    }

    /// Returns how the application uses its RAM, if more text can be loaded there.
    pub(super) fn ram_use(&self, memory: &Memory) -> Option<&RamUse> {
        self.ram_use
            .get_or_init(|| {
                let others = self.programs.iter().skip(1);
                let is_own = |at: Address| !others.clone().any(|other| other.range.contains(at));
                let instructions = self.instructions().filter(|&at| is_own(at));
                let constants = self.references.constants().all().map(|it| &it.constant);
                let constants = constants.filter(|it| is_own(it.encoding.place()));
                RamUse::of(memory, self.processor()?, instructions, constants)
            })
            .as_ref()
    }

    /// Tells whether most of the text is copied to RAM. The linker then treats constants so, and
    /// lying in RAM is no sign that a string is a variable.
    pub(super) fn keeps_constants_in_ram(&self) -> bool {
        *self.keeps_constants_in_ram.get_or_init(|| {
            let is_copied = |it: &&FoundString| {
                self.ram_copies().iter().any(|copy| copy.flash.contains(it.start()))
            };
            2 * self.strings.likely().filter(is_copied).count() > self.strings.likely().count()
        })
    }

    pub(super) fn marks(&self) -> &Marks {
        &self.trace.marks
    }
}

/// Classes every byte as code, erased or data.
fn classify(memory: &Memory, marks: &Marks, processor: Option<&dyn Processor>) -> Classes {
    let mut runs = Vec::new();
    for region in memory.regions() {
        classes::extend(&mut runs, region.range().start(), region.range().end(), Class::Data);
    }
    let code = marks.regions().flat_map(|(region, flags)| {
        let mut next = region.first();
        flags.chunk_by(|a, b| (a ^ b) & CODE == 0).filter_map(move |run| {
            let range = AddressRange::clamped(next, run.len());
            next = next.plus(run.len());
            (run[0] & CODE != 0).then_some(range)
        })
    });
    let word = processor.map_or(&[ERASED][..], |processor| processor.facts().erased);
    let erased = memory.regions().iter().flat_map(|at| erased_runs(at.first(), at.bytes(), word));
    Classes::new(runs).refined(code, Class::Code).refined(erased, Class::Erased)
}

/// Finds the long runs of the erased `word` in bytes that start at `first`.
fn erased_runs(first: Address, bytes: &[u8], word: &[u8]) -> Vec<AddressRange> {
    let size = word.len().max(1);
    let needle = word.repeat(SHORTEST_ERASED_RUN.div_ceil(size));
    let finder = memchr::memmem::Finder::new(&needle);
    let mut runs = Vec::new();
    let mut offset = 0;
    while let Some(found) = bytes.get(offset..).and_then(|rest| finder.find(rest)) {
        let start = offset + found;
        let rest = bytes[start..].iter().zip(word.iter().cycle());
        let length = rest.take_while(|(byte, erased)| byte == erased).count() / size * size;
        runs.extend(AddressRange::sized(first.plus(start), length));
        offset = start + length.max(1);
    }
    runs
}

/// Extends each program over the bytes that follow it, up to the next program or a large gap.
fn extend_programs(programs: &mut [Program], classes: &Classes) {
    for index in 0..programs.len() {
        let limit = programs.get(index + 1).map_or(1 << 32, |next| next.range.start());
        let range = &mut programs[index].range;
        let Some(room) = AddressRange::between(range.start(), limit) else { continue };
        for (run, class) in classes.runs(room) {
            if run.start() >= range.end() + GAP_BETWEEN_PROGRAMS && class != Class::Code {
                break;
            }
            if class != Class::Erased {
                *range = range.hull(run);
            }
        }
    }
}
