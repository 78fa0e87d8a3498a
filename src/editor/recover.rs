//! Keeping the journal, and offering the journals that were left behind.

use std::rc::Rc;

use super::dialog::{Answer, Dialog};
use super::{Attempt, Editor};
use crate::base::{printable, words};
use crate::command::Work;
use crate::command::script::{self, Script};
use crate::document::{LogAction, Text};
use crate::storage::recovery::{self, Journal, Orphan};
use crate::storage::{Presence, atomic};

impl Editor {
    /// Starts afresh from the file as it is on disk. `text` is the document's, where opening the
    /// file again would give another.
    pub(super) fn attach_to_file(&mut self, text: Option<Text>) {
        self.drop_journal();
        // Our own lock has to go first, or it would look like another editor's.
        self.presence = None;
        self.presence = self.source.path.as_deref().map(Presence::announce);
        self.journal = self
            .source
            .path
            .clone()
            .map(|path| Journal::new(path, self.source.origin(&self.document), text));
    }

    pub(super) fn drop_journal(&mut self) {
        self.document.take_log();
        self.journal.take().iter_mut().for_each(Journal::remove);
    }

    pub(super) fn write_journal(&mut self) {
        let entries = self.document.take_log();
        let cause = match &mut self.journal {
            _ if entries.is_empty() => return,
            None => "this came from a stream, so there is no file to recover them for".to_owned(),
            Some(journal) => match journal.append(entries) {
                Ok(()) => return,
                Err(error) => {
                    let directory = crate::storage::state_directory()
                        .map(|path| format!(" in {}", printable::path(&path)));
                    format!(
                        "the journal{} cannot be written: {}",
                        directory.unwrap_or_default(),
                        words::cause(&error)
                    )
                }
            },
        };
        if !std::mem::replace(&mut self.has_warned_of_journal, true) {
            self.warn(format!(
                "unsaved edits will not survive a crash: {cause}. Editing goes on; save often"
            ));
        }
    }

    /// What to say when the editor is ended from outside.
    pub fn parting_words(&self) -> Option<String> {
        let is_kept = self.journal.as_ref().is_some_and(Journal::is_complete);
        self.document.is_modified().then(|| match is_kept {
            true => format!(
                "the unsaved edits are kept; open {} again to recover them",
                self.source.name
            ),
            false => "there was no complete journal, so unsaved edits are lost".to_owned(),
        })
    }

    pub(super) fn look_for_journals(&mut self) {
        let Some(mut found) = self.source.path.as_deref().map(recovery::find) else { return };
        if let Some(process) = found.live.first() {
            let process =
                process.map(|process| format!(" (process {process})")).unwrap_or_default();
            self.warn(format!("another ihxedit{process} has this file open, with unsaved edits. If it is left from a dropped connection, kill it and open the file again to recover them"));
        } else if self.presence.as_ref().is_some_and(|presence| presence.is_shared) {
            self.warn(
                "another ihxedit has this file open; whichever saves second will be asked first",
            );
        }
        for path in &found.too_new {
            self.warn(format!(
                "{} holds unsaved edits from a newer ihxedit, which is needed to recover them",
                printable::path(path)
            ));
        }
        let Some(orphan) = found.orphans.pop().map(Rc::new) else { return };
        if self.document.read_only {
            return self.warn("this file has unsaved edits from earlier; open it without --read-only to recover them");
        }
        let steps = orphan
            .stored
            .entries
            .iter()
            .filter(|entry| entry.action != LogAction::Continue)
            .count()
            .max(1);
        let minutes =
            orphan.written.and_then(|time| time.elapsed().ok()).map(|age| age.as_secs() / 60);
        let age = match minutes.unwrap_or_default() {
            0 => "less than a minute".to_owned(),
            minutes @ ..120 => words::count(minutes, "minute"),
            minutes @ ..2880 => words::count(minutes / 60, "hour"),
            minutes => words::count(minutes / 1440, "day"),
        };
        let mut text = vec![format!(
            "{} was left with unsaved work: {}, the last {age} ago.",
            self.source.name,
            words::count(steps, "edit")
        )];
        let is_stale = orphan.stored.header.origin != self.source.origin(&self.document);
        if is_stale {
            text.push("The file has changed since, or was opened with other options. The edits are applied only if every byte that they replace is still there; otherwise they are kept as a patch script.".to_owned());
        }
        let dialog = Dialog::new("Recover?", text).offer(
            'y',
            if is_stale { "check and recover" } else { "recover" },
            Answer::Recover(orphan.clone()),
        );
        self.dialog = Some(
            dialog.offer('d', "discard", Answer::Discard(orphan)).or_cancel('l', "decide later"),
        );
    }

    pub(super) fn recover(&mut self, orphan: &Orphan) -> Attempt {
        let Some(journal) = self
            .journal
            .as_mut()
            .filter(|_| orphan.stored.header.origin == self.source.origin(&self.document))
        else {
            return self.recover_onto_changed_file(orphan);
        };
        let replayed = orphan.stored.replay(&mut self.document, journal);
        self.cursor = replayed.map_err(|error| {
            format!("recovery stopped part of the way: {error}. The journal is kept")
        })?;
        // The old journal goes only once the new one holds it all.
        self.write_journal();
        if self.journal.as_ref().is_some_and(Journal::is_complete) {
            orphan.discard();
        }
        self.say("recovered, with the undo history; nothing is saved yet");
        Ok(())
    }

    fn recover_onto_changed_file(&mut self, orphan: &Orphan) -> Attempt {
        let text = script::export(
            &self.source.name,
            &orphan.stored.net_changes(self.document.image_key()),
            None,
        );
        let path = orphan.path.with_extension("patch");
        atomic::write(&path, &mut |out| out.write_all(text.as_bytes()))?;
        orphan.retire();
        let name = printable::path(&path);
        let work = Work::Script(Script::parse(name.clone(), text.as_bytes())?);
        match self.plan(&work).and_then(|plan| self.apply(&plan)) {
            Ok(outcome) => self.warn(format!(
                "{} of this image's bytes recovered onto the changed file, as one undo step; edits to anything else were not. The script is {name}",
                words::count(outcome.entries.len(), "change"),
            )),
            Err(error) => self.warn(format!("nothing was applied: {}\nThe edits are kept as the patch script {name}", crate::command::Describe::describe(error.root(), self.unit()))),
        }
        Ok(())
    }
}
