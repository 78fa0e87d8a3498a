//! Help, built from the live keymap and the command definitions.

use clap::ValueEnum;

use super::Editor;
use super::commands::EditorCommand;
use super::config::action::Action;
use super::config::keymap::{Binding, Mode};
use super::list::{Item, List, ListKind, Target};
use crate::base::words;
use crate::command::line::{self, Grammar};

pub fn heading(mode: Mode) -> &'static str {
    match mode {
        Mode::View => "Viewing",
        Mode::Edit => "Overwriting",
        Mode::Prompt => "Prompts",
        Mode::List => "Lists",
        Mode::Global => "Everywhere",
    }
}

pub fn keys(binding: &Binding) -> Vec<String> {
    binding.keys.iter().map(ToString::to_string).collect()
}

pub struct CommandHelp {
    pub usage: String,
    pub about: String,
    /// Each option, and what it does.
    pub options: Vec<(String, String)>,
}

pub fn commands() -> Vec<CommandHelp> {
    let option = |argument: &clap::Arg| {
        Some((format!("--{}", argument.get_long()?), argument.get_help()?.to_string()))
    };
    let describe = |command: &clap::Command| CommandHelp {
        usage: line::usage(command),
        about: command.get_about().map(ToString::to_string).unwrap_or_default(),
        options: command.get_arguments().filter_map(option).collect(),
    };
    Grammar::<EditorCommand>::new().commands().map(describe).collect()
}

impl Editor {
    pub(super) fn show_help(&mut self) {
        let line = |text: String| Item::new(text, Target::Nothing);
        let [list, edit, save] =
            [Action::Strings, Action::EditString, Action::Save].map(|action| self.key_name(action));
        let mut items = vec![line(format!(
            "To patch a string: {list}, type part of it, Enter, {edit}, change it, Enter, {save}."
        ))];
        for &mode in Mode::value_variants() {
            items.extend([
                line(String::new()),
                Item::new(heading(mode).to_owned(), Target::Heading),
            ]);
            items.extend(self.config.keymap.bindings(mode).map(|binding| {
                let keys = if binding.keys.is_empty() {
                    format!("({})", words::name_of(&binding.action))
                } else {
                    keys(binding).join(" ")
                };
                line(format!("  {keys:<18} {}", binding.action.description()))
            }));
        }
        items.extend([line(String::new()), Item::new("Commands".to_owned(), Target::Heading)]);
        for CommandHelp { usage, about, options } in commands() {
            let bare = usage.split(" [--").next().unwrap_or_default();
            items.push(line(format!("  :{bare:<19} {about}")));
            let spelled = |flag: &str| {
                usage.split('[').find_map(|part| {
                    part.trim_end()
                        .strip_suffix(']')
                        .filter(|part| part.split(' ').next() == Some(flag))
                })
            };
            items.extend(options.iter().map(|(flag, help)| {
                line(format!("      {:<16} {help}", spelled(flag).unwrap_or(flag)))
            }));
        }
        self.list = Some(List::new(ListKind::Page, "Help", items));
    }
}
