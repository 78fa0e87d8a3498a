//! Finds the places that know a string's length.

use super::Reason;
use super::inquiry::Inquiry;
use super::operands::tagged;
use crate::memory::{Address, AddressRange};
use crate::program::flow::{
    Access, AccessRole, Encoding, Escape, Gap, LengthHint, Motion, PointerSummary, PointerUse,
    SAME_STATEMENT, Tie,
};
use crate::program::limits::Limit;
use crate::program::text;
use crate::program::xrefs::ClassifiedConstant;

/// Where the code gets a pointer to the string from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Source {
    /// The compiler knew the text here, and so its length.
    Literal,
    /// The same, where the text is copied to the start of a larger array.
    Array,
    /// A variable, to which other code has stored the literal's address.
    Variable,
    Table,
}

impl Inquiry<'_> {
    pub(super) fn size(&self) -> u32 {
        self.subject.range.size() as u32
    }

    /// Tells whether a number counts the string's bytes or characters, with or without terminator.
    pub(super) fn is_length(&self, number: u32) -> bool {
        let sizes = [self.size(), self.whole.size() as u32];
        sizes.iter().any(|&size| number == size || number * self.subject.unit as u32 == size)
    }

    pub(super) fn is_format(&self) -> bool {
        self.memory.slice(self.subject.range).is_some_and(text::has_conversions)
    }

    /// Checks an access anywhere in the string or at its end.
    pub(super) fn check_end(&mut self, classified: &ClassifiedConstant, access: &Access) {
        let end = self.subject.range.last().plus(1);
        let is_believed = classified.rule.is_believed();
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
                    && !access.summary.reads()
                    && self.travels_with_start(classified, access) =>
            {
                self.add_obstacle(Reason::EndPointer, places);
            }
            AccessRole::Element { size, .. } if access.motion == Motion::Fixed && is_believed => {
                let is_character = usize::from(size) <= self.subject.unit;
                let is_harmless =
                    is_character && (access.target == self.first || access.summary.tests_contents);
                if self.whole.contains(access.target)
                    && !is_harmless
                    && !self.initialises_array(classified, access.origin)
                {
                    self.add_obstacle(Reason::FixedReads, places);
                }
            }
            // An index that counts up to zero is added to the address of the end.
            AccessRole::Element { size: 1, .. }
                if (is_believed || access.target == end)
                    && !classified.constant.summary.tests_contents =>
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

    /// Returns the uses of the string that start from one instruction that loads a constant.
    pub(super) fn uses_from(
        &self,
        classified: &ClassifiedConstant,
        origin: Option<Address>,
    ) -> Vec<PointerUse> {
        let is_own = |it: &&Access| it.origin == origin && self.whole.contains(it.target);
        let pointer_use = |access: &Access| PointerUse {
            site: access.site,
            origin,
            offset: access.target.since(self.first) as i32,
            motion: access.motion,
            summary: access.summary,
        };
        let accesses = classified.constant.accesses.iter().filter(is_own);
        accesses.filter(|it| it.role != AccessRole::Bound).map(pointer_use).collect()
    }

    /// Tells whether the code copies the text into an array and clears the rest of that, as for
    /// `char name[32] = "…"`. A shorter text then gives what the compiler would have made of it.
    fn initialises_array(
        &mut self,
        classified: &ClassifiedConstant,
        origin: Option<Address>,
    ) -> bool {
        let uses = self.uses_from(classified, origin);
        let bytes = self.memory.bytes_from(self.first);
        let zeros = bytes.iter().skip(self.size() as usize).take_while(|&&byte| byte == 0).count();
        let size = self.whole.size() as u32;
        let is_array = self.subject.terminator > 0
            && self.reader.initialises_array(&uses, size, self.size() + zeros as u32);
        if is_array {
            self.add_obstacle(Reason::InitialisesArray, origin);
            self.add_obstacle(Reason::FixedSize, origin);
        }
        is_array
    }

    /// Checks a constant that leads to the start of the string.
    pub(super) fn check_length(&mut self, classified: &ClassifiedConstant) {
        let constant = &classified.constant;
        let place = constant.encoding.place();
        let own = constant.accesses.iter().filter(|access| self.whole.contains(access.target));
        let mut origins: Vec<Option<Address>> = own.map(|access| access.origin).collect();
        origins.sort_unstable();
        origins.dedup();
        let is_open_ended = self.subject.terminator == 0
            || (!constant.summary.is_measured && self.is_among_slices());
        let is_pointer = classified.rule.is_believed() || constant.summary.reads();
        if constant.is_lost {
            self.add_obstacle(Reason::Escapes(Escape::Limit(Limit::Steps)), [place]);
        }
        let is_cell = matches!(constant.encoding, Encoding::Word { .. }) && origins == [None];
        for origin in origins {
            let mut uses = self.uses_from(classified, origin);
            let has_length = if is_cell {
                self.found.may_be_scanned = true;
                self.check_cell(classified)
            } else {
                self.check_unread(&uses, origin);
                let counted = self.check_counted_uses(&mut uses, origin.filter(|_| is_pointer));
                let is_array = self.initialises_array(classified, origin);
                let source = if is_array { Source::Array } else { Source::Literal };
                self.check_uses(&uses, source) || is_array || (counted && uses.is_empty())
            };
            let next = constant.accesses.iter().find_map(|access| access.next_number);
            match next.filter(|_| is_cell) {
                _ if !is_pointer => continue,
                _ if has_length || !is_open_ended => {}
                Some(value) => {
                    let places = [place, place.plus(self.pointer_size.into())];
                    self.add_obstacle(Reason::Length(value), places);
                }
                None => self.add_obstacle(Reason::UnknownLength, [place]),
            }
            self.check_loops(&uses, place, has_length || is_open_ended);
        }
    }

    /// Takes the uses that get a proven length out of `uses`. Returns whether there are any.
    fn check_counted_uses(&mut self, uses: &mut Vec<PointerUse>, origin: Option<Address>) -> bool {
        let sites = self.prove_operands(uses, origin);
        let counted: Vec<PointerUse> = uses.extract_if(.., |it| sites.contains(&it.site)).collect();
        for used in counted.iter().filter(|used| used.motion == Motion::Fixed) {
            // The other paths bring the lengths of other texts.
            let (counts, _) = self.reader.numbers_beside(used);
            let is_count =
                |hint: &LengthHint| counts.iter().any(|it| it.at == hint.at && it.tie >= Tie::Next);
            for hint in
                self.hints_near(used, Source::Literal).into_iter().filter(|it| !is_count(it))
            {
                // The compiler knew this length, so the same number close by is hardly chance.
                let at = self.reader.at(used.site);
                let is_same =
                    hint.value == self.size() && hint.at.0.abs_diff(at.0) <= SAME_STATEMENT;
                let tie = if is_same { hint.tie.max(Tie::NextCall) } else { hint.tie };
                self.add_hint(LengthHint { tie, ..hint }, at, Source::Literal);
            }
        }
        !counted.is_empty()
    }

    pub(super) fn check_exact_length_near(&mut self, used: &PointerUse) {
        for hint in self.hints_near(used, Source::Array) {
            self.add_obstacle(
                Reason::NumberNearby(hint.value),
                [self.reader.at(used.site), hint.at],
            );
        }
    }

    /// Checks the uses of one pointer to the string. Returns whether a length goes with it.
    pub(super) fn check_uses(&mut self, uses: &[PointerUse], source: Source) -> bool {
        let mut is_found = false;
        let mut followed = Vec::new();
        self.uses.extend(uses.iter().map(|used| (used.summary, self.reader.at(used.site))));
        for used in uses.iter().filter(|used| used.motion == Motion::Fixed) {
            let at = self.reader.at(used.site);
            // A loop that starts one byte early also ends one byte early.
            let is_end = used.offset > 0 && self.size().abs_diff(used.offset as u32) <= 1;
            if matches!(source, Source::Variable | Source::Table)
                && is_end
                && !used.summary.tests_contents
            {
                let hint = LengthHint { value: used.offset as u32, at, tie: Tie::Beside };
                is_found |= self.add_hint(hint, at, source);
            }
            for hint in self.hints(used, source) {
                is_found |= self.add_hint(hint, at, source);
            }
            // A reader may take the whole of an array, with the zeros after the text.
            let size =
                self.reader.number_after(used.site).filter(|_| self.reader.is_call(used.site));
            let rest = size.and_then(|size| {
                self.memory.bytes_from(self.first).get(self.whole.size() as usize..size as usize)
            });
            if rest.is_some_and(|zeros| {
                zeros.len() >= self.pointer_size.into() && zeros.iter().all(|&byte| byte == 0)
            }) {
                self.add_obstacle(Reason::PartOfObject(self.first), [at]);
            }
            let character = self.memory.get(self.first).filter(|_| source == Source::Literal);
            if let Some(at) = character.and_then(|it| self.reader.character_near(used, it)) {
                self.add_obstacle(Reason::CharacterNearby(self.first), [at]);
            }
            self.found.may_be_scanned |= !self.reader.is_given_values(used);
            let loads = self.reader.loads_of_variable(used.site);
            if source == Source::Literal && used.offset == 0 && !loads.is_empty() {
                followed.extend(Some(used.site).filter(|&it| !self.reader.is_in_shared_object(it)));
                for load in loads {
                    let uses = self.reader.uses_of(load);
                    is_found |= self.check_uses(&uses, Source::Variable);
                }
            }
        }
        // A loop in the same function may count down from the length.
        for used in uses.iter().filter(|used| used.motion != Motion::Fixed).take(1) {
            for hint in self.hints_near(used, source) {
                self.add_hint(
                    LengthHint { tie: Tie::Nearby, ..hint },
                    self.reader.at(used.site),
                    Source::Literal,
                );
            }
        }
        let open: Vec<_> = uses.iter().filter(|it| !followed.contains(&it.site)).copied().collect();
        // Text that zeros follow may be the first field of a structure, whoever prints it.
        let after = self.memory.bytes_from(self.whole.last().plus(1));
        let is_stored = |gap: &Gap| gap.escape == Escape::Stored && after.starts_with(&[0; 4]);
        let stored = open.iter().filter_map(|used| used.summary.gap).find(is_stored);
        if let Some(gap) =
            self.reader.first_gap(&open).or(stored).filter(|_| source != Source::Array)
        {
            self.add_obstacle(Reason::Escapes(gap.escape), Some(gap.at).filter(|at| at.0 != 0));
        }
        for used in uses {
            let buffers = self.reader.buffers(used);
            if buffers.is_copy
                || buffers.formatted.is_some()
                || used.summary.fills_buffer
                || used.summary.copies_contents && !self.reader.is_call(used.site)
                || self.reader.is_stored_in_steps(used.site)
            {
                self.add_obstacle(Reason::FillsBuffer, [self.reader.at(used.site)]);
            }
        }
        is_found
    }

    /// Returns the numbers around one use that may be the string's length.
    fn hints(&mut self, used: &PointerUse, source: Source) -> Vec<LengthHint> {
        let (mut hints, is_complete) = self.reader.numbers_beside(used);
        // No compiler works out the length of a format, and the numbers beside one are its arguments.
        // Text such as a URL may only look like one.
        if used.summary.is_measured && self.is_format() && !self.reader.buffers(used).has_any() {
            hints.retain(|hint| hint.tie >= Tie::Next && self.is_length(hint.value));
            hints.iter_mut().for_each(|hint| hint.tie = Tie::Nearby);
            hints.extend(self.hints_of_output(used));
            return hints;
        }
        if !is_complete {
            let reason = Reason::Escapes(Escape::Limit(Limit::Sources));
            self.add_obstacle(reason, [self.reader.at(used.site)]);
        }
        // What comes right after a pointer that is read with a count is that count.
        let is_counted = self.subject.terminator == 0 || used.summary.is_counted();
        let is_count =
            |hint: &LengthHint| is_counted && hint.tie >= Tie::Next && source == Source::Literal;
        let has_buffer = self.reader.buffers(used).has_any();
        let is_tagged = |hint: &LengthHint| {
            !has_buffer && hint.tie == Tie::Next && hint.value == tagged(self.size())
        };
        // Two slices that lie end to end read as one string if a zero follows them.
        let ends_at_tail = |hint: &LengthHint| {
            let tails = self.analysis.references().to(self.first.plus(hint.value as usize));
            hint.tie == Tie::Next
                && hint.value < self.size()
                && !tails.is_empty()
                && self.is_among_slices()
        };
        hints.retain(|hint| {
            self.is_length(hint.value) || is_count(hint) || is_tagged(hint) || ends_at_tail(hint)
        });
        hints.retain(|hint| source != Source::Array && !self.is_explained(hint));
        hints.extend(self.hints_near(used, source));
        if source == Source::Literal {
            hints.extend(self.hints_of_output(used));
        }
        hints
    }

    /// Returns the numbers that may be the length of what `sprintf` makes of the text. gcc works that
    /// out where each conversion has a known width.
    fn hints_of_output(&mut self, used: &PointerUse) -> Vec<LengthHint> {
        let Some(buffer) = self.reader.buffers(used).formatted else { return Vec::new() };
        let least = self.memory.slice(self.subject.range).map_or(0, text::least_output) as u32;
        let tie = |(value, at)| match value {
            _ if value == least => Some(LengthHint { value, at, tie: Tie::Buffer }),
            _ => (value > least).then_some(LengthHint { value, at, tie: Tie::Nearby }),
        };
        self.reader.counts_of_buffer(used, buffer).into_iter().filter_map(tie).collect()
    }

    /// Returns the numbers in the same function that a compiler may have worked out from the text.
    fn hints_near(&mut self, used: &PointerUse, source: Source) -> Vec<LengthHint> {
        let (exact, unit) = (self.size() / self.subject.unit as u32, self.subject.unit as u32);
        let lengths = match source {
            Source::Literal => &[exact, exact + 1, self.size(), self.size() + unit][..],
            Source::Array => &[exact],
            Source::Variable | Source::Table => return Vec::new(),
        };
        let buffers = self.reader.buffers(used);
        let hints = self.reader.numbers_around(used, &buffers, lengths).into_iter();
        let is_renewed =
            |hint: &LengthHint| self.found.lengths.iter().any(|it| it.encoding.place() == hint.at);
        hints.filter(|hint| !self.is_explained(hint) && !is_renewed(hint)).collect()
    }

    /// Tells whether a number is half of an address.
    pub(super) fn is_explained(&self, hint: &LengthHint) -> bool {
        self.pointer_size == 2 && self.index.holds_half(hint.at)
    }

    /// Returns whether the hint is evidence against a new length, and not just a reason for care.
    fn add_hint(&mut self, hint: LengthHint, used_at: Address, source: Source) -> bool {
        let is_evidence = match source {
            Source::Literal | Source::Variable => hint.tie > Tie::Nearby,
            Source::Array => true,
            // The code that reads a table is written for all of its rows.
            Source::Table => hint.tie == Tie::FirstTurn,
        };
        let reason = if is_evidence { Reason::Length } else { Reason::NumberNearby };
        self.add_obstacle(reason(hint.value), [used_at, hint.at]);
        is_evidence
    }

    /// Code that only reads at fixed offsets has the other characters in its instructions.
    fn check_unread(&mut self, uses: &[PointerUse], origin: Option<Address>) {
        let read = uses.iter().map(|used| self.reader.bytes_read(used));
        let Some(read) = read.collect::<Option<Vec<_>>>() else { return };
        let is_read = |offset: &u32| read.iter().any(|range| range.contains(offset));
        if (0..self.size()).filter(is_read).count() <= self.subject.unit {
            return;
        }
        let mut unread =
            (0..self.size()).filter(|it| !is_read(it)).map(|it| self.first.plus(it as usize));
        if let Some(first) = unread.next() {
            let part = AddressRange::spanning(first, unread.next_back().unwrap_or(first));
            self.add_obstacle(Reason::PartInCode(part), origin);
        }
    }

    /// Checks how the loops that read the text through one pointer start and end.
    fn check_loops(&mut self, uses: &[PointerUse], place: Address, has_length: bool) {
        let own: Vec<&PointerUse> = uses.iter().filter(|it| self.reader.is_load(it.site)).collect();
        let sum = |uses: &mut dyn Iterator<Item = &PointerUse>| {
            let mut total = PointerSummary::default();
            uses.for_each(|used| total.include(used.summary, used.offset, used.motion));
            total
        };
        let (all, own_loop) = (sum(&mut uses.iter()), sum(&mut own.iter().copied()));
        let places = uses.iter().map(|used| self.reader.at(used.site)).filter(|at| at.0 != 0);
        let places: Vec<Address> = places.chain([place]).collect();
        let second = self.subject.unit as i32;
        let reads = |offset| uses.iter().any(|it| it.offset == offset && it.summary.reads());
        let is_indexed = |used: &PointerUse| matches!(used.motion, Motion::Indexed(_));
        // A callee such as `strlen` may read the first character, while a loop here skips it.
        let skips_first =
            own.iter().any(|it| it.offset == second && matches!(it.motion, Motion::Steps(_)))
                && own.iter().all(|it| it.offset != 0 || is_indexed(it));
        // An index that counts to the length may start from one.
        let may_skip =
            self.subject.terminator > 0 && uses.iter().any(is_indexed) && own_loop.is_counted();
        if (reads(second) && !reads(0)) || skips_first || may_skip {
            self.add_obstacle(Reason::PartInCode(AddressRange::single(self.first)), places.clone());
        }
        // A callee that finds the terminator says nothing about a loop in this function.
        if !has_length && (all.is_counted() || own_loop.is_counted()) {
            self.add_obstacle(Reason::Counted, places);
        }
    }
}
