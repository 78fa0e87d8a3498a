//! Takes input to whatever is in front, and view-mode actions to their code.

use super::config::action::Action;
use super::config::key::{Code, Key};
use super::config::keymap::Mode;
use super::prompt::Purpose;
use super::{Attempt, Editor, Focus, Mouse, Request, Tone};
use crate::document::{Cursor, EditError};

#[derive(Clone, Debug)]
pub enum Input {
    Key(Key),
    /// Never run as keys.
    Paste(String),
    Mouse(Mouse),
    Resize {
        width: u16,
        height: u16,
    },
}

impl Editor {
    pub fn handle(&mut self, input: Input) {
        if let Input::Key(key @ Key { alt: true, .. }) = input
            && !self.config.keymap.uses(key)
        {
            // Over a slow link, Esc and the next key arrive together and read as Alt.
            self.handle(Input::Key(Code::Esc.into()));
            return self.handle(Input::Key(Key { alt: false, ..key }));
        }
        if !matches!(input, Input::Resize { .. }) {
            self.message = None;
        }
        let result = match input {
            Input::Key(key) => self.press(key),
            Input::Paste(text) => self.paste_text(&text),
            Input::Mouse(mouse) => self.use_mouse(mouse),
            Input::Resize { width, height } => {
                self.viewport.size = ratatui::layout::Size { width, height };
                Ok(())
            }
        };
        self.report(result);
        self.write_journal();
        self.scroll_to_cursor();
    }

    /// The work that can wait until no more keys are waiting.
    pub fn settle(&mut self) {
        let searched = self.search_as_typed();
        self.report(searched);
        self.stamps.refresh(&self.document);
        self.scroll_to_cursor();
    }

    fn report(&mut self, result: Attempt) {
        if let Err(failure) = result {
            self.tell(failure.0, Tone::Error);
        }
    }

    fn press(&mut self, key: Key) -> Attempt {
        if let Some(action) = self.config.keymap.action(Mode::Global, key) {
            self.requests.push(if action == Action::Suspend {
                Request::Suspend
            } else {
                Request::Redraw
            });
            Ok(())
        } else if self.dialog.is_some() {
            self.press_in_dialog(key)
        } else if self.prompt.is_some() {
            self.press_in_prompt(key)
        } else if self.list.is_some() {
            self.press_in_list(key)
        } else if self.typing.is_some() {
            self.press_while_typing(key)
        } else if let Some(action) = self.config.keymap.action(Mode::View, key) {
            if key.ctrl && action == Action::Cancel {
                self.say(format!("{} quits", self.key_name(Action::Quit)));
            }
            self.act(action)
        } else {
            self.say(format!(
                "{key} does nothing here; {} edits, and {} is help",
                self.key_name(Action::Edit),
                self.key_name(Action::Help)
            ));
            Ok(())
        }
    }

    pub(super) fn act(&mut self, action: Action) -> Attempt {
        match action {
            Action::EditString => self.open_string_prompt()?,
            Action::Strings => self.list_strings()?,
            Action::Find => self.open_find(),
            Action::FindNext | Action::FindPrevious => {
                self.find_again(action == Action::FindNext)?
            }
            Action::Replace => self.open_replace()?,
            Action::Edit => self.start_typing()?,
            Action::Undo => self.travel("nothing to undo", |document| document.undo())?,
            Action::Redo => self.travel("nothing to redo", |document| document.redo())?,
            Action::Save => self.save(Default::default())?,
            Action::Quit => self.ask_to_quit(),
            Action::Command => self.open_prompt(Purpose::Command, String::new()),
            Action::Help => self.show_help(),
            Action::Goto => self.open_prompt(Purpose::Goto, String::new()),
            Action::Back => self.jump_back()?,
            Action::NextRegion | Action::PreviousRegion => {
                self.jump_to_region(action == Action::NextRegion)?
            }
            Action::NextProblem | Action::PreviousProblem => {
                self.jump_to_problem(action == Action::NextProblem)?
            }
            Action::NextPane | Action::PreviousPane => self.cycle_focus(action == Action::NextPane),
            Action::Zoom => self.is_zoomed = !self.is_zoomed,
            Action::Select => self.anchor = self.anchor.xor(Some(self.cursor.address)),
            Action::Copy => self.copy_as_shown()?,
            Action::CopyAs => self.ask_how_to_copy(),
            Action::Paste => self.paste_register()?,
            Action::Inspect => self.list_values(),
            Action::ByteOrder => self.switch_byte_order(),
            Action::Follow => self.follow_pointer()?,
            Action::References => self.list_references()?,
            Action::Changes => self.list_changes()?,
            Action::Problems => self.list_problems()?,
            Action::RetypeLine if self.focus == Focus::Regions => self.focus = Focus::Hex,
            Action::RetypeLine if self.focus != Focus::Records => {}
            Action::RetypeLine => self.open_line_prompt()?,
            Action::InsertRecord => self.open_record_prompt()?,
            Action::DeleteRecord => self.ask_to_delete_row()?,
            Action::NextDifference | Action::PreviousDifference => {
                self.jump_to_difference(action == Action::NextDifference)?
            }
            Action::Take => self.take_from_other()?,
            Action::Cancel => {
                self.anchor = None;
                self.search.hide();
            }
            motion => self.move_cursor(motion),
        }
        Ok(())
    }

    fn travel(
        &mut self,
        at_the_end: &str,
        step: fn(&mut crate::document::Document) -> Result<Option<Cursor>, EditError>,
    ) -> Attempt {
        self.cursor = step(&mut self.document)?.ok_or(at_the_end)?;
        Ok(())
    }

    fn cycle_focus(&mut self, forwards: bool) {
        // Overwriting stays in the memory view, where Tab means the other column.
        let ring: &[Focus] = if self.typing.is_some() {
            &[Focus::Hex, Focus::Text]
        } else {
            &[Focus::Hex, Focus::Text, Focus::Records, Focus::Regions]
        };
        let at = ring.iter().position(|&focus| focus == self.focus).unwrap_or(ring.len() - 1);
        self.focus = ring[(at + if forwards { 1 } else { ring.len() - 1 }) % ring.len()];
    }

    pub(super) fn switch_byte_order(&mut self) {
        self.config.settings.byte_order = self.config.settings.byte_order.other();
        if self.prompt.is_none() && self.list.is_none() {
            self.say(self.config.settings.byte_order.to_string());
        }
    }
}
