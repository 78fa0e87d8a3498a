//! Searches the graph backwards: where a value comes from, and which constants it can be.

use std::collections::HashSet;

use foldhash::fast::FixedState;

use super::graph::{Graph, Node, NodeId, Op, UNKNOWN};
use crate::program::limits::SOURCES_PER_SEARCH;

/// The constants that a node can be. There are none if it can be anything else.
#[derive(Default)]
pub struct Constants {
    pub values: Vec<u32>,
    /// Whether the node can be nothing else.
    pub is_complete: bool,
}

impl Constants {
    pub fn only(&self) -> Option<u32> {
        match self.values[..] {
            [value] if self.is_complete => Some(value),
            _ => None,
        }
    }
}

/// Yields a node, and the nodes whose values reach it unchanged. It stops at arguments.
pub struct SearchBack<'a> {
    graph: &'a Graph,
    found: Vec<NodeId>,
    /// The same nodes, once there are too many to look through.
    index: HashSet<NodeId, FixedState>,
    /// One bit for each remainder of the nodes that were found. Most new nodes need no other test.
    remainders: [u64; 8],
    next: usize,
    budget: usize,
    /// False once the budget has made the search leave out a node.
    pub is_complete: bool,
}

impl Iterator for SearchBack<'_> {
    type Item = NodeId;

    fn next(&mut self) -> Option<NodeId> {
        let node = *self.found.get(self.next)?;
        self.next += 1;
        let op = self.graph.op(node);
        let inputs = match &op {
            Op::Merge(_) => self.graph.inputs(node),
            Op::Store { value, .. } | Op::Return { value, .. } => std::slice::from_ref(value),
            _ => &[],
        };
        if self.found.len() + inputs.len() > self.budget {
            self.is_complete = false;
            return Some(node);
        }
        for &input in inputs {
            self.add(input);
        }
        Some(node)
    }
}

impl SearchBack<'_> {
    #[inline]
    fn add(&mut self, node: NodeId) {
        let (word, bit) = (&mut self.remainders[node as usize / 64 % 8], 1 << (node % 64));
        let few = &self.found[..self.found.len().min(SOURCES_PER_SEARCH)];
        let is_among_few = *word & bit != 0 && few.contains(&node);
        *word |= bit;
        if !is_among_few && (few.len() < SOURCES_PER_SEARCH || self.index.insert(node)) {
            self.found.push(node);
        }
    }
}

impl Graph {
    /// Marks the nodes that are neither constants nor calculations, and all that is made of them.
    pub(super) fn find_varying(&self) -> Vec<bool> {
        let is_origin = |node: &Node| !node.op.is_copy() && !node.op.may_be_constant();
        let mut varies: Vec<bool> = self.nodes.iter().map(is_origin).collect();
        let mut pending = Vec::new();
        for origin in self.ids() {
            let is_varying = match self.op(origin) {
                Op::Merge(_) => {
                    self.inputs(origin).is_empty() || self.inputs(origin).contains(&UNKNOWN)
                }
                op if op.is_copy() => op.operands()[0] == UNKNOWN,
                op => !op.may_be_constant(),
            };
            varies[origin as usize] |= is_varying;
            pending.extend(is_varying.then_some(origin));
            while let Some(node) = pending.pop() {
                for &user in self.users(node) {
                    let is_base = matches!(self.op(user), Op::Store { value, .. } if value != node);
                    if !is_base && !std::mem::replace(&mut varies[user as usize], true) {
                        pending.push(user);
                    }
                }
            }
        }
        varies
    }

    /// Returns the nodes whose values reach `node` unchanged. The search stops at arguments, and
    /// `UNKNOWN` is among the nodes if there are too many to list.
    pub fn sources(&self, node: NodeId) -> Vec<NodeId> {
        let mut sources = Vec::new();
        self.all_sources(node, |source| {
            sources.push(source);
            true
        });
        sources
    }

