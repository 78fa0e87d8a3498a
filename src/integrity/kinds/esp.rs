//! An Espressif image: a header, segments, an XOR of their data, and on an ESP32 usually a hash.

use super::{Fields, LARGEST_IMAGE, Scheme, aligned_addresses};
use crate::base::progress::Cancelled;
use crate::integrity::algorithm::{SHA256, XOR8};
use crate::integrity::checksum::{Kind, Rule, StoredChecksum};
use crate::integrity::formula::{Finish, Formula};
use crate::memory::{Address, AddressRange, Memory};

const MAGIC: u64 = 0xE9;
const SECTOR: u64 = 0x1000;
const MOST_SEGMENTS: u64 = 16;
const SEGMENT_HEADER: u64 = 8;
const XOR_SEED: u32 = 0xEF;
const HASH_SIZE: u64 = 32;

/// Every chip of the family has its code and its memories within these addresses.
const ENTRY_POINTS: std::ops::Range<u64> = 0x4000_0000..0x5000_0000;
const LOAD_ADDRESSES: std::ops::Range<u64> = 0x2000_0000..0x6100_0000;

/// Secure Boot V2 puts a block with this first byte, which ends in its CRC, in the next sector.
const SIGNATURE_MAGIC: u64 = 0xE7;
const SIGNATURE_BLOCK: u64 = 1196;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Family {
    Esp8266,
    Esp32,
}

pub struct Image {
    start: Address,
    family: Family,
}

struct Layout {
    /// The image's header and each segment's.
    headers: Vec<AddressRange>,
    segments: Vec<AddressRange>,
    /// The offset of the XOR byte.
    xor: u64,
    has_hash: bool,
}

impl Image {
    fn layout(&self, memory: &Memory) -> Option<Layout> {
        let fields = Fields::at(memory, self.start);
        if fields.u8(0)? != MAGIC || !ENTRY_POINTS.contains(&fields.u32(4)?) {
            return None;
        }
        let count = fields.u8(1).filter(|count| (1..=MOST_SEGMENTS).contains(count))?;
        let header_size = match self.family {
            Family::Esp8266 => 8,
            Family::Esp32 => 24,
        };
        let mut headers = vec![fields.present(0, header_size)?];
        let mut segments = Vec::new();
        let mut offset = header_size;
        for _ in 0..count {
            let address = fields.u32(offset)?;
            let length = fields.u32(offset + 4)?;
            // ESP32 images align their flash segments with padding segments at address 0.
            let is_padding = self.family == Family::Esp32 && address == 0;
            if !is_padding && !LOAD_ADDRESSES.contains(&address) {
                return None;
            }
            headers.push(fields.range(offset, SEGMENT_HEADER)?);
            segments.extend(fields.range(offset + SEGMENT_HEADER, length));
            offset += SEGMENT_HEADER + length;
        }
        let xor = offset | 0xF;
        if xor > LARGEST_IMAGE || segments.is_empty() {
            return None;
        }
        fields.present(xor, 1)?;
        let has_hash = self.family == Family::Esp32 && fields.u8(header_size - 1)? == 1;
        Some(Layout { headers, segments, xor, has_hash })
    }

    fn hash(&self, memory: &Memory, size: u64) -> Option<StoredChecksum> {
        let fields = Fields::at(memory, self.start);
        let formula = Formula::of(SHA256, [fields.range(0, size)?]);
        let at = fields.present(size, HASH_SIZE)?.first();
        Some(StoredChecksum::little_endian(Kind::named("esp32-sha256"), at, formula))
    }

    fn signature(&self, memory: &Memory, image_size: u64) -> Option<StoredChecksum> {
        let fields = Fields::at(memory, self.start);
        let offset = image_size.next_multiple_of(SECTOR);
        let block = fields.range(offset, SIGNATURE_BLOCK)?;
        let crc = crc32fast::hash(memory.slice(block)?);
        if fields.u8(offset)? != SIGNATURE_MAGIC
            || fields.u32(offset + SIGNATURE_BLOCK)? != u64::from(crc)
        {
            return None;
        }
        let rule = Rule::Signature(fields.range(0, offset)?);
        Some(StoredChecksum::new(Kind::named("esp32-signature"), block, rule))
    }
}

impl Scheme for Image {
    fn find(memory: &Memory) -> Result<Vec<Self>, Cancelled> {
        let image_at = |start| {
            let candidates = [Family::Esp8266, Family::Esp32].map(|family| Image { start, family });
            candidates.into_iter().find(|image| image.layout(memory).is_some())
        };
        Ok(aligned_addresses(memory, SECTOR).filter_map(image_at).collect())
    }

    fn checksums(&self, memory: &Memory) -> Vec<StoredChecksum> {
        let Some(layout) = self.layout(memory) else { return Vec::new() };
        let kind = match self.family {
            Family::Esp8266 => Kind::named("esp8266-xor"),
            Family::Esp32 => Kind::named("esp32-xor"),
        };
        let formula =
            Formula { finish: Finish::Xor(XOR_SEED), ..Formula::of(XOR8, layout.segments) };
        let mut xor =
            StoredChecksum::little_endian(kind, self.start.plus(layout.xor as usize), formula);
        xor.fields = layout.headers;
        let mut checksums = vec![xor];
        let mut size = layout.xor + 1;
        if layout.has_hash {
            checksums.extend(self.hash(memory, size));
            size += HASH_SIZE;
        }
        if self.family == Family::Esp32 {
            checksums.extend(self.signature(memory, size));
        }
        checksums
    }

    fn always_bounds(&self) -> bool {
        true
    }

    /// Each segment is loaded or mapped to an address of its own.
    fn runs_in_place(&self) -> bool {
        false
    }
}
