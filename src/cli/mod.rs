//! The command line. Parsing, `--help`, the man page and completions all follow from one definition.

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
mod no_effect;
mod output;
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
use no_effect::TargetUse;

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
The exit status is 0 for success, 1 for a finding (errors in a file, a difference, a refused
patch), and 2 for a mistake in the command line or a file that cannot be read or written.")]
struct Invocation {
    #[command(subcommand)]
    subcommand: Option<Subcommand>,
    #[command(flatten)]
    edit: edit::EditArguments,
}

#[derive(clap::Subcommand)]
enum Subcommand {
    /// Show the regions, sizes, start address and record counts
    Info(info::InfoArguments),
    /// List the problems of files, with their lines and columns
    Check(check::CheckArguments),
    /// Print the bytes in hex and as text, with their addresses
    Dump(dump::DumpArguments),
    /// List the strings, with their addresses
    Strings(strings::StringsArguments),
    /// List the instructions, with labels and the strings that they use
    Disasm(disasm::DisasmArguments),
    /// List the instructions and words that refer to an address
    Refs(refs::RefsArguments),
    /// Change strings and bytes, leaving every other line as it is
    Patch(patch::PatchArguments),
    /// Write the image in another format
    Convert(convert::ConvertArguments),
    /// Combine the images of several files
    Merge(merge::MergeArguments),
    /// Compare the memory of two files
    Diff(diff::DiffArguments),
    /// Compute a checksum
    Crc(crc::CrcArguments),
    /// List the chips that --chip knows
    Chips(chips::ChipsArguments),
    /// Print where the configuration is, and its defaults
    Config(config::ConfigArguments),
    /// Print a completion script for a shell
    Completions(manual::CompletionsArguments),
    /// Print the manual page
    Man(manual::ManArguments),
}

impl Subcommand {
    /// Returns `None` for a subcommand that reads no file.
    fn target_use(&self) -> Option<TargetUse> {
        Some(match self {
            Self::Chips(_) | Self::Config(_) | Self::Completions(_) | Self::Man(_) => return None,
            Self::Convert(_) | Self::Merge(_) | Self::Crc(_) => TargetUse::NONE,
            Self::Dump(_) => TargetUse { prints_addresses: true, ..TargetUse::NONE },
            Self::Check(_) => TargetUse { cpu: false, ..TargetUse::ALL },
            Self::Diff(arguments) => arguments.target_use(),
            _ => TargetUse::ALL,
        })
    }
}

pub fn run() -> ExitCode {
    crate::storage::survive_size_limit();
    let _watching = progress::watch(progress::BATCH_BAR_DELAY);
    let result = parse(std::env::args_os().collect())
        .and_then(|matches| matches.map_or(Ok(Verdict::Clean), |matches| dispatch(&matches)));
    progress::clear();
    failure::exit_code(result)
}

/// Parses the command line. Returns `None` after printing the help or the version.
fn parse(words: Vec<OsString>) -> Result<Option<ArgMatches>, Failure> {
    let mut command = Invocation::command();
    if let Some(first) = words.get(1).and_then(|first| first.to_str()) {
        refuse_misspelled_subcommand(first, &command)?;
    }
    let mut parsed = command.try_get_matches_from_mut(&words);
    // A subcommand that lacks its arguments is an error, so a file of that name is meant.
    if let [program, only] = words.as_slice()
        && parsed.is_err()
        && command.find_subcommand(only).is_some()
        && Path::new(only).is_file()
    {
        parsed = command.try_get_matches_from_mut([program, &"--".into(), only]);
    }
    let has_controls =
        words.iter().any(|word| word.to_string_lossy().chars().any(printable::is_control));
    match parsed {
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

/// Fails if `first` is not a file, and is close to the name of a subcommand.
fn refuse_misspelled_subcommand(first: &str, command: &clap::Command) -> Result<(), Failure> {
    if first.starts_with('-') || first.contains(['.', '/']) || Path::new(first).exists() {
        return Ok(());
    }
    match words::nearest(first, 0.5, command.get_subcommands().map(clap::Command::get_name)) {
        Some(name) if name != first => Err(Failure::Usage(format!(
            "\"{first}\" is neither a file nor a subcommand; did you mean \"{name}\"?"
        ))),
        _ => Ok(()),
    }
}

fn dispatch(matches: &ArgMatches) -> Result<Verdict, Failure> {
    let arguments =
        Invocation::from_arg_matches(matches).map_err(|error| Failure::Usage(error.to_string()))?;
    let matches = matches.subcommand().map_or(matches, |(_, of_subcommand)| of_subcommand);
    if let Some(used) = arguments.subcommand.as_ref().and_then(Subcommand::target_use) {
        no_effect::of_target(matches, used);
    }
    match arguments.subcommand {
        None => edit::run(arguments.edit),
        Some(Subcommand::Info(arguments)) => info::run(&arguments),
        Some(Subcommand::Check(arguments)) => check::run(&arguments),
        Some(Subcommand::Dump(arguments)) => dump::run(&arguments),
        Some(Subcommand::Strings(arguments)) => strings::run(&arguments),
        Some(Subcommand::Disasm(arguments)) => disasm::run(&arguments),
        Some(Subcommand::Refs(arguments)) => refs::run(&arguments),
        Some(Subcommand::Patch(arguments)) => patch::run(&arguments, matches),
        Some(Subcommand::Convert(arguments)) => convert::run(&arguments),
        Some(Subcommand::Merge(arguments)) => merge::run(&arguments, matches),
        Some(Subcommand::Diff(arguments)) => diff::run(&arguments),
        Some(Subcommand::Crc(arguments)) => crc::run(&arguments),
        Some(Subcommand::Chips(arguments)) => chips::run(&arguments),
        Some(Subcommand::Config(arguments)) => config::run(&arguments),
        Some(Subcommand::Completions(arguments)) => {
            manual::completions(&arguments, Invocation::command())
        }
        Some(Subcommand::Man(_)) => manual::man(Invocation::command()),
    }
}
