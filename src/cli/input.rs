//! Reading a subcommand's input files, and the options that every subcommand has for that.

use std::path::{Path, PathBuf};

use super::failure::Failure;
use super::print;
use crate::command::address::TypedRange;
use crate::command::arguments::ReadArguments;
use crate::command::reading::ImageFile;
use crate::command::{InputErrors, symbols};
use crate::format::Image;
use crate::format::input::{InputFile, ReadOptions};
use crate::memory::{AddressRange, Memory, WordSize};
use crate::program::chips::{self, Chip};
use crate::program::target::{CpuChoice, Target};

/// How to read a file, and which machine it is for.
#[derive(Clone, Default, clap::Args)]
#[command(next_help_heading = "Reading")]
pub struct InputArguments {
    #[command(flatten)]
    pub file: ReadArguments,
    /// The processor [default: recognised from the image]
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
        })
    }

    pub fn options(&self, target: &Target) -> Result<ReadOptions, Failure> {
        self.file.options(target).map_err(|error| Failure::of_option("--base", error))
    }

    /// Returns the options for one of several files. `--base` and `--word-size` then apply only to
    /// the files whose format they suit.
    pub fn options_for_several(&self, target: &Target) -> Result<ReadOptions, Failure> {
        Ok(ReadOptions { among_others: true, ..self.options(target)? })
    }

    /// Opens one file, and returns it with its target. An ELF file gives the target its symbols.
    pub fn open(&self, path: &Path) -> Result<(InputFile, Target), Failure> {
        let mut target = self.target()?;
        let mut input = InputFile::open(path, self.options(&target)?)?;
        symbols::adopt(&mut target, &mut input)?;
        Ok((input, target))
    }

    /// Reads the chosen image of `input`, and prints the warnings and notes about the file.
    pub fn read_image(&self, input: InputFile, target: &Target) -> Result<ImageFile, Failure> {
        // Of several files, at most one is the program that the symbols belong to.
        let is_only_input = !input.options.among_others;
        let file = ImageFile::read(input, self.file.image)?;
        print::notes(&file.notes, target.unit);
        if is_only_input {
            warn_of_foreign_symbols(&file.name, &file.image.memory, target);
        }
        Ok(file)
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

/// The one image that a subcommand shows or examines, with its target.
pub struct OpenedImage {
    /// The file's name, safe to print.
    pub name: String,
    pub image: Image,
    pub errors: Option<InputErrors>,
    pub target: Target,
}

impl OpenedImage {
    pub fn read(path: &Path, arguments: &InputArguments) -> Result<OpenedImage, Failure> {
        let (input, target) = arguments.open(path)?;
        let ImageFile { name, image, errors, .. } = arguments.read_image(input, &target)?;
        Ok(OpenedImage { name, image, errors, target })
    }
}

/// Warns if the target's symbols are not those of `memory`, the image of the file called `name`.
pub fn warn_of_foreign_symbols(name: &str, memory: &Memory, target: &Target) {
    print::notes(symbols::warning(target, name, memory).as_slice(), target.unit);
}
