//! `ihxedit crc` computes a checksum and prints it.

use std::path::PathBuf;

use super::failure::{Failure, Verdict};
use super::input::{self, InputArguments, OpenedImage};
use super::print::Printer;
use crate::command::crc::CrcOptions;
use crate::integrity::algorithm::{self, ALGORITHMS, Algorithm};

const EXAMPLES: &str = "\
Examples:
  ihxedit crc firmware.hex --algorithm stm32 --range 0+32K --fill FF
  ihxedit crc rom.bin --algorithm sum16le --negate --at 7FFE --check

Without --range, the checksum covers the first byte to the last. Nothing is written: to store
the value, use `ihxedit patch -e 'crc NAME RANGE --at ADDR'`, which takes the same options.";

fn after_help() -> String {
    let names: Vec<&str> = ALGORITHMS.iter().map(|algorithm| algorithm.name()).collect();
    format!("{EXAMPLES}\n\nAlgorithms: {}", names.join(", "))
}

#[derive(clap::Args)]
#[command(after_help = after_help())]
pub struct CrcArguments {
    /// The file to read
    file: PathBuf,
    /// A name from the list below, or its catalogue spelling
    #[arg(long, value_name = "NAME", default_value = "crc32")]
    algorithm: Algorithm,
    #[command(flatten)]
    options: CrcOptions,
    #[command(flatten)]
    read: InputArguments,
}

pub fn run(arguments: &CrcArguments) -> Result<Verdict, Failure> {
    let OpenedImage { name, image, errors, target, .. } =
        OpenedImage::read(&arguments.file, &arguments.read)?;
    let mut ranges = Vec::new();
    for range in &arguments.options.ranges {
        ranges.extend(input::resolve_range(Some(range), &target)?);
    }
    if ranges.is_empty() {
        ranges.push(image.memory.hull().ok_or_else(|| {
            Failure::Refused(format!("{name}: there is no data; give --range and --fill"))
        })?);
    }
    let computed = arguments
        .options
        .compute(arguments.algorithm, ranges, &image.memory, &target)
        .map_err(|error| Failure::of_command(&name, &error, target.unit))?;
    let mut printer = Printer::new();
    printer.line(&algorithm::digits(&computed.value))?;
    printer.finish()?;
    Ok(Verdict::of_errors(errors.as_ref()))
}
