//! Builds an image from data in any order in O(n log n), and finds where the data overlaps.

use std::cell::OnceCell;

use super::{Address, AddressRange, Memory, Region};

#[derive(Default)]
pub struct MemoryBuilder {
    /// The data up to the first piece that was out of address order. For most files, these are
    /// already the image's regions.
    ordered: Vec<Region>,
    /// The ranges of all later pieces, in the order in which they were pushed.
    unordered: Vec<AddressRange>,
    /// The bytes of those pieces. One buffer is much cheaper than an allocation for each.
    unordered_bytes: Vec<u8>,
    coverage: OnceCell<Coverage>,
}

/// Both lists are in address order.
#[derive(Default)]
struct Coverage {
    /// The ranges that have data.
    covered: Vec<AddressRange>,
    /// The ranges that have data more than once.
    overlapping: Vec<AddressRange>,
}

/// Where one record of the input put its data.
#[derive(Clone, Copy)]
pub struct Placement<Origin> {
    pub range: AddressRange,
    pub origin: Origin,
}

/// A record that covers an address which an earlier one covered.
pub struct Clash<Origin> {
    pub address: Address,
    pub earlier: Origin,
    pub later: Origin,
    pub equal: bool,
}

impl MemoryBuilder {
    /// Adds bytes, which must fit below the end of the address space.
    #[inline]
    pub fn push(&mut self, first: Address, bytes: &[u8]) {
        let Some(range) = AddressRange::sized(first, bytes.len()) else { return };
        if !self.unordered.is_empty() {
            return self.push_unordered(range, bytes);
        }
        match self.ordered.last_mut() {
            Some(last) if last.end() == range.start() => last.bytes.extend_from_slice(bytes),
            Some(last) if last.end() > range.start() => self.push_unordered(range, bytes),
            _ => self.ordered.push(Region { first, bytes: bytes.to_vec() }),
        }
    }

    #[inline]
    fn push_unordered(&mut self, range: AddressRange, bytes: &[u8]) {
        self.coverage.take();
        self.unordered_bytes.extend_from_slice(bytes);
        match self.unordered.last_mut() {
            Some(last) if last.end() == range.start() => *last = last.hull(range),
            _ => self.unordered.push(range),
        }
    }

    fn coverage(&self) -> &Coverage {
        fn join(ranges: &mut Vec<AddressRange>, range: AddressRange) {
            match ranges.last_mut() {
                Some(last) if last.end() >= range.start() => *last = last.hull(range),
                _ => ranges.push(range),
            }
        }
        self.coverage.get_or_init(|| {
            let mut ranges = self.unordered.clone();
            ranges.extend(self.ordered.iter().map(Region::range));
            ranges.sort_unstable_by_key(|range| range.first());
            let mut coverage = Coverage::default();
            for range in ranges {
                if let Some(shared) = coverage.covered.last().and_then(|last| last.intersect(range))
                {
                    join(&mut coverage.overlapping, shared);
                }
                join(&mut coverage.covered, range);
            }
            coverage
        })
    }

    /// Whether any address has been given data more than once.
    pub fn has_overlaps(&self) -> bool {
        !self.unordered.is_empty() && !self.coverage().overlapping.is_empty()
    }

    /// Reports each record that overlaps an earlier one. A record is reported once, at its first
    /// byte that differs, or at its first overlapping byte if none differs. `placements` yields
    /// the records in the order in which their data was pushed.
    pub fn find_clashes<Origin: Copy>(
        &self,
        placements: impl Iterator<Item = Placement<Origin>>,
        mut report: impl FnMut(Clash<Origin>),
    ) {
        if !self.has_overlaps() {
            return;
        }
        let overlapping = &self.coverage().overlapping;
        let mut origins = Vec::new();
        // For each overlapping address: its latest byte, and the index of that byte's origin.
        let mut owners: Vec<Vec<Option<(u8, u32)>>> =
            overlapping.iter().map(|range| vec![None; range.size() as usize]).collect();
        let mut pieces = self.ordered.iter().map(Region::bytes).chain([&self.unordered_bytes[..]]);
        let mut unread: &[u8] = &[];
        for Placement { range, origin } in placements {
            if unread.is_empty() {
                unread = pieces.next().unwrap_or_default();
            }
            let Some(data) = unread.split_off(..range.size() as usize) else { return };
            let mut clash: Option<Clash<Origin>> = None;
            let from = overlapping.partition_point(|zone| zone.end() <= range.start());
            let owner = origins.len() as u32;
            for (zone, owners) in overlapping[from..].iter().zip(&mut owners[from..]) {
                let Some(shared) = zone.intersect(range) else { break };
                origins.resize(owner as usize + 1, origin);
                for address in (shared.first().0..=shared.last().0).map(Address) {
                    let byte = data[address.since(range.first())];
                    let before = owners[address.since(zone.first())].replace((byte, owner));
                    if let Some((old, earlier)) = before
                        && clash.as_ref().is_none_or(|clash| clash.equal && old != byte)
                    {
                        let earlier = origins[earlier as usize];
                        clash = Some(Clash { address, earlier, later: origin, equal: old == byte });
                    }
                }
            }
            if let Some(clash) = clash {
                report(clash);
            }
        }
    }

    /// Returns the image. Where pieces overlap, the later one wins.
    pub fn finish(mut self) -> Memory {
        if self.unordered.is_empty() {
            return Memory { regions: self.ordered };
        }
        let covered = self.coverage().covered.iter();
        let mut regions: Vec<Region> = covered
            .map(|range| Region { first: range.first(), bytes: vec![0; range.size() as usize] })
            .collect();
        let mut write = |range: AddressRange, bytes: &[u8]| {
            let index = regions.partition_point(|region| region.first <= range.first()) - 1;
            let region = &mut regions[index];
            region.bytes[range.indices(region.first)].copy_from_slice(bytes);
        };
        for piece in self.ordered.drain(..) {
            write(piece.range(), &piece.bytes);
        }
        let mut unread = self.unordered_bytes.as_slice();
        for &range in &self.unordered {
            let (bytes, rest) = unread.split_at(range.size() as usize);
            write(range, bytes);
            unread = rest;
        }
        Memory { regions }
    }
}
