//! Follows constants through registers, stack slots and calls.
//!
//! The traced code is cut into blocks and turned into one graph of values. Each constant that could
//! be an address is then walked forwards through the graph, which tells what the code does with it.

mod blocks;
mod build;
mod constants;
mod graph;
mod inlined;
mod lists;
mod machine;
mod numbers;
mod startup;
mod summary;
pub mod trace;
mod walk;
mod widen;

pub use constants::{Access, AccessRole, Constant, Encoding};
pub use inlined::InlinedText;
pub use numbers::Number;
pub use summary::PointerSummary;
pub use walk::Motion;

use super::cpu::{Processor, Program, RamCopy};
use crate::base::progress::Cancelled;
use crate::memory::Memory;
use blocks::Blocks;
use trace::Trace;

/// No 8-bit chip holds more. Nearly any data decodes as their code, and would cost much memory.
const MOST_8_BIT_INSTRUCTIONS: usize = 1 << 18;

/// What the code does with its constants.
#[derive(Default)]
pub struct ValueFlow {
    pub constants: Vec<Constant>,
    pub ram_copies: Vec<RamCopy>,
    pub spelling: InlinedText,
}

impl ValueFlow {
    pub fn of(
        memory: &Memory,
        processor: &'static dyn Processor,
        programs: &[Program],
        trace: &Trace,
    ) -> Result<ValueFlow, Cancelled> {
        let facts = processor.facts();
        if facts.register_size == 1 && trace.instructions > MOST_8_BIT_INSTRUCTIONS {
            return Ok(ValueFlow::default());
        }
        let blocks = Blocks::of(memory, processor, trace)?;
        let mut graph = build::graph(memory, processor, programs, trace, &blocks)?;
        if facts.register_size == 1 {
            widen::widen(&mut graph, processor.byte_order(memory));
        }
        graph.finish();
        let mut ram_copies = Vec::new();
        for program in programs {
            ram_copies.extend(&program.ram_copies);
        }
        if !facts.has_separate_spaces {
            ram_copies.extend(startup::ram_copies(memory, facts, programs, &blocks, &graph));
        }
        ram_copies.sort_by_key(|copy: &RamCopy| copy.flash.first());
        let link_offset = Program::link_offset_of(programs);
        let constants = constants::find(memory, processor, &graph, link_offset, &ram_copies)?;
        Ok(ValueFlow { constants, ram_copies, spelling: InlinedText::of(&graph) })
    }
}
