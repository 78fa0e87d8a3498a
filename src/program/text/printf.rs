//! Works out which arguments a printf format reads.

use std::fmt;

/// What a conversion takes from the argument list. Conversions of one kind can replace each other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum ArgumentKind {
    /// An `int`, which `char` and `short` are promoted to.
    Int,
    /// An integer whose size the length modifier gives: `l`, `q` for `ll`, `j`, `z` or `t`.
    SizedInt(u8),
    Double,
    LongDouble,
    Pointer,
    /// `%s`
    Text,
    /// `%ls`, or `%S`, which avr-libc reads from flash.
    OtherText,
    /// `%n`, which writes through its argument.
    Count,
    /// A conversion that C lacks. A program's own printf may read anything for it.
    Custom(u8),
}

/// One conversion that reads an argument.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Conversion {
    /// The conversion as it is written, such as `%-5d`.
    text: String,
    argument: ArgumentKind,
    /// The argument's number in a conversion such as `%2$d`.
    position: Option<u8>,
    /// Whether prose has such text by chance, as in "100% sure".
    may_be_prose: bool,
}

fn conversions(format: &[u8]) -> Vec<Conversion> {
    let mut rest = format.split(|&byte| byte == 0).next().unwrap_or_default();
    let mut found = Vec::new();
    while let Some(percent) = memchr::memchr(b'%', rest) {
        rest = &rest[percent..];
        let is_modifier = |byte: &&u8| b"-+ #'0123456789.*$hlLqjzt".contains(byte);
        let modifiers = &rest[1..][..rest[1..].iter().take_while(is_modifier).count()];
        let Some(&letter) = rest.get(1 + modifiers.len()) else { break };
        let (written, after) = rest.split_at(modifiers.len() + 2);
        rest = after;
        let Some(argument) = argument(modifiers, letter) else { continue };
        let text = String::from_utf8_lossy(written).into_owned();
        let position = match modifiers {
            [digit, b'$', ..] => Some(*digit),
            _ => None,
        };
        let may_be_prose = modifiers.first() == Some(&b' ');
        let widths = modifiers.iter().filter(|&&byte| byte == b'*').map(|_| ArgumentKind::Int);
        for argument in widths.chain([argument]) {
            found.push(Conversion { text: text.clone(), argument, position, may_be_prose });
        }
    }
    found
}

fn argument(modifiers: &[u8], letter: u8) -> Option<ArgumentKind> {
    let size = match modifiers {
        [.., b'l', b'l'] => Some(b'q'),
        [.., size @ (b'l' | b'L' | b'q' | b'j' | b'z' | b't')] => Some(*size),
        _ => None,
    };
    Some(match letter {
        b'd' | b'i' | b'u' | b'o' | b'x' | b'X' | b'c' => {
            size.map_or(ArgumentKind::Int, ArgumentKind::SizedInt)
        }
        b'f' | b'F' | b'e' | b'E' | b'g' | b'G' | b'a' | b'A' if size == Some(b'L') => {
            ArgumentKind::LongDouble
        }
        b'f' | b'F' | b'e' | b'E' | b'g' | b'G' | b'a' | b'A' => ArgumentKind::Double,
        b's' if size.is_none() => ArgumentKind::Text,
        b's' | b'S' => ArgumentKind::OtherText,
        b'p' => ArgumentKind::Pointer,
        b'n' => ArgumentKind::Count,
        _ if letter.is_ascii_alphabetic() => ArgumentKind::Custom(letter),
        _ => return None,
    })
}

/// The first conversion of a new format that reads an argument which the old format did not.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FormatChange {
    /// The argument's number, from 1.
    pub number: usize,
    /// The conversion that read this argument in the old text, if any did.
    pub old: Option<String>,
    pub new: String,
}

impl FormatChange {
    /// Compares two formats. Leaving out the last conversions is safe, since printf ignores
    /// arguments that it has no use for.
    pub fn between(old: &[u8], new: &[u8]) -> Option<FormatChange> {
        let (old, new) = (conversions(old), conversions(new));
        for (index, conversion) in new.into_iter().enumerate() {
            let counterpart = match conversion.position {
                Some(_) => old.iter().find(|old| old.position == conversion.position),
                None => old.get(index).filter(|old| old.position.is_none()),
            };
            // A text such as "50% done" cannot be a working format, so "50% full" may replace it.
            let is_prose = conversion.may_be_prose
                && !old.is_empty()
                && old.iter().all(|old| old.may_be_prose);
            if !is_prose && counterpart.is_none_or(|old| old.argument != conversion.argument) {
                let old = counterpart.map(|old| old.text.clone());
                return Some(FormatChange { number: index + 1, old, new: conversion.text });
            }
        }
        None
    }
}

impl fmt::Display for FormatChange {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let FormatChange { number, old, new } = self;
        match old {
            Some(old) => write!(f, "printf would read argument {number} as {new}, not as {old}"),
            None => write!(f, "printf would read an extra argument for {new}; %% prints a %"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn change(old: &str, new: &str) -> Option<String> {
        FormatChange::between(old.as_bytes(), new.as_bytes()).map(|change| change.new)
    }

    #[test]
    fn the_same_or_fewer_arguments_are_safe() {
        for (old, new) in [
            ("%d C in %s", "%-4x F, %.3s"),
            ("%d C in %s", "%u C"),
            ("%d", "100%% sure"),
            ("%hhu %lf", "%c %g"),
            ("%*d", "%d %d"),
            ("load", "load 5%"),
            ("50% done", "50% sure"),
            ("%1$s %2$d", "%2$d %1$s"),
            ("%b", "is %b"),
        ] {
            assert_eq!(change(old, new), None, "{old} -> {new}");
        }
    }

    #[test]
    fn other_or_more_arguments_are_not() {
        for (old, new, culprit) in [
            ("%d C in %s", "%s: %d C", "%s"),
            ("%d C in %s", "in %s", "%s"),
            ("Temp is %d", "100%safe", "%s"),
            ("plain", "100% sure", "% s"),
            ("%d", "%ld", "%ld"),
            ("%ld", "%lld", "%lld"),
            ("%d", "%*d", "%*d"),
            ("%s", "%S", "%S"),
            ("%s", "%n", "%n"),
            ("%b %s", "%s", "%s"),
            ("%1$s %2$d", "%2$s", "%2$s"),
        ] {
            assert_eq!(change(old, new).as_deref(), Some(culprit), "{old} -> {new}");
        }
    }
}
