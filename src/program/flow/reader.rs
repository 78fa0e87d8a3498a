//! Answers the questions about one string that are too costly to ask about every constant: what
//! becomes of a pointer to it, and which loads read that pointer from a table or a variable.

use std::collections::{BTreeSet, VecDeque};
use std::ops::Range;

use super::constants::Access;
use super::graph::{Graph, NodeId, Op, UNKNOWN};
use super::numbers::{companions, next_companions, next_number};
use super::runtime::RuntimeView;
use super::summary::{Escape, Gap, PointerSummary, SummaryCache};
use super::walk::{Kind, Motion, Touch, WalkMode, Walker};
use super::{Site, ValueFlow};
use crate::memory::{Address, Memory};

/// The address of a table is followed through this many calls to the loads that read it.
const CALLS_TO_TABLE_READER: usize = 4;
/// A count is traced back through this many calculations to the call that measured the text.
const CALCULATIONS_IN_COUNT: u32 = 4;

/// A field that holds text lies at most this many bytes into its structure.
const FARTHEST_FIELD: u32 = 32;

/// One use of a pointer, in the function that loads it or in one that it is returned to.
#[derive(Clone, Copy)]
pub struct PointerUse {
    pub site: Site,
    /// The instruction that loads the pointer, if that is a constant.
    pub origin: Option<Address>,
    /// How far from the pointer the use is.
    pub offset: i32,
    pub motion: Motion,
    pub summary: PointerSummary,
}

/// A load of the cell of a table, or of one cell in each of its rows.
#[derive(Clone, Copy)]
pub struct CellLoad {
    pub site: Site,
    pub first: Address,
    pub motion: Motion,
    /// Where the address of the table goes out of sight, so that other loads may be missing.
    pub gap: Option<Gap>,
}

pub struct Reader<'a> {
    pub(super) flow: &'a ValueFlow,
    pub(super) graph: &'a Graph,
    pub(super) view: RuntimeView<'a>,
    walker: Walker<'a>,
    summaries: SummaryCache<'a>,
}

