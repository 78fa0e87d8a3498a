//! What the bytes of an image mean. Nothing here changes an image.

pub mod content;
pub mod references;
pub mod search;
pub mod strings;
pub mod target;
