//! What the uses of one string demand of a change to it, and the writes that must go with one.

use super::Verdict;
use crate::memory::{Address, AddressRange, ByteOrder, Memory};
use crate::program::cpu::{Field, Processor, Write};
use crate::program::flow::Encoding;

/// The string that is asked about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Subject {
    /// From the address that a pointer to the string holds to the last byte of the text.
    pub range: AddressRange,
    /// The size of the terminator that follows the text, or 0 if there is none.
    pub terminator: usize,
    /// The size of one character.
    pub unit: usize,
}

impl Subject {
    /// Returns the text and its terminator.
    pub fn whole(self) -> AddressRange {
        AddressRange::clamped(self.range.first(), self.range.size() as usize + self.terminator)
    }
}

/// A constant that must change with the string.
#[derive(Clone, Copy)]
pub struct Dependent {
    pub encoding: Encoding,
    /// The constant is the string's address or length, times `factor`, plus `addend`.
    pub factor: u32,
    pub addend: u32,
}

pub struct StringConstraints {
    /// The addresses that every reference can be redirected to.
    pub window: AddressRange,
    /// The same, for the references that hold an address and not a distance.
    pub absolute_window: AddressRange,
    /// What stands in the way of some change. See `Reason::concerns`.
    pub obstacles: Verdict,
    /// False if every call that takes the string was seen, and none is given a variable to fill.
    pub may_be_scanned: bool,
    /// Where the code finds the string, if that is a copy in RAM.
    pub ram: Option<Address>,
    pub pointers: Vec<Dependent>,
    /// The numbers that are proven to be the string's length.
    pub lengths: Vec<Dependent>,
    /// The halves that serve other addresses too, and so must keep their bytes.
    pub pinned: Vec<Field>,
    /// The loads that take the place of instructions which held a distance.
    pub loads: Vec<Write>,
    processor: Option<&'static dyn Processor>,
}

impl StringConstraints {
    pub fn new(processor: Option<&'static dyn Processor>) -> StringConstraints {
        StringConstraints {
            window: AddressRange::ALL,
            absolute_window: AddressRange::ALL,
            obstacles: Verdict::default(),
            may_be_scanned: true,
            ram: None,
            pointers: Vec::new(),
            lengths: Vec::new(),
            pinned: Vec::new(),
            loads: Vec::new(),
            processor,
        }
    }

    /// Returns the writes that point every reference at `address`, or `None` if one cannot reach it.
    pub fn redirect(&self, memory: &Memory, address: Address) -> Option<Vec<Write>> {
        if !self.window.contains(address) {
            return None;
        }
        let writes = self.encode(memory, &self.pointers, address.0)?;
        let changes_pinned = |write: &Write| {
            self.pinned.iter().any(|half| half.at == write.at)
                && !memory.bytes_from(write.at).starts_with(&write.bytes)
        };
        (!writes.iter().any(changes_pinned)).then(|| [self.loads.clone(), writes].concat())
    }

    /// Returns the writes that renew the lengths that are proven, for text of `size` bytes without
    /// its terminator. Returns `None` if a length does not fit where it is stored.
    pub fn renew_lengths(&self, memory: &Memory, size: usize) -> Option<Vec<Write>> {
        // A compiler that sees every caller may have dropped the callee's test for a count of 0.
        let becomes_zero =
            |it: &Dependent| size == 0 && it.addend == 0 && !it.encoding.fields().is_empty();
        if self.lengths.iter().any(becomes_zero) {
            return None;
        }
        self.encode(memory, &self.lengths, u32::try_from(size).ok()?)
    }

    fn encode(&self, memory: &Memory, constants: &[Dependent], base: u32) -> Option<Vec<Write>> {
        let mut writes = Vec::new();
        for constant in constants {
            let value = base.wrapping_mul(constant.factor).wrapping_add(constant.addend);
            if let Encoding::Word { at, size } = constant.encoding {
                if u64::from(value) >> (8 * size) != 0 {
                    return None;
                }
                let order = self.processor.map_or(ByteOrder::Little, |it| it.byte_order(memory));
                writes.push(Write { at, bytes: order.write(value.into(), size.into()) });
            } else {
                writes.extend(self.processor?.rewrite(
                    memory,
                    constant.encoding.fields(),
                    value,
                )?);
            }
        }
        writes.sort_by_key(|write| write.at);
        writes.dedup();
        // Two constants that share an instruction must agree on its new bytes.
        let is_consistent = writes.windows(2).all(|pair| pair[0].at != pair[1].at);
        is_consistent.then_some(writes)
    }
}
