//! How the bytes of a text are spread over the words of memory.
//!
//! A layout numbers the places that can hold a byte of text. These are its *slots*. In the plain
//! layout every address is a slot. A PIC keeps text inside instruction words, and the rest of each
//! word, such as an opcode, is in no slot and is never written.

use std::borrow::Cow;
use std::ops::Range;

use crate::memory::{Address, AddressRange, Memory, Region};

const RETLW_14: u8 = 0x34;
const RETLW_18: u8 = 0x0C;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TextLayout {
    Plain,
    /// One byte in each RETLW instruction of a 14-bit PIC.
    Retlw14,
    /// One byte in each RETLW instruction of a PIC18.
    Retlw18,
    /// Two 7-bit characters in each 14-bit word, the first in the upper bits.
    Packed14,
    /// One byte in each word, above which is a zero, as in a 14-bit PIC's EEPROM.
    LowByte,
    /// Two bytes in each 24-bit word, as a PIC24 reads constants through its data space.
    Pic24Two,
    /// Three bytes in each 24-bit word. The fourth byte in the file is a phantom.
    Pic24Three,
}

impl TextLayout {
    pub fn name(self) -> &'static str {
        match self {
            TextLayout::Plain => "plain",
            TextLayout::Retlw14 | TextLayout::Retlw18 => "retlw",
            TextLayout::Packed14 => "7-bit pairs",
            TextLayout::LowByte => "1 per word",
            TextLayout::Pic24Two => "2 per word",
            TextLayout::Pic24Three => "3 per word",
        }
    }

    /// Returns the size of a word in the image, in bytes.
    pub fn word_size(self) -> usize {
        match self {
            TextLayout::Plain => 1,
            TextLayout::Pic24Two | TextLayout::Pic24Three => 4,
            _ => 2,
        }
    }

    pub fn slots_per_word(self) -> usize {
        match self {
            TextLayout::Packed14 | TextLayout::Pic24Two => 2,
            TextLayout::Pic24Three => 3,
            _ => 1,
        }
    }

    /// Tells whether a slot can hold this byte.
    pub fn can_store(self, byte: u8) -> bool {
        self != TextLayout::Packed14 || byte.is_ascii()
    }

    /// Returns the slot at `address`. For an opcode or phantom byte, it is the slot before.
    pub fn slot(self, address: Address) -> usize {
        let address = address.0 as usize;
        if self == TextLayout::Plain {
            return address;
        }
        let in_word = (address % self.word_size()).min(self.slots_per_word() - 1);
        address / self.word_size() * self.slots_per_word() + in_word
    }

    /// Returns the address of a slot. The two slots of a 14-bit word take its two addresses.
    pub fn address(self, slot: usize) -> Address {
        if self == TextLayout::Plain {
            return Address(slot as u32);
        }
        let per_word = self.slots_per_word();
        Address((slot / per_word * self.word_size() + slot % per_word) as u32)
    }

    /// Returns the address of the slot after the one at `address`, if there is one.
    pub fn next(self, address: Address) -> Option<Address> {
        Some(self.address(self.slot(address) + 1)).filter(|&next| next > address)
    }

    /// Tells whether a word has the form that this layout gives it.
    fn fits(self, word: &[u8]) -> bool {
        match self {
            TextLayout::Plain | TextLayout::Pic24Three => true,
            TextLayout::Retlw14 => word[1] == RETLW_14,
            TextLayout::Retlw18 => word[1] == RETLW_18,
            TextLayout::Packed14 => word[1] <= 0x3F,
            TextLayout::LowByte => word[1] == 0,
            TextLayout::Pic24Two => matches!(word[2], 0 | 0xFF),
        }
    }

    fn get(self, word: &[u8], index: usize) -> u8 {
        match (self, index) {
            (TextLayout::Packed14, 0) => (word[1] << 1 | word[0] >> 7) & 0x7F,
            (TextLayout::Packed14, _) => word[0] & 0x7F,
            _ => word[index],
        }
    }

    fn set(self, word: &mut [u8], index: usize, byte: u8) {
        match (self, index) {
            (TextLayout::Packed14, 0) => {
                word[1] = word[1] & 0xC0 | byte >> 1 & 0x3F;
                word[0] = word[0] & 0x7F | byte << 7;
            }
            (TextLayout::Packed14, _) => word[0] = word[0] & 0x80 | byte & 0x7F,
            _ => word[index] = byte,
        }
    }

    fn word_range(self, address: Address) -> AddressRange {
        AddressRange::clamped(address.align_down(self.word_size() as u32), self.word_size())
    }

    /// Returns the byte of text at `address`, or `None` for an opcode byte, a phantom byte, or a
    /// word that does not have this layout.
    pub fn byte_at(self, memory: &Memory, address: Address) -> Option<u8> {
        let index = address.0 as usize % self.word_size();
        let word = memory.slice(self.word_range(address))?;
        (index < self.slots_per_word() && self.fits(word)).then(|| self.get(word, index))
    }

    /// Reads up to `count` slots from the one at `first`. It stops where the layout ends.
    pub fn read(self, memory: &Memory, first: Address, count: usize) -> Cow<'_, [u8]> {
        if self == TextLayout::Plain {
            let bytes = memory.bytes_from(first);
            return Cow::Borrowed(&bytes[..count.min(bytes.len())]);
        }
        let slots = self.slot(first)..=self.slot(Address::MAX);
        slots.take(count).map_while(|slot| self.byte_at(memory, self.address(slot))).collect()
    }

    /// Adds to `writes` the words that hold `bytes` in the slots from `first` on. The rest of each
    /// word keeps what `writes` or else `memory` has there. The words must exist in `memory`.
    pub fn write(self, memory: &Memory, writes: &mut Memory, first: Address, bytes: &[u8]) {
        if self == TextLayout::Plain {
            return writes.write(first, bytes);
        }
        for (slot, &byte) in (self.slot(first)..).zip(bytes) {
            let range = self.word_range(self.address(slot));
            if let Some(word) = writes.slice(range).or(memory.slice(range)) {
                let mut word = word.to_vec();
                self.set(&mut word, slot % self.slots_per_word(), byte);
                writes.write(range.first(), &word);
            }
        }
    }

    /// Unpacks each series of words in a region that have this layout.
    pub fn stretches(self, region: &Region) -> Vec<Stretch<'_>> {
        if self == TextLayout::Plain {
            let first_slot = self.slot(region.first());
            return vec![Stretch { layout: self, first_slot, bytes: region.bytes().into() }];
        }
        let size = self.word_size();
        let skipped = region.first().0.wrapping_neg() as usize % size;
        let words = region.bytes().get(skipped..).unwrap_or_default().chunks_exact(size);
        let mut stretches: Vec<Stretch> = Vec::new();
        for (index, word) in words.enumerate().filter(|(_, word)| self.fits(word)) {
            let first_slot = self.slot(region.first().plus(skipped + index * size));
            let bytes = (0..self.slots_per_word()).map(|index| self.get(word, index));
            match stretches.last_mut() {
                Some(last) if last.first_slot + last.bytes.len() == first_slot => {
                    last.bytes.to_mut().extend(bytes);
                }
                _ => stretches.push(Stretch { layout: self, first_slot, bytes: bytes.collect() }),
            }
        }
        stretches
    }
}

