//! Gives a subcommand its symbols, from `--symbols` or from the ELF file that it reads.

use std::path::Path;
use std::sync::Arc;

use super::failure::Failure;
use super::print;
use crate::format::Format;
use crate::format::input::{InputFile, ReadOptions};
use crate::memory::Memory;
use crate::program::symbols::Symbols;
use crate::program::target::Target;

/// Reads the file that `--symbols` names.
pub fn load(path: &Path) -> Result<Arc<Symbols>, Failure> {
    // Read as raw bytes, so that any other file is refused as not being ELF.
    let options = ReadOptions { from: Some(Format::Bin), ..ReadOptions::default() };
    let mut input = InputFile::open(path, options)?;
    let bytes = input.bytes().map_err(|error| input.error(error))?;
    match Symbols::from_elf(&bytes) {
        Ok(symbols) => Ok(Arc::new(symbols)),
        Err(error) => Err(Failure::Usage(format!("--symbols: {}: {error}", input.name))),
    }
}

/// Gives the target the symbols of `input`, if that is an ELF file and the user named no other.
pub fn adopt(target: &mut Target, input: &mut InputFile) -> Result<(), Failure> {
    if target.symbols.is_none() && input.format == Format::Elf {
        let bytes = input.bytes().map_err(|error| input.error(error))?;
        // A stripped file is still an image, and the reader reports a damaged one.
        target.symbols = Symbols::from_elf(&bytes).ok().map(Arc::new);
    }
    Ok(())
}

/// Warns if the symbols come from an ELF file whose bytes are not those of the image `name`.
pub fn warn_if_foreign(target: &Target, name: &str, memory: &Memory) {
    if let Some(mismatch) = target.symbols.as_ref().and_then(|symbols| symbols.mismatch(memory)) {
        print::message(&format!("warning: {name}: {mismatch}"));
    }
}
