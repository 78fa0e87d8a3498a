//! Sums up what a program does with a value, in the functions that it is passed to as well.

use std::collections::HashMap;

use foldhash::fast::FixedState;

use super::graph::{Graph, Merge, NodeId, Op, UNKNOWN};
use super::numbers;
use super::runtime::RuntimeView;
use super::walk::{Kind, Motion, Touch, WalkMode, Walker};
use crate::memory::Address;
use crate::program::cpu::{Register, STACK_ARGUMENTS, Space};
use crate::program::limits::{DEEPEST_CALL, Limit};
use crate::program::text;

const SAMPLED_CALLERS: usize = 32;
/// These bound the search for a test of a loaded value.
const SAMPLED_USERS: usize = 8;
const FOLLOWED_COPIES: usize = 12;

/// A loop over characters takes no larger steps, and starts no further from the pointer.
const LARGEST_STEP: u32 = 16;
/// The arguments of one call are no more nodes apart than this.
const SAME_CALL: u32 = 16;

/// Where a pointer could not be followed any further, and why.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Gap {
    pub escape: Escape,
    pub at: Address,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Escape {
    Stored,
    /// It is passed to a function that is not known, or in a recursive call.
    Passed,
    /// It is returned to a caller that is not known.
    Returned,
    /// It was followed, but nothing was seen to look for the end of the text.
    Unmeasured,
    Limit(Limit),
}

/// What a program does with a value, in the functions that it is passed to as well.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct PointerSummary {
    pub reads_code: bool,
    /// Data is read or written through it.
    pub reads_data: bool,
    pub is_written: bool,
    /// More is read than the one element that it points to.
    pub reads_on: bool,
    /// Some access adds no index, so the value itself is the address, and not an offset to one.
    pub is_pointer: bool,
    /// Something that is read through it is compared with zero, as in a search for a terminator.
    pub tests_contents: bool,
    /// Something that is read through it is stored through another pointer.
    pub copies_contents: bool,
    /// A call copies it up to its terminator, to a buffer that was not just allocated.
    pub fills_buffer: bool,
    /// A loop searches it for a terminator, or a format prints it with `%s`.
    pub is_measured: bool,
    /// A loop steps through the bytes that it points to.
    pub is_walked: bool,
    /// The first place where it goes out of sight.
    pub gap: Option<Gap>,
    /// It is stored in a register of a peripheral, such as the source address of a DMA channel.
    pub goes_to_peripheral: bool,
    /// It is stored on the stack, where a callee with variable arguments may find it.
    pub is_spilled: bool,
    /// It is passed to a parameter for which the other callers pass text, and never a number.
    pub goes_with_text: bool,
    pub is_compared: bool,
    pub is_calculated: bool,
    /// It is multiplied, which no address is, other than to make a hash of it.
    pub is_multiplied: bool,
    /// The highest offset from it that is used outside a loop, as a structure's field is.
    pub highest_field: u16,
    /// The largest number that a callee stores beside it, as the constructor of a slice does.
    pub stored_number: u16,
}

impl PointerSummary {
    fn escaping(escape: Escape, at: Address) -> PointerSummary {
        PointerSummary { gap: Some(Gap { escape, at }), ..PointerSummary::default() }
    }

    pub fn escapes(&self) -> bool {
        self.gap.is_some()
    }

    pub fn reads(&self) -> bool {
        self.reads_code || self.reads_data
    }

    /// Tells whether the value is only compared or calculated with.
    pub fn is_number(&self) -> bool {
        let may_be_address = self.reads() || self.escapes() || self.is_spilled || self.is_pointer;
        (self.is_calculated || self.is_compared) && !may_be_address
    }

    /// Tells whether the value is compared and not read through, as the end of an array is.
    pub fn may_be_bound(&self) -> bool {
        self.is_compared && !self.reads()
    }

    /// Tells whether several elements are read, with no search for a terminator.
    pub fn is_counted(&self) -> bool {
        self.reads_on && !self.tests_contents && !self.is_measured
    }

