//! `ihxedit diff`: memory is compared, not text.

use std::io;
use std::path::PathBuf;

use clap::builder::styling::AnsiColor;
use serde_json::json;

use super::dump;
use super::failure::{Failure, Verdict};
use super::input::{InputArguments, Opened};
use super::print::{Printer, ignore_closed_pipe};
use crate::base::{hex, printable, words};
use crate::format::{Format, Start};
use crate::integrity::algorithm;
use crate::memory::{Address, AddressRange, ERASED, difference_ranges};

const ROW: usize = 16;
const MOST_ROWS: usize = 4;

#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  ihxedit diff release.hex readback.bin --base 0800_0000 --ignore-erased"
)]
pub struct Arguments {
    /// The old file
    a: PathBuf,
    /// The new file
    b: PathBuf,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Take a gap and FF for equal, as when comparing with what a chip reads back
    #[arg(long)]
    ignore_erased: bool,
    #[command(flatten)]
    read: InputArguments,
}

/// A range, and its bytes on each side.
type Found<'a> = (AddressRange, [Option<&'a [u8]>; 2]);

#[derive(serde::Serialize)]
struct DifferenceJson {
    kind: &'static str,
    first: Address,
    last: Address,
    size: u64,
    old: Option<String>,
    new: Option<String>,
}

#[derive(serde::Serialize)]
struct ComparisonJson {
    equal: bool,
    differences: Vec<DifferenceJson>,
    start: Option<serde_json::Value>,
}

pub fn run(arguments: &Arguments) -> Result<Verdict, Failure> {
    let files = Opened::read_all(&[arguments.a.clone(), arguments.b.clone()], &arguments.read)?;
    let [a, b] = [&files[0], &files[1]];
    let sides = |range| (range, [a, b].map(|file| file.image.memory.slice(range)));
    let mut found: Vec<Found> =
        difference_ranges(&a.image.memory, &b.image.memory).map(sides).collect();
    if arguments.ignore_erased {
        found = found.into_iter().flat_map(unerased).map(sides).collect();
    }
    // A format that cannot hold a start address, or a read-back, says nothing by lacking one.
    let is_silent = |file: &Opened| {
        file.image.start.is_none()
            && (arguments.ignore_erased
                || matches!(file.format, Format::Bin | Format::TiTxt | Format::Uf2))
    };
    let starts = [a, b].map(|file| file.image.start.map(Start::address));
    let starts = Some(starts).filter(|[old, new]| old != new && !is_silent(a) && !is_silent(b));
    let is_equal = found.is_empty() && starts.is_none();

    let mut printer = Printer::new();
    let printed = if arguments.json {
        let entry = |&(range, [old, new]): &Found| DifferenceJson {
            kind: if old.is_none() {
                "only-b"
            } else if new.is_none() {
                "only-a"
            } else {
                "changed"
            },
            first: range.first(),
            last: range.last(),
            size: range.size(),
            old: old.map(algorithm::digits),
            new: new.map(algorithm::digits),
        };
        let start = starts.map(|[old, new]| json!({"old": old, "new": new}));
        printer.json(&ComparisonJson {
            equal: is_equal,
            differences: found.iter().map(entry).collect(),
            start,
        })
    } else {
        found
            .iter()
            .try_for_each(|found| print_difference(&mut printer, found, [&a.name, &b.name]))
            .and_then(|()| {
                let show = |start: Option<Address>| {
                    start.map_or("none".to_owned(), |start| start.to_string())
                };
                starts.map_or(Ok(()), |[old, new]| {
                    printer.line(&format!("start address: {} -> {}", show(old), show(new)))
                })
            })
    };
    printed.and_then(|()| printer.finish()).or_else(ignore_closed_pipe)?;
    let damage = files.iter().map(|file| Verdict::of_damage(file.damage.as_ref()));
    Ok(damage.fold(if is_equal { Verdict::Clean } else { Verdict::Finding }, Verdict::max))
}

/// What is left of a difference if FF on one side matches a gap on the other.
fn unerased((range, sides): Found) -> Vec<AddressRange> {
    let ([Some(bytes), None] | [None, Some(bytes)]) = sides else { return vec![range] };
    let mut next = range.first();
    let stretches = bytes.chunk_by(|&a, &b| (a == ERASED) == (b == ERASED)).map(|stretch| {
        let first = next;
        next = next.plus(stretch.len());
        (AddressRange::clamped(first, stretch.len()), stretch[0] != ERASED)
    });
    stretches.filter_map(|(range, is_data)| is_data.then_some(range)).collect()
}

fn print_difference(
    printer: &mut Printer,
    &(range, sides): &Found,
    names: [&str; 2],
) -> io::Result<()> {
    let what = match sides {
        [_, None] => format!("only in {}", names[0]),
        [None, _] => format!("only in {}", names[1]),
        _ => "changed".to_owned(),
    };
    printer.line(&format!(
        "{}  {} {what}",
        printer.paint(range, dump::ADDRESS),
        words::count(range.size(), "byte")
    ))?;
    for (bytes, sign, colour) in
        [(sides[0], '-', AnsiColor::Red), (sides[1], '+', AnsiColor::Green)]
    {
        let bytes = bytes.unwrap_or_default();
        for row in bytes.chunks(ROW).take(MOST_ROWS) {
            let text: String = row.iter().map(|&byte| printable::glyph(byte)).collect();
            printer.line(&printer.paint(
                format!("  {sign} {:<47}  {text}", hex::spaced(row)),
                colour.on_default(),
            ))?;
        }
        if bytes.len() > ROW * MOST_ROWS {
            printer.line(&format!("  {sign} ... and {} more", bytes.len() - ROW * MOST_ROWS))?;
        }
    }
    Ok(())
}
