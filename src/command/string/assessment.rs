//! What can be said about a string before the user has settled on its new text.

use super::matching::{Rewrite, encode};
use super::{Capacity, Doubt, Immobile, StringError, StringNote, StringPatcher, format_change};
use crate::base::words;
use crate::command::Describe;
use crate::memory::{AddressRange, WordSize};
use crate::program::strings::FoundString;
use crate::program::text::FormatChange;
use crate::program::xrefs::Reference;

/// Whether a string could move to free space.
#[derive(Clone, Debug)]
pub enum Mobility {
    /// Every use is accounted for.
    Safe,
    /// The processor is unknown. A move redirects the words that equal the string's address.
    Guess,
    /// A move needs a yes or `--force`.
    InDoubt(Vec<Doubt>),
    Fixed(Immobile),
}

impl Mobility {
    /// Tells whether a batch run accepts a move without `--force`.
    pub fn can_move(&self) -> bool {
        matches!(self, Mobility::Safe | Mobility::Guess)
    }

    /// Returns one word for a list.
    pub fn label(&self) -> &'static str {
        match self {
            Mobility::Safe => "movable",
            Mobility::Guess => "guess",
            Mobility::InDoubt(_) => "doubt",
            Mobility::Fixed(_) => "fixed",
        }
    }
}

impl Describe for Mobility {
    fn describe(&self, unit: WordSize) -> String {
        match self {
            Mobility::Safe => "it can move".to_owned(),
            Mobility::Guess => "it can move, by a guess at its references".to_owned(),
            Mobility::InDoubt(doubts) => {
                let first = doubts.first().map(|doubt| doubt.describe(unit));
                format!("a move is in doubt: {}", first.unwrap_or_default())
            }
            Mobility::Fixed(cause) => format!("it cannot move: {}", cause.describe(unit)),
        }
    }
}

/// The facts about a string that do not depend on its new text.
#[derive(Clone)]
pub struct Assessment {
    pub string: FoundString,
    pub capacity: Capacity,
    pub mobility: Mobility,
    /// The number of references to the string's start.
    pub references: usize,
    old: Vec<u8>,
}

/// How a new text fits a string. Sizes are in encoded bytes.
pub struct Fit {
    pub used: usize,
    /// By how much the text is longer than the string.
    pub excess: usize,
    /// Whether the text is too long, but the padding would hold it.
    pub can_grow: bool,
    pub format: Option<FormatChange>,
}

impl StringPatcher<'_> {
    /// Tells whether the string could move, with a text that is one character longer.
    pub fn mobility(&self, string: &FoundString) -> Mobility {
        let old = string.bytes(self.memory).into_owned();
        let new = [&old, &b".\0"[..string.encoding.unit()]].concat();
        let matched = string.range;
        self.mobility_of(&Rewrite { string: *string, old, new, matched, takes_all: false })
    }

    pub(super) fn mobility_of(&self, rewrite: &Rewrite) -> Mobility {
        let mut draft = match self.try_move(rewrite, None) {
            Ok(draft) => draft,
            Err(cause) => return Mobility::Fixed(cause),
        };
        // A doubt about the format is one about the new text, wherever that goes.
        let doubts = self.doubts_about_text(rewrite);
        draft.doubts.extend(doubts.filter(|doubt| !matches!(doubt, Doubt::Format(_))));
        if !draft.doubts.is_empty() {
            Mobility::InDoubt(draft.doubts)
        } else if draft.notes.contains(&StringNote::Guess) {
            Mobility::Guess
        } else {
            Mobility::Safe
        }
    }

    /// Returns the references to the start of a string.
    pub fn references_to(&self, string: &FoundString) -> &[Reference] {
        self.references_into(AddressRange::single(string.start()))
    }

    pub fn assess(&self, string: &FoundString) -> Assessment {
        Assessment {
            string: *string,
            capacity: self.capacity(string),
            mobility: self.mobility(string),
            references: self.references_to(string).len(),
            old: string.bytes(self.memory).into_owned(),
        }
    }
}

impl Assessment {
    /// Measures a new text for the whole string. This is cheap enough to do after each key.
    pub fn fit(&self, new: &[u8]) -> Result<Fit, StringError> {
        let new = encode(&self.string, new)?;
        let excess = new.len().saturating_sub(self.capacity.own);
        Ok(Fit {
            used: new.len(),
            excess,
            can_grow: (1..=self.capacity.padding).contains(&excess),
            format: format_change(&self.string, &self.old, &new),
        })
    }

    /// Returns one line for the prompt, with what matters most at the front.
    pub fn summary(&self, fit: &Fit, unit: WordSize) -> String {
        let Assessment { string, capacity, mobility, references, .. } = self;
        let place = unit.show(string.range.first());
        let mut facts = vec![format!("{} of {} bytes at {place}", fit.used, capacity.own)];
        if fit.excess > 0 {
            facts.push(format!("{} too many", fit.excess));
        }
        facts.extend(fit.format.as_ref().map(FormatChange::to_string));
        if capacity.padding > 0 {
            facts.push(format!("{} of padding after it", words::count(capacity.padding, "byte")));
        }
        if string.is_open_ended() {
            facts.push("no NUL ends it, so spaces pad it".to_owned());
        }
        if *references > 0 {
            facts.push(words::count(*references, "reference"));
        }
        facts.push(mobility.describe(unit));
        facts.join("; ")
    }
}
