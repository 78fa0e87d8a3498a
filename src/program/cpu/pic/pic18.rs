//! The PIC18, with its standard and its extended instructions.

use super::computed::{self, CounterStep, JumpBase};
use super::{Opcode, count_pairs, first_word, look_up, op, signed};
use crate::memory::{Address, Memory};
use crate::program::cpu::Cpu;
use crate::program::cpu::{
    Confidence, Dispatch, Effect, Facts, Flow, Instruction, Processor, Program,
};

pub struct Pic18;

static FACTS: Facts = super::facts(Cpu::Pic18, 2, &[0xFF, 0xFF], 0x1F_FFFF);

/// The low byte of the program counter, in the access bank.
const PCL: u16 = 0xF9;
/// The latch that supplies the next byte of the program counter.
const PCLATH: u16 = 0xFA;
/// W, as a file register.
const WREG: u16 = 0xE8;
const RETLW: u8 = 0x0C;

/// The operands that an instruction has. A file register comes with a bit that chooses its bank.
#[derive(Clone, Copy, PartialEq)]
enum Pic18Form {
    Bare,
    /// A bit that restores the shadow registers.
    Fast,
    Bank,
    Literal,
    File,
    /// A file register, and whether the result goes there or to W.
    FileAndDestination,
    FileAndBit,
    /// A signed distance of this many bits.
    Relative(u32),
    Goto,
    Call,
    LoadPointer,
    FileToFile,
    /// The three-word move of the parts with more than 4 KiB of RAM.
    LongFileToFile,
    /// A pointer register and a 6-bit constant.
    PointerAndLiteral,
    /// A 6-bit constant for the stack pointer, FSR2.
    Unlink,
    StackToFile,
    StackToStack,
}

use Pic18Form::*;

