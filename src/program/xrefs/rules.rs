//! The rules by which a constant is taken for an address, and how far each can be trusted.

/// How sure it is that a constant is an address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Evidence {
    /// The value lies in the image, and might as well be a number.
    Guess,
    /// A number would hardly have this value, or the words around it are addresses too.
    Likely,
    /// The program reads or runs what is there.
    Certain,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Rule {
    /// The program reads, writes or runs what is there, or a tag names the address space.
    Dereferenced,
    /// It is encoded as a distance from the program counter.
    Relative,
    /// Few numbers are as large as this and inside the image.
    LargeValue,
    /// A function starts there.
    Function,
    /// Other callers pass text for the same parameter.
    TextParameter,
    /// The other rows of its table point to text too.
    Column,
    /// It stands in a small block of settings, far from all code.
    Settings,
    /// It leads to text, to which nothing else leads.
    SoleReference,
    /// With the number after it, it covers a piece of text exactly.
    Slice,
    /// It is read through, and only one of the two address spaces makes sense there.
    OnlySpace,
    /// It lies in the image, and nothing else is known.
    InRange,
    /// It is not aligned, or lies in what was taken for code or for text.
    Misplaced,
    /// The program only calculates with it. Such a constant is no reference.
    Number,
}

impl Rule {
    pub fn evidence(self) -> Evidence {
        match self {
            Rule::Dereferenced | Rule::Relative => Evidence::Certain,
            Rule::LargeValue
            | Rule::Function
            | Rule::TextParameter
            | Rule::Column
            | Rule::Settings
            | Rule::SoleReference
            | Rule::Slice
            | Rule::OnlySpace => Evidence::Likely,
            Rule::InRange | Rule::Misplaced | Rule::Number => Evidence::Guess,
        }
    }

    /// Tells whether the rule makes a constant more than a guess.
    pub fn is_believed(self) -> bool {
        self.evidence() > Evidence::Guess
    }
}

/// Rules in the order in which they are tried, each with the test of a candidate.
pub type RuleTable<'a, Candidate> = &'a [(Rule, fn(&Candidate) -> bool)];

/// Returns the first rule that applies, unless that says that the candidate is a number.
pub fn first_match<Candidate>(table: RuleTable<Candidate>, candidate: &Candidate) -> Option<Rule> {
    let rule =
        table.iter().find(|(_, applies)| applies(candidate)).map_or(Rule::InRange, |it| it.0);
    (rule != Rule::Number).then_some(rule)
}
