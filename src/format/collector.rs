//! Gathers the records of a format other than Intel HEX into an image.

use super::problem::{Place, ProblemDetail, Problems};
use super::{Contents, Extras, Image, Start};
use crate::memory::{Address, AddressRange, Clash, Memory, MemoryBuilder, Placement};

/// The addresses of each record, line or block of an image, and its place in the file. The
/// entries are in file order.
pub type RecordPlaces = Vec<Placement<Place>>;

#[derive(Default)]
pub struct Collector {
    builder: MemoryBuilder,
    layout: RecordPlaces,
}

impl Collector {
    pub fn push(&mut self, first: u64, bytes: &[u8], origin: Place, problems: &mut Problems) {
        if let Some(range) = AddressRange::between(first, first + bytes.len() as u64) {
            self.builder.push(Address(first as u32), bytes);
            self.layout.push(Placement { range, origin });
        } else if !bytes.is_empty() {
            problems.push(origin, ProblemDetail::BeyondAddressSpace);
        }
    }

    /// Builds the memory, and adds a problem for each record that overlaps an earlier one.
    pub fn finish(self, problems: &mut Problems) -> (Memory, RecordPlaces) {
        let placements = self.layout.iter().copied();
        self.builder.find_clashes(placements, |clash| report_clash(problems, clash));
        (self.builder.finish(), self.layout)
    }

    /// Finishes a file that holds only this image.
    pub fn into_contents(
        self,
        start: Option<Start>,
        extras: Extras,
        mut problems: Problems,
    ) -> Contents {
        let (memory, layout) = self.finish(&mut problems);
        problems.sort();
        Contents {
            images: vec![Image { memory, start, extras }],
            problems,
            record_counts: Vec::new(),
            layouts: vec![layout],
        }
    }
}

pub fn report_clash(problems: &mut Problems, clash: Clash<Place>) {
    let Clash { address, earlier, later, equal } = clash;
    problems.push(
        later,
        ProblemDetail::Overlap { address, earlier_line: earlier.line, line: later.line, equal },
    );
}
