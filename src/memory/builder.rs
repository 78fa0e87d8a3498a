//! Builds an image from data in any order in O(n log n), and finds where the data overlaps.

use super::{Address, AddressRange, Memory, Region};

#[derive(Default)]
pub struct MemoryBuilder {
    /// The data in the order in which it was pushed. For a file in address order, these are
    /// already the regions.
    pieces: Vec<Region>,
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
        match self.pieces.last_mut() {
            _ if bytes.is_empty() => {}
            Some(last) if last.end() == first.wide() => last.bytes.extend_from_slice(bytes),
            _ => self.pieces.push(Region { first, bytes: bytes.to_vec() }),
        }
    }

    /// Returns the ranges that have data, and the ranges that have data more than once.
    fn coverage(&self) -> (Vec<AddressRange>, Vec<AddressRange>) {
        fn join(ranges: &mut Vec<AddressRange>, range: AddressRange) {
            match ranges.last_mut() {
                Some(last) if last.end() >= range.start() => *last = last.hull(range),
                _ => ranges.push(range),
            }
        }
        let mut ranges: Vec<AddressRange> = self.pieces.iter().map(Region::range).collect();
        ranges.sort_unstable();
        let (mut covered, mut overlapping) = (Vec::<AddressRange>::new(), Vec::new());
        for range in ranges {
            if let Some(shared) = covered.last().and_then(|last| last.intersect(range)) {
                join(&mut overlapping, shared);
            }
            join(&mut covered, range);
        }
        (covered, overlapping)
    }

    /// Reports each record that overlaps an earlier one. A record is reported once, at its first
    /// byte that differs, or at its first overlapping byte if none differs. `placements` yields
    /// the records in the order in which their data was pushed.
    pub fn find_clashes<Origin: Copy>(
        &self,
        placements: impl Iterator<Item = Placement<Origin>>,
        mut report: impl FnMut(Clash<Origin>),
    ) {
        if self.pieces.is_sorted_by(|a, b| a.end() <= b.first.wide()) {
            return;
        }
        let (_, overlapping) = self.coverage();
        if overlapping.is_empty() {
            return;
        }
        let mut origins = Vec::new();
        // For each overlapping address: its latest byte, and the index of that byte's origin.
        let mut owners: Vec<Vec<Option<(u8, u32)>>> =
            overlapping.iter().map(|range| vec![None; range.size() as usize]).collect();
        let mut pieces = self.pieces.iter().map(Region::bytes);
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
        if self.pieces.is_sorted_by(|a, b| a.end() < b.first.wide()) {
            return Memory { regions: self.pieces };
        }
        let (covered, _) = self.coverage();
        let mut regions: Vec<Region> = covered
            .iter()
            .map(|range| Region { first: range.first(), bytes: Vec::new() })
            .collect();
        for piece in self.pieces.drain(..) {
            let index = covered.partition_point(|range| range.end() <= piece.first.wide());
            let region = &mut regions[index];
            if piece.range() == covered[index] {
                *region = piece;
                continue;
            }
            region.bytes.resize(covered[index].size() as usize, 0);
            region.bytes[piece.range().indices(region.first)].copy_from_slice(&piece.bytes);
        }
        Memory { regions }
    }
}
