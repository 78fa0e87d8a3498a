//! An image as lines of instructions and data.
//!
//! Each line is decoded from the memory as it is now. The analysis only says where code and text
//! are, so it may be of an older revision, or absent.

use super::analysis::{Analysis, Label};
use super::classes::Class;
use super::cpu::Cpu;
use super::cpu::{self, Base, Effect, Instruction, Place, Processor, Space};
use super::flow::trace::marks::{CODE, LITERAL, START};
use super::strings::FoundString;
use super::text::{TextEncoding, TextLayout};
use crate::base::printable;
use crate::memory::{Address, AddressRange, ByteOrder, Memory};

/// Lines never cross a multiple of this, unless an instruction or a string does. Decoding
/// can therefore start near any address, and gives the same lines wherever the analysis has marked
/// the instructions.
const BLOCK: u32 = 64;
const LONGEST_INSTRUCTION: u32 = 4;
/// How many instructions one instruction can make conditional.
const LONGEST_GUARD: usize = 4;
const TEXT_PER_LINE: usize = 40;
const ERASED_PER_LINE: u32 = 16;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Line {
    pub range: AddressRange,
    pub class: Class,
    /// An instruction as objdump writes it, or a directive such as `.word 0x20001000`.
    pub text: String,
    /// Where the instruction branches to.
    pub branch: Option<Address>,
    /// The address that the line refers to: what a word, a literal or an immediate points at.
    pub reference: Option<Address>,
    /// The place in a literal pool that the instruction loads from.
    pub literal: Option<Address>,
    pub label: Option<Label>,
}

impl Line {
    /// Returns where following this line leads.
    pub fn target(&self) -> Option<Address> {
        self.branch.or(self.reference).or(self.literal)
    }
}

#[derive(Clone, Copy)]
pub struct Listing<'a> {
    memory: &'a Memory,
    processor: Option<&'static dyn Processor>,
    analysis: Option<&'a Analysis>,
}

impl<'a> Listing<'a> {
    /// Without an analysis, all that decodes is listed as code.
    pub fn new(memory: &'a Memory, cpu: Option<Cpu>, analysis: Option<&'a Analysis>) -> Self {
        let analysis = analysis.filter(|analysis| analysis.cpu() == cpu);
        Listing { memory, processor: cpu.and_then(cpu::processor), analysis }
    }

    /// Returns the line that holds `address`, or `None` in a gap.
    pub fn line_at(&self, address: Address) -> Option<Line> {
        let (range, class) = self.extent_at(address)?;
        Some(self.line(range, class))
    }

    /// Yields the lines from the one that holds `address`, or from the first after it.
    pub fn lines_from(self, address: Address) -> impl Iterator<Item = Line> {
        let first = self.memory.at_or_after(address).and_then(|first| self.line_at(first));
        std::iter::successors(first, move |line| {
            let (range, class) =
                self.extent_from(self.memory.at_or_after(line.range.last().offset(1)?)?);
            Some(self.line(range, class))
        })
    }

    /// Returns one no-op of `size` bytes, to take the place of a conditional instruction.
    pub fn guarded_no_op(&self, size: usize) -> Option<Vec<u8>> {
        self.processor?.guarded_no_op(size)
    }

    /// Returns the bytes of no-ops that fill `size` bytes, if the processor has such.
    pub fn no_ops(&self, size: usize) -> Option<Vec<u8>> {
        self.processor?.no_ops(size)
    }

    /// Returns the bytes and the class of the line that holds `address`, without wording it.
    pub fn extent_at(&self, address: Address) -> Option<(AddressRange, Class)> {
        let region = self.memory.region_at(address)?.range();
        if let Some(text) = self.text_extent(address) {
            return Some((text.intersect(region)?, Class::Text));
        }
        // Starting a block early lets the lines fall into step again after an edit.
        let block = address.align_down(BLOCK).0.saturating_sub(BLOCK);
        let mut next = Address(block).max(region.first());
        if let Some(marks) = self.analysis.map(Analysis::marks) {
            let earliest = Address(next.0.saturating_sub(LONGEST_INSTRUCTION)).max(region.first());
            while next > earliest && marks.at(next) & (CODE | START) == CODE {
                next = Address(next.0 - 1);
            }
        }
        loop {
            let (range, class) = self.extent_from(next);
            if range.last() >= address {
                return Some((range, class));
            }
            next = range.last().plus(1);
        }
    }