const TABLE: &[Opcode<Pic18Form>] = &[
    op(0xFFFF, 0x0000, "nop", Bare),
    op(0xFFFF, 0x0003, "sleep", Bare),
    op(0xFFFF, 0x0004, "clrwdt", Bare),
    op(0xFFFF, 0x0005, "push", Bare),
    op(0xFFFF, 0x0006, "pop", Bare),
    op(0xFFFF, 0x0007, "daw", Bare),
    op(0xFFFF, 0x0008, "tblrd*", Bare),
    op(0xFFFF, 0x0009, "tblrd*+", Bare),
    op(0xFFFF, 0x000A, "tblrd*-", Bare),
    op(0xFFFF, 0x000B, "tblrd+*", Bare),
    op(0xFFFF, 0x000C, "tblwt*", Bare),
    op(0xFFFF, 0x000D, "tblwt*+", Bare),
    op(0xFFFF, 0x000E, "tblwt*-", Bare),
    op(0xFFFF, 0x000F, "tblwt+*", Bare),
    op(0xFFFE, 0x0010, "retfie", Fast),
    op(0xFFFE, 0x0012, "return", Fast),
    op(0xFFFF, 0x0014, "callw", Bare),
    op(0xFFF0, 0x0060, "movffl", LongFileToFile),
    op(0xFFFF, 0x00FF, "reset", Bare),
    op(0xFFC0, 0x0100, "movlb", Bank),
    op(0xFE00, 0x0200, "mulwf", File),
    op(0xFC00, 0x0400, "decf", FileAndDestination),
    op(0xFF00, 0x0800, "sublw", Literal),
    op(0xFF00, 0x0900, "iorlw", Literal),
    op(0xFF00, 0x0A00, "xorlw", Literal),
    op(0xFF00, 0x0B00, "andlw", Literal),
    op(0xFF00, 0x0C00, "retlw", Literal),
    op(0xFF00, 0x0D00, "mullw", Literal),
    op(0xFF00, 0x0E00, "movlw", Literal),
    op(0xFF00, 0x0F00, "addlw", Literal),
    op(0xFC00, 0x1000, "iorwf", FileAndDestination),
    op(0xFC00, 0x1400, "andwf", FileAndDestination),
    op(0xFC00, 0x1800, "xorwf", FileAndDestination),
    op(0xFC00, 0x1C00, "comf", FileAndDestination),
    op(0xFC00, 0x2000, "addwfc", FileAndDestination),
    op(0xFC00, 0x2400, "addwf", FileAndDestination),
    op(0xFC00, 0x2800, "incf", FileAndDestination),
    op(0xFC00, 0x2C00, "decfsz", FileAndDestination),
    op(0xFC00, 0x3000, "rrcf", FileAndDestination),
    op(0xFC00, 0x3400, "rlcf", FileAndDestination),
    op(0xFC00, 0x3800, "swapf", FileAndDestination),
    op(0xFC00, 0x3C00, "incfsz", FileAndDestination),
    op(0xFC00, 0x4000, "rrncf", FileAndDestination),
    op(0xFC00, 0x4400, "rlncf", FileAndDestination),
    op(0xFC00, 0x4800, "infsnz", FileAndDestination),
    op(0xFC00, 0x4C00, "dcfsnz", FileAndDestination),
    op(0xFC00, 0x5000, "movf", FileAndDestination),
    op(0xFC00, 0x5400, "subfwb", FileAndDestination),
    op(0xFC00, 0x5800, "subwfb", FileAndDestination),
    op(0xFC00, 0x5C00, "subwf", FileAndDestination),
    op(0xFE00, 0x6000, "cpfslt", File),
    op(0xFE00, 0x6200, "cpfseq", File),
    op(0xFE00, 0x6400, "cpfsgt", File),
    op(0xFE00, 0x6600, "tstfsz", File),
    op(0xFE00, 0x6800, "setf", File),
    op(0xFE00, 0x6A00, "clrf", File),
    op(0xFE00, 0x6C00, "negf", File),
    op(0xFE00, 0x6E00, "movwf", File),
    op(0xF000, 0x7000, "btg", FileAndBit),
    op(0xF000, 0x8000, "bsf", FileAndBit),
    op(0xF000, 0x9000, "bcf", FileAndBit),
    op(0xF000, 0xA000, "btfss", FileAndBit),
    op(0xF000, 0xB000, "btfsc", FileAndBit),
    op(0xF000, 0xC000, "movff", FileToFile),
    op(0xF800, 0xD000, "bra", Relative(11)),
    op(0xF800, 0xD800, "rcall", Relative(11)),
    op(0xFF00, 0xE000, "bz", Relative(8)),
    op(0xFF00, 0xE100, "bnz", Relative(8)),
    op(0xFF00, 0xE200, "bc", Relative(8)),
    op(0xFF00, 0xE300, "bnc", Relative(8)),
    op(0xFF00, 0xE400, "bov", Relative(8)),
    op(0xFF00, 0xE500, "bnov", Relative(8)),
    op(0xFF00, 0xE600, "bn", Relative(8)),
    op(0xFF00, 0xE700, "bnn", Relative(8)),
    op(0xFFC0, 0xE8C0, "addulnk", Unlink),
    op(0xFF00, 0xE800, "addfsr", PointerAndLiteral),
    op(0xFFC0, 0xE9C0, "subulnk", Unlink),
    op(0xFF00, 0xE900, "subfsr", PointerAndLiteral),
    op(0xFF00, 0xEA00, "pushl", Literal),
    op(0xFF80, 0xEB00, "movsf", StackToFile),
    op(0xFF80, 0xEB80, "movss", StackToStack),
    op(0xFE00, 0xEC00, "call", Call),
    op(0xFFC0, 0xEE00, "lfsr", LoadPointer),
    op(0xFF00, 0xEF00, "goto", Goto),
    // The second word of a long instruction is a no-op, and compilers use one to pad.
    op(0xF000, 0xF000, "nop", Bare),
];

/// An instruction's words. The later ones are reduced to their 12 bits of operand.
struct Pic18Words {
    opcode: &'static Opcode<Pic18Form>,
    words: [u16; 3],
    size: u8,
}

impl Pic18Words {
    fn read(bytes: &[u8]) -> Option<Pic18Words> {
        let mut words = [first_word(bytes)?, 0, 0];
        let opcode = look_up(TABLE, words[0])?;
        let count = match opcode.form {
            Goto | Call | LoadPointer | FileToFile | StackToFile | StackToStack => 2,
            LongFileToFile => 3,
            _ => 1,
        };
        for (index, word) in words.iter_mut().enumerate().take(count).skip(1) {
            *word = first_word(bytes.get(index * 2..)?)?.checked_sub(0xF000)?;
        }
        Some(Pic18Words { opcode, words, size: count as u8 * 2 })
    }

