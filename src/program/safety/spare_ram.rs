//! Finds RAM for a moved text, between the program's variables and its heap or stack.

use super::{Judge, Reason, Rewrite, Verdict};
use crate::memory::{Address, AddressRange};
use crate::program::cpu::{RamLayout, Write};
use crate::program::ram_use::RamUse;

/// The startup code and the heap hold the address after the variables. This many bytes are left out
/// there, so that a later analysis does not take that address for a reference to the first text.
const GAP: usize = 1;
/// Variables in `.noinit` are taken to go on while the code names an address within this many bytes.
const LARGEST_UNNAMED_FIELD: usize = 64;
/// The Arduino IDE warns when less than a quarter of the RAM is left for the stack and the heap.
const LOW_SHARE: u64 = 4;
/// So many bytes are not little, however large the RAM is. They are a quarter of an Uno's.
const AMPLE: u64 = 512;
/// Beside its largest frame, a stack needs this much for a few calls and an interrupt.
const BESIDE_FRAME: u64 = 64;

/// The RAM that a moved text gets.
#[derive(Clone, Debug)]
pub struct RamPlace {
    pub range: AddressRange,
    /// Where the old text lies in RAM.
    pub replaces: Address,
    /// How many bytes the stack and the heap lose.
    pub cost: usize,
    /// How many they still have.
    pub left: u64,
    /// The layout before the move.
    pub layout: RamLayout,
    /// The write that makes the heap start after the text.
    pub heap_start: Option<Write>,
}

impl Judge<'_> {
    /// Finds RAM for the new text, and adds what speaks against using it.
    pub(super) fn spare_ram(
        &self,
        rewrite: &Rewrite,
        replaces: Address,
        verdict: &mut Verdict,
    ) -> Option<RamPlace> {
        let Rewrite { string, old, new, .. } = rewrite;
        // The string may be an array that the code fills, so it never gets smaller.
        let size = string.encoding.header() + new.len().max(old.len()) + string.encoding.unit();
        let ram_use = self.analysis.ram_use(self.analysed)?;
        // Earlier moves of this run have taken RAM that the analysis does not know of.
        let Some(layout) = self.analysis.processor()?.ram_layout(self.memory) else {
            verdict.add(Reason::NoRam(0), []);
            return None;
        };
        let heap = ram_use.heap_start.and_then(|at| Some(Address(self.word_at(at)?)));
        let (own_end, free) = match layout.loaded {
            Some(loaded) => (loaded.first().offset(-(GAP as i64))?, loaded.last().plus(1)),
            None => {
                let end = heap.unwrap_or_else(|| end_of_named(ram_use));
                (end, end)
            }
        };
        let range = AddressRange::clamped(free.max(own_end.plus(GAP)), size);
        let Some(left) = layout.ram.end().checked_sub(range.end()).filter(|&left| left > 0) else {
            verdict.add(Reason::NoRam(layout.ram.end().saturating_sub(range.start())), []);
            return None;
        };
        if left < (layout.ram.size() / LOW_SHARE).min(AMPLE) {
            verdict.add(Reason::LittleRam(left), []);
        }
        if let Some((frame, at)) = ram_use.largest_frame.filter(|it| left < it.0 + BESIDE_FRAME) {
            verdict.add(Reason::LargeFrame { frame, left }, [at]);
        }
        if let Some(at) = layout.early_write {
            verdict.add(Reason::EarlyWrite, [at]);
        }
        // Only the start of the heap tells where an array in `.noinit` ends.
        let unsized_from = if heap.is_some() { own_end } else { layout.variables_end };
        self.judge_ram_users(
            ram_use,
            AddressRange::spanning(unsized_from, own_end),
            range,
            verdict,
        );
        let order = self.analysis.processor()?.facts().byte_order;
        let raised = |at| Write { at, bytes: order.write(range.end(), WORD) };
        let cost = range.last().since(free) + 1;
        Some(RamPlace {
            range,
            replaces,
            cost,
            left,
            layout,
            heap_start: ram_use.heap_start.map(raised),
        })
    }

    /// Looks for code that uses `wanted`, or has a pointer into `before` and may go on from there.
    fn judge_ram_users(
        &self,
        ram_use: &RamUse,
        before: AddressRange,
        wanted: AddressRange,
        verdict: &mut Verdict,
    ) {
        let inside = ram_use.pointers_in(wanted).iter().filter(|it| it.is_dereferenced);
        let pointers = ram_use.pointers_in(before).iter().chain(inside).map(|it| (it.value, it.at));
        for (address, at) in pointers.chain(ram_use.named_in(wanted).iter().copied()) {
            verdict.add(Reason::RamInUse(address), [at]);
        }
        // A variable that starts with such an address may belong to another allocator.
        for copy in self.analysis.ram_copies() {
            for &(variable, at) in ram_use.named_in(copy.in_ram()) {
                let word = copy.source_of(variable.0).filter(|&it| Some(it) != ram_use.heap_start);
                let value = word.and_then(|word| self.word_at(word)).map(Address);
                if let Some(value) = value.filter(|&it| before.contains(it) || it == wanted.first())
                {
                    verdict.add(Reason::RamInUse(value), [at]);
                }
            }
        }
    }

    fn word_at(&self, at: Address) -> Option<u32> {
        let order = self.analysis.processor()?.facts().byte_order;
        Some(order.read(self.memory.bytes_from(at).get(..WORD)?) as u32)
    }
}

/// The size of an address in such a RAM.
const WORD: usize = 2;

/// Returns the address after `.bss` and the variables in `.noinit` that instructions name.
fn end_of_named(ram_use: &RamUse) -> Address {
    let mut end = ram_use.layout.variables_end;
    while let Some((last, _)) =
        ram_use.named_in(AddressRange::clamped(end, LARGEST_UNNAMED_FIELD)).last()
    {
        end = last.plus(1);
    }
    end
}
