//! What the bytes of an image mean. Nothing here changes an image.

mod analysis;
pub mod areas;
pub mod cache;
pub mod chips;
pub mod classes;
pub mod content;
pub mod cpu;
pub mod disassembly;
mod flow;
pub mod limits;
pub mod link_address;
pub mod listing;
mod ram_use;
pub mod safety;
pub mod search;
pub mod strings;
pub mod symbols;
pub mod target;
#[cfg(test)]
mod testing;
pub mod text;
pub mod xrefs;

pub use analysis::{Analysis, Label, MovableCode, unused};
