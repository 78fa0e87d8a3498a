//! Finds the initialised data that a 32-bit program's startup code copies to RAM.
//!
//! The copy is a loop, a call such as `memcpy`, or a row in a table of source, destination and size.

use std::collections::{BTreeMap, VecDeque};

use super::blocks::{Blocks, Call};
use super::graph::{Graph, NodeId, Op};
use super::runtime::RuntimeView;
use super::summary::SummaryCache;
use super::walk::Walker;
use crate::memory::{ADDRESS_SPACE, Address, AddressRange, ERASED, Memory};
use crate::program::cpu::{Program, RamCopy};

const MOST_BLOCKS: usize = 400;
const DEEPEST_CALL: u8 = 2;
/// The constants of a copy loop are no more nodes than this from its store.
const NEAR: u32 = 48;
/// Initialised data is the last part of a program, but for a trailer of at most this size.
const LARGEST_TRAILER: usize = 64;
/// Cortex-M and RISC-V chips have their RAM for variables above this.
pub const LOWEST_RAM: u32 = 0x0100_0000;
const MOST_COPIES: usize = 64;

type StartupBlocks = BTreeMap<Address, (AddressRange, u8)>;

pub fn ram_copies(
    view: RuntimeView,
    programs: &[Program],
    blocks: &Blocks,
    graph: &Graph,
) -> Vec<RamCopy> {
    let startup = startup_blocks(programs, blocks);
    let RuntimeView { memory, facts, link_offset, .. } = view;
    let search = CopySearch { memory, graph, link_offset };
    let mut walker = Walker::new(graph, facts);
    let mut summaries = SummaryCache::new(view);
    let mut copies: Vec<RamCopy> = Vec::new();
    // The nodes of one block come together, so the last answer mostly holds for the next node.
    let mut known = (AddressRange::single(Address::MAX), None);
    for node in graph.ids() {
        let at = graph.at(node);
        if !known.0.contains(at) {
            known = depth_at(&startup, at);
        }
        let Some(depth) = known.1 else { continue };
        let found = match graph.op(node) {
            Op::Store { value, base, .. } => Vec::from_iter(search.in_loop(node, value, base)),
            Op::Argument { value, parameter, .. } => {
                let copy = search.in_call(node, value).filter(|_| {
                    let summary = summaries.of_node(&mut walker, parameter);
                    summary.reads() && !summary.tests_contents
                });
                Vec::from_iter(copy)
            }
            Op::Constant { .. } | Op::Offset { .. } | Op::SetHigh { .. } => search.in_table(node),
            _ => continue,
        };
        // Deeper down, a copy may be an ordinary one that `main` makes.
        let is_last_part = found.iter().any(|copy| search.ends_program(copy.flash));
        for copy in found.into_iter().filter(|_| depth == 0 || is_last_part) {
            let is_new = copies.iter().all(|known| known.flash.intersect(copy.flash).is_none());
            if is_new && copies.len() < MOST_COPIES {
                copies.push(copy);
            }
        }
    }
    copies
}

/// Returns the startup block that holds `at` with its depth, or else the gap between two blocks.
fn depth_at(startup: &StartupBlocks, at: Address) -> (AddressRange, Option<u8>) {
    let before = startup.range(..=at).next_back().map(|(_, block)| *block);
    if let Some((block, depth)) = before.filter(|(block, _)| block.contains(at)) {
        return (block, Some(depth));
    }
    let start = before.map_or(0, |(block, _)| block.end());
    let end = startup.range(at..).next().map_or(ADDRESS_SPACE, |(first, _)| first.wide());
    (AddressRange::between(start, end).unwrap_or(AddressRange::single(at)), None)
}

/// Returns the blocks that run first, by address, each with the number of calls that lead to it.
fn startup_blocks(programs: &[Program], blocks: &Blocks) -> StartupBlocks {
    let mut found = BTreeMap::new();
    for program in programs {
        let entries = program.entries.iter().filter_map(|&entry| blocks.find(entry));
        let mut pending: VecDeque<_> = entries.map(|entry| (entry, 0)).collect();
        let limit = found.len() + MOST_BLOCKS;
        while let Some((id, depth)) = pending.pop_front().filter(|_| found.len() < limit) {
            let block = blocks.get(id);
            if found.contains_key(&block.first) {
                continue;
            }
            found.insert(block.first, (AddressRange::spanning(block.first, block.last), depth));
            for successor in blocks.successors(id) {
                pending.push_front((successor, depth));
            }
            if let Call::Known(callee) = block.call
                && depth < DEEPEST_CALL
            {
                pending.push_back((callee, depth + 1));
            }
        }
    }
    found
}

struct CopySearch<'a> {
    memory: &'a Memory,
    graph: &'a Graph,
    link_offset: u32,
}

