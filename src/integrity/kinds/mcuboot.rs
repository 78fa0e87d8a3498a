//! An MCUboot image: a header, a body, and a list of type-length-value entries (TLVs) that holds
//! the hash and any signature.

use super::{Fields, LARGEST_IMAGE, MOST_OF_A_KIND, Scheme, occurrences};
use crate::base::progress::Cancelled;
use crate::integrity::algorithm::{Algorithm, SHA256, SHA384, SHA512};
use crate::integrity::checksum::{ChecksumKind, Rule, StoredChecksum};
use crate::integrity::formula::Formula;
use crate::integrity::room::{self, Extension, GrowthObstacle};
use crate::memory::{Address, AddressRange, ByteOrder, ERASED, Memory};

const MAGIC: u32 = 0x96F3_B83D;
const HEADER_SIZE: u64 = 0x8;
const PROTECTED_SIZE: u64 = 0xA;
const BODY_SIZE: u64 = 0xC;
const FLAGS: u64 = 0x10;
const SMALLEST_HEADER: u64 = 0x20;

const ENCRYPTED: u64 = 0x0C;
const LOADED_TO_RAM: u64 = 0x20;
const COMPRESSED: u64 = 0x600;

/// Each try hashes a whole image, and a real file holds only a few.
const MOST_TRIED_AS_DECRYPTED: usize = 4;

const TLV_MAGIC: u64 = 0x6907;
const TLV_HEADER: u64 = 4;
const MOST_TLVS: usize = 64;
const HASHES: [(u64, Algorithm, ChecksumKind); 3] = [
    (0x10, SHA256, ChecksumKind::named("mcuboot-sha256")),
    (0x11, SHA384, ChecksumKind::named("mcuboot-sha384")),
    (0x12, SHA512, ChecksumKind::named("mcuboot-sha512")),
];
const DECOMPRESSED_HASH: u64 = 0x71;
const SIGNATURE_TYPES: std::ops::RangeInclusive<u64> = 0x20..=0x24;

/// The slot's trailer ends in a magic number. Before that lies the swap status, which is erased in
/// the file: three writes of up to 32 bytes for each of 128 sectors, and a few flags.
const TRAILER_SIZE: u64 = 3 * 32 * 128 + 256;

/// The trailer's last eight bytes for a write size of up to 8, and for a larger one.
const TRAILER_ENDS: [&[u8]; 2] = [
    &[0x35, 0x52, 0x50, 0x0F, 0x2C, 0xB6, 0x79, 0x80],
    &[0x8D, 0x77, 0x67, 0x9C, 0x11, 0x0F, 0x1F, 0x8A],
];

pub struct McubootImage {
    header: Address,
    order: ByteOrder,
    /// Whether the body is plain text although the flags say that it is encrypted, as it is in
    /// the primary slot of a device.
    is_decrypted: bool,
}

struct McubootLayout {
    flags: u64,
    body: AddressRange,
    /// The header, the body and the protected TLVs.
    hashed: AddressRange,
    /// The TLVs that the hash does not cover.
    tlvs: AddressRange,
}

impl McubootImage {
    fn fields<'a>(&self, memory: &'a Memory, base: Address) -> Fields<'a> {
        Fields { order: self.order, ..Fields::at(memory, base) }
    }

    fn layout(&self, memory: &Memory) -> Option<McubootLayout> {
        let fields = self.fields(memory, self.header);
        let header_size = fields.u16(HEADER_SIZE)?;
        let body_size = fields.u32(BODY_SIZE)?;
        let hashed_size = header_size + body_size + fields.u16(PROTECTED_SIZE)?;
        if fields.u32(0)? != u64::from(MAGIC)
            || header_size < SMALLEST_HEADER
            || hashed_size > LARGEST_IMAGE
            || fields.u16(hashed_size)? != TLV_MAGIC
        {
            return None;
        }
        Some(McubootLayout {
            flags: fields.u32(FLAGS)?,
            body: fields.range(header_size, body_size)?,
            hashed: fields.range(0, hashed_size)?,
            tlvs: fields.range(hashed_size, fields.u16(hashed_size + 2)?)?,
        })
    }

    /// The swap status and magic number, if the file is padded to the end of the slot.
    fn trailer(&self, memory: &Memory) -> Option<AddressRange> {
        let after_image = self.layout(memory)?.tlvs.end();
        let rest = AddressRange::clamped(
            Address(u32::try_from(after_image).ok()?),
            LARGEST_IMAGE as usize,
        );
        let end = memory.pieces(rest).find_map(|(part, bytes)| {
            let ends = TRAILER_ENDS.iter().filter_map(|magic| {
                Some(part.start() + (memchr::memmem::find(bytes, magic)? + magic.len()) as u64)
            });
            ends.min()
        })?;
        AddressRange::between(end.saturating_sub(TRAILER_SIZE).max(after_image), end)
    }

    /// The type and the place of the value of each entry, up to the first that is cut off.
    fn entries(&self, memory: &Memory, tlvs: AddressRange) -> Vec<(u64, AddressRange)> {
        let fields = self.fields(memory, tlvs.first());
        // imgtool puts the type's low byte first, also in a big-endian image.
        let types = Fields::at(memory, tlvs.first());
        let mut entries = Vec::new();
        let mut offset = TLV_HEADER;
        for _ in 0..MOST_TLVS {
            let (Some(tlv_type), Some(length)) = (types.u16(offset), fields.u16(offset + 2)) else {
                break;
            };
            let value_offset = offset + TLV_HEADER;
            offset = value_offset + length;
            if offset > tlvs.size() {
                break;
            }
            if let Some(value) = fields.present(value_offset, length) {
                entries.push((tlv_type, value));
            }
        }
        entries
    }

    fn hashes(&self, memory: &Memory, layout: &McubootLayout) -> Vec<StoredChecksum> {
        let entries = self.entries(memory, layout.tlvs);
        let tlv_header = AddressRange::clamped(layout.tlvs.first(), TLV_HEADER as usize);
        let hash = |(hash_type, algorithm, kind): (u64, Algorithm, ChecksumKind)| {
            let (_, value) = entries.iter().find(|(tlv_type, value)| {
                *tlv_type == hash_type && value.size() == algorithm.width() as u64
            })?;
            let formula = Formula::of(algorithm, [layout.hashed]);
            let hash = StoredChecksum::little_endian(kind, value.first(), formula);
            Some(hash.depending_on(tlv_header))
        };
        HASHES.into_iter().filter_map(hash).collect()
    }

    /// The protected TLVs of a compressed image hold the hash of the program that it unpacks to.
    fn decompressed_hash(&self, memory: &Memory, layout: &McubootLayout) -> Option<StoredChecksum> {
        let protected = AddressRange::between(layout.body.end(), layout.hashed.end())?;
        let entries = self.entries(memory, protected);
        let &(_, value) = entries.iter().find(|(tlv_type, _)| *tlv_type == DECOMPRESSED_HASH)?;
        let rule = Rule::Unknown(AddressRange::spanning(self.header, layout.body.last()));
        Some(StoredChecksum::new(ChecksumKind::named("mcuboot-decompressed-hash"), value, rule))
    }
}

