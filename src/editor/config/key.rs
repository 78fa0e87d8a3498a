//! A key press, as the editor sees it and as keymap.toml spells it.

use std::fmt;

use crate::base::words::UnknownName;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Code {
    Char(char),
    Function(u8),
    Enter,
    Esc,
    Tab,
    BackTab,
    Backspace,
    Delete,
    Insert,
    Up,
    Down,
    Left,
    Right,
    Home,
    End,
    PageUp,
    PageDown,
}

/// The keys that have names, each with its name in a keymap and its name on the screen.
const NAMED: [(Code, &str, &str); 16] = [
    (Code::Char(' '), "space", "Space"),
    (Code::Enter, "enter", "Enter"),
    (Code::Esc, "esc", "Esc"),
    (Code::Tab, "tab", "Tab"),
    (Code::BackTab, "shift-tab", "Shift-Tab"),
    (Code::Backspace, "backspace", "Backspace"),
    (Code::Delete, "delete", "Delete"),
    (Code::Insert, "insert", "Insert"),
    (Code::Up, "up", "Up"),
    (Code::Down, "down", "Down"),
    (Code::Left, "left", "Left"),
    (Code::Right, "right", "Right"),
    (Code::Home, "home", "Home"),
    (Code::End, "end", "End"),
    (Code::PageUp, "pageup", "PgUp"),
    (Code::PageDown, "pagedown", "PgDn"),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Key {
    pub code: Code,
    pub ctrl: bool,
    pub alt: bool,
}

impl From<Code> for Key {
    fn from(code: Code) -> Key {
        Key { code, ctrl: false, alt: false }
    }
}

impl Key {
    /// The character that this key types, if it types one.
    pub fn character(self) -> Option<char> {
        match self {
            Key { code: Code::Char(character), ctrl: false, alt: false }
                if !character.is_control() =>
            {
                Some(character)
            }
            _ => None,
        }
    }
}

impl std::str::FromStr for Key {
    type Err = UnknownName;

    fn from_str(typed: &str) -> Result<Key, UnknownName> {
        let after = |prefix: &str| {
            let (start, rest) = typed.split_at_checked(prefix.len())?;
            start.eq_ignore_ascii_case(prefix).then_some(rest)
        };
        if let Some(rest) = after("ctrl-") {
            // A terminal cannot tell Ctrl-S from Ctrl-s.
            return Ok(Key { ctrl: true, ..rest.to_lowercase().parse()? });
        }
        if let Some(rest) = after("alt-") {
            return Ok(Key { alt: true, ..rest.parse()? });
        }
        if let Ok(character) = typed.parse() {
            return Ok(Code::Char(character).into());
        }
        if let Some(Ok(number @ 1..=12)) = after("f").map(str::parse) {
            return Ok(Code::Function(number).into());
        }
        for (code, name, shown) in NAMED {
            if typed.eq_ignore_ascii_case(name) || typed.eq_ignore_ascii_case(shown) {
                return Ok(code.into());
            }
        }
        let last = typed.chars().next_back().unwrap_or_default();
        let names = NAMED.iter().map(|(_, name, _)| name.to_string());
        Err(UnknownName::new(
            "key",
            typed,
            names.chain([format!("ctrl-{last}"), format!("alt-{last}")]),
        ))
    }
}

impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(
            f,
            "{}{}",
            if self.ctrl { "Ctrl-" } else { "" },
            if self.alt { "Alt-" } else { "" }
        )?;
        match (self.code, NAMED.iter().find(|(code, ..)| *code == self.code)) {
            (_, Some((_, _, shown))) => f.write_str(shown),
            (Code::Char(character), _) if self.ctrl => write!(f, "{}", character.to_uppercase()),
            (Code::Char(character), _) => write!(f, "{character}"),
            (Code::Function(number), _) => write!(f, "F{number}"),
            _ => Ok(()),
        }
    }
}
