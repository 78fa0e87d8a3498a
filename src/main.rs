mod analysis;
mod base;
mod command;
mod document;
mod format;
mod memory;
mod storage;
fn main() {}
