//! Parses text, bytes and numbers as people type them.

use super::hex;

/// Why typed text is not the literal that was expected. Each message says what would be right.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum LiteralError {
    #[error(r#"a backslash starts one of \n \r \t \0 \\ \" \xNN"#)]
    UnknownEscape,
    #[error("this looks like records or a dump with addresses; expected the bytes alone")]
    HasAddresses,
    #[error("\"{0}\" is not hex bytes; expected pairs of digits, such as DEADBEEF or 0xDE, 0xAD")]
    NotHexBytes(String),
    #[error("expected hex bytes, such as DEADBEEF")]
    NoBytes,
    #[error("\"{0}\" is not a hex number, such as 8000 or 0x0800_0000")]
    NotHexNumber(String),
    #[error("{0} is beyond FFFFFFFF")]
    Over32Bits(String),
    #[error("{0} is not one byte; expected 00 to FF")]
    NotOneByte(String),
    #[error("\"{0}\" is not a count, such as 256, 0x100, 4K or 1M")]
    NotCount(String),
}

/// Resolves the escapes `\n \r \t \0 \\ \" \xNN`.
pub fn text(typed: &str) -> Result<Vec<u8>, LiteralError> {
    let mut bytes = Vec::with_capacity(typed.len());
    let mut rest = typed.as_bytes();
    loop {
        let (byte, after) = match rest {
            [] => return Ok(bytes),
            [b'\\', b'n', after @ ..] => (b'\n', after),
            [b'\\', b'r', after @ ..] => (b'\r', after),
            [b'\\', b't', after @ ..] => (b'\t', after),
            [b'\\', b'0', after @ ..] => (0, after),
            [b'\\', byte @ (b'\\' | b'"' | b'\''), after @ ..] => (*byte, after),
            [b'\\', b'x', high, low, after @ ..] if hex::is_digit(*high) && hex::is_digit(*low) => {
                (hex::byte([*high, *low]), after)
            }
            [b'\\', ..] => return Err(LiteralError::UnknownEscape),
            [byte, after @ ..] => (*byte, after),
        };
        bytes.push(byte);
        rest = after;
    }
}

/// Splits `DEADBEEF`, `de ad`, `{ 0xDE, 0xAD }`, `\xDE\xAD`, `DE:AD` or `DE-AD-BE` into groups of
/// digits, without their prefixes.
pub fn digit_groups(typed: &str) -> impl Iterator<Item = String> {
    let is_separator =
        |character: char| character.is_whitespace() || ",;:{}[]\"\\".contains(character);
    typed.split(is_separator).filter(|group| !group.is_empty()).map(|group| {
        if is_dashed_bytes(group) {
            return group.replace('-', "");
        }
        match ["0x", "0X", "x", "$"].iter().find_map(|prefix| group.strip_prefix(prefix)) {
            Some(digit) if digit.len() == 1 => format!("0{digit}"),
            Some(digits) => digits.to_owned(),
            None => group.to_owned(),
        }
    })
}

/// Whether `group` is written like a MAC address with dashes. It takes three bytes or more,
/// because `10-20` is an address range.
fn is_dashed_bytes(group: &str) -> bool {
    group.split('-').count() >= 3 && group.split('-').all(|pair| pair.len() == 2)
}

fn is_hex(digits: &str) -> bool {
    !digits.is_empty() && digits.bytes().all(hex::is_digit)
}

/// Parses one or more bytes in any of the forms of [`digit_groups`].
pub fn hex_bytes(typed: &str) -> Result<Vec<u8>, LiteralError> {
    // Taking these as bare digits would write their addresses into the image.
    if typed.trim_start().starts_with(':') || typed.contains(": ") {
        return Err(LiteralError::HasAddresses);
    }
    let mut bytes = Vec::new();
    for group in digit_groups(typed) {
        if !is_hex(&group) || group.len() % 2 == 1 {
            return Err(LiteralError::NotHexBytes(group.chars().take(20).collect()));
        }
        bytes.extend(hex::bytes(group.as_bytes()));
    }
    if bytes.is_empty() {
        return Err(LiteralError::NoBytes);
    }
    Ok(bytes)
}

