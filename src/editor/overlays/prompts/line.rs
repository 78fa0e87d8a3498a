//! The prompt that retypes one line of the file as text.

use crate::base::{literal, printable};
use crate::editor::config::action::Action;
use crate::editor::overlays::prompt::{Prompt, Question};
use crate::editor::overlays::{self, Opened, Transition};
use crate::editor::session::{Attempt, Message, Session};
use crate::format::ihex::record::HEADER_FIELDS;

/// This is longer than any record with a comment.
const LONGEST_LINE: usize = 4096;

#[derive(Debug, thiserror::Error)]
#[error("this line is too long to retype; {delete_key} deletes it")]
struct LineTooLong {
    delete_key: String,
}

struct RetypeLine;

pub fn open(session: &Session) -> Attempt<Opened> {
    session.require_writable()?;
    let content = session.cursor_row().content;
    if content.len() > LONGEST_LINE {
        return Err(LineTooLong { delete_key: session.key_name(Action::DeleteRecord) }.into());
    }
    overlays::open(Prompt::new(
        RetypeLine,
        printable::editable(&session.document.text().bytes(content)),
    ))
}

impl Question for RetypeLine {
    fn label(&self, session: &Session) -> String {
        format!("Line {}: ", session.document.text().line_number(session.text_position()))
    }

    fn advice(&self, _typed: &str, _: &Session) -> Message {
        Message::plain("the line is stored just as typed; :repair then corrects its checksum")
    }

    fn accept(&mut self, typed: &str, session: &mut Session) -> Attempt<Transition> {
        let text = literal::text(typed)?;
        let row = session.cursor_row();
        session.change(|transaction| transaction.retype_row(&row, text))?;
        session.put_on_row(&session.document.row_at(row.span.start), HEADER_FIELDS);
        Ok(Transition::Close)
    }
}
