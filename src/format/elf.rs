//! ELF, read as objcopy reads it: each allocated section with content, at its load address.

use object::elf::{FileHeader32, FileHeader64, PT_LOAD, SHF_ALLOC};
use object::read::elf::{FileHeader, ProgramHeader, SectionHeader};
use object::{Endianness, FileKind};

use super::collector::Collector;
use super::input::INPUT_LIMIT;
use super::problem::{Place, Problems};
use super::{Contents, Extras, Image, Start};
use crate::memory::Address;

struct Program<'a> {
    entry: u64,
    parts: Vec<(u64, &'a [u8])>,
}

pub fn read(file: &[u8]) -> Result<Contents, String> {
    let program = match FileKind::parse(file) {
        Ok(FileKind::Elf64) => program::<FileHeader64<Endianness>>(file),
        _ => program::<FileHeader32<Endianness>>(file),
    }
    .map_err(|error| format!("a damaged ELF file ({error}); build or download it again"))?;
    if program.parts.iter().map(|(_, bytes)| bytes.len() as u64).sum::<u64>() > INPUT_LIMIT {
        return Err(
            "its sections add up to more than 1 GiB; strip it with objcopy first".to_owned()
        );
    }
    let mut problems = Problems::default();
    let mut collector = Collector::default();
    for (line, &(address, bytes)) in (1..).zip(&program.parts) {
        let address = u32::try_from(address).map_err(|_| {
            format!("a section loads at {address:X}, beyond 32 bits; move it with objcopy first")
        })?;
        collector.push(
            address.into(),
            bytes,
            Place { position: 0, line, column: 1 },
            &mut problems,
        );
    }
    let entry = u32::try_from(program.entry).ok().filter(|&entry| entry != 0);
    let image = Image {
        memory: collector.finish(&mut problems),
        start: entry.map(|entry| Start::Linear(Address(entry))),
        extras: Extras::default(),
    };
    Ok(Contents { images: vec![image], problems, record_counts: Vec::new() })
}

fn program<Elf: FileHeader<Endian = Endianness>>(file: &[u8]) -> object::Result<Program<'_>> {
    let header = Elf::parse(file)?;
    let endian = header.endian()?;
    let segments: Vec<_> = header
        .program_headers(endian, file)?
        .iter()
        .filter(|segment| segment.p_type(endian) == PT_LOAD)
        .collect();
    // Some linkers leave every physical address 0; binutils then goes by the virtual ones.
    let has_load_addresses =
        segments.len() < 2 || segments.iter().any(|segment| segment.p_paddr(endian).into() != 0);
    let sections = header.section_headers(endian, file)?;
    let mut parts = Vec::new();
    for section in sections {
        let Some((offset, size)) = section.file_range(endian) else { continue };
        if !section.sh_flags(endian).contains(SHF_ALLOC) || size == 0 {
            continue;
        }
        let load_address = segments.iter().filter(|_| has_load_addresses).find_map(|segment| {
            let (start, length) = segment.file_range(endian);
            let within =
                offset.checked_sub(start).filter(|within| within.saturating_add(size) <= length)?;
            segment.p_paddr(endian).into().checked_add(within)
        });
        parts.push((
            load_address.unwrap_or(section.sh_addr(endian).into()),
            section.data(endian, file)?,
        ));
    }
    if sections.is_empty() {
        let data = |segment: &&Elf::ProgramHeader| {
            Some((segment.p_paddr(endian).into(), segment.data(endian, file).ok()?))
        };
        parts.extend(segments.iter().filter_map(data));
    }
    Ok(Program { entry: header.e_entry(endian).into(), parts })
}
