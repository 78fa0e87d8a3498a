//! What the bytes of an image mean. Nothing here changes an image.

mod analysis;
pub mod areas;
pub mod cache;
pub mod chips;
pub mod classes;
pub mod content;
pub mod cpu;
pub mod disassembly;
pub mod listing;
pub mod references;
pub mod search;
pub mod strings;
pub mod symbols;
pub mod target;
mod trace;
pub mod uses;
mod values;

pub use analysis::{Analysis, Label};
