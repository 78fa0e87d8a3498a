//! Writing other files than the one being edited: a range of it, or its changes as a script.

use std::path::PathBuf;

use super::dialog::{Answer, Dialog};
use super::{Attempt, Editor};
use crate::base::printable;
use crate::command::write::{self, Content, OpenFile};
use crate::command::{Describe, Response};
use crate::format::Format;
use crate::memory::AddressRange;

/// The range to extract, or `None` for the changes as a script.
pub type Extract = Option<(AddressRange, Option<Format>)>;

impl Editor {
    pub(super) fn write_side_file(
        &mut self,
        path: PathBuf,
        extract: Extract,
        is_confirmed: bool,
    ) -> Attempt {
        let unit = self.unit();
        let (source, document, checksums) = (&self.source, &self.document, &*self.stamps.all()?);
        let content = match extract {
            Some((range, format)) => {
                Content::Range { file: OpenFile { source, document, checksums }, range, format }
            }
            None => Content::Changes { source, document },
        };
        let plan = write::plan(&path, content)?;
        let lines = |response| -> Vec<String> {
            let chosen = plan.concerns.iter().filter(|concern| concern.in_editor() == response);
            chosen.map(|concern| concern.describe(unit)).collect()
        };
        let (questions, notes) = (lines(Response::Confirm), lines(Response::Note));
        if !is_confirmed && !questions.is_empty() {
            let dialog = Dialog::new("Write?", questions).offer(
                'y',
                "write",
                Answer::WriteFile(path, extract),
            );
            self.dialog = Some(dialog.or_cancel('n', "leave it"));
            return Ok(());
        }
        plan.save()?;
        self.say(format!("wrote {}", printable::path(&path)));
        notes.into_iter().for_each(|note| self.warn(note));
        Ok(())
    }
}
