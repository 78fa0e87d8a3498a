//! Follows two bytes on, so that every use of the low byte is also a use of the 16-bit value.

use std::mem::discriminant;

use super::{BytePair, NEAR, Widener};
use crate::program::flow::graph::{Merge, NodeId, Op, UNKNOWN};

/// A byte with more users than this is a constant such as zero, and no half of an address.
const MOST_USERS: usize = 512;

impl Widener<'_> {
    pub(super) fn follow_uses(&mut self, pair: BytePair) {
        let BytePair { low, high, wide } = pair;
        match self.graph.op(wide) {
            Op::Unknown => return,
            // Each of these passes its byte to one merge at most.
            Op::Store { .. } | Op::Argument { .. } | Op::Return { .. } => {
                if let (&[low], &[high]) = (self.users.get(low), self.users.get(high)) {
                    self.pair_users(wide, low, high);
                }
                return;
            }
            _ => {}
        }
        let mut lone_uses = Vec::new();
        for index in 0..self.users.get(low).len().min(MOST_USERS) {
            let user = self.users.get(low)[index];
            if let Some(partner) = self.partner(pair, user) {
                self.pair_users(wide, user, partner);
            } else if let Some(op) = self.lone_use(pair, user)
                && !lone_uses.contains(&op)
            {
                lone_uses.push(op);
                self.add_unpaired(op, self.graph.at(user), user);
            }
        }
    }

    /// Joins a user of each byte of `wide`.
    fn pair_users(&mut self, wide: NodeId, low: NodeId, high: NodeId) {
        let user = self.pair(low, high);
        if self.is_guess(user) && matches!(self.graph.op(low), Op::Merge(_)) {
            self.link(user, wide);
        }
    }

    /// Returns the node that does with the high byte what `user` does with the low byte.
    fn partner(&self, BytePair { low, high, .. }: BytePair, user: NodeId) -> Option<NodeId> {
        let graph = &self.graph;
        let is_same_place = |other| graph.at(other) == graph.at(user);
        let fits = |&other: &NodeId| match (graph.op(user), graph.op(other)) {
            (Op::Sum(..) | Op::Difference(..), Op::Carry { .. }) => other > user,
            (Op::Store { value: first, .. }, Op::Store { value: second, .. }) => {
                first == low && second == high
            }
            (Op::Argument { .. }, Op::Argument { .. })
            | (Op::Return { .. }, Op::Return { .. })
            | (Op::Merge(Merge::Paths), Op::Merge(Merge::Paths)) => is_same_place(other),
            _ => false,
        };
        let others = self.users.get(high);
        let first = others.partition_point(|&other| other + NEAR < user);
        let near = others[first..].iter().copied().take_while(|&other| other <= user + NEAR);
        let nearest = near
            .filter(|&other| other != user)
            .filter(fits)
            .min_by_key(|&other| (other.abs_diff(user), other < user));
        nearest.or_else(|| self.step(user).map(|_| high))
    }

    /// Returns what it means for the 16-bit value that `user` has no partner.
    fn lone_use(&self, BytePair { low, high, wide }: BytePair, user: NodeId) -> Option<Op> {
        let is_zero = |node| matches!(self.graph.op(node), Op::Constant { value: 0, .. });
        let is_high_kept_too = || {
            let kind = discriminant(&self.graph.op(user));
            let mut others = self.users.get(high).iter().take(MOST_USERS);
            others.any(|&other| discriminant(&self.graph.op(other)) == kind)
        };
        Some(match self.graph.op(user) {
            // A register keeps its last byte until something else is put there.
            Op::Merge(_) | Op::Return { .. } | Op::Test(_) => return None,
            Op::Compare(left, right) if is_zero(left) || is_zero(right) => return None,
            Op::Compare(..) => Op::Compare(wide, UNKNOWN),
            Op::Execute(_) => Op::Execute(wide),
            // The halves leave one at a time, as through a function that stores a byte.
            Op::Store { value, .. } | Op::Argument { value, .. }
                if value == low && is_high_kept_too() =>
            {
                Op::Store { value: wide, base: UNKNOWN, offset: 0, size: 2 }
            }
            _ => Op::Computed(wide, UNKNOWN),
        })
    }
}
