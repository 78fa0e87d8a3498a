//! The address that an image's program was linked for, where that is inferred.

use super::cpu::{self, Cpu, Program};
use crate::memory::{Address, Memory, WordSize};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LinkAddress {
    /// Where the image's first byte belongs.
    pub base: Address,
    pub is_certain: bool,
    /// Whether the image has that byte at another address.
    pub is_elsewhere: bool,
}

impl LinkAddress {
    /// Returns `None` if the program does not show where it belongs. Only a 32-bit one does.
    pub fn of(memory: &Memory, cpu: Option<Cpu>, programs: &[Program]) -> Option<LinkAddress> {
        cpu::traced(cpu).filter(|facts| facts.pointer_size == 4)?;
        let (link, first) = (programs.first()?.link, memory.hull()?.first());
        let base = Address(first.0.wrapping_add(link.offset));
        let is_elsewhere = link.offset != 0;
        let found = LinkAddress { base, is_certain: link.is_certain, is_elsewhere };
        (link.is_certain || is_elsewhere).then_some(found)
    }

    /// Returns words such as "linked for 08000000".
    pub fn describe(self, unit: WordSize) -> String {
        let doubt = if self.is_certain { "" } else { "probably " };
        format!("{doubt}linked for {}", unit.show(self.base))
    }
}
