//! A linked program, cut into pieces that can be compared with those of another link.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::path::Path;

use object::read::elf::{ElfFile32, ElfSection32, ProgramHeader};
use object::{
    Architecture, Endianness, Object, ObjectSection, ObjectSymbol, RelocationFlags,
    RelocationTarget, SymbolKind,
};
use serde::{Deserialize, Serialize};

use crate::relocation::{Form, Reference, Relocation, thumb_move};

type Elf<'a> = ElfFile32<'a, Endianness>;

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub enum Content {
    Function,
    Variable,
    /// Bytes with no symbol, from one target of a reference to the next.
    Unnamed,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Piece {
    /// Its symbol. An unnamed piece is named after the first reference to it.
    pub name: String,
    pub content: Content,
    pub range: Range<u32>,
    /// Where it is stored in the image. For initialised data, that is not where it runs.
    pub stored_at: u32,
    /// Its bytes, with zeros wherever the linker filled in an address.
    pub bytes: Vec<u8>,
}

pub struct Linked {
    pub architecture: Architecture,
    /// In the order of their addresses, with no gap inside a section.
    pub pieces: Vec<Piece>,
    /// In the order of their places.
    pub relocations: Vec<Relocation>,
    /// On an AVR, the address after the last variable.
    pub heap_start: Option<u32>,
}

impl Linked {
    pub fn read(path: &Path) -> Linked {
        let file = std::fs::read(path).unwrap();
        let elf = Elf::parse(&*file).unwrap();
        let sections: Vec<_> = elf
            .sections()
            .filter_map(|section| Some((stored_at(&elf, &section)?, section)))
            .collect();
        let mut relocations: Vec<Relocation> =
            sections.iter().flat_map(|(_, section)| relocations(&elf, section)).collect();
        relocations.sort_by_key(|relocation| relocation.place);
        let heap_start = elf.symbol_by_name("_end").map(|symbol| symbol.address() as u32);
        let architecture = elf.architecture();
        let mut linked = Linked { architecture, pieces: vec![], relocations, heap_start };
        for (stored_at, section) in &sections {
            linked.cut(&elf, section, *stored_at);
        }
        linked.pieces.sort_by_key(|piece| piece.range.start);
        linked.name_the_unnamed();
        linked
    }

    fn cut(&mut self, elf: &Elf, section: &ElfSection32<Endianness>, stored_at: u32) {
        let first = section.address() as u32;
        let mut bytes = section.data().unwrap().to_vec();
        let whole = first..first + bytes.len() as u32;
        for relocation in self.relocations_in(&whole) {
            let filled = bytes.iter_mut().skip((relocation.place - first) as usize);
            filled.take(relocation.form.size() as usize).for_each(|byte| *byte = 0);
        }
        let mut symbols = BTreeMap::new();
        for symbol in
            elf.symbols().filter(|it| it.section_index() == Some(section.index()) && it.size() > 0)
        {
            let (content, start) = match symbol.kind() {
                SymbolKind::Text => (Content::Function, symbol.address() as u32 & !1),
                _ => (Content::Variable, symbol.address() as u32),
            };
            // The labels of literals have sizes in clang's output, but the linker merges them.
            if !symbol.name().unwrap().starts_with(".L") {
                symbols
                    .insert(start, (symbol.name().unwrap(), content, start + symbol.size() as u32));
            }
        }
        let references = self.relocations.iter().filter_map(|relocation| relocation.reference);
        let mut cuts: BTreeSet<u32> = references.map(|reference| reference.base).collect();
        // A label with no size parts the code of the C library from the padding before it.
        let labels = elf.symbols().filter(|it| it.section_index() == Some(section.index()));
        cuts.extend(labels.map(|label| label.address() as u32));
        cuts.extend(symbols.keys().chain([&whole.end]));
        let mut start = first;
        while start < whole.end {
            let next_cut = *cuts.range(start + 1..).next().unwrap();
            let (name, content, end) =
                *symbols.get(&start).unwrap_or(&("", Content::Unnamed, next_cut));
            let end = end.min(whole.end);
            self.pieces.push(Piece {
                // gcc numbers its clones and static variables, and the numbers can shift.
                name: name
                    .split('.')
                    .filter(|part| part.parse::<u32>().is_err())
                    .collect::<Vec<_>>()
                    .join("."),
                content,
                range: start..end,
                stored_at: stored_at + (start - first),
                bytes: bytes[(start - first) as usize..(end - first) as usize].to_vec(),
            });
            start = end;
        }
    }

    fn name_the_unnamed(&mut self) {
        let mut queue: Vec<usize> = (0..self.pieces.len())
            .filter(|&index| self.pieces[index].content != Content::Unnamed)
            .collect();
        // By name, since the order of the functions may change too.
        queue.sort_by(|&one, &other| self.pieces[other].name.cmp(&self.pieces[one].name));
        while let Some(referrer) = queue.pop() {
            for (number, index) in self.referents(referrer).into_iter().enumerate() {
                if self.pieces[index].name.is_empty() {
                    self.pieces[index].name = format!("{}#{number}", self.pieces[referrer].name);
                    queue.push(index);
                }
            }
        }
    }

    /// Returns the index of the piece that holds an address.
    pub fn piece_at(&self, address: u32) -> Option<usize> {
        let index = self.pieces.partition_point(|piece| piece.range.end <= address);
        self.pieces.get(index).filter(|piece| piece.range.contains(&address)).map(|_| index)
    }

    pub fn byte(&self, address: u32) -> Option<u8> {
        let piece = &self.pieces[self.piece_at(address)?];
        Some(piece.bytes[(address - piece.range.start) as usize])
    }

    /// Returns where the byte at an address of the running program is stored in the image.
    pub fn stored_at(&self, address: u32) -> u32 {
        let piece = &self.pieces[self.piece_at(address).unwrap()];
        piece.stored_at + (address - piece.range.start)
    }

    pub fn relocations_in(&self, range: &Range<u32>) -> &[Relocation] {
        let before = |address| self.relocations.partition_point(|it| it.place < address);
        &self.relocations[before(range.start)..before(range.end)]
    }

    /// Returns the pieces of data that a piece refers to.
    pub fn referents(&self, index: usize) -> Vec<usize> {
        let references =
            self.relocations_in(&self.pieces[index].range).iter().filter_map(|it| it.reference);
        let pieces = references.filter_map(|reference| self.piece_at(reference.base));
        pieces.filter(|&index| self.pieces[index].content != Content::Function).collect()
    }

    /// Returns each run of pieces that are not functions, as its address and its bytes.
    pub fn data(&self) -> Vec<(u32, Vec<u8>)> {
        let mut runs: Vec<(u32, Vec<u8>)> = Vec::new();
        for piece in self.pieces.iter().filter(|piece| piece.content != Content::Function) {
            match runs.last_mut() {
                Some((start, bytes)) if *start + bytes.len() as u32 == piece.range.start => {
                    bytes.extend(&piece.bytes);
                }
                _ => runs.push((piece.range.start, piece.bytes.clone())),
            }
        }
        runs
    }
}

/// Returns where a section is stored, if it is a part of the program in the image.
fn stored_at(elf: &Elf, section: &ElfSection32<Endianness>) -> Option<u32> {
    let (offset, _) = section.file_range().filter(|&(_, size)| size > 0)?;
    // Tables for unwinding refer to no string, and the linker edits them after it has relocated.
    if [".ARM.exidx", ".eh_frame"].contains(&section.name().unwrap()) {
        return None;
    }
    let endian = elf.endian();
    elf.elf_program_headers().iter().find_map(|segment| {
        let into = (offset as u32).checked_sub(segment.p_offset(endian))?;
        let is_loaded =
            segment.p_type(endian) == object::elf::PT_LOAD && into < segment.p_filesz(endian);
        is_loaded.then(|| segment.p_paddr(endian) + into)
    })
}

fn relocations(elf: &Elf, section: &ElfSection32<Endianness>) -> Vec<Relocation> {
    let architecture = elf.architecture();
    let bytes = section.data().unwrap();
    let global_pointer = elf.symbol_by_name("__global_pointer$").map(|it| it.address() as u32);
    let mut entries: Vec<_> = section.relocations().collect();
    entries.sort_by_key(|(place, _)| *place);
    let mut found: Vec<Relocation> = Vec::new();
    // On RISC-V, the low part of an address relative to the code names the `auipc`.
    let mut low_parts = Vec::new();
    // On Arm, the addend is in the instructions, so a `movt` needs the `movw` before it.
    let mut low_halves = BTreeMap::new();
    for (place, entry) in entries {
        let RelocationFlags::Elf { r_type } = entry.flags() else { unreachable!() };
        let (number, place) = (r_type.0, place as u32);
        let form = Form::of(architecture, number);
        let RelocationTarget::Symbol(index) = entry.target() else { continue };
        if form.size() == 0 {
            continue;
        }
        let field = bytes.iter().skip((place - section.address() as u32) as usize);
        let word = field
            .take(form.size().min(4) as usize)
            .rev()
            .fold(0, |word, &byte| word << 8 | u32::from(byte));
        let symbol = elf.symbol_by_index(index).unwrap();
        let address = symbol.address() as u32;
        let mut target = address.wrapping_add(entry.addend() as u32);
        let (mut origin, mut is_near) = (0, false);
        match (architecture, form) {
            (Architecture::Arm, Form::Bytes(_)) => target = word,
            (_, Form::ThumbMove(0)) => {
                low_halves.insert((index.0, thumb_move(word).1), found.len());
                target = address & !0xFFFF | thumb_move(word).0;
            }
            (_, Form::ThumbMove(_)) => {
                let low = low_halves.get(&(index.0, thumb_move(word).1));
                let low = low.map_or(address & 0xFFFF, |&low| thumb_move(found[low].word).0);
                target = thumb_move(word).0 << 16 | low;
            }
            (Architecture::Riscv32, _) if number == 23 => origin = place,
            (Architecture::Riscv32, _) if number == 24 || number == 25 => {
                low_parts.push((found.len(), address))
            }
            (Architecture::Riscv32, _) if number == 47 || number == 48 => {
                let is_from_zero = word >> 15 & 0x1F == 0;
                (origin, is_near) = (if is_from_zero { 0 } else { global_pointer.unwrap() }, true);
            }
            _ => {}
        }
        let is_linkers = symbol.kind() == SymbolKind::Unknown && symbol.is_global();
        let base = if symbol.kind() == SymbolKind::Section { target } else { address };
        let is_reference =
            !is_linkers && !matches!(form, Form::Other(_)) && symbol.kind() != SymbolKind::Text;
        let reference = is_reference.then_some(Reference { target, base, origin, is_near });
        let symbol = symbol.name().unwrap().into();
        found.push(Relocation { place, form, symbol, word, reference });
    }
    for (index, high) in low_parts {
        let high = found.iter().find(|it| it.place == high && it.form == Form::RiscvHigh);
        found[index].reference = high.and_then(|high| high.reference);
    }
    found
}
