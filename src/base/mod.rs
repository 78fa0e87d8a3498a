//! Small things that every layer needs. Nothing here knows about firmware.

pub mod conveyor;
pub mod hex;
pub mod literal;
pub mod printable;
pub mod progress;
pub mod words;