impl Scheme for McubootImage {
    fn find(memory: &Memory) -> Result<Vec<Self>, Cancelled> {
        let mut images = Vec::new();
        for order in [ByteOrder::Little, ByteOrder::Big] {
            let magic = order.write(MAGIC.into(), 4);
            let candidates = occurrences(memory, &magic).map(|header| McubootImage {
                header,
                order,
                is_decrypted: false,
            });
            let readable = candidates.filter(|image| image.layout(memory).is_some());
            images.extend(readable.take(MOST_OF_A_KIND));
        }
        for image in images.iter_mut().take(MOST_TRIED_AS_DECRYPTED) {
            if let Some(layout) = image.layout(memory)
                && layout.flags & ENCRYPTED != 0
                && let Some(hash) = image.hashes(memory, &layout).first()
            {
                image.is_decrypted = hash.holds(memory)?;
            }
        }
        Ok(images)
    }

    fn checksums(&self, memory: &Memory) -> Vec<StoredChecksum> {
        let Some(layout) = self.layout(memory) else { return Vec::new() };
        let is_encrypted = layout.flags & ENCRYPTED != 0;
        let mut checksums = Vec::new();
        if is_encrypted {
            let flags = AddressRange::clamped(self.header.plus(FLAGS as usize), 4);
            let rule = Rule::Encryption(layout.hashed.hull(layout.tlvs));
            checksums.push(StoredChecksum::new(
                ChecksumKind::named("mcuboot-encrypted"),
                flags,
                rule,
            ));
        }
        // The hash is of the plain text, so it says nothing about a body that is encrypted.
        if !is_encrypted || self.is_decrypted {
            checksums.extend(self.hashes(memory, &layout));
        }
        checksums.extend(self.decompressed_hash(memory, &layout));
        let entries = self.entries(memory, layout.tlvs);
        let signature = entries.iter().find(|(tlv_type, _)| SIGNATURE_TYPES.contains(tlv_type));
        if let Some(&(_, value)) = signature {
            let kind = ChecksumKind::named("mcuboot-signature");
            checksums.push(StoredChecksum::new(kind, value, Rule::Signature(layout.hashed)));
        }
        checksums
    }

    fn bounds(&self, memory: &Memory, _string: Address) -> Option<AddressRange> {
        Some(self.layout(memory)?.body)
    }

    fn always_bounds(&self) -> bool {
        true
    }

    fn reserved(&self, memory: &Memory) -> Vec<AddressRange> {
        let Some(layout) = self.layout(memory) else { return Vec::new() };
        let mut reserved = layout.hashed.hull(layout.tlvs).without([layout.body]);
        reserved.extend(self.trailer(memory));
        reserved
    }

    /// The body grows, and the TLVs move up to follow it.
    fn extend(&self, memory: &Memory, end: u64) -> Result<Extension, GrowthObstacle> {
        let layout = self.layout(memory).ok_or(GrowthObstacle::FixedLength)?;
        if layout.flags & (ENCRYPTED | LOADED_TO_RAM | COMPRESSED) != 0 {
            return Err(GrowthObstacle::RunsElsewhere);
        }
        let growth = (end - layout.body.end()).next_multiple_of(4);
        let taken =
            room::free_range(memory, layout.tlvs.end(), layout.tlvs.end() + growth, &[ERASED])?;
        if let Some(overlap) = self.trailer(memory).and_then(|trailer| trailer.intersect(taken)) {
            return Err(GrowthObstacle::Trailer(overlap.first()));
        }
        let added = AddressRange::clamped(layout.body.last().plus(1), growth as usize);
        let all_tlvs = AddressRange::spanning(added.first(), layout.tlvs.last());
        let size_field = self.header.plus(BODY_SIZE as usize);
        let mut extension = Extension::of_length(size_field, self.order, layout.body, added);
        extension.writes.push((added.last().plus(1), memory.filled(all_tlvs, ERASED)));
        extension.last = taken.last();
        Ok(extension)
    }
}
