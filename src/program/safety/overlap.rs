//! Tells a pointer to text in flash from a pointer to the same address in RAM, where a function reads
//! either space as a flag says. Arduino's USB code has such functions, and keeps its names at the low
//! addresses that the first variables have too.

use super::Reason;
use super::inquiry::Inquiry;
use crate::program::flow::{Encoding, PointerSummary, Tie};
use crate::program::xrefs::ClassifiedConstant;

impl Inquiry<'_> {
    /// Tells whether flash may be read through a constant, and the text's exact length goes with it.
    pub(super) fn is_settled_by_length(&self, classified: &ClassifiedConstant) -> bool {
        let constant = &classified.constant;
        let mut uses =
            constant.accesses.iter().flat_map(|it| self.uses_from(classified, it.origin));
        self.processor.facts().has_separate_spaces
            && self.copy.is_none()
            && constant.summary.reads_code
            && constant.summary.reads_data
            && uses.any(|used| {
                let (numbers, _) = self.reader.numbers_beside(&used);
                numbers.iter().any(|it| it.tie >= Tie::Next && it.value == self.size())
            })
    }

    /// If a length shows which constant is the text's address, takes out the guesses that have none:
    /// those that RAM may be read through, and words that nothing is seen to read.
    pub(super) fn leave_other_space(&mut self, starts: &mut Vec<&ClassifiedConstant>) {
        if !starts.iter().any(|it| self.is_settled_by_length(it)) {
            return;
        }
        let is_other = |it: &mut &ClassifiedConstant| {
            let summary = it.constant.summary;
            let is_unread_word = matches!(it.constant.encoding, Encoding::Word { .. })
                && summary == PointerSummary::default();
            !it.rule.is_believed()
                && (is_unread_word || summary.reads_data && !self.is_settled_by_length(it))
        };
        let others: Vec<_> = starts.extract_if(.., is_other).collect();
        for other in others.iter().filter(|it| it.constant.summary.reads_data) {
            self.add_obstacle(Reason::EqualNumber, [other.constant.encoding.place()]);
        }
    }
}