    /// Tells whether `accepts` holds for each of the sources, and stops at the first that fails.
    fn all_sources(&self, node: NodeId, mut accepts: impl FnMut(NodeId) -> bool) -> bool {
        if !self.op(node).is_copy() {
            return accepts(node);
        }
        let mut search = self.search_back(node);
        let are_accepted = search.all(|node| match self.op(node) {
            Op::Merge(_) => !self.inputs(node).is_empty() || accepts(UNKNOWN),
            Op::Store { .. } | Op::Return { .. } => true,
            _ => accepts(node),
        });
        are_accepted && (search.is_complete || accepts(UNKNOWN))
    }

    pub fn search_back(&self, node: NodeId) -> SearchBack<'_> {
        self.search_back_within(node, SOURCES_PER_SEARCH)
    }

    pub fn search_back_within(&self, node: NodeId, budget: usize) -> SearchBack<'_> {
        let mut search = SearchBack {
            graph: self,
            found: Vec::with_capacity(SOURCES_PER_SEARCH),
            index: HashSet::default(),
            remainders: [0; 8],
            next: 0,
            budget,
            is_complete: true,
        };
        search.add(node);
        search
    }

    /// Returns the value of a constant, or of the two halves of one.
    #[inline]
    pub fn plain_constant(&self, node: NodeId) -> Option<u32> {
        let (from, op) = (self.op(self.op(node).operands()[0]), self.op(node));
        match (op, from) {
            (Op::Constant { value, .. }, _) => Some(value),
            (Op::Offset { amount, .. }, Op::Constant { value, .. }) => {
                Some(value.wrapping_add(amount))
            }
            (Op::SetHigh { half, .. }, Op::Constant { value, .. }) => {
                Some(value & 0xFFFF | half << 16)
            }
            _ => None,
        }
    }

    pub fn constants(&self, node: NodeId) -> Constants {
        let Some(mut values) = self.constants_within(node, &mut 12) else {
            return Constants::default();
        };
        values.sort_unstable();
        values.dedup();
        Constants { values, is_complete: true }
    }

    /// Returns `None` as soon as the node is seen to vary. `budget` bounds the number of
    /// calculations that are followed back.
    fn constants_within(&self, node: NodeId, budget: &mut u32) -> Option<Vec<u32>> {
        if self.varies(node) {
            return None;
        }
        let mut values = Vec::new();
        let mut add = |source: NodeId| {
            let op = self.op(source);
            match op {
                Op::Constant { value, .. } => values.push(value),
                Op::Offset { .. } | Op::SetHigh { .. } | Op::Sum(..) | Op::Difference(..) => {
                    *budget = budget.checked_sub(1)?;
                    let [left, right] = op.operands();
                    let left = self.constants_within(left, budget)?;
                    let right = match op {
                        Op::Offset { amount, .. } => amount,
                        Op::SetHigh { half, .. } => half,
                        _ => match self.constants_within(right, budget)?[..] {
                            [only] => only,
                            _ => return None,
                        },
                    };
                    values.extend(left.iter().map(|&left| match op {
                        Op::SetHigh { .. } => left & 0xFFFF | right << 16,
                        Op::Difference(..) => left.wrapping_sub(right),
                        _ => left.wrapping_add(right),
                    }));
                }
                _ => return None,
            }
            Some(())
        };
        self.all_sources(node, |source| add(source).is_some()).then_some(values)
    }
}

impl Op {
    /// Tells whether the node passes on the value of another.
    fn is_copy(self) -> bool {
        matches!(self, Op::Merge(_) | Op::Store { .. } | Op::Return { .. })
    }

    fn may_be_constant(self) -> bool {
        use Op::{Constant, Difference, Offset, SetHigh, Sum};
        matches!(self, Constant { .. } | Offset { .. } | SetHigh { .. } | Sum(..) | Difference(..))
    }
}