impl<'a> Reader<'a> {
    /// `memory` must be the image that `flow` describes.
    pub fn new(flow: &'a ValueFlow, memory: &'a Memory) -> Reader<'a> {
        let view = flow.view(memory);
        let summaries = SummaryCache::on_top_of(view, &flow.summaries);
        let graph = &flow.graph;
        Reader { flow, graph, view, walker: Walker::new(graph, view.facts), summaries }
    }

    pub fn at(&self, site: Site) -> Address {
        self.graph.at(site.0)
    }

    pub(super) fn summary_of(&mut self, node: NodeId) -> PointerSummary {
        self.summaries.of_node(&mut self.walker, node)
    }

    fn touches(&mut self, node: NodeId, mode: WalkMode) -> Vec<Touch> {
        let mut touches = Vec::new();
        self.walker.walk(node, 0, Motion::Fixed, mode, &mut touches);
        touches
    }

    /// Returns the uses of the pointer that `load` yields.
    pub fn uses_of(&mut self, load: Site) -> Vec<PointerUse> {
        let touches = self.touches(load.0, WalkMode::Loaded);
        let pointer_use = |touch: &Touch| PointerUse {
            site: Site(touch.node),
            origin: None,
            offset: self.walker.signed(touch.value),
            motion: touch.motion,
            summary: self.summaries.of_touch(&mut self.walker, touch),
        };
        touches.iter().map(pointer_use).collect()
    }

    /// Returns the loads that read a table through `access`, in the callees too.
    pub fn loads_through(&mut self, access: &Access, gap: Option<Gap>) -> Vec<CellLoad> {
        let mut loads = Vec::new();
        let start =
            CellLoad { site: access.site, first: access.target, motion: access.motion, gap };
        let mut pending = vec![(start, 0)];
        let mut entered = Vec::new();
        while let Some((from, depth)) = pending.pop() {
            let parameter = match self.graph.op(from.site.0) {
                Op::Argument { parameter, .. } => parameter,
                Op::Load { .. } | Op::Merge(_) => {
                    loads.push(from);
                    continue;
                }
                _ => continue,
            };
            if parameter == UNKNOWN
                || depth == CALLS_TO_TABLE_READER
                || entered.contains(&parameter)
            {
                continue;
            }
            entered.push(parameter);
            for touch in self.touches(parameter, WalkMode::Parameter) {
                let first = from.first.offset(self.walker.signed(touch.value).into());
                let motion = if from.motion == Motion::Fixed { touch.motion } else { from.motion };
                if let (Kind::Read { .. } | Kind::Passed(_), Some(first)) = (touch.kind, first) {
                    pending
                        .push((CellLoad { site: Site(touch.node), first, motion, gap }, depth + 1));
                }
            }
        }
        loads
    }

    /// Returns the constant that is handed on right after the address at `site`, if there is only one.
    pub fn number_after(&self, site: Site) -> Option<u32> {
        next_number(self.graph, site.0)
    }

    pub fn is_call(&self, site: Site) -> bool {
        matches!(self.graph.op(site.0), Op::Argument { .. })
    }

    /// Tells whether `site` is a load whose result is stored through a pointer that moves, as in a copy.
    pub fn is_stored_in_steps(&self, site: Site) -> bool {
        let graph = self.graph;
        self.is_load(site)
            && graph.users(site.0).iter().any(|&user| match graph.op(user) {
                Op::Store { base, .. } => {
                    let is_step =
                        |&it: &NodeId| matches!(graph.op(it), Op::Offset { .. } | Op::Sum(..));
                    let steps = graph.sources(base);
                    graph.constants(base).only().is_none() && steps.iter().any(is_step)
                }
                _ => false,
            })
    }

    pub fn is_load(&self, site: Site) -> bool {
        matches!(self.graph.op(site.0), Op::Load { .. })
    }

    /// Returns the offsets that a use reads, if it is a load at a fixed offset.
    pub fn bytes_read(&self, used: &PointerUse) -> Option<Range<u32>> {
        let Op::Load { size, .. } = self.graph.op(used.site.0) else { return None };
        let first = u32::try_from(used.offset).ok().filter(|_| used.motion == Motion::Fixed)?;
        Some(first..first + u32::from(size))
    }

    /// Tells whether a load reads a whole pointer.
    pub fn loads_pointer(&self, load: Site) -> bool {
        !matches!(self.graph.op(load.0), Op::Load { size, .. } if size != self.view.facts.pointer_size)
    }

    /// Returns the loads of the variable that `store` writes, if that has a fixed address.
    pub fn loads_of_variable(&self, store: Site) -> Vec<Site> {
        let Op::Store { base, offset, .. } = self.graph.op(store.0) else { return Vec::new() };
        let Some(base) = self.graph.constants(base).only() else { return Vec::new() };
        self.flow.loads_from(base.wrapping_add_signed(offset)).map(Site).collect()
    }

    /// Tells whether `store` may write a field of an object whose address is handed to a function.
    /// The loads of that field are then not all known.
    pub fn is_in_shared_object(&self, store: Site) -> bool {
        let graph = self.graph;
        let Op::Store { base, offset, .. } = graph.op(store.0) else { return false };
        let Op::Stack(start) = graph.op(base) else {
            let field = graph.constants(base).only().map(|it| it.wrapping_add_signed(offset));
            return field
                .is_some_and(|it| self.flow.is_passed(it.saturating_sub(FARTHEST_FIELD)..=it));
        };
        let is_object = |value: NodeId| {
            matches!(graph.op(value), Op::Stack(object)
                if start.wrapping_add(offset).wrapping_sub(object) as u32 <= FARTHEST_FIELD)
        };
        self.flow.nodes_in(self.flow.function_around(self.at(store), u32::MAX)).any(|node| {
            matches!(graph.op(node), Op::Argument { value, .. } | Op::Store { value, .. } if is_object(value))
        })
    }

    /// Tells whether the number that `count` loads is handed on with the address that `pointer`
    /// loads, or is added to it.
    pub fn goes_with(&mut self, count: Site, pointer: Site) -> bool {
        let graph = self.graph;
        let is_count = |node: NodeId| {
            graph.sources(node).iter().any(|&it| graph.low_byte(it) == graph.low_byte(count.0))
        };
        let is_added = |node: &NodeId| match graph.op(*node) {
            Op::Sum(left, right) => is_count(left) || is_count(right),
            _ => false,
        };
        let uses = self.uses_of(pointer);
        let is_handed_on = |used: &PointerUse| {
            let mut others = companions(graph, used.site.0, PointerSummary::default()).into_iter();
            used.offset == 0 && others.any(|other| is_count(other.value))
        };
        uses.iter().any(is_handed_on) || graph.users(pointer.0).iter().any(is_added)
    }

    /// Returns the load from another array whose result is handed on right after the pointer that
    /// `pointer` loads, with the address of that array as the program sees it, and an entry's size.
    pub fn parallel_load(&mut self, pointer: Site) -> Option<(Site, u32, u8)> {
        let graph = self.graph;
        let array_of = |load: NodeId| {
            let Op::Load { base, offset, size, .. } = graph.op(load) else { return None };
            let Op::Sum(left, right) = graph.op(base) else { return None };
            let first = graph.constants(left).only().or(graph.constants(right).only())?;
            Some((Site(load), first.wrapping_add_signed(offset), size))
        };
        let uses = self.uses_of(pointer);
        let next = uses.iter().flat_map(|used| next_companions(graph, used.site.0));
        let loads = next.flat_map(|it| graph.sources(it.value));
        loads.filter_map(array_of).min_by_key(|it| it.0.0.abs_diff(pointer.0))
    }

    /// Tells whether the number that `load` yields is only counted or compared, and never printed.
    pub fn is_only_counted(&mut self, load: Site) -> bool {
        let summary = self.summary_of(load.0);
        !summary.is_spilled && !summary.is_multiplied && !summary.escapes()
    }

    /// Returns the first of the uses of one pointer that is not seen to tolerate a new length.
    ///
    /// A function that searches the text for its terminator takes it as a C string. It can know this
    /// text's length only from its caller, so the use is complete wherever the pointer then goes.
    pub fn first_gap(&self, uses: &[PointerUse]) -> Option<Gap> {
        let graph = self.graph;
        let measures = |used: &&PointerUse| {
            used.summary.is_measured || used.summary.tests_contents && used.motion != Motion::Fixed
        };
        let is_call = |used: &PointerUse| self.is_call(used.site);
        let is_measured = uses.iter().any(|used| measures(&used));
        let has_own_loop = uses.iter().filter(measures).any(|used| !is_call(used));
        let callees: Vec<Address> = uses
            .iter()
            .filter(measures)
            .filter_map(|used| match graph.op(used.site.0) {
                Op::Argument { parameter, .. } => Some(graph.at(parameter)),
                _ => None,
            })
            .collect();
        let has_measured_count = |used: &PointerUse| {
            let mut others = companions(graph, used.site.0, PointerSummary::default()).into_iter();
            !self.has_loaded_count(used)
                && others.any(|other| {
                    has_own_loop && graph.constants(other.value).only().is_none()
                        || self.is_result_of(other.value, &callees, CALCULATIONS_IN_COUNT)
                })
        };
        let unmeasured =
            |used: &PointerUse| Gap { escape: Escape::Unmeasured, at: self.at(used.site) };
        let open = uses.iter().filter(|used| !measures(used)).find_map(|used| {
            let is_counted = is_call(used) && used.summary.is_counted();
            let is_shared = used.summary.is_spilled && self.is_in_shared_object(used.site);
            let stored = is_shared.then(|| Gap { escape: Escape::Stored, at: self.at(used.site) });

            // A function that has measured the text often leaves its address in a register.
            let is_left = |gap: &Gap| gap.escape == Escape::Returned && is_measured;
            let gap = used.summary.gap.filter(|gap| !is_left(gap));
            gap.or(stored)
                .or(is_counted.then(|| unmeasured(used)))
                .filter(|_| !has_measured_count(used))
        });
        // A callee may look for the terminator only where it is given no count.
        let takes_count = |used: &&PointerUse| {
            is_call(used) && self.has_loaded_count(used) && self.counts_with_next(used)
        };
        open.or(uses.iter().find(takes_count).map(unmeasured))
            .or(uses.first().filter(|_| !is_measured).map(unmeasured))
    }

    /// Tells whether the value that comes right after a pointer may be read from memory.
    fn has_loaded_count(&self, used: &PointerUse) -> bool {
        let mut sources =
            next_companions(self.graph, used.site.0).flat_map(|it| self.graph.sources(it.value));
        sources.any(|source| matches!(self.graph.op(source), Op::Load { .. }))
    }

    /// Tells whether a callee compares the argument after a pointer with zero, as it would a count.
    fn counts_with_next(&self, used: &PointerUse) -> bool {
        let graph = self.graph;
        let parameters = next_companions(graph, used.site.0).flat_map(|it| graph.users(it.node));
        parameters
            .flat_map(|&it| graph.users(it))
            .any(|&user| matches!(graph.op(user), Op::Test(_)))
    }

    /// Tells whether a value is made of the result of one of `functions`.
    pub(super) fn is_result_of(
        &self,
        node: NodeId,
        functions: &[Address],
        calculations: u32,
    ) -> bool {
        // Each value is searched once, since the paths to it multiply with every calculation.
        let (mut pending, mut seen) = (VecDeque::from([(node, calculations)]), BTreeSet::new());
        while let Some((node, left)) = pending.pop_front().filter(|_| !functions.is_empty()) {
            for source in self.graph.search_back(node).filter(|&it| seen.insert(it)) {
                match self.graph.op(source) {
                    Op::Merge(_) if functions.contains(&self.graph.at(source)) => return true,
                    op @ (Op::Offset { .. }
                    | Op::Sum(..)
                    | Op::Difference(..)
                    | Op::Computed(..))
                        if left > 0 =>
                    {
                        pending.extend(op.operands().map(|from| (from, left - 1)));
                    }
                    _ => {}
                }
            }
        }
        false
    }
}
