//! The problems that a file can have, with their places and their messages.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::Range;

use super::Family;
use crate::base::{printable, words};
use crate::memory::Address;

/// Problems of one kind beyond this number are counted, but not listed.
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

/// A class of problems, as `check` names it: `error[checksum]`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ProblemKind {
    pub severity: Severity,
    pub code: &'static str,
}

impl fmt::Display for ProblemKind {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}[{}]", self.severity, self.code)
    }
}

/// What exactly is wrong. The `Display` text below explains each variant.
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
    /// In a format other than Intel HEX, data runs past the last address.
    BeyondAddressSpace,
    /// An S5 or S6 record disagrees with the number of data records.
    RecordCount,
    /// In TI-TXT, an `@` is not followed by an address.
    BadAddressLine,
    BytesOnAddressLine,
    BytesWithoutAddress,
    /// In TI-TXT, a word on a data line is not two hex digits.
    NotAByte,
    /// In hex text, a word is not pairs of hex digits.
    NotDigitPairs,
    /// In hex text, each line starts with its address.
    AddressColumn,
    BlockCutOff,
    BlockMagic,
    BlockPayloadSize,
    /// The UF2 blocks numbered `first` to `last` are not in the file.
    MissingBlocks {
        family: Option<Family>,
        first: u32,
        last: u32,
        total: u32,
    },
    /// The file ends after the block for erratum RP2350-E10.
    OnlyRp2350Block,
    BlockNumberTooHigh {
        number: u32,
        total: u32,
    },
    /// The RP2040's boot ROM would not erase the flash under this UF2 block, or would erase it
    /// too late.
    UnerasedSector(Address),
    /// The CRC in a DfuSe file's suffix is wrong.
    FileCrc {
        found: u32,
        right: u32,
    },
    /// A DfuSe file of this size declares another.
    FileSize(usize),
    /// An ELF file ends before `missing` bytes of its segments.
    CutOff {
        missing: u64,
    },
    /// A block of a Universal Hex starts at this position, which is not a multiple of 512.
    UnalignedBlock(usize),
    /// In S-record and TI-TXT files, data after the end stays in the same image.
    AfterEndMarker,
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
    InvalidBehindPrefix,
    UnknownType(u8),
}

impl ProblemDetail {
    pub fn kind(self) -> ProblemKind {
        use Severity::{Error, Note, Warning};
        let (severity, code) = match self {
            Self::Checksum { .. } | Self::FileCrc { .. } => (Error, "checksum"),
            Self::Digits { .. }
            | Self::CutShort
            | Self::LengthForType { .. }
            | Self::FileSize(_) => (Error, "length"),
            Self::Digit(_) | Self::NotAByte | Self::NotDigitPairs => (Error, "digit"),
            Self::Colon => (Error, "colon"),
            Self::Conflict => (Error, "conflict"),
            Self::WordAddressed(_) => (Error, "word-addressed"),
            Self::BeyondAddressSpace
            | Self::BadAddressLine
            | Self::BytesOnAddressLine
            | Self::BytesWithoutAddress
            | Self::AddressColumn => (Error, "address"),
            Self::RecordCount
            | Self::OnlyRp2350Block
            | Self::MissingBlocks { .. }
            | Self::BlockNumberTooHigh { .. } => (Error, "count"),
            Self::BlockCutOff | Self::BlockMagic | Self::BlockPayloadSize => (Error, "block"),
            Self::CutOff { .. } => (Error, "cut-off"),
            Self::UnerasedSector(_) => (Warning, "sector"),
            Self::UnalignedBlock(_) => (Warning, "alignment"),
            Self::CarryWithoutBase | Self::SegmentWrap | Self::AddressWrap => (Warning, "wrap"),
            Self::MixedBase { .. } => (Warning, "mixed-base"),
            Self::Overlap { equal, .. } => (if equal { Note } else { Warning }, "overlap"),
            Self::AfterEof | Self::AfterEndMarker => (Warning, "after-eof"),
            Self::NoEof => (Warning, "no-eof"),
            Self::Prefix | Self::InvalidBehindPrefix => (Warning, "prefix"),
            Self::UnknownType(_) => (Warning, "unknown-type"),
        };
        ProblemKind { severity, code }
    }
}

