//! The settings that config.toml and `:set` share.

use std::time::Duration;

use clap::ValueEnum;

use super::theme::{self, Theme};
use super::toml_file::{ConfigError, TomlFile, in_order};
use crate::base::words;
use crate::memory::{ByteOrder, WordSize};

pub const DEFAULTS: &str = include_str!("../../../assets/config.toml");

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Setting {
    Theme,
    BytesPerRow,
    Group,
    ByteOrder,
    AddressUnit,
    Mouse,
    EscapeTimeout,
}

impl Setting {
    /// The values to offer, which for all but a theme and a timeout are the only ones.
    pub fn values(self) -> Vec<String> {
        let listed: &[&str] = match self {
            Setting::Theme => return theme::names(),
            Setting::BytesPerRow => {
                return (4..=64).step_by(4).map(|count: u32| count.to_string()).collect();
            }
            Setting::Group => &["1", "2", "4"],
            Setting::ByteOrder => &["little", "big"],
            Setting::AddressUnit => &["1", "2", "4", "8"],
            Setting::Mouse => &["true", "false", "on", "off"],
            Setting::EscapeTimeout => &["25", "50", "100", "250", "500", "1000"],
        };
        listed.iter().map(ToString::to_string).collect()
    }
}

#[derive(Default)]
pub struct Settings {
    pub theme: Theme,
    pub bytes_per_row: u16,
    pub group: u16,
    pub byte_order: ByteOrder,
    pub address_unit: WordSize,
    pub mouse: bool,
    /// The longest pause inside one escape sequence from the terminal.
    pub escape_timeout: Duration,
}

impl Settings {
    pub fn defaults() -> Result<Settings, ConfigError> {
        let mut settings = Settings::default();
        settings.patch(&TomlFile::built_in("config.toml", DEFAULTS))?;
        Ok(settings)
    }

    pub(super) fn patch(&mut self, file: &TomlFile) -> Result<(), ConfigError> {
        for (name, value) in in_order(file.parse::<toml::Value>()?) {
            let value = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
            self.set(name.get_ref(), &value).map_err(|message| file.error(&name, &message))?;
        }
        Ok(())
    }

    pub fn set(&mut self, name: &str, value: &str) -> Result<(), String> {
        let setting = words::choose("setting", name, Setting::value_variants())?;
        let is_listed = !matches!(setting, Setting::Theme | Setting::EscapeTimeout);
        if is_listed && !setting.values().iter().any(|known| known == value) {
            return Err(format!(
                "{name} cannot be \"{value}\"; it is one of {}",
                setting.values().join(", ")
            ));
        }
        match setting {
            Setting::Theme => self.theme = Theme::named(value).map_err(|error| error.0)?,
            Setting::BytesPerRow => {
                self.bytes_per_row = value.parse().unwrap_or(self.bytes_per_row)
            }
            Setting::Group => self.group = value.parse().unwrap_or(self.group),
            Setting::ByteOrder => {
                self.byte_order = if value == "big" { ByteOrder::Big } else { ByteOrder::Little }
            }
            Setting::AddressUnit => self.address_unit = value.parse()?,
            Setting::Mouse => self.mouse = matches!(value, "true" | "on"),
            Setting::EscapeTimeout => match value.parse() {
                Ok(milliseconds @ 0..=10_000) => {
                    self.escape_timeout = Duration::from_millis(milliseconds)
                }
                _ => {
                    return Err(format!(
                        "{name} cannot be \"{value}\"; it is a number of milliseconds up to 10000"
                    ));
                }
            },
        }
        Ok(())
    }

    pub fn get(&self, setting: Setting) -> String {
        match setting {
            Setting::Theme => self.theme.name.clone(),
            Setting::BytesPerRow => self.bytes_per_row.to_string(),
            Setting::Group => self.group.to_string(),
            Setting::ByteOrder => {
                if self.byte_order == ByteOrder::Big { "big" } else { "little" }.to_owned()
            }
            Setting::AddressUnit => self.address_unit.bytes().to_string(),
            Setting::Mouse => self.mouse.to_string(),
            Setting::EscapeTimeout => self.escape_timeout.as_millis().to_string(),
        }
    }
}
