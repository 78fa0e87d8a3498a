//! The relocations that `--emit-relocs` leaves in a program. They are its true references.

use object::Architecture;

/// How an instruction or a word holds an address, or a part of one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Form {
    /// So many bytes that hold no address of data, as in a branch.
    Other(u32),
    /// So many bytes of the address, low byte first.
    Bytes(u32),
    /// `movw` or `movt`, with the address shifted right by so many bits.
    ThumbMove(u32),
    /// `ldi`, or `subi` and `sbci` if the address is negated.
    AvrImmediate {
        shift: u32,
        negated: bool,
    },
    /// `lui` or `auipc`.
    RiscvHigh,
    RiscvCompressedHigh,
    RiscvLow,
    RiscvStoreLow,
}

impl Form {
    /// Takes the number that the processor's ELF supplement gives a relocation.
    pub fn of(architecture: Architecture, number: u32) -> Form {
        use Architecture::{Arm, Avr, Riscv32};
        match (architecture, number) {
            (_, 0) | (Arm, 40) | (Riscv32, 32 | 43 | 51) => Form::Other(0),
            (Arm, 2 | 38) | (Riscv32 | Avr, 1) => Form::Bytes(4),
            (Arm, 47) => Form::ThumbMove(0),
            (Arm, 48) => Form::ThumbMove(16),
            (Arm, 102 | 103) | (Riscv32, 44 | 45) => Form::Other(2),
            (Arm, 3 | 10 | 30 | 41 | 42 | 51) => Form::Other(4),
            (Riscv32, 23 | 26) => Form::RiscvHigh,
            (Riscv32, 46) => Form::RiscvCompressedHigh,
            (Riscv32, 24 | 27 | 47) => Form::RiscvLow,
            (Riscv32, 25 | 28 | 48) => Form::RiscvStoreLow,
            (Riscv32, 16 | 17 | 20..=22 | 29..=31 | 35 | 39 | 49 | 50 | 57) => Form::Other(4),
            (Riscv32, 18 | 19) => Form::Other(8),
            (Avr, 4) => Form::Bytes(2),
            (Avr, 6..=11) => Form::AvrImmediate { shift: number % 3 * 8, negated: number > 8 },
            (Avr, 2 | 3 | 5 | 12..=17 | 19..=25) => Form::Other(2),
            (Avr, 18) => Form::Other(4),
            _ => panic!("relocation {number} of {architecture:?} is not known"),
        }
    }

    pub fn size(self) -> u32 {
        match self {
            Form::Other(size) | Form::Bytes(size) => size,
            Form::AvrImmediate { .. } | Form::RiscvCompressedHigh => 2,
            Form::ThumbMove(_) | Form::RiscvHigh | Form::RiscvLow | Form::RiscvStoreLow => 4,
        }
    }

    /// Returns `word`, which holds the bytes low byte first, with `value` in its field.
    /// Returns `None` if the field cannot hold it.
    fn encode(self, word: u32, value: u32) -> Option<u32> {
        let high = value.wrapping_add(0x800) >> 12;
        let (mask, bits) = match self {
            Form::Other(_) => return None,
            Form::Bytes(size) => (u32::MAX >> (32 - 8 * size), value),
            Form::ThumbMove(shift) => {
                let half = value >> shift & 0xFFFF;
                let bits = half >> 12 | (half >> 11 & 1) << 10 | (half >> 8 & 7) << 28;
                (0x70FF_040F, bits | (half & 0xFF) << 16)
            }
            Form::AvrImmediate { shift, negated } => {
                let byte = if negated { value.wrapping_neg() } else { value } >> shift & 0xFF;
                (0x0F0F, byte & 0xF | byte << 4 & 0xF00)
            }
            Form::RiscvHigh => (0xFFFF_F000, high << 12),
            Form::RiscvCompressedHigh if !(1..32).contains(&high) => return None,
            Form::RiscvCompressedHigh => (0x107C, high << 2),
            Form::RiscvLow => (0xFFF0_0000, value << 20),
            Form::RiscvStoreLow => (0xFE00_0F80, value >> 5 << 25 | (value & 0x1F) << 7),
        };
        Some(word & !mask | bits & mask)
    }
}

/// Returns the 16 bits in a `movw` or a `movt`, and its register.
pub fn thumb_move(word: u32) -> (u32, u32) {
    let half =
        (word & 0xF) << 12 | (word >> 10 & 1) << 11 | (word >> 28 & 7) << 8 | word >> 16 & 0xFF;
    (half, word >> 24 & 0xF)
}

#[derive(Clone, Debug)]
pub struct Relocation {
    /// Addresses here are those of the running program.
    pub place: u32,
    pub form: Form,
    pub symbol: String,
    /// The bytes at the place, low byte first.
    pub word: u32,
    /// `None` for a branch, and for a symbol of the linker's, such as the end of a section.
    pub reference: Option<Reference>,
}

#[derive(Clone, Copy, Debug)]
pub struct Reference {
    pub target: u32,
    /// The address of the symbol from which the target is reckoned, or else the target.
    pub base: u32,
    /// What the processor adds to the field: the address of an `auipc`, or the global pointer.
    pub origin: u32,
    /// Whether the low part stands alone, so that it reaches only 2 KiB from the origin.
    pub is_near: bool,
}

impl Relocation {
    /// Returns what the bytes would be if they referred to `target`, or `None` if they cannot.
    pub fn pointing_at(&self, target: u32) -> Option<u32> {
        let reference = self.reference?;
        let value = target.wrapping_sub(reference.origin);
        let is_in_reach = !reference.is_near || value.wrapping_add(0x800) < 0x1000;
        self.form.encode(self.word, value).filter(|_| is_in_reach)
    }
}
