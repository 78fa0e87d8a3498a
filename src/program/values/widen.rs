//! Joins the bytes of an 8-bit processor into 16-bit values.
//!
//! Wherever two bytes are used as an address, passed or stored together, this follows both back in
//! step and adds a 16-bit node for each step. The rest of the analysis then sees whole addresses.

use std::collections::BTreeMap;

use super::graph::{Graph, Merge, NodeId, Op, STACK_ARGUMENTS, Source, UNKNOWN};
use crate::memory::ByteOrder;
use crate::program::cpu::{Facts, Space};

/// The two halves of one access are no more nodes apart than this.
const NEAR: u32 = 12;
/// Two constants that are loaded one after the other are no more nodes apart than this.
const NEIGHBOURS: u32 = 3;
/// The graph grows to at most this many times its size.
const GROWTH: usize = 4;

pub fn widen(graph: &mut Graph, facts: &Facts) {
    graph.index_inputs();
    let bytes = graph.ids();
    let limit = graph.nodes.len() * GROWTH + 64;
    let mut widener = Widener { graph, facts, made: BTreeMap::new(), pending: Vec::new(), limit };
    for node in bytes.clone() {
        match widener.graph.op(node) {
            Op::Pair { low, high } => {
                let wide = widener.pair(low, high);
                widener.graph.nodes[node as usize].op =
                    Op::Offset { from: wide, amount: 0, form: None };
            }
            Op::Store { .. } | Op::Argument { .. } | Op::Return { .. } => {
                let near = widener.graph.around(node, NEAR).filter(|near| bytes.contains(near));
                let highs = near.filter(|&high| widener.are_halves(node, high));
                if let Some(high) = highs.min_by_key(|high| high.abs_diff(node)) {
                    widener.pair(node, high);
                }
            }
            Op::Compare(..) => widener.pair_comparison(node, bytes.end),
            _ => {}
        }
    }
    widener.join_pending();
    widener.pair_leftovers(bytes);
    widener.join_pending();
}

struct Widener<'a> {
    graph: &'a mut Graph,
    facts: &'a Facts,
    made: BTreeMap<(NodeId, NodeId), NodeId>,
    /// The 16-bit nodes that have a number but no operation yet, after their two bytes.
    pending: Vec<(NodeId, NodeId, NodeId)>,
    limit: usize,
}

