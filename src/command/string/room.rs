//! Making room for text where its pointers reach, by moving code to where they do not.

use super::space::Request;
use super::{Draft, Immobile, StringEntry, StringNote, StringPatcher};
use crate::memory::{Address, AddressRange, ERASED};
use crate::program::MovableCode;
use crate::program::cpu::{self, CodeMover, Room, Write};
use crate::program::safety::Reason;
use crate::program::strings::FoundString;

/// A room of this size holds about twenty messages, so that few pieces of code have to move.
const GOOD_ROOM: u64 = 512;

impl StringPatcher<'_> {
    /// Claims free space, or else a part of a room that code has left or can leave.
    pub(super) fn claim_in_reach(
        &self,
        string: &FoundString,
        request: Request,
        draft: &mut Draft,
    ) -> Result<AddressRange, Immobile> {
        let cause = match self.claim_space(request, draft) {
            Err(cause) if request.at.is_none() && self.mover().is_some() => cause,
            result => return result,
        };
        let free = self.rooms().into_iter().filter_map(|room| self.free_end(room));
        let mut places = free.filter(|&free| self.holds(free, request)).map(AddressRange::first);
        let at = match places.next() {
            None if matches!(cause, Immobile::OutOfReach(_)) => {
                self.move_code(string, request, draft)
            }
            place => place,
        };
        self.claim_space(Request { at: Some(at.ok_or(cause)?), ..request }, draft)
    }

    /// Tells whether code that refers to a string has moved since the analysis.
    pub(super) fn has_moved_reference(&self, string: &FoundString) -> bool {
        let (rooms, references) = (self.rooms(), self.judge().references_into(string.extent()));
        let mut places = references.iter().filter_map(|found| found.instruction);
        places.any(|at| rooms.iter().any(|room| room.whole.contains(at)))
    }

    /// Returns an instruction that a draft rewrites, and that has moved since the analysis.
    pub(super) fn stale_instruction(&self, draft: &Draft) -> Option<Address> {
        let rooms = self.rooms();
        let mut changes = draft.entries.iter().filter_map(|entry| match entry {
            StringEntry::Reference(change) | StringEntry::Length(change) => Some(change),
            _ => None,
        });
        let has_moved = |at: Address| {
            let is_in_room = |room: &Room| room.whole.contains(at);
            let mut vacated = draft.vacated.iter();
            rooms.iter().any(is_in_room)
                || vacated.any(|(code, jump)| code.contains(at) && at != jump.at)
        };
        let stale = changes.find(|change| change.is_instruction && has_moved(change.range.first()));
        stale.map(|change| change.range.first())
    }

    fn mover(&self) -> Option<&'static dyn CodeMover> {
        cpu::processor(self.analysis.cpu()?)?.code_mover()
    }

    fn rooms(&self) -> Vec<Room> {
        self.mover().map_or_else(Vec::new, |mover| mover.rooms(self.memory))
    }

    /// Returns the erased bytes after the last text in a room.
    fn free_end(&self, room: Room) -> Option<AddressRange> {
        let bytes = self.memory.slice(room.inside)?;
        let used = bytes.iter().rposition(|&byte| byte != ERASED).map_or(0, |last| last + 1);
        AddressRange::sized(room.inside.first().plus(used), bytes.len() - used)
    }

    fn holds(&self, free: AddressRange, request: Request) -> bool {
        let is_own = |program: &cpu::Program| {
            program.range.contains(request.owner) == program.range.contains(free.first())
        };
        free.size() >= request.size as u64
            && request.window.intersect(free) == Some(free)
            && self.analysis.programs().iter().all(is_own)
    }

    /// Plans to move code, and returns the start of the room that it leaves.
    fn move_code(
        &self,
        string: &FoundString,
        request: Request,
        draft: &mut Draft,
    ) -> Option<Address> {
        let own = self.judge().references_into(string.extent());
        let all = self.analysis.movable_code(self.analysed).iter();
        let fitting = all.filter(|it| {
            self.holds(it.room, request)
                && !own.iter().any(|found| it.range.contains(found.at))
                && self.memory.slice(it.range) == self.analysed.slice(it.range)
        });
        let size = |code: &&MovableCode| code.room.size();
        let best = fitting.clone().min_by_key(|it| {
            (it.unseen_call.is_some(), it.refers_to_text, size(it).abs_diff(GOOD_ROOM))
        });
        // Where flash is nearly full, a small piece may still fit.
        let mut choices = [best, fitting.min_by_key(size)].into_iter().flatten();
        let alignment = cpu::traced(self.analysis.cpu())?.alignment.into();
        let request_for = |code: &MovableCode| Request {
            size: code.copy_size,
            alignment,
            window: AddressRange::spanning(request.window.last().plus(1), Address::MAX),
            ..request
        };
        let code =
            choices.find(|it| self.claim_space(request_for(it), &mut Draft::default()).is_ok())?;
        let to = self.claim_space(request_for(code), draft).ok()?;
        let moved = self.mover()?.relocate(self.memory, code.range, to.first())?;
        let at = code.range.first();
        draft.writes.write(to.first(), &moved.copy);
        draft.writes.write(at, &moved.remains);
        let jump = Write { at, bytes: moved.remains[..moved.room.data.first().since(at)].to_vec() };
        draft.vacated = Some((code.range, jump));
        if let Some(call) = code.unseen_call {
            draft.verdict.add(Reason::MayRunInInterrupt, [call]);
        }
        draft.notes.push(StringNote::CodeMoves { from: code.range, to });
        Some(code.room.first())
    }
}
