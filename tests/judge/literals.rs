//! Finds the string literals in source code, and makes up new texts for them.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::LazyLock;

use regex::Regex;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

/// Compilers treat shorter texts in ways of their own, so a cut to less would change the code of a
/// program that does not depend on the length.
const SHORTEST_NEW_TEXT: usize = 4;
/// With fewer new letters, two texts could become equal by chance.
const FEWEST_NEW_LETTERS: usize = 4;

#[derive(Clone, Copy, PartialEq)]
pub enum Language {
    /// C or C++, after the preprocessor.
    C,
    Rust,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub enum Kind {
    Shorter,
    Same,
    Longer,
}

/// A place where a literal is written.
pub struct Site {
    /// What stands between the quotes.
    pub range: Range<usize>,
    /// The text without a last line feed, which is lost when `printf` becomes `puts`.
    pub text: String,
    ends_line: bool,
}

/// Returns the literals of printable ASCII. Those of C are joined to their neighbours, and those of
/// Rust are split at their placeholders.
pub fn sites(source: &str, language: Language) -> Vec<Site> {
    const CHARACTER: &str = r"'(?:\\.[0-9a-fA-F]*|[^'\\\n])'";
    const STRING: &str = r#""(?:\\[\s\S]|[^"\\])*""#;
    static C: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(&format!(r"(?m)^#.*|{CHARACTER}|(?<text>{STRING}(?:\s*{STRING})*)")).unwrap()
    });
    static RUST: LazyLock<Regex> = LazyLock::new(|| {
        let skipped = r##"//.*|(?s:/\*.*?\*/)|(?s:r#".*?"#)|\br"[^"]*""##;
        Regex::new(&format!("{skipped}|{CHARACTER}|(?<text>{STRING})")).unwrap()
    });
    static PLACEHOLDER: LazyLock<Regex> = LazyLock::new(|| Regex::new(r"\{[^{}]*\}").unwrap());
    let tokens = if language == Language::C { &C } else { &RUST };
    let mut ranges = Vec::new();
    for token in tokens.captures_iter(source).filter_map(|found| found.name("text")) {
        let mut start = token.start() + 1;
        if language == Language::Rust {
            for placeholder in PLACEHOLDER.find_iter(token.as_str()) {
                ranges.push(start..token.start() + placeholder.start());
                start = token.start() + placeholder.end();
            }
        }
        ranges.push(start..token.end() - 1);
    }
    let site = |range: Range<usize>| {
        let mut text = unescape(&source[range.clone()])?;
        let ends_line = text.ends_with('\n');
        text.truncate(text.len() - usize::from(ends_line));
        Some(Site { range, text, ends_line })
    };
    ranges.into_iter().filter_map(site).collect()
}

