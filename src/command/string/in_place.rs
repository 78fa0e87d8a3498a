//! Rewriting a string where it stands.

use super::error::{InPlaceOptions, TooLong};
use super::{Draft, StringEntry, StringError, StringPatcher, overlay};
use crate::memory::{Address, AddressRange};
use crate::program::classes::Class;
use crate::program::safety::{Level, Rewrite, Ruling};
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

    /// Returns the first of the zeros after a string that is pointed to, is code, or lies past the
    /// initialised data that the string is in.
    fn first_used(&self, string: &FoundString, zeros: AddressRange) -> Option<Address> {
        let pointed_to = self.judge().references_into(zeros).first().map(|found| found.target);
        let code = self.analysis.classes().runs(zeros).find(|&(_, class)| class == Class::Code);
        let not_copied = self.judge().ram_copy_of(string).and_then(|copy| copy.last().offset(1));
        let ends = [pointed_to, code.map(|(range, _)| range.first()), not_copied];
        ends.into_iter().flatten().filter(|&end| zeros.contains(end)).min()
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
        let Rewrite { string, old, new, .. } = rewrite;
        if new.len() > old.len() {
            let capacity = self.capacity(string);
            if !may_grow || new.len() > capacity.own + capacity.padding {
                let prospect = self.prospect_of_move(rewrite);
                let options = self.in_place_options(rewrite);
                let too_long = TooLong { string: string.range.first(), options, prospect };
                return Err(StringError::TooLong(Box::new(too_long)));
            }
        }
        let Ruling { verdict, lengths, .. } = self.judge().in_place(rewrite);
        if verdict.level() == Level::Refused {
            let reasons = self.explain(&verdict, Level::Refused);
            return Err(StringError::Refused { string: string.start(), reasons });
        }
        let mut draft = Draft { verdict, ..Draft::default() };
        let bytes = rewrite.filled();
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
        Ok(draft)
    }

    /// Tells what could be done about text that is too long, short of moving it.
    pub(super) fn in_place_options(&self, rewrite: &Rewrite) -> InPlaceOptions {
        let Rewrite { string, old, new, .. } = rewrite;
        let (capacity, needed) = (self.capacity(string), new.len());
        let is_accepted =
            |it: &Rewrite| self.judge().in_place(it).verdict.level() <= Level::Unchecked;
        let can_grow = needed <= capacity.own + capacity.padding && is_accepted(rewrite);
        let shorter = old[..old.len().saturating_sub(string.encoding.unit())].to_vec();
        let can_shrink = is_accepted(&Rewrite { new: shorter, ..rewrite.clone() });
        InPlaceOptions { capacity, needed, can_grow, can_shrink }
    }
}
