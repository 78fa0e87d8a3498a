//! The processor families, and what the rest of ihxedit may ask about one. Each answer names every
//! family, so a new one does not compile until it has its own.

use crate::program::text::TextLayout;

/// A processor family that ihxedit can read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Cpu {
    Thumb,
    Avr,
    Riscv32,
    #[value(name = "8051")]
    I8051,
    Pic14,
    Pic18,
    Pic24,
}

impl std::fmt::Display for Cpu {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(match self {
            Cpu::Thumb => "Cortex-M",
            Cpu::Avr => "AVR",
            Cpu::Riscv32 => "RISC-V",
            Cpu::I8051 => "8051",
            Cpu::Pic14 => "14-bit PIC",
            Cpu::Pic18 => "PIC18",
            Cpu::Pic24 => "PIC24/dsPIC",
        })
    }
}

impl Cpu {
    /// Tells whether the family's instructions can be shown.
    pub fn is_decoded(self) -> bool {
        match self {
            Cpu::Thumb | Cpu::Avr | Cpu::Riscv32 | Cpu::I8051 | Cpu::Pic14 | Cpu::Pic18 => true,
            Cpu::Pic24 => false,
        }
    }

    /// Tells whether a bootloader lies at the end of the flash, and not at its start.
    pub fn boots_from_end(self) -> bool {
        match self {
            Cpu::Avr => true,
            Cpu::Thumb | Cpu::Riscv32 | Cpu::I8051 | Cpu::Pic14 | Cpu::Pic18 | Cpu::Pic24 => false,
        }
    }

    /// Tells whether all of the family's compilers pass a `char` to printf as an `int`.
    pub fn widens_byte_arguments(self) -> bool {
        match self {
            Cpu::Thumb | Cpu::Avr | Cpu::Riscv32 | Cpu::Pic14 | Cpu::Pic18 | Cpu::Pic24 => true,
            // Keil C51 passes one byte.
            Cpu::I8051 => false,
        }
    }
}

/// Returns the layouts that a processor's text can have.
pub fn text_layouts(cpu: Option<Cpu>) -> &'static [TextLayout] {
    match cpu {
        Some(Cpu::Pic14) => &[TextLayout::Retlw14, TextLayout::LowByte, TextLayout::Packed14],
        Some(Cpu::Pic18) => &[TextLayout::Plain, TextLayout::Retlw18],
        Some(Cpu::Pic24) => &[TextLayout::Pic24Two, TextLayout::Pic24Three],
        Some(Cpu::Thumb | Cpu::Avr | Cpu::Riscv32 | Cpu::I8051) | None => &[TextLayout::Plain],
    }
}
