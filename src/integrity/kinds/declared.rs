//! A checksum that the user describes, because it is not detected.

use super::Scheme;
use crate::base::progress::Cancelled;
use crate::integrity::checksum::{ChecksumKind, StoredChecksum};
use crate::integrity::formula::Formula;
use crate::memory::{Address, AddressRange, ByteOrder, Memory};

/// What `crc --keep` declares: the value at `at` is to be kept right by this formula.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Declaration {
    pub formula: Formula,
    pub at: Address,
    pub order: ByteOrder,
}

impl Declaration {
    pub fn checksum(&self) -> StoredChecksum {
        StoredChecksum::computed(
            ChecksumKind::named("declared"),
            self.at,
            self.formula.clone(),
            self.order,
        )
    }
}

impl Scheme for Declaration {
    /// A declaration comes from the user, never from the image.
    fn find(_memory: &Memory) -> Result<Vec<Self>, Cancelled> {
        Ok(Vec::new())
    }

    fn checksums(&self, _memory: &Memory) -> Vec<StoredChecksum> {
        vec![self.checksum()]
    }

    fn bounds(&self, _memory: &Memory, string: Address) -> Option<AddressRange> {
        self.formula.ranges.iter().copied().find(|range| range.contains(string))
    }
}
