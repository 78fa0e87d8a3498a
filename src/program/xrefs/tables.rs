//! Finds the addresses among the words that no instruction loads as a literal.
//!
//! The best evidence is code that reads a column of a table and uses what it reads as an address.
//! Next best are a value that no number would have, and a column in which every row points to text.

use std::collections::BTreeMap;

use super::rules::{Rule, RuleTable, first_match};
use super::shapes::{self, TableShape, TableShapes};
use super::{ClassifiedConstant, LARGE_NUMBER, TracedImage, spaces};
use crate::base::progress::{Cancelled, Meter};
use crate::memory::Address;
use crate::program::cpu::Space;
use crate::program::flow::trace::marks::{CODE, FUNCTION, INLINE, LABEL};
use crate::program::flow::{
    Access, AccessRole, Constant, Encoding, LARGEST_LENGTH, Motion, PointerSummary,
};
use crate::program::text;

/// The size of the widest row of a table.
pub const WIDEST_ROW: usize = 64;
/// How many rows before and after a word are looked at.
const NEAR_ROWS: usize = 4;
/// A smaller word is a number, unless the code shows otherwise.
const SMALLEST_ADDRESS: u32 = 0x40;

pub fn find(
    image: &TracedImage,
    code: &[ClassifiedConstant],
) -> Result<Vec<ClassifiedConstant>, Cancelled> {
    let tables = Tables::of(image, code);
    let size = usize::from(image.facts.pointer_size);
    let mut meter = Meter::new("Finding references", image.marks.size() as u64);
    let mut found = Vec::new();
    for (region, flags) in image.marks.regions() {
        let bytes = &image.memory.bytes_from(region.first())[..flags.len()];
        let may_be_large = region.last().0.wrapping_add(image.link_offset) >= LARGE_NUMBER;
        // Among small addresses, too many words that are not aligned would hit by chance.
        let step = if size == 4 && !may_be_large { 4 } else { 1 };
        let first = region.first().0.wrapping_neg() as usize % step;
        for (offset, word) in bytes.windows(size).enumerate().skip(first).step_by(step) {
            meter.advance(step)?;
            let at = region.first().plus(offset);
            let is_usual = (size == 2 || at.0.is_multiple_of(4))
                && (flags[offset] | flags[offset + size - 1]) & CODE == 0;
            if !is_usual && !may_be_large {
                continue;
            }
            let value = image.word(word);
            if !image.may_hold(value) || tables.literals.binary_search(&at).is_ok() {
                continue;
            }
            let word = Word { at, value, is_in_text: text::lies_in_text(bytes, offset, size) };
            if !is_usual {
                found.extend(tables.misplaced(word));
            } else if flags[offset] & INLINE == 0 || image.code_target(value).is_some() {
                found.extend(tables.classify(word));
            }
        }
    }
    if size == 2 {
        shapes::drop_words_in_strings(image, &mut found);
    }
    // The code may read a pointer that is not aligned, as in a packed structure.
    for &at in tables.entries.keys().filter(|at| size == 4 && !at.0.is_multiple_of(4)) {
        let word = image.word_at(at).map(|value| Word { at, value, is_in_text: false });
        found.extend(word.and_then(|word| tables.classify(word)));
    }
    Ok(found)
}

#[derive(Clone, Copy)]
struct Word {
    at: Address,
    value: u32,
    is_in_text: bool,
}

/// A word outside the code, with what is known of the place that it would point to.
struct Candidate<'a> {
    tables: &'a Tables<'a>,
    word: Word,
    /// What the code does with the word.
    summary: PointerSummary,
    /// Whether code and data addresses overlap.
    is_separate: bool,
    /// The space that the word would point into.
    space: Space,
    starts_text: bool,
    holds_text: bool,
    /// Whether the code knows an object at that place.
    is_known: bool,
    is_code: bool,
    is_empty: bool,
}

