//! Makes text from a file or a file name safe to print, by escaping its control characters.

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

/// Escapes control characters and invalid UTF-8, and puts a backslash before each of `special`.
fn escape(bytes: &[u8], special: &[char]) -> String {
    let mut out = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        for character in chunk.valid().chars() {
            if is_control(character) {
                push_escapes(&mut out, character.encode_utf8(&mut [0; 4]).as_bytes());
                continue;
            }
            if special.contains(&character) {
                out.push('\\');
            }
            out.push(character);
        }
        push_escapes(&mut out, chunk.invalid());
    }
    out
}

/// Returns `bytes` as one line of text. Line breaks are escaped like other control characters.
pub fn line(bytes: impl AsRef<[u8]>) -> String {
    escape(bytes.as_ref(), &[])
}

/// Like [`line`], but keeps the line breaks. This is for messages of several lines.
pub fn lines(text: &str) -> String {
    text.split('\n').map(line).collect::<Vec<_>>().join("\n")
}

/// Like [`line`], but also escapes backslashes, so that typing the result gives `bytes` again.
pub fn editable(bytes: &[u8]) -> String {
    escape(bytes, &['\\'])
}

/// Like [`editable`], in double quotes.
pub fn quoted(bytes: &[u8]) -> String {
    format!("\"{}\"", escape(bytes, &['\\', '"']))
}

pub fn path(path: &Path) -> String {
    line(path.as_os_str().as_encoded_bytes())
}

/// Returns the character for `byte` in the text column of a hex dump.
pub fn glyph(byte: u8) -> char {
    if byte == b' ' || byte.is_ascii_graphic() { char::from(byte) } else { '.' }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::literal;

    #[test]
    fn controls_and_invalid_bytes_are_escaped_and_other_text_is_kept() {
        assert_eq!(line(b"\x1B[2J\n\xFF"), r"\x1B[2J\n\xFF");
        assert_eq!(line("größe \u{202E}"), r"größe \xE2\x80\xAE");
        assert_eq!(lines("a\r\nb"), "a\\r\nb");
        assert_eq!(quoted(br#"a"\"#), r#""a\"\\""#);
    }

    #[test]
    fn editable_text_is_parsed_as_the_same_bytes() {
        let bytes: Vec<u8> = (0..=u8::MAX).chain(*br"\n\x41").collect();
        assert_eq!(literal::text(&editable(&bytes)), Ok(bytes));
    }
}
