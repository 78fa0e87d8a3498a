//! A Gecko Bootloader (GBL) file of Silicon Labs that is read as a raw binary, alone or inside a
//! Zigbee OTA file. It is a list of tags, and the last one holds a CRC of all before it.

use super::{Fields, Scheme, occurrences};
use crate::base::progress::Cancelled;
use crate::integrity::algorithm::CRC32;
use crate::integrity::checksum::{ChecksumKind, Rule, StoredChecksum};
use crate::integrity::formula::Formula;
use crate::memory::{Address, Memory};

/// The first tag's type and length.
const HEADER: &[u8] = &[0xEB, 0x17, 0xA6, 0x03, 8, 0, 0, 0];
const TAG_HEADER_SIZE: u64 = 8;
const ENCRYPTION: u64 = 0xFA06_06FA;
const SIGNATURE: u64 = 0xF70A_0AF7;
const END: u64 = 0xFC04_04FC;

/// A file has a tag for each region of flash, and a few more.
const MOST_TAGS: usize = 256;

pub struct GblFile {
    start: Address,
}

impl GblFile {
    fn stored(&self, memory: &Memory) -> Option<Vec<StoredChecksum>> {
        let fields = Fields::at(memory, self.start);
        fields.bytes(0, HEADER.len() as u64).filter(|&header| header == HEADER)?;
        let (mut encryption, mut signature) = (None, None);
        let mut offset = 0;
        for _ in 0..MOST_TAGS {
            let (tag, size) = (fields.u32(offset)?, fields.u32(offset + 4)?);
            let value = fields.present(offset + TAG_HEADER_SIZE, size);
            match tag {
                ENCRYPTION => encryption = value,
                SIGNATURE => {
                    let rule = Rule::Signature(fields.range(0, offset)?);
                    let kind = ChecksumKind::named("gbl-signature");
                    signature = Some(StoredChecksum::new(kind, value?, rule));
                }
                END => {
                    let covered = fields.range(0, offset + TAG_HEADER_SIZE)?;
                    let at = value.filter(|value| value.size() == 4)?.first();
                    let kind = ChecksumKind::named("gbl-crc");
                    let crc =
                        StoredChecksum::little_endian(kind, at, Formula::of(CRC32, [covered]));
                    let encryption = encryption.map(|place| {
                        let kind = ChecksumKind::named("gbl-encrypted");
                        StoredChecksum::new(kind, place, Rule::Encryption(covered))
                    });
                    return Some(encryption.into_iter().chain(signature).chain([crc]).collect());
                }
                _ => {}
            }
            offset += TAG_HEADER_SIZE + size;
        }
        None
    }
}

impl Scheme for GblFile {
    fn find(memory: &Memory) -> Result<Vec<Self>, Cancelled> {
        let files = occurrences(memory, HEADER).take(Self::most_in_an_image());
        let files = files.map(|start| GblFile { start });
        Ok(files.filter(|file| file.stored(memory).is_some()).collect())
    }

    fn checksums(&self, memory: &Memory) -> Vec<StoredChecksum> {
        self.stored(memory).unwrap_or_default()
    }

    fn always_bounds(&self) -> bool {
        true
    }

    /// Each tag of data gives the address that it is written to.
    fn runs_in_place(&self) -> bool {
        false
    }
}
