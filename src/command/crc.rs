//! `crc`, and renewing the checksums that an image stores.

use super::arguments::{TypedAddress, TypedRange};
use super::{CommandError, Outcome, bytes};
use crate::base::literal;
use crate::base::progress::Cancelled;
use crate::document::Transaction;
use crate::integrity::algorithm::{self, Algorithm};
use crate::integrity::stored::StoredChecksum;
use crate::memory::{ByteOrder, Memory, WordSize};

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

pub fn run(
    transaction: &mut Transaction,
    arguments: &Arguments,
    unit: WordSize,
) -> Result<Outcome, CommandError> {
    let &Arguments { name: algorithm, fill, .. } = arguments;
    let covers = arguments.range.resolve(unit)?;
    let value = algorithm.compute(transaction.memory(), covers, fill)?;
    let mut outcome = Outcome::of(
        format!(
            "{} of {}: {}",
            algorithm.name(),
            unit.show_range(covers),
            algorithm::digits(&value)
        ),
        None,
    );
    if let Some(at) = arguments.at {
        let at = at.resolve(unit)?;
        if bytes::extent(at, algorithm.width(), unit)?.intersect(covers).is_some() {
            return Err(CommandError::Refused("the value would lie inside the range that it covers, and so be wrong at once; end the range before it".to_owned()));
        }
        let order = if arguments.big_endian { ByteOrder::Big } else { ByteOrder::Little };
        outcome.absorb(bytes::write(transaction, at, &algorithm.stored(value, order), unit)?);
        outcome.stamps.extend(arguments.keep.then_some(StoredChecksum {
            algorithm,
            covers,
            fill,
            at,
            order,
        }));
    }
    Ok(outcome)
}

/// Adds stamps, each in place of any that was stored at the same address.
pub fn declare(stamps: &mut Vec<StoredChecksum>, declared: &[StoredChecksum]) {
    for stamp in declared {
        stamps.retain(|known| known.at != stamp.at);
        stamps.push(*stamp);
    }
}

/// A sentence for each stamp that is no longer right.
pub fn stale(
    stamps: &[StoredChecksum],
    memory: &Memory,
    unit: WordSize,
) -> Result<Vec<String>, Cancelled> {
    let mut stale = Vec::new();
    for stamp in stamps {
        if !stamp.is_valid(memory)? {
            stale.push(format!(
                "the stored {} is now wrong, and a bootloader may reject the image",
                stamp.describe(unit)
            ));
        }
    }
    Ok(stale)
}

pub fn restamp(
    transaction: &mut Transaction,
    stamps: &[StoredChecksum],
    unit: WordSize,
) -> Result<Outcome, CommandError> {
    let mut outcome = Outcome::default();
    // One stamp may cover another, in any order; each round settles at least one more.
    for stamp in stamps.iter().cycle().take(stamps.len() * stamps.len()) {
        let right = stamp.right_bytes(transaction.memory())?;
        if !transaction.memory().bytes_from(stamp.at).starts_with(&right) {
            let written = bytes::write(transaction, stamp.at, &right, unit)?;
            outcome.report.push(format!(
                "{} restamped at {}",
                stamp.algorithm.name(),
                written.report.concat()
            ));
        }
    }
    match stale(stamps, transaction.memory(), unit)?.is_empty() {
        true => Ok(outcome),
        false => Err(CommandError::Refused(
            "the stored checksums cover each other, so they cannot all be right".to_owned(),
        )),
    }
}