    /// Measures the line that starts at `first`, which must not be in a gap.
    fn extent_from(&self, first: Address) -> (AddressRange, Class) {
        let bytes = self.memory.bytes_from(first);
        if let Some(text) = self.text_extent(first) {
            let size = text.last().since(first) + 1;
            return (AddressRange::clamped(first, size.min(bytes.len())), Class::Text);
        }
        let run = self.analysis.and_then(|analysis| analysis.classes().run_at(first));
        let fallback = if self.analysis.is_some() { Class::Data } else { Class::Code };
        let class = run.map_or(fallback, |(_, class)| class);
        if class == Class::Code
            && let Some(instruction) = self.decode(first, &mut Vec::new())
        {
            return (AddressRange::clamped(first, usize::from(instruction.size)), class);
        }
        let to_multiple = |of: u32| (of - first.0 % of) as usize;
        let in_run = run.map_or(bytes.len(), |(run, _)| run.last().since(first) + 1);
        let bytes = &bytes[..bytes.len().min(in_run).min(to_multiple(BLOCK))];
        let (size, class) = match class {
            Class::Text => {
                let size =
                    bytes.iter().position(|&byte| byte == 0).map_or(bytes.len(), |at| at + 1);
                (size.min(TEXT_PER_LINE), class)
            }
            Class::Erased => (to_multiple(ERASED_PER_LINE), class),
            Class::Code => (to_multiple(self.alignment()), Class::Data),
            Class::Data => (self.data_size(first, to_multiple(self.word_size())), class),
        };
        (AddressRange::clamped(first, size.min(bytes.len())), class)
    }

