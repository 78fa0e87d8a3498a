//! Finds the blocks that a UF2 file declares but does not have.
//!
//! A bootloader ignores other families, so each family is usually numbered by itself, and files
//! can be joined. But some tools number a whole file through, and blocks that are not flash data
//! can take numbers from the firmware's series.

use std::collections::{BTreeMap, BTreeSet};

use super::block::Uf2Block;
use crate::format::Family;
use crate::format::problem::{Place, ProblemDetail, Problems};
use crate::memory::Address;

struct NumberedBlock {
    place: Place,
    family: Option<Family>,
    number: u32,
    /// `None` for a block that is not flash data.
    address: Option<Address>,
}

/// The blocks of a file, grouped by the total that they declare.
#[derive(Default)]
pub struct Numbering(BTreeMap<u32, Vec<NumberedBlock>>);

impl Numbering {
    pub fn add(&mut self, place: Place, block: &Uf2Block) {
        // A total of 0 declares nothing.
        if block.total() > 0 {
            self.0.entry(block.total()).or_default().push(NumberedBlock {
                place,
                family: block.family(),
                number: block.number(),
                address: block.is_flash().then(|| block.address()),
            });
        }
    }

    /// Whether the blocks that declare `total` are one complete series, whatever their families.
    pub fn is_one_series(&self, total: u32) -> bool {
        let Some(entries) = self.0.get(&total) else { return false };
        let mut numbers: Vec<u32> = entries.iter().map(|entry| entry.number).collect();
        numbers.sort_unstable();
        numbers.into_iter().eq(0..total)
    }

    pub fn report(&self, problems: &mut Problems) {
        for (&total, entries) in self.0.iter().filter(|(total, _)| !self.is_one_series(**total)) {
            let mut by_family: BTreeMap<Option<Family>, Vec<&NumberedBlock>> = BTreeMap::new();
            let mut not_flash: BTreeMap<Option<Family>, BTreeSet<u32>> = BTreeMap::new();
            for entry in entries {
                if entry.address.is_none() {
                    not_flash.entry(entry.family).or_default().insert(entry.number);
                } else if entry.number < total {
                    by_family.entry(entry.family).or_default().push(entry);
                } else {
                    let detail = ProblemDetail::BlockNumberTooHigh { number: entry.number, total };
                    problems.push(entry.place, detail);
                }
            }
            // Blocks with no family can fill the series of one family only.
            let mut unclaimed = not_flash.remove(&None).unwrap_or_default();
            for (family, blocks) in by_family {
                let mut present = complete_numbers(&blocks);
                present.extend(not_flash.remove(&family).unwrap_or_default());
                if present.len() < total as usize {
                    present.append(&mut unclaimed);
                }
                report_missing(blocks, &present, total, problems);
            }
        }
    }
}

/// The numbers for which no block is missing. Joined files of one family and one size use each
/// number several times, with different addresses.
fn complete_numbers(blocks: &[&NumberedBlock]) -> BTreeSet<u32> {
    let mut distinct: Vec<_> = blocks.iter().map(|block| (block.number, block.address)).collect();
    distinct.sort_unstable();
    distinct.dedup();
    let by_number = || distinct.chunk_by(|a, b| a.0 == b.0);
    let most_uses = by_number().map(<[_]>::len).max().unwrap_or_default();
    by_number().filter(|uses| uses.len() == most_uses).map(|uses| uses[0].0).collect()
}

/// Reports each run of missing numbers at the block before it, or else at the family's first.
fn report_missing(
    mut blocks: Vec<&NumberedBlock>,
    present: &BTreeSet<u32>,
    total: u32,
    problems: &mut Problems,
) {
    blocks.sort_by_key(|block| block.number);
    let mut first = 0;
    for &number in present.range(..total).chain([&total]) {
        if number > first {
            let before = blocks.partition_point(|block| block.number < first);
            let NumberedBlock { place, family, .. } = *blocks[before.saturating_sub(1)];
            let last = number - 1;
            problems.push(place, ProblemDetail::MissingBlocks { family, first, last, total });
        }
        first = number.saturating_add(1);
    }
}
