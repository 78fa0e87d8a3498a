//! Converts between bytes and hex digits.

/// The [`value`] of a byte that is not a hex digit. No digit has the high bits set, so a caller
/// can OR many values together and check them all at once.
pub const INVALID: u8 = 0xFF;

static VALUES: [u8; 256] = {
    let mut table = [INVALID; 256];
    let mut digit = 0;
    while digit < 16 {
        table[b"0123456789ABCDEF"[digit] as usize] = digit as u8;
        table[b"0123456789abcdef"[digit] as usize] = digit as u8;
        digit += 1;
    }
    table
};

const fn pairs(digits: &[u8; 16]) -> [[u8; 2]; 256] {
    let mut table = [[0; 2]; 256];
    let mut byte = 0;
    while byte < 256 {
        table[byte] = [digits[byte >> 4], digits[byte & 15]];
        byte += 1;
    }
    table
}

/// The two digits of every byte, indexed by [`Case`].
static PAIRS: [[[u8; 2]; 256]; 2] = [pairs(b"0123456789ABCDEF"), pairs(b"0123456789abcdef")];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Case {
    #[default]
    Upper,
    Lower,
}

impl Case {
    /// Returns the case of most letters in `digits`, or `None` if it has no letters.
    pub fn of(digits: &[u8]) -> Option<Case> {
        let lower = digits.iter().filter(|digit| digit.is_ascii_lowercase()).count();
        let upper = digits.iter().filter(|digit| digit.is_ascii_uppercase()).count();
        (lower + upper > 0).then_some(if lower > upper { Case::Lower } else { Case::Upper })
    }

    /// Writes `bytes` into `digits`, which is twice as long, and returns the sum of the bytes.
    #[inline]
    pub fn encode(self, bytes: &[u8], digits: &mut [u8]) -> u8 {
        let mut total = 0u8;
        for (&byte, pair) in bytes.iter().zip(digits.as_chunks_mut::<2>().0) {
            *pair = self.pair(byte);
            total = total.wrapping_add(byte);
        }
        total
    }

    #[inline]
    pub fn pair(self, byte: u8) -> [u8; 2] {
        PAIRS[self as usize][usize::from(byte)]
    }
}

#[inline]
pub fn value(digit: u8) -> u8 {
    VALUES[usize::from(digit)]
}

#[inline]
pub fn is_digit(byte: u8) -> bool {
    value(byte) != INVALID
}

/// Decodes two digits that are known to be valid.
#[inline]
pub fn byte([high, low]: [u8; 2]) -> u8 {
    value(high) << 4 | value(low)
}

/// Decodes digits that are known to be valid. An odd last digit is left out.
pub fn bytes(digits: &[u8]) -> impl ExactSizeIterator<Item = u8> + Clone + '_ {
    digits.as_chunks().0.iter().map(|&pair| byte(pair))
}

/// Counts the hex digits at the start of `text`.
pub fn leading_digits(text: &[u8]) -> usize {
    text.iter().position(|&byte| !is_digit(byte)).unwrap_or(text.len())
}

/// Adds bytes modulo 256, as record checksums do.
pub fn sum(bytes: impl IntoIterator<Item = u8>) -> u8 {
    bytes.into_iter().fold(0, u8::wrapping_add)
}

/// Formats bytes as `DE AD BE EF`.
pub fn spaced(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len() * 3);
    for &byte in bytes {
        text.extend(Case::Upper.pair(byte).map(char::from));
        text.push(' ');
    }
    text.pop();
    text
}

/// Like [`spaced`], but shows only the first `limit` bytes.
pub fn preview(bytes: &[u8], limit: usize) -> String {
    if bytes.len() > limit { spaced(&bytes[..limit]) + " ..." } else { spaced(bytes) }
}
