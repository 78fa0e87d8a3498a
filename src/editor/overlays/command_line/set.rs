//! The `set` command.

use clap::ValueEnum;

use crate::base::words;
use crate::editor::config::settings::Setting;
use crate::editor::session::{Attempt, Session};

/// The name of a setting, or `NAME=VALUE`. The type tells completion what to offer.
#[derive(Clone)]
pub struct SettingName(String);

#[derive(Clone)]
pub struct SettingValue(String);

impl From<String> for SettingName {
    fn from(typed: String) -> SettingName {
        SettingName(typed)
    }
}

impl From<String> for SettingValue {
    fn from(typed: String) -> SettingValue {
        SettingValue(typed)
    }
}

/// Changes a setting if a value is given, and shows that setting, or all settings.
pub fn run(
    name: Option<SettingName>,
    value: Option<SettingValue>,
    session: &mut Session,
) -> Attempt {
    let settings = &mut session.config.settings;
    let mut shown = Setting::value_variants().to_vec();
    let mut has_new_machine = false;
    if let Some(SettingName(typed)) = &name {
        let (name, value) = match typed.split_once('=') {
            Some((name, value)) => (name, Some(value)),
            None => (typed.as_str(), value.as_ref().map(|value| value.0.as_str())),
        };
        let setting = Setting::named(name)?;
        if let Some(value) = value {
            settings.set(setting, value)?;
            has_new_machine = matches!(setting, Setting::Cpu | Setting::Chip);
        }
        shown = vec![setting];
    }
    let describe =
        |setting: &Setting| format!("{} {}", words::name_of(setting), settings.get(*setting));
    let text = shown.iter().map(describe).collect::<Vec<_>>().join(", ");
    if has_new_machine {
        session.choose_processors();
    }
    session.say(text);
    Ok(())
}
