//! Headers that announce a checksum or a signature, and whose rule need not fit every product.
//!
//! Such a rule is trusted where it reproduces the stored value. Where it does not, as in a TI image
//! that was compressed, the value counts as one that cannot be computed, and not as already wrong.

use super::{
    Fields, LARGEST_IMAGE, MOST_OF_A_KIND, MOST_TRIED, Scheme, is_padding, occurrences,
    vector_table,
};
use crate::base::progress::Cancelled;
use crate::integrity::algorithm::{CRC32, CRC32_MPEG2};
use crate::integrity::checksum::{ChecksumKind, Rule, StoredChecksum};
use crate::integrity::formula::Formula;
use crate::memory::{Address, AddressRange, Memory};

/// Reads one stored value from the header at the base of the fields.
type Reader = fn(Fields) -> Option<StoredChecksum>;

/// An OAD header ends in its own length and a reserved field. Its first bytes vary by product.
const OAD_END: &[u8] = &[44, 0, 0xFF, 0xFF];
const HAB_MAGIC: &[u8] = &[0xD1, 0x00, 0x20];
const SILABS_MAGIC: &[u8] = &0x13B7_79FA_C925_DDB7_ADF3_CFE0_F1B6_14B8_u128.to_be_bytes();

/// The bytes that mark a header, their offset in it, and its reader.
const HEADERS: [(&[u8], i64, Reader); 5] = [
    (OAD_END, 40, oad_crc),
    (OAD_END, 40, oad_signature),
    (HAB_MAGIC, 0, hab_signature),
    (b"kcfg", 0, kinetis_crc),
    (SILABS_MAGIC, 0, silabs_value),
];

pub struct Announced {
    header: Address,
    read: Reader,
    is_confirmed: bool,
}

/// The image that starts with TI's header for over-the-air downloads (OAD).
fn oad_image(header: Fields) -> Option<AddressRange> {
    const ID_SIZE: u64 = 8;
    const VERSIONS: u64 = 12;
    const LENGTH: u64 = 24;
    let is_header = header.bytes(0, ID_SIZE)?.iter().all(|byte| (b' '..=b'~').contains(byte))
        && matches!(header.bytes(VERSIONS, 2)?, [1..=3, 1]);
    // The length is FFFFFFFF until TI's tool has stamped the image.
    header.range(0, header.u32(LENGTH).filter(|&length| is_header && length <= LARGEST_IMAGE)?)
}

fn oad_crc(header: Fields) -> Option<StoredChecksum> {
    const CRC: u64 = 8;
    let covered = header.range(CRC + 4, oad_image(header)?.size().checked_sub(CRC + 4)?)?;
    let kind = ChecksumKind::named("ti-oad-crc");
    let at = header.present(CRC, 4)?.first();
    Some(StoredChecksum::little_endian(kind, at, Formula::of(CRC32, [covered])))
}

fn oad_signature(header: Fields) -> Option<StoredChecksum> {
    const FIRST_SEGMENT: u64 = 44;
    const BOUNDARY_SEGMENT: (u64, u64) = (0, 24);
    const SECURITY_SEGMENT: u64 = 3;
    const SIGNATURE: u64 = 21;
    let image = oad_image(header)?;
    let (boundary_type, boundary_size) = BOUNDARY_SEGMENT;
    let has_boundary = header.u8(FIRST_SEGMENT)? == boundary_type;
    let segment = FIRST_SEGMENT + if has_boundary { boundary_size } else { 0 };
    header.u8(segment).filter(|&segment_type| segment_type == SECURITY_SEGMENT)?;
    let place = header.range(segment + SIGNATURE, 64)?;
    Some(StoredChecksum::new(
        ChecksumKind::named("ti-oad-signature"),
        place,
        Rule::Signature(image),
    ))
}

/// The image vector table of an i.MX points to the commands of High Assurance Boot (HAB), which
/// hold the signatures. An unsigned build may point to empty space for them.
fn hab_signature(table: Fields) -> Option<StoredChecksum> {
    const OWN_ADDRESS: u64 = 0x14;
    const COMMANDS_ADDRESS: u64 = 0x18;
    let offset = table.u32(COMMANDS_ADDRESS)?.checked_sub(table.u32(OWN_ADDRESS)?)?;
    let is_signed = matches!(table.u8(3)?, 0x40..=0x4F)
        && matches!(table.bytes(offset, 4)?, [0xD4, _, _, 0x40..=0x4F]);
    let rule = Rule::Signature(table.range(0, offset).filter(|_| is_signed)?);
    Some(StoredChecksum::new(
        ChecksumKind::named("imx-hab-signature"),
        table.range(offset, 4)?,
        rule,
    ))
}

