//! What can be wrong with a file, where, and how to say it.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::Range;

use crate::base::{printable, words};
use crate::memory::Address;

/// Beyond this many of one kind, problems are only counted.
pub const MOST_LISTED: u64 = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    Error,
    Warning,
    Note,
}

impl fmt::Display for Severity {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Severity::Error => "error",
            Severity::Warning => "warning",
            Severity::Note => "note",
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Kind {
    pub severity: Severity,
    pub code: &'static str,
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}[{}]", self.severity, self.code)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ProblemDetail {
    Checksum {
        found: u8,
        right: u8,
    },
    Digits {
        found: usize,
        expected: usize,
    },
    CutShort,
    LengthForType {
        record_type: u8,
        found: u8,
        expected: u8,
    },
    Digit(u8),
    Colon,
    Conflict,
    WordAddressed(u8),
    /// A fault of another format, as its code and its message.
    Malformed(&'static str, &'static str),
    CarryWithoutBase,
    SegmentWrap,
    AddressWrap,
    MixedBase {
        ours: Address,
        added: Address,
    },
    Overlap {
        address: Address,
        earlier_line: u32,
        line: u32,
        equal: bool,
    },
    AfterEof,
    NoEof,
    Prefix,
    DamagedBehindPrefix,
    UnknownType(u8),
}

impl ProblemDetail {
    pub fn kind(self) -> Kind {
        use Severity::{Error, Note, Warning};
        let (severity, code) = match self {
            Self::Checksum { .. } => (Error, "checksum"),
            Self::Digits { .. } | Self::CutShort | Self::LengthForType { .. } => (Error, "length"),
            Self::Digit(_) => (Error, "digit"),
            Self::Colon => (Error, "colon"),
            Self::Conflict => (Error, "conflict"),
            Self::WordAddressed(_) => (Error, "word-addressed"),
            Self::Malformed(code, _) => (Error, code),
            Self::CarryWithoutBase | Self::SegmentWrap | Self::AddressWrap => (Warning, "wrap"),
            Self::MixedBase { .. } => (Warning, "mixed-base"),
            Self::Overlap { equal, .. } => (if equal { Note } else { Warning }, "overlap"),
            Self::AfterEof => (Warning, "after-eof"),
            Self::NoEof => (Warning, "no-eof"),
            Self::Prefix | Self::DamagedBehindPrefix => (Warning, "prefix"),
            Self::UnknownType(_) => (Warning, "unknown-type"),
        };
        Kind { severity, code }
    }
}

