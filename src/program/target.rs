//! The machine that an image is for.

use std::sync::Arc;

use clap::ValueEnum;
use clap::builder::PossibleValue;

use super::chips::Chip;
use super::symbols::Symbols;
use crate::memory::WordSize;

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

/// What the user has said about the processor.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum CpuChoice {
    /// Recognise the processor from the image.
    #[default]
    Detect,
    /// The image is data, or is for a processor that ihxedit does not read.
    None,
    Fixed(Cpu),
}

impl ValueEnum for CpuChoice {
    fn value_variants<'a>() -> &'a [CpuChoice] {
        use CpuChoice::Fixed;
        &[
            Fixed(Cpu::Thumb),
            Fixed(Cpu::Avr),
            Fixed(Cpu::Riscv32),
            Fixed(Cpu::I8051),
            Fixed(Cpu::Pic14),
            Fixed(Cpu::Pic18),
            Fixed(Cpu::Pic24),
            CpuChoice::None,
            CpuChoice::Detect,
        ]
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        match self {
            CpuChoice::Detect => Some(PossibleValue::new("auto")),
            CpuChoice::None => Some(PossibleValue::new("none")),
            CpuChoice::Fixed(cpu) => cpu.to_possible_value(),
        }
    }
}

/// Everything that analysis and commands need to know beyond the bytes.
#[derive(Clone, Default, PartialEq)]
pub struct Target {
    pub cpu: CpuChoice,
    /// How many bytes one address counts, as typed and as shown.
    pub unit: WordSize,
    pub chip: Option<&'static Chip>,
    pub symbols: Option<Arc<Symbols>>,
}
