//! An Espressif image: a header, segments, an XOR of their data, and on an ESP32 usually a hash.

use super::{Fields, LARGEST_IMAGE, Scheme, aligned_addresses, is_padding, occurrences};
use crate::base::progress::Cancelled;
use crate::integrity::algorithm::{CRC32, SHA256, XOR8};
use crate::integrity::checksum::{ChecksumKind, Rule, StoredChecksum};
use crate::integrity::formula::{Finish, Formula};
use crate::memory::{Address, AddressRange, ERASED, Memory};

const MAGIC: u64 = 0xE9;
/// An ESP8266 update of version 2 starts with this, and with one segment that the XOR leaves out.
const VERSION_2_MAGIC: u64 = 0xEA;
const VERSION_2_HEADER: u64 = 16;
const SECTOR: u64 = 0x1000;
const MOST_SEGMENTS: u64 = 16;
const SEGMENT_HEADER: u64 = 8;
const XOR_SEED: u32 = 0xEF;
const HASH_SIZE: u64 = 32;

/// An ESP32 application's first segment starts with a description that has this magic number. It
/// shows an image that another file holds at any offset, as a Zigbee OTA file does.
const DESCRIPTION_MAGIC: [u8; 4] = 0xABCD_5432_u32.to_le_bytes();
const DESCRIPTION_OFFSET: i64 = 0x20;

/// Each try hashes a whole image, and a real file holds only a few.
const MOST_TRIED_FOR_A_HASH: usize = 8;

/// Every chip of the family has its code and its memories within these addresses.
const LOAD_ADDRESSES: std::ops::Range<u64> = 0x2000_0000..0x6100_0000;

/// Secure Boot V2 puts a block with this first byte, which ends in its CRC, in the next sector.
const SIGNATURE_MAGIC: u64 = 0xE7;
const SIGNATURE_BLOCK: u64 = 1196;

/// Secure Boot V1 appends a version word of 0 and an ECDSA signature of this size.
const V1_SIGNATURE: u64 = 64;

#[derive(Clone, Copy, PartialEq, Eq)]
enum EspFormat {
    Esp8266,
    /// The format of the ESP8266's software bootloader, which ends in a CRC.
    Esp8266Version2,
    /// The format of the ESP8266 RTOS SDK, which ends in a hash that no flag announces.
    Esp8266Version3,
    Esp32,
}

pub struct EspImage {
    start: Address,
    format: EspFormat,
}

struct EspLayout {
    /// The image's header and each segment's.
    headers: Vec<AddressRange>,
    segments: Vec<AddressRange>,
    /// The offset of the XOR byte.
    xor: u64,
    has_hash: bool,
}

