// ihxedit exports nothing, so the fuzzers compile its lower layers themselves.

#[path = "../../src/base/mod.rs"]
mod base;
#[path = "../../src/robustness/checks.rs"]
mod checks;
#[path = "../../src/document/mod.rs"]
mod document;
#[path = "../../src/format/mod.rs"]
mod format;
#[path = "../../src/memory/mod.rs"]
mod memory;
#[path = "../../src/storage/mod.rs"]
mod storage;
