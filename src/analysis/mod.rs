//! Questions about a memory image. Nothing here changes one.

pub mod checksum;
pub mod content;
pub mod references;
pub mod search;
pub mod stamp;
pub mod strings;
