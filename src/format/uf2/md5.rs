//! The MD5 tags of UF2 blocks. A flasher skips a block if the device already has the bytes that
//! its tag describes, so a stale tag can make it skip a change.

use std::collections::HashMap;

use ::md5::{Digest, Md5};

use crate::memory::{AddressRange, ERASED, Memory};

/// Tags can claim any bytes any number of times. No more than this multiple of the image's size is
/// hashed, plus an allowance for the gaps in flash sectors.
const MOST_PASSES: u64 = 4;
const GAP_ALLOWANCE: u64 = 16 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Md5Tag {
    pub region: AddressRange,
    pub digest: [u8; 16],
}

/// Hashes regions of one image, each only once. Gaps count as erased flash.
pub struct RegionHasher<'a> {
    memory: &'a Memory,
    known: HashMap<(u64, u64), [u8; 16]>,
    budget: u64,
}

impl<'a> RegionHasher<'a> {
    pub fn of(memory: &'a Memory) -> RegionHasher<'a> {
        let budget = MOST_PASSES * memory.size() + GAP_ALLOWANCE;
        RegionHasher { memory, known: HashMap::new(), budget }
    }

    /// Returns `None` for a region that is over the budget.
    pub fn digest(&mut self, region: AddressRange) -> Option<[u8; 16]> {
        let key = (region.start(), region.end());
        if !self.known.contains_key(&key) {
            self.budget = self.budget.checked_sub(region.size())?;
            let mut hasher = Md5::new();
            for block in region.blocks(64 << 10) {
                hasher.update(self.memory.filled(block, ERASED));
            }
            self.known.insert(key, hasher.finalize().into());
        }
        self.known.get(&key).copied()
    }

    pub fn holds(&mut self, tag: Md5Tag) -> bool {
        self.digest(tag.region) == Some(tag.digest)
    }
}
