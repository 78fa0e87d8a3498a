//! Finding free space for a moved string.

use super::{Draft, Immobile, StringNote, StringPatcher, overlay};
use crate::integrity::Room;
use crate::memory::dfu_suffix::DfuSuffix;
use crate::memory::{ADDRESS_SPACE, Address, AddressRange, ERASED, Memory};
use crate::program::classes::Class;
use crate::program::safety::Reason;

const ALIGNMENT: u64 = 4;

/// Erased bytes that are left after the data, in case they belong to its last table.
const ERASED_MARGIN: u64 = 16;

/// Fewer FF bytes than this at the end of a region may well be data.
const SHORTEST_ERASED_TAIL: u64 = 256;

/// Fewer FF bytes than this in the middle of a region may well be data, such as a picture.
const SHORTEST_ERASED_MIDDLE: u64 = 4096;

/// No chip that ihxedit knows has less flash than this.
const SMALLEST_FLASH: u64 = 1024;

/// So few 32-bit chips have less flash than this that a smaller image ends at a round size by chance.
const SMALL_32_BIT_FLASH: u64 = 8192;

/// Flash nearly always starts at a multiple of this.
const FLASH_ALIGNMENT: u64 = 16 << 20;

/// An address that moved text must not pass, and what is there.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    /// The chip's memory that holds the string.
    Chip(AddressRange),
    /// The start of another program, such as a bootloader.
    Program(Address),
    AddressSpace,
}

impl Limit {
    fn end(self) -> u64 {
        match self {
            Limit::Chip(flash) => flash.end(),
            Limit::Program(first) => first.wide(),
            Limit::AddressSpace => ADDRESS_SPACE,
        }
    }
}

/// What a piece of text or code needs of its place.
#[derive(Clone, Copy)]
pub(super) struct Request {
    /// An address in the program that the bytes belong to. They stay in its flash and its checksums.
    pub owner: Address,
    pub size: usize,
    /// The place starts at a multiple of this.
    pub alignment: u32,
    /// The addresses that the place may start at.
    pub window: AddressRange,
    /// The place that the user chose.
    pub at: Option<Address>,
}

