//! The list of the file's problems.

use crate::base::printable;
use crate::editor::overlays::Opened;
use crate::editor::overlays::picker::{List, Picker};
use crate::editor::session::{Attempt, JumpError, Location, Session};
use crate::format::problem::{MOST_LISTED, Problems};

/// Each problem's words and place. A problem of a file that is not Intel HEX has no place, because
/// the editor does not show that file's own lines.
struct ProblemList(Vec<(String, Option<Location>)>);

pub fn open(session: &mut Session) -> Attempt<Opened> {
    let mut list = ProblemList(Vec::new());
    let imported = format!(" of the {} file", session.source.format);
    list.add(&session.source.import_problems, &imported, false);
    list.add(session.document.problems(), "", true);
    if list.0.is_empty() {
        return Err(JumpError::NoProblems.into());
    }
    Picker::open(list, 0, session)
}

impl ProblemList {
    fn add(&mut self, problems: &Problems, which_file: &str, has_places: bool) {
        for found in problems.listed() {
            let line = found.place.line;
            let text =
                format!("line {line}{which_file}: {}: {}", found.problem.kind(), found.problem);
            self.0.push((
                printable::line(text),
                has_places.then_some(Location::Text(found.place.position)),
            ));
        }
        for (kind, count) in problems.counts().filter(|&(_, count)| count > MOST_LISTED) {
            self.0.push((format!("and {} more of {kind}", count - MOST_LISTED), None));
        }
    }
}

impl List for ProblemList {
    fn title(&self, _: &Session) -> String {
        "Problems".to_owned()
    }

    fn len(&self) -> usize {
        self.0.len()
    }

    fn text(&self, index: usize, _: &Session) -> String {
        self.0[index].0.clone()
    }

    fn place(&self, index: usize, _: &Session) -> Option<Location> {
        self.0[index].1
    }
}
