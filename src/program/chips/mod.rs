//! The memory maps of chips, from the table that `assets/chips/generate.py` makes.

pub mod families;
mod lookup;
#[cfg(test)]
mod tests;

use std::fmt;
use std::sync::LazyLock;

use clap::ValueEnum;

pub use lookup::{ChipError, find, matching};

use super::cpu::Cpu;
use crate::memory::{Address, AddressRange};

/// What one of a chip's memories is for. The table spells the names in kebab case.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum MemoryKind {
    Flash,
    /// A second address of the same flash.
    FlashAlias,
    /// The window for a flash chip on the board, which is usually much smaller than the window.
    ExternalFlash,
    DataFlash,
    Ram,
    Rom,
    Eeprom,
    Otp,
    OptionBytes,
    Uicr,
    Configuration,
    ConfigurationWords,
    UserIds,
    UserRow,
    Fuses,
    LockBits,
    Signature,
    Other,
}

impl MemoryKind {
    /// Returns whether a program is stored in this kind of memory.
    pub fn is_flash(self) -> bool {
        matches!(self, MemoryKind::Flash | MemoryKind::FlashAlias | MemoryKind::ExternalFlash)
    }
}

impl fmt::Display for MemoryKind {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            MemoryKind::Flash => "flash",
            MemoryKind::FlashAlias => "flash alias",
            MemoryKind::ExternalFlash => "external flash",
            MemoryKind::DataFlash => "data flash",
            MemoryKind::Ram => "RAM",
            MemoryKind::Rom => "ROM",
            MemoryKind::Eeprom => "EEPROM",
            MemoryKind::Otp => "OTP",
            MemoryKind::OptionBytes => "option bytes",
            MemoryKind::Uicr => "UICR",
            MemoryKind::Configuration => "configuration",
            MemoryKind::ConfigurationWords => "configuration words",
            MemoryKind::UserIds => "user IDs",
            MemoryKind::UserRow => "user row",
            MemoryKind::Fuses => "fuses",
            MemoryKind::LockBits => "lock bits",
            MemoryKind::Signature => "signature",
            MemoryKind::Other => "other memory",
        })
    }
}

/// One memory of a chip, at the byte addresses that a HEX file uses for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ChipMemory {
    pub kind: MemoryKind,
    pub range: AddressRange,
}

#[derive(Debug, PartialEq, Eq)]
pub struct Chip {
    pub name: &'static str,
    pub cpu: Cpu,
    /// The memories are in address order and do not overlap.
    pub memories: Vec<ChipMemory>,
}

impl Chip {
    pub fn memory_at(&self, address: Address) -> Option<ChipMemory> {
        self.memories.iter().copied().find(|memory| memory.range.contains(address))
    }

    /// Returns the total size of the memories of one kind.
    pub fn size_of(&self, kind: MemoryKind) -> u64 {
        let memories = self.memories.iter().filter(|memory| memory.kind == kind);
        memories.map(|memory| memory.range.size()).sum()
    }
}

/// Returns every chip, in order of name. The first call unpacks the table.
pub fn all() -> &'static [Chip] {
    static TABLE: LazyLock<String> = LazyLock::new(|| {
        let packed = include_bytes!("../../../assets/chips/table.zlib");
        let text = miniz_oxide::inflate::decompress_to_vec_zlib(packed);
        String::from_utf8(text.expect("the built-in table unpacks")).expect("the table is text")
    });
    static CHIPS: LazyLock<Vec<Chip>> = LazyLock::new(|| {
        let rows = TABLE.lines().map(|row| parse_row(row).expect("the table is well formed"));
        let mut chips: Vec<Chip> = rows.flatten().collect();
        chips.sort_by_cached_key(|chip| chip.name.to_ascii_uppercase());
        chips
    });
    &CHIPS
}

/// Returns every chip's name, for completion.
pub fn names() -> impl Iterator<Item = &'static str> {
    all().iter().map(|chip| chip.name)
}

/// Parses the chips that share one memory map.
fn parse_row(row: &'static str) -> Option<Vec<Chip>> {
    let mut columns = row.split('\t');
    let cpu = Cpu::from_str(columns.next()?, false).ok()?;
    let names = columns.next()?.split(' ');
    let memories: Vec<_> = columns.next()?.split(' ').map(parse_memory).collect::<Option<_>>()?;
    Some(names.map(|name| Chip { name, cpu, memories: memories.clone() }).collect())
}

fn parse_memory(text: &str) -> Option<ChipMemory> {
    let mut fields = text.split(':');
    let kind = MemoryKind::from_str(fields.next()?, false).ok()?;
    let start = u64::from_str_radix(fields.next()?, 16).ok()?;
    let size = u64::from_str_radix(fields.next()?, 16).ok()?;
    Some(ChipMemory { kind, range: AddressRange::between(start, start + size)? })
}
