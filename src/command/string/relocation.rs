//! Writing a string to free space and pointing its references there.

use super::outcome::Rewritten;
use super::space::Request;
use super::{Draft, Immobile, Move, StringEntry, StringError, StringPatcher, overlay};
use crate::memory::{Address, AddressRange, Memory};
use crate::program::cpu::{self, Write};
use crate::program::safety::{Level, Rewrite, Ruling};
use crate::program::text::{TextEncoding, USB_STRING_TYPE};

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
            options: self.in_place_options(rewrite),
            has_other_place: to.is_some() && self.prospect_of_move(rewrite).is_accepted(),
        })
    }

    pub(super) fn try_move(
        &self,
        rewrite: &Rewrite,
        to: Option<Address>,
    ) -> Result<Draft, Immobile> {
        let ruling = self.judge().moved(rewrite);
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
        let alignment = if self.clues().is_32_bit() { string.encoding.unit() as u32 } else { 1 };
        let request =
            Request { owner: string.start(), size: content.len(), alignment, window, at: to };
        let (space, loading) = match &ruling.ram {
            Some(ram) => self.load_into_ram(content, ram, request, &mut draft)?,
            None => {
                let space = self.claim_in_reach(string, request, &mut draft)?;
                draft.writes.write(space.first(), &content);
                (space, Vec::new())
            }
        };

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
