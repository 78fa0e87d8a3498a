//! Writing a string to free space and pointing its references there.

use super::outcome::Rewritten;
use super::{
    Doubt, Draft, Immobile, Move, Rewrite, StringEntry, StringError, StringNote, StringPatcher,
    overlay,
};
use crate::memory::{Address, AddressRange, Memory};
use crate::program::cpu::Cpu;
use crate::program::cpu::{self, Write};
use crate::program::safety::{Obstacle, Reason, Safety, StringChange, Uses};
use crate::program::strings::FoundString;
use crate::program::text::{TextEncoding, USB_STRING_TYPE};
use crate::program::xrefs::{Evidence, Reference};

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
            has_other_place: to.is_some() && self.mobility_of(rewrite).can_move(),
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
        pointers.extend(self.redirect_tails(rewrite, space.first(), &mut draft));
        let (pointer_writes, references) = self.rewritten(pointers);
        let (length_writes, lengths) = self.rewritten(lengths);
        overlay(&mut draft.writes, &pointer_writes);
        overlay(&mut draft.writes, &length_writes);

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
        doubts.extend(self.doubt_about_head(rewrite));
        doubts.extend(self.next_in_array(string).map(Doubt::LeadsToNext));
        let mut users = Vec::new();
        for first in starts {
            let uses = self.uses(string, first);
            let obstacles = match uses.verdict(StringChange::Move) {
                Safety::Safe => Vec::new(),
                Safety::Doubt(obstacles) => obstacles,
                Safety::Breaks(obstacles) => return Err(self.immobile(&obstacles)),
            };
            let is_unknown = |obstacle: &Obstacle| obstacle.reason == Reason::UnknownLength;
            if string.is_open_ended() && (uses.is_guess || obstacles.iter().any(is_unknown)) {
                return Err(Immobile::NoTerminator);
            }
            doubts.extend(self.doubts_of(rewrite, first, &obstacles));
            let unaligned = self.unaligned_addresses(first);
            if !unaligned.is_empty() {
                doubts.push(Doubt::UnalignedAddress(unaligned));
            }
            users.push((first, uses));
        }
        Ok(users)
    }

    fn immobile(&self, obstacles: &[Obstacle]) -> Immobile {
        match (self.analysis.cpu(), obstacles) {
            (Some(Cpu::Avr), &[Obstacle { reason: Reason::CopiedToRam { ram }, .. }, ..]) => {
                Immobile::NotInProgmem(ram)
            }
            _ => Immobile::Uses(obstacles.iter().map(|obstacle| self.shown(obstacle)).collect()),
        }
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

    /// Deals with the references past the first change. Returns the writes that take along those
    /// whose text stays the same. The others keep the old tail, which stays where it is.
    fn redirect_tails(&self, rewrite: &Rewrite, to: Address, draft: &mut Draft) -> Vec<Write> {
        let Rewrite { string, old, new, matched, .. } = rewrite;
        let mut writes = Vec::new();
        let mut staying = Vec::new();
        let inside = self.references_into(string.range).chunk_by(|a, b| a.target == b.target);
        for references in inside.filter(|references| references[0].target > matched.first()) {
            let target = references[0].target;
            let tail = &old[string.offset_of(target)..];
            // Leaving a reference is always right, so one that may be a number stays.
            let is_address = references.iter().all(|found| found.evidence > Evidence::Guess);
            let is_same = string.has_terminator() && new.ends_with(tail);
            let redirected = (is_address && is_same)
                .then(|| self.uses(string, target))
                .filter(|uses| uses.verdict(StringChange::Move) == Safety::Safe)
                .and_then(|uses| uses.redirect(self.memory, to.plus(new.len() - tail.len())));
            match redirected {
                Some(redirected) => writes.extend(redirected),
                None => staying.extend(references.iter().filter(|it| self.is_tail(string, it))),
            }
        }
        // A loop that starts from the second character would go on printing the old text.
        let second = string.address_of(string.encoding.unit());
        let loops = self.readers_from_second(string);
        if !loops.is_empty() && staying.iter().any(|found: &&Reference| found.target == second) {
            draft.doubts.push(Doubt::ReadsFromSecond(loops));
        } else if !staying.is_empty() {
            let sites = staying.iter().map(|found| found.at).collect();
            draft.notes.push(StringNote::TailStays { string: string.start(), sites });
        }
        writes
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
