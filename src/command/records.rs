//! The commands that are about records and not bytes: `repair`, `start` and `reflow`.

use std::num::NonZeroU8;

use super::{Change, Entry, Note, Plan, Report};
use crate::document::{Document, EditError, Transaction};
use crate::format::Start;
use crate::format::ihex::context::Addressing;
use crate::format::ihex::emit::{SEGMENT_REACH, Style};
use crate::format::problem::{ProblemDetail, Severity};
use crate::memory::Address;

/// Applies [`Change::Repair`]. Which problems remain is known only after the repairs are made.
pub fn repair(transaction: &mut Transaction) -> Result<Report, EditError> {
    let repairs = transaction.repair()?;
    let unlisted = repairs.count - repairs.listed.len();
    let mut report = Report::default();
    for (line, repair) in repairs.listed {
        report.entries.push(Entry::Repaired { line, repair });
    }
    if repairs.count == 0 {
        report.entries.push(Entry::NothingToRepair);
    } else if unlisted > 0 {
        report.entries.push(Entry::MoreRepairs(unlisted));
    }
    for found in transaction.problems().listed() {
        if found.problem.kind().severity == Severity::Error || found.problem == ProblemDetail::NoEof
        {
            report.notes.push(Note::NotRepaired(*found));
        }
    }
    Ok(report)
}

pub fn start(document: &Document, new: Option<Address>) -> Plan {
    let old = document.start().map(Start::address);
    Plan::default().edit(Change::SetStart(new)).entry(Entry::StartSet { old, new })
}

pub fn reflow(
    document: &Document,
    record_size: Option<NonZeroU8>,
    asked: Option<Addressing>,
) -> Plan {
    let present = document.style();
    let is_beyond_segments =
        document.memory().hull().is_some_and(|hull| hull.end() > SEGMENT_REACH);
    let addressing = match asked {
        Some(addressing) => addressing,
        None if is_beyond_segments => Addressing::Linear,
        None => present.addressing,
    };
    let record_size = record_size.map_or(present.record_size, |size| size.get().into());
    let plan = Plan::default()
        .edit(Change::Reflow(Style { record_size, addressing, ..present }))
        .entry(Entry::Reflowed { record_size, addressing });
    // A loader that refuses one kind of base record refuses the matching start record too.
    let Some(start) = document.start() else { return plan };
    let is_segmented = matches!(start, Start::Segmented { .. });
    let is_change_of_kind = asked.is_some() || addressing != present.addressing;
    if is_change_of_kind && is_segmented != (addressing == Addressing::Segment) {
        return plan.edit(Change::RetypeStart(start.address(), addressing));
    }
    plan
}
