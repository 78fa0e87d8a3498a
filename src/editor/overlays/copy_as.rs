//! The question of how to copy the selection.

use super::{Dialog, Opened};
use crate::editor::session::clipboard::CopyFormat;
use crate::editor::session::{Attempt, Session};

const FORMATS: [(char, &str, CopyFormat); 4] = [
    ('h', "hex", CopyFormat::Hex),
    ('t', "text", CopyFormat::Text),
    ('c', "C array", CopyFormat::CArray),
    ('r', "Intel HEX records", CopyFormat::Records),
];

pub fn open(session: &mut Session) -> Attempt<Opened> {
    let range = session.unit().show_range(session.selection_or_cursor());
    let mut dialog = Dialog::new("Copy", [format!("Copy {range} as:")]);
    for (letter, label, format) in FORMATS {
        dialog = dialog.offer(letter, label, move |session| session.copy(format).map(|()| None));
    }
    super::open(dialog)
}
