//! A style for each thing that the screen shows. Every theme patches the default one.

use clap::ValueEnum;
use ratatui::style::{Color, Modifier, Style};

use super::toml_file::{ConfigError, TomlFile, in_order};
use crate::base::words::{self, UnknownName};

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
    Different,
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
        let own = user_directory().map(|directory| directory.join(format!("{name}.toml")));
        let file = match (BUILT_IN.iter().find(|(known, _)| *known == name), own) {
            (Some((_, text)), _) => TomlFile::built_in("theme", text),
            (None, Some(path)) if path.exists() => TomlFile::read(&path)?,
            (None, _) => return Err(UnknownName::new("theme", name, names()).into()),
        };
        let mut theme = Theme { name: name.to_owned(), ..Theme::default() };
        theme.patch(&TomlFile::built_in("theme", BUILT_IN[0].1))?;
        theme.patch(&file)?;
        Ok(theme)
    }

    fn patch(&mut self, file: &TomlFile) -> Result<(), ConfigError> {
        for (name, text) in in_order(file.parse::<String>()?) {
            let at_name = |error| file.error(&name, error);
            let role =
                words::choose("style", name.get_ref(), Role::value_variants()).map_err(at_name)?;
            self.styles[role as usize] = parse_style(&text).map_err(at_name)?;
        }
        Ok(())
    }

    pub fn style(&self, role: Role) -> Style {
        self.styles[role as usize]
    }
}

fn parse_style(text: &str) -> Result<Style, UnknownName> {
    let mut style = Style::new();
    let mut is_background = false;
    for word in text.split_whitespace() {
        if word == "on" {
            is_background = true;
        } else if let Some(&(_, modifier)) = MODIFIERS.iter().find(|(name, _)| *name == word) {
            style = style.add_modifier(modifier);
        } else if is_background {
            style = style.bg(parse_colour(word)?);
        } else {
            style = style.fg(parse_colour(word)?);
        }
    }
    Ok(style)
}

fn parse_colour(word: &str) -> Result<Color, UnknownName> {
    // In ratatui, "white" is the bright colour, and the plain one is called "gray".
    let colour = if word == "white" { Ok(Color::Gray) } else { word.parse() };
    let known = COLOURS.into_iter().chain(MODIFIERS.map(|(name, _)| name));
    colour.map_err(|_| UnknownName::new("colour", word, known))
}
