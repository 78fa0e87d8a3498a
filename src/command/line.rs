//! Parses a line of text as one of a set of commands.

use std::marker::PhantomData;

use super::CommandError;
use crate::base::words;

pub struct Word {
    /// Where it starts in the line, quote included.
    pub start: usize,
    /// Without its quotes. Backslashes stay, for whatever takes the word to interpret.
    pub text: String,
    pub is_closed: bool,
}

/// Splits at blanks. A word that starts with a quote runs to the matching one.
pub fn split(line: &str) -> Vec<Word> {
    let mut words = Vec::new();
    let mut characters = line.char_indices();
    while let Some((start, first)) = characters.find(|(_, character)| !character.is_whitespace()) {
        let quote = matches!(first, '"' | '\'').then_some(first);
        let mut word = Word {
            start,
            text: quote.map_or(first.to_string(), |_| String::new()),
            is_closed: quote.is_none(),
        };
        while let Some((_, character)) = characters.next() {
            if quote.map_or(character.is_whitespace(), |quote| character == quote) {
                word.is_closed = true;
                break;
            }
            word.text.push(character);
            if character == '\\' && quote.is_some() {
                word.text.extend(characters.next().map(|(_, escaped)| escaped));
            }
        }
        words.push(word);
    }
    words
}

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

    /// `default_range` stands in for a range that the line leaves out.
    pub fn parse(
        &mut self,
        line: &str,
        default_range: Option<String>,
    ) -> Result<Commands, CommandError> {
        let words = split(line);
        if words.iter().any(|word| !word.is_closed) {
            return Err(CommandError::Usage(
                "a quote is not closed; write \\\" for a quote inside text".to_owned(),
            ));
        }
        let mut words: Vec<String> = words.into_iter().map(|word| word.text).collect();
        let name = words.first().cloned().unwrap_or_default();
        let Some(command) = self.find(&name) else {
            return Err(CommandError::Usage(words::unknown(
                "command",
                &name,
                self.commands().map(clap::Command::get_name),
            )));
        };
        let range_at = command
            .get_positionals()
            .position(|argument| argument.get_id() == "range")
            .map(|index| index + 1);
        if let (Some(at), Some(range)) = (range_at.filter(|&at| at <= words.len()), default_range) {
            let is_range = |word: &String| {
                word.split_once(['-', '+'])
                    .is_some_and(|(first, _)| first.parse::<super::TypedAddress>().is_ok())
            };
            if !words.get(at).is_some_and(is_range) {
                words.insert(at, range);
            }
        }
        let parsed = self
            .root
            .try_get_matches_from_mut(&words)
            .and_then(|matches| Commands::from_arg_matches(&matches));
        parsed.map_err(|error| {
            let rendered = error.render().to_string();
            let cause: Vec<&str> =
                rendered.lines().take_while(|line| !line.is_empty()).map(str::trim).collect();
            let usage = self.find(&name).map(usage).unwrap_or_default();
            CommandError::Usage(format!(
                "{}\nusage: {usage}",
                cause.join(" ").trim_start_matches("error: ")
            ))
        })
    }
}

/// `fill RANGE HEX [--gaps]`
pub fn usage(command: &clap::Command) -> String {
    let value = |argument: &clap::Arg| {
        let choices: Vec<String> = argument
            .get_possible_values()
            .iter()
            .map(|choice| choice.get_name().to_owned())
            .collect();
        match argument.get_value_names() {
            _ if (2..=3).contains(&choices.len()) => choices.join("|"),
            names => names.and_then(<[_]>::first).map(ToString::to_string).unwrap_or_default(),
        }
    };
    let positionals = command.get_positionals().map(|argument| match argument.is_required_set() {
        true => value(argument),
        false => format!("[{}]", value(argument)),
    });
    let options = command.get_arguments().filter_map(|argument| match argument.get_long()? {
        long if argument.get_action().takes_values() => {
            Some(format!("[--{long} {}]", value(argument)))
        }
        long => Some(format!("[--{long}]")),
    });
    [command.get_name().to_owned()]
        .into_iter()
        .chain(positionals)
        .chain(options)
        .collect::<Vec<_>>()
        .join(" ")
}
