//! The allocator: it chooses and checks every place that text or code moves to.
//!
//! Freed bytes come first, since they surely exist and make the image no larger. Then comes the
//! space after the data, and last a long run of erased bytes in the middle of it.

use super::{Draft, Immobile, Ledger, StringEntry, StringNote, StringPatcher, overlay};
use crate::integrity::{self, DFU_SUFFIX, Room};
use crate::memory::dfu_suffix::DfuSuffix;
use crate::memory::{ADDRESS_SPACE, Address, AddressRange, ERASED, Memory};
use crate::program::chips::ChipMemory;
use crate::program::cpu::Write;
use crate::program::safety::{Level, NewPlace, Verdict};

/// A smaller gap before a new place is filled, so that the place starts no new region.
const SMALLEST_GAP: u64 = 32;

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

impl Request {
    /// Returns the first aligned place that starts at `start` or later.
    pub(super) fn place_from(self, start: u64) -> Option<AddressRange> {
        let start = start.next_multiple_of(self.alignment.into());
        AddressRange::between(start, start + self.size as u64)
    }
}

/// A place that has passed the checks.
struct Placement {
    room: Room,
    verdict: Verdict,
    /// The block of freed bytes that the place is a part of.
    block: Option<AddressRange>,
}

impl StringPatcher<'_> {
    /// Chooses and checks a place, which the caller then fills in `draft.writes`. A draft may claim
    /// several. Any writes that extend the image's declared length go into it too.
    pub(super) fn claim_space(
        &self,
        request: Request,
        draft: &mut Draft,
    ) -> Result<AddressRange, Immobile> {
        let mut ledger = self.ledger.clone();
        ledger.append(&draft.ledger());
        let with_claims = (!draft.claimed.is_empty()).then(|| {
            let mut memory = self.memory.clone();
            overlay(&mut memory, &draft.writes);
            for place in &draft.claimed {
                memory.write(place.first(), &vec![0; place.size() as usize]);
            }
            memory
        });
        let memory = with_claims.as_ref().unwrap_or(self.memory);
        let patcher = StringPatcher { memory, ledger: &ledger, ..*self };
        let placement = patcher.choose_place(request, &draft.freed)?;
        Ok(patcher.take(placement, request, draft))
    }

    /// Frees bytes that nothing uses once the draft is applied, for its own claims and for later ones.
    pub(super) fn release(&self, range: AddressRange, draft: &mut Draft) {
        for (part, bytes) in self.memory.pieces(range) {
            draft.freed.write(part.first(), bytes);
        }
    }

    fn choose_place(&self, request: Request, own: &Memory) -> Result<Placement, Immobile> {
        let bounds = self.context.checksums.innermost_bounds(self.memory, request.owner)?;
        let mut blocks = self.freed_blocks(request, own);
        if let Some(at) = request.at {
            let space = AddressRange::sized(at, request.size);
            let space = space.ok_or(Immobile::NoSpace(Limit::AddressSpace))?;
            return self.check(
                space,
                request,
                blocks.find(|it| it.intersect(space) == Some(space)),
            );
        }
        let reused = blocks.find_map(|block| {
            let space = request.place_from(block.start().max(request.window.start()))?;
            let space = Some(space).filter(|space| space.end() <= block.end())?;
            self.check(space, request, Some(block)).ok()
        });
        match reused {
            Some(reused) if self.ledger.spares_freed => {
                let new = self.choose_new_place(request, bounds).ok();
                Ok(new.filter(|it| it.verdict.level() < Level::Doubt).unwrap_or(reused))
            }
            Some(reused) => Ok(reused),
            None => self.choose_new_place(request, bounds),
        }
    }

    /// Returns the first place that is not in doubt, or else the first that is possible. `bounds`
    /// is what a stored checksum or a header confines the program to.
    fn choose_new_place(
        &self,
        request: Request,
        bounds: Option<AddressRange>,
    ) -> Result<Placement, Immobile> {
        let limit = self.limit(request.owner);
        let end = bounds.map_or(limit.end(), |bounds| bounds.end().min(limit.end()));
        let inside = AddressRange::between(request.owner.wide(), end);
        let searches: [&dyn Fn() -> Option<AddressRange>; 3] = [
            // Bytes that are added are surely unused, so padding is only the second choice.
            &|| self.unreserved_place(bounds?.end(), ADDRESS_SPACE, request),
            &|| self.place_after_data(inside?, request),
            // A dump of a whole chip may have settings at its end, and its free space before them.
            &|| self.place_in_middle(inside?, request),
        ];
        let mut fallback = None;
        for space in searches.iter().filter_map(|search| search()) {
            match self.check(space, request, None) {
                Ok(placement) if placement.verdict.level() < Level::Doubt => return Ok(placement),
                Ok(doubted) if !matches!(fallback, Some(Ok(_))) => fallback = Some(Ok(doubted)),
                other => fallback = fallback.or(Some(other)),
            }
        }
        fallback.unwrap_or(Err(Immobile::NoSpace(limit)))
    }

    fn check(
        &self,
        space: AddressRange,
        request: Request,
        block: Option<AddressRange>,
    ) -> Result<Placement, Immobile> {
        let Request { owner, alignment, window, at, .. } = request;
        let room = self.context.checksums.admit(self.memory, owner, space)?;
        // A 16-bit address wraps round, so all of the text must be in reach, and not just its start.
        let is_16_bit = self.clues().is_traced() && !self.clues().is_32_bit();
        if !window.contains(space.first()) || (is_16_bit && !window.contains(space.last())) {
            return Err(Immobile::OutOfReach(Some(window)));
        }
        self.check_limits(owner, space)?;
        let mut verdict = Verdict::default();
        if block.is_none() {
            self.check_free(&room)?;
            let chip = self.context.target.chip.filter(|_| self.chip_memory(owner).is_some());
            let place = NewPlace { space, chip, is_chosen: at.is_some() };
            self.judge().place(place, &mut verdict);
        }
        if !space.start().is_multiple_of(alignment.into()) {
            return Err(Immobile::OddAddress);
        }
        Ok(Placement { room, verdict, block })
    }

    /// Adds a placement, and all that goes with it, to the draft.
    fn take(&self, placement: Placement, request: Request, draft: &mut Draft) -> AddressRange {
        let Placement { room: Room { space, writes, grown }, verdict, block } = placement;
        let data_end = self.memory.at_or_before(space.last()).map_or(0, |last| last.wide() + 1);
        let gap = AddressRange::between(data_end, space.start());
        if let Some(gap) = gap.filter(|gap| gap.size() < SMALLEST_GAP && request.at.is_none()) {
            draft.writes.write(gap.first(), &vec![ERASED; gap.size() as usize]);
        }
        for (at, bytes) in &writes {
            draft.writes.write(*at, bytes);
        }
        if let Some((at, bytes)) =
            integrity::extend_boot_length(self.memory, request.owner, space.end())
        {
            let (write, shown) = self.rewritten(vec![Write { at, bytes }]);
            overlay(&mut draft.writes, &write);
            draft.image_lengths.extend(shown);
        }
        // A DFU file has no slot to outgrow.
        let slots = grown.into_iter().filter(|(kind, _)| *kind != DFU_SUFFIX);
        draft.notes.extend(slots.map(|(kind, last)| StringNote::ImageGrows { kind, last }));
        if self.chip_memory(request.owner).is_none() && verdict.level() < Level::Doubt {
            let size = self.judge().usual_flash_passed(data_end, space);
            draft.notes.extend(size.map(StringNote::NeedsMoreFlash));
        }
        for finding in verdict.findings() {
            draft.verdict.add(finding.reason.clone(), finding.places.iter().copied());
        }
        draft.remnants.extend(block.into_iter().flat_map(|block| self.remnants(block, space)));
        draft.freed.erase(space);
        draft.claimed.push(space);
        space
    }

    /// Returns what is left of the old strings that `space` cuts through in a block of freed bytes.
    fn remnants(&self, block: AddressRange, space: AddressRange) -> Vec<AddressRange> {
        let bytes = self.memory.slice(block).unwrap_or_default();
        let (before, rest) = bytes.split_at(space.first().since(block.first()));
        let head = before.iter().rev().take_while(|&&byte| byte != 0).count();
        let tail = rest[space.size() as usize..].iter().take_while(|&&byte| byte != 0).count();
        let cut = AddressRange::between(space.start() - head as u64, space.end() + tail as u64);
        cut.map_or_else(Vec::new, |cut| cut.without([space]))
    }

    /// Returns the memory of the chosen chip that holds `at`, by the addresses that the image has.
    fn chip_memory(&self, at: Address) -> Option<ChipMemory> {
        let linked = Address(at.0.wrapping_add(self.analysis.link_offset()));
        let ChipMemory { kind, range } = self.context.target.chip?.memory_at(linked)?;
        let first = Address(at.0.saturating_sub(linked.0 - range.first().0));
        let last = Address(at.0.saturating_add(range.last().0 - linked.0));
        Some(ChipMemory { kind, range: AddressRange::spanning(first, last) })
    }

    /// Returns the nearest limit above `owner`.
    fn limit(&self, owner: Address) -> Limit {
        let starts = self.analysis.programs().iter().map(|program| program.range.first());
        let programs = starts.filter(|&first| first > owner).map(Limit::Program);
        let limits = programs.chain(self.chip_memory(owner).map(|it| Limit::Chip(it.range)));
        limits.min_by_key(|limit| limit.end()).unwrap_or(Limit::AddressSpace)
    }

    /// Checks that a place is in the chip's flash, and is no part of another program.
    fn check_limits(&self, owner: Address, space: AddressRange) -> Result<(), Immobile> {
        if let Some(own) = self.chip_memory(owner) {
            let other = self.chip_memory(space.first()).filter(|it| it.kind.is_flash());
            let mut allowed = [Some(own), other].into_iter().flatten();
            if !allowed.any(|memory| memory.range.intersect(space) == Some(space)) {
                return Err(Immobile::OutsideChip { space, flash: own.range });
            }
        }
        for program in self.analysis.programs() {
            if !program.range.contains(owner) && program.range.intersect(space).is_some() {
                return Err(Immobile::InOtherProgram { space, program: program.range });
            }
        }
        Ok(())
    }

    /// Checks that a place holds no data once the room's writes are made, and that nothing points
    /// into it.
    fn check_free(&self, &Room { space, ref writes, .. }: &Room) -> Result<(), Immobile> {
        let mut there = self.memory.cropped(space);
        for (at, bytes) in writes {
            there.write(*at, bytes);
        }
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
        let mut reserved = self.analysis.unused_space(self.analysed).reserved_in(space);
        let area = reserved.find(|it| it.is_area && space.contains(it.range.first()));
        match pointer.map(|found| found.at).or(area.map(|area| area.by)) {
            Some(at) => Err(Immobile::PointedTo { space, by: self.site(at) }),
            None => Ok(()),
        }
    }
}

impl Draft {
    /// Returns what the draft has taken and freed so far.
    fn ledger(&self) -> Ledger {
        let mut freed = self.freed.clone();
        for written in self.writes.regions() {
            freed.erase(written.range());
        }
        Ledger { placed: self.claimed.clone(), freed, ..Ledger::default() }
    }

    /// Ends the draft's use of the allocator, and returns what it has taken and freed. A piece of an
    /// old string would be listed as text, or as the start of the new one, so it is erased.
    pub(super) fn settle_space(&mut self) -> Ledger {
        let mut ledger = self.ledger();
        if let Some(spare) = self.spare {
            ledger.freed.write(spare.first(), &vec![0; spare.size() as usize]);
        }
        for remnant in std::mem::take(&mut self.remnants) {
            for part in self.writes.gaps(remnant) {
                let erased = vec![ERASED; part.size() as usize];
                self.writes.write(part.first(), &erased);
                ledger.freed.write(part.first(), &erased);
            }
        }
        self.entries.extend(self.image_lengths.drain(..).map(StringEntry::ImageLength));
        ledger
    }
}
