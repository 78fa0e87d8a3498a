//! Reading a subcommand's input files, and the options that every subcommand has for that.

use std::path::{Path, PathBuf};

use super::failure::Failure;
use super::print;
use crate::command::address::TypedRange;
use crate::command::arguments::ReadArguments;
use crate::command::write::InputSummary;
use crate::command::{Damage, Note, reading, symbols};
use crate::format::input::{InputFile, ReadOptions};
use crate::format::problem::Problems;
use crate::format::{Format, Image, read};
use crate::memory::{AddressRange, Memory, WordSize};
use crate::program::chips::{self, Chip};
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
    /// The chip, which gives the memory map; `ihxedit chips` lists the names
    #[arg(long, value_name = "NAME", value_parser = chips::find)]
    pub chip: Option<&'static Chip>,
    /// Take symbols from this ELF file, so that @name is an address or a range
    #[arg(long, value_name = "ELF")]
    pub symbols: Option<PathBuf>,
    /// The addresses that you type and see count words of N bytes [default: 1]
    #[arg(long, value_name = "N")]
    pub address_unit: Option<WordSize>,
}

impl InputArguments {
    /// Returns the target that the options describe.
    pub fn target(&self) -> Result<Target, Failure> {
        let loaded = self.symbols.as_deref().map(symbols::load).transpose();
        Ok(Target {
            chip: self.chip,
            symbols: loaded.map_err(|error| Failure::of_option("--symbols", error))?,
            cpu: self.cpu.unwrap_or_default(),
            unit: self.address_unit.unwrap_or_default(),
            ..Target::default()
        })
    }

    /// Opens one file, and returns it with its target. An ELF file gives the target its symbols.
    pub fn open(&self, path: &Path) -> Result<(InputFile, Target), Failure> {
        let mut target = self.target()?;
        let mut input = InputFile::open(path, self.options(&target)?)?;
        symbols::adopt(&mut target, &mut input)?;
        Ok((input, target))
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
        let (input, target) = arguments.open(path)?;
        Self::of(input, arguments, target)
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
        // Of several files, at most one is the program that the symbols belong to.
        if !input.options.among_others {
            warn_of_foreign_symbols(&input.name, &chosen.image.memory, &target);
        }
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

/// Warns if the target's symbols are not those of `memory`, the image of the file called `name`.
pub fn warn_of_foreign_symbols(name: &str, memory: &Memory, target: &Target) {
    print::notes(symbols::warning(target, name, memory).as_slice(), target.unit);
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
