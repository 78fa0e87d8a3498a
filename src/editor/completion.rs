//! Completion and the usage line, both read off the command definitions.

use std::path::Path;

use clap::ValueEnum;
use tui_input::Input;

use super::commands::EditorCommand;
use super::config::settings::Setting;
use super::prompt::Prompt;
use crate::base::words;
use crate::command::completion::Completer;
use crate::command::line::{self, Grammar};

thread_local! {
    static GRAMMAR: Grammar<EditorCommand> = Grammar::new();
}

/// Candidates that Tab is stepping through.
pub struct Completion {
    /// The line before the word being completed.
    stem: String,
    candidates: Vec<String>,
    chosen: Option<usize>,
}

impl Completion {
    /// The first Tab adds what all candidates share; further ones step through them.
    pub fn advance(prompt: &mut Prompt, earlier: Option<Completion>, forwards: bool) {
        let mut completion = earlier.unwrap_or_else(|| Completion::of(prompt.input.value()));
        let Some(first) = completion.candidates.first() else { return };
        let count = completion.candidates.len();
        let shared = |len: &usize| {
            completion
                .candidates
                .iter()
                .all(|other| other.get(..*len).is_some_and(|start| first.starts_with(start)))
        };
        let common = &first[..(0..=first.len()).rev().find(shared).unwrap_or_default()];
        let word = if count == 1 {
            format!(
                "{first}{}",
                if first.ends_with('/') || Path::new(first.trim_matches('"')).is_file() {
                    ""
                } else {
                    " "
                }
            )
        } else if completion.chosen.is_none()
            && completion.stem.len() + common.len() > prompt.input.value().len()
        {
            common.to_owned()
        } else {
            let index = completion.chosen.map_or(if forwards { 0 } else { count - 1 }, |index| {
                (index + if forwards { 1 } else { count - 1 }) % count
            });
            completion.chosen = Some(index);
            completion.candidates[index].clone()
        };
        prompt.input = Input::new(completion.stem.clone() + &word);
        prompt.completion = Some(completion).filter(|_| count > 1);
    }

    fn of(line: &str) -> Completion {
        let mut words = line::split(line);
        let last = words.pop_if(|word| !word.is_closed || !line.ends_with(char::is_whitespace));
        let (start, typed) =
            last.map_or((line.len(), String::new()), |word| (word.start, word.text));
        let earlier: Vec<&str> = words.iter().map(|word| word.text.as_str()).collect();
        let mut candidates = GRAMMAR.with(|grammar| candidates(grammar, &earlier, &typed));
        candidates.retain(|candidate| candidate.starts_with(&typed));
        let quote = |candidate: String| match candidate.contains(' ') {
            true => format!("\"{candidate}{}", if candidate.ends_with('/') { "" } else { "\"" }),
            false => candidate,
        };
        Completion {
            stem: line[..start].to_owned(),
            candidates: candidates.into_iter().map(quote).collect(),
            chosen: None,
        }
    }
}

fn candidates(grammar: &Grammar<EditorCommand>, earlier: &[&str], typed: &str) -> Vec<String> {
    let Some((name, arguments)) = earlier.split_first() else {
        return grammar.commands().map(|command| command.get_name().to_owned()).collect();
    };
    let Some(command) = grammar.find(name) else { return Vec::new() };
    let flag = |argument: &clap::Arg| argument.get_long().map(|long| format!("--{long}"));
    let awaits_value = |argument: &&clap::Arg| {
        argument.get_action().takes_values()
            && flag(argument).is_some_and(|flag| arguments.last() == Some(&&*flag))
    };
    let argument = command
        .get_arguments()
        .find(awaits_value)
        .or_else(|| command.get_positionals().nth(arguments.len()));
    let Some(argument) = argument.filter(|_| !typed.starts_with('-')) else {
        return command.get_arguments().filter_map(flag).collect();
    };
    match (argument.get_id().as_str(), Completer::of(argument)) {
        ("setting", _) => Setting::value_variants().iter().map(words::name_of).collect(),
        ("value", _) => arguments
            .first()
            .and_then(|name| Setting::from_str(name, false).ok())
            .map(Setting::values)
            .unwrap_or_default(),
        (_, Completer::Paths) => paths(typed),
        (_, Completer::Addresses(words)) => words.iter().map(ToString::to_string).collect(),
        (_, Completer::Words(words)) => words,
    }
}

fn paths(typed: &str) -> Vec<String> {
    let (directory, start) =
        typed.split_at(typed.rfind(std::path::is_separator).map_or(0, |slash| slash + 1));
    let entries = super::commands::expand_home(&Path::new(directory).join("."))
        .read_dir()
        .into_iter()
        .flatten()
        .flatten();
    let mut paths: Vec<String> = entries
        .filter_map(|entry| {
            let name = entry
                .file_name()
                .into_string()
                .ok()
                .filter(|name| !name.starts_with('.') || start.starts_with('.'))?;
            Some(format!("{directory}{name}{}", if entry.path().is_dir() { "/" } else { "" }))
        })
        .collect();
    paths.sort();
    paths
}

/// The candidates while completing; otherwise the command's usage, or the commands that fit.
pub fn advice(prompt: &Prompt) -> String {
    if let Some(completion) = &prompt.completion {
        return words::some_of(&completion.candidates[completion.chosen.unwrap_or_default()..]);
    }
    let typed = prompt.input.value().trim_start();
    let name = typed.split_whitespace().next().unwrap_or_default();
    GRAMMAR.with(|grammar| {
        let names = || grammar.commands().map(clap::Command::get_name);
        let fitting: Vec<&str> = names().filter(|known| known.starts_with(name)).collect();
        match grammar
            .find(name)
            .or_else(|| grammar.find(fitting.first().filter(|_| fitting.len() == 1)?))
        {
            Some(command) => format!(
                "{}\n{}",
                line::usage(command),
                command.get_about().map(ToString::to_string).unwrap_or_default()
            ),
            None if fitting.is_empty() => words::unknown("command", name, names()),
            None => fitting.join(" "),
        }
    })
}
