//! What text is. Every test of whether bytes are text is in this module.
//!
//! An encoding turns characters into bytes, and a layout spreads those bytes over the words of
//! memory. Any encoding can occur in any layout.

pub mod encoding;
pub mod layout;
mod printf;
mod quick;
pub mod scan;
pub mod score;
pub mod template;

pub use encoding::{LONGEST_USB_TEXT, TextEncoding, USB_HEADER, USB_STRING_TYPE};
pub use layout::TextLayout;
pub use printf::{FormatChange, has_conversions, least_output, prints_text};
pub use quick::{
    fills_window, holds_text, is_character, lies_in_text, may_hold_code, starts_sentence, text_size,
};

/// The fewest characters that make a string, unless the user says otherwise.
pub const USUAL_MINIMUM: usize = 4;
