//! What a command did or found, as typed values, and the words for them.

use super::string::{Ledger, PatchedString, StringEntry};
use super::{Describe, Note, crc};
use crate::base::{hex, printable, words};
use crate::document::{Document, Repair};
use crate::format::ihex::context::Addressing;
use crate::integrity::Declaration;
use crate::memory::{Address, AddressRange, WordSize};

/// How many bytes a message shows in hex.
pub(super) const PREVIEW_BYTES: usize = 8;

#[derive(Clone, Default)]
pub struct Report {
    pub entries: Vec<Entry>,
    /// For each entry, the lines of the file that hold its bytes. Applying the plan fills this in.
    line_numbers: Vec<Vec<u32>>,
    pub notes: Vec<Note>,
    /// Where the editor's cursor should go.
    pub focus: Option<Address>,
    /// The checksums that are to be kept valid from here on.
    pub declared: Vec<Declaration>,
    /// The free space that was taken, and the bytes that were freed.
    pub ledger: Ledger,
    pub strings: Vec<PatchedString>,
}

/// One thing that a command did or found.
#[derive(Clone)]
pub enum Entry {
    Wrote { range: AddressRange, old: OldBytes, new: Vec<u8>, notation: Notation },
    Filled { range: AddressRange, count: u64 },
    Erased { range: AddressRange, count: u64 },
    Cropped { range: AddressRange, kept: u64, erased: u64 },
    Moved { range: AddressRange, count: u64, to: Address },
    Swapped { range: AddressRange, count: u64, size: usize },
    Inserted { at: Address, count: usize, shifted: usize },
    Deleted { range: AddressRange, shifted: usize },
    NoOps { range: AddressRange, count: usize },
    StartSet { old: Option<Address>, new: Option<Address> },
    Merged { name: String, count: u64 },
    Reflowed { record_size: usize, addressing: Addressing },
    Repaired { line: u32, repair: Repair },
    MoreRepairs(usize),
    NothingToRepair,
    String(StringEntry),
    Checksum(crc::ChecksumEntry),
}

/// How the old and the new bytes of a write are shown.
#[derive(Clone, Copy)]
pub enum Notation {
    TextOrHex,
    /// For numbers, whose bytes can look like text by chance.
    Hex,
}

/// What a range held before it was written.
#[derive(Clone)]
pub enum OldBytes {
    Data(Vec<u8>),
    Gap,
    DataAndGap,
}

impl Report {
    pub fn append(&mut self, other: Report) {
        self.line_numbers.resize(self.entries.len(), Vec::new());
        self.line_numbers.extend(other.line_numbers);
        self.entries.extend(other.entries);
        for note in other.notes {
            self.add_note(note);
        }
        self.strings.extend(other.strings);
        self.declared.extend(other.declared);
        self.ledger.append(&other.ledger);
        self.focus = self.focus.or(other.focus);
    }

    /// Adds a note. Of those that many moves of a string give, only the last is kept.
    pub(super) fn add_note(&mut self, note: Note) {
        if let Note::String(new) = &note {
            self.notes.retain(|old| !matches!(old, Note::String(old) if new.replaces(old)));
        }
        self.notes.push(note);
    }

    /// Looks up the lines of each entry in `document`, to which the plan has just been applied.
    pub(super) fn find_lines(&mut self, document: &Document) {
        let lines_of = |entry: &Entry| entry.written().map(|range| document.lines_of(range));
        self.line_numbers =
            self.entries.iter().map(|entry| lines_of(entry).unwrap_or_default()).collect();
    }

    /// Leaves the line numbers out, for a file whose own lines are not those of its document.
    pub fn forget_lines(&mut self) {
        self.line_numbers.clear();
    }

    /// Returns one line of text for each entry.
    pub fn lines(&self, unit: WordSize) -> Vec<String> {
        let describe = |(index, entry): (usize, &Entry)| match self.line_numbers.get(index) {
            Some(numbers) if !numbers.is_empty() => {
                format!("{} ({})", entry.describe(unit), line_list(numbers))
            }
            _ => entry.describe(unit),
        };
        self.entries.iter().enumerate().map(describe).collect()
    }

    /// Returns one line of text for each note.
    pub fn note_lines(&self, unit: WordSize) -> Vec<String> {
        self.notes.iter().map(|note| note.describe(unit)).collect()
    }
}

impl Entry {
    /// The bytes whose line numbers follow this entry in a report.
    pub fn written(&self) -> Option<AddressRange> {
        match self {
            Entry::Wrote { range, .. } | Entry::NoOps { range, .. } => Some(*range),
            Entry::String(entry) => entry.written(),
            Entry::Checksum(entry) => entry.written(),
            _ => None,
        }
    }
}

