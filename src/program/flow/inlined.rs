//! The characters that instructions hold. A compiler may copy, compare or print a short literal
//! without reading it, and a patch of the literal then changes nothing.

use memchr::memmem;

use super::graph::{Graph, Op};
use crate::memory::Address;
use crate::program::text;

const WORD: usize = 4;
/// This many characters in a row are not there by chance.
const ENOUGH_CHARACTERS: usize = 2 * WORD;

#[derive(Default)]
pub struct InlinedText {
    /// The characters, in the order in which the code makes them.
    characters: Vec<u8>,
    /// The instruction that makes each character.
    places: Vec<Address>,
}

impl InlinedText {
    pub fn of(graph: &Graph) -> InlinedText {
        let mut inlined = InlinedText::default();
        for node in graph.ids() {
            let value = match graph.op(node) {
                Op::Argument { value, .. } | Op::Store { value, .. } | Op::Compare(_, value) => {
                    graph.plain_constant(value).filter(|&value| value <= 0xFF)
                }
                _ => graph.plain_constant(node).filter(|&value| value > 0xFF),
            };
            let Some(value) = value.filter(|_| graph.low_byte(node) == node) else { continue };
            let bytes = &value.to_le_bytes()[..WORD - value.leading_zeros() as usize / 8];
            if bytes.iter().all(|&byte| text::is_character(byte)) {
                inlined.characters.extend(bytes);
                inlined.places.extend(bytes.iter().map(|_| graph.at(node)));
            }
        }
        inlined
    }

    fn place_of(&self, characters: &[u8]) -> Option<Address> {
        Some(self.places[memmem::find(&self.characters, characters)?])
    }

    /// Returns an instruction that holds the start of `text`, if the code spells that start out.
    pub fn find_start(&self, text: &[u8]) -> Option<Address> {
        let Some(start) = text.get(..ENOUGH_CHARACTERS).or(text.get(..WORD)) else {
            // Three characters and their NUL make a word too.
            return self.place_of(text.get(..WORD - 1)?);
        };
        // Words are stored in any order.
        self.place_of(&start[start.len() - WORD..]).and(self.place_of(&start[..WORD]))
    }

    /// Returns an instruction that holds a word of `text`, or all of a shorter text.
    pub fn find_part(&self, text: &[u8]) -> Option<Address> {
        let mut parts = text.windows(text.len().clamp(2, WORD)).take(ENOUGH_CHARACTERS * WORD);
        parts.find_map(|part| self.place_of(part))
    }
}
