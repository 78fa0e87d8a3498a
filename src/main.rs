mod base;
mod format;
mod memory;
fn main() {}
