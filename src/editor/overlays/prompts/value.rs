//! The prompt that edits one of the inspector's values.

use crate::base::words;
use crate::command::arguments::HexBytes;
use crate::command::bytes::Layout;
use crate::command::{Command, Work};
use crate::editor::config::action::Action;
use crate::editor::overlays::prompt::{Prompt, Question};
use crate::editor::overlays::{self, Opened, Transition, running};
use crate::editor::session::values::Reading;
use crate::editor::session::{Attempt, Message, Session};

struct Value(Reading);

pub fn open(reading: Reading, session: &Session) -> Attempt<Opened> {
    session.require_writable()?;
    overlays::open(Prompt::new(Value(reading), reading.read(session).unwrap_or_default()))
}

impl Value {
    fn is_text(&self) -> bool {
        matches!(self.0, Reading::Text | Reading::Utf16)
    }
}

impl Question for Value {
    fn label(&self, _: &Session) -> String {
        format!("{}: ", self.0)
    }

    fn advice(&self, typed: &str, session: &Session) -> Message {
        let place = session.unit().show(session.cursor.address);
        if !self.is_text() {
            return Message::plain(format!("at {place}, {}", session.byte_order()));
        }
        let size = self.0.encode(typed, session.byte_order()).map_or(0, |bytes| bytes.len());
        Message::plain(format!(
            "overwrites {} at {place}, and adds no NUL; {} changes a string's length",
            words::count(size, "byte"),
            session.key_name(Action::EditString)
        ))
    }

    fn accept(&mut self, typed: &str, session: &mut Session) -> Attempt<Transition> {
        // Writing back a NaN that the user has not touched would change its bits.
        if typed == self.0.read(session).unwrap_or_default() {
            return Ok(Transition::Close);
        }
        let bytes = self.0.encode(typed, session.byte_order())?;
        if self.is_text() {
            session.require_no_opcodes(session.cursor.address, &bytes)?;
        }
        let command = Command::Bytes {
            address: session.cursor.address.into(),
            hex: vec![HexBytes(bytes)],
            layout: Layout::default(),
        };
        let question = running::run(&Work::Command(command), session)?;
        Ok(question.map_or(Transition::Close, Transition::Push))
    }
}
