//! A CRC that follows the bytes that it covers. No header announces it, so it is recognised only
//! by holding.

use super::{Fields, MOST_TRIED, Scheme, is_padding, occurrences, vector_table};
use crate::base::progress::{Cancelled, Meter};
use crate::integrity::algorithm::{self, Algorithm};
use crate::integrity::checksum::{ChecksumKind, StoredChecksum};
use crate::integrity::formula::{self, Formula, Gaps};
use crate::memory::{Address, AddressRange, ByteOrder, ERASED, Memory, Region};

const WIDE_CRCS: [Algorithm; 4] =
    [algorithm::CRC32, algorithm::CRC32_MPEG2, algorithm::STM32, algorithm::CRC32_JAMCRC];

/// Each of these matches one place in 32,768 by chance, so only the common ones are tried.
const NARROW_CRCS: [Algorithm; 7] = [
    algorithm::CRC16_CCITT_FALSE,
    algorithm::CRC16_XMODEM,
    algorithm::CRC16_KERMIT,
    algorithm::CRC16_MODBUS,
    algorithm::CRC16_ARC,
    algorithm::CRC16_X25,
    algorithm::CRC16_AUG_CCITT,
];

const FEWEST_COVERED_BYTES: u64 = 8;
const MOST_REGIONS: usize = 64;

/// Regions that span more than this are different memories, not one flash with gaps.
const WIDEST_IMAGE: u64 = 32 << 20;

/// The limits for a flash that is only part of the image, as when configuration words follow it.
const WIDEST_FLASH: u64 = 4 << 20;
const MOST_FLASH_ENDS: usize = 4;

/// The vectors that the architecture reserves, where a build can put the CRC's address.
const RESERVED_VECTORS: [u64; 5] = [7, 8, 9, 10, 13];
const VECTOR_TABLE_ALIGNMENT: u64 = 256;

pub struct TailCrc {
    covers: AddressRange,
    checksum: StoredChecksum,
}

/// A stretch of memory that may end in a CRC of itself.
#[derive(Clone, Copy, PartialEq)]
struct Candidate {
    range: AddressRange,
    fill: u8,
    /// Whether 16-bit CRCs are tried too.
    tries_narrow: bool,
}

/// Returns the largest regions, and then the whole image, each flash and each Telink image.
fn candidates(memory: &Memory) -> Vec<Candidate> {
    let mut regions: Vec<AddressRange> = memory.regions().iter().map(Region::range).collect();
    regions.sort_by_key(|range| std::cmp::Reverse(range.size()));
    regions.truncate(MOST_REGIONS);
    regions.sort();
    let mut candidates: Vec<Candidate> = regions
        .iter()
        .map(|&range| Candidate { range, fill: ERASED, tries_narrow: true })
        .collect();
    let mut add_with_gaps = |range: AddressRange, tries_narrow| {
        if !candidates.iter().any(|candidate| candidate.range == range) {
            candidates.extend([ERASED, 0].map(|fill| Candidate { range, fill, tries_narrow }));
        }
    };
    if let Some(hull) = memory.hull()
        && hull.size() <= WIDEST_IMAGE
    {
        add_with_gaps(hull, true);
    }
    for last in flash_ends(memory).take(MOST_FLASH_ENDS) {
        let lowest = Address(last.end().saturating_sub(WIDEST_FLASH) as u32);
        if let Some(first) = memory.at_or_after(lowest) {
            add_with_gaps(AddressRange::spanning(first, last.last()), last.size() == 2);
        }
        // The CRC may leave out a bootloader, and cover only the region before it.
        let before = memory.regions()[..memory.region_index(last.first())].last();
        if let Some(before) = before.filter(|before| before.first() >= lowest) {
            add_with_gaps(before.range().hull(last), false);
        }
    }
    for range in telink_images(memory).take(MOST_TRIED) {
        if !candidates.iter().any(|candidate| candidate.range == range) {
            candidates.push(Candidate { range, fill: ERASED, tries_narrow: false });
        }
    }
    candidates
}

/// A Telink image gives its own size, so its end is known inside a flash dump or a Zigbee OTA file.
fn telink_images(memory: &Memory) -> impl Iterator<Item = AddressRange> {
    const MAGIC_OFFSET: i64 = 8;
    const SIZE: u64 = 0x18;
    occurrences(memory, b"KNLT").filter_map(|magic| {
        let header = Fields::at(memory, magic.offset(-MAGIC_OFFSET)?);
        header.present(0, header.u32(SIZE)?)
    })
}

/// The regions that could be a CRC alone, or that are the last before another memory.
fn flash_ends(memory: &Memory) -> impl Iterator<Item = AddressRange> {
    let regions = memory.regions();
    (1..regions.len()).filter_map(move |index| {
        let range = regions[index].range();
        let is_near = |a: &Region, b: &Region| b.range().end() - a.range().start() <= WIDEST_FLASH;
        let is_last = regions.get(index + 1).is_none_or(|next| !is_near(&regions[index], next));
        let has_neighbour = is_near(&regions[index - 1], &regions[index]);
        (has_neighbour && (is_last || matches!(range.size(), 2 | 4))).then_some(range)
    })
}

