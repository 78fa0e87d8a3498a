//! Goes through the constants that lead to one string, and collects what stands in a change's way.

use super::Reason;
use super::constraints::{Dependent, StringConstraints, Subject};
use crate::memory::{Address, AddressRange, Memory};
use crate::program::analysis::Analysis;
use crate::program::classes::Class;
use crate::program::cpu::{Processor, RamCopy};
use crate::program::flow::{Access, AccessRole, Encoding, Escape, Motion, PointerSummary, Reader};
use crate::program::xrefs::{ClassifiedConstant, ConstantIndex, Evidence, Reference, Rule};

pub struct Inquiry<'a> {
    pub analysis: &'a Analysis,
    pub memory: &'a Memory,
    pub index: &'a ConstantIndex,
    pub reader: Reader<'a>,
    pub processor: &'static dyn Processor,
    pub pointer_size: u8,
    pub link_offset: u32,
    pub subject: Subject,
    pub first: Address,
    /// What a pointer to the string holds while the program runs.
    pub address: u32,
    /// The text and its terminator.
    pub whole: AddressRange,
    /// The initialised data that the string is part of.
    pub copy: Option<RamCopy>,
    /// What is done through each pointer to the string, and where.
    pub uses: Vec<(PointerSummary, Address)>,
    pub found: StringConstraints,
}

/// Works out how the program uses a string. `memory` must be the image that was analysed.
pub fn constraints(analysis: &Analysis, memory: &Memory, subject: Subject) -> StringConstraints {
    let first = subject.range.first();
    let mut found = StringConstraints::new(analysis.processor());
    let Some((processor, flow)) = analysis.processor().zip(analysis.flow()) else {
        // Without a processor, each word that holds the address is taken for a reference.
        let word = |it: &Reference| Dependent {
            encoding: Encoding::Word { at: it.at, size: 4 },
            factor: 1,
            addend: 0,
        };
        found.pointers = analysis.references().to(first).iter().map(word).collect();
        return found;
    };
    let link_offset = analysis.link_offset();
    let copy = analysis.ram_copies().iter().find(|copy| copy.flash.contains(first));
    let ram = copy.map(|copy| copy.ram.plus(first.since(copy.flash.first())));
    let mut inquiry = Inquiry {
        analysis,
        memory,
        index: analysis.references().constants(),
        reader: Reader::new(flow, memory),
        processor,
        pointer_size: processor.facts().pointer_size,
        link_offset,
        subject,
        first,
        address: ram.map_or(first.0.wrapping_add(link_offset), |ram| ram.0),
        whole: subject.whole(),
        copy: copy.copied(),
        uses: Vec::new(),
        found,
    };
    inquiry.check_all();
    if let Some(limit) = flow.limit {
        inquiry.add_obstacle(Reason::Escapes(Escape::Limit(limit)), []);
    }
    // A word of a literal pool is itself the constant that holds the characters.
    let text = memory.slice(subject.range).filter(|_| !analysis.is_literal(first));
    if let Some(at) = text.and_then(|text| flow.inlined().find_start(text)) {
        inquiry.add_obstacle(Reason::InlinedCopy, [at]);
    }
    let candidates = analysis.untraced_candidates(memory);
    let value = inquiry.address_in_code();
    let from = candidates.partition_point(|candidate| candidate.0 < value);
    for &(_, at) in candidates[from..].iter().take_while(|candidate| candidate.0 == value) {
        inquiry.add_obstacle(Reason::Untraced, [at]);
        inquiry.add_obstacle(Reason::Escapes(Escape::Unmeasured), [at]);
    }
    inquiry.found
}

