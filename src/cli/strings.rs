//! `ihxedit strings`.

use std::path::PathBuf;

use super::dump;
use super::failure::{Failure, Verdict};
use super::input::{InputArguments, Opened};
use super::print::Printer;
use crate::base::{literal, printable};
use crate::memory::Address;
use crate::program::references::References;
use crate::program::strings::{self, FoundString};

#[derive(clap::Args)]
#[command(after_help = "Example:\n  ihxedit strings firmware.hex --min 8")]
pub struct Arguments {
    /// The file to search
    file: PathBuf,
    /// The fewest characters that make a string
    #[arg(long, value_name = "N", default_value_t = strings::USUAL_MINIMUM as u64, value_parser = literal::count)]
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
    terminated: bool,
    references: Vec<Address>,
}

#[derive(serde::Serialize)]
struct FileJson {
    strings: Vec<StringJson>,
}

pub fn run(arguments: &Arguments) -> Result<Verdict, Failure> {
    let opened = Opened::read(&arguments.file, &arguments.read)?;
    let memory = &opened.image.memory;
    let references = References::find(memory)?;
    let found = strings::all(memory, &references, arguments.min.try_into().unwrap_or(usize::MAX))?;
    let mut printer = Printer::new();
    if arguments.json {
        let entry = |string: &FoundString| StringJson {
            address: string.range.first(),
            size: string.len(),
            text: String::from_utf8_lossy(&string.text(memory)).into_owned(),
            encoding: string.encoding.name(),
            terminated: string.is_terminated,
            references: references.to(string.anchor()).iter().map(|found| found.at).collect(),
        };
        printer.json(&FileJson { strings: found.iter().map(entry).collect() })?;
    } else {
        for string in &found {
            let encoding = string.encoding.tag();
            printer.line(&format!(
                "{}  {encoding}{}",
                printer.paint(string.range.first(), dump::ADDRESS),
                printable::editable(&string.text(memory))
            ))?;
        }
    }
    printer.finish()?;
    Ok(Verdict::of_damage(opened.damage.as_ref()))
}