    /// Adds the usage of a value that is `offset` further on.
    pub fn include(&mut self, other: PointerSummary, offset: i32, motion: Motion) {
        self.reads_code |= other.reads_code;
        self.reads_data |= other.reads_data;
        self.is_written |= other.is_written;
        self.reads_on |=
            other.reads_on || (other.reads() && (offset != 0 || motion != Motion::Fixed));
        self.is_pointer |= other.is_pointer && !matches!(motion, Motion::Indexed(_));
        self.tests_contents |= other.tests_contents;
        self.copies_contents |= other.copies_contents;
        self.fills_buffer |= other.fills_buffer;
        self.is_measured |= other.is_measured || (other.tests_contents && motion != Motion::Fixed);
        let is_step =
            motion.stride().is_some_and(|step| (1..=LARGEST_STEP as usize).contains(&step));
        self.is_walked |= (other.is_walked || (other.reads() && is_step))
            && offset.unsigned_abs() <= LARGEST_STEP;
        self.gap = self.gap.or(other.gap);
        self.is_multiplied |= other.is_multiplied && !other.reads();
        self.goes_to_peripheral |= other.goes_to_peripheral;
        self.is_spilled |= other.is_spilled;
        self.goes_with_text |= other.goes_with_text;
        self.stored_number = self.stored_number.max(other.stored_number);
        self.is_compared |= other.is_compared;
        self.is_calculated |= other.is_calculated;
        if other.reads() && motion == Motion::Fixed {
            let field = offset.saturating_add(other.highest_field.into()).clamp(0, u16::MAX.into());
            self.highest_field = self.highest_field.max(field as u16);
        }
    }
}

pub type Summaries = HashMap<NodeId, PointerSummary, FixedState>;

/// The summaries of parameters and of loaded values, each worked out once.
pub struct SummaryCache<'a> {
    view: RuntimeView<'a>,
    /// A later question adds nothing to these, so no answer depends on the questions before it.
    shared: &'a Summaries,
    pub known: Summaries,
    /// Whether each argument follows a format. Many values can reach one argument.
    formatted: HashMap<NodeId, bool, FixedState>,
    depth: usize,
}

impl<'a> SummaryCache<'a> {
    pub fn new(view: RuntimeView<'a>) -> SummaryCache<'a> {
        static NONE: Summaries = Summaries::with_hasher(FixedState::with_seed(0));
        SummaryCache::on_top_of(view, &NONE)
    }

    pub fn on_top_of(view: RuntimeView<'a>, shared: &'a Summaries) -> SummaryCache<'a> {
        SummaryCache {
            view,
            shared,
            known: Summaries::default(),
            formatted: HashMap::default(),
            depth: 0,
        }
    }

    pub fn of_node(&mut self, walker: &mut Walker, node: NodeId) -> PointerSummary {
        if let Some(&summary) = self.shared.get(&node).or_else(|| self.known.get(&node)) {
            return summary;
        }
        let at = walker.graph.at(node);
        if self.depth > DEEPEST_CALL {
            return PointerSummary::escaping(Escape::Limit(Limit::CallDepth), at);
        }
        // A recursive call is not followed, so the value counts as lost there.
        self.known.insert(node, PointerSummary::escaping(Escape::Passed, at));
        let mut touches = Vec::new();
        let is_load =
            matches!(walker.graph.op(node), Op::Load { .. } | Op::Merge(Merge::Variable(_)));
        let mode = if is_load { WalkMode::Loaded } else { WalkMode::Parameter };
        walker.walk(node, 0, Motion::Fixed, mode, &mut touches);
        let mut total = PointerSummary::default();
        self.depth += 1;
        let mut is_sized = false;
        for touch in &touches {
            let summary = self.of_touch(walker, touch);
            is_sized |= (summary.is_measured
                || (summary.tests_contents && touch.motion != Motion::Fixed))
                && !summary.copies_contents;
            total.include(summary, walker.signed(touch.value), touch.motion);
            if touch.kind == Kind::Stored && touch.value == 0 && !is_load {
                let graph = walker.graph;
                let beside = numbers::companions(graph, touch.node, PointerSummary::default());
                let lengths = beside.iter().flat_map(|it| numbers::lengths(graph, it.value));
                let largest = lengths.map(|length| length as u16).max();
                total.stored_number = total.stored_number.max(largest.unwrap_or(0));
            }
        }
        self.depth -= 1;
        // A function that measures a text as well as copying it does so to make room.
        total.fills_buffer &= !is_sized;
        if !total.reads() && !total.is_number() && !is_load {
            total.goes_with_text |= self.is_given_text(walker.graph, node);
        }
        self.known.insert(node, total);
        total
    }

