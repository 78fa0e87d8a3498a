//! What the user is told about a file that has been read, wherever it is read.

use super::Note;
use crate::format::problem::{Problems, Severity};
use crate::memory::{Memory, WordSize};

/// Shorter records say nothing: a PIC's two vectors are spaced like them.
const SHORTEST_TELLING_RECORD: u64 = 8;

/// Returns a note for each kind of warning that the file called `name` has.
pub fn warnings(name: &str, problems: &Problems) -> Vec<Note> {
    let mut notes = Vec::new();
    for (kind, count) in problems.counts() {
        if kind.severity == Severity::Warning
            && let Some(&first) =
                problems.listed().iter().find(|found| found.problem.kind() == kind)
        {
            notes.push(Note::InputWarning { name: name.to_owned(), first, count });
        }
    }
    notes
}

/// Returns a note if `memory` was read with `--word-size` from a file whose addresses count bytes.
/// The option then pulls the records apart: each one is followed by a gap in proportion to it.
pub fn word_size_hint(name: &str, memory: &Memory, word_size: WordSize) -> Option<Note> {
    let (mut telling, mut pulled_apart) = (0, 0);
    for [region, next] in memory.regions().array_windows() {
        let size = region.range().size();
        if size >= SHORTEST_TELLING_RECORD {
            telling += 1;
            if next.first().since(region.first()) as u64 == size * u64::from(word_size.bytes()) {
                pulled_apart += 1;
            }
        }
    }
    if pulled_apart == 0 || pulled_apart * 2 < telling {
        return None;
    }
    Some(Note::AddressesCountBytes { name: name.to_owned(), word_size })
}
