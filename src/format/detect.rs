//! Recognises a file's format by its content, or says what the file seems to be instead.

use std::path::Path;

use super::encoding::FileEncoding;
use super::foreign::{self, Foreign};
use super::ihex::lexer::{self, Token};
use super::problem::ProblemDetail;
use super::{Format, dfuse, hex_text, lines, srec, ti_txt, uf2};
use crate::base::hex;

/// Why a file is not read at all.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum DetectError {
    #[error("the file is empty; build or download it again")]
    Empty,
    #[error(
        "this is an HTML page, not firmware; download the raw file instead of the page that shows it"
    )]
    Html,
    #[error("this is a Git LFS pointer, not the firmware; fetch that with `git lfs pull`")]
    LfsPointer,
    #[error("this is a {0} archive; unpack it first")]
    Archive(&'static str),
    #[error(
        "this is the .H16 format, whose length field has 16 bits, not Intel HEX; convert it with the Linux kernel's ihex2fw -w"
    )]
    H16,
    #[error("this is {}, which ihxedit does not read; {}", .0, .0.reading_advice())]
    Foreign(Foreign),
    #[error(
        "this .dfu file neither starts as DfuSe does nor ends in the suffix of a plain DFU file; build or download it again"
    )]
    NotDfu,
    #[error("this is UTF-32 text; save it as UTF-8 or UTF-16")]
    Utf32,
    #[error(
        "no Intel HEX record found in this binary data; if it is a plain copy of memory, with no header or container around it, give --from bin"
    )]
    Binary,
    #[error("no Intel HEX record found in this text; check that it is the right file")]
    Text,
    #[error(
        "this is bare hex digits with no addresses, not Intel HEX; to read it, give --from hex-text, and --base to place it. That takes the bytes in the order written, so little-endian words, as in Verilog hex, then need `swap`"
    )]
    HexText,
    #[error("C source can be written, but not read; open the firmware that it was made from")]
    CSource,
    #[error("no {0} data found; leave out --from to have the format recognised")]
    NotAsNamed(Format),
}

/// The offset of each archive format's magic number, the number, and the format's name.
const ARCHIVES: [(usize, &[u8], &str); 8] = [
    (0, b"PK\x03\x04", "zip"),
    (0, b"\x1F\x8B\x08", "gzip"),
    (0, b"BZh9", "bzip2"),
    (0, b"\xFD7zXZ\0", "xz"),
    (0, b"\x28\xB5\x2F\xFD", "zstd"),
    (0, b"7z\xBC\xAF\x27\x1C", "7z"),
    (0, b"Rar!\x1A\x07", "rar"),
    (257, b"ustar", "tar"),
];

/// Recognises the format from `head`, which is the start of the file. `named` is the format that
/// the user gave. Invalid records alone decide only if `is_last` is set, because a longer head may
/// contain a valid one.
pub fn format(
    head: &[u8],
    path: &Path,
    named: Option<Format>,
    is_last: bool,
) -> Result<Format, DetectError> {
    if head.is_empty() {
        return Err(DetectError::Empty);
    }
    if named == Some(Format::C) {
        return Err(DetectError::CSource);
    }
    let by_magic = match head {
        _ if named == Some(Format::Bin) => named,
        [0x7F, b'E', b'L', b'F', ..] => Some(Format::Elf),
        _ if head.starts_with(dfuse::MAGIC) => Some(Format::Dfuse),
        _ => head.starts_with(uf2::MAGIC).then_some(Format::Uf2),
    };
    let wanted = |format: &Format| named.is_none_or(|named| named == *format);
    if let Some(format) = by_magic.filter(wanted) {
        return Ok(format);
    }
    let text = FileEncoding::decode(head).1;
    let is_binary = looks_binary(&text);
    let by_name = Format::from_extension(path).filter(|_| named.is_none());
    let record = first_record(&text, &wanted);
    // A program may have records among its strings, so only pure text overrules a binary's name.
    let in_text = record.ok().flatten().filter(|found| found.is_valid && !is_binary);
    let in_text = in_text.map(|found| found.format);
    if by_name == Some(Format::Bin) && in_text.is_none() {
        return Ok(Format::Bin);
    }
    if named.is_none()
        && in_text.is_none_or(|format| format == Format::TiTxt)
        && let Some(foreign) = Foreign::of_content(&text)
        && (in_text.is_none() || foreign::is_verilog_and_not_ti_txt(&text, path))
    {
        return Err(DetectError::Foreign(foreign));
    }
    for (at, magic, name) in ARCHIVES {
        if head.get(at..).is_some_and(|rest| rest.starts_with(magic)) {
            return Err(DetectError::Archive(name));
        }
    }
    // A .dfu file without ST's container is a raw binary with a DFU suffix.
    if by_name == Some(Format::Dfuse) && is_binary {
        return Ok(Format::Bin);
    }
    if named == Some(Format::HexText) && !is_binary && hex_text::has_data(&text) {
        return Ok(Format::HexText);
    }
    // This is all that a TI-TXT file with no data has.
    if text.trim_ascii().eq_ignore_ascii_case(b"q") && wanted(&Format::TiTxt) {
        return Ok(Format::TiTxt);
    }
    match (record?, named) {
        (Some(found), _) if found.is_valid => Ok(found.format),
        (_, None) if is_bare_digits(&text) => Err(DetectError::HexText),
        (Some(found), _) if is_last && !is_binary => Ok(found.format),
        (_, Some(named)) => Err(DetectError::NotAsNamed(named)),
        (_, None) if by_name == Some(Format::C) => Err(DetectError::CSource),
        (_, None) => Err(guess_kind(head, &text, is_binary)),
    }
}

