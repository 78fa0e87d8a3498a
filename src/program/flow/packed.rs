//! Finds the initialised data that Keil's and IAR's linkers compress. Text in it looks whole, but
//! later data may be copied from it as it is unpacked.

use super::startup::LOWEST_RAM;
use crate::memory::{Address, AddressRange, Memory};
use crate::program::cpu::Processor;

/// Keil's table has no more rows than this.
const MOST_ROWS: u32 = 16;
const ROW_SIZE: u32 = 16;

/// Finds the linker's table by its form, since the code that reads it is seldom traced.
pub fn find(memory: &Memory, processor: &dyn Processor, link_offset: u32) -> Vec<AddressRange> {
    let mut packed = Vec::new();
    let is_function = |value: u32, below: Address| {
        processor.code_pointer(value).is_some_and(|at| at < below && memory.get(at).is_some())
    };
    for region in memory.regions() {
        let skipped = region.first().0.wrapping_neg() as usize % 4;
        let (words, _) = region.bytes().get(skipped..).unwrap_or_default().as_chunks::<4>();
        for (index, row) in words.array_windows::<5>().enumerate() {
            let at = region.first().plus(skipped + 4 * index);
            let is_ram = |value: u32| value >= LOWEST_RAM && memory.get(Address(value)).is_none();
            let found = match row.map(u32::from_le_bytes) {
                // Keil: source, destination, unpacked size and function. The data follows the
                // table, and ends where the next row's starts.
                [source, ram, size, function, next]
                    if source.wrapping_sub(link_offset).wrapping_sub(at.0)
                        <= MOST_ROWS * ROW_SIZE
                        && is_ram(ram)
                        && is_function(function.wrapping_sub(link_offset) | 1, at) =>
                {
                    let stored = next.checked_sub(source).filter(|&stored| stored < size);
                    stored.map(|stored| (source.wrapping_sub(link_offset), stored))
                }
                // IAR: function and source as distances, twice the packed size, and destination.
                // A row that copies or clears ends in a zero.
                [function, source, doubled, ram, 1..=u32::MAX]
                    if (function as i32) < 0
                        && source >= ROW_SIZE - 4
                        && doubled.is_multiple_of(2)
                        && ram.is_multiple_of(4)
                        && is_ram(ram)
                        && is_function(at.0.wrapping_add(function), at) =>
                {
                    Some((at.0.wrapping_add(4).wrapping_add(source), doubled / 2))
                }
                _ => None,
            };
            let range =
                found.and_then(|(first, size)| AddressRange::sized(Address(first), size as usize));
            packed
                .extend(range.filter(|&range| range.first() > at && memory.slice(range).is_some()));
        }
    }
    packed
}
