//! The one-line prompt, which edits like a shell line.

use tui_input::{Input, InputRequest};

use super::completion::Completion;
use super::config::action::Action;
use super::config::key::Key;
use super::config::keymap::Mode;
use super::inspector::ValueView;
use super::string_prompt::StringEdit;
use super::{Attempt, Editor, Tone};
use crate::base::printable;
use crate::document::Cursor;

#[derive(Clone, Copy)]
pub enum Purpose {
    Command,
    Goto,
    /// With where the cursor was, since it follows the matches while typing.
    Find(Cursor),
    Replace,
    String(StringEdit),
    Value(ValueView),
    Line,
    Record,
}

pub struct Prompt {
    pub purpose: Purpose,
    pub input: Input,
    pub(super) completion: Option<Completion>,
    /// How far back in the history the line is, and the line that was being typed.
    browsing: Option<(usize, String)>,
}

#[derive(Default)]
pub(super) struct Histories([Vec<String>; 3]);

impl Histories {
    fn of(&mut self, purpose: Purpose) -> Option<&mut Vec<String>> {
        match purpose {
            Purpose::Command => Some(&mut self.0[0]),
            Purpose::Goto => Some(&mut self.0[1]),
            Purpose::Find(_) => Some(&mut self.0[2]),
            _ => None,
        }
    }
}

/// Does to a line what a key asks; false if the key is not for editing one.
pub(super) fn edit_line(input: &mut Input, action: Option<Action>, key: Key) -> bool {
    let request = match (action, key.character()) {
        (Some(Action::Left), _) => InputRequest::GoToPrevChar,
        (Some(Action::Right), _) => InputRequest::GoToNextChar,
        (Some(Action::WordLeft), _) => InputRequest::GoToPrevWord,
        (Some(Action::WordRight), _) => InputRequest::GoToNextWord,
        (Some(Action::LineStart), _) => InputRequest::GoToStart,
        (Some(Action::LineEnd), _) => InputRequest::GoToEnd,
        (Some(Action::DeleteBack), _) => InputRequest::DeletePrevChar,
        (Some(Action::Delete), _) => InputRequest::DeleteNextChar,
        (Some(Action::DeleteWord), _) => InputRequest::DeletePrevWord,
        (Some(Action::DeleteToEnd), _) => InputRequest::DeleteTillEnd,
        (Some(Action::Clear), _) => InputRequest::DeleteLine,
        (None, Some(character)) => InputRequest::InsertChar(character),
        _ => return false,
    };
    input.handle(request);
    true
}

/// Pasted line breaks become escapes, so that a paste never submits a line.
pub(super) fn paste_into(input: &mut Input, text: &str) {
    let text = printable::line(
        text.trim_end_matches(['\r', '\n']).replace("\r\n", "\n").replace('\r', "\n"),
    );
    let (cursor, mut value) = (input.cursor(), input.value().to_owned());
    value.insert_str(value.char_indices().nth(cursor).map_or(value.len(), |(at, _)| at), &text);
    *input = Input::new(value).with_cursor(cursor + text.chars().count());
}

impl Editor {
    pub(super) fn open_prompt(&mut self, purpose: Purpose, text: String) {
        self.prompt =
            Some(Prompt { purpose, input: Input::new(text), completion: None, browsing: None });
    }

