//! Where a moved string may go: inside what the bootloader copies and checks, and clear of the
//! stored values and trailers.

use std::sync::Arc;

use super::checksum::{ChecksumKind, State};
use super::checksums::Checksums;
use super::kinds::Scheme;
use crate::memory::{Address, AddressRange, ByteOrder, ERASED, Memory};

/// A declared length grows by this much at most for one string.
const LARGEST_GROWTH: u64 = 1 << 20;

/// A place for moved text, and what must be written before the text goes there.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Room {
    pub space: AddressRange,
    /// These writes extend declared lengths. They leave the added bytes erased.
    pub writes: Vec<(Address, Vec<u8>)>,
    /// Each checksum whose image grows, with that image's new last address.
    pub grown: Vec<(ChecksumKind, Address)>,
}

/// Why text cannot go to a place.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum NoRoom {
    #[error("the text must stay inside {bounds}, which the stored {kind} covers, and {obstacle}")]
    Outside { kind: ChecksumKind, bounds: AddressRange, obstacle: GrowthObstacle },
    #[error("{place} belongs to the stored {kind}, or to its header or trailer")]
    Reserved { kind: ChecksumKind, place: AddressRange },
    #[error(
        "it lies in a segment that the bootloader loads to another address ({kind}), so no reference to it can be redirected"
    )]
    Loaded { kind: ChecksumKind },
}

/// Why a checked range cannot grow.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum GrowthObstacle {
    #[error("that range cannot grow")]
    FixedLength,
    #[error("that range can grow only at its end, by up to 1 MiB")]
    TooFar,
    #[error("the data at {0} keeps that range from growing")]
    Data(Address),
    #[error("the slot's trailer at {0} keeps that range from growing")]
    Trailer(Address),
    #[error("an image that is encrypted, compressed or loaded to RAM cannot grow")]
    RunsElsewhere,
}

/// The writes that make a declared length longer.
pub(super) struct Extension {
    pub(super) writes: Vec<(Address, Vec<u8>)>,
    /// The last address that the longer image takes.
    pub(super) last: Address,
}

impl Extension {
    /// Erases `added`, which follows `range`, and stores the size of both as a 32-bit word.
    pub(super) fn of_length(
        field: Address,
        order: ByteOrder,
        range: AddressRange,
        added: AddressRange,
    ) -> Extension {
        let writes = vec![
            (field, order.write(range.hull(added).size(), 4)),
            (added.first(), vec![ERASED; added.size() as usize]),
        ];
        Extension { writes, last: added.last() }
    }
}

/// The range from `start` to `end`, if it holds only gaps and bytes that count as `blank`.
pub(super) fn free_range(
    memory: &Memory,
    start: u64,
    end: u64,
    blank: &[u8],
) -> Result<AddressRange, GrowthObstacle> {
    let range = AddressRange::between(start, end).ok_or(GrowthObstacle::TooFar)?;
    for (part, bytes) in memory.pieces(range) {
        if let Some(offset) = bytes.iter().position(|byte| !blank.contains(byte)) {
            return Err(GrowthObstacle::Data(part.first().plus(offset)));
        }
    }
    Ok(range)
}

/// A range that a string lies in and must not leave.
struct Bounds<'a> {
    scheme: &'a Arc<dyn Scheme>,
    kind: &'a ChecksumKind,
    range: AddressRange,
}

impl Bounds<'_> {
    fn refusal(&self, obstacle: GrowthObstacle) -> NoRoom {
        NoRoom::Outside { kind: self.kind.clone(), bounds: self.range, obstacle }
    }
}

impl Checksums {
    /// Returns the smallest range that the string at `string` must not leave, unless it can grow.
    pub fn innermost_bounds(
        &self,
        memory: &Memory,
        string: Address,
    ) -> Result<Option<AddressRange>, NoRoom> {
        Ok(self.bounds(memory, string)?.first().map(|bounds| bounds.range))
    }

    /// Checks that the string at `string` may move to `space`, and extends lengths to reach it.
    /// Whether the space is free is for the caller to check, after the writes.
    pub fn admit(
        &self,
        memory: &Memory,
        string: Address,
        space: AddressRange,
    ) -> Result<Room, NoRoom> {
        let mut room = Room { space, writes: Vec::new(), grown: Vec::new() };
        let mut needed = space;
        let mut extended = Vec::new();
        for bounds in self.bounds(memory, string)? {
            if needed.start() < bounds.range.start()
                || needed.end() > bounds.range.end() + LARGEST_GROWTH
            {
                return Err(bounds.refusal(GrowthObstacle::TooFar));
            }
            if needed.end() <= bounds.range.end() {
                continue;
            }
            let extension = bounds
                .scheme
                .extend(memory, needed.end())
                .map_err(|obstacle| bounds.refusal(obstacle))?;
            needed = needed.hull(AddressRange::single(extension.last));
            // An outer image erases what it adds, so its writes go before the inner image's.
            room.writes.splice(0..0, extension.writes);
            room.grown.push((bounds.kind.clone(), extension.last));
            extended.push(bounds.scheme);
        }
        for entry in &self.entries {
            // A scheme that grew has moved its own values out of the way.
            if extended.iter().any(|scheme| Arc::ptr_eq(scheme, &entry.scheme)) {
                continue;
            }
            // A value that a growing image has moved lies in the scheme's reserved places.
            let opened = &entry.opened.checksum;
            let mut reserved = entry.scheme.reserved(memory).into_iter().chain([opened.place]);
            if let Some(place) = reserved.find(|place| place.intersect(needed).is_some())
                && let Some(checksum) = entry.locate(memory)
                && (place != opened.place || checksum.place == opened.place)
            {
                return Err(NoRoom::Reserved { kind: checksum.kind, place });
            }
        }
        Ok(room)
    }

    /// The ranges that the string at `string` must not leave, from the smallest to the largest.
    fn bounds(&self, memory: &Memory, string: Address) -> Result<Vec<Bounds<'_>>, NoRoom> {
        let mut all_bounds: Vec<Bounds> = Vec::new();
        for entry in &self.entries {
            let scheme = &entry.scheme;
            let kind = &entry.opened.checksum.kind;
            let is_ignored = entry.opened.state == State::AlreadyWrong && !scheme.always_bounds();
            let is_known = all_bounds.iter().any(|bounds| Arc::ptr_eq(bounds.scheme, scheme));
            let range = scheme.bounds(memory, string).filter(|range| range.contains(string));
            if is_ignored || is_known || (range.is_none() && scheme.runs_in_place()) {
                continue;
            }
            // An image may store thousands of values, so only one that matters is located.
            let covers_string = entry.locate(memory).is_some_and(|checksum| {
                checksum.covers().iter().any(|range| range.contains(string))
            });
            if !covers_string {
                continue;
            }
            if !scheme.runs_in_place() {
                return Err(NoRoom::Loaded { kind: kind.clone() });
            }
            all_bounds.extend(range.map(|range| Bounds { scheme, kind, range }));
        }
        all_bounds.sort_by_key(|bounds| bounds.range.size());
        Ok(all_bounds)
    }
}
