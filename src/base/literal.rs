//! Text, bytes and numbers as people type them. Each error says what would be right.

use super::hex;

/// Resolves `\n \r \t \0 \\ \" \xNN`.
pub fn text(typed: &str) -> Result<Vec<u8>, String> {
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
            [b'\\', ..] => {
                return Err(r#"a backslash starts one of \n \r \t \0 \\ \" \xNN"#.to_owned());
            }
            [byte, after @ ..] => (*byte, after),
        };
        bytes.push(byte);
        rest = after;
    }
}

/// Groups of digits, from `DEADBEEF`, `de ad`, `{ 0xDE, 0xAD }` or `\xDE\xAD`.
pub fn digit_groups(typed: &str) -> impl Iterator<Item = String> {
    let separates =
        |character: char| character.is_whitespace() || ",;:{}[]\"\\".contains(character);
    typed.split(separates).filter(|group| !group.is_empty()).map(|group| {
        match ["0x", "0X", "x", "$"].iter().find_map(|prefix| group.strip_prefix(prefix)) {
            Some(digit) if digit.len() == 1 => format!("0{digit}"),
            digits => digits.unwrap_or(group).to_owned(),
        }
    })
}

pub fn hex_bytes(typed: &str) -> Result<Vec<u8>, String> {
    // Taking these as bare digits would write their addresses into the image.
    if typed.trim_start().starts_with(':') || typed.contains(": ") {
        return Err(
            "this looks like records or a dump with addresses; expected the bytes alone".to_owned()
        );
    }
    let mut bytes = Vec::new();
    for group in digit_groups(typed) {
        if hex::leading_digits(group.as_bytes()) < group.len()
            || group.len() % 2 == 1
            || group.is_empty()
        {
            let shown: String = group.chars().take(20).collect();
            return Err(format!(
                "\"{shown}\" is not hex bytes; expected pairs of digits, such as DEADBEEF or 0xDE, 0xAD"
            ));
        }
        bytes.extend(hex::bytes(group.as_bytes()));
    }
    if bytes.is_empty() {
        Err("expected hex bytes, such as DEADBEEF".to_owned())
    } else {
        Ok(bytes)
    }
}

/// `8000`, `0x8000`, `8000h`, `$8000` or `0800_0000`.
pub fn hex_number(typed: &str) -> Result<u32, String> {
    let lower = typed.trim().to_ascii_lowercase().replace('_', "");
    let digits = lower
        .strip_prefix("0x")
        .or(lower.strip_prefix('$'))
        .or(lower.strip_suffix('h'))
        .unwrap_or(&lower);
    if digits.is_empty() || hex::leading_digits(digits.as_bytes()) < digits.len() {
        return Err(format!("\"{typed}\" is not a hex number, such as 8000 or 0x0800_0000"));
    }
    u32::from_str_radix(digits, 16).map_err(|_| format!("{typed} is beyond FFFFFFFF"))
}

pub fn hex_byte(typed: &str) -> Result<u8, String> {
    u8::try_from(hex_number(typed)?)
        .map_err(|_| format!("{typed} is not one byte; expected 00 to FF"))
}

/// Decimal, or hex after `0x`, or binary after `0b`.
fn unsigned(typed: &str) -> Option<u64> {
    let lower = typed.trim().to_ascii_lowercase().replace(['_', ' '], "");
    let (digits, radix) = match lower.split_at_checked(2) {
        Some(("0x", digits)) => (digits, 16),
        Some(("0b", digits)) => (digits, 2),
        _ => (lower.as_str(), 10),
    };
    u64::from_str_radix(digits, radix).ok()
}

/// `256`, `0x100`, `4K` or `1M`.
pub fn count(typed: &str) -> Result<u64, String> {
    let (digits, unit) = match typed.char_indices().next_back() {
        Some((at, 'K' | 'k')) => (&typed[..at], 1 << 10),
        Some((at, 'M' | 'm')) => (&typed[..at], 1 << 20),
        _ => (typed, 1),
    };
    (unsigned(digits).and_then(|number| number.checked_mul(unit)))
        .ok_or_else(|| format!("\"{typed}\" is not a count, such as 256, 0x100, 4K or 1M"))
}

/// An integer of `width` bytes, signed or not, in two's complement.
pub fn integer(typed: &str, width: usize) -> Result<u64, String> {
    let largest = u64::MAX >> (64 - 8 * width);
    let (digits, is_negative) =
        typed.trim().strip_prefix('-').map_or((typed, false), |digits| (digits, true));
    match unsigned(digits) {
        None => Err("expected a number, such as 115200, -1 or 0x1F".to_owned()),
        Some(number) if is_negative && number <= largest / 2 + 1 => {
            Ok(number.wrapping_neg() & largest)
        }
        Some(number) if !is_negative && number <= largest => Ok(number),
        Some(_) => Err(format!("{} does not fit in {} bits", typed.trim(), 8 * width)),
    }
}
