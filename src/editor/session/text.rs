//! Reads and writes bytes as the text column shows them.
//!
//! A PIC keeps text inside instruction words. There the column shows only the characters, so only
//! the characters are copied and overwritten.

use std::sync::Arc;

use super::{Attempt, Session};
use crate::base::progress::Cancelled;
use crate::command::bytes::extent;
use crate::command::opcodes::{self, OpcodeConcern};
use crate::editor::config::action::Action;
use crate::memory::{Address, AddressRange, Memory};
use crate::program::Analysis;
use crate::program::classes::Class;
use crate::program::cpu;
use crate::program::strings::FoundString;
use crate::program::text::TextLayout;

#[derive(Debug, thiserror::Error)]
enum TextError {
    #[error(
        "the byte at {0} is part of an instruction word, and holds no character; the hex column changes it"
    )]
    NotACharacter(String),
    #[error("this text has one byte to a place, and takes only ASCII characters")]
    NotAscii,
    #[error("the text ends at {last}, and what follows may be code; {edit_key} shows its room")]
    PastEnd { last: String, edit_key: String },
}

/// Text that is ready to be written.
pub struct PlacedText {
    /// From the first character to the last.
    pub range: AddressRange,
    pub patch: Memory,
    /// Where the next character would go.
    pub next: Address,
}

/// The places of one text that is spread over words. Writing characters does not move them.
#[derive(Clone, Copy)]
pub struct TextInWords {
    layout: TextLayout,
    pub first: Address,
    last: Address,
}

impl Session {
    /// Waits for the analysis if the processor can keep text inside words, and otherwise returns
    /// `None` at once.
    fn analysis_of_words(&mut self) -> Result<Option<Arc<Analysis>>, Cancelled> {
        let has_words = cpu::text_layouts(self.processor()) != [TextLayout::Plain];
        has_words.then(|| self.analysis()).transpose()
    }

    /// Returns the text at `address`, if it is spread over words. Its terminator takes a character
    /// only if `address` is on it, and a second NUL follows to end the text.
    pub(super) fn text_in_words(&mut self, address: Address) -> Attempt<Option<TextInWords>> {
        let Some(analysis) = self.analysis_of_words()? else { return Ok(None) };
        let string = analysis.strings().at(address).filter(|it| it.layout != TextLayout::Plain);
        let Some(string) = string else { return Ok(None) };
        let (layout, end) = (string.layout, string.range.last());
        let can_grow = address > end && *layout.read(self.memory(), address, 2) == [0, 0];
        let last = if can_grow { address } else { end };
        Ok(Some(TextInWords { layout, first: string.start(), last }))
    }

    /// Returns the characters that the text column shows for `range`, or `None` if it has gaps.
    pub(super) fn shown_text(&mut self, range: AddressRange) -> Attempt<Option<Vec<u8>>> {
        let analysis = self.analysis_of_words()?;
        let memory = self.memory();
        let Some(bytes) = memory.slice(range) else { return Ok(None) };
        let Some(analysis) = analysis else { return Ok(Some(bytes.to_vec())) };
        let addresses = (0..bytes.len()).map(|index| range.first().plus(index));
        let shown = |address| analysis.strings().layout_at(address).byte_at(memory, address);
        Ok(Some(addresses.filter_map(shown).collect()))
    }

    /// Works out how to store `text` from `first` on, in the text `words` or else byte by byte.
    pub(super) fn place_text(
        &mut self,
        first: Address,
        text: &[u8],
        words: Option<TextInWords>,
    ) -> Attempt<PlacedText> {
        let range = extent(first, text.len())?;
        let Some(TextInWords { layout, last, .. }) = words else {
            self.require_no_opcodes(first, text)?;
            let next = range.last().offset(1).unwrap_or(Address::MAX);
            return Ok(PlacedText { range, patch: Memory::of(first, text.to_vec()), next });
        };
        if !text.is_ascii() {
            return Err(TextError::NotAscii.into());
        }
        let (mut range, mut next) = (AddressRange::single(first), first);
        for _ in text {
            if next > last {
                let edit_key = self.key_name(Action::EditString);
                return Err(TextError::PastEnd { last: self.unit().show(last), edit_key }.into());
            }
            if layout.byte_at(self.memory(), next).is_none() {
                return Err(TextError::NotACharacter(self.unit().show(next)).into());
            }
            range = AddressRange::spanning(first, next);
            next = layout.next(next).unwrap_or(Address::MAX);
        }
        let mut patch = Memory::default();
        layout.write(self.memory(), &mut patch, first, text);
        Ok(PlacedText { range, patch, next })
    }

    /// Returns what the `bytes` command would ask before it made these writes.
    pub(super) fn opcode_concern(&self, writes: &Memory) -> Option<OpcodeConcern> {
        opcodes::concern_of_writes(self.memory(), writes, false, &self.target())
    }

    /// Fails if writing `text` byte by byte from `first` on would change one of a PIC's opcodes,
    /// or put more bits into a gap than a word has.
    pub fn require_no_opcodes(&mut self, first: Address, text: &[u8]) -> Attempt {
        let Some(analysis) = self.analysis_of_words()? else { return Ok(()) };
        let memory = self.memory();
        extent(first, text.len())?;
        for (index, &byte) in text.iter().enumerate() {
            let address = first.plus(index);
            let is_lost = match memory.get(address) {
                Some(old) => old != byte && is_opcode(address, memory, &analysis),
                None => self.opcode_concern(&Memory::of(address, vec![byte])).is_some(),
            };
            if is_lost {
                return Err(TextError::NotACharacter(self.unit().show(address)).into());
            }
        }
        Ok(())
    }
}

/// Tells whether a byte belongs to an instruction, or to the fixed part of a word that could hold
/// text. A text too short to be listed has such words too.
fn is_opcode(address: Address, memory: &Memory, analysis: &Analysis) -> bool {
    let is_plain_text =
        |string: &FoundString| string.is_likely && string.layout == TextLayout::Plain;
    if analysis.strings().at(address).is_some_and(is_plain_text) {
        return false;
    }
    // Any instruction also fits these two layouts, so they tell nothing.
    let mut layouts = (cpu::text_layouts(analysis.cpu()).iter())
        .filter(|layout| !matches!(layout, TextLayout::Plain | TextLayout::Packed14));
    let fits = |layout: &&TextLayout| {
        layout.byte_at(memory, address.align_down(layout.word_size() as u32)).is_some()
    };
    let is_character = layouts.clone().any(|layout| layout.byte_at(memory, address).is_some());
    let is_code = analysis.classes().at(address) == Some(Class::Code);
    !is_character && (is_code || layouts.any(|layout| fits(&layout)))
}
