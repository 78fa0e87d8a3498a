//! Prints what `diff` has found, as text or as JSON.

use std::io;

use clap::builder::styling::AnsiColor;

use super::{Comparison, DifferingBytes};
use crate::base::{hex, printable, words};
use crate::cli::dump;
use crate::cli::print::Printer;
use crate::command::report;
use crate::integrity::algorithm;
use crate::memory::{Address, WordSize};

const BYTES_PER_ROW: usize = 16;
const MOST_ROWS: usize = 4;

#[derive(serde::Serialize)]
struct DiffJson {
    equal: bool,
    differences: Vec<DifferenceJson>,
    /// The first of `starts`.
    start: Option<StartJson>,
    #[serde(skip_serializing_if = "Option::is_none")]
    starts: Option<Vec<StartJson>>,
}

#[derive(serde::Serialize)]
struct DifferenceJson {
    #[serde(skip_serializing_if = "Option::is_none")]
    image: Option<usize>,
    kind: &'static str,
    first: Address,
    last: Address,
    size: u64,
    old: Option<String>,
    new: Option<String>,
}

#[derive(Clone, Copy, serde::Serialize)]
struct StartJson {
    #[serde(skip_serializing_if = "Option::is_none")]
    image: Option<usize>,
    old: Option<Address>,
    new: Option<Address>,
}

pub(super) fn print_json(printer: &mut Printer, comparisons: &[Comparison]) -> io::Result<()> {
    let mut differences = Vec::new();
    let mut starts = Vec::new();
    for comparison in comparisons {
        let image = comparison.number;
        for &DifferingBytes { range, old, new } in &comparison.differences {
            differences.push(DifferenceJson {
                image,
                kind: match (old, new) {
                    (None, _) => "only-b",
                    (_, None) => "only-a",
                    _ => "changed",
                },
                first: range.first(),
                last: range.last(),
                size: range.size(),
                old: old.map(algorithm::digits),
                new: new.map(algorithm::digits),
            });
        }
        if let Some((old, new)) = comparison.starts {
            starts.push(StartJson { image, old, new });
        }
    }
    printer.json(&DiffJson {
        equal: comparisons.iter().all(Comparison::is_equal),
        differences,
        start: starts.first().copied(),
        starts: (comparisons.len() > 1).then_some(starts),
    })
}

/// `names` are those of the old and the new file.
pub(super) fn print_text(
    printer: &mut Printer,
    comparisons: &[Comparison],
    names: [&str; 2],
    unit: WordSize,
) -> io::Result<()> {
    for comparison in comparisons.iter().filter(|comparison| !comparison.is_equal()) {
        if let Some(number) = comparison.number {
            printer.line(&format!("image {number}:"))?;
        }
        for &DifferingBytes { range, old, new } in &comparison.differences {
            let what = match (old, new) {
                (_, None) => format!("only in {}", names[0]),
                (None, _) => format!("only in {}", names[1]),
                _ => "changed".to_owned(),
            };
            let place = printer.paint(unit.show_range(range), dump::ADDRESS);
            printer.line(&format!("{place}  {} {what}", words::count(range.size(), "byte")))?;
            print_bytes(printer, old.unwrap_or_default(), '-', AnsiColor::Red)?;
            print_bytes(printer, new.unwrap_or_default(), '+', AnsiColor::Green)?;
        }
        if let Some((old, new)) = comparison.starts {
            printer.line(&report::start_change(old, new, unit))?;
        }
    }
    Ok(())
}

fn print_bytes(
    printer: &mut Printer,
    bytes: &[u8],
    sign: char,
    colour: AnsiColor,
) -> io::Result<()> {
    for row in bytes.chunks(BYTES_PER_ROW).take(MOST_ROWS) {
        let text: String = row.iter().map(|&byte| printable::glyph(byte)).collect();
        let line = format!("  {sign} {:<47}  {text}", hex::spaced(row));
        printer.line(&printer.paint(line, colour.on_default()))?;
    }
    let hidden = bytes.len().saturating_sub(BYTES_PER_ROW * MOST_ROWS);
    if hidden > 0 {
        printer.line(&format!("  {sign} ... and {hidden} more"))?;
    }
    Ok(())
}
