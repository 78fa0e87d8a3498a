//! The command line: one definition feeds parsing, `--help`, the man page and completions.

mod check;
mod chips;
mod concerns;
mod config;
mod convert;
mod crc;
mod destination;
mod diff;
mod disasm;
mod dump;
mod each;
mod edit;
mod failure;
mod given;
mod image_problems;
mod info;
mod input;
mod manual;
mod merge;
mod patch;
mod patcher;
mod print;
mod progress;
mod refs;
mod strings;

use std::ffi::OsString;
use std::path::Path;
use std::process::ExitCode;

use clap::{ArgMatches, CommandFactory, FromArgMatches};
use failure::{Failure, Verdict};

use crate::base::{printable, words};

/// A terminal editor for Intel HEX firmware that changes only what was asked
#[derive(clap::Parser)]
#[command(
    name = "ihxedit",
    version,
    args_conflicts_with_subcommands = true,
    subcommand_negates_reqs = true,
    arg_required_else_help = true
)]
#[command(after_help = "\
Examples:
  ihxedit firmware.hex
  ihxedit patch firmware.hex --string factory-default my-network -o patched.hex

Addresses are hex. A range is FIRST-LAST or FIRST+COUNT. - is standard input or output.
The exit status is 0 for success, 1 for a finding (damage, a difference, a refused patch),
and 2 for a wrong call or an I/O failure.")]
struct CommandLine {
    #[command(subcommand)]
    subcommand: Option<Subcommand>,
    #[command(flatten)]
    edit: edit::Arguments,
}

#[derive(clap::Subcommand)]
enum Subcommand {
    /// Show the regions, sizes, start address and record counts
    Info(info::Arguments),
    /// Report every problem, like a compiler
    Check(check::Arguments),
    /// Print addresses, hex and text, with gaps folded
    Dump(dump::Arguments),
    /// List the strings, with their addresses
    Strings(strings::Arguments),
    /// List the instructions, with labels and the strings that they use
    Disasm(disasm::Arguments),
    /// List the instructions and words that refer to an address
    Refs(refs::Arguments),
    /// Change strings and bytes, leaving every other line as it is
    Patch(patch::Arguments),
    /// Write the image in another format
    Convert(convert::Arguments),
    /// Combine the images of several files
    Merge(merge::Arguments),
    /// Compare the memory of two files
    Diff(diff::Arguments),
    /// Compute a checksum
    Crc(crc::Arguments),
    /// List the chips that --chip knows
    Chips(chips::Arguments),
    /// Print where the configuration is, and its defaults
    Config(config::Arguments),
    /// Print a completion script for a shell
    Completions(manual::CompletionsArguments),
    /// Print the manual page
    Man(manual::ManArguments),
}

pub fn run() -> ExitCode {
    crate::storage::survive_size_limit();
    let _watching = progress::watch(progress::BATCH_PATIENCE);
    let result = parse(std::env::args_os().collect())
        .and_then(|matches| matches.map_or(Ok(Verdict::Clean), |matches| dispatch(&matches)));
    progress::clear();
    failure::exit_code(result)
}

/// `None` once help or the version has been printed.
fn parse(mut words: Vec<OsString>) -> Result<Option<ArgMatches>, Failure> {
    let mut command = CommandLine::command();
    if let Some(first) =
        words.get(1).and_then(|first| first.to_str()).filter(|first| !first.starts_with('-'))
    {
        let names = || command.get_subcommands().map(clap::Command::get_name);
        let needs_a_file = command
            .find_subcommand(first)
            .is_some_and(|subcommand| subcommand.get_positionals().any(clap::Arg::is_required_set));
        if let Some(name) = words::nearest(first, 0.5, names())
            .filter(|&name| name != first)
            .filter(|_| !Path::new(first).exists() && !first.contains(['.', '/']))
        {
            return Err(Failure::Usage(format!(
                "\"{first}\" is neither a file nor a subcommand; did you mean \"{name}\"?"
            )));
        }
        // Alone, such a subcommand would only be an error, so the file of that name is meant.
        if needs_a_file && words.len() == 2 && Path::new(first).is_file() {
            words.insert(1, "--".into());
        }
    }
    let has_controls =
        words.iter().any(|word| word.to_string_lossy().chars().any(printable::is_control));
    match command.try_get_matches_from_mut(words) {
        Ok(matches) => Ok(Some(matches)),
        Err(error) if has_controls => Err(Failure::Usage(
            error.render().to_string().trim_start_matches("error: ").trim_end().to_owned(),
        )),
        Err(error) => {
            error.print()?;
            if error.use_stderr() { Err(Failure::Reported(2)) } else { Ok(None) }
        }
    }
}

fn dispatch(matches: &ArgMatches) -> Result<Verdict, Failure> {
    let arguments = CommandLine::from_arg_matches(matches)
        .map_err(|error| Failure::Usage(error.to_string()))?;
    match arguments.subcommand {
        None => edit::run(arguments.edit),
        Some(Subcommand::Info(arguments)) => info::run(&arguments),
        Some(Subcommand::Check(arguments)) => check::run(&arguments),
        Some(Subcommand::Dump(arguments)) => dump::run(&arguments),
        Some(Subcommand::Strings(arguments)) => strings::run(&arguments),
        Some(Subcommand::Disasm(arguments)) => disasm::run(&arguments),
        Some(Subcommand::Refs(arguments)) => refs::run(&arguments),
        Some(Subcommand::Patch(arguments)) => {
            patch::run(&arguments, matches.subcommand_matches("patch").unwrap_or(matches))
        }
        Some(Subcommand::Convert(arguments)) => convert::run(&arguments),
        Some(Subcommand::Merge(arguments)) => merge::run(&arguments),
        Some(Subcommand::Diff(arguments)) => diff::run(&arguments),
        Some(Subcommand::Crc(arguments)) => crc::run(&arguments),
        Some(Subcommand::Chips(arguments)) => chips::run(&arguments),
        Some(Subcommand::Config(arguments)) => config::run(&arguments),
        Some(Subcommand::Completions(arguments)) => {
            manual::completions(&arguments, CommandLine::command())
        }
        Some(Subcommand::Man(_)) => manual::man(CommandLine::command()),
    }
}
