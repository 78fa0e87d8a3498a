//! Searches memory. Every kind of search becomes a regular expression over bytes, run on one
//! region at a time, so a match crosses records but never a gap.

use std::collections::VecDeque;

use regex::bytes::{Match, Regex, RegexBuilder};

use super::cpu::{self, Cpu};
use super::text::TextLayout;
use crate::base::literal::{self, LiteralError};
use crate::base::progress::{Cancelled, Meter};
use crate::memory::value::{ValueError, ValueType};
use crate::memory::{Address, AddressRange, ByteOrder, Memory};

/// A search reports progress after this many bytes.
const STRIDE: usize = 4 << 20;

/// How far past a stride a match may need to look in order to be found.
const LOOKAHEAD: usize = 64 << 10;

/// How many matches are kept on each side of the cursor. All of them are counted.
const KEPT_EACH_WAY: usize = 20_000;

/// Why typed text cannot be searched for.
#[derive(Clone, Debug, thiserror::Error)]
pub enum PatternError {
    #[error(transparent)]
    Literal(#[from] LiteralError),
    #[error(transparent)]
    Value(#[from] ValueError),
    #[error("expected pairs of hex digits, or ?? for any byte")]
    NotHex,
    #[error("{}", regex_cause(.0))]
    Regex(#[from] regex::Error),
}

/// Returns the last line of the error's message. The lines before it only repeat the pattern.
fn regex_cause(error: &regex::Error) -> String {
    let message = error.to_string();
    message.lines().last().unwrap_or_default().trim_start_matches("error: ").to_owned()
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum SearchKind {
    #[default]
    Text,
    Hex,
    Utf16,
    /// An integer of this many bytes.
    Number(usize),
    Regex,
}

impl SearchKind {
    pub const ALL: [SearchKind; 7] = [
        Self::Text,
        Self::Hex,
        Self::Utf16,
        Self::Number(2),
        Self::Number(4),
        Self::Number(8),
        Self::Regex,
    ];

    pub fn name(self) -> String {
        match self {
            Self::Text => "text".to_owned(),
            Self::Hex => "hex".to_owned(),
            Self::Utf16 => "UTF-16".to_owned(),
            Self::Number(width) => format!("{}-bit", width * 8),
            Self::Regex => "regex".to_owned(),
        }
    }

    pub fn has_byte_order(self) -> bool {
        matches!(self, Self::Utf16 | Self::Number(_))
    }

    /// Returns the bytes that `typed` stands for. Wildcards are not allowed.
    pub fn encode(self, typed: &str, order: ByteOrder) -> Result<Vec<u8>, PatternError> {
        match self {
            Self::Text | Self::Regex => Ok(literal::text(typed)?),
            Self::Hex => Ok(literal::hex_bytes(typed)?),
            Self::Utf16 => Ok(utf16(&String::from_utf8_lossy(&literal::text(typed)?), order)),
            Self::Number(width) => Ok(integer_type(width, typed).encode(typed, order)?),
        }
    }
}

/// A search does not ask for the sign, so a negative number is signed and any other is unsigned.
fn integer_type(width: usize, typed: &str) -> ValueType {
    match (width, typed.trim_start().starts_with('-')) {
        (1, false) => ValueType::U8,
        (1, true) => ValueType::I8,
        (2, false) => ValueType::U16,
        (2, true) => ValueType::I16,
        (4, false) => ValueType::U32,
        (4, true) => ValueType::I32,
        (_, false) => ValueType::U64,
        (_, true) => ValueType::I64,
    }
}

fn utf16(text: &str, order: ByteOrder) -> Vec<u8> {
    text.encode_utf16().flat_map(|unit| order.write(unit.into(), 2)).collect()
}

fn escaped(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("\\x{byte:02X}")).collect()
}

/// Returns a pattern for `text`. Text without capital letters matches in either case.
fn text_pattern(text: &[u8], encode: impl Fn(&str) -> Vec<u8>) -> String {
    let Ok(text) = str::from_utf8(text) else { return escaped(text) };
    if text.chars().any(char::is_uppercase) {
        return escaped(&encode(text));
    }
    let either = |character: char| {
        let [lower, upper] =
            [character.to_string(), character.to_uppercase().to_string()].map(|text| encode(&text));
        if lower.len() == upper.len() {
            format!("(?:{}|{})", escaped(&lower), escaped(&upper))
        } else {
            escaped(&lower)
        }
    };
    text.chars().map(either).collect()
}

fn hex_pattern(typed: &str) -> Result<String, PatternError> {
    let mut pattern = String::new();
    for group in literal::digit_groups(typed) {
        for pair in group.as_bytes().chunks(2) {
            match pair {
                b"??" => pattern.push('.'),
                _ => {
                    let byte = literal::hex_bytes(&String::from_utf8_lossy(pair));
                    pattern += &escaped(&byte.map_err(|_| PatternError::NotHex)?);
                }
            }
        }
    }
    Ok(pattern)
}

pub struct Pattern {
    regex: Regex,
    kind: SearchKind,
    /// The processor whose text layouts are searched as well as the bytes themselves.
    cpu: Option<Cpu>,
}

impl Pattern {
    pub fn new(kind: SearchKind, typed: &str, order: ByteOrder) -> Result<Pattern, PatternError> {
        let pattern = match kind {
            SearchKind::Text => {
                text_pattern(&literal::text(typed)?, |text| text.as_bytes().to_vec())
            }
            SearchKind::Utf16 => text_pattern(&literal::text(typed)?, |text| utf16(text, order)),
            SearchKind::Hex => hex_pattern(typed)?,
            SearchKind::Number(_) => escaped(&kind.encode(typed, order)?),
            SearchKind::Regex => typed.to_owned(),
        };
        let built = RegexBuilder::new(&pattern).unicode(false).dot_matches_new_line(true).build();
        Ok(Pattern { regex: built?, kind, cpu: None })
    }

    /// Makes a search for text or for a number also find it inside the instruction words of a PIC.
    pub fn in_layouts_of(self, cpu: Option<Cpu>) -> Pattern {
        let is_about_file = matches!(self.kind, SearchKind::Hex | SearchKind::Regex);
        Pattern { cpu: if is_about_file { None } else { cpu }, ..self }
    }

    /// The layouts that are searched besides the plain bytes. Only text is packed into 7 bits.
    fn word_layouts(&self) -> impl Iterator<Item = TextLayout> {
        let is_number = matches!(self.kind, SearchKind::Number(_));
        cpu::text_layouts(self.cpu).iter().copied().filter(move |&layout| {
            layout != TextLayout::Plain && !(is_number && layout == TextLayout::Packed14)
        })
    }

    /// Returns the layout in which a number that was found at `found` is spread over words. That
    /// is `None` for text, and for bytes that stand side by side.
    pub fn layout_of_number(&self, found: AddressRange, memory: &Memory) -> Option<TextLayout> {
        let SearchKind::Number(width) = self.kind else { return None };
        let mut layouts = self.word_layouts().filter(|_| found.size() > width as u64);
        layouts.find(|layout| self.regex.is_match(&layout.read(memory, found.first(), width)))
    }

    /// Returns the writes that put `bytes` in place of each match. The opcodes between the bytes of
    /// a number stay.
    pub fn replacements(&self, found: &[AddressRange], bytes: &[u8], memory: &Memory) -> Memory {
        let mut writes = Memory::default();
        for &range in found {
            let layout = self.layout_of_number(range, memory).unwrap_or(TextLayout::Plain);
            layout.write(memory, &mut writes, range.first(), bytes);
        }
        writes
    }

    /// Tells whether the bytes of a match stand side by side, and not inside a PIC's instructions.
    pub fn is_stored_plainly(&self, found: AddressRange, memory: &Memory) -> bool {
        cpu::text_layouts(self.cpu) == [TextLayout::Plain]
            || memory.slice(found).is_some_and(|bytes| {
                self.regex.find(bytes).is_some_and(|plain| plain.len() == bytes.len())
            })
    }

    /// Visits the matches in address order. They do not overlap and are never empty.
    pub fn for_each_match(
        &self,
        memory: &Memory,
        mut visit: impl FnMut(AddressRange),
    ) -> Result<(), Cancelled> {
        if cpu::text_layouts(self.cpu) == [TextLayout::Plain] {
            return self.for_each_plain_match(memory, visit);
        }
        let mut matches = Vec::new();
        self.for_each_plain_match(memory, |found| matches.push(found))?;
        for layout in self.word_layouts() {
            // Any one or two characters also occur in 14-bit instructions.
            let shortest = if layout == TextLayout::Packed14 { 3 } else { 1 };
            for stretch in memory.regions().iter().flat_map(|region| layout.stretches(region)) {
                let spans = self.regex.find_iter(&stretch.bytes).map(|found| found.range());
                let spans = spans.filter(|span| span.len() >= shortest);
                matches.extend(spans.map(|span| stretch.range(&span)));
            }
        }
        matches.sort_unstable();
        matches.dedup_by(|later, earlier| later.first() <= earlier.last());
        for found in matches {
            visit(found);
        }
        Ok(())
    }

    fn for_each_plain_match(
        &self,
        memory: &Memory,
        mut visit: impl FnMut(AddressRange),
    ) -> Result<(), Cancelled> {
        let mut meter = Meter::new("Searching", memory.size());
        for region in memory.regions() {
            let bytes = region.bytes();
            let mut at = 0;
            while at < bytes.len() {
                let stride_end = bytes.len().min(at + STRIDE);
                let found = self.find_before(bytes, at, stride_end);
                let next = found.map_or(stride_end, |found| found.end().max(found.start() + 1));
                if let Some(found) = found.filter(|found| !found.is_empty()) {
                    visit(AddressRange::clamped(region.first().plus(found.start()), found.len()));
                }
                meter.advance(next - at)?;
                at = next;
            }
        }
        Ok(())
    }

    /// Returns the first match that starts at `from` or later, and before `end`.
    fn find_before<'a>(&self, bytes: &'a [u8], from: usize, end: usize) -> Option<Match<'a>> {
        let visible = &bytes[..bytes.len().min(end + LOOKAHEAD)];
        let found = self.regex.find_at(visible, from).filter(|found| found.start() < end)?;
        let may_be_cut = found.end() == visible.len() && visible.len() < bytes.len();
        if may_be_cut { self.regex.find_at(bytes, found.start()) } else { Some(found) }
    }
}

/// The matches around one address, and how many there are in all.
#[derive(Default)]
pub struct Matches {
    kept: Vec<AddressRange>,
    /// The number of matches before the first one that is kept.
    skipped: usize,
    pub total: usize,
    first: Option<Address>,
    last: Option<Address>,
}

impl Matches {
    /// Counts all matches of `pattern`, and keeps those nearest to `address`.
    pub fn around(
        address: Address,
        pattern: &Pattern,
        memory: &Memory,
    ) -> Result<Matches, Cancelled> {
        let mut matches = Matches::default();
        let mut kept = VecDeque::new();
        let mut after = 0;
        pattern.for_each_match(memory, |found| {
            matches.total += 1;
            matches.first.get_or_insert(found.first());
            matches.last = Some(found.first());
            after += usize::from(found.first() >= address);
            if after <= KEPT_EACH_WAY {
                kept.push_back(found);
            }
            if after == 0 && kept.len() > KEPT_EACH_WAY {
                kept.pop_front();
                matches.skipped += 1;
            }
        })?;
        Ok(Matches { kept: kept.into(), ..matches })
    }

