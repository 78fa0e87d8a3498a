//! `ihxedit patch` makes a list of changes to a file. If one of them fails, nothing is written.

use std::path::{Path, PathBuf};

use clap::{ArgGroup, ArgMatches};

use super::failure::{Failure, Verdict};
use super::given::{self, GivenChange};
use super::input::InputArguments;
use super::patcher::{Patcher, Permissions};
use super::print::{self, Printer};
use super::{concerns, each, no_effect};
use crate::base::printable;
use crate::command::arguments::TextBytes;
use crate::command::line::Grammar;
use crate::command::script::Script;
use crate::command::{Command, Work, string, write};
use crate::format::Format;

fn execute_help() -> String {
    let grammar = Grammar::<Command>::new();
    let names: Vec<&str> = grammar.commands().map(clap::Command::get_name).collect();
    format!("Run a command: {}", names.join(", "))
}

#[derive(clap::Args)]
#[command(group = ArgGroup::new("destination").required(true).args(["output", "in_place", "dry_run", "new"]).multiple(true))]
#[command(after_help = r#"Examples:
  ihxedit patch firmware.hex --string factory-default my-network -o patched.hex
  ihxedit patch firmware.hex -e 'expect 7FFC 01' -e 'bytes 7FFC 02' --in-place
  ihxedit patch --new -e 'put 7F0 u32 1042' -o serial.hex
  ihxedit patch firmware.hex --each units.csv -e 'put 7F0 u32 {serial}' -o 'unit-{serial}.hex'

Changes are made in the order given. --at, --all, --fit, --grow, --move-to and --pad apply to each --string.
--strict also applies to the strings that -e and --script change."#)]
pub struct PatchArguments {
    /// The file to patch
    #[arg(required_unless_present = "new")]
    file: Option<PathBuf>,
    /// Start from an empty image, and write it to OUT or FILE; replacing a file needs --force
    #[arg(long, conflicts_with_all = ["image", "from"])]
    new: bool,
    /// Replace a string, or part of one
    #[arg(long, num_args = 2, value_names = ["OLD", "NEW"], allow_hyphen_values = true)]
    string: Vec<TextBytes>,
    #[arg(short = 'e', long = "execute", value_name = "COMMAND", help = execute_help())]
    commands: Vec<String>,
    /// Run the commands in a file
    #[arg(long, value_name = "FILE")]
    script: Vec<PathBuf>,
    /// Write one file for each row of a CSV table; {column} and {row} stand for its values
    #[arg(long, value_name = "TABLE", conflicts_with = "in_place")]
    each: Option<PathBuf>,
    /// The file to write; - is standard output
    #[arg(short, long, value_name = "OUT", conflicts_with = "in_place")]
    output: Option<PathBuf>,
    /// Write the result over FILE
    #[arg(long)]
    in_place: bool,
    /// Report the changes, and write nothing
    #[arg(long)]
    dry_run: bool,
    /// The format to write [default: from the extension of OUT, or that of FILE]
    #[arg(long, value_name = "FORMAT")]
    to: Option<Format>,
    #[command(flatten)]
    permissions: Permissions,
    #[command(flatten, next_help_heading = "Strings")]
    string_options: string::StringOptions,
    #[command(flatten)]
    read: InputArguments,
}

impl PatchArguments {
    fn check_string_options(&self) -> Result<(), Failure> {
        let options = &self.string_options;
        if self.string.is_empty()
            && (options.at.is_some()
                || options.all
                || options.fit
                || options.grow
                || options.pad
                || options.move_to.is_some())
        {
            return Err(Failure::Usage("--at, --all, --fit, --grow, --move-to and --pad go with --string; for -e, put them inside the command".to_owned()));
        }
        Ok(())
    }

    fn work(&self, changes: &[GivenChange]) -> Result<Work, Failure> {
        let mut grammar = Grammar::<Command>::new();
        let text = |typed: &str| typed.parse().map_err(|it| Failure::of_option("--string", it));
        let mut parts = Vec::new();
        for change in changes {
            parts.push(match *change {
                GivenChange::String([old, new]) => {
                    let options = self.string_options.clone();
                    Work::Command(Command::String { old: text(old)?, new: text(new)?, options })
                }
                GivenChange::Command(line) => Work::Command(
                    grammar
                        .parse(line, None)
                        .map_err(|error| Failure::of_option(&format!("-e '{line}'"), error))?,
                ),
                GivenChange::Script(path) => Work::Script(Script::read(path)?),
            });
        }
        Ok(Work::Sequence(parts))
    }

    /// Returns the file to write. A dry run needs none.
    fn output(&self) -> Result<Option<&Path>, Failure> {
        let writes_file = self.in_place || self.new;
        let output = self.output.as_deref().or(self.file.as_deref().filter(|_| writes_file));
        if output.is_none() && !self.dry_run {
            return Err(Failure::of_option("--new", "name the file to write with -o"));
        }
        if output.is_none() && self.to.is_some() {
            no_effect::warn("--to", "no output is named with -o");
        }
        if let Some(file) = self.file.as_deref().filter(|&file| self.new && Some(file) != output) {
            let name = printable::path(file);
            if file.exists() {
                return Err(Failure::Usage(format!(
                    "--new does not read {name}, so the output would not hold its data; leave out one of the two"
                )));
            }
            no_effect::warn(&name, "--new reads no file, and -o names the output");
        }
        Ok(output)
    }

    fn open(&self, output: Option<&Path>) -> Result<Patcher, Failure> {
        let mut patcher = match self.file.as_deref() {
            Some(file) if !self.new => Patcher::open(file, &self.read, self.permissions),
            _ => {
                let path = output.unwrap_or(Path::new("-"));
                Patcher::empty(path, self.to, &self.read, self.permissions)
            }
        }?;
        patcher.is_strict = self.string_options.strict;
        Ok(patcher)
    }
}

pub fn run(arguments: &PatchArguments, matches: &ArgMatches) -> Result<Verdict, Failure> {
    arguments.check_string_options()?;
    let changes = given::changes(matches);
    let output = arguments.output()?;
    if let Some(table) = &arguments.each {
        let job = each::Job {
            table,
            changes: &changes,
            string_options: &arguments.string_options,
            output,
            format: arguments.to,
            is_dry_run: arguments.dry_run,
            force: arguments.permissions.force,
        };
        return each::run(&job, arguments.open(output)?);
    }
    let work = arguments.work(&changes)?;
    let mut patcher = arguments.open(output)?;
    if arguments.in_place && patcher.source.path.is_none() {
        return Err(Failure::Usage(format!(
            "{}: a stream cannot be patched in place; name an output with -o",
            patcher.source.name
        )));
    }
    let patched = patcher.apply(&work)?;
    print::notes(&patched.report.notes, patcher.unit());
    match output {
        Some(path) => patcher.write(&patched, path, arguments.to, arguments.dry_run)?,
        None => concerns::note_accepted(&patcher.check(&patched)?, patcher.unit()),
    }

    let lines = patched.report.lines(patcher.unit());
    let output_takes_stdout = output.is_some_and(write::is_stream);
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
