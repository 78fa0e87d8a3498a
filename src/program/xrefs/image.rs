//! Relates the values in a program to addresses in its image.

use super::LARGE_NUMBER;
use crate::memory::{Address, AddressRange, ByteOrder, Memory};
use crate::program::cpu::{Facts, Processor, Program, RamCopy, Space};
use crate::program::flow::trace::marks::{CODE, FUNCTION, LITERAL, Marks};
use crate::program::text;

const LARGEST_SETTINGS: u64 = 0x400;

/// A traced image.
#[derive(Clone, Copy)]
pub struct TracedImage<'a> {
    pub memory: &'a Memory,
    pub marks: &'a Marks,
    pub facts: &'static Facts,
    /// See `Link::offset`.
    pub link_offset: u32,
    byte_order: ByteOrder,
    processor: &'static dyn Processor,
    programs: &'a [Program],
    /// In the order of their places in the image.
    ram_copies: &'a [RamCopy],
    /// The lowest and the highest address in RAM that any copy fills.
    ram_hull: Option<AddressRange>,
    hull: Option<AddressRange>,
    has_far_text: bool,
}

impl<'a> TracedImage<'a> {
    pub fn new(
        memory: &'a Memory,
        processor: &'static dyn Processor,
        marks: &'a Marks,
        programs: &'a [Program],
        ram_copies: &'a [RamCopy],
    ) -> TracedImage<'a> {
        let facts = processor.facts();
        let has_far_text =
            memory.at_or_after(Address(0x1_0000)).is_some_and(|far| facts.code_space.contains(far));
        TracedImage {
            memory,
            marks,
            facts,
            link_offset: Program::link_offset_of(programs),
            programs,
            ram_hull: ram_copies.iter().map(RamCopy::in_ram).reduce(AddressRange::hull),
            byte_order: processor.byte_order(memory),
            processor,
            ram_copies,
            hull: memory.hull(),
            has_far_text,
        }
    }

    /// Returns the byte of the image that the code reaches through `value`. For an address in RAM,
    /// that is the byte which initialises it. Without a space, either kind of address counts.
    pub fn locate(&self, value: u32, space: Option<Space>) -> Option<Address> {
        let address = Address(value.wrapping_sub(self.link_offset));
        if space != Some(Space::Data) && self.memory.get(address).is_some() {
            return Some(address);
        }
        self.ram_copies
            .iter()
            .filter(|_| space != Some(Space::Code))
            .find_map(|copy| copy.source_of(value))
    }

    /// A quick test that rules out most of the values that `locate` does not find.
    #[inline]
    pub fn may_hold(&self, value: u32) -> bool {
        let address = Address(value.wrapping_sub(self.link_offset));
        value != 0
            && (self.hull.is_some_and(|hull| hull.contains(address))
                || self.ram_hull.is_some_and(|hull| hull.contains(Address(value))))
    }

    /// Returns the image as the program at `place` sees it. Each program has its own data in RAM.
    pub fn seen_from(&self, place: Address) -> TracedImage<'a> {
        let later = self.programs.partition_point(|program| program.range.first() <= place);
        let copies_before = |program: &Program| {
            self.ram_copies.partition_point(|copy| copy.flash.first() < program.range.first())
        };
        let first = later.checked_sub(1).map_or(0, |own| copies_before(&self.programs[own]));
        let end = self.programs.get(later).map_or(self.ram_copies.len(), copies_before);
        TracedImage { ram_copies: self.ram_copies.get(first..end).unwrap_or_default(), ..*self }
    }

    /// Reads a pointer from its bytes.
    #[inline]
    pub fn word(&self, bytes: &[u8]) -> u32 {
        match (bytes, self.byte_order) {
            (&[a, b, c, d], ByteOrder::Little) => u32::from_le_bytes([a, b, c, d]),
            (_, order) => order.read(bytes) as u32,
        }
    }

    pub fn word_at(&self, at: Address) -> Option<u32> {
        Some(self.word(self.memory.bytes_from(at).get(..self.facts.pointer_size.into())?))
    }

    /// Tells whether an address is in a small block far from all code, such as the settings that
    /// tell other tools where the program keeps its version.
    pub fn is_apart(&self, address: Address) -> bool {
        let region = self.memory.region_at(address).map(|region| region.range());
        let is_far = |region: AddressRange| {
            let before =
                region.first().offset(-1).and_then(|before| self.memory.at_or_before(before));
            before.is_some_and(|before| region.first().0 - before.0 >= LARGE_NUMBER)
        };
        region.is_some_and(|region| region.size() <= LARGEST_SETTINGS && is_far(region))
    }

    /// Tells whether the word at `at` is part of a generic pointer to the code space.
    pub fn has_code_tag(&self, at: Address) -> bool {
        self.processor.has_code_tag(self.memory, at, self.byte_order)
    }

    /// Tells whether the startup code copies the byte at `address` to RAM.
    pub fn is_copied(&self, address: Address) -> bool {
        self.ram_copies.iter().any(|copy| copy.flash.contains(address))
    }

    pub fn is_code(&self, address: Address) -> bool {
        self.marks.has(address, CODE)
    }

    /// Returns the instruction that `value` names as a pointer to code.
    pub fn code_target(&self, value: u32) -> Option<Address> {
        self.processor
            .code_pointer(value.wrapping_sub(self.link_offset))
            .filter(|&at| self.is_code(at))
    }

    pub fn is_function_pointer(&self, value: u32) -> bool {
        self.code_target(value).is_some_and(|at| self.marks.has(at, FUNCTION))
    }

    /// Tells whether text starts at `address`, and does not merely go on there.
    pub fn starts_text(&self, address: Address) -> bool {
        let before = |distance: i64| address.offset(-distance).filter(|&at| !self.is_code(at));
        let follows_text =
            before(1).and_then(|at| self.memory.get(at)).is_some_and(text::is_character);
        let follows_literal = || before(4).is_some_and(|at| self.marks.has(at, LITERAL));
        text::holds_text(self.memory.bytes_from(address))
            && !self.is_code(address)
            && (!follows_text || follows_literal())
    }

    /// Tells whether there is flash beyond the reach of a 16-bit address.
    pub fn has_far_text(&self) -> bool {
        self.has_far_text
    }
}
