//! Finds the initialised data that Keil's and IAR's linkers compress. Text in it looks whole, but
//! later data may be copied from it as it is unpacked.

use super::startup::LOWEST_RAM;
use crate::memory::{Address, AddressRange, Memory};
use crate::program::cpu::Processor;

/// Keil's table has no more rows than this, and a row of IAR's has no more ranges.
const MOST_ROWS: u32 = 16;
const ROW_SIZE: u32 = 16;

/// Finds the linker's table by its form, since the code that reads it is seldom traced.
pub fn find(memory: &Memory, processor: &dyn Processor, link_offset: u32) -> Vec<AddressRange> {
    let search = Search { memory, processor, link_offset };
    let mut packed = Vec::new();
    for region in memory.regions() {
        let skipped = region.first().0.wrapping_neg() as usize % 4;
        let (words, _) = region.bytes().get(skipped..).unwrap_or_default().as_chunks::<4>();
        for index in 0..words.len() {
            let (at, row) = (region.first().plus(skipped + 4 * index), &words[index..]);
            packed.extend(search.keil(at, row));
            packed.extend(search.iar_single(at, row));
            packed.extend(search.iar_ranges(at, row).unwrap_or_default());
        }
    }
    packed
}

struct Search<'a> {
    memory: &'a Memory,
    processor: &'a dyn Processor,
    link_offset: u32,
}

fn first_words<const N: usize>(row: &[[u8; 4]]) -> Option<[u32; N]> {
    Some(row.first_chunk()?.map(u32::from_le_bytes))
}

impl Search<'_> {
    fn is_ram(&self, value: u32) -> bool {
        value >= LOWEST_RAM && self.memory.get(Address(value)).is_none()
    }

    fn is_function(&self, value: u32, below: Address) -> bool {
        let function = self.processor.code_pointer(value);
        function.is_some_and(|at| at < below && self.memory.get(at).is_some())
    }

    /// Returns the packed data of the row at `at`, which lies after the table.
    fn data(&self, at: Address, first: u32, size: u32) -> Option<AddressRange> {
        let range = AddressRange::sized(Address(first), size as usize)?;
        (range.first() > at && self.memory.slice(range).is_some()).then_some(range)
    }

    /// Keil's row has the source, the destination, the unpacked size and the function. The data ends
    /// where the next row's starts.
    fn keil(&self, at: Address, row: &[[u8; 4]]) -> Option<AddressRange> {
        let [source, ram, size, function, next] = first_words(row)?;
        let first = source.wrapping_sub(self.link_offset);
        let is_row = first.wrapping_sub(at.0) <= MOST_ROWS * ROW_SIZE
            && self.is_ram(ram)
            && self.is_function(function.wrapping_sub(self.link_offset) | 1, at);
        self.data(at, first, next.checked_sub(source).filter(|&stored| is_row && stored < size)?)
    }

    /// Returns the data at `distance` from word number `word` of IAR's row at `at`. The row's
    /// function must lie before it, or any table of small numbers could pass for a row.
    fn iar_data(
        &self,
        at: Address,
        function: u32,
        word: u32,
        distance: u32,
        size: u32,
    ) -> Option<AddressRange> {
        let first = at.0.wrapping_add(4 * word).wrapping_add(distance);
        let is_row = (function as i32) < 0
            && distance >= ROW_SIZE - 4
            && self.is_function(at.0.wrapping_add(function), at);
        self.data(at, first, size).filter(|_| is_row)
    }

    /// IAR's row for one range has the function and the source as distances, twice the packed size,
    /// and the destination. A row that copies has its size first, and ends in a zero.
    fn iar_single(&self, at: Address, row: &[[u8; 4]]) -> Option<AddressRange> {
        let [function, source, doubled, ram, next] = first_words(row)?;
        if !(doubled.is_multiple_of(2) && ram.is_multiple_of(4) && self.is_ram(ram)) {
            return None;
        }
        let is_copy = next == 0 && self.iar_data(at, function, 2, doubled, source).is_some();
        self.iar_data(at, function, 1, source, doubled / 2).filter(|_| !is_copy)
    }

    /// IAR's row for several ranges has the function, twice the number of sources and of
    /// destinations, then each source as a distance and a size, and then the destinations.
    fn iar_ranges(&self, at: Address, row: &[[u8; 4]]) -> Option<Vec<AddressRange>> {
        let [function, sources, destinations] = first_words(row)?;
        let is_count =
            |doubled: u32| doubled.is_multiple_of(2) && (1..=MOST_ROWS).contains(&(doubled / 2));
        if !is_count(sources) || !is_count(destinations) {
            return None;
        }
        let pair = |word: u32| first_words::<2>(row.get(word as usize..)?);
        pair(3 + sources).filter(|&[ram, _]| self.is_ram(ram))?;
        let source = |word: u32| {
            let [distance, size] = pair(word)?;
            self.iar_data(at, function, word, distance, size)
        };
        (3..3 + sources).step_by(2).map(source).collect()
    }
}

#[cfg(test)]
mod tests {
    use crate::program::safety::Reason;
    use crate::program::testing::*;

    const RAM: u32 = 0x2000_0000;
    /// The linker's table, with the text after it.
    const ROWS: u32 = DATA - 0x40;
    const UNPACK: u32 = (PRINT + 1).wrapping_sub(ROWS);
    /// IAR's row that clears 64 bytes.
    const CLEAR: [u32; 4] = [0xFFFF_FF01, 64, RAM + 0x100, 0];

    /// Tells of each of the two strings whether `table` makes it packed data.
    fn packed(table: &[&[u32]]) -> [bool; 2] {
        let built = Assembler::at(FLASH).with(ROWS, words(&table.concat())).finish();
        [ON, OFF].map(|text| built.verdict(text, b"Heated").has(&Reason::InPackedData))
    }

    #[test]
    fn keil_packs_data_that_is_stored_in_fewer_bytes_than_it_has() {
        let with_size = |size| packed(&[&[FLASH + ON, RAM, size, FLASH + PRINT], &[FLASH + OFF]]);
        assert_eq!(with_size(14), [true, false]);
        assert_eq!(with_size(13), [false, false]);
    }

    #[test]
    fn iar_packs_one_range_with_a_function_before_the_table() {
        let with_function = |function| packed(&[&[function, ON - (ROWS + 4), 2 * 13, RAM], &CLEAR]);
        assert_eq!(with_function(UNPACK), [true, false]);
        assert_eq!(with_function(0x31), [false, false]);
    }

    #[test]
    fn the_last_row_of_iar_may_have_zeros_after_it() {
        assert_eq!(packed(&[&[UNPACK, ON - (ROWS + 4), 2 * 13, RAM, 0]]), [true, false]);
    }

    #[test]
    fn a_row_of_iar_that_copies_or_clears_packs_nothing() {
        assert_eq!(packed(&[&[UNPACK, 28, ON - (ROWS + 8), RAM, 0], &CLEAR]), [false, false]);
    }

    #[test]
    fn iar_packs_several_ranges_in_one_row() {
        let (on, off) = ([ON - (ROWS + 12), 13], [OFF - (ROWS + 20), 14]);
        let destinations = [RAM, 40, RAM + 0x1000, 40];
        assert_eq!(packed(&[&[UNPACK, 2, 4], &on, &destinations]), [true, false]);
        assert_eq!(packed(&[&[UNPACK, 4, 4], &on, &off, &destinations]), [true, true]);
        assert_eq!(packed(&[&[UNPACK, 2, 4], &on, &[5, 40, 9, 40]]), [false, false]);
    }
}