impl fmt::Display for ProblemDetail {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Self::Checksum { found, right } => write!(f, "the checksum is {found:02X}, expected {right:02X}"),
            Self::Digits { found, expected } => {
                let fault = if found < expected { "missing" } else { "left over" };
                let amount = words::count(found.abs_diff(expected), "digit");
                write!(f, "{amount} {fault}: the length field calls for {expected}, found {found}")
            }
            Self::CutShort => f.write_str("the record is cut short; expected at least a length, an address and a checksum"),
            Self::LengthForType { record_type, found, expected } => write!(
                f, "a record of type {record_type:02X} has length {expected:02X}, not {found:02X}"
            ),
            Self::Digit(b' ' | b'\t') => f.write_str("a blank inside the record; expected a hex digit"),
            Self::Digit(byte) => {
                write!(f, "expected a hex digit, found '{}'", printable::line([byte]))?;
                match byte {
                    b'O' | b'o' => f.write_str(" (the letter, perhaps for a zero)"),
                    b'l' | b'I' => f.write_str(" (the letter, perhaps for a one)"),
                    _ => Ok(()),
                }
            }
            Self::Colon => f.write_str("expected ':' before this record, which is otherwise valid"),
            Self::Conflict => f.write_str("a version-control conflict marker; keep one side and delete the markers"),
            Self::WordAddressed(size) => write!(
                f, "addresses count {size}-byte words, so the records seem to overlap; read the file with --word-size {size}"
            ),
            Self::Malformed(_, message) => f.write_str(message),
            Self::CarryWithoutBase => f.write_str(
                "data runs past offset FFFF with no base record; it carries into the next 64 KiB, as in SRecord, binutils, intelhex and bincopy, but a 16-bit loader may wrap to 0000",
            ),
            Self::SegmentWrap => f.write_str(
                "data runs past offset FFFF in a segment; it wraps to the segment's start, as Intel says and SRecord does, but binutils, intelhex and bincopy carry on upwards",
            ),
            Self::AddressWrap => f.write_str(
                "data runs past FFFFFFFF; it wraps to 00000000, as Intel says and SRecord does, but binutils, intelhex and bincopy do not wrap",
            ),
            Self::MixedBase { ours, added } => write!(
                f, "types 02 and 04 are both in force; the latest alone counts and gives {ours}, as in SRecord and intelhex, but binutils and bincopy add them and get {added}"
            ),
            Self::Overlap { address, earlier_line, line, equal: true } => {
                write!(f, "line {earlier_line} and line {line} both cover {address}, with equal bytes")
            }
            Self::Overlap { address, earlier_line, line, equal: false } => write!(
                f, "line {earlier_line} and line {line} give different bytes for {address}; the later wins here, but intelhex and bincopy refuse the file"
            ),
            Self::AfterEof => f.write_str(
                "data after the end record forms a further image here; SRecord, objcopy and most other loaders stop at the end record and ignore it",
            ),
            Self::NoEof => f.write_str("no end record follows; the file may be cut off, and some loaders refuse it"),
            Self::Prefix => f.write_str("text stands before this record; it is loaded here, but other loaders may skip the line or refuse the file"),
            Self::DamagedBehindPrefix => f.write_str("this looks like a damaged record behind other text; it is not loaded"),
            Self::UnknownType(code) => write!(f, "unknown record type {code:02X}; it is kept but not loaded, and other loaders may refuse the file"),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Place {
    /// Bytes from the start of the decoded text.
    pub position: usize,
    /// From 1. In UF2, the block.
    pub line: u32,
    /// From 1, in characters.
    pub column: u32,
}

impl Place {
    /// The place `offset` bytes into `text`, the line that starts at `start`.
    pub fn in_line(start: usize, line: u32, text: &[u8], offset: usize) -> Place {
        // Counting characters on an endless line would make a flood of errors quadratic.
        let before = text.get(..offset).filter(|before| before.len() < 1024);
        let characters = before.and_then(|before| str::from_utf8(before).ok());
        let column = characters.map_or(offset, |text| text.chars().count()) as u32 + 1;
        Place { position: start + offset, line, column }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Problem {
    pub place: Place,
    pub problem: ProblemDetail,
}

/// A file's problems: all counted, and the first of each kind listed.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Problems {
    listed: Vec<Problem>,
    counts: BTreeMap<Kind, u64>,
}

impl Problems {
    pub fn push(&mut self, place: Place, problem: ProblemDetail) {
        let count = self.counts.entry(problem.kind()).or_default();
        *count += 1;
        if *count <= MOST_LISTED {
            self.listed.push(Problem { place, problem });
        }
    }

    pub fn sort(&mut self) {
        self.listed
            .sort_by_key(|diagnostic| (diagnostic.place.position, diagnostic.problem.kind()));
    }

    /// In text order.
    pub fn listed(&self) -> &[Problem] {
        &self.listed
    }

    pub fn listed_in(&self, text: Range<usize>) -> &[Problem] {
        let index = |position| self.listed.partition_point(|found| found.place.position < position);
        &self.listed[index(text.start)..index(text.end)]
    }

    pub fn counts(&self) -> impl Iterator<Item = (Kind, u64)> {
        self.counts.iter().map(|(&kind, &count)| (kind, count))
    }

    pub fn count(&self, severity: Severity) -> u64 {
        self.counts().filter(|(kind, _)| kind.severity == severity).map(|(_, count)| count).sum()
    }

    pub fn first_error(&self) -> Option<&Problem> {
        self.listed.iter().find(|found| found.problem.kind().severity == Severity::Error)
    }

    /// Says that the file called `name` has errors, if it has.
    pub fn damage(&self, name: &str) -> Option<String> {
        let Problem { place, problem } = self.first_error()?;
        let errors = words::count(self.count(Severity::Error), "error");
        Some(format!(
            "{name}:{}:{}: {problem} ({errors} in all; `ihxedit check` lists them)",
            place.line, place.column
        ))
    }

    /// Whether each problem is listed, and depends on nothing but its own line and the base.
    pub fn are_local(&self) -> bool {
        self.counts().all(|(kind, count)| {
            count <= MOST_LISTED && !matches!(kind.code, "overlap" | "word-addressed" | "conflict")
        })
    }

    /// `2 errors, 1 warning`
    pub fn summary(&self) -> String {
        let parts: Vec<String> = [Severity::Error, Severity::Warning, Severity::Note]
            .into_iter()
            .filter(|&severity| self.count(severity) > 0)
            .map(|severity| words::count(self.count(severity), &severity.to_string()))
            .collect();
        if parts.is_empty() { "no problems".to_owned() } else { parts.join(", ") }
    }
}

impl FromIterator<Problem> for Problems {
    fn from_iter<I: IntoIterator<Item = Problem>>(found: I) -> Problems {
        let mut problems = Problems::default();
        found.into_iter().for_each(|found| problems.push(found.place, found.problem));
        problems.sort();
        problems
    }
}
