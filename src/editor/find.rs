//! Find as you type, and replace.

use super::config::action::Action;
use super::dialog::{Answer, Dialog};
use super::prompt::Purpose;
use super::{Attempt, Editor, Tone};
use crate::base::words;
use crate::document::{Cursor, Grouping, Revision};
use crate::format::ihex::context::ImageKey;
use crate::memory::{Address, AddressRange, ByteOrder, Memory};
use crate::program::search::{Matches, Pattern, SearchKind};

#[derive(Default)]
pub struct Search {
    /// What the prompt is set to.
    pub kind: SearchKind,
    query: Option<Query>,
    /// With the state of the document that they are right for.
    matches: Option<(Matches, (Revision, ImageKey))>,
}

struct Query {
    asked: (SearchKind, String, ByteOrder),
    pattern: Result<Pattern, String>,
}

impl Search {
    pub(super) fn hide(&mut self) {
        self.matches = None;
    }

    pub(super) fn cycle_kind(&mut self, forwards: bool) {
        let kinds = SearchKind::ALL;
        let at = kinds.iter().position(|&kind| kind == self.kind).unwrap_or_default();
        self.kind = kinds[(at + if forwards { 1 } else { kinds.len() - 1 }) % kinds.len()];
    }
}

impl Editor {
    /// An edit hides the matches until the next search, so that typing never waits for one.
    pub fn matches(&self) -> Option<&Matches> {
        let (matches, state) = self.search.matches.as_ref()?;
        (*state == (self.document.revision(), self.document.image_key())).then_some(matches)
    }

    /// `3 of 17`
    pub fn match_count(&self) -> Option<String> {
        let matches = self.matches()?;
        Some(match matches.at(self.cursor.address) {
            Some((_, number)) => format!("{number} of {}", matches.total),
            None => words::count(matches.total, "match"),
        })
    }

    fn pattern(&self) -> Attempt<&Pattern> {
        let query = self.search.query.as_ref().ok_or_else(|| {
            format!("nothing has been searched for; {} finds", self.key_name(Action::Find))
        })?;
        Ok(query.pattern.as_ref()?)
    }

    fn matches_around(&mut self, address: Address) -> Attempt<&Matches> {
        if !self.matches().is_some_and(|matches| matches.are_known_around(address)) {
            let matches = Matches::around(address, self.pattern()?, self.memory())?;
            self.search.matches =
                Some((matches, (self.document.revision(), self.document.image_key())));
        }
        Ok(self.matches().filter(|matches| matches.total > 0).ok_or("no match")?)
    }

    pub(super) fn open_find(&mut self) {
        self.search.hide();
        self.open_prompt(Purpose::Find(self.cursor), String::new());
    }

    /// Searches for what the prompt holds, unless that has been done.
    pub(super) fn search_as_typed(&mut self) -> Attempt {
        let Some((Purpose::Find(origin), typed)) =
            self.prompt.as_ref().map(|prompt| (prompt.purpose, prompt.input.value()))
        else {
            return Ok(());
        };
        let asked = (self.search.kind, typed.to_owned(), self.config.settings.byte_order);
        if asked.1.is_empty() {
            self.cursor = origin;
            self.search.hide();
            return Ok(());
        }
        if self.search.query.as_ref().is_some_and(|query| query.asked == asked)
            && self.matches().is_some()
        {
            return Ok(());
        }
        self.search.hide();
        self.search.query = Some(Query {
            pattern: Pattern::new(asked.0, &asked.1, asked.2).map_err(|error| error.to_string()),
            asked,
        });
        // A faulty pattern or no match is for the prompt's advice to tell.
        let found = self
            .matches_around(origin.address)
            .ok()
            .and_then(|matches| matches.from(origin.address.wide()));
        self.cursor = found.map_or(origin, Cursor::from);
        match self.pattern().is_ok() && self.matches().is_none() {
            true => {
                self.prompt = None;
                Err(crate::base::progress::Cancelled.into())
            }
            false => Ok(()),
        }
    }

    pub(super) fn accept_find(&mut self, origin: Cursor, typed: &str) -> Attempt {
        if typed.is_empty() {
            return self.find_again(true);
        }
        let found = std::mem::replace(&mut self.cursor, origin).address;
        self.matches_around(origin.address)?;
        self.jump_to(found);
        Ok(())
    }

