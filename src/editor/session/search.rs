//! The last search, its matches, and replacing them.

use super::{Attempt, Session};
use crate::base::progress::Cancelled;
use crate::base::words;
use crate::command::Describe;
use crate::document::Revision;
use crate::editor::config::action::Action;
use crate::editor::event::Direction;
use crate::format::ihex::context::ImageKey;
use crate::memory::{Address, AddressRange};
use crate::program::search::{Matches, Pattern, SearchKind};

#[derive(Debug, thiserror::Error)]
pub enum SearchError {
    #[error("nothing has been searched for; {find_key} finds")]
    NoPattern { find_key: String },
    #[error("no match")]
    NoMatch,
    #[error(
        "the match at {place} has {}, and the replacement {new}; {edit_key} changes a string's length",
        words::count(*old, "byte")
    )]
    OtherLength { place: String, old: u64, new: usize, edit_key: String },
    #[error("the text at {place} is spread over instruction words; {edit_key} patches such text")]
    InWords { place: String, edit_key: String },
    #[error("nothing was replaced: {0}")]
    Opcode(String),
    #[error(transparent)]
    Cancelled(#[from] Cancelled),
}

#[derive(Default)]
pub struct Search {
    /// The kind of the last search.
    pub kind: SearchKind,
    pattern: Option<Pattern>,
    /// The matches, and the state of the document that they were found in.
    matches: Option<(Matches, (Revision, ImageKey))>,
}

impl Search {
    pub fn set(&mut self, kind: SearchKind, pattern: Pattern) {
        *self = Search { kind, pattern: Some(pattern), matches: None };
    }

    /// Stops marking the matches. The pattern stays for the next search.
    pub fn hide(&mut self) {
        self.matches = None;
    }
}

impl Session {
    /// Returns the matches to mark. An edit hides them, so that typing never waits for a search.
    pub fn matches(&self) -> Option<&Matches> {
        let (matches, state) = self.search.matches.as_ref()?;
        (*state == (self.document.revision(), self.document.image_key())).then_some(matches)
    }

    /// Returns `3 of 17` if the cursor is on a match, and otherwise `17 matches`.
    pub fn match_count(&self) -> Option<String> {
        let matches = self.matches()?;
        Some(match matches.at(self.cursor.address) {
            Some((_, number)) => format!("{number} of {}", matches.total),
            None => words::count(matches.total, "match"),
        })
    }

    pub fn current_match(&self) -> Option<AddressRange> {
        self.matches()?.at(self.cursor.address).map(|(range, _)| range)
    }

    fn pattern(&self) -> Result<&Pattern, SearchError> {
        let no_pattern = || SearchError::NoPattern { find_key: self.key_name(Action::Find) };
        self.search.pattern.as_ref().ok_or_else(no_pattern)
    }

    /// Searches, unless the matches on both sides of `address` are known already.
    pub fn matches_around(&mut self, address: Address) -> Result<&Matches, SearchError> {
        if !self.matches().is_some_and(|matches| matches.are_known_around(address)) {
            let matches = Matches::around(address, self.pattern()?, self.memory())?;
            let state = (self.document.revision(), self.document.image_key());
            self.search.matches = Some((matches, state));
        }
        self.matches().filter(|matches| matches.total > 0).ok_or(SearchError::NoMatch)
    }

    pub fn find_again(&mut self, direction: Direction) -> Attempt {
        let at = self.cursor.address;
        let matches = self.matches_around(at)?;
        let (found, has_wrapped) = match direction {
            Direction::Forward => {
                let found = matches.from(at.wide() + 1).unwrap_or(at);
                (found, found <= at)
            }
            Direction::Backward => {
                let found = matches.before(at).unwrap_or(at);
                (found, found >= at)
            }
        };
        self.jump_to(found);
        self.matches_around(found)?;
        if has_wrapped {
            self.say(format!("{}, wrapped round", self.match_count().unwrap_or_default()));
        }
        Ok(())
    }

    /// Fails unless `bytes` can take the place of the match `found`.
    pub fn check_replacement(&self, found: AddressRange, bytes: &[u8]) -> Result<(), SearchError> {
        let place = || self.unit().show(found.first());
        let edit_key = || self.key_name(Action::EditString);
        if self.pattern()?.layout_of_number(found, self.memory()).is_some() {
            return Ok(());
        }
        if !self.pattern()?.is_stored_plainly(found, self.memory()) {
            return Err(SearchError::InWords { place: place(), edit_key: edit_key() });
        }
        if found.size() != bytes.len() as u64 {
            let (old, new) = (found.size(), bytes.len());
            return Err(SearchError::OtherLength {
                place: place(),
                old,
                new,
                edit_key: edit_key(),
            });
        }
        Ok(())
    }

    pub fn replace_current(&mut self, bytes: &[u8]) -> Attempt {
        self.replace(&[self.current_match().ok_or(SearchError::NoMatch)?], bytes)
    }

    pub fn replace_all(&mut self, bytes: &[u8]) -> Attempt {
        let mut found = Vec::new();
        self.pattern()?.for_each_match(self.memory(), |range| found.push(range))?;
        self.replace(&found, bytes)
    }

    fn replace(&mut self, found: &[AddressRange], bytes: &[u8]) -> Attempt {
        for &range in found {
            self.check_replacement(range, bytes)?;
        }
        let patch = self.pattern()?.replacements(found, bytes, self.memory());
        // A number or a text can match an opcode by chance. Hex names the very bytes to change.
        if self.search.kind != SearchKind::Hex
            && let Some(concern) = self.opcode_concern(&patch)
        {
            return Err(SearchError::Opcode(concern.describe(self.unit())).into());
        }
        self.change(|transaction| transaction.write(&patch))?;
        self.say(format!("{} replaced", words::count(found.len(), "match")));
        Ok(())
    }
}
