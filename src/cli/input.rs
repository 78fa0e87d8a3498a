//! Reading a subcommand's input files, and the options that every subcommand has for that.

use std::path::{Path, PathBuf};

use super::failure::Failure;
use super::print;
use crate::command::address::TypedRange;
use crate::command::arguments::ReadArguments;
use crate::command::write::InputSummary;
use crate::command::{Damage, Note, reading};
use crate::format::input::{InputFile, ReadOptions};
use crate::format::problem::Problems;
use crate::format::{Format, Image, read};
use crate::memory::{AddressRange, Memory, WordSize};
use crate::program::target::{CpuChoice, Target};

/// How to read a file, and which machine it is for.
#[derive(Clone, Default, clap::Args)]
#[command(next_help_heading = "Reading")]
pub struct InputArguments {
    #[command(flatten)]
    pub file: ReadArguments,
    /// The processor, instead of recognising it
    #[arg(long, value_name = "NAME", ignore_case = true)]
    pub cpu: Option<CpuChoice>,
    /// The addresses that you type and see count words of N bytes [default: 1]
    #[arg(long, value_name = "N")]
    pub address_unit: Option<WordSize>,
}

impl InputArguments {
    /// Returns the target that the options describe.
    pub fn target(&self) -> Result<Target, Failure> {
        Ok(Target {
            cpu: self.cpu.unwrap_or_default(),
            unit: self.address_unit.unwrap_or_default(),
            ..Target::default()
        })
    }

    pub fn options(&self, target: &Target) -> Result<ReadOptions, Failure> {
        self.file.options(target).map_err(|error| Failure::of_option("--base", error))
    }
}

/// Resolves the value of `--range`, if that was given.
pub fn resolve_range(
    range: Option<&TypedRange>,
    target: &Target,
) -> Result<Option<AddressRange>, Failure> {
    let resolved = range.map(|range| range.resolve(target)).transpose();
    resolved.map_err(|error| Failure::of_option("--range", error))
}

/// One image of one file, for the subcommands that do not need the file's text.
pub struct Opened {
    /// The file's name, safe to print.
    pub name: String,
    /// `None` for a stream.
    pub path: Option<PathBuf>,
    pub format: Format,
    pub image: Image,
    pub image_count: usize,
    pub damage: Option<Damage>,
    pub target: Target,
}

impl Opened {
    pub fn read(path: &Path, arguments: &InputArguments) -> Result<Opened, Failure> {
        let target = arguments.target()?;
        Self::of(InputFile::open(path, arguments.options(&target)?)?, arguments, target)
    }

    /// Reads several files. `--base` and `--word-size` apply to those files that they suit.
    pub fn read_all(paths: &[PathBuf], arguments: &InputArguments) -> Result<Vec<Opened>, Failure> {
        let target = arguments.target()?;
        let options = ReadOptions { among_others: true, ..arguments.options(&target)? };
        let read =
            |path: &PathBuf| Self::of(InputFile::open(path, options)?, arguments, target.clone());
        paths.iter().map(read).collect()
    }

    pub fn of(
        mut input: InputFile,
        arguments: &InputArguments,
        target: Target,
    ) -> Result<Opened, Failure> {
        let chosen = read::image(&mut input, arguments.file.image)?;
        show_warnings(
            &input.name,
            &chosen.problems,
            &chosen.image.memory,
            input.format,
            input.options,
        );
        note_other_images(&input.name, chosen.image_count, arguments);
        Ok(Opened {
            damage: Damage::of(&input.name, &chosen.problems),
            name: input.name,
            path: input.path,
            format: input.format,
            image: chosen.image,
            image_count: chosen.image_count,
            target,
        })
    }

    pub fn summary(&self) -> InputSummary {
        InputSummary {
            path: self.path.clone(),
            image_count: self.image_count,
            damage: self.damage.clone(),
        }
    }
}

/// Says that the first of several images is used, unless the user chose one.
pub fn note_other_images(name: &str, count: usize, arguments: &InputArguments) {
    if count > 1 && arguments.file.image.is_none() {
        print::notes(&[Note::FirstOfImages { name: name.to_owned(), count }], WordSize::BYTE);
    }
}

/// Prints the warnings of a file that was read with `options`. `memory` is one of its images.
pub fn show_warnings(
    name: &str,
    problems: &Problems,
    memory: &Memory,
    format: Format,
    options: ReadOptions,
) {
    let mut notes = reading::warnings(name, problems);
    if format == Format::Ihex {
        notes.extend(reading::word_size_hint(name, memory, options.word_size));
    }
    print::notes(&notes, WordSize::BYTE);
}

/// Warns of an option that was given for several files and suits none of their `formats`.
pub fn warn_if_no_file_suits(arguments: &InputArguments, formats: &[Format]) {
    if arguments.file.base.is_some() && !formats.contains(&Format::Bin) {
        print::no_effect("--base", "every input has addresses of its own");
    }
    if arguments.file.word_size.is_some() && !formats.contains(&Format::Ihex) {
        print::no_effect("--word-size", "no input is Intel HEX");
    }
}
