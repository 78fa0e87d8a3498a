//! Joins the bytes of an 8-bit processor into 16-bit values.
//!
//! A pair starts where two bytes are used as an address, and where two constants are loaded
//! together. Each pair is then followed back to where its bytes come from, and on to all that is
//! done with them, and every step gets a 16-bit node. The rest of the analysis sees whole addresses.

mod neighbours;
mod origins;
mod uses;

use std::collections::{BTreeSet, HashMap};

use super::graph::{Graph, NodeId, Op, UNKNOWN};
use super::lists::Lists;
use crate::memory::ByteOrder;
use crate::program::cpu::STACK_ARGUMENTS;
use crate::program::limits::{GRAPH_GROWTH, Limit, SPARE_NODES};

/// The two halves of one access are no more nodes apart than this.
const NEAR: u32 = 24;
pub fn widen(graph: &mut Graph, order: ByteOrder) -> Result<(), Limit> {
    graph.index_inputs();
    let mut widener = Widener {
        users: sorted_users(graph),
        end_of_bytes: graph.ids().end,
        limit: graph.nodes.len() * GRAPH_GROWTH + SPARE_NODES,
        made: HashMap::new(),
        pairs: Vec::new(),
        joined: 0,
        constants: BTreeSet::new(),
        is_certain: true,
        graph,
    };
    widener.pair_addresses();
    widener.join_origins();
    widener.is_certain = false;
    widener.pair_neighbouring_constants(order);
    widener.pair_loaded_bytes();
    let mut followed = 0;
    while followed < widener.pairs.len() {
        widener.join_origins();
        widener.follow_uses(widener.pairs[followed]);
        followed += 1;
    }
    if widener.graph.nodes.len() < widener.limit { Ok(()) } else { Err(Limit::GraphSize) }
}

/// Returns the nodes that use each node, in ascending order.
fn sorted_users(graph: &Graph) -> Lists {
    let mut uses = Vec::new();
    for user in graph.ids() {
        let used = graph.op(user).operands().into_iter().chain(graph.inputs(user).iter().copied());
        uses.extend(used.filter(|&node| node != UNKNOWN).map(|node| (node, user)));
    }
    Lists::new(graph.nodes.len(), &uses)
}

/// Two bytes, and the 16-bit node that stands for both.
#[derive(Clone, Copy)]
struct BytePair {
    low: NodeId,
    high: NodeId,
    wide: NodeId,
}

struct Widener<'a> {
    graph: &'a mut Graph,
    /// The users of each byte.
    users: Lists,
    /// The nodes from here on are 16-bit nodes.
    end_of_bytes: NodeId,
    limit: usize,
    made: HashMap<(NodeId, NodeId), NodeId>,
    /// The pairs, in the order in which they were made.
    pairs: Vec<BytePair>,
    /// How many of the pairs have been given their operation.
    joined: usize,
    /// The low and the high byte of each constant that may be an address.
    constants: BTreeSet<(NodeId, NodeId)>,
    /// Whether all pairs so far are used as addresses. Later pairs are guesses, and what a wrong
    /// guess leads back to must not count as a constant.
    is_certain: bool,
}

impl Widener<'_> {
    /// Returns the 16-bit node for two bytes. A new node gets its operation later.
    fn pair(&mut self, low: NodeId, high: NodeId) -> NodeId {
        // The low byte of a product tells the factor, whatever the high byte is.
        let is_product = matches!(self.graph.op(low), Op::Scaled { .. });
        if low == UNKNOWN || (high == UNKNOWN && !is_product) {
            return UNKNOWN;
        }
        if let Some(&wide) = self.made.get(&(low, high)) {
            return wide;
        }
        if self.graph.nodes.len() >= self.limit {
            return UNKNOWN;
        }
        let at = self.graph.at(low).max(self.graph.at(high));
        let wide = self.graph.add_wide(Op::Unknown, at, low);
        self.made.insert((low, high), wide);
        self.pairs.push(BytePair { low, high, wide });
        wide
    }

    fn join_origins(&mut self) {
        while let Some(&pair) = self.pairs.get(self.joined) {
            self.joined += 1;
            self.graph.nodes[pair.wide as usize].op = self.operation(pair);
        }
    }

    fn is_field(&self, node: NodeId) -> bool {
        self.graph.field(node).is_some()
    }

    /// Joins the two registers through which memory is read or written.
    fn pair_addresses(&mut self) {
        for node in 1..self.end_of_bytes {
            if let Op::Pair { low, high } = self.graph.op(node) {
                let from = self.pair(low, high);
                self.graph.nodes[node as usize].op = Op::Offset { from, amount: 0, form: None };
            }
        }
    }

    /// Joins entries of tables that are stored, passed or returned side by side.
    fn pair_loaded_bytes(&mut self) {
        let is_loaded = |graph: &Graph, node| match graph.op(node) {
            Op::Store { value, .. } | Op::Argument { value, .. } | Op::Return { value, .. } => {
                matches!(graph.op(value), Op::Load { .. })
            }
            _ => false,
        };
        for low in 1..self.end_of_bytes {
            if !is_loaded(self.graph, low) {
                continue;
            }
            let near = self.graph.around(low, NEAR / 2).filter(|&near| near < self.end_of_bytes);
            let highs =
                near.filter(|&high| is_loaded(self.graph, high) && self.are_halves(low, high));
            if let Some(high) = highs.min_by_key(|high| high.abs_diff(low)) {
                self.pair(low, high);
            }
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
            ) => match self.graph.distance((first, here), (second, there)) {
                Some(distance) => distance == 1,
                // Stores through a pointer that steps are taken to be in order.
                None if here == there => high > low,
                None => there.wrapping_sub(here) == 1,
            },
            _ => false,
        }
    }
}
