//! Finds the numbers that travel with an address, any of which may be a length.

use super::graph::{Graph, NodeId, Op};
use super::summary::PointerSummary;
use crate::memory::Address;

/// How many nodes before and after an address are searched.
const NEAR: u32 = 24;
/// Larger numbers are not lengths of text.
const LARGEST_LENGTH: u32 = 0x4000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Number {
    pub value: u32,
    /// The instruction that makes the number.
    pub at: Address,
    /// Whether it is in the next register or the next word, where a slice keeps its length.
    pub is_next: bool,
}

/// Returns the numbers beside the argument, result or store `node`.
pub fn beside(graph: &Graph, node: NodeId, usage: PointerSummary) -> Vec<Number> {
    let low = graph.low_byte(node);
    let width = if low == node { 1 } else { 2 };
    // A driver may be given the address in one call or store, and the count in another.
    let takes_any = usage.escapes && !usage.tests_contents;
    let mut numbers = Vec::new();
    for other in graph.around(low, NEAR) {
        let (value, is_next) = match (graph.op(low), graph.op(other)) {
            (Op::Argument { position: own, .. }, Op::Argument { value, position, .. })
            | (Op::Return { position: own, .. }, Op::Return { value, position })
                if graph.at(other) == graph.at(low) =>
            {
                if (own..own + width).contains(&position) {
                    continue;
                }
                (value, position == own + width)
            }
            (
                Op::Store { base, offset, size, .. },
                Op::Store { value, base: other_base, offset: other_offset, .. },
            ) => {
                let own_size = i32::from(size * width);
                let distance = graph.distance((base, offset), (other_base, other_offset));
                let is_beside =
                    distance.is_some_and(|it| (-2 * own_size..=2 * own_size).contains(&it));
                if distance.is_some_and(|it| (0..own_size).contains(&it))
                    || !(is_beside || takes_any)
                {
                    continue;
                }
                (value, distance == Some(own_size))
            }
            (_, Op::Argument { value, .. } | Op::Store { value, .. }) if takes_any => {
                (value, false)
            }
            _ => continue,
        };
        for source in graph.sources(value) {
            let length =
                graph.plain_constant(source).filter(|value| (1..=LARGEST_LENGTH).contains(value));
            numbers.extend(length.map(|value| Number { value, at: graph.at(source), is_next }));
        }
    }
    if usage.stored_number > 0 {
        numbers.push(Number {
            value: usage.stored_number.into(),
            at: graph.at(node),
            is_next: false,
        });
    }
    numbers
}
