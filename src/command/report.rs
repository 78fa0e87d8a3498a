//! How bytes, changes and lines read in a report.

use crate::base::{hex, printable};
use crate::document::Document;
use crate::memory::AddressRange;

const PREVIEW_BYTES: usize = 8;

pub fn is_text(bytes: &[u8]) -> bool {
    let text = before_padding(bytes);
    text.len() >= 3
        && text.iter().all(|&byte| byte.is_ascii_graphic() || b" \n\r\t".contains(&byte))
}

fn before_padding(bytes: &[u8]) -> &[u8] {
    &bytes[..bytes.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)]
}

/// Text in quotes, with its NULs as they are typed.
pub fn quoted(bytes: &[u8]) -> String {
    let len = before_padding(bytes).len();
    let mut text = printable::quoted(&bytes[..len]);
    text.insert_str(text.len() - 1, &"\\0".repeat(bytes.len() - len));
    text
}

/// Text as text, other bytes in hex, either cut short; `None` is a gap.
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

/// `line 7` or `lines 19-20, 31`: those that hold `range`.
pub fn lines(document: &Document, range: AddressRange) -> String {
    let lines = document.lines_of(range);
    let stretches = lines.chunk_by(|a, b| a + 1 == *b).map(|stretch| match stretch {
        [first, .., last] => format!("{first}-{last}"),
        _ => stretch[0].to_string(),
    });
    format!(
        "{} {}",
        if lines.len() == 1 { "line" } else { "lines" },
        crate::base::words::some_of(stretches)
    )
}
