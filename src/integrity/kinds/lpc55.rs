//! NXP's master boot image, as the LPC55, MCX and i.MX RT500 and RT600 boot it. Reserved words of
//! the vector table give its length and type, and hold a CRC or the offset of a certificate.

use super::{Fields, LARGEST_IMAGE, Scheme, aligned_addresses, vector_table};
use crate::base::progress::Cancelled;
use crate::integrity::algorithm::CRC32_MPEG2;
use crate::integrity::checksum::{ChecksumKind, Rule, StoredChecksum};
use crate::integrity::formula::Formula;
use crate::integrity::room::{self, Extension, GrowthObstacle};
use crate::memory::{Address, AddressRange, ByteOrder, ERASED, Memory};

const ALIGNMENT: u64 = 0x200;
const LENGTH: u64 = 0x20;
const FLAGS: u64 = 0x24;
const CRC_OR_CERTIFICATE: u64 = 0x28;
const VECTORS: u64 = 0x40;

const TYPE_MASK: u64 = 0x3F;
const CRC_IN_RAM: u64 = 2;
const CRC_IN_PLACE: u64 = 5;
const SIGNED_TYPES: [u64; 3] = [1, 4, 8];
/// The upper half of the flags is a version if this is set, and is 0 otherwise.
const HAS_VERSION: u64 = 0x400;
/// The ROM looks for a relocation table or for TrustZone settings at the end of the image.
const HAS_TRAILER: u64 = 0x800 | 0x2000;

const CERTIFICATE_MAGICS: [&[u8]; 2] = [b"cert", b"chdr"];
/// An HMAC and a key store may be put in after the certificate's offset was set.
const INSERTED_SIZES: [u64; 3] = [0, 32, 32 + 1424];

pub struct BootImage {
    start: Address,
}

impl BootImage {
    /// The image and its flags. Other chips have handlers in these words, whose addresses are odd.
    fn layout(&self, memory: &Memory) -> Option<(AddressRange, u64)> {
        let fields = Fields::at(memory, self.start);
        let (length, flags) = (fields.u32(LENGTH)?, fields.u32(FLAGS)?);
        let is_plausible = (VECTORS..=LARGEST_IMAGE).contains(&length)
            && length.is_multiple_of(4)
            && (flags >> 16 == 0 || flags & HAS_VERSION != 0);
        Some((fields.range(0, length).filter(|_| is_plausible)?, flags))
    }

    fn checksum(&self, memory: &Memory) -> Option<StoredChecksum> {
        let fields = Fields::at(memory, self.start);
        let (image, flags) = self.layout(memory)?;
        if matches!(flags & TYPE_MASK, CRC_IN_RAM | CRC_IN_PLACE) {
            let place = fields.present(CRC_OR_CERTIFICATE, 4)?;
            let formula = Formula::of(CRC32_MPEG2, image.without([place]));
            let kind = ChecksumKind::named("lpc55-crc");
            return Some(StoredChecksum::little_endian(kind, place.first(), formula));
        }
        if !SIGNED_TYPES.contains(&(flags & TYPE_MASK)) {
            return None;
        }
        let declared = fields.u32(CRC_OR_CERTIFICATE)?;
        let offset = INSERTED_SIZES.into_iter().map(|size| declared + size).find(|&offset| {
            fields.bytes(offset, 4).is_some_and(|magic| CERTIFICATE_MAGICS.contains(&magic))
        })?;
        let place = fields.range(offset, image.size().checked_sub(offset)?)?;
        let rule = Rule::Signature(fields.range(0, offset)?);
        Some(StoredChecksum::new(ChecksumKind::named("lpc55-signature"), place, rule))
    }
}

impl Scheme for BootImage {
    fn find(memory: &Memory) -> Result<Vec<Self>, Cancelled> {
        let images = aligned_addresses(memory, ALIGNMENT)
            .filter(|&start| vector_table::is_plausible(memory, start))
            .map(|start| BootImage { start });
        Ok(images.filter(|image| image.checksum(memory).is_some()).collect())
    }

    fn checksums(&self, memory: &Memory) -> Vec<StoredChecksum> {
        Vec::from_iter(self.checksum(memory))
    }

    fn bounds(&self, memory: &Memory, _string: Address) -> Option<AddressRange> {
        Some(self.layout(memory)?.0)
    }

    fn extend(&self, memory: &Memory, end: u64) -> Result<Extension, GrowthObstacle> {
        let (image, flags) = self.layout(memory).ok_or(GrowthObstacle::FixedLength)?;
        match flags & TYPE_MASK {
            CRC_IN_PLACE if flags & HAS_TRAILER == 0 => {}
            CRC_IN_RAM => return Err(GrowthObstacle::RunsElsewhere),
            _ => return Err(GrowthObstacle::FixedLength),
        }
        let added = room::free_range(memory, image.end(), end.next_multiple_of(4), &[ERASED])?;
        Ok(Extension::of_length(self.start.plus(LENGTH as usize), ByteOrder::Little, image, added))
    }
}
