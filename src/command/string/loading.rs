//! Moving a text that the code reads in RAM: it is kept in flash, and a stub loads it at reset.

use super::outcome::Rewritten;
use super::space::Request;
use super::{Draft, Immobile, StringPatcher, overlay};
use crate::base::words;
use crate::command::Describe;
use crate::memory::{Address, AddressRange, WordSize};
use crate::program::cpu::{self, LoadedText, Loading, Processor};
use crate::program::safety::RamPlace;

/// One part of what it takes to load a text into RAM.
#[derive(Clone, Debug)]
pub enum LoadingStep {
    /// The text takes `cost` bytes from the stack and the heap, which have `left` after that.
    Ram {
        range: AddressRange,
        cost: usize,
        left: usize,
    },
    Stub {
        range: AddressRange,
        instructions: Vec<String>,
    },
    /// A jump to a new stub, or a link from the last text that the stub loads.
    Hook(Rewritten),
    HeapStart(Rewritten),
}

impl StringPatcher<'_> {
    /// Adds the writes that get `content` to `ram`. Returns its place in flash, and the steps.
    pub(super) fn load_into_ram(
        &self,
        mut content: Vec<u8>,
        ram: &RamPlace,
        request: Request,
        draft: &mut Draft,
    ) -> Result<(AddressRange, Vec<LoadingStep>), Immobile> {
        let RamPlace { range, replaces, cost, left, layout, .. } = *ram;
        let unreachable = Immobile::OutOfReach(Some(layout.reach));
        content.resize(range.size() as usize, 0);
        let size = layout.overhead + content.len();
        let request =
            Request { size, alignment: layout.alignment, window: layout.reach, ..request };
        let Some(processor) = self.analysis.cpu().and_then(cpu::processor) else {
            return Err(unreachable);
        };
        let at = self.claim_space(request, draft)?.first();
        let text = LoadedText { bytes: &content, ram: range.first(), replaces };
        let loading = processor.load(self.memory, at, &text);
        let Loading { bytes, code_size, hook } = loading.ok_or(unreachable)?;
        draft.writes.write(at, &bytes);

        let mut steps = vec![LoadingStep::Ram { range, cost, left: left as usize }];
        steps.extend(AddressRange::sized(at, code_size).map(|range| LoadingStep::Stub {
            range,
            instructions: disassemble(processor, at, &bytes[..code_size]),
        }));
        let (writes, hooks) = self.rewritten(vec![hook]);
        overlay(&mut draft.writes, &writes);
        steps.extend(hooks.into_iter().map(LoadingStep::Hook));
        let (writes, words) = self.rewritten(Vec::from_iter(ram.heap_start.clone()));
        overlay(&mut draft.writes, &writes);
        steps.extend(words.into_iter().map(LoadingStep::HeapStart));
        Ok((AddressRange::clamped(at.plus(layout.overhead), content.len()), steps))
    }
}

fn disassemble(processor: &dyn Processor, mut at: Address, mut code: &[u8]) -> Vec<String> {
    let mut instructions = Vec::new();
    while let Some(instruction) = processor.decode(at, code, &mut Vec::new()) {
        instructions.extend(processor.text(at, code));
        at = at.plus(instruction.size.into());
        code = code.get(instruction.size.into()..).unwrap_or_default();
    }
    instructions
}

impl LoadingStep {
    pub fn written(&self) -> Option<AddressRange> {
        match self {
            Self::Ram { .. } => None,
            Self::Stub { range, .. } => Some(*range),
            Self::Hook(change) | Self::HeapStart(change) => Some(change.range),
        }
    }
}

impl Describe for LoadingStep {
    fn describe(&self, unit: WordSize) -> String {
        match self {
            Self::Ram { range, cost, left } => format!(
                "RAM {:04X}-{:04X} gets the text at reset, which costs {} and leaves {left} for the stack and the heap",
                range.first().0,
                range.last().0,
                words::count(*cost, "byte"),
            ),
            Self::Stub { range, instructions } => format!(
                "{}: a new stub that loads moved text into RAM: {}",
                unit.show(range.first()),
                instructions.join("; ")
            ),
            Self::Hook(change) if change.is_instruction => {
                format!("{}, the reset vector", change.describe(unit))
            }
            Self::Hook(change) => format!("{}, the stub's link to the text", change.describe(unit)),
            Self::HeapStart(change) => format!("{}, the start of the heap", change.describe(unit)),
        }
    }
}
