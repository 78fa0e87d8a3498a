//! Goes through the constants that lead to one string, and collects what stands in a change's way.

use std::mem::discriminant;

use super::{Dependent, Obstacle, Reason, Subject};
use crate::memory::{Address, AddressRange, Memory};
use crate::program::analysis::Analysis;
use crate::program::classes::{Class, Classes};
use crate::program::cpu::{Field, Processor, Program};
use crate::program::flow::{Access, AccessRole, Encoding};
use crate::program::xrefs::{ClassifiedConstant, ConstantIndex, Evidence, References};

const MOST_OF_A_KIND: usize = 2;
const MOST_PLACES: usize = 6;

pub struct Inquiry<'a> {
    pub memory: &'a Memory,
    pub references: &'a References,
    pub index: &'a ConstantIndex,
    pub classes: &'a Classes,
    pub processor: &'static dyn Processor,
    pub pointer_size: u8,
    pub link_offset: u32,
    pub subject: Subject,
    pub first: Address,
    /// The text and its terminator.
    pub whole: AddressRange,
    pub obstacles: Vec<Obstacle>,
    pub pointers: Vec<Dependent>,
    pub lengths: Vec<Dependent>,
    /// The halves that serve other addresses too, and so must keep their bytes.
    pub pinned: Vec<Field>,
    pub window: AddressRange,
}