impl EspImage {
    fn layout(&self, memory: &Memory) -> Option<EspLayout> {
        let fields = Fields::at(memory, self.start);
        let mut headers = Vec::new();
        let mut offset = 0;
        if self.format == EspFormat::Esp8266Version2 {
            fields.u8(0).filter(|&magic| magic == VERSION_2_MAGIC)?;
            headers.push(fields.range(0, VERSION_2_HEADER)?);
            offset = VERSION_2_HEADER + fields.u32(VERSION_2_HEADER - 4)?;
        }
        fields.u8(offset).filter(|&magic| magic == MAGIC)?;
        fields.u32(offset + 4).filter(|&entry| entry == 0 || LOAD_ADDRESSES.contains(&entry))?;
        let count = fields.u8(offset + 1).filter(|count| (1..=MOST_SEGMENTS).contains(count))?;
        let header_size = if self.format == EspFormat::Esp32 { 24 } else { 8 };
        headers.push(fields.present(offset, header_size)?);
        offset += header_size;
        let mut segments = Vec::new();
        for _ in 0..count {
            let address = fields.u32(offset)?;
            let length = fields.u32(offset + 4)?;
            // ESP32 images align their flash segments with padding segments at address 0.
            let is_padding = self.format == EspFormat::Esp32 && address == 0;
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
        let has_hash = match self.format {
            EspFormat::Esp32 => fields.u8(header_size - 1)? == 1,
            format => format == EspFormat::Esp8266Version3,
        };
        Some(EspLayout { headers, segments, xor, has_hash })
    }

    fn hash(&self, memory: &Memory, size: u64) -> Option<StoredChecksum> {
        let fields = Fields::at(memory, self.start);
        let formula = Formula::of(SHA256, [fields.range(0, size)?]);
        let at = fields.present(size, HASH_SIZE)?.first();
        let kind = if self.format == EspFormat::Esp32 { "esp32-sha256" } else { "esp8266-sha256" };
        Some(StoredChecksum::little_endian(ChecksumKind::named(kind), at, formula))
    }

    fn crc(&self, memory: &Memory, size: u64) -> Option<StoredChecksum> {
        let fields = Fields::at(memory, self.start);
        let formula = Formula::of(CRC32, [fields.range(0, size)?]);
        let formula = Formula { finish: Finish::InvertOrIncrement, ..formula };
        let at = fields.present(size, 4)?.first();
        Some(StoredChecksum::little_endian(ChecksumKind::named("esp8266-crc"), at, formula))
    }

    /// Tells whether an ESP8266 image of the plain format is followed by its hash.
    fn ends_in_hash(&self, memory: &Memory) -> Result<bool, Cancelled> {
        let hash = self.layout(memory).and_then(|layout| self.hash(memory, layout.xor + 1));
        match hash {
            Some(hash) if !memory.slice(hash.place).is_none_or(is_padding) => hash.holds(memory),
            _ => Ok(false),
        }
    }

    fn v1_signature(&self, memory: &Memory, image_size: u64) -> Option<StoredChecksum> {
        let fields = Fields::at(memory, self.start);
        let value = fields.range(image_size + 4, V1_SIGNATURE)?;
        let next_byte = fields.u8(image_size + 4 + V1_SIGNATURE);
        if fields.u32(image_size)? != 0
            || is_padding(memory.slice(value)?)
            || next_byte.is_some_and(|byte| byte != u64::from(ERASED))
        {
            return None;
        }
        let rule = Rule::Signature(fields.range(0, image_size)?);
        Some(StoredChecksum::new(ChecksumKind::named("esp32-signature"), value, rule))
    }

    fn v2_signature(&self, memory: &Memory, image_size: u64) -> Option<StoredChecksum> {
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
        Some(StoredChecksum::new(ChecksumKind::named("esp32-signature"), block, rule))
    }
}

impl Scheme for EspImage {
    fn find(memory: &Memory) -> Result<Vec<Self>, Cancelled> {
        let image_at = |start| {
            let formats = [EspFormat::Esp8266, EspFormat::Esp8266Version2, EspFormat::Esp32];
            let mut candidates = formats.into_iter().map(|format| EspImage { start, format });
            candidates.find(|image| image.layout(memory).is_some())
        };
        let described = occurrences(memory, &DESCRIPTION_MAGIC)
            .filter_map(|description| description.offset(-DESCRIPTION_OFFSET));
        let mut images: Vec<EspImage> =
            aligned_addresses(memory, SECTOR).chain(described).filter_map(image_at).collect();
        images.sort_by_key(|image| image.start);
        for image in images.iter_mut().take(MOST_TRIED_FOR_A_HASH) {
            if image.format == EspFormat::Esp8266 && image.ends_in_hash(memory)? {
                image.format = EspFormat::Esp8266Version3;
            }
        }
        // The second half of a version 2 image can start at a sector, and is no image of its own.
        images.dedup_by_key(|image| {
            image.layout(memory).map(|layout| image.start.wide() + layout.xor)
        });
        Ok(images)
    }

    fn checksums(&self, memory: &Memory) -> Vec<StoredChecksum> {
        let Some(layout) = self.layout(memory) else { return Vec::new() };
        let kind = ChecksumKind::named(if self.format == EspFormat::Esp32 {
            "esp32-xor"
        } else {
            "esp8266-xor"
        });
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
        match self.format {
            EspFormat::Esp32 => checksums.extend(
                self.v2_signature(memory, size).or_else(|| self.v1_signature(memory, size)),
            ),
            EspFormat::Esp8266Version2 => checksums.extend(self.crc(memory, size)),
            EspFormat::Esp8266 | EspFormat::Esp8266Version3 => {}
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
