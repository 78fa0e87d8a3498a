//! Writing a file other than the one that is being edited.

use std::path::PathBuf;

use crate::base::printable;
use crate::command::Response;
use crate::command::write::{self, OpenFile, OutputContent};
use crate::editor::overlays::running::described;
use crate::editor::overlays::{Dialog, Opened, open};
use crate::editor::session::{Attempt, Session};
use crate::format::Format;
use crate::memory::AddressRange;

#[derive(Clone, Copy)]
pub enum SideFile {
    /// A range of the image. Without a format, the file's name decides.
    Range { range: AddressRange, format: Option<Format> },
    /// The changes since the last save, as a patch script.
    Changes,
}

impl SideFile {
    pub fn write(
        self,
        path: PathBuf,
        is_confirmed: bool,
        session: &mut Session,
    ) -> Attempt<Opened> {
        let checksums = session.all_checksums()?;
        let Session { source, document, .. } = &*session;
        let content = match self {
            SideFile::Range { range, format } => {
                let file = OpenFile { source, document, checksums: &checksums };
                OutputContent::Range { file, range, format }
            }
            SideFile::Changes => OutputContent::Changes { source, document },
        };
        let plan = write::plan(&path, content)?;
        let questions = described(&plan.concerns, Response::Confirm, session.unit());
        let notes = described(&plan.concerns, Response::Note, session.unit());
        if !is_confirmed && !questions.is_empty() {
            let dialog = Dialog::new("Write?", questions)
                .offer('y', "write", move |session| self.write(path, true, session));
            return open(dialog.or_cancel('n', "leave it"));
        }
        plan.save()?;
        session.say(format!("wrote {}", printable::path(&path)));
        for note in notes {
            session.warn(note);
        }
        Ok(None)
    }
}
