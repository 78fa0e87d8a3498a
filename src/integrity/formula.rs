//! What a checksum is computed from: an algorithm, ranges, and what gaps count as.

use super::algorithm::Algorithm;
use crate::base::progress::{Cancelled, Meter};
use crate::base::words;
use crate::memory::{AddressRange, ByteOrder, ERASED, FILL_LIMIT, Memory, WordSize};

/// Memory is read in blocks of this size, which is a multiple of every word size.
const BLOCK: u64 = 256 << 10;

/// What a checksum does with addresses that hold no data.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Gaps {
    /// A gap is an error.
    Refused,
    /// Gaps count as a byte that the user named, or that detection had to try.
    Filled(u8),
    /// Gaps count as erased flash, as they do on the device.
    Erased,
    /// Only the bytes that are present count.
    Skipped,
}

/// The last step, applied to the algorithm's result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Finish {
    Unchanged,
    /// The two's complement.
    Negate,
    /// The ones' complement.
    Invert,
    Add(u32),
    Xor(u32),
    /// The ESP8266 SDK's rule: invert the value if its top bit is set, and otherwise add 1.
    InvertOrIncrement,
}

/// The full rule for computing one checksum.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Formula {
    pub algorithm: Algorithm,
    /// The ranges are read in this order.
    pub ranges: Vec<AddressRange>,
    pub gaps: Gaps,
    pub finish: Finish,
    /// Bytes that count as another byte than they hold. Mostly they are the value itself.
    pub own_bytes: Option<(AddressRange, u8)>,
}

#[derive(Debug, thiserror::Error)]
pub enum ChecksumError {
    #[error("there is no data at {0}")]
    Gap(AddressRange),
    #[error("with its gaps filled the range is {}, over the limit of 256 MiB; choose a smaller one", words::size(*.0))]
    TooLarge(u64),
    #[error(
        "{} takes whole {}-bit words, and the range has {size} bytes; choose a multiple of {}",
        .algorithm.name(), .algorithm.word_size() * 8, .algorithm.word_size()
    )]
    NotWords { algorithm: Algorithm, size: u64 },
    #[error("{} is a digest and not a number; leave out --negate and --invert", .0.name())]
    NotANumber(Algorithm),
    #[error(transparent)]
    Cancelled(#[from] Cancelled),
}

impl Formula {
    /// The plain checksum of `ranges`, with gaps as erased flash.
    pub fn of(algorithm: Algorithm, ranges: impl IntoIterator<Item = AddressRange>) -> Formula {
        Formula {
            algorithm,
            ranges: ranges.into_iter().collect(),
            gaps: Gaps::Erased,
            finish: Finish::Unchanged,
            own_bytes: None,
        }
    }

    /// The byte that gaps count as, if they count as one.
    pub fn fill(&self) -> Option<u8> {
        match self.gaps {
            Gaps::Filled(fill) => Some(fill),
            Gaps::Erased => Some(ERASED),
            Gaps::Refused | Gaps::Skipped => None,
        }
    }

    /// For example, `sum8 of 00000000-000000FF, negated`.
    pub fn describe(&self, unit: WordSize) -> String {
        let mut parts = vec![self.subject(unit)];
        if self.finish != Finish::Unchanged || self.own_bytes.is_some() {
            parts.extend(self.details(unit, None));
        }
        parts.join(", ")
    }

    /// The algorithm and the ranges, in words.
    pub(super) fn subject(&self, unit: WordSize) -> String {
        let name = self.algorithm.name();
        match self.ranges.iter().copied().reduce(AddressRange::hull) {
            Some(span) if self.ranges.len() > 3 => {
                format!("{name} of {} ranges in {}", self.ranges.len(), unit.show_range(span))
            }
            _ => {
                let ranges: Vec<_> =
                    self.ranges.iter().map(|&range| unit.show_range(range)).collect();
                format!("{name} of {}", ranges.join(" and "))
            }
        }
    }

