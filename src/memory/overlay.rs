//! Remembers what some addresses held, at a cost that follows their number and not the image's size.

use std::collections::BTreeMap;

use super::{Address, AddressRange, Difference, Memory, differences};

#[derive(Default)]
pub struct Overlay {
    /// Disjoint ranges by their last address. No bytes means a gap.
    parts: BTreeMap<Address, (AddressRange, Option<Vec<u8>>)>,
}

impl Overlay {
    /// Notes what `range` holds, except where something is noted already.
    pub fn note(&mut self, range: AddressRange, bytes: Option<&[u8]>) {
        let known = self.parts.range(range.first()..).map(|(_, (part, _))| *part);
        for part in range.without(known.take_while(|part| part.first() <= range.last())) {
            let bytes = bytes.map(|bytes| bytes[part.indices(range.first())].to_vec());
            self.parts.insert(part.last(), (part, bytes));
        }
    }

    /// The byte or gap noted for `address`, if any is.
    pub fn get(&self, address: Address) -> Option<Option<u8>> {
        let (_, (range, bytes)) = self.parts.range(address..).next()?;
        let byte = || bytes.as_ref().map(|bytes| bytes[address.since(range.first())]);
        range.contains(address).then(byte)
    }

    /// The noted bytes alone.
    pub fn to_memory(&self) -> Memory {
        let parts = self.parts.values();
        parts.filter_map(|(range, bytes)| Some((range.first(), bytes.as_ref()?))).collect()
    }

    /// How `now` differs from what is noted.
    pub fn differences(&self, now: &Memory) -> Vec<Difference> {
        let pieces = self.parts.values().flat_map(|(range, _)| now.pieces(*range));
        let now: Memory = pieces.map(|(range, bytes)| (range.first(), bytes)).collect();
        differences(&self.to_memory(), &now).collect()
    }
}
