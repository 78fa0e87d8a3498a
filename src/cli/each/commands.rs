//! One command with columns in it, from which each row gets its own command.
//!
//! Which word is the command, an option or a value is settled before any cell is seen. A cell
//! therefore never becomes anything but the value, or the part of a value, that it was put in.

use clap::error::{ContextKind, ContextValue};

use super::template::{Purpose, StrayBrace, Template, TemplatePart, UsedColumns};
use crate::base::literal::{self, LiteralError};
use crate::command::address::TypedRange;
use crate::command::arguments::{HexBytes, TextBytes};
use crate::command::completion::has_type;
use crate::command::line::{self, Grammar, SyntaxError};
use crate::command::{Command, string};
use crate::memory::value::{ValueError, ValueFormat};

pub enum CommandTemplate {
    /// A command that names no column.
    Fixed(Command),
    /// A command as words, with its options first and then `--` and the other arguments.
    Words(Vec<WordTemplate>),
    /// The two values of `--string`.
    String { old: WordTemplate, new: WordTemplate, options: string::StringOptions },
}

pub struct WordTemplate {
    template: Template,
    purpose: Purpose,
}

/// What is wrong with a command, whatever the table holds.
#[derive(Debug, thiserror::Error)]
pub enum TemplateError {
    #[error(transparent)]
    Brace(#[from] StrayBrace),
    #[error(transparent)]
    Syntax(#[from] SyntaxError),
    #[error(transparent)]
    Literal(#[from] LiteralError),
    #[error("a column can give an argument, but not the name of a command or an option")]
    ColumnAsName,
}

/// What is wrong with the command of one row.
#[derive(Debug)]
pub struct BadCells {
    pub columns: Vec<usize>,
    pub cause: CellError,
}

#[derive(Debug, thiserror::Error)]
pub enum CellError {
    #[error(transparent)]
    Syntax(SyntaxError),
    #[error(transparent)]
    Literal(LiteralError),
    #[error(transparent)]
    Value(ValueError),
    #[error("\"-\" is not a value")]
    Dash,
}

impl WordTemplate {
    fn new(
        template: Template,
        purpose: Purpose,
        columns: &mut UsedColumns,
    ) -> Result<WordTemplate, TemplateError> {
        if purpose == Purpose::Text {
            // An escape that is cut short would take its end from the cell.
            for part in &template.0 {
                if let TemplatePart::Literal(text) = part {
                    literal::text(text)?;
                }
            }
        }
        columns.add_purpose(&template, purpose);
        Ok(WordTemplate { template, purpose })
    }

    fn fixed(text: &str) -> WordTemplate {
        WordTemplate {
            template: Template(vec![TemplatePart::Literal(text.to_owned())]),
            purpose: Purpose::Other,
        }
    }

    /// A backslash in a cell is a backslash, so it is doubled where escapes are resolved.
    fn fill(&self, cells: &[String]) -> String {
        self.template.fill(|index| match self.purpose {
            Purpose::Text => cells[index].replace('\\', r"\\"),
            _ => cells[index].clone(),
        })
    }

    fn blame(&self, cause: CellError) -> BadCells {
        BadCells { columns: self.template.columns().collect(), cause }
    }
}

impl CommandTemplate {
    pub fn of_string(
        [old, new]: [&str; 2],
        options: &string::StringOptions,
        columns: &mut UsedColumns,
    ) -> Result<CommandTemplate, TemplateError> {
        let mut word =
            |text| WordTemplate::new(Template::parse(text, columns)?, Purpose::Text, columns);
        Ok(CommandTemplate::String { old: word(old)?, new: word(new)?, options: options.clone() })
    }

    pub fn of_line(
        line: &str,
        grammar: &mut Grammar<Command>,
        columns: &mut UsedColumns,
    ) -> Result<CommandTemplate, TemplateError> {
        let templates = split(line, columns)?;
        let as_typed: Vec<String> =
            templates.iter().map(|word| word.fill(|_| String::new())).collect();
        if templates.first().is_some_and(Template::has_columns) {
            return Err(TemplateError::ColumnAsName);
        }
        match as_typed.first().and_then(|name| grammar.find(name)) {
            Some(command) if templates.iter().any(Template::has_columns) => {
                Ok(CommandTemplate::Words(arrange(command, &templates[1..], columns)?))
            }
            _ => Ok(CommandTemplate::Fixed(grammar.parse_words(&as_typed)?)),
        }
    }

    pub fn columns(&self) -> Vec<usize> {
        match self {
            CommandTemplate::Fixed(_) => Vec::new(),
            CommandTemplate::Words(words) => {
                words.iter().flat_map(|word| word.template.columns()).collect()
            }
            CommandTemplate::String { old, new, .. } => {
                old.template.columns().chain(new.template.columns()).collect()
            }
        }
    }

    /// Returns the command for the row that has these cells.
    pub fn command(
        &self,
        cells: &[String],
        grammar: &mut Grammar<Command>,
    ) -> Result<Command, BadCells> {
        match self {
            CommandTemplate::Fixed(command) => Ok(command.clone()),
            CommandTemplate::Words(words) => parse(words, cells, grammar),
            CommandTemplate::String { old, new, options } => {
                let text = |word: &WordTemplate| {
                    word.fill(cells).parse().map_err(|error| word.blame(CellError::Literal(error)))
                };
                Ok(Command::String { old: text(old)?, new: text(new)?, options: options.clone() })
            }
        }
    }
}

/// Splits a line into words. A blank inside the name of a column does not end a word.
fn split(line: &str, columns: &mut UsedColumns) -> Result<Vec<Template>, TemplateError> {
    const STAND_IN: &str = "\0";
    let line = &line.replace(STAND_IN, r"\0");
    let whole = Template::parse(line, columns)?;
    let mut indices = whole.columns();
    let mut templates = Vec::new();
    for word in line::words_of(&whole.fill(|_| STAND_IN.to_owned()))? {
        let mut parts = Vec::new();
        for (position, text) in word.split(STAND_IN).enumerate() {
            if position > 0 {
                parts.extend(indices.next().map(TemplatePart::Column));
            }
            parts.push(TemplatePart::Literal(text.to_owned()));
        }
        templates.push(Template(parts));
    }
    Ok(templates)
}

/// Rewrites the arguments of `command` as `--option=VALUE`, and puts `--` before the others.
fn arrange(
    command: &clap::Command,
    arguments: &[Template],
    columns: &mut UsedColumns,
) -> Result<Vec<WordTemplate>, TemplateError> {
    let positionals: Vec<&clap::Arg> = command.get_positionals().collect();
    let format = arguments.iter().find_map(|word| word.start().parse::<ValueFormat>().ok());
    let mut options = vec![WordTemplate::fixed(command.get_name())];
    let mut values = Vec::new();
    let mut has_options_ended = false;
    let mut arguments = arguments.iter().cloned();
    while let Some(mut word) = arguments.next() {
        let start = word.start().to_owned();
        let name = start.split('=').next().and_then(|name| name.strip_prefix("--"));
        let option = command.get_arguments().find(|it| name.is_some() && it.get_long() == name);
        let positional = positionals.get(values.len()).or(positionals.last()).copied();
        let takes_hyphens = positional.is_some_and(clap::Arg::is_allow_hyphen_values_set);
        let is_option = option.is_some() || start.starts_with("--") && !takes_hyphens;

        if !has_options_ended && start == "--" && !word.has_columns() {
            has_options_ended = true;
        } else if has_options_ended || !is_option {
            values.push(WordTemplate::new(word, purpose_of(positional, format), columns)?);
        } else if word.has_columns() && !start.contains('=') {
            return Err(TemplateError::ColumnAsName);
        } else {
            if option.is_some_and(|option| option.get_action().takes_values())
                && !start.contains('=')
                && let Some(value) = arguments.next()
            {
                word.0.push(TemplatePart::Literal("=".to_owned()));
                word.0.extend(value.0);
            }
            options.push(WordTemplate::new(word, purpose_of(option, None), columns)?);
        }
    }
    options.push(WordTemplate::fixed("--"));
    options.extend(values);
    Ok(options)
}

/// `format` is the type that the command stores its numbers in, if it names one.
fn purpose_of(argument: Option<&clap::Arg>, format: Option<ValueFormat>) -> Purpose {
    match (argument, format) {
        (Some(argument), _) if has_type::<TextBytes>(argument) => Purpose::Text,
        (Some(argument), _) if has_type::<HexBytes>(argument) => Purpose::HexBytes,
        (Some(argument), _) if has_type::<TypedRange>(argument) => Purpose::Range,
        (Some(argument), Some(format)) if has_type::<String>(argument) => {
            if format.value_type.is_float() { Purpose::Float } else { Purpose::Integer }
        }
        _ => Purpose::Other,
    }
}

fn parse(
    words: &[WordTemplate],
    cells: &[String],
    grammar: &mut Grammar<Command>,
) -> Result<Command, BadCells> {
    let texts: Vec<String> = words.iter().map(|word| word.fill(cells)).collect();
    let with_cells = || words.iter().zip(&texts).filter(|(word, _)| word.template.has_columns());
    // As the name of a file, a dash would mean standard input.
    let is_dash =
        |(word, text): &(&WordTemplate, &String)| word.purpose == Purpose::Other && *text == "-";
    if let Some((word, _)) = with_cells().find(is_dash) {
        return Err(word.blame(CellError::Dash));
    }
    let command = grammar.parse_words(&texts).map_err(|error| {
        let is_invalid = |text: &str| {
            let SyntaxError::Arguments { cause, .. } = &error else { return false };
            let Some(ContextValue::String(value)) = cause.get(ContextKind::InvalidValue) else {
                return false;
            };
            text == value || text.ends_with(&format!("={value}"))
        };
        let invalid = with_cells().find(|(_, text)| is_invalid(text));
        let columns = invalid.iter().flat_map(|(word, _)| word.template.columns()).collect();
        BadCells { columns, cause: CellError::Syntax(error) }
    })?;
    if let Command::Put { format, values, .. } = &command {
        for (word, value) in words[words.len() - values.len()..].iter().zip(values) {
            let encoded = format.value_type.encode(value, format.order);
            encoded.map_err(|error| word.blame(CellError::Value(error)))?;
        }
    }
    Ok(command)
}
