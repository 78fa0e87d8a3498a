//! The machine that an image is for.

use crate::memory::{ByteOrder, WordSize};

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

/// Everything that analysis and commands need to know beyond the bytes.
#[derive(Clone, Default, PartialEq)]
pub struct Target {
    pub cpu: CpuChoice,
    pub byte_order: ByteOrder,
    /// How many bytes one address counts, as typed and as shown.
    pub unit: WordSize,
}
