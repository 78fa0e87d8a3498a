//! The constants that may be addresses, to be looked up by what they lead to.

use super::spaces::{self, Spaces};
use super::{Form, Reference, Rule, TracedImage, code, tables};
use crate::base::progress::Cancelled;
use crate::memory::{Address, AddressRange};
use crate::program::cpu::Field;
use crate::program::flow::{Access, AccessRole, Constant, Encoding, Motion};
use crate::program::text;

/// Two reads of one text are no further apart than this.
const LONGEST_STEP: usize = 0x400;

/// A constant whose accesses are addresses in the image, in order.
#[derive(Debug)]
pub struct ClassifiedConstant {
    pub constant: Constant,
    /// A number is kept too, because it may share a half with an address.
    pub rule: Rule,
    /// Whether the code also reaches something outside the image from it.
    pub leaves_image: bool,
}

#[derive(Default)]
pub struct ConstantIndex {
    constants: Vec<ClassifiedConstant>,
    /// The target of each access, with the index of its constant.
    by_target: Vec<(Address, u32)>,
    /// The addresses just outside the image that the code writes to, in order.
    written: Vec<Address>,
    /// Each half, with the index of its constant.
    by_half: Vec<(Field, u32)>,
}

impl ConstantIndex {
    pub fn of(image: &TracedImage, constants: Vec<Constant>) -> Result<ConstantIndex, Cancelled> {
        let accesses = constants.iter().flat_map(|constant| &constant.accesses);
        let is_outside = |target: &Address| {
            !image.facts.has_separate_spaces && image.memory.get(*target).is_none()
        };
        let mut written: Vec<Address> = accesses
            .filter(|it| it.summary.is_written)
            .map(|it| it.target)
            .filter(is_outside)
            .collect();
        written.sort_unstable();
        let spaces = Spaces::of(image, &constants);
        let mut constants: Vec<ClassifiedConstant> = constants
            .into_iter()
            .map(|constant| {
                code::classify(&image.seen_from(constant.encoding.place()), &spaces, constant)
            })
            .collect();
        constants.extend(tables::find(image, &constants)?);
        let mut index = ConstantIndex { constants, written, ..ConstantIndex::default() };
        for (id, classified) in (0..).zip(&index.constants) {
            index
                .by_target
                .extend(classified.constant.accesses.iter().map(|access| (access.target, id)));
        }
        index.by_target.sort_unstable();
        index.by_target.dedup();
        index.promote_guesses(image);
        for (id, classified) in (0..).zip(&index.constants) {
            // Bytes are often paired by mistake, and such a pair shares nothing.
            let is_real = image.facts.register_size > 1 || classified.rule.is_believed();
            if let Encoding::Two(halves) = classified.constant.encoding
                && is_real
            {
                index.by_half.extend(halves.map(|half| (half, id)));
            }
        }
        index.by_half.sort_unstable();
        Ok(index)
    }

    /// A program hardly ever holds text that it does not use. So a constant that may be a number is
    /// an address after all if nothing else leads to the text that starts there.
    fn promote_guesses(&mut self, image: &TracedImage) {
        let mut promoted = Vec::new();
        for group in self.by_target.chunk_by(|a, b| a.0 == b.0) {
            let is_in_program = |entry: &&(Address, u32)| {
                !image.is_apart(self.constants[entry.1 as usize].constant.encoding.place())
            };
            let is_sole = group.len() == 1
                || (group.len() == 2 && group.iter().filter(is_in_program).count() == 1);
            for &(target, id) in group {
                let classified = &self.constants[id as usize];
                if image.facts.has_separate_spaces {
                    if !classified.rule.is_believed()
                        && group.len() == 1
                        && spaces::is_sole_reference(image, classified, target)
                    {
                        promoted.push((id, Rule::SoleReference));
                    }
                    continue;
                }
                let is_linked = classified.constant.space.is_none()
                    && !matches!(classified.constant.encoding, Encoding::Calculated(_));
                let is_instruction = classified.rule == Rule::Misplaced
                    && image.is_code(classified.constant.encoding.place());
                if !classified.rule.is_believed()
                    && is_linked
                    && !classified.constant.summary.is_number()
                    && !image.is_code(target)
                    && !is_instruction
                {
                    if is_sole && image.starts_text(target) {
                        promoted.push((id, Rule::SoleReference));
                    } else if self.is_slice(image, classified, target) {
                        promoted.push((id, Rule::Slice));
                    }
                }
            }
        }
        for (id, rule) in promoted {
            self.constants[id as usize].rule = rule;
        }
    }

