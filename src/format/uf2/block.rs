//! The fields of one UF2 block.

use std::ops::Range;

use super::Md5Tag;
use crate::format::Family;
use crate::format::problem::{Place, ProblemDetail};
use crate::memory::{Address, AddressRange};

pub const SIZE: usize = 512;
pub const MAGIC: &[u8] = b"UF2\n\x57\x51\x5D\x9E";
const END_MAGIC: u32 = 0x0AB1_6F30;

/// The one payload size that every bootloader takes.
pub const PAGE: usize = 256;

// Where the fields start. Each is a little-endian word, except for the payload.
const FLAGS_AT: usize = 8;
const ADDRESS_AT: usize = 12;
const PAYLOAD_SIZE_AT: usize = 16;
const NUMBER_AT: usize = 20;
const TOTAL_AT: usize = 24;
const FAMILY_AT: usize = 28;
pub const PAYLOAD_AT: usize = 32;
const MD5_TAG_AT: usize = 484;
const END_MAGIC_AT: usize = 508;

/// An MD5 tag has the address and the size of a region, and then the digest.
const MD5_DIGEST_OFFSET: usize = 8;

// The flags.
const NOT_MAIN_FLASH: u32 = 0x0001;
const FILE_CONTAINER: u32 = 0x1000;
const HAS_FAMILY: u32 = 0x2000;
const HAS_MD5: u32 = 0x4000;
const HAS_TAGS: u32 = 0x8000;

/// The type of the tag that holds a SHA-2 digest of the firmware.
const SHA2_TAG: u32 = 0xB4_6DB0;

/// A block whose magic numbers and payload size are valid.
#[derive(Clone)]
pub struct Uf2Block([u8; SIZE]);

/// The blocks of a file, each with its place. In a place, the "line" counts blocks from 1.
pub fn blocks(file: &[u8]) -> impl Iterator<Item = (Place, Result<Uf2Block, ProblemDetail>)> {
    file.chunks(SIZE).enumerate().map(|(index, bytes)| {
        (
            Place { position: index * SIZE, line: index as u32 + 1, column: 1 },
            Uf2Block::parse(bytes),
        )
    })
}

impl Uf2Block {
    pub fn parse(bytes: &[u8]) -> Result<Uf2Block, ProblemDetail> {
        let block = Uf2Block(bytes.try_into().map_err(|_| ProblemDetail::BlockCutOff)?);
        if !bytes.starts_with(MAGIC) || block.word(END_MAGIC_AT) != END_MAGIC {
            return Err(ProblemDetail::BlockMagic);
        }
        if block.word(PAYLOAD_SIZE_AT) as usize > END_MAGIC_AT - PAYLOAD_AT {
            return Err(ProblemDetail::BlockPayloadSize);
        }
        Ok(block)
    }

    /// A block for the page at `address`, with no payload or number yet.
    pub fn for_page(address: Address, family: Option<Family>) -> Uf2Block {
        let mut block = Uf2Block([0; SIZE]);
        block.0[..MAGIC.len()].copy_from_slice(MAGIC);
        block.set_word(ADDRESS_AT, address.0);
        block.set_word(PAYLOAD_SIZE_AT, PAGE as u32);
        block.set_word(END_MAGIC_AT, END_MAGIC);
        if let Some(family) = family {
            block.set_word(FLAGS_AT, HAS_FAMILY);
            block.set_word(FAMILY_AT, family.0);
        }
        block
    }

    fn word(&self, at: usize) -> u32 {
        u32::from_le_bytes(self.0.as_chunks().0[at / 4])
    }

    fn set_word(&mut self, at: usize, value: u32) {
        self.0.as_chunks_mut().0[at / 4] = value.to_le_bytes();
    }

    fn has_flag(&self, flag: u32) -> bool {
        self.word(FLAGS_AT) & flag != 0
    }

    pub fn bytes(&self) -> &[u8] {
        &self.0
    }

    /// Whether the payload is for the device's memory, and not a comment or part of a file.
    pub fn is_flash(&self) -> bool {
        !self.has_flag(NOT_MAIN_FLASH | FILE_CONTAINER)
    }

    /// In a file container, the family's field holds the size of the file instead.
    pub fn family(&self) -> Option<Family> {
        let has_family = self.has_flag(HAS_FAMILY) && !self.has_flag(FILE_CONTAINER);
        has_family.then(|| Family(self.word(FAMILY_AT)))
    }

    pub fn address(&self) -> Address {
        Address(self.word(ADDRESS_AT))
    }

    /// The block's number, from 0.
    pub fn number(&self) -> u32 {
        self.word(NUMBER_AT)
    }

    /// How many blocks a bootloader waits for.
    pub fn total(&self) -> u32 {
        self.word(TOTAL_AT)
    }

    pub fn set_number(&mut self, number: usize, total: usize) {
        self.set_word(NUMBER_AT, number as u32);
        self.set_word(TOTAL_AT, total as u32);
    }

    fn payload_span(&self) -> Range<usize> {
        PAYLOAD_AT..PAYLOAD_AT + self.word(PAYLOAD_SIZE_AT) as usize
    }

    pub fn payload(&self) -> &[u8] {
        &self.0[self.payload_span()]
    }

    pub fn payload_mut(&mut self) -> &mut [u8] {
        let span = self.payload_span();
        &mut self.0[span]
    }

    /// Whether anything follows the payload: extension tags or an MD5 digest.
    pub fn has_tags(&self) -> bool {
        self.has_flag(HAS_MD5 | HAS_TAGS)
    }

    /// Where the MD5 tag starts. Its place is the end of the block, but esptool puts it straight
    /// after a payload that is shorter than usual.
    fn md5_tag_at(&self) -> Option<usize> {
        let after_payload = self.payload_span().end;
        if !self.has_flag(HAS_MD5) || after_payload > MD5_TAG_AT {
            return None;
        }
        let own_region = &self.0[ADDRESS_AT..NUMBER_AT];
        Some(if self.0[after_payload..].starts_with(own_region) {
            after_payload
        } else {
            MD5_TAG_AT
        })
    }

    pub fn md5_tag(&self) -> Option<Md5Tag> {
        let tag = &self.0[self.md5_tag_at()?..];
        let word = |index: usize| u32::from_le_bytes(tag.as_chunks().0[index]);
        let region = AddressRange::sized(Address(word(0)), word(1) as usize)?;
        Some(Md5Tag { region, digest: *tag[MD5_DIGEST_OFFSET..].first_chunk()? })
    }

    pub fn set_md5_digest(&mut self, digest: [u8; 16]) {
        if let Some(at) = self.md5_tag_at() {
            self.0[at + MD5_DIGEST_OFFSET..][..digest.len()].copy_from_slice(&digest);
        }
    }

    pub fn has_sha2_tag(&self) -> bool {
        if !self.has_flag(HAS_TAGS) {
            return false;
        }
        // A tag starts on a word, with its size in the low byte and its type above that.
        let mut at = self.payload_span().end.next_multiple_of(4);
        while at < END_MAGIC_AT && self.0[at] != 0 {
            if self.word(at) >> 8 == SHA2_TAG {
                return true;
            }
            at += usize::from(self.0[at]).next_multiple_of(4);
        }
        false
    }
}
