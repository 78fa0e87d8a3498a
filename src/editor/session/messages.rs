//! What the editor tells the user until the next key.

use super::{Refusal, Session};
use crate::command::{Describe, Report};

/// A report of more lines than this opens as a page.
const LONGEST_MESSAGE: usize = 4;

/// The tones are in order of urgency.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Tone {
    Plain,
    Warning,
    Error,
}

#[derive(Clone)]
pub struct Message {
    pub text: String,
    pub tone: Tone,
}

impl Message {
    pub fn plain(text: impl Into<String>) -> Message {
        Message { text: text.into(), tone: Tone::Plain }
    }

    pub fn warning(text: impl Into<String>) -> Message {
        Message { text: text.into(), tone: Tone::Warning }
    }

    pub fn error(text: impl Into<String>) -> Message {
        Message { text: text.into(), tone: Tone::Error }
    }
}

#[derive(Default)]
pub struct Messages {
    /// All messages that one key has caused are shown together.
    pub shown: Vec<Message>,
    /// The lines of a report that is too long for a message, until a page takes them.
    pub long_report: Vec<String>,
}

impl Session {
    pub fn say(&mut self, text: impl Into<String>) {
        self.messages.shown.push(Message::plain(text));
    }

    pub fn warn(&mut self, text: impl Into<String>) {
        self.messages.shown.push(Message::warning(text));
    }

    pub fn show_refusal(&mut self, refusal: &Refusal) {
        self.messages.shown.push(Message::error(refusal.describe(self.unit())));
    }

    pub fn show_report(&mut self, report: &Report) {
        let entries = report.lines(self.unit());
        let notes = report.note_lines(self.unit());
        if entries.len() + notes.len() > LONGEST_MESSAGE {
            self.messages.long_report.extend(entries.into_iter().chain(notes));
        } else {
            self.messages.shown.extend(entries.into_iter().map(Message::plain));
            self.messages.shown.extend(notes.into_iter().map(Message::warning));
        }
    }
}
