mod analysis;
mod base;
mod document;
mod format;
mod memory;
mod storage;
fn main() {}
