//! What kind of bytes lie where. Large stretches are sampled, so that a frame's cost stays flat.

use crate::memory::ERASED;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    Erased,
    Zero,
    Text,
    Other,
}

impl Content {
    pub fn of(byte: u8) -> Content {
        match byte {
            ERASED => Content::Erased,
            0 => Content::Zero,
            b' '..=b'~' => Content::Text,
            _ => Content::Other,
        }
    }

    /// What most of `bytes` is.
    pub fn of_most(bytes: &[u8]) -> Content {
        let sample = || sample(bytes, 4).flatten().map(|&byte| Content::of(byte));
        let share = |wanted: Content| {
            sample().filter(|&content| content == wanted).count() * 100 / sample().count().max(1)
        };
        match (share(Content::Erased), share(Content::Zero), share(Content::Text)) {
            (75.., _, _) => Content::Erased,
            (_, 75.., _) => Content::Zero,
            // Strings come with their terminators and padding.
            (_, zeros, text @ 55..) if zeros + text >= 85 => Content::Text,
            _ => Content::Other,
        }
    }
}

const BLOCK: usize = 16;

/// At most `blocks` blocks, evenly spread.
fn sample(bytes: &[u8], blocks: usize) -> impl Iterator<Item = &[u8]> {
    bytes.chunks(BLOCK).step_by(bytes.len().div_ceil(BLOCK * blocks).max(1))
}

pub struct Usage {
    pub percent: usize,
    pub is_estimate: bool,
}

/// How much is in use: all but the 16-byte blocks that are wholly FF or wholly 00.
pub fn usage(bytes: &[u8]) -> Usage {
    const BLOCKS: usize = 512;
    let (mut used, mut seen) = (0, 0);
    for block in sample(bytes, BLOCKS) {
        seen += block.len();
        used += if is_blank(block) { 0 } else { block.len() };
    }
    Usage { percent: (used * 100).div_ceil(seen.max(1)), is_estimate: seen < bytes.len() }
}

/// Whether the bytes are all FF, or all 00.
pub fn is_blank(bytes: &[u8]) -> bool {
    [ERASED, 0].iter().any(|&blank| bytes.iter().all(|&byte| byte == blank))
}
