//! Decides whether a patch did what the compiler and the linker would have done.

use std::collections::BTreeSet;
use std::fmt;
use std::ops::Range;

use object::Architecture;

use crate::cases::{Case, Difference};
use crate::linked::{Content, Linked, Piece};
use crate::literals::Kind;
use crate::patcher::Memory;
use crate::relocation::{Reference, Relocation};
use crate::reset;

#[derive(Clone, Debug, PartialEq)]
pub enum Ruling {
    Right,
    /// The patched code is not the compiler's, but may well do the same.
    Undecided(String),
    Wrong(Fault, String),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    Text,
    MissedReference,
    FalseReference,
    Dependence,
    Neighbour,
    Ram,
}

impl fmt::Display for Fault {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(match self {
            Fault::Text => "the new text is not stored whole",
            Fault::MissedReference => "a reference is missed",
            Fault::FalseReference => "something else is rewritten",
            Fault::Dependence => "the program depends on the literal",
            Fault::Neighbour => "a shared tail or a neighbour changes",
            Fault::Ram => "the text is loaded to RAM that has another use",
        })
    }
}

pub fn rule(linked: &Linked, original: &Memory, case: &Case, changes: &Memory) -> Ruling {
    let host = &linked.pieces[linked.piece_at(case.address).unwrap()];
    let is_avr = linked.architecture == Architecture::Avr;
    let loaded = is_avr.then(|| reset::loaded(original, changes)).flatten().unwrap_or_default();
    let explained = BTreeSet::new();
    let mut trial = Trial { linked, original, case, changes, host, loaded, explained };
    if turns_distance_into_load(linked, original, changes) {
        return Ruling::Undecided("an adr, which has no relocation, becomes an ldr".into());
    }
    trial.run().err().unwrap_or(Ruling::Right)
}

/// Such a patch is judged by running it, in tests/app/programs/reach.rs.
fn turns_distance_into_load(linked: &Linked, original: &Memory, changes: &Memory) -> bool {
    let is_function = |at: u32| {
        linked.piece_at(at).is_some_and(|index| linked.pieces[index].content == Content::Function)
    };
    let is_turned = |(&at, &new): (&u32, &u8)| {
        let is_narrow = |old: u8| old >> 3 == 0x14 && new == 0x48 | old & 7;
        let is_wide = |old: u8| old == 0xF2 && new == 0xF8;
        at % 2 == 1
            && original.get(&at).is_some_and(|&old| is_narrow(old) || is_wide(old))
            && is_function(at)
    };
    linked.architecture == Architecture::Arm && changes.iter().any(is_turned)
}

struct Trial<'a> {
    linked: &'a Linked,
    original: &'a Memory,
    case: &'a Case,
    changes: &'a Memory,
    /// The piece in which the text starts.
    host: &'a Piece,
    /// What a stub of the patch stores in RAM at reset.
    loaded: Memory,
    /// The addresses in the image that the patch had a reason to change.
    explained: BTreeSet<u32>,
}

fn wrong<T>(fault: Fault, detail: String) -> Result<T, Ruling> {
    Err(Ruling::Wrong(fault, detail))
}