/// The configuration area of NXP's Kinetis bootloader follows the vector table.
fn kinetis_crc(area: Fields) -> Option<StoredChecksum> {
    const AREA_OFFSET: i64 = 0x3C0;
    let (start, size, place) = (area.u32(4)?, area.u32(8)?, area.range(12, 4)?);
    let table = area.base.offset(-AREA_OFFSET)?;
    if size > LARGEST_IMAGE || !vector_table::is_plausible(area.memory, table) {
        return None;
    }
    // A raw binary may have been opened away from its own address.
    let covered = AddressRange::between(start, start + size)
        .filter(|range| area.memory.get(range.last()).is_some() || table != Address(0))
        .or(Fields::at(area.memory, table).range(0, size))?;
    let formula = Formula::of(CRC32_MPEG2, covered.without([place]));
    let kind = ChecksumKind::named("kinetis-crc");
    let checksum = StoredChecksum::little_endian(kind, place.first(), formula);
    Some(checksum.depending_on(area.range(4, 8)?))
}

/// Silicon Labs' application properties give the address of a signature or a CRC of all before it.
fn silabs_value(properties: Fields) -> Option<StoredChecksum> {
    const SIGNATURE_TYPE: u64 = 20;
    const SIGNATURE_ADDRESS: u64 = 24;
    const PROPERTIES_VECTOR: u64 = 13 * 4;
    const ALIGNMENT: u32 = 0x200;
    const LARGEST_FLASH: u32 = 4 << 20;
    let (memory, at) = (properties.memory, properties.base);
    let signature_type = properties.u32(SIGNATURE_TYPE).filter(|it| matches!(it, 1 | 2))?;
    // The vector table points to the properties, which shows where the program was linked.
    let starts = (at.0.saturating_sub(LARGEST_FLASH)..=at.align_down(ALIGNMENT).0).rev();
    let (image, base) = starts.step_by(ALIGNMENT as usize).find_map(|start| {
        let image = Fields::at(memory, Address(start));
        let base = image.u32(PROPERTIES_VECTOR)?.checked_sub(u64::from(at.0 - start))?;
        let fits = base.is_multiple_of(ALIGNMENT.into());
        (fits && vector_table::is_plausible(memory, image.base)).then_some((image, base))
    })?;
    let size = properties.u32(SIGNATURE_ADDRESS)?.checked_sub(base)?;
    let covered = image.range(0, size)?;
    Some(if signature_type == 1 {
        let kind = ChecksumKind::named("silabs-signature");
        StoredChecksum::new(kind, image.range(size, 64)?, Rule::Signature(covered))
    } else {
        let kind = ChecksumKind::named("silabs-crc");
        let at = image.range(size, 4)?.first();
        StoredChecksum::little_endian(kind, at, Formula::of(CRC32, [covered]))
    })
}

impl Scheme for Announced {
    fn find(memory: &Memory) -> Result<Vec<Self>, Cancelled> {
        let mut found = Vec::new();
        for (magic, offset, read) in HEADERS {
            // Only this reader searches, and its magic is too long to occur by chance.
            let most_read = if magic == SILABS_MAGIC { MOST_OF_A_KIND } else { usize::MAX };
            let headers =
                occurrences(memory, magic).take(most_read).filter_map(|at| at.offset(-offset));
            let stamped = headers.filter_map(|header| {
                let checksum = read(Fields::at(memory, header))?;
                (!is_padding(memory.slice(checksum.place)?)).then_some((header, checksum))
            });
            for (index, (header, checksum)) in stamped.take(MOST_OF_A_KIND).enumerate() {
                let is_confirmed = index < MOST_TRIED && checksum.holds(memory)?;
                found.push(Announced { header, read, is_confirmed });
            }
        }
        Ok(found)
    }

    fn checksums(&self, memory: &Memory) -> Vec<StoredChecksum> {
        let Some(mut checksum) = (self.read)(Fields::at(memory, self.header)) else {
            return Vec::new();
        };
        if !self.is_confirmed && matches!(checksum.rule, Rule::Computed(..)) {
            checksum.rule = Rule::Unknown(checksum.span());
        }
        vec![checksum]
    }

    fn bounds(&self, memory: &Memory, _string: Address) -> Option<AddressRange> {
        let checksum = (self.read)(Fields::at(memory, self.header))?;
        matches!(checksum.rule, Rule::Computed(..)).then(|| checksum.span())
    }
}
