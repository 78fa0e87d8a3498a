//! Rewriting a string where it stands.

use super::doubt::{Finding, Tail};
use super::error::{InPlaceOptions, TooLong};
use super::{Doubt, Draft, Rewrite, StringEntry, StringError, StringNote, StringPatcher, overlay};
use crate::memory::{Address, AddressRange};
use crate::program::classes::Class;
use crate::program::safety::{Reason, Safety, StringChange};
use crate::program::strings::FoundString;
use crate::program::text::{LONGEST_USB_TEXT, TextEncoding, TextLayout, USB_HEADER};
use crate::program::xrefs::{Evidence, Reference};

/// Zeros beyond this many are not counted as padding.
const MOST_PADDING: usize = 1 << 20;

/// A number in a program is rarely as large as this, unless it is an address.
pub(super) const LARGE_NUMBER: Address = Address(0x10_0000);

/// How long a string can be where it stands, in bytes.
#[derive(Clone, Copy, Debug)]
pub struct Capacity {
    pub own: usize,
    /// The zeros that it could grow into, still leaving a terminator.
    pub padding: usize,
}

impl StringPatcher<'_> {
    pub(super) fn capacity(&self, string: &FoundString) -> Capacity {
        let (own, unit) = (string.len(), string.encoding.unit());
        let end = string.address_of(own);
        let after = string.layout.read(self.memory, end, MOST_PADDING);
        let mut free = after.iter().take_while(|&&byte| byte == 0).count();
        if end < string.range.last() {
            free = 0;
        }
        if let Some(zeros) = AddressRange::sized(end, free)
            && string.layout == TextLayout::Plain
            && let Some(used) = self.first_used(string, zeros)
        {
            free = used.since(end);
        }
        let padding = match string.encoding {
            TextEncoding::Usb => {
                let nul = if self.counts_nul(string) { unit } else { 0 };
                free.min(LONGEST_USB_TEXT.saturating_sub(own)).saturating_sub(nul)
            }
            _ => free.saturating_sub(unit),
        };
        Capacity { own, padding: padding - padding % unit }
    }

    /// Returns the first of the zeros after a string that is pointed to, is code, or lies past the
    /// initialised data that the string is in.
    fn first_used(&self, string: &FoundString, zeros: AddressRange) -> Option<Address> {
        let pointed_to = self.references_into(zeros).first().map(|found| found.target);
        let code = self.analysis.classes().runs(zeros).find(|&(_, class)| class == Class::Code);
        let not_copied = self.ram_copy_of(string).and_then(|copy| copy.last().offset(1));
        let ends = [pointed_to, code.map(|(range, _)| range.first()), not_copied];
        ends.into_iter().flatten().filter(|&end| zeros.contains(end)).min()
    }

    fn ram_copy_of(&self, string: &FoundString) -> Option<AddressRange> {
        let mut copies = self.analysis.ram_copies().iter().map(|copy| copy.flash);
        copies.find(|flash| flash.contains(string.range.first()))
    }

    /// Returns the references into `range`. A PIC has none that can be trusted.
    pub(super) fn references_into(&self, range: AddressRange) -> &[Reference] {
        if self.is_pic() { &[] } else { self.analysis.references().within(range) }
    }

    /// Tells whether a string is a USB descriptor whose length byte counts a NUL after the text.
    pub(super) fn counts_nul(&self, string: &FoundString) -> bool {
        let length_byte = || string.layout.byte_at(self.memory, string.start()).unwrap_or(0);
        string.encoding == TextEncoding::Usb
            && usize::from(length_byte()) > USB_HEADER + string.len()
    }

    /// Returns the length byte of the descriptor `string` for `len` bytes of text, if that fits.
    pub(super) fn usb_length(&self, string: &FoundString, len: usize) -> Option<u8> {
        u8::try_from(USB_HEADER + len + if self.counts_nul(string) { 2 } else { 0 }).ok()
    }

    pub(super) fn rewrite_in_place(
        &self,
        rewrite: &Rewrite,
        may_grow: bool,
    ) -> Result<Draft, StringError> {
        let Rewrite { string, old, new, .. } = rewrite;
        if new.len() > old.len() {
            let capacity = self.capacity(string);
            if !may_grow || new.len() > capacity.own + capacity.padding {
                let mobility = self.mobility_of(rewrite);
                let ways = self.ways_in_place(rewrite);
                let too_long = TooLong { string: string.range.first(), ways, mobility };
                return Err(StringError::TooLong(Box::new(too_long)));
            }
        }
        let mut draft = Draft::default();
        let bytes = padded(rewrite);
        string.layout.write(self.memory, &mut draft.writes, string.range.first(), &bytes);
        if string.encoding == TextEncoding::Usb && new.len() != old.len() {
            let length = self.usb_length(string, new.len());
            string.layout.write(self.memory, &mut draft.writes, string.start(), length.as_slice());
        }
        draft.entries.push(StringEntry::Replaced {
            at: string.range.first(),
            old: string.encoding.decode(old),
            new: string.encoding.decode(new),
            written: draft.writes.hull().unwrap_or(string.range),
        });
        self.check_tails(rewrite, &bytes, &mut draft);
        if new.len() != old.len() || old.contains(&0) != new.contains(&0) {
            self.check_resize(rewrite, &mut draft)?;
        } else {
            self.check_characters(rewrite, &mut draft);
        }
        let count = old.len().saturating_sub(new.len()) / string.encoding.unit();
        let has_new_length = draft.entries.iter().any(|it| matches!(it, StringEntry::Length(_)));
        if count > 0 && string.is_open_ended() && !has_new_length {
            draft.notes.push(StringNote::PaddedWithSpaces { string: string.range.first(), count });
        }
        Ok(draft)
    }

    /// Tells what could be done about text that is too long, short of moving it.
    pub(super) fn ways_in_place(&self, rewrite: &Rewrite) -> InPlaceOptions {
        let capacity = self.capacity(&rewrite.string);
        let needed = rewrite.new.len();
        let is_accepted = |rewrite: &Rewrite| {
            self.doubt_about_stored_length(rewrite).is_none()
                && self.rewrite_in_place(rewrite, true).is_ok_and(|draft| draft.doubts.is_empty())
        };
        let can_grow = needed <= capacity.own + capacity.padding && is_accepted(rewrite);
        let Rewrite { string, old, .. } = rewrite;
        let shorter = old[..old.len().saturating_sub(string.encoding.unit())].to_vec();
        let can_shrink = is_accepted(&Rewrite { new: shorter, ..rewrite.clone() });
        InPlaceOptions { capacity, needed, can_grow, can_shrink }
    }

    /// Text of the same length is in doubt only where instructions hold characters of it.
    fn check_characters(&self, rewrite: &Rewrite, draft: &mut Draft) {
        for first in self.starts_to_check(rewrite) {
            let verdict = self.uses(&rewrite.string, first).verdict(StringChange::Resize);
            if let Safety::Doubt(mut obstacles) = verdict {
                obstacles.retain(|obstacle| {
                    matches!(obstacle.reason, Reason::FirstCharacterInCode | Reason::SpelledInCode)
                });
                draft.doubts.extend(self.doubts_of(rewrite, first, &obstacles));
            }
        }
    }

    /// Renews the lengths that are certain, and notes a doubt about each that is not.
    fn check_resize(&self, rewrite: &Rewrite, draft: &mut Draft) -> Result<(), StringError> {
        let Rewrite { string, old, new, .. } = rewrite;
        let mut is_end_known = !string.is_open_ended() || self.analysis.cpu().is_none();
        let is_referenced = !self.starts_in_use(rewrite).is_empty();
        for first in self.starts_to_check(rewrite) {
            let uses = self.uses(string, first);
            let mut obstacles = match uses.verdict(StringChange::Resize) {
                Safety::Safe => Vec::new(),
                Safety::Doubt(obstacles) | Safety::Breaks(obstacles) => obstacles,
            };
            is_end_known |= is_referenced && obstacles.is_empty();
            if !is_referenced || !self.is_traced() {
                // Nothing is known about this text, and spaces keep its length.
                obstacles.retain(|obstacle| obstacle.reason != Reason::UnknownLength);
            }
            draft.doubts.extend(self.doubts_of(rewrite, first, &obstacles));
            let size = string.encoding.header() + new.len() - first.since(string.start());
            let lengths = uses.renew_lengths(self.memory, size);
            let lengths = lengths.ok_or(StringError::LengthDoesNotFit(string.start()))?;
            let (writes, changes) = self.rewritten(lengths);
            overlay(&mut draft.writes, &writes);
            draft.entries.extend(changes.into_iter().map(StringEntry::Length));
        }
        if !is_end_known && rewrite.shifts_rest() {
            let rest = &old[string.offset_of(rewrite.matched.last()) + 1..];
            draft.doubts.push(Doubt::ShiftsRest(string.encoding.decode(rest)));
        }
        if !is_referenced && draft.doubts.is_empty() {
            draft.doubts.extend(self.doubt_about_end(string));
        }
        draft.doubts.extend(self.next_in_list(string).map(Doubt::LeadsToNext));
        if new.len() > old.len() && self.ram_copy_of(string).is_some() {
            draft.doubts.push(Doubt::GrowsInRam);
        }
        if self.is_traced() && !is_referenced && self.fills_end_of_list(rewrite) {
            draft.doubts.push(Doubt::FillsEndOfList);
        }
        Ok(())
    }

    /// Code that holds only the end of a string reads it backwards from there, and knows its length.
    fn doubt_about_end(&self, string: &FoundString) -> Option<Doubt> {
        let end = AddressRange::single(string.address_of(string.len()));
        let readers = self.references_into(end).iter().filter_map(|found| found.instruction);
        let sites: Vec<_> = readers.map(|at| self.site(at)).collect();
        (string.has_terminator() && !sites.is_empty())
            .then_some(Doubt::Use(Finding { reason: Reason::EndPointer, sites }))
    }

    /// Tells whether a string that directly follows another would grow until a single NUL is left
    /// after it. A list of strings ends with two.
    fn fills_end_of_list(&self, Rewrite { string, old, new, .. }: &Rewrite) -> bool {
        let before = string.start().offset(-1).and_then(|at| self.analysis.strings().at(at));
        let second_nul = string.address_of(new.len() + string.encoding.unit());
        new.len() > old.len()
            && before.is_some_and(|before| before.has_terminator())
            && self.memory.get(second_nul) != Some(0)
    }

    /// Returns the starts in use, and in a traced program also the string's own. The code can hold
    /// the end of a string, or its characters, without holding its start.
    fn starts_to_check(&self, rewrite: &Rewrite) -> Vec<Address> {
        let mut starts = self.starts_in_use(rewrite);
        if self.is_traced() && starts.first() != Some(&rewrite.string.start()) {
            starts.insert(0, rewrite.string.start());
        }
        starts
    }

    /// Returns the referenced addresses from which the code reads all that was matched: the
    /// string's start, and the start of any tail that holds the first match.
    pub(super) fn starts_in_use(&self, rewrite: &Rewrite) -> Vec<Address> {
        let string = &rewrite.string;
        let front = AddressRange::spanning(string.start(), rewrite.matched.first());
        let references = self.references_into(front).iter();
        let real = references.filter(|it| it.target == string.start() || self.is_tail(string, it));
        let mut starts: Vec<Address> = real.map(|found| found.target).collect();
        starts.dedup();
        starts
    }

    /// Tells whether a reference into the middle of a string is more than a number that hits it.
    pub(super) fn is_tail(&self, string: &FoundString, reference: &Reference) -> bool {
        let target = reference.target;
        if string.encoding == TextEncoding::Usb {
            // Linkers share the tails of literals, but never those of descriptors.
            return reference.evidence == Evidence::Certain && target >= string.range.first();
        }
        let is_letter = |at: Option<Address>| {
            at.and_then(|at| self.analysed.get(at)).is_some_and(|it| it.is_ascii_alphanumeric())
        };
        let before = target.offset(-(string.encoding.unit() as i64));
        let splits_word = is_letter(before) && is_letter(Some(target));
        reference.evidence > Evidence::Guess || target >= LARGE_NUMBER || !splits_word
    }

    /// Linkers let one string end in another, so other code may point into this one.
    fn check_tails(&self, rewrite: &Rewrite, bytes: &[u8], draft: &mut Draft) {
        let Rewrite { string, old, .. } = rewrite;
        let inside = self.references_into(string.range);
        for references in inside.chunk_by(|a, b| a.target == b.target) {
            let target = references[0].target;
            let skip = string.offset_of(target);
            if target == string.start() || old[skip..] == bytes[skip..] {
                continue;
            }
            let is_real = references.iter().any(|found| self.is_tail(string, found));
            if !is_real && string.encoding == TextEncoding::Usb {
                continue;
            }
            let read = |bytes: &[u8]| {
                let text = string.encoding.decode(&bytes[skip..bytes.len().min(skip + 64)]);
                text.split(|&byte| byte == 0).next().unwrap_or_default().to_vec()
            };
            let sites = references.iter().map(|found| self.site(found.at)).collect();
            let tail = Tail { target, sites, reads: read(old), would_read: read(bytes) };
            if !is_real {
                draft.notes.push(StringNote::ChanceWord(tail));
            } else if target > rewrite.matched.first() {
                draft.doubts.push(Doubt::SharedTail(tail));
            } else {
                // A tail that holds all of OLD is patched as a whole, and not cut.
                draft.notes.push(StringNote::TailChanges(tail));
            }
        }
        draft.doubts.extend(self.doubt_about_head(rewrite));
    }

    /// Doubts a patch of a whole string that a linker has stored as the end of another.
    pub(super) fn doubt_about_head(&self, rewrite: &Rewrite) -> Option<Doubt> {
        let Rewrite { string, old, new, matched, takes_all } = rewrite;
        let is_tail =
            matched.last() == string.range.last() && matched.first() > string.range.first();
        let is_real = |found: &Reference| found.evidence > Evidence::Guess;
        let is_own_string =
            self.references_into(AddressRange::single(matched.first())).iter().any(is_real);
        let has_head = self.references_to(string).iter().any(is_real);
        (is_tail && is_own_string && has_head && old != new && !takes_all)
            .then(|| Doubt::EndsLongerString(string.encoding.decode(old)))
    }
}

/// Returns the new text, padded to the length of the old.
fn padded(Rewrite { string, old, new, .. }: &Rewrite) -> Vec<u8> {
    let unit = string.encoding.unit();
    let count = old.len().saturating_sub(new.len()) / unit;
    let pad = if string.is_open_ended() { [b' ', 0] } else { [0, 0] };
    [new.as_slice(), &pad[..unit].repeat(count)].concat()
}
