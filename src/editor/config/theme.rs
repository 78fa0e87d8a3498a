//! A style for each thing that the screen shows. Every theme patches the default one.

use clap::ValueEnum;
use ratatui::style::{Color, Modifier, Style};

use super::toml_file::{ConfigError, TomlFile, in_order};
use crate::base::words;

const BUILT_IN: [(&str, &str); 3] = [
    ("default", include_str!("../../../assets/themes/default.toml")),
    ("light", include_str!("../../../assets/themes/light.toml")),
    ("mono", include_str!("../../../assets/themes/mono.toml")),
];

const MODIFIERS: [(&str, Modifier); 5] = [
    ("bold", Modifier::BOLD),
    ("dim", Modifier::DIM),
    ("italic", Modifier::ITALIC),
    ("underline", Modifier::UNDERLINED),
    ("reverse", Modifier::REVERSED),
];

const COLOURS: [&str; 8] = ["black", "red", "green", "yellow", "blue", "magenta", "cyan", "white"];

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Role {
    Header,
    Title,
    TitleFocused,
    Address,
    Zero,
    Erased,
    Text,
    Code,
    Other,
    Missing,
    Changed,
    Damaged,
    Cursor,
    CursorShadow,
    Selection,
    Match,
    Field,
    RecordType,
    Comment,
    Error,
    Warning,
    Key,
}

#[derive(Default)]
pub struct Theme {
    pub name: String,
    styles: [Style; Role::Key as usize + 1],
}

fn user_directory() -> Option<std::path::PathBuf> {
    super::directory().map(|directory| directory.join("themes"))
}

pub fn names() -> Vec<String> {
    let files = user_directory()
        .and_then(|directory| directory.read_dir().ok())
        .into_iter()
        .flatten()
        .flatten();
    let own =
        files.filter_map(|file| Some(file.file_name().to_str()?.strip_suffix(".toml")?.to_owned()));
    BUILT_IN.iter().map(|(name, _)| name.to_string()).chain(own).collect()
}

impl Theme {
    pub fn named(name: &str) -> Result<Theme, ConfigError> {
        let mut theme = Theme { name: name.to_owned(), ..Theme::default() };
        theme.patch(&TomlFile::built_in("theme", BUILT_IN[0].1))?;
        let own = user_directory().map(|directory| directory.join(format!("{name}.toml")));
        match BUILT_IN.iter().find(|(known, _)| *known == name) {
            Some((_, text)) => theme.patch(&TomlFile::built_in("theme", text))?,
            None => match own.filter(|path| path.exists()) {
                Some(path) => theme.patch(&TomlFile::read(&path)?)?,
                None => {
                    return Err(ConfigError(words::unknown(
                        "theme",
                        name,
                        names().iter().map(String::as_str),
                    )));
                }
            },
        }
        Ok(theme)
    }

    fn patch(&mut self, file: &TomlFile) -> Result<(), ConfigError> {
        for (name, text) in in_order(file.parse::<String>()?) {
            let error = |message: String| file.error(&name, &message);
            let role =
                words::choose("style", name.get_ref(), Role::value_variants()).map_err(error)?;
            self.styles[role as usize] = parse_style(&text).map_err(error)?;
        }
        Ok(())
    }

    pub fn style(&self, role: Role) -> Style {
        self.styles[role as usize]
    }
}

fn parse_style(text: &str) -> Result<Style, String> {
    let mut style = Style::new();
    let mut is_background = false;
    for word in text.split_whitespace() {
        // To ratatui "white" is the bright one, and the plain one is "gray".
        let colour = if word == "white" { Ok(Color::Gray) } else { word.parse() };
        match (MODIFIERS.iter().find(|(name, _)| *name == word), colour) {
            _ if word == "on" => is_background = true,
            (Some(&(_, modifier)), _) => style = style.add_modifier(modifier),
            (_, Ok(colour)) => {
                style = if is_background { style.bg(colour) } else { style.fg(colour) }
            }
            _ => {
                return Err(words::unknown(
                    "colour",
                    word,
                    COLOURS.into_iter().chain(MODIFIERS.map(|(name, _)| name)),
                ));
            }
        }
    }
    Ok(style)
}
