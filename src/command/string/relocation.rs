//! Writing a string to free space and pointing its references there.

use super::outcome::Rewritten;
use super::{
    Doubt, Draft, Immobile, Move, Rewrite, StringEntry, StringError, StringNote, StringPatcher,
    overlay,
};
use crate::memory::{Address, AddressRange, Memory};
use crate::program::cpu::{self, Write};
use crate::program::strings::{FoundString, TextEncoding, USB_STRING_TYPE};
use crate::program::uses::{Change, Obstacle, Reason, Uses, Verdict};

impl StringPatcher<'_> {
    /// Plans a move to `to`, or else to the first free space.
    pub(super) fn relocate(
        &self,
        rewrite: &Rewrite,
        to: Option<Address>,
    ) -> Result<Draft, StringError> {
        self.try_move(rewrite, to).map_err(|cause| StringError::CannotMove {
            string: rewrite.string.start(),
            cause: Box::new(cause),
            ways: self.ways_in_place(rewrite),
        })
    }

    pub(super) fn try_move(
        &self,
        rewrite: &Rewrite,
        to: Option<Address>,
    ) -> Result<Draft, Immobile> {
        let Rewrite { string, old, new, .. } = rewrite;
        let mut draft = Draft::default();
        let users = self.users(rewrite, &mut draft.doubts)?;
        let content = self.content(rewrite)?;
        let window = window(string, &users).ok_or(Immobile::OutOfReach(None))?;
        let space = self.claim_space(string, content.len(), window, to, &mut draft)?;
        draft.writes.write(space.first(), &content);

        let (mut pointers, mut lengths) = (Vec::new(), Vec::new());
        for (first, uses) in &users {
            let skipped = first.since(string.start());
            let redirected = uses.redirect(self.memory, space.first().plus(skipped));
            pointers.extend(redirected.ok_or(Immobile::OutOfReach(Some(window)))?);
            let size = string.encoding.header() + new.len() - skipped;
            lengths
                .extend(uses.renew_lengths(self.memory, size).ok_or(Immobile::LengthDoesNotFit)?);
        }
        let (pointer_writes, references) = self.rewritten(pointers);
        let (length_writes, lengths) = self.rewritten(lengths);
        overlay(&mut draft.writes, &pointer_writes);
        overlay(&mut draft.writes, &length_writes);
        self.check_what_stays(rewrite, &mut draft);

        let is_guess = users.iter().any(|(_, uses)| uses.is_guess);
        if is_guess {
            draft.notes.push(StringNote::Guess);
        }
        let (old, new) = (string.encoding.decode(old), string.encoding.decode(new));
        let from = string.start();
        draft.entries.push(StringEntry::Moved { from, old: old.clone(), new: new.clone(), space });
        draft.entries.extend(references.iter().cloned().map(StringEntry::Reference));
        draft.entries.extend(lengths.iter().cloned().map(StringEntry::Length));
        let notes = draft.notes.clone();
        draft.moved = Some(Move { from, old, new, space, references, lengths, notes });
        Ok(draft)
    }

    /// Returns each start in use with its uses, if all of them can be redirected.
    fn users(
        &self,
        rewrite: &Rewrite,
        doubts: &mut Vec<Doubt>,
    ) -> Result<Vec<(Address, Uses)>, Immobile> {
        let string = &rewrite.string;
        if self.is_pic() {
            return Err(Immobile::Pic);
        }
        let mut starts = self.starts_in_use(rewrite);
        if starts.is_empty() {
            if !self.is_traced() {
                return Err(Immobile::NoWord);
            }
            // The verdict says why there is no reference.
            starts.push(string.start());
        } else if starts[0] != string.start() && self.is_traced() {
            doubts.push(Doubt::UnreferencedStart);
        }
        let is_open_ended = !string.is_terminated && string.encoding != TextEncoding::Usb;
        let mut users = Vec::new();
        for first in starts {
            let uses = self.uses(string, first);
            let mut obstacles = match uses.verdict(Change::Move) {
                Verdict::Safe => Vec::new(),
                Verdict::Doubt(obstacles) => obstacles,
                Verdict::Breaks(obstacles) => {
                    let fatal = obstacles.iter().map(|obstacle| self.shown(obstacle));
                    return Err(Immobile::Uses(fatal.collect()));
                }
            };
            let is_unknown = |obstacle: &Obstacle| obstacle.reason == Reason::UnknownLength;
            if is_open_ended && (uses.is_guess || obstacles.iter().any(is_unknown)) {
                return Err(Immobile::NoTerminator);
            }
            if rewrite.new.len() == rewrite.old.len() {
                obstacles.retain(|obstacle| !matches!(obstacle.reason, Reason::Length { .. }));
            }
            doubts.extend(self.doubts_of(string, obstacles.iter()));
            users.push((first, uses));
        }
        Ok(users)
    }

    /// Returns the bytes to put at the new place.
    fn content(&self, Rewrite { string, new, .. }: &Rewrite) -> Result<Vec<u8>, Immobile> {
        if string.encoding != TextEncoding::Usb {
            return Ok([new, &[0; 2][..string.encoding.unit()]].concat());
        }
        let length = self.usb_length(string, new.len()).ok_or(Immobile::DescriptorTooLong)?;
        let mut content = [&[length, USB_STRING_TYPE], new.as_slice()].concat();
        content.resize(length.into(), 0);
        Ok(content)
    }

    /// References past the first change keep the old tail, which stays where it is.
    fn check_what_stays(&self, rewrite: &Rewrite, draft: &mut Draft) {
        let string = &rewrite.string;
        let mut staying = self.references_into(string.range).to_vec();
        staying.retain(|it| it.target > rewrite.matched.first() && self.is_tail(string, it));
        // An optimised loop may handle the first character itself, and start from the second.
        let second = string.address_of(string.encoding.unit());
        let loops = staying.iter().filter(|it| it.target == second && string.len() > 4);
        let loops: Vec<_> = loops.map(|found| self.site(found.at)).collect();
        if self.is_traced() && !loops.is_empty() {
            draft.doubts.push(Doubt::ReadsFromSecond(loops));
        } else if !staying.is_empty() {
            let sites = staying.iter().map(|found| found.at).collect();
            draft.notes.push(StringNote::TailStays { string: string.start(), sites });
        }
    }

    /// Collects the writes that change anything, each with what it reads as before and after.
    pub(super) fn rewritten(&self, writes: Vec<Write>) -> (Memory, Vec<Rewritten>) {
        let processor = self.analysis.cpu().and_then(cpu::processor);
        let mut changed = Memory::default();
        let mut shown = Vec::new();
        for Write { at, bytes } in writes {
            let range = AddressRange::clamped(at, bytes.len());
            let old = self.memory.slice(range).unwrap_or_default();
            if old == bytes {
                continue;
            }
            let is_instruction = self.analysis.is_instruction(at);
            let show = |bytes: &[u8]| {
                // A write may cover only the first bytes of an instruction.
                let rest = self.memory.bytes_from(at).iter().skip(bytes.len()).take(4);
                let whole: Vec<u8> = bytes.iter().chain(rest).copied().collect();
                let text = processor.filter(|_| is_instruction).and_then(|it| it.text(at, &whole));
                text.unwrap_or_else(|| {
                    let order = processor.map(|it| it.facts().byte_order).unwrap_or_default();
                    format!("{:01$X}", order.read(bytes), bytes.len() * 2)
                })
            };
            shown.push(Rewritten { range, is_instruction, old: show(old), new: show(&bytes) });
            changed.write(at, &bytes);
        }
        (changed, shown)
    }
}

/// Returns the addresses that the string could start at, with every reference still in reach.
fn window(string: &FoundString, users: &[(Address, Uses)]) -> Option<AddressRange> {
    let mut window = AddressRange::ALL;
    for (first, uses) in users {
        let skipped = first.since(string.start()) as u64;
        let (start, end) = (uses.window.start(), uses.window.end());
        let own = AddressRange::between(start.saturating_sub(skipped), end.saturating_sub(skipped));
        window = window.intersect(own?)?;
    }
    Some(window)
}
