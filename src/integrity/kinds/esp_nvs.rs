//! ESP-IDF's non-volatile storage (NVS): pages of key-value entries. The device erases an entry
//! whose CRC is wrong.

use super::{Fields, Scheme, aligned_addresses};
use crate::base::progress::Cancelled;
use crate::integrity::algorithm::CRC32_NVS;
use crate::integrity::checksum::{ChecksumKind, Rule, StoredChecksum};
use crate::integrity::formula::Formula;
use crate::memory::{Address, AddressRange, ERASED, Memory};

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
const KEY_TERMINATOR: u64 = 0x17;
const DATA_SIZE: u64 = 0x18;
const DATA_CRC: u64 = 0x1C;
const STRING: u64 = 0x21;
/// A string, a blob, and a chunk of a blob.
const TYPES_WITH_DATA: [u64; 3] = [STRING, 0x41, 0x42];

pub enum NvsPart {
    Page(Address),
    /// A page of which no entry's CRC holds.
    EncryptedPage(Address),
    Entry {
        page: Address,
        at: Address,
    },
    /// The string or blob of the entry at `at`.
    Data {
        page: Address,
        at: Address,
    },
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
    // Other bytes are no entry, and a renewal would damage them.
    entry.u8(KEY_TERMINATOR).filter(|&byte| byte == 0)?;
    let ranges = [entry.range(0, ENTRY_CRC)?, entry.range(ENTRY_CRC + 4, SLOT - ENTRY_CRC - 4)?];
    crc("esp32-nvs-entry", entry, ENTRY_CRC, &ranges)
}

fn has_data(entry: Fields) -> bool {
    entry.u8(TYPE).is_some_and(|entry_type| TYPES_WITH_DATA.contains(&entry_type))
}

/// The bytes of a string or a blob, which follow its entry.
fn data(entry: Fields) -> Option<AddressRange> {
    let size = entry.u16(DATA_SIZE)?;
    let fits = SLOT + size <= SLOT * entry.u8(SPAN)?;
    entry.range(SLOT, size).filter(|_| fits && has_data(entry))
}

fn data_crc(entry: Fields) -> Option<StoredChecksum> {
    let data = data(entry)?;
    // A right CRC would hide that a text has outgrown its stored size.
    if entry.u8(TYPE) == Some(STRING) && entry.memory.get(data.last()) != Some(0) {
        return None;
    }
    let checksum = crc("esp32-nvs-data", entry, DATA_CRC, &[data])?;
    Some(checksum.depending_on(entry.range(DATA_SIZE, 2)?))
}

fn encryption(page: Fields) -> Option<StoredChecksum> {
    let rule = Rule::Encryption(page.range(FIRST_SLOT, SLOTS * SLOT)?);
    let kind = ChecksumKind::named("esp32-nvs-encrypted");
    Some(StoredChecksum::new(kind, page.range(SLOT_STATES, SLOT)?, rule))
}

fn holds(checksum: Option<StoredChecksum>, memory: &Memory) -> Result<bool, Cancelled> {
    checksum.map_or(Ok(false), |checksum| checksum.holds(memory))
}

/// The entries of a page that are written and not erased.
fn entries(page: Fields<'_>) -> impl Iterator<Item = Fields<'_>> {
    let mut next_free = 0;
    (0..SLOTS).filter_map(move |slot| {
        let state = page.u8(SLOT_STATES + slot / 4)? >> (slot % 4 * 2) & 0b11;
        if slot < next_free || state != WRITTEN {
            return None;
        }
        let entry = Fields::at(page.memory, page.present(FIRST_SLOT + slot * SLOT, SLOT)?.first());
        next_free = slot + 1 + data(entry).map_or(0, |data| data.size().div_ceil(SLOT));
        Some(entry)
    })
}

fn parts_of_page(memory: &Memory, page: Address) -> Result<Vec<NvsPart>, Cancelled> {
    let mut parts = vec![NvsPart::Page(page)];
    let mut is_plain_text = false;
    for entry in entries(Fields::at(memory, page)) {
        is_plain_text = is_plain_text || holds(entry_crc(entry), memory)?;
        parts.push(NvsPart::Entry { page, at: entry.base });
        parts.extend(has_data(entry).then_some(NvsPart::Data { page, at: entry.base }));
    }
    if !is_plain_text && parts.len() > 1 {
        return Ok(vec![NvsPart::Page(page), NvsPart::EncryptedPage(page)]);
    }
    Ok(parts)
}

impl Scheme for NvsPart {
    fn find(memory: &Memory) -> Result<Vec<Self>, Cancelled> {
        let mut parts = Vec::new();
        for page in aligned_addresses(memory, PAGE) {
            let fields = Fields::at(memory, page);
            if fields.u32(0).is_some_and(|state| PAGE_STATES.contains(&state))
                && holds(page_crc(fields), memory)?
            {
                parts.extend(parts_of_page(memory, page)?);
            }
        }
        Ok(parts)
    }

    /// Each part takes bytes of its own, so the size of the image is limit enough.
    fn most_in_an_image() -> usize {
        usize::MAX
    }

    fn checksums(&self, memory: &Memory) -> Vec<StoredChecksum> {
        Vec::from_iter(match *self {
            NvsPart::Page(page) => page_crc(Fields::at(memory, page)),
            NvsPart::EncryptedPage(page) => encryption(Fields::at(memory, page)),
            NvsPart::Entry { at, .. } => entry_crc(Fields::at(memory, at)),
            NvsPart::Data { at, .. } => data_crc(Fields::at(memory, at)),
        })
    }

    /// A partition may be erased, or replaced by one whose entries lie elsewhere.
    fn is_out_of_use(&self, memory: &Memory) -> bool {
        let entry = |page, at| entries(Fields::at(memory, page)).find(|entry| entry.base == at);
        match *self {
            NvsPart::Page(page) | NvsPart::EncryptedPage(page) => {
                let header =
                    memory.filled(AddressRange::clamped(page, FIRST_SLOT as usize), ERASED);
                header.iter().all(|&byte| byte == ERASED)
            }
            NvsPart::Entry { page, at } => entry(page, at).is_none(),
            NvsPart::Data { page, at } => !entry(page, at).is_some_and(has_data),
        }
    }

    fn bounds(&self, memory: &Memory, _string: Address) -> Option<AddressRange> {
        let NvsPart::Data { at, .. } = *self else { return None };
        data(Fields::at(memory, at))
    }

    fn reserved(&self, _memory: &Memory) -> Vec<AddressRange> {
        let NvsPart::Page(page) = *self else { return Vec::new() };
        vec![AddressRange::clamped(page, PAGE as usize)]
    }
}
