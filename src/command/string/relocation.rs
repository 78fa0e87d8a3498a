//! Writing a string to free space and pointing its references there.

use super::in_place::Capacity;
use super::outcome::Rewritten;
use super::space::Request;
use super::{Draft, Immobile, Move, StringEntry, StringError, StringPatcher, overlay};
use crate::memory::{Address, AddressRange, Memory};
use crate::program::cpu::{self, Write};
use crate::program::safety::{Level, Rewrite, Ruling};
use crate::program::strings::FoundString;
use crate::program::text::{TextEncoding, USB_STRING_TYPE};
use crate::program::xrefs::Rule;

/// Fewer zeros than this after a terminator only align what follows.
const FEWEST_ARRAY_ZEROS: usize = 4;
/// More zeros than this are other data, or fill a gap.
const MOST_ARRAY_ZEROS: usize = 256;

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
            options: self.alternatives(rewrite),
        })
    }

    pub(super) fn try_move(
        &self,
        rewrite: &Rewrite,
        to: Option<Address>,
    ) -> Result<Draft, Immobile> {
        let ruling = self.judge().moved(rewrite);
        let with_header = self.judge().moved_with_header(rewrite, &ruling);
        let (whole, ruling) = with_header.unwrap_or_else(|| (rewrite.clone(), ruling));
        let rewrite = &whole;
        if ruling.verdict.level() == Level::Refused {
            return Err(Immobile::Uses(self.explain(&ruling.verdict, Level::Refused)));
        }
        self.place(rewrite, &ruling, to).or_else(|cause| {
            let ruling = self.judge().through_literals(&rewrite.string, ruling).ok_or(cause)?;
            self.place(rewrite, &ruling, to)
        })
    }

    /// Finds a place that the references of `ruling` can reach, and plans the move to it.
    fn place(
        &self,
        rewrite: &Rewrite,
        ruling: &Ruling,
        to: Option<Address>,
    ) -> Result<Draft, Immobile> {
        let Rewrite { string, old, new, .. } = rewrite;
        let mut draft = Draft { verdict: ruling.verdict.clone(), ..Draft::default() };
        let content = self.content(rewrite)?;
        let window = ruling.window().ok_or(Immobile::OutOfReach(None))?;
        let alignment = self.alignment_of(string, to.is_some());
        let request =
            Request { owner: string.start(), size: content.len(), alignment, window, at: to };
        let is_checked = ruling.verdict.level() == Level::Checked && ruling.ram.is_none();
        let old_bytes = self.judge().bytes_to_vacate(string).filter(|_| is_checked);
        // A longer text may lie over the old one and freed bytes beside it. Code that holds only the
        // distance to the old one may need those bytes to find the new place.
        let references = self.analysis.references().to(string.start());
        let may_overlap =
            new.len() > old.len() && references.iter().all(|it| it.rule != Rule::Relative);
        if let Some(old_bytes) = old_bytes.filter(|_| may_overlap) {
            self.release(old_bytes, &mut draft);
        }
        let (space, loading) = match &ruling.ram {
            Some(ram) => self.load_into_ram(content, ram, request, &mut draft)?,
            None => {
                let space = self.claim_in_reach(string, request, &mut draft)?;
                draft.writes.write(space.first(), &content);
                (space, Vec::new())
            }
        };
        if let Some(old_bytes) = old_bytes.filter(|_| !may_overlap) {
            self.release(old_bytes, &mut draft);
        }

        let pointers =
            ruling.redirect(self.memory, ruling.ram.as_ref().map_or(space, |it| it.range).first());
        let mut pointers = pointers.ok_or(Immobile::OutOfReach(Some(window)))?;
        pointers.extend(draft.vacated.iter().map(|(_, jump)| jump.clone()));
        let (pointer_writes, references) = self.rewritten(pointers);
        let (length_writes, lengths) = self.rewritten(ruling.lengths.clone());
        overlay(&mut draft.writes, &pointer_writes);
        overlay(&mut draft.writes, &length_writes);

        let (old, new) = (string.encoding.decode(old), string.encoding.decode(new));
        let from = string.start();
        draft.entries.push(StringEntry::Moved { from, old: old.clone(), new: new.clone(), space });
        draft.entries.extend(references.iter().cloned().map(StringEntry::Reference));
        draft.entries.extend(lengths.iter().cloned().map(StringEntry::Length));
        draft.entries.extend(loading.iter().cloned().map(StringEntry::Loading));
        let notes = draft.notes.clone();
        draft.moved = Some(Move { from, old, new, space, references, lengths, loading, notes });
        Ok(draft)
    }

    /// A compiler that has aligned a string may read it by words, so it stays as aligned as it is.
    /// At a place that the user chose, only a character must be aligned.
    fn alignment_of(&self, string: &FoundString, is_chosen: bool) -> u32 {
        const WORD_BITS: u32 = 2;
        let (clues, unit) = (self.clues(), string.encoding.unit() as u32);
        match (clues.is_32_bit(), is_chosen) {
            (false, _) if clues.is_traced() || is_chosen => 1,
            (_, true) => unit,
            (_, false) => unit.max(1 << string.start().0.trailing_zeros().min(WORD_BITS)),
        }
    }

    /// Returns the bytes to put at the new place.
    fn content(&self, Rewrite { string, new, .. }: &Rewrite) -> Result<Vec<u8>, Immobile> {
        if string.encoding != TextEncoding::Usb {
            // The text may be the start of an array that the code reads whole, so its zeros go along.
            let Capacity { own, padding } = self.capacity(string);
            let is_array = (FEWEST_ARRAY_ZEROS..=MOST_ARRAY_ZEROS).contains(&padding);
            let size = new.len().max(if is_array { own + padding } else { 0 });
            let mut content = new.clone();
            content.resize(size + string.encoding.unit(), 0);
            return Ok(content);
        }
        let length = self.usb_length(string, new.len()).ok_or(Immobile::DescriptorTooLong)?;
        let mut content = [&[length, USB_STRING_TYPE], new.as_slice()].concat();
        content.resize(length.into(), 0);
        Ok(content)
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