impl<'a> Inquiry<'a> {
    pub fn run(
        analysis: &'a Analysis,
        memory: &'a Memory,
        processor: &'static dyn Processor,
        subject: Subject,
    ) -> Inquiry<'a> {
        let mut inquiry = Inquiry {
            memory,
            references: analysis.references(),
            index: analysis.references().constants(),
            classes: analysis.classes(),
            processor,
            pointer_size: processor.facts().pointer_size,
            link_offset: Program::link_offset_of(analysis.programs()),
            subject,
            first: subject.range.first(),
            whole: subject.whole(),
            obstacles: Vec::new(),
            pointers: Vec::new(),
            lengths: Vec::new(),
            pinned: Vec::new(),
            window: AddressRange::ALL,
        };
        let copy = analysis.ram_copies().iter().find(|copy| copy.flash.contains(inquiry.first));
        let ram = copy.map(|copy| copy.ram.plus(inquiry.first.since(copy.flash.first())));
        inquiry.check_all(ram);
        if processor.facts().register_size == 1 {
            for classified in inquiry.index.reaching(AddressRange::single(inquiry.first)) {
                inquiry.check_lone_bytes(analysis, classified);
            }
        }
        if let Some(at) =
            memory.slice(subject.range).and_then(|text| analysis.spelling().find(text))
        {
            inquiry.add_obstacle(Reason::SpelledInCode, vec![at]);
        }
        let strays = analysis.untraced_candidates(memory);
        let value = inquiry.first.0.wrapping_add(inquiry.link_offset);
        let from = strays.partition_point(|&(stray, _)| stray < value);
        for &(_, at) in strays[from..].iter().take_while(|&&(stray, _)| stray == value) {
            inquiry.add_obstacle(Reason::Untraced, vec![at]);
        }
        inquiry
    }

    /// `ram` is where the string is copied to, if it is initialised data.
    fn check_all(&mut self, ram: Option<Address>) {
        let index = self.index;
        let first = self.first;
        // The startup code's own accesses, which copy the data, say nothing about the string.
        let in_flash = first.0.wrapping_add(self.link_offset);
        let is_user = |classified: &ClassifiedConstant, access: &Access| {
            let is_copying = classified.constant.value == in_flash || access.usage.is_written;
            ram.is_none() || !is_copying
        };
        let near = AddressRange::spanning(first, self.whole.last().plus(1));
        let mut starts: Vec<&ClassifiedConstant> = Vec::new();
        for (classified, access) in
            index.accesses(near).filter(|(classified, access)| is_user(classified, access))
        {
            self.check_end(classified, access);
            if access.target != first {
                continue;
            }
            if access.role == AccessRole::Bound {
                // The address may be the end of whatever lies before the string. If it is that and
                // nothing else, it stays where it is.
                let is_only_end = classified
                    .constant
                    .accesses
                    .iter()
                    .all(|it| it.target != first || it.ends_loop);
                // Bytes are not shared as registers are, so this constant has one meaning.
                let is_start = self.pointer_size == 2 && classified.constant.usage.reads();
                if !is_only_end && !is_start {
                    self.add_obstacle(
                        Reason::MayBeNumber,
                        vec![classified.constant.encoding.place(), access.at],
                    );
                }
            } else if starts.last().is_none_or(|last| !std::ptr::eq(*last, classified)) {
                starts.push(classified);
            }
        }
        for classified in &starts {
            self.check_length(classified);
        }
        if let Some(ram) = ram {
            return self.add_obstacle(Reason::CopiedToRam { ram }, Vec::new());
        }
        if starts.is_empty() {
            return self.add_obstacle(Reason::NoReference, Vec::new());
        }
        for classified in &starts {
            self.check_base(classified);
            self.add_pointer(classified, &starts);
        }
        self.check_arrays();
    }

    /// Notes an obstacle. A base can have hundreds of neighbours, so only a few of a kind are kept.
    pub fn add_obstacle(&mut self, reason: Reason, places: Vec<Address>) {
        let is_of_kind =
            |obstacle: &&Obstacle| discriminant(&obstacle.reason) == discriminant(&reason);
        let of_kind = self.obstacles.iter().filter(is_of_kind).count();
        match self.obstacles.iter_mut().find(|obstacle| obstacle.reason == reason) {
            Some(obstacle) if obstacle.places.len() < MOST_PLACES => obstacle.places.extend(places),
            None if of_kind < MOST_OF_A_KIND => self.obstacles.push(Obstacle { reason, places }),
            _ => {}
        }
    }

    /// Adds a constant to those that a move rewrites, and narrows the window to its reach.
    fn add_pointer(&mut self, classified: &ClassifiedConstant, moving: &[&ClassifiedConstant]) {
        let constant = &classified.constant;
        let encoding = constant.encoding;
        if classified.evidence == Evidence::Guess {
            self.add_obstacle(Reason::MayBeNumber, vec![encoding.place()]);
        }
        let is_relative = matches!(encoding, Encoding::One(field) if field.is_relative());
        let value = constant.value.wrapping_sub(if is_relative { self.link_offset } else { 0 });
        let addend = value.wrapping_sub(self.first.0);
        let reach = match encoding {
            Encoding::Calculated(at) => {
                let is_certain = classified.evidence == Evidence::Certain;
                return self.add_obstacle(
                    if is_certain { Reason::Calculated } else { Reason::Untraced },
                    vec![at],
                );
            }
            Encoding::Word { size, .. } if size > 2 => {
                AddressRange::spanning(Address(0), Address(u32::MAX >> (32 - 8 * size)))
            }
            _ => self.processor.reach(self.memory, encoding.fields()),
        };
        self.pointers.push(Dependent { encoding, addend });
        self.narrow_window(reach, addend);
        let Encoding::Two([low, high]) = encoding else { return };
        let index = self.index;
        let stays =
            |other: &&ClassifiedConstant| !moving.iter().any(|moved| std::ptr::eq(*moved, *other));
        for half in [low, high] {
            let other = index.sharing(half).find(stays).map(|other| &other.constant);
            let page =
                constant.page.filter(|_| half == high && self.has_room(constant.page, addend));
            let places =
                vec![half.at, other.map_or(encoding.place(), |other| other.encoding.place())];
            match (other, page) {
                (None, _) if !constant.has_loose_half => {}
                (None, _) => self.add_obstacle(Reason::Untraced, places),
                (Some(_), Some(page)) => {
                    self.pinned.push(half);
                    self.narrow_window(page, addend);
                }
                (Some(other), None) => {
                    let other = Address(other.value.wrapping_sub(self.link_offset));
                    self.add_obstacle(Reason::SharedHalf { other }, places);
                }
            }
        }
    }

    /// Tells whether there is unused flash after the string that a constant in `page` can reach.
    fn has_room(&self, page: Option<AddressRange>, addend: u32) -> bool {
        let after = AddressRange::spanning(self.first, Address::MAX);
        let Some(room) = page.and_then(|page| shifted(page, addend)?.intersect(after)) else {
            return false;
        };
        let counts = self.classes.counts(room);
        room.size() - counts.total() + counts.of(Class::Erased) > self.whole.size()
    }

    fn narrow_window(&mut self, reach: AddressRange, addend: u32) {
        let narrowed = shifted(reach, addend).and_then(|reach| reach.intersect(self.window));
        self.window = narrowed.unwrap_or(AddressRange::single(self.first));
    }
}

/// Returns the addresses of the string for which a constant with this addend lies in `values`.
fn shifted(values: AddressRange, addend: u32) -> Option<AddressRange> {
    if values == AddressRange::ALL {
        return Some(values);
    }
    let shift = |value: u64| value.saturating_add_signed(-i64::from(addend as i32)).min(1 << 32);
    AddressRange::between(shift(values.start()), shift(values.end()))
}
