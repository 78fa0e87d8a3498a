//! The Cortex-M vector table whose first eight words sum to 0, as NXP's LPC boot ROMs and DAPLink
//! bootloaders require.

use super::{Fields, Scheme, aligned_addresses};
use crate::base::progress::Cancelled;
use crate::integrity::algorithm::SUM32LE;
use crate::integrity::checksum::{ChecksumKind, StoredChecksum};
use crate::integrity::formula::{Finish, Formula};
use crate::memory::{Address, AddressRange, Memory};

const ALIGNMENT: u64 = 128;

/// The offset of word 7, which balances the sum.
const BALANCE: usize = 0x1C;

pub struct VectorTable {
    start: Address,
}

/// Whether the words at `start` are a stack pointer and three Thumb addresses.
pub(super) fn is_plausible(memory: &Memory, start: Address) -> bool {
    const RAM: std::ops::RangeInclusive<u64> = 0x0010_0000..=0x4000_0000;
    let fields = Fields::at(memory, start);
    let Some(stack) = fields.u32(0) else { return false };
    if !RAM.contains(&stack) || !stack.is_multiple_of(4) {
        return false;
    }
    let Some(reset) = fields.u32(4) else { return false };
    // A small program may leave out the NMI and HardFault handlers.
    let is_handler = |vector: u64| vector == 0 || vector % 2 == 1;
    reset % 2 == 1 && [8, 12].into_iter().all(|offset| fields.u32(offset).is_some_and(is_handler))
}

fn sums_to_zero(memory: &Memory, start: Address) -> bool {
    let Some(table) = memory.bytes_from(start).get(..BALANCE + 4) else { return false };
    let words = table.as_chunks::<4>().0.iter().map(|&word| u32::from_le_bytes(word));
    words.fold(0, u32::wrapping_add) == 0
}

impl Scheme for VectorTable {
    fn find(memory: &Memory) -> Result<Vec<Self>, Cancelled> {
        let starts = aligned_addresses(memory, ALIGNMENT)
            .filter(|&start| start.0.is_multiple_of(4))
            .filter(|&start| sums_to_zero(memory, start) && is_plausible(memory, start));
        Ok(starts.map(|start| VectorTable { start }).collect())
    }

    fn checksums(&self, _memory: &Memory) -> Vec<StoredChecksum> {
        let vectors = AddressRange::clamped(self.start, BALANCE);
        let formula = Formula { finish: Finish::Negate, ..Formula::of(SUM32LE, [vectors]) };
        let at = self.start.plus(BALANCE);
        vec![StoredChecksum::little_endian(ChecksumKind::named("lpc-vector"), at, formula)]
    }
}
