//! Keeps plain writes off the opcodes of a PIC, and writes values into its RETLW tables.
//!
//! A PIC keeps each constant byte in an instruction word. Bytes that are written side by side
//! therefore replace every second one's opcode.

use super::report::{Notation, OldBytes};
use super::{Change, CommandError, Concern, Describe, Entry, Plan};
use crate::base::words;
use crate::memory::{Address, AddressRange, ERASED, FILL_LIMIT, Memory, WordSize};
use crate::program::chips::{MemoryKind, families};
use crate::program::cpu::{self, Cpu};
use crate::program::target::Target;
use crate::program::text::TextLayout;

/// One RETLW alone ends a function, and replacing it is an ordinary change to code.
const SHORTEST_TABLE: usize = 2;

/// A RETLW instruction is its value and then its opcode.
const WORD_SIZE: usize = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OpcodeConcern {
    /// The write changes the opcode at `at`, in a table of RETLW instructions.
    Table { at: Address, table: AddressRange },
    /// The write puts data over the upper part of a word, which cannot hold a whole byte.
    Word { at: Address, cpu: Cpu },
    /// The write puts data into the upper part of a word of EEPROM, which a programmer drops.
    Eeprom { at: Address },
}

#[derive(Debug)]
pub enum RetlwError {
    NoRetlw(Option<Cpu>),
    NotInTable(Address),
    TableEnds { table: AddressRange, room: usize, len: usize },
}

/// The RETLW instructions of one image.
#[derive(Clone, Copy)]
struct Tables<'a> {
    memory: &'a Memory,
    layout: TextLayout,
}

impl Tables<'_> {
    fn of(memory: &Memory, cpu: Option<Cpu>) -> Option<Tables<'_>> {
        let is_retlw =
            |layout: &&TextLayout| matches!(layout, TextLayout::Retlw14 | TextLayout::Retlw18);
        Some(Tables { memory, layout: *cpu::text_layouts(cpu).iter().find(is_retlw)? })
    }

    /// The run of RETLW instructions that `address` is a byte of.
    fn around(self, address: Address) -> Option<AddressRange> {
        let word = address.align_down(WORD_SIZE as u32);
        let farthest = |step: i64| {
            let words = std::iter::successors(Some(word), |word| word.offset(step));
            words.take_while(|&word| self.layout.byte_at(self.memory, word).is_some()).last()
        };
        let (first, last) = (farthest(-(WORD_SIZE as i64))?, farthest(WORD_SIZE as i64)?);
        Some(AddressRange::spanning(first, last.plus(WORD_SIZE - 1)))
    }

    /// The table in which `address` is an opcode.
    fn with_opcode_at(self, address: Address) -> Option<AddressRange> {
        if self.layout.byte_at(self.memory, address).is_some() {
            return None;
        }
        self.around(address).filter(|table| table.size() as usize >= SHORTEST_TABLE * WORD_SIZE)
    }
}

/// Plans to write `bytes` as the values of the RETLW instructions from `first` on.
pub fn write_values(
    memory: &Memory,
    first: Address,
    bytes: &[u8],
    notation: Notation,
    target: &Target,
) -> Result<Plan, CommandError> {
    super::bytes::extent(first, bytes.len())?;
    let cpu = target.cpu_of(memory);
    let tables = Tables::of(memory, cpu).ok_or(RetlwError::NoRetlw(cpu))?;
    let layout = tables.layout;
    let table = layout.byte_at(memory, first).and_then(|_| tables.around(first));
    let table = table.ok_or(RetlwError::NotInTable(first))?;
    let old = layout.read(memory, first, bytes.len()).into_owned();
    if old.len() < bytes.len() {
        return Err(RetlwError::TableEnds { table, room: old.len(), len: bytes.len() }.into());
    }
    let mut writes = Memory::default();
    layout.write(memory, &mut writes, first, bytes);
    let range = AddressRange::clamped(first, bytes.len() * WORD_SIZE);
    Ok(Plan::default()
        .edit(Change::Write(writes))
        .entry(Entry::Wrote { range, old: OldBytes::Data(old), new: bytes.to_vec(), notation })
        .focus(Some(first)))
}

/// Plans to repeat `pattern` over the values of the RETLW instructions in `range`.
pub fn fill_values(
    memory: &Memory,
    range: AddressRange,
    pattern: &[u8],
    target: &Target,
) -> Result<Plan, CommandError> {
    if range.size() > FILL_LIMIT {
        return Err(CommandError::FillTooLarge(range.size()));
    }
    let count = (range.size() as usize).div_ceil(WORD_SIZE);
    let values: Vec<u8> = pattern.iter().copied().cycle().take(count).collect();
    write_values(memory, range.first(), &values, Notation::Hex, target)
}

/// Returns a concern if the writes of `plan` seem to change an opcode by accident. `is_text` says
/// that they are characters, and so never meant as instructions.
pub fn concern(memory: &Memory, plan: &Plan, is_text: bool, target: &Target) -> Option<Concern> {
    let found = plan.edits.iter().find_map(|change| match change {
        Change::Write(writes) | Change::WriteInStyle(writes, _) => {
            concern_of_writes(memory, writes, is_text, target)
        }
        _ => None,
    });
    found.map(Concern::Opcodes)
}

