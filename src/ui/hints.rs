//! The keys worth knowing right now, from the live keymap.

use super::canvas::width;
use crate::editor::config::action::Action;
use crate::editor::config::keymap::Mode;
use crate::editor::list::ListKind;
use crate::editor::prompt::Purpose;
use crate::editor::{Editor, Focus};

pub fn current(editor: &Editor) -> Vec<(String, &'static str)> {
    use Action::*;
    let purpose = editor.prompt.as_ref().map(|prompt| prompt.purpose);
    let (mode, wanted): (Mode, &[(Action, &str)]) =
        match (purpose, editor.list.as_ref().map(|list| list.kind)) {
            _ if editor.dialog.is_some() => (Mode::List, &[(Cancel, "cancel")]),
            (Some(Purpose::Command), _) => (
                Mode::Prompt,
                &[
                    (Accept, "run"),
                    (NextChoice, "complete"),
                    (Older, "history"),
                    (Cancel, "cancel"),
                ],
            ),
            (Some(Purpose::Find(_)), _) => (
                Mode::Prompt,
                &[
                    (Accept, "go"),
                    (NextChoice, "next kind"),
                    (Cancel, "cancel"),
                    (ByteOrder, "byte order"),
                    (Older, "history"),
                ],
            ),
            (Some(_), _) => {
                (Mode::Prompt, &[(Accept, "accept"), (Cancel, "cancel"), (Clear, "clear")])
            }
            (_, Some(ListKind::Changes)) => {
                (Mode::List, &[(Accept, "go there"), (Revert, "revert"), (Cancel, "close")])
            }
            (_, Some(ListKind::Values)) => {
                (Mode::List, &[(Accept, "edit"), (ByteOrder, "byte order"), (Cancel, "close")])
            }
            (_, Some(ListKind::Page)) => {
                (Mode::List, &[(Cancel, "close"), (Down, "scroll"), (PageDown, "page")])
            }
            (_, Some(_)) => {
                (Mode::List, &[(Accept, "go there"), (Cancel, "close"), (Down, "choose")])
            }
            _ if editor.typing.is_some() => (
                Mode::Edit,
                &[
                    (Cancel, "done"),
                    (NextPane, "hex/text"),
                    (DeleteBack, "take back"),
                    (Save, "save"),
                ],
            ),
            _ if editor.selection().is_some() => (
                Mode::View,
                &[
                    (Copy, "copy"),
                    (CopyAs, "copy as"),
                    (Command, "fill, erase, crc, extract"),
                    (Cancel, "deselect"),
                ],
            ),
            _ if editor.focus == Focus::Records => (
                Mode::View,
                &[
                    (Edit, "edit"),
                    (RetypeLine, "retype"),
                    (InsertRecord, "insert"),
                    (DeleteRecord, "delete"),
                    (NextProblem, "problem"),
                    (NextPane, "pane"),
                ],
            ),
            _ if editor.matches().is_some() => (
                Mode::View,
                &[
                    (FindNext, "next"),
                    (FindPrevious, "previous"),
                    (EditString, "patch string"),
                    (Replace, "replace"),
                    (Cancel, "clear"),
                ],
            ),
            _ if editor.other.is_some() => (
                Mode::View,
                &[
                    (NextDifference, "next difference"),
                    (PreviousDifference, "previous"),
                    (Take, "take"),
                    (Undo, "undo"),
                    (Save, "save"),
                ],
            ),
            _ if editor.document.is_modified() => (
                Mode::View,
                &[
                    (Save, "save"),
                    (Undo, "undo"),
                    (Changes, "changes"),
                    (EditString, "patch"),
                    (Edit, "edit"),
                    (Find, "find"),
                    (Goto, "go"),
                    (NextPane, "pane"),
                ],
            ),
            _ => (
                Mode::View,
                &[
                    (Strings, "strings"),
                    (EditString, "patch"),
                    (Edit, "edit"),
                    (Find, "find"),
                    (Goto, "go"),
                    (Command, "command"),
                    (NextPane, "pane"),
                    (Inspect, "inspect"),
                    (Select, "select"),
                    (Zoom, "zoom"),
                ],
            ),
        };
    let hint = |mode, &(action, label): &(Action, &'static str)| {
        Some((editor.config.keymap.key(mode, action)?.to_string(), label))
    };
    let mut hints: Vec<_> = wanted.iter().filter_map(|wanted| hint(mode, wanted)).collect();
    if editor.list.as_ref().is_some_and(|list| list.filter.is_none()) && purpose.is_none() {
        hints.extend(hint(Mode::View, &(Find, "search")));
    }
    // The ways to help and out stay, however narrow the screen.
    let always: Vec<_> = [(Help, "help"), (Quit, "quit")]
        .iter()
        .filter_map(|wanted| hint(mode, wanted))
        .filter(|_| mode == Mode::View)
        .collect();
    let needed = |hints: &[(String, &str)]| {
        hints.iter().map(|(key, label)| width(key) + width(label) + 3).sum::<u16>()
    };
    while !hints.is_empty() && needed(&hints) + needed(&always) > editor.viewport.size.width + 1 {
        hints.pop();
    }
    hints.into_iter().chain(always).collect()
}
