//! Prompts, lists and questions. They form a stack, and the top one takes the input.

pub mod command_line;
pub mod copy_as;
mod dialog;
mod filter;
pub mod help;
pub mod leaving;
mod line_editor;
pub mod lists;
mod page;
pub mod pasting;
mod picker;
mod prompt;
pub mod prompts;
pub mod recovery;
mod running;
pub mod saving;
mod stack;

pub use dialog::Dialog;
pub use line_editor::InputLine;
pub use page::Page;
use ratatui::layout::Rect;
pub use stack::Overlays;

use super::config::key::Key;
use super::event::Mouse;
use super::screen::Canvas;
use super::screen::hints::Hint;
use super::session::{Attempt, Message, Session};

/// The overlay that an action opens, if it opens one.
pub type Opened = Option<Box<dyn Overlay>>;

pub fn open(overlay: impl Overlay + 'static) -> Attempt<Opened> {
    Ok(Some(Box::new(overlay)))
}

/// What happens to an overlay after it has taken some input.
pub enum Transition {
    Stay,
    /// Close the overlay, and return to the one below it.
    Close,
    /// Close the overlay, and also the prompt that was waiting for its answer.
    Finish,
    Push(Box<dyn Overlay>),
    Replace(Box<dyn Overlay>),
}

impl Transition {
    /// The overlay has done its work, which may have led to a further question.
    fn done(next: Opened) -> Transition {
        next.map_or(Transition::Finish, Transition::Replace)
    }
}

pub trait Overlay {
    /// Takes a key. After an error the overlay stays open, so that nothing typed is lost.
    fn press(&mut self, key: Key, session: &mut Session) -> Attempt<Transition>;

    fn paste(&mut self, _text: &str) {}

    fn use_mouse(&mut self, _: Mouse, _: &mut Session) -> Attempt<Transition> {
        Ok(Transition::Stay)
    }

    /// Does the work that can wait until no more keys are waiting, such as searching.
    fn settle(&mut self, _: &mut Session) -> Attempt<Transition> {
        Ok(Transition::Stay)
    }

    /// Tells whether the overlay stays under a question only in case the answer is no.
    fn waits_for_answer(&self) -> bool {
        false
    }

    /// Returns how many rows the overlay takes from the bottom of the panes' area.
    fn rows(&self, _panes: Rect) -> u16 {
        0
    }

    /// Scrolls to suit the rows that the overlay was given.
    fn fit(&mut self, _area: Rect, _screen: Rect, _: &Session) {}

    fn draw(&self, _: &mut Canvas, _area: Rect, _: &Session) {}

    /// Returns the line that is being typed, which takes the place of the status line.
    fn input_line(&self, _: &Session) -> Option<InputLine<'_>> {
        None
    }

    /// Returns what to show above the input line while there is no message.
    fn advice(&self, _: &Session) -> Option<Message> {
        None
    }

    fn hints(&self, session: &Session) -> Vec<Hint>;
}
