//! What panes and overlays draw with. Nothing here knows which panes or overlays exist.

pub mod area;
mod canvas;
mod glyphs;
pub mod hints;
pub mod scroll;
pub mod text;

pub use canvas::{Canvas, Frame};
pub use glyphs::Glyphs;
