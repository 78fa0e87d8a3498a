//! The rows of the code pane. A line is named by its first address.

use crate::editor::findings::SessionView;
use crate::editor::screen::scroll::Rows;
use crate::memory::{Address, AddressRange, Memory};
use crate::program::Label;
use crate::program::disassembly::Disassembly;
use crate::program::listing::Line;
use crate::program::target::Target;

pub enum CodeRow {
    /// The name of the function or the symbol that starts on the next row.
    Label(String),
    Line {
        line: Line,
        comment: Option<String>,
    },
    /// A gap of this many bytes.
    Gap(u64),
}

/// Steps from line to line.
#[derive(Clone, Copy)]
pub struct CodeLines<'a> {
    pub memory: &'a Memory,
    pub code: Disassembly<'a>,
}

/// The lines as they are drawn, with their labels and gaps.
pub struct CodeRows<'a> {
    session: &'a SessionView<'a>,
    pub lines: CodeLines<'a>,
}

impl CodeLines<'_> {
    fn extent(&self, address: Address) -> Option<AddressRange> {
        self.code.listing.extent_at(address).map(|(range, _)| range)
    }

    /// Returns the start of the line that holds `address`. In a gap, it is the nearest line.
    pub fn start_of(&self, address: Address) -> Address {
        let memory = self.memory;
        let nearest = memory.at_or_after(address).or_else(|| memory.at_or_before(address));
        nearest.and_then(|nearest| self.extent(nearest)).map_or(address, AddressRange::first)
    }

    fn extent_above(&self, line: Address) -> Option<AddressRange> {
        self.extent(self.memory.at_or_before(line.offset(-1)?)?)
    }

    pub fn above(&self, line: Address) -> Option<Address> {
        self.extent_above(line).map(AddressRange::first)
    }

    pub fn below(&self, line: Address) -> Option<Address> {
        self.memory.at_or_after(self.extent(line)?.last().offset(1)?)
    }
}

impl<'a> CodeRows<'a> {
    pub fn new(session: &'a SessionView, target: &'a Target) -> CodeRows<'a> {
        let lines = CodeLines { memory: session.memory(), code: session.disassembly(target) };
        CodeRows { session, lines }
    }

    /// A mere branch target gets no row of its own, because rows are scarce.
    fn has_label_row(&self, line: Address) -> bool {
        let label = self.session.findings().and_then(|findings| findings.analysis.label_at(line));
        label == Some(Label::Function)
            || self.session.symbols.as_ref().is_some_and(|symbols| symbols.at(line).is_some())
    }

    pub fn from(&self, top: Address, height: u16) -> Vec<CodeRow> {
        let mut rows = Vec::new();
        let mut previous_end = None;
        for line in self.lines.code.listing.lines_from(top) {
            if rows.len() >= height.into() {
                break;
            }
            if let Some(end) = previous_end.filter(|&end| end < line.range.start()) {
                rows.push(CodeRow::Gap(line.range.start() - end));
            }
            previous_end = Some(line.range.end());
            if height > 1 && self.has_label_row(line.range.first()) {
                rows.extend(self.lines.code.label(&line).map(CodeRow::Label));
            }
            rows.push(CodeRow::Line { comment: self.lines.code.comment(&line), line });
        }
        rows
    }
}

impl Rows for CodeRows<'_> {
    type Row = Address;

    fn before(&self, line: Address) -> Option<(Address, u16)> {
        let above = self.lines.extent_above(line)?;
        let has_gap = above.end() < line.wide();
        Some((above.first(), 1 + u16::from(has_gap) + u16::from(self.has_label_row(line))))
    }
}
