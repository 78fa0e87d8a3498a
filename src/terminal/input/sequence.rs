//! The grammar of terminal input: where one key or report ends, and what it means.

use ratatui::layout::Position;

use crate::editor::config::key::{Code, Key};
use crate::editor::{Mouse, MouseAction};

pub const ESC: u8 = 0x1B;

/// What the bytes of one sequence amount to so far.
pub enum Sequence {
    Incomplete,
    Key(Key),
    Mouse(Mouse),
    PasteStart,
    /// The opening of a reply such as a colour report, whose text runs up to a terminator.
    ReplyStart,
    /// A complete sequence that means nothing to the editor.
    Unknown,
    /// The last byte cannot continue the sequence, and so belongs to the next one.
    Interrupted,
}

/// Reads `bytes`, all but the last of which were [`Sequence::Incomplete`].
pub fn parse(bytes: &[u8]) -> Sequence {
    match bytes {
        [] | [ESC] => Sequence::Incomplete,
        [ESC, second] if opens_sequence(*second) => Sequence::Incomplete,
        [ESC, .., ESC] => Sequence::Interrupted,
        [ESC, b'[', rest @ ..] => control_sequence(rest),
        [ESC, b'O', rest @ ..] => single_shift(rest),
        [ESC, b']', b'0'..=b'9']
        | [ESC, b'P', b'0'..=b'9' | b'>' | b'!' | b'$' | b'+' | b'=']
        | [ESC, b'_' | b'^' | b'X', b' '..=b'~'] => Sequence::ReplyStart,
        [ESC, second, _] if opens_sequence(*second) => Sequence::Interrupted,
        [ESC, rest @ ..] => match character(rest) {
            Sequence::Key(key) => Sequence::Key(Key { alt: true, ..key }),
            other => other,
        },
        _ => character(bytes),
    }
}

/// Whether Esc and this byte are the start of something longer.
pub fn opens_sequence(byte: u8) -> bool {
    matches!(byte, b'[' | b'O' | b']' | b'P' | b'_' | b'^' | b'X')
}

/// The key that sends one ASCII byte.
pub fn ascii_key(byte: u8) -> Key {
    let with_ctrl = |byte: u8| Key { code: Code::Char(byte.into()), ctrl: true, alt: false };
    match byte {
        b'\r' => Code::Enter.into(),
        b'\t' => Code::Tab.into(),
        ESC => Code::Esc.into(),
        0x7F => Code::Backspace.into(),
        0x00 => with_ctrl(b' '),
        0x01..=0x1A => with_ctrl(byte - 0x01 + b'a'),
        0x1C..=0x1F => with_ctrl(byte - 0x1C + b'4'),
        _ => Code::Char(byte.into()).into(),
    }
}

fn character(bytes: &[u8]) -> Sequence {
    if let [byte @ 0..=0x7F] = bytes {
        return Sequence::Key(ascii_key(*byte));
    }
    match str::from_utf8(bytes).map(str::parse) {
        Ok(Ok(character)) => Sequence::Key(Code::Char(character).into()),
        Err(error) if error.error_len().is_none() => Sequence::Incomplete,
        Err(_) if bytes.len() > 1 => Sequence::Interrupted,
        _ => Sequence::Unknown,
    }
}

/// Reads what follows `Esc [`.
fn control_sequence(bytes: &[u8]) -> Sequence {
    match bytes {
        // The oldest mouse report is three raw bytes, each with 32 added.
        &[b'M', button, column, row] => {
            let [button, column, row] =
                [button, column, row].map(|byte| u32::from(byte.saturating_sub(32)));
            mouse(button, column, row)
        }
        [] | [b'M', ..] | [b'['] => Sequence::Incomplete,
        // The Linux console's F1 to F5.
        [b'[', letter @ b'A'..=b'E'] => Sequence::Key(Code::Function(letter - b'A' + 1).into()),
        [b'[', _] => Sequence::Interrupted,
        // rxvt ends a shifted key with `$`, which the standard allows only before the final byte.
        [b'0'..=b'9', b'$'] => finish(&bytes[..1], b'$'),
        [.., b' '..=b'?'] => Sequence::Incomplete,
        [parameters @ .., last @ b'@'..=b'~'] => finish(parameters, *last),
        _ => Sequence::Interrupted,
    }
}

