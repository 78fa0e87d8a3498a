//! Replacing a string: the rules that `s`, `:string` and `patch --string` share.

mod in_place;
mod relocation;

use std::str::FromStr;

pub use in_place::Room;

use super::address::{AddressError, TypedAddress};
use super::{Change, CommandError, Concern, Context, Describe, Entry, Note, Plan, Response};
use crate::base::{printable, words};
use crate::document::Document;
use crate::memory::{Address, AddressRange, Memory, WordSize};
use crate::program::references::References;
use crate::program::strings::{self, FoundString, Occurrence};
use crate::program::target::Target;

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

#[derive(Clone)]
pub enum Destination {
    Auto,
    At(TypedAddress),
}

impl FromStr for Destination {
    type Err = AddressError;

    fn from_str(typed: &str) -> Result<Self, AddressError> {
        if typed == "auto" { Ok(Destination::Auto) } else { typed.parse().map(Destination::At) }
    }
}

#[derive(Clone)]
pub struct StringEntry {
    text: String,
    written: AddressRange,
}

#[derive(Clone)]
pub struct StringNote(String);

#[derive(Clone)]
pub enum StringConcern {
    /// Part of what a move would do. A batch run has agreed to it by giving `--move-to`.
    Move(String),
    SharedTail(String),
}

#[derive(Debug)]
pub enum StringError {
    OldIsNotOneString,
    Refused(String),
}

fn refused(reason: String) -> CommandError {
    StringError::Refused(reason).into()
}

impl StringEntry {
    /// The bytes whose line numbers follow this entry in a report.
    pub fn written(&self) -> Option<AddressRange> {
        Some(self.written)
    }
}

impl Describe for StringEntry {
    fn describe(&self, _: WordSize) -> String {
        self.text.clone()
    }
}

impl Describe for StringNote {
    fn describe(&self, _: WordSize) -> String {
        self.0.clone()
    }
}

impl StringConcern {
    pub fn in_editor(&self) -> Response {
        Response::Confirm
    }

    pub fn in_batch(&self) -> Response {
        match self {
            Self::Move(_) => Response::Proceed,
            Self::SharedTail(_) => Response::Confirm,
        }
    }
}

impl Describe for StringConcern {
    fn describe(&self, _: WordSize) -> String {
        let (Self::Move(text) | Self::SharedTail(text)) = self;
        text.clone()
    }
}

impl StringError {
    pub fn is_usage(&self) -> bool {
        matches!(self, Self::OldIsNotOneString)
    }
}

impl Describe for StringError {
    fn describe(&self, _: WordSize) -> String {
        match self {
            Self::OldIsNotOneString => {
                "OLD must be text from one string: not empty, and with a NUL at its end at most"
                    .to_owned()
            }
            Self::Refused(reason) => reason.clone(),
        }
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
struct Draft<'a> {
    memory: &'a Memory,
    references: &'a References,
    target: &'a Target,
    unit: WordSize,
    writes: Memory,
    /// Each change in words, and the bytes whose lines it touches.
    changes: Vec<(String, AddressRange)>,
    notes: Vec<String>,
    hazards: Vec<String>,
}

impl Draft<'_> {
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
    document: &Document,
    old: &[u8],
    new: &[u8],
    options: &Options,
    context: &Context,
) -> Result<Plan, CommandError> {
    let (memory, unit) = (document.memory(), context.unit());
    // A final NUL pins OLD to the end of a string; any other would take in the next string.
    let (old, must_end) = old.strip_suffix(b"\0").map_or((old, false), |old| (old, true));
    let new = new.strip_suffix(b"\0").filter(|_| must_end).unwrap_or(new);
    if old.is_empty() || old.contains(&0) {
        return Err(StringError::OldIsNotOneString.into());
    }
    let chosen = choose(memory, old, must_end, options, context.target)?;
    let references = References::find(memory)?;
    let mut plan = Draft {
        memory,
        references: &references,
        target: context.target,
        unit,
        writes: Memory::default(),
        changes: Vec::new(),
        notes: Vec::new(),
        hazards: Vec::new(),
    };
    for matches in chosen.chunk_by(|a, b| a.string.range.intersect(b.string.range).is_some()) {
        let rewrite = rewrite(&plan, matches, new)?;
        match &options.move_to {
            Some(destination) => plan.relocate(&rewrite, destination)?,
            None => plan.rewrite_in_place(&rewrite, options.grow)?,
        }
    }
    let Draft { writes, changes, notes, hazards, .. } = plan;
    let focus = changes.first().map(|(_, range)| range.first());
    let mut plan = Plan::default().edit(Change::Write(writes)).focus(focus);
    if options.move_to.is_some() {
        for text in changes.iter().map(|(text, _)| text).chain(&notes) {
            plan.concerns.push(Concern::String(StringConcern::Move(text.clone())));
        }
    }
    for text in hazards {
        plan.concerns.push(Concern::String(StringConcern::SharedTail(text)));
    }
    for (text, written) in changes {
        plan = plan.entry(Entry::String(StringEntry { text, written }));
    }
    for text in notes {
        plan = plan.note(Note::String(StringNote(text)));
    }
    Ok(plan)
}

fn choose(
    memory: &Memory,
    old: &[u8],
    must_end: bool,
    options: &Options,
    target: &Target,
) -> Result<Vec<Occurrence>, CommandError> {
    let unit = target.unit;
    let qualifies = |found: &Occurrence| {
        !must_end || found.string.is_terminated && found.range.last() == found.string.range.last()
    };
    let at = options.at.as_ref().map(|at| at.resolve(target)).transpose()?;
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
    Err(refused(match (chosen.len(), at) {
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
fn rewrite(plan: &Draft, matches: &[Occurrence], new: &[u8]) -> Result<Rewrite, CommandError> {
    let (whole, changed_from) = (matches[matches.len() - 1].string, matches[0].range.first());
    let whole = whole.starting_at(whole.range.first().min(matches[0].string.range.first()));
    let string = whole
        .starting_at(whole.trimmed(plan.memory, plan.references).range.first().min(changed_from));
    let replacement = string.encoding.encode(new).ok_or_else(|| {
        refused(format!(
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
