//! The prompt that searches while the user types.

use tui_input::Input;

use crate::document::Cursor;
use crate::editor::config::action::Action;
use crate::editor::event::Direction;
use crate::editor::overlays::prompt::{Prompt, Question};
use crate::editor::overlays::{self, Opened, Transition};
use crate::editor::screen::hints::Labels;
use crate::editor::session::search::SearchError;
use crate::editor::session::{Attempt, Message, Session};
use crate::memory::ByteOrder;
use crate::program::cpu::Cpu;
use crate::program::search::{Pattern, PatternError, SearchKind};

struct Find {
    kind: SearchKind,
    /// Where the cursor was. It follows the first match from there while the user types.
    origin: Cursor,
    /// The processor, in whose instruction words text is also found.
    cpu: Option<Cpu>,
    searched: Option<(SearchKind, String, ByteOrder)>,
    error: Option<PatternError>,
}

pub fn open(session: &mut Session) -> Attempt<Opened> {
    session.search.hide();
    let cpu = session.target().cpu_of(session.memory());
    let find = Find {
        kind: session.search.kind,
        origin: session.cursor,
        cpu,
        searched: None,
        error: None,
    };
    overlays::open(Prompt::new(find, ""))
}

impl Find {
    /// Searches for the typed text, unless that was the last search.
    fn search(&mut self, typed: &str, session: &mut Session) -> Attempt {
        let asked = Some((self.kind, typed.to_owned(), session.byte_order()));
        if self.searched == asked {
            return Ok(());
        }
        self.searched = asked;
        self.error = None;
        self.cancel(session);
        if typed.is_empty() {
            return Ok(());
        }
        match Pattern::new(self.kind, typed, session.byte_order()) {
            Ok(pattern) => session.search.set(self.kind, pattern.in_layouts_of(self.cpu)),
            Err(error) => {
                self.error = Some(error);
                return Ok(());
            }
        }
        let origin = self.origin.address;
        match session.matches_around(origin).map(|matches| matches.from(origin.wide())) {
            Ok(found) => session.cursor = found.map_or(self.origin, Cursor::from),
            Err(SearchError::NoMatch) => {}
            Err(error) => return Err(error.into()),
        }
        Ok(())
    }

    fn go_to_match(&mut self, typed: &str, session: &mut Session) -> Attempt {
        self.search(typed, session)?;
        if let Some(error) = self.error.take() {
            return Err(error.into());
        }
        if typed.is_empty() {
            return session.find_again(Direction::Forward);
        }
        let found = std::mem::replace(&mut session.cursor, self.origin).address;
        session.matches_around(self.origin.address)?;
        session.jump_to(found);
        Ok(())
    }
}

/// Closes the prompt, and shows the error if there was one.
fn close(result: Attempt, session: &mut Session) -> Attempt<Transition> {
    if let Err(refusal) = result {
        session.show_refusal(&refusal);
    }
    Ok(Transition::Close)
}

impl Question for Find {
    const HISTORY: Option<&'static str> = Some("find");
    const HINTS: Labels = &[
        (Action::Accept, "go"),
        (Action::NextChoice, "next kind"),
        (Action::Cancel, "cancel"),
        (Action::ByteOrder, "byte order"),
        (Action::Older, "history"),
    ];

    fn label(&self, _: &Session) -> String {
        format!("Find {}: ", self.kind.name())
    }

    fn advice(&self, typed: &str, session: &Session) -> Message {
        let name = |kind: SearchKind| {
            if kind == self.kind { format!("[{}]", kind.name()) } else { kind.name() }
        };
        let mut kinds = SearchKind::ALL.map(name).join(" ");
        if self.kind.has_byte_order() {
            kinds += &format!(", {}", session.byte_order());
        }
        let has_matches = session.matches().is_some_and(|matches| matches.total > 0);
        match (&self.error, session.match_count()) {
            _ if typed.is_empty() => Message::plain(kinds),
            (Some(error), _) => Message::warning(format!("{kinds}   {error}")),
            (None, Some(count)) if has_matches => Message::plain(format!("{kinds}   {count}")),
            (None, _) => Message::warning(format!("{kinds}   {}", SearchError::NoMatch)),
        }
    }

    fn accept(&mut self, typed: &str, session: &mut Session) -> Attempt<Transition> {
        close(self.go_to_match(typed, session), session)
    }

    fn cancel(&mut self, session: &mut Session) {
        session.cursor = self.origin;
        session.search.hide();
    }

    fn choose(&mut self, _: &mut Input, direction: Direction, _: &Session) {
        let kinds = SearchKind::ALL;
        let index = kinds.iter().position(|&kind| kind == self.kind).unwrap_or_default();
        self.kind = kinds[direction.step(index, kinds.len())];
    }

    /// Only cancelling makes the search fail, and that also closes the prompt.
    fn settle(&mut self, typed: &str, session: &mut Session) -> Attempt<Transition> {
        match self.search(typed, session) {
            Ok(()) => Ok(Transition::Stay),
            cancelled => close(cancelled, session),
        }
    }
}