impl Describe for Entry {
    fn describe(&self, unit: WordSize) -> String {
        let bytes = |count: &u64| words::count(*count, "byte");
        let show = |range: &AddressRange| unit.show_range(*range);
        match self {
            Entry::Wrote { range, old, new, notation } => {
                let preview = |bytes: &[u8]| match notation {
                    Notation::TextOrHex => content(Some(bytes)),
                    Notation::Hex => hex::preview(bytes, PREVIEW_BYTES),
                };
                let old = match old {
                    OldBytes::Data(bytes) => preview(bytes),
                    OldBytes::Gap => content(None),
                    OldBytes::DataAndGap => "data and gap".to_owned(),
                };
                format!("{}: {old} -> {}", unit.show(range.first()), preview(new))
            }
            Entry::Filled { range, count } => format!("{}: {} filled", show(range), bytes(count)),
            Entry::Erased { range, count } => format!("{}: {} erased", show(range), bytes(count)),
            Entry::Cropped { range, kept, erased } => {
                format!("{}: {} kept, {erased} erased", show(range), bytes(kept))
            }
            Entry::Moved { range, count, to } => {
                format!("{}: {} moved to {}", show(range), bytes(count), unit.show(*to))
            }
            Entry::Swapped { range, count, size } => {
                format!("{}: {} swapped in groups of {size}", show(range), bytes(count))
            }
            Entry::Inserted { at, count, shifted } => format!(
                "{}: {} inserted, {shifted} shifted up",
                unit.show(*at),
                words::count(*count, "byte")
            ),
            Entry::Deleted { range, shifted } => {
                format!("{}: {} deleted, {shifted} shifted down", show(range), bytes(&range.size()))
            }
            Entry::NoOps { range, count } => {
                format!(
                    "{}: {} replaced by no-ops",
                    show(range),
                    words::count(*count, "instruction")
                )
            }
            Entry::StartSet { old, new } => start_change(*old, *new, unit),
            Entry::Merged { name, count } => format!("{name}: {} merged", bytes(count)),
            Entry::Reflowed { record_size, addressing } => format!(
                "reflowed into records of {}, with {} addressing",
                words::count(*record_size, "byte"),
                words::name_of(addressing)
            ),
            Entry::Repaired { line, repair } => format!("line {line}: {repair}"),
            Entry::MoreRepairs(count) => format!("and {count} more repairs"),
            Entry::NothingToRepair => "there is nothing that can be repaired".to_owned(),
            Entry::String(entry) => entry.describe(unit),
            Entry::Checksum(entry) => entry.describe(unit),
        }
    }
}

/// Returns text such as `start address: none -> 00000100`.
pub fn start_change(old: Option<Address>, new: Option<Address>, unit: WordSize) -> String {
    let show = |start: Option<Address>| start.map_or("none".to_owned(), |start| unit.show(start));
    format!("start address: {} -> {}", show(old), show(new))
}

/// Returns text such as `line 7` or `lines 19-20, 31`.
fn line_list(numbers: &[u32]) -> String {
    let runs = numbers.chunk_by(|a, b| a + 1 == *b).map(|run| match run {
        [first, .., last] => format!("{first}-{last}"),
        _ => run[0].to_string(),
    });
    let noun = if numbers.len() == 1 { "line" } else { "lines" };
    format!("{noun} {}", words::some_of(runs))
}

/// Whether `bytes` read better as text than in hex.
pub fn is_text(bytes: &[u8]) -> bool {
    let text = before_padding(bytes);
    text.len() >= 3
        && text.iter().all(|&byte| byte.is_ascii_graphic() || b" \n\r\t".contains(&byte))
}

fn before_padding(bytes: &[u8]) -> &[u8] {
    &bytes[..bytes.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)]
}

/// Puts text in quotes, with trailing NULs written as `\0`.
pub fn quoted(bytes: &[u8]) -> String {
    let len = before_padding(bytes).len();
    let mut text = printable::quoted(&bytes[..len]);
    text.insert_str(text.len() - 1, &"\\0".repeat(bytes.len() - len));
    text
}

/// Shows the start of `bytes`, as text if they are text and otherwise in hex. `None` is a gap.
pub fn content(bytes: Option<&[u8]>) -> String {
    match bytes {
        None => "gap".to_owned(),
        Some(text) if is_text(text) && text.len() > PREVIEW_BYTES * 4 => {
            quoted(&text[..PREVIEW_BYTES * 4]) + "..."
        }
        Some(text) if is_text(text) => quoted(text),
        Some(bytes) => hex::preview(bytes, PREVIEW_BYTES),
    }
}
