//! Linkers let one string end in another, so other code may point into the one that is changed.

use std::cmp::Ordering;

use super::{Change, Judge, Level, Reason, Rewrite, Ruling, Tail, Verdict};
use crate::memory::{Address, AddressRange};
use crate::program::strings::FoundString;
use crate::program::text::TextEncoding;
use crate::program::xrefs::{Evidence, LARGE_NUMBER, Reference};

/// A message quotes this many bytes of a tail.
const QUOTED_BYTES: usize = 64;

/// A few statements take this many bytes of code.
const NEARBY_CODE: u32 = 64;

impl Judge<'_> {
    /// Returns the referenced addresses from which the code reads all that was matched: the
    /// string's start, and the start of any tail that holds the first match.
    pub(super) fn starts_in_use(&self, Rewrite { string, matched, .. }: &Rewrite) -> Vec<Address> {
        let front = self.references_into(AddressRange::spanning(string.start(), matched.first()));
        let real =
            front.iter().filter(|it| it.target == string.start() || self.is_tail(string, it));
        let mut starts: Vec<Address> = real.map(|found| found.target).collect();
        starts.dedup();
        starts
    }

    /// Tells whether a reference into the middle of a string is more than a number that hits it.
    fn is_tail(&self, string: &FoundString, reference: &Reference) -> bool {
        let target = reference.target;
        if string.encoding == TextEncoding::Usb {
            // Linkers share the tails of literals, but never those of descriptors.
            return reference.rule.evidence() == Evidence::Certain
                && target >= string.range.first();
        }
        let is_letter = |at: Option<Address>| {
            at.and_then(|at| self.analysed.get(at)).is_some_and(|it| it.is_ascii_alphanumeric())
        };
        let before = target.offset(-(string.encoding.unit() as i64));
        let splits_word = is_letter(before) && is_letter(Some(target));
        let is_loaded =
            reference.instruction.is_some() && self.analysis.clues(self.analysed).is_32_bit();
        let is_large = target.0.wrapping_add(self.analysis.link_offset()) >= LARGE_NUMBER;
        reference.rule.is_believed() || is_large || is_loaded || !splits_word
    }

    /// Judges the references into a string that is changed where it stands.
    pub(super) fn judge_tails(&self, rewrite: &Rewrite, filled: &[u8], verdict: &mut Verdict) {
        let Rewrite { string, old, .. } = rewrite;
        for references in self.references_into(string.range).chunk_by(|a, b| a.target == b.target) {
            let target = references[0].target;
            let skip = string.offset_of(target);
            if target == string.start() || old[skip..] == filled[skip..] {
                continue;
            }
            let read = |bytes: &[u8]| {
                let text =
                    string.encoding.decode(&bytes[skip..bytes.len().min(skip + QUOTED_BYTES)]);
                text.split(|&byte| byte == 0).next().unwrap_or_default().to_vec()
            };
            let tail = Tail { target, reads: read(old), would_read: read(filled) };
            let reason = if !references.iter().any(|found| self.is_tail(string, found)) {
                if string.encoding == TextEncoding::Usb {
                    continue;
                }
                Reason::EqualWord
            } else if target > rewrite.matched.first() {
                Reason::SharedTail(tail)
            } else {
                // A tail that holds all of OLD is patched as a whole, and not cut.
                Reason::TailChanges(tail)
            };
            verdict.add(reason, references.iter().map(|found| found.at));
        }
    }

    /// Tells whether the patch is of a whole string that a linker has stored as the end of another.
    pub fn ends_longer_string(&self, rewrite: &Rewrite) -> bool {
        let Rewrite { string, old, new, matched, takes_all } = rewrite;
        let is_tail =
            matched.last() == string.range.last() && matched.first() > string.range.first();
        let is_used = |at| self.analysis.references().to(at).iter().any(|it| it.rule.is_believed());
        is_tail && is_used(matched.first()) && is_used(string.start()) && old != new && !takes_all
    }

    pub(super) fn judge_head(&self, rewrite: &Rewrite, verdict: &mut Verdict) {
        if self.ends_longer_string(rewrite) {
            verdict.add(Reason::EndsLongerString(rewrite.string.encoding.decode(&rewrite.old)), []);
        }
    }

    /// An optimised loop may hold the first character in an instruction, and read from the second.
    pub(super) fn judge_first_character(
        &self,
        rewrite: &Rewrite,
        change: Change,
        verdict: &mut Verdict,
    ) {
        let string = &rewrite.string;
        let reason = Reason::PartInCode(AddressRange::single(string.start()));
        if reason.concerns(change) && string.encoding == TextEncoding::Utf8 {
            for at in self.readers_from_second(string) {
                verdict.add(reason.clone(), [at]);
            }
        }
    }

    /// Yields the instructions that refer to the second character of a string.
    fn readers_from_second(&self, string: &FoundString) -> impl Iterator<Item = Address> {
        let readers = self.analysis.references().to(string.address_of(string.encoding.unit()));
        let real = readers.iter().filter(|found| found.rule.is_believed() && string.len() > 1);
        real.filter_map(|found| found.instruction)
    }

    /// Tells whether code points into a string close to code that points at its start. That may be
    /// `text + 5`, and not another literal that the linker has stored in the same bytes.
    fn is_beside_start(&self, string: &FoundString, tails: &[Reference]) -> bool {
        let starts =
            self.analysis.references().to(string.start()).iter().filter_map(|it| it.instruction);
        let is_near = |start: Address| {
            tails
                .iter()
                .filter_map(|it| it.instruction)
                .any(|at| at.0.abs_diff(start.0) <= NEARBY_CODE)
        };
        starts.into_iter().any(is_near)
    }

    /// Deals with the references into a string that moves. Those whose text stays the same go along.
    /// The others keep the old tail, which stays where it is.
    pub(super) fn take_tails_along(&self, rewrite: &Rewrite, ruling: &mut Ruling) {
        let Rewrite { string, old, new, matched, .. } = rewrite;
        let unchanged = Change { moves: true, length: Ordering::Equal, altered: None };
        for references in self.references_into(string.range).chunk_by(|a, b| a.target == b.target) {
            let target = references[0].target;
            let places = references.iter().map(|found| found.at);
            let is_real = references.iter().any(|found| self.is_tail(string, found));
            if target <= matched.first() {
                if !is_real && target != string.start() {
                    ruling.verdict.add(Reason::EqualWord, places);
                }
                continue;
            }
            // Leaving a reference is always right, so only a checked one goes along.
            let tail = &old[string.offset_of(target)..];
            let may_go = references.iter().all(|found| found.rule.is_believed());
            let constraints = (may_go && string.has_terminator() && new.ends_with(tail))
                .then(|| self.constraints(string, target))
                .filter(|constraints| {
                    let mut reasons = constraints.obstacles.findings().iter().map(|it| &it.reason);
                    !reasons.any(|it| it.concerns(unchanged) && it.level() > Level::Checked)
                });
            let is_loop = target == string.address_of(string.encoding.unit())
                && self.readers_from_second(string).next().is_some();
            match constraints {
                Some(constraints) => ruling.tails.push((new.len() - tail.len(), constraints)),
                // A loop that starts from the second character would go on printing the old text.
                None if is_loop => {
                    ruling
                        .verdict
                        .add(Reason::PartInCode(AddressRange::single(string.start())), places);
                }
                // A line end or a separator is a literal of its own.
                None if is_real
                    && tail.iter().any(u8::is_ascii_alphanumeric)
                    && self.is_beside_start(string, references) =>
                {
                    ruling.verdict.add(Reason::MayBeOwnTail, places)
                }
                None if is_real => ruling.verdict.add(Reason::TailStays, places),
                None => {}
            }
        }
    }
}
