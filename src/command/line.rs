//! Parses a line of text as one of a set of commands.

use std::marker::PhantomData;

use super::address::TypedRange;
use super::completion::has_type;
use crate::base::words;

#[derive(Debug, thiserror::Error)]
pub enum SyntaxError {
    #[error("a quote is not closed; write \\\" for a quote inside text")]
    OpenQuote,
    #[error("{}", words::unknown("command", typed, known.iter().map(String::as_str)))]
    UnknownCommand { typed: String, known: Vec<String> },
    #[error("{}\nusage: {usage}", first_paragraph(cause))]
    Arguments { cause: clap::Error, usage: String },
}

/// The rest of clap's message is about `--help`, which commands do not have.
fn first_paragraph(error: &clap::Error) -> String {
    let rendered = error.render().to_string();
    let lines: Vec<&str> =
        rendered.lines().take_while(|line| !line.is_empty()).map(str::trim).collect();
    lines.join(" ").trim_start_matches("error: ").to_owned()
}

pub struct TypedWord {
    /// The offset in the line at which the word, or its opening quote, starts.
    pub start: usize,
    /// The word without its quotes. Backslashes stay, for the argument's own parser to interpret.
    pub text: String,
    /// False if the word has an opening quote and no closing one.
    pub is_closed: bool,
}

/// Splits a line at blanks. A word that starts with a quote runs to the matching quote.
pub fn split(line: &str) -> Vec<TypedWord> {
    let mut words = Vec::new();
    let mut characters = line.char_indices();
    while let Some((start, first)) = characters.find(|(_, character)| !character.is_whitespace()) {
        let is_quoted = matches!(first, '"' | '\'');
        let mut word = TypedWord { start, text: String::new(), is_closed: !is_quoted };
        if !is_quoted {
            word.text.push(first);
        }
        while let Some((_, character)) = characters.next() {
            let ends_word = if is_quoted { character == first } else { character.is_whitespace() };
            if ends_word {
                word.is_closed = true;
                break;
            }
            word.text.push(character);
            if is_quoted
                && character == '\\'
                && let Some((_, escaped)) = characters.next()
            {
                word.text.push(escaped);
            }
        }
        words.push(word);
    }
    words
}

/// Like [`split`], for a line that is complete.
pub fn words_of(line: &str) -> Result<Vec<String>, SyntaxError> {
    let words = split(line);
    if words.iter().any(|word| !word.is_closed) {
        return Err(SyntaxError::OpenQuote);
    }
    Ok(words.into_iter().map(|word| word.text).collect())
}

/// The parser for the commands that the enum `Commands` defines.
pub struct Grammar<Commands> {
    root: clap::Command,
    commands: PhantomData<Commands>,
}

impl<Commands: clap::Subcommand> Grammar<Commands> {
    pub fn new() -> Self {
        let root = clap::Command::new("")
            .no_binary_name(true)
            .disable_help_subcommand(true)
            .disable_help_flag(true);
        let mut root = Commands::augment_subcommands(root);
        root.build();
        Grammar { root, commands: PhantomData }
    }

    pub fn commands(&self) -> impl Iterator<Item = &clap::Command> {
        self.root.get_subcommands()
    }

    pub fn find(&self, name: &str) -> Option<&clap::Command> {
        self.root.find_subcommand(name)
    }

    /// Parses `line`. If the command takes a range and the line gives none, `default_range` is
    /// used; [`TypedRange::spell`] makes one from a selection.
    pub fn parse(
        &mut self,
        line: &str,
        default_range: Option<String>,
    ) -> Result<Commands, SyntaxError> {
        let words = words_of(line)?;
        let as_typed = self.parse_words(&words);
        if as_typed.is_err()
            && let Some(range) = default_range
            && let Some(index) = self.missing_range(&words)
        {
            let mut words = words;
            words.insert(index, range);
            return self.parse_words(&words);
        }
        as_typed
    }

    /// Parses a line that has been split already. The first word is the command's name.
    pub fn parse_words(&mut self, words: &[String]) -> Result<Commands, SyntaxError> {
        let name = words.first().map_or("", String::as_str);
        let Some(command) = self.find(name) else {
            let known = self.commands().map(|command| command.get_name().to_owned()).collect();
            return Err(SyntaxError::UnknownCommand { typed: name.to_owned(), known });
        };
        let words = with_last_flag_first(command, words);
        let matches = self.root.try_get_matches_from_mut(words);
        matches.and_then(|matches| Commands::from_arg_matches(&matches)).map_err(|cause| {
            SyntaxError::Arguments { cause, usage: self.find(name).map(usage).unwrap_or_default() }
        })
    }

    /// Returns the index at which the command takes a range, unless the word there is one.
    fn missing_range(&self, words: &[String]) -> Option<usize> {
        let command = self.find(words.first()?)?;
        let index = 1 + command.get_positionals().position(has_type::<TypedRange>)?;
        let is_given = words.get(index).is_some_and(|word| word.parse::<TypedRange>().is_ok());
        if is_given || index > words.len() { None } else { Some(index) }
    }
}

/// A list of values that may start with a dash, as in `put`, would swallow a flag after it. This
/// moves such a flag to the front.
fn with_last_flag_first<'a>(command: &clap::Command, words: &'a [String]) -> Vec<&'a String> {
    let swallows = command.get_positionals().any(|argument| {
        argument.is_allow_hyphen_values_set()
            && matches!(argument.get_action(), clap::ArgAction::Append)
    });
    let mut words: Vec<&String> = words.iter().collect();
    let mut flags = command.get_arguments().filter_map(option_usage);
    let ends_in_flag = swallows && flags.any(|flag| words.last() == Some(&&flag));
    if ends_in_flag && !words.iter().any(|word| *word == "--") {
        words[1..].rotate_right(1);
    }
    words
}

/// Returns a command's syntax on one line, such as `fill RANGE HEX [--gaps]`.
pub fn usage(command: &clap::Command) -> String {
    let mut parts = vec![command.get_name().to_owned()];
    for argument in command.get_positionals() {
        let value = value_name(argument);
        parts.push(if argument.is_required_set() { value } else { format!("[{value}]") });
    }
    parts.extend(command.get_arguments().filter_map(option_usage).map(|it| format!("[{it}]")));
    parts.join(" ")
}

/// Returns an option as it is typed, such as `--at ADDR`, or `None` for a positional argument.
pub fn option_usage(argument: &clap::Arg) -> Option<String> {
    let long = argument.get_long()?;
    if argument.get_action().takes_values() {
        Some(format!("--{long} {}", value_name(argument)))
    } else {
        Some(format!("--{long}"))
    }
}

/// Two or three choices are listed, since they say more than a name does.
fn value_name(argument: &clap::Arg) -> String {
    let choices = argument.get_possible_values();
    if (2..=3).contains(&choices.len()) {
        return choices.iter().map(|choice| choice.get_name()).collect::<Vec<_>>().join("|");
    }
    let names = argument.get_value_names().unwrap_or_default();
    names.first().map(ToString::to_string).unwrap_or_default()
}
