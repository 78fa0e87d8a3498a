//! The keys that are worth knowing while no overlay is open.

use crate::editor::config::action::Action;
use crate::editor::config::keymap::Mode;
use crate::editor::screen::hints::{Hint, Labels};
use crate::editor::session::Session;

/// The pane's own hints stand after the first of these.
const TYPING: Labels =
    &[(Action::Cancel, "done"), (Action::DeleteBack, "take back"), (Action::Save, "save")];
const SELECTING: Labels = &[
    (Action::Copy, "copy"),
    (Action::CopyAs, "copy as"),
    (Action::Command, "fill, erase, nop, crc"),
    (Action::Cancel, "deselect"),
    (Action::Paste, "paste over"),
    (Action::Edit, "type over"),
];
const SEARCHING: Labels = &[
    (Action::FindNext, "next"),
    (Action::FindPrevious, "previous"),
    (Action::EditString, "patch string"),
    (Action::Replace, "replace"),
    (Action::Cancel, "clear"),
];
const COMPARING: Labels = &[
    (Action::NextDifference, "next difference"),
    (Action::PreviousDifference, "previous"),
    (Action::Take, "take"),
    (Action::Undo, "undo"),
    (Action::Save, "save"),
];
const MODIFIED: Labels = &[
    (Action::Save, "save"),
    (Action::Undo, "undo"),
    (Action::Changes, "changes"),
    (Action::EditString, "patch"),
    (Action::Edit, "edit"),
    (Action::Find, "find"),
    (Action::Goto, "go"),
    (Action::NextPane, "pane"),
];
const VIEWING: Labels = &[
    (Action::Strings, "strings"),
    (Action::EditString, "patch"),
    (Action::Code, "code"),
    (Action::Edit, "edit"),
    (Action::Find, "find"),
    (Action::Goto, "go"),
    (Action::Command, "command"),
    (Action::NextPane, "pane"),
    (Action::References, "references"),
    (Action::Inspect, "inspect"),
    (Action::Select, "select"),
    (Action::Zoom, "zoom"),
];
/// These stay however narrow the screen is.
const ALWAYS: Labels = &[(Action::Help, "help"), (Action::Quit, "quit")];

/// `of_pane` are the focused pane's own hints, if it has any.
pub fn current(of_pane: Labels, columns: u16, session: &Session) -> Vec<Hint> {
    let keymap = &session.config.keymap;
    let labels = if session.typing.is_some() {
        return Hint::all(keymap, Mode::Edit, &[&TYPING[..1], of_pane, &TYPING[1..]].concat());
    } else if session.selection().is_some() {
        SELECTING
    } else if !of_pane.is_empty() {
        of_pane
    } else if session.matches().is_some() {
        SEARCHING
    } else if session.other.is_some() {
        COMPARING
    } else if session.document.is_modified() {
        MODIFIED
    } else {
        VIEWING
    };
    let mut hints = Hint::all(keymap, Mode::View, labels);
    let always = Hint::all(keymap, Mode::View, ALWAYS);
    let needed =
        |hints: &[Hint]| hints.iter().map(|hint| hint.width() + Hint::SPACING).sum::<u16>();
    while !hints.is_empty() && needed(&hints) + needed(&always) > columns + 1 {
        hints.pop();
    }
    hints.extend(always);
    hints
}
