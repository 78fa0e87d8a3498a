//! How a program uses one string, and so whether the string can be resized or moved.

mod bases;
mod bytes;
mod inquiry;
mod lengths;
#[cfg(test)]
mod tests;

use inquiry::Inquiry;

use super::analysis::Analysis;
use super::cpu::{Field, Processor, Write};
use super::flow::Encoding;
use super::xrefs::Reference;
use crate::memory::{Address, AddressRange, ByteOrder, Memory};

/// The string that is asked about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Subject {
    /// From the address that a pointer to the string holds to the last byte of the text.
    pub range: AddressRange,
    /// The size of the terminator that follows the text, or 0 if there is none.
    pub terminator: usize,
    /// The size of one character.
    pub unit: usize,
}

impl Subject {
    /// Returns the text and its terminator.
    fn whole(self) -> AddressRange {
        AddressRange::clamped(self.range.first(), self.range.size() as usize + self.terminator)
    }
}

/// What is to happen to a string. Text of the same length needs no verdict.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StringChange {
    /// The text becomes shorter or longer where it stands.
    Resize,
    /// The text goes to another address, with any length. Its old bytes stay as they are.
    Move,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Safety {
    Safe,
    /// The change may work. It needs a yes or `--force`.
    Doubt(Vec<Obstacle>),
    /// The change is known to break the program, or cannot be encoded.
    Breaks(Vec<Obstacle>),
}

/// One thing that stands in the way of a change.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Obstacle {
    pub reason: Reason,
    /// The instructions and words concerned, to be shown with `Listing::line_at`.
    pub places: Vec<Address>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reason {
    /// Nothing refers to the start of the string, so there is nothing to redirect.
    NoReference,
    /// The string is initialised data. The code uses its copy in RAM, which cannot move or grow.
    CopiedToRam { ram: Address },
    /// The string's address is also a base from which the code reaches `other`.
    ServesAsBase { other: Address },
    /// The code reaches the string by adding an offset to `base`.
    ReachedFromBase { base: Address },
    /// An instruction that holds part of the address also serves `other`.
    SharedHalf { other: Address },
    /// The code works the address out, such as from `gp` or the program counter.
    Calculated,
    /// The string may be a row of an array or a field of a structure that starts at `base`.
    PartOfObject { base: Address },
    /// A number that travels with the address may be the string's length.
    Length { value: u32 },
    /// The code holds the address of the string's end.
    EndPointer,
    /// The code reads the text at fixed offsets, as an inlined copy does, so it knows the length.
    FixedReads,
    /// The code reads the text without looking for its terminator, so it knows the length.
    Counted,
    /// The code reads the text from its second character, so an instruction holds the first.
    FirstCharacterInCode,
    /// Instructions hold the same characters, so some code has its own copy of the text.
    SpelledInCode,
    /// The string has no terminator, and its length was not found.
    UnknownLength,
    /// A constant equals the string's address, but may be a number.
    MayBeNumber,
    /// The address is used in a way that the tracer cannot follow.
    Untraced,
}

impl Reason {
    /// Tells whether this stands in the way of `change`.
    fn concerns(self, change: StringChange) -> bool {
        let is_about_length = matches!(
            self,
            Reason::Length { .. }
                | Reason::EndPointer
                | Reason::FixedReads
                | Reason::Counted
                | Reason::FirstCharacterInCode
                | Reason::SpelledInCode
                | Reason::UnknownLength
        );
        change == StringChange::Move || is_about_length
    }

    /// Tells whether no consent can make a move work.
    fn is_fatal(self) -> bool {
        matches!(
            self,
            Reason::NoReference
                | Reason::CopiedToRam { .. }
                | Reason::ServesAsBase { .. }
                | Reason::ReachedFromBase { .. }
                | Reason::SharedHalf { .. }
                | Reason::Calculated
        )
    }
}

/// A constant that must change with the string.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Dependent {
    encoding: Encoding,
    /// The constant's value, less the string's address or length.
    addend: u32,
}

