//! Tells erased flash from data, for `diff --ignore-erased`.

use super::Difference;
use crate::memory::{Address, AddressRange, ERASED, Memory};
use crate::program::cpu;
use crate::program::target::{Cpu, Target};

/// The byte addresses at which a 14-bit PIC's file holds the EEPROM: classic, then enhanced.
const PIC14_EEPROM: [(u32, u32); 2] = [(0x4200, 0x43FF), (0x1_E000, 0x1_E1FF)];

/// Each EEPROM byte takes a word of its own in such a file.
const PIC14_ERASED_EEPROM: &[u8] = &[ERASED, 0];

/// What erased flash reads as. A word starts at a multiple of its size.
pub enum Erased {
    /// The user has given the word.
    Given(Vec<u8>),
    /// The processor's word. FF counts too, since that is what tools fill gaps with.
    Processor { cpu: Option<Cpu>, word: &'static [u8] },
}

impl Erased {
    /// Takes the processor that was named, or that either image is recognised as.
    pub fn of_processor(images: [&Memory; 2], target: &Target) -> Erased {
        let cpu = images.into_iter().find_map(|memory| cpu::chosen(memory, target));
        let processor = cpu.and_then(cpu::processor);
        let word = processor.map_or(&[ERASED][..], |processor| processor.facts().erased);
        // A word of nothing but FF is compared byte by byte.
        let word = if word.iter().all(|&byte| byte == ERASED) { &[ERASED] } else { word };
        Erased::Processor { cpu, word }
    }

    /// Returns the parts of a difference in which either side holds real data.
    pub(super) fn remainder(&self, difference: &Difference) -> Vec<AddressRange> {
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
            Erased::Processor { cpu, word } => {
                let is_eeprom = *cpu == Some(Cpu::Pic14)
                    && PIC14_EEPROM.iter().any(|&(low, high)| (low..=high).contains(&first.0));
                bytes.iter().all(|&byte| byte == ERASED)
                    || matches(if is_eeprom { PIC14_ERASED_EEPROM } else { word })
            }
        }
    }
}
