//! Decides which space a constant points into, on a processor whose code and data addresses overlap.

use super::{ClassifiedConstant, Rule, TracedImage};
use crate::memory::Address;
use crate::program::cpu::{Field, Space};
use crate::program::flow::{Constant, Encoding};
use crate::program::text;

/// What the constants whose space is certain say about the others.
#[derive(Default)]
pub struct Spaces {
    /// The values that some constant uses as an address in the code space, in order.
    code: Vec<u32>,
    /// The values that some constant uses as an address of data, in order.
    data: Vec<u32>,
    /// The halves of those constants, in order.
    halves: Vec<Field>,
}

impl Spaces {
    pub fn of(image: &TracedImage, constants: &[Constant]) -> Spaces {
        let mut spaces = Spaces::default();
        for constant in constants.iter().filter(|_| image.facts.has_separate_spaces) {
            match certain_space(image, constant) {
                Some(Space::Code) => spaces.code.push(constant.value),
                Some(Space::Data) => spaces.data.push(constant.value),
                None => continue,
            }
            spaces.halves.extend(constant.encoding.fields());
        }
        spaces.code.sort_unstable();
        spaces.data.sort_unstable();
        spaces.halves.sort_unstable();
        spaces
    }

    /// Returns the space that a constant points into, or `None` if the constant is no address.
    pub fn classify(&self, image: &TracedImage, constant: &Constant) -> Option<(Rule, Space)> {
        let Constant { value, summary, .. } = *constant;
        if let Some(space) = certain_space(image, constant) {
            return Some((Rule::Dereferenced, space));
        }
        let is_taken = |half| self.halves.binary_search(half).is_ok();
        let is_paired_by_chance =
            !summary.reads() && constant.encoding.fields().iter().any(is_taken);
        if is_paired_by_chance || (summary.is_number() && !summary.is_compared) {
            return None;
        }
        let starts_text_in =
            |space| image.locate(value, Some(space)).is_some_and(|at| starts_text(image, at));
        let may_be_code = starts_text_in(Space::Code) || self.code.binary_search(&value).is_ok();
        let may_be_data = starts_text_in(Space::Data) || self.data.binary_search(&value).is_ok();
        let is_linked = !matches!(constant.encoding, Encoding::Calculated(_));
        match (may_be_code, may_be_data) {
            // `vfprintf` reads its format from either space, as a flag says.
            (true, false)
                if is_linked && summary.reads_code && summary.reads_data && !summary.is_written =>
            {
                Some((Rule::OnlySpace, Space::Code))
            }
            (false, _) if summary.is_written => Some((Rule::OnlySpace, Space::Data)),
            (false, true) if summary.reads_data => Some((Rule::OnlySpace, Space::Data)),
            (false, true) => Some((Rule::InRange, Space::Data)),
            _ if !is_linked => None,
            (true, _) => Some((Rule::InRange, Space::Code)),
            (false, false)
                if summary.reads_code || (summary.is_compared && ends_text(image, value)) =>
            {
                (!image.is_code(Address(value))).then_some((Rule::InRange, Space::Code))
            }
            (false, false) => None,
        }
    }
}

/// Returns the space that the constant's tag names, or that all reads through the constant use.
fn certain_space(image: &TracedImage, constant: &Constant) -> Option<Space> {
    let summary = constant.summary;
    if constant.space.is_some() {
        return constant.space;
    }
    if summary.reads_data && !summary.reads_code {
        return Some(Space::Data);
    }
    let is_linked = !matches!(constant.encoding, Encoding::Calculated(_));
    // `elpm` takes the third byte of its address from elsewhere.
    let may_be_far = summary.is_calculated && image.has_far_text();
    // An offset that is added to an address can be taken for the address.
    let may_be_offset = !summary.is_pointer && image.is_code(Address(constant.value));
    let is_code = summary.reads_code && !summary.reads_data;
    (is_code && is_linked && !may_be_far && !may_be_offset).then_some(Space::Code)
}

/// Tells whether `value` is the address of a string's last character or terminator, or follows it.
fn ends_text(image: &TracedImage, value: u32) -> bool {
    let around = image.memory.bytes_from(Address(value.saturating_sub(2)));
    around.windows(2).take(3).any(|pair| text::is_character(pair[0]) && pair[1] == 0)
}

/// Tells whether text starts at `address`. Nothing is aligned on these processors, so the last bytes
/// of a table may stand right before the text and look like characters.
pub fn starts_text(image: &TracedImage, address: Address) -> bool {
    const LONGEST_CHANCE_RUN: i64 = 2;
    if image.starts_text(address) {
        return true;
    }
    let before =
        (1..=LONGEST_CHANCE_RUN + 1).map_while(|back| image.memory.get(address.offset(-back)?));
    let mut others = before.filter(|&byte| !text::is_character(byte));
    !image.is_code(address)
        && text::holds_text(image.memory.bytes_from(address))
        && others.next().is_some_and(|byte| byte != 0)
}

/// Tells whether a guess is an address after all, given that nothing else leads to `target`. A
/// program hardly ever holds text that it does not use.
pub fn is_sole_reference(
    image: &TracedImage,
    classified: &ClassifiedConstant,
    target: Address,
) -> bool {
    let constant = &classified.constant;
    let is_plausible = match constant.encoding {
        Encoding::Two(_) => true,
        // Any two bytes of a picture can equal an address, but few pictures are copied to RAM.
        Encoding::Word { at, .. } => constant.summary != Default::default() || image.is_copied(at),
        Encoding::One(_) | Encoding::Calculated(_) => false,
    };
    let [in_flash, in_ram] =
        [Space::Code, Space::Data].map(|space| image.locate(constant.value, Some(space)));
    let in_other_space = if in_flash == Some(target) { in_ram } else { in_flash };
    is_plausible
        && [in_flash, in_ram].contains(&Some(target))
        && !constant.summary.is_number()
        && !constant.summary.is_written
        && starts_text(image, target)
        && !in_other_space.is_some_and(|other| image.starts_text(other))
}