impl Candidate<'_> {
    fn rule(&self) -> Option<Rule> {
        let rules: RuleTable<Self> = &[
            (Rule::Dereferenced, |it| {
                let is_read =
                    it.summary.is_pointer && it.summary.reads_code != it.summary.reads_data;
                is_read && !it.is_code && (it.starts_text || !it.word.is_in_text)
            }),
            (Rule::Number, |it| it.word.value < SMALLEST_ADDRESS),
            (Rule::Number, |it| it.is_separate && !it.starts_text),
            (Rule::Number, |it| it.summary.is_number() && it.summary.is_multiplied),
            (Rule::LargeValue, |it| it.word.value >= LARGE_NUMBER && !it.word.is_in_text),
            (Rule::OnlySpace, |it| it.tables.image.has_code_tag(it.word.at)),
            (Rule::Number, |it| {
                let array = it.tables.object_around(it.word.at).0;
                let is_narrow = it.tables.narrow_arrays.binary_search(&array).is_ok();
                (it.summary.is_number() || is_narrow) && !(it.starts_text && it.summary.is_compared)
            }),
            (Rule::Function, |it| {
                let is_function = it.tables.image.is_function_pointer(it.word.value);
                is_function && !it.word.is_in_text && !it.is_separate
            }),
            (Rule::Number, |it| it.is_code),
            // What the code does with the word weighs more than the words around it.
            (Rule::InRange, |it| {
                it.starts_text && !it.is_separate && it.summary.is_calculated && !it.summary.reads()
            }),
            (Rule::Settings, |it| {
                it.starts_text && !it.is_separate && it.tables.image.is_apart(it.word.at)
            }),
            (Rule::InRange, |it| {
                it.is_separate
                    && it.space == Space::Code
                    && !it.summary.reads_code
                    && it.tables.starts_with_other_space(it.word.at)
            }),
            (Rule::TextParameter, |it| {
                it.holds_text && it.summary.goes_with_text && !it.is_separate
            }),
            (Rule::Column, |it| it.holds_text && it.tables.is_in_column(it.word, it.space)),
            (Rule::LargeValue, |it| {
                it.summary.is_pointer && it.is_large_address_of_text() && !it.follows_character()
            }),
            (Rule::Misplaced, |it| it.is_large_address_of_text()),
            // A guess matters only where a patch could change what it reads.
            (Rule::Number, |it| it.word.is_in_text || !(it.holds_text || it.is_empty)),
            (Rule::Number, |it| {
                let is_in_bytes = it.tables.shape_around(it.word) == TableShape::Bytes;
                is_in_bytes && it.summary == PointerSummary::default()
            }),
        ];
        first_match(rules, self)
    }

    /// The bytes of an address such as 2000003C also read as text. Tells whether such a word leads to
    /// text, and is more than the end of a string that happens to point into another.
    fn is_large_address_of_text(&self) -> bool {
        self.word.value >= LARGE_NUMBER
            && self.holds_text
            && (self.starts_text || self.is_known || !self.follows_character())
    }

    fn follows_character(&self) -> bool {
        let before = self.word.at.offset(-1).and_then(|at| self.tables.image.memory.get(at));
        before.is_some_and(text::is_character)
    }
}

struct ColumnTally {
    /// How many rows point to the start of a string.
    starts: usize,
    /// How many point into the middle of one.
    tails: usize,
    /// Whether no row points to anything else.
    is_whole: bool,
}

struct Tables<'a> {
    image: &'a TracedImage<'a>,
    /// The words that instructions load, in order.
    literals: Vec<Address>,
    /// The addresses at which the code knows an object, in order.
    objects: Vec<Address>,
    /// The objects that the code reads as arrays of elements narrower than a pointer, in order.
    narrow_arrays: Vec<Address>,
    /// What the code does with the words that it reads from tables.
    entries: BTreeMap<Address, PointerSummary>,
    shapes: TableShapes,
}