    /// Returns the string that holds `address`, if the analysis takes that string for text.
    fn string_at(&self, address: Address) -> Option<&'a FoundString> {
        let analysis = self.analysis?;
        let is_text = |address| analysis.classes().at(address) == Some(Class::Text);
        analysis.strings().at(address).filter(|string| is_text(address) && is_text(string.start()))
    }

    /// Returns the line of text that holds `address`. The lines of a plain string count from its
    /// start, and any other string takes one line.
    fn text_extent(&self, address: Address) -> Option<AddressRange> {
        let string = self.string_at(address)?;
        let whole = string.whole_words();
        if !is_plain(string) {
            return Some(whole);
        }
        // The terminator stays with the last characters.
        let last_line = string.range.last().since(whole.first()) / TEXT_PER_LINE;
        let line = (address.since(whole.first()) / TEXT_PER_LINE).min(last_line);
        let first = whole.first().plus(line * TEXT_PER_LINE);
        Some(if line == last_line {
            AddressRange::spanning(first, whole.last())
        } else {
            AddressRange::clamped(first, TEXT_PER_LINE)
        })
    }

    /// Returns the size of a line of data, so that a pointer that is not aligned gets its own line.
    fn data_size(&self, first: Address, usual: usize) -> usize {
        let Some(analysis) = self.analysis else { return usual };
        let starts_item = |offset: usize| {
            let address = first.plus(offset);
            analysis.marks().has(address, LITERAL)
                || analysis.references().made_in(AddressRange::single(address)).next().is_some()
        };
        if starts_item(0) {
            return self.word_size() as usize;
        }
        (1..usual).find(|&offset| starts_item(offset)).unwrap_or(usual)
    }

    fn alignment(&self) -> u32 {
        self.processor.map_or(4, |processor| processor.facts().alignment.into())
    }

    fn word_size(&self) -> u32 {
        self.processor.map_or(4, |processor| processor.facts().pointer_size.into())
    }

    fn decode(&self, address: Address, effects: &mut Vec<Effect>) -> Option<Instruction> {
        let processor = self.processor?;
        let bytes = self.memory.bytes_from(address);
        let is_placed = address.0.is_multiple_of(self.alignment())
            && processor.facts().code_space.contains(address);
        let instruction = processor.read(self.memory, address, bytes, effects)?;
        (is_placed && usize::from(instruction.size) <= bytes.len()).then_some(instruction)
    }

    fn line(&self, range: AddressRange, class: Class) -> Line {
        let first = range.first();
        let mut references = self.analysis.into_iter().flat_map(|analysis| {
            let made = analysis.references().made_in(AddressRange::single(first));
            made.filter(|found| found.rule.is_believed() || analysis.cpu().is_none())
        });
        let mut line = Line {
            range,
            class,
            text: String::new(),
            branch: None,
            reference: references.next().map(|found| found.target),
            literal: None,
            label: self.analysis.and_then(|analysis| analysis.label_at(first)),
        };
        let bytes = self.memory.slice(range).unwrap_or_default();
        let mut effects = Vec::new();
        match class {
            Class::Code => {
                line.branch = self.decode(first, &mut effects).and_then(|it| it.flow.target());
                line.literal = effects.iter().find_map(|effect| match effect {
                    Effect::Load {
                        from: Place { space: Space::Code, base: Base::Absolute(at), .. },
                        ..
                    } => Some(*at),
                    _ => None,
                });
                line.text = self.instruction_text(first).unwrap_or_else(|| self.data_text(bytes));
            }
            Class::Text
                if let Some(string) = self.string_at(first).filter(|string| !is_plain(string)) =>
            {
                let text = printable::quoted(&string.text(self.memory));
                line.text = format!(".string {}{text}", string.tag());
            }
            Class::Text => {
                line.text = match bytes.strip_suffix(&[0]) {
                    Some(text) => format!(".asciz {}", printable::quoted(text)),
                    None => format!(".ascii {}", printable::quoted(bytes)),
                };
            }
            Class::Erased if bytes.iter().all(|&byte| byte == bytes[0]) => {
                line.text = format!(".fill {}, 1, {:#04x}", bytes.len(), bytes[0]);
            }
            Class::Erased | Class::Data => line.text = self.data_text(bytes),
        }
        line
    }

    fn instruction_text(&self, address: Address) -> Option<String> {
        let processor = self.processor?;
        match self.guard_of(address) {
            Some(guard) => processor.guarded_text(self.memory, guard, address),
            None => processor.text(address, self.memory.bytes_from(address)),
        }
    }

    /// Finds the instruction that makes the one at `address` conditional.
    pub fn guard_of(&self, address: Address) -> Option<Address> {
        let marks = self.analysis?.marks();
        let earlier = (1..=LONGEST_GUARD as i64 * i64::from(LONGEST_INSTRUCTION))
            .map_while(|distance| address.offset(-distance))
            .take_while(|&earlier| marks.has(earlier, CODE))
            .filter(|&earlier| marks.has(earlier, START));
        let mut effects = Vec::new();
        earlier.take(LONGEST_GUARD).enumerate().find_map(|(between, earlier)| {
            let guard = self.decode(earlier, &mut effects)?.guard;
            (usize::from(guard.count) > between).then_some(earlier)
        })
    }

    fn data_text(&self, bytes: &[u8]) -> String {
        let order = self.processor.map_or(ByteOrder::Little, |it| it.byte_order(self.memory));
        match bytes.len() {
            4 => format!(".word {:#010x}", order.read(bytes)),
            2 => format!(".short {:#06x}", order.read(bytes)),
            _ => {
                let bytes: Vec<String> = bytes.iter().map(|byte| format!("{byte:#04x}")).collect();
                format!(".byte {}", bytes.join(", "))
            }
        }
    }
}

/// Tells whether a string is UTF-8 in consecutive bytes.
fn is_plain(string: &FoundString) -> bool {
    string.encoding == TextEncoding::Utf8 && string.layout == TextLayout::Plain
}
