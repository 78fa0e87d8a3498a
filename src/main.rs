mod analysis;
mod base;
mod command;
mod document;
mod editor;
mod format;
mod memory;
mod storage;
fn main() {}
