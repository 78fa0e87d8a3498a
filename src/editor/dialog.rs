//! A question with one-letter answers. Esc always leaves things as they are.

use std::path::PathBuf;

use super::clipboard::CopyFormat;
use super::config::action::Action;
use super::config::key::Key;
use super::config::keymap::Mode;
use super::saving::SaveRequest;
use super::{Attempt, Editor};
use crate::command::Work;
use crate::storage::recovery::Orphan;

pub(super) enum Answer {
    Cancel,
    Save(SaveRequest),
    Quit,
    Reload,
    Run(Box<Work>),
    /// Tries the work, which may lead to a further question.
    Try(Box<Work>),
    WriteFile(PathBuf, super::side_files::Extract),
    DeleteRow,
    Copy(CopyFormat),
    Replace {
        bytes: Vec<u8>,
        all: bool,
    },
    Recover(std::rc::Rc<Orphan>),
    Discard(std::rc::Rc<Orphan>),
}

pub struct Choice {
    pub letter: char,
    pub label: &'static str,
    answer: Answer,
}

pub struct Dialog {
    pub title: &'static str,
    pub paragraphs: Vec<String>,
    pub choices: Vec<Choice>,
    /// The first paragraph shown, for a text that does not fit.
    pub top: usize,
}

impl Dialog {
    pub(super) fn new(title: &'static str, paragraphs: Vec<String>) -> Dialog {
        Dialog { title, paragraphs, choices: Vec::new(), top: 0 }
    }

    pub(super) fn offer(mut self, letter: char, label: &'static str, answer: Answer) -> Dialog {
        self.choices.push(Choice { letter, label, answer });
        self
    }

    pub(super) fn or_cancel(self, letter: char, label: &'static str) -> Dialog {
        self.offer(letter, label, Answer::Cancel)
    }
}

impl Editor {
    pub(super) fn press_in_dialog(&mut self, key: Key) -> Attempt {
        let Some(dialog) = &mut self.dialog else { return Ok(()) };
        let letter = key.character().map(|letter| letter.to_ascii_lowercase());
        if let Some(index) = dialog.choices.iter().position(|choice| Some(choice.letter) == letter)
        {
            let answer = dialog.choices.swap_remove(index).answer;
            self.dialog = None;
            return self.answer(answer);
        }
        match self.config.keymap.action(Mode::List, key) {
            Some(Action::Cancel) => self.dialog = None,
            Some(Action::Down | Action::PageDown) => {
                dialog.top = (dialog.top + 1).min(dialog.paragraphs.len().saturating_sub(1))
            }
            Some(Action::Up | Action::PageUp) => dialog.top = dialog.top.saturating_sub(1),
            _ => {}
        }
        Ok(())
    }

    fn answer(&mut self, answer: Answer) -> Attempt {
        // The prompt that led to the question waits behind it, in case the answer is no.
        let prompt = self.prompt.take();
        let result = match answer {
            Answer::Cancel => {
                self.prompt = prompt;
                return Ok(());
            }
            Answer::Save(request) => self.save(request),
            Answer::Quit => {
                self.quit();
                Ok(())
            }
            Answer::Reload => self.reload(self.source.image),
            Answer::Run(work) => self.run(*work, true),
            Answer::Try(work) => self.run(*work, false),
            Answer::WriteFile(path, extract) => self.write_side_file(path, extract, true),
            Answer::DeleteRow => self.delete_row(),
            Answer::Copy(format) => self.copy(format),
            Answer::Replace { bytes, all } => self.replace(&bytes, all),
            Answer::Recover(orphan) => self.recover(&orphan),
            Answer::Discard(orphan) => {
                orphan.discard();
                self.look_for_journals();
                Ok(())
            }
        };
        if result.is_err() || self.dialog.is_some() {
            self.prompt = prompt;
        }
        result
    }
}
