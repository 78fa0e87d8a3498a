//! A list over the panes, with a filter: strings, problems, changes, references, values, help.

use tui_input::Input;

use super::config::action::Action;
use super::config::key::Key;
use super::config::keymap::Mode;
use super::inspector::ValueView;
use super::{Attempt, Editor, Focus, layout, prompt};
use crate::memory::{Address, AddressRange};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ListKind {
    Strings,
    Changes,
    Values,
    /// Places to jump to.
    Places,
    /// Text to read.
    Page,
}

#[derive(Clone, Copy)]
pub enum Target {
    Nothing,
    Heading,
    Address(Address),
    Position(usize),
    Change(AddressRange),
    StartChange,
    Value(ValueView),
}

pub struct Item {
    pub text: String,
    /// The filter looks from here on, so that "dead" finds words and not addresses.
    pub filter_from: usize,
    pub target: Target,
}

impl Item {
    pub fn new(text: String, target: Target) -> Item {
        Item { text, filter_from: 0, target }
    }
}

pub struct List {
    pub kind: ListKind,
    pub title: String,
    pub items: Vec<Item>,
    /// `None` until filtering starts.
    pub filter: Option<Input>,
    /// The items that pass the filter.
    pub shown: Vec<usize>,
    /// Indices into `shown`.
    pub selected: usize,
    pub top: usize,
}

impl List {
    pub(super) fn new(kind: ListKind, title: impl Into<String>, items: Vec<Item>) -> List {
        let filter = (kind == ListKind::Strings).then(Input::default);
        List {
            kind,
            title: title.into(),
            shown: (0..items.len()).collect(),
            items,
            filter,
            selected: 0,
            top: 0,
        }
    }

    pub fn current(&self) -> Option<&Item> {
        self.shown.get(self.selected).map(|&index| &self.items[index])
    }

    /// Smart case, as in a search.
    pub(super) fn apply_filter(&mut self) {
        let wanted = self.filter.as_ref().map_or("", Input::value);
        let pattern = regex::RegexBuilder::new(&regex::escape(wanted))
            .case_insensitive(!wanted.chars().any(char::is_uppercase))
            .build();
        let passes = |item: &Item| {
            pattern.as_ref().is_ok_and(|pattern| pattern.is_match(&item.text[item.filter_from..]))
        };
        self.shown = (0..self.items.len()).filter(|&index| passes(&self.items[index])).collect();
        (self.selected, self.top) = (0, 0);
    }

    /// A page has no selection to move through the view, so it scrolls at once.
    pub(super) fn move_by(&mut self, rows: isize, height: u16) {
        let last = self.shown.len().saturating_sub(if self.kind == ListKind::Page {
            height.max(1).into()
        } else {
            1
        });
        self.selected = self.selected.saturating_add_signed(rows).min(last);
        if self.kind == ListKind::Page {
            self.top = self.selected;
        } else if rows.unsigned_abs() > 1 {
            self.top = self.top.saturating_add_signed(rows).min(self.selected);
        }
    }
}

impl Editor {
    pub(super) fn press_in_list(&mut self, key: Key) -> Attempt {
        let height = layout::content(self.layout().body).height;
        let page = height.saturating_sub(1).max(1) as isize;
        let keymap = &self.config.keymap;
        let Some(list) = &mut self.list else { return Ok(()) };
        // Until filtering starts, the keys that work in less work here.
        let as_in_view = keymap.action(Mode::View, key).filter(|action| {
            use Action::*;
            list.filter.is_none()
                && matches!(
                    action,
                    Up | Down | PageUp | PageDown | First | Last | Quit | Help | Find
                )
        });
        match keymap.action(Mode::List, key).or(as_in_view) {
            Some(Action::Cancel | Action::Quit | Action::Help) => self.list = None,
            Some(Action::Accept) => return self.accept_item(),
            Some(Action::Find) => list.filter = Some(Input::default()),
            Some(Action::Up) => list.move_by(-1, height),
            Some(Action::Down) => list.move_by(1, height),
            Some(Action::PageUp) => list.move_by(-page, height),
            Some(Action::PageDown) => list.move_by(page, height),
            Some(Action::First) => list.move_by(isize::MIN, height),
            Some(Action::Last) => list.move_by(isize::MAX, height),
            Some(Action::Revert) if list.kind == ListKind::Changes => {
                return self.revert_selected();
            }
            Some(Action::ByteOrder) if list.kind == ListKind::Values => {
                self.switch_byte_order();
                self.list_values();
            }
            _ => {
                let mut filter = list.filter.clone().unwrap_or_default();
                if prompt::edit_line(&mut filter, keymap.action(Mode::Prompt, key), key) {
                    list.filter = Some(filter);
                    list.apply_filter();
                }
            }
        }
        Ok(())
    }

    pub(super) fn accept_item(&mut self) -> Attempt {
        match self.list.as_ref().and_then(List::current).map_or(Target::Nothing, |item| item.target)
        {
            Target::Value(view) => return self.open_value_prompt(view),
            Target::Position(position) => self.show_in_records(position),
            Target::Address(address) => self.show_in_memory(address),
            Target::Change(range) => self.show_in_memory(range.first()),
            Target::Nothing | Target::Heading | Target::StartChange => {}
        }
        self.list = None;
        Ok(())
    }

    fn show_in_memory(&mut self, address: Address) {
        self.jump_to(address);
        if self.focus != Focus::Text {
            self.focus = Focus::Hex;
        }
    }

    /// Shows `list`; if it replaces one of its kind, at the same item.
    pub(super) fn show_list(&mut self, mut list: List) {
        if let Some(old) = self.list.take().filter(|old| old.kind == list.kind) {
            list.filter = old.filter;
            list.apply_filter();
            (list.selected, list.top) =
                (old.selected.min(list.shown.len().saturating_sub(1)), old.top);
        }
        self.list = Some(list);
    }
}
