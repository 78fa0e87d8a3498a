//! The prompt that edits one of the inspector's values.

use crate::editor::overlays::prompt::{Prompt, Question};
use crate::editor::overlays::{self, Opened, Transition};
use crate::editor::session::values::Reading;
use crate::editor::session::{Attempt, Message, Session};

struct Value(Reading);

pub fn open(reading: Reading, session: &Session) -> Attempt<Opened> {
    session.require_writable()?;
    overlays::open(Prompt::new(Value(reading), reading.read(session).unwrap_or_default()))
}

impl Question for Value {
    fn label(&self, _: &Session) -> String {
        format!("{}: ", self.0)
    }

    fn advice(&self, _typed: &str, session: &Session) -> Message {
        let place = session.unit().show(session.cursor.address);
        Message::plain(format!("at {place}, {}", session.byte_order()))
    }

    fn accept(&mut self, typed: &str, session: &mut Session) -> Attempt<Transition> {
        // Writing back a NaN that the user has not touched would change its bits.
        if typed != self.0.read(session).unwrap_or_default() {
            session.write_at_cursor(&self.0.encode(typed, session.byte_order())?)?;
        }
        Ok(Transition::Close)
    }
}
