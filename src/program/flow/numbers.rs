//! Finds the numbers that travel with an address, any of which may be a length.

use super::graph::{Graph, NodeId, Op};
use super::summary::PointerSummary;
use crate::program::cpu::STACK_ARGUMENTS;

/// How many nodes before and after an address are searched.
const NEAR: u32 = 24;
/// A number further from the use than this is not looked for.
pub const FARTHEST_NUMBER: u32 = 160;
/// Larger numbers are not lengths of text.
pub const LARGEST_LENGTH: u32 = 0x4000;

/// A value that is passed, returned or stored together with an address.
#[derive(Clone, Copy)]
pub struct Companion {
    /// The argument, result or store.
    pub node: NodeId,
    pub value: NodeId,
    /// Whether it is in the next register or the next word, where a slice keeps its length.
    pub is_next: bool,
}

/// Returns the companions of the argument, result or store `node`.
pub fn companions(graph: &Graph, node: NodeId, summary: PointerSummary) -> Vec<Companion> {
    let low = graph.low_byte(node);
    let width = if low == node { 1 } else { 2 };
    // A driver may be given the address in one call or store, and the count in another.
    let takes_any = summary.escapes() && !summary.tests_contents;
    let companion = |other: NodeId| {
        let (value, is_next) = match (graph.op(low), graph.op(other)) {
            (Op::Argument { position: own, .. }, Op::Argument { value, position, .. })
            | (Op::Return { position: own, .. }, Op::Return { value, position })
                if graph.at(other) == graph.at(low) =>
            {
                if (own..own + width).contains(&position) {
                    return None;
                }
                // The 8-bit compilers hand out registers from the highest down.
                (
                    value,
                    if width == 2 && own < STACK_ARGUMENTS {
                        position + width == own
                    } else {
                        position == own + width
                    },
                )
            }
            (
                Op::Store { base, offset, size, .. },
                Op::Store { value, base: other_base, offset: other_offset, .. },
            ) => {
                let own_size = i32::from(size * width);
                let distance = graph.distance((base, offset), (other_base, other_offset));
                let is_within = |range: std::ops::RangeInclusive<i32>| {
                    distance.is_some_and(|distance| range.contains(&distance))
                };
                let is_beside = is_within(-2 * own_size..=2 * own_size);
                if is_within(0..=own_size - 1) || !(is_beside || takes_any) {
                    return None;
                }
                (value, distance == Some(own_size))
            }
            (_, Op::Argument { value, .. } | Op::Store { value, .. }) if takes_any => {
                (value, false)
            }
            _ => return None,
        };
        Some(Companion { node: other, value, is_next })
    };
    graph.around(low, NEAR).filter_map(companion).collect()
}

/// Yields the companions that come right after an address.
pub fn next_companions(graph: &Graph, node: NodeId) -> impl Iterator<Item = Companion> {
    companions(graph, node, PointerSummary::default()).into_iter().filter(|it| it.is_next)
}

/// Yields the constants that a value can be, and that are small enough for a length.
pub fn lengths(graph: &Graph, value: NodeId) -> impl Iterator<Item = u32> {
    let constants = graph.sources(value).into_iter().filter_map(|it| graph.plain_constant(it));
    constants.filter(|value| (1..=LARGEST_LENGTH).contains(value))
}

/// Returns the number that comes right after an address, if there is only one.
pub fn next_number(graph: &Graph, node: NodeId) -> Option<u32> {
    let mut numbers = next_companions(graph, node).flat_map(|it| lengths(graph, it.value));
    numbers.next().filter(|&first| numbers.all(|other| other == first))
}
