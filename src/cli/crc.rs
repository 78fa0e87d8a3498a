//! `ihxedit crc`.

use std::path::PathBuf;

use super::failure::{Failure, Verdict};
use super::input::{self, InputArguments, Opened};
use super::print::Printer;
use crate::base::literal;
use crate::command::address::TypedRange;
use crate::integrity::algorithm::{self, ALGORITHMS, Algorithm};

fn after_help() -> String {
    let names: Vec<&str> = ALGORITHMS.iter().map(|algorithm| algorithm.name()).collect();
    format!(
        "Example:\n  ihxedit crc firmware.hex --algorithm stm32 --range 0+32K --fill FF\n\nAlgorithms: {}",
        names.join(", ")
    )
}

#[derive(clap::Args)]
#[command(after_help = after_help())]
pub struct Arguments {
    /// The file to sum
    file: PathBuf,
    /// A name from the list below, or its catalogue spelling
    #[arg(long, value_name = "NAME", default_value = "crc32")]
    algorithm: Algorithm,
    /// These addresses, instead of the first byte to the last
    #[arg(long)]
    range: Option<TypedRange>,
    /// What gaps count as
    #[arg(long, value_name = "BYTE", value_parser = literal::hex_byte)]
    fill: Option<u8>,
    #[command(flatten)]
    read: InputArguments,
}

pub fn run(arguments: &Arguments) -> Result<Verdict, Failure> {
    let Opened { name, image, damage, target, .. } =
        Opened::read(&arguments.file, &arguments.read)?;
    let range = input::resolve_range(arguments.range.as_ref(), &target)?;
    let range = range.or(image.memory.hull()).ok_or_else(|| {
        Failure::Refused(format!("{name}: there is no data; give --range and --fill"))
    })?;
    let value = arguments
        .algorithm
        .compute(&image.memory, range, arguments.fill)
        .map_err(|error| Failure::of_command(&name, &error.into(), target.unit))?;
    let mut printer = Printer::new();
    printer.line(&algorithm::digits(&value))?;
    printer.finish()?;
    Ok(Verdict::of_damage(damage.as_ref()))
}
