//! What the GNU tools say is in a linked program: its instructions, functions and literals.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::ops::Range;
use std::sync::LazyLock;

use object::read::elf::{ElfFile32, ProgramHeader};
use object::{Endianness, Object, ObjectSection, ObjectSymbol, SymbolKind};
use regex::Regex;

use super::build::{self, Compiler};
use super::firmware::Firmware;

/// An instruction as objdump lists it.
pub struct DumpedInstruction {
    pub size: u32,
    pub text: String,
    /// Where a direct branch or call goes.
    pub target: Option<u32>,
}

/// A string that the compiler made from a literal, with no terminator.
pub struct Literal {
    pub address: u32,
    pub bytes: Vec<u8>,
    /// The offsets of other literals that the linker may have stored as tails of this one.
    pub tails: Vec<usize>,
}

/// A section of an object file, where the linker put it.
struct InputSection {
    name: String,
    range: Range<u32>,
    file: String,
}

pub struct Linked<'a> {
    firmware: &'a Firmware,
    elf: Vec<u8>,
    sections: Vec<InputSection>,
}

fn hex(digits: &str) -> u32 {
    u32::from_str_radix(digits, 16).unwrap()
}

fn holds_literals(section_name: &str) -> bool {
    section_name.starts_with(".rodata") && section_name.contains(".str1.")
}

