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
    /// The most bytes of text that printf reads for it.
    precision: Option<u32>,
    /// What it says of the variable that scanf would fill: the length modifier, and a text's width.
    variable: (Vec<u8>, Option<u32>),
    /// Whether a compiler that does not widen its arguments passes one byte for it.
    is_byte: bool,
}

fn conversions(format: &[u8]) -> Vec<Conversion> {
    let format = format.split(|&byte| byte == 0).next().unwrap_or_default();
    let mut rest = format;
    let mut found = Vec::new();
    while let Some(percent) = memchr::memchr(b'%', rest) {
        rest = &rest[percent..];
        let unread = rest.len();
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
        let follows_digit = format[..format.len() - unread].last().is_some_and(u8::is_ascii_digit);
        let starts_word = after.first().is_some_and(u8::is_ascii_lowercase);
        let may_be_prose = modifiers.first() == Some(&b' ') && (follows_digit || starts_word);
        let is_text = matches!(letter, b's' | b'S');
        let mut numbers = modifiers.split(|&byte| byte == b'.').map(|part| {
            let digits = part.rsplit(|&byte| byte == b'$').next().unwrap_or_default();
            String::from_utf8_lossy(digits)
                .trim_matches(|it: char| !it.is_ascii_digit())
                .parse()
                .ok()
        });
        let [width, precision] = [(); 2].map(|_| numbers.next().flatten().filter(|_| is_text));
        let size: Vec<u8> = modifiers.iter().copied().filter(u8::is_ascii_alphabetic).collect();
        let size = if letter == b'c' { b"hh".to_vec() } else { size };
        let widths = modifiers.iter().filter(|&&byte| byte == b'*').map(|_| ArgumentKind::Int);
        for argument in widths.chain([argument]) {
            let (text, variable, is_byte) = (text.clone(), (size.clone(), width), letter == b'c');
            found.push(Conversion {
                text,
                argument,
                position,
                may_be_prose,
                precision,
                variable,
                is_byte,
            });
        }
    }
    found
}

pub fn has_conversions(format: &[u8]) -> bool {
    conversions(format).iter().any(|conversion| !conversion.may_be_prose)
}

/// Returns the fewest bytes that printf makes of a format.
pub fn least_output(format: &[u8]) -> usize {
    conversions(format).iter().fold(format.len(), |size, conversion| {
        let numbers = conversion.text.split(|it: char| !it.is_ascii_digit());
        let width = numbers.filter_map(|it| it.parse::<u16>().ok()).max().unwrap_or(1);
        size.saturating_sub(conversion.text.len()) + usize::from(width)
    })
}

/// Tells whether a format prints an argument as a string.
pub fn prints_text(format: &[u8]) -> bool {
    let is_text =
        |it: &Conversion| matches!(it.argument, ArgumentKind::Text | ArgumentKind::OtherText);
    conversions(format).iter().any(is_text)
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
    /// Whether printf takes the two alike, and only scanf would fill another size of variable.
    pub only_for_scanf: bool,
}

impl FormatChange {
    /// Compares two formats. Leaving out the last conversions is safe, since printf ignores
    /// arguments that it has no use for.
    pub fn between(old: &[u8], new: &[u8], widens_bytes: bool) -> Option<FormatChange> {
        let (old, new) = (conversions(old), conversions(new));
        let mut for_scanf = None;
        for (index, conversion) in new.into_iter().enumerate() {
            let counterpart = match conversion.position {
                Some(_) => old.iter().find(|old| old.position == conversion.position),
                None => old.get(index).filter(|old| old.position.is_none()),
            };
            // A text such as "50% done" cannot be a working format, so "50% full" may replace it.
            let is_prose = conversion.may_be_prose
                && !old.is_empty()
                && old.iter().all(|old| old.may_be_prose);
            let is_alike = |old: &Conversion| {
                // A text that is printed up to a precision need not have a terminator.
                let reads_more = old
                    .precision
                    .is_some_and(|most| conversion.precision.is_none_or(|it| it > most));
                old.argument == conversion.argument
                    && !reads_more
                    && (widens_bytes || old.is_byte == conversion.is_byte)
            };
            let fills_alike = |old: &Conversion| {
                let ((old_size, old_width), (size, width)) = (&old.variable, &conversion.variable);
                old_size == size && old_width.is_none_or(|most| width.is_some_and(|it| it <= most))
            };
            let change = |only_for_scanf| FormatChange {
                number: index + 1,
                old: counterpart.map(|old| old.text.clone()),
                new: conversion.text.clone(),
                only_for_scanf,
            };
            if is_prose {
                continue;
            } else if !counterpart.is_some_and(is_alike) {
                return Some(change(false));
            } else if !counterpart.is_some_and(fills_alike) {
                for_scanf.get_or_insert(change(true));
            }
        }
        for_scanf
    }
}

impl fmt::Display for FormatChange {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let FormatChange { number, old, new, only_for_scanf } = self;
        match old {
            Some(old) if *only_for_scanf => {
                write!(f, "scanf would fill argument {number} as {new}, not as {old}")
            }
            Some(old) => write!(f, "printf would read argument {number} as {new}, not as {old}"),
            None => write!(f, "printf would read an extra argument for {new}; %% prints a %"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn change(old: &str, new: &str) -> Option<String> {
        let change = FormatChange::between(old.as_bytes(), new.as_bytes(), true);
        change.filter(|change| !change.only_for_scanf).map(|change| change.new)
    }

    #[test]
    fn sizes_matter_to_scanf_and_to_a_compiler_that_passes_bytes() {
        let change = |old: &str, new: &str, widens_bytes| {
            let change = FormatChange::between(old.as_bytes(), new.as_bytes(), widens_bytes);
            change.map(|change| change.only_for_scanf)
        };
        for (old, new) in
            [("%hhu", "%u"), ("%f", "%lf"), ("%15s", "%s"), ("%15s", "%16s"), ("%c", "%d")]
        {
            assert_eq!(change(old, new, true), Some(true), "{old} -> {new}");
        }
        assert_eq!(change("%15s %d", "%14s %5x", true), None);
        assert_eq!(change("%c", "%d", false), Some(false));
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
            ("%.4s", "%8.4s"),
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
            ("T=% d C", "T=% s C", "% s"),
            ("%.4s", "%s", "%s"),
            ("%.4s", "%.5s", "%.5s"),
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
