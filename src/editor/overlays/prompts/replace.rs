//! The prompt that replaces matches of the last search.

use crate::editor::event::Direction;
use crate::editor::overlays::prompt::{Prompt, Question};
use crate::editor::overlays::{self, Dialog, Opened, Transition};
use crate::editor::session::search::SearchError;
use crate::editor::session::{Attempt, Message, Session};
use crate::memory::AddressRange;
use crate::program::search::SearchKind;

struct Replace;

/// The last search must have matches.
pub(super) fn open(session: &mut Session) -> Attempt<Opened> {
    if session.current_match().is_none() {
        session.find_again(Direction::Forward)?;
    }
    overlays::open(Prompt::new(Replace, ""))
}

impl Question for Replace {
    fn label(&self, session: &Session) -> String {
        let kind = session.search.kind;
        let order = if kind.has_byte_order() {
            format!(", {}", session.byte_order())
        } else {
            String::new()
        };
        format!("Replace with {}{order}: ", kind.name())
    }

    fn advice(&self, typed: &str, session: &Session) -> Message {
        let bytes = session.search.kind.encode(typed, session.byte_order()).unwrap_or_default();
        let needed = match session.search.kind {
            // In a PIC's table, a match also spans the opcodes between its bytes.
            SearchKind::Number(width) => width as u64,
            _ => session.current_match().map_or(0, AddressRange::size),
        };
        let used = bytes.len();
        Message::plain(format!("{used} of {needed} bytes; a replacement is as long as its match"))
    }

    fn accept(&mut self, typed: &str, session: &mut Session) -> Attempt<Transition> {
        let bytes = session.search.kind.encode(typed, session.byte_order())?;
        session.check_replacement(session.current_match().ok_or(SearchError::NoMatch)?, &bytes)?;
        let total = session.matches().map_or(0, |matches| matches.total);
        if total == 1 {
            session.replace_current(&bytes)?;
            return Ok(Transition::Close);
        }
        let for_one = bytes.clone();
        let dialog = Dialog::new("Replace", [format!("Replace this match, or all {total}?")])
            .offer('y', "this one", move |session| session.replace_current(&for_one).map(|()| None))
            .offer('a', "all", move |session| session.replace_all(&bytes).map(|()| None));
        Ok(Transition::Push(Box::new(dialog)))
    }
}
