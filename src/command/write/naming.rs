//! Compares an output's format with what its name suggests.

use std::path::Path;

use super::WriteError;
use crate::base::printable;
use crate::command::Concern;
use crate::format::Format;
use crate::format::foreign::Foreign;
use crate::storage::source::Source;

/// Returns the format that the name of a new file asks for.
pub fn format_of_name(path: &Path) -> Result<Format, WriteError> {
    match Foreign::from_extension(path) {
        Some(foreign) => Err(WriteError::Foreign(foreign)),
        None => Format::from_extension(path).ok_or(WriteError::UnknownFormat),
    }
}

/// Returns a concern if the extension of `path` belongs to another format than `format`.
pub(super) fn other_format(path: &Path, format: Format) -> Option<Concern> {
    let is_other = match format_of_name(path) {
        // Any text may be called .txt.
        Ok(Format::TiTxt) => !format.is_text(),
        Ok(named) => named != format,
        Err(error) => matches!(error, WriteError::Foreign(_)),
    };
    is_other.then(|| Concern::NameNotFormat { name: printable::path(path), format })
}

/// Checks the name under which `source` is saved as `format`. Unless the user has named that
/// format, a new extension must not get the old format without a word.
pub(super) fn of_document(
    path: &Path,
    source: &Source,
    format: Format,
    is_format_given: bool,
) -> Result<Option<Concern>, WriteError> {
    let own_extension = source.path.as_deref().and_then(Path::extension);
    let keeps_extension = !source.is_new() && own_extension == path.extension();
    let is_plain_dfu = format == Format::Bin
        && source.extras.has_dfu_suffix
        && Format::from_extension(path) == Some(Format::Dfuse);
    if is_plain_dfu || !source.is_new() && source.is_at(path) && format == source.format {
        return Ok(None);
    }
    if is_format_given || keeps_extension || path.extension().is_none() {
        return Ok(other_format(path, format));
    }
    match format_of_name(path) {
        Ok(_) => Ok(other_format(path, format)),
        Err(WriteError::UnknownFormat) => {
            Ok(Some(Concern::NameNotFormat { name: printable::path(path), format }))
        }
        Err(error) => Err(error),
    }
}
