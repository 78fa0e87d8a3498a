//! The questions before a paste that the user may not expect.

use super::{Dialog, Opened, open};
use crate::base::words;
use crate::editor::session::clipboard::{Paste, PasteSource};
use crate::editor::session::typing::ColumnKind;
use crate::editor::session::{Attempt, Session};

/// Pastes at the cursor, or at the selection's first byte. It asks first if the paste would run
/// past the selection or cover a PIC's opcode, or if it comes from the terminal in view mode, where
/// a stray middle click must not change the file.
pub fn paste(source: PasteSource, column: ColumnKind, session: &mut Session) -> Attempt<Opened> {
    let is_unasked = matches!(source, PasteSource::Terminal(_)) && session.typing.is_none();
    let paste = session.plan_paste(source, column)?;
    let unit = session.unit();
    let mut lines =
        vec![format!("Overwrite {} with {}?", unit.show_range(paste.range), paste.preview)];
    if let Some(selection) = session.selection().filter(|it| paste.range.last() > it.last()) {
        lines.push(format!(
            "That is {} more than the selection, {}.",
            words::count(paste.range.end() - selection.end(), "byte"),
            unit.show_range(selection)
        ));
    }
    lines.extend(session.paste_concern(&paste, column));
    if lines.len() == 1 && !is_unasked {
        return apply(&paste, session);
    }
    let dialog = Dialog::new("Paste", lines).offer('y', "paste", move |it| apply(&paste, it));
    open(dialog.or_cancel('n', "leave it"))
}

fn apply(paste: &Paste, session: &mut Session) -> Attempt<Opened> {
    session.apply_paste(paste).map(|()| None)
}
