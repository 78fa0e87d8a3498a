//! The memory image. Each region is one slice, so a search or a checksum can run over it directly.

use super::{Address, AddressRange};

/// One or more bytes at consecutive addresses.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Region {
    pub(super) first: Address,
    pub(super) bytes: Vec<u8>,
}

impl Region {
    pub fn range(&self) -> AddressRange {
        AddressRange::clamped(self.first, self.bytes.len())
    }

    pub fn first(&self) -> Address {
        self.first
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    pub(super) fn end(&self) -> u64 {
        self.first.wide() + self.bytes.len() as u64
    }
}

/// Regions in address order, with a gap between any two.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Memory {
    pub(super) regions: Vec<Region>,
}

impl Memory {
    /// Returns an image of one region, which must fit below the end of the address space.
    pub fn of(first: Address, bytes: Vec<u8>) -> Memory {
        Memory {
            regions: if bytes.is_empty() { Vec::new() } else { vec![Region { first, bytes }] },
        }
    }

    pub fn regions(&self) -> &[Region] {
        &self.regions
    }

    pub fn is_empty(&self) -> bool {
        self.regions.is_empty()
    }

    pub fn size(&self) -> u64 {
        self.regions.iter().map(|region| region.bytes.len() as u64).sum()
    }

    /// Counts the data bytes in `range`.
    pub fn size_within(&self, range: AddressRange) -> u64 {
        self.pieces(range).map(|(part, _)| part.size()).sum()
    }

    /// Returns the range from the first byte to the last, or `None` if the image is empty.
    pub fn hull(&self) -> Option<AddressRange> {
        Some(self.regions.first()?.range().hull(self.regions.last()?.range()))
    }

    /// Returns the index of the region that holds `address`, or else of the next region.
    pub fn region_index(&self, address: Address) -> usize {
        self.regions.partition_point(|region| region.end() <= address.wide())
    }

    pub fn region_at(&self, address: Address) -> Option<&Region> {
        self.regions.get(self.region_index(address)).filter(|region| region.first <= address)
    }

    /// Returns the bytes from `address` to the end of its region. In a gap there are none.
    pub fn bytes_from(&self, address: Address) -> &[u8] {
        self.region_at(address).map_or(&[], |region| &region.bytes[address.since(region.first)..])
    }

    pub fn get(&self, address: Address) -> Option<u8> {
        self.bytes_from(address).first().copied()
    }

    /// Returns the bytes of `range`, or `None` if it has a gap.
    pub fn slice(&self, range: AddressRange) -> Option<&[u8]> {
        self.bytes_from(range.first()).get(range.indices(range.first()))
    }

    /// Returns the lowest address with data at or above `address`.
    pub fn at_or_after(&self, address: Address) -> Option<Address> {
        self.regions.get(self.region_index(address)).map(|region| region.first.max(address))
    }

    /// Returns the highest address with data at or below `address`.
    pub fn at_or_before(&self, address: Address) -> Option<Address> {
        let after = self.regions.partition_point(|region| region.first <= address);
        self.regions[..after].last().map(|region| region.range().last().min(address))
    }

    /// Yields the part of each region that is inside `range`.
    pub fn pieces(&self, range: AddressRange) -> impl Iterator<Item = (AddressRange, &[u8])> {
        self.regions[self.region_index(range.first())..].iter().map_while(move |region| {
            let part = region.range().intersect(range)?;
            Some((part, &region.bytes[part.indices(region.first)]))
        })
    }

    pub fn gaps(&self, range: AddressRange) -> Vec<AddressRange> {
        range.without(self.pieces(range).map(|(part, _)| part))
    }

    pub fn cropped(&self, range: AddressRange) -> Memory {
        self.pieces(range).map(|(part, bytes)| (part.first(), bytes)).collect()
    }

    /// Returns all bytes of `range`, with `fill` in its gaps. The caller must limit the size.
    pub fn filled(&self, range: AddressRange, fill: u8) -> Vec<u8> {
        let mut out = vec![fill; range.size() as usize];
        for (part, bytes) in self.pieces(range) {
            out[part.indices(range.first())].copy_from_slice(bytes);
        }
        out
    }

    /// Writes over data and gaps. The bytes must fit below the end of the address space.
    pub fn write(&mut self, first: Address, bytes: &[u8]) {
        let Some(range) = AddressRange::sized(first, bytes.len()) else { return };
        let from = self.regions.partition_point(|region| region.end() < range.start());
        let to = self.regions.partition_point(|region| region.first.wide() <= range.end());
        if from == to || self.regions[from].first > first {
            self.regions.insert(from, Region { first, bytes: bytes.to_vec() });
            return self.absorb_neighbours(from, to + 1);
        }
        let region = &mut self.regions[from];
        let offset = first.since(region.first);
        let (over, beyond) = bytes.split_at(bytes.len().min(region.bytes.len() - offset));
        region.bytes[offset..][..over.len()].copy_from_slice(over);
        region.bytes.extend_from_slice(beyond);
        self.absorb_neighbours(from, to);
    }

    /// Merges the regions `index + 1..to` into region `index`, which has grown to touch them.
    fn absorb_neighbours(&mut self, index: usize, to: usize) {
        let Some(last) = self.regions.drain(index + 1..to).next_back() else { return };
        let region = &mut self.regions[index];
        let covered = (region.end() - last.first.wide()) as usize;
        region.bytes.extend_from_slice(last.bytes.get(covered..).unwrap_or_default());
    }

    pub fn erase(&mut self, range: AddressRange) {
        let from = self.region_index(range.first());
        let to = self.regions.partition_point(|region| region.first <= range.last());
        let mut kept = Vec::new();
        for mut region in self.regions.drain(from..to) {
            let tail = AddressRange::between(range.end(), region.end()).map(|tail| Region {
                first: tail.first(),
                bytes: region.bytes.split_off(tail.first().since(region.first)),
            });
            if region.first < range.first() {
                region.bytes.truncate(range.first().since(region.first));
                kept.push(region);
            }
            kept.extend(tail);
        }
        self.regions.splice(from..from, kept);
    }
}

/// Where pieces overlap, the later one wins.
impl<B: AsRef<[u8]>> FromIterator<(Address, B)> for Memory {
    fn from_iter<I: IntoIterator<Item = (Address, B)>>(pieces: I) -> Memory {
        let mut builder = super::MemoryBuilder::default();
        for (first, bytes) in pieces {
            builder.push(first, bytes.as_ref());
        }
        builder.finish()
    }
}
