//! What can be said about a change to a string without making it.

use super::matching::encode;
use super::reasons::Explanation;
use super::{Capacity, Immobile, StringError, StringPatcher};
use crate::base::words;
use crate::command::Describe;
use crate::memory::WordSize;
use crate::program::safety::{Level, Rewrite, Verdict};
use crate::program::strings::FoundString;

/// The verdict on a change, ready to be put into words.
#[derive(Clone, Debug)]
pub enum Prospect {
    Possible(Level, Vec<Explanation>),
    Refused(Immobile),
}

impl Prospect {
    pub fn level(&self) -> Level {
        match self {
            Prospect::Possible(level, _) => *level,
            Prospect::Refused(_) => Level::Refused,
        }
    }

    /// Tells whether a batch run makes the change without `--force`.
    pub fn is_accepted(&self) -> bool {
        self.level() <= Level::Unchecked
    }

    pub fn reason(&self, unit: WordSize) -> String {
        match self {
            Prospect::Possible(Level::Checked, _) => "no use of it stands in the way".to_owned(),
            Prospect::Possible(_, reasons) => reasons.describe(unit),
            Prospect::Refused(cause) => cause.describe(unit),
        }
    }
}

impl Describe for Prospect {
    fn describe(&self, unit: WordSize) -> String {
        let level = if self.level() == Level::Doubt { "in doubt" } else { self.level().name() };
        format!("{level}: {}", self.reason(unit))
    }
}

/// How a new text fits a string. Sizes are in encoded bytes.
pub struct Fit {
    string: FoundString,
    pub capacity: Capacity,
    used: usize,
    /// By how much the text is longer than the string.
    pub excess: usize,
    /// Whether the text is too long, but the padding would hold it.
    pub can_grow: bool,
    references: usize,
    /// The verdict on the new text in place or, if it is too long, on a move.
    pub prospect: Prospect,
}

impl StringPatcher<'_> {
    /// Judges a move of the string, with a text that is one character longer.
    pub fn longer(&self, string: &FoundString) -> Prospect {
        let old = string.bytes(self.memory);
        self.prospect_of_move(
            &self.whole(string, [&old, &b".\0"[..string.encoding.unit()]].concat()),
        )
    }

    fn whole(&self, string: &FoundString, new: Vec<u8>) -> Rewrite {
        let old = string.bytes(self.memory).into_owned();
        self.judge().with_template(Rewrite {
            string: *string,
            old,
            new,
            matched: string.range,
            takes_all: false,
        })
    }

    pub(super) fn prospect_of_move(&self, rewrite: &Rewrite) -> Prospect {
        self.try_move(rewrite, None).map_or_else(Prospect::Refused, |it| self.prospect(&it.verdict))
    }

    pub(super) fn prospect(&self, verdict: &Verdict) -> Prospect {
        Prospect::Possible(verdict.level(), self.explain(verdict, verdict.level()))
    }

    /// Measures and judges a new text for the whole string. This is quick enough for every key.
    pub fn fit(&self, string: &FoundString, new: &[u8]) -> Result<Fit, StringError> {
        let rewrite = self.whole(string, encode(string, new)?);
        let (capacity, used) = (self.capacity(&rewrite.string), rewrite.new.len());
        let excess = used.saturating_sub(capacity.own);
        let prospect = match excess {
            0 => self.prospect(&self.judge().in_place(&rewrite).verdict),
            _ => self.prospect_of_move(&rewrite),
        };
        let references = self.analysis.references().to(string.start()).len();
        let can_grow = (1..=capacity.padding).contains(&excess);
        Ok(Fit { string: *string, capacity, used, excess, can_grow, references, prospect })
    }
}

/// One line for the prompt, with what matters most at the front.
impl Describe for Fit {
    fn describe(&self, unit: WordSize) -> String {
        let Fit { string, capacity, used, excess, references, prospect, .. } = self;
        let place = unit.show(string.range.first());
        let mut facts = vec![format!("{used} of {} bytes at {place}", capacity.own)];
        facts.push(match excess {
            0 => prospect.describe(unit),
            _ => format!("{excess} too many; a move is {}", prospect.describe(unit)),
        });
        if capacity.padding > 0 {
            facts.push(format!("{} of padding after it", words::count(capacity.padding, "byte")));
        }
        if *references > 0 {
            facts.push(words::count(*references, "reference"));
        }
        facts.join("; ")
    }
}
