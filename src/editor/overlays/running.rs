//! Running a command: plan it, ask about its concerns, and apply it.

use super::{Dialog, Opened, open};
use crate::command::{Concern, Describe, Plan, Response, Work};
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
    let mut dialog = Dialog::new("Go ahead?", questions);
    if plan.concerns.iter().any(|it| matches!(it, Concern::String(concern) if concern.can_pad())) {
        let padded = work.clone().with_string_options(|options| options.pad = true);
        dialog = dialog.offer('p', "pad with spaces", move |session| run(&padded, session));
    }
    let dialog = dialog.offer('y', "go ahead", move |session| apply(&plan, session));
    open(dialog.or_cancel('n', "leave it"))
}

/// Applies a plan whose concerns the user has accepted, and reports what it did.
pub fn apply(plan: &Plan, session: &mut Session) -> Attempt<Opened> {
    let report = session.apply(plan)?;
    session.show_report(&report);
    for note in described(&plan.concerns, Response::Note, session.unit()) {
        session.warn(note);
    }
    Ok(None)
}
