//! The rows above and below the panes.

pub mod header;
pub mod hints;
pub mod notices;
pub mod status;
