//! The PICs with 14-bit instructions: PIC10, PIC12 and PIC16, classic and enhanced.
//!
//! One table serves both. The enhanced core's additions use bit patterns that assemblers never
//! emit for the classic core. A word takes two bytes in the image, so its address there is twice
//! the one that instructions use.

use super::computed::{self, CounterStep, JumpBase};
use super::{Opcode, count_pairs, first_word, look_up, op, signed, word_at};
use crate::memory::{Address, AddressRange, Memory};
use crate::program::cpu::Cpu;
use crate::program::cpu::{
    Confidence, Dispatch, Effect, Facts, Flow, Instruction, Processor, Program,
};

pub struct Pic14;

static FACTS: Facts = super::facts(Cpu::Pic14, 2, &[0xFF, 0x3F], 0xFFFF);

const ERASED: u16 = 0x3FFF;
/// The low byte of the program counter, as a file register.
const PCL: u16 = 0x02;
/// The latch that supplies the upper bits of the program counter.
const PCLATH: u16 = 0x0A;
const RETLW: u8 = 0x34;
/// `goto` and `call` hold 11 bits of their target. PCLATH supplies the page.
const PAGE_BYTES: u32 = 2 << 11;

/// The operands that an instruction has.
#[derive(Clone, Copy, PartialEq)]
enum Pic14Form {
    Bare,
    File,
    /// A file register, and whether the result goes there or to W.
    FileAndDestination,
    FileAndBit,
    /// A constant in the bits of this mask.
    Literal(u16),
    Absolute,
    Relative,
    AddToPointer,
    /// `moviw` or `movwi` that steps the pointer.
    Stepped,
    /// `moviw` or `movwi` at an offset from the pointer.
    Indexed,
}

use Pic14Form::*;

const TABLE: &[Opcode<Pic14Form>] = &[
    op(0xFFFF, 0x0000, "nop", Bare),
    op(0xFFFF, 0x0001, "reset", Bare),
    op(0xFFFF, 0x0008, "return", Bare),
    op(0xFFFF, 0x0009, "retfie", Bare),
    op(0xFFFF, 0x000A, "callw", Bare),
    op(0xFFFF, 0x000B, "brw", Bare),
    op(0xFFF8, 0x0010, "moviw", Stepped),
    op(0xFFF8, 0x0018, "movwi", Stepped),
    op(0xFFE0, 0x0020, "movlb", Literal(0x1F)),
    op(0xFFFF, 0x0062, "option", Bare),
    op(0xFFFF, 0x0063, "sleep", Bare),
    op(0xFFFF, 0x0064, "clrwdt", Bare),
    op(0xFFFC, 0x0064, "tris", Literal(0x07)),
    op(0xFF80, 0x0080, "movwf", File),
    // The newest parts have 64 banks, and a second encoding to select them.
    op(0xFFC0, 0x0140, "movlb", Literal(0x3F)),
    op(0xFFFC, 0x0100, "clrw", Bare),
    op(0xFF80, 0x0180, "clrf", File),
    op(0xFF00, 0x0200, "subwf", FileAndDestination),
    op(0xFF00, 0x0300, "decf", FileAndDestination),
    op(0xFF00, 0x0400, "iorwf", FileAndDestination),
    op(0xFF00, 0x0500, "andwf", FileAndDestination),
    op(0xFF00, 0x0600, "xorwf", FileAndDestination),
    op(0xFF00, 0x0700, "addwf", FileAndDestination),
    op(0xFF00, 0x0800, "movf", FileAndDestination),
    op(0xFF00, 0x0900, "comf", FileAndDestination),
    op(0xFF00, 0x0A00, "incf", FileAndDestination),
    op(0xFF00, 0x0B00, "decfsz", FileAndDestination),
    op(0xFF00, 0x0C00, "rrf", FileAndDestination),
    op(0xFF00, 0x0D00, "rlf", FileAndDestination),
    op(0xFF00, 0x0E00, "swapf", FileAndDestination),
    op(0xFF00, 0x0F00, "incfsz", FileAndDestination),
    op(0xFC00, 0x1000, "bcf", FileAndBit),
    op(0xFC00, 0x1400, "bsf", FileAndBit),
    op(0xFC00, 0x1800, "btfsc", FileAndBit),
    op(0xFC00, 0x1C00, "btfss", FileAndBit),
    op(0xF800, 0x2000, "call", Absolute),
    op(0xF800, 0x2800, "goto", Absolute),
    op(0xFF00, 0x3000, "movlw", Literal(0xFF)),
    op(0xFF80, 0x3100, "addfsr", AddToPointer),
    op(0xFF80, 0x3180, "movlp", Literal(0x7F)),
    op(0xFE00, 0x3200, "bra", Relative),
    op(0xFF00, 0x3400, "retlw", Literal(0xFF)),
    op(0xFF00, 0x3500, "lslf", FileAndDestination),
    op(0xFF00, 0x3600, "lsrf", FileAndDestination),
    op(0xFF00, 0x3700, "asrf", FileAndDestination),
    op(0xFF00, 0x3800, "iorlw", Literal(0xFF)),
    op(0xFF00, 0x3900, "andlw", Literal(0xFF)),
    op(0xFF00, 0x3A00, "xorlw", Literal(0xFF)),
    op(0xFF00, 0x3B00, "subwfb", FileAndDestination),
    op(0xFF00, 0x3C00, "sublw", Literal(0xFF)),
    op(0xFF00, 0x3D00, "addwfc", FileAndDestination),
    op(0xFF00, 0x3E00, "addlw", Literal(0xFF)),
    op(0xFF80, 0x3F00, "moviw", Indexed),
    op(0xFF80, 0x3F80, "movwi", Indexed),
];

