//! A rough idea of what bytes are, from their values alone. Large ranges are sampled, so that
//! drawing a frame costs the same for any image.

use crate::memory::ERASED;

/// A sample is made of blocks of this many bytes.
const BLOCK: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ByteKind {
    Erased,
    Zero,
    Text,
    Other,
}

impl ByteKind {
    pub fn of(byte: u8) -> ByteKind {
        match byte {
            ERASED => ByteKind::Erased,
            0 => ByteKind::Zero,
            b' '..=b'~' => ByteKind::Text,
            _ => ByteKind::Other,
        }
    }

    /// Returns the kind of most of `bytes`.
    pub fn of_most(bytes: &[u8]) -> ByteKind {
        let kinds = || sample(bytes, 4).flatten().map(|&byte| ByteKind::of(byte));
        let percent = |wanted: ByteKind| {
            kinds().filter(|&kind| kind == wanted).count() * 100 / kinds().count().max(1)
        };
        match (percent(ByteKind::Erased), percent(ByteKind::Zero), percent(ByteKind::Text)) {
            (75.., _, _) => ByteKind::Erased,
            (_, 75.., _) => ByteKind::Zero,
            // Strings come with their terminators and padding.
            (_, zeros, text @ 55..) if zeros + text >= 85 => ByteKind::Text,
            _ => ByteKind::Other,
        }
    }
}

/// Yields at most `blocks` blocks, evenly spread over `bytes`.
fn sample(bytes: &[u8], blocks: usize) -> impl Iterator<Item = &[u8]> {
    bytes.chunks(BLOCK).step_by(bytes.len().div_ceil(BLOCK * blocks).max(1))
}

/// How much of some bytes is in use.
pub struct Fullness {
    pub percent: usize,
    pub is_estimate: bool,
}

/// Measures how much of `bytes` is in use. A block that is all FF or all 00 counts as unused.
pub fn usage(bytes: &[u8]) -> Fullness {
    const BLOCKS: usize = 512;
    let mut used = 0;
    let mut seen = 0;
    for block in sample(bytes, BLOCKS) {
        seen += block.len();
        if !is_blank(block) {
            used += block.len();
        }
    }
    Fullness { percent: (used * 100).div_ceil(seen.max(1)), is_estimate: seen < bytes.len() }
}

/// Tells whether the bytes are all FF, or all 00.
pub fn is_blank(bytes: &[u8]) -> bool {
    [ERASED, 0].iter().any(|&blank| bytes.iter().all(|&byte| byte == blank))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn strings_with_their_terminators_are_text() {
        assert_eq!(ByteKind::of_most(b"Ready\0\0\0Low battery\0"), ByteKind::Text);
        assert_eq!(ByteKind::of_most(b"pG\x10\xB5 F\xFF\xF7"), ByteKind::Other);
        assert_eq!(ByteKind::of_most(b"\xFF\xFF\xFFa"), ByteKind::Erased);
    }

    #[test]
    fn the_usage_of_many_bytes_is_an_estimate() {
        for (size, is_estimate) in [(64, false), (1 << 20, true)] {
            let measured = usage(&[vec![1; size / 4], vec![ERASED; size / 4 * 3]].concat());
            assert_eq!((measured.percent, measured.is_estimate), (25, is_estimate));
        }
    }
}
