//! Microsoft's USB Flashing Format: self-contained blocks of 512 bytes. Each family is an image.

mod block;
mod md5;
mod numbering;
mod read;
mod rp2;
mod update;
mod write;

pub use self::md5::{Md5Tag, RegionHasher};
pub use block::MAGIC;
pub use read::read;
pub use rp2::FLASH_START as RP2_FLASH_START;
pub use update::update;
pub use write::{Pages, leading_block};
