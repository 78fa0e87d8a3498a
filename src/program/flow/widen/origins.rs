//! Follows two bytes back: finds the 16-bit operation that makes them.

use std::mem::discriminant;

use super::{BytePair, NEAR, Widener};
use crate::program::flow::graph::{ConstantSource, Merge, NodeId, Op, UNKNOWN};

impl Widener<'_> {
    /// Returns the operation of a pair's 16-bit node, and pairs the bytes that it uses.
    pub(super) fn operation(&mut self, BytePair { low, high, wide }: BytePair) -> Op {
        if let Some((value, source)) = self.constant(low, high, wide) {
            return Op::Constant { value, source };
        }
        match (self.graph.op(low), self.graph.op(high)) {
            // It gets only the inputs that are followed on into it.
            (Op::Merge(merge), Op::Merge(_) | Op::Constant { .. }) if self.is_guess(wide) => {
                self.link(wide, UNKNOWN);
                Op::Merge(merge)
            }
            (Op::Merge(merge), Op::Merge(_) | Op::Constant { .. }) => {
                for (low, high) in self.matched_inputs(merge, low, high) {
                    let input = self.pair(low, high);
                    self.link(wide, input);
                }
                Op::Merge(merge)
            }
            (Op::Sum(first, second), Op::Carry { left, right }) => {
                // The two additions may name their operands in different orders.
                let straight = self.likeness(first, left) + self.likeness(second, right);
                let crossed = self.likeness(first, right) + self.likeness(second, left);
                let (left, right) = if crossed > straight { (right, left) } else { (left, right) };
                Op::Sum(self.pair(first, left), self.pair(second, right))
            }
            (Op::Difference(first, second), Op::Carry { left, right }) => {
                let from = self.pair(first, left);
                // Subtracting a negated address is the way to add one.
                let Some((value, source)) = self.constant(second, right, wide) else {
                    return Op::Difference(from, self.pair(second, right));
                };
                let added = Op::Constant { value: value.wrapping_neg() & 0xFFFF, source };
                Op::Sum(from, self.add_unpaired(added, self.graph.at(high), second))
            }
            (Op::Sum(first, second), _) if first == second => {
                Op::Scaled { from: self.pair(first, high), factor: 2 }
            }
            // An index may be multiplied by swapping and masking its bits.
            (Op::Computed(..), _) => Op::Scaled { from: UNKNOWN, factor: 0 },
            (Op::Sum(..) | Op::Difference(..), _) => {
                // The 8051 steps the low byte, and steps the high byte only if that wraps around.
                let Some((from, amount)) = self.step(low) else { return Op::Unknown };
                let high = self.step(high).map_or(high, |(from, _)| from);
                Op::Offset { from: self.pair(from, high), amount, form: None }
            }
            (Op::Scaled { factor: 0, .. }, _) => {
                Op::Scaled { from: UNKNOWN, factor: self.hoisted_factor(low).unwrap_or(0) }
            }
            (Op::Scaled { factor, .. }, _) => Op::Scaled { from: UNKNOWN, factor },
            (Op::Load { .. }, Op::Load { .. }) if low.abs_diff(high) <= NEAR => {
                self.word_load(low.min(high), low.max(high))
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

    /// Returns the value of two constant bytes, which were reached from the pair `wide`.
    fn constant(
        &mut self,
        low: NodeId,
        high: NodeId,
        wide: NodeId,
    ) -> Option<(u32, ConstantSource)> {
        let (Op::Constant { value: first, .. }, Op::Constant { value: second, .. }) =
            (self.graph.op(low), self.graph.op(high))
        else {
            return None;
        };
        if !self.is_guess(wide) && low != high {
            self.constants.insert((low, high));
        }
        let may_be_address = self.constants.contains(&(low, high));
        let source =
            if may_be_address { ConstantSource::Bytes(low, high) } else { ConstantSource::None };
        Some((first & 0xFF | (second & 0xFF) << 8, source))
    }

    /// If `node` is an increment or a decrement, returns its operand and what it adds.
    pub(super) fn step(&self, node: NodeId) -> Option<(NodeId, u32)> {
        let is_one =
            |node| self.graph.op(node) == Op::Constant { value: 1, source: ConstantSource::None };
        match self.graph.op(node) {
            Op::Sum(from, step) if is_one(step) => Some((from, 1)),
            Op::Difference(from, step) if is_one(step) => Some((from, u32::MAX)),
            _ => None,
        }
    }

    /// Returns a product's constant factor, where that was loaded ahead of a loop. The node before a
    /// product holds both of its operands.
    fn hoisted_factor(&self, product: NodeId) -> Option<u32> {
        let Op::Computed(left, right) = self.graph.op(product - 1) else { return None };
        [left, right].into_iter().find_map(|operand| match self.graph.sources(operand)[..] {
            [source] => self.graph.plain_constant(source),
            _ => None,
        })
    }

    /// Rates how well two bytes fit as the low and the high half of one value.
    fn likeness(&self, low: NodeId, high: NodeId) -> u32 {
        match (self.graph.op(low), self.graph.op(high)) {
            _ if self.is_field(low) && self.is_field(high) => 4,
            (Op::Merge(_), Op::Merge(_)) if low.abs_diff(high) == 1 => 4,
            (low, high) if discriminant(&low) == discriminant(&high) => 2,
            (Op::Sum(..) | Op::Difference(..), Op::Carry { .. }) => 2,
            // A number of one byte is widened with zero.
            (_, Op::Constant { value: 0, .. }) => 1,
            _ => 0,
        }
    }

    /// Joins two loads into a load from the lower address. Where the offsets do not tell which that
    /// is, it is the one that is read first.
    fn word_load(&self, earlier: NodeId, later: NodeId) -> Op {
        let (Op::Load { base, offset, space, .. }, Op::Load { offset: other, .. }) =
            (self.graph.op(earlier), self.graph.op(later))
        else {
            return Op::Unknown;
        };
        let offset = if other == offset - 1 { other } else { offset };
        Op::Load { base, offset, size: 2, space }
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
            let candidates = highs[next.saturating_sub(1)..].iter().take(2).copied();
            let nearest = candidates.min_by_key(|high| high.abs_diff(low));
            (low, nearest.filter(|high| high.abs_diff(low) <= NEAR).unwrap_or(UNKNOWN))
        };
        lows.iter().map(partner).collect()
    }
}
