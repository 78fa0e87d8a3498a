//! Moves a text together with the few bytes before it, where the code points only to those. Firmware
//! with several languages keeps the number of each message there.

use super::{Finding, Judge, Reason, Rewrite, Ruling};
use crate::memory::AddressRange;
use crate::program::strings::FoundString;
use crate::program::text::TextEncoding;

const LONGEST_HEADER: usize = 4;
/// Of this many strings on each side, half must have a header of the same size.
const NEIGHBOURS: usize = 4;

impl Judge<'_> {
    /// Returns the change to the header and the text together, with the ruling on its move. `plain`
    /// is the ruling on a move of the text alone.
    pub fn moved_with_header(
        &self,
        rewrite: &Rewrite,
        plain: &Ruling,
    ) -> Option<(Rewrite, Ruling)> {
        let Rewrite { string, old, new, .. } = rewrite;
        let size = self.header_size(string).filter(|_| plain.verdict.has(&Reason::NoReference))?;
        let all = self.analysis.strings().all();
        let (before, rest) =
            all.split_at(all.partition_point(|it| it.range.last() < string.start()));
        let earlier = before.iter().rev().take(NEIGHBOURS);
        let near = earlier.chain(rest.iter().skip(1).take(NEIGHBOURS));
        if near.filter(|it| self.header_size(it) == Some(size)).count() < NEIGHBOURS {
            return None;
        }
        let header = AddressRange::clamped(string.start().offset(-(size as i64))?, size);
        let bytes = self.memory.slice(header)?;
        let whole = Rewrite {
            string: FoundString { range: header.hull(string.range), ..*string },
            old: [bytes, old].concat(),
            new: [bytes, new].concat(),
            ..rewrite.clone()
        };
        let mut ruling = self.moved(&whole);
        // The header explains reads that look for no NUL, and a count that is not about the length.
        let is_explained = |reason: &Reason| match *reason {
            Reason::Counted
            | Reason::NoReference
            | Reason::Unreferenced
            | Reason::LeadsToNext(_) => true,
            Reason::Length(value) => !(old.len()..=whole.old.len() + 1).contains(&(value as usize)),
            _ => false,
        };
        let verdict = std::mem::take(&mut ruling.verdict);
        if verdict.has(&Reason::NoReference) {
            return None;
        }
        // A format, or a length in the header, is seen only in the text alone.
        for Finding { reason, places } in verdict.findings().iter().chain(plain.verdict.findings())
        {
            if !is_explained(reason) {
                ruling.verdict.add(reason.clone(), places.iter().copied());
            }
        }
        ruling.verdict.add(Reason::HasHeader(size), []);
        Some((whole, ruling))
    }

    /// Returns how far before a string the nearest reference points, if it is a short way.
    fn header_size(&self, string: &FoundString) -> Option<usize> {
        let start = string.start();
        let near = AddressRange::spanning(start.offset(-(LONGEST_HEADER as i64))?, start);
        let nearest = self.references_into(near).iter().rfind(|it| it.rule.is_believed())?;
        let is_plain = string.encoding == TextEncoding::Utf8 && string.has_terminator();
        let is_in_flash = self.ram_copy_of(string).is_none();
        Some(start.since(nearest.target)).filter(|&size| size > 0 && is_plain && is_in_flash)
    }
}
