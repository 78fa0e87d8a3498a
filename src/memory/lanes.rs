//! Splits an image among ROM chips that sit side by side on a wide bus, and joins their images.

use std::num::NonZeroU8;

use super::{Address, AddressRange, Memory, MemoryBuilder};

/// A data bus made of `lanes` chips, each of which supplies `width` bytes of every bus word.
/// Lane 0 supplies the bytes at the lowest addresses.
#[derive(Clone, Copy, Debug)]
pub struct Bus {
    pub lanes: NonZeroU8,
    pub width: NonZeroU8,
}

impl Bus {
    fn lane_width(self) -> u64 {
        self.width.get().into()
    }

    /// The size of one bus word in bytes.
    pub fn word_size(self) -> u64 {
        u64::from(self.lanes.get()) * self.lane_width()
    }

    /// Counts the bytes of `lane` below a bus address. That is also the address, in the chip, of
    /// the lane's first byte at or above the bus address.
    pub fn chip_address(self, lane: u8, bus_address: u64) -> u64 {
        let in_word = (bus_address % self.word_size()).saturating_sub(self.offset_of(lane));
        bus_address / self.word_size() * self.lane_width() + in_word.min(self.lane_width())
    }

    /// Returns the bus address of a chip's byte.
    fn bus_address(self, lane: u8, chip_address: u64) -> u64 {
        let (word, byte) = (chip_address / self.lane_width(), chip_address % self.lane_width());
        word * self.word_size() + self.offset_of(lane) + byte
    }

    fn offset_of(self, lane: u8) -> u64 {
        u64::from(lane) * self.lane_width()
    }

    /// Returns the image of one chip, at the chip's own addresses.
    pub fn split(self, memory: &Memory, lane: u8) -> Memory {
        let mut builder = MemoryBuilder::default();
        for region in memory.regions() {
            let range = region.range();
            let chip_addresses =
                self.chip_address(lane, range.start())..self.chip_address(lane, range.end());
            let byte_at = |chip_address| {
                region.bytes()[(self.bus_address(lane, chip_address) - range.start()) as usize]
            };
            let bytes: Vec<u8> = chip_addresses.clone().map(byte_at).collect();
            builder.push(Address(chip_addresses.start as u32), &bytes);
        }
        builder.finish()
    }

    /// Joins the images of the chips, which are given in lane order.
    /// Returns `None` if the result would pass the end of the address space.
    pub fn join(self, chips: &[&Memory]) -> Option<Memory> {
        let width = self.lane_width();
        let mut used: Vec<AddressRange> =
            chips.iter().flat_map(|chip| chip.regions()).map(|region| region.range()).collect();
        used.sort();
        // Going word by word keeps the pieces in address order, so the builder only appends.
        let mut builder = MemoryBuilder::default();
        let mut next_word = 0;
        for range in used {
            let end_word = range.end().div_ceil(width);
            for word in next_word.max(range.start() / width)..end_word {
                let in_chip = AddressRange::clamped(Address((word * width) as u32), width as usize);
                for (lane, chip) in (0..=u8::MAX).zip(chips) {
                    for (part, bytes) in chip.pieces(in_chip) {
                        let start = self.bus_address(lane, part.start());
                        builder.push(
                            AddressRange::between(start, start + part.size())?.first(),
                            bytes,
                        );
                    }
                }
            }
            next_word = next_word.max(end_word);
        }
        Some(builder.finish())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bus(lanes: u8, width: u8) -> Bus {
        Bus { lanes: lanes.try_into().unwrap(), width: width.try_into().unwrap() }
    }

    #[test]
    fn each_chip_gets_its_bytes_at_its_own_addresses() {
        let memory = Memory::of(Address(0x101), b"bcdefgh".to_vec());
        assert_eq!(bus(2, 1).split(&memory, 0), Memory::of(Address(0x81), b"ceg".to_vec()));
        assert_eq!(bus(2, 1).split(&memory, 1), Memory::of(Address(0x80), b"bdfh".to_vec()));
        assert_eq!(bus(2, 2).split(&memory, 1), Memory::of(Address(0x80), b"cdgh".to_vec()));
    }

    #[test]
    fn joining_undoes_splitting_whatever_the_gaps() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let bus = bus(random.u8(1..6), random.u8(1..5));
            let mut memory = Memory::default();
            for base in [0, 0, 0xFFFF_FF80] {
                let bytes: Vec<u8> = (0..random.usize(1..=64)).map(|_| random.u8(..)).collect();
                memory.write(Address(base + random.u32(..=64)), &bytes);
            }
            let chips: Vec<Memory> =
                (0..bus.lanes.get()).map(|lane| bus.split(&memory, lane)).collect();
            assert_eq!(bus.join(&Vec::from_iter(&chips)), Some(memory));
        }
    }

    #[test]
    fn a_join_past_the_last_address_is_refused() {
        let chip = Memory::of(Address(0x8000_0000), vec![1]);
        assert_eq!(bus(2, 1).join(&[&chip, &chip]), None);
    }
}
