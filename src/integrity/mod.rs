//! Checksums: the algorithms, and the values that an image stores about itself.

pub mod algorithm;
mod boot_length;
mod checksum;
mod checksums;
mod formula;
mod hasher;
mod kinds;
mod room;
#[cfg(test)]
pub mod samples;
#[cfg(test)]
mod tests;

pub use boot_length::extend_boot_length;
pub use checksum::{ChecksumKind, Rule, State, Status};
pub use checksums::{Checksums, Renew, RenewError, Renewal};
pub use formula::{ChecksumError, Finish, Formula, Gaps};
pub use kinds::{DFU_SUFFIX, Declaration};
pub use room::{NoRoom, Room};
