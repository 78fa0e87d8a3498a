//! ELF, read as objcopy reads it: each allocated section with content, at its load address.

use object::elf::{
    ET_REL, FileHeader32, FileHeader64, PT_LOAD, SHF_ALLOC, SHF_EXECINSTR, SHT_REL, SHT_RELA,
};
use object::read::elf::{FileHeader, ProgramHeader, SectionHeader};
use object::{Endianness, FileKind};

use super::collector::Collector;
use super::input::INPUT_LIMIT;
use super::problem::{Place, ProblemDetail, Problems};
use super::{Contents, Extras, Start, Unloaded};
use crate::memory::Address;

#[derive(Debug, thiserror::Error)]
pub enum ElfError {
    #[error("this ELF file is invalid or cut off ({0}); build or download it again")]
    Invalid(#[from] object::Error),
    #[error(
        "the ELF file is cut off before the end of its section table; build or download it again"
    )]
    CutOff,
    #[error(
        "this object file is not linked, so its sections have no addresses yet; link it, and open the result"
    )]
    NotLinked,
    #[error("its sections add up to more than 1 GiB; strip it with objcopy first")]
    TooLarge,
    #[error("a section loads at {0:X}, beyond 32 bits; move it with objcopy first")]
    AddressTooWide(u64),
}

#[derive(Default)]
struct LoadImage<'a> {
    entry: u64,
    /// The load address and the bytes of each section or segment.
    parts: Vec<(u64, &'a [u8])>,
    /// How many bytes of the segments lie past the end of the file.
    missing: u64,
}

pub fn read(file: &[u8]) -> Result<Contents, ElfError> {
    let image = match FileKind::parse(file) {
        Ok(FileKind::Elf64) => load_image::<FileHeader64<Endianness>>(file)?,
        _ => load_image::<FileHeader32<Endianness>>(file)?,
    };
    if image.parts.iter().map(|(_, bytes)| bytes.len() as u64).sum::<u64>() > INPUT_LIMIT {
        return Err(ElfError::TooLarge);
    }
    let mut problems = Problems::default();
    let place = |line| Place { position: 0, line, column: 1 };
    if image.missing > 0 {
        problems.push(place(1), ProblemDetail::CutOff { missing: image.missing });
    }
    let mut collector = Collector::default();
    for (number, &(address, bytes)) in (1..).zip(&image.parts) {
        let first = narrowed(address).ok_or(ElfError::AddressTooWide(address))?;
        collector.push(first.wide(), bytes, place(number), &mut problems);
    }
    let mut extras = Extras::default();
    let entry = narrowed(image.entry);
    if entry.is_none() {
        extras.unloaded.insert(Unloaded::WideEntryPoint);
    }
    let start = entry.filter(|entry| entry.0 != 0).map(Start::Linear);
    Ok(collector.into_contents(start, extras, problems))
}

/// The 32-bit form of an address. A 64-bit toolchain, as for MIPS, sign-extends the addresses
/// from 80000000 upwards.
fn narrowed(address: u64) -> Option<Address> {
    let fits = u32::try_from(address).is_ok() || i32::try_from(address.cast_signed()).is_ok();
    fits.then_some(Address(address as u32))
}

fn load_image<Elf: FileHeader<Endian = Endianness>>(
    file: &[u8],
) -> Result<LoadImage<'_>, ElfError> {
    let header = Elf::parse(file)?;
    let endian = header.endian()?;
    let table_size = u64::from(header.e_shnum(endian)) * u64::from(header.e_shentsize(endian));
    if header.e_shoff(endian).into().saturating_add(table_size) > file.len() as u64 {
        return Err(ElfError::CutOff);
    }
    let sections = header.section_headers(endian, file)?;
    let all_segments = header.program_headers(endian, file)?.iter();
    let segments: Vec<_> =
        all_segments.filter(|segment| segment.p_type(endian) == PT_LOAD).collect();
    // Some linkers leave every physical address 0. Binutils then goes by the virtual addresses.
    let has_load_addresses =
        segments.len() < 2 || segments.iter().any(|segment| segment.p_paddr(endian).into() != 0);
    let mut image = LoadImage { entry: header.e_entry(endian).into(), ..LoadImage::default() };
    if sections.is_empty() {
        for segment in &segments {
            let address =
                if has_load_addresses { segment.p_paddr(endian) } else { segment.p_vaddr(endian) };
            image.add_segment(address.into(), segment.file_range(endian), file);
        }
    }
    for section in sections {
        let Some((offset, size)) = section.file_range(endian) else { continue };
        if !section.sh_flags(endian).contains(SHF_ALLOC) || size == 0 {
            continue;
        }
        let address_in = |segment: &&Elf::ProgramHeader| {
            let (start, length) = segment.file_range(endian);
            let within = offset.checked_sub(start)?;
            if !has_load_addresses || within.saturating_add(size) > length {
                return None;
            }
            segment.p_paddr(endian).into().checked_add(within)
        };
        let address = segments.iter().find_map(address_in);
        let address = address.unwrap_or(section.sh_addr(endian).into());
        image.parts.push((address, section.data(endian, file)?));
    }
    // Objcopy can wrap plain data in an object file, and that needs no linker.
    let needs_linker = |section: &Elf::SectionHeader| {
        let is_code = section.sh_flags(endian).contains(SHF_EXECINSTR);
        is_code && section.sh_size(endian).into() > 0
            || [SHT_REL, SHT_RELA].contains(&section.sh_type(endian))
    };
    if header.e_type(endian) == ET_REL && (sections.iter().any(needs_linker) || image.overlaps()) {
        return Err(ElfError::NotLinked);
    }
    Ok(image)
}

