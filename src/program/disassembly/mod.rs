//! The listing as a person reads it: with labels, the text of strings, and who refers to what.
//! The editor's code pane and the subcommands `disasm` and `refs` all show this.

mod referrers;
#[cfg(test)]
mod tests;

pub use referrers::Referrer;

use super::classes::Class;
use super::cpu::Cpu;
use super::listing::{Line, Listing};
use super::strings::FoundString;
use super::symbols::{SymbolKind, Symbols};
use super::target::Target;
use super::text::USUAL_MINIMUM;
use super::{Analysis, Label};
use crate::base::printable;
use crate::memory::{Address, AddressRange, ByteOrder, Memory, WordSize};

/// A comment shows this many characters of a string.
const LONGEST_QUOTE: usize = 60;

#[derive(Clone, Copy)]
pub struct Disassembly<'a> {
    pub listing: Listing<'a>,
    memory: &'a Memory,
    analysis: Option<&'a Analysis>,
    symbols: Option<&'a Symbols>,
    unit: WordSize,
}

impl<'a> Disassembly<'a> {
    /// The analysis may be of an older revision. Without one, all that decodes is listed as code.
    pub fn new(
        memory: &'a Memory,
        target: &'a Target,
        cpu: Option<Cpu>,
        analysis: Option<&'a Analysis>,
    ) -> Disassembly<'a> {
        Disassembly {
            listing: Listing::new(memory, cpu, analysis),
            memory,
            analysis,
            symbols: target.symbols.as_deref(),
            unit: target.unit,
        }
    }

    /// Returns the name of the place where `line` starts: its symbol, or else a made-up name for a
    /// function or a branch target.
    pub fn label(&self, line: &Line) -> Option<String> {
        let address = line.range.first();
        if let Some(symbol) = self.symbols.and_then(|symbols| symbols.at(address)) {
            return Some(symbol.name.clone());
        }
        let digits = self.unit.show(address);
        Some(match line.label? {
            Label::BranchTarget => format!("loc_{digits}"),
            Label::Function => match self.only_vector_to(address) {
                Some(vector) => format!("sub_{digits} ({vector})"),
                None => format!("sub_{digits}"),
            },
        })
    }

    /// Returns what `line` refers to: the text of a string, a symbol, an address or a constant.
    pub fn comment(&self, line: &Line) -> Option<String> {
        let first = line.range.first();
        let vector = self.analysis.and_then(|analysis| analysis.vector_at(first));
        let vector = vector.filter(|vector| vector.range.first() == first);
        let subject = if let Some(branch) = line.branch {
            self.symbol(branch).or_else(|| self.hidden_target(line, branch))
        } else if let Some(handler) = vector.and_then(|vector| vector.target) {
            self.symbol(handler)
        } else if let Some(target) = line.reference {
            Some(self.describe(target))
        } else {
            line.literal.and_then(|literal| self.constant(literal))
        };
        match (vector, subject) {
            (Some(vector), Some(subject)) => Some(format!("{}: {subject}", vector.name)),
            (Some(vector), None) => Some(vector.name.clone()),
            (None, subject) => subject,
        }
    }

    /// Returns where following `line` leads: to a branch's target, a vector's handler, or the data
    /// that the line refers to.
    pub fn destination(&self, line: &Line) -> Option<Address> {
        let vector = self.analysis.and_then(|analysis| analysis.vector_at(line.range.first()));
        let handler = vector.filter(|_| line.class != Class::Code).and_then(|it| it.target);
        handler.or(line.target())
    }

    /// Returns the symbol that holds `address`, as `main` or `main+1C`.
    pub fn symbol(&self, address: Address) -> Option<String> {
        self.symbols?.describe(address)
    }

    /// Returns the text at `address` in quotes, or else its symbol, or else the address itself.
    pub fn describe(&self, address: Address) -> String {
        if let Some(name) = self.quote(address).or_else(|| self.symbol(address)) {
            return name;
        }
        let mut copies = self.analysis.into_iter().flat_map(Analysis::ram_copies);
        if copies.any(|copy| copy.flash.contains(address)) {
            format!("initial value at {}", self.unit.show(address))
        } else {
            self.unit.show(address)
        }
    }

    /// Spells out a branch's target if the instruction gives it as a distance, in words, or only
    /// within a page. A skip over one instruction needs no comment.
    fn hidden_target(&self, line: &Line, branch: Address) -> Option<String> {
        let mut numbers = line.text.split([' ', ',']).filter_map(|word| word.strip_prefix("0x"));
        let is_shown = numbers.any(|digits| u32::from_str_radix(digits, 16) == Ok(branch.0));
        let is_skip = (line.range.end()..=line.range.end() + 4).contains(&branch.wide());
        (!is_shown && !is_skip).then(|| format!("to {}", self.unit.show(branch)))
    }

    /// Returns the text from `address` to the end of its string, as the bytes are now.
    fn quote(&self, address: Address) -> Option<String> {
        let mut string = self.string_at(address)?;
        if address > string.range.last() {
            return Some(printable::quoted(b""));
        }
        string.range =
            AddressRange::spanning(address.max(string.range.first()), string.range.last());
        let text = String::from_utf8_lossy(&string.text(self.memory)).into_owned();
        Some(match text.char_indices().nth(LONGEST_QUOTE) {
            Some((end, _)) => format!("{}...", printable::quoted(&text.as_bytes()[..end])),
            None => printable::quoted(text.as_bytes()),
        })
    }

    /// Returns the string at `address`, if it is probably text.
    fn string_at(&self, address: Address) -> Option<FoundString> {
        let analysis = self.analysis?;
        let string = analysis.string_at(self.memory, address)?;
        // A string this short could as well be a small number, unless it stands among others.
        let is_text =
            |at: Option<Address>| at.and_then(|at| analysis.classes().at(at)) == Some(Class::Text);
        let is_among_text =
            is_text(string.start().offset(-4)) || is_text(string.extent().last().offset(4));
        let is_short = string.is_terminated && string.len() < USUAL_MINIMUM;
        (string.is_likely || is_short && is_among_text).then_some(string)
    }

    /// Describes the word in a literal pool at `literal`, which may be a variable's place in RAM.
    fn constant(&self, literal: Address) -> Option<String> {
        let value = ByteOrder::Little.read(self.memory.bytes_from(literal).get(..4)?) as u32;
        let mut symbols = self.symbols.into_iter().flat_map(Symbols::all);
        let variable = symbols.find(|symbol| {
            matches!(symbol.kind, SymbolKind::Variable | SymbolKind::Uninitialised)
                && symbol.run_address == Address(value)
                && self.memory.get(symbol.run_address).is_none()
        });
        if let Some(variable) = variable {
            return Some(format!("= {value:#x} ({})", variable.name));
        }
        // The analysis could not tell whether the word is an address or a number.
        let mut guesses = self
            .analysis
            .into_iter()
            .flat_map(|analysis| analysis.references().made_in(AddressRange::single(literal)));
        Some(match guesses.find_map(|guess| self.quote(guess.target)) {
            Some(text) => format!("= {value:#x}, perhaps {text}"),
            None => format!("= {value:#x}"),
        })
    }

    /// Returns the name of the vector that leads to `address`, unless several share the handler.
    fn only_vector_to(&self, address: Address) -> Option<&'a str> {
        let vectors = self.analysis?.programs().iter().flat_map(|program| &program.vectors);
        let mut leading = vectors.filter(|vector| vector.target == Some(address));
        let first = leading.next()?;
        leading.next().is_none().then_some(&first.name)
    }
}
