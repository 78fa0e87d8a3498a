//! Where the strings are, without waiting for the analysis that follows a string patch.

use std::sync::Arc;

use super::{AnalysisInputs, Session};
use crate::base::progress::Cancelled;
use crate::command::string::PatchedString;
use crate::memory::{Address, AddressRange, Memory};
use crate::program::Analysis;
use crate::program::strings::FoundString;

/// The strings of an analysis, with the patches that were made since.
///
/// The analysis may be out of date, so it stays private to this file. This type tells where text
/// is, which is enough to open a list or a prompt. It cannot judge or plan a change.
#[derive(Clone)]
pub struct KnownStrings {
    analysis: Arc<Analysis>,
    patches: Vec<PatchedString>,
}

/// The strings just after a patch, and the state of the session that they are right for.
pub(super) struct StringsAfterPatch(AnalysisInputs, KnownStrings);

impl KnownStrings {
    /// Stands in the place of a verdict until the new analysis has arrived.
    pub const NO_VERDICT_YET: &str = "reading the patched program...";

    fn is_untouched(&self, string: &FoundString) -> bool {
        let overlaps = |range: AddressRange| range.intersect(string.range).is_some();
        let touches = |patch: &PatchedString| {
            overlaps(patch.old.range) || patch.new.is_some_and(|new| overlaps(new.extent()))
        };
        !self.patches.iter().any(touches)
    }

    fn patched(&self) -> impl Iterator<Item = FoundString> {
        self.patches.iter().filter_map(|patch| patch.new)
    }

    /// Returns the strings in address order.
    pub fn all(&self) -> Vec<FoundString> {
        let kept = self.analysis.strings().all().iter().filter(|it| self.is_untouched(it));
        let mut all: Vec<FoundString> = kept.copied().chain(self.patched()).collect();
        all.sort_by_key(|string| string.range.first());
        all
    }

    /// Returns the string to edit at `address`.
    pub fn at(&self, memory: &Memory, address: Address) -> Option<FoundString> {
        let kept = || self.analysis.string_at(memory, address).filter(|it| self.is_untouched(it));
        self.patched().find(|string| string.whole_words().contains(address)).or_else(kept)
    }
}

impl Session {
    /// Returns the strings of the image as it is now. This waits for the analysis, unless the last
    /// change was a string patch.
    pub fn strings(&mut self) -> Result<KnownStrings, Cancelled> {
        match self.strings_after_patch() {
            Some(known) if self.finished_analysis().is_none() => Ok(known.clone()),
            _ => Ok(KnownStrings { analysis: self.analysis()?, patches: Vec::new() }),
        }
    }

    pub fn strings_after_patch(&self) -> Option<&KnownStrings> {
        let StringsAfterPatch(inputs, known) = self.program.after_patch.as_ref()?;
        (*inputs == self.analysis_inputs()).then_some(known)
    }

    /// Notes the patches that have just been made to the image which `analysis` describes.
    pub(super) fn note_patches(&mut self, analysis: Arc<Analysis>, patches: &[PatchedString]) {
        let known = KnownStrings { analysis, patches: patches.to_vec() };
        self.program.after_patch = Some(StringsAfterPatch(self.analysis_inputs(), known));
    }
}
