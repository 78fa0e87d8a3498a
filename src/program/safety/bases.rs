//! Finds what else depends on a string's address: neighbours that are reached from it, and objects
//! that it is a part of.

use super::Reason;
use super::inquiry::Inquiry;
use crate::memory::{Address, AddressRange};
use crate::program::flow::{Access, AccessRole, Encoding, Motion, PointerUse, Tie};
use crate::program::text;
use crate::program::xrefs::{ClassifiedConstant, Form, Reference};

/// A loop may start from an address this far before the text.
const LARGEST_HEAD_START: u32 = 4;
/// An array that holds the string is looked for this far before it.
const LARGEST_ARRAY: u32 = 0x2000;
/// The widest row of an array of text.
const WIDEST_ROW: usize = 256;

impl Inquiry<'_> {
    /// Checks that a constant which leads to the string leads to nothing else.
    pub(super) fn check_base(&mut self, classified: &ClassifiedConstant) {
        let constant = &classified.constant;
        let first = self.first;
        let own = constant.accesses.iter().find(|access| access.target == first);
        let is_base = own.is_some_and(|access| access.offset_at.is_none());
        for access in &constant.accesses {
            let mut places = vec![constant.encoding.place()];
            places.extend(access.origin);
            places.push(access.offset_at.unwrap_or(access.at));
            let stride = row_size(access, self.subject.unit);
            if let Some(stride) = stride.filter(|_| self.whole.contains(access.target)) {
                let other = if stride == 0 { self.after() } else { access.target.plus(stride) };
                self.add_obstacle(Reason::ServesAsBase(other), places);
            } else if self.leads_elsewhere(access, classified) {
                places.extend(own.and_then(|own| own.offset_at));
                let reason = if is_base {
                    Reason::ServesAsBase(access.target)
                } else {
                    Reason::ReachedFromBase(Address(constant.value.wrapping_sub(self.link_offset)))
                };
                self.add_obstacle(reason, places);
            } else if access.role == AccessRole::Pointer
                && matches!(access.motion, Motion::Indexed(_))
            {
                self.add_obstacle(Reason::Untraced, places);
            } else if self.has_fields_beyond(access) {
                self.add_obstacle(Reason::PartOfObject(first), places);
            }
        }
        if constant.is_lost || classified.leaves_image {
            self.add_obstacle(Reason::Untraced, [constant.encoding.place()]);
        }
        // A distance from the start that is known to be small needs only the low half.
        if let Encoding::Two([low, _]) = constant.encoding
            && self.pointer_size == 2
            && constant.summary.is_calculated
        {
            let subtractions = self.reader.subtractions_near(low.at, constant.value as u8);
            for at in subtractions.into_iter().filter(|&at| !self.index.holds_half(at)) {
                self.add_obstacle(Reason::Untraced, [low.at, at]);
            }
        }
    }

    /// Returns the address after the string and its terminator.
    fn after(&self) -> Address {
        self.whole.last().plus(1)
    }

    fn leads_elsewhere(&self, access: &Access, classified: &ClassifiedConstant) -> bool {
        let target = access.target;
        let is_head_start = target < self.first && self.first.0 - target.0 <= LARGEST_HEAD_START;
        match access.role {
            AccessRole::Bound => {
                !(self.whole.contains(target) || target == self.after() || is_head_start)
            }
            // The address minus one stays in a register or on the stack while the loop runs.
            AccessRole::Pointer if is_head_start && !access.summary.reads() => {
                let is_terminator =
                    self.memory.get(target) == Some(0) && target.plus(1) == self.first;
                let is_looped = classified
                    .constant
                    .accesses
                    .iter()
                    .any(|it| it.target == self.first && it.motion != Motion::Fixed);
                !(is_terminator && is_looped)
            }
            AccessRole::Pointer if access.motion == Motion::Fixed => target != self.first,
            AccessRole::Pointer | AccessRole::Element { .. } => !self.whole.contains(target),
        }
    }

    /// Tells whether a callee reads fields that lie after the string, as in a structure that starts
    /// with a name.
    fn has_fields_beyond(&self, access: &Access) -> bool {
        let field = access.target.plus(access.summary.highest_field.into());
        let is_own_object =
            self.index.reaching(AddressRange::spanning(self.after(), field)).next().is_some();
        self.subject.terminator > 0 && field >= self.after() && !is_own_object
    }

    /// Looks for an earlier structure or array of which the string is a field or a later row.
    pub(super) fn check_arrays(&mut self) {
        let Some(last) = self.first.offset(-1) else { return };
        let earlier = AddressRange::spanning(Address(last.0.saturating_sub(LARGEST_ARRAY)), last);
        let index = self.index;
        for (classified, access) in index.accesses(earlier) {
            let has_field = access.target.plus(access.summary.highest_field.into()) >= self.first
                && self.first.since(access.target) < WIDEST_ROW
                && !text::holds_text(self.memory.bytes_from(access.target))
                && !self.has_objects_between(access.target);
            let holds_text = access.role == AccessRole::Pointer || access.summary.tests_contents;
            let has_row = match row_size(access, self.subject.unit).filter(|_| holds_text) {
                // Among so many widths one would fit any literals, so the first row must hold one text alone.
                Some(0) => (1..=WIDEST_ROW).any(|stride| {
                    let first_row = self.memory.bytes_from(access.target).iter().take(stride);
                    self.is_row(access.target, stride)
                        && first_row.skip_while(|&&it| it != 0).all(|&it| it == 0)
                }),
                Some(stride) => self.is_row(access.target, stride),
                None => false,
            };
            if has_field || has_row || self.is_covered_by(access) {
                let places = vec![classified.constant.encoding.place(), access.at];
                self.add_obstacle(Reason::PartOfObject(access.target), places);
            }
        }
    }

    /// Tells whether the code names two other objects between `start` and the string. It hardly names
    /// so many fields of one structure apart.
    fn has_objects_between(&self, start: Address) -> bool {
        let between = AddressRange::between(start.wide() + 1, self.first.wide());
        let is_own = |it: &&Reference| it.rule.is_believed() && it.form != Form::Offset;
        let mut others =
            between.into_iter().flat_map(|it| self.analysis.references().within(it)).filter(is_own);
        others.next().is_some_and(|first| others.any(|other| other.target != first.target))
    }

    /// Tells whether a call reads a block of a fixed size that starts earlier and takes in the string.
    fn is_covered_by(&self, access: &Access) -> bool {
        let distance = self.first.since(access.target);
        let covers = |count: u32| {
            // The startup code copies all of the initialised data.
            let is_startup = self.copy.is_some_and(|copy| u64::from(count) >= copy.flash.size());
            count as usize >= distance + self.size() as usize && !is_startup
        };
        // The low byte of a format's address passes for a count.
        let has_count = || {
            let Access { site, origin, motion, summary, .. } = *access;
            let used = PointerUse { site, origin, offset: 0, motion, summary };
            let (numbers, _) = self.reader.numbers_beside(&used);
            numbers.iter().any(|it| it.tie >= Tie::Next && !self.is_explained(it))
        };
        distance < WIDEST_ROW
            && access.summary.is_counted()
            && self.reader.number_after(access.site).is_some_and(covers)
            && has_count()
            && !self.has_objects_between(access.target)
    }

    /// Tells whether rows of `stride` bytes lead from `base` to the string, each with text in it.
    fn is_row(&self, base: Address, stride: usize) -> bool {
        let distance = self.first.since(base);
        let bytes = self.memory.bytes_from(base);
        let is_text = |row: usize| {
            let (before, row) =
                (row.checked_sub(1).map(|before| bytes[before]), &bytes[row..row + stride]);
            let is_empty = row.iter().all(|&byte| byte == 0);
            let follows_text = before.is_some_and(text::is_character);
            is_empty || (row.contains(&0) && text::holds_text(row) && !follows_text)
        };
        stride >= self.whole.size() as usize
            && distance >= stride
            && distance.is_multiple_of(stride)
            && distance <= bytes.len()
            && (0..distance).step_by(stride).all(is_text)
    }
}

/// Returns the size of a row if an access steps through an array of anything but characters. The
/// size is 0 if it is not known.
fn row_size(access: &Access, unit: usize) -> Option<usize> {
    let stride = access.motion.stride()?;
    match (access.role, access.motion) {
        // A copy may take several characters in each round.
        (AccessRole::Element { .. }, Motion::Steps(_)) if !access.summary.tests_contents => None,
        (AccessRole::Element { size, .. }, _) if stride == usize::from(size) => None,
        _ => (stride == 0 || stride > unit).then_some(stride),
    }
}
