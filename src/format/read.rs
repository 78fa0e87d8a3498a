//! Reads any format into images, without keeping its text.

use std::io::Write;

use super::encoding::Encoding;
use super::ihex::scan::{Keep, Scanner};
use super::input::{Cause, InputFile, ReadError};
use super::problem::Problems;
use super::{Contents, Format, Image, binary, elf, srec, ti_txt, uf2};

pub fn contents(input: &mut InputFile) -> Result<Contents, ReadError> {
    read(input).map_err(|cause| input.error(cause))
}

fn read(input: &mut InputFile) -> Result<Contents, Cause> {
    match input.format {
        Format::Ihex => Ok(scan(input, Keep::Everything)?.finish().contents),
        Format::Srec => Ok(srec::read(&Encoding::decode(&input.bytes()?).1)?),
        Format::TiTxt => Ok(ti_txt::read(&Encoding::decode(&input.bytes()?).1)?),
        Format::Uf2 => Ok(uf2::read(&input.bytes()?)?),
        Format::Elf => elf::read(&input.bytes()?).map_err(Cause::Unusable),
        Format::Bin => binary::read(input.bytes()?, input.options.base).map_err(Cause::Unusable),
    }
}

/// The problems alone. Intel HEX takes almost no memory this way, unless records overlap and
/// their bytes have to be compared.
pub fn problems(input: &mut InputFile) -> Result<Problems, ReadError> {
    if input.format == Format::Ihex {
        let scanner = scan(input, Keep::Problems).map_err(|cause| input.error(cause))?;
        if let Some(problems) = scanner.finish_without_data() {
            return Ok(problems);
        }
    }
    Ok(contents(input)?.problems)
}

fn scan(input: &mut InputFile, keep: Keep) -> std::io::Result<Scanner> {
    let mut scanner = Scanner::new(input.options.word_size, keep);
    input.for_each_block(|block| scanner.write_all(block))?;
    Ok(scanner)
}

/// Images are numbered from 1, in the order of their first data.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ImageNumber(pub std::num::NonZeroUsize);

impl Default for ImageNumber {
    fn default() -> Self {
        ImageNumber(std::num::NonZeroUsize::MIN)
    }
}

impl std::str::FromStr for ImageNumber {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        text.parse().map(ImageNumber).map_err(|_| "expected a number; images count from 1")
    }
}

impl ImageNumber {
    pub fn index_among(self, count: usize) -> Result<usize, Cause> {
        let missing = || {
            Cause::Unusable(format!(
                "there is no image {}; the file has {}",
                self.0,
                crate::base::words::count(count, "image")
            ))
        };
        Some(self.0.get() - 1).filter(|&index| index < count).ok_or_else(missing)
    }
}

/// One image of a file, and what is known about the rest.
pub struct Chosen {
    pub image: Image,
    pub image_count: usize,
    pub problems: Problems,
    /// Says that there are other images, if none was asked for.
    pub note: Option<String>,
}

pub fn image(input: &mut InputFile, number: Option<ImageNumber>) -> Result<Chosen, ReadError> {
    let Contents { mut images, problems, .. } = contents(input)?;
    let image_count = images.len();
    let index =
        number.unwrap_or_default().index_among(image_count).map_err(|cause| input.error(cause))?;
    let note = other_images(&input.name, image_count, number);
    Ok(Chosen { image: images.swap_remove(index), image_count, problems, note })
}

pub fn other_images(name: &str, count: usize, chosen: Option<ImageNumber>) -> Option<String> {
    (count > 1 && chosen.is_none()).then(|| {
        format!("{name} has {count} images, and this is the first; --image N chooses another")
    })
}