impl<'a> Tables<'a> {
    fn of(image: &'a TracedImage, code: &[ClassifiedConstant]) -> Tables<'a> {
        let mut tables = Tables {
            image,
            literals: Vec::new(),
            objects: Vec::new(),
            narrow_arrays: Vec::new(),
            entries: BTreeMap::new(),
            shapes: TableShapes::of(image, code),
        };
        let mut columns = Vec::new();
        for classified in code {
            if let Encoding::Word { at, .. } = classified.constant.encoding {
                tables.literals.push(at);
            }
            for access in &classified.constant.accesses {
                if !classified.rule.is_believed() && !access.summary.reads() {
                    continue;
                }
                tables.objects.push(access.target);
                let AccessRole::Element { size, contents } = access.role else { continue };
                let stride = access.motion.stride();
                if size == image.facts.pointer_size {
                    columns.push((access.target, stride, contents));
                } else if size > 1 && stride == Some(size.into()) {
                    tables.narrow_arrays.push(access.target);
                }
            }
        }
        for list in [&mut tables.literals, &mut tables.objects, &mut tables.narrow_arrays] {
            list.sort_unstable();
            list.dedup();
        }
        let mut budget = image.marks.size();
        for (first, stride, contents) in columns {
            tables.add_column(first, stride, contents, &mut budget);
        }
        tables
    }

    /// Notes the usage of the words of one column, as far as the next object.
    fn add_column(
        &mut self,
        first: Address,
        stride: Option<usize>,
        contents: PointerSummary,
        budget: &mut usize,
    ) {
        let stride = stride.filter(|&stride| stride >= self.image.facts.pointer_size.into());
        let rows = stride.map_or(1, |stride| {
            // The other columns of the first row count as objects too.
            let second = first.plus(stride);
            let next = self.objects.get(self.objects.partition_point(|&object| object < second));
            let size = self.image.memory.bytes_from(first).len();
            next.map_or(size, |next| size.min(next.since(first))).div_ceil(stride)
        });
        for row in 0..rows.min(*budget) {
            *budget -= 1;
            let at = first.plus(row * stride.unwrap_or(0));
            let value = self.image.word_at(at).unwrap_or(0);
            let is_address = |space| self.image.locate(value, Some(space)).is_some();
            let is_flash_address = value == 0 || is_address(Space::Code);
            if contents.reads_code && !contents.reads_data && !is_flash_address {
                break;
            }
            if value != 0 && self.image.may_hold(value) {
                self.entries.entry(at).or_default().include(contents, 0, Motion::Fixed);
            }
        }
    }

    /// Returns the start of the object that holds `at`, and the start of the next.
    fn object_around(&self, at: Address) -> (Address, Address) {
        let next = self.objects.partition_point(|&object| object <= at);
        let first = next.checked_sub(1).map_or(Address(0), |index| self.objects[index]);
        (first, self.objects.get(next).copied().unwrap_or(Address::MAX))
    }

    /// Tells whether the code reads the first word of the table that holds `at` as a number or as an
    /// address of data.
    fn starts_with_other_space(&self, at: Address) -> bool {
        let first = self.entries.get(&self.object_around(at).0);
        first.is_some_and(|summary| {
            summary.is_number() || (summary.reads_data && !summary.reads_code)
        })
    }

    fn shape_around(&self, word: Word) -> TableShape {
        self.shapes.at(self.object_around(word.at).0)
    }

    /// Judges a word that is not aligned, or that was taken for code. It counts only as a doubt.
    fn misplaced(&self, word: Word) -> Option<ClassifiedConstant> {
        let target = self.image.locate(word.value, None)?;
        let is_suspect =
            word.value >= LARGE_NUMBER && !word.is_in_text && self.image.starts_text(target);
        let is_suspect =
            is_suspect && (word.at.0.is_multiple_of(4) || !self.entries.contains_key(&word.at));
        is_suspect
            .then(|| self.classified(word, target, Rule::Misplaced, PointerSummary::default()))
    }

    fn classify(&self, word: Word) -> Option<ClassifiedConstant> {
        let image = &self.image.seen_from(word.at);
        let summary = self.entries.get(&word.at).copied().unwrap_or_default();
        let is_separate = image.facts.has_separate_spaces;
        let space = match (summary.reads_code, summary.reads_data) {
            _ if !is_separate => None,
            (false, true) if !image.has_code_tag(word.at) => Some(Space::Data),
            (false, false) if self.may_point_to_ram(image, word) => Some(Space::Data),
            _ => Some(Space::Code),
        };
        let target = image.locate(word.value, space)?;
        let there = image.memory.bytes_from(target);
        let holds_text = text::holds_text(there);
        // Nearly every word of a 16-bit image leads into it, and the rules take these for numbers.
        if is_separate && !holds_text && !summary.is_pointer {
            return None;
        }
        let is_known = self.objects.binary_search(&target).is_ok();
        let starts_text = if is_separate {
            spaces::starts_text(image, target) || (is_known && holds_text)
        } else {
            image.starts_text(target)
        };
        let is_code = image.is_code(target);
        let is_empty = there[0] == 0;
        let rule = Candidate {
            tables: self,
            word,
            summary,
            is_separate,
            space: space.unwrap_or(Space::Code),
            starts_text,
            holds_text,
            is_known,
            is_code,
            is_empty,
        }
        .rule()?;
        Some(self.classified(word, target, rule, summary))
    }

    /// Tells whether a variable starts with the address of text in RAM, and of none in flash.
    fn may_point_to_ram(&self, image: &TracedImage, word: Word) -> bool {
        let starts_text_in = |space| {
            image.locate(word.value, Some(space)).is_some_and(|at| spaces::starts_text(image, at))
        };
        // A pointer to a function is as small a number, and stands among others in a vtable.
        let is_function = |distance: i64| {
            let value = word.at.offset(distance).and_then(|at| image.word_at(at));
            value.is_some_and(|value| image.is_function_pointer(value))
        };
        let size = i64::from(image.facts.pointer_size);
        let is_entry =
            image.code_target(word.value).is_some_and(|at| image.marks.has(at, FUNCTION | LABEL));
        image.is_copied(word.at)
            && !(is_entry && (is_function(-size) || is_function(size)))
            && !image.has_code_tag(word.at)
            && starts_text_in(Space::Data)
            && !starts_text_in(Space::Code)
            // Any small number after a zero reads as a round address.
            && (word.value & 0xFF != 0 || self.is_in_column(word, Space::Data))
    }

    /// Tells whether some width of row puts a word in a column of pointers to text.
    fn is_in_column(&self, word: Word, space: Space) -> bool {
        let size = usize::from(self.image.facts.pointer_size);
        let step = if size == 4 { 4 } else { 1 };
        (size..=WIDEST_ROW / 4 * size).step_by(step).any(|stride| {
            if matches!(self.shape_around(word), TableShape::Rows(row) if !row.is_multiple_of(stride)) {
                return false;
            }
            // A table of short addresses may read as text, but only if nothing lies between them.
            if size == 2 && word.is_in_text && stride > size {
                return false;
            }
            let ColumnTally { starts, tails, is_whole } = self.column(word, stride, space);
            if is_whole && stride <= 2 * size && !word.is_in_text {
                (starts >= 2 && starts >= tails) || starts >= 3
            } else if stride == size && tails == 0 {
                starts >= 3
            } else if size == 2 && !is_whole {
                // Among so many widths, one would pick the pointers out of the other columns.
                self.shape_around(word) == TableShape::Rows(stride) && starts >= 3 && tails == 0
            } else {
                starts >= if is_whole { 3 } else { 4 } && starts >= 2 * tails
            }
        })
    }

    /// Sorts the words above and below `word` by what they point to.
    fn column(&self, word: Word, stride: usize, space: Space) -> ColumnTally {
        let image = self.image;
        // The code may know each field of the first row as an object.
        let first = self.object_around(word.at).0;
        let next = self.object_around(word.at.plus(stride - 1)).1;
        let mut column = ColumnTally { starts: 0, tails: 0, is_whole: true };
        let mut add = |at: Address, value: u32| {
            let target = image.locate(value, Some(space)).filter(|&target| !image.is_code(target));
            let target = target.filter(|&target| text::holds_text(image.memory.bytes_from(target)));
            // A name beside its function is as good as the start of a string.
            let has_function = || {
                stride > 4
                    && !image.facts.has_separate_spaces
                    && image.word_at(at.plus(4)).is_some_and(|it| image.is_function_pointer(it))
            };
            match target {
                Some(target) if image.starts_text(target) || has_function() => column.starts += 1,
                Some(_) => column.tails += 1,
                None => column.is_whole = false,
            }
            target.is_some()
        };
        add(word.at, word.value);
        for step in [-(stride as i64), stride as i64] {
            for row in 1..=NEAR_ROWS as i64 {
                let at = word.at.offset(row * step).filter(|at| (first..next).contains(at));
                let Some((at, value)) = at.and_then(|at| Some((at, image.word_at(at)?))) else {
                    break;
                };
                if value != 0 && value != word.value && !add(at, value) {
                    break;
                }
            }
        }
        column
    }

    fn classified(
        &self,
        word: Word,
        target: Address,
        rule: Rule,
        summary: PointerSummary,
    ) -> ClassifiedConstant {
        let size = self.image.facts.pointer_size;
        let next = word.at.plus(size.into());
        let next_number = self.image.word_at(next).filter(|it| (1..LARGEST_LENGTH).contains(it));
        let role = if summary.may_be_bound() && summary.is_number() {
            AccessRole::Bound
        } else {
            AccessRole::Pointer
        };
        let access = Access { role, summary, next_number, ..Access::unknown(target.0, word.at) };
        let encoding = Encoding::Word { at: word.at, size };
        let constant =
            Constant { accesses: vec![access], summary, ..Constant::new(encoding, word.value) };
        ClassifiedConstant { constant, rule, leaves_image: false }
    }
}
