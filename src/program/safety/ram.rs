//! Judges a move of text that the startup code copies to RAM.
//!
//! Where one pointer reads both flash and RAM, the references are pointed at flash, so the text must
//! be constant. Otherwise the new text needs RAM of its own, which `spare_ram.rs` finds.

use super::inquiry::Inquiry;
use super::{Finding, Reason};
use crate::memory::{Address, AddressRange};
use crate::program::cpu::RamCopy;
use crate::program::flow::{Encoding, PointerSummary};
use crate::program::xrefs::ClassifiedConstant;

impl Inquiry<'_> {
    /// Returns the address in RAM of the string, which lies in `copy`.
    pub(super) fn ram_address(&self, copy: &RamCopy) -> Address {
        copy.ram.plus(self.first.since(copy.flash.first()))
    }

    /// Tells whether a text in `copy` has anywhere else to go.
    pub(super) fn can_leave(&self, copy: &RamCopy) -> bool {
        let application = self.analysis.programs().first();
        !self.processor.facts().has_separate_spaces
            || application.is_some_and(|it| it.ram_copies.contains(copy))
                && self.analysis.ram_use(self.memory).is_some()
    }

    /// Tells whether a constant leads to the string in RAM, and not to its first value in flash.
    pub(super) fn leads_to_ram(&self, classified: &ClassifiedConstant, copy: &RamCopy) -> bool {
        let value = classified.constant.value;
        let in_flash = self.first.0.wrapping_add(self.link_offset);
        value.abs_diff(self.ram_address(copy).0) <= value.abs_diff(in_flash)
    }

    /// An address in a small RAM is an everyday number. Takes out the constants that are only guessed
    /// to be the string's address, and of which the code makes no use that a pointer has.
    pub(super) fn leave_numbers(&mut self, starts: &mut Vec<&ClassifiedConstant>) {
        let is_number = |it: &mut &ClassifiedConstant| {
            let summary = PointerSummary { is_calculated: false, ..it.constant.summary };
            !it.rule.is_believed()
                && matches!(it.constant.encoding, Encoding::Two(_))
                && summary == PointerSummary::default()
        };
        let is_small = self.processor.facts().has_separate_spaces;
        for number in starts.extract_if(.., |it| is_small && is_number(it)) {
            self.add_obstacle(Reason::EqualNumber, [number.constant.encoding.place()]);
        }
    }

    /// Adds what stands in the way of giving the string another address. `starts` are the constants
    /// that a move rewrites.
    pub(super) fn check_ram(&mut self, copy: &RamCopy, starts: &[&ClassifiedConstant]) {
        self.check_other_accesses(copy);
        if self.processor.facts().has_separate_spaces {
            self.check_small_addresses(copy, starts);
        } else {
            self.check_constancy(copy);
        }
        let after = self.memory.bytes_from(self.whole.last()).iter().skip(1);
        let room = copy.flash.last().0.saturating_sub(self.whole.last().0) as usize;
        let zeros = after.take(room).take_while(|&&byte| byte == 0).count();
        // Fewer zeros than this only align what follows.
        if zeros < self.pointer_size.into() {
            return;
        }
        // In flash, the text would miss every write through the structure that it may be a field of.
        if self.processor.facts().has_separate_spaces || self.analysis.keeps_constants_in_ram() {
            self.doubt_unseen_uses(Reason::MayBeBuffer);
        } else {
            self.add_obstacle(Reason::MayBeBuffer, []);
        }
    }

    /// Looks for writes to the string, and for reads of its first value.
    fn check_other_accesses(&mut self, copy: &RamCopy) {
        let index = self.index;
        let startup = self.analysis.ram_use(self.memory).map(|it| it.layout.startup);
        for (classified, access) in index.accesses(self.whole) {
            let place = classified.constant.encoding.place();
            if startup.is_some_and(|code| code.contains(place)) {
                continue;
            }
            if !self.leads_to_ram(classified, copy) {
                if classified.rule.is_believed() && access.target != copy.flash.first() {
                    self.add_obstacle(Reason::Untraced, [place]);
                }
            } else {
                self.uses.push((access.summary, access.at));
            }
        }
        for (summary, at) in self.uses.clone() {
            if summary.is_written {
                self.add_obstacle(Reason::Written, [at]);
            }
        }
    }

    /// Checks that the string could as well be in flash.
    fn check_constancy(&mut self, copy: &RamCopy) {
        if self.first == copy.flash.first() {
            self.add_obstacle(Reason::StartsData, []);
        }
        // A USB controller fetches its descriptors itself.
        if self.subject.unit > 1 && self.subject.terminator == 0 {
            self.add_obstacle(Reason::GoesToPeripheral, []);
        }
        for (summary, at) in self.uses.clone() {
            if summary.goes_to_peripheral {
                self.add_obstacle(Reason::GoesToPeripheral, [at]);
            }
            // A function that finds the end of a text tolerates any length, but may pass it on.
            if let Some(gap) = summary.gap {
                self.add_obstacle(Reason::Escapes(gap.escape), [gap.at]);
            }
        }
        if !self.analysis.keeps_constants_in_ram() {
            self.doubt_unseen_uses(Reason::MayBeVariable);
        }
    }

    /// Adds `reason` if some use of the string was not followed to its end.
    fn doubt_unseen_uses(&mut self, reason: Reason) {
        let is_unseen =
            |it: &&Finding| matches!(it.reason, Reason::Escapes(_) | Reason::UnreadTable);
        let unseen = self.found.obstacles.findings().iter().find(is_unseen);
        if let Some(places) = unseen.map(|finding| finding.places.clone()) {
            self.add_obstacle(reason, places);
        }
    }

    /// Looks for what names the string's 16-bit address, and is not taken for a pointer to it.
    fn check_small_addresses(&mut self, copy: &RamCopy, starts: &[&ClassifiedConstant]) {
        let Some(ram_use) = self.analysis.ram_use(self.memory) else { return };
        let ram = AddressRange::clamped(self.ram_address(copy), self.whole.size() as usize);
        for &(named, at) in ram_use.named_in(ram) {
            self.add_obstacle(Reason::NamedInInstruction, [at]);
            if named != ram.first() {
                self.add_obstacle(Reason::FixedReads, [at]);
            }
        }
        for pointer in ram_use.pointers_in(AddressRange::single(ram.first())) {
            if !starts.iter().any(|it| it.constant.encoding.place() == pointer.at) {
                self.add_obstacle(Reason::MayBeNumber, [pointer.at]);
            }
        }
    }
}
