//! The offer to recover the edits that an earlier run left unsaved.

use std::rc::Rc;

use super::{Dialog, Opened, open};
use crate::base::{printable, words};
use crate::command::script::{self, Script};
use crate::command::{Describe, Work};
use crate::document::LogAction;
use crate::editor::session::{Attempt, Session};
use crate::storage::atomic;
use crate::storage::recovery::{self, Orphan};
use crate::storage::source::Source;

const CHANGED_FILE: &str = "The file has changed since, or reads back differently. The edits are \
    applied only if every byte that they replace is still there; otherwise they are kept as a patch \
    script.";

/// Warns of other editors of this file, and offers the latest journal that was left behind.
pub fn offer(session: &mut Session) -> Attempt<Opened> {
    let Some(mut found) = session.source.path.as_deref().map(recovery::find) else {
        return Ok(None);
    };
    if let Some(process) = found.live.first() {
        let process = process.map(|process| format!(" (process {process})")).unwrap_or_default();
        session.warn(format!(
            "another ihxedit{process} has this file open, with unsaved edits. If it is left from \
             a dropped connection, kill it and open the file again to recover them"
        ));
    } else if session.is_open_elsewhere() {
        session
            .warn("another ihxedit has this file open; whichever saves second will be asked first");
    }
    for path in &found.too_new {
        session.warn(format!(
            "{} holds unsaved edits from a newer ihxedit, which is needed to recover them",
            printable::path(path)
        ));
    }
    let Some(orphan) = found.orphans.pop() else { return Ok(None) };
    if session.document.read_only {
        session.warn(
            "this file has unsaved edits from earlier; open it without --read-only to recover them",
        );
        return Ok(None);
    }
    open(ask(Rc::new(orphan), session))
}

fn ask(orphan: Rc<Orphan>, session: &Session) -> Dialog {
    let steps = orphan.stored.entries.iter().filter(|entry| entry.action != LogAction::Continue);
    let summary = format!(
        "{} was left with unsaved work: {}, the last {} ago.",
        session.source.name,
        words::count(steps.count().max(1), "edit"),
        age(&orphan)
    );
    let mut lines = vec![summary];
    let wanted = &orphan.stored.header.origin;
    let reopened = session.source.open_as(wanted, &session.document);
    let (source, document) = match &reopened {
        Some((source, document)) => (source, document),
        None => (&session.source, &session.document),
    };
    if reopened.is_some() {
        lines.push(format!(
            "Recovering opens the file as it was then: {}.",
            reading_of(source, session)
        ));
    }
    let is_unchanged = wanted.fits(&source.origin(document));
    if !is_unchanged {
        lines.push(CHANGED_FILE.to_owned());
    }
    let to_recover = orphan.clone();
    let recover = move |session: &mut Session| {
        if let Some((source, document)) = reopened {
            session.replace_document(source, document);
            session.cursor = session.first_address().into();
        }
        if !is_unchanged {
            return recover_onto_changed_file(&to_recover, session);
        }
        session.replay(&to_recover)?;
        session.say("recovered, with the undo history; nothing is saved yet");
        Ok(None)
    };
    let label = if is_unchanged { "recover" } else { "check and recover" };
    let dialog = Dialog::new("Recover?", lines).offer('y', label, recover);
    let discard = move |session: &mut Session| {
        orphan.discard();
        offer(session)
    };
    dialog.offer('d', "discard", discard).or_cancel('l', "decide later")
}

/// Describes how a file has been read, such as `raw binary at 08000000`.
fn reading_of(source: &Source, session: &Session) -> String {
    match source.options.base {
        Some(base) => format!("{} at {}", source.format, session.unit().show(base)),
        None if source.image_count > 1 => format!("{}, image {}", source.format, source.image.0),
        None => source.format.to_string(),
    }
}

fn age(orphan: &Orphan) -> String {
    let elapsed = orphan.written.and_then(|time| time.elapsed().ok()).unwrap_or_default();
    match elapsed.as_secs() / 60 {
        0 => "less than a minute".to_owned(),
        minutes @ ..120 => words::count(minutes, "minute"),
        minutes @ ..2880 => words::count(minutes / 60, "hour"),
        minutes => words::count(minutes / 1440, "day"),
    }
}

/// Turns the journal into a patch script, which checks every byte that it replaces, and runs that.
fn recover_onto_changed_file(orphan: &Orphan, session: &mut Session) -> Attempt<Opened> {
    let stored = &orphan.stored;
    let edited = stored.entries.last().map(|entry| entry.image);
    if let Some(image) = edited.filter(|&image| session.document.image_number(image).is_some()) {
        session.document.choose_image(image);
    }
    let changes = stored.net_changes(session.document.image_key());
    let text = script::export(&session.source.name, &changes, None);
    let path = orphan.path.with_extension("patch");
    atomic::write(&path, &mut |out| out.write_all(text.as_bytes()))?;
    orphan.retire();
    let name = printable::path(&path);
    let work = Work::Script(Script::parse(name.clone(), text.as_bytes())?);
    let applied = session.plan(&work).and_then(|plan| session.apply(&plan));
    if applied.is_ok() {
        session.keep_checksums(stored.kept_after(stored.entries.len()));
    }
    let outcome = match applied {
        Ok(report) => format!(
            "{} of this image's bytes recovered onto the changed file, as one undo step; edits to \
             anything else were not. The script is {name}",
            words::count(report.entries.len(), "change"),
        ),
        Err(error) => format!(
            "nothing was applied: {}\nThe edits are kept as the patch script {name}",
            error.root().describe(session.unit())
        ),
    };
    session.warn(outcome);
    Ok(None)
}
