//! `ihxedit refs` lists what refers to an address.

use std::path::PathBuf;
use std::str::FromStr;

use super::dump::ADDRESS;
use super::failure::{Failure, Verdict};
use super::input::{InputArguments, OpenedImage};
use super::print::{self, Printer};
use crate::command::address::{AddressError, TypedAddress, TypedRange};
use crate::memory::{Address, AddressRange};
use crate::program::Analysis;
use crate::program::disassembly::{Disassembly, Referrer};
use crate::program::xrefs::{Evidence, Rule};

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  ihxedit refs firmware.hex 8F4
  ihxedit refs firmware.hex @uart_write --symbols firmware.elf

An address stands for the whole string, instruction or word that holds it. A reference that is
marked with ? is a guess: its value may be a number that only looks like the address.")]
pub struct RefsArguments {
    /// The file to search
    file: PathBuf,
    /// The address that is referred to, or a range of them
    #[arg(value_name = "ADDR")]
    subject: TypedSubject,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    read: InputArguments,
}

#[derive(Clone)]
enum TypedSubject {
    Address(TypedAddress),
    Range(TypedRange),
}

impl FromStr for TypedSubject {
    type Err = AddressError;

    fn from_str(typed: &str) -> Result<TypedSubject, AddressError> {
        match typed.parse() {
            Ok(address) => Ok(TypedSubject::Address(address)),
            Err(_) if typed.contains(['-', '+']) => typed.parse().map(TypedSubject::Range),
            Err(error) => Err(error),
        }
    }
}

#[derive(serde::Serialize)]
struct ReferrerJson {
    /// The word or the instruction that holds the address.
    address: Address,
    /// The start of the line that `text` shows. For a word in a literal pool, this is the load.
    from: Address,
    target: Address,
    kind: &'static str,
    evidence: &'static str,
    rule: Rule,
    text: String,
    symbol: Option<String>,
}

#[derive(serde::Serialize)]
struct ReferrersJson {
    references: Vec<ReferrerJson>,
}

pub fn run(arguments: &RefsArguments) -> Result<Verdict, Failure> {
    let opened = OpenedImage::read(&arguments.file, &arguments.read)?;
    let (memory, target) = (&opened.image.memory, &opened.target);
    let analysis = Analysis::of(memory, target)?;
    let code = Disassembly::new(memory, target, analysis.cpu(), Some(&analysis));
    let subject = match &arguments.subject {
        TypedSubject::Address(address) => address.resolve(target).map(|at| code.subject(at)),
        TypedSubject::Range(range) => range.resolve(target),
    };
    let subject = subject.map_err(|error| Failure::of_option("ADDR", error))?;
    let referrers = code.referrers(subject);
    if let Some(caveat) = caveat(&opened, &analysis, subject, &referrers) {
        print::note(&format!("{}: {caveat}", opened.name));
    }

    let mut printer = Printer::new();
    if arguments.json {
        let references = referrers.iter().map(|found| referrer_json(&code, found)).collect();
        printer.json(&ReferrersJson { references })?;
    } else {
        for found in &referrers {
            printer.line(&format_referrer(&printer, &opened, &code, found))?;
        }
    }
    printer.finish()?;
    Ok(Verdict::of_errors(opened.errors.as_ref()))
}

/// Says why the list may be shorter than the user expects.
fn caveat(
    opened: &OpenedImage,
    analysis: &Analysis,
    subject: AddressRange,
    referrers: &[Referrer],
) -> Option<String> {
    let range = opened.target.unit.show_range(subject);
    if opened.image.memory.pieces(subject).next().is_none() {
        Some(format!("there is no data at {range}, so only calls and branches to it are found"))
    } else if analysis.cpu().is_none() {
        let advice = "name it with --cpu";
        Some(format!("the processor is not known, so only 32-bit words were searched; {advice}"))
    } else if referrers.is_empty() {
        Some(format!("no reference to {range} was found; the program may still compute one"))
    } else {
        None
    }
}

fn format_referrer(
    printer: &Printer,
    opened: &OpenedImage,
    code: &Disassembly,
    found: &Referrer,
) -> String {
    let unit = opened.target.unit;
    let from = found.line.range.first();
    let doubt = if found.rule.is_believed() { "" } else { "?" };
    let kind = format!("{}{doubt}", found.kind.name());
    let mut details = format!("to {}", unit.show(found.target));
    if !found.line.range.contains(found.at) {
        details += &format!(" through {}", unit.show(found.at));
    }
    if let Some(symbol) = code.symbol(from) {
        details += &format!(", in {symbol}");
    }
    let address = printer.paint(unit.show(from), ADDRESS);
    format!("{address}  {kind:10}  {:24}  {details}", found.line.text)
}

fn referrer_json(code: &Disassembly, found: &Referrer) -> ReferrerJson {
    let from = found.line.range.first();
    ReferrerJson {
        address: found.at,
        from,
        target: found.target,
        kind: found.kind.name(),
        rule: found.rule,
        evidence: match found.rule.evidence() {
            Evidence::Guess => "guess",
            Evidence::Likely => "likely",
            Evidence::Certain => "certain",
        },
        text: found.line.text.clone(),
        symbol: code.symbol(from),
    }
}
