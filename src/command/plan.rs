//! A plan is what a command would do, as a value. Making one changes nothing, so a preview is
//! the plan itself.

use super::{CommandError, Concern, Entry, Note, Report, records};
use crate::document::{Cursor, Document, EditError, Grouping, Transaction};
use crate::format::ihex::context::Addressing;
use crate::format::ihex::emit::Style;
use crate::memory::{Address, AddressRange, Memory};

/// One edit of a document.
#[derive(Clone)]
pub enum Change {
    /// Overwrites the data that exists, and adds records for the rest.
    Write(Memory),
    /// Like `Write`, for when the records that showed the file's style have just been erased.
    WriteInStyle(Memory, Style),
    /// The ranges are in address order and do not overlap.
    Erase(Vec<AddressRange>),
    SetStart(Option<Address>),
    /// Rewrites the start record in the type that goes with this kind of base record.
    RetypeStart(Address, Addressing),
    Reflow(Style),
    Repair,
}

#[derive(Clone, Default)]
pub struct Plan {
    /// The edits, in the order in which they are applied.
    pub edits: Vec<Change>,
    pub report: Report,
    pub concerns: Vec<Concern>,
    /// Whether the report comes from a trial run, and so has its line numbers and repairs.
    pub(super) is_report_complete: bool,
}

impl Plan {
    pub fn edit(mut self, change: Change) -> Plan {
        self.edits.push(change);
        self
    }

    pub fn entry(mut self, entry: Entry) -> Plan {
        self.report.entries.push(entry);
        self
    }

    pub fn note(mut self, note: Note) -> Plan {
        self.report.notes.push(note);
        self
    }

    /// Whether any edit changes only how the Intel HEX records are laid out.
    pub fn changes_layout(&self) -> bool {
        self.edits.iter().any(|change| matches!(change, Change::Reflow(_)))
    }

    /// Sets where the editor's cursor goes.
    pub fn focus(mut self, address: Option<Address>) -> Plan {
        self.report.focus = address;
        self
    }

    /// Adds a plan that is to be applied after this one.
    pub fn append(&mut self, later: Plan) {
        self.edits.extend(later.edits);
        self.report.append(later.report);
        self.concerns.extend(later.concerns);
    }

    /// Applies the plan as one undo step, whole or not at all. The document must be as it was
    /// when the plan was made. Undo returns to `cursor`.
    pub fn apply(&self, document: &mut Document, cursor: Cursor) -> Result<Report, CommandError> {
        document.change(cursor, Grouping::NewStep, |transaction| {
            if let Some(focus) = self.report.focus {
                transaction.leave_cursor(focus.into());
            }
            Ok(self.apply_in(transaction)?)
        })
    }

    /// Applies the plan as part of a larger undo step.
    pub fn apply_in(&self, transaction: &mut Transaction) -> Result<Report, EditError> {
        let mut report = self.report.clone();
        for change in &self.edits {
            match change {
                Change::Write(bytes) => transaction.write(bytes)?,
                Change::WriteInStyle(bytes, style) => {
                    transaction.write_in_style(bytes, Some(*style))?;
                }
                Change::Erase(ranges) => transaction.erase(ranges)?,
                Change::SetStart(address) => transaction.set_start(*address)?,
                Change::RetypeStart(address, addressing) => {
                    transaction.write_start(Some(*address), *addressing)?;
                }
                Change::Reflow(style) => transaction.reflow(*style)?,
                Change::Repair => report.append(records::repair(transaction)?),
            }
        }
        if self.is_report_complete {
            return Ok(self.report.clone());
        }
        report.find_lines(transaction);
        Ok(report)
    }
}
