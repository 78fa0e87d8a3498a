//! One byte of flags for each byte of the image that can hold code.

use crate::memory::{Address, AddressRange, Memory};

/// The first byte of an instruction.
pub const START: u8 = 1;
/// Any byte of an instruction.
pub const CODE: u8 = 1 << 1;
/// A byte that is known to be data: a literal, a switch table or a vector.
pub const DATA: u8 = 1 << 2;
/// The start of a function.
pub const FUNCTION: u8 = 1 << 3;
/// The target of a branch.
pub const LABEL: u8 = 1 << 4;
/// The first byte of a value that an instruction loads from a literal pool.
pub const LITERAL: u8 = 1 << 5;
/// A place from which execution is known to run into something that is not code.
pub const DEAD_END: u8 = 1 << 6;
/// A byte of a switch table, or of data that follows a call.
pub const INLINE: u8 = 1 << 7;

#[derive(Default)]
pub struct Marks {
    /// Each region, and the index of its first byte in `flags`.
    regions: Vec<(AddressRange, usize)>,
    flags: Vec<u8>,
}

impl Marks {
    pub fn new(memory: &Memory, space: AddressRange) -> Marks {
        let mut regions = Vec::new();
        let mut size = 0;
        for (range, bytes) in memory.pieces(space) {
            regions.push((range, size));
            size += bytes.len();
        }
        Marks { regions, flags: vec![0; size] }
    }

    pub fn size(&self) -> usize {
        self.flags.len()
    }

    /// Returns the position of a byte among all marked bytes, and how many follow in its region.
    #[inline]
    pub fn locate(&self, address: Address) -> Option<(usize, usize)> {
        let index = self.regions.partition_point(|(range, _)| range.last() < address);
        let &(range, first) = self.regions.get(index)?;
        let offset = address.0.checked_sub(range.first().0)? as usize;
        Some((first + offset, range.last().since(address) + 1))
    }

    /// Returns the flags of a byte. A byte in a gap has none.
    #[inline]
    pub fn at(&self, address: Address) -> u8 {
        self.locate(address).map_or(0, |(index, _)| self.flags[index])
    }

    /// Tells whether a byte has any of `flags`.
    #[inline]
    pub fn has(&self, address: Address, flags: u8) -> bool {
        self.at(address) & flags != 0
    }

    pub fn add(&mut self, address: Address, flags: u8) {
        if let Some((index, _)) = self.locate(address) {
            self.flags[index] |= flags;
        }
    }

    pub fn flags(&self) -> &[u8] {
        &self.flags
    }

    pub fn flags_mut(&mut self) -> &mut [u8] {
        &mut self.flags
    }

    /// Yields each region with its flags.
    pub fn regions(&self) -> impl Iterator<Item = (AddressRange, &[u8])> {
        let regions = self.regions.iter();
        regions.map(|&(range, first)| (range, &self.flags[first..][..range.size() as usize]))
    }

    /// Yields the addresses that have any of `wanted`, in order.
    pub fn addresses(&self, wanted: u8) -> impl Iterator<Item = Address> {
        self.regions().flat_map(move |(range, flags)| {
            let marked = flags.iter().enumerate().filter(move |(_, flags)| **flags & wanted != 0);
            marked.map(move |(offset, _)| range.first().plus(offset))
        })
    }
}