/// Does what [`concern`] does, for bytes that are written without a plan.
pub fn concern_of_writes(
    memory: &Memory,
    writes: &Memory,
    is_text: bool,
    target: &Target,
) -> Option<OpcodeConcern> {
    let overwritten = writes.regions().iter().flat_map(|region| {
        let bytes = region.bytes().iter().enumerate();
        bytes.map(|(index, &new)| (region.first().plus(index), new))
    });
    let mut overwritten = overwritten.filter(|&(at, new)| memory.get(at) != Some(new));
    let cpu = target.cpu_of(memory).filter(|&cpu| cpu::text_layouts(Some(cpu)).len() > 1)?;
    let facts = cpu::processor(cpu)?.facts();
    let tables = Tables::of(memory, Some(cpu));
    let eeprom = eeprom_in_words(memory, cpu);
    overwritten.find_map(|(at, new)| {
        if let Some(table) = tables.and_then(|tables| tables.with_opcode_at(at)) {
            return Some(OpcodeConcern::Table { at, table });
        }
        // An erased word has every bit set that a word has. Tools also write FF for those it lacks.
        let bits = facts.erased[at.0 as usize % facts.erased.len()];
        if bits != ERASED && eeprom.is_some_and(|eeprom| eeprom.contains(at)) {
            return (![0, bits, ERASED].contains(&new)).then_some(OpcodeConcern::Eeprom { at });
        }
        let is_text = is_text && memory.get(at).is_some();
        let is_lost = bits != ERASED && (is_text || new & !bits != 0 && new != ERASED);
        (is_lost && facts.code_space.contains(at)).then_some(OpcodeConcern::Word { at, cpu })
    })
}

/// The addresses of the EEPROM, if the file has a word for each of its bytes.
fn eeprom_in_words(memory: &Memory, cpu: Cpu) -> Option<AddressRange> {
    let is_in_words = cpu::text_layouts(Some(cpu)).contains(&TextLayout::LowByte);
    let mut places = families::usual_places(memory, Some(cpu)).iter();
    let &(_, first, last) = places.find(|it| is_in_words && it.0 == MemoryKind::Eeprom)?;
    Some(AddressRange::spanning(Address(first), Address(last)))
}

impl Describe for OpcodeConcern {
    fn describe(&self, unit: WordSize) -> String {
        match *self {
            Self::Table { at, table } => format!(
                "this overwrites the opcode of the word at {}, in the RETLW table at {}; `put --retlw`, `text --retlw`, `bytes --retlw` and `fill --retlw` write one byte into each word, and keep the opcodes",
                unit.show(at.align_down(WORD_SIZE as u32)),
                unit.show_range(table)
            ),
            Self::Word { at, cpu } => format!(
                "the byte at {} is the top of a {cpu}'s word, which cannot hold data of 8 bits; write whole instructions, or replace text with `string`",
                unit.show(at)
            ),
            Self::Eeprom { at } => format!(
                "this EEPROM keeps one byte in each word, so a programmer drops the byte at {}; give each byte a word, as `put ADDR u16 0x12 0x04` does, or replace text with `string`",
                unit.show(at)
            ),
        }
    }
}

