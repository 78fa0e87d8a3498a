//! A metadata block of the RP2350, which describes an image or a partition table. The boot ROM
//! verifies its hash even when secure boot is off.

use super::{Fields, LARGEST_IMAGE, MOST_OF_A_KIND, MOST_TRIED, Scheme, occurrences};
use crate::base::progress::Cancelled;
use crate::integrity::algorithm::SHA256;
use crate::integrity::checksum::{ChecksumKind, Rule, StoredChecksum};
use crate::integrity::formula::Formula;
use crate::memory::{Address, AddressRange, Memory};

const START_MARKER: u32 = 0xFFFF_DED3;
const END_MARKER: u64 = 0xAB12_3579;
const LARGEST_BLOCK: u64 = 0x280;

// The types of the items. The top bit of the type's byte says that the size has two bytes.
const LOAD_MAP: u64 = 0x06;
const SIGNATURE: u64 = 0x09;
const IMAGE_TYPE: u64 = 0x42;
const HASH_DEFINITION: u64 = 0x47;
const HASH_VALUE: u64 = 0x4B;
const LAST_ITEM: u64 = 0x7F;
const WIDE_SIZE: u64 = 0x80;

/// The flag "try before you buy" counts as 0, since the ROM clears it in flash after the trial.
const TRIAL_BYTE: u64 = 7;
const TRIAL_FLAG: u8 = 0x80;

const ENTRY_SIZE: u64 = 12;
const ABSOLUTE_MAP: u64 = 0x80;
const FLASH: std::ops::Range<u64> = 0x1000_0000..0x1200_0000;

pub struct Block {
    start: Address,
    /// No file from picotool has confirmed the rule, so it is trusted only if it gives the stored
    /// hash. Otherwise the hash is unverified, and not already wrong.
    is_confirmed: bool,
}

struct BlockLayout {
    whole: AddressRange,
    /// The type and the bytes of each item.
    items: Vec<(u64, AddressRange)>,
}

impl BlockLayout {
    fn item(&self, wanted: u64) -> Option<AddressRange> {
        self.items.iter().rfind(|(item_type, _)| *item_type == wanted).map(|(_, range)| *range)
    }

    /// The bytes of an item after its first word.
    fn value(&self, wanted: u64) -> Option<AddressRange> {
        self.item(wanted).and_then(|item| AddressRange::between(item.start() + 4, item.end()))
    }
}

/// What one entry of the load map adds to the hash.
struct LoadEntry {
    hashed: AddressRange,
    is_copied: bool,
    /// Whether the ROM and picotool hash the same bytes for it.
    is_certain: bool,
}

impl Block {
    fn layout(&self, memory: &Memory) -> Option<BlockLayout> {
        let fields = Fields::at(memory, self.start);
        fields.u32(0).filter(|&marker| marker == u64::from(START_MARKER))?;
        let mut items = Vec::new();
        let mut offset = 4;
        while offset < LARGEST_BLOCK {
            let first_byte = fields.u8(offset)?;
            let words =
                fields.number(offset + 1, if first_byte & WIDE_SIZE == 0 { 1 } else { 2 })?;
            if first_byte & !WIDE_SIZE == LAST_ITEM {
                // A link to the next block stands between the last item and the marker.
                fields.u32(offset + 8).filter(|&marker| marker == END_MARKER)?;
                return Some(BlockLayout { whole: fields.range(0, offset + 12)?, items });
            }
            items.push((first_byte & !WIDE_SIZE, fields.present(offset, words * 4)?));
            offset += words * 4;
        }
        None
    }

