//! Remembers the earlier content of the addresses that were edited. The cost depends on how many
//! were edited, and not on the size of the image.

use std::collections::BTreeMap;

use super::{Address, AddressRange, Difference, Memory, differences};

#[derive(Default)]
pub struct Snapshot {
    /// Disjoint ranges, keyed by their last address. `None` is a gap.
    parts: BTreeMap<Address, (AddressRange, Option<Vec<u8>>)>,
}

impl Snapshot {
    /// Records the content of `range`. Addresses that are already recorded keep their content.
    pub fn record(&mut self, range: AddressRange, bytes: Option<&[u8]>) {
        let known = self.parts.range(range.first()..).map(|(_, (part, _))| *part);
        for part in range.without(known.take_while(|part| part.first() <= range.last())) {
            let bytes = bytes.map(|bytes| bytes[part.indices(range.first())].to_vec());
            self.parts.insert(part.last(), (part, bytes));
        }
    }

    /// Returns `None` if `address` is not recorded, and `Some(None)` if it is recorded as a gap.
    pub fn get(&self, address: Address) -> Option<Option<u8>> {
        let (_, (range, bytes)) = self.parts.range(address..).next()?;
        let byte = || bytes.as_ref().map(|bytes| bytes[address.since(range.first())]);
        range.contains(address).then(byte)
    }

    /// Returns the recorded bytes as an image.
    pub fn to_memory(&self) -> Memory {
        let parts = self.parts.values();
        parts.filter_map(|(range, bytes)| Some((range.first(), bytes.as_ref()?))).collect()
    }

    /// Compares the recorded addresses with their content in `now`.
    pub fn differences(&self, now: &Memory) -> Vec<Difference> {
        let pieces = self.parts.values().flat_map(|(range, _)| now.pieces(*range));
        let now: Memory = pieces.map(|(range, bytes)| (range.first(), bytes)).collect();
        differences(&self.to_memory(), &now).collect()
    }
}