/// Reads what follows `Esc O`.
fn single_shift(bytes: &[u8]) -> Sequence {
    match bytes {
        [] | [.., b'0'..=b'9' | b';'] => Sequence::Incomplete,
        [b'M'] => Sequence::Key(Code::Enter.into()),
        [b'R'] => Sequence::Key(Code::Function(3).into()),
        [parameters @ .., last @ b'A'..=b'S'] => finish(parameters, *last),
        [.., b'@'..=b'~'] => Sequence::Unknown,
        _ => Sequence::Interrupted,
    }
}

/// Gives the meaning of a complete control sequence.
fn finish(parameters: &[u8], last: u8) -> Sequence {
    if let Some(report) = parameters.strip_prefix(b"<") {
        return match (numbers(report).as_deref(), last) {
            (Some(&[button, column, row]), b'M') => mouse(button, column, row),
            _ => Sequence::Unknown,
        };
    }
    let Some(numbers) = numbers(parameters) else { return Sequence::Unknown };
    let (code, modifiers) = match (numbers.as_slice(), last) {
        ([200], b'~') => return Sequence::PasteStart,
        (&[button, column, row], b'M') => return mouse(button.saturating_sub(32), column, row),
        (&[number], b'~' | b'$') => (numbered_key(number), 1),
        (&[number], b'^') => (numbered_key(number), 5),
        (&[number, modifiers], b'~') => (numbered_key(number), modifiers),
        (&[number], b'u') => (unicode_key(number), 1),
        (&[9, 2], b'u') => (Some(Code::BackTab), 1),
        (&[number, modifiers], b'u') => (unicode_key(number), modifiers),
        ([], _) => (lettered_key(last), 1),
        (&[modifiers] | &[1, modifiers], _) => (lettered_key(last), modifiers),
        _ => return Sequence::Unknown,
    };
    // The number is one more than a sum of Shift (1), Alt (2) and Ctrl (4).
    match (code, modifiers) {
        (Some(code), 1..=8) => {
            let held = modifiers - 1;
            Sequence::Key(Key { code, ctrl: held & 4 != 0, alt: held & 2 != 0 })
        }
        _ => Sequence::Unknown,
    }
}

/// Reads numbers with semicolons between them. One that is left out is 1.
fn numbers(parameters: &[u8]) -> Option<Vec<u32>> {
    if parameters.is_empty() {
        return Some(Vec::new());
    }
    let fields = str::from_utf8(parameters).ok()?.split(';');
    fields.map(|field| if field.is_empty() { Some(1) } else { field.parse().ok() }).collect()
}

fn lettered_key(letter: u8) -> Option<Code> {
    Some(match letter {
        b'A' => Code::Up,
        b'B' => Code::Down,
        b'C' => Code::Right,
        b'D' => Code::Left,
        b'F' => Code::End,
        b'H' => Code::Home,
        b'P'..=b'S' => Code::Function(letter - b'P' + 1),
        b'Z' => Code::BackTab,
        _ => return None,
    })
}

fn numbered_key(number: u32) -> Option<Code> {
    let number = u8::try_from(number).ok()?;
    Some(match number {
        1 | 7 => Code::Home,
        2 => Code::Insert,
        3 => Code::Delete,
        4 | 8 => Code::End,
        5 => Code::PageUp,
        6 => Code::PageDown,
        11..=15 => Code::Function(number - 10),
        17..=21 => Code::Function(number - 11),
        23..=24 => Code::Function(number - 12),
        _ => return None,
    })
}

/// Some terminals report a key with modifiers by its code point. Only ASCII keys are accepted.
fn unicode_key(code_point: u32) -> Option<Code> {
    let key = ascii_key(u8::try_from(code_point).ok().filter(u8::is_ascii)?);
    if key.ctrl { None } else { Some(key.code) }
}

/// The column and the row count from 1.
fn mouse(button: u32, column: u32, row: u32) -> Sequence {
    const MODIFIERS: u32 = 4 | 8 | 16;
    let action = match button & !MODIFIERS {
        0 => MouseAction::Click,
        32 => MouseAction::Drag,
        64 => MouseAction::WheelUp,
        65 => MouseAction::WheelDown,
        _ => return Sequence::Unknown,
    };
    match (u16::try_from(column), u16::try_from(row)) {
        (Ok(column @ 1..), Ok(row @ 1..)) => {
            Sequence::Mouse(Mouse { action, at: Position::new(column - 1, row - 1) })
        }
        _ => Sequence::Unknown,
    }
}
