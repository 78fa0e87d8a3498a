//! The places that hold or compute an address in the image.

mod code;
mod guess;
mod image;
mod index;
mod rules;
mod shapes;
mod spaces;
mod tables;
#[cfg(test)]
mod tests;
pub(super) mod untraced;
pub(super) mod untraced_bytes;

pub(super) use image::TracedImage;
pub(super) use index::{ClassifiedConstant, ConstantIndex};
pub use rules::{Evidence, Rule};
pub(super) use tables::WIDEST_ROW;

use super::flow::Constant;
use crate::base::progress::Cancelled;
use crate::memory::{Address, AddressRange, Memory};

/// A number in a program is rarely as large as this and inside the image, unless it is an address.
pub const LARGE_NUMBER: u32 = 0x10_0000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Reference {
    /// The address that is meant. A loop that starts from the address minus one means the address.
    pub target: Address,
    /// The word that holds the address, or the instruction that completes it.
    pub at: Address,
    /// The instruction that uses it: for a word in a literal pool, the load.
    pub instruction: Option<Address>,
    pub form: Form,
    pub rule: Rule,
    /// A number that stands right after the address, in a table, in the next register or in the
    /// next word that is stored, as a slice's length does. It may be anything else as well.
    pub length: Option<u32>,
}

impl Reference {
    /// Tells a word in a table from one in a literal pool, which an instruction loads.
    pub fn is_in_table(&self) -> bool {
        self.form == Form::Word && self.instruction.is_none()
    }
}

/// How a reference comes by its address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Form {
    /// A word in a table or in a literal pool holds it.
    Word,
    /// One or two instructions hold it.
    Immediate,
    /// The instruction adds an offset to another address.
    Offset,
}

#[derive(Default)]
pub struct References {
    by_target: Vec<Reference>,
    /// Each place and each instruction, with its reference's index in `by_target`.
    by_site: Vec<(Address, u32)>,
    constants: ConstantIndex,
}

impl References {
    /// Guesses without a processor: any aligned 32-bit word that holds an address in the image.
    pub fn find(memory: &Memory) -> Result<References, Cancelled> {
        Ok(References::new(guess::aligned_words(memory)?, ConstantIndex::default()))
    }

    /// Finds the references among the constants of a traced program and the words in its tables.
    pub(super) fn traced(
        image: &TracedImage,
        constants: Vec<Constant>,
    ) -> Result<References, Cancelled> {
        let constants = ConstantIndex::of(image, constants)?;
        Ok(References::new(constants.references(image), constants))
    }

    pub(super) fn constants(&self) -> &ConstantIndex {
        &self.constants
    }

    fn new(mut by_target: Vec<Reference>, constants: ConstantIndex) -> References {
        by_target.sort_unstable();
        by_target.dedup_by_key(|found| (found.target, found.at, found.instruction));
        let mut by_site = Vec::with_capacity(by_target.len());
        for (index, found) in by_target.iter().enumerate() {
            by_site.push((found.at, index as u32));
            if let Some(instruction) = found.instruction.filter(|&at| at != found.at) {
                by_site.push((instruction, index as u32));
            }
        }
        by_site.sort_unstable();
        References { by_target, by_site, constants }
    }

    /// Returns the references whose target is in `range`, in the order of their targets.
    pub fn within(&self, range: AddressRange) -> &[Reference] {
        let from = self.by_target.partition_point(|found| found.target < range.first());
        let to = self.by_target.partition_point(|found| found.target <= range.last());
        &self.by_target[from..to]
    }

    /// Returns the lowest address in `range` that the code writes to, outside the image but close
    /// to it. A program that runs from RAM has its variables there.
    pub fn first_written_in(&self, range: AddressRange) -> Option<Address> {
        self.constants.first_written_in(range)
    }

    pub fn to(&self, address: Address) -> &[Reference] {
        self.within(AddressRange::single(address))
    }

    /// Yields the references that the words and instructions in `range` make.
    pub fn made_in(&self, range: AddressRange) -> impl Iterator<Item = &Reference> {
        let from = self.by_site.partition_point(|&(site, _)| site < range.first());
        let sites = self.by_site[from..].iter().take_while(move |(site, _)| range.contains(*site));
        sites.map(|&(_, index)| &self.by_target[index as usize])
    }
}