    /// Returns the target of a jump, a branch or a call.
    fn target(&self, address: Address) -> Address {
        let [first, second, _] = self.words;
        Address(match self.opcode.form {
            Relative(bits) => {
                address.0.wrapping_add_signed(2 + 2 * signed(first, bits)) & 0x1F_FFFF
            }
            _ => (u32::from(second) << 8 | u32::from(first & 0xFF)) * 2,
        })
    }

    /// Returns what the instruction does to the registers from which a computed jump is made.
    fn step(&self) -> CounterStep {
        let [first, second, _] = self.words;
        let (literal, file) = (first as u8, first & 0x1FF);
        let goes_to_w =
            self.opcode.form == FileAndDestination && (first & 0x200 == 0 || file == WREG);
        match self.opcode.mnemonic {
            "movlw" => CounterStep::LoadW(literal),
            "addlw" => CounterStep::AddToW(literal),
            "clrf" if file == PCLATH => CounterStep::LoadLatch(0),
            "movwf" if file == PCLATH => CounterStep::CopyToLatch,
            "addwf" | "addwfc" if goes_to_w => CounterStep::IndexW,
            "addwf" | "addwfc" if file == PCLATH => CounterStep::AddToLatch,
            "call" | "rcall" | "callw" => CounterStep::ClobberAll,
            "movff" if [PCLATH, WREG].contains(&(second ^ 0xF00)) => CounterStep::ClobberAll,
            "andlw" | "iorlw" | "xorlw" | "sublw" => CounterStep::ClobberW,
            _ if goes_to_w => CounterStep::ClobberW,
            _ => CounterStep::Other,
        }
    }

    fn writes_program_counter(&self) -> bool {
        let [first, second, _] = self.words;
        match self.opcode.form {
            File => self.opcode.mnemonic == "movwf" && first & 0x1FF == PCL,
            FileAndDestination => first & 0x3FF == 0x200 | PCL,
            FileToFile => second == 0xF00 | PCL,
            _ => false,
        }
    }
}

