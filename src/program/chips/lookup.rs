//! Finds a chip by the name on its package or in its data sheet.

use std::fmt;

use super::{Chip, all};
use crate::base::{printable, words};
use crate::program::cpu::Cpu;

/// People often leave these out: SAMD21G18A, 16F1779, tiny85.
const OPTIONAL_PREFIXES: [&str; 3] = ["", "AT", "PIC"];

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ChipError {
    Unknown { typed: String, suggestion: Option<&'static str> },
    Ambiguous { typed: String, candidates: Vec<&'static str> },
}

impl fmt::Display for ChipError {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            ChipError::Unknown { typed, suggestion } => {
                write!(f, "unknown chip \"{}\"; ", printable::line(typed))?;
                if let Some(name) = suggestion {
                    write!(f, "did you mean \"{name}\"? ")?;
                }
                f.write_str("`ihxedit chips PATTERN` lists the chips")
            }
            ChipError::Ambiguous { typed, candidates } => write!(
                f,
                "\"{}\" fits chips with different memories; name one of {}",
                printable::line(typed),
                words::some_of(candidates)
            ),
        }
    }
}

impl std::error::Error for ChipError {}

/// Finds the chip called `typed`, whatever its case, punctuation and package suffix.
pub fn find(typed: &str) -> Result<&'static Chip, ChipError> {
    let spellings = OPTIONAL_PREFIXES.map(|prefix| format!("{prefix}{}", typed.trim()));
    if let Some(chip) = spellings.iter().find_map(|spelling| named_in_full(spelling)) {
        return Ok(chip);
    }
    for spelling in &spellings {
        let candidates = starting_with(spelling);
        let Some(&first) = candidates.first() else { continue };
        // Nordic's plain part number means the variant AA.
        let is_default_variant = key(first.name) == key(spelling) + "XXAA";
        let is_alike = |chip: &&Chip| chip.cpu == first.cpu && chip.memories == first.memories;
        // ATmega64 is a chip of its own, and not short for ATmega640.
        let is_whole_number = !key(first.name)[key(spelling).len()..].starts_with(char::is_numeric)
            || !spelling.ends_with(char::is_numeric);
        if is_default_variant || (is_whole_number && candidates.iter().all(is_alike)) {
            return Ok(first);
        }
        if candidates.len() > 1 && !key(typed).is_empty() {
            let candidates = candidates.iter().map(|chip| chip.name).collect();
            return Err(ChipError::Ambiguous { typed: typed.to_owned(), candidates });
        }
    }
    Err(ChipError::Unknown { typed: typed.to_owned(), suggestion: nearest(typed) })
}

/// Returns the chips whose names contain `pattern`, in which `*` stands for any text. If there are
/// none, returns the chip that [`find`] takes the pattern for.
pub fn matching(pattern: &str) -> Result<Vec<&'static Chip>, ChipError> {
    let parts: Vec<String> = pattern.split('*').map(key).collect();
    let has_parts_in_order = |chip: &&Chip| {
        let name = key(chip.name);
        let rest = parts.iter().try_fold(&name[..], |rest, part| Some(rest.split_once(part)?.1));
        rest.is_some()
    };
    let mut chips: Vec<_> = all().iter().filter(has_parts_in_order).collect();
    if chips.is_empty() {
        chips.push(find(pattern)?);
    }
    Ok(chips)
}

/// Returns the letters and digits of a name, in upper case.
fn key(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).map(|c| c.to_ascii_uppercase()).collect()
}

/// Returns the chip with the longest name that `typed` spells out, with or without a suffix.
fn named_in_full(typed: &str) -> Option<&'static Chip> {
    let named = all().iter().filter_map(|chip| Some((chip, after_name(typed, chip.name)?)));
    let (chip, suffix) = named.min_by_key(|(_, suffix)| suffix.len())?;
    is_package_suffix(suffix, chip.cpu).then_some(chip)
}

/// Returns what follows `name` in `typed`. An `x` in a name, as in nRF52832_xxAA, fits anything.
fn after_name<'a>(typed: &'a str, name: &str) -> Option<&'a str> {
    let mut rest = typed.chars();
    for wanted in name.chars().filter(char::is_ascii_alphanumeric) {
        let found = rest.find(|c| c.is_alphanumeric())?;
        if wanted != 'x' && !found.eq_ignore_ascii_case(&wanted) {
            return None;
        }
    }
    Some(rest.as_str())
}

fn is_package_suffix(suffix: &str, cpu: Cpu) -> bool {
    let rest = match cpu {
        Cpu::Thumb | Cpu::Riscv32 => return !suffix.starts_with(char::is_numeric),
        // On an AVR or a PIC, another letter makes another chip. These are voltages and packing.
        Cpu::Avr => suffix.strip_prefix(['V', 'v', 'L', 'l']),
        _ => suffix.strip_prefix(['T', 't']),
    };
    !rest.unwrap_or(suffix).starts_with(char::is_alphanumeric)
}

fn starting_with(typed: &str) -> Vec<&'static Chip> {
    let start = key(typed);
    all().iter().filter(|chip| key(chip.name).starts_with(&start)).collect()
}

fn nearest(typed: &str) -> Option<&'static str> {
    let typed = key(typed);
    let keys: Vec<String> = all().iter().map(|chip| key(chip.name)).collect();
    // The names in a family are much alike, so a looser match would suggest another chip.
    let nearest = words::nearest(&typed, 0.8, keys.iter().map(String::as_str))?;
    Some(all()[keys.iter().position(|key| key == nearest)?].name)
}