impl Inquiry<'_> {
    /// Returns the address by which the running program knows the string.
    fn address_in_code(&self) -> u32 {
        let in_flash = self.first.0.wrapping_add(self.link_offset);
        self.copy.map_or(in_flash, |copy| self.ram_address(&copy).0)
    }

    fn check_all(&mut self) {
        let copy = self.copy;
        let index = self.index;
        let first = self.first;
        // The startup code's own accesses, which copy the data, say nothing about the string.
        let in_flash = first.0.wrapping_add(self.link_offset);
        let is_user = |classified: &ClassifiedConstant, access: &Access| {
            let is_one_store = matches!(access.role, AccessRole::Element { .. })
                && access.motion == Motion::Fixed
                && access.target > first;
            let is_copying = classified.constant.value == in_flash
                || (access.summary.is_written && !is_one_store);
            copy.is_none() || !is_copying
        };
        let near = AddressRange::spanning(first, self.whole.last().plus(1));
        let mut starts: Vec<&ClassifiedConstant> = Vec::new();
        for (classified, access) in
            index.accesses(near).filter(|(classified, access)| is_user(classified, access))
        {
            if self.is_coincidence(classified, access) {
                continue;
            }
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
                let is_start = self.pointer_size == 2 && classified.constant.summary.reads();
                // Code that only compares a pointer may hand it on to a reader that is not seen.
                // Hardly any code holds the end of a literal, terminator and all.
                let is_handed_on = classified.constant.summary.escapes() && self.follows_literal();
                // Two comparisons with small numbers pass for one with an address in a small RAM.
                let is_chance =
                    copy.is_some() && self.pointer_size == 2 && !classified.rule.is_believed();
                if !is_only_end && !is_start && !is_handed_on {
                    self.add_obstacle(
                        if is_chance { Reason::EqualNumber } else { Reason::MayBeNumber },
                        vec![classified.constant.encoding.place(), access.at],
                    );
                }
            } else if starts.last().is_none_or(|last| !std::ptr::eq(*last, classified)) {
                starts.push(classified);
            }
        }
        self.leave_other_space(&mut starts);
        self.found.may_be_scanned = starts.is_empty();
        for classified in &starts {
            self.check_length(classified);
        }
        if let Some(copy) = &copy {
            let ram = self.ram_address(copy);

            if !self.can_leave(copy) {
                return self.add_obstacle(Reason::CopiedToRam(ram), []);
            }
            self.found.ram = Some(ram);
            starts.retain(|classified| self.leads_to_ram(classified, copy));
            self.leave_numbers(&mut starts);
            self.check_ram(copy, &starts);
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

    /// Tells whether the string starts right after the terminator of another.
    fn follows_literal(&self) -> bool {
        let before = self.first.offset(-2).and_then(|at| self.analysis.string_at(self.memory, at));
        before.is_some_and(|it| it.has_terminator() && it.extent().end() == self.first.wide())
    }

    pub fn add_obstacle(&mut self, reason: Reason, places: impl IntoIterator<Item = Address>) {
        self.found.obstacles.add(reason, places);
    }

    /// Tells whether a constant that is not seen to be read through has another likely meaning.
    fn is_ambiguous(&self, classified: &ClassifiedConstant, is_alone: bool) -> bool {
        let constant = &classified.constant;
        if !classified.rule.is_believed() {
            return !self.is_settled_by_length(classified);
        } else if self.is_lucky_hit(classified) {
            return true;
        } else if constant.summary.reads() || classified.rule.evidence() == Evidence::Certain {
            // A compiler keeps one copy of a constant, even if it has two meanings.
            return constant.summary.is_multiplied;
        }
        let function = self.processor.code_pointer(constant.value.wrapping_sub(self.link_offset));
        let is_function = function.is_some_and(|at| self.analysis.label_at(at).is_some());
        // A compiler keeps its literals together. Text among other data is part of that data.
        let is_among_literals = || {
            let before = self.first.offset(-1).and_then(|at| self.memory.get(at));
            let next = self.analysis.references().to(self.whole.last().plus(1));
            before == Some(0) || next.iter().any(|next| next.rule.is_believed())
        };
        (is_function && !is_alone)
            || (classified.rule == Rule::SoleReference
                && self.pointer_size == 2
                && !is_among_literals())
    }

    /// Adds a constant to those that a move rewrites, and narrows the window to its reach.
    fn add_pointer(&mut self, classified: &ClassifiedConstant, moving: &[&ClassifiedConstant]) {
        let constant = &classified.constant;
        let encoding = constant.encoding;
        if self.is_ambiguous(classified, moving.len() == 1) {
            self.add_obstacle(Reason::MayBeNumber, [encoding.place()]);
        }
        let is_relative = encoding.relative_field().is_some();
        let value = constant.value.wrapping_sub(if is_relative { self.link_offset } else { 0 });
        let addend = value.wrapping_add(self.link_offset).wrapping_sub(self.address_in_code());
        let reach = match encoding {
            Encoding::Calculated(at) => {
                let is_certain = classified.rule.evidence() == Evidence::Certain;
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
        // Two halves of a distance are encoded from the addresses that the image has.
        let is_distance = encoding.fields().iter().any(|&it| self.processor.is_high_distance(it));
        let shift = if is_distance { self.link_offset } else { 0 };
        self.found.pointers.push(Dependent {
            encoding,
            factor: 1,
            addend: addend.wrapping_sub(shift),
        });
        self.narrow_window(reach, addend, is_relative);
        let Encoding::Two([low, high]) = encoding else { return };
        let index = self.index;
        let stays =
            |other: &&ClassifiedConstant| !moving.iter().any(|moved| std::ptr::eq(*moved, *other));
        for half in [low, high] {
            let other = index.sharing(half).find(stays).map(|other| &other.constant);
            let page = constant.page.filter(|_| {
                half == high && self.copy.is_none() && self.has_room(constant.page, addend)
            });
            let places =
                vec![half.at, other.map_or(encoding.place(), |other| other.encoding.place())];
            match (other, page) {
                (None, _) if !constant.has_loose_half => {}
                (None, _) => self.add_obstacle(Reason::Untraced, places),
                (Some(_), Some(page)) => {
                    self.found.pinned.push(half);
                    self.narrow_window(page, addend, false);
                }
                (Some(other), None) => {
                    let other = Address(other.value.wrapping_sub(self.link_offset));
                    self.add_obstacle(Reason::SharedHalf(other), places);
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
        let counts = self.analysis.classes().counts(room);
        room.size() - counts.total() + counts.of(Class::Erased) > self.whole.size()
    }

    fn narrow_window(&mut self, reach: AddressRange, addend: u32, is_relative: bool) {
        let narrowed = |window| {
            let common = shifted(reach, addend).and_then(|reach| reach.intersect(window));
            common.unwrap_or(AddressRange::single(self.first))
        };
        self.found.window = narrowed(self.found.window);
        if !is_relative {
            self.found.absolute_window = narrowed(self.found.absolute_window);
        }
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