    pub(super) fn find_again(&mut self, forwards: bool) -> Attempt {
        let at = self.cursor.address;
        let matches = self.matches_around(at)?;
        let found =
            if forwards { matches.from(at.wide() + 1) } else { matches.before(at) }.unwrap_or(at);
        self.jump_to(found);
        self.matches_around(found)?;
        if found == at || (found < at) == forwards {
            self.say(format!("{}, wrapped round", self.match_count().unwrap_or_default()));
        }
        Ok(())
    }

    pub(super) fn find_advice(&self) -> (String, Tone) {
        let name = |&kind: &SearchKind| {
            if kind == self.search.kind { format!("[{}]", kind.name()) } else { kind.name() }
        };
        let kinds = SearchKind::ALL.iter().map(name).collect::<Vec<_>>().join(" ");
        let order = if self.search.kind.has_byte_order() {
            format!(", {}", self.config.settings.byte_order)
        } else {
            String::new()
        };
        let is_empty = self.prompt.as_ref().is_none_or(|prompt| prompt.input.value().is_empty());
        let (result, tone) = match (self.pattern(), self.matches()) {
            _ if is_empty => (String::new(), Tone::Plain),
            (Err(failure), _) => (failure.0, Tone::Warning),
            (_, Some(matches)) if matches.total > 0 => {
                (self.match_count().unwrap_or_default(), Tone::Plain)
            }
            _ => ("no match".to_owned(), Tone::Warning),
        };
        (format!("{kinds}{order}   {result}"), tone)
    }

    fn current_match(&self) -> Option<AddressRange> {
        Some(self.matches()?.at(self.cursor.address)?.0)
    }

    pub(super) fn open_replace(&mut self) -> Attempt {
        self.require_writable()?;
        self.matches_around(self.cursor.address)?;
        if self.current_match().is_none() {
            self.find_again(true)?;
        }
        self.search.kind =
            self.search.query.as_ref().map_or(self.search.kind, |query| query.asked.0);
        self.open_prompt(Purpose::Replace, String::new());
        Ok(())
    }

    fn replacement(&self, typed: &str) -> Result<Vec<u8>, String> {
        self.search
            .kind
            .encode(typed, self.config.settings.byte_order)
            .map_err(|error| error.to_string())
    }

    pub(super) fn replace_advice(&self, typed: &str) -> String {
        let needed = self.current_match().map_or(0, AddressRange::size);
        format!(
            "{} of {needed} bytes; a replacement is as long as its match",
            self.replacement(typed).map_or(0, |bytes| bytes.len())
        )
    }

    pub(super) fn ask_what_to_replace(&mut self, typed: &str) -> Attempt {
        let bytes = self.replacement(typed)?;
        self.check_length(self.current_match().ok_or("no match")?, &bytes)?;
        let total = self.matches().map_or(0, |matches| matches.total);
        if total == 1 {
            return self.replace(&bytes, false);
        }
        let dialog = Dialog::new("Replace", vec![format!("Replace this match, or all {total}?")]);
        let one = Answer::Replace { bytes: bytes.clone(), all: false };
        self.dialog = Some(dialog.offer('y', "this one", one).offer(
            'a',
            "all",
            Answer::Replace { bytes, all: true },
        ));
        Ok(())
    }

    fn check_length(&self, found: AddressRange, bytes: &[u8]) -> Attempt {
        if found.size() == bytes.len() as u64 {
            return Ok(());
        }
        let (place, edit) = (self.unit().show(found.first()), self.key_name(Action::EditString));
        let size = words::count(found.size(), "byte");
        Err(format!("the match at {place} has {size}, and the replacement {}; {edit} changes a string's length", bytes.len()).into())
    }

    pub(super) fn replace(&mut self, bytes: &[u8], all: bool) -> Attempt {
        let mut found = Vec::from_iter(self.current_match().filter(|_| !all));
        if all {
            self.pattern()?.for_each_match(self.memory(), |range| found.push(range))?;
        }
        found.iter().try_for_each(|&range| self.check_length(range, bytes))?;
        let patch: Memory = found.iter().map(|range| (range.first(), bytes)).collect();
        self.document
            .change(self.cursor, Grouping::NewStep, |transaction| transaction.write(&patch))?;
        self.say(format!("{} replaced", words::count(found.len(), "match")));
        Ok(())
    }
}
