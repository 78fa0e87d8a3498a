//! A sparse 32-bit address space. A gap is neither 00 nor FF.

mod address;
mod builder;
mod difference;
mod image;
pub mod lanes;
mod overlay;
pub mod value;

pub use address::{ADDRESS_SPACE, Address, AddressRange, ByteOrder, WordSize};
pub use builder::{Clash, MemoryBuilder, Placement};
pub use difference::{Difference, conflicts, difference_ranges, differences};
pub use image::{Memory, Region};
pub use overlay::Overlay;

/// The most that a fill, or an output with its gaps filled, may come to.
pub const FILL_LIMIT: u64 = 256 << 20;

/// What flash reads as until it is programmed.
pub const ERASED: u8 = 0xFF;
