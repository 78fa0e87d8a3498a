//! Checks that must hold for any bytes at all. The seeded tests here and the fuzzers both run them.

mod files;
mod images;
mod tests;

pub use files::{assert_equals_fresh_load, open, saved};
