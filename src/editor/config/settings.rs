//! The settings that config.toml and `:set` share.

use std::time::Duration;

use clap::ValueEnum;

use super::theme::{self, Theme};
use super::toml_file::{ConfigError, TomlFile, in_order};
use crate::base::words::{self, UnknownName};
use crate::memory::{ByteOrder, WordSize};
use crate::program::chips::{self, Chip, ChipError};
use crate::program::target::CpuChoice;

pub const DEFAULTS: &str = include_str!("../../../assets/config.toml");
const LONGEST_ESCAPE_TIMEOUT: u64 = 10_000;
/// The value of the `chip` setting while no chip is named.
const NO_CHIP: &str = "none";

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Setting {
    Theme,
    BytesPerRow,
    Group,
    ByteOrder,
    AddressUnit,
    Mouse,
    EscapeTimeout,
    Cpu,
    Chip,
}

#[derive(Debug, thiserror::Error)]
pub enum SettingError {
    #[error(transparent)]
    Unknown(#[from] UnknownName),
    #[error("{} cannot be \"{value}\"; it is one of {}", words::name_of(setting), setting.values().join(", "))]
    NotListed { setting: Setting, value: String },
    #[error(
        "escape-timeout cannot be \"{0}\"; it is a number of milliseconds up to {LONGEST_ESCAPE_TIMEOUT}"
    )]
    Timeout(String),
    #[error(transparent)]
    Theme(#[from] ConfigError),
    #[error(transparent)]
    Chip(#[from] ChipError),
}

impl Setting {
    pub fn named(name: &str) -> Result<Setting, SettingError> {
        Ok(words::choose("setting", name, Setting::value_variants())?)
    }

    pub fn names() -> Vec<String> {
        Setting::value_variants().iter().map(words::name_of).collect()
    }

    /// Returns the values that completion offers.
    pub fn values(self) -> Vec<String> {
        let listed = |values: &[&str]| values.iter().map(ToString::to_string).collect();
        match self {
            Setting::Theme => theme::names(),
            Setting::BytesPerRow => {
                (4..=64).step_by(4).map(|count: u32| count.to_string()).collect()
            }
            Setting::Group => listed(&["1", "2", "4"]),
            Setting::ByteOrder => listed(&["little", "big"]),
            Setting::AddressUnit => listed(&["1", "2", "4", "8"]),
            Setting::Mouse => listed(&["true", "false", "on", "off"]),
            Setting::EscapeTimeout => listed(&["25", "50", "100", "250", "500", "1000"]),
            Setting::Cpu => CpuChoice::value_variants().iter().map(words::name_of).collect(),
            Setting::Chip => chips::names().chain([NO_CHIP]).map(str::to_owned).collect(),
        }
    }

    /// Parses a value that has to be one of [`Self::values`].
    fn listed<T>(
        self,
        value: &str,
        parse: impl FnOnce(&str) -> Option<T>,
    ) -> Result<T, SettingError> {
        let known = self.values().into_iter().find(|known| known.eq_ignore_ascii_case(value));
        let parsed = known.and_then(|known| parse(&known));
        parsed.ok_or_else(|| SettingError::NotListed { setting: self, value: value.to_owned() })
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
    pub cpu: CpuChoice,
    pub chip: Option<&'static Chip>,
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
            Setting::named(name.get_ref())
                .and_then(|setting| self.set(setting, &value))
                .map_err(|error| file.error(&name, error))?;
        }
        Ok(())
    }

    pub fn set(&mut self, setting: Setting, value: &str) -> Result<(), SettingError> {
        match setting {
            Setting::Theme => self.theme = Theme::named(value)?,
            Setting::BytesPerRow => {
                self.bytes_per_row = setting.listed(value, |it| it.parse().ok())?
            }
            Setting::Group => self.group = setting.listed(value, |it| it.parse().ok())?,
            Setting::ByteOrder => {
                let is_big = setting.listed(value, |it| Some(it == "big"))?;
                self.byte_order = if is_big { ByteOrder::Big } else { ByteOrder::Little };
            }
            Setting::AddressUnit => {
                self.address_unit = setting.listed(value, |it| it.parse().ok())?
            }
            Setting::Mouse => {
                self.mouse = setting.listed(value, |it| Some(it == "true" || it == "on"))?
            }
            Setting::EscapeTimeout => match value.parse() {
                Ok(millis @ 0..=LONGEST_ESCAPE_TIMEOUT) => {
                    self.escape_timeout = Duration::from_millis(millis)
                }
                _ => return Err(SettingError::Timeout(value.to_owned())),
            },
            Setting::Cpu => {
                self.cpu = setting.listed(value, |it| CpuChoice::from_str(it, false).ok())?
            }
            Setting::Chip if value == NO_CHIP => self.chip = None,
            Setting::Chip => self.chip = Some(chips::find(value)?),
        }
        Ok(())
    }

    pub fn get(&self, setting: Setting) -> String {
        match setting {
            Setting::Theme => self.theme.name.clone(),
            Setting::BytesPerRow => self.bytes_per_row.to_string(),
            Setting::Group => self.group.to_string(),
            Setting::ByteOrder if self.byte_order == ByteOrder::Big => "big".to_owned(),
            Setting::ByteOrder => "little".to_owned(),
            Setting::AddressUnit => self.address_unit.bytes().to_string(),
            Setting::Mouse => self.mouse.to_string(),
            Setting::EscapeTimeout => self.escape_timeout.as_millis().to_string(),
            Setting::Cpu => words::name_of(&self.cpu),
            Setting::Chip => self.chip.map_or(NO_CHIP, |chip| chip.name).to_owned(),
        }
    }
}