impl Widener<'_> {
    fn pair(&mut self, low: NodeId, high: NodeId) -> NodeId {
        if let Some(&wide) = self.made.get(&(low, high)) {
            return wide;
        }
        // The low byte of a product tells the factor, whatever the high byte is.
        let is_product = matches!(self.graph.op(low), Op::Scaled { .. });
        if low == UNKNOWN
            || (high == UNKNOWN && !is_product)
            || self.graph.nodes.len() >= self.limit
        {
            return UNKNOWN;
        }
        let wide =
            self.graph.add_wide(Op::Unknown, self.graph.at(low).max(self.graph.at(high)), low);
        self.made.insert((low, high), wide);
        self.pending.push((low, high, wide));
        wide
    }

    fn join_pending(&mut self) {
        while let Some((low, high, wide)) = self.pending.pop() {
            self.graph.nodes[wide as usize].op = self.joined(low, high, wide);
        }
    }

    /// Joins a comparison with a constant byte and the next such comparison.
    fn pair_comparison(&mut self, node: NodeId, end: NodeId) {
        let constant_of = |node| match self.graph.op(node) {
            Op::Compare(_, right) => self.graph.field(right).map(|_| right),
            _ => None,
        };
        let (Some(low), Some(high)) =
            (constant_of(node), (node + 1..end.min(node + 4)).find_map(constant_of))
        else {
            return;
        };
        let wide = self.pair(low, high);
        self.graph.add_wide(Op::Compare(UNKNOWN, wide), self.graph.at(node), node);
    }

    /// Joins neighbouring constants that were not seen to be used together. They may still be an
    /// address that goes where it cannot be followed.
    fn pair_leftovers(&mut self, bytes: std::ops::Range<NodeId>) {
        let mut is_paired = vec![false; bytes.end as usize];
        for &(low, high) in self.made.keys() {
            if self.graph.field(low).is_some() && self.graph.field(high).is_some() {
                is_paired[low as usize] = true;
                is_paired[high as usize] = true;
            }
        }
        let is_left =
            |&node: &NodeId| !is_paired[node as usize] && self.graph.field(node).is_some();
        let left: Vec<NodeId> = bytes.filter(is_left).collect();
        for pair in left.windows(2).filter(|pair| pair[1] - pair[0] <= NEIGHBOURS) {
            self.pair(pair[0], pair[1]);
        }
    }

    /// Tells whether two stores, arguments or results are the low and the high byte of one value.
    fn are_halves(&self, low: NodeId, high: NodeId) -> bool {
        let is_same_call = self.graph.at(low) == self.graph.at(high);
        match (self.graph.op(low), self.graph.op(high)) {
            (Op::Argument { position: first, .. }, Op::Argument { position: second, .. })
            | (Op::Return { position: first, .. }, Op::Return { position: second, .. }) => {
                is_same_call && second == first + 1 && first % 2 == 0 && first < STACK_ARGUMENTS
            }
            (
                Op::Store { base: first, offset: here, .. },
                Op::Store { base: second, offset: there, .. },
            ) => {
                match self.graph.distance((first, here), (second, there)) {
                    Some(distance) => distance == 1,
                    // Stores through a pointer that steps are taken to be in order.
                    None if here == there => high > low,
                    None => there.wrapping_sub(here) == 1,
                }
            }
            _ => false,
        }
    }

    fn joined_constants(&self, low: NodeId, high: NodeId) -> Option<Op> {
        let (Op::Constant { value: first, .. }, Op::Constant { value: second, .. }) =
            (self.graph.op(low), self.graph.op(high))
        else {
            return None;
        };
        Some(Op::Constant {
            value: first & 0xFF | (second & 0xFF) << 8,
            source: Source::Bytes(low, high),
        })
    }

    /// Returns the operation of the 16-bit node `wide`.
    fn joined(&mut self, low: NodeId, high: NodeId, wide: NodeId) -> Op {
        if let Some(constant) = self.joined_constants(low, high) {
            return constant;
        }
        match (self.graph.op(low), self.graph.op(high)) {
            (Op::Merge(merge), Op::Merge(_) | Op::Constant { .. }) => {
                for (low, high) in self.matched_inputs(merge, low, high) {
                    let input = self.pair(low, high);
                    self.graph.links.push((wide, input));
                }
                Op::Merge(merge)
            }
            (Op::Sum(first, second), Op::Carry { mut left, mut right }) => {
                // The two additions may name their operands in different orders.
                let is_field = |node| self.graph.field(node).is_some();
                if is_field(first) != is_field(second)
                    && is_field(first) == is_field(right)
                    && is_field(second) == is_field(left)
                {
                    std::mem::swap(&mut left, &mut right);
                }
                Op::Sum(self.pair(first, left), self.pair(second, right))
            }
            (Op::Difference(first, second), Op::Carry { left, right }) => {
                let from = self.pair(first, left);
                match self.joined_constants(second, right) {
                    // Subtracting a negated address is the way to add one.
                    Some(Op::Constant { value, source }) => {
                        let op = Op::Constant { value: value.wrapping_neg() & 0xFFFF, source };
                        Op::Sum(from, self.graph.add_wide(op, self.graph.at(high), second))
                    }
                    _ => Op::Difference(from, self.pair(second, right)),
                }
            }
            (Op::Scaled { factor, .. }, _) => Op::Scaled { from: UNKNOWN, factor },
            (Op::Load { space, .. }, Op::Load { .. }) if low.abs_diff(high) <= 2 * NEAR => {
                let first = if self.facts.byte_order == ByteOrder::Big && space == Space::Code {
                    high
                } else {
                    low
                };
                match self.graph.op(first) {
                    Op::Load { base, offset, space, .. } => {
                        Op::Load { base, offset, size: 2, space }
                    }
                    _ => Op::Unknown,
                }
            }
            (Op::Store { value, base, offset, .. }, Op::Store { value: other, .. }) => {
                Op::Store { value: self.pair(value, other), base, offset, size: 2 }
            }
            (
                Op::Argument { value, parameter, position },
                Op::Argument { value: other, parameter: next, .. },
            ) => Op::Argument {
                value: self.pair(value, other),
                parameter: self.pair(parameter, next),
                position,
            },
            (Op::Return { value, position }, Op::Return { value: other, .. }) => {
                Op::Return { value: self.pair(value, other), position }
            }
            _ => Op::Unknown,
        }
    }

    /// Pairs the inputs of two merges that arrive together.
    fn matched_inputs(&self, merge: Merge, low: NodeId, high: NodeId) -> Vec<(NodeId, NodeId)> {
        let (lows, highs) = (self.graph.inputs(low), self.graph.inputs(high));
        if matches!(self.graph.op(high), Op::Constant { .. }) {
            return lows.iter().map(|&low| (low, high)).collect();
        }
        if merge == Merge::Paths {
            let is_same_join =
                self.graph.at(low) == self.graph.at(high) && lows.len() == highs.len();
            let pairs = lows.iter().copied().zip(highs.iter().copied());
            return if is_same_join { pairs.collect() } else { Vec::new() };
        }
        // The stores to a slot are in the order in which they were made.
        let partner = |&low: &NodeId| {
            let next = highs.partition_point(|&high| high < low);
            let nearest = highs[next.saturating_sub(1)..]
                .iter()
                .take(2)
                .min_by_key(|high| high.abs_diff(low));
            (low, nearest.copied().filter(|high| high.abs_diff(low) <= 2 * NEAR).unwrap_or(UNKNOWN))
        };
        lows.iter().map(partner).collect()
    }
}