impl Processor for Pic18 {
    fn facts(&self) -> &'static Facts {
        &FACTS
    }

    fn recognise(&self, memory: &Memory) -> Option<Confidence> {
        // The last memory is the EEPROM at F00000.
        if memory.hull()?.last() > Address(0xF0_0FFF) {
            return None;
        }
        let has_configuration = memory.regions().iter().any(|region| {
            (0x30_0000..0x30_000E).contains(&region.first().0) && region.bytes().len() <= 48
        });
        let words = super::sample(memory, FACTS.code_space, 0xFFFF);
        // `movlw` and then `movwf` is the commonest pair in any program, and is rare in data.
        let stores = count_pairs(&words, |first, second| first >> 8 == 0x0E && second >> 9 == 0x37);
        let long_jumps = count_pairs(&words, |first, second| {
            matches!(first >> 8, 0xEC | 0xEF) && second >> 8 == 0xF0
        });
        if has_configuration && stores + long_jumps > words.len() / 400 {
            Some(Confidence::Structure)
        } else if stores >= 2.max(words.len() / 200) && long_jumps > words.len() / 1000 {
            Some(Confidence::Code)
        } else {
            None
        }
    }

    fn programs(&self, memory: &Memory) -> Vec<Program> {
        let vectors = [
            (0, "reset vector"),
            (8, "high-priority interrupt vector"),
            (0x18, "low-priority interrupt vector"),
        ];
        super::program(self, memory, &vectors)
    }

    fn decode(&self, address: Address, bytes: &[u8], _: &mut Vec<Effect>) -> Option<Instruction> {
        let decoded = Pic18Words::read(bytes)?;
        // An erased word is a no-op, but a program has at most one in a row.
        if decoded.words[0] == 0xFFFF && first_word(&bytes[2..]).is_none_or(|next| next == 0xFFFF) {
            return None;
        }
        let target = decoded.target(address);
        let flow = match decoded.opcode.mnemonic {
            "goto" | "bra" => Flow::Jump(target),
            "call" | "rcall" => Flow::Call(target),
            "return" | "retlw" | "retfie" | "addulnk" | "subulnk" => Flow::Return,
            "callw" => Flow::IndirectCall,
            "reset" => Flow::Stop,
            "btfsc" | "btfss" | "decfsz" | "dcfsnz" | "incfsz" | "infsnz" | "cpfslt" | "cpfseq"
            | "cpfsgt" | "tstfsz" => {
                let skipped = Pic18Words::read(&bytes[2..]).map_or(2, |next| next.size);
                Flow::Branch(address.plus(2 + usize::from(skipped)))
            }
            _ if decoded.opcode.form == Relative(8) => Flow::Branch(target),
            _ if decoded.writes_program_counter() => Flow::IndirectJump,
            _ => Flow::Next,
        };
        let is_unusual = decoded.words[0] > 0xF000;
        Some(Instruction { is_unusual, ..Instruction::new(decoded.size, flow) })
    }

    fn text(&self, address: Address, bytes: &[u8]) -> Option<String> {
        let decoded = Pic18Words::read(bytes)?;
        let [word, second, third] = decoded.words;
        let (low, bank, target) = (word & 0xFF, word >> 8 & 1, decoded.target(address).0);
        let operands = match decoded.opcode.form {
            Bare => return Some(decoded.opcode.mnemonic.to_owned()),
            Fast => format!("0x{}", word & 1),
            Bank => format!("0x{low:x}"),
            Literal => format!("0x{low:02x}"),
            File => format!("0x{low:02x}, 0x{bank}"),
            FileAndDestination => format!("0x{low:02x}, 0x{}, 0x{bank}", word >> 9 & 1),
            FileAndBit => format!("0x{low:02x}, 0x{}, 0x{bank}", word >> 9 & 7),
            Relative(_) | Goto => format!("0x{target:06x}"),
            Call => format!("0x{target:06x}, 0x{bank}"),
            LoadPointer => format!("0x{}, 0x{:03x}", low >> 4, (low & 15) << 8 | second & 0xFF),
            FileToFile => format!("0x{:03x}, 0x{second:03x}", word & 0xFFF),
            PointerAndLiteral => format!("0x{}, 0x{:02x}", low >> 6, low & 0x3F),
            Unlink => format!("0x{:02x}", low & 0x3F),
            StackToFile => format!("[0x{:02x}], 0x{second:03x}", low & 0x7F),
            StackToStack => format!("[0x{:02x}], [0x{:02x}]", low & 0x7F, second & 0x7F),
            LongFileToFile => {
                let (from, to) = ((low & 15) << 10 | second >> 2, (second & 3) << 12 | third);
                format!("0x{from:04x}, 0x{to:04x}")
            }
        };
        Some(format!("{} {operands}", decoded.opcode.mnemonic))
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
        let read = |address| Pic18Words::read(memory.bytes_from(address));
        let steps = before.iter().filter_map(|&address| Some(read(address)?.step()));
        let instruction = read(jump)?;
        let replaces_counter = instruction.opcode.mnemonic == "movwf";
        let first = match computed::jump_base(steps).filter(|_| replaces_counter) {
            Some(JumpBase { base, is_indexed }) => {
                // The top byte, from PCLATU, is taken to be the jump's own.
                let first = jump.align_down(1 << 16).plus(base.into());
                if !is_indexed {
                    return Some(computed::single(first));
                }
                first
            }
            None => jump.plus(instruction.size.into()),
        };
        computed::table(memory, first, |bytes| {
            let entry = Pic18Words::read(bytes)?;
            matches!(entry.opcode.mnemonic, "retlw" | "bra" | "goto").then_some(entry.size.into())
        })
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

    fn flow(words: &[u16]) -> Option<Flow> {
        let bytes: Vec<u8> = words.iter().flat_map(|word| word.to_le_bytes()).collect();
        Pic18.decode(Address(0x100), &bytes, &mut Vec::new()).map(|instruction| instruction.flow)
    }

    #[test]
    fn a_skip_passes_over_a_whole_instruction() {
        assert_eq!(flow(&[0xB4D8, 0xEF05, 0xF000]), Some(Flow::Branch(Address(0x106))));
        assert_eq!(flow(&[0xB4D8, 0x0E01]), Some(Flow::Branch(Address(0x104))));
    }

    #[test]
    fn a_write_to_the_program_counter_is_a_jump() {
        assert_eq!(flow(&[0x26F9]), Some(Flow::IndirectJump));
        assert_eq!(flow(&[0x6EF9]), Some(Flow::IndirectJump));
        assert_eq!(flow(&[0x50F9]), Some(Flow::Next));
    }

    #[test]
    fn a_long_instruction_needs_its_second_word() {
        assert_eq!(flow(&[0xEF05]), None);
        assert_eq!(flow(&[0xEF05, 0x0000]), None);
    }
}