    /// Tells whether a constant and its length cover text that ends where another slice starts, or
    /// where the text ends.
    fn is_slice(
        &self,
        image: &TracedImage,
        classified: &ClassifiedConstant,
        target: Address,
    ) -> bool {
        let Some(length) = classified.constant.accesses.iter().find_map(|it| it.next_number) else {
            return false;
        };
        let bytes = image.memory.bytes_from(target);
        let size = text::text_size(&bytes[..bytes.len().min(length as usize + 4)]);
        let has_length = |other: &ClassifiedConstant| {
            other.constant.accesses.iter().any(|it| it.next_number.is_some())
        };
        let next = self.reaching(AddressRange::single(target.plus(length as usize)));
        (size == length as usize && size >= 4)
            || (size > length as usize && next.take(8).any(has_length))
    }

    pub fn first_written_in(&self, range: AddressRange) -> Option<Address> {
        let first = self.written.partition_point(|&address| address < range.first());
        self.written.get(first).copied().filter(|&address| range.contains(address))
    }

    pub fn all(&self) -> impl Iterator<Item = &ClassifiedConstant> {
        self.constants.iter()
    }

    fn entries(
        &self,
        range: AddressRange,
    ) -> impl DoubleEndedIterator<Item = (Address, &ClassifiedConstant)> {
        let from = self.by_target.partition_point(|&(target, _)| target < range.first());
        let to = self.by_target.partition_point(|&(target, _)| target <= range.last());
        self.by_target[from..to].iter().map(|&(target, id)| (target, &self.constants[id as usize]))
    }

    /// Yields the constants that lead into `range`, once for each address that they lead to.
    pub fn reaching(&self, range: AddressRange) -> impl Iterator<Item = &ClassifiedConstant> {
        self.entries(range).map(|(_, classified)| classified)
    }

    /// Yields the accesses to `range`, each with its constant.
    pub fn accesses(
        &self,
        range: AddressRange,
    ) -> impl DoubleEndedIterator<Item = (&ClassifiedConstant, &Access)> {
        self.entries(range).flat_map(|(target, classified)| {
            let all = &classified.constant.accesses;
            let from = all.partition_point(|access| access.target < target);
            let to = all.partition_point(|access| access.target <= target);
            all[from..to].iter().map(move |access| (classified, access))
        })
    }

    /// Tells whether the instruction at `at` holds half of an address, and so no length.
    pub fn holds_half(&self, at: Address) -> bool {
        let from = self.by_half.partition_point(|(half, _)| half.at < at);
        let halves = self.by_half[from..].iter().take_while(|(half, _)| half.at == at);
        let mut constants = halves.map(|&(_, id)| &self.constants[id as usize].constant);
        // A length that is added to an address passes for an address itself.
        constants.any(|constant| constant.value > 0xFF || !constant.accesses.is_empty())
    }

    /// Yields the constants that `half` is a part of.
    pub fn sharing(&self, half: Field) -> impl Iterator<Item = &ClassifiedConstant> {
        let from = self.by_half.partition_point(|&(other, _)| other < half);
        let sharers = self.by_half[from..].iter().take_while(move |(other, _)| *other == half);
        sharers.map(|&(_, id)| &self.constants[id as usize])
    }

    pub fn references(&self, image: &TracedImage) -> Vec<Reference> {
        let mut references = Vec::new();
        for classified in &self.constants {
            let mut previous: Option<Address> = None;
            for access in &classified.constant.accesses {
                let is_inside = previous.is_some_and(|previous| continues(image, previous, access));
                if is_inside || (access.role == AccessRole::Bound && !classified.rule.is_believed())
                {
                    continue;
                }
                previous = Some(access.target);
                references.push(reference(image, classified, access));
            }
        }
        references
    }
}

/// Tells whether an access only reads on in the text that starts at `previous`.
fn continues(image: &TracedImage, previous: Address, access: &Access) -> bool {
    let distance = access.target.since(previous);
    let is_new_pointer = access.role == AccessRole::Pointer && access.motion == Motion::Fixed;
    let between = image.memory.bytes_from(previous).get(..distance);
    (1..=LONGEST_STEP).contains(&distance)
        && !is_new_pointer
        && between.is_some_and(|between| text::text_size(between) == distance)
}

fn reference(image: &TracedImage, classified: &ClassifiedConstant, access: &Access) -> Reference {
    let constant = &classified.constant;
    let base = image.locate(constant.value, None);
    let is_minus_one = base.is_some_and(|base| base.plus(1) == access.target);
    let (form, at, instruction) = match (access.offset_at, constant.encoding) {
        (Some(at), _) if !is_minus_one => (Form::Offset, at, Some(at)),
        (_, Encoding::Word { at, .. }) => (Form::Word, at, access.origin),
        (_, encoding) => (Form::Immediate, encoding.place(), Some(encoding.place())),
    };
    // A pointer to a Thumb function is odd.
    let function = image.code_target(constant.value).filter(|at| at.plus(1) == access.target);
    Reference {
        target: function.unwrap_or(access.target),
        at,
        instruction,
        form,
        rule: classified.rule,
        length: access.next_number,
    }
}
