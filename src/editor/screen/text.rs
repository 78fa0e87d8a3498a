//! Measuring and wrapping text.

use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use crate::base::printable;

/// Returns the width in columns. It is capped, so that sums of widths cannot overflow.
pub fn width(text: &str) -> u16 {
    text.width().min(usize::from(u16::MAX / 8)) as u16
}

/// Breaks text into rows of at most `columns`, at blanks where it can. The later rows of a line
/// are indented as far as its first.
pub fn wrap(text: &str, columns: u16) -> Vec<String> {
    let mut rows = Vec::new();
    for line in text.split('\n') {
        let line = printable::line(line);
        let blanks = line.len() - line.trim_start_matches(' ').len();
        let (indent, rest) = line.split_at(blanks);
        rows.extend(wrap_after(indent, rest, columns));
    }
    rows
}

/// Wraps one line of `text` in a column to the right of `lead`.
pub fn wrap_after(lead: &str, text: &str, columns: u16) -> Vec<String> {
    // In a narrow column, hardly any word would fit.
    if !lead.is_empty() && width(lead) > columns / 2 {
        return wrap_after("", format!("{lead}{text}").trim_start(), columns);
    }
    let room = usize::from(columns - width(lead));
    let indent = " ".repeat(width(lead).into());
    let mut rows = Vec::new();
    let mut rest = text;
    loop {
        let end = row_end(rest, room);
        rows.push(format!("{}{}", if rows.is_empty() { lead } else { &indent }, &rest[..end]));
        rest = rest[end..].trim_start_matches(' ');
        if rest.is_empty() {
            return rows;
        }
    }
}

/// Returns the offset at which the first row ends. A row has at least one character.
fn row_end(text: &str, columns: usize) -> usize {
    let mut used = 0;
    for (offset, character) in text.char_indices() {
        used += character.width().unwrap_or(0);
        if used > columns && offset > 0 {
            let last_blank = text[..offset].rfind(' ').filter(|&blank| blank > 0);
            return if character == ' ' { offset } else { last_blank.unwrap_or(offset) };
        }
    }
    text.len()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wrapping_breaks_at_blanks_and_keeps_the_indent() {
        assert_eq!(wrap("one two three\n  four five", 8), ["one two", "three", "  four", "  five"]);
        assert_eq!(wrap_after("Old: ", "abcdefg h", 10), ["Old: abcde", "     fg h"]);
    }

    #[test]
    fn wrapping_ends_in_any_width_and_shows_no_control_character() {
        assert_eq!(wrap("日本", 0), ["日", "本"]);
        assert_eq!(wrap("\x1B[2J", 20), ["\\x1B[2J"]);
    }
}
