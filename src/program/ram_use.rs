//! Which addresses in RAM a program names, on a processor that can load more text there.

use super::cpu::{Base, Effect, Processor, RamLayout, Space};
use super::flow::{Constant, Encoding};
use crate::memory::{Address, AddressRange, Memory};

pub struct RamUse {
    pub layout: RamLayout,
    /// The word in the image that says where the heap starts, if the program has a heap.
    pub heap_start: Option<Address>,
    /// The size of the largest stack frame, and the instruction that makes it.
    pub largest_frame: Option<(u64, Address)>,
    /// Each address that a load or a store names, with the instruction, in order.
    named: Vec<(Address, Address)>,
    /// In the order of their values.
    pointers: Vec<RamPointer>,
}

/// A constant that the program may use as an address in RAM.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct RamPointer {
    pub value: Address,
    pub at: Address,
    pub is_dereferenced: bool,
}

impl RamUse {
    pub(super) fn of<'a>(
        memory: &Memory,
        processor: &dyn Processor,
        instructions: impl Iterator<Item = Address>,
        constants: impl Iterator<Item = &'a Constant>,
    ) -> Option<RamUse> {
        let layout = processor.ram_layout(memory)?;
        let (mut named, mut effects) = (Vec::new(), Vec::new());
        let mut largest_frame = None;
        for at in instructions {
            let frame = processor.large_frame(memory.bytes_from(at));
            largest_frame = largest_frame.max(frame.map(|size| (size, at)));
            effects.clear();
            processor.decode(at, memory.bytes_from(at), &mut effects);
            for effect in &effects {
                if let Effect::Load { from: place, .. } | Effect::Store { to: place, .. } = effect
                    && let (Space::Data, Base::Absolute(address)) = (place.space, place.base)
                {
                    named.push((address, at));
                }
            }
        }
        named.sort_unstable();
        let mut pointers = Vec::new();
        for constant in constants {
            let (summary, at) = (constant.summary, constant.encoding.place());
            let is_dereferenced = summary.reads_data;
            let goes_unseen = !summary.reads() && (summary.escapes() || summary.is_spilled);
            if matches!(constant.encoding, Encoding::Two(_))
                && (is_dereferenced || goes_unseen)
                && !layout.startup.contains(at)
            {
                pointers.push(RamPointer { value: Address(constant.value), at, is_dereferenced });
            }
        }
        pointers.sort_unstable();
        Some(RamUse {
            layout,
            heap_start: processor.heap_start(memory),
            largest_frame,
            named,
            pointers,
        })
    }

    pub fn named_in(&self, range: AddressRange) -> &[(Address, Address)] {
        within(&self.named, range, |it| it.0)
    }

    pub fn pointers_in(&self, range: AddressRange) -> &[RamPointer] {
        within(&self.pointers, range, |it| it.value)
    }
}

fn within<T>(sorted: &[T], range: AddressRange, key: impl Fn(&T) -> Address) -> &[T] {
    let from = sorted.partition_point(|it| key(it) < range.first());
    &sorted[from..sorted.partition_point(|it| key(it) <= range.last())]
}