impl Trial<'_> {
    fn run(&mut self) -> Result<(), Ruling> {
        let case = self.case;
        if self.is_padded_with_spaces() {
            return match case.depends_on_characters {
                true => wrong(Fault::Dependence, "its characters are in the code".into()),
                false => Ok(()),
            };
        }
        // Where the compiler changes what stands beside the text, such as a length byte, the whole
        // piece is the string.
        let (beside, elsewhere): (Vec<_>, Vec<_>) =
            case.differences.iter().partition(|it| it.old.range == self.host.range);
        let (range, moved_by) = match beside.first() {
            Some(difference) => (self.host.range.clone(), self.find_host(difference)?),
            None => (self.text_range(), self.find_text()?),
        };
        self.explained.extend(range.clone().map(|address| self.linked.stored_at(address)));
        self.check_references(&range, moved_by)?;
        self.check_loaded()?;
        let mut undecided = Ok(());
        // A patch that renews a table of lengths may do the work of a function that the compiler
        // has rearranged to need no table.
        let is_patched = |it: &&Difference| {
            self.changes
                .range(it.old.stored_at..it.old.stored_at + it.old.bytes.len() as u32)
                .next()
                .is_some()
        };
        let renews_lost_table = elsewhere.iter().filter(|it| it.new.is_none()).any(is_patched);
        for difference in elsewhere {
            match self.check_difference(difference) {
                Err(Ruling::Wrong(Fault::Dependence, cause)) if renews_lost_table => {
                    undecided = Err(Ruling::Undecided(cause))
                }
                Err(ruling @ Ruling::Undecided(_)) => undecided = Err(ruling),
                other => other?,
            }
        }
        self.check_the_rest().and(undecided)
    }

    fn patched(&self, stored_at: u32) -> Option<u8> {
        self.changes.get(&stored_at).or(self.original.get(&stored_at)).copied()
    }

    fn holds(&self, stored_at: u32, bytes: &[u8]) -> bool {
        (stored_at..).zip(bytes).all(|(address, &byte)| self.patched(address) == Some(byte))
    }

    /// Tells whether spaces keep the old length, and nothing else changes. That is a patch of the
    /// same length, and ihxedit says so when it makes one.
    fn is_padded_with_spaces(&self) -> bool {
        let Case { kind, old, new, stored_at, .. } = self.case;
        let text = *stored_at..stored_at + old.len() as u32;
        *kind == Kind::Shorter
            && self.holds(*stored_at, format!("{new:0$}", old.len()).as_bytes())
            && self.changes.keys().all(|address| text.contains(address))
    }

    /// Returns the addresses of the old text and its terminator.
    fn text_range(&self) -> Range<u32> {
        let case = self.case;
        case.address..case.address + case.old.len() as u32 + u32::from(case.is_terminated)
    }

    /// Returns by how much the address of the text has changed.
    fn find_text(&self) -> Result<u32, Ruling> {
        let case = self.case;
        let bytes = [case.new.as_bytes(), if case.is_terminated { b"\0" } else { b"" }].concat();
        let Some(moved_by) = self.find(&bytes, case.address) else {
            return wrong(Fault::Text, String::new());
        };
        let after = self.host.bytes.iter().skip(case.old.len());
        let is_alone = self.host.range.start == case.address
            && after.clone().all(|&byte| byte == 0)
            && self.linked.relocations_in(&self.host.range).is_empty();
        if moved_by != 0 && self.host.content == Content::Variable && !is_alone {
            return wrong(Fault::Neighbour, format!("the text is moved out of {}", self.host.name));
        }
        Ok(moved_by)
    }

    fn find_host(&self, difference: &Difference) -> Result<u32, Ruling> {
        let found = difference.new.as_ref().and_then(|new| {
            let mut bytes = new.bytes.clone();
            let used = bytes.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
            bytes.truncate(used + 1);
            // The addresses in it are checked as references.
            for relocation in self.linked.relocations_in(&self.host.range) {
                for offset in (relocation.place - self.host.range.start..)
                    .take(relocation.form.size() as usize)
                {
                    if let Some(byte) = bytes.get_mut(offset as usize) {
                        *byte = self.original[&(self.host.stored_at + offset)];
                    }
                }
            }
            self.find(&bytes, self.host.range.start)
        });
        found.map_or_else(|| wrong(Fault::Dependence, describe(difference)), Ok)
    }

    /// Looks for the bytes at their old address and in new space, and returns how far they moved.
    fn find(&self, bytes: &[u8], address: u32) -> Option<u32> {
        let stored_at = self.linked.stored_at(address);
        if self.holds(stored_at, bytes) {
            return Some(0);
        }
        // An AVR reads flash with other instructions, so a text in RAM must stay in RAM.
        if self.linked.architecture == Architecture::Avr && stored_at != address {
            let is_loaded = |&&at: &&u32| {
                (at..).zip(bytes).all(|(at, byte)| self.loaded.get(&at) == Some(byte))
            };
            return self.loaded.keys().find(is_loaded).map(|place| place.wrapping_sub(address));
        }
        let mut added = self.changes.keys().filter(|it| !self.original.contains_key(it));
        added.find(|&&place| self.holds(place, bytes)).map(|place| place.wrapping_sub(address))
    }

    fn check_references(&mut self, range: &Range<u32>, moved_by: u32) -> Result<(), Ruling> {
        let all = &self.linked.relocations;
        let is_inside = |it: &Relocation| it.reference.is_some_and(|it| range.contains(&it.base));
        let is_merged = self.case.is_terminated && self.host.content == Content::Unnamed;
        for relocation in all {
            let Some(reference) = relocation.reference else { continue };
            // A loop that increments before it loads starts one byte early. Where the relocation
            // names no symbol, that byte may as well be the end of the data before.
            let may_be_early = !is_merged && reference.base.wrapping_add(1) == range.start;
            if !may_be_early && !range.contains(&reference.base) {
                continue;
            }
            let place = self.linked.stored_at(relocation.place);
            let size = relocation.form.size();
            assert_eq!(
                relocation.pointing_at(reference.target),
                Some(relocation.word),
                "{relocation:X?}"
            );
            let word = (place..place + size)
                .rev()
                .fold(0, |word, it| word << 8 | u32::from(self.patched(it).unwrap()));
            let points_at = |target| relocation.pointing_at(target) == Some(word);
            if is_merged && reference.base != range.start {
                self.check_tail(reference, moved_by, points_at, place)?;
            } else {
                let may_stay = may_be_early && all.iter().any(is_inside) && word == relocation.word;
                if !may_stay && !points_at(self.new_target(reference.target).wrapping_add(moved_by))
                {
                    return wrong(
                        Fault::MissedReference,
                        format!("{place:X} in {}", self.name_at(relocation.place)),
                    );
                }
            }
            self.explained.extend(place..place + size);
        }
        Ok(())
    }

    /// Checks that what a stub loads lies after every variable, and before the heap.
    fn check_loaded(&mut self) -> Result<(), Ruling> {
        let Some((&first, &last)) = self.loaded.keys().next().zip(self.loaded.keys().last()) else {
            return Ok(());
        };
        // The reset vector.
        self.explained.extend(0..4);
        if self.linked.heap_start.is_none_or(|start| first < start) {
            return wrong(Fault::Ram, format!("{first:X} holds a variable"));
        }
        let is_heap_start = |piece: &&Piece| piece.name == "__malloc_heap_start";
        let Some(variable) = self.linked.pieces.iter().find(is_heap_start) else { return Ok(()) };
        let word = [variable.stored_at, variable.stored_at + 1];
        self.explained.extend(word);
        let start = u16::from_le_bytes(word.map(|at| self.patched(at).unwrap()));
        match reset::RAM + u32::from(start) > last {
            true => Ok(()),
            false => wrong(Fault::Ram, format!("the heap starts at {start:X}")),
        }
    }

    /// A pointer to the last character, to the end or past the NUL moves with the end.
    fn new_target(&self, target: u32) -> u32 {
        let Case { address, old, new, .. } = self.case;
        let end = address + old.len() as u32;
        let is_at_end = (end - 1..=end + 1).contains(&target);
        if is_at_end { target + new.len() as u32 - old.len() as u32 } else { target }
    }

    /// Checks a reference to another literal, which the linker stored as the end of this one.
    fn check_tail(
        &self,
        tail: Reference,
        moved_by: u32,
        points_at: impl Fn(u32) -> bool,
        place: u32,
    ) -> Result<(), Ruling> {
        let case = self.case;
        let text = &case.old[(tail.base - case.address) as usize..];
        let is_left = points_at(tail.target)
            && self.holds(self.linked.stored_at(tail.base), format!("{text}\0").as_bytes());
        let shifted = tail.target + case.new.len() as u32 - case.old.len() as u32;
        let is_taken_along = case.new.ends_with(text) && points_at(shifted.wrapping_add(moved_by));
        match is_left || is_taken_along {
            true => Ok(()),
            false => wrong(Fault::Neighbour, format!("{place:X} refers to the tail {text:?}")),
        }
    }

    /// Checks that the patch changed a piece as the compiler did.
    fn check_difference(&mut self, difference: &Difference) -> Result<(), Ruling> {
        let old = &difference.old;
        // A Rust template is not known for a literal, and its piece takes in any unused literal that
        // the linker happens to put after it.
        let is_same_literal = |new: &Piece| {
            let common = &old.bytes[..old.bytes.len().min(new.bytes.len())];
            old.bytes.len() != new.bytes.len()
                && new.bytes.starts_with(common)
                && common.contains(&0xC0)
        };
        if old.content == Content::Unnamed && difference.new.as_ref().is_some_and(is_same_literal) {
            return Ok(());
        }
        let mut patched = old.bytes.clone();
        let stored = old.stored_at..old.stored_at + old.bytes.len() as u32;
        for (address, &byte) in self.changes.range(stored.clone()) {
            if !self.explained.contains(address) {
                patched[(address - old.stored_at) as usize] = byte;
            }
        }
        self.explained.extend(stored);
        match &difference.new {
            Some(new) if trimmed(&new.bytes) == trimmed(&patched) => Ok(()),
            _ if patched == old.bytes && self.may_copy_too_much_harmlessly() => {
                Err(Ruling::Undecided(format!("it is copied; {}", describe(difference))))
            }
            _ if patched == old.bytes => wrong(Fault::Dependence, describe(difference)),
            Some(new) if changes_only_lengths(old, new) => {
                wrong(Fault::Dependence, format!("{}; the patch differs", describe(difference)))
            }
            _ => Err(Ruling::Undecided(describe(difference))),
        }
    }

    /// A copy of the old size still takes all of a shorter text and its NUL. It is wrong only if an
    /// inlined function uses the length too, which the judge cannot tell.
    fn may_copy_too_much_harmlessly(&self) -> bool {
        let case = self.case;
        case.kind == Kind::Shorter && case.is_only_copied && !case.depends_on_characters
    }

    /// Checks that nothing else in the image has changed.
    fn check_the_rest(&self) -> Result<(), Ruling> {
        let is_stray = |it: &&u32| self.original.contains_key(it) && !self.explained.contains(it);
        let Some(&stray) = self.changes.keys().find(is_stray) else { return Ok(()) };
        let holds_it =
            |piece: &&Piece| (stray.wrapping_sub(piece.stored_at) as usize) < piece.bytes.len();
        let name = self.linked.pieces.iter().find(holds_it).map_or("", |piece| &piece.name);
        let follows_text = stray == self.case.stored_at + self.text_range().len() as u32;
        let fault = if follows_text { Fault::Neighbour } else { Fault::FalseReference };
        wrong(fault, format!("{stray:X} in {name}"))
    }

    fn name_at(&self, address: u32) -> &str {
        &self.linked.pieces[self.linked.piece_at(address).unwrap()].name
    }
}

