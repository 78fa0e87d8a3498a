//! The inspector as a list: the bytes at the cursor as numbers and text, each of which can be edited.

use crate::editor::config::action::Action;
use crate::editor::overlays::picker::{List, Picker};
use crate::editor::overlays::prompts::value;
use crate::editor::overlays::{Opened, Transition};
use crate::editor::screen::hints::Labels;
use crate::editor::session::values::{Reading, inspector_title};
use crate::editor::session::{Attempt, Location, Session};
use crate::memory::AddressRange;

struct Values(Vec<Reading>);

pub fn open(session: &mut Session) -> Attempt<Opened> {
    Picker::open(Values(Reading::all().collect()), 0, session)
}

impl List for Values {
    fn title(&self, session: &Session) -> String {
        inspector_title(session)
    }

    fn len(&self) -> usize {
        self.0.len()
    }

    fn text(&self, index: usize, session: &Session) -> String {
        format!("{:<7}{}", self.0[index].to_string(), self.0[index].describe(session))
    }

    fn place(&self, index: usize, session: &Session) -> Option<Location> {
        Some(Location::Bytes(AddressRange::clamped(session.cursor.address, self.0[index].size())))
    }

    fn accept(&mut self, index: usize, session: &mut Session) -> Attempt<Transition> {
        Ok(value::open(self.0[index], session)?.map_or(Transition::Stay, Transition::Push))
    }

    fn act(
        &mut self,
        action: Action,
        _: Option<usize>,
        session: &mut Session,
    ) -> Attempt<Option<usize>> {
        if action == Action::ByteOrder {
            session.switch_byte_order();
        }
        Ok(None)
    }

    fn hints(&self) -> Labels {
        &[(Action::Accept, "edit"), (Action::ByteOrder, "byte order"), (Action::Cancel, "close")]
    }
}
