//! Where each value in a program comes from, and where it goes.
//!
//! A node is a value that an instruction makes, or a use that an instruction makes of a value.
//! Where paths join, a `Merge` stands for all the values that can arrive. Arguments, results and
//! stack slots are merges too, so one graph spans the whole program.

use std::collections::HashSet;

use foldhash::fast::FixedState;

use super::lists::{Counts, Lists};
use crate::memory::Address;
use crate::program::cpu::{Field, Part, Space};
use crate::program::limits::SOURCES_PER_SEARCH;

pub type NodeId = u32;

/// The node for every value about which nothing is known.
pub const UNKNOWN: NodeId = 0;

#[derive(Clone, Copy, Debug)]
pub struct Node {
    pub op: Op,
    /// The instruction, or for a merge the place where the paths join.
    pub at: Address,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Op {
    Unknown,
    Constant {
        value: u32,
        source: ConstantSource,
    },
    /// An address on the stack, counted from the stack pointer at the start of the function.
    Stack(i32),
    Merge(Merge),
    /// `form` is set if the amount is a field, which can be the low half of an address.
    Offset {
        from: NodeId,
        amount: u32,
        form: Option<u8>,
    },
    SetHigh {
        from: NodeId,
        half: u32,
        form: u8,
    },
    Sum(NodeId, NodeId),
    Difference(NodeId, NodeId),
    /// The high byte of a 16-bit sum or difference.
    Carry {
        left: NodeId,
        right: NodeId,
    },
    /// `factor` is 0 if it is not known.
    Scaled {
        from: NodeId,
        factor: u32,
    },
    Computed(NodeId, NodeId),
    /// Two bytes that are used as one address.
    Pair {
        low: NodeId,
        high: NodeId,
    },
    Load {
        base: NodeId,
        offset: i32,
        size: u8,
        space: Space,
    },
    /// A store to a stack slot or to a variable also passes the value on to the slot's merge.
    Store {
        value: NodeId,
        base: NodeId,
        offset: i32,
        size: u8,
    },
    Compare(NodeId, NodeId),
    /// A comparison with zero.
    Test(NodeId),
    Execute(NodeId),
    /// `parameter` is the callee's merge, if the callee is known. `position` is the register's
    /// number, or `STACK_ARGUMENTS` plus the offset on the stack.
    Argument {
        value: NodeId,
        parameter: NodeId,
        position: u8,
    },
    /// Passes a function's result on to its callers. `position` is the register's number.
    Return {
        value: NodeId,
        position: u8,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Merge {
    /// All merges of one join, or of one function's results, have their inputs in the same order.
    Paths,
    /// A place on the stack. Its inputs are the stores to it, wherever they are in the function.
    Slot,
    /// A variable at a fixed address, on a processor that keeps its locals in such.
    Variable(u32),
}

/// Where a constant is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ConstantSource {
    /// It is worked out, or its place cannot be rewritten.
    None,
    Field {
        part: Part,
        form: u8,
    },
    Literal(Address),
    /// Two constants are its low byte and its high byte.
    Bytes(NodeId, NodeId),
}

pub struct Graph {
    pub nodes: Vec<Node>,
    /// Each merge with one of its inputs.
    pub links: Vec<(NodeId, NodeId)>,
    /// On an 8-bit processor the 16-bit nodes come last, and this holds the low byte of each.
    low_bytes: Vec<NodeId>,
    inputs: Lists,
    users: Lists,
    /// The nodes that are plainly no constants. Most questions about constants end here.
    varies: Vec<bool>,
}

impl Default for Graph {
    fn default() -> Graph {
        Graph {
            nodes: vec![Node { op: Op::Unknown, at: Address(0) }],
            links: Vec::new(),
            low_bytes: Vec::new(),
            inputs: Lists::default(),
            users: Lists::default(),
            varies: Vec::new(),
        }
    }
}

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
    #[inline]
    pub fn add(&mut self, op: Op, at: Address) -> NodeId {
        self.nodes.push(Node { op, at });
        (self.nodes.len() - 1) as NodeId
    }

    /// Adds a 16-bit node. No other kind of node may be added afterwards.
    pub fn add_wide(&mut self, op: Op, at: Address, low: NodeId) -> NodeId {
        self.low_bytes.push(low);
        self.add(op, at)
    }

    pub fn wide_ids(&self) -> std::ops::Range<NodeId> {
        self.ids().end - self.low_bytes.len() as NodeId..self.ids().end
    }

    /// Returns the low byte of a 16-bit node, or else the node itself.
    pub fn low_byte(&self, node: NodeId) -> NodeId {
        node.checked_sub(self.wide_ids().start).map_or(node, |index| self.low_bytes[index as usize])
    }

    /// Returns how far the second place is from the first. Each is a base and an offset.
    pub fn distance(&self, from: (NodeId, i32), to: (NodeId, i32)) -> Option<i32> {
        let between_bases = match (self.op(from.0), self.op(to.0)) {
            (Op::Stack(first), Op::Stack(second)) => second.wrapping_sub(first),
            (
                Op::Offset { from: first, amount: here, .. },
                Op::Offset { from: second, amount: there, .. },
            ) if first == second => there.wrapping_sub(here) as i32,
            _ if from.0 == to.0 => 0,
            _ => self.plain_constant(to.0)?.wrapping_sub(self.plain_constant(from.0)?) as i32,
        };
        Some(between_bases.wrapping_add(to.1).wrapping_sub(from.1))
    }

    #[inline]
    pub fn op(&self, node: NodeId) -> Op {
        self.nodes[node as usize].op
    }

    #[inline]
    pub fn at(&self, node: NodeId) -> Address {
        self.nodes[node as usize].at
    }

    pub fn ids(&self) -> std::ops::Range<NodeId> {
        1..self.nodes.len() as NodeId
    }

    /// Yields the nodes that were made up to `distance` before or after this one. They mostly
    /// belong to the instructions that run just before and after.
    pub fn around(&self, node: NodeId, distance: u32) -> std::ops::Range<NodeId> {
        node.saturating_sub(distance).max(1)..self.ids().end.min(node.saturating_add(distance + 1))
    }

    /// Makes `inputs` reflect the links so far.
    pub fn index_inputs(&mut self) {
        self.inputs = Lists::new(self.nodes.len(), &self.links);
    }

    /// Makes `inputs` and `users` work. No node may be added afterwards.
    pub fn finish(&mut self) {
        self.index_inputs();
        let mut counts = Counts::new(self.nodes.len());
        self.for_each_use(|node, _| counts.add(node));
        let mut users = counts.allot();
        self.for_each_use(|node, user| users.add(node, user));
        self.users = users.finish();
        self.links = Vec::new();
        self.find_varying();
    }

    /// Visits each node with each of its users, the merges first.
    fn for_each_use(&self, mut visit: impl FnMut(NodeId, NodeId)) {
        for &(merge, input) in self.links.iter().filter(|link| link.1 != UNKNOWN) {
            visit(input, merge);
        }
        for (user, node) in (0..).zip(&self.nodes) {
            let [first, second] = node.op.operands();
            if first != UNKNOWN {
                visit(first, user);
            }
            if second != UNKNOWN && second != first {
                visit(second, user);
            }
        }
    }

    /// Marks the nodes that are neither constants nor calculations, and all that is made of them.
    fn find_varying(&mut self) {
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
        self.varies = varies;
    }

    #[inline]
    pub fn inputs(&self, merge: NodeId) -> &[NodeId] {
        self.inputs.get(merge)
    }

    #[inline]
    pub fn users(&self, node: NodeId) -> &[NodeId] {
        self.users.get(node)
    }

    /// Tells whether a node holds the two operands of a multiplication. The product follows it.
    pub fn is_product(&self, node: NodeId) -> bool {
        let next = self.nodes.get(node as usize + 1).filter(|next| next.at == self.at(node));
        matches!(
            (self.op(node), next.map(|next| next.op)),
            (Op::Computed(..), Some(Op::Scaled { .. }))
        )
    }

    /// Returns the field that a node's constant or amount is in.
    pub fn field(&self, node: NodeId) -> Option<Field> {
        let (part, form) = match self.op(node) {
            Op::Constant { source: ConstantSource::Field { part, form }, .. } => (part, form),
            Op::Offset { form: Some(form), .. } => (Part::Low, form),
            Op::SetHigh { form, .. } => (Part::High, form),
            _ => return None,
        };
        Some(Field { at: self.at(node), part, form })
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
        if self.varies.get(node as usize) == Some(&true) {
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

    /// Returns the nodes that this one uses, padded with `UNKNOWN`.
    #[inline]
    pub fn operands(self) -> [NodeId; 2] {
        match self {
            Op::Unknown | Op::Constant { .. } | Op::Stack(_) | Op::Merge(_) | Op::Pair { .. } => {
                [UNKNOWN; 2]
            }
            Op::Offset { from, .. }
            | Op::SetHigh { from, .. }
            | Op::Scaled { from, .. }
            | Op::Load { base: from, .. }
            | Op::Execute(from)
            | Op::Test(from)
            | Op::Argument { value: from, .. }
            | Op::Return { value: from, .. } => [from, UNKNOWN],
            Op::Sum(left, right)
            | Op::Difference(left, right)
            | Op::Carry { left, right }
            | Op::Computed(left, right)
            | Op::Compare(left, right)
            | Op::Store { value: left, base: right, .. } => [left, right],
        }
    }
}
