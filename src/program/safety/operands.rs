//! Proves that a number in an instruction is a string's length, so that it can be renewed.

use super::constraints::Dependent;
use super::inquiry::Inquiry;
use crate::memory::{Address, AddressRange};
use crate::program::flow::{Operand, Pairing, PointerUse, Site};
use crate::program::text;
use crate::program::xrefs::Reference;

/// Where no reader of the text is seen, so many other lengths must come the same way with their
/// texts. One chance match is too likely.
const OTHER_LENGTHS_UNSEEN: usize = 2;
/// A program may pass only part of a text now and then, but in no more than one of so many calls.
const CALLS_FOR_EACH_PART: usize = 4;

/// A compiler keeps the text of one crate together, so other slices lie within this many bytes.
const SLICES_NEARBY: u32 = 1024;

impl Inquiry<'_> {
    /// Adds the operands that are proven to be the length for the pointer that `uses` come from.
    /// Returns the uses that get such a length.
    pub(super) fn prove_operands(
        &mut self,
        uses: &[PointerUse],
        origin: Option<Address>,
    ) -> Vec<Site> {
        let Some(origin) = origin else { return Vec::new() };
        let size = self.size();
        let mut values = vec![size, self.whole.size() as u32, tagged(size)];
        // A descriptor's text is also passed without its header, or counted in characters.
        values.truncate(if self.subject.unit == 1 { 3 } else { 2 });
        let mut counted = Vec::new();
        for operand in self.reader.operands_with(self.address, origin, &values) {
            let pairings = operand.pairings.iter();
            let sites: Vec<Site> = pairings.flat_map(|&it| self.reader.sites_after(it)).collect();
            let reached: Vec<&PointerUse> =
                uses.iter().filter(|it| sites.contains(&it.site)).collect();
            // The code around a copy or a comparison knows the length in other ways too.
            let has_buffer = reached.iter().any(|used| {
                self.reader.buffers(used).has_any() || self.reader.is_stored_in_steps(used.site)
            });
            let is_half = self.pointer_size == 2 && self.index.holds_half(operand.encoding.place());
            if reached.is_empty()
                || has_buffer
                || is_half
                || !operand.pairings.iter().all(|&it| self.is_count(&operand, it, uses))
            {
                continue;
            }
            let factor = if operand.value > size + self.subject.terminator as u32 { 2 } else { 1 };
            let addend = operand.value - size * factor;
            self.found.lengths.push(Dependent { encoding: operand.encoding, factor, addend });
            counted.extend(sites);
        }
        counted
    }

    /// Tells whether the number that goes with the address at one place is its length there.
    fn is_count(&mut self, operand: &Operand, pairing: Pairing, uses: &[PointerUse]) -> bool {
        let summary = self.reader.summary_after(pairing);
        let is_tagged = operand.value > self.whole.size() as u32;
        // A reader that finds the end by itself takes the number for something else, such as a width.
        if summary.is_measured && !is_tagged && self.subject.terminator > 0 {
            return false;
        }
        let (mut lengths, mut parts) = (Vec::new(), 0);
        for (address, number) in self.reader.other_pairs(pairing) {
            match self.is_length_at(address, number, is_tagged) {
                Some(true) => lengths.push(number),
                // A part of this text would have to stay inside the new one.
                Some(false) if address == self.address => return false,
                // Packed text runs on into its neighbour, to which nothing need refer.
                Some(false) if self.subject.terminator == 0 && self.runs_on(address, number) => {}
                Some(false) => parts += 1,
                None => {}
            }
        }
        if parts * CALLS_FOR_EACH_PART > lengths.len() + parts {
            return false;
        }
        lengths.sort_unstable();
        lengths.dedup();
        lengths.retain(|&other| other != operand.value);
        let own = uses.iter().find(|used| used.site == pairing.pointer);
        let has_rival = own.is_some_and(|used| {
            let (numbers, _) = self.reader.numbers_beside(used);
            numbers.iter().any(|it| self.is_length(it.value) && it.at != operand.encoding.place())
        });
        // Of two such numbers, only the one right after the address can be the length.
        if has_rival && !pairing.is_next {
            return false;
        }
        let is_read_with = summary.reads() && (pairing.is_next || own.is_none());
        if lengths.len() >= if is_read_with { 1 } else { OTHER_LENGTHS_UNSEEN }
            && !summary.is_measured
        {
            return true;
        }
        // Nothing else could tell this reader where the text ends.
        let needs_count = self.subject.terminator == 0
            || (summary.is_counted() && !is_tagged)
            || (self.is_among_slices() && (is_tagged || !summary.is_measured));
        needs_count && (pairing.is_next && !has_rival || self.reader.stay_together(pairing))
    }

    /// Tells whether the texts around this one lie end to end, each with a length beside its address.
    /// Rust keeps its text in that way, and a zero follows one only by chance.
    pub(super) fn is_among_slices(&self) -> bool {
        let references = self.analysis.references();
        let around = AddressRange::clamped(
            Address(self.first.0.saturating_sub(SLICES_NEARBY)),
            2 * SLICES_NEARBY as usize,
        );
        let is_slice = |found: &&Reference| {
            let Some(length @ 2..) = found.length.map(|it| it as usize) else { return false };
            let bytes = self.memory.bytes_from(found.target);
            found.target != self.first
                && text::text_size(&bytes[..bytes.len().min(length + 4)]) > length
                && references.to(found.target.plus(length)).iter().any(|it| it.length.is_some())
        };
        let mut slices = references.within(around).iter().filter(is_slice).map(|it| it.target);
        slices.next().is_some_and(|first| slices.any(|other| other != first))
    }

    fn runs_on(&self, address: u32, length: u32) -> bool {
        let bytes = self.memory.bytes_from(Address(address.wrapping_sub(self.link_offset)));
        text::text_size(&bytes[..bytes.len().min(length as usize + 4)]) > length as usize
    }

    /// Tells whether `number` is the length of the text at an address of the running program.
    /// Returns `None` if there is no text.
    pub(super) fn is_length_at(&self, address: u32, number: u32, is_tagged: bool) -> Option<bool> {
        let length = if is_tagged { number / 2 } else { number } as usize;
        let copies = self.analysis.ram_copies().iter().filter_map(|copy| copy.source_of(address));
        let places = copies.chain([Address(address.wrapping_sub(self.link_offset))]);
        let is_length = |first: Address| {
            let bytes = self.memory.bytes_from(first);
            let size = text::text_size(&bytes[..bytes.len().min(length + 4)]);
            let is_next_in_use = !self.analysis.references().to(first.plus(length)).is_empty();
            let has_nul = size + 1 == length && bytes.get(size) == Some(&0);
            (size > 0).then_some(size == length || has_nul || (size > length && is_next_in_use))
        };
        places.filter(|_| !is_tagged || number % 2 == 1).filter_map(is_length).max()
    }
}

/// Returns the number that stands for a length in Rust's `fmt::Arguments`.
pub(super) fn tagged(length: u32) -> u32 {
    length * 2 + 1
}