impl CopySearch<'_> {
    fn bytes_at(&self, value: u32) -> &[u8] {
        self.memory.bytes_from(Address(value.wrapping_sub(self.link_offset)))
    }

    fn is_ram(&self, value: u32) -> bool {
        value >= LOWEST_RAM && value.is_multiple_of(4) && self.bytes_at(value).is_empty()
    }

    fn copy(&self, source: u32, ram: u32, size: u32) -> Option<RamCopy> {
        let fits = size as usize <= self.bytes_at(source).len();
        let flash =
            AddressRange::sized(Address(source.wrapping_sub(self.link_offset)), size as usize)?;
        let is_aligned = source != 0 && source.is_multiple_of(4);
        (fits && is_aligned && self.is_ram(ram)).then_some(RamCopy { flash, ram: Address(ram) })
    }

    fn ends_program(&self, flash: AddressRange) -> bool {
        let after = self.memory.bytes_from(flash.last());
        after.iter().skip(LARGEST_TRAILER).take(LARGEST_TRAILER).all(|&byte| byte == ERASED)
    }

    /// Returns the constants that a moving address starts from.
    fn starts(&self, node: NodeId, depth: u32) -> Vec<u32> {
        let mut starts = Vec::new();
        for source in self.graph.sources(node) {
            match (self.graph.constants(source).only(), self.graph.op(source)) {
                (Some(value), _) => starts.push(value),
                (None, op @ (Op::Offset { .. } | Op::Sum(..))) if depth > 0 => {
                    starts.extend(
                        op.operands().iter().flat_map(|&from| self.starts(from, depth - 1)),
                    );
                }
                _ => {}
            }
        }
        starts
    }

    fn in_loop(&self, store: NodeId, value: NodeId, base: NodeId) -> Option<RamCopy> {
        let graph = self.graph;
        let Op::Load { base: from, .. } = graph.op(value) else { return None };
        if graph.constants(from).is_complete {
            return None;
        }
        let sources = self.starts(from, 2).into_iter();
        let source = sources.filter(|&source| !self.bytes_at(source).is_empty()).max()?;
        let ram = self.starts(base, 2).into_iter().filter(|&ram| self.is_ram(ram)).min()?;
        // The loop compares with the end of the data or with its size.
        let mut limits = Vec::new();
        for near in graph.around(store, NEAR) {
            if let Op::Compare(left, right) | Op::Difference(left, right) = graph.op(near) {
                limits
                    .extend([left, right].iter().filter_map(|&side| graph.constants(side).only()));
            }
        }
        let ends = limits.iter().filter(|&&end| end > ram).map(|end| end - ram);
        let sizes = limits.iter().copied().filter(|&size| size < source);
        self.copy(source, ram, ends.min().or(sizes.max())?)
    }

    /// `value` is the argument that may be the source.
    fn in_call(&self, argument: NodeId, value: NodeId) -> Option<RamCopy> {
        let graph = self.graph;
        let source = graph.constants(value).only()?;
        let others: Vec<u32> = graph
            .around(argument, 4)
            .filter(|&other| other != argument && graph.at(other) == graph.at(argument))
            .filter_map(|other| match graph.op(other) {
                Op::Argument { value, .. } => graph.constants(value).only(),
                _ => None,
            })
            .collect();
        let ram = others.iter().copied().filter(|&ram| self.is_ram(ram)).min()?;
        // A size that is worked out comes from the end of the data, which is loaded shortly before.
        let ends = graph.around(argument, NEAR).take_while(|&near| near < argument);
        let ends = ends.filter_map(|near| graph.plain_constant(near));
        let end =
            || ends.filter(|&end| end > ram && self.copy(source, ram, end - ram).is_some()).min();
        let limit = others.into_iter().find(|&other| other != ram).or_else(end)?;
        self.copy(source, ram, if limit > ram { limit - ram } else { limit })
    }

    /// Reads CMSIS's copy table, whose rows have three words, or Keil's, whose rows have four.
    fn in_table(&self, node: NodeId) -> Vec<RamCopy> {
        let Some(table) = self.graph.constants(node).only() else { return Vec::new() };
        let (words, _) = self.bytes_at(table).as_chunks::<4>();
        let words: Vec<u32> = words.iter().take(32).map(|&word| u32::from_le_bytes(word)).collect();
        // The fourth word of Keil's rows is the function that copies or unpacks the data.
        let is_keil = words.len() >= 8
            && self.is_ram(words[5])
            && words[3] < table
            && words[3] > 0
            && !self.bytes_at(words[3]).is_empty();
        let copies = words.chunks_exact(if is_keil { 4 } else { 3 }).map_while(|row| {
            let &[source, ram, size, ..] = row else { return None };
            if source <= table {
                return None;
            }
            // The Pico SDK gives the end in place of the size.
            if size >= ram {
                return self.copy(source, ram, size - ram);
            }
            // Newer versions of CMSIS count words. Keil gives the size before compression.
            let in_words = self.copy(source, ram, size.saturating_mul(4)).filter(|_| !is_keil);
            let stored = if is_keil { size.min(self.bytes_at(source).len() as u32) } else { size };
            in_words.or_else(|| self.copy(source, ram, stored))
        });
        let copies: Vec<RamCopy> = copies.collect();
        // Any three words can look like a row, so the table must account for the program's end.
        if copies.iter().any(|copy| self.ends_program(copy.flash)) { copies } else { Vec::new() }
    }
}
