//! `ihxedit merge`.

use std::path::PathBuf;

use super::destination::Destination;
use super::failure::{Failure, Verdict};
use super::input::{InputArguments, Opened};
use super::print;
use crate::command::Describe;
use crate::command::merge::{self, Overlap};
use crate::format::Image;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  ihxedit merge bootloader.hex application.hex -o whole.hex")]
pub struct Arguments {
    /// The files to combine
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    destination: Destination,
    /// Which file wins where the bytes differ
    #[arg(long, default_value = "error")]
    overlap: Overlap,
    #[command(flatten)]
    read: InputArguments,
}

pub fn run(arguments: &Arguments) -> Result<Verdict, Failure> {
    let options = arguments.destination.options()?;
    let mut files = Opened::read_all(&arguments.files, &arguments.read)?;
    let unit = files[0].target.unit;
    let inputs: Vec<_> = files.iter().map(Opened::summary).collect();
    let mut merged = Image::default();
    for (index, Opened { name, image, .. }) in files.iter().enumerate() {
        for earlier in files[..index].iter().filter(|_| arguments.overlap == Overlap::Error) {
            merge::check_agreement((&earlier.name, &earlier.image.memory), (name, &image.memory))
                .map_err(|error| Failure::Refused(error.describe(unit)))?;
        }
        if let Some(note) = merge::start_note(merged.start, image.start, name) {
            print::note(&note.describe(unit));
        }
        merged.start = merged.start.or(image.start);
        for dropped in merged.extras.absorb(&image.extras) {
            print::note(&format!("{name}: {dropped} is left out; the first file's is kept"));
        }
    }
    if arguments.overlap == Overlap::First {
        files.reverse();
    }
    merged.memory = files
        .iter()
        .flat_map(|file| file.image.memory.regions())
        .map(|region| (region.first(), region.bytes()))
        .collect();
    arguments.destination.write(&merged, options, &inputs, unit)
}
