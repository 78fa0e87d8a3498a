//! The sum of a PSoC 4 or 5LP bootloader, which halts if it checks itself and finds the sum wrong.
//!
//! The build stores the bootloader's size and a byte that makes it sum to 0 side by side, at no
//! fixed address. Two variables point to them, and their initial values are side by side too.

use super::{Fields, MOST_OF_A_KIND, Scheme, psoc, psoc_bootloadable};
use crate::base::progress::Cancelled;
use crate::integrity::algorithm::SUM8;
use crate::integrity::checksum::{ChecksumKind, Rule, StoredChecksum};
use crate::integrity::formula::{Finish, Formula};
use crate::memory::{Address, AddressRange, Memory};

const KIND: ChecksumKind = ChecksumKind::named("psoc-bootloader");
const LARGEST_FLASH: usize = 256 << 10;

/// A PSoC 4 leaves its vectors out of the sum.
const PSOC4_START: u64 = 0xC0;
const PSOC4_HEX_VERSION: u64 = 2;

pub enum Bootloader {
    Located {
        start: u64,
        size_field: Address,
        balance: Address,
    },
    /// The bootloader sums to 0, but the pointers are not there. A linker may have compressed them.
    Unlocated {
        summed: AddressRange,
        last_row_field: AddressRange,
    },
}

fn sum(
    start: u64,
    size_field: Address,
    balance: Address,
    memory: &Memory,
) -> Option<StoredChecksum> {
    let size = Fields::at(memory, size_field).u32(0)?;
    let summed = Fields::at(memory, Address(0)).present(start, size.checked_sub(start)?)?;
    let is_plausible = size.is_multiple_of(psoc_bootloadable::SMALLEST_ROW.into())
        && summed.contains(size_field)
        && summed.contains(balance);
    let own_bytes = Some((AddressRange::single(balance), 0));
    let formula = Formula { finish: Finish::Negate, own_bytes, ..Formula::of(SUM8, [summed]) };
    is_plausible.then(|| StoredChecksum::little_endian(KIND, balance, formula))
}

/// The pairs of neighbouring words that could point to the size and to the byte, in that order.
fn pointer_pairs(memory: &Memory) -> impl Iterator<Item = (Address, Address)> {
    let flash = memory.bytes_from(Address(0));
    let words = flash[..flash.len().min(LARGEST_FLASH)].as_chunks::<4>().0;
    let pairs =
        words.windows(2).map(|pair| (u32::from_le_bytes(pair[0]), u32::from_le_bytes(pair[1])));
    pairs
        .flat_map(|(first, second)| [(first, second), (second, first)])
        .filter(|&(size, byte)| size.is_multiple_of(4) && size.abs_diff(byte) == 4)
        .map(|(size, byte)| (Address(size), Address(byte)))
}

impl Scheme for Bootloader {
    fn find(memory: &Memory) -> Result<Vec<Self>, Cancelled> {
        let version = psoc::hex_version(memory);
        let declared = psoc_bootloadable::bootloader(memory)?;
        let starts: &[u64] = match version {
            None if declared.is_none() => return Ok(Vec::new()),
            None => &[0, PSOC4_START],
            Some(PSOC4_HEX_VERSION) => &[PSOC4_START],
            Some(_) => &[0],
        };
        let candidates = pointer_pairs(memory).flat_map(|(size_field, balance)| {
            starts.iter().filter_map(move |&start| {
                let located = Bootloader::Located { start, size_field, balance };
                Some((sum(start, size_field, balance, memory)?, located))
            })
        });
        for (sum, located) in candidates.take(MOST_OF_A_KIND) {
            if sum.holds(memory)? {
                return Ok(vec![located]);
            }
        }
        let Some((bootloader, last_row_field)) = declared else { return Ok(Vec::new()) };
        let sums_to_zero = |bytes: &[u8]| {
            bytes.iter().any(|&byte| byte != 0)
                && bytes.iter().fold(0, |sum: u8, &byte| sum.wrapping_add(byte)) == 0
        };
        let summed = starts
            .iter()
            .filter_map(|&start| AddressRange::between(start, bootloader.end()))
            .find(|&summed| memory.slice(summed).is_some_and(sums_to_zero));
        Ok(Vec::from_iter(summed.map(|summed| Bootloader::Unlocated { summed, last_row_field })))
    }

    fn checksums(&self, memory: &Memory) -> Vec<StoredChecksum> {
        match *self {
            Bootloader::Located { start, size_field, balance } => {
                Vec::from_iter(sum(start, size_field, balance, memory))
            }
            Bootloader::Unlocated { summed, last_row_field } => {
                vec![StoredChecksum::new(KIND, last_row_field, Rule::Unknown(summed))]
            }
        }
    }

    /// The rest of the flash is replaced with each application.
    fn bounds(&self, memory: &Memory, _string: Address) -> Option<AddressRange> {
        Some(self.checksums(memory).first()?.span())
    }
}
