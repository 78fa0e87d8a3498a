//! The names that an ELF file gives to the addresses of an image.

mod elf;
#[cfg(test)]
pub mod tests;

use std::fmt;

use crate::base::{printable, words};
use crate::memory::{Address, AddressRange, Memory, WordSize};

/// Where several symbols share an address, the kind that comes first here is the label.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum SymbolKind {
    Function,
    Variable,
    /// An assembler label, or a mark that the linker script sets.
    Label,
    /// A variable that starts as zero or undefined, so that the image has no bytes for it.
    Uninitialised,
    /// A number that belongs to no section. It need not be an address.
    Constant,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Symbol {
    /// The demangled name, which is safe to print.
    pub name: String,
    /// The name as the linker knows it, which is safe to print.
    pub linker_name: String,
    /// The source file of a static symbol.
    pub file: Option<String>,
    pub kind: SymbolKind,
    /// Where the image stores the symbol, without the Thumb bit. For an initialised variable this is
    /// the copy in flash.
    pub address: Address,
    /// The address that the running program uses. On AVR, RAM is at 800000.
    pub run_address: Address,
    /// The size in bytes, or 0 if the ELF file gives none.
    pub size: u32,
}

impl Symbol {
    /// Returns the bytes that the symbol covers, if the ELF file gives its size.
    pub fn extent(&self) -> Option<AddressRange> {
        AddressRange::sized(self.address, self.size as usize)
    }

    /// Returns whether the symbol names bytes of the image.
    pub fn is_stored(&self) -> bool {
        self.kind <= SymbolKind::Label
    }

    fn has_full_name(&self, typed: &str) -> bool {
        let in_file = |file: &String| typed.strip_prefix(file.as_str())?.strip_prefix(':');
        let name = self.file.as_ref().and_then(in_file).unwrap_or(typed);
        name == self.name || name == self.linker_name
    }

    /// Returns whether `typed` is the name without its parameters or leading path.
    fn has_short_name(&self, typed: &str) -> bool {
        let path = self.name.rsplit_once('(').map_or(&self.name[..], |(path, _)| path);
        path.strip_suffix(typed).is_some_and(|start| start.is_empty() || start.ends_with("::"))
    }

    /// Returns a name that tells this symbol from others of the same name, and its address.
    fn as_candidate(&self) -> String {
        let file = self.file.as_ref().map(|file| format!("{file}:")).unwrap_or_default();
        format!("@{file}{} at {}", self.linker_name, self.address)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum SymbolsError {
    #[error("not an ELF file; give the linker's output, often named .elf, .axf or .out")]
    NotElf,
    #[error("a damaged ELF file ({0}); build or download it again")]
    Damaged(String),
    #[error("an object file, whose symbols have no addresses yet; give the linked ELF file")]
    NotLinked,
    #[error("the ELF file has no symbols; give a build that is not stripped")]
    Stripped,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum LookupError {
    Unknown { typed: String, suggestion: Option<String> },
    Ambiguous { typed: String, candidates: Vec<String> },
}

impl fmt::Display for LookupError {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            LookupError::Unknown { typed, suggestion } => {
                write!(f, "no symbol is called \"{}\"", printable::line(typed))?;
                match suggestion {
                    Some(name) => write!(f, "; did you mean \"{name}\"?"),
                    None => Ok(()),
                }
            }
            LookupError::Ambiguous { typed, candidates } => write!(
                f,
                "{} symbols are called \"{}\"; name one of {}",
                candidates.len(),
                printable::line(typed),
                words::some_of(candidates)
            ),
        }
    }
}

impl std::error::Error for LookupError {}

/// How an image departs from the ELF file that its symbols come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Mismatch {
    /// How many of the ELF file's bytes the image lacks or holds with another value.
    pub differing: u64,
    pub compared: u64,
    pub first: Address,
}

impl Mismatch {
    pub fn describe(&self, unit: WordSize) -> String {
        format!(
            "the image differs from the ELF file in {} of {}, first at {}; the symbols may be from \
             another build",
            self.differing,
            words::count(self.compared, "byte"),
            unit.show(self.first)
        )
    }
}

/// The contents of one section, at its load address.
#[derive(Debug, PartialEq, Eq)]
struct Section {
    range: AddressRange,
    bytes: Vec<u8>,
    is_code: bool,
}

