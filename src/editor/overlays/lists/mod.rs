//! The lists. Each is a [`List`](super::picker::List) with a function that opens it.

pub mod changes;
pub mod problems;
pub mod references;
pub mod strings;
pub mod symbols;
pub mod values;
