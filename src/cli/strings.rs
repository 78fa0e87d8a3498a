//! `ihxedit strings`.

use std::path::PathBuf;

use super::dump;
use super::failure::{Failure, Verdict};
use super::input::{InputArguments, OpenedImage};
use super::print::Printer;
use crate::base::{literal, printable};
use crate::command::Context;
use crate::command::string::{Ledger, StringPatcher};
use crate::integrity::Checksums;
use crate::memory::{Address, Memory};
use crate::program::Analysis;
use crate::program::cache::AnalysisCache;
use crate::program::strings::{FoundString, Strings};
use crate::program::target::Target;
use crate::program::text::USUAL_MINIMUM;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  ihxedit strings firmware.hex --likely")]
pub struct StringsArguments {
    /// The file to search
    file: PathBuf,
    /// Only the strings that are probably text, and not code or tables
    #[arg(long)]
    likely: bool,
    /// The fewest characters that make a string
    #[arg(long, value_name = "N", default_value_t = USUAL_MINIMUM as u64, value_parser = literal::count)]
    min: u64,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    read: InputArguments,
}

#[derive(serde::Serialize)]
struct StringJson {
    address: Address,
    size: usize,
    text: String,
    encoding: &'static str,
    layout: &'static str,
    terminated: bool,
    references: Vec<Address>,
    likely: bool,
    can_move: bool,
    /// The verdict on a text that is one character longer, and its reason.
    verdict: &'static str,
    reason: String,
}

#[derive(serde::Serialize)]
struct StringsJson {
    strings: Vec<StringJson>,
}

pub fn run(arguments: &StringsArguments) -> Result<Verdict, Failure> {
    let opened = OpenedImage::read(&arguments.file, &arguments.read)?;
    let (memory, target) = (&opened.image.memory, &opened.target);
    let analysis = Analysis::of(memory, target)?;
    let minimum = arguments.min.try_into().unwrap_or(usize::MAX);
    let strings = if minimum == USUAL_MINIMUM {
        analysis.strings()
    } else {
        &Strings::find(&analysis.clues(memory), minimum)?
    };
    let wanted = strings.all().iter().filter(|string| string.is_likely || !arguments.likely);
    let mut printer = Printer::new();
    if arguments.json {
        printer.json(&as_json(wanted, memory, &analysis, target)?)?;
    } else {
        for string in wanted {
            let mut line = printer.paint(target.unit.show(string.range.first()), dump::ADDRESS);
            line += "  ";
            line += &string.tag();
            line += &printable::editable(&string.text(memory));
            printer.line(&line)?;
        }
    }
    printer.finish()?;
    Ok(Verdict::of_errors(opened.errors.as_ref()))
}

fn as_json<'a>(
    strings: impl Iterator<Item = &'a FoundString>,
    memory: &Memory,
    analysis: &Analysis,
    target: &Target,
) -> Result<StringsJson, Failure> {
    let checksums = &Checksums::detect(memory)?;
    let context = Context {
        target,
        analyses: &AnalysisCache::default(),
        checksums,
        ledger: &Ledger::default(),
    };
    let patcher = StringPatcher::new(memory, analysis, &context);
    let entry = |string: &FoundString| {
        let references = analysis.references().to(string.start()).iter();
        let mut references: Vec<Address> = references.map(|found| found.at).collect();
        references.dedup();
        let longer = patcher.longer(string);
        StringJson {
            address: string.range.first(),
            size: string.len(),
            text: String::from_utf8_lossy(&string.text(memory)).into_owned(),
            encoding: string.encoding.name(),
            layout: string.layout.name(),
            terminated: string.is_terminated,
            references,
            likely: string.is_likely,
            can_move: longer.is_accepted(),
            verdict: longer.level().name(),
            reason: longer.reason(target.unit),
        }
    };
    Ok(StringsJson { strings: strings.map(entry).collect() })
}
