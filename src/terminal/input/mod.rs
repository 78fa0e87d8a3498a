//! Turns the bytes that a terminal sends into keys, mouse reports and pastes.

mod decoder;
pub mod reader;
mod sequence;
#[cfg(test)]
mod tests;

pub use decoder::{DecodedInput, Decoder};
