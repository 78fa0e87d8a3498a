//! Gives a target its symbols: from an ELF file that the user names, or from the opened file.

use std::path::Path;
use std::sync::Arc;

use super::Note;
use crate::format::Format;
use crate::format::input::{InputFile, ReadError, ReadOptions};
use crate::memory::Memory;
use crate::program::symbols::{Symbols, SymbolsError};
use crate::program::target::Target;

#[derive(Debug, thiserror::Error)]
pub enum LoadError {
    #[error(transparent)]
    Read(#[from] ReadError),
    #[error("{name}: {cause}")]
    Unusable { name: String, cause: SymbolsError },
}

/// Reads the symbols of the ELF file that `--symbols` or `:symbols` names.
pub fn load(path: &Path) -> Result<Arc<Symbols>, LoadError> {
    // The file is read as raw bytes, so that any other file is refused for not being ELF.
    let options = ReadOptions { from: Some(Format::Bin), ..ReadOptions::default() };
    let mut input = InputFile::open(path, options)?;
    let bytes = input.bytes().map_err(|error| input.error(error))?;
    match Symbols::from_elf(&bytes) {
        Ok(symbols) => Ok(Arc::new(symbols)),
        Err(cause) => Err(LoadError::Unusable { name: input.name, cause }),
    }
}

/// Gives `target` the symbols of `input`, if that is an ELF file and the user named no other.
pub fn adopt(target: &mut Target, input: &mut InputFile) -> Result<(), ReadError> {
    if target.symbols.is_none() && input.format == Format::Elf {
        let bytes = input.bytes().map_err(|error| input.error(error))?;
        // A stripped file is still an image, and the format's reader reports a damaged file.
        target.symbols = Symbols::from_elf(&bytes).ok().map(Arc::new);
    }
    Ok(())
}

/// Returns a warning if the symbols come from an ELF file whose bytes are not those of `memory`,
/// which is the image of the file called `name`.
pub fn warning(target: &Target, name: &str, memory: &Memory) -> Option<Note> {
    let mismatch = target.symbols.as_ref()?.mismatch(memory)?;
    Some(Note::ForeignSymbols { name: name.to_owned(), mismatch })
}
