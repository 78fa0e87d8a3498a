//! Scores how much a run of characters reads like words.
//!
//! Each pair of neighbouring bytes gains points if it is common in messages and names, and loses
//! points if it is more common in code and tables. A word scores about 3 for each letter.

use super::encoding::{is_continuation, units};

/// The start of a long run tells enough, and the sum of its points cannot overflow.
pub const LONGEST_SCORED: usize = 4096;

/// For each letter from a to z, the letters that commonly follow it in English and in identifiers.
const FOLLOWERS: [&str; 26] = [
    "bcdfgiklmnprstuvwxy",
    "aeilorsuy",
    "acehiklortu",
    "adeilorsuy",
    "acdefgilmnpqrstvwxy",
    "aefilortuy",
    "aehilnorsu",
    "aeiortu",
    "abcdefglmnoprstvxz",
    "eou",
    "eins",
    "adeilostuy",
    "abeimopsu",
    "acdefgiklnostuvy",
    "abcdefgiklmnoprstuvw",
    "aehiloprstuy",
    "u",
    "acdefgiklmnoprstuy",
    "acehilopstuy",
    "acehiloprstuwy",
    "abcdefgilmnprst",
    "aeio",
    "aehinors",
    "ceipt",
    "nopst",
    "e",
];

/// The points for each pair of ASCII characters.
static POINTS: [[i8; 128]; 128] = {
    let mut table = [[0; 128]; 128];
    let mut index = 0;
    while index < 128 * 128 {
        table[index / 128][index % 128] = ascii_points((index / 128) as u8, (index % 128) as u8);
        index += 1;
    }
    table
};

const fn commonly_follows(first: u8, second: u8) -> bool {
    let followers = FOLLOWERS[(first.to_ascii_lowercase() - b'a') as usize].as_bytes();
    let mut index = 0;
    while index < followers.len() && followers[index] != second.to_ascii_lowercase() {
        index += 1;
    }
    index < followers.len()
}

const fn ascii_points(first: u8, second: u8) -> i8 {
    match (first, second) {
        (b'a'..=b'z', b'A'..=b'Z') => -4,
        (b'A'..=b'Z', b'A'..=b'Z') if commonly_follows(first, second) => 2,
        (b'A'..=b'Z', b'A'..=b'Z') => -1,
        (b'a'..=b'z' | b'A'..=b'Z', b'a'..=b'z') if commonly_follows(first, second) => 3,
        (b'a'..=b'z' | b'A'..=b'Z', b'a'..=b'z') => -3,
        (b'\r', b'\n') | (b'\n', b'\r') | (0x1B, b'[') => 5,
        (b'%', b'c' | b'd' | b'f' | b'i' | b'l' | b'p' | b's' | b'u' | b'x' | b'X' | b'0') => 4,
        (b'%', b'.' | b'-' | b'1'..=b'9')
        | (b'0'..=b'9' | b'*', b'd' | b'f' | b's' | b'u' | b'x') => 1,
        (b'.' | b',' | b':' | b'!' | b'?' | b')', b' ' | b'\r' | b'\n') => 2,
        (b'a'..=b'z', b' ') | (b' ', b'a'..=b'z' | b'%') => 2,
        (b'A'..=b'Z' | b'0'..=b'9', b' ') | (b' ' | b'\n', b'A'..=b'Z' | b'0'..=b'9') => 1,
        (b'0'..=b'9', b'0'..=b'9' | b'.') | (b'.', b'0'..=b'9') => 1,
        (b'a'..=b'z', b'.' | b',' | b':' | b'!' | b'_' | b'\r' | b'\n') | (b'_', b'a'..=b'z') => 1,
        (b'a'..=b'z' | b'A'..=b'Z', b'.' | b':' | b'_' | b'-' | b'/' | b'=' | b'\'' | b')') => 0,
        (b'.' | b'_' | b'-' | b'/' | b'=' | b'\'' | b'(', b'a'..=b'z' | b'A'..=b'Z' | b'%') => 0,
        (b' ', b' ' | b'(' | b'\'' | b'-' | b'=') | (b'\'' | b'-' | b'=', b' ') => 0,
        (b'.' | b'-' | b'=' | b'*' | b'_' | b'\t' | b'\n', _) if first == second => 0,
        (b'A'..=b'Z' | b'a'..=b'z', b'0'..=b'9') | (b'0'..=b'9', b'A'..=b'F') => -1,
        _ => -3,
    }
}

