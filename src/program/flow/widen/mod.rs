//! Joins the bytes of an 8-bit processor into 16-bit values.
//!
//! A pair starts where two bytes are used as an address, and where two constants are loaded
//! together. Each pair is followed back to where its bytes come from, and on to all that is done
//! with them, and every step gets a 16-bit node. The rest of the analysis sees whole addresses.
//!
//! Two rules keep the graph linear. A pair is followed on only where a walk can come, and a guess
//! is not followed back through a join. Otherwise two bytes of one floating-point constant would
//! pair the same two registers in every caller of the library, which shuffles them into more pairs.

mod demand;
mod neighbours;
mod origins;
mod uses;

use std::collections::{HashMap, HashSet};

use demand::Demand;
use foldhash::fast::RandomState;

use super::graph::{Graph, NodeId, Op, UNKNOWN};
use super::lists::{Counts, Lists};
use crate::memory::{Address, ByteOrder};
use crate::program::cpu::STACK_ARGUMENTS;
use crate::program::limits::{GRAPH_GROWTH, Limit};

/// The two halves of one access are no more nodes apart than this.
const NEAR: u32 = 24;

pub fn widen(graph: &mut Graph, order: ByteOrder) -> Result<(), Limit> {
    graph.index_inputs();
    let mut widener = Widener {
        users: sorted_users(graph),
        end_of_bytes: graph.ids().end,
        limit: graph.nodes.len() * GRAPH_GROWTH,
        first_pairs: vec![UNKNOWN; graph.nodes.len()],
        further_pairs: HashMap::default(),
        demand: Demand::new(graph.ids().end),

        pairs: Vec::new(),
        joined: 0,
        constants: HashSet::default(),
        first_guess: NodeId::MAX,
        graph,
    };
    widener.pair_addresses();
    widener.join_origins();
    widener.first_guess = widener.graph.ids().end;
    widener.pair_neighbouring_constants(order);
    widener.pair_loaded_bytes();
    widener.join_origins();
    while let Some(wide) = widener.demand.next(widener.graph) {
        if let Some(pair) = widener.pair_of(wide) {
            widener.follow_uses(pair);
            widener.join_origins();
        }
    }
    if widener.graph.nodes.len() < widener.limit { Ok(()) } else { Err(Limit::GraphSize) }
}

/// Returns the nodes that use each node, in ascending order.
fn sorted_users(graph: &Graph) -> Lists {
    let mut counts = Counts::new(graph.nodes.len());
    for_each_use(graph, |node, _| counts.add(node));
    let mut users = counts.allot();
    for_each_use(graph, |node, user| users.add(node, user));
    users.finish()
}

fn for_each_use(graph: &Graph, mut visit: impl FnMut(NodeId, NodeId)) {
    for user in graph.ids() {
        let op = graph.op(user);
        let used = if let Op::Merge(_) = op { graph.inputs(user) } else { &op.operands() };
        used.iter().filter(|&&node| node != UNKNOWN).for_each(|&node| visit(node, user));
    }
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
    /// The first 16-bit node of which each byte is the low half. Few bytes have more.
    first_pairs: Vec<NodeId>,
    further_pairs: HashMap<(NodeId, NodeId), NodeId, RandomState>,
    demand: Demand,
    /// The pair of each 16-bit node. A node that stands for a use of one byte has none.
    pairs: Vec<Option<BytePair>>,
    /// How many of the pairs have been given their operation.
    joined: usize,
    /// The low and the high byte of each constant that may be an address.
    constants: HashSet<(NodeId, NodeId), RandomState>,
    /// The pairs before this node lead to an access to memory. The others are guesses, and what a
    /// wrong guess leads back to must not count as a constant.
    first_guess: NodeId,
}

impl Widener<'_> {
    /// Returns the 16-bit node for two bytes. A new node gets its operation later.
    fn pair(&mut self, low: NodeId, high: NodeId) -> NodeId {
        // The low byte of a product tells the factor, whatever the high byte is.
        let is_product = matches!(self.graph.op(low), Op::Scaled { .. });
        if low == UNKNOWN || (high == UNKNOWN && !is_product) {
            return UNKNOWN;
        }
        let first = self.first_pairs[low as usize];
        if first != UNKNOWN {
            if self.pair_of(first).is_some_and(|pair| pair.high == high) {
                return first;
            } else if let Some(&wide) = self.further_pairs.get(&(low, high)) {
                return wide;
            }
        }
        if self.graph.nodes.len() >= self.limit {
            return UNKNOWN;
        }
        let at = self.graph.at(low).max(self.graph.at(high));
        let wide = self.graph.add_wide(Op::Unknown, at, low);
        if first == UNKNOWN {
            self.first_pairs[low as usize] = wide;
        } else {
            self.further_pairs.insert((low, high), wide);
        }
        self.pairs.push(Some(BytePair { low, high, wide }));
        wide
    }

    fn pair_of(&self, wide: NodeId) -> Option<BytePair> {
        self.pairs[(wide - self.end_of_bytes) as usize]
    }

    fn is_guess(&self, wide: NodeId) -> bool {
        wide >= self.first_guess
    }

    /// Adds a 16-bit node that no two bytes stand for.
    fn add_unpaired(&mut self, op: Op, at: Address, low: NodeId) -> NodeId {
        let wide = self.graph.add_wide(op, at, low);
        self.pairs.push(None);
        self.demand.add_node(self.graph, wide);
        wide
    }

    /// Makes `input` an input of `merge`.
    fn link(&mut self, merge: NodeId, input: NodeId) {
        self.graph.links.push((merge, input));
        self.demand.add_edge(input, merge);
    }

    fn join_origins(&mut self) {
        while let Some(&pair) = self.pairs.get(self.joined) {
            self.joined += 1;
            let Some(pair) = pair else { continue };
            self.graph.nodes[pair.wide as usize].op = self.operation(pair);
            self.demand.add_node(self.graph, pair.wide);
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
