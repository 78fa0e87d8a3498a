//! Infers the address that a raw binary was linked for.
//!
//! Each address that the image holds votes for the offsets that would put it at the start of a
//! string or of a function. The right offset gets most of those votes, and any other a few by chance.

use super::Processor;
use crate::memory::{Address, Memory, Region};
use crate::program::text;

/// A program is linked for a multiple of this.
pub const STEP: u32 = 0x100;
/// Only this much of an image is read.
const SAMPLE_SIZE: usize = 1 << 20;
/// More starts than this add time, and no certainty.
const MOST_STARTS: usize = 2048;
const SHORTEST_TEXT: usize = 4;
/// An offset is certain if it has twice the score of any other, and this much more.
const CLEAR_LEAD: usize = 3;
/// A raw binary stays within this, even after text has been put beyond a gap.
const LARGEST_BINARY: u64 = 16 << 20;

/// How the addresses in an image relate to those that its program was linked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Link {
    /// What to add to an address in the image to get the address in the program.
    pub offset: u32,
    pub is_certain: bool,
}

impl Link {
    /// The image is where its program was linked.
    pub const IN_PLACE: Link = Link { offset: 0, is_certain: true };
}

/// Returns the region that holds the program, if the image may be a raw binary at a wrong address.
pub fn movable_region(memory: &Memory) -> Option<&Region> {
    let is_at_zero = memory.hull().is_some_and(|hull| hull.end() <= LARGEST_BINARY);
    match memory.regions() {
        [only] => Some(only),
        // Moved text is the only thing that follows a gap in a raw binary.
        [first, ..]
            if is_at_zero
                && first.first() == Address(0)
                && 2 * first.bytes().len() as u64 > memory.size() =>
        {
            Some(first)
        }
        _ => None,
    }
}

/// Returns the part of a region that is searched for addresses.
pub fn sample(region: &Region) -> &[u8] {
    &region.bytes()[..region.bytes().len().min(SAMPLE_SIZE)]
}

/// Yields the aligned words of a region's sample.
pub fn words(region: &Region) -> impl Iterator<Item = u32> {
    let skip = region.first().0.wrapping_neg() as usize % 4;
    let (words, _) = sample(region).get(skip..).unwrap_or_default().as_chunks::<4>();
    words.iter().map(|&word| u32::from_le_bytes(word))
}

/// The number of addresses that each offset explains.
pub struct Votes(Vec<u32>);

impl Votes {
    /// `values` are the numbers in the region that may be addresses.
    pub fn of(processor: &dyn Processor, region: &Region, mut values: Vec<u32>) -> Votes {
        let mut by_low_bits = vec![Vec::new(); STEP as usize];
        let starts = starts(processor, region);
        for &start in starts.iter().step_by(starts.len().div_ceil(MOST_STARTS).max(1)) {
            by_low_bits[(start % STEP) as usize].push(start);
        }
        values.sort_unstable();
        values.dedup();
        let mut votes = Vec::new();
        for value in values {
            let starts = &by_low_bits[(value % STEP) as usize];
            votes.extend(starts.iter().map(|&start| value.wrapping_sub(start)));
        }
        votes.sort_unstable();
        Votes(votes)
    }

    pub fn count(&self, offset: u32) -> usize {
        self.0.partition_point(|&it| it <= offset) - self.0.partition_point(|&it| it < offset)
    }

    /// Yields each offset that has a vote, with its count.
    pub fn all(&self) -> impl Iterator<Item = (u32, usize)> {
        self.0.chunk_by(|a, b| a == b).map(|same| (same[0], same.len()))
    }
}

/// Returns the pointers that would lead to the region's strings and functions where it now lies.
fn starts(processor: &dyn Processor, region: &Region) -> Vec<u32> {
    let bytes = sample(region);
    let address = |offset: usize| region.first().plus(offset).0;
    let mut starts = Vec::new();
    let mut offset = 0;
    for piece in bytes.split(|&byte| byte == 0) {
        if piece.len() >= SHORTEST_TEXT && text::text_size(piece) == piece.len() {
            starts.push(address(offset));
        }
        offset += piece.len() + 1;
    }
    // A pointer to a Thumb function is odd.
    let mode_bit = u32::from(processor.code_pointer(STEP).is_none());
    let functions = (0..bytes.len()).step_by(2).filter(|&at| processor.is_prologue(&bytes[at..]));
    starts.extend(functions.map(|at| address(at) | mode_bit));
    starts
}

/// Returns the offset with the highest score, and that score. Of equals, the roundest wins.
pub fn best(scores: impl Iterator<Item = (u32, usize)>) -> Option<(Link, usize)> {
    let mut scores: Vec<_> = scores.map(|(it, score)| (score, it.trailing_zeros(), it)).collect();
    let winner = scores.iter().copied().max()?;
    scores.retain(|other| other.2 != winner.2);
    let rival = scores.iter().map(|other| other.0).max().unwrap_or(0);
    Some((Link { offset: winner.2, is_certain: winner.0 >= 2 * rival + CLEAR_LEAD }, winner.0))
}

/// Infers the link of a program that has no vectors to go by. If no offset stands out, the image is
/// taken as it is. At address 0 that is only where a raw binary is put by default.
pub fn by_votes(region: &Region, votes: &Votes) -> Link {
    match best(votes.all()) {
        Some((link, _)) if link.is_certain => link,
        // The address that the file gives needs no clear lead.
        Some((Link { offset: 0, .. }, score)) if score >= CLEAR_LEAD => Link::IN_PLACE,
        _ => Link { offset: 0, is_certain: region.first() != Address(0) },
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_address_of_the_file_is_certain_if_it_has_the_most_votes_and_a_few() {
        let mut memory = Memory::default();
        memory.write(Address(0), &[0]);
        let is_certain =
            |votes: &[u32]| by_votes(&memory.regions()[0], &Votes(votes.to_vec())).is_certain;
        assert!(is_certain(&[0, 0, 0, 0x100, 0x100]));
        assert!(!is_certain(&[0, 0, 0x100]));
    }

    #[test]
    fn an_offset_is_certain_only_with_a_clear_lead() {
        let link = |score| best([(0x100, 5), (0x4000, score), (0x200, 1)].into_iter()).unwrap().0;
        assert_eq!(link(13), Link { offset: 0x4000, is_certain: true });
        assert_eq!(link(12), Link { offset: 0x4000, is_certain: false });
        assert_eq!(link(5), Link { offset: 0x4000, is_certain: false });
        assert_eq!(link(4).offset, 0x100);
    }
}