/// Returns the points that `text[index]` adds to the text before it.
#[inline]
fn points(text: &[u8], index: usize) -> i32 {
    let (first, second) = (text[index - 1], text[index]);
    let before = text[index.saturating_sub(2)];
    if first.is_ascii() && second.is_ascii() {
        let points = i32::from(POINTS[usize::from(first)][usize::from(second)]);
        // Tables and repeated instructions give "aaa" and "hihihi".
        let repeats =
            index >= 2 && before == second && (first == second || is_periodic(text, index));
        return if repeats && points > 0 { -2 } else { points };
    }
    if is_continuation(second) {
        return 0;
    }
    // A second character from the same block of Unicode is unlikely by chance.
    let previous_lead =
        if is_continuation(before) { text[index.saturating_sub(3)] } else { before };
    if is_continuation(first) && second.abs_diff(previous_lead) <= if second < 0xE0 { 1 } else { 6 }
    {
        4
    } else if first.is_ascii_lowercase() || second.is_ascii_lowercase() {
        0
    } else {
        -2
    }
}

fn is_periodic(text: &[u8], index: usize) -> bool {
    index >= 4 && text[index - 4] == text[index]
}

/// Scores UTF-8 text.
pub fn score(text: &[u8]) -> i32 {
    (1..text.len().min(LONGEST_SCORED)).map(|index| points(text, index)).sum()
}

/// Scores UTF-16 text. Tables of 16-bit numbers read as accented, Greek or Cyrillic letters, so
/// those score only where their case and their neighbours are as in words.
pub fn wide_score(text: &[u8]) -> i32 {
    let characters = units(text).take(LONGEST_SCORED).filter_map(|it| char::from_u32(it.into()));
    let characters: Vec<char> = characters.collect();
    if characters.iter().all(char::is_ascii) {
        // Letters with a zero after each are rarely there by chance.
        return 3 + score(&characters.iter().map(|&it| it as u8).collect::<Vec<u8>>());
    }
    if is_rising(text) {
        return 0;
    }
    characters.windows(2).map(|pair| wide_points(pair[0], pair[1])).sum()
}

fn wide_points(first: char, second: char) -> i32 {
    let is_greek_or_cyrillic = |it: char| matches!(it, 'Α'..='ω' | 'А'..='я');
    if first.is_ascii() && second.is_ascii() {
        POINTS[first as usize][second as usize].into()
    } else if first == second || first.is_lowercase() && second.is_uppercase() {
        -4
    } else if is_greek_or_cyrillic(first) && is_greek_or_cyrillic(second) {
        3
    } else {
        i32::from(first.is_ascii() || second.is_ascii())
    }
}

/// Tells whether UTF-16 units never fall, as in a table of offsets or a curve.
pub fn is_rising(text: &[u8]) -> bool {
    units(text).count() > 4 && units(text).is_sorted()
}

/// Returns the multiple of `step` from which the rest of `text` scores best.
pub fn best_start(text: &[u8], step: usize) -> usize {
    let (mut best, mut lowest, mut skipped) = (0, 0, 0);
    for index in 1..text.len().min(LONGEST_SCORED) {
        skipped += points(text, index);
        // A small gain is no reason to cut off a real start, such as "> " or "1) ".
        if index % step == 0 && skipped < lowest - 3 {
            best = index;
            lowest = skipped;
        }
    }
    best
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn messages_score_higher_than_code_and_tables() {
        for text in ["Battery low\r\n", "%s: %d items", "SENSOR ERROR", "温度传感器", "Ошибка"]
        {
            assert!(score(text.as_bytes()) >= 12, "{text}");
        }
        for text in ["pGpGpG", "F(F1F:F", "rDlBsfrfrfr", "hehihahohu!h#h$h%h", "LLLMMMNNNOOO"] {
            assert!(score(text.as_bytes()) < 6, "{text}");
        }
    }

    #[test]
    fn wide_words_score_higher_than_tables_of_numbers() {
        let points = |text: &str| {
            wide_score(&text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>())
        };
        for text in ["Wide text", "Ошибка чтения", "Größe ändern"] {
            assert!(points(text) >= 12, "{text}");
        }
        for text in ["ЀЃЃЃЃЃЃЃ", "АВДЗКМОР", "óĈĈĈĈ$036"] {
            assert!(points(text) < 6, "{text}");
        }
    }

    #[test]
    fn the_best_start_skips_junk_alone() {
        assert_eq!(best_start(b"Q$`~Hello there", 2), 4);
        assert_eq!(best_start(b"> Hello there", 2), 0);
    }
}