    pub(super) fn press_in_prompt(&mut self, key: Key) -> Attempt {
        let action = self.config.keymap.action(Mode::Prompt, key);
        let Some(prompt) = &mut self.prompt else { return Ok(()) };
        let completion = prompt.completion.take();
        let forwards = action == Some(Action::NextChoice);
        match (action, prompt.purpose) {
            _ if edit_line(&mut prompt.input, action, key) => {}
            (Some(Action::Accept), _) => return self.accept_prompt(),
            (Some(Action::Cancel), purpose) => {
                self.prompt = None;
                if let Purpose::Find(origin) = purpose {
                    self.cursor = origin;
                    self.search.hide();
                }
            }
            (Some(Action::NextChoice | Action::PreviousChoice), Purpose::Command) => {
                Completion::advance(prompt, completion, forwards)
            }
            (Some(Action::NextChoice | Action::PreviousChoice), Purpose::Find(_)) => {
                self.search.cycle_kind(forwards)
            }
            (Some(Action::ByteOrder), _) => self.switch_byte_order(),
            (Some(Action::Older | Action::Newer), purpose) => {
                let history =
                    self.histories.of(purpose).map(|history| &history[..]).unwrap_or_default();
                let (depth, draft) =
                    prompt.browsing.take().unwrap_or((0, prompt.input.value().to_owned()));
                let depth = if action == Some(Action::Older) {
                    history.len().min(depth + 1)
                } else {
                    depth.saturating_sub(1)
                };
                prompt.input =
                    Input::new(history.get(history.len() - depth).unwrap_or(&draft).clone());
                prompt.browsing = (depth > 0).then_some((depth, draft));
            }
            _ => {}
        }
        Ok(())
    }

    /// A prompt whose text is refused stays open, so that the text is not lost.
    fn accept_prompt(&mut self) -> Attempt {
        self.search_as_typed()?;
        let Some(prompt) = self.prompt.take() else { return Ok(()) };
        let typed = prompt.input.value().to_owned();
        if let Some(history) = self.histories.of(prompt.purpose).filter(|_| !typed.is_empty()) {
            history.retain(|earlier| *earlier != typed);
            history.push(typed.clone());
        }
        let result = match prompt.purpose {
            Purpose::Command => return self.run_line(&typed),
            Purpose::Find(origin) => return self.accept_find(origin, &typed),
            Purpose::Goto => self.go_to(&typed),
            Purpose::Replace => self.ask_what_to_replace(&typed),
            Purpose::String(edit) => self.accept_string(edit, &typed),
            Purpose::Value(view) => self.set_value(view, &typed),
            Purpose::Line => self.retype_line(&typed),
            Purpose::Record => self.insert_record(&typed),
        };
        if result.is_err() || self.dialog.is_some() {
            self.prompt = Some(prompt);
        }
        result
    }

    pub fn prompt_label(&self, purpose: Purpose) -> String {
        match purpose {
            Purpose::Command => ":".to_owned(),
            Purpose::Goto => "Go to: ".to_owned(),
            Purpose::Find(_) => format!("Find {}: ", self.search.kind.name()),
            Purpose::Replace => format!("Replace with {}: ", self.search.kind.name()),
            Purpose::String(_) => "String: ".to_owned(),
            Purpose::Value(view) => format!("{}: ", view.name()),
            Purpose::Line => {
                format!("Line {}: ", self.document.text().line_number(self.text_position()))
            }
            Purpose::Record => "New record: ".to_owned(),
        }
    }

    /// What to know about the text typed so far.
    pub fn prompt_advice(&self, prompt: &Prompt) -> (String, Tone) {
        let typed = prompt.input.value();
        let plain = match prompt.purpose {
            Purpose::Command => super::completion::advice(prompt),
            Purpose::Find(_) => return self.find_advice(),
            Purpose::String(edit) => return edit.advice(typed, self.unit()),
            Purpose::Goto => {
                "a hex address; +N or -N from here; nothing for the first byte".to_owned()
            }
            Purpose::Replace => self.replace_advice(typed),
            Purpose::Value(_) => format!(
                "at {}, {}",
                self.unit().show(self.cursor.address),
                self.config.settings.byte_order
            ),
            Purpose::Line => {
                "the line is stored just as typed; :repair then mends its checksum".to_owned()
            }
            Purpose::Record => {
                "OFFSET TYPE DATA in hex; the length and the checksum are added".to_owned()
            }
        };
        (plain, Tone::Plain)
    }
}
