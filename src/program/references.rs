//! Aligned little-endian 32-bit words that hold an address in the image, as the literal pools and
//! pointer tables of Cortex-M code do. A number can equal an address by chance: this is a heuristic.

use super::content::Content;
use crate::base::progress::{Cancelled, Meter};
use crate::memory::{Address, AddressRange, Memory};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Reference {
    pub target: Address,
    /// Where the word is.
    pub at: Address,
}

/// By target.
pub struct References(Vec<Reference>);

impl References {
    pub fn find(memory: &Memory) -> Result<References, Cancelled> {
        let mut found = Vec::new();
        let Some(hull) = memory.hull() else { return Ok(References(found)) };
        let mut meter = Meter::new("Finding references", memory.size());
        for region in memory.regions() {
            let bytes = region.bytes();
            let skip = (region.first().0.wrapping_neg() % 4) as usize;
            for (index, &word) in
                bytes.get(skip..).unwrap_or_default().as_chunks::<4>().0.iter().enumerate()
            {
                let (target, at) = (Address(u32::from_le_bytes(word)), skip + index * 4);
                // A null pointer and erased flash point nowhere.
                let is_address =
                    hull.contains(target) && target != Address(0) && target != Address::MAX;
                if is_address && memory.get(target).is_some() && !ends_string(&bytes[..at], word) {
                    found.push(Reference { target, at: region.first().plus(at) });
                }
                meter.advance(4)?;
            }
        }
        found.sort_unstable();
        Ok(References(found))
    }

    pub fn within(&self, range: AddressRange) -> &[Reference] {
        let from = self.0.partition_point(|found| found.target < range.first());
        &self.0[from..self.0.partition_point(|found| found.target <= range.last())]
    }

    pub fn to(&self, address: Address) -> &[Reference] {
        self.within(AddressRange::single(address))
    }
}

/// The last letters of a string and its padding look like a small address.
fn ends_string(before: &[u8], word: [u8; 4]) -> bool {
    let is_text = |byte: &u8| Content::of(*byte) == Content::Text || b"\n\r\t".contains(byte);
    let letters = word.iter().take_while(|byte| is_text(byte)).count();
    letters > 0
        && word[letters..].iter().all(|&byte| byte == 0)
        && before.last_chunk::<4>().is_some_and(|before| before.iter().all(is_text))
}
