//! Which rows of memory exist. A row exists if either file has data in it, or the cursor is in it.

use crate::editor::screen::scroll::Rows;
use crate::editor::session::Session;
use crate::memory::{Address, AddressRange, Memory};

#[derive(Clone, Copy)]
pub enum MemoryLine {
    /// The row that starts at this address.
    Bytes(Address),
    /// One line stands for all the empty rows of this gap.
    Gap(AddressRange),
}

/// A row is named by its first address.
#[derive(Clone, Copy)]
pub struct MemoryRows<'a> {
    memories: [&'a Memory; 2],
    width: u32,
    cursor: Address,
}

impl<'a> MemoryRows<'a> {
    pub fn new(session: &'a Session, width: u16) -> MemoryRows<'a> {
        let own = &**session.memory();
        let other = session.other_memory().unwrap_or(own);
        MemoryRows { memories: [own, other], width: width.into(), cursor: session.cursor.address }
    }

    pub fn row_of(self, address: Address) -> Address {
        address.align_down(self.width)
    }

    pub fn range_of(self, address: Address) -> AddressRange {
        AddressRange::clamped(self.row_of(address), self.width as usize)
    }

    fn first_from(self, address: Address) -> Option<Address> {
        let data = self.memories.iter().filter_map(|memory| memory.at_or_after(address));
        data.chain((self.cursor >= address).then_some(self.cursor)).min()
    }

    fn last_up_to(self, address: Address) -> Option<Address> {
        let data = self.memories.iter().filter_map(|memory| memory.at_or_before(address));
        data.chain((self.cursor <= address).then_some(self.cursor)).max()
    }

    pub fn last(self) -> Address {
        self.row_of(self.last_up_to(Address::MAX).unwrap_or(self.cursor))
    }

    pub fn below(self, row: Address) -> Option<Address> {
        Some(self.row_of(self.first_from(row.offset(self.width.into())?)?))
    }

    pub fn above(self, row: Address) -> Option<Address> {
        Some(self.row_of(self.last_up_to(row.offset(-1)?)?))
    }

    /// Returns the gap after `row`, if at least one whole row is missing there.
    fn gap_after(self, row: Address) -> Option<AddressRange> {
        let next = self.below(row).filter(|next| next.since(row) > self.width as usize)?;
        let start = self.last_up_to(next.offset(-1)?)?.wide() + 1;
        AddressRange::between(start, self.first_from(next)?.wide())
    }

    pub fn lines(self, top: Address) -> impl Iterator<Item = MemoryLine> {
        let first = self.first_from(top).map(|address| self.row_of(address));
        let rows = std::iter::successors(first, move |&row| self.below(row));
        rows.flat_map(move |row| {
            [MemoryLine::Bytes(row)].into_iter().chain(self.gap_after(row).map(MemoryLine::Gap))
        })
    }
}

impl Rows for MemoryRows<'_> {
    type Row = Address;

    fn before(&self, row: Address) -> Option<(Address, u16)> {
        let above = self.above(row)?;
        Some((above, 1 + u16::from(row.since(above) > self.width as usize)))
    }
}
