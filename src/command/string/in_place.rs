//! Rewriting a string where it stands.

use super::doubt::Tail;
use super::error::{TooLong, Ways};
use super::{Doubt, Draft, Rewrite, StringEntry, StringError, StringNote, StringPatcher, overlay};
use crate::memory::{Address, AddressRange};
use crate::program::classes::Class;
use crate::program::references::{Evidence, Reference};
use crate::program::strings::{
    FoundString, LONGEST_USB_TEXT, TextEncoding, TextLayout, USB_HEADER,
};
use crate::program::uses::{Change, Reason, Verdict};

/// Zeros beyond this many are not counted as padding.
const MOST_PADDING: usize = 1 << 20;

/// A number in a program is rarely as large as this, unless it is an address.
const LARGE_NUMBER: Address = Address(0x10_0000);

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
        let bytes = padded(rewrite, &mut draft.notes);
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
        }
        Ok(draft)
    }

    /// Tells what could be done about text that is too long, short of moving it.
    pub(super) fn ways_in_place(&self, rewrite: &Rewrite) -> Ways {
        let capacity = self.capacity(&rewrite.string);
        let needed = rewrite.new.len();
        let can_grow = needed <= capacity.own + capacity.padding
            && self.rewrite_in_place(rewrite, true).is_ok_and(|draft| draft.doubts.is_empty());
        Ways { capacity, needed, can_grow }
    }

    /// Renews the lengths that are certain, and notes a doubt about each that is not.
    fn check_resize(&self, rewrite: &Rewrite, draft: &mut Draft) -> Result<(), StringError> {
        let Rewrite { string, old, new, .. } = rewrite;
        let is_open_ended = !string.is_terminated && string.encoding != TextEncoding::Usb;
        let mut is_end_known = !is_open_ended || self.analysis.cpu().is_none();
        for first in self.starts_in_use(rewrite) {
            let uses = self.uses(string, first);
            let obstacles = match uses.verdict(Change::Resize) {
                Verdict::Safe => Vec::new(),
                Verdict::Doubt(obstacles) | Verdict::Breaks(obstacles) => obstacles,
            };
            is_end_known |= obstacles.is_empty();
            // Spaces keep a length that was not found.
            let obstacles = obstacles.iter().filter(|it| it.reason != Reason::UnknownLength);
            draft.doubts.extend(self.doubts_of(string, obstacles));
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
        if new.len() > old.len() && self.ram_copy_of(string).is_some() {
            draft.doubts.push(Doubt::GrowsInRam);
        }
        Ok(())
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
    }
}

/// Returns the new text, padded to the length of the old.
fn padded(rewrite: &Rewrite, notes: &mut Vec<StringNote>) -> Vec<u8> {
    let Rewrite { string, old, new, .. } = rewrite;
    let unit = string.encoding.unit();
    let count = old.len().saturating_sub(new.len()) / unit;
    let needs_spaces = !string.is_terminated && string.encoding != TextEncoding::Usb;
    if needs_spaces && count > 0 {
        notes.push(StringNote::PaddedWithSpaces { string: string.range.first(), count });
    }
    let pad = if needs_spaces { [b' ', 0] } else { [0, 0] };
    [new.as_slice(), &pad[..unit].repeat(count)].concat()
}
