//! `ihxedit patch`: all of the changes, or none.

use std::path::PathBuf;

use clap::{ArgGroup, ArgMatches};

use super::destination;
use super::failure::{Failure, Verdict};
use super::input::InputArguments;
use super::patcher::{Patcher, Permissions};
use super::print::{self, Printer};
use crate::command::arguments::TextBytes;
use crate::command::line::Grammar;
use crate::command::script::Script;
use crate::command::{Command, Work, string};
use crate::format::Format;

fn execute_help() -> String {
    let grammar = Grammar::<Command>::new();
    let names: Vec<&str> = grammar.commands().map(clap::Command::get_name).collect();
    format!("Run a command: {}", names.join(", "))
}

#[derive(clap::Args)]
#[command(group = ArgGroup::new("destination").required(true).args(["output", "in_place", "dry_run"]).multiple(true))]
#[command(after_help = r#"Examples:
  ihxedit patch firmware.hex --string factory-default my-network -o patched.hex
  ihxedit patch firmware.hex -e 'expect 7FFC 01' -e 'bytes 7FFC 02' --in-place

Changes are made in the order given. --at, --all, --grow and --move-to apply to each --string."#)]
pub struct Arguments {
    /// The file to patch
    file: PathBuf,
    /// Replace a string, or part of one
    #[arg(long, num_args = 2, value_names = ["OLD", "NEW"], allow_hyphen_values = true)]
    string: Vec<TextBytes>,
    #[arg(short = 'e', long = "execute", value_name = "COMMAND", help = execute_help())]
    commands: Vec<String>,
    /// Run the commands in a file
    #[arg(long, value_name = "FILE")]
    script: Vec<PathBuf>,
    /// The file to write; - is standard output
    #[arg(short, long, value_name = "OUT", conflicts_with = "in_place")]
    output: Option<PathBuf>,
    /// Write the result over FILE
    #[arg(long)]
    in_place: bool,
    /// Report the changes, and write nothing
    #[arg(long)]
    dry_run: bool,
    /// The format to write, whatever the extension
    #[arg(long, value_name = "FORMAT")]
    to: Option<Format>,
    #[command(flatten)]
    permissions: Permissions,
    #[command(flatten, next_help_heading = "Strings")]
    string_options: string::Options,
    #[command(flatten)]
    read: InputArguments,
}

impl Arguments {
    /// Returns the changes, in the order in which the command line gives them.
    fn work(&self, matches: &ArgMatches) -> Result<Work, Failure> {
        let options = &self.string_options;
        if self.string.is_empty()
            && (options.at.is_some() || options.all || options.grow || options.move_to.is_some())
        {
            return Err(Failure::Usage("--at, --all, --grow and --move-to go with --string; for -e, put them inside the command".to_owned()));
        }
        let positions = |id| matches.indices_of(id).into_iter().flatten();
        let mut parts = Vec::new();
        let pairs = self.string.as_chunks().0.iter().cloned();
        for (position, [old, new]) in positions("string").step_by(2).zip(pairs) {
            let command = Command::String { old, new, options: options.clone() };
            parts.push((position, Work::Command(command)));
        }
        let mut grammar = Grammar::<Command>::new();
        for (position, line) in positions("commands").zip(&self.commands) {
            let command = grammar
                .parse(line, None)
                .map_err(|error| Failure::of_option(&format!("-e '{line}'"), error))?;
            parts.push((position, Work::Command(command)));
        }
        for (position, path) in positions("script").zip(&self.script) {
            parts.push((position, Work::Script(Script::read(path)?)));
        }
        parts.sort_by_key(|&(position, _)| position);
        Ok(Work::Sequence(parts.into_iter().map(|(_, part)| part).collect()))
    }
}

pub fn run(arguments: &Arguments, matches: &ArgMatches) -> Result<Verdict, Failure> {
    let work = arguments.work(matches)?;
    let mut patcher = Patcher::open(&arguments.file, &arguments.read, arguments.permissions)?;
    if arguments.in_place && patcher.source.path.is_none() {
        return Err(Failure::Usage(format!(
            "{}: a stream cannot be patched in place; name an output with -o",
            patcher.source.name
        )));
    }
    let patched = patcher.apply(&work)?;
    for note in patched.report.note_lines(patcher.unit()) {
        print::note(&note);
    }
    let output = if arguments.in_place { Some(&arguments.file) } else { arguments.output.as_ref() };
    match output {
        Some(path) => patcher.write(&patched, path, arguments.to, arguments.dry_run)?,
        None => patcher.check(&patched)?,
    }

    let lines = patched.report.lines(patcher.unit());
    let output_takes_stdout = output.is_some_and(|path| destination::is_stream(path));
    if output_takes_stdout && !arguments.dry_run {
        for line in &lines {
            print::message(line);
        }
    } else {
        let mut printer = Printer::new();
        for line in &lines {
            printer.line(line)?;
        }
        printer.finish()?;
    }
    Ok(Verdict::Clean)
}
