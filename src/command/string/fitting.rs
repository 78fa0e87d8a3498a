//! `--fit`: in place where that works, and a move otherwise.

use super::{Draft, StringError, StringOptions, StringPatcher};
use crate::memory::{Address, AddressRange};
use crate::program::safety::{Level, Rewrite};
use crate::program::strings::FoundString;

impl StringPatcher<'_> {
    /// Plans the change in place, unless a move gets a better verdict where that matters. Returns
    /// the rewrite that was made, which may be that of a shared tail alone.
    pub(super) fn fitted(
        &self,
        rewrite: &Rewrite,
        to: Option<Address>,
        options: &StringOptions,
    ) -> Result<(Draft, Rewrite), StringError> {
        let wanted = if options.strict { Level::Checked } else { Level::Unchecked };
        let in_place = match self.try_in_place(rewrite, options.grow) {
            Ok(draft) if draft.verdict.level() <= wanted => return Ok((draft, rewrite.clone())),
            other => other.ok(),
        };
        let moving = self.detached_tail(rewrite).unwrap_or_else(|| rewrite.clone());
        let Some(in_place) = in_place else { return Ok((self.relocate(&moving, to)?, moving)) };
        Ok(match self.try_move(&moving, to) {
            Ok(moved) if moved.verdict.level() < in_place.verdict.level() => (moved, moving),
            _ => (in_place, rewrite.clone()),
        })
    }

    /// If OLD is a string of its own that is stored as the end of another, returns the rewrite of
    /// that string alone. Moving it leaves the longer one as it is.
    pub(super) fn detached_tail(&self, rewrite: &Rewrite) -> Option<Rewrite> {
        let Rewrite { string, old, new, matched, .. } = rewrite;
        let head = string.offset_of(matched.first());
        let range = AddressRange::spanning(matched.first(), string.range.last());
        (self.judge().ends_longer_string(rewrite) && string.encoding.header() == 0).then(|| {
            Rewrite {
                string: FoundString { range, ..*string },
                old: old[head..].to_vec(),
                new: new[head..].to_vec(),
                ..rewrite.clone()
            }
        })
    }
}
