//! The list of strings. It shows the probable text, and one key adds every other printable run.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::sync::Arc;

use crate::base::{printable, words};
use crate::command::string::{Prospect, StringPatcher};
use crate::command::{Context, Describe};
use crate::editor::config::action::Action;
use crate::editor::config::keymap::Mode;
use crate::editor::overlays::Opened;
use crate::editor::overlays::picker::{List, Picker};
use crate::editor::screen::hints::Labels;
use crate::editor::session::{Attempt, KnownStrings, Location, Session};
use crate::memory::Address;
use crate::program::Analysis;
use crate::program::strings::FoundString;

/// The list shows and filters this many bytes of a string.
const LONGEST_LISTED: usize = 16 << 10;

struct StringList {
    all: Vec<FoundString>,
    /// Just after a string patch there is none yet, and the list has no verdicts.
    analysis: Option<Arc<Analysis>>,
    /// Where the cursor was when the list opened.
    origin: Address,
    shows_all: bool,
    listed: Vec<FoundString>,
    /// Judging a string traces its uses, so that is done only for the rows that get drawn.
    prospects: RefCell<BTreeMap<Address, Prospect>>,
}

pub fn open(session: &mut Session) -> Attempt<Opened> {
    let all = session.strings()?.all();
    let mut list = StringList::new(all, session.ready_analysis(), session.cursor.address);
    let chosen = list.fill(session.cursor.address);
    Picker::open(list, chosen, session)
}

impl StringList {
    fn new(all: Vec<FoundString>, analysis: Option<Arc<Analysis>>, origin: Address) -> StringList {
        let shows_all = !all.iter().any(|string| string.is_likely);
        let prospects = RefCell::default();
        StringList { all, analysis, origin, shows_all, listed: Vec::new(), prospects }
    }

    /// Lists the strings again. Returns the index of the first that does not end before `address`.
    fn fill(&mut self, address: Address) -> usize {
        let all = self.all.iter();
        self.listed = all.filter(|string| self.shows_all || string.is_likely).copied().collect();
        self.listed.partition_point(|string| string.range.last() < address)
    }

    fn prospect(&self, string: &FoundString, analysis: &Analysis, session: &Session) -> Prospect {
        let mut known = self.prospects.borrow_mut();
        let judge = || {
            let target = session.target();
            let checksums = session.image_checksums_so_far();
            let context = Context {
                target: &target,
                analyses: session.analyses(),
                checksums: &checksums,
                ledger: &session.ledger(),
            };
            StringPatcher::new(session.memory(), analysis, &context).longer(string)
        };
        known.entry(string.range.first()).or_insert_with(judge).clone()
    }
}

impl List for StringList {
    const FILTERS_AT_ONCE: bool = true;
    const DETAIL_ROWS: u16 = 2;

    fn title(&self, _: &Session) -> String {
        if self.shows_all { "Strings: every run" } else { "Strings" }.to_owned()
    }

    fn len(&self) -> usize {
        self.listed.len()
    }

    fn lead(&self, index: usize, session: &Session) -> String {
        let string = &self.listed[index];
        let place = session.unit().show(string.range.first());
        let prospect = self.analysis.as_ref().map(|it| self.prospect(string, it, session));
        let verdict = prospect.map_or("", |prospect| prospect.level().name());
        format!("{place} {:>4} B {verdict:<9}  ", string.len())
    }

    fn text(&self, index: usize, session: &Session) -> String {
        let string = &self.listed[index];
        let bytes = string.bytes(session.memory());
        let text = string.encoding.decode(&bytes[..bytes.len().min(LONGEST_LISTED)]);
        string.tag() + &printable::editable(&text)
    }

    fn detail(&self, index: usize, session: &Session) -> String {
        let string = &self.listed[index];
        let Some(analysis) = &self.analysis else { return KnownStrings::NO_VERDICT_YET.to_owned() };
        let prospect = self.prospect(string, analysis, session);
        let verdict = format!("a longer text is {}", prospect.describe(session.unit()));
        match analysis.references().to(string.start()).len() {
            0 => verdict,
            count => format!("{}; {verdict}", words::count(count, "reference")),
        }
    }

    fn when_empty(&self, session: &Session) -> String {
        match session.config.keymap.key(Mode::List, Action::AllStrings) {
            Some(key) if !self.shows_all => {
                format!("no probable text matches; {key} shows every run")
            }
            _ if self.listed.is_empty() => "the image has no text".to_owned(),
            _ => "nothing matches".to_owned(),
        }
    }

    fn place(&self, index: usize, _: &Session) -> Option<Location> {
        Some(Location::Bytes(self.listed[index].range))
    }

    fn act(
        &mut self,
        action: Action,
        chosen: Option<usize>,
        _: &mut Session,
    ) -> Attempt<Option<usize>> {
        if action != Action::AllStrings {
            return Ok(None);
        }
        let address = chosen.map(|index| self.listed[index].range.first()).unwrap_or_default();
        self.shows_all = !self.shows_all;
        Ok(Some(self.fill(address)))
    }

    fn complete(&self, session: &mut Session) -> Attempt {
        if self.analysis.is_none() {
            session.analysis()?;
        }
        Ok(())
    }

    fn refresh(&mut self, session: &Session) -> Option<usize> {
        let analysis = self.analysis.is_none().then(|| session.finished_analysis())??;
        *self = StringList::new(analysis.strings().all().to_vec(), Some(analysis), self.origin);
        Some(self.fill(self.origin))
    }

    fn hints(&self) -> Labels {
        if self.shows_all {
            &[
                (Action::Accept, "go there"),
                (Action::AllStrings, "only text"),
                (Action::Cancel, "close"),
            ]
        } else {
            &[
                (Action::Accept, "go there"),
                (Action::AllStrings, "every run"),
                (Action::Cancel, "close"),
            ]
        }
    }
}
