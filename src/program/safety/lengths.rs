//! Finds the places that know a string's length.

use super::{Dependent, Inquiry, Reason};
use crate::memory::{Address, AddressRange, ByteOrder};
use crate::program::classes::Class;
use crate::program::flow::{Access, AccessRole, Encoding, Motion, PointerSummary};
use crate::program::text;
use crate::program::xrefs::{ClassifiedConstant, Evidence, Form, WIDEST_ROW};

/// A length in a table stands no more than this many pointers away from its pointer.
const FARTHEST_COLUMN: i64 = 2;
/// How many rows before and after a pointer must agree that a column holds lengths.
const NEAR_ROWS: usize = 3;
/// The width of a small row, in pointers.
const NARROW_ROW: i64 = 3;

/// How many other rows of a table have their text's length in the same column.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Agreement {
    None,
    /// One row has, and no row between the two has anything else.
    One,
    Many,
}

impl Inquiry<'_> {
    fn size(&self) -> u32 {
        self.subject.range.size() as u32
    }

    /// Tells whether a number counts the string's bytes or characters, with or without terminator.
    pub(super) fn is_length(&self, number: u32) -> bool {
        let sizes = [self.size(), self.whole.size() as u32];
        sizes.iter().any(|&size| number == size || number * self.subject.unit as u32 == size)
    }

    /// Checks an access anywhere in the string or at its end.
    pub(super) fn check_end(&mut self, classified: &ClassifiedConstant, access: &Access) {
        let end = self.subject.range.last().plus(1);
        let is_believed = classified.evidence > Evidence::Guess;
        let places = vec![classified.constant.encoding.place(), access.at];
        let is_near_end = access.target >= self.subject.range.last();
        match access.role {
            AccessRole::Bound
                if access.target > self.first
                    && (is_believed || is_near_end)
                    && !self.is_next_object(classified, access) =>
            {
                self.add_obstacle(Reason::EndPointer, places);
            }
            // The linker makes the empty string share a terminator, but that one is read.
            AccessRole::Pointer
                if access.target == end
                    && self.subject.terminator > 0
                    && !access.usage.reads()
                    && self.travels_with_start(classified, access) =>
            {
                self.add_obstacle(Reason::EndPointer, places);
            }
            AccessRole::Element { size, .. } if access.motion == Motion::Fixed && is_believed => {
                let is_character = usize::from(size) <= self.subject.unit;
                let is_harmless =
                    is_character && (access.target == self.first || access.usage.tests_contents);
                if self.whole.contains(access.target) && !is_harmless {
                    self.add_obstacle(Reason::FixedReads, places);
                }
            }
            // An index that counts up to zero is added to the address of the end.
            AccessRole::Element { size: 1, .. }
                if (is_believed || access.target == end)
                    && !classified.constant.usage.tests_contents =>
            {
                let is_loop =
                    matches!(access.motion, Motion::Steps(_)) && access.target > self.first;
                if self.whole.contains(access.target)
                    && (is_loop || is_near_end)
                    && self.subject.terminator > 0
                {
                    self.add_obstacle(Reason::Counted, places);
                }
            }
            _ => {}
        }
    }

    /// Tells whether a bound is only the start of what follows the string, which is also read.
    fn is_next_object(&self, classified: &ClassifiedConstant, bound: &Access) -> bool {
        let is_read =
            |access: &Access| access.target == bound.target && access.role != AccessRole::Bound;
        !self.subject.range.contains(bound.target)
            && classified.constant.accesses.iter().any(is_read)
    }

    /// Tells whether a pointer is stored or passed on close to a pointer to the string's start.
    fn travels_with_start(&self, classified: &ClassifiedConstant, end: &Access) -> bool {
        let starts = self.index.reaching(AddressRange::single(self.first));
        let mut accesses = starts.flat_map(|start| &start.constant.accesses);
        let distance = if end.origin.is_some() { 32 } else { u32::from(self.pointer_size) };
        classified.constant.accesses.iter().any(|it| it.target == self.first)
            || accesses.any(|start| start.at.0.abs_diff(end.at.0) <= distance)
    }

    /// Checks a constant that leads to the start of the string.
    pub(super) fn check_length(&mut self, classified: &ClassifiedConstant) {
        let constant = &classified.constant;
        let place = constant.encoding.place();
        let whole = self.whole;
        let accesses = || constant.accesses.iter().filter(|access| whole.contains(access.target));
        let is_in_table = matches!(constant.encoding, Encoding::Word { .. })
            && accesses().all(|it| it.origin.is_none());
        if is_in_table && self.check_table(classified) {
            return;
        }
        let is_open_ended = self.subject.terminator == 0;
        let mut is_found = false;
        for access in accesses().filter(|_| !is_in_table || is_open_ended) {
            let is_counted = is_open_ended || access.usage.is_counted();
            for number in &access.numbers {
                if self.pointer_size == 2 && self.index.holds_half(number.at) {
                    continue;
                }
                let is_part = is_counted && number.is_next && classified.evidence > Evidence::Guess;
                if self.is_length(number.value) || is_part {
                    self.add_obstacle(
                        Reason::Length { value: number.value },
                        vec![place, number.at],
                    );
                    is_found = true;
                }
            }
        }
        if is_found || classified.evidence == Evidence::Guess && !constant.usage.reads() {
            return;
        }
        if is_open_ended {
            self.add_obstacle(Reason::UnknownLength, vec![place]);
            return;
        }
        // Each instruction that loads the constant starts a use of its own.
        for origin in accesses().map(|access| access.origin) {
            let mut usage = PointerSummary::default();
            let mut own_loop = PointerSummary::default();
            let mut places = vec![place];
            for access in accesses().filter(|access| access.origin == origin) {
                let offset = access.target.since(self.first) as i32;
                usage.include(access.usage, offset, access.motion);
                if access.role != AccessRole::Pointer {
                    own_loop.include(access.usage, offset, access.motion);
                }
                places.push(access.at);
            }
            let second = self.first.plus(self.subject.unit);
            let reads = |target| {
                accesses().any(|it| it.origin == origin && it.target == target && it.usage.reads())
            };
            // An index that counts to the length may start from one.
            let is_indexed =
                accesses().any(|it| it.origin == origin && matches!(it.motion, Motion::Indexed(_)));
            // A callee such as `strlen` may read the first character, while a loop here skips it.
            let own =
                || accesses().filter(|it| it.origin == origin && it.role != AccessRole::Pointer);
            let own_loop_skips_first = own()
                .any(|it| it.target == second && matches!(it.motion, Motion::Steps(_)))
                && own()
                    .all(|it| it.target != self.first || matches!(it.motion, Motion::Indexed(_)));
            if (reads(second) && !reads(self.first))
                || own_loop_skips_first
                || (is_indexed && own_loop.is_counted())
            {
                self.add_obstacle(Reason::FirstCharacterInCode, places.clone());
            }
            // A callee that finds the terminator says nothing about a loop in this function.
            if usage.is_counted() || own_loop.is_counted() {
                self.add_obstacle(Reason::Counted, places);
            }
        }
    }

    /// Looks for the length beside a pointer in a table. Returns whether it is there.
    fn check_table(&mut self, classified: &ClassifiedConstant) -> bool {
        let (pointer, usage) = (classified.constant.encoding.place(), classified.constant.usage);
        let width = i64::from(self.pointer_size);
        let columns = (-FARTHEST_COLUMN * width..(FARTHEST_COLUMN + 1) * width)
            .filter(|column| !(0..width).contains(column));
        let mut is_found = false;
        for column in columns {
            let Some(at) = pointer.offset(column).filter(|&at| self.may_be_number(at)) else {
                continue;
            };
            // Only the low bytes are renewed, which is right for a field of any size.
            let size = if self.whole.size() < 0x100 { 1 } else { 2 };
            let Some(value) = self.number_at(at, size).filter(|&value| self.is_length(value))
            else {
                continue;
            };
            let addend = value.wrapping_sub(self.size());
            let is_slice = self.subject.terminator == 0
                && column == width
                && self.number_at(at, self.pointer_size) == Some(value);
            let agreeing = if is_slice {
                Agreement::Many
            } else {
                self.agreement(pointer, column, size, addend)
            };

            let is_column = agreeing == Agreement::Many
                || (agreeing == Agreement::One && (usage.is_counted() || !usage.reads()));
            if is_column && classified.evidence > Evidence::Guess && addend <= 1 {
                let size = if is_slice { self.pointer_size } else { size };
                self.lengths.push(Dependent { encoding: Encoding::Word { at, size }, addend });
            } else if agreeing == Agreement::None && usage.tests_contents {
                // The code looks for the terminator, so the number is the length only by chance.
                continue;
            } else {
                self.add_obstacle(Reason::Length { value }, vec![pointer, at]);
            }
            is_found = true;
        }
        is_found
    }

    /// Tells whether a byte is neither code, text nor part of a pointer.
    fn may_be_number(&self, at: Address) -> bool {
        let first = Address(at.0.saturating_sub(u32::from(self.pointer_size) - 1));
        let mut made = self.references.made_in(AddressRange::spanning(first, at));
        !matches!(self.classes.at(at), Some(Class::Code | Class::Text))
            && !made.any(|found| found.form == Form::Word && found.evidence > Evidence::Guess)
    }

    fn number_at(&self, at: Address, size: u8) -> Option<u32> {
        Some(ByteOrder::Little.read(self.memory.bytes_from(at).get(..size.into())?) as u32)
    }

    /// Tells whether the word at `at` points to text of this length. A slice has no terminator, and
    /// ends where the next one starts.
    fn has_length(&self, at: Address, length: usize) -> bool {
        let mut made = self.references.made_in(AddressRange::single(at));
        let Some(found) =
            made.find(|found| found.form == Form::Word && found.instruction.is_none())
        else {
            return false;
        };
        let bytes = self.memory.bytes_from(found.target);
        let size = text::text_size(&bytes[..bytes.len().min(length + 4)]);
        let ends_at_next = || {
            self.references.to(found.target.plus(length)).iter().any(|next| next.length.is_some())
        };
        length > 0 && (size == length || (size > length && ends_at_next()))
    }

    /// Tries each width of row, and asks whether the other rows have their lengths in `column`.
    fn agreement(&self, pointer: Address, column: i64, size: u8, addend: u32) -> Agreement {
        let agreeing = |stride: i64| {
            let mut lengths = Vec::new();
            for step in [-stride, stride] {
                lengths.extend((1..=NEAR_ROWS as i64).map_while(|row| {
                    let at = pointer.offset(row * step)?;
                    let length = self.number_at(at.offset(column)?, size)?.checked_sub(addend)?;
                    self.has_length(at, length as usize).then_some(length)
                }));
            }
            // A column that holds the same number in every row proves nothing.
            lengths.retain(|&length| length != self.size());
            // With so many widths to try, one distant row may agree by chance.
            let is_narrow = stride <= NARROW_ROW * i64::from(self.pointer_size);
            match lengths.len() {
                1 if is_narrow => Agreement::One,
                0 | 1 => Agreement::None,
                _ => Agreement::Many,
            }
        };
        let strides = column.abs().max(self.pointer_size.into()) + 1..=WIDEST_ROW as i64;
        strides.map(agreeing).max().unwrap_or(Agreement::None)
    }
}
