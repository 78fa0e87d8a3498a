//! The prompt for an address to go to.

use tui_input::Input;

use crate::editor::event::Direction;
use crate::editor::overlays::command_line::completion::{self, Completion};
use crate::editor::overlays::prompt::{Prompt, Question};
use crate::editor::overlays::{self, Opened, Transition};
use crate::editor::session::{Attempt, Message, Session};

#[derive(Default)]
struct Goto(Completion);

pub fn open(_: &mut Session) -> Attempt<Opened> {
    overlays::open(Prompt::new(Goto::default(), ""))
}

impl Question for Goto {
    const HISTORY: Option<&'static str> = Some("goto");

    fn label(&self, _: &Session) -> String {
        "Go to: ".to_owned()
    }

    fn advice(&self, typed: &str, session: &Session) -> Message {
        let symbols = if session.symbols.is_some() { "@name; " } else { "" };
        let usage = || format!("a hex address; {symbols}+N or -N from here; g for the first byte");
        Message::plain(self.0.remaining(typed).unwrap_or_else(usage))
    }

    fn accept(&mut self, typed: &str, session: &mut Session) -> Attempt<Transition> {
        session.go_to(if self.is_complete(typed) { "" } else { typed })?;
        Ok(Transition::Close)
    }

    /// As in vi, `gg` goes to the start. No address begins with this letter.
    fn is_complete(&self, typed: &str) -> bool {
        typed == "g"
    }

    fn choose(&mut self, input: &mut Input, direction: Direction, session: &Session) {
        self.0.advance(input, direction, |_, typed| completion::symbol_names(typed, session));
    }
}
