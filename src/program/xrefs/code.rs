//! Decides which of the constants in the code are addresses, and of what.

use super::rules::{Rule, RuleTable, first_match};
use super::spaces::Spaces;
use super::{ClassifiedConstant, LARGE_NUMBER, TracedImage};
use crate::memory::Address;
use crate::program::flow::{Access, AccessRole, Constant, Encoding, Motion, PointerSummary};
use crate::program::text;

/// Turns a constant's targets into addresses in the image. A constant that is no address loses its
/// accesses.
pub fn classify(
    image: &TracedImage,
    spaces: &Spaces,
    mut constant: Constant,
) -> ClassifiedConstant {
    let found = if image.facts.has_separate_spaces {
        spaces.classify(image, &constant).map(|(rule, space)| (rule, Some(space)))
    } else {
        with_one_space(image, &constant).map(|rule| (rule, None))
    };
    let Some((rule, space)) = found else {
        constant.accesses = Vec::new();
        return ClassifiedConstant { constant, rule: Rule::Number, leaves_image: false };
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
    ClassifiedConstant { constant, rule, leaves_image }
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

/// A constant in the code of a 32-bit processor, where the question is only whether it is a number.
struct Candidate<'a> {
    image: &'a TracedImage<'a>,
    constant: &'a Constant,
    summary: PointerSummary,
    /// Whether a linker could have filled it in.
    is_linked: bool,
    is_large: bool,
}

fn with_one_space(image: &TracedImage, constant: &Constant) -> Option<Rule> {
    let rules: RuleTable<Candidate> = &[
        // A null pointer is no reference to the vector table.
        (Rule::Number, |it| it.constant.value == 0),
        (
            Rule::Relative,
            |it| matches!(it.constant.encoding, Encoding::One(at) if at.is_relative()),
        ),
        (Rule::Dereferenced, |it| it.summary.is_pointer && (it.is_linked || it.is_large)),
        (Rule::InRange, |it| it.summary.is_pointer),
        (Rule::Number, |it| !(it.is_linked || (it.is_large && it.summary.reads()))),
        (Rule::Number, |it| it.summary.is_number() && it.summary.is_multiplied),
        (Rule::InRange, |it| it.is_large && it.summary.is_number() && !it.summary.is_compared),
        (Rule::LargeValue, |it| it.is_large),
        (Rule::Function, |it| it.image.is_function_pointer(it.constant.value)),
        (Rule::TextParameter, |it| {
            let there = it.image.memory.bytes_from(Address(it.constant.value));
            it.summary.goes_with_text && text::holds_text(there)
        }),
        (Rule::Number, |it| it.summary.is_number() && !it.summary.is_compared),
    ];
    let is_linked =
        constant.space.is_none() && !matches!(constant.encoding, Encoding::Calculated(_));
    let is_large = constant.value >= LARGE_NUMBER;
    first_match(
        rules,
        &Candidate { image, constant, summary: constant.summary, is_linked, is_large },
    )
}
