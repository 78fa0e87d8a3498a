//! Finds the numbers that equal a 16-bit address in a string by chance, as many in a lookup table or
//! a picture do.

use super::inquiry::Inquiry;
use crate::memory::{Address, AddressRange};
use crate::program::flow::{Access, AccessRole, Encoding, Escape};
use crate::program::strings::FoundString;
use crate::program::xrefs::{ClassifiedConstant, Form};

/// A pointer that stands in no column of pointers is a field of a structure, which starts no more
/// bytes before it than this.
const LARGEST_STRUCTURE: u32 = 16;
/// The code that compares a pointer with the end of a text loads its start this close by.
const SAME_LOOP: u32 = 256;
/// The two halves of an address that the code plainly loads are no more bytes apart than this.
const PLAIN_PAIR: u32 = 8;
/// This many strings on each side show how the program reaches the text in one place.
const NEIGHBOURS: usize = 4;

impl Inquiry<'_> {
    /// Tells whether a constant is believed only because it hits text, where most text has no
    /// reference. The program reaches such text in another way, as through a table of translations.
    pub(super) fn is_lucky_hit(&self, classified: &ClassifiedConstant) -> bool {
        let is_plain = match classified.constant.encoding {
            Encoding::Two([low, high]) => low.at.0.abs_diff(high.at.0) <= PLAIN_PAIR,
            encoding => matches!(encoding, Encoding::One(_)),
        };
        let is_in_flash = self.pointer_size == 2 && self.copy.is_none();
        if !is_in_flash || (is_plain && classified.constant.summary.reads()) {
            return false;
        }
        let all = self.analysis.strings().all();
        let (before, rest) = all.split_at(all.partition_point(|it| it.range.last() < self.first));
        let is_other = |it: &&FoundString| it.is_likely && !it.range.contains(self.first);
        let earlier = before.iter().rev().filter(is_other).take(NEIGHBOURS);
        let near = earlier.chain(rest.iter().filter(is_other).take(NEIGHBOURS));
        let is_used = |it: &FoundString| {
            self.analysis.references().to(it.start()).iter().any(|found| found.rule.is_believed())
        };
        near.filter(|it| !is_used(it)).count() > NEIGHBOURS
    }

    /// Tells whether an access is only guessed, and the string's real references explain it away.
    /// A move leaves it as it is, so a mistake here keeps the old text for one reader, and no more.
    pub(super) fn is_coincidence(&self, classified: &ClassifiedConstant, access: &Access) -> bool {
        let is_in_flash = self.pointer_size == 2 && self.copy.is_none();
        if !is_in_flash || classified.rule.is_believed() || classified.constant.summary.reads() {
            return false;
        }
        let starts = || {
            self.index.reaching(AddressRange::single(self.first)).filter(|it| it.rule.is_believed())
        };
        let place = classified.constant.encoding.place();
        starts().next().is_some()
            && match classified.constant.encoding {
                _ if access.role == AccessRole::Bound && access.target > self.first => {
                    !starts().any(|start| may_meet(start, place))
                }
                Encoding::Word { at, .. } => self.overlaps_pointer(at) || !self.may_be_field(at),
                _ => false,
            }
    }

    fn overlaps_pointer(&self, word: Address) -> bool {
        let around = AddressRange::clamped(Address(word.0.saturating_sub(1)), 3);
        let mut made = self.analysis.references().made_in(around);
        made.any(|it| it.at != word && it.form == Form::Word && it.rule.is_believed())
    }

    /// Tells whether a word is a variable, or is close after an object or another pointer.
    fn may_be_field(&self, word: Address) -> bool {
        let references = self.analysis.references();
        let before =
            AddressRange::spanning(Address(word.0.saturating_sub(LARGEST_STRUCTURE)), word);
        let around = before.hull(AddressRange::clamped(word, LARGEST_STRUCTURE as usize));
        self.analysis.ram_copies().iter().any(|copy| copy.flash.contains(word))
            || references.within(before).iter().any(|it| it.rule.is_believed())
            || references.made_in(around).any(|it| it.form == Form::Word && it.rule.is_believed())
    }
}

/// Tells whether a pointer to the start of a text may get to the comparison at `bound`.
fn may_meet(start: &ClassifiedConstant, bound: Address) -> bool {
    let (encoding, summary) = (start.constant.encoding, start.constant.summary);
    matches!(encoding, Encoding::Word { .. })
        || encoding.place().0.abs_diff(bound.0) <= SAME_LOOP
        || !summary.tests_contents
        || summary.gap.is_some_and(|gap| matches!(gap.escape, Escape::Stored | Escape::Returned))
}
