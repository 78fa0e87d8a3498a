//! Running a command: plan it, ask about its concerns, and apply it.

use super::{Dialog, Opened, open};
use crate::command::string::{Move, StringConcern, StringEntry};
use crate::command::{Concern, Describe, Entry, Plan, Response, Work};
use crate::editor::session::{Attempt, Session};
use crate::memory::WordSize;

/// Returns the words for those of the concerns to which the editor responds with `response`.
pub fn described(concerns: &[Concern], response: Response, unit: WordSize) -> Vec<String> {
    let chosen = concerns.iter().filter(|concern| concern.in_editor() == response);
    chosen.map(|concern| concern.describe(unit)).collect()
}

pub fn run(work: &Work, session: &mut Session) -> Attempt<Opened> {
    let plan = session.plan(work)?;
    let questions = described(&plan.concerns, Response::Confirm, session.unit());
    if questions.is_empty() {
        return apply(&plan, session);
    }
    let mut dialog = offer_padding(Dialog::new("Go ahead?", questions), work, &plan);
    if plan.concerns.iter().any(|it| matches!(it, Concern::String(concern) if concern.can_fit())) {
        let fitted = work.clone().with_string_options(|options| options.fit = true);
        dialog = dialog.offer('m', "move", move |session| run(&fitted, session));
    }
    let dialog = dialog.offer('y', "go ahead", move |session| apply(&plan, session));
    open(dialog.or_cancel('n', "leave it"))
}

/// Adds the answer that keeps a string's length, if that would settle one of the plan's concerns.
pub fn offer_padding(dialog: Dialog, work: &Work, plan: &Plan) -> Dialog {
    if !plan.concerns.iter().any(|it| matches!(it, Concern::String(concern) if concern.can_pad())) {
        return dialog;
    }
    let padded = work.clone().with_string_options(|options| options.pad = true);
    dialog.offer('p', "pad with spaces", move |session| run(&padded, session))
}

/// Applies a plan whose concerns the user has accepted, and reports what it did.
pub fn apply(plan: &Plan, session: &mut Session) -> Attempt<Opened> {
    let report = session.apply(plan)?;
    match moves(plan).collect::<Vec<_>>()[..] {
        // The dialog has shown all of the move.
        [moved] if report.entries.iter().all(is_part_of_move) => {
            session.say(moved.summary(session.unit()));
            report.note_lines(session.unit()).into_iter().for_each(|note| session.warn(note));
        }
        _ => session.show_report(&report),
    }
    for note in described(&plan.concerns, Response::Note, session.unit()) {
        session.warn(note);
    }
    Ok(None)
}

/// Yields the moves of strings that a plan makes.
pub fn moves(plan: &Plan) -> impl Iterator<Item = &Move> {
    plan.concerns.iter().filter_map(|concern| match concern {
        Concern::String(StringConcern::Move(moved)) => Some(moved),
        _ => None,
    })
}

fn is_part_of_move(entry: &Entry) -> bool {
    matches!(entry, Entry::String(entry) if !matches!(entry, StringEntry::Replaced { .. }))
}
