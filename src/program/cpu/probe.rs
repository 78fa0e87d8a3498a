//! Follows a few hundred instructions, to judge whether bytes are a processor's code. The 8-bit
//! processors need this because nearly any bytes decode as their instructions.

use std::collections::{BTreeMap, VecDeque};

use super::{Flow, Processor};
use crate::memory::{Address, Memory};

const MOST_INSTRUCTIONS: usize = 600;
/// A longer run without a branch is cut, so that blank or uniform bytes do not fill the sample.
const LONGEST_RUN: usize = 100;

pub struct Probe {
    /// The address and the size of each instruction that was reached.
    pub instructions: BTreeMap<Address, u8>,
    /// How many paths led to no instruction, or into the middle of one.
    pub broken_paths: usize,
    /// How many paths led to an address for which the image has no data.
    pub lost_paths: usize,
}

impl Probe {
    pub fn from(processor: &dyn Processor, memory: &Memory, entries: &[Address]) -> Probe {
        let mut probe = Probe { instructions: BTreeMap::new(), broken_paths: 0, lost_paths: 0 };
        let mut pending: VecDeque<Address> = entries.iter().copied().collect();
        while let Some(start) = pending.pop_front() {
            if probe.instructions.len() >= MOST_INSTRUCTIONS {
                break;
            }
            probe.follow(processor, memory, start, &mut pending);
        }
        probe
    }

    fn follow(
        &mut self,
        processor: &dyn Processor,
        memory: &Memory,
        mut address: Address,
        pending: &mut VecDeque<Address>,
    ) {
        let mut effects = Vec::new();
        for _ in 0..LONGEST_RUN {
            if self.instructions.contains_key(&address) {
                return;
            }
            let bytes = memory.bytes_from(address);
            if bytes.is_empty() {
                self.lost_paths += 1;
                return;
            }
            effects.clear();
            let decoded = processor.decode(address, bytes, &mut effects);
            let Some(instruction) = decoded.filter(|it| !self.overlaps(address, it.size)) else {
                self.broken_paths += 1;
                return;
            };
            self.instructions.insert(address, instruction.size);
            pending.extend(instruction.flow.target());
            match instruction.flow {
                Flow::Jump(_) | Flow::IndirectJump | Flow::Return | Flow::Stop => return,
                _ => address = address.plus(usize::from(instruction.size)),
            }
        }
    }

    fn overlaps(&self, address: Address, size: u8) -> bool {
        let last = address.plus(usize::from(size) - 1);
        let nearest = self.instructions.range(..=last).next_back();
        nearest.is_some_and(|(start, &size)| start.wide() + u64::from(size) > address.wide())
    }

    /// Counts the instructions at which `is_idiom` accepts the bytes.
    pub fn count(&self, memory: &Memory, is_idiom: impl Fn(&[u8]) -> bool) -> usize {
        self.instructions.keys().filter(|&&address| is_idiom(memory.bytes_from(address))).count()
    }
}
