//! A TOML file whose mistakes are reported by line.

use std::collections::BTreeMap;
use std::error::Error;
use std::path::Path;

use serde::de::DeserializeOwned;
use toml::Spanned;

use crate::base::printable;
use crate::base::words::{self, UnknownName};
use crate::format::input;

#[derive(Debug, thiserror::Error)]
pub enum ConfigError {
    #[error("{name}: cannot be read: {}", words::cause(cause))]
    Unreadable { name: String, cause: std::io::Error },
    #[error("{name}:{line}: {cause}")]
    InLine { name: String, line: usize, cause: Box<dyn Error + Send + Sync> },
    #[error(transparent)]
    Unknown(#[from] UnknownName),
}

pub type Table<Value> = BTreeMap<Spanned<String>, Value>;

pub struct TomlFile {
    name: String,
    text: String,
}

impl TomlFile {
    pub fn built_in(name: &str, text: &str) -> TomlFile {
        TomlFile { name: format!("the built-in {name}"), text: text.to_owned() }
    }

    pub fn read(path: &Path) -> Result<TomlFile, ConfigError> {
        let name = printable::path(path);
        let bytes = input::read_text_file(path)
            .map_err(|cause| ConfigError::Unreadable { name: name.clone(), cause })?;
        // TOML allows CRLF but no other CR.
        let text = String::from_utf8_lossy(&bytes)
            .replace("\r\r\n", "\n")
            .replace("\r\n", "\n")
            .replace('\r', "\n");
        Ok(TomlFile { name, text: text.trim_end_matches('\u{1A}').to_owned() })
    }

    pub fn parse<Value: DeserializeOwned>(&self) -> Result<Table<Value>, ConfigError> {
        toml::from_str(&self.text).map_err(|error| {
            // The crate's whole message also draws the line.
            self.error_at(error.span().unwrap_or_default().start, error.message().trim_end().into())
        })
    }

    /// Places an error on the line of the entry `name`.
    pub fn error(
        &self,
        name: &Spanned<String>,
        cause: impl Error + Send + Sync + 'static,
    ) -> ConfigError {
        self.error_at(name.span().start, Box::new(cause))
    }

    fn error_at(&self, position: usize, cause: Box<dyn Error + Send + Sync>) -> ConfigError {
        let line = self.text.bytes().take(position).filter(|&byte| byte == b'\n').count() + 1;
        ConfigError::InLine { name: self.name.clone(), line, cause }
    }
}

/// Returns a table's entries in the order in which they stand in the file.
pub fn in_order<Value>(table: Table<Value>) -> Vec<(Spanned<String>, Value)> {
    let mut entries: Vec<_> = table.into_iter().collect();
    entries.sort_by_key(|(name, _)| name.span().start);
    entries
}
