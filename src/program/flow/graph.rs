//! Where each value in a program comes from, and where it goes.
//!
//! A node is a value that an instruction makes, or a use that an instruction makes of a value.
//! Where paths join, a `Merge` stands for all the values that can arrive. Arguments, results and
//! stack slots are merges too, so one graph spans the whole program.

use super::lists::{Counts, Lists};
use crate::memory::Address;
use crate::program::cpu::{Field, Part, Space};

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
        self.varies = self.find_varying();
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

    #[inline]
    pub fn inputs(&self, merge: NodeId) -> &[NodeId] {
        self.inputs.get(merge)
    }

    #[inline]
    pub fn users(&self, node: NodeId) -> &[NodeId] {
        self.users.get(node)
    }

    /// Tells whether a node is plainly no constant. Before `finish`, none is.
    #[inline]
    pub fn varies(&self, node: NodeId) -> bool {
        self.varies.get(node as usize) == Some(&true)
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
}

impl Op {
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