fn relative_target(address: Address, word: u16) -> Address {
    Address(address.0.wrapping_add_signed(2 + 2 * signed(word, 9)) & 0xFFFF)
}

/// Returns the flow of an instruction, taking a `goto` or a `call` to stay in its own page.
fn flow(address: Address, word: u16, opcode: &Opcode<Pic14Form>) -> Flow {
    let in_page = address.align_down(PAGE_BYTES).plus(usize::from(word & 0x7FF) * 2);
    match opcode.mnemonic {
        "goto" => Flow::Jump(in_page),
        "call" => Flow::Call(in_page),
        "bra" => Flow::Jump(relative_target(address, word)),
        "btfsc" | "btfss" | "decfsz" | "incfsz" => Flow::Branch(address.plus(4)),
        "return" | "retlw" | "retfie" => Flow::Return,
        "callw" => Flow::IndirectCall,
        "brw" => Flow::IndirectJump,
        "reset" => Flow::Stop,
        _ if matches!(opcode.form, File | FileAndDestination) && word & 0xFF == 0x80 | PCL => {
            Flow::IndirectJump
        }
        _ => Flow::Next,
    }
}

fn flow_at(memory: &Memory, address: Address) -> Option<Flow> {
    let word = word_at(memory, address)?;
    Some(flow(address, word, look_up(TABLE, word)?))
}

/// Returns the page that PCLATH selects at `address`, going by the instructions that lead straight
/// there. Bits that they do not set are taken to select the instruction's own page.
fn page_at(memory: &Memory, address: Address) -> u32 {
    const LOOK_BACK: i64 = 64;
    const ALL_BITS: u16 = 0xF;
    let mut page = 0;
    let mut known = 0;
    for distance in 1..=LOOK_BACK {
        let Some(at) = address.offset(-2 * distance) else { break };
        let Some(word) = word_at(memory, at) else { break };
        let before = at.offset(-2);
        let may_be_skipped =
            matches!(before.and_then(|it| flow_at(memory, it)), Some(Flow::Branch(_)));
        let ends_path = matches!(
            flow_at(memory, at),
            None | Some(Flow::Jump(_) | Flow::Return | Flow::IndirectJump | Flow::Stop)
        );
        if ends_path && !may_be_skipped {
            break;
        }
        // The page is PCLATH from bit 3 up.
        let (bits, mask) = match (word, before.and_then(|before| word_at(memory, before))) {
            // movlp
            (0x3180..=0x31FF, _) => (word >> 3, ALL_BITS),
            // movwf PCLATH, after movlw or after a value that is not known
            (0x008A, Some(load @ 0x3000..=0x30FF)) => (load >> 3, ALL_BITS),
            (0x008A, _) => break,
            // clrf PCLATH
            (0x018A, _) => (0, ALL_BITS),
            // bcf or bsf of bit 3, and of bit 4
            (0x118A | 0x158A, _) => (word >> 10 & 1, 1),
            (0x120A | 0x160A, _) => (word >> 9 & 2, 2),
            _ => (0, 0),
        };
        page |= bits & mask & !known;
        known |= mask;
        if known == ALL_BITS {
            break;
        }
    }
    u32::from(page) | (address.0 / PAGE_BYTES) & !u32::from(known)
}

