//! ihxedit is not a library, so the fuzzers compile its lower layers themselves.

#[path = "../../src/base/mod.rs"]
mod base;
#[path = "../../src/command/mod.rs"]
mod command;
#[path = "../../src/document/mod.rs"]
mod document;
#[path = "../../src/robustness/files.rs"]
pub mod files;
#[path = "../../src/format/mod.rs"]
mod format;
#[path = "../../src/robustness/images.rs"]
pub mod images;
#[path = "../../src/integrity/mod.rs"]
mod integrity;
#[path = "../../src/memory/mod.rs"]
mod memory;
#[path = "../../src/program/mod.rs"]
mod program;
#[path = "../../src/storage/mod.rs"]
mod storage;