/// Whether `text` is hex text, rather than Intel HEX records that have lost their colons.
fn is_bare_digits(text: &[u8]) -> bool {
    let all = lines::lines(text).map(|line| line.text.trim_ascii());
    let mut records = 0;
    let mut others = 0;
    for line in all.filter(|line| !line.is_empty()) {
        if lexer::is_valid(line) {
            records += 1;
        } else {
            others += 1;
        }
    }
    others > records && hex_text::is_only_digits(text)
}

#[derive(Clone, Copy)]
struct FoundRecord {
    format: Format,
    is_valid: bool,
}

/// Finds the first valid record of any text format, or else the first invalid one.
fn first_record(
    text: &[u8],
    wanted: &impl Fn(&Format) -> bool,
) -> Result<Option<FoundRecord>, DetectError> {
    let mut first_invalid = None;
    let mut after_address_line = false;
    for line in lines::lines(text).filter(|line| line.text.len() > 1) {
        let ihex = ihex_validity(line.text);
        if ihex == Some(false) && first_invalid.is_none() && is_h16(line.text) {
            return Err(DetectError::H16);
        }
        let ti_txt = after_address_line.then(|| ti_txt::validity(line.text)).flatten();
        let found = [
            (Format::Ihex, ihex),
            (Format::Srec, srec::validity(line.text)),
            (Format::TiTxt, ti_txt),
        ];
        for (format, validity) in found.into_iter().filter(|(format, _)| wanted(format)) {
            let Some(is_valid) = validity else { continue };
            let record = FoundRecord { format, is_valid };
            if is_valid {
                return Ok(Some(record));
            }
            first_invalid.get_or_insert(record);
        }
        after_address_line = ti_txt::awaits_data(line.text, after_address_line);
    }
    Ok(first_invalid)
}

/// Whether the line has a valid Intel HEX record. Returns `None` if it has no record at all.
fn ihex_validity(line: &[u8]) -> Option<bool> {
    // These problems can occur in any text, so they do not point to Intel HEX.
    let ignored = [ProblemDetail::Conflict, ProblemDetail::InvalidBehindPrefix];
    let validities = lexer::tokens(line).filter_map(|token| match token {
        Token::Record(record) => Some(record.checksum_error == 0),
        Token::Invalid(invalid) if ignored.contains(&invalid.problem) => None,
        Token::Invalid(_) => Some(false),
    });
    validities.max()
}

/// Whether `line` is a record of the .H16 format, which has a 16-bit length field.
fn is_h16(line: &[u8]) -> bool {
    let Some(digits) = line.trim_ascii().strip_prefix(b":") else { return false };
    let bytes: Vec<u8> = hex::bytes(&digits[..hex::leading_digits(digits)]).collect();
    match bytes[..] {
        [high, low, _, _, 0..=5, _, ..] => {
            bytes.len() == usize::from(u16::from_be_bytes([high, low])) + 6
                && digits.len() == bytes.len() * 2
                && hex::sum(bytes.iter().copied()) == 0
                && bytes.iter().any(|&byte| byte != 0)
        }
        _ => false,
    }
}

fn looks_binary(text: &[u8]) -> bool {
    let sample = &text[..text.len().min(1 << 16)];
    let is_control =
        |&&byte: &&u8| byte < 0x20 && !b"\t\n\r\x0C\x1A".contains(&byte) || byte == 0xFF;
    sample.iter().filter(is_control).count() * 32 > sample.len()
}

/// Says what a file with no records seems to be.
fn guess_kind(head: &[u8], text: &[u8], is_binary: bool) -> DetectError {
    let start = text[..text.len().min(1024)].to_ascii_lowercase();
    let has = |needle: &[u8]| memchr::memmem::find(&start, needle).is_some();
    match head {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => DetectError::Utf32,
        _ if is_binary => DetectError::Binary,
        _ if text.trim_ascii().is_empty() => DetectError::Empty,
        _ if has(b"<html") || has(b"<!doctype html") => DetectError::Html,
        _ if start.starts_with(b"version https://git-lfs") => DetectError::LfsPointer,
        _ => DetectError::Text,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn detected(name: &str, head: &[u8]) -> Result<Format, DetectError> {
        format(head, Path::new(name), None, true)
    }

    #[test]
    fn the_content_decides_and_not_the_name() {
        assert_eq!(detected("a.srec", b"title\n:00000001FF\n"), Ok(Format::Ihex));
        assert_eq!(detected("a.hex", b"S9030000FC\n"), Ok(Format::Srec));
        assert_eq!(detected("a.bin", b"@F000\n01 02\nq\n"), Ok(Format::TiTxt));
        assert_eq!(detected("a.txt", b"q\n"), Ok(Format::TiTxt));
        assert_eq!(detected("a.hex", b"\x7FELF"), Ok(Format::Elf));
        assert_eq!(detected("a.bin", b"\0\x01\n:00000001FF\n"), Ok(Format::Bin));
        assert_eq!(detected("a.hex", b"\0\x01\x02"), Err(DetectError::Binary));
    }

    #[test]
    fn records_without_colons_are_not_taken_for_hex_text() {
        assert_eq!(detected("a.hex", b"040010001122334442\n00000001FF\n"), Ok(Format::Ihex));
        assert_eq!(detected("a.hex", b"0400100011223344\n00000001\n"), Err(DetectError::HexText));
    }

    #[test]
    fn an_invalid_record_decides_only_when_there_is_no_more_to_read() {
        let head = b":00000001F0\n";
        assert_eq!(format(head, Path::new("a.hex"), None, false), Err(DetectError::Text));
        assert_eq!(detected("a.hex", head), Ok(Format::Ihex));
    }
}