    /// Tells whether the matches on both sides of `address` are among those kept.
    pub fn are_known_around(&self, address: Address) -> bool {
        (self.skipped == 0 || self.kept.first().is_some_and(|first| first.first() < address))
            && (self.skipped + self.kept.len() == self.total
                || self.kept.last().is_some_and(|last| last.first() > address))
    }

    /// Returns the match that holds `address`, and its number, counted from 1.
    pub fn at(&self, address: Address) -> Option<(AddressRange, usize)> {
        let index = self.kept.partition_point(|found| found.last() < address);
        self.kept
            .get(index)
            .filter(|found| found.contains(address))
            .map(|&found| (found, self.skipped + index + 1))
    }

    /// Returns the first match that starts at or after `address`, or else the first of all.
    pub fn from(&self, address: u64) -> Option<Address> {
        self.kept
            .get(self.kept.partition_point(|found| found.start() < address))
            .map(|found| found.first())
            .or(self.first)
    }

    /// Returns the last match that starts before `address`, or else the last of all.
    pub fn before(&self, address: Address) -> Option<Address> {
        self.kept[..self.kept.partition_point(|found| found.first() < address)]
            .last()
            .map(|found| found.first())
            .or(self.last)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn starts(kind: SearchKind, typed: &str, cpu: Option<Cpu>, memory: &Memory) -> Vec<u32> {
        let pattern = Pattern::new(kind, typed, ByteOrder::Little).unwrap().in_layouts_of(cpu);
        let mut starts = Vec::new();
        pattern.for_each_match(memory, |found| starts.push(found.first().0)).unwrap();
        starts
    }

    #[test]
    fn each_kind_finds_its_bytes() {
        let memory = Memory::of(Address(0), b"Ab ab a\0b\0\xFE\xFF".to_vec());
        let find = |kind, typed| starts(kind, typed, None, &memory);
        assert_eq!(find(SearchKind::Text, "ab"), [0, 3]);
        assert_eq!(find(SearchKind::Text, "Ab"), [0]);
        assert_eq!(find(SearchKind::Utf16, "ab"), [6]);
        assert_eq!(find(SearchKind::Hex, "?? 62 20"), [0, 3]);
        assert_eq!(find(SearchKind::Number(2), "-2"), [10]);
        assert_eq!(find(SearchKind::Regex, "x*"), [0; 0]);
    }

    #[test]
    fn text_is_found_in_the_words_of_a_pic() {
        let retlw = Memory::of(Address(0x20), b"\x82\x07O4K4!4".to_vec());
        assert_eq!(starts(SearchKind::Text, "ok!", Some(Cpu::Pic14), &retlw), [0x22]);
        assert_eq!(starts(SearchKind::Text, "ok!", None, &retlw), [0; 0]);
        let pic24 = Memory::of(Address(0), b"Wi\0\0dg\0\0Wid\0get\0".to_vec());
        assert_eq!(starts(SearchKind::Text, "idg", Some(Cpu::Pic24), &pic24), [1, 9]);
    }

    #[test]
    fn a_number_is_found_in_a_retlw_table() {
        let table = Memory::of(Address(0x20), b"\x82\x07\x0C4\xFE4\x0C\xFE".to_vec());
        assert_eq!(starts(SearchKind::Number(2), "-500", Some(Cpu::Pic14), &table), [0x22, 0x26]);
        assert_eq!(starts(SearchKind::Number(2), "-500", None, &table), [0x26]);
        assert_eq!(starts(SearchKind::Hex, "0C FE", Some(Cpu::Pic14), &table), [0x26]);
        let pattern = Pattern::new(SearchKind::Number(2), "-500", ByteOrder::Little).unwrap();
        let pattern = pattern.in_layouts_of(Some(Cpu::Pic14));
        let layout =
            |at, size| pattern.layout_of_number(AddressRange::clamped(Address(at), size), &table);
        assert_eq!([layout(0x22, 3), layout(0x26, 2)], [Some(TextLayout::Retlw14), None]);
    }

    #[test]
    fn the_next_and_previous_match_wrap_round() {
        let memory = Memory::of(Address(0), b".x..x.".to_vec());
        let pattern = Pattern::new(SearchKind::Text, "x", ByteOrder::Little).unwrap();
        let matches = Matches::around(Address(2), &pattern, &memory).unwrap();
        assert_eq!([2, 5].map(|at| matches.from(at)), [Some(Address(4)), Some(Address(1))]);
        assert_eq!(matches.before(Address(1)), Some(Address(4)));
        assert_eq!(matches.at(Address(4)).map(|(_, number)| number), Some(2));
    }
}
