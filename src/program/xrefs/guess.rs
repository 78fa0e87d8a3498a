//! References in an image whose processor is not known: aligned little-endian 32-bit words that
//! hold an address in the image. A number can equal an address by chance, so each is a guess.

use super::{Form, Reference, Rule};
use crate::base::progress::{Cancelled, Meter};
use crate::memory::{Address, Memory};
use crate::program::text::{self, is_character};

/// In a larger image so many numbers hit by chance that only those which hit text are kept.
const LARGE_IMAGE: u64 = 4 << 20;
const CHUNK_WORDS: usize = 1 << 14;

pub fn aligned_words(memory: &Memory) -> Result<Vec<Reference>, Cancelled> {
    let mut found = Vec::new();
    let Some(hull) = memory.hull() else { return Ok(found) };
    let is_large = memory.size() > LARGE_IMAGE;
    let is_wanted = |target: Address| {
        let bytes = memory.bytes_from(target);
        // A null pointer and erased flash point nowhere.
        let is_address = !bytes.is_empty() && target != Address(0) && target != Address::MAX;
        is_address && (!is_large || text::holds_text(bytes))
    };
    let mut meter = Meter::new("Finding references", memory.size());
    for region in memory.regions() {
        let bytes = region.bytes();
        let skip = (region.first().0.wrapping_neg() % 4) as usize;
        let (words, _) = bytes.get(skip..).unwrap_or_default().as_chunks::<4>();
        for (chunk, words) in words.chunks(CHUNK_WORDS).enumerate() {
            for (index, &word) in words.iter().enumerate() {
                let target = Address(u32::from_le_bytes(word));
                let offset = skip + (chunk * CHUNK_WORDS + index) * 4;
                if hull.contains(target)
                    && is_wanted(target)
                    && !ends_string(&bytes[..offset], word)
                {
                    found.push(Reference {
                        target,
                        at: region.first().plus(offset),
                        instruction: None,
                        form: Form::Word,
                        rule: Rule::InRange,
                        length: None,
                    });
                }
            }
            meter.advance(words.len() * 4)?;
        }
    }
    Ok(found)
}

/// Tells whether `word` is the last letters of a string and its padding, which look like a small
/// address.
fn ends_string(before: &[u8], word: [u8; 4]) -> bool {
    let letters = word.iter().take_while(|&&byte| is_character(byte)).count();
    letters > 0
        && word[letters..].iter().all(|&byte| byte == 0)
        && before
            .last_chunk::<4>()
            .is_some_and(|before| before.iter().all(|&byte| is_character(byte)))
}
