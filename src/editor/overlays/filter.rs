//! The filter of a list or a page, and the keys that lists and pages share.

use regex::RegexBuilder;
use tui_input::Input;

use super::{InputLine, line_editor};
use crate::base::progress::{Cancelled, Meter};
use crate::editor::config::action::Action;
use crate::editor::config::key::Key;
use crate::editor::config::keymap::{Keymap, Mode};
use crate::editor::screen::hints::Hint;

pub struct Filter {
    /// `None` until filtering starts.
    input: Option<Input>,
    /// The text that `passing` was found for. It is `None` if the entries have changed since.
    applied: Option<String>,
    /// The indices of the entries that pass.
    pub passing: Vec<usize>,
}

impl Filter {
    pub fn new(count: usize) -> Filter {
        Filter { input: None, applied: Some(String::new()), passing: (0..count).collect() }
    }

    pub fn start(&mut self) {
        self.input.get_or_insert_default();
    }

    /// Returns the action of a key, or `None` if the key was for the filter's text.
    pub fn press(&mut self, key: Key, keymap: &Keymap) -> Option<Action> {
        if let Some(action) = keymap.action(Mode::List, key) {
            return Some(action);
        }
        // Until filtering starts, the keys that work in a pager work here.
        match keymap.action(Mode::View, key).filter(|_| self.input.is_none()) {
            Some(Action::Quit | Action::Help) => return Some(Action::Cancel),
            Some(Action::Find) => self.start(),
            Some(action) if rows_moved(action, 1).is_some() => return Some(action),
            _ => {
                let mut input = self.input.clone().unwrap_or_default();
                if line_editor::edit(&mut input, key, keymap) {
                    self.input = Some(input);
                }
            }
        }
        None
    }

    pub fn paste(&mut self, text: &str) {
        line_editor::paste(self.input.get_or_insert_default(), text);
    }

    pub fn text(&self) -> &str {
        self.input.as_ref().map_or("", Input::value)
    }

    /// Tells whether the user has changed the text since the filter was last applied.
    pub fn is_edited(&self) -> bool {
        self.applied.as_deref().is_some_and(|applied| applied != self.text())
    }

    pub fn forget_entries(&mut self) {
        self.applied = None;
    }

    /// Brings `passing` up to date. A filter without capitals matches either case.
    pub fn apply(&mut self, count: usize, text: impl Fn(usize) -> String) -> Result<(), Cancelled> {
        let wanted = self.text().to_owned();
        if self.applied.as_ref() == Some(&wanted) {
            return Ok(());
        }
        self.applied = Some(wanted.clone());
        self.passing.clear();
        if wanted.is_empty() {
            self.passing.extend(0..count);
            return Ok(());
        }
        let mut builder = RegexBuilder::new(&regex::escape(&wanted));
        let ignores_case = !wanted.chars().any(char::is_uppercase);
        // Only a huge text fails to compile, and no entry holds such a text.
        let Ok(pattern) = builder.case_insensitive(ignores_case).build() else { return Ok(()) };
        let mut meter = Meter::new("Filtering", count as u64);
        for index in 0..count {
            if pattern.is_match(&text(index)) {
                self.passing.push(index);
            }
            meter.advance(1)?;
        }
        Ok(())
    }

    pub fn input_line(&self) -> Option<InputLine<'_>> {
        Some(InputLine { label: "Filter: ".to_owned(), input: self.input.as_ref()? })
    }

    /// Returns the hint on how to start filtering, unless it has started.
    pub fn hints(&self, keymap: &Keymap) -> Vec<Hint> {
        if self.input.is_some() {
            return Vec::new();
        }
        Hint::all(keymap, Mode::View, &[(Action::Find, "search")])
    }
}

/// Returns how many rows an action moves in a list that shows `height` rows. Up is negative.
pub fn rows_moved(action: Action, height: u16) -> Option<isize> {
    let page = height.saturating_sub(1).max(1) as isize;
    match action {
        Action::Up => Some(-1),
        Action::Down => Some(1),
        Action::PageUp => Some(-page),
        Action::PageDown => Some(page),
        Action::HalfPageUp => Some(-(page + 1) / 2),
        Action::HalfPageDown => Some((page + 1) / 2),
        Action::First => Some(isize::MIN),
        Action::Last => Some(isize::MAX),
        _ => None,
    }
}
