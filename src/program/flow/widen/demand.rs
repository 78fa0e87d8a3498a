//! Works out which 16-bit values a walk can come to. Only their uses have to be joined.

use crate::program::flow::graph::{ConstantSource, Graph, Merge, NodeId, Op};

/// How far the walks that come to a node go on from it.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reach {
    #[default]
    Nowhere,
    /// They start at a parameter, and end where its function returns.
    Function,
    /// They start at a constant or a load, and go on into the callers.
    Callers,
}

#[derive(Clone, Copy, Default)]
struct Entry {
    reach: Reach,
    /// The node's latest edge, counted from 1.
    latest_edge: u32,
}

struct Edge {
    user: NodeId,
    /// The edge before this one from the same node, counted from 1.
    earlier: u32,
}

pub struct Demand {
    first_wide: NodeId,
    entries: Vec<Entry>,
    edges: Vec<Edge>,
    /// The nodes that walks have come to, and that are still to be told.
    arrivals: Vec<(NodeId, Reach)>,
}

impl Demand {
    pub fn new(first_wide: NodeId) -> Demand {
        Demand { first_wide, entries: Vec::new(), edges: Vec::new(), arrivals: Vec::new() }
    }

    fn entry(&mut self, wide: NodeId) -> &mut Entry {
        let index = (wide - self.first_wide) as usize;
        if index >= self.entries.len() {
            self.entries.resize(2 * index + 1, Entry::default());
        }
        &mut self.entries[index]
    }

    /// Notes a node that has been given its operation.
    pub fn add_node(&mut self, graph: &Graph, wide: NodeId) {
        let op = graph.op(wide);
        match op {
            Op::Constant { source: ConstantSource::Bytes(..), .. }
            | Op::Load { .. }
            | Op::Merge(Merge::Variable(_)) => self.arrivals.push((wide, Reach::Callers)),
            // A verdict also asks what a call does with the arguments beside the text.
            Op::Argument { parameter, .. } if parameter >= self.first_wide => {
                self.arrivals.push((parameter, Reach::Function));
            }
            _ => {}
        }
        for operand in op.operands() {
            self.add_edge(operand, wide);
        }
    }

    /// Notes that `user` takes its value from `from`.
    pub fn add_edge(&mut self, from: NodeId, user: NodeId) {
        if from < self.first_wide {
            return;
        }
        let Entry { reach, latest_edge } = *self.entry(from);
        self.edges.push(Edge { user, earlier: latest_edge });
        self.entry(from).latest_edge = self.edges.len() as u32;
        if reach != Reach::Nowhere {
            self.arrivals.push((user, reach));
        }
    }

    /// Returns a node whose uses have become of interest. Each is returned once. All nodes must have
    /// their operations.
    pub fn next(&mut self, graph: &Graph) -> Option<NodeId> {
        while let Some((wide, reach)) = self.arrivals.pop() {
            let reach = match graph.op(wide) {
                Op::Argument { .. } => Reach::Function,
                Op::Return { .. } if reach == Reach::Function => continue,
                _ => reach,
            };
            let before = *self.entry(wide);
            if reach <= before.reach {
                continue;
            }
            self.entry(wide).reach = reach;
            let mut edge = before.latest_edge;
            while let Some(index) = edge.checked_sub(1) {
                let Edge { user, earlier } = self.edges[index as usize];
                self.arrivals.push((user, reach));
                edge = earlier;
            }
            if before.reach == Reach::Nowhere {
                return Some(wide);
            }
        }
        None
    }
}
