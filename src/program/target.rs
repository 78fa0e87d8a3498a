//! The machine that an image is for.

use std::sync::{Arc, LazyLock};

use clap::ValueEnum;
use clap::builder::PossibleValue;

use super::chips::Chip;
use super::cpu::{self, Cpu};
use super::symbols::Symbols;
use crate::memory::{Memory, WordSize};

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
        static CHOICES: LazyLock<Vec<CpuChoice>> = LazyLock::new(|| {
            let fixed = Cpu::value_variants().iter().copied().map(CpuChoice::Fixed);
            fixed.chain([CpuChoice::None, CpuChoice::Detect]).collect()
        });
        &CHOICES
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

impl Target {
    /// Returns the processor that the user named, or else the chip's, or else the one recognised.
    pub fn cpu_of(&self, memory: &Memory) -> Option<Cpu> {
        match self.cpu {
            CpuChoice::Detect => cpu::detect(memory, self.chip.map(|chip| chip.cpu)),
            CpuChoice::None => None,
            CpuChoice::Fixed(cpu) => Some(cpu),
        }
    }
}