impl Describe for RetlwError {
    fn describe(&self, unit: WordSize) -> String {
        match *self {
            Self::NoRetlw(Some(cpu)) => {
                format!("this is a {cpu} program, which has no RETLW tables; leave out --retlw")
            }
            Self::NoRetlw(None) => {
                "--retlw needs to know which PIC this is; give --cpu pic14 or --cpu pic18".into()
            }
            Self::NotInTable(at) => format!(
                "no RETLW instruction starts at {}; `ihxedit dump --group 2` shows the words",
                unit.show(at)
            ),
            Self::TableEnds { table, room, len } => format!(
                "the RETLW table at {} has room for {} from there, not {len}; write fewer",
                unit.show_range(table),
                words::count(room, "byte")
            ),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::command::testing::{document, memory, plan_for};
    use crate::document::Cursor;
    use crate::program::target::CpuChoice;

    /// `addwf PCL`, a table of three, `return`, a lone `retlw` and `return`.
    const CODE: &[u8] = b"\x82\x07a4b4c4\x08\0\x014\x08\0";

    fn plan(cpu: Cpu, code: &[u8], line: &str) -> Result<Plan, CommandError> {
        let target = Target { cpu: CpuChoice::Fixed(cpu), ..Target::default() };
        plan_for(&target, &mut document(&[(0, code)]), line)
    }

    fn doubt(cpu: Cpu, code: &[u8], line: &str) -> Option<OpcodeConcern> {
        plan(cpu, code, line).unwrap().concerns.iter().find_map(|concern| match concern {
            Concern::Opcodes(concern) => Some(*concern),
            _ => None,
        })
    }

    #[test]
    fn every_plain_write_over_an_opcode_of_a_table_names_the_table() {
        let table = AddressRange::spanning(Address(2), Address(7));
        let expected = Some(OpcodeConcern::Table { at: Address(5), table });
        for line in [
            "put 4 i16 -500",
            "text 4 AB",
            "bytes 5 00",
            "fill 4+4 00",
            "swap 4+2 2",
            "crc sum16 0+2 --at 4",
        ] {
            assert_eq!(doubt(Cpu::Pic14, CODE, line), expected, "{line}");
        }
        assert_eq!(doubt(Cpu::Pic18, b"\0\0a\x0Cb\x0Cc\x0C", "text 4 AB"), expected);
    }

    #[test]
    fn values_instructions_and_other_processors_get_no_doubt() {
        for line in [
            "put 4 u8 200",
            "text 2 X4Y4",
            "put 4 u16 0x3407",
            "put A u16 0x2805",
            "bytes 8 FF FF",
            "text 100 g4a4p4",
        ] {
            assert_eq!(doubt(Cpu::Pic14, CODE, line), None, "{line}");
        }
        assert_eq!(doubt(Cpu::Avr, CODE, "text 4 AB"), None);
    }

    #[test]
    fn data_does_not_fit_the_top_of_any_word() {
        let top = |at, cpu| Some(OpcodeConcern::Word { at: Address(at), cpu });
        assert_eq!(doubt(Cpu::Pic14, CODE, "put 0 u16 0x4000"), top(1, Cpu::Pic14));
        assert_eq!(doubt(Cpu::Pic14, CODE, "put 0 u16 0x3FFF"), None);
        assert_eq!(doubt(Cpu::Pic14, CODE, "text 0 12"), top(1, Cpu::Pic14));
        assert_eq!(doubt(Cpu::Pic14, CODE, "put 100 i16 -500"), top(0x101, Cpu::Pic14));
        assert_eq!(doubt(Cpu::Pic24, &[0; 8], "put 0 u32 0x01000000"), top(3, Cpu::Pic24));
    }

    #[test]
    fn a_word_of_eeprom_takes_one_byte() {
        let dropped = Some(OpcodeConcern::Eeprom { at: Address(0x4201) });
        for (line, expected) in [
            ("put 4200 u16 1042", dropped),
            ("text 4200 12", dropped),
            ("put 4200 u16 0x12 0x04", None),
            ("fill 4200+4 FF 3F", None),
            ("put 4000 u16 1042", None),
        ] {
            assert_eq!(doubt(Cpu::Pic14, CODE, line), expected, "{line}");
        }
        assert_eq!(doubt(Cpu::Pic18, CODE, "put F00000 u16 1042"), None);
    }

    #[test]
    fn an_earlier_command_does_not_change_the_processor() {
        let code = [b"\x05\x30\xA0\0\0\x28", CODE].concat();
        let mut document = document(&[(0, &code), (0x400E, b"\xF1\x3F")]);
        // After each of these, the image would be recognised as no 14-bit PIC's.
        for first in ["put 100 u16 0x8000", "insert 400F 80", "crop 8+6"] {
            let plan = plan_for(&Target::default(), &mut document, &format!("{first}\ntext 8 AB"));
            let concerns = plan.unwrap().concerns;
            let is_table =
                matches!(concerns.last(), Some(Concern::Opcodes(OpcodeConcern::Table { .. })));
            assert!(is_table, "{first}");
        }
    }

    #[test]
    fn values_go_into_the_table_and_no_further() {
        let target = Target { cpu: CpuChoice::Fixed(Cpu::Pic14), ..Target::default() };
        for (line, table) in [
            ("put --retlw 4 i16 -500", b"a4\x0C4\xFE4"),
            ("put 4 i16be -500 --retlw", b"a4\xFE4\x0C4"),
            ("text 2 XYZ --retlw", b"X4Y4Z4"),
            ("bytes 2 01 --retlw", b"\x014b4c4"),
            ("fill 2+6 01 02 --retlw", b"\x014\x024\x014"),
        ] {
            let mut document = document(&[(0, CODE)]);
            let plan = plan_for(&target, &mut document, line).unwrap();
            assert!(plan.concerns.is_empty(), "{line}");
            plan.apply(&mut document, Cursor::default()).unwrap();
            assert_eq!(**document.memory(), memory(&[(0, CODE), (2, table)]), "{line}");
        }
        let error = |cpu, line| plan(cpu, CODE, line).err().unwrap().describe(WordSize::BYTE);
        assert!(error(Cpu::Pic14, "text 4 XYZ --retlw").contains("room for 2 bytes"));
        assert!(error(Cpu::Pic14, "text 3 X --retlw").contains("no RETLW instruction starts"));
        assert!(error(Cpu::Pic14, "text 0 X --retlw").contains("no RETLW instruction starts"));
        assert!(error(Cpu::Avr, "text 2 X --retlw").contains("leave out --retlw"));
    }
}