/// If a literal is copied with its NUL, by `strcpy`, `strcat` or the initialiser of an array, returns
/// the means by which the rest of the block finds the length of the copy, such as `strlen`.
pub fn measures_of_copy<'a>(source: &'a str, site: &Site) -> Option<Vec<&'a str>> {
    static COPY: LazyLock<Regex> = LazyLock::new(|| {
        let call = r"[;{})]\s*(?:strcpy|strcat|sprintf) ?\(\s*(?<buffer>[^,;]+),";
        Regex::new(&format!(r#"(?:{call}|char (?<array>\w+) ?\[\w*\] ?=)\s*"$"#)).unwrap()
    });
    let start = source.floor_char_boundary(site.range.start.saturating_sub(200));
    let found = COPY.captures(&source[start..site.range.start])?;
    let copy = regex::escape(found.name("buffer").or(found.name("array")).unwrap().as_str());
    let rest = &source[site.range.end..];
    let mut depth = 0;
    let end = rest.find(|character| {
        depth += i32::from(character == '{') - i32::from(character == '}');
        depth < 0
    });
    let measures = Regex::new(&format!(r"(strn?cat|strlen|sizeof)[ (]*{copy}")).unwrap();
    Some(
        measures.captures_iter(&rest[..end?]).map(|found| found.get(1).unwrap().as_str()).collect(),
    )
}

pub fn is_text(byte: u8) -> bool {
    byte.is_ascii_graphic() || b" \t\r\n".contains(&byte)
}

fn unescape(written: &str) -> Option<String> {
    let mut text = String::new();
    let mut bytes = written.bytes();
    while let Some(byte) = bytes.next() {
        match byte {
            b'"' => drop(bytes.find(|&byte| byte == b'"')),
            b'\\' => text.push(match bytes.next()? {
                b'n' => '\n',
                b'r' => '\r',
                b't' => '\t',
                quoted @ (b'\\' | b'"' | b'\'') => quoted.into(),
                _ => return None,
            }),
            _ if is_text(byte) => text.push(byte.into()),
            _ => return None,
        }
    }
    Some(text)
}

/// Spells a text as C, Rust and ihxedit all read it.
pub fn escape(text: &str) -> String {
    text.escape_default().to_string().replace(r"\'", "'")
}

/// Returns the source with new texts for some literals, wherever they are written.
pub fn replace(source: &str, sites: &[Site], changes: &BTreeMap<&str, &str>) -> String {
    let mut source = source.to_owned();
    for site in sites.iter().rev() {
        if let Some(new) = changes.get(&*site.text) {
            let end = if site.ends_line { r"\n" } else { "" };
            source.replace_range(site.range.clone(), &(escape(new) + end));
        }
    }
    source
}

/// Returns a new text with other letters and the same conversions, or `None` if there are too few
/// letters. Half of the texts keep their first half, as when a user changes one word.
pub fn reword(old: &str, kind: Kind) -> Option<String> {
    static LETTER: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r"%[-+ #0-9.*]*[hlzjtL]*[a-zA-Z%]|(?<letter>[a-zA-Z])").unwrap()
    });
    let letters = LETTER.captures_iter(old).filter_map(|found| found.name("letter"));
    let mut letters: Vec<usize> = letters.map(|letter| letter.start()).collect();
    if letters.len() <= FEWEST_NEW_LETTERS {
        return None;
    }
    let mut random = fastrand::Rng::with_seed(xxh3_64(old.as_bytes()));
    if random.bool() && letters.len() / 2 > FEWEST_NEW_LETTERS {
        letters.drain(..letters.len() / 2);
    }
    let mut new = old.as_bytes().to_vec();
    for &index in &letters {
        new[index] = other_letter(new[index], &mut random);
    }
    match kind {
        Kind::Same => {}
        Kind::Shorter => {
            let most = (letters.len() - FEWEST_NEW_LETTERS).min(old.len() - SHORTEST_NEW_TEXT);
            for &index in letters.iter().rev().take(random.usize(1..=most.min(5))) {
                new.remove(index);
            }
        }
        Kind::Longer => {
            let last = letters[letters.len() - 1];
            for _ in 0..random.usize(1..=6) {
                new.insert(
                    last,
                    other_letter(new[random.choice(&letters).copied()?.min(last)], &mut random),
                );
            }
        }
    }
    String::from_utf8(new).ok()
}

/// Keeps the case, and a vowel a vowel, so that the text still looks like words.
fn other_letter(letter: u8, random: &mut fastrand::Rng) -> u8 {
    let lower = letter.to_ascii_lowercase();
    let class: &[u8] = if b"aeiou".contains(&lower) { b"aeiou" } else { b"bcdfghklmnprstvw" };
    let others: Vec<u8> = class.iter().copied().filter(|&other| other != lower).collect();
    let other = random.choice(others).unwrap();
    if letter.is_ascii_uppercase() { other.to_ascii_uppercase() } else { other }
}

#[test]
fn literals_are_joined_in_c_and_split_in_rust() {
    let texts = |source, language| -> Vec<String> {
        sites(source, language).into_iter().map(|site| site.text).collect()
    };
    assert_eq!(texts(r#"f('"', "a\"b" "c\n", "\1");"#, Language::C), ["a\"bc"]);
    assert_eq!(texts("// \"no\"\nf::<'a>(\"one {x} two\");", Language::Rust), ["one ", " two"]);
}

#[test]
fn a_new_text_keeps_its_conversions() {
    let old = "level %5lu of %s";
    let [shorter, same, longer] =
        [Kind::Shorter, Kind::Same, Kind::Longer].map(|kind| reword(old, kind).unwrap());
    assert!(shorter.len() < old.len() && same.len() == old.len() && longer.len() > old.len());
    for new in [shorter, same, longer] {
        assert!(new != old && new.contains(" %5lu ") && new.ends_with(" %s"), "{new}");
    }
}

#[test]
fn a_copy_comes_with_what_measures_it() {
    let measures = |source| measures_of_copy(source, &sites(source, Language::C)[0]);
    assert_eq!(measures(r#"{ strcpy(b, "Ready"); puts(b); } strlen(b)"#), Some(vec![]));
    assert_eq!(measures(r#"{ strcpy(b, "Ready"); strcat(b, c); }"#), Some(vec!["strcat"]));
    assert_eq!(measures(r#"{ char b[] = "Ready"; send(b, sizeof b); }"#), Some(vec!["sizeof"]));
    assert_eq!(measures(r#"{ n = sprintf(b, "Ready"); }"#), None);
    assert_eq!(measures(r#"char global[] = "Ready"; void f() { }"#), None);
}
