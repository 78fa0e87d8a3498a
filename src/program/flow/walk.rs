//! Follows one value forwards through the graph, and lists what the program does with it.

use std::collections::HashMap;

use foldhash::fast::FixedState;

use super::graph::{Graph, Merge, NodeId, Op, UNKNOWN};
use crate::program::cpu::{Facts, Register, Registers, Space};
use crate::program::limits::{STEPS_PER_NODE, STEPS_PER_WALK, VALUES_PER_NODE};

/// One thing that the program does with a value.
#[derive(Clone, Copy, Debug)]
pub struct Touch {
    pub kind: Kind,
    /// The node that uses the value.
    pub node: NodeId,
    /// The value there, with all the constant offsets that were added on the way.
    pub value: u32,
    /// The node that last added an offset, or `UNKNOWN`.
    pub offset_node: NodeId,
    pub motion: Motion,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Read {
        size: u8,
        space: Space,
    },
    Written,
    Executed,
    /// It is an argument. The node is the callee's parameter, or `UNKNOWN`.
    Passed(NodeId),
    /// It is stored on the stack, from where the walk follows it on.
    Spilled,
    /// It is stored elsewhere.
    Stored,
    /// It is a result. The walk follows it into the callers that are known.
    Returned {
        has_callers: bool,
    },
    Compared,
    /// It is used as a number.
    Calculated,
    /// It is half of an address, and this node adds the other half.
    Completed,
    /// The walk gave up.
    Lost,
}

/// What varies in an address, beyond its constant part.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Motion {
    Fixed,
    /// A loop adds this on each round.
    Steps(i32),
    /// An index is added, multiplied by this factor. It is 0 if it is not known.
    Indexed(u32),
}

