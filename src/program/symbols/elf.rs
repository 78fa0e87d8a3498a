//! Reads an ELF file's symbol table, and finds where the image stores each symbol.

use object::read::elf::{ElfFile, FileHeader, ProgramHeader};
use object::{
    Architecture, Endianness, FileKind, Object, ObjectKind, ObjectSection, ObjectSymbol,
    SectionKind, SymbolSection, elf,
};

use super::{Section, Symbol, SymbolKind, SymbolsError};
use crate::base::printable;
use crate::memory::{Address, AddressRange};

/// Longer names are cut, so that a file cannot multiply its size by sharing one long name.
const LONGEST_NAME: usize = 1024;

pub fn read(file: &[u8]) -> Result<(Vec<Symbol>, Vec<Section>), SymbolsError> {
    match FileKind::parse(file) {
        Ok(FileKind::Elf32) => read_class::<elf::FileHeader32<Endianness>>(file),
        Ok(FileKind::Elf64) => read_class::<elf::FileHeader64<Endianness>>(file),
        _ => Err(SymbolsError::NotElf),
    }
}

fn damaged(cause: impl ToString) -> SymbolsError {
    SymbolsError::Damaged(cause.to_string())
}

fn read_class<Header: FileHeader>(
    file: &[u8],
) -> Result<(Vec<Symbol>, Vec<Section>), SymbolsError> {
    let elf = ElfFile::<Header>::parse(file).map_err(damaged)?;
    if elf.kind() == ObjectKind::Relocatable {
        return Err(SymbolsError::NotLinked);
    }
    let mut sections = Vec::new();
    // How far each section's load address lies from its run address, if the image stores it.
    let mut shifts = vec![None; elf.elf_section_table().len()];
    let mut unclaimed = file.len();
    for section in elf.sections() {
        let Some(load_address) = load_address(&elf, &section) else { continue };
        let bytes = section.data().map_err(damaged)?;
        unclaimed = unclaimed.checked_sub(bytes.len()).ok_or(damaged("its sections overlap"))?;
        shifts[section.index().0] = Some(load_address.wrapping_sub(section.address()));
        if let Some(range) =
            narrow(load_address).and_then(|at| AddressRange::sized(at, bytes.len()))
        {
            let is_code = section.kind() == SectionKind::Text;
            sections.push(Section { range, bytes: bytes.to_vec(), is_code });
        }
    }
    Ok((symbols(&elf, &shifts), sections))
}

/// Returns where a section's bytes are stored, or `None` if the image does not hold the section.
fn load_address<Header: FileHeader>(
    elf: &ElfFile<Header>,
    section: &object::read::elf::ElfSection<Header>,
) -> Option<u64> {
    use object::read::elf::SectionHeader;
    let endian = elf.endian();
    let (offset, size) = section.file_range()?;
    if !section.elf_section_header().sh_flags(endian).contains(elf::SHF_ALLOC) {
        return None;
    }
    let loaded = || elf.elf_program_headers().iter().filter(|s| s.p_type(endian) == elf::PT_LOAD);
    // Some linkers leave every physical address 0, and then the virtual addresses count.
    if loaded().count() < 2 || loaded().any(|segment| segment.p_paddr(endian).into() != 0) {
        for segment in loaded() {
            let (start, length) = segment.file_range(endian);
            if offset >= start && (offset - start).saturating_add(size) <= length {
                return segment.p_paddr(endian).into().checked_add(offset - start);
            }
        }
    }
    Some(section.address())
}

/// Returns the symbols with the strong ones first, since those make better labels than weak aliases.
fn symbols<Header: FileHeader>(elf: &ElfFile<Header>, shifts: &[Option<u64>]) -> Vec<Symbol> {
    let is_arm = elf.architecture() == Architecture::Arm;
    let mut strong = Vec::new();
    let mut weak = Vec::new();
    let mut source_file = None;
    for symbol in elf.symbols() {
        let name = symbol.name_bytes().unwrap_or_default();
        let linker_name = printable::line(&name[..name.len().min(LONGEST_NAME)]);
        let kind = match symbol.kind() {
            object::SymbolKind::File => {
                source_file = linker_name.rsplit(['/', '\\']).next().map(str::to_owned);
                continue;
            }
            object::SymbolKind::Section | object::SymbolKind::Tls => continue,
            object::SymbolKind::Text => SymbolKind::Function,
            object::SymbolKind::Data => SymbolKind::Variable,
            _ => SymbolKind::Label,
        };
        // `$t` and `$d` mark code and data for disassemblers, and `.L` starts a compiler's label.
        if name.is_empty() || name.starts_with(b"$") || name.starts_with(b".L") {
            continue;
        }
        let has_thumb_bit = is_arm && kind == SymbolKind::Function;
        let value = symbol.address() & !u64::from(has_thumb_bit);
        let (kind, shift) = match symbol.section() {
            SymbolSection::Absolute => (SymbolKind::Constant, 0),
            SymbolSection::Section(index) => match shifts.get(index.0) {
                Some(&Some(shift)) => (kind, shift),
                _ => (SymbolKind::Uninitialised, 0),
            },
            _ => continue,
        };
        let (Some(address), Some(run_address)) = (narrow(value.wrapping_add(shift)), narrow(value))
        else {
            continue;
        };
        let list = if symbol.is_weak() { &mut weak } else { &mut strong };
        list.push(Symbol {
            name: demangle(&linker_name).unwrap_or_else(|| linker_name.clone()),
            linker_name,
            file: source_file.clone().filter(|file| symbol.is_local() && !file.is_empty()),
            kind,
            address,
            run_address,
            size: u32::try_from(symbol.size()).unwrap_or(0),
        });
    }
    strong.append(&mut weak);
    strong
}

/// Returns a 32-bit address, which a 64-bit file may have extended with its sign.
fn narrow(address: u64) -> Option<Address> {
    let low = address as u32;
    (address == u64::from(low) || address == low as i32 as u64).then_some(Address(low))
}

pub(super) fn demangle(name: &str) -> Option<String> {
    // Rust's older scheme is also valid C++, and is told apart by the hash at its end.
    let is_rust = name.starts_with("_R") || (name.starts_with("_ZN") && name.contains("17h"));
    if is_rust && let Ok(demangled) = rustc_demangle::try_demangle(name) {
        return Some(printable::line(format!("{demangled:#}")));
    }
    if !name.starts_with("_Z") {
        return None;
    }
    cpp_demangle::Symbol::new(name).ok()?.demangle().ok().map(printable::line)
}