/// Parses `8000`, `0x8000`, `8000h`, `$8000` or `0800_0000`.
pub fn hex_number(typed: &str) -> Result<u32, LiteralError> {
    let lower = typed.trim().to_ascii_lowercase().replace('_', "");
    let digits = lower
        .strip_prefix("0x")
        .or(lower.strip_prefix('$'))
        .or(lower.strip_suffix('h'))
        .unwrap_or(&lower);
    if !is_hex(digits) {
        return Err(LiteralError::NotHexNumber(typed.to_owned()));
    }
    u32::from_str_radix(digits, 16).map_err(|_| LiteralError::Over32Bits(typed.to_owned()))
}

pub fn hex_byte(typed: &str) -> Result<u8, LiteralError> {
    u8::try_from(hex_number(typed)?).map_err(|_| LiteralError::NotOneByte(typed.to_owned()))
}

/// Parses an integer with an optional sign: decimal, hex after `0x`, or binary after `0b`.
/// A number too large for the result saturates, so that the caller reports it as out of range.
pub fn integer(typed: &str) -> Option<i128> {
    let spaced = typed.trim().to_ascii_lowercase();
    let lower = spaced.replace(['_', ' '], "");
    let unsigned = lower.strip_prefix(['-', '+']).unwrap_or(&lower);
    let (digits, radix) = match unsigned.split_at_checked(2) {
        Some(("0x", digits)) => (digits, 16),
        Some(("0b", digits)) => (digits, 2),
        _ => (unsigned, 10),
    };
    if digits.is_empty() || !digits.chars().all(|digit| digit.is_digit(radix)) {
        return None;
    }
    // Blanks can separate thousands, but `1 2` is two numbers.
    let mut later_groups = spaced.trim_start_matches(['-', '+', ' ']).split(' ').skip(1);
    if radix == 10 && later_groups.any(|group| group.len() != 3) {
        return None;
    }
    let magnitude = i128::from_str_radix(digits, radix).unwrap_or(i128::MAX);
    Some(if lower.starts_with('-') { -magnitude } else { magnitude })
}

/// Parses `256`, `0x100`, `4K` or `1M`.
pub fn count(typed: &str) -> Result<u64, LiteralError> {
    let (digits, unit) = match typed.char_indices().next_back() {
        Some((at, 'K' | 'k')) => (&typed[..at], 1 << 10),
        Some((at, 'M' | 'm')) => (&typed[..at], 1 << 20),
        _ => (typed, 1),
    };
    integer(digits)
        .and_then(|number| u64::try_from(number).ok())
        .and_then(|number| number.checked_mul(unit))
        .ok_or_else(|| LiteralError::NotCount(typed.to_owned()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hex_bytes_are_read_in_every_spelling() {
        for typed in
            ["DEAD01", "de ad 01", "{0xDE, 0xAD, 0x1}", r"\xDE\xAD\x01", "DE:AD:01", "DE-AD-01"]
        {
            assert_eq!(hex_bytes(typed), Ok(vec![0xDE, 0xAD, 1]), "{typed}");
        }
    }

    #[test]
    fn ranges_dumps_and_half_bytes_are_not_hex_bytes() {
        for typed in ["10-20", "1-2-3", "DE-AD-", "ABC", "0x"] {
            assert!(matches!(hex_bytes(typed), Err(LiteralError::NotHexBytes(_))), "{typed}");
        }
        assert_eq!(hex_bytes("0000: 01 02"), Err(LiteralError::HasAddresses));
        assert_eq!(hex_bytes(" , "), Err(LiteralError::NoBytes));
    }

    #[test]
    fn integers_have_one_sign_and_one_radix() {
        assert_eq!(["-0x10", "+0b11", "010"].map(integer), [Some(-16), Some(3), Some(10)]);
        assert_eq!(["--1", "0x-1", "1.0", "", "1F"].map(integer), [None; 5]);
        assert_eq!(["115 200", "0x12 34", "1 2"].map(integer), [Some(115_200), Some(0x1234), None]);
        assert_eq!(count("4K"), Ok(4096));
        assert!(count("-1").is_err());
    }
}
