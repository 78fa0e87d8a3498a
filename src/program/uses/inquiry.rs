//! Goes through the constants that lead to one string, and collects what stands in a change's way.

use super::{Dependent, Obstacle, Reason, Subject};
use crate::memory::{Address, AddressRange, Memory};
use crate::program::analysis::Analysis;
use crate::program::classes::{Class, Classes};
use crate::program::cpu::{Field, Processor};
use crate::program::references::{ConstantIndex, Evidence, Judged, References};
use crate::program::values::{Encoding, Role};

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
            link_offset: analysis.programs().first().map_or(0, |program| program.link_offset),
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
        if let Some(at) =
            memory.slice(subject.range).and_then(|text| analysis.spelling().find(text))
        {
            inquiry.object(Reason::SpelledInCode, vec![at]);
        }
        let strays = analysis.stray_pairs(memory);
        let value = inquiry.first.0.wrapping_add(inquiry.link_offset);
        let from = strays.partition_point(|&(stray, _)| stray < value);
        for &(_, at) in strays[from..].iter().take_while(|&&(stray, _)| stray == value) {
            inquiry.object(Reason::Untraced, vec![at]);
        }
        inquiry
    }

    /// `ram` is where the string is copied to, if it is initialised data.
    fn check_all(&mut self, ram: Option<Address>) {
        let index = self.index;
        let first = self.first;
        // The startup code's own pointers, to the data's two starts, say nothing about the string.
        let is_user = |judged: &&Judged| {
            let is_in_flash = judged.constant.value.wrapping_sub(self.link_offset) == first.0;
            ram.is_none() || !(is_in_flash || judged.constant.usage.is_written)
        };
        let near = AddressRange::spanning(first, self.whole.last().plus(1));
        let users: Vec<&Judged> = index.reaching(near).filter(is_user).collect();
        let leading: Vec<&Judged> =
            index.reaching(AddressRange::single(first)).filter(is_user).collect();
        let (starts, bounds): (Vec<&Judged>, Vec<&Judged>) =
            leading.into_iter().partition(|judged| {
                judged
                    .constant
                    .accesses
                    .iter()
                    .any(|it| it.target == first && it.role != Role::Bound)
            });
        for judged in users {
            self.check_ends(judged);
        }
        for judged in &starts {
            self.check_length(judged);
        }
        if let Some(ram) = ram {
            return self.object(Reason::CopiedToRam { ram }, Vec::new());
        }
        if starts.is_empty() {
            return self.object(Reason::NoReference, Vec::new());
        }
        // An address that is only compared may be the end of whatever lies before the string.
        for judged in bounds {
            self.object(Reason::MayBeNumber, vec![judged.constant.encoding.place()]);
        }
        for judged in &starts {
            self.check_base(judged);
            self.add_pointer(judged, &starts);
        }
        self.check_arrays();
    }

    pub fn object(&mut self, reason: Reason, places: Vec<Address>) {
        match self.obstacles.iter_mut().find(|obstacle| obstacle.reason == reason) {
            Some(obstacle) => obstacle.places.extend(places),
            None => self.obstacles.push(Obstacle { reason, places }),
        }
    }

    /// Adds a constant to those that a move rewrites, and narrows the window to its reach.
    fn add_pointer(&mut self, judged: &Judged, moving: &[&Judged]) {
        let constant = &judged.constant;
        let encoding = constant.encoding;
        if judged.evidence == Evidence::Guess {
            self.object(Reason::MayBeNumber, vec![encoding.place()]);
        }
        let is_relative = matches!(encoding, Encoding::One(field) if field.is_relative());
        let value = constant.value.wrapping_sub(if is_relative { self.link_offset } else { 0 });
        let addend = value.wrapping_sub(self.first.0);
        let reach = match encoding {
            Encoding::Calculated(_) => return,
            Encoding::Word { size, .. } => {
                AddressRange::spanning(Address(0), Address(u32::MAX >> (32 - 8 * size)))
            }
            _ => self.processor.reach(self.memory, encoding.fields()),
        };
        self.pointers.push(Dependent { encoding, addend });
        self.narrow_window(reach, addend);
        let Encoding::Two([low, high]) = encoding else { return };
        let index = self.index;
        let stays = |other: &&Judged| !moving.iter().any(|moved| std::ptr::eq(*moved, *other));
        for half in [low, high] {
            let other = index.sharing(half).find(stays).map(|other| &other.constant);
            let page =
                constant.page.filter(|_| half == high && self.has_room(constant.page, addend));
            let places =
                vec![half.at, other.map_or(encoding.place(), |other| other.encoding.place())];
            match (other, page) {
                (None, _) if !constant.has_loose_half => {}
                (None, _) => self.object(Reason::Untraced, places),
                (Some(_), Some(page)) => {
                    self.pinned.push(half);
                    self.narrow_window(page, addend);
                }
                (Some(other), None) => {
                    let other = Address(other.value.wrapping_sub(self.link_offset));
                    self.object(Reason::SharedHalf { other }, places);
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
