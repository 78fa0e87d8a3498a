//! Planning many string commands on one analysis.
//!
//! Reading the program again after each command would make a script of a thousand strings take
//! minutes. A change to one string says nothing new about the others, so the analysis of the
//! image as it was stays good for every string that no earlier command has come near.

use std::sync::Arc;

use super::{Ledger, StringError, StringOptions, StringPatcher};
use crate::command::{Change, Command, CommandError, Context, Plan};
use crate::document::Document;
use crate::memory::{Address, AddressRange, ByteOrder, Memory};
use crate::program::Analysis;
use crate::program::classes::Class;
use crate::program::safety::Rewrite;

/// Another command that writes more than this may have added code or tables.
const LARGEST_VALUE: u64 = 64;

/// A length can stand this far from the pointer that it goes with.
const NEIGHBOURHOOD: usize = 8;

/// The commands of one run, and what they have changed since the image was last analysed.
#[derive(Default)]
pub struct Series {
    /// The image to analyse, or `None` if that has to be the present one.
    analysed: Option<Arc<Memory>>,
    /// The strings that were patched, and all that was written for them.
    patched: Vec<AddressRange>,
    /// What other commands wrote, such as a serial number.
    values: Vec<AddressRange>,
    /// The context's ledger, with the commands so far. A new analysis does not reset this.
    ledger: Option<Ledger>,
    /// Whether the run has other commands, which may expect or overwrite the old text of a string.
    has_other_commands: bool,
}

impl Series {
    /// Starts a series that analyses the document as it is now, even if other commands come before
    /// the first `string`. Many runs on one document then share an analysis. The series holds on
    /// to the image, so the first edit copies it.
    pub fn from_start(document: &Document, has_other_commands: bool) -> Series {
        Series {
            analysed: Some(document.memory().clone()),
            has_other_commands,
            ..Series::default()
        }
    }

    /// Plans the next command. Its plan must be applied before another is made.
    pub fn plan(
        &mut self,
        command: &Command,
        document: &Document,
        context: &Context,
    ) -> Result<Plan, CommandError> {
        if let Command::String { old, new, options } = command {
            return self.replace(document, &old.0, &new.0, options, context);
        }
        let plan = command.plan(document, context)?;
        for change in &plan.edits {
            match change {
                Change::Write(bytes) if bytes.size() <= LARGEST_VALUE => {
                    self.values.extend(bytes.regions().iter().map(|region| region.range()));
                }
                _ => self.analysed = None,
            }
        }
        Ok(plan)
    }

    /// Plans to replace `old` with `new`.
    pub(super) fn replace(
        &mut self,
        document: &Document,
        old: &[u8],
        new: &[u8],
        options: &StringOptions,
        context: &Context,
    ) -> Result<Plan, CommandError> {
        let memory = document.memory();
        let analysed = self.analysed.clone().unwrap_or_else(|| self.restart(memory));
        let analysis = context.analyses.get(&analysed, context.target)?;
        let spares_freed = self.has_other_commands;
        self.ledger.get_or_insert_with(|| Ledger { spares_freed, ..context.ledger.clone() });
        let ledger = self.ledger.as_ref().unwrap_or(context.ledger);
        let patcher =
            StringPatcher { memory, analysed: &analysed, analysis: &analysis, context, ledger };
        let rewrites = patcher.rewrites(old, new, options);
        // Only a new analysis knows the copy that a move in RAM has left behind.
        let is_ambiguous =
            matches!(rewrites, Err(CommandError::String(StringError::Several { .. })));
        if is_ambiguous && !self.patched.is_empty() {
            self.analysed = None;
            return self.replace(document, old, new, options, context);
        }
        let rewrites = rewrites?;
        let is_outdated = |rewrite: &Rewrite| {
            self.has_outdated(&analysis, memory, rewrite)
                || (!self.patched.is_empty() && patcher.has_moved_reference(&rewrite.string))
        };
        if rewrites.iter().any(is_outdated) {
            self.analysed = None;
            return self.replace(document, old, new, options, context);
        }
        let planned = patcher.plan(&rewrites, options);
        let has_moved = matches!(planned, Err(CommandError::String(StringError::CodeHasMoved(_))));
        if has_moved && !self.patched.is_empty() {
            self.analysed = None;
            return self.replace(document, old, new, options, context);
        }
        let plan = planned?;
        // An earlier command may have stored a pointer to the place that the text moves to.
        let is_claimed = |&space: &AddressRange| {
            self.values.iter().any(|&value| may_affect_references(&analysis, memory, value, space))
        };
        if plan.report.ledger.placed.iter().any(is_claimed) {
            self.analysed = None;
            return self.replace(document, old, new, options, context);
        }
        self.ledger.get_or_insert_default().append(&plan.report.ledger);
        self.patched.extend(rewrites.iter().map(|rewrite| rewrite.string.extent()));
        for change in &plan.edits {
            if let Change::Write(bytes) = change {
                self.patched.extend(bytes.regions().iter().map(|region| region.range()));
            }
        }
        Ok(plan)
    }

    fn restart(&mut self, memory: &Arc<Memory>) -> Arc<Memory> {
        self.patched.clear();
        self.values.clear();
        self.analysed.insert(memory.clone()).clone()
    }

    /// Tells whether the changes so far may have altered how the program uses a string.
    fn has_outdated(&self, analysis: &Analysis, memory: &Memory, rewrite: &Rewrite) -> bool {
        let extent = rewrite.string.extent();
        let touches = |range: &AddressRange| range.intersect(extent).is_some();
        // A new pointer into the padding limits how far the string can grow.
        let with_growth =
            AddressRange::clamped(extent.first(), extent.size() as usize + rewrite.new.len());
        self.patched.iter().any(touches)
            || self.values.iter().any(|value| {
                touches(value) || may_affect_references(analysis, memory, *value, with_growth)
            })
    }
}

/// Tells whether the bytes written at `value` may have changed code or a reference, or may make a
/// new reference into `string`.
fn may_affect_references(
    analysis: &Analysis,
    memory: &Memory,
    value: AddressRange,
    string: AddressRange,
) -> bool {
    let before = value.first().offset(-(NEIGHBOURHOOD as i64)).unwrap_or_default();
    let nearby = AddressRange::clamped(before, value.size() as usize + 2 * NEIGHBOURHOOD);
    let leads_there = |number: u32| {
        let in_image = [number, number.wrapping_sub(analysis.link_offset())].map(Address);
        let copied = analysis.ram_copies().iter().filter_map(|copy| copy.source_of(number));
        in_image.into_iter().chain(copied).any(|at| string.contains(at))
    };
    let holds_address = |bytes: &[u8]| {
        let mut words = bytes.windows(2).chain(bytes.windows(4));
        words.any(|word| {
            let numbers = [ByteOrder::Little, ByteOrder::Big].map(|order| order.read(word));
            numbers.iter().any(|&number| leads_there(number as u32))
        })
    };
    analysis.classes().runs(nearby).any(|(_, class)| class == Class::Code)
        || analysis.references().made_in(nearby).next().is_some()
        || memory.pieces(nearby).any(|(_, bytes)| holds_address(bytes))
}