fn trimmed(bytes: &[u8]) -> &[u8] {
    &bytes[..bytes.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)]
}

/// Returns the offsets at which two pieces differ, if they have the same size.
fn differing_offsets(old: &Piece, new: &Piece) -> Option<Vec<usize>> {
    let differs = |offset: &usize| old.bytes[*offset] != new.bytes[*offset];
    (old.bytes.len() == new.bytes.len()).then(|| (0..old.bytes.len()).filter(differs).collect())
}

/// Tells whether the compiler changed so little that it cannot have rearranged the code.
fn changes_only_lengths(old: &Piece, new: &Piece) -> bool {
    /// Two operands, each of which may straddle two bytes.
    const MOST_BYTES: usize = 4;
    old.content != Content::Function
        || differing_offsets(old, new).is_some_and(|it| it.len() <= MOST_BYTES)
}

/// Says what the compiler changes.
pub fn describe(Difference { old, new }: &Difference) -> String {
    let name = format!("{} at {:X}", old.name, old.stored_at);
    let Some(new) = new else { return format!("{name} is gone") };
    let Some(offsets) = differing_offsets(old, new) else {
        return format!("{name} has {} bytes for {}", new.bytes.len(), old.bytes.len());
    };
    let change = |&offset: &usize| {
        format!(
            "{:X} {:02X}>{:02X}",
            old.stored_at + offset as u32,
            old.bytes[offset],
            new.bytes[offset]
        )
    };
    let shown: Vec<String> = offsets.iter().take(4).map(change).collect();
    format!("{name} differs in {} bytes: {}", offsets.len(), shown.join(", "))
}
