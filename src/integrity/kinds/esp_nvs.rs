//! ESP-IDF's non-volatile storage (NVS): pages of key-value entries. The device erases an entry
//! whose CRC is wrong.

use super::{Fields, Scheme, aligned_addresses};
use crate::base::progress::Cancelled;
use crate::integrity::algorithm::CRC32_NVS;
use crate::integrity::checksum::{ChecksumKind, Rule, StoredChecksum};
use crate::integrity::formula::Formula;
use crate::memory::{Address, AddressRange, Memory};

const PAGE: u64 = 0x1000;
/// Active, full, and being freed.
const PAGE_STATES: [u64; 3] = [0xFFFF_FFFE, 0xFFFF_FFFC, 0xFFFF_FFF8];
const PAGE_CRC: u64 = 0x1C;
/// Two bits give the state of each slot.
const SLOT_STATES: u64 = 0x20;
const WRITTEN: u64 = 0b10;
const FIRST_SLOT: u64 = 0x40;
const SLOT: u64 = 32;
const SLOTS: u64 = 126;

const TYPE: u64 = 1;
/// The number of slots that an entry takes, with its data.
const SPAN: u64 = 2;
const ENTRY_CRC: u64 = 4;
const DATA_SIZE: u64 = 0x18;
const DATA_CRC: u64 = 0x1C;
const STRING: u64 = 0x21;
/// A string, a blob, and a chunk of a blob.
const TYPES_WITH_DATA: [u64; 3] = [STRING, 0x41, 0x42];

/// Ordering the checksums takes quadratic time. An edit in a later page is reported, not renewed.
pub const MOST_FOLLOWED_PAGES: usize = 64;

pub enum NvsPart {
    Page(Address),
    Entry {
        at: Address,
        ends_in_nul: bool,
    },
    /// A page of which no entry's CRC holds.
    EncryptedPage(Address),
    UnfollowedPage(Address),
}

fn crc(
    kind: &'static str,
    fields: Fields,
    offset: u64,
    ranges: &[AddressRange],
) -> Option<StoredChecksum> {
    let formula = Formula::of(CRC32_NVS, ranges.iter().copied());
    let at = fields.present(offset, 4)?.first();
    Some(StoredChecksum::little_endian(ChecksumKind::named(kind), at, formula))
}

fn page_crc(page: Fields) -> Option<StoredChecksum> {
    crc("esp32-nvs-page", page, PAGE_CRC, &[page.range(4, PAGE_CRC - 4)?])
}

fn entry_crc(entry: Fields) -> Option<StoredChecksum> {
    let ranges = [entry.range(0, ENTRY_CRC)?, entry.range(ENTRY_CRC + 4, SLOT - ENTRY_CRC - 4)?];
    crc("esp32-nvs-entry", entry, ENTRY_CRC, &ranges)
}

/// The bytes of a string or a blob, which follow its entry.
fn data(entry: Fields) -> Option<AddressRange> {
    let size = entry.u16(DATA_SIZE)?;
    let fits = SLOT + size <= SLOT * entry.u8(SPAN)?;
    entry.range(SLOT, size).filter(|_| fits && entry.u8(TYPE).is_some_and(has_data))
}

fn has_data(entry_type: u64) -> bool {
    TYPES_WITH_DATA.contains(&entry_type)
}

fn is_terminated_string(entry: Fields) -> bool {
    entry.u8(TYPE) == Some(STRING)
        && data(entry).is_some_and(|data| entry.memory.get(data.last()) == Some(0))
}

fn data_crc(entry: Fields) -> Option<StoredChecksum> {
    let checksum = crc("esp32-nvs-data", entry, DATA_CRC, &[data(entry)?])?;
    Some(checksum.depending_on(entry.range(DATA_SIZE, 2)?))
}

fn holds(checksum: Option<StoredChecksum>, memory: &Memory) -> Result<bool, Cancelled> {
    checksum.map_or(Ok(false), |checksum| checksum.holds(memory))
}

/// The entries of a page that are written and not erased.
fn entries(memory: &Memory, page: Address) -> Result<Vec<NvsPart>, Cancelled> {
    let fields = Fields::at(memory, page);
    let (mut entries, mut is_plain_text) = (Vec::new(), false);
    let mut slot = 0;
    while slot < SLOTS {
        let state = fields.u8(SLOT_STATES + slot / 4).map(|bits| bits >> (slot % 4 * 2) & 0b11);
        let place = fields.present(FIRST_SLOT + slot * SLOT, SLOT);
        slot += 1;
        if let (Some(WRITTEN), Some(place)) = (state, place) {
            let entry = Fields::at(memory, place.first());
            is_plain_text |= holds(entry_crc(entry), memory)?;
            let ends_in_nul = is_terminated_string(entry);
            entries.push(NvsPart::Entry { at: place.first(), ends_in_nul });
            slot += data(entry).map_or(0, |data| data.size().div_ceil(SLOT));
        }
    }
    Ok(if is_plain_text || entries.len() < 2 {
        entries
    } else {
        vec![NvsPart::EncryptedPage(page)]
    })
}

/// A value that stands for all the entries of a page.
fn whole_page(
    page: Fields,
    kind: &'static str,
    rule: fn(AddressRange) -> Rule,
) -> Option<StoredChecksum> {
    let rule = rule(page.range(FIRST_SLOT, SLOTS * SLOT)?);
    Some(StoredChecksum::new(ChecksumKind::named(kind), page.range(SLOT_STATES, SLOT)?, rule))
}

impl Scheme for NvsPart {
    fn find(memory: &Memory) -> Result<Vec<Self>, Cancelled> {
        let mut parts = Vec::new();
        let mut page_count = 0;
        for page in aligned_addresses(memory, PAGE) {
            let fields = Fields::at(memory, page);
            if !fields.u32(0).is_some_and(|state| PAGE_STATES.contains(&state))
                || !holds(page_crc(fields), memory)?
            {
                continue;
            }
            page_count += 1;
            parts.push(NvsPart::Page(page));
            if page_count <= MOST_FOLLOWED_PAGES {
                parts.extend(entries(memory, page)?);
            } else {
                parts.push(NvsPart::UnfollowedPage(page));
            }
        }
        Ok(parts)
    }

    fn most_in_an_image() -> usize {
        2 * MOST_FOLLOWED_PAGES * SLOTS as usize
    }

    fn checksums(&self, memory: &Memory) -> Vec<StoredChecksum> {
        let fields = |at| Fields::at(memory, at);
        let checksums = match *self {
            NvsPart::Page(at) => [page_crc(fields(at)), None],
            NvsPart::Entry { at, ends_in_nul } => {
                // A right CRC would hide that the text has outgrown its stored size.
                let is_whole = !ends_in_nul || is_terminated_string(fields(at));
                [entry_crc(fields(at)), data_crc(fields(at)).filter(|_| is_whole)]
            }
            NvsPart::EncryptedPage(at) => {
                [whole_page(fields(at), "esp32-nvs-encrypted", Rule::Encryption), None]
            }
            NvsPart::UnfollowedPage(at) => {
                [whole_page(fields(at), "esp32-nvs-entries", Rule::Unknown), None]
            }
        };
        checksums.into_iter().flatten().collect()
    }

    fn bounds(&self, memory: &Memory, _string: Address) -> Option<AddressRange> {
        let NvsPart::Entry { at, .. } = *self else { return None };
        data(Fields::at(memory, at))
    }

    fn reserved(&self, _memory: &Memory) -> Vec<AddressRange> {
        let NvsPart::Page(at) = *self else { return Vec::new() };
        vec![AddressRange::clamped(at, PAGE as usize)]
    }
}
