//! The characters that instructions hold. A compiler may copy or print a short literal without
//! reading it, and a patch of the literal then changes nothing.

use memchr::memmem;

use super::graph::{Graph, Op};
use crate::memory::Address;
use crate::program::text;

/// This many characters in a row are not there by chance.
const ENOUGH_CHARACTERS: usize = 8;
const WORD: usize = 4;

#[derive(Default)]
pub struct InlinedText {
    /// The characters, in the order in which the code makes them.
    characters: Vec<u8>,
    /// The instruction that makes each character.
    places: Vec<Address>,
}

impl InlinedText {
    pub fn of(graph: &Graph) -> InlinedText {
        let mut spelling = InlinedText::default();
        for node in graph.ids() {
            let value = match graph.op(node) {
                Op::Argument { value, .. } | Op::Store { value, .. } => graph.plain_constant(value),
                _ => None,
            };
            let Some(value) = value else { continue };
            let bytes = value.to_le_bytes();
            let bytes = if value < 0x100 { &bytes[..1] } else { &bytes };
            if bytes.iter().all(|byte| text::is_printable(*byte)) {
                spelling.characters.extend(bytes);
                spelling.places.extend(bytes.iter().map(|_| graph.at(node)));
            }
        }
        spelling
    }

    /// Returns an instruction that holds the start of `text`, if the code spells that start out.
    pub fn find(&self, text: &[u8]) -> Option<Address> {
        let start = text.get(..ENOUGH_CHARACTERS).or(text.get(..WORD))?;
        let first = memmem::find(&self.characters, &start[..WORD])?;
        // Words are stored in any order.
        memmem::find(&self.characters, &start[start.len() - WORD..])?;
        Some(self.places[first])
    }
}
