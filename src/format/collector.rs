//! Gathers the records of a format other than Intel HEX into an image.

use super::problem::{Place, ProblemDetail, Problems};
use crate::memory::{Address, AddressRange, Clash, Memory, MemoryBuilder, Placement};

#[derive(Default)]
pub struct Collector {
    builder: MemoryBuilder,
    placements: Vec<Placement<Place>>,
}

impl Collector {
    pub fn push(&mut self, first: u64, bytes: &[u8], origin: Place, problems: &mut Problems) {
        if let Some(range) = AddressRange::between(first, first + bytes.len() as u64) {
            self.builder.push(Address(first as u32), bytes);
            self.placements.push(Placement { range, origin });
        } else if !bytes.is_empty() {
            let message = "data runs past FFFFFFFF and is not loaded; expected a lower address";
            problems.push(origin, ProblemDetail::Malformed("address", message));
        }
    }

    pub fn finish(self, problems: &mut Problems) -> Memory {
        self.builder
            .find_clashes(self.placements.into_iter(), |clash| report_clash(problems, clash));
        problems.sort();
        self.builder.finish()
    }
}

pub fn report_clash(problems: &mut Problems, clash: Clash<Place>) {
    let Clash { address, earlier, later, equal } = clash;
    problems.push(
        later,
        ProblemDetail::Overlap { address, earlier_line: earlier.line, line: later.line, equal },
    );
}
