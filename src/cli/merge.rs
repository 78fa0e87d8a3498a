//! `ihxedit merge` writes the images of several files as one.

use std::num::NonZeroU8;
use std::path::PathBuf;

use clap::{Arg, ArgAction, ArgMatches};

use super::failure::{Failure, Verdict};
use super::input::InputArguments;
use super::output::OutputArguments;
use super::{no_effect, print};
use crate::base::words;
use crate::command::address::TypedAddress;
use crate::command::merge::{self, Overlap};
use crate::command::reading::ImageFile;
use crate::command::write::OutputContent;
use crate::command::{Describe, arguments, lanes};
use crate::format::Format;
use crate::format::input::InputFile;
use crate::integrity::{Checksums, Status};
use crate::memory::lanes::Bus;
use crate::memory::{Address, Memory, WordSize};
use crate::program::target::Target;

#[derive(clap::Args)]
#[command(
    mut_arg("base", repeatable_base),
    after_help = "\
Examples:
  ihxedit merge bootloader.hex application.hex -o whole.hex
  ihxedit merge boot.bin --base 0 app.bin --base 8000 -o whole.hex
  ihxedit merge even.bin odd.bin --interleave -o rom.bin"
)]
pub struct MergeArguments {
    /// The files to combine
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Which file wins where the bytes differ [default: error]
    #[arg(long)]
    overlap: Option<Overlap>,
    /// Join the images of ROM chips that share a bus, with the lowest (even) lane first
    #[arg(long)]
    interleave: bool,
    /// How many bytes wide each chip is [default: 1]
    #[arg(long, value_name = "BYTES", requires = "interleave", value_parser = arguments::small_size)]
    lane_width: Option<NonZeroU8>,
    #[command(flatten)]
    output: OutputArguments,
    #[command(flatten)]
    read: InputArguments,
}

fn repeatable_base(base: Arg) -> Arg {
    base.action(ArgAction::Append).help(
        "Where a raw binary's first byte goes; give it once for all, or once for each in order [default: 0]",
    )
}

pub fn run(arguments: &MergeArguments, matches: &ArgMatches) -> Result<Verdict, Failure> {
    let options = arguments.output.options()?;
    let target = arguments.read.target()?;
    let unit = target.unit;
    let bus = arguments.bus()?;
    if arguments.overlap.is_some() && (bus.is_some() || arguments.files.len() == 1) {
        let reason = if bus.is_some() { "lanes never overlap" } else { "there is only one file" };
        no_effect::warn("--overlap", reason);
    }
    let files = arguments.read_files(&bases(matches, bus, &target)?, &target)?;
    arguments.output.require_separate_targets(&files, unit)?;
    let refuse = |error: &dyn Describe| Failure::Refused(error.describe(unit));
    let overlap = arguments.overlap.unwrap_or_default();
    let memory = match bus {
        Some(bus) => lanes::join(bus, &files).map_err(|error| refuse(&error))?,
        None => merge::union(&files, overlap).map_err(|error| refuse(&error))?,
    };
    let (mut image, mut notes) = merge::image_of(memory, &files);
    notes.extend(bus.and_then(|bus| lanes::size_warning(bus, &files)));
    print::notes(&notes, unit);
    note_mismatched_checksums(&image.memory, &files, unit)?;
    arguments.output.set_device(&mut image);
    let keeps_addresses = bus.is_none();
    let content = OutputContent::Image { image: &image, options, inputs: &files, keeps_addresses };
    arguments.output.write(content, unit)?;
    Ok(Verdict::Clean)
}

/// Notes each wrong checksum that no file holds together with what it covers, as when a settings
/// page was made for another build of the application.
fn note_mismatched_checksums(
    merged: &Memory,
    files: &[ImageFile],
    unit: WordSize,
) -> Result<(), Failure> {
    let mut wrong = Checksums::already_wrong(merged)?;
    for file in files {
        if wrong.is_empty() {
            break;
        }
        let own = Checksums::detect(&file.image.memory)?.assumed();
        wrong.retain(|status| own.iter().all(|own| own.checksum.place != status.checksum.place));
    }
    for Status { checksum, .. } in wrong {
        print::note(&format!(
            "the stored {} [{}] is wrong in the merged image, and a bootloader may reject it",
            checksum.describe(unit),
            checksum.kind
        ));
    }
    Ok(())
}

/// Returns the value of each `--base`. On a bus, that is converted to the chips' own addresses.
fn bases(matches: &ArgMatches, bus: Option<Bus>, target: &Target) -> Result<Vec<Address>, Failure> {
    let mut bases = Vec::new();
    for typed in matches.get_many::<TypedAddress>("base").into_iter().flatten() {
        let base = typed.resolve(target).map_err(|error| Failure::of_option("--base", error))?;
        bases.push(match bus {
            Some(bus) => lanes::chip_base(bus, base)
                .map_err(|error| Failure::of_option("--base", error.describe(target.unit)))?,
            None => base,
        });
    }
    if bus.is_some() && bases.len() > 1 {
        let reason = "with --interleave it says where the joined image starts; give it once";
        return Err(Failure::of_option("--base", reason));
    }
    Ok(bases)
}

impl MergeArguments {
    fn bus(&self) -> Result<Option<Bus>, Failure> {
        if !self.interleave {
            return Ok(None);
        }
        let lanes = u8::try_from(self.files.len()).ok().and_then(NonZeroU8::new);
        let lanes = lanes.filter(|lanes| lanes.get() > 1).ok_or_else(|| {
            Failure::of_option("--interleave", "give one file for each chip, from 2 to 255")
        })?;
        Ok(Some(Bus { lanes, width: self.lane_width.unwrap_or(NonZeroU8::MIN) }))
    }

    /// Reads all files. One base is for all raw binaries, and several are for one each.
    fn read_files(&self, bases: &[Address], target: &Target) -> Result<Vec<ImageFile>, Failure> {
        let options = self.read.options_for_several(target)?;
        let mut inputs = Vec::new();
        for path in &self.files {
            inputs.push(InputFile::open(path, options)?);
        }
        let formats: Vec<Format> = inputs.iter().map(|input| input.format).collect();
        no_effect::of_formats(&self.read, &formats);

        let binaries: Vec<&mut InputFile> =
            inputs.iter_mut().filter(|input| !input.format.has_addresses()).collect();
        if bases.len() > 1 && !binaries.is_empty() && bases.len() != binaries.len() {
            return Err(Failure::Usage(format!(
                "--base is given {} times, for {} without addresses ({}); give it once for all, or once for each",
                bases.len(),
                words::count(binaries.len(), "file"),
                words::some_of(binaries.iter().map(|input| &input.name))
            )));
        }
        if binaries.len() > 1 && bases.len() <= 1 && !self.interleave {
            print::note(
                "the raw binaries all start at the same address; give --base for each to place them",
            );
        }
        for (input, &base) in binaries.into_iter().zip(bases.iter().cycle()) {
            input.options.base = Some(base);
        }
        let mut files = Vec::new();
        for input in inputs {
            let image = self.read.file.image;
            if image.is_none() && !self.interleave && self.output.keeps_targets_of(&input) {
                files.extend(ImageFile::read_each(input)?);
            } else {
                files.push(ImageFile::read(input, image)?.without_dfu_suffix());
            }
        }
        for file in &files {
            print::notes(&file.notes, target.unit);
        }
        Ok(files)
    }
}
