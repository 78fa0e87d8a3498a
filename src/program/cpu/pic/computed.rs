//! Computed jumps, in which an 8-bit PIC writes its program counter to enter a table.
//!
//! The low byte comes from W, and the high byte from the latch PCLATH. Code either adds an index
//! to the counter, so that the table follows the jump, or adds the index to the table's address.

use crate::memory::{Address, Memory};
use crate::program::cpu::Dispatch;

/// An 8-bit index reaches no further into a table.
const LONGEST_TABLE: usize = 256;

/// What one instruction does to W and to the latch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CounterStep {
    LoadW(u8),
    AddToW(u8),
    /// A variable is added to W.
    IndexW,
    /// W gets a value that is not known.
    ClobberW,
    LoadLatch(u8),
    CopyToLatch,
    AddToLatch,
    /// A call, after which nothing is known.
    ClobberAll,
    Other,
}

/// An address that the code has put together, in the processor's own unit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct JumpBase {
    pub base: u16,
    /// Without an index, the jump has this one target.
    pub is_indexed: bool,
}

/// Returns the constant part of the latch and W after `steps`, if both have one.
pub fn jump_base(steps: impl Iterator<Item = CounterStep>) -> Option<JumpBase> {
    let mut low: Option<u8> = None;
    let mut high: Option<u8> = None;
    let mut is_indexed = false;
    for step in steps {
        match step {
            CounterStep::LoadW(value) => {
                low = Some(value);
                is_indexed = false;
            }
            CounterStep::AddToW(value) => {
                is_indexed |= low.is_none();
                low = Some(low.unwrap_or(0).wrapping_add(value));
            }
            CounterStep::IndexW => is_indexed = true,
            CounterStep::ClobberW => low = None,
            CounterStep::LoadLatch(value) => high = Some(value),
            CounterStep::CopyToLatch => high = low,
            CounterStep::AddToLatch => high = low.map(|low| low.wrapping_add(high.unwrap_or(0))),
            CounterStep::ClobberAll => {
                low = None;
                high = None;
            }
            CounterStep::Other => {}
        }
    }
    Some(JumpBase { base: u16::from_be_bytes([high?, low?]), is_indexed })
}

/// Returns the entries of the table at `first`. `entry_size` gives the size of the entry at the
/// front of its bytes, or `None` where the table ends.
pub fn table(
    memory: &Memory,
    first: Address,
    entry_size: impl Fn(&[u8]) -> Option<usize>,
) -> Option<Dispatch> {
    let mut targets = Vec::new();
    let mut address = first;
    while targets.len() < LONGEST_TABLE
        && let Some(size) = entry_size(memory.bytes_from(address))
    {
        targets.push(address);
        address = address.plus(size);
    }
    (!targets.is_empty()).then(|| Dispatch { targets, ..Dispatch::default() })
}

/// Returns a jump to `target` alone.
pub fn single(target: Address) -> Dispatch {
    Dispatch { targets: vec![target], ..Dispatch::default() }
}

#[cfg(test)]
mod tests {
    use super::CounterStep::*;
    use super::*;

    #[test]
    fn the_index_may_be_added_before_or_after_the_address() {
        let table = Some(JumpBase { base: 0x0904, is_indexed: true });
        assert_eq!(jump_base([LoadLatch(9), ClobberW, AddToW(4)].into_iter()), table);
        assert_eq!(jump_base([LoadW(9), CopyToLatch, LoadW(4), IndexW].into_iter()), table);
    }

    #[test]
    fn a_function_pointer_has_no_destination() {
        assert_eq!(jump_base([ClobberW, CopyToLatch, ClobberW].into_iter()), None);
        assert_eq!(jump_base([LoadLatch(9), ClobberAll, LoadW(4)].into_iter()), None);
    }
}