impl fmt::Display for ProblemDetail {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Self::Checksum { found, right } => write!(f, "the checksum is {found:02X}, expected {right:02X}"),
            Self::Digits { found, expected } => {
                let difference = if found < expected { "missing" } else { "left over" };
                let amount = words::count(found.abs_diff(expected), "digit");
                write!(f, "{amount} {difference}: the length field calls for {expected}, found {found}")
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
            Self::BeyondAddressSpace => f.write_str("data runs past FFFFFFFF and is not loaded; expected a lower address"),
            Self::RecordCount => f.write_str("the count record does not match the number of data records; lines are missing or added"),
            Self::BadAddressLine => f.write_str("expected up to 8 hex digits after '@'"),
            Self::BytesOnAddressLine => f.write_str("expected the bytes on a line of their own, after the address"),
            Self::BytesWithoutAddress => f.write_str("these bytes have no address; expected an '@' line before them"),
            Self::NotAByte => f.write_str("expected a byte of two hex digits"),
            Self::NotDigitPairs => f.write_str("expected hex digits in pairs; this word is not loaded, so the bytes after it are misplaced"),
            Self::AddressColumn => f.write_str("each line seems to start with its address, which is read as data; remove that column"),
            Self::BlockCutOff => f.write_str("the last block is cut off; expected 512 bytes"),
            Self::BlockMagic => f.write_str("this block lacks UF2's magic numbers"),
            Self::BlockPayloadSize => f.write_str("this block's payload size is over 476"),
            Self::MissingBlocks { family, first, last, total } => {
                match family {
                    Some(family) => write!(f, "family {family}")?,
                    None => f.write_str("the file")?,
                }
                write!(f, " declares {}, numbered from 0, but ", words::count(total, "block"))?;
                if first == last {
                    write!(f, "block {first} is missing")?;
                } else {
                    write!(f, "blocks {first} to {last} are missing")?;
                }
                f.write_str("; build or download the file again")
            }
            Self::OnlyRp2350Block => f.write_str("no program follows the block for erratum RP2350-E10; build or download the file again"),
            Self::BlockNumberTooHigh { number, total } => write!(
                f, "this block has the number {number}, but the total is {total} and numbers start at 0; a bootloader may ignore the block"
            ),
            Self::UnerasedSector(address) => write!(
                f, "an RP2040 will not flash {address} correctly, because its boot ROM erases by block number (erratum RP2040-E14); `ihxedit convert` writes a UF2 with the padding that it needs"
            ),
            Self::FileCrc { found, right } => write!(
                f, "the CRC in the DFU suffix is {found:08X}, expected {right:08X}; build or download the file again"
            ),
            Self::FileSize(size) => write!(
                f, "the DfuSe prefix does not give the file's size, which is {size} bytes; build or download the file again"
            ),
            Self::CutOff { missing } => write!(
                f, "the file is cut off, and its segments lack {}; build or download it again", words::count(missing, "byte")
            ),
            Self::UnalignedBlock(position) => write!(
                f, "this Universal Hex block starts at byte {position} of the file, not at a multiple of 512, so a micro:bit may reject the file; if the line ends were changed to CRLF, change them back to LF"
            ),
            Self::AfterEndMarker => f.write_str(
                "data follows the end marker; it is loaded here, but a loader that stops at the marker ignores it",
            ),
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
                f, "types 02 and 04 are both in force; only the later one counts and gives {ours}, as in SRecord and intelhex, but binutils and bincopy add them and get {added}"
            ),
            Self::Overlap { address, earlier_line, line, equal: true } => {
                write!(f, "line {earlier_line} and line {line} both cover {address}, with equal bytes")
            }
            Self::Overlap { address, earlier_line, line, equal: false } => write!(
                f, "line {earlier_line} and line {line} give different bytes for {address}; the later wins here, but intelhex and bincopy refuse the file"
            ),
            Self::AfterEof => f.write_str(
                "data after the end record is loaded as another image; SRecord, objcopy and most other loaders stop at the end record and ignore it",
            ),
            Self::NoEof => f.write_str("no end record follows; the file may be cut off, and some loaders refuse it"),
            Self::Prefix => f.write_str("text stands before this record; it is loaded here, but other loaders may skip the line or refuse the file"),
            Self::InvalidBehindPrefix => f.write_str("this looks like an invalid record behind other text; it is not loaded"),
            Self::UnknownType(code) => write!(f, "unknown record type {code:02X}; it is kept but not loaded, and other loaders may refuse the file"),
        }
    }
}

