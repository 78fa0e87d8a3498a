//! The selection, which runs from its anchor to the cursor.

use super::Session;
use crate::memory::{Address, AddressRange};

/// Where a selection was started.
#[derive(Clone, Copy)]
pub struct Anchor {
    address: Address,
    /// The range that a pane has widened the selection to. It holds while the cursor stays at
    /// the address beside it.
    widened: Option<(Address, AddressRange)>,
}

impl From<Address> for Anchor {
    fn from(address: Address) -> Anchor {
        Anchor { address, widened: None }
    }
}

impl Session {
    pub fn selection(&self) -> Option<AddressRange> {
        match self.anchor?.widened {
            Some((cursor, range)) if cursor == self.cursor.address => Some(range),
            _ => self.anchor_to_cursor(),
        }
    }

    /// Returns the selection as it is before any pane widens it.
    pub fn anchor_to_cursor(&self) -> Option<AddressRange> {
        Some(AddressRange::spanning(self.anchor?.address, self.cursor.address))
    }

    pub fn selection_or_cursor(&self) -> AddressRange {
        self.selection().unwrap_or(AddressRange::single(self.cursor.address))
    }

    /// Makes the selection take all of `range`, until the cursor moves.
    pub fn widen_selection(&mut self, range: AddressRange) {
        if let Some(anchor) = &mut self.anchor {
            anchor.widened = Some((self.cursor.address, range));
        }
    }

    /// Ends the selection, if there is one, and puts the cursor on its first byte.
    pub fn collapse_selection(&mut self) {
        if let Some(range) = self.selection() {
            self.cursor = range.first().into();
            self.anchor = None;
        }
    }
}
