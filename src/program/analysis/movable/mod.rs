//! Finds the code that can move to the end of flash, and leave its bytes to text.
//!
//! A piece is a function, or a part of one that starts and ends at a jump. A jump to the copy stays
//! at its first address, so what leads there need not be known. What must be ruled out is every
//! other way in, and code in which the time of that jump could matter.

mod callers;
mod code;
#[cfg(test)]
mod tests;

use std::ops::Range;

use callers::Callers;
use code::Code;

use super::Analysis;
use crate::memory::{Address, AddressRange, Memory};
use crate::program::classes::Class;
use crate::program::cpu::Flow;
use crate::program::limits::LARGEST_MOVED_CODE;

#[derive(Clone, Debug)]
pub struct MovableCode {
    pub range: AddressRange,
    /// The part of `range` that would be for text.
    pub room: AddressRange,
    pub copy_size: usize,
    /// If so, the program must be analysed again before that text can move.
    pub refers_to_text: bool,
    /// A call through a pointer in an interrupt handler, which may lead to a caller of this code.
    pub unseen_call: Option<Address>,
}

/// Returns the pieces that can move, in address order. `memory` is the image that was analysed.
pub(super) fn find(analysis: &Analysis, memory: &Memory) -> Option<Vec<MovableCode>> {
    let processor = analysis.processor().filter(|_| !analysis.trace().has_stopped_early)?;
    let mover = processor.code_mover()?;
    let scarce = mover.scarce_addresses(memory)?;
    let code = Code::of(analysis, memory, processor);
    let (callers, exposed) = (Callers::of(&code), code.exposed_to_pointers());
    let must_stay = |index: usize| {
        let step = &code.steps[index];
        // A later analysis finds the stub that loads text into RAM through the reset vector.
        let mut stubs = analysis.programs().iter().filter_map(|it| it.stub.as_ref());
        !callers.main[index]
            || stubs.any(|stub| stub.code.contains(step.at))
            || callers.handlers[index]
            || step.is_delay
            || step.end.wide() > scarce.end()
            || code.is_indirect_jump(step)
    };
    let may_be_entered = |index: usize| {
        let step = &code.steps[index];
        step.starts_function
            || code.is_case(step.at)
            || (exposed[index] && code.may_be_pointed_to(step.at))
    };
    let references = analysis.references();
    let is_text = |at: Address| analysis.classes().at(at) == Some(Class::Text);
    let mut found = Vec::new();
    let mut first = 0;
    while first < code.steps.len() {
        let piece = longest_piece(&code, first, must_stay, may_be_entered);
        first = piece.end.max(first + 1);
        let Some(range) = code.range(piece.clone()) else { continue };
        let is_read = references.within(range).iter().any(|found| found.rule.is_believed());
        let moved = mover.relocate(memory, range, range.first()).filter(|_| !is_read);
        let may_interrupt = callers.callbacks[piece].contains(&true);
        found.extend(moved.map(|moved| MovableCode {
            range,
            room: moved.room.inside,
            copy_size: moved.copy.len(),
            refers_to_text: references.made_in(range).any(|found| is_text(found.target)),
            unseen_call: callers.indirect_call.filter(|_| may_interrupt),
        }));
    }
    Some(found)
}

/// Returns the most steps from `first` on that are entered only at their start, and left only by
/// calls, jumps and returns. There may be none.
fn longest_piece(
    code: &Code,
    first: usize,
    must_stay: impl Fn(usize) -> bool,
    may_be_entered: impl Fn(usize) -> bool,
) -> Range<usize> {
    let start = &code.steps[first];
    let mut piece = first..first;
    if !code.follows_exit(first) {
        return piece;
    }
    // The piece must go on until it holds this address.
    let mut farthest = start.at;
    for (index, step) in code.steps.iter().enumerate().skip(first) {
        let is_inner = index > first;
        let sources = code.sources_of(step).filter(|_| is_inner);
        let branch = matches!(step.flow, Flow::Branch(_)).then(|| step.flow.target()).flatten();
        let ties = sources.chain(branch).map(AddressRange::single).reduce(AddressRange::hull);
        if must_stay(index)
            || (is_inner && (may_be_entered(index) || code.steps[index - 1].end != step.at))
            || ties.is_some_and(|ties| ties.first() < start.at)
            || step.end.since(start.at) > LARGEST_MOVED_CODE
        {
            break;
        }
        farthest = farthest.max(ties.map_or(step.at, AddressRange::last));
        if !step.goes_on() && farthest <= step.at {
            piece.end = index + 1;
        }
    }
    piece
}
