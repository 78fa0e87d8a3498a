//! Tells erased flash from data, for `diff --ignore-erased`.

use super::DifferingBytes;
use crate::memory::{Address, AddressRange, ERASED, Memory};
use crate::program::areas::{AreaKind, Areas};
use crate::program::chips::{Chip, MemoryKind};
use crate::program::cpu;
use crate::program::cpu::Cpu;
use crate::program::text::TextLayout;

/// In the file of a 14-bit PIC, each EEPROM byte takes a word of its own.
const PIC14_ERASED_EEPROM: &[u8] = &[ERASED, 0];

/// What erased flash reads as. A word starts at a multiple of its size.
pub enum Erased {
    /// The user has given the word.
    Given(Vec<u8>),
    /// The processor's word. FF counts too, since that is what tools fill gaps with.
    Processor { word: &'static [u8], pic14_eeprom: Vec<AddressRange> },
}

impl Erased {
    pub fn of_processor(cpu: Option<Cpu>, chip: Option<&Chip>, images: [&Memory; 2]) -> Erased {
        let processor = cpu.and_then(cpu::processor);
        let word = processor.map_or(&[ERASED][..], |processor| processor.facts().erased);
        // A word of nothing but FF is compared byte by byte.
        let word = if word.iter().all(|&byte| byte == ERASED) { &[ERASED] } else { word };
        let mut pic14_eeprom = Vec::new();
        if cpu::text_layouts(cpu).contains(&TextLayout::LowByte) {
            for memory in images {
                for area in Areas::find(memory, cpu, chip, &[]).all() {
                    if area.kind == AreaKind::Memory(MemoryKind::Eeprom) {
                        pic14_eeprom.push(area.range);
                    }
                }
            }
        }
        Erased::Processor { word, pic14_eeprom }
    }

    /// Returns the parts of a difference in which either side holds real data.
    pub(super) fn remainder(&self, difference: &DifferingBytes) -> Vec<AddressRange> {
        let word_size = match self {
            Erased::Given(word) => word.len(),
            Erased::Processor { word, .. } => word.len(),
        };
        let mut parts: Vec<AddressRange> = Vec::new();
        for word in difference.range.blocks(word_size as u64) {
            let indices = word.indices(difference.range.first());
            let mut sides = [difference.old, difference.new].into_iter().flatten();
            if sides.all(|bytes| self.is_erased(word.first(), &bytes[indices.clone()])) {
                continue;
            }
            match parts.last_mut() {
                Some(last) if last.end() == word.start() => *last = last.hull(word),
                _ => parts.push(word),
            }
        }
        parts
    }

    /// `bytes` are at `first`, and lie within one word.
    fn is_erased(&self, first: Address, bytes: &[u8]) -> bool {
        let matches = |word: &[u8]| word[first.0 as usize % word.len()..].starts_with(bytes);
        match self {
            Erased::Given(word) => matches(word),
            Erased::Processor { word, pic14_eeprom } => {
                let is_eeprom = pic14_eeprom.iter().any(|range| range.contains(first));
                bytes.iter().all(|&byte| byte == ERASED)
                    || matches(if is_eeprom { PIC14_ERASED_EEPROM } else { word })
            }
        }
    }
}
