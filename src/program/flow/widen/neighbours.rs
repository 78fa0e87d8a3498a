//! Pairs the constants that are not seen to be used as an address. They may still be one that goes
//! where it cannot be followed. A compiler loads the two halves of an address one after the other.

use super::Widener;
use crate::memory::ByteOrder;
use crate::program::flow::graph::{NodeId, Op};

/// The instructions that hold the halves of one constant are no more bytes apart than this.
const FARTHEST_HALF: usize = 10;

/// What is done with a byte. Both halves of a constant have the same fate.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Fate {
    Kept,
    Compared,
    Added,
}

impl Widener<'_> {
    pub(super) fn pair_neighbouring_constants(&mut self, order: ByteOrder) {
        let mut is_half = vec![false; self.end_of_bytes as usize];
        for &(low, high) in &self.constants {
            is_half[low as usize] = true;
            is_half[high as usize] = true;
        }
        let mut fields: Vec<NodeId> =
            (1..self.end_of_bytes).filter(|&node| self.is_field(node)).collect();
        fields.sort_by_key(|&node| self.graph.at(node));
        for &[first, second] in fields.array_windows() {
            let is_near = self.graph.at(second).since(self.graph.at(first)) <= FARTHEST_HALF;
            if is_near && !is_half[first as usize] && !is_half[second as usize] {
                self.pair_neighbours(first, second, order);
            }
        }
    }

    fn pair_neighbours(&mut self, first: NodeId, second: NodeId, order: ByteOrder) {
        let alike = [Fate::Kept, Fate::Compared, Fate::Added]
            .into_iter()
            .find_map(|fate| self.user_with(first, fate).zip(self.user_with(second, fate)));
        let Some((one, other)) = alike else { return };
        // The low byte comes first, unless the constants are compared or passed the other way round.
        let is_reversed = match (self.graph.op(one), self.graph.op(other)) {
            (Op::Sum(..) | Op::Difference(..), Op::Carry { .. }) => {
                self.constants.insert((first, second));
                self.pair(one, other);
                return;
            }
            (Op::Sum(..) | Op::Difference(..) | Op::Carry { .. }, _) => return,
            (Op::Compare(..), _) => other < one,
            (Op::Argument { position: one, .. }, Op::Argument { position: other, .. }) => {
                other + 1 == one
            }
            _ => false,
        };
        let (low, high) = if is_reversed { (second, first) } else { (first, second) };
        self.pair_constants(low, high);
        // A compiler that stores the high byte first may load either byte first.
        if order == ByteOrder::Big && self.graph.at(low) != self.graph.at(high) {
            self.pair_constants(high, low);
        }
    }

    fn pair_constants(&mut self, low: NodeId, high: NodeId) {
        self.constants.insert((low, high));
        self.pair(low, high);
    }

    /// Returns the first node that gives a byte this fate.
    fn user_with(&self, byte: NodeId, fate: Fate) -> Option<NodeId> {
        let fate_of = |user| match self.graph.op(user) {
            Op::Merge(_) | Op::Store { .. } | Op::Argument { .. } | Op::Return { .. } => {
                Some(Fate::Kept)
            }
            Op::Compare(..) => Some(Fate::Compared),
            Op::Sum(..) | Op::Difference(..) | Op::Carry { .. } => Some(Fate::Added),
            _ => None,
        };
        self.users.get(byte).iter().copied().find(|&user| fate_of(user) == Some(fate))
    }
}
