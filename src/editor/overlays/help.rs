//! The help page, which is built from the user's keymap and from the command definitions.

use clap::ValueEnum;

use super::Opened;
use super::command_line::EditorCommand;
use super::page::{Page, PageLine};
use crate::base::words;
use crate::command::Command;
use crate::command::line::{self, Grammar};
use crate::editor::config::action::{Action, Topic};
use crate::editor::config::keymap::{Binding, Keymap, Mode};
use crate::editor::session::{Attempt, Session};

/// Some keys that serve one task.
pub struct KeyGroup<'a> {
    pub heading: &'static str,
    pub mode: Mode,
    pub bindings: Vec<&'a Binding>,
}

/// Groups the view-mode keys by task. Every other mode is one group.
pub fn key_groups(keymap: &Keymap) -> Vec<KeyGroup<'_>> {
    let mut groups = Vec::new();
    for topic in Topic::ALL {
        let bindings = keymap.bindings(Mode::View).filter(|it| it.action.topic() == Some(topic));
        let heading = topic.heading();
        groups.push(KeyGroup { heading, mode: Mode::View, bindings: bindings.collect() });
    }
    for &mode in Mode::value_variants() {
        let heading = match mode {
            Mode::View => continue,
            Mode::Edit => "While overwriting",
            Mode::Prompt => "In prompts",
            Mode::List => "In lists",
            Mode::Global => "Everywhere",
        };
        groups.push(KeyGroup { heading, mode, bindings: keymap.bindings(mode).collect() });
    }
    groups
}

pub struct CommandHelp {
    pub usage: String,
    pub about: String,
    /// Each option as it is typed, and what it does.
    pub options: Vec<(String, String)>,
}

/// Returns the commands in two groups, each with its heading.
pub fn command_groups() -> [(&'static str, Vec<CommandHelp>); 2] {
    let shared = Grammar::<Command>::new();
    let mut editing = Vec::new();
    let mut others = Vec::new();
    for command in Grammar::<EditorCommand>::new().commands() {
        let group =
            if shared.find(command.get_name()).is_some() { &mut editing } else { &mut others };
        group.push(CommandHelp::of(command));
    }
    [
        ("Commands that change or check the image", editing),
        ("Commands for files and the editor", others),
    ]
}

impl CommandHelp {
    fn of(command: &clap::Command) -> CommandHelp {
        let usage = line::usage(command);
        let (bare, _) = usage.split_once(" [--").unwrap_or((&usage, ""));
        let option = |argument: &clap::Arg| {
            Some((line::option_usage(argument)?, argument.get_help()?.to_string()))
        };
        CommandHelp {
            usage: bare.to_owned(),
            about: command.get_about().map(ToString::to_string).unwrap_or_default(),
            options: command.get_arguments().filter_map(option).collect(),
        }
    }
}

pub fn open(session: &mut Session) -> Attempt<Opened> {
    let keymap = &session.config.keymap;
    let [list, edit, save] =
        [Action::Strings, Action::EditString, Action::Save].map(|action| session.key_name(action));
    let recipe = format!(
        "To patch a string: {list}, type part of it, Enter, {edit}, change it, Enter, {save}."
    );
    let mut lines = vec![PageLine { text: recipe, ..PageLine::default() }];
    for group in key_groups(keymap) {
        add_heading(&mut lines, group.heading);
        for binding in group.bindings {
            // The arrow keys need no second explanation in each mode.
            let is_as_in_view = |key| keymap.action(Mode::View, key) == Some(binding.action);
            if group.mode == Mode::View || !binding.keys.first().copied().is_some_and(is_as_in_view)
            {
                add_entry(
                    &mut lines,
                    &format!("  {}", keys_of(binding)),
                    binding.action.description(),
                );
            }
        }
    }
    for (heading, commands) in command_groups() {
        add_heading(&mut lines, heading);
        for command in commands {
            add_entry(&mut lines, &format!("  :{}", command.usage), command.about);
            for (option, about) in command.options {
                add_entry(&mut lines, &format!("      {option}"), about);
            }
        }
    }
    super::open(Page::new("Help", lines))
}

fn keys_of(binding: &Binding) -> String {
    if binding.keys.is_empty() {
        return format!("({})", words::name_of(&binding.action));
    }
    binding.keys.iter().map(ToString::to_string).collect::<Vec<_>>().join(" ")
}

fn add_heading(lines: &mut Vec<PageLine>, heading: &str) {
    lines.push(PageLine::default());
    lines.push(PageLine { text: heading.to_owned(), is_heading: true, ..PageLine::default() });
}

fn add_entry(lines: &mut Vec<PageLine>, name: &str, text: String) {
    lines.push(PageLine { lead: format!("{name:<22} "), text, is_heading: false });
}
