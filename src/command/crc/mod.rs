//! The commands `crc` and `restamp`, and the concerns about stored checksums.

mod options;
#[cfg(test)]
mod tests;

pub use options::CrcOptions;

use super::address::TypedRange;
use super::{Change, CommandError, Concern, Context, Describe, Entry, Note, Plan, Response, bytes};
use crate::base::hex;
use crate::base::progress::Cancelled;
use crate::integrity::algorithm::{self, Algorithm};
use crate::integrity::{
    ChecksumError, ChecksumKind, Checksums, Formula, Renew, RenewError, Renewal, State, Status,
};
use crate::memory::{Address, AddressRange, Memory, WordSize};

#[derive(Clone, clap::Args)]
pub struct Arguments {
    name: Algorithm,
    #[arg(required_unless_present = "ranges")]
    range: Vec<TypedRange>,
    #[command(flatten)]
    options: CrcOptions,
    /// Renew the stored value when later edits make it stale
    #[arg(long, requires = "at")]
    keep: bool,
}

#[derive(Clone)]
pub enum ChecksumEntry {
    Computed { formula: Formula, value: Vec<u8> },
    Renewed { kind: ChecksumKind, write: Box<Entry> },
}

#[derive(Clone)]
pub enum ChecksumNote {
    NoneFound,
    NoneStale,
    /// The file stores a checksum beside the image, and not at an address.
    RenewedBySaving,
    LeftAlone(Status),
}

/// A stored checksum that an edit has made wrong, or a signature that it has broken.
#[derive(Clone)]
pub struct ChecksumConcern(pub Status);

#[derive(Debug)]
pub enum CrcError {
    RangesOverlap(AddressRange),
    /// A sum of words would be stored across two of its own words.
    BetweenWords(Address),
    NoOwnBytes,
    /// `--check` failed. `found` is `None` for a gap.
    Differs {
        at: Address,
        right: Vec<u8>,
        found: Option<Vec<u8>>,
    },
    CoverEachOther(Address),
    Compute(ChecksumError),
}

impl From<ChecksumError> for CommandError {
    fn from(error: ChecksumError) -> CommandError {
        match error {
            ChecksumError::Cancelled(cancelled) => cancelled.into(),
            error => CrcError::Compute(error).into(),
        }
    }
}

impl From<RenewError> for CommandError {
    fn from(error: RenewError) -> CommandError {
        match error {
            RenewError::Cancelled(cancelled) => cancelled.into(),
            RenewError::Circular(at) => CrcError::CoverEachOther(at).into(),
        }
    }
}

impl ChecksumEntry {
    /// The bytes whose line numbers follow this entry in a report.
    pub fn written(&self) -> Option<AddressRange> {
        match self {
            Self::Computed { .. } => None,
            Self::Renewed { write, .. } => write.written(),
        }
    }
}

impl Describe for ChecksumEntry {
    fn describe(&self, unit: WordSize) -> String {
        match self {
            Self::Computed { formula, value } => {
                format!("{}: {}", formula.describe(unit), algorithm::digits(value))
            }
            Self::Renewed { kind, write } => {
                format!("{kind} checksum renewed at {}", write.describe(unit))
            }
        }
    }
}

impl Describe for ChecksumNote {
    fn describe(&self, unit: WordSize) -> String {
        match self {
            Self::NoneFound => "no stored checksum was found, so none was renewed; `crc NAME RANGE --at ADDR --keep` declares one".to_owned(),
            Self::NoneStale => "no stored checksum needs renewing".to_owned(),
            Self::RenewedBySaving => "this file stores its checksum beside the image, and saving renews it".to_owned(),
            Self::LeftAlone(status) => status.explain(unit),
        }
    }
}

impl ChecksumConcern {
    pub fn in_editor(&self) -> Response {
        Response::Confirm
    }

    pub fn in_batch(&self) -> Response {
        Response::Confirm
    }

    /// Whether [`renew`] removes this concern.
    pub fn can_be_renewed(&self) -> bool {
        self.0.state.is_renewable()
    }
}

impl Describe for ChecksumConcern {
    fn describe(&self, unit: WordSize) -> String {
        self.0.explain(unit)
    }
}

impl CrcError {
    pub fn is_usage(&self) -> bool {
        matches!(
            self,
            Self::RangesOverlap(_) | Self::NoOwnBytes | Self::Compute(ChecksumError::NotANumber(_))
        )
    }
}

