//! Decides which of the constants in the code are addresses, and of what.

use super::spaces::Spaces;
use super::{ClassifiedConstant, Evidence, LARGE_NUMBER, TracedImage};
use crate::memory::Address;
use crate::program::cpu::{Part, Space};
use crate::program::flow::{Access, AccessRole, Constant, Encoding, Motion};
use crate::program::text;

/// Turns a constant's targets into addresses in the image. A constant that is no address loses its
/// accesses.
pub fn judge(image: &TracedImage, spaces: &Spaces, mut constant: Constant) -> ClassifiedConstant {
    let verdict = if image.facts.has_separate_spaces {
        spaces.judge(image, &constant).map(|(evidence, space)| (evidence, Some(space)))
    } else {
        with_one_space(image, &constant)
    };
    let Some((evidence, space)) = verdict else {
        constant.accesses = Vec::new();
        return ClassifiedConstant {
            constant,
            evidence: Evidence::Guess,
            is_address: false,
            leaves_image: false,
        };
    };
    let mut leaves_image = false;
    constant.accesses.retain_mut(|access| {
        let located = image.locate(access.target.0, space);
        access.target = located.unwrap_or(access.target);
        // The end of the last object lies just outside the image.
        leaves_image |= located.is_none() && access.role != AccessRole::Bound;
        located.is_some()
    });
    constant.accesses.sort_by_key(|access| access.target);
    drop_reads_past_empty_string(image, &mut constant.accesses);
    // A loop whose first round was worked out by the compiler still belongs to the whole text.
    if let Some(lowest) = constant.accesses.first().filter(|lowest| lowest.offset_at.is_some())
        && let Some(base) = image.locate(constant.value, space)
        && lowest.target == base.plus(1)
        && image.starts_text(base)
    {
        let start = Access { origin: lowest.origin, ..Access::unknown(base.0, lowest.at) };
        constant.accesses.insert(0, start);
    }
    ClassifiedConstant { constant, evidence, is_address: true, leaves_image }
}

/// The empty string shares another string's terminator. An unrolled comparison with it seems to read
/// on into the next string, but stops at the first byte.
fn drop_reads_past_empty_string(image: &TracedImage, accesses: &mut Vec<Access>) {
    let is_character_read = |access: &Access| {
        matches!(access.role, AccessRole::Element { size: 1, .. })
            && !matches!(access.motion, Motion::Indexed(_))
    };
    let Some(first) =
        accesses.first().filter(|first| is_character_read(first) && first.offset_at.is_none())
    else {
        return;
    };
    let (empty, origin) = (first.target, first.origin);
    if matches!(image.memory.bytes_from(empty), [0, after @ ..] if text::holds_text(after)) {
        let mut end = empty;
        accesses.retain(|access| {
            let reads_on = is_character_read(access)
                && access.origin == origin
                && access.target.since(end) <= 1;
            if reads_on {
                end = access.target;
            }
            !reads_on || access.target == empty
        });
    }
}

/// On a 32-bit processor, the question is only whether the constant is a number.
fn with_one_space(image: &TracedImage, constant: &Constant) -> Option<(Evidence, Option<Space>)> {
    let usage = constant.usage;
    let is_relative =
        matches!(constant.encoding, Encoding::One(field) if field.part == Part::Relative);
    let is_linked =
        constant.space.is_none() && !matches!(constant.encoding, Encoding::Calculated(_));
    let is_large = constant.value >= LARGE_NUMBER;
    let is_function = || image.is_function_pointer(constant.value);
    let holds_text = || text::holds_text(image.memory.bytes_from(Address(constant.value)));
    let evidence = if is_relative || (usage.is_pointer && (is_linked || is_large)) {
        Evidence::Certain
    } else if !is_linked && usage.is_pointer {
        Evidence::Guess
    } else if !(is_linked || (is_large && usage.reads())) {
        return None;
    } else if is_large || is_function() || (usage.goes_with_text && holds_text()) {
        Evidence::Likely
    } else if usage.is_number() && !usage.is_compared {
        return None;
    } else {
        Evidence::Guess
    };
    // A null pointer is no reference to the vector table.
    (constant.value != 0).then_some((evidence, None))
}