impl Linked<'_> {
    pub fn of(firmware: &Firmware) -> Linked<'_> {
        let map = fs::read_to_string(firmware.directory.join("a.map")).unwrap();
        let (_, placed) = map.split_once("Linker script and memory map").unwrap();
        let line = Regex::new(r"(?m)^ (\S+)\s+0x([0-9a-f]+) +0x([0-9a-f]+) ?(.*)$").unwrap();
        let mut sections: Vec<InputSection> = Vec::new();
        for found in line.captures_iter(placed) {
            let first = hex(&found[2]);
            // A section whose strings were all merged away keeps its old size in the map.
            if let Some(previous) = sections.last_mut()
                && previous.range.start == first
            {
                previous.range.end = first;
            }
            let range = first..first + hex(&found[3]);
            sections.push(InputSection { name: found[1].into(), range, file: found[4].into() });
        }
        Linked { firmware, elf: fs::read(firmware.directory.join("a.elf")).unwrap(), sections }
    }

    fn parsed(&self) -> ElfFile32<'_, Endianness> {
        ElfFile32::parse(&*self.elf).unwrap()
    }

    /// Returns the extent of every function symbol.
    pub fn functions(&self) -> Vec<Range<u32>> {
        let elf = self.parsed();
        let functions = elf.symbols().filter(|symbol| symbol.kind() == SymbolKind::Text);
        functions
            .map(|symbol| {
                let first = symbol.address() as u32 & !1;
                first..first + symbol.size() as u32
            })
            .collect()
    }

    /// Returns what objdump decodes in the sections of code, less what mapping symbols call data.
    pub fn instructions(&self) -> BTreeMap<u32, DumpedInstruction> {
        static LINE: LazyLock<Regex> =
            LazyLock::new(|| Regex::new(r"(?m)^ *([0-9a-f]+):\t([0-9a-f ]+)\t([a-z].*)$").unwrap());
        static TARGET: LazyLock<Regex> = LazyLock::new(|| {
            Regex::new(r"^[^@#;]*[\t ,]([0-9a-f]+) <|^(?:br|r?jmp|r?call).*; 0x([0-9a-f]+)")
                .unwrap()
        });
        let is_code = |name: &str| {
            [".text", ".init", ".fini", ".vectors"].iter().any(|prefix| name.starts_with(prefix))
                && !name.starts_with(".init_array")
                && !name.starts_with(".fini_array")
        };
        let code = self.sections.iter().filter(|section| is_code(&section.name));
        let code: BTreeSet<u32> = code.flat_map(|section| section.range.clone()).collect();
        let objdump = self.firmware.build.compiler.objdump();
        let command = format!("{objdump} -d '{}/a.elf'", self.firmware.directory.display());
        let listing = self.firmware.sandbox.shell(&command).exits(0).out;
        let mut instructions = BTreeMap::new();
        for line in LINE.captures_iter(&listing).filter(|line| code.contains(&hex(&line[1]))) {
            let target = TARGET.captures(&line[3]).and_then(|found| found.get(1).or(found.get(2)));
            let instruction = DumpedInstruction {
                size: line[2].replace(' ', "").len() as u32 / 2,
                text: line[3].replace('\t', " "),
                target: target.map(|digits| hex(digits.as_str())),
            };
            instructions.insert(hex(&line[1]), instruction);
        }
        instructions
    }

    /// Returns the literals that are stored whole, the C library's among them, in address order.
    pub fn literals(&self) -> Vec<Literal> {
        let elf = self.parsed();
        let sections = self.sections.iter().filter(|section| holds_literals(&section.name));
        let mut ranges: Vec<Range<u32>> = sections.map(|section| section.range.clone()).collect();
        if self.firmware.build.compiler == Compiler::AvrGcc {
            // PSTR makes an array of this name.
            for symbol in elf.symbols().filter(|symbol| symbol.name().unwrap().starts_with("__c."))
            {
                ranges.push(symbol.address() as u32..(symbol.address() + symbol.size()) as u32);
            }
        }
        let compiled = self.compiled_literals();
        let mut literals = Vec::new();
        for range in ranges.into_iter().filter(|range| !range.is_empty()) {
            let (mut address, stored) = self.in_flash(&elf, range);
            for bytes in stored.split(|&byte| byte == 0) {
                if !bytes.is_empty() {
                    let tails = (1..bytes.len()).filter(|&from| compiled.contains(&bytes[from..]));
                    literals.push(Literal { address, bytes: bytes.into(), tails: tails.collect() });
                }
                address += bytes.len() as u32 + 1;
            }
        }
        literals.sort_by_key(|literal| literal.address);
        literals
    }

    /// Returns the load address and the bytes of a range of run-time addresses.
    fn in_flash(&self, elf: &ElfFile32<Endianness>, range: Range<u32>) -> (u32, &[u8]) {
        let endian = elf.endian();
        for segment in elf.elf_program_headers() {
            let offset = range.start.wrapping_sub(segment.p_vaddr(endian));
            if offset < segment.p_filesz(endian) && segment.p_type(endian) == object::elf::PT_LOAD {
                let from = (segment.p_offset(endian) + offset) as usize;
                return (segment.p_paddr(endian) + offset, &self.elf[from..from + range.len()]);
            }
        }
        panic!("{range:X?} is not loaded");
    }

    /// Returns the text of every literal in the object files, before the linker merged any.
    fn compiled_literals(&self) -> BTreeSet<Vec<u8>> {
        let directory = &self.firmware.directory;
        let mut objects: Vec<Vec<u8>> = build::entries(directory)
            .into_iter()
            .filter(|path| path.extension().is_some_and(|extension| extension == "o"))
            .map(|path| fs::read(path).unwrap())
            .collect();
        for section in self.sections.iter().filter(|section| holds_literals(&section.name)) {
            if let Some((archive, member)) = section.file.trim_end_matches(')').split_once('(') {
                let mut extract =
                    self.firmware.sandbox.command(&format!("ar p {archive} {member}"));
                objects.push(extract.output().unwrap().stdout);
            }
        }
        let mut literals = BTreeSet::new();
        for object in &objects {
            let elf = ElfFile32::<Endianness>::parse(&**object).unwrap();
            for section in elf.sections().filter(|section| holds_literals(section.name().unwrap()))
            {
                literals.extend(section.data().unwrap().split(|&byte| byte == 0).map(Vec::from));
            }
        }
        literals
    }
}

impl Literal {
    /// Tells whether the literal is text of four or more characters, as `strings` lists.
    pub fn is_text(&self) -> bool {
        let is_printable = |byte: &u8| byte.is_ascii_graphic() || b" \t\r\n".contains(byte);
        self.bytes.len() >= 4 && self.bytes.iter().all(is_printable)
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.bytes).into_owned()
    }
}
