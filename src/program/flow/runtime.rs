//! The image as the running program sees it.

use crate::memory::{Address, Memory};
use crate::program::cpu::{Facts, RamCopy};
use crate::program::text;

#[derive(Clone, Copy)]
pub struct RuntimeView<'a> {
    pub memory: &'a Memory,
    pub facts: &'static Facts,
    /// See `Link::offset`.
    pub link_offset: u32,
    pub ram_copies: &'a [RamCopy],
}

impl<'a> RuntimeView<'a> {
    /// Returns what the program finds at the RAM address `value` when it starts.
    pub fn in_ram(self, value: u32) -> Option<&'a [u8]> {
        let source = self.ram_copies.iter().find_map(|copy| copy.source_of(value))?;
        Some(self.memory.bytes_from(source))
    }

    /// Tells whether an address that the code writes to is far from its variables. A 32-bit chip keeps
    /// its peripherals in other sixteenths of the address space than its RAM.
    pub fn is_peripheral(self, address: u32) -> bool {
        !self.ram_copies.is_empty()
            && self.ram_copies.iter().all(|copy| copy.ram.0 >> 28 != address >> 28)
    }

    pub fn in_flash(self, value: u32) -> &'a [u8] {
        self.memory.bytes_from(Address(value.wrapping_sub(self.link_offset)))
    }

    /// Yields the text that `value` may point to. Where flash and RAM overlap, there may be two.
    pub fn texts(self, value: u32) -> impl Iterator<Item = &'a [u8]> {
        let places = self.in_ram(value).into_iter().chain([self.in_flash(value)]);
        places.filter(|bytes| text::holds_text(bytes))
    }

    /// Tells whether `value` may point to a printf format with a conversion that `is_wanted`.
    pub fn is_format(self, value: u32, is_wanted: fn(&[u8]) -> bool) -> bool {
        const LONGEST_FORMAT: usize = 512;
        self.texts(value).any(|bytes| is_wanted(&bytes[..bytes.len().min(LONGEST_FORMAT)]))
    }
}
