//! Completion with Tab. What is offered follows from the type of the command's argument.

use std::path::Path;

use tui_input::Input;

use super::commands::{EditorCommand, GotoArgument, expand_home};
use super::set::{SettingName, SettingValue};
use crate::base::words;
use crate::command::completion::{Completer, has_type};
use crate::command::line::{self, Grammar};
use crate::editor::config::settings::Setting;
use crate::editor::event::Direction;
use crate::editor::session::Session;

/// The candidates that Tab is stepping through.
#[derive(Default)]
pub struct Completion {
    /// The line before the word that is being completed.
    stem: String,
    candidates: Vec<String>,
    chosen: Option<usize>,
    /// The line as the last Tab left it. Once the user edits it, the candidates no longer apply.
    line: String,
}

impl Completion {
    /// The first Tab adds what all candidates share, and further ones step through them.
    /// `candidates_for` is given the earlier words, and the part of the last word that is typed.
    pub fn advance(
        &mut self,
        input: &mut Input,
        direction: Direction,
        candidates_for: impl FnOnce(&[&str], &str) -> Vec<String>,
    ) {
        if !self.applies_to(input.value()) {
            *self = Completion::of(input.value(), candidates_for);
        }
        let shared = shared_start(&self.candidates);
        let word = match &self.candidates[..] {
            [] => return,
            [only] if only.ends_with('/') || Path::new(only.trim_matches('"')).is_file() => {
                only.clone()
            }
            [only] => format!("{only} "),
            _ if self.chosen.is_none() && self.stem.len() + shared.len() > input.value().len() => {
                shared.to_owned()
            }
            all => {
                let before_first = if direction == Direction::Forward { all.len() - 1 } else { 0 };
                let index = direction.step(self.chosen.unwrap_or(before_first), all.len());
                self.chosen = Some(index);
                all[index].clone()
            }
        };
        self.line = format!("{}{word}", self.stem);
        *input = Input::new(self.line.clone());
    }

    /// Lists the candidates from the chosen one on, while Tab is stepping through them.
    pub fn remaining(&self, line: &str) -> Option<String> {
        self.applies_to(line).then(|| words::some_of(&self.candidates[self.chosen.unwrap_or(0)..]))
    }

    fn applies_to(&self, line: &str) -> bool {
        self.candidates.len() > 1 && self.line == line
    }

    fn of(line: &str, candidates_for: impl FnOnce(&[&str], &str) -> Vec<String>) -> Completion {
        let mut words = line::split(line);
        let last = words.pop_if(|word| !word.is_closed || !line.ends_with(char::is_whitespace));
        let (start, typed) =
            last.map_or((line.len(), String::new()), |word| (word.start, word.text));
        let earlier: Vec<&str> = words.iter().map(|word| word.text.as_str()).collect();
        let candidates = candidates_for(&earlier, &typed).into_iter().map(quoted).collect();
        Completion { stem: line[..start].to_owned(), candidates, ..Completion::default() }
    }
}

/// Quotes a word that has blanks. A directory's quote stays open, so that the path can go on.
fn quoted(word: String) -> String {
    if !word.contains(' ') {
        word
    } else if word.ends_with('/') {
        format!("\"{word}")
    } else {
        format!("\"{word}\"")
    }
}

fn shared_start(words: &[String]) -> &str {
    let Some(first) = words.first() else { return "" };
    let mut shared = first.as_str();
    for word in words {
        let mut pairs = shared.char_indices().zip(word.chars().map(Some).chain([None]));
        if let Some(((end, _), _)) = pairs.find(|&((_, ours), theirs)| Some(ours) != theirs) {
            shared = &shared[..end];
        }
    }
    shared
}

/// Returns what the word `typed` can become, after the `earlier` words of a command line.
pub fn in_command(
    grammar: &Grammar<EditorCommand>,
    earlier: &[&str],
    typed: &str,
    session: &Session,
) -> Vec<String> {
    let Some((name, arguments)) = earlier.split_first() else {
        return starting_with(
            typed,
            grammar.commands().map(|command| command.get_name().to_owned()),
        );
    };
    let Some(command) = grammar.find(name) else { return Vec::new() };
    let flag = |argument: &clap::Arg| argument.get_long().map(|long| format!("--{long}"));
    let awaiting_value = command.get_arguments().find(|argument| {
        argument.get_action().takes_values() && flag(argument).as_deref() == earlier.last().copied()
    });
    let argument = awaiting_value.or_else(|| command.get_positionals().nth(arguments.len()));
    let Some(argument) = argument.filter(|_| !typed.starts_with('-')) else {
        return starting_with(typed, command.get_arguments().filter_map(flag));
    };
    if has_type::<SettingName>(argument) {
        return starting_with(typed, Setting::names());
    }
    if has_type::<SettingValue>(argument) {
        let setting = arguments.first().and_then(|name| Setting::named(name).ok());
        return starting_with(typed, setting.map(Setting::values).unwrap_or_default());
    }
    if has_type::<GotoArgument>(argument) {
        return symbol_names(typed, session);
    }
    match Completer::of(argument) {
        Completer::Paths => paths(typed),
        Completer::Words(words) => starting_with(typed, words),
        Completer::Addresses(_) if typed.starts_with('@') => symbol_names(typed, session),
        Completer::Addresses(words) => starting_with(typed, words.iter().map(ToString::to_string)),
    }
}

/// Keeps the words that start with `typed`, in either case.
fn starting_with(typed: &str, words: impl IntoIterator<Item = String>) -> Vec<String> {
    let fits =
        |word: &String| word.get(..typed.len()).is_some_and(|it| it.eq_ignore_ascii_case(typed));
    words.into_iter().filter(fits).collect()
}

pub fn symbol_names(typed: &str, session: &Session) -> Vec<String> {
    let symbols = session.symbols.iter().flat_map(|symbols| symbols.all());
    let stored = symbols.filter(|symbol| symbol.is_stored());
    // A demangled name may have blanks and signs, which the linker's name never has.
    let names =
        stored.map(|it| if it.name.contains([' ', '-', '+']) { &it.linker_name } else { &it.name });
    let mut names = starting_with(typed, names.map(|name| format!("@{name}")));
    names.sort();
    names.dedup();
    names
}

fn paths(typed: &str) -> Vec<String> {
    let name_start = typed.rfind(std::path::is_separator).map_or(0, |slash| slash + 1);
    let (directory, start) = typed.split_at(name_start);
    let Ok(entries) = expand_home(&Path::new(directory).join(".")).read_dir() else {
        return Vec::new();
    };
    let mut paths = Vec::new();
    for entry in entries.flatten() {
        let Ok(name) = entry.file_name().into_string() else { continue };
        let is_hidden = name.starts_with('.') && !start.starts_with('.');
        if name.starts_with(start) && !is_hidden {
            let slash = if entry.path().is_dir() { "/" } else { "" };
            paths.push(format!("{directory}{name}{slash}"));
        }
    }
    paths.sort();
    paths
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tab_adds_the_shared_start_and_then_steps_through_the_candidates() {
        let mut completion = Completion::default();
        let mut input = Input::from("set chip atm");
        let mut lines = Vec::new();
        for _ in 0..4 {
            completion.advance(&mut input, Direction::Forward, |_, typed| {
                starting_with(typed, ["ATmega8", "ATmega88", "ATtiny85"].map(String::from))
            });
            lines.push(input.value().trim_start_matches("set chip ").to_owned());
        }
        assert_eq!(lines, ["ATmega8", "ATmega8", "ATmega88", "ATmega8"]);
    }
}
