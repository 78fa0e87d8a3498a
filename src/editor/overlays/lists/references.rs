//! The list of instructions and words that refer to what is under the cursor.

use crate::editor::overlays::Opened;
use crate::editor::overlays::picker::{List, Picker};
use crate::editor::session::{Attempt, Location, Session};
use crate::memory::AddressRange;
use crate::program::disassembly::Referrer;

#[derive(Debug, thiserror::Error)]
enum NoReferences {
    #[error("no reference to {0} was found; the program may still compute one")]
    InProgram(String),
    #[error("no aligned 32-bit word points into {0}; with :set cpu, instructions are searched too")]
    InData(String),
}

struct ReferenceList {
    subject: AddressRange,
    referrers: Vec<Referrer>,
}

pub fn open(session: &mut Session) -> Attempt<Opened> {
    let (selection, at) = (session.selection(), session.cursor.address);
    let (subject, referrers) = session.read_code(|code| {
        let subject = selection.unwrap_or_else(|| code.subject(at));
        (subject, code.referrers(subject))
    })?;
    if referrers.is_empty() {
        let place = session.unit().show_range(subject);
        return Err(match session.processor() {
            Some(_) => NoReferences::InProgram(place).into(),
            None => NoReferences::InData(place).into(),
        });
    }
    Picker::open(ReferenceList { subject, referrers }, 0, session)
}

impl List for ReferenceList {
    fn title(&self, session: &Session) -> String {
        format!("References to {}", session.unit().show_range(self.subject))
    }

    fn len(&self) -> usize {
        self.referrers.len()
    }

    fn lead(&self, index: usize, session: &Session) -> String {
        format!("{}  ", session.unit().show(self.referrers[index].line.range.first()))
    }

    fn text(&self, index: usize, session: &Session) -> String {
        let Referrer { line, target, kind, rule, .. } = &self.referrers[index];
        let doubt = if rule.is_believed() { "" } else { "?" };
        let mut text = format!("{:<10} {:<24}", format!("{}{doubt}", kind.name()), line.text);
        if *target != self.subject.first() {
            text += &format!("  to {}", session.unit().show(*target));
        }
        if let Some(symbol) = session.symbol_at(line.range.first()) {
            text += &format!("  in {symbol}");
        }
        text.trim_end().to_owned()
    }

    fn place(&self, index: usize, _: &Session) -> Option<Location> {
        Some(Location::Bytes(self.referrers[index].line.range))
    }
}
