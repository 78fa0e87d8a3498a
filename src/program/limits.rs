//! The budgets that keep the analysis linear in time and memory. A search that reaches one says so,
//! and the change that depends on it is then never called checked.

#[cfg(test)]
mod tests;

use std::fmt;

/// The tracer stops guessing after this many decoded instructions for each byte of the image.
pub const WORK_PER_BYTE: usize = 3;
/// It also stops when it has taken back this many more instructions than it has kept.
pub const WASTED_WORK: usize = 1 << 18;
/// No 8-bit chip holds more. Nearly any data decodes as their code, and would cost much memory.
pub const MOST_8_BIT_INSTRUCTIONS: usize = 1 << 18;
/// Joining bytes into 16-bit values makes the graph at most this many times as large.
pub const GRAPH_GROWTH: usize = 4;
/// One walk along the uses of a value takes at most this many steps.
pub const STEPS_PER_WALK: usize = 6000;
/// All walks of one walker together take at most this many steps for each node of the graph.
pub const STEPS_PER_NODE: usize = 24;
/// One walk visits a node with at most this many different values.
pub const VALUES_PER_NODE: usize = 24;
/// A value is followed through at most this many nested calls, which bounds the recursion.
pub const DEEPEST_CALL: usize = 64;
/// A search for a value's sources visits this many nodes. Every constant pays for these searches.
pub const SOURCES_PER_SEARCH: usize = 96;
/// The same, when one string is judged. The largest switches have a few thousand cases.
pub const SOURCES_PER_JUDGEMENT: usize = 1 << 14;
/// The readers of a table are looked for this many bytes before one of its rows.
pub const LARGEST_TABLE: u32 = 0x4000;
/// A stub at reset loads at most this many texts into RAM. That many words fill the largest AVR's.
pub const MOST_LOADED_TEXTS: usize = 2048;
/// A piece of code that moves has at most this many bytes. Its short calls must still reach its end.
pub const LARGEST_MOVED_CODE: usize = 0xC00;

/// A budget that was used up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    Tracing,
    GraphSize,
    Steps,
    CallDepth,
    Sources,
}

impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Limit::Tracing => "the search for code reached its limit",
            Limit::GraphSize => "the program is too large for all of its values to be followed",
            Limit::Steps => "its address has more uses than are followed",
            Limit::CallDepth => "its address goes through more nested calls than are followed",
            Limit::Sources => "a value that goes with it has more sources than are followed",
        })
    }
}
