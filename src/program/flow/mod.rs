//! Finds the code, and follows constants through its registers, stack slots and calls.
//!
//! The traced code is cut into blocks and turned into one graph of values. Each constant that could
//! be an address is then walked forwards through the graph, which tells what the code does with it.
//! Where a walk cannot go on, its result says where and why.

mod blocks;
mod buffers;
mod build;
mod constants;
mod graph;
mod hints;
mod inlined;
mod lists;
mod machine;
mod numbers;
mod operands;
pub mod packed;
mod pointers;
mod reader;
mod runtime;
mod sources;
mod startup;
mod summary;
#[cfg(test)]
mod tests;
pub mod trace;
mod walk;
mod widen;

use std::collections::BTreeSet;
use std::ops::RangeInclusive;
use std::sync::OnceLock;

pub use constants::{Access, AccessRole, Constant, Encoding};
pub use hints::{LengthHint, SAME_STATEMENT, Tie};
pub use inlined::InlinedText;
pub use numbers::LARGEST_LENGTH;
pub use operands::{Operand, Pairing};
pub use reader::{CellLoad, PointerUse, Reader};
pub use summary::{Escape, Gap, PointerSummary};
pub use walk::Motion;

use super::cpu::{Facts, Processor, Program, RamCopy};
use super::limits::{Limit, MOST_8_BIT_INSTRUCTIONS};
use crate::base::progress::Cancelled;
use crate::memory::{Address, AddressRange, Memory};
use blocks::Blocks;
use graph::{Graph, NodeId, Op};
use runtime::RuntimeView;
use summary::Summaries;
use trace::Trace;

/// A place in the graph where a value is loaded or used.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Site(NodeId);

/// Where the values of a program come from, and where they go.
pub struct ValueFlow {
    pub ram_copies: Vec<RamCopy>,

    /// The budget that ran out, if part of the program is missing from the graph.
    pub limit: Option<Limit>,
    facts: &'static Facts,
    link_offset: u32,
    graph: Graph,
    summaries: Summaries,
    /// The first address of each function, in order.
    functions: Vec<Address>,
    /// Only a verdict needs these indexes, so they are made for the first one.
    inlined: OnceLock<InlinedText>,
    by_address: OnceLock<Vec<NodeId>>,
    fixed_loads: OnceLock<Vec<(u32, NodeId)>>,
    fixed_arguments: OnceLock<BTreeSet<u32>>,
}

impl ValueFlow {
    /// Returns the flow, and the constants that could be addresses.
    pub fn of(
        memory: &Memory,
        processor: &'static dyn Processor,
        programs: &[Program],
        trace: &Trace,
    ) -> Result<(ValueFlow, Vec<Constant>), Cancelled> {
        let facts = processor.facts();
        let mut flow = ValueFlow {
            ram_copies: Vec::new(),
            inlined: OnceLock::new(),
            limit: trace.has_stopped_early.then_some(Limit::Tracing),
            facts,
            link_offset: Program::link_offset_of(programs),
            graph: Graph::default(),
            summaries: Summaries::default(),
            functions: Vec::new(),
            by_address: OnceLock::new(),
            fixed_loads: OnceLock::new(),
            fixed_arguments: OnceLock::new(),
        };
        let is_narrow = facts.register_size == 1;
        if is_narrow && trace.instructions > MOST_8_BIT_INSTRUCTIONS {
            return Ok((ValueFlow { limit: Some(Limit::GraphSize), ..flow }, Vec::new()));
        }
        let blocks = Blocks::of(memory, processor, trace)?;
        let mut graph = build::graph(memory, processor, programs, trace, &blocks)?;
        if is_narrow {
            flow.limit =
                flow.limit.or(widen::widen(&mut graph, processor.byte_order(memory)).err());
        }
        graph.finish();

        let mut copies: Vec<RamCopy> =
            programs.iter().flat_map(|program| &program.ram_copies).copied().collect();
        if !facts.has_separate_spaces {
            copies.extend(startup::ram_copies(flow.view(memory), programs, &blocks, &graph));
        }
        copies.sort_by_key(|copy| copy.flash.first());
        flow.ram_copies = copies;
        let (mut constants, summaries) = constants::find(flow.view(memory), processor, &graph)?;
        // The stub only puts texts in their places, and is no user of them.
        for stub in programs.iter().filter_map(|program| program.stub.as_ref()) {
            constants.retain(|constant| !stub.code.contains(constant.encoding.place()));
        }
        let functions = blocks.blocks.iter().filter(|block| block.is_function);
        let functions = functions.map(|block| block.first).collect();

        Ok((ValueFlow { graph, summaries, functions, ..flow }, constants))
    }

    pub fn inlined(&self) -> &InlinedText {
        self.inlined.get_or_init(|| InlinedText::of(&self.graph))
    }

    fn view<'a>(&'a self, memory: &'a Memory) -> RuntimeView<'a> {
        let ValueFlow { facts, link_offset, ram_copies, .. } = self;
        RuntimeView { memory, facts, link_offset: *link_offset, ram_copies }
    }

    /// Yields the nodes of the instructions in `range`, in address order.
    fn nodes_in(&self, range: AddressRange) -> impl Iterator<Item = NodeId> {
        let graph = &self.graph;
        let nodes = self.by_address.get_or_init(|| {
            let is_join = |&node: &NodeId| matches!(graph.op(node), Op::Merge(_));
            let mut nodes: Vec<NodeId> = graph.ids().filter(|node| !is_join(node)).collect();
            nodes.sort_by_key(|&node| graph.at(node));
            nodes
        });
        let from = nodes.partition_point(|&node| graph.at(node) < range.first());
        nodes[from..].iter().copied().take_while(move |&node| range.contains(graph.at(node)))
    }

    /// Yields the loads of a pointer from the fixed address `address`.
    fn loads_from(&self, address: u32) -> impl Iterator<Item = NodeId> {
        let loads = self.fixed_loads.get_or_init(|| {
            let fixed = |node: NodeId| match self.graph.op(node) {
                Op::Load { base, offset, size, .. } if size == self.facts.pointer_size => {
                    Some((self.graph.constants(base).only()?.wrapping_add_signed(offset), node))
                }
                _ => None,
            };
            let mut loads: Vec<(u32, NodeId)> = self.graph.ids().filter_map(fixed).collect();
            loads.sort_unstable();
            loads
        });
        let from = loads.partition_point(|load| load.0 < address);
        loads[from..].iter().take_while(move |load| load.0 == address).map(|load| load.1)
    }

    /// Tells whether a call is given a fixed address in `range`.
    fn is_passed(&self, range: RangeInclusive<u32>) -> bool {
        let passed = self.fixed_arguments.get_or_init(|| {
            let fixed = |node: NodeId| match self.graph.op(node) {
                Op::Argument { value, .. } => self.graph.plain_constant(value),
                _ => None,
            };
            self.graph.ids().filter_map(fixed).collect()
        });
        passed.range(range).next().is_some()
    }

    /// Returns the part of the function at `at` that lies within `reach` bytes of it.
    fn function_around(&self, at: Address, reach: u32) -> AddressRange {
        let next = self.functions.partition_point(|&first| first <= at);
        let first = next.checked_sub(1).map_or(0, |own| self.functions[own].0);
        let last = self.functions.get(next).map_or(u32::MAX, |next| next.0 - 1);
        let (low, high) = (at.0.saturating_sub(reach), at.0.saturating_add(reach));
        AddressRange::spanning(Address(first.max(low)), Address(last.min(high)))
    }
}