/// The bytes in consecutive slots of one layout.
pub struct Stretch<'a> {
    pub layout: TextLayout,
    first_slot: usize,
    pub bytes: Cow<'a, [u8]>,
}

impl Stretch<'_> {
    /// Returns the address of `self.bytes[index]`.
    pub fn address(&self, index: usize) -> Address {
        self.layout.address(self.first_slot + index)
    }

    /// Returns the index in `self.bytes` of the slot at `address`, if the stretch has it.
    pub fn index(&self, address: Address) -> Option<usize> {
        let index = self.layout.slot(address).checked_sub(self.first_slot)?;
        (index < self.bytes.len()).then_some(index)
    }

    /// Returns the addresses of a span of `self.bytes`, which must not be empty.
    pub fn range(&self, span: &Range<usize>) -> AddressRange {
        AddressRange::spanning(self.address(span.start), self.address(span.end - 1))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rewritten(layout: TextLayout, image: &[u8], first: u32, text: &[u8]) -> Vec<u8> {
        let mut memory = Memory::of(Address(0), image.to_vec());
        let mut writes = Memory::default();
        layout.write(&memory, &mut writes, Address(first), text);
        for region in writes.regions() {
            memory.write(region.first(), region.bytes());
        }
        assert_eq!(layout.read(&memory, Address(first), text.len()), text);
        memory.regions()[0].bytes().to_vec()
    }

    #[test]
    fn writing_leaves_opcodes_and_phantom_bytes() {
        assert_eq!(rewritten(TextLayout::Retlw14, b"a4b4c4", 2, b"XY"), b"a4X4Y4");
        assert_eq!(rewritten(TextLayout::Retlw18, b"a\x0Cb\x0C", 0, b"X"), b"X\x0Cb\x0C");
        assert_eq!(rewritten(TextLayout::LowByte, b"a\0b\0", 0, b"XY"), b"X\0Y\0");
        assert_eq!(rewritten(TextLayout::Pic24Two, b"ab\0\0cd\0\0", 1, b"XY"), b"aX\0\0Yd\0\0");
        assert_eq!(rewritten(TextLayout::Pic24Three, b"abc\0def\0", 2, b"XY"), b"abX\0Yef\0");
    }

    #[test]
    fn seven_bit_pairs_are_packed_as_the_assembler_does() {
        // `da "abcd"` assembles to the words 30E2 31E4.
        let packed = [0xE2, 0x30, 0xE4, 0x31];
        assert_eq!(rewritten(TextLayout::Packed14, &[0; 4], 0, b"abcd"), packed);
        assert_eq!(rewritten(TextLayout::Packed14, &packed, 1, b"ab"), [0xE1, 0x30, 0x64, 0x31]);
    }

    #[test]
    fn a_stretch_ends_at_a_word_of_another_form() {
        let memory = Memory::of(Address(1), b"4a4b4\x08\0c4d".to_vec());
        let stretches = TextLayout::Retlw14.stretches(&memory.regions()[0]);
        let found: Vec<_> = stretches.iter().map(|it| (it.address(0).0, &*it.bytes)).collect();
        assert_eq!(found, [(2, &b"ab"[..]), (8, b"c")]);
    }
}
