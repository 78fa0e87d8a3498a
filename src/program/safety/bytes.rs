//! Looks at the single bytes that an 8-bit processor's code holds near a reference. A length, or the
//! low half of the address on its own, fits in one, and need not travel with the address.

use super::{Inquiry, Reason};
use crate::memory::Address;
use crate::program::analysis::Analysis;
use crate::program::cpu::{Effect, Field, Operand};
use crate::program::flow::Encoding;
use crate::program::xrefs::ClassifiedConstant;

/// How many bytes of code are searched before and after a reference.
const NEAR: u32 = 64;

/// A constant of one byte that is no half of a known address.
struct LoneByte {
    /// The byte that is loaded, compared or added.
    value: u8,
    at: Address,
    is_subtracted: bool,
}

impl Inquiry<'_> {
    /// Checks the code around a constant that leads to the start of the string.
    pub(super) fn check_lone_bytes(
        &mut self,
        analysis: &Analysis,
        classified: &ClassifiedConstant,
    ) {
        let Encoding::Two([low, _]) = classified.constant.encoding else { return };
        let usage = classified.constant.usage;
        for LoneByte { value, at, is_subtracted } in self.lone_bytes(analysis, low.at) {
            // A distance from the start that is known to be small needs only the low half.
            if is_subtracted && value == classified.constant.value as u8 && usage.is_calculated {
                self.add_obstacle(Reason::Untraced, vec![low.at, at]);
            }
            // gcc works out `strlen` of a literal, as in Arduino's `String`, but still calls `strcpy`.
            // And where the address is stored for later, a count may be stored too.
            let length = u32::from(if is_subtracted { value.wrapping_neg() } else { value });
            let is_unread = usage.escapes && !usage.reads();
            if (usage.copies_contents || is_unread) && self.is_length(length) {
                self.add_obstacle(Reason::Length { value: length }, vec![low.at, at]);
            }
        }
    }

    fn lone_bytes(&self, analysis: &Analysis, around: Address) -> Vec<LoneByte> {
        let is_lone = |field: Field| !self.index.holds_half(field.at);
        let mut effects = Vec::new();
        let near = around.0.saturating_sub(NEAR)..=around.0.saturating_add(NEAR);
        for at in near.map(Address).filter(|&at| analysis.is_instruction(at)) {
            self.processor.decode(at, self.memory.bytes_from(at), &mut effects);
        }
        let byte = |effect: &Effect| {
            let (Effect::Copy { from: operand, .. }
            | Effect::Store { from: operand, .. }
            | Effect::Add { right: operand, .. }
            | Effect::Subtract { right: operand, .. }
            | Effect::Compare { right: operand, .. }) = *effect
            else {
                return None;
            };
            let Operand::Field(value, field) = operand else { return None };
            let is_subtracted = matches!(effect, Effect::Subtract { .. });
            is_lone(field).then_some(LoneByte { value: value as u8, at: field.at, is_subtracted })
        };
        effects.iter().filter_map(byte).collect()
    }
}
