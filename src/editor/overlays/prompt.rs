//! A one-line prompt. What it asks for, and what it does with the answer, is its [`Question`].

use tui_input::Input;

use super::{InputLine, Overlay, Transition, line_editor};
use crate::editor::config::action::Action;
use crate::editor::config::key::Key;
use crate::editor::config::keymap::Mode;
use crate::editor::event::Direction;
use crate::editor::screen::hints::{Hint, Labels};
use crate::editor::session::{Attempt, Message, Session};

pub trait Question {
    /// The name under which the entered lines are remembered, if they are.
    const HISTORY: Option<&'static str> = None;
    const HINTS: Labels =
        &[(Action::Accept, "accept"), (Action::Cancel, "cancel"), (Action::Clear, "clear")];

    fn label(&self, session: &Session) -> String;

    /// Returns what the user should know about the text so far.
    fn advice(&self, typed: &str, session: &Session) -> Message;

    fn accept(&mut self, typed: &str, session: &mut Session) -> Attempt<Transition>;

    /// Tells whether the text is an answer that needs no Enter.
    fn is_complete(&self, _typed: &str) -> bool {
        false
    }

    fn cancel(&mut self, _: &mut Session) {}

    /// Takes the key that completes a word, or that steps through choices.
    fn choose(&mut self, _: &mut Input, _: Direction, _: &Session) {}

    /// Reacts to the text while it is being typed.
    fn settle(&mut self, _typed: &str, _: &mut Session) -> Attempt<Transition> {
        Ok(Transition::Stay)
    }
}

pub struct Prompt<Q> {
    question: Q,
    input: Input,
    /// How many lines back in the history the text is from. At 0 it is the user's own draft.
    depth: usize,
    draft: String,
}

impl<Q: Question> Prompt<Q> {
    pub fn new(question: Q, text: impl Into<Input>) -> Prompt<Q> {
        Prompt { question, input: text.into(), depth: 0, draft: String::new() }
    }

    fn accept(&mut self, session: &mut Session) -> Attempt<Transition> {
        let typed = self.input.value();
        if let Some(name) = Q::HISTORY.filter(|_| !typed.is_empty()) {
            let history = session.histories.entry(name).or_default();
            history.retain(|earlier| earlier != typed);
            history.push(typed.to_owned());
        }
        self.depth = 0;
        self.question.accept(typed, session)
    }

    fn recall(&mut self, depth: usize, session: &Session) {
        let Some(history) = Q::HISTORY.and_then(|name| session.histories.get(name)) else { return };
        if self.depth == 0 {
            self.draft = self.input.value().to_owned();
        }
        self.depth = depth.min(history.len());
        self.input = history.get(history.len() - self.depth).unwrap_or(&self.draft).clone().into();
    }
}

impl<Q: Question> Overlay for Prompt<Q> {
    fn press(&mut self, key: Key, session: &mut Session) -> Attempt<Transition> {
        let input = &mut self.input;
        if line_editor::edit(input, key, &session.config.keymap) {
            if self.question.is_complete(input.value()) {
                return self.question.accept(input.value(), session);
            }
            return Ok(Transition::Stay);
        }
        match session.config.keymap.action(Mode::Prompt, key) {
            Some(Action::Accept) => return self.accept(session),
            Some(Action::Cancel) => {
                self.question.cancel(session);
                return Ok(Transition::Close);
            }
            Some(Action::NextChoice) => self.question.choose(input, Direction::Forward, session),
            Some(Action::PreviousChoice) => {
                self.question.choose(input, Direction::Backward, session)
            }
            Some(Action::ByteOrder) => session.switch_byte_order(),
            Some(Action::Older) => self.recall(self.depth + 1, session),
            Some(Action::Newer) => self.recall(self.depth.saturating_sub(1), session),
            _ => {}
        }
        Ok(Transition::Stay)
    }

    fn paste(&mut self, text: &str) {
        line_editor::paste(&mut self.input, text);
    }

    fn settle(&mut self, session: &mut Session) -> Attempt<Transition> {
        self.question.settle(self.input.value(), session)
    }

    fn waits_for_answer(&self) -> bool {
        true
    }

    fn input_line(&self, session: &Session) -> Option<InputLine<'_>> {
        Some(InputLine { label: self.question.label(session), input: &self.input })
    }

    fn advice(&self, session: &Session) -> Option<Message> {
        Some(self.question.advice(self.input.value(), session))
    }

    fn hints(&self, session: &Session) -> Vec<Hint> {
        Hint::all(&session.config.keymap, Mode::Prompt, Q::HINTS)
    }
}
