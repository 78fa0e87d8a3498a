//! The user's keys, settings and colours. Each default is a TOML file that is
//! compiled in, and the user's file patches it.

pub mod action;
pub mod key;
pub mod keymap;
pub mod settings;
pub mod theme;
mod toml_file;

use std::path::{Path, PathBuf};

use keymap::Keymap;
use settings::Settings;
pub use toml_file::ConfigError;
use toml_file::TomlFile;

pub struct Config {
    pub keymap: Keymap,
    pub settings: Settings,
}

pub fn directory() -> Option<PathBuf> {
    crate::storage::project_directories().map(|directories| directories.config_dir().to_owned())
}

impl Config {
    pub fn defaults() -> Result<Config, ConfigError> {
        Ok(Config { keymap: Keymap::defaults()?, settings: Settings::defaults()? })
    }

    /// `keymap` is read in place of the user's keymap.toml.
    pub fn load(keymap: Option<&Path>) -> Result<Config, ConfigError> {
        let mut config = Config::defaults()?;
        let existing = |name: &str| {
            directory().map(|directory| directory.join(name)).filter(|path| path.exists())
        };
        if let Some(path) = keymap.map(Path::to_owned).or_else(|| existing("keymap.toml")) {
            config.keymap.patch(&TomlFile::read(&path)?)?;
        }
        if let Some(path) = existing("config.toml") {
            config.settings.patch(&TomlFile::read(&path)?)?;
        }
        Ok(config)
    }
}
