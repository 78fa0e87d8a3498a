//! Makes the file for one ROM chip of a wide bus, and joins such files again.

use std::num::NonZeroU8;
use std::str::FromStr;

use super::reading::ImageFile;
use super::{Describe, Note};
use crate::format::Image;
use crate::format::write::WriteOptions;
use crate::memory::lanes::Bus;
use crate::memory::{Address, AddressRange, Memory, WordSize};

/// One of `count` chips, written `I/N`. Lane 0 holds the lowest address of each bus word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Lane {
    index: u8,
    count: NonZeroU8,
}

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum LaneSyntaxError {
    #[error("expected I/N, such as 0/2 for the even bytes and 1/2 for the odd bytes")]
    NotLane,
    #[error("lanes count from 0, so the last of {0} is {last}/{0}", last = .0.get() - 1)]
    NoSuchLane(NonZeroU8),
}

impl FromStr for Lane {
    type Err = LaneSyntaxError;

    fn from_str(typed: &str) -> Result<Lane, LaneSyntaxError> {
        let (index, count) = typed.split_once('/').ok_or(LaneSyntaxError::NotLane)?;
        let (Ok(index), Ok(count)) = (index.parse::<u8>(), count.parse::<NonZeroU8>()) else {
            return Err(LaneSyntaxError::NotLane);
        };
        if index >= count.get() {
            return Err(LaneSyntaxError::NoSuchLane(count));
        }
        Ok(Lane { index, count })
    }
}

#[derive(Debug, PartialEq, Eq)]
pub enum LaneError {
    /// The lane has no data in this range of bus addresses.
    NoData(AddressRange),
    BaseInsideWord {
        base: Address,
        word_size: u64,
    },
    PastLastAddress,
}

impl Describe for LaneError {
    fn describe(&self, unit: WordSize) -> String {
        match self {
            Self::NoData(range) => format!(
                "this lane has no data in {}; `ihxedit info` lists the regions",
                unit.show_range(*range)
            ),
            Self::BaseInsideWord { base, word_size } => format!(
                "the base {} is inside a bus word; give a multiple of {word_size} bytes",
                unit.show(*base)
            ),
            Self::PastLastAddress => "the interleaved image would run past FFFFFFFF; each file must have its chip's own addresses, as `convert --lane` writes them".to_owned(),
        }
    }
}

/// The image of one chip, and how to write it.
pub struct ChipImage {
    pub image: Image,
    pub options: WriteOptions,
    pub notes: Vec<Note>,
}

/// Takes one lane out of `whole`. The range in `options` is of bus addresses, and the result has
/// the chip's own addresses.
pub fn split(
    whole: &Image,
    lane: Lane,
    width: NonZeroU8,
    mut options: WriteOptions,
) -> Result<ChipImage, LaneError> {
    let bus = Bus { lanes: lane.count, width };
    let range = options.range.or(whole.memory.hull()).unwrap_or(AddressRange::single(Address(0)));
    let memory = bus.split(&whole.memory.cropped(range), lane.index);
    if memory.is_empty() && options.fill.is_none() {
        return Err(LaneError::NoData(range));
    }
    // Files without addresses must all start in the same bus word, or the chips would not line up.
    let mut start = range.start();
    if !options.format.has_addresses() {
        start -= start % bus.word_size();
    }
    let [start, end] = [start, range.end()].map(|address| bus.chip_address(lane.index, address));
    options.range = Some(AddressRange::between(start, end).ok_or(LaneError::NoData(range))?);
    let notes = Vec::from_iter(whole.start.map(|start| Note::StartNotInLane(start.address())));
    let image = Image { memory, start: None, extras: whole.extras.clone() };
    Ok(ChipImage { image, options, notes })
}

/// Returns the chip address that goes with `base`, where the joined image is to start.
pub fn chip_base(bus: Bus, base: Address) -> Result<Address, LaneError> {
    let word_size = bus.word_size();
    if !base.wide().is_multiple_of(word_size) {
        return Err(LaneError::BaseInsideWord { base, word_size });
    }
    Ok(Address(bus.chip_address(0, base.wide()) as u32))
}

/// Interleaves `files`, which are in lane order.
pub fn join(bus: Bus, files: &[ImageFile]) -> Result<Memory, LaneError> {
    let chips: Vec<&Memory> = files.iter().map(|file| &file.image.memory).collect();
    bus.join(&chips).ok_or(LaneError::PastLastAddress)
}

/// Returns a warning if `files` differ too much in size to be the lanes of one image.
pub fn size_warning(bus: Bus, files: &[ImageFile]) -> Option<Note> {
    // A region that ends inside a bus word gives some chips one word more than the others.
    let region_count = files.iter().map(|file| file.image.memory.regions().len()).max()?;
    let slack = u64::from(bus.width.get()) * region_count as u64;
    let sizes = files.iter().map(|file| (file.name.clone(), file.image.memory.size()));
    let smallest = sizes.clone().min_by_key(|&(_, size)| size)?;
    let largest = sizes.max_by_key(|&(_, size)| size)?;
    (largest.1 - smallest.1 > slack).then_some(Note::UnevenLanes { smallest, largest })
}