/// Returns what an instruction does to the registers from which a computed jump is made.
fn step(word: u16) -> CounterStep {
    let Some(opcode) = look_up(TABLE, word) else { return CounterStep::ClobberAll };
    let names_latch = word & 0x7F == PCLATH;
    let goes_to_w = opcode.form == FileAndDestination && word & 0x80 == 0;
    match opcode.mnemonic {
        "movlw" => CounterStep::LoadW(word as u8),
        "clrw" => CounterStep::LoadW(0),
        "addlw" => CounterStep::AddToW(word as u8),
        "movlp" => CounterStep::LoadLatch(word as u8 & 0x7F),
        "clrf" if names_latch => CounterStep::LoadLatch(0),
        "movwf" if names_latch => CounterStep::CopyToLatch,
        "addwf" | "addwfc" if goes_to_w => CounterStep::IndexW,
        "addwf" | "addwfc" if names_latch => CounterStep::AddToLatch,
        "call" | "callw" => CounterStep::ClobberAll,
        "andlw" | "iorlw" | "xorlw" | "sublw" | "moviw" => CounterStep::ClobberW,
        _ if goes_to_w => CounterStep::ClobberW,
        _ => CounterStep::Other,
    }
}

/// Returns the size of a table's entry: a `retlw`, or a jump with up to two writes of its page.
fn entry_size(bytes: &[u8]) -> Option<usize> {
    let words = bytes.as_chunks().0.iter().map(|&word| u16::from_le_bytes(word));
    for (index, word) in words.take(3).enumerate() {
        match word {
            0x3180..=0x31FF | 0x118A | 0x158A | 0x120A | 0x160A => {}
            0x2800..=0x2FFF => return Some(2 * index + 2),
            0x3200..=0x34FF if index == 0 => return Some(2),
            _ => break,
        }
    }
    None
}

