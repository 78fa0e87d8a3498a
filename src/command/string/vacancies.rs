//! Looks for places that may be free: freed bytes, erased flash, and gaps.

use super::StringPatcher;
use super::space::Request;
use crate::memory::{Address, AddressRange, ERASED, Memory};
use crate::program::safety::FLASH_ALIGNMENT;
use crate::program::unused::SHORTEST_PADDING;

/// Erased bytes that are left after the data, in case they belong to its last table.
const ERASED_MARGIN: u64 = 16;

/// The instructions that make an address are taken to lie this close to the one that completes it.
const REFERENCE_REACH: u32 = 8;

impl StringPatcher<'_> {
    /// Yields the blocks of freed bytes that may hold the request, smallest first, each cut down to
    /// what is still unused. The patch under way has freed `own`, and vouches for those bytes.
    pub(super) fn freed_blocks(
        &self,
        request: Request,
        own: &Memory,
    ) -> impl Iterator<Item = AddressRange> {
        let programs = self.analysis.programs();
        let home = |at: Address| {
            (programs.partition_point(|it| it.range.first() <= at), at.wide() / FLASH_ALIGNMENT)
        };
        let mut blocks: Vec<_> = self.ledger.freed.regions().iter().collect();
        blocks.retain(|it| {
            it.bytes().len() >= request.size && home(it.first()) == home(request.owner)
        });
        blocks.sort_by_key(|block| block.bytes().len());
        blocks.into_iter().filter_map(move |block| {
            let range = block.range();
            let present = self.memory.bytes_from(range.first());
            let unchanged = present.iter().zip(block.bytes()).take_while(|(a, b)| a == b).count();
            let mut references = self.judge().references_into(range).iter();
            let live =
                references.find(|it| own.get(it.target).is_none() && !self.is_rewritten(it.at));
            let end = live.map_or(range.end(), |it| it.target.wide());
            // A shortened string may since have grown by one character, and end in the first zero.
            let before = range.first().offset(-1).and_then(|at| self.memory.get(at));
            let is_terminator = present.first() == Some(&0) && before.is_some_and(|it| it != 0);
            let start = range.start() + u64::from(is_terminator);
            AddressRange::between(start, end.min(range.start() + unchanged as u64))
        })
    }

    /// Tells whether the reference at `at` has changed since the analysis.
    fn is_rewritten(&self, at: Address) -> bool {
        let first = Address(at.0.saturating_sub(REFERENCE_REACH));
        let around = AddressRange::clamped(first, 2 * REFERENCE_REACH as usize);
        self.memory.filled(around, ERASED) != self.analysed.filled(around, ERASED)
    }

    /// Finds a place in the erased tail of the first region in `bounds`, or in the gap after it. A
    /// gap that is too small is passed over, with the region that follows it.
    pub(super) fn place_after_data(
        &self,
        bounds: AddressRange,
        request: Request,
    ) -> Option<AddressRange> {
        let mut pieces = self.memory.pieces(bounds).peekable();
        while let Some((part, bytes)) = pieces.next() {
            let end = pieces.peek().map_or(bounds.end(), |(next, _)| next.start());
            let data_end = part.end() - erased_tail(bytes) as u64;
            // A region that is padded with FF may fill the chip, so the padding comes first.
            let is_padded = part.end() - data_end >= SHORTEST_PADDING;
            let start = if is_padded || self.ledger.has_place_up_to(data_end) {
                data_end + self.margin_after(data_end)
            } else {
                part.end()
            };
            if let Some(space) = self.unreserved_place(start, end, request) {
                return Some(space);
            }
        }
        None
    }

    /// Finds a place in a long run of erased bytes that no code follows.
    pub(super) fn place_in_middle(
        &self,
        bounds: AddressRange,
        request: Request,
    ) -> Option<AddressRange> {
        let runs = self.analysis.unused_space(self.analysed).erased_runs.iter();
        runs.filter_map(|run| run.intersect(bounds)).find_map(|run| {
            let taken = self.ledger.placed.iter().filter(|place| place.intersect(run).is_some());
            let data_end = taken.map(|place| place.end()).max().unwrap_or(run.start());
            let start = data_end + self.margin_after(data_end);
            self.unreserved_place(start, run.end().saturating_sub(ERASED_MARGIN), request)
        })
    }

    /// Returns the first place from `start` to `end` that the program does not point into.
    pub(super) fn unreserved_place(
        &self,
        mut start: u64,
        end: u64,
        request: Request,
    ) -> Option<AddressRange> {
        let unused = self.analysis.unused_space(self.analysed);
        loop {
            let space = request.place_from(start).filter(|space| space.end() <= end)?;
            match unused.reserved_in(space).map(|it| it.range.end()).max() {
                Some(reserved_end) => start = reserved_end,
                None => return Some(space),
            }
        }
    }

    /// Text ends with its terminator, so only other data needs a margin.
    fn margin_after(&self, data_end: u64) -> u64 {
        let last_character = Address(data_end.saturating_sub(2) as u32);
        let string = self.analysis.strings().at(last_character);
        let is_text = string.is_some_and(|it| it.is_likely && it.extent().end() == data_end);
        if is_text || self.ledger.has_place_up_to(data_end) { 0 } else { ERASED_MARGIN }
    }
}

/// Counts the erased bytes at the end of `bytes`.
fn erased_tail(bytes: &[u8]) -> usize {
    const BLOCK: [u8; 64] = [ERASED; 64];
    let blocks = bytes.rchunks_exact(BLOCK.len()).take_while(|&block| block == BLOCK).count();
    let rest = &bytes[..bytes.len() - blocks * BLOCK.len()];
    blocks * BLOCK.len() + rest.iter().rev().take_while(|&&byte| byte == ERASED).count()
}