    fn load_map(&self, memory: &Memory, layout: &BlockLayout) -> Option<Vec<LoadEntry>> {
        let Some(item) = layout.item(LOAD_MAP) else { return Some(Vec::new()) };
        let fields = Fields::at(memory, item.first());
        let is_absolute = fields.u8(3)? & ABSOLUTE_MAP != 0;
        let mut entries = Vec::new();
        for offset in (4..item.size()).step_by(ENTRY_SIZE as usize) {
            let (storage, runtime) = (fields.u32(offset)?, fields.u32(offset + 4)?);
            let last_word = fields.u32(offset + 8)?;
            let size = if is_absolute { last_word.wrapping_sub(runtime) } else { last_word };
            let is_certain = size.is_multiple_of(4);
            if storage == 0 {
                // The entry clears RAM, and only its size is hashed.
                let (hashed, is_certain) =
                    (fields.range(offset + 8, 4)?, is_certain && !is_absolute);
                entries.push(LoadEntry { hashed, is_copied: false, is_certain });
                continue;
            }
            let start = if !is_absolute {
                u64::from(item.first().0.wrapping_add(storage as u32))
            } else if FLASH.contains(&storage) && self.start.wide() < FLASH.start {
                // A raw binary was opened without its base.
                storage - FLASH.start
            } else {
                storage
            };
            if size > LARGEST_IMAGE {
                return None;
            }
            let is_copied = !FLASH.contains(&runtime) && runtime != start;
            let hashed = AddressRange::between(start, start + size);
            entries.extend(hashed.map(|hashed| LoadEntry { hashed, is_copied, is_certain }));
        }
        Some(entries)
    }

    fn stored(&self, memory: &Memory) -> Option<Vec<StoredChecksum>> {
        let fields = Fields::at(memory, self.start);
        let layout = self.layout(memory)?;
        let hashed_words = Fields::at(memory, layout.value(HASH_DEFINITION)?.first()).u8(0)?;
        let entries = self.load_map(memory, &layout)?;
        let ranges = entries.iter().map(|entry| entry.hashed);
        let mut formula = Formula::of(SHA256, ranges.chain(fields.range(0, hashed_words * 4)));
        let flags = fields.u8(TRIAL_BYTE)? as u8;
        if fields.u8(4)? == IMAGE_TYPE && flags & TRIAL_FLAG != 0 {
            formula.own_bytes = Some((fields.range(TRIAL_BYTE, 1)?, flags & !TRIAL_FLAG));
        }
        let span = formula.ranges.iter().copied().reduce(AddressRange::hull)?;
        let signature = layout.value(SIGNATURE).map(|place| {
            StoredChecksum::new(
                ChecksumKind::named("rp2350-signature"),
                place,
                Rule::Signature(span),
            )
        });
        let hash = layout.value(HASH_VALUE).map(|place| {
            let kind = ChecksumKind::named("rp2350-sha256");
            // The ROM also accepts the first words of the hash alone.
            let is_whole = place.size() == SHA256.width() as u64;
            if is_whole && self.is_confirmed && entries.iter().all(|it| it.is_certain) {
                StoredChecksum::little_endian(kind, place.first(), formula)
            } else {
                StoredChecksum::new(kind, place, Rule::Unknown(span))
            }
        });
        Some(hash.into_iter().chain(signature).collect())
    }
}

impl Scheme for Block {
    fn find(memory: &Memory) -> Result<Vec<Self>, Cancelled> {
        let marker = START_MARKER.to_le_bytes();
        let blocks = occurrences(memory, &marker).map(|start| Block { start, is_confirmed: true });
        let blocks = blocks.filter_map(|block| Some((block.start, block.stored(memory)?)));
        let mut found = Vec::new();
        for (index, (start, stored)) in blocks.take(MOST_OF_A_KIND).enumerate() {
            let is_confirmed = match stored.first() {
                Some(hash) if index < MOST_TRIED => hash.holds(memory)?,
                _ => false,
            };
            found.push(Block { start, is_confirmed });
        }
        Ok(found)
    }

    fn checksums(&self, memory: &Memory) -> Vec<StoredChecksum> {
        self.stored(memory).unwrap_or_default()
    }

    /// A program that runs from flash can read text that the hash leaves out.
    fn bounds(&self, memory: &Memory, string: Address) -> Option<AddressRange> {
        let entries = self.load_map(memory, &self.layout(memory)?)?;
        let entry =
            entries.iter().find(|entry| entry.is_copied && entry.hashed.contains(string))?;
        Some(entry.hashed)
    }

    fn reserved(&self, memory: &Memory) -> Vec<AddressRange> {
        Vec::from_iter(self.layout(memory).map(|layout| layout.whole))
    }
}