impl Processor for Pic14 {
    fn facts(&self) -> &'static Facts {
        &FACTS
    }

    fn recognise(&self, memory: &Memory) -> Option<Confidence> {
        // The last memory is the enhanced core's EEPROM.
        if memory.hull()?.last() > Address(0x1E3FF) {
            return None;
        }
        // The configuration words stand alone, or after the user IDs and the device ID.
        let configuration = [0x400E, 0x1000E].map(Address).into_iter().find(|&address| {
            memory.region_at(address).is_some_and(|region| region.bytes().len() <= 32)
        });
        let last_code = configuration.map_or(0xFFFF, |address| address.0 - 0xF);
        let mut words = super::sample(memory, AddressRange::up_to(Address(last_code)), ERASED);
        if words.iter().any(|&word| word > ERASED) {
            return None;
        }
        words.retain(|word| word >> 8 != u16::from(RETLW));
        // `movlw` and then `movwf` is the commonest pair in any program, and is rare in data.
        let stores = count_pairs(&words, |first, second| first >> 8 == 0x30 && second >> 7 == 1);
        let jumps =
            words.iter().filter(|&&word| matches!(word >> 8, 0x20..=0x2F | 0x32 | 0x33)).count();
        if jumps == 0 || jumps < words.len() / 100 {
            None
        } else if configuration.is_some() && stores >= words.len() / 400 {
            Some(Confidence::Structure)
        } else if words.len() >= 12 && stores >= 2.max(words.len() / 200) {
            Some(Confidence::Code)
        } else {
            None
        }
    }

    fn programs(&self, memory: &Memory) -> Vec<Program> {
        super::program(self, memory, &[(0, "reset vector"), (8, "interrupt vector")])
    }

    fn decode(&self, address: Address, bytes: &[u8], _: &mut Vec<Effect>) -> Option<Instruction> {
        let word = first_word(bytes)?;
        // An erased word is also `movwi -1[FSR1]`, but no program has two of those in a row.
        if word == ERASED && first_word(&bytes[2..]).is_none_or(|next| next == ERASED) {
            return None;
        }
        let opcode = look_up(TABLE, word)?;
        let is_unusual = word == ERASED || matches!(opcode.mnemonic, "option" | "tris");
        Some(Instruction { is_unusual, ..Instruction::new(2, flow(address, word, opcode)) })
    }

    fn locate(&self, memory: &Memory, address: Address, flow: Flow) -> Flow {
        let Some(word @ 0x2000..=0x2FFF) = word_at(memory, address) else { return flow };
        let page = Address(page_at(memory, address) * PAGE_BYTES);
        let target = page.plus(usize::from(word & 0x7FF) * 2);
        if matches!(flow, Flow::Call(_)) { Flow::Call(target) } else { Flow::Jump(target) }
    }

    fn text(&self, address: Address, bytes: &[u8]) -> Option<String> {
        let word = first_word(bytes)?;
        let &Opcode { mnemonic, form, .. } = look_up(TABLE, word)?;
        let (file, pointer) = (word & 0x7F, word >> 6 & 1);
        let operands = match form {
            Bare => return Some(mnemonic.to_owned()),
            File => format!("0x{file:02x}"),
            FileAndDestination => format!("0x{file:02x}, 0x{}", word >> 7 & 1),
            FileAndBit => format!("0x{file:02x}, 0x{}", word >> 7 & 7),
            Literal(mask) => format!("0x{:02x}", word & mask),
            Absolute => format!("0x{:04x}", word & 0x7FF),
            Relative => format!("0x{:04x}", relative_target(address, word).0 / 2),
            AddToPointer => format!("FSR{pointer}, {}", signed(word, 6)),
            Indexed => format!("{}[FSR{pointer}]", signed(word, 6)),
            Stepped => {
                let step = if word & 1 == 0 { "++" } else { "--" };
                let pointer = word >> 2 & 1;
                if word & 2 == 0 {
                    format!("{step}FSR{pointer}")
                } else {
                    format!("FSR{pointer}{step}")
                }
            }
        };
        Some(format!("{mnemonic} {operands}"))
    }

    fn dispatch(
        &self,
        memory: &Memory,
        path: &[Address],
        flow: Flow,
        _link_offset: u32,
    ) -> Option<Dispatch> {
        if flow != Flow::IndirectJump {
            return None;
        }
        let (&jump, before) = path.split_last()?;
        let steps = before.iter().filter_map(|&address| word_at(memory, address)).map(step);
        // `movwf PCL` replaces the counter. The other jumps add to it.
        let replaces_counter = word_at(memory, jump) == Some(0x80 | PCL);
        let first = match computed::jump_base(steps).filter(|_| replaces_counter) {
            Some(JumpBase { base, is_indexed }) => {
                let first = Address(u32::from(base) * 2);
                if !is_indexed {
                    return Some(computed::single(first));
                }
                first
            }
            None => jump.plus(2),
        };
        computed::table(memory, first, entry_size)
    }

    fn padding(&self, bytes: &[u8]) -> usize {
        super::constants(bytes, RETLW)
    }

    fn no_ops(&self, size: usize) -> Option<Vec<u8>> {
        super::no_ops(size, 2)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn image(first: u32, words: &[u16]) -> Memory {
        Memory::of(Address(first), words.iter().flat_map(|word| word.to_le_bytes()).collect())
    }

    /// Returns the word address that the last of `words` goes to, from the second page.
    fn last_target(words: &[u16]) -> u32 {
        let memory = image(PAGE_BYTES, words);
        let address = Address(PAGE_BYTES).plus(words.len() * 2 - 2);
        let flow = Pic14.locate(&memory, address, flow_at(&memory, address).unwrap());
        flow.target().unwrap().0 / 2
    }

    #[test]
    fn a_jump_takes_its_page_from_the_writes_before_it() {
        assert_eq!(last_target(&[0x0000, 0x2805]), 0x0805);
        assert_eq!(last_target(&[0x319C, 0x24BA]), 0x1CBA);
        assert_eq!(last_target(&[0x118A, 0x160A, 0x3001, 0x2005]), 0x1005);
        assert_eq!(last_target(&[0x160A, 0x2005]), 0x1805);
        assert_eq!(last_target(&[0x3010, 0x008A, 0x2805]), 0x1005);
        // The write before a return is on another path, unless the return can be skipped.
        assert_eq!(last_target(&[0x3180, 0x0008, 0x2805]), 0x0805);
        assert_eq!(last_target(&[0x3180, 0x1903, 0x0008, 0x2805]), 0x0005);
    }

    #[test]
    fn a_computed_jump_reaches_each_entry_of_its_table() {
        let memory = image(0, &[0x0782, 0x3441, 0x2810, 0x3188, 0x2820, 0x1683]);
        assert_eq!(flow_at(&memory, Address(0)), Some(Flow::IndirectJump));
        let table = Pic14.dispatch(&memory, &[Address(0)], Flow::IndirectJump, 0).unwrap();
        assert_eq!(table.targets, [2, 4, 6].map(Address));
    }

    #[test]
    fn tables_of_small_numbers_are_not_taken_for_a_program() {
        let wave = (0..4096).map(|step| (8191.0 * (1.0 + (f64::from(step) / 50.0).sin())) as u16);
        let mut random = fastrand::Rng::with_seed(1);
        let noise = (0..4096).map(|_| random.u16(..ERASED));
        for words in [wave.collect::<Vec<_>>(), noise.collect(), vec![0x2030; 500]] {
            assert_eq!(Pic14.recognise(&image(0, &words)), None);
        }
    }
}
