//! Finds the buffers that a call copies a text to, formats it into, or compares it with.

use super::graph::{NodeId, Op, UNKNOWN};
use super::numbers::{FARTHEST_NUMBER, LARGEST_LENGTH, next_number};
use super::reader::{PointerUse, Reader};
use super::summary::PointerSummary;
use crate::memory::{Address, AddressRange};
use crate::program::cpu::STACK_ARGUMENTS;

/// An address further than this into a buffer is taken for another variable's.
const LONGEST_PREFIX: i32 = 15;
/// A copy may take this many bytes more than it needs, to move whole words.
const WORD: u32 = 4;

/// What a call does with the text and with another of its arguments.
#[derive(Default)]
pub struct Buffers {
    /// The arguments that are walked along with the text, each as a base and an offset.
    pub(super) places: Vec<(NodeId, i32)>,
    /// The first address of the function that is called.
    pub(super) callee: Address,
    /// Whether the text is copied into one of them.
    pub is_copy: bool,
    /// An earlier argument that the text may be formatted into, as by `sprintf`.
    pub formatted: Option<(NodeId, i32)>,
}

impl Buffers {
    pub fn has_any(&self) -> bool {
        !self.places.is_empty()
    }
}

/// Stands for the stack pointer as the base of a place. `UNKNOWN` is the base of a constant.
const STACK: NodeId = NodeId::MAX;