    /// A few words for each way in which the formula departs from the plain algorithm.
    /// `stored_at` is the place of the value, if it has one.
    pub(super) fn details(&self, unit: WordSize, stored_at: Option<AddressRange>) -> Vec<String> {
        let mut details = Vec::new();
        match self.finish {
            Finish::Unchanged => {}
            Finish::Negate => details.push("negated".to_owned()),
            Finish::Invert => details.push("inverted".to_owned()),
            Finish::Add(addend) => details.push(format!("plus {addend:X}")),
            Finish::Xor(mask) => details.push(format!("XOR {mask:X}")),
            Finish::InvertOrIncrement => details.push("inverted or plus 1".to_owned()),
        }
        if let Gaps::Filled(fill) = self.gaps {
            details.push(format!("gaps as {fill:02X}"));
        }
        if let Some((place, byte)) = self.own_bytes {
            details.push(if stored_at.is_none_or(|value| value == place) {
                format!("its own bytes as {byte:02X}")
            } else {
                format!("{} as {byte:02X}", unit.show(place.first()))
            });
        }
        details
    }

    /// The value, most significant byte first.
    pub fn compute(&self, memory: &Memory) -> Result<Vec<u8>, ChecksumError> {
        let ranges = self.ranges_to_read(memory)?;
        let mut hasher = self.algorithm.hasher();
        let mut meter = Meter::new("Checksumming", ranges.iter().map(|range| range.size()).sum());
        for block in ranges.into_iter().flat_map(blocks) {
            let own_part =
                self.own_bytes.and_then(|(place, byte)| Some((place.intersect(block)?, byte)));
            if let (Some(bytes), None) = (memory.slice(block), own_part) {
                hasher.update(bytes);
            } else {
                let mut bytes = memory.filled(block, self.fill().unwrap_or_default());
                if let Some((part, byte)) = own_part {
                    bytes[part.indices(block.first())].fill(byte);
                }
                hasher.update(&bytes);
            }
            meter.advance(block.size() as usize)?;
        }
        self.finished(hasher.value())
    }

    fn ranges_to_read(&self, memory: &Memory) -> Result<Vec<AddressRange>, ChecksumError> {
        if self.gaps == Gaps::Skipped {
            let pieces = self.ranges.iter().flat_map(|&range| memory.pieces(range));
            return Ok(pieces.map(|(part, _)| part).collect());
        }
        let own_place = self.own_bytes.map(|(place, _)| place);
        let total_size = self.ranges.iter().map(|range| range.size()).sum();
        for &range in &self.ranges {
            let gap = memory.gaps(range).into_iter().flat_map(|gap| gap.without(own_place)).next();
            if let Some(gap) = gap {
                if self.gaps == Gaps::Refused {
                    return Err(ChecksumError::Gap(gap));
                }
                if total_size > FILL_LIMIT {
                    return Err(ChecksumError::TooLarge(total_size));
                }
            }
            if !range.size().is_multiple_of(self.algorithm.word_size()) {
                let algorithm = self.algorithm;
                return Err(ChecksumError::NotWords { algorithm, size: range.size() });
            }
        }
        Ok(self.ranges.clone())
    }

    fn finished(&self, value: Vec<u8>) -> Result<Vec<u8>, ChecksumError> {
        let number = ByteOrder::Big.read(&value);
        let number = match self.finish {
            Finish::Unchanged => return Ok(value),
            _ if self.algorithm.is_digest() => {
                return Err(ChecksumError::NotANumber(self.algorithm));
            }
            Finish::Negate => number.wrapping_neg(),
            Finish::Invert => !number,
            Finish::Add(addend) => number + u64::from(addend),
            Finish::Xor(mask) => number ^ u64::from(mask),
            Finish::InvertOrIncrement if value[0] >= 0x80 => !number,
            Finish::InvertOrIncrement => number + 1,
        };
        Ok(ByteOrder::Big.write(number, value.len()))
    }
}

/// Splits a range into blocks that count from its start, so that each holds whole words.
pub(super) fn blocks(range: AddressRange) -> impl Iterator<Item = AddressRange> {
    let starts = (range.start()..range.end()).step_by(BLOCK as usize);
    starts.filter_map(move |start| AddressRange::between(start, range.end().min(start + BLOCK)))
}
