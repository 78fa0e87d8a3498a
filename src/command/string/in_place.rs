//! Rewriting a string where it stands.

use super::advice::resized;
use super::error::TooLong;
use super::{Draft, StringEntry, StringError, StringPatcher, overlay};
use crate::memory::{Address, AddressRange};
use crate::program::classes::Class;
use crate::program::safety::{Level, Rewrite, Ruling, Verdict};
use crate::program::strings::FoundString;
use crate::program::text::{LONGEST_USB_TEXT, TextEncoding, TextLayout, USB_HEADER};

/// Zeros beyond this many are not counted as padding.
const MOST_PADDING: usize = 1 << 20;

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
                let nul = if string.counts_nul(self.memory) { unit } else { 0 };
                free.min(LONGEST_USB_TEXT.saturating_sub(own)).saturating_sub(nul)
            }
            _ => free.saturating_sub(unit),
        };
        Capacity { own, padding: padding - padding % unit }
    }

    /// Returns the first of the zeros after a string that is pointed to, is code, holds moved
    /// text, or lies past the initialised data that the string is in.
    fn first_used(&self, string: &FoundString, zeros: AddressRange) -> Option<Address> {
        let pointed_to = self.judge().references_into(zeros).first().map(|found| found.target);
        let code = self.analysis.classes().runs(zeros).find(|&(_, class)| class == Class::Code);
        let not_copied = self.judge().ram_copy_of(string).and_then(|copy| copy.last().offset(1));
        let ends = [pointed_to, code.map(|(range, _)| range.first()), not_copied];
        let placed = self.ledger.placed.iter().map(|place| place.first());
        ends.into_iter().flatten().chain(placed).filter(|&end| zeros.contains(end)).min()
    }

    /// Returns the length byte of the descriptor `string` for `len` bytes of text, if that fits.
    pub(super) fn usb_length(&self, string: &FoundString, len: usize) -> Option<u8> {
        u8::try_from(USB_HEADER + len + if string.counts_nul(self.memory) { 2 } else { 0 }).ok()
    }

    pub(super) fn rewrite_in_place(
        &self,
        rewrite: &Rewrite,
        may_grow: bool,
    ) -> Result<Draft, StringError> {
        self.try_in_place(rewrite, may_grow).map_err(|verdict| {
            let (string, options) = (rewrite.string, self.alternatives(rewrite));
            let Some(verdict) = verdict else {
                let prospect = self.prospect_of_move(rewrite);
                let too_long = TooLong { string: string.range.first(), options, prospect };
                return StringError::TooLong(Box::new(too_long));
            };
            let reasons = self.explain(&verdict, Level::Refused);
            StringError::Refused { string: string.start(), reasons, options }
        })
    }

    /// Fails with the verdict that refuses the change, or with none if the text is too long.
    pub(super) fn try_in_place(
        &self,
        rewrite: &Rewrite,
        may_grow: bool,
    ) -> Result<Draft, Option<Verdict>> {
        let Rewrite { string, old, new, .. } = rewrite;
        let excess = new.len().saturating_sub(old.len());
        if excess > 0 && (!may_grow || excess > self.capacity(string).padding) {
            return Err(None);
        }
        let ruling = self.judge().in_place(rewrite);
        let bytes = rewrite.filled(&ruling);
        let Ruling { verdict, lengths, .. } = ruling;
        if verdict.level() == Level::Refused {
            return Err(Some(verdict));
        }
        let mut draft = Draft { verdict, ..Draft::default() };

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
        let (writes, changes) = self.rewritten(lengths);
        overlay(&mut draft.writes, &writes);
        draft.entries.extend(changes.into_iter().map(StringEntry::Length));
        draft.spare = self.spare_bytes(rewrite, &draft.verdict);
        Ok(draft)
    }

    /// Returns the bytes after a shorter text's terminator, if nothing reads them any more.
    fn spare_bytes(&self, rewrite: &Rewrite, verdict: &Verdict) -> Option<AddressRange> {
        let Rewrite { string, old, new, .. } = rewrite;
        let vacated = self.judge().bytes_to_vacate(string)?;
        let spare = AddressRange::between(vacated.start() + new.len() as u64 + 1, vacated.end())?;
        // Code that copies the whole of a buffer takes a shorter text, but objects to a longer one.
        let stands_alone = || {
            self.judge().moved(&resized(rewrite, old.len() + 1)).verdict.level() == Level::Checked
        };
        let is_checked = verdict.level() == Level::Checked && string.encoding.unit() == 1;
        (is_checked && stands_alone()).then_some(spare)
    }
}