impl Reader<'_> {
    /// Returns the buffers that a call is given together with the text.
    pub fn buffers(&mut self, used: &PointerUse) -> Buffers {
        let graph = self.graph;
        let mut buffers = Buffers::default();
        let Op::Argument { position: own, .. } = graph.op(used.site.0) else { return buffers };
        for other in self.flow.nodes_in(AddressRange::single(self.at(used.site))) {
            let Op::Argument { parameter, position, .. } = graph.op(other) else { continue };
            if position == own || parameter == UNKNOWN {
                continue;
            }
            let summary: PointerSummary = self.summary_of(parameter);
            let place = self.place(graph.op(graph.low_byte(other)).operands()[0]);
            if summary.is_walked {
                buffers.places.push(place);
                buffers.callee = graph.at(parameter);
                buffers.is_copy |= summary.is_written;
            }
            let is_variable = place.0 == STACK
                || (place.0 == UNKNOWN
                    && place.1.unsigned_abs() > 0xFF
                    && self.view.texts(place.1 as u32).next().is_none());
            let is_earlier = self.view.facts.comes_before(position, own);
            let is_output = is_variable && is_earlier && summary.is_spilled && !summary.is_measured;
            buffers.formatted = buffers.formatted.or(is_output.then_some(place));
        }
        buffers
    }

    /// Returns the constants that later calls take as a count with `buffer`, or as an offset into it.
    pub fn counts_of_buffer(
        &mut self,
        used: &PointerUse,
        buffer: (NodeId, i32),
    ) -> Vec<(u32, Address)> {
        let (graph, at) = (self.graph, self.at(used.site));
        let window = self.flow.function_around(at, FARTHEST_NUMBER);
        let mut counts = Vec::new();
        for node in self.flow.nodes_in(window).filter(|&node| graph.at(node) > at) {
            let Op::Argument { value, parameter, .. } = graph.op(node) else { continue };
            let ((base, start), summary) = (self.place(value), self.summary_of(parameter));
            if (base, start) == buffer
                && !summary.is_measured
                && !summary.is_spilled
                && !summary.is_written
            {
                counts.extend(next_number(graph, node).map(|count| (count, graph.at(node))));
            } else if base == buffer.0
                && (1..=LONGEST_PREFIX).contains(&start.wrapping_sub(buffer.1))
            {
                counts.push((start.abs_diff(buffer.1), graph.at(node)));
            }
        }
        counts
    }

    /// Tells whether `uses` copy a text of `size` bytes to an array whose rest is zeros. The zeros
    /// are stored, or are copied from among the first `padded_size` bytes at the text.
    pub fn initialises_array(&mut self, uses: &[PointerUse], size: u32, padded_size: u32) -> bool {
        let graph = self.graph;
        let (mut arrays, mut copied) = (Vec::new(), 0);
        for used in uses {
            if let Some(read) = self.bytes_read(used) {
                let stores = graph.users(used.site.0).iter().map(|&user| match graph.op(user) {
                    Op::Store { base, offset, .. } => Some((self.place(base), offset)),
                    _ => None,
                });
                let Some(stores) = stores.collect::<Option<Vec<_>>>() else { return false };
                let start = |((base, start), offset): ((NodeId, i32), i32)| {
                    (base, start.wrapping_add(offset).wrapping_sub(used.offset))
                };
                arrays.extend(stores.into_iter().map(start));
                copied = copied.max(read.end);
            } else {
                let (buffers, count) = (self.buffers(used), next_number(graph, used.site.0));
                let Some(count) = count.filter(|_| buffers.is_copy) else { return false };
                arrays.extend(buffers.places);
                copied = copied.max(count);
            }
        }
        let Some(used) = uses.first().filter(|_| copied >= size) else { return false };
        let is_zero = |node| graph.constants(node).only() == Some(0);
        let clears = |node: NodeId| {
            let (base, offset) = match graph.op(node) {
                Op::Store { value, base, offset, .. } if is_zero(value) => (base, offset),
                Op::Argument { value, .. } if self.arguments_with(node).any(is_zero) => (value, 0),
                _ => return false,
            };
            let (base, start) = self.place(base);
            let follows = |array: &(NodeId, i32)| {
                array.0 == base && start.wrapping_add(offset).wrapping_sub(array.1) as u32 == copied
            };
            arrays.iter().any(follows)
        };
        let window = self.flow.function_around(self.at(used.site), FARTHEST_NUMBER);
        let has_zeros = (size + WORD..=padded_size).contains(&copied);
        !arrays.is_empty() && (has_zeros || self.flow.nodes_in(window).any(clears))
    }

    /// Yields the values of the other arguments of the same call.
    pub(super) fn arguments_with(&self, argument: NodeId) -> impl Iterator<Item = NodeId> {
        let call = self.flow.nodes_in(AddressRange::single(self.graph.at(argument)));
        call.filter_map(move |other| match self.graph.op(other) {
            Op::Argument { value, .. } if other != argument => Some(value),
            _ => None,
        })
    }

    /// Tells whether a call has arguments after the text, none of which is a variable's address.
    pub fn is_given_values(&self, used: &PointerUse) -> bool {
        let Op::Argument { position: own, .. } = self.graph.op(used.site.0) else { return false };
        let call = self.flow.nodes_in(AddressRange::single(self.at(used.site)));
        // A 32-bit function's saved registers lie where arguments on the stack would.
        let is_saved = |position| self.view.facts.register_size > 1 && position >= STACK_ARGUMENTS;
        let later = call.filter_map(|other| match self.graph.op(other) {
            Op::Argument { value, position, .. } if value != UNKNOWN && !is_saved(position) => {
                self.view.facts.comes_before(own, position).then(|| self.place(value))
            }
            _ => None,
        });
        let is_address = |(base, value): (NodeId, i32)| {
            base == STACK || (base == UNKNOWN && value.unsigned_abs() > LARGEST_LENGTH)
        };
        let mut later = later.peekable();
        later.peek().is_some() && !later.any(is_address)
    }

    /// Returns a value as a base and an offset. Values with the same sources have the same base.
    pub(super) fn place(&self, mut node: NodeId) -> (NodeId, i32) {
        let graph = self.graph;
        let mut added = 0_i32;
        loop {
            let sources = graph.sources(node);
            let varying =
                sources.iter().filter(|&&it| it != UNKNOWN && graph.plain_constant(it).is_none());
            let source = varying.min().or(sources.first()).copied().unwrap_or(UNKNOWN);
            let (base, offset) = match (graph.op(source), graph.plain_constant(source)) {
                (_, Some(value)) => (UNKNOWN, value as i32),
                (Op::Stack(offset), _) => (STACK, offset),
                (Op::Offset { from, amount, .. }, _)
                    if sources.len() == 1 && from < source.min(node) =>
                {
                    (node, added) = (from, added.wrapping_add(amount as i32));
                    continue;
                }
                _ if source == UNKNOWN => (node, 0),
                _ => (source, 0),
            };
            return (base, offset.wrapping_add(added));
        }
    }
}
