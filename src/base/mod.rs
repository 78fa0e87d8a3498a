//! Utilities that every layer uses. Nothing here knows about firmware.

pub mod hex;
pub mod literal;
pub mod pipeline;
pub mod printable;
pub mod progress;
pub mod words;
