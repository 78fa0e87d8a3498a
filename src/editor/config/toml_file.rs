//! A TOML file whose mistakes are reported by line.

use std::collections::BTreeMap;
use std::path::Path;

use serde::de::DeserializeOwned;
use toml::Spanned;

use crate::base::{printable, words};
use crate::format::input;

#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct ConfigError(pub String);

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
        let bytes = input::read_text_file(path).map_err(|error| {
            ConfigError(format!("{name}: cannot be read: {}", words::cause(&error)))
        })?;
        // TOML allows CRLF but no other CR.
        let text = String::from_utf8_lossy(&bytes)
            .replace("\r\r\n", "\n")
            .replace("\r\n", "\n")
            .replace('\r', "\n");
        Ok(TomlFile { name, text: text.trim_end_matches('\u{1A}').to_owned() })
    }

    pub fn parse<Value: DeserializeOwned>(&self) -> Result<Table<Value>, ConfigError> {
        toml::from_str(&self.text)
            .map_err(|error| self.error_at(error.span().unwrap_or_default().start, error.message()))
    }

    pub fn error(&self, name: &Spanned<String>, message: &str) -> ConfigError {
        self.error_at(name.span().start, message)
    }

    fn error_at(&self, position: usize, message: &str) -> ConfigError {
        let line = self.text.bytes().take(position).filter(|&byte| byte == b'\n').count() + 1;
        ConfigError(format!("{}:{line}: {}", self.name, message.trim_end()))
    }
}

/// A table's entries as they stand in the file.
pub fn in_order<Value>(table: Table<Value>) -> Vec<(Spanned<String>, Value)> {
    let mut entries: Vec<_> = table.into_iter().collect();
    entries.sort_by_key(|(name, _)| name.span().start);
    entries
}
