//! The list of changes since the last save, each of which can be reverted.

use crate::base::words;
use crate::command::report;
use crate::editor::config::action::Action;
use crate::editor::overlays::Opened;
use crate::editor::overlays::picker::{List, Picker};
use crate::editor::screen::hints::Labels;
use crate::editor::session::{Attempt, Location, Session};
use crate::format::Start;
use crate::memory::Difference;

/// The changed bytes come first, and then a changed start address.
struct Changes {
    differences: Vec<Difference>,
    has_new_start: bool,
}

pub fn open(session: &mut Session) -> Attempt<Opened> {
    let changes = Changes::find(session);
    if changes.len() == 0 { Ok(None) } else { Picker::open(changes, 0, session) }
}

impl Changes {
    /// Finds the changes, and tells the user if there are none.
    fn find(session: &mut Session) -> Changes {
        let document = &session.document;
        let has_new_start = document.start() != document.saved_start();
        let changes = Changes { differences: document.changes(), has_new_start };
        if changes.len() > 0 {
            return changes;
        }
        if document.is_modified() {
            let undo = session.key_name(Action::Undo);
            session.say(format!("this image's bytes are as saved; {undo} takes back other edits"));
        } else {
            session.say("nothing has changed since saving");
        }
        changes
    }
}

impl List for Changes {
    fn title(&self, _: &Session) -> String {
        "Changes".to_owned()
    }

    fn len(&self) -> usize {
        self.differences.len() + usize::from(self.has_new_start)
    }

    fn text(&self, index: usize, session: &Session) -> String {
        let unit = session.unit();
        let Some(Difference { range, old, new }) = self.differences.get(index) else {
            let old = session.document.saved_start().map(Start::address);
            return report::start_change(old, session.document.start().map(Start::address), unit);
        };
        format!(
            "{} {:>8}  {} -> {}",
            unit.show(range.first()),
            words::size(range.size()),
            report::content(old.as_deref()),
            report::content(new.as_deref())
        )
    }

    fn place(&self, index: usize, _: &Session) -> Option<Location> {
        self.differences.get(index).map(|difference| Location::Bytes(difference.range))
    }

    fn act(
        &mut self,
        action: Action,
        chosen: Option<usize>,
        session: &mut Session,
    ) -> Attempt<Option<usize>> {
        let (Action::Revert, Some(index)) = (action, chosen) else { return Ok(None) };
        session.change(|transaction| match self.differences.get(index) {
            Some(Difference { range, old: Some(old), .. }) => {
                transaction.write_bytes(range.first(), old)
            }
            Some(Difference { range, old: None, .. }) => transaction.erase(&[*range]),
            None => transaction.set_start(transaction.saved_start().map(Start::address)),
        })?;
        *self = Changes::find(session);
        Ok(Some(index))
    }

    fn hints(&self) -> Labels {
        &[(Action::Accept, "go there"), (Action::Revert, "revert"), (Action::Cancel, "close")]
    }
}