impl<'a> LoadImage<'a> {
    /// Takes as much of a segment as the file has.
    fn add_segment(&mut self, address: u64, (offset, size): (u64, u64), file: &'a [u8]) {
        let within_file = |position: u64| position.min(file.len() as u64) as usize;
        let bytes = &file[within_file(offset)..within_file(offset.saturating_add(size))];
        self.missing = self.missing.saturating_add(size - bytes.len() as u64);
        if !bytes.is_empty() {
            self.parts.push((address, bytes));
        }
    }

    fn overlaps(&self) -> bool {
        let mut parts = self.parts.clone();
        parts.sort_by_key(|&(address, _)| address);
        !parts.is_sorted_by(|(first, bytes), (next, _)| next - first >= bytes.len() as u64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::memory::Memory;

    const EXECUTABLE: u16 = 2;
    const RELOCATABLE: u16 = 1;

    /// A 64-bit little-endian header, for a table of segments or of sections that follows it.
    fn header(file_type: u16, segments: u16, sections: u16) -> Vec<u8> {
        let table_at = |count| if count > 0 { 64u64 } else { 0 };
        let mut elf = b"\x7FELF\x02\x01\x01\0\0\0\0\0\0\0\0\0".to_vec();
        elf.extend([file_type, 8, 1, 0].map(u16::to_le_bytes).concat());
        elf.extend([0, table_at(segments), table_at(sections)].map(u64::to_le_bytes).concat());
        elf.extend([0, 0, 64, 56, segments, 64, sections, 0].map(u16::to_le_bytes).concat());
        elf
    }

    /// A file with no sections, and "boot" in one segment at `address`.
    fn with_segment(address: u64) -> Vec<u8> {
        let segment = [1, 120, address, address, 4, 4, 4].map(u64::to_le_bytes).concat();
        [header(EXECUTABLE, 1, 0), segment, b"boot".to_vec()].concat()
    }

    /// An object file with "boot" in one section that has these flags.
    fn object_file(flags: u64) -> Vec<u8> {
        let section = [1 << 32, flags, 0, 192, 4, 0, 1, 0].map(u64::to_le_bytes).concat();
        [header(RELOCATABLE, 0, 2), vec![0; 64], section, b"boot".to_vec()].concat()
    }

    fn memory_of(file: &[u8]) -> Memory {
        read(file).unwrap().images.remove(0).memory
    }

    #[test]
    fn a_sign_extended_address_is_narrowed_and_a_wider_one_refused() {
        let expected = Memory::of(Address(0x8000_0000), b"boot".to_vec());
        assert_eq!(memory_of(&with_segment(0xFFFF_FFFF_8000_0000)), expected);
        assert!(matches!(read(&with_segment(1 << 32)), Err(ElfError::AddressTooWide(_))));
    }

    #[test]
    fn a_file_that_is_cut_off_is_an_error() {
        let problems = read(&with_segment(0)[..121]).unwrap().problems;
        assert_eq!(problems.first_error().unwrap().problem, ProblemDetail::CutOff { missing: 3 });
        assert!(matches!(read(&object_file(2)[..150]), Err(ElfError::CutOff)));
        assert!(matches!(read(&object_file(2)[..194]), Err(ElfError::Invalid(_))));
    }

    #[test]
    fn an_object_file_is_refused_unless_it_is_plain_data() {
        let (data, code) = (2, 6);
        assert!(matches!(read(&object_file(code)), Err(ElfError::NotLinked)));
        assert_eq!(memory_of(&object_file(data)), Memory::of(Address(0), b"boot".to_vec()));
    }
}
