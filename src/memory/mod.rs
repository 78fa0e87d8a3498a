//! A sparse 32-bit address space. An address in a gap has no value: it is neither 00 nor FF.

mod address;
mod builder;
pub mod dfu_prefix;
pub mod dfu_suffix;
mod difference;
mod image;
pub mod lanes;
mod snapshot;
#[cfg(test)]
mod tests;
pub mod value;

pub use address::{ADDRESS_SPACE, Address, AddressRange, ByteOrder, WordSize};
pub use builder::{Clash, MemoryBuilder, Placement};
pub use difference::{Difference, conflicts, difference_ranges, differences};
pub use image::{Memory, Region};
pub use snapshot::Snapshot;

/// The largest size in bytes of a fill, or of an output whose gaps are filled.
pub const FILL_LIMIT: u64 = 256 << 20;

/// The value of a byte of flash that has not been programmed.
pub const ERASED: u8 = 0xFF;
