//! Key hints, which always name the keys of the user's own keymap.

use super::text::width;
use crate::editor::config::action::Action;
use crate::editor::config::keymap::{Keymap, Mode};

/// Actions with a word or two for each, most useful first.
pub type Labels = &'static [(Action, &'static str)];

pub struct Hint {
    pub key: String,
    pub label: &'static str,
}

impl Hint {
    pub const SPACING: u16 = 2;

    /// Returns the hints for those of the actions that have a key in `mode`.
    pub fn all(keymap: &Keymap, mode: Mode, labels: &[(Action, &'static str)]) -> Vec<Hint> {
        let hint = |&(action, label): &(Action, &'static str)| {
            Some(Hint { key: keymap.key(mode, action)?.to_string(), label })
        };
        labels.iter().filter_map(hint).collect()
    }

    pub fn width(&self) -> u16 {
        width(&self.key) + 1 + width(self.label)
    }
}
