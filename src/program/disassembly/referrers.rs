//! Who refers to an address: calls, branches, vectors, and the constants that hold it.

use super::Disassembly;
use crate::memory::{Address, AddressRange};
use crate::program::Analysis;
use crate::program::classes::Class;
use crate::program::cpu::Flow;
use crate::program::listing::Line;
use crate::program::xrefs::{Form, Rule};

/// No instruction loads from a literal pool that is further away than this.
const LITERAL_REACH: u32 = 4100;

/// One instruction or word that refers to an address.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Referrer {
    /// The line to show and to go to. For a word in a literal pool, this is the load.
    pub line: Line,
    /// The word or the instruction that holds the address.
    pub at: Address,
    pub target: Address,
    pub kind: ReferrerKind,
    pub rule: Rule,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ReferrerKind {
    Call,
    Branch,
    /// A jump through a table.
    Switch,
    Vector,
    /// An instruction reads the target, which is in a literal pool.
    Load,
    Constant(Form),
}

impl ReferrerKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Call => "call",
            Self::Branch => "branch",
            Self::Switch => "switch",
            Self::Vector => "vector",
            Self::Load => "load",
            Self::Constant(Form::Word) => "word",
            Self::Constant(Form::Immediate) => "immediate",
            Self::Constant(Form::Offset) => "offset",
        }
    }
}

impl Disassembly<'_> {
    /// Returns the bytes that a question about `address` is about: the string, the instruction or
    /// the word there. A tail of a string that has references of its own counts as a string.
    pub fn subject(&self, address: Address) -> AddressRange {
        let whole = match (self.string_at(address), self.listing.extent_at(address)) {
            (Some(string), _) => string.extent().hull(AddressRange::single(address)),
            (None, Some((instruction, Class::Code))) => return instruction,
            (None, Some((word, Class::Data))) => word,
            (None, _) => AddressRange::single(address),
        };
        if self.analysis.is_some_and(|analysis| !analysis.references().to(address).is_empty()) {
            AddressRange::spanning(address, whole.last())
        } else {
            whole
        }
    }

    /// Returns all that refers to an address in `range`, in address order. This decodes all the
    /// code, so it is too slow to call for each frame.
    pub fn referrers(&self, range: AddressRange) -> Vec<Referrer> {
        let Some(analysis) = self.analysis else { return Vec::new() };
        let mut found = Vec::new();
        let mut add = |shown: Address, at, target, kind, rule| {
            if let Some(line) = self.listing.line_at(shown) {
                found.push(Referrer { line, at, target, kind, rule });
            }
        };
        for (at, target) in analysis.branches_to(self.memory, range) {
            add(at, at, target, self.branch_kind(analysis, at, target), Rule::Dereferenced);
        }
        for vector in analysis.programs().iter().flat_map(|program| &program.vectors) {
            let at = vector.range.first();
            if let Some(target) = vector.target.filter(|&to| range.contains(to) && to != at) {
                add(at, at, target, ReferrerKind::Vector, Rule::Dereferenced);
            }
        }
        for (at, literal) in self.literal_loads(analysis, range) {
            add(at, at, literal, ReferrerKind::Load, Rule::Dereferenced);
        }
        for reference in analysis.references().within(range) {
            let shown = reference.instruction.unwrap_or(reference.at);
            let kind = ReferrerKind::Constant(reference.form);
            add(shown, reference.at, reference.target, kind, reference.rule);
        }
        // A vector is also a jump or a word. The targets can differ by the Thumb bit.
        let place = |found: &Referrer| (found.line.range.first(), found.at, found.target.0 / 2);
        found.sort_by_key(|found| (place(found), found.kind));
        found.dedup_by(|later, earlier| {
            place(later) == place(earlier) && later.kind != earlier.kind
        });
        found
    }

    fn branch_kind(&self, analysis: &Analysis, at: Address, target: Address) -> ReferrerKind {
        let bytes = self.memory.bytes_from(at);
        let instruction = analysis
            .processor()
            .and_then(|processor| processor.read(self.memory, at, bytes, &mut Vec::new()));
        match instruction.map(|instruction| instruction.flow) {
            Some(flow) if flow == Flow::Call(target) => ReferrerKind::Call,
            Some(flow) if flow.target() == Some(target) => ReferrerKind::Branch,
            _ => ReferrerKind::Switch,
        }
    }

    /// Returns each instruction that loads from a literal pool in `range`, with what it loads.
    fn literal_loads(&self, analysis: &Analysis, range: AddressRange) -> Vec<(Address, Address)> {
        if analysis.classes().counts(range).of(Class::Data) == 0 {
            return Vec::new();
        }
        let nearby = AddressRange::spanning(
            Address(range.first().0.saturating_sub(LITERAL_REACH)),
            Address(range.last().0.saturating_add(LITERAL_REACH)),
        );
        let lines = self.listing.lines_from(nearby.first());
        lines
            .take_while(|line| line.range.first() <= nearby.last())
            .filter_map(|line| Some((line.range.first(), line.literal?)))
            .filter(|&(_, literal)| range.contains(literal))
            .collect()
    }
}