/// Where in a file a problem or a record is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Place {
    /// The number of bytes from the start of the decoded text.
    pub position: usize,
    /// The line number, counted from 1. In a UF2 or DfuSe file, it is the number of the block or
    /// the element.
    pub line: u32,
    /// The column in characters, counted from 1.
    pub column: u32,
}

impl Place {
    /// The place `offset` bytes into `text`, the line that starts at `start`.
    pub fn in_line(start: usize, line: u32, text: &[u8], offset: usize) -> Place {
        // On a very long line with many errors, counting characters would take quadratic time.
        let before = text.get(..offset).filter(|before| before.len() < 1024);
        let characters = before.and_then(|before| str::from_utf8(before).ok());
        let column = characters.map_or(offset, |text| text.chars().count()) as u32 + 1;
        Place { position: start + offset, line, column }
    }

    /// The place `count` ASCII characters further along the line.
    pub fn after(self, count: usize) -> Place {
        Place { position: self.position + count, column: self.column + count as u32, ..self }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Problem {
    pub place: Place,
    pub problem: ProblemDetail,
}

/// A file's problems. All are counted, and the first [`MOST_LISTED`] of each kind are listed.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Problems {
    listed: Vec<Problem>,
    counts: BTreeMap<ProblemKind, u64>,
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
        self.listed.sort_by_key(|found| (found.place.position, found.problem.kind()));
    }

    /// The listed problems, in text order.
    pub fn listed(&self) -> &[Problem] {
        &self.listed
    }

    pub fn listed_in(&self, text: Range<usize>) -> &[Problem] {
        let index = |position| self.listed.partition_point(|found| found.place.position < position);
        &self.listed[index(text.start)..index(text.end)]
    }

    pub fn counts(&self) -> impl Iterator<Item = (ProblemKind, u64)> {
        self.counts.iter().map(|(&kind, &count)| (kind, count))
    }

    pub fn count(&self, severity: Severity) -> u64 {
        self.counts().filter(|(kind, _)| kind.severity == severity).map(|(_, count)| count).sum()
    }

    pub fn first_error(&self) -> Option<&Problem> {
        self.listed.iter().find(|found| found.problem.kind().severity == Severity::Error)
    }

    /// Whether each problem is listed, and depends on nothing but its own line and the base.
    pub fn are_local(&self) -> bool {
        self.counts().all(|(kind, count)| {
            count <= MOST_LISTED && !matches!(kind.code, "overlap" | "word-addressed" | "conflict")
        })
    }

    /// The counts in words, such as "2 errors, 1 warning".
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
        for Problem { place, problem } in found {
            problems.push(place, problem);
        }
        problems.sort();
        problems
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flood_of_one_kind_is_counted_and_does_not_hide_another_kind() {
        let place = |position| Place { position, line: 1, column: 1 };
        let mut problems = Problems::default();
        for position in 0..1500 {
            problems.push(place(position), ProblemDetail::Prefix);
        }
        problems.push(place(2000), ProblemDetail::Colon);
        assert_eq!(problems.summary(), "1 error, 1500 warnings");
        assert_eq!(problems.listed().len() as u64, MOST_LISTED + 1);
        assert_eq!(problems.first_error().unwrap().place, place(2000));
    }

    #[test]
    fn a_column_counts_characters() {
        let place = Place::in_line(100, 7, "\u{E9}t\u{E9} :00".as_bytes(), 6);
        assert_eq!(place, Place { position: 106, line: 7, column: 5 });
    }
}
