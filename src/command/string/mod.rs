//! Replacing a string: the rules that `s`, `:string` and `patch --string` share.

mod in_place;
mod relocation;

use std::str::FromStr;

pub use in_place::Room;

use super::arguments::TypedAddress;
use super::{CommandError, Consent, Context, Outcome, report};
use crate::base::{printable, words};
use crate::document::Transaction;
use crate::memory::{Address, AddressRange, Memory, WordSize};
use crate::program::references::References;
use crate::program::strings::{self, FoundString, Occurrence};

#[derive(Clone, Default, clap::Args)]
pub struct Options {
    /// Of several matches, the one at this address
    #[arg(long, value_name = "ADDR", conflicts_with = "all")]
    pub at: Option<TypedAddress>,
    /// Every match
    #[arg(long)]
    pub all: bool,
    /// Let a longer string use the zero bytes after it
    #[arg(long, conflicts_with = "move_to")]
    pub grow: bool,
    /// Write the new string to free space and redirect the references to it
    #[arg(long, value_name = "ADDR|auto")]
    pub move_to: Option<Destination>,
}

#[derive(Clone, Copy)]
pub enum Destination {
    Auto,
    At(TypedAddress),
}

impl FromStr for Destination {
    type Err = String;

    fn from_str(typed: &str) -> Result<Self, String> {
        if typed == "auto" { Ok(Destination::Auto) } else { typed.parse().map(Destination::At) }
    }
}

/// One string, and what it is to become.
struct Rewrite {
    /// From where it really starts.
    string: FoundString,
    /// In the string's encoding, with no terminator.
    new: Vec<u8>,
    /// The start of the first match. What comes before it stays as it is.
    changed_from: Address,
}

/// All that is to be done, worked out before any of it is.
struct Plan<'a> {
    memory: &'a Memory,
    references: &'a References,
    unit: WordSize,
    writes: Memory,
    /// Each change in words, and the bytes whose lines it touches.
    changes: Vec<(String, AddressRange)>,
    notes: Vec<String>,
    hazards: Vec<String>,
}

impl Plan<'_> {
    /// `"old" -> "new"`
    fn before_and_after(&self, rewrite: &Rewrite) -> String {
        let new = rewrite.string.encoding.decode(&rewrite.new);
        format!(
            "{} -> {}",
            printable::quoted(&rewrite.string.text(self.memory)),
            printable::quoted(&new)
        )
    }
}

pub fn replace(
    transaction: &mut Transaction,
    old: &[u8],
    new: &[u8],
    options: &Options,
    context: Context,
) -> Result<Outcome, CommandError> {
    let (memory, unit) = (transaction.memory(), context.unit);
    // A final NUL pins OLD to the end of a string; any other would take in the next string.
    let (old, must_end) = old.strip_suffix(b"\0").map_or((old, false), |old| (old, true));
    let new = new.strip_suffix(b"\0").filter(|_| must_end).unwrap_or(new);
    if old.is_empty() || old.contains(&0) {
        return Err(CommandError::Usage(
            "OLD must be text from one string: not empty, and with a NUL at its end at most"
                .to_owned(),
        ));
    }
    let chosen = choose(memory, old, must_end, options, unit)?;
    let references = References::find(memory)?;
    let mut plan = Plan {
        memory,
        references: &references,
        unit,
        writes: Memory::default(),
        changes: Vec::new(),
        notes: Vec::new(),
        hazards: Vec::new(),
    };
    for matches in chosen.chunk_by(|a, b| a.string.range.intersect(b.string.range).is_some()) {
        let rewrite = rewrite(&plan, matches, new)?;
        match options.move_to {
            Some(destination) => plan.relocate(&rewrite, destination)?,
            None => plan.rewrite_in_place(&rewrite, options.grow)?,
        }
    }
    let Plan { writes, changes, mut notes, hazards, .. } = plan;
    if options.move_to.is_some() && context.consent < Consent::Moves {
        return Err(CommandError::NeedsConsent(
            changes.into_iter().map(|(change, _)| change).chain(notes).collect(),
        ));
    }
    if !hazards.is_empty() && context.consent < Consent::Everything {
        return Err(CommandError::NeedsConsent(hazards));
    }
    transaction.write(&writes)?;
    notes.extend(hazards);
    let report = changes
        .iter()
        .map(|(change, range)| format!("{change} ({})", report::lines(transaction, *range)))
        .collect();
    Ok(Outcome {
        report,
        notes,
        focus: changes.first().map(|(_, range)| range.first()),
        ..Outcome::default()
    })
}

fn choose(
    memory: &Memory,
    old: &[u8],
    must_end: bool,
    options: &Options,
    unit: WordSize,
) -> Result<Vec<Occurrence>, CommandError> {
    let qualifies = |found: &Occurrence| {
        !must_end || found.string.is_terminated && found.range.last() == found.string.range.last()
    };
    let at = options.at.map(|at| at.resolve(unit)).transpose()?;
    if let Some(exact) = at.and_then(|at| strings::occurrence_at(memory, old, at)).filter(qualifies)
    {
        return Ok(vec![exact]);
    }
    let mut found = strings::occurrences(memory, old)?;
    found.retain(qualifies);
    let is_chosen = |found: &&Occurrence| {
        at.is_none_or(|at| at == found.string.anchor() || found.string.range.contains(at))
    };
    let chosen: Vec<Occurrence> = found.iter().filter(is_chosen).copied().collect();
    let (text, places) = (printable::quoted(old), || {
        words::some_of(found.iter().map(|found| unit.show(found.range.first())))
    });
    Err(CommandError::Refused(match (chosen.len(), at) {
        _ if found.is_empty() => {
            format!("no string contains {text}; case counts, and `strings` lists them all")
        }
        (0, Some(at)) => format!("{text} is not at {}; it is at {}", unit.show(at), places()),
        (2.., _) if !options.all => format!(
            "{text} occurs {} times, at {}; choose one with --at ADDR, or give --all",
            found.len(),
            places()
        ),
        _ => return Ok(chosen),
    }))
}

/// The string around `matches`, with each of them replaced.
fn rewrite(plan: &Plan, matches: &[Occurrence], new: &[u8]) -> Result<Rewrite, CommandError> {
    let (whole, changed_from) = (matches[matches.len() - 1].string, matches[0].range.first());
    let whole = whole.starting_at(whole.range.first().min(matches[0].string.range.first()));
    let string = whole
        .starting_at(whole.trimmed(plan.memory, plan.references).range.first().min(changed_from));
    let replacement = string.encoding.encode(new).ok_or_else(|| {
        CommandError::Refused(format!(
            "the string at {} is UTF-16, so NEW must be text, not arbitrary bytes",
            plan.unit.show(changed_from)
        ))
    })?;
    let (old, mut new, mut done) = (string.bytes(plan.memory), Vec::new(), 0);
    for found in matches.iter().map(|found| found.range.indices(string.range.first())) {
        if let Some(between) = old.get(done..*found.start()) {
            new.extend([between, &replacement].concat());
            done = found.end() + 1;
        }
    }
    new.extend(old.get(done..).unwrap_or_default());
    Ok(Rewrite { string, new, changed_from })
}