impl Describe for CrcError {
    fn describe(&self, unit: WordSize) -> String {
        match self {
            Self::RangesOverlap(overlap) => format!(
                "two ranges both hold {}, which would count twice; give ranges that do not overlap",
                unit.show_range(*overlap)
            ),
            Self::BetweenWords(at) => format!(
                "the value at {} would lie across two of the words that are summed; store it at a whole word of the range",
                unit.show(*at)
            ),
            Self::NoOwnBytes => {
                "the value lies outside the ranges, so its bytes do not count; leave out --own-bytes"
                    .to_owned()
            }
            Self::Differs { at, right, found } => format!(
                "the checksum at {} should be {}, but there is {}; check the algorithm, the ranges and the byte order, and use --check before any edit",
                unit.show(*at),
                hex::spaced(right),
                found.as_deref().map_or("a gap".to_owned(), hex::spaced)
            ),
            Self::CoverEachOther(at) => format!(
                "the stored checksums cover each other, so the one at {} cannot be made right; declare ranges that leave it out",
                unit.show(*at)
            ),
            Self::Compute(ChecksumError::Gap(gap)) => format!(
                "there is no data at {}; say what gaps count as with --fill, such as --fill FF, or choose another range",
                unit.show_range(*gap)
            ),
            Self::Compute(error) => error.to_string(),
        }
    }
}

/// Plans the `crc` command.
pub fn plan(
    memory: &Memory,
    arguments: &Arguments,
    context: &Context,
) -> Result<Plan, CommandError> {
    let Arguments { name, range, options, keep } = arguments;
    let ranges = range.iter().chain(&options.ranges).map(|range| range.resolve(context.target));
    let ranges = ranges.collect::<Result<_, _>>()?;
    let computed = options.compute(*name, ranges, memory, context.target)?;
    let entry = ChecksumEntry::Computed { formula: computed.formula, value: computed.value };
    let mut plan = Plan::default().entry(Entry::Checksum(entry));
    if let Some((declaration, right)) = computed.stored {
        if !options.only_checks() {
            plan.append(bytes::write(memory, declaration.at, &right)?);
        }
        if *keep {
            plan.report.declared.push(declaration);
        }
    }
    Ok(plan)
}

/// Returns the concerns about the checksums that are stored inside `written`.
pub fn concerns(
    checksums: &Checksums,
    memory: &Memory,
    written: AddressRange,
) -> Result<Vec<Concern>, Cancelled> {
    let mut concerns = Vec::new();
    for status in checksums.check(memory)? {
        if status.state.is_concern() && written.intersect(status.checksum.place).is_some() {
            concerns.push(Concern::Checksum(ChecksumConcern(status)));
        }
    }
    Ok(concerns)
}

/// Returns a concern if the text that `plan` writes takes the place of a stored checksum.
pub fn text_concern(memory: &Memory, plan: &Plan, checksums: &Checksums) -> Option<Concern> {
    let checksum = plan.edits.iter().find_map(|change| match change {
        Change::Write(writes) => checksums.overwritten_by(writes, memory),
        _ => None,
    })?;
    Some(Concern::TextOverChecksum { kind: checksum.kind, place: checksum.place })
}

/// Plans to renew the stale checksums, from the inside out.
pub fn renew(memory: &Memory, checksums: &Checksums, which: Renew) -> Result<Plan, CommandError> {
    let mut plan = Plan::default();
    for Renewal { kind, at, bytes } in checksums.renew(memory, which)? {
        let write = bytes::write(memory, at, &bytes)?;
        plan.edits.extend(write.edits);
        for entry in write.report.entries {
            let renewed = ChecksumEntry::Renewed { kind: kind.clone(), write: Box::new(entry) };
            plan.report.entries.push(Entry::Checksum(renewed));
        }
    }
    Ok(plan)
}

/// Whether `note` says that `restamp` had nothing to do. It knows only the image's checksums, and
/// not those that the file stores beside it.
pub fn says_none_was_renewed(note: &Note) -> bool {
    matches!(note, Note::Checksum(ChecksumNote::NoneFound | ChecksumNote::NoneStale))
}

/// Plans the `restamp` command, which also says what it did not renew.
pub fn restamp(memory: &Memory, checksums: &Checksums) -> Result<Plan, CommandError> {
    let mut plan = renew(memory, checksums, Renew::All)?;
    let mut notes = Vec::new();
    if checksums.is_empty() {
        notes.push(ChecksumNote::NoneFound);
    } else if plan.edits.is_empty() && concerns(checksums, memory, AddressRange::ALL)?.is_empty() {
        notes.push(ChecksumNote::NoneStale);
    }
    for status in checksums.assumed() {
        if status.state == State::AlreadyWrong {
            notes.push(ChecksumNote::LeftAlone(status));
        }
    }
    plan.report.notes.extend(notes.into_iter().map(Note::Checksum));
    Ok(plan)
}
