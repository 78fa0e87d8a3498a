//! `ihxedit convert`.

use std::num::NonZeroU8;
use std::path::PathBuf;

use super::destination::Destination;
use super::failure::{Failure, Verdict};
use super::input::{self, InputArguments, Opened};
use crate::base::literal;
use crate::command::address::TypedRange;
use crate::command::arguments;
use crate::format::write::WriteOptions;
use crate::format::{Family, Format};

#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  ihxedit convert firmware.hex -o flash.bin --range 0+32K\n  ihxedit convert flash.bin --base 0800_0000 -o firmware.hex"
)]
pub struct Arguments {
    /// The file to convert
    file: PathBuf,
    #[command(flatten)]
    destination: Destination,
    /// Only these addresses: FIRST-LAST or FIRST+COUNT
    #[arg(long)]
    range: Option<TypedRange>,
    /// Fill the gaps with this byte [raw binary and UF2: FF]
    #[arg(long, value_name = "BYTE", value_parser = literal::hex_byte)]
    fill: Option<u8>,
    /// Data bytes in a record [default: 16]
    #[arg(long, value_name = "N", value_parser = arguments::small_size)]
    record_size: Option<NonZeroU8>,
    /// The UF2 family, in hex
    #[arg(long, value_name = "ID", value_parser = literal::hex_number)]
    family: Option<u32>,
    #[command(flatten)]
    read: InputArguments,
}

pub fn run(arguments: &Arguments) -> Result<Verdict, Failure> {
    let &Arguments { fill, record_size, family, ref destination, .. } = arguments;
    let (mut input, target) = arguments.read.open(&arguments.file)?;
    let range = input::resolve_range(arguments.range.as_ref(), &target)?;
    let options = WriteOptions { range, fill, record_size, ..destination.options()? };
    if family.is_some() && options.format != Format::Uf2 {
        return Err(Failure::Usage(format!(
            "--family is for UF2, and the output is {}",
            options.format
        )));
    }
    if arguments.read.file.image.is_none() && destination.try_streaming(&mut input, options)? {
        return Ok(Verdict::Clean);
    }
    let mut opened = Opened::of(input, &arguments.read, target)?;
    if let Some(family) = family {
        opened.image.extras.family = Some(Family(family));
    }
    destination.write(&opened.image, options, &[opened.summary()], opened.target.unit)
}
