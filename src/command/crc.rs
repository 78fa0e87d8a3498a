//! `crc`, and renewing the checksums that an image stores.

use super::address::{TypedAddress, TypedRange};
use super::{CommandError, Concern, Context, Describe, Entry, Plan, Response, bytes};
use crate::base::literal;
use crate::base::progress::Cancelled;
use crate::document::Document;
use crate::integrity::algorithm::{self, Algorithm, ChecksumError};
use crate::integrity::stored::StoredChecksum;
use crate::memory::{AddressRange, ByteOrder, Memory, WordSize};

#[derive(Clone, clap::Args)]
pub struct Arguments {
    name: Algorithm,
    range: TypedRange,
    /// Store the value here
    #[arg(long, value_name = "ADDR")]
    at: Option<TypedAddress>,
    /// What gaps count as
    #[arg(long, value_name = "BYTE", value_parser = literal::hex_byte)]
    fill: Option<u8>,
    /// Store the most significant byte first
    #[arg(long, requires = "at")]
    big_endian: bool,
    /// Renew the stored value when later edits make it stale
    #[arg(long, requires = "at")]
    keep: bool,
}

#[derive(Clone)]
pub enum ChecksumEntry {
    Computed { algorithm: Algorithm, covers: AddressRange, value: Vec<u8> },
    Renewed { algorithm: Algorithm, write: Box<Entry> },
}

#[derive(Clone)]
pub enum ChecksumNote {
    NoneToRenew,
}

#[derive(Clone)]
pub enum ChecksumConcern {
    Stale(StoredChecksum),
}

#[derive(Debug)]
pub enum CrcError {
    InsideOwnRange,
    CoverEachOther,
    Compute(ChecksumError),
}

impl From<ChecksumError> for CommandError {
    fn from(error: ChecksumError) -> CommandError {
        CrcError::Compute(error).into()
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
            Self::Computed { algorithm, covers, value } => {
                format!(
                    "{} of {}: {}",
                    algorithm.name(),
                    unit.show_range(*covers),
                    algorithm::digits(value)
                )
            }
            Self::Renewed { algorithm, write } => {
                format!("{} restamped at {}", algorithm.name(), write.describe(unit))
            }
        }
    }
}

impl Describe for ChecksumNote {
    fn describe(&self, _: WordSize) -> String {
        "no stored checksum was found, so none was restamped; -e 'crc NAME RANGE --at ADDR' stores one".to_owned()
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
        matches!(self, Self::Stale(_))
    }
}

impl Describe for ChecksumConcern {
    fn describe(&self, unit: WordSize) -> String {
        let Self::Stale(checksum) = self;
        format!(
            "the stored {} is now wrong, and a bootloader may reject the image",
            checksum.describe(unit)
        )
    }
}

impl CrcError {
    pub fn is_usage(&self) -> bool {
        matches!(self, Self::Compute(ChecksumError::Cancelled(_)))
    }
}

impl Describe for CrcError {
    fn describe(&self, _: WordSize) -> String {
        match self {
            Self::InsideOwnRange => "the value would lie inside the range that it covers, and so be wrong at once; end the range before it".to_owned(),
            Self::CoverEachOther => "the stored checksums cover each other, so they cannot all be right".to_owned(),
            Self::Compute(error) => error.to_string(),
        }
    }
}

pub fn plan(
    document: &Document,
    arguments: &Arguments,
    context: &Context,
) -> Result<Plan, CommandError> {
    let &Arguments { name: algorithm, fill, .. } = arguments;
    let covers = arguments.range.resolve(context.target)?;
    let value = algorithm.compute(document.memory(), covers, fill)?;
    let computed = ChecksumEntry::Computed { algorithm, covers, value: value.clone() };
    let mut plan = Plan::default().entry(Entry::Checksum(computed));
    if let Some(at) = &arguments.at {
        let at = at.resolve(context.target)?;
        if bytes::extent(at, algorithm.width())?.intersect(covers).is_some() {
            return Err(CrcError::InsideOwnRange.into());
        }
        let order = if arguments.big_endian { ByteOrder::Big } else { ByteOrder::Little };
        plan.append(bytes::write(document.memory(), at, &algorithm.stored(value, order))?);
        if arguments.keep {
            plan.report.declared.push(StoredChecksum { algorithm, covers, fill, at, order });
        }
    }
    Ok(plan)
}

/// Adds checksums, each in place of any that is stored at the same address.
pub fn declare(checksums: &mut Vec<StoredChecksum>, declared: &[StoredChecksum]) {
    for checksum in declared {
        checksums.retain(|known| known.at != checksum.at);
        checksums.push(*checksum);
    }
}

/// Returns a concern for each checksum that is stored inside `written` and is no longer right.
pub fn stale(
    checksums: &[StoredChecksum],
    memory: &Memory,
    written: AddressRange,
) -> Result<Vec<Concern>, Cancelled> {
    let mut concerns = Vec::new();
    for checksum in checksums {
        if written.contains(checksum.at) && !checksum.is_valid(memory)? {
            concerns.push(Concern::Checksum(ChecksumConcern::Stale(*checksum)));
        }
    }
    Ok(concerns)
}

/// Plans to renew those of `checksums` that are stale.
pub fn renew(memory: &Memory, checksums: &[StoredChecksum]) -> Result<Plan, CommandError> {
    let mut plan = Plan::default();
    let mut memory = std::borrow::Cow::Borrowed(memory);
    // One checksum may cover another, in any order; each round settles at least one more.
    for checksum in checksums.iter().cycle().take(checksums.len() * checksums.len()) {
        let right = checksum.right_bytes(&memory)?;
        if !memory.bytes_from(checksum.at).starts_with(&right) {
            let write = bytes::write(&memory, checksum.at, &right)?;
            plan.edits.extend(write.edits);
            for entry in write.report.entries {
                let renewed = ChecksumEntry::Renewed {
                    algorithm: checksum.algorithm,
                    write: Box::new(entry),
                };
                plan.report.entries.push(Entry::Checksum(renewed));
            }
            memory.to_mut().write(checksum.at, &right);
        }
    }
    if !stale(checksums, &memory, AddressRange::ALL)?.is_empty() {
        return Err(CrcError::CoverEachOther.into());
    }
    Ok(plan)
}
