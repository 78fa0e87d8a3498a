//! Motorola S-records: `S`, a type digit, a count, an address, data, and a checksum.

mod read;
mod record;
mod update;
mod write;

pub use read::read;
pub use record::validity;
pub use update::{update, with_start};
pub use write::{LONGEST_RECORD, width_needed, write};
