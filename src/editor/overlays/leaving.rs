//! The questions before unsaved edits are given up, by quitting or by reading the file again.

use super::saving::{SaveRequest, save};
use super::{Dialog, Opened, open};
use crate::editor::session::{Attempt, Session};

pub fn ask_to_quit(session: &mut Session) -> Attempt<Opened> {
    if !session.document.is_modified() {
        return quit(session);
    }
    let question = format!("{} has unsaved changes. Save them?", session.source.name);
    let request = SaveRequest { then_quit: true, ..SaveRequest::default() };
    let dialog = Dialog::new("Quit", [question])
        .offer('y', "save and quit", |session| save(request, session))
        .offer('n', "discard and quit", quit);
    open(dialog.or_cancel('c', "go on editing"))
}

pub fn quit(session: &mut Session) -> Attempt<Opened> {
    session.quit();
    Ok(None)
}

pub fn ask_to_reload(session: &mut Session) -> Attempt<Opened> {
    if !session.document.is_modified() {
        return reload(session);
    }
    let warning = "Reading the file again discards your unsaved changes.".to_owned();
    let dialog = Dialog::new("Reload", [warning]).offer('y', "discard and reload", reload);
    open(dialog.or_cancel('n', "go on editing"))
}

fn reload(session: &mut Session) -> Attempt<Opened> {
    session.reload(session.source.image)?;
    Ok(None)
}
