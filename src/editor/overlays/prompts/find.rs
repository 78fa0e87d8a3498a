//! The prompt that searches while the user types.

use tui_input::Input;

use super::replace;
use crate::document::Cursor;
use crate::editor::config::action::Action;
use crate::editor::config::keymap::Mode;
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
    /// Whether the user has asked to replace, and has to say what first.
    then_replace: bool,
}

pub fn open(session: &mut Session) -> Attempt<Opened> {
    open_prompt(false, session)
}

/// Asks what to replace the matches with. If there are none, it first asks what to find.
pub fn open_to_replace(session: &mut Session) -> Attempt<Opened> {
    session.require_writable()?;
    match session.matches_around(session.cursor.address) {
        Ok(_) => replace::open(session),
        Err(SearchError::Cancelled(cancelled)) => Err(cancelled.into()),
        Err(_) => open_prompt(true, session),
    }
}

fn open_prompt(then_replace: bool, session: &mut Session) -> Attempt<Opened> {
    session.search.hide();
    let cpu = session.processor();
    let find = Find {
        kind: session.search.kind,
        origin: session.cursor,
        cpu,
        searched: None,
        error: None,
        then_replace,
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

    /// Returns how to search for hex, if text that looks like hex has no match.
    fn advice_on_hex(&self, typed: &str, session: &Session) -> Option<String> {
        let key = session.config.keymap.key(Mode::Prompt, Action::NextChoice)?;
        let is_hex = Pattern::new(SearchKind::Hex, typed, session.byte_order()).is_ok();
        let has_no_match = session.matches().is_some_and(|matches| matches.total == 0);
        (self.kind == SearchKind::Text && is_hex && has_no_match)
            .then(|| format!("no match as text; {key} finds hex"))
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
        let purpose = if self.then_replace { " to replace" } else { "" };
        format!("Find {}{purpose}: ", self.kind.name())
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
            (None, _) => {
                let advice = self.advice_on_hex(typed, session);
                let advice = advice.unwrap_or_else(|| SearchError::NoMatch.to_string());
                Message::warning(format!("{kinds}   {advice}"))
            }
        }
    }

    fn accept(&mut self, typed: &str, session: &mut Session) -> Attempt<Transition> {
        let found = self.go_to_match(typed, session);
        if found.is_ok() && self.then_replace {
            return Ok(Transition::done(replace::open(session)?));
        }
        // The prompt stays, so that one key turns this into the search that was meant.
        if self.advice_on_hex(typed, session).is_some() {
            return Ok(Transition::Stay);
        }
        close(found, session)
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