    /// Tells whether the constants that the callers pass for a parameter are all addresses of text.
    fn is_given_text(&self, graph: &Graph, parameter: NodeId) -> bool {
        let passed = graph.inputs(parameter).iter().take(SAMPLED_CALLERS);
        let mut values: Vec<u32> = passed
            .filter_map(|&argument| graph.plain_constant(graph.op(argument).operands()[0]))
            .filter(|&value| value != 0)
            .collect();
        values.sort_unstable();
        values.dedup();
        let mut starts = 0;
        for value in values {
            match self.view.memory.bytes_from(Address(value - 1)) {
                &[before, first, ..] if value > 0xFF && text::is_character(first) => {
                    starts += usize::from(before == 0)
                }
                _ => return false,
            }
        }
        starts >= 3
    }

    /// Tells whether an earlier argument of the same call is a format with a `%s`.
    fn follows_format(&mut self, graph: &Graph, argument: NodeId) -> bool {
        let low = graph.low_byte(argument);
        if let Some(&follows) = self.formatted.get(&low) {
            return follows;
        }
        let follows = self.has_format_before(graph, low);
        self.formatted.insert(low, follows);
        follows
    }

    fn has_format_before(&self, graph: &Graph, low: NodeId) -> bool {
        let Op::Argument { position: own, .. } = graph.op(low) else { return false };
        let others = graph.around(low, SAME_CALL).filter(|&it| graph.at(it) == graph.at(low));
        let arguments = others.filter_map(|other| match graph.op(other) {
            Op::Argument { value, position, .. } => Some((position, value)),
            _ => None,
        });
        let mut earlier: Vec<(u8, NodeId)> = arguments
            .filter(|&(position, _)| self.view.facts.comes_before(position, own))
            .collect();
        earlier.sort_unstable();
        let is_format = |value: u32| self.view.is_format(value, text::prints_text);
        if self.view.facts.register_size > 1 {
            // A compiler joins calls whose formats differ, and only one of those need print text.
            let has_conversions = |&value: &u32| self.view.is_format(value, text::has_conversions);
            let values = earlier.iter().map(|&(_, value)| graph.constants(value));
            return values
                .filter(|it| it.is_complete && it.values.iter().all(has_conversions))
                .any(|it| it.values.iter().any(|&value| is_format(value)));
        }
        let word = |&[(_, low), (_, high)]: &[(u8, NodeId); 2]| {
            if graph.varies(low) || graph.varies(high) {
                return None;
            }
            Some(graph.constants(high).only()? << 8 | graph.constants(low).only()?)
        };
        earlier.array_windows().filter_map(word).any(is_format)
    }

    /// Tells whether an earlier argument of the same call is a buffer that the callee fills. One that
    /// another call has returned is taken to be made for the text.
    fn follows_buffer(&mut self, walker: &mut Walker, argument: NodeId) -> bool {
        let graph = walker.graph;
        let Op::Argument { position: own, .. } = graph.op(argument) else { return false };
        let mut others =
            graph.around(argument, SAME_CALL).filter(|&it| graph.at(it) == graph.at(argument));
        others.any(|other| match graph.op(other) {
            Op::Argument { value, parameter, position }
                if parameter != UNKNOWN && self.view.facts.comes_before(position, own) =>
            {
                let buffer = self.of_node(walker, parameter);
                let is_result = |node| matches!(graph.op(node), Op::Return { .. });
                buffer.is_walked && buffer.is_written && !graph.search_back(value).any(is_result)
            }
            _ => false,
        })
    }

    fn is_in_saved_register(&self, graph: &Graph, argument: NodeId) -> bool {
        matches!(graph.op(argument), Op::Argument { position, .. } if position < STACK_ARGUMENTS && self.view.facts.preserved.contains(Register(position)))
    }

