//! The options that `ihxedit crc` and the `crc` command share.

use super::CrcError;
use crate::base::literal;
use crate::command::address::{TypedAddress, TypedRange};
use crate::command::{CommandError, bytes};
use crate::integrity::algorithm::Algorithm;
use crate::integrity::{Declaration, Finish, Formula, Gaps};
use crate::memory::{AddressRange, ByteOrder, Memory};
use crate::program::target::Target;

#[derive(Clone, clap::Args)]
#[group(id = "crc_options")]
pub struct CrcOptions {
    /// Addresses to cover; repeat it for several ranges, which are read in the order given
    #[arg(long = "range", value_name = "RANGE")]
    pub ranges: Vec<TypedRange>,
    /// What gaps count as
    #[arg(long, value_name = "BYTE", value_parser = literal::hex_byte)]
    fill: Option<u8>,
    /// Take the two's complement, so that a sum and the value add up to 0
    #[arg(long, conflicts_with = "invert")]
    negate: bool,
    /// Flip every bit of the value
    #[arg(long)]
    invert: bool,
    /// Where the value is stored, which may be inside a range
    #[arg(long, value_name = "ADDR")]
    at: Option<TypedAddress>,
    /// What the value's own bytes count as inside a range [default: 00]
    #[arg(long, value_name = "BYTE", value_parser = literal::hex_byte, requires = "at")]
    own_bytes: Option<u8>,
    /// The value is stored with its most significant byte first
    #[arg(long, requires = "at")]
    big_endian: bool,
    /// Fail unless the right value is stored already
    #[arg(long, requires = "at")]
    check: bool,
}

/// A checksum that has been computed as the options say.
pub struct Computed {
    pub formula: Formula,
    /// The value, most significant byte first.
    pub value: Vec<u8>,
    /// With `--at`, where the value belongs and its bytes in the stored order.
    pub stored: Option<(Declaration, Vec<u8>)>,
}

impl CrcOptions {
    /// Computes the checksum of `ranges`, and with `--check` compares it with the stored value.
    pub fn compute(
        &self,
        algorithm: Algorithm,
        ranges: Vec<AddressRange>,
        memory: &Memory,
        target: &Target,
    ) -> Result<Computed, CommandError> {
        let at = self.at.as_ref().map(|at| at.resolve(target)).transpose()?;
        let place = at.map(|at| bytes::extent(at, algorithm.width())).transpose()?;
        let formula = self.formula(algorithm, ranges, place)?;
        let value = formula.compute(memory)?;
        let Some(place) = place else { return Ok(Computed { formula, value, stored: None }) };

        let order = if self.big_endian {
            ByteOrder::Big
        } else {
            algorithm.word_order().unwrap_or(ByteOrder::Little)
        };
        let right = algorithm.stored(value.clone(), order);
        let found = memory.slice(place);
        if self.check && found != Some(&right) {
            let found = found.map(<[u8]>::to_vec);
            return Err(CrcError::Differs { at: place.first(), right, found }.into());
        }
        let declaration = Declaration { formula: formula.clone(), at: place.first(), order };
        Ok(Computed { formula, value, stored: Some((declaration, right)) })
    }

    pub fn only_checks(&self) -> bool {
        self.check
    }

    fn formula(
        &self,
        algorithm: Algorithm,
        ranges: Vec<AddressRange>,
        place: Option<AddressRange>,
    ) -> Result<Formula, CrcError> {
        let mut sorted = ranges.clone();
        sorted.sort();
        if let Some(overlap) = sorted.windows(2).find_map(|pair| pair[0].intersect(pair[1])) {
            return Err(CrcError::RangesOverlap(overlap));
        }
        let mut own_bytes = None;
        if let Some(place) = place
            && let Some(range) = ranges.iter().find(|range| range.intersect(place).is_some())
        {
            // A sum of words balances only if the value is one of the words.
            let offset = place.start().abs_diff(range.start());
            if algorithm.word_order().is_some() && !offset.is_multiple_of(algorithm.word_size()) {
                return Err(CrcError::BetweenWords(place.first()));
            }
            own_bytes = Some((place, self.own_bytes.unwrap_or(0)));
        } else if self.own_bytes.is_some() {
            return Err(CrcError::NoOwnBytes);
        }
        let finish = if self.negate {
            Finish::Negate
        } else if self.invert {
            Finish::Invert
        } else {
            Finish::Unchanged
        };
        let gaps = self.fill.map_or(Gaps::Refused, Gaps::Filled);
        Ok(Formula { algorithm, ranges, gaps, finish, own_bytes })
    }
}