/// All that is known about the use of one string.
pub struct Uses {
    /// The addresses that every reference can be redirected to.
    pub window: AddressRange,
    /// Whether the processor is unknown, so that the references are a guess.
    pub is_guess: bool,
    obstacles: Vec<Obstacle>,
    pointers: Vec<Dependent>,
    lengths: Vec<Dependent>,
    /// The halves that serve other addresses too, and so must keep their bytes.
    pinned: Vec<Field>,
    processor: Option<&'static dyn Processor>,
}

impl Uses {
    pub(super) fn of(analysis: &Analysis, memory: &Memory, subject: Subject) -> Uses {
        let Some(processor) = analysis.processor() else {
            return Uses::guessed(analysis.references().to(subject.range.first()));
        };
        let Inquiry { mut obstacles, pointers, lengths, pinned, window, .. } =
            Inquiry::run(analysis, memory, processor, subject);
        for obstacle in &mut obstacles {
            obstacle.places.sort_unstable();
            obstacle.places.dedup();
        }
        obstacles.sort_unstable();
        let processor = Some(processor);
        Uses { window, is_guess: false, obstacles, pointers, lengths, pinned, processor }
    }

    /// Without a processor, each word that holds the address is taken for a reference.
    fn guessed(references: &[Reference]) -> Uses {
        let word = |found: &Reference| Dependent {
            encoding: Encoding::Word { at: found.at, size: 4 },
            addend: 0,
        };
        let mut obstacles = Vec::new();
        if references.is_empty() {
            obstacles.push(Obstacle { reason: Reason::NoReference, places: Vec::new() });
        }
        Uses {
            pointers: references.iter().map(word).collect(),
            window: AddressRange::ALL,
            is_guess: true,
            obstacles,
            lengths: Vec::new(),
            pinned: Vec::new(),
            processor: None,
        }
    }

    /// Judges a change. The verdict assumes that the writes of `redirect` and of `renew_lengths`
    /// are made with it.
    pub fn verdict(&self, change: StringChange) -> Safety {
        let relevant = self.obstacles.iter().filter(|obstacle| obstacle.reason.concerns(change));
        let (fatal, doubts): (Vec<_>, Vec<_>) =
            relevant.cloned().partition(|obstacle| obstacle.reason.is_fatal());
        if !fatal.is_empty() {
            Safety::Breaks(fatal)
        } else if !doubts.is_empty() {
            Safety::Doubt(doubts)
        } else {
            Safety::Safe
        }
    }

    /// Returns the writes that point every reference at `address`, or `None` if one cannot reach it.
    pub fn redirect(&self, memory: &Memory, address: Address) -> Option<Vec<Write>> {
        if !self.window.contains(address) {
            return None;
        }
        let writes = self.encode(memory, &self.pointers, address.0)?;
        let changes_pinned = |write: &Write| {
            self.pinned.iter().any(|half| half.at == write.at)
                && !memory.bytes_from(write.at).starts_with(&write.bytes)
        };
        (!writes.iter().any(changes_pinned)).then_some(writes)
    }

    /// Returns the writes that renew the lengths that are certain, for text of `size` bytes without
    /// its terminator. Returns `None` if a length does not fit where it is stored.
    pub fn renew_lengths(&self, memory: &Memory, size: usize) -> Option<Vec<Write>> {
        self.encode(memory, &self.lengths, u32::try_from(size).ok()?)
    }

    fn encode(&self, memory: &Memory, constants: &[Dependent], base: u32) -> Option<Vec<Write>> {
        let mut writes = Vec::new();
        for constant in constants {
            let value = base.wrapping_add(constant.addend);
            if let Encoding::Word { at, size } = constant.encoding {
                if u64::from(value) >> (8 * size) != 0 {
                    return None;
                }
                let order = self.processor.map_or(ByteOrder::Little, |it| it.byte_order(memory));
                writes.push(Write { at, bytes: order.write(value.into(), size.into()) });
            } else {
                writes.extend(self.processor?.rewrite(
                    memory,
                    constant.encoding.fields(),
                    value,
                )?);
            }
        }
        writes.sort_by_key(|write| write.at);
        writes.dedup();
        // Two constants that share an instruction must agree on its new bytes.
        let is_consistent = writes.windows(2).all(|pair| pair[0].at != pair[1].at);
        is_consistent.then_some(writes)
    }
}
