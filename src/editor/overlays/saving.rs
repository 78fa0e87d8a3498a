//! Saving, and the questions that come before it.

use std::path::PathBuf;

use super::{Dialog, Opened, open};
use crate::base::printable;
use crate::command::write::{self, OpenFile, OutputContent};
use crate::command::{Concern, Describe, Response};
use crate::editor::session::{Attempt, Session};
use crate::memory::WordSize;
use crate::storage::atomic::SaveError;

#[derive(Debug, thiserror::Error)]
enum SavingError {
    #[error("the input was a stream and has no file; :w NAME gives it one")]
    NoFile,
    #[error("{0}. Your edits are still here; :w NAME saves elsewhere")]
    NotSaved(SaveError),
}

/// A save, with the answers that the user has given so far. It is planned again after each answer.
#[derive(Clone, Default)]
pub struct SaveRequest {
    /// `None` for the file that is being edited.
    pub path: Option<PathBuf>,
    pub then_quit: bool,
    pub may_overwrite: bool,
    pub accepts_output: bool,
    pub accepts_unrenewable: bool,
    pub accepts_stale: bool,
}

/// The words for a save's concerns, sorted by the question that they belong to.
#[derive(Default)]
struct Questions {
    overwriting: Vec<String>,
    output: Vec<String>,
    /// Signatures and checksums that renewing cannot make right.
    unrenewable: Vec<String>,
    stale: Vec<String>,
    notes: Vec<String>,
}

impl Questions {
    fn of(concerns: &[Concern], unit: WordSize) -> Questions {
        let mut questions = Questions::default();
        for concern in concerns {
            let lines = match (concern.in_editor(), concern) {
                (Response::Proceed, _) => continue,
                (Response::Note, _) => &mut questions.notes,
                (_, Concern::Checksum(checksum)) if checksum.can_be_renewed() => {
                    &mut questions.stale
                }
                (_, Concern::Checksum(_)) => &mut questions.unrenewable,
                _ if concern.is_about_overwriting() => &mut questions.overwriting,
                _ => &mut questions.output,
            };
            lines.push(concern.describe(unit));
        }
        questions
    }

    /// Returns the first question that has not been answered.
    fn next(&self, request: &SaveRequest, session: &Session) -> Option<Dialog> {
        let confirm = |title, lines: &[String], label, answered: SaveRequest| {
            Dialog::new(title, lines.to_vec())
                .offer('y', label, |session| save(answered, session))
                .or_cancel('n', "do not save")
        };
        let again = request.clone();
        let is_output_known =
            self.output.iter().all(|line| session.accepted_warnings.contains(line));
        if !request.may_overwrite && !self.overwriting.is_empty() {
            let answered = SaveRequest { may_overwrite: true, ..again };
            Some(confirm("Overwrite?", &self.overwriting, "overwrite", answered))
        } else if !request.accepts_output && !is_output_known {
            Some(confirm(
                "Save?",
                &self.output,
                "save",
                SaveRequest { accepts_output: true, ..again },
            ))
        } else if !request.accepts_unrenewable && !self.unrenewable.is_empty() {
            let answered = SaveRequest { accepts_unrenewable: true, ..again };
            Some(confirm("Save?", &self.unrenewable, "save anyway", answered))
        } else if !request.accepts_stale && !self.stale.is_empty() {
            let as_it_is = SaveRequest { accepts_stale: true, ..again.clone() };
            let renew = |session: &mut Session| {
                session.renew_checksums()?;
                save(again, session)
            };
            let dialog =
                Dialog::new("Restamp?", self.stale.clone()).offer('y', "renew and save", renew);
            Some(dialog.offer('n', "save as it is", |session| save(as_it_is, session)))
        } else {
            None
        }
    }
}

pub fn save(request: SaveRequest, session: &mut Session) -> Attempt<Opened> {
    let path = request.path.clone().or(session.source.path.clone()).ok_or(SavingError::NoFile)?;
    if session.source.is_at(&path) {
        session.require_writable()?;
    }
    let checksums = session.all_checksums()?;
    let file =
        OpenFile { source: &session.source, document: &session.document, checksums: &checksums };
    let plan = write::plan(&path, OutputContent::Document { file, format: None })?;
    let questions = Questions::of(&plan.concerns, session.unit());
    if let Some(dialog) = questions.next(&request, session) {
        return open(dialog);
    }
    match plan.save_document().map_err(SavingError::NotSaved)? {
        Some(saved) => {
            session.mark_saved(saved);
            session.accepted_warnings = questions.output;
            session.say(format!("saved {}", session.source.name));
        }
        None => session.say(format!("written to {}", printable::path(&path))),
    }
    for note in questions.notes {
        session.warn(note);
    }
    if request.then_quit {
        session.quit();
    }
    Ok(None)
}
