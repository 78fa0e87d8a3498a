//! `ihxedit patch`: all of the changes, or none.

use std::path::PathBuf;

use clap::{ArgGroup, ArgMatches};

use super::destination;
use super::failure::{Failure, Verdict};
use super::print::{self, Printer};
use crate::base::printable;
use crate::command::arguments::{ReadArguments, TextBytes};
use crate::command::line::Grammar;
use crate::command::script::Script;
use crate::command::{Command, CommandError, Consent, Context, Outcome, Work, crc, string};
use crate::document::{Cursor, Document, Grouping};
use crate::format::{Format, read};
use crate::integrity::stored;
use crate::memory::WordSize;
use crate::storage::source::Source;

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
    /// Run a command: bytes, text, string, expect, expect-gap, repair, fill, erase, crop, move, start, merge, reflow or crc
    #[arg(short = 'e', long = "execute", value_name = "COMMAND")]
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
    /// Renew the checksums that the image stores of itself
    #[arg(long)]
    restamp: bool,
    /// Go ahead despite damage, a shared tail, a stale checksum or a read-only file
    #[arg(long)]
    force: bool,
    #[command(flatten, next_help_heading = "Strings")]
    string_options: string::Options,
    #[command(flatten)]
    read: ReadArguments,
}

impl Arguments {
    /// In the order of the command line.
    fn work(&self, matches: &ArgMatches) -> Result<Vec<Work>, Failure> {
        let options = &self.string_options;
        if self.string.is_empty()
            && (options.at.is_some() || options.all || options.grow || options.move_to.is_some())
        {
            return Err(Failure::Usage("--at, --all, --grow and --move-to go with --string; for -e, put them inside the command".to_owned()));
        }
        let places = |id| matches.indices_of(id).into_iter().flatten();
        let mut work = Vec::new();
        for (place, [old, new]) in
            places("string").step_by(2).zip(self.string.as_chunks().0.iter().cloned())
        {
            work.push((
                place,
                Work::Command(Command::String { old, new, options: options.clone() }),
            ));
        }
        let mut grammar = Grammar::<Command>::new();
        for (place, line) in places("commands").zip(&self.commands) {
            work.push((
                place,
                Work::Command(
                    grammar
                        .parse(line, None)
                        .map_err(|error| Failure::Usage(format!("-e '{line}': {error}")))?,
                ),
            ));
        }
        for (place, path) in places("script").zip(&self.script) {
            work.push((
                place,
                Work::Script(
                    Script::read(path).map_err(|error| Failure::Usage(error.to_string()))?,
                ),
            ));
        }
        work.sort_by_key(|&(place, _)| place);
        Ok(work.into_iter().map(|(_, work)| work).collect())
    }

    fn apply(&self, work: &[Work], document: &mut Document) -> Result<Outcome, CommandError> {
        let context = Context {
            unit: WordSize::BYTE,
            consent: if self.force { Consent::Everything } else { Consent::Moves },
        };
        let mut stamps = stored::detect(document.memory())?;
        document.change(Cursor::default(), Grouping::NewStep, |transaction| {
            let mut outcome = Outcome::default();
            for work in work {
                outcome.absorb(work.run(transaction, context)?);
            }
            // A checksum that was asked to be kept needs no second asking.
            crc::declare(&mut stamps, &outcome.stamps);
            let renewed = if self.restamp { stamps.clone() } else { outcome.stamps.clone() };
            outcome.absorb(crc::restamp(transaction, &renewed, context.unit)?);
            if self.restamp && stamps.is_empty() {
                outcome.notes.push("no stored checksum was found, so none was restamped; -e 'crc NAME RANGE --at ADDR' stores one".to_owned());
            }
            let stale = crc::stale(&stamps, transaction.memory(), context.unit)?;
            if !stale.is_empty() && !self.force {
                return Err(CommandError::Refused(format!("{}\ngive --restamp to renew it, or --force to leave it", stale.join("\n"))));
            }
            outcome.notes.extend(stale);
            Ok(outcome)
        })
    }
}

pub fn run(arguments: &Arguments, matches: &ArgMatches) -> Result<Verdict, Failure> {
    let work = arguments.work(matches)?;
    let (source, mut document) = Source::open(
        &arguments.file,
        arguments.read.options(),
        arguments.read.image.unwrap_or_default(),
    )?;
    let name = &source.name;
    read::other_images(name, source.image_count, arguments.read.image)
        .iter()
        .for_each(|note| print::note(note));
    if arguments.in_place && source.path.is_none() {
        return Err(Failure::Usage(format!(
            "{name}: a stream cannot be patched in place; name an output with -o"
        )));
    }
    let outcome =
        arguments.apply(&work, &mut document).map_err(|error| Failure::of_command(name, error))?;
    outcome.notes.iter().for_each(|note| print::note(note));
    destination::accept_damage(
        source.import_problems.damage(name).or(document.problems().damage(name)),
        arguments.force,
    )?;

    let path = arguments.output.as_ref().unwrap_or(&arguments.file);
    if arguments.output.is_some() || arguments.in_place {
        let options = source.write_options(&document, path, arguments.to);
        let unwritable = |error| Failure::of_output(&printable::path(path), error);
        let (output, notes) = (
            source.output(&document, options).map_err(unwritable)?,
            source.notes(&document, options).map_err(unwritable)?,
        );
        if source.is_at(path) && !arguments.force {
            if source.has_changed_on_disk() {
                return Err(Failure::Usage(format!(
                    "{name}: the file changed while it was being patched; run the patch again"
                )));
            }
            if source.image_count > 1
                && (source.format != Format::Ihex || options.format != Format::Ihex)
            {
                return Err(Failure::Refused(format!(
                    "{name}: writing over it would drop its other images; write to another file, or give --force"
                )));
            }
        }
        if !arguments.dry_run {
            destination::write(path, options.format, arguments.force, &mut |out| {
                output.write(out)
            })?;
        }
        notes.iter().for_each(|note| print::note(note));
    }
    let takes_stdout = arguments.output.as_deref().is_some_and(destination::is_stream);
    if takes_stdout && !arguments.dry_run {
        outcome.report.iter().for_each(|line| print::message(line));
    } else {
        let mut printer = Printer::new();
        outcome.report.iter().try_for_each(|line| printer.line(line))?;
        printer.finish()?;
    }
    Ok(Verdict::Clean)
}
