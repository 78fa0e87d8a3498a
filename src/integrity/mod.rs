//! Checksums: the algorithms, and the values that an image stores of itself.

pub mod algorithm;
pub mod stored;
