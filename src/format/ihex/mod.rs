//! Intel HEX, as in Intel's Hexadecimal Object File Format Specification, revision A.
//!
//! `lexer` reads one line, and `context` holds the address rules. `scan` combines the two, for both
//! the editor and the batch commands.

pub mod context;
pub mod emit;
mod kernel;
pub mod lexer;
mod overlap;
pub mod record;
pub mod run_list;
pub mod scan;
#[cfg(target_arch = "x86_64")]
mod simd;
