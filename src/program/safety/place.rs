//! Judges the place that text or code moves to, and tells which bytes a move leaves unused.

use super::{Judge, Reason, Verdict};
use crate::memory::{Address, AddressRange, ERASED};
use crate::program::chips::{Chip, families};
use crate::program::classes::Class;
use crate::program::cpu;
use crate::program::strings::FoundString;
use crate::program::text::TextLayout;

/// No chip that ihxedit knows has less flash than this.
const SMALLEST_FLASH: u64 = 1024;

/// So few 32-bit chips have less flash than this that a smaller image ends at a round size by chance.
const SMALL_32_BIT_FLASH: u64 = 8192;

/// Flash nearly always starts at a multiple of this.
pub const FLASH_ALIGNMENT: u64 = 16 << 20;

/// A file format pads the end of an image with fewer zeros than this.
const LONGEST_ZERO_PADDING: usize = 4096;

/// A place outside the program's data, and what is known about it.
#[derive(Clone, Copy)]
pub struct NewPlace<'a> {
    pub space: AddressRange,
    /// The chip, if its map has the program.
    pub chip: Option<&'a Chip>,
    /// Whether the user named the place, and so knows that it exists.
    pub is_chosen: bool,
}

impl Judge<'_> {
    /// Adds the reasons to think that a place does not exist, or has another use.
    pub fn place(&self, place: NewPlace, verdict: &mut Verdict) {
        let NewPlace { space, chip, is_chosen } = place;
        let Some(last) = self.analysed.at_or_before(space.last()) else { return };
        let data_end = match self.analysis.classes().run_at(last) {
            Some((erased, Class::Erased)) => erased.start(),
            _ => last.wide() + 1,
        };
        let passed = AddressRange::between(data_end, space.end()).unwrap_or(space);
        if let Some(written) = self.first_variable(last, space) {
            return verdict.add(Reason::RunsFromRam(written), []);
        }
        // The user who names a place after an area knows where that ends.
        let unused = self.analysis.unused_space(self.analysed);
        let area = unused.reserved_in(if is_chosen { space } else { passed }).find(|it| it.is_area);
        if let Some(area) = area {
            verdict.add(Reason::AfterArea(area.range.first()), [area.by]);
        }
        if let Some(start) = self.boot_section_in(passed, chip) {
            let reason =
                if chip.is_some() { Reason::InBootSection } else { Reason::MayBeBootSection };
            verdict.add(reason(start), []);
        }
        let end = last.wide() + 1;
        if let Some(size) = self.usual_flash_passed(end, space).filter(|_| chip.is_none())
            && !is_chosen
            && (size == self.flash_used(end) || area.is_some())
        {
            verdict.add(Reason::PastLikelyEnd(space), []);
        }
    }

    /// Returns the usual size of flash that holds the data up to `end`, if it does not hold `space`.
    pub fn usual_flash_passed(&self, end: u64, space: AddressRange) -> Option<u64> {
        let is_32_bit = self.analysis.clues(self.analysed).is_32_bit();
        let smallest = if is_32_bit { SMALL_32_BIT_FLASH } else { SMALLEST_FLASH };
        let size = self.flash_used(end).next_power_of_two();
        let is_passed = space.end() + self.flash_used(end) > end + size;
        (self.is_traced() && size >= smallest && is_passed).then_some(size)
    }

    /// Returns how far the address `end` is from the start of its flash.
    fn flash_used(&self, end: u64) -> u64 {
        (end + u64::from(self.analysis.link_offset())) % FLASH_ALIGNMENT
    }

    /// An image that runs from RAM has its variables after its data, which ends at `last`. They may
    /// start in the zeros that pad the file. Returns one that the code writes to before `space` ends.
    fn first_variable(&self, last: Address, space: AddressRange) -> Option<Address> {
        cpu::traced(self.analysis.cpu()).filter(|facts| !facts.has_separate_spaces)?;
        let references = self.analysis.references();
        let after = AddressRange::between(last.wide() + 1, space.end())?;
        let bytes = self.analysed.region_at(last)?.bytes().iter().rev().take(LONGEST_ZERO_PADDING);
        let zeros = bytes.take_while(|&&byte| byte == 0).count() as u64;
        let in_padding =
            AddressRange::between(after.start() - zeros, after.start()).and_then(|it| {
                references.constants().accesses(it).find(|(_, access)| access.summary.is_written)
            });
        // Zeros at the end of initialised data are written where they are copied to.
        let copies = self.analysis.ram_copies();
        let in_padding = in_padding.map(|(_, access)| access.target);
        let in_padding = in_padding.filter(|&at| !copies.iter().any(|it| it.flash.contains(at)));
        in_padding.or_else(|| references.first_written_in(after))
    }

    /// Returns the address in `passed` at which a bootloader that is not in the file usually starts.
    fn boot_section_in(&self, passed: AddressRange, chip: Option<&Chip>) -> Option<Address> {
        self.analysis.cpu().filter(|cpu| cpu.boots_from_end())?;
        let [application] = self.analysis.programs() else { return None };
        let starts = families::usual_boot_sections(chip, passed.start());
        let follows =
            |at: &Address| application.range.start() == 0 && application.range.last() < *at;
        starts.into_iter().filter(follows).find(|&at| passed.contains(at))
    }

    /// Returns the bytes of a string that nothing uses once a checked change has taken its
    /// references elsewhere. They end where a shared tail starts.
    pub fn bytes_to_vacate(&self, string: &FoundString) -> Option<AddressRange> {
        let (extent, unit) = (string.extent(), string.encoding.unit() as i64);
        // Text in another encoding may lead up to the string, and be read on into it.
        let is_boundary = |distance: i64| {
            string.start().offset(-distance).is_none_or(|at| {
                matches!(self.analysed.get(at), None | Some(0 | ERASED))
                    || self.analysis.classes().at(at) == Some(Class::Code)
                    || self.analysis.is_literal(at)
            })
        };
        let stands_alone = string.has_terminator()
            && string.layout == TextLayout::Plain
            && self.ram_copy_of(string).is_none()
            && (1..=unit).all(is_boundary);
        let tail = self.references_into(extent).iter().find(|it| it.target > extent.first());
        let end = tail.map_or(extent.end(), |tail| tail.target.wide());
        AddressRange::between(extent.start(), end).filter(|_| stands_alone)
    }
}
