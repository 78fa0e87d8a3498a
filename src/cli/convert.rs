//! `ihxedit convert` writes an image, or a part of it, as a new file in any format.

use std::num::NonZeroU8;
use std::path::PathBuf;

use super::failure::{Failure, Verdict};
use super::input::{self, InputArguments};
use super::output::OutputArguments;
use super::print;
use crate::base::printable;
use crate::command::address::TypedRange;
use crate::command::lanes::{self, ChipImage, Lane};
use crate::command::merge::{self, Overlap};
use crate::command::reading::ImageFile;
use crate::command::write::OutputContent;
use crate::command::{Describe, arguments};
use crate::format::note::{Loss, OutputNote};
use crate::format::write::WriteOptions;
use crate::program::cpu;
use crate::program::link_address::LinkAddress;
use crate::program::target::Target;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  ihxedit convert firmware.hex -o flash.bin --range 0+32K
  ihxedit convert flash.bin --base 0800_0000 -o firmware.hex
  ihxedit convert rom.bin --lane 0/2 -o even.bin")]
pub struct ConvertArguments {
    /// The file to convert
    file: PathBuf,
    /// Only these addresses of the input: FIRST-LAST or FIRST+COUNT
    #[arg(long)]
    range: Option<TypedRange>,
    /// Only the bytes for one of N ROM chips, counted from 0: 0/2 is even and 1/2 is odd
    #[arg(long, value_name = "I/N")]
    lane: Option<Lane>,
    /// How many bytes wide each chip is [default: 1]
    #[arg(long, value_name = "BYTES", requires = "lane", value_parser = arguments::small_size)]
    lane_width: Option<NonZeroU8>,
    #[command(flatten)]
    output: OutputArguments,
    #[command(flatten)]
    read: InputArguments,
}

pub fn run(arguments: &ConvertArguments) -> Result<Verdict, Failure> {
    let ConvertArguments { output, read, lane, .. } = arguments;
    let (mut input, target) = read.open(&arguments.file)?;
    let range = input::resolve_range(arguments.range.as_ref(), &target)?;
    let options = WriteOptions { range, ..output.options()? };
    let is_whole_file = read.file.image.is_none() && lane.is_none();
    if is_whole_file && output.try_streaming(&mut input, options, target.unit)? {
        return Ok(Verdict::Clean);
    }
    if is_whole_file && output.keeps_targets_of(&input) {
        let inputs = &ImageFile::read_each(input)?;
        print::notes(&inputs[0].notes, target.unit);
        output.require_separate_targets(inputs, target.unit)?;
        let memory = merge::union(inputs, Overlap::Error).map_err(|_| {
            let name = printable::path(&arguments.file);
            Failure::Refused(format!(
                "{name}: two targets have data at the same address; convert each with --image N"
            ))
        })?;
        let (mut image, _) = merge::image_of(memory, inputs);
        output.set_device(&mut image);
        let content =
            OutputContent::Image { image: &image, options, inputs, keeps_addresses: true };
        output.write(content, target.unit)?;
        return Ok(Verdict::Clean);
    }
    let gains_addresses = !input.format.has_addresses() && options.format.has_addresses();
    let mut file = read.read_image(input, &target)?;
    output.set_device(&mut file.image);
    if lane.is_some() && file.image.remove_dfu_suffix() {
        print::note(&OutputNote::LeftOut(options.format, Loss::DfuSuffix).describe(target.unit));
    }
    let inputs = std::slice::from_ref(&file);
    if let Some(lane) = *lane {
        let width = arguments.lane_width.unwrap_or(NonZeroU8::MIN);
        let ChipImage { image, options, notes } = lanes::split(&file.image, lane, width, options)
            .map_err(|error| {
            Failure::Refused(format!("{}: {}", file.name, error.describe(target.unit)))
        })?;
        let content =
            OutputContent::Image { image: &image, options, inputs, keeps_addresses: false };
        output.write(content, target.unit)?;
        print::notes(&notes, target.unit);
    } else {
        let content =
            OutputContent::Image { image: &file.image, options, inputs, keeps_addresses: true };
        output.write(content, target.unit)?;
        if gains_addresses {
            note_other_link_address(&file, &target);
        }
    }
    Ok(Verdict::Clean)
}

/// Says so if a raw binary has been placed at another address than its program is linked for.
fn note_other_link_address(file: &ImageFile, target: &Target) {
    let memory = &file.image.memory;
    let cpu = target.cpu_of(memory);
    let programs = cpu.and_then(cpu::processor).map(|it| it.programs(memory)).unwrap_or_default();
    let link = LinkAddress::of(memory, cpu, &programs).filter(|link| link.is_elsewhere);
    if let Some((link, placed)) = link.zip(memory.hull()) {
        print::note(&format!(
            "{} is written at {}, but its program is {}; --base {} puts it there",
            file.name,
            target.unit.show(placed.first()),
            link.describe(target.unit),
            target.unit.show(link.base)
        ));
    }
}
