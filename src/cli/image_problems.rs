//! The problems that `check` finds in what a file holds, and not in how it is written.

use crate::base::progress::Cancelled;
use crate::base::words;
use crate::format::Image;
use crate::format::problem::{ProblemKind, Severity};
use crate::integrity::Checksums;
use crate::memory::Address;
use crate::program::areas;
use crate::program::target::Target;

const OUTSIDE_CHIP: ProblemKind = ProblemKind { severity: Severity::Warning, code: "outside-chip" };
const WRONG_CHECKSUM: ProblemKind =
    ProblemKind { severity: Severity::Note, code: "stored-checksum" };

/// A problem that has an address instead of a line.
pub struct ImageProblem {
    pub kind: ProblemKind,
    /// Images count from 1.
    pub image: usize,
    pub address: Address,
    pub message: String,
}

/// Finds the problems of the image with the given number.
pub fn find(number: usize, image: &Image, target: &Target) -> Result<Vec<ImageProblem>, Cancelled> {
    let mut problems = Vec::new();
    let mut add = |kind, address, message| {
        problems.push(ImageProblem { kind, image: number, address, message });
    };
    if let Some(chip) = target.chip {
        let outside = areas::outside_chip(&image.firmware(), chip);
        if let Some(first) = outside.first() {
            let message = format!(
                "the data at {} lies in none of the memories of the {}; is this the right chip and base address?",
                words::some_of(outside.iter().map(|&range| target.unit.show_range(range))),
                chip.name
            );
            add(OUTSIDE_CHIP, first.first(), message);
        }
    }
    for status in Checksums::already_wrong(&image.memory)? {
        add(WRONG_CHECKSUM, status.checksum.place.first(), status.explain(target.unit));
    }
    Ok(problems)
}