    pub fn of_touch(&mut self, walker: &mut Walker, touch: &Touch) -> PointerSummary {
        let (graph, none) = (walker.graph, PointerSummary::default());
        let escaping = |escape| PointerSummary::escaping(escape, graph.at(touch.node));
        match touch.kind {
            Kind::Read { space, size } => PointerSummary {
                reads_code: space == Space::Code,
                reads_data: space == Space::Data,
                is_pointer: true,
                tests_contents: is_tested(walker.graph, touch.node, size),
                copies_contents: is_copied(walker.graph, touch.node),
                ..none
            },
            Kind::Written => {
                PointerSummary { reads_data: true, is_written: true, is_pointer: true, ..none }
            }
            Kind::Executed => PointerSummary { is_pointer: true, ..none },
            // An AVR passes its later arguments in saved registers, which mostly hold the caller's own values.
            Kind::Passed(UNKNOWN) if self.is_in_saved_register(graph, touch.node) => none,
            Kind::Passed(UNKNOWN) => escaping(Escape::Passed),
            Kind::Passed(parameter) => {
                let summary = self.of_node(walker, parameter);
                let is_printed = !summary.reads() && self.follows_format(graph, touch.node);
                let is_copy = summary.is_measured && summary.copies_contents;
                let fills_buffer =
                    summary.fills_buffer || (is_copy && self.follows_buffer(walker, touch.node));
                PointerSummary {
                    is_measured: summary.is_measured || is_printed,
                    fills_buffer,
                    ..summary
                }
            }
            Kind::Spilled => PointerSummary { is_spilled: true, ..none },
            Kind::Returned { has_callers: true } => none,
            Kind::Stored => PointerSummary {
                goes_to_peripheral: matches!(graph.op(touch.node), Op::Store { base, .. }
                    if graph.constants(base).only().is_some_and(|it| self.view.is_peripheral(it))),
                ..escaping(Escape::Stored)
            },
            Kind::Returned { .. } => escaping(Escape::Returned),
            Kind::Lost => escaping(Escape::Limit(Limit::Steps)),
            Kind::Compared => PointerSummary { is_compared: true, ..none },
            Kind::Calculated | Kind::Completed => {
                let is_multiplied = graph.is_product(touch.node);
                PointerSummary { is_calculated: true, is_multiplied, ..none }
            }
        }
    }
}

/// Tells whether a value is stored at an address that the code works out.
fn is_copied(graph: &Graph, node: NodeId) -> bool {
    graph.users(node).iter().take(SAMPLED_USERS).any(|&user| match graph.op(user) {
        Op::Store { value, base, .. } => {
            value == node && !matches!(graph.op(base), Op::Stack(_) | Op::Constant { .. })
        }
        _ => false,
    })
}

/// Tells whether a value of `size` bytes is compared with zero, directly or after a few steps.
fn is_tested(graph: &Graph, loaded: NodeId, size: u8) -> bool {
    let is_zero = |node| graph.plain_constant(node) == Some(0);
    let tests_for_zero = |user: NodeId| match graph.op(user) {
        Op::Test(_) => true,
        Op::Compare(left, right) => is_zero(left) || is_zero(right),
        // A calculation whose result is never used can only have been made for its flags.
        Op::Computed(left, right) => left == right && graph.users(user).is_empty(),
        _ => false,
    };
    let users = |node| graph.users(node).iter().copied().take(SAMPLED_USERS);
    let mut copies = vec![loaded];
    let mut next = 0;
    while let Some(&node) = copies.get(next).filter(|_| next < FOLLOWED_COPIES) {
        next += 1;
        for user in users(node) {
            let goes_on = match graph.op(user) {
                _ if tests_for_zero(user) => return true,
                // `strcmp` tests one string for its end, and compares the other with that one.
                Op::Compare(left, right)
                    if users(if left == node { right } else { left }).any(tests_for_zero) =>
                {
                    return true;
                }
                // A character is widened, and a word is searched for a zero by a few calculations.
                // A calculation with another loaded word compares the two, as `memcmp` does.
                Op::Computed(left, right) => {
                    let is_other_load =
                        |it| it != loaded && matches!(graph.op(it), Op::Load { .. });
                    let is_search = size > 1 && !is_other_load(left) && !is_other_load(right);
                    is_search || left == right || right == UNKNOWN
                }
                Op::Merge(_) | Op::Store { .. } | Op::Return { .. } => true,
                _ => false,
            };
            if goes_on && !copies.contains(&user) {
                copies.push(user);
            }
        }
    }
    false
}