impl Motion {
    /// Returns the distance between the addresses, which is 0 if it is not known.
    pub fn stride(self) -> Option<usize> {
        match self {
            Motion::Fixed => None,
            Motion::Steps(step) => Some(step.unsigned_abs() as usize),
            Motion::Indexed(factor) => Some(factor as usize),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum WalkMode {
    /// The value is a constant, and is followed into the callers if it is returned.
    Constant,
    /// The value is whatever a load yields, and counts as 0. It is followed into the callers too.
    Loaded,
    /// The value is whatever a parameter holds, and counts as 0.
    Parameter,
    /// The value is half of an address, and is followed to where the other half is added.
    Half,
}

#[derive(Clone, Copy)]
struct Position {
    node: NodeId,
    value: u32,
    offset_node: NodeId,
    motion: Motion,
}

enum WalkTask {
    Enter(Position),
    /// All that follows this visit has been walked.
    Leave(usize),
}

struct MergeVisit {
    node: NodeId,
    value: u32,
    is_indexed: bool,
    /// The earlier visit of the same node, counted from 1.
    earlier: u32,
    /// The first touch that was found from here, while the walk is still below this visit.
    open: Option<usize>,
    /// What a loop added before it came back here.
    step: Option<i32>,
}

pub struct Walker<'a> {
    pub graph: &'a Graph,
    /// The bits that an address has.
    mask: u32,
    /// A constant that is added is an offset, and no address, if it is smaller than this.
    largest_offset: u32,
    first_result: Registers,
    /// The latest visit of each merge, counted from 1.
    latest: HashMap<NodeId, u32, FixedState>,
    visits: Vec<MergeVisit>,
    tasks: Vec<WalkTask>,
    budget: usize,
}

impl<'a> Walker<'a> {
    pub fn new(graph: &'a Graph, facts: &Facts) -> Walker<'a> {
        let is_narrow = facts.pointer_size < 4;

        Walker {
            graph,
            mask: if is_narrow { 0xFFFF } else { u32::MAX },
            largest_offset: if is_narrow { 64 } else { 256 },
            first_result: facts.first_result(),
            latest: HashMap::default(),
            visits: Vec::new(),
            tasks: Vec::new(),
            budget: graph.nodes.len() * STEPS_PER_NODE + STEPS_PER_WALK,
        }
    }

    /// Reads a value as a distance, which may be negative.
    pub fn signed(&self, value: u32) -> i32 {
        if self.mask == u32::MAX { value as i32 } else { i32::from(value as i16) }
    }

    /// Appends the touches of the value that `node` holds.
    pub fn walk(
        &mut self,
        node: NodeId,
        value: u32,
        motion: Motion,
        mode: WalkMode,
        out: &mut Vec<Touch>,
    ) {
        let start = Position { node, value, offset_node: UNKNOWN, motion };
        let mut steps = STEPS_PER_WALK.min(self.budget);
        self.tasks.push(WalkTask::Enter(start));
        while let Some(task) = self.tasks.pop() {
            let position = match task {
                WalkTask::Leave(visit) => {
                    self.leave(visit, out);
                    continue;
                }
                WalkTask::Enter(position) => position,
            };
            let users = self.graph.users(position.node);
            if users.len() >= steps {
                out.push(start.touch(Kind::Lost, node));
                self.tasks.clear();
                break;
            }
            steps -= users.len() + 1;
            self.budget -= users.len() + 1;
            if !matches!(self.graph.op(position.node), Op::Merge(_)) || self.enter(position, out) {
                for &user in users {
                    self.apply(position, user, mode, out);
                }
            }
        }
        for visit in self.visits.drain(..) {
            self.latest.remove(&visit.node);
        }
    }

    /// Records a visit to a merge. Returns false if there is nothing new to find from it.
    fn enter(&mut self, position: Position, out: &mut Vec<Touch>) -> bool {
        let Position { node, value, .. } = position;
        let is_indexed = matches!(position.motion, Motion::Indexed(_));
        let latest = self.latest.get(&node).copied().unwrap_or(0);
        let mut earlier = latest;
        let mut count = 0;
        while let Some(index) = (earlier as usize).checked_sub(1) {
            let visit = &self.visits[index];
            if visit.value == value && visit.is_indexed == is_indexed {
                return false;
            }
            if visit.open.is_some() {
                let step = self.signed(value.wrapping_sub(visit.value));
                self.visits[index].step.get_or_insert(if is_indexed { 1 } else { step });
                return false;
            }
            earlier = visit.earlier;
            count += 1;
        }
        if count >= VALUES_PER_NODE {
            out.push(position.touch(Kind::Lost, node));
            return false;
        }
        self.tasks.push(WalkTask::Leave(self.visits.len()));
        self.visits.push(MergeVisit {
            node,
            value,
            is_indexed,
            earlier: latest,
            open: Some(out.len()),
            step: None,
        });
        self.latest.insert(node, self.visits.len() as u32);
        true
    }

    /// Marks what was found below the head of a loop as moving.
    fn leave(&mut self, visit: usize, out: &mut [Touch]) {
        let visit = &mut self.visits[visit];
        let (Some(first), Some(step)) = (visit.open.take(), visit.step) else { return };
        for touch in out[first..].iter_mut().filter(|touch| touch.motion == Motion::Fixed) {
            touch.motion = Motion::Steps(step);
        }
    }

    fn apply(&mut self, position: Position, user: NodeId, mode: WalkMode, out: &mut Vec<Touch>) {
        let graph = self.graph;
        let onward = Position { node: user, ..position };
        let mut touch = |kind: Kind, offset: i32| {
            let value = position.value.wrapping_add_signed(offset) & self.mask;
            out.push(Touch { value, ..position.touch(kind, user) });
        };
        let next = match graph.op(user) {
            Op::Merge(_) => onward,
            Op::Offset { form: Some(_), amount, .. } if mode == WalkMode::Half => {
                return touch(Kind::Completed, amount as i32);
            }
            Op::SetHigh { half, .. } if mode == WalkMode::Half => {
                return touch(Kind::Completed, (half << 16) as i32);
            }
            Op::Offset { amount, .. } => self.moved(onward, amount),
            Op::Sum(left, right) if left != right => {
                let other = if left == position.node { right } else { left };
                match graph.plain_constant(other) {
                    Some(amount) if self.is_offset(amount, position.value, mode) => {
                        self.moved(onward, amount)
                    }
                    Some(_) => return touch(Kind::Calculated, 0),
                    None => Position { motion: self.indexed(position.motion, other), ..onward },
                }
            }
            Op::Difference(left, right) if left == position.node => {
                match graph.plain_constant(right) {
                    Some(amount) if self.is_offset(amount, position.value, mode) => {
                        self.moved(onward, amount.wrapping_neg())
                    }
                    _ => return touch(Kind::Compared, 0),
                }
            }
            Op::Test(_) => return,
            Op::Difference(..) | Op::Compare(..) => return touch(Kind::Compared, 0),
            Op::Load { offset, size, space, .. } => {
                return touch(Kind::Read { size, space }, offset);
            }
            Op::Execute(_) => return touch(Kind::Executed, 0),
            Op::Argument { parameter, .. } => return touch(Kind::Passed(parameter), 0),
            Op::Store { value, base, offset, .. } => {
                if base == position.node {
                    touch(Kind::Written, offset);
                }
                if value != position.node {
                    return;
                }
                let is_on_stack = matches!(graph.op(base), Op::Stack(_));
                let is_read_back = graph.users(user).iter().any(|&merge| {
                    matches!(graph.op(merge), Op::Merge(Merge::Variable(_)))
                        && !graph.users(merge).is_empty()
                });
                touch(if is_on_stack || is_read_back { Kind::Spilled } else { Kind::Stored }, 0);
                onward
            }
            Op::Return { position: register, .. } => {
                let is_followed = matches!(mode, WalkMode::Constant | WalkMode::Loaded);
                let is_taken =
                    graph.users(user).iter().any(|&merge| !graph.users(merge).is_empty());
                // A parameter is often just left in the register for a result's second half.
                if is_followed || self.first_result.contains(Register(register)) {
                    touch(Kind::Returned { has_callers: is_taken && is_followed }, 0);
                }
                if !is_followed {
                    return;
                }
                onward
            }
            _ => return touch(Kind::Calculated, 0),
        };
        self.tasks.push(WalkTask::Enter(next));
    }

    fn moved(&self, position: Position, amount: u32) -> Position {
        Position {
            value: position.value.wrapping_add(amount) & self.mask,
            offset_node: if amount == 0 { position.offset_node } else { position.node },
            ..position
        }
    }

    /// Tells whether `amount` is an offset to `value`, and not the other way round.
    fn is_offset(&self, amount: u32, value: u32, mode: WalkMode) -> bool {
        let size = self.signed(amount).unsigned_abs();
        size < self.largest_offset
            || (matches!(mode, WalkMode::Constant | WalkMode::Half) && size < value)
    }

    fn indexed(&self, motion: Motion, index: NodeId) -> Motion {
        let factor = self.factor(index, 5).1;
        match motion {
            Motion::Indexed(earlier) if factor == 1 => Motion::Indexed(earlier),
            Motion::Indexed(earlier) if earlier != 1 => Motion::Indexed(0),
            _ => Motion::Indexed(factor),
        }
    }

    /// Returns the value that an index was made of, and what that was multiplied by. The factor is
    /// 0 if it is not known.
    fn factor(&self, index: NodeId, depth: u32) -> (NodeId, u32) {
        let Some(depth) = depth.checked_sub(1) else { return (index, 1) };
        match self.graph.op(index) {
            Op::Scaled { from, factor } => {
                let (root, inner) = self.factor(from, depth);
                (root, factor.saturating_mul(inner))
            }
            Op::Offset { from, .. } => self.factor(from, depth),
            // A compiler multiplies by 12 as (x * 2 + x) * 4, and by 7 as x * 8 - x.
            op @ (Op::Sum(left, right) | Op::Difference(left, right)) => {
                let (root, left) = self.factor(left, depth);
                let (other, right) = self.factor(right, depth);
                let is_multiple = root == other && root != UNKNOWN && left != 0 && right != 0;
                match op {
                    Op::Sum(..) if is_multiple => (root, left.saturating_add(right)),
                    _ if is_multiple => (root, left.abs_diff(right)),
                    _ => (index, u32::from(left == 1 && right == 1)),
                }
            }
            _ => (index, 1),
        }
    }
}

impl Position {
    fn touch(self, kind: Kind, node: NodeId) -> Touch {
        Touch { kind, node, value: self.value, offset_node: self.offset_node, motion: self.motion }
    }
}
