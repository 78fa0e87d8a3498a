//! Which key does what, in each mode.

use clap::ValueEnum;
use toml::Value;

use super::action::Action;
use super::key::Key;
use super::toml_file::{ConfigError, Table, TomlFile, in_order};
use crate::base::words::{self, UnknownName};

pub const DEFAULTS: &str = include_str!("../../../keymap.toml");

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Mode {
    View,
    Edit,
    Prompt,
    List,
    Global,
}

pub struct Binding {
    pub mode: Mode,
    pub action: Action,
    pub keys: Vec<Key>,
}

/// The bindings are in the order of the default file, which also decides what actions each mode has.
pub struct Keymap(Vec<Binding>);

impl Keymap {
    pub fn defaults() -> Result<Keymap, ConfigError> {
        parse(&TomlFile::built_in("keymap.toml", DEFAULTS), |_| Action::value_variants().to_vec())
            .map(Keymap)
    }

    /// Gives each action in the user's file exactly the keys that it names there.
    pub(super) fn patch(&mut self, file: &TomlFile) -> Result<(), ConfigError> {
        let own = parse(file, |mode| self.bindings(mode).map(|binding| binding.action).collect())?;
        self.yield_newer_list_keys(&own);
        for new in own {
            for old in self.0.iter_mut().filter(|old| old.mode == new.mode) {
                old.keys.retain(|key| !new.keys.contains(key));
                if old.action == new.action {
                    old.keys.clone_from(&new.keys);
                }
            }
        }
        Ok(())
    }

    /// A key that a list does not bind acts there as it does in prompts or in view mode. An older
    /// keymap may rely on that for a key that has a default in lists today.
    fn yield_newer_list_keys(&mut self, own: &[Binding]) {
        let mut rebound = Vec::new();
        for new in own.iter().filter(|new| matches!(new.mode, Mode::Prompt | Mode::View)) {
            let is_changed = |key: &&Key| self.action(new.mode, **key) != Some(new.action);
            rebound.extend(new.keys.iter().filter(is_changed).copied());
        }
        for binding in &mut self.0 {
            if matches!(binding.action, Action::AllStrings | Action::ShowEntry) {
                binding.keys.retain(|key| !rebound.contains(key));
            }
        }
    }

    pub fn bindings(&self, mode: Mode) -> impl Iterator<Item = &Binding> {
        self.0.iter().filter(move |binding| binding.mode == mode)
    }

    pub fn action(&self, mode: Mode, key: Key) -> Option<Action> {
        self.bindings(mode)
            .find(|binding| binding.keys.contains(&key))
            .map(|binding| binding.action)
    }

    pub fn uses(&self, key: Key) -> bool {
        self.0.iter().any(|binding| binding.keys.contains(&key))
    }

    /// Returns the key that hints and messages name for an action.
    pub fn key(&self, mode: Mode, action: Action) -> Option<Key> {
        self.bindings(mode).find(|binding| binding.action == action)?.keys.first().copied()
    }
}

#[derive(Debug, thiserror::Error)]
enum BindingError {
    #[error("a binding belongs under a mode; put [view] above it")]
    NoMode,
    #[error("expected a key in quotes, or a list of them")]
    NotText,
    #[error("{0} is given to \"{action}\" too; a key does one thing", action = words::name_of(.1))]
    Taken(Key, Action),
    #[error(transparent)]
    Unknown(#[from] UnknownName),
}

/// `actions_of` returns the actions that a mode has.
fn parse(
    file: &TomlFile,
    actions_of: impl Fn(Mode) -> Vec<Action>,
) -> Result<Vec<Binding>, ConfigError> {
    for (name, value) in in_order(file.parse::<Value>()?) {
        if !value.is_table() {
            return Err(file.error(&name, BindingError::NoMode));
        }
    }
    let mut bindings = Vec::new();
    for (section, table) in in_order(file.parse::<Table<Value>>()?) {
        let mode = words::choose("mode", section.get_ref(), Mode::value_variants())
            .map_err(|error| file.error(&section, error))?;
        let what = format!("[{}] action", section.get_ref());
        let actions = actions_of(mode);
        for (name, value) in in_order(table) {
            let action = words::choose(&what, name.get_ref(), &actions)
                .map_err(|error| file.error(&name, error))?;
            let keys =
                parse_keys(&value, mode, &bindings).map_err(|error| file.error(&name, error))?;
            bindings.push(Binding { mode, action, keys });
        }
    }
    Ok(bindings)
}

/// Parses one key or a list of keys. None of them may be in an `earlier` binding of the same mode.
fn parse_keys(value: &Value, mode: Mode, earlier: &[Binding]) -> Result<Vec<Key>, BindingError> {
    let mut keys = Vec::new();
    for value in value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice) {
        let key: Key = value.as_str().ok_or(BindingError::NotText)?.parse()?;
        if let Some(other) = earlier.iter().find(|it| it.mode == mode && it.keys.contains(&key)) {
            return Err(BindingError::Taken(key, other.action));
        }
        keys.push(key);
    }
    Ok(keys)
}