#[derive(Debug, PartialEq, Eq)]
pub struct Symbols {
    /// In address order. At one address, the best label comes first.
    symbols: Vec<Symbol>,
    /// For each symbol, the highest end of its own extent and of all earlier extents.
    reach: Vec<u64>,
    sections: Vec<Section>,
}

impl Symbols {
    /// Reads the symbols of a linked ELF file.
    pub fn from_elf(file: &[u8]) -> Result<Symbols, SymbolsError> {
        let (symbols, sections) = elf::read(file)?;
        if symbols.is_empty() {
            return Err(SymbolsError::Stripped);
        }
        Ok(Symbols::new(symbols, sections))
    }

    /// Of symbols that are otherwise equally good labels, the earlier in `symbols` is preferred.
    fn new(mut symbols: Vec<Symbol>, sections: Vec<Section>) -> Symbols {
        symbols.sort_by_key(|symbol| (symbol.address, symbol.kind, symbol.size == 0));
        let mut highest = 0;
        let mut reach = Vec::with_capacity(symbols.len());
        for symbol in &symbols {
            highest = highest.max(symbol.address.wide() + u64::from(symbol.size));
            reach.push(highest);
        }
        Symbols { symbols, reach, sections }
    }

    /// Returns every symbol, in address order.
    pub fn all(&self) -> &[Symbol] {
        &self.symbols
    }

    /// Finds a symbol by its demangled name, its linker name, `FILE:NAME`, or the end of its path.
    pub fn find(&self, typed: &str) -> Result<&Symbol, LookupError> {
        let mut found: Vec<_> = self.symbols.iter().filter(|s| s.has_full_name(typed)).collect();
        if found.is_empty() && !typed.is_empty() {
            found = self.symbols.iter().filter(|s| s.has_short_name(typed)).collect();
        }
        found.dedup_by_key(|symbol| symbol.address);
        match found[..] {
            [symbol] => Ok(symbol),
            [] => {
                let names = self.symbols.iter().map(|symbol| symbol.name.as_str());
                let suggestion = words::nearest(typed, 0.5, names).map(str::to_owned);
                Err(LookupError::Unknown { typed: typed.to_owned(), suggestion })
            }
            _ => {
                let candidates = found.iter().map(|symbol| symbol.as_candidate()).collect();
                Err(LookupError::Ambiguous { typed: typed.to_owned(), candidates })
            }
        }
    }

    /// Returns the symbol that starts at `address`, which is the label for that address.
    pub fn at(&self, address: Address) -> Option<&Symbol> {
        let index = self.symbols.partition_point(|symbol| symbol.address < address);
        self.symbols.get(index).filter(|symbol| symbol.address == address && symbol.is_stored())
    }

    /// Returns the innermost symbol whose extent holds `address`, or else the label at `address`.
    pub fn containing(&self, address: Address) -> Option<&Symbol> {
        let after = self.symbols.partition_point(|symbol| symbol.address <= address);
        let from = self.reach[..after].partition_point(|&end| end <= address.wide());
        let holding = self.symbols[from..after].iter().filter(|symbol| {
            symbol.is_stored() && symbol.extent().is_some_and(|extent| extent.contains(address))
        });
        holding.min_by_key(|symbol| symbol.size).or_else(|| self.at(address))
    }

    /// Returns `main` or `main+0x1C`. The offset counts bytes.
    pub fn describe(&self, address: Address) -> Option<String> {
        let symbol = self.containing(address)?;
        Some(match address.since(symbol.address) {
            0 => symbol.name.clone(),
            offset => format!("{}+0x{offset:X}", symbol.name),
        })
    }

    /// Compares the ELF file's bytes with an image. The image may hold more, such as a bootloader,
    /// and may leave out whole data sections, such as the EEPROM's.
    pub fn mismatch(&self, memory: &Memory) -> Option<Mismatch> {
        let is_present = |section: &Section| memory.pieces(section.range).next().is_some();
        let shares_a_section = self.sections.iter().any(is_present);
        let mut mismatch = Mismatch { differing: 0, compared: 0, first: Address::MAX };
        for section in &self.sections {
            if shares_a_section && !section.is_code && !is_present(section) {
                continue;
            }
            mismatch.compared += section.range.size();
            for (offset, &byte) in section.bytes.iter().enumerate() {
                let address = section.range.first().plus(offset);
                if memory.get(address) != Some(byte) {
                    mismatch.differing += 1;
                    mismatch.first = mismatch.first.min(address);
                }
            }
        }
        (mismatch.differing > 0).then_some(mismatch)
    }
}
