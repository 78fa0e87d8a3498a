//! Reads any format into images, without keeping its text.

use super::detect::DetectError;
use super::encoding::FileEncoding;
use super::ihex::scan::{Keep, Scanner};
use super::input::{Cause, InputFile, ReadError};
use super::problem::Problems;
use super::{Contents, Format, Image, binary, dfuse, elf, hex_text, srec, ti_txt, uf2};
use crate::memory::{Address, WordSize};

pub fn contents(input: &mut InputFile) -> Result<Contents, ReadError> {
    read(input).map_err(|cause| input.error(cause))
}

fn read(input: &mut InputFile) -> Result<Contents, Cause> {
    if input.format == Format::Ihex {
        return Ok(scan(input, Keep::Everything)?.finish().contents);
    }
    whole_file(input.format, input.bytes()?, input.options.base.unwrap_or_default())
}

/// Reads a file that is in memory. `base` places a format that has no addresses.
pub(super) fn whole_file(format: Format, file: Vec<u8>, base: Address) -> Result<Contents, Cause> {
    if format == Format::Bin {
        // The file's buffer becomes the image, which saves a copy.
        return binary::read(file, base);
    }
    parse(format, &decode(format, file).1, base)
}

/// Undoes the encoding of a text format. The bytes of any other format stay as they are.
pub(super) fn decode(format: Format, file: Vec<u8>) -> (FileEncoding, Vec<u8>) {
    if format.is_text() && FileEncoding::detect(&file) != FileEncoding::default() {
        FileEncoding::decode(&file)
    } else {
        (FileEncoding::default(), file)
    }
}

/// Reads a whole file that is in memory and has been decoded.
pub(super) fn parse(format: Format, bytes: &[u8], base: Address) -> Result<Contents, Cause> {
    match format {
        Format::Ihex => {
            let mut scanner = Scanner::new(WordSize::BYTE, Keep::Everything);
            scanner.feed(bytes);
            Ok(scanner.finish().contents)
        }
        Format::Srec => Ok(srec::read(bytes)?),
        Format::TiTxt => Ok(ti_txt::read(bytes)?),
        Format::Uf2 => Ok(uf2::read(bytes)?),
        Format::Dfuse => Ok(dfuse::read(bytes)?),
        Format::Bin => binary::read(bytes.to_vec(), base),
        Format::Elf => Ok(elf::read(bytes)?),
        Format::HexText => Ok(hex_text::read(bytes, base)?),
        Format::C => Err(DetectError::CSource.into()),
    }
}

/// Reads only the problems. For Intel HEX this takes almost no memory, unless records overlap and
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
    input.for_each_block(|block| {
        scanner.feed(block);
        Ok(())
    })?;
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
        let number = self.0.get();
        if number > count {
            return Err(Cause::NoSuchImage { number, count });
        }
        Ok(number - 1)
    }
}

/// One image of a file, and what is known about the rest.
pub struct ChosenImage {
    pub image: Image,
    pub image_count: usize,
    pub problems: Problems,
}

impl Contents {
    pub(super) fn choose(mut self, number: ImageNumber) -> Result<ChosenImage, Cause> {
        let image_count = self.images.len();
        let image = self.images.swap_remove(number.index_among(image_count)?);
        Ok(ChosenImage { image, image_count, problems: self.problems })
    }
}

/// Reads the image with this number, or else the first.
pub fn image(input: &mut InputFile, number: Option<ImageNumber>) -> Result<ChosenImage, ReadError> {
    contents(input)?.choose(number.unwrap_or_default()).map_err(|cause| input.error(cause))
}
