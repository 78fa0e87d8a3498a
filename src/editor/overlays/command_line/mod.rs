//! The `:` prompt.

mod commands;
pub mod completion;
mod set;
mod side_file;

pub use commands::EditorCommand;
use completion::Completion;
use tui_input::Input;

use super::prompt::{Prompt, Question};
use super::{Opened, Transition};
use crate::base::words;
use crate::command::address::TypedRange;
use crate::command::line::{self, Grammar};
use crate::editor::config::action::Action;
use crate::editor::event::Direction;
use crate::editor::screen::hints::Labels;
use crate::editor::session::{Attempt, Message, Session};

struct CommandLine {
    grammar: Grammar<EditorCommand>,
    completion: Completion,
}

pub fn open(_: &mut Session) -> Attempt<Opened> {
    let command_line = CommandLine { grammar: Grammar::new(), completion: Completion::default() };
    super::open(Prompt::new(command_line, ""))
}

/// No command starts as an address can, with a digit or a sign.
fn is_address(typed: &str) -> bool {
    typed.trim_start().starts_with(|first: char| first.is_ascii_digit() || "+-@".contains(first))
}

impl CommandLine {
    /// Returns the usage of the command that is being typed, or the commands that it could be.
    fn usage(&self, typed: &str) -> String {
        if is_address(typed) {
            return "go to this address, which is in hex".to_owned();
        }
        let name = typed.split_whitespace().next().unwrap_or_default();
        let names = || self.grammar.commands().map(clap::Command::get_name);
        let fitting: Vec<&str> = names().filter(|known| known.starts_with(name)).collect();
        let meant = if let [only] = fitting[..] { only } else { name };
        match self.grammar.find(name).or_else(|| self.grammar.find(meant)) {
            Some(command) => {
                let about = command.get_about().map(ToString::to_string).unwrap_or_default();
                format!("{}\n{about}", line::usage(command))
            }
            None if fitting.is_empty() => words::unknown("command", name, names()),
            None => fitting.join(" "),
        }
    }

    fn run(&mut self, typed: &str, session: &mut Session) -> Attempt<Opened> {
        if typed.trim().is_empty() {
            return Ok(None);
        }
        if is_address(typed) {
            return session.go_to(typed).map(|()| None);
        }
        let selection = session.selection().map(|range| TypedRange::spell(range, session.unit()));
        self.grammar.parse(typed, selection)?.run(session)
    }
}

impl Question for CommandLine {
    const HISTORY: Option<&'static str> = Some("command");
    const HINTS: Labels = &[
        (Action::Accept, "run"),
        (Action::NextChoice, "complete"),
        (Action::Older, "history"),
        (Action::Cancel, "cancel"),
    ];

    fn label(&self, _: &Session) -> String {
        ":".to_owned()
    }

    fn advice(&self, typed: &str, _: &Session) -> Message {
        Message::plain(self.completion.remaining(typed).unwrap_or_else(|| self.usage(typed)))
    }

    /// The prompt closes even if the command fails, because the history keeps the line.
    fn accept(&mut self, typed: &str, session: &mut Session) -> Attempt<Transition> {
        Ok(self.run(typed, session).map(Transition::done).unwrap_or_else(|refusal| {
            session.show_refusal(&refusal);
            Transition::Close
        }))
    }

    fn choose(&mut self, input: &mut Input, direction: Direction, session: &Session) {
        self.completion.advance(input, direction, |earlier, typed| {
            completion::in_command(&self.grammar, earlier, typed, session)
        });
    }
}