impl StringPatcher<'_> {
    /// Chooses and checks a place, which the caller then fills in `draft.writes`. A draft may claim
    /// several. Any writes that extend the image's declared length go into it too.
    pub(super) fn claim_space(
        &self,
        request: Request,
        draft: &mut Draft,
    ) -> Result<AddressRange, Immobile> {
        let space = if draft.claimed.is_empty() {
            self.claim(request, draft)?
        } else {
            let mut memory = self.memory.clone();
            overlay(&mut memory, &draft.writes);
            for taken in &draft.claimed {
                memory.write(taken.first(), &vec![0; taken.size() as usize]);
            }
            let placed = &[self.placed, &draft.claimed].concat();
            StringPatcher { memory: &memory, placed, ..*self }.claim(request, draft)?
        };
        draft.claimed.push(space);
        Ok(space)
    }

    fn claim(&self, request: Request, draft: &mut Draft) -> Result<AddressRange, Immobile> {
        let Request { owner: string, size: len, alignment, window, at: to } = request;
        let Room { space, writes, notes } = self.choose_room(string, len, window, to)?;
        // A 16-bit address wraps round, so all of the text must be in reach, and not just its start.
        let must_reach = if self.is_16_bit() { space.last() } else { space.first() };
        if !window.contains(space.first()) || !window.contains(must_reach) {
            return Err(Immobile::OutOfReach(Some(window)));
        }
        for (at, bytes) in &writes {
            draft.writes.write(*at, bytes);
        }
        self.check_limits(string, space)?;
        self.check_free(space, &draft.writes)?;
        if !space.start().is_multiple_of(alignment.into()) {
            return Err(Immobile::OddAddress);
        }
        self.join_to_earlier_move(space, &mut draft.writes);
        draft.notes.extend(notes.into_iter().map(StringNote::ImageGrows));
        if let Some(written) = self.written_before(space) {
            draft.verdict.add(Reason::RunsFromRam(written), []);
        }
        if self.chip_memory(string).is_some() {
            draft.notes.push(StringNote::CheckUnused);
        } else if to.is_none() && self.may_be_past_flash(string, space) {
            draft.verdict.add(Reason::PastLikelyEnd(space), []);
        } else {
            draft.notes.push(StringNote::CheckFlash);
            draft.notes.extend(self.flash_size_passed(space).map(StringNote::NeedsMoreFlash));
        }
        Ok(space)
    }

    /// Returns an address between the image's data and the end of `space` that the code writes to.
    /// An image that runs from RAM has its variables there.
    fn written_before(&self, space: AddressRange) -> Option<Address> {
        let data_end = self.analysed.at_or_before(space.last())?.wide() + 1;
        let after_data = AddressRange::between(data_end, space.end())?;
        self.analysis.references().first_written_in(after_data).filter(|_| !self.is_16_bit())
    }

    fn is_16_bit(&self) -> bool {
        self.clues().is_traced() && !self.clues().is_32_bit()
    }

    fn choose_room(
        &self,
        string: Address,
        len: usize,
        window: AddressRange,
        to: Option<Address>,
    ) -> Result<Room, Immobile> {
        let (checksums, from) = (self.context.checksums, string);
        let space = match to {
            Some(to) => {
                AddressRange::sized(to, len).ok_or(Immobile::NoSpace(Limit::AddressSpace))?
            }
            None => {
                if let Some(room) = checksums.make_room(self.memory, from, len)? {
                    // In padding, a margin is left after the data. Moved text needs none.
                    let previous = self.placed.last().map(|space| space.end()).filter(|&end| {
                        (end + ERASED_MARGIN).next_multiple_of(ALIGNMENT) == room.space.start()
                    });
                    match previous.and_then(|end| aligned(end, len)) {
                        Some(space) => space,
                        None => return Ok(room),
                    }
                } else {
                    self.first_free(string, len, window)?
                }
            }
        };
        Ok(checksums.admit(self.memory, from, space)?)
    }

    /// Returns the memory of the chosen chip that holds the string.
    fn chip_memory(&self, string: Address) -> Option<AddressRange> {
        Some(self.context.target.chip?.memory_at(string)?.range)
    }

    /// Returns the nearest limit above the string.
    fn limit(&self, string: Address) -> Limit {
        let starts = self.analysis.programs().iter().map(|program| program.range.first());
        let programs = starts.filter(|&first| first > string).map(Limit::Program);
        let limits = programs.chain(self.chip_memory(string).map(Limit::Chip));
        limits.min_by_key(|limit| limit.end()).unwrap_or(Limit::AddressSpace)
    }

    /// Checks that a place is in the chip's flash, and is no part of another program.
    fn check_limits(&self, string: Address, space: AddressRange) -> Result<(), Immobile> {
        if let (Some(chip), Some(own)) = (self.context.target.chip, self.chip_memory(string)) {
            let mut allowed = [Some(own), chip.flash_at(space.first())].into_iter().flatten();
            if !allowed.any(|memory| memory.intersect(space) == Some(space)) {
                return Err(Immobile::OutsideChip { space, flash: own });
            }
        }
        for program in self.analysis.programs() {
            if !program.range.contains(string) && program.range.intersect(space).is_some() {
                return Err(Immobile::InOtherProgram { space, program: program.range });
            }
        }
        Ok(())
    }

    /// Checks that a place holds no data once `writes` are made, and that nothing points into it.
    fn check_free(&self, space: AddressRange, writes: &Memory) -> Result<(), Immobile> {
        let mut there = self.memory.cropped(space);
        overlay(&mut there, &writes.cropped(space));
        for (part, bytes) in there.pieces(space) {
            if let Some(offset) = bytes.iter().position(|&byte| byte != ERASED) {
                return Err(Immobile::Occupied { space, at: part.first().plus(offset) });
            }
        }
        let mut copies = self.analysis.ram_copies().iter();
        if let Some(copied) = copies.find_map(|copy| copy.flash.intersect(space)) {
            return Err(Immobile::Occupied { space, at: copied.first() });
        }
        // A trailer that makes way for the text is no reason to refuse, and neither is a number.
        let pointer = self.judge().references_into(space).iter().find(|found| {
            (found.rule.is_believed() || !self.clues().is_traced())
                && self.memory.get(found.target) == Some(ERASED)
                && !DfuSuffix::place_in(self.memory).is_some_and(|it| it.contains(found.target))
        });
        match pointer {
            Some(found) => Err(Immobile::PointedTo { space, by: self.site(found.at) }),
            None => Ok(()),
        }
    }

    /// Returns the first free place after the data that the string belongs to.
    fn first_free(
        &self,
        string: Address,
        len: usize,
        window: AddressRange,
    ) -> Result<AddressRange, Immobile> {
        let limit = self.limit(string);
        let no_space = Immobile::NoSpace(limit);
        let Some(bounds) = AddressRange::between(string.wide(), limit.end()) else {
            return Err(no_space);
        };
        let after_data = self.free_after_data(bounds, len);
        match after_data {
            Some(space)
                if window.contains(space.first()) && !self.may_be_past_flash(string, space) =>
            {
                Ok(space)
            }
            // A dump of a whole chip may have settings at its end, and its free space before them.
            _ => {
                let in_middle = self.free_in_middle(bounds, len);
                in_middle.filter(|it| window.contains(it.first())).or(after_data).ok_or(no_space)
            }
        }
    }

    /// Finds a place in the erased tail of the first region in `bounds`, or in the gap after it. A
    /// gap that is too small is passed over, with the region that follows it.
    fn free_after_data(&self, bounds: AddressRange, len: usize) -> Option<AddressRange> {
        let mut pieces = self.memory.pieces(bounds).peekable();
        while let Some((part, bytes)) = pieces.next() {
            let end = pieces.peek().map_or(bounds.end(), |(next, _)| next.start());
            let data_end = part.end() - erased_tail(bytes) as u64;
            // A region that is padded with FF may fill the chip, so the padding comes first.
            let is_padded = part.end() - data_end >= SHORTEST_ERASED_TAIL;
            let start = if self.follows_move(data_end) {
                data_end
            } else if is_padded {
                data_end + ERASED_MARGIN
            } else {
                part.end()
            };
            if let Some(space) = aligned(start, len).filter(|space| space.end() <= end) {
                return Some(space);
            }
        }
        None
    }

    /// Finds a place in a long run of erased bytes that no code follows.
    fn free_in_middle(&self, bounds: AddressRange, len: usize) -> Option<AddressRange> {
        let runs: Vec<_> = self.analysis.classes().runs(bounds).collect();
        let after_code = runs.rsplit(|&(_, class)| class == Class::Code).next()?;
        let &(run, _) = after_code
            .iter()
            .find(|(run, class)| *class == Class::Erased && run.size() >= SHORTEST_ERASED_MIDDLE)?;
        let taken = self.placed.iter().filter(|space| space.intersect(run).is_some());
        let start = taken.map(|space| space.end()).max().unwrap_or(run.start() + ERASED_MARGIN);
        aligned(start, len).filter(|space| space.end() + ERASED_MARGIN <= run.end())
    }

    fn follows_move(&self, end: u64) -> bool {
        self.placed.iter().rev().any(|space| space.end() == end)
    }

    /// Fills the alignment gap after the previous move, so that moved strings make one region.
    fn join_to_earlier_move(&self, space: AddressRange, writes: &mut Memory) {
        let mut ends = space.start().saturating_sub(ALIGNMENT - 1)..space.start();
        let end = ends.find(|&end| self.follows_move(end));
        if let Some(between) = end.and_then(|end| AddressRange::between(end, space.start())) {
            for gap in self.memory.gaps(between) {
                writes.write(gap.first(), &vec![ERASED; gap.size() as usize]);
            }
        }
    }

    /// Tells whether the file's data stops at a usual size of flash, which `space` would pass.
    fn may_be_past_flash(&self, string: Address, space: AddressRange) -> bool {
        let Some(end) = self.end_of_data_before(space) else { return false };
        let is_small = self.clues().is_32_bit() && end % FLASH_ALIGNMENT < SMALL_32_BIT_FLASH;
        self.chip_memory(string).is_none()
            && !is_small
            && self.flash_size_passed(space) == Some(end % FLASH_ALIGNMENT)
            && !self.follows_move(end)
    }

    /// Returns the usual size of flash that holds the data before `space`, if it does not hold
    /// `space` too.
    fn flash_size_passed(&self, space: AddressRange) -> Option<u64> {
        let end = self.end_of_data_before(space)?;
        let size = (end % FLASH_ALIGNMENT).next_power_of_two();
        let is_passed = space.end() > end - end % FLASH_ALIGNMENT + size;
        (self.clues().is_traced() && size >= SMALLEST_FLASH && is_passed).then_some(size)
    }

    fn end_of_data_before(&self, space: AddressRange) -> Option<u64> {
        Some(self.memory.at_or_before(space.last())?.wide() + 1)
    }
}

fn aligned(start: u64, len: usize) -> Option<AddressRange> {
    let start = start.next_multiple_of(ALIGNMENT);
    AddressRange::between(start, start + len as u64)
}

/// Counts the erased bytes at the end of `bytes`.
fn erased_tail(bytes: &[u8]) -> usize {
    const BLOCK: [u8; 64] = [ERASED; 64];
    let blocks = bytes.rchunks_exact(BLOCK.len()).take_while(|&block| block == BLOCK).count();
    let rest = &bytes[..bytes.len() - blocks * BLOCK.len()];
    blocks * BLOCK.len() + rest.iter().rev().take_while(|&&byte| byte == ERASED).count()
}
