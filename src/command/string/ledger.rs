//! The record of the places that a run or an editing session has taken, and of the bytes it has freed.

use super::overlay;
use crate::document::{Document, Revision};
use crate::format::ihex::context::ImageKey;
use crate::memory::{AddressRange, Memory};

/// What some patches have done to an image's free space.
#[derive(Clone, Default)]
pub struct Ledger {
    /// Where text and code were put.
    pub(super) placed: Vec<AddressRange>,
    /// The bytes that nothing uses any more, as they were left. Another edit may have changed them.
    pub(super) freed: Memory,
    /// Whether freed bytes are used only where there is no other place.
    pub(super) spares_freed: bool,
}

impl Ledger {
    /// Adds what later patches have done.
    pub fn append(&mut self, later: &Ledger) {
        for &place in &later.placed {
            self.freed.erase(place);
        }
        self.placed.extend(&later.placed);
        overlay(&mut self.freed, &later.freed);
    }

    /// Tells whether something that was placed ends just before the address `end`.
    pub(super) fn has_place_up_to(&self, end: u64) -> bool {
        self.placed.iter().rev().any(|place| place.end() == end)
    }
}

/// The ledgers of an editing session. Each is tied to the revision that its patch made, so an undo
/// takes it back and a redo brings it back.
#[derive(Default)]
pub struct LedgerHistory {
    entries: Vec<(ImageKey, Revision, Ledger)>,
}

impl LedgerHistory {
    /// Records the ledger of a plan that has just been applied to `document`.
    pub fn record(&mut self, document: &Document, ledger: &Ledger) {
        if !ledger.placed.is_empty() || !ledger.freed.is_empty() {
            self.entries.push((document.image_key(), document.revision(), ledger.clone()));
        }
    }

    /// Returns the ledger of the document's chosen image, at its present revision.
    pub fn current(&self, document: &Document) -> Ledger {
        let mut total = Ledger::default();
        for (image, revision, ledger) in &self.entries {
            if *image == document.image_key() && document.descends_from(*revision) {
                total.append(ledger);
            }
        }
        total
    }
}
