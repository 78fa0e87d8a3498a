//! The questions before a paste that the user may not expect.

use super::{Dialog, Opened, open};
use crate::base::words;
use crate::editor::session::clipboard::{Paste, PasteSource};
use crate::editor::session::typing::ColumnKind;
use crate::editor::session::{Attempt, Session};

/// Pastes at the cursor, or at the selection's first byte. It asks first if the paste would run
/// past the selection, or if it comes from the terminal in view mode, where a stray middle click
/// must not change the file.
pub fn paste(source: PasteSource, column: ColumnKind, session: &mut Session) -> Attempt<Opened> {
    let is_unasked = matches!(source, PasteSource::Terminal(_)) && session.typing.is_none();
    let paste = session.plan_paste(source, column)?;
    let unit = session.unit();
    let mut lines =
        vec![format!("Overwrite {} with {}?", unit.show_range(paste.range), paste.preview)];
    match session.selection().filter(|selection| paste.range.last() > selection.last()) {
        Some(selection) => lines.push(format!(
            "That is {} more than the selection, {}.",
            words::count(paste.range.end() - selection.end(), "byte"),
            unit.show_range(selection)
        )),
        None if is_unasked => {}
        None => return apply(&paste, session),
    }
    let dialog = Dialog::new("Paste", lines).offer('y', "paste", move |it| apply(&paste, it));
    open(dialog.or_cancel('n', "leave it"))
}

fn apply(paste: &Paste, session: &mut Session) -> Attempt<Opened> {
    session.apply_paste(paste).map(|()| None)
}
