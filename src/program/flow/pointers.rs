//! Finds the fixed addresses that the code uses in places where the image holds nothing.

use super::Reader;
use super::graph::Op;
use super::summary::PointerSummary;
use crate::memory::Address;
use crate::program::cpu::Part;

/// An address that the code holds as a constant.
pub struct FixedPointer {
    pub target: Address,
    /// The instruction that makes or uses it.
    pub at: Address,
    pub summary: PointerSummary,
}

impl Reader<'_> {
    /// Returns the constants whose address in the image passes `is_wanted`.
    pub fn fixed_pointers(&mut self, is_wanted: impl Fn(Address) -> bool) -> Vec<FixedPointer> {
        let (graph, view) = (self.graph, self.view);
        let wanted = |value: u32| {
            Some(Address(value.wrapping_sub(view.link_offset))).filter(|&it| is_wanted(it))
        };
        let mut found = Vec::new();
        for node in graph.ids() {
            let pointer = match graph.op(node) {
                Op::Load { base, offset, .. } | Op::Store { base, offset, .. }
                    if !view.facts.has_separate_spaces =>
                {
                    let value = graph.plain_constant(base).map(|it| it.wrapping_add_signed(offset));
                    let used = PointerSummary::default();
                    let used = PointerSummary { reads_data: true, is_pointer: true, ..used };
                    value.and_then(wanted).map(|target| (target, used))
                }
                // Half of an address is followed once it is complete.
                Op::Constant { .. }
                    if graph.field(node).is_some_and(|it| it.part == Part::High) =>
                {
                    None
                }
                Op::Constant { .. } | Op::Offset { .. } | Op::SetHigh { .. } => {
                    let target = graph.plain_constant(node).and_then(wanted);
                    target.map(|target| (target, self.summary_of(node)))
                }
                _ => None,
            };
            let at = graph.at(node);
            found.extend(pointer.map(|(target, summary)| FixedPointer { target, at, summary }));
        }
        found
    }
}
