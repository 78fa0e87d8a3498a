//! What each action does that the focused pane has not taken.

use super::config::action::Action;
use super::event::Direction::{Backward, Forward};
use super::overlays::saving::{SaveRequest, save};
use super::overlays::{Opened, command_line, copy_as, help, leaving, lists, prompts};
use super::session::clipboard::CopyFormat;
use super::session::{Attempt, Session};
use crate::memory::Address;

#[derive(Debug, thiserror::Error)]
#[error("that works in the record view; {pane_key} goes there")]
struct NeedsRecordView {
    pane_key: String,
}

pub fn perform(action: Action, session: &mut Session) -> Attempt<Opened> {
    // These start at one byte, which for a selection is its first.
    if matches!(action, Action::EditString | Action::Inspect | Action::Replace) {
        session.collapse_selection();
    }
    match action {
        Action::EditString => prompts::string::open(session),
        Action::Find => prompts::find::open(session),
        Action::Replace => prompts::find::open_to_replace(session),
        Action::Goto => prompts::goto::open(session),
        Action::Strings => lists::strings::open(session),
        Action::Symbols => lists::symbols::open(session),
        Action::References => lists::references::open(session),
        Action::Inspect => lists::values::open(session),
        Action::Changes => lists::changes::open(session),
        Action::Problems => lists::problems::open(session),
        Action::Command => command_line::open(session),
        Action::CopyAs => copy_as::open(session),
        Action::Help => help::open(session),
        Action::Save => save(SaveRequest::default(), session),
        Action::Quit => leaving::ask_to_quit(session),
        _ => perform_at_once(action, session).map(|()| None),
    }
}

/// Performs an action that opens no overlay.
fn perform_at_once(action: Action, session: &mut Session) -> Attempt {
    match action {
        Action::Edit => session.start_typing()?,
        Action::Undo => session.undo()?,
        Action::Redo => session.redo()?,
        Action::FindNext => session.find_again(Forward)?,
        Action::FindPrevious => session.find_again(Backward)?,
        Action::First => session.jump_to(session.first_address()),
        Action::Last => {
            session.jump_to(session.memory().at_or_before(Address::MAX).unwrap_or_default())
        }
        Action::Back => session.jump_back()?,
        Action::NextRegion => session.jump_to_region(Forward)?,
        Action::PreviousRegion => session.jump_to_region(Backward)?,
        Action::NextProblem => session.jump_to_problem(Forward, false)?,
        Action::PreviousProblem => session.jump_to_problem(Backward, false)?,
        Action::NextDifference => session.jump_to_difference(Forward)?,
        Action::PreviousDifference => session.jump_to_difference(Backward)?,
        Action::Take => session.take_from_other()?,
        Action::Follow if !session.follow_line()? => session.follow_value()?,
        Action::Select => session.anchor = session.anchor.xor(Some(session.cursor.address.into())),
        Action::Copy => session.copy(CopyFormat::Hex)?,
        Action::ByteOrder => {
            session.switch_byte_order();
            session.say(session.byte_order().to_string());
        }
        Action::Cancel => {
            session.anchor = None;
            session.search.hide();
        }
        Action::InsertRecord | Action::DeleteRecord => {
            return Err(NeedsRecordView { pane_key: session.key_name(Action::NextPane) }.into());
        }
        _ => {}
    }
    Ok(())
}
