//! `repair`, `start` and `reflow`: the commands about records rather than bytes.

use std::num::NonZeroU8;

use super::{CommandError, Outcome};
use crate::base::words;
use crate::document::Transaction;
use crate::format::ihex::context::Addressing;
use crate::format::ihex::emit::{SEGMENT_REACH, Style};
use crate::format::problem::{ProblemDetail, Severity};
use crate::memory::{Address, WordSize};

pub fn repair(transaction: &mut Transaction) -> Result<Outcome, CommandError> {
    let repairs = transaction.repair()?;
    let mut report: Vec<String> =
        repairs.listed.iter().map(|(line, deed)| format!("line {line}: {deed}")).collect();
    match repairs.count - report.len() {
        0 if report.is_empty() => report.push("nothing that repair can mend".to_owned()),
        0 => {}
        more => report.push(format!("and {more} more repairs")),
    }
    let left = transaction.problems().listed().iter();
    let left = left.filter(|found| {
        found.problem.kind().severity == Severity::Error || found.problem == ProblemDetail::NoEof
    });
    let notes = left
        .map(|found| format!("line {}: not mended: {}", found.place.line, found.problem))
        .collect();
    Ok(Outcome { report, notes, ..Outcome::default() })
}

pub fn start(
    transaction: &mut Transaction,
    address: Option<Address>,
    unit: WordSize,
) -> Result<Outcome, CommandError> {
    let show =
        |address: Option<Address>| address.map_or("none".to_owned(), |address| unit.show(address));
    let line = format!(
        "start address: {} -> {}",
        show(transaction.start().map(|start| start.address())),
        show(address)
    );
    transaction.set_start(address)?;
    Ok(Outcome::of(line, None))
}

pub fn reflow(
    transaction: &mut Transaction,
    record_size: Option<NonZeroU8>,
    addressing: Option<Addressing>,
) -> Result<Outcome, CommandError> {
    let own = transaction.style();
    let beyond_segments =
        transaction.memory().hull().is_some_and(|hull| hull.end() > SEGMENT_REACH);
    let style = Style {
        record_size: record_size.map_or(own.record_size, |size| size.get().into()),
        addressing: addressing.unwrap_or(if beyond_segments {
            Addressing::Linear
        } else {
            own.addressing
        }),
        ..own
    };
    transaction.reflow(style)?;
    let line = format!(
        "reflowed into records of {}, with {} addressing",
        words::count(style.record_size, "byte"),
        words::name_of(&style.addressing)
    );
    Ok(Outcome::of(line, None))
}