/// Where a value of `width` bytes can start, if only bytes of `fill` follow it in the candidate's last
/// region. The value itself may end in that byte.
fn places_before_padding(
    memory: &Memory,
    candidate: AddressRange,
    width: u64,
    fill: u8,
) -> Vec<u64> {
    let Some((_, bytes)) = memory.pieces(candidate).last() else { return Vec::new() };
    let padding = bytes.iter().rev().take_while(|&&byte| byte == fill).count() as u64;
    let ends = (0..width.min(padding + 1)).map(|extra| candidate.end() - padding + extra);
    ends.filter_map(|end| end.checked_sub(width)).collect()
}

/// The places that a reserved word of the vector table at the candidate's start may point to.
fn places_from_vectors(memory: &Memory, candidate: AddressRange) -> Vec<u64> {
    let mut places = Vec::new();
    if !vector_table::is_plausible(memory, candidate.first()) {
        return places;
    }
    let vectors = Fields::at(memory, candidate.first());
    let reset = vectors.u32(4).unwrap_or_default();
    for word in RESERVED_VECTORS.into_iter().filter_map(|index| vectors.u32(index * 4)) {
        if word <= reset || !word.is_multiple_of(4) || word - reset > candidate.size() {
            continue;
        }
        if candidate.contains(Address(reset as u32)) {
            places.push(word);
        } else {
            // A raw binary was opened away from its own address, so try each base that it can have.
            let lowest_base =
                word.saturating_sub(candidate.size()).next_multiple_of(VECTOR_TABLE_ALIGNMENT);
            let bases = (lowest_base..reset).step_by(VECTOR_TABLE_ALIGNMENT as usize);
            places.extend(bases.map(|base| candidate.start() + (word - base)));
        }
    }
    places
}

/// Tries one algorithm at each of `places`, in one pass over the candidate.
fn try_places(
    memory: &Memory,
    candidate: Candidate,
    algorithm: Algorithm,
    mut places: Vec<u64>,
) -> Result<Option<TailCrc>, Cancelled> {
    places.sort_unstable();
    places.dedup();
    let mut hasher = algorithm.hasher();
    let mut hashed_to = candidate.range.start();
    let mut meter = Meter::new("Looking for stored checksums", candidate.range.size());
    for place in places {
        let Some(covers) = AddressRange::between(candidate.range.start(), place) else { continue };
        let value_range = AddressRange::between(place, place + algorithm.width() as u64);
        let Some(stored) = value_range.and_then(|range| memory.slice(range)) else { continue };
        if is_padding(stored)
            || covers.size() < FEWEST_COVERED_BYTES
            || !covers.size().is_multiple_of(algorithm.word_size())
        {
            continue;
        }
        for block in AddressRange::between(hashed_to, place).into_iter().flat_map(formula::blocks) {
            match memory.slice(block) {
                Some(bytes) => hasher.update(bytes),
                None => hasher.update(&memory.filled(block, candidate.fill)),
            }
            meter.advance(block.size() as usize)?;
        }
        hashed_to = place;
        for (order, suffix) in [(ByteOrder::Little, "le"), (ByteOrder::Big, "be")] {
            if order.arrange(hasher.value()) == stored {
                let has_gaps = memory.slice(covers).is_none();
                let gaps = if has_gaps { Gaps::Filled(candidate.fill) } else { Gaps::Refused };
                let formula = Formula { gaps, ..Formula::of(algorithm, [covers]) };
                let kind = ChecksumKind(format!("tail-{}-{suffix}", algorithm.name()).into());
                let checksum =
                    StoredChecksum::computed(kind, Address(place as u32), formula, order);
                return Ok(Some(TailCrc { covers, checksum }));
            }
        }
    }
    Ok(None)
}

fn find_in(memory: &Memory, candidate: Candidate) -> Result<Option<TailCrc>, Cancelled> {
    let mut wide_places = places_before_padding(memory, candidate.range, 4, ERASED);
    // A UF2 file pads its last block with zeros.
    wide_places.extend(places_before_padding(memory, candidate.range, 4, 0));
    wide_places.extend(places_from_vectors(memory, candidate.range));
    for algorithm in WIDE_CRCS {
        if let Some(found) = try_places(memory, candidate, algorithm, wide_places.clone())? {
            return Ok(Some(found));
        }
    }
    if candidate.tries_narrow {
        let places = places_before_padding(memory, candidate.range, 2, ERASED);
        for algorithm in NARROW_CRCS {
            if let Some(found) = try_places(memory, candidate, algorithm, places.clone())? {
                return Ok(Some(found));
            }
        }
    }
    Ok(None)
}

impl Scheme for TailCrc {
    fn find(memory: &Memory) -> Result<Vec<Self>, Cancelled> {
        let mut found = Vec::new();
        for candidate in candidates(memory) {
            found.extend(find_in(memory, candidate)?);
        }
        Ok(found)
    }

    fn checksums(&self, _memory: &Memory) -> Vec<StoredChecksum> {
        vec![self.checksum.clone()]
    }

    fn bounds(&self, _memory: &Memory, _string: Address) -> Option<AddressRange> {
        Some(self.covers)
    }
}
