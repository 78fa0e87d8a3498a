//! Text from a file or a file name stays text: control characters become visible escapes.

use std::fmt::Write;
use std::path::Path;

/// Whether a terminal would act on this character, or reorder text for it, instead of showing it.
pub fn is_control(character: char) -> bool {
    character.is_control()
        || matches!(character, '\u{061C}' | '\u{200B}'..='\u{200F}' | '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}' | '\u{FEFF}')
}

fn push_escapes(out: &mut String, bytes: &[u8]) {
    for byte in bytes {
        let _ = match byte {
            b'\n' => out.write_str("\\n"),
            b'\r' => out.write_str("\\r"),
            b'\t' => out.write_str("\\t"),
            _ => write!(out, "\\x{byte:02X}"),
        };
    }
}

fn escape(bytes: &[u8], behind_backslash: &[char]) -> String {
    let mut out = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        for character in chunk.valid().chars() {
            if is_control(character) {
                push_escapes(&mut out, character.encode_utf8(&mut [0; 4]).as_bytes());
                continue;
            }
            if behind_backslash.contains(&character) {
                out.push('\\');
            }
            out.push(character);
        }
        push_escapes(&mut out, chunk.invalid());
    }
    out
}

/// One line, for showing.
pub fn line(bytes: impl AsRef<[u8]>) -> String {
    escape(bytes.as_ref(), &[])
}

/// A message of ours, whose line breaks stay.
pub fn lines(text: &str) -> String {
    text.split('\n').map(line).collect::<Vec<_>>().join("\n")
}

/// Text that reads back as the same bytes when typed.
pub fn editable(bytes: &[u8]) -> String {
    escape(bytes, &['\\'])
}

/// [`editable`] text in quotes.
pub fn quoted(bytes: &[u8]) -> String {
    format!("\"{}\"", escape(bytes, &['\\', '"']))
}

pub fn path(path: &Path) -> String {
    line(path.as_os_str().as_encoded_bytes())
}

/// A byte as a hex dump's text column shows it.
pub fn glyph(byte: u8) -> char {
    if byte == b' ' || byte.is_ascii_graphic() { char::from(byte) } else { '.' }
}
