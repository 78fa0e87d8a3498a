//! `ihxedit convert`.

use std::num::NonZeroU8;
use std::path::PathBuf;

use super::Opened;
use super::destination::Destination;
use super::failure::{Failure, Verdict};
use crate::base::literal;
use crate::command::arguments::{self, ReadArguments};
use crate::format::input::InputFile;
use crate::format::write::WriteOptions;
use crate::format::{Family, Format};
use crate::memory::AddressRange;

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
    #[arg(long, value_parser = arguments::range)]
    range: Option<AddressRange>,
    /// Fill the gaps with this byte [raw binary and UF2: FF]
    #[arg(long, value_name = "BYTE", value_parser = literal::hex_byte)]
    fill: Option<u8>,
    /// Data bytes in a record [default: 16]
    #[arg(long, value_name = "N", value_parser = arguments::record_size)]
    record_size: Option<NonZeroU8>,
    /// The UF2 family, in hex
    #[arg(long, value_name = "ID", value_parser = literal::hex_number)]
    family: Option<u32>,
    #[command(flatten)]
    read: ReadArguments,
}

pub fn run(arguments: &Arguments) -> Result<Verdict, Failure> {
    let &Arguments { range, fill, record_size, family, ref destination, .. } = arguments;
    let options = WriteOptions { range, fill, record_size, ..destination.options()? };
    if family.is_some() && options.format != Format::Uf2 {
        return Err(Failure::Usage(format!(
            "--family is for UF2, and the output is {}",
            options.format
        )));
    }
    let mut input = InputFile::open(&arguments.file, arguments.read.options())?;
    if arguments.read.image.is_none() && destination.try_streaming(&mut input, options)? {
        return Ok(Verdict::Clean);
    }
    let Opened { mut image, damage, .. } = Opened::of(input, &arguments.read)?;
    destination.accept_damage(damage)?;
    image.extras.family = family.map(Family).or(image.extras.family);
    destination.write(&image, options)
}
