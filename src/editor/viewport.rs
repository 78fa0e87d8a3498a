//! Which rows each pane shows. Rows are found by stepping from the top one, never by index, so a
//! frame costs what is visible.

use ratatui::layout::Size;

use super::Editor;
use super::layout::{self, RecordColumns};
use crate::document::Row;
use crate::format::ihex::record::{HEADER_FIELDS, Record};
use crate::memory::{Address, AddressRange, Memory};

#[derive(Default)]
pub struct Viewport {
    pub size: Size,
    pub(super) memory_top: Address,
    pub(super) records_top: usize,
    pub regions_top: usize,
}

#[derive(Clone, Copy)]
pub enum MemoryLine {
    Bytes(Address),
    /// Whole rows with no data, folded; and the gap that they are in.
    Gap(AddressRange),
}

/// A row is shown if it has data in either file, or the cursor.
pub struct MemoryRows<'a> {
    memories: [&'a Memory; 2],
    pub width: u32,
    cursor: Address,
}

impl MemoryRows<'_> {
    pub fn row_of(&self, address: Address) -> Address {
        address.align_down(self.width)
    }

    fn data_from(&self, from: Address) -> Option<Address> {
        self.memories
            .iter()
            .filter_map(|memory| memory.at_or_after(from))
            .chain((self.cursor >= from).then_some(self.cursor))
            .min()
    }

    fn data_up_to(&self, to: Address) -> Option<Address> {
        self.memories
            .iter()
            .filter_map(|memory| memory.at_or_before(to))
            .chain((self.cursor <= to).then_some(self.cursor))
            .max()
    }

    pub fn after(&self, row: Address) -> Option<Address> {
        Some(self.row_of(self.data_from(row.offset(self.width.into())?)?))
    }

    pub fn before(&self, row: Address) -> Option<Address> {
        Some(self.row_of(self.data_up_to(row.offset(-1)?)?))
    }

    fn is_folded_between(&self, row: Address, next: Address) -> bool {
        next.since(row) > self.width as usize
    }

    fn lines(&self, top: Address) -> impl Iterator<Item = MemoryLine> {
        let rows = std::iter::successors(
            self.data_from(top).map(|address| self.row_of(address)),
            |&row| self.after(row),
        );
        rows.flat_map(|row| {
            let gap = self.after(row).filter(|&next| self.is_folded_between(row, next)).and_then(
                |next| {
                    AddressRange::between(
                        self.data_up_to(next.offset(-1)?)?.wide() + 1,
                        self.data_from(next)?.wide(),
                    )
                },
            );
            [MemoryLine::Bytes(row)].into_iter().chain(gap.map(MemoryLine::Gap))
        })
    }
}

/// The top row that shows `target` in `height` lines. A step past the edge scrolls just enough, and
/// a jump puts the target a third of the way down. `before` gives the row above, and its lines.
fn scrolled<T: Copy + Ord>(
    top: T,
    target: T,
    last: T,
    height: u16,
    before: impl Fn(T) -> Option<(T, u16)>,
) -> T {
    let back = |mut row: T, mut lines: u16| {
        while let Some((earlier, cost)) = before(row).filter(|&(_, cost)| cost <= lines) {
            (row, lines) = (earlier, lines - cost);
        }
        row
    };
    const NEAR: u16 = 3;
    let earliest = back(target, height.saturating_sub(1));
    let top = match () {
        _ if (earliest..=target).contains(&top) => top,
        _ if top > target && back(top, NEAR) <= target => target,
        _ if top < earliest && back(earliest, NEAR) <= top => earliest,
        _ => back(target, height / 3),
    };
    top.min(back(last, height.saturating_sub(1)))
}

impl Editor {
    pub fn memory_rows(&self) -> MemoryRows<'_> {
        let other = self.other.as_ref().map_or(&**self.memory(), |other| &other.memory);
        MemoryRows {
            memories: [self.memory(), other],
            width: self.layout().columns.bytes.into(),
            cursor: self.cursor.address,
        }
    }

    pub fn memory_lines(&self, height: u16) -> Vec<MemoryLine> {
        self.memory_rows().lines(self.viewport.memory_top).take(height.into()).collect()
    }

    /// The cursor's place in the text: its byte's digits, or in a gap those of the nearest byte.
    pub fn text_position(&self) -> usize {
        self.cursor.position.unwrap_or_else(|| {
            let (memory, address) = (self.memory(), self.cursor.address);
            let nearest = memory.at_or_before(address).or_else(|| memory.at_or_after(address));
            nearest
                .and_then(|address| self.document.record_at(address))
                .map_or(0, |(record, index)| record.digits_of(index))
        })
    }

    pub fn cursor_row(&self) -> Row {
        self.document.row_at(self.text_position())
    }

    /// Which of a record's bytes the cursor is on, from its length to its checksum.
    pub fn cursor_field(&self, record: &Record) -> usize {
        (self.text_position().clamp(record.start() + 1, record.span().end - 1) - record.start() - 1)
            / 2
    }

    pub fn record_rows(&self) -> (Vec<Row>, RecordColumns) {
        let area = layout::content(self.layout().records);
        let rows =
            std::iter::successors(Some(self.document.row_at(self.viewport.records_top)), |row| {
                self.document.row_after(row)
            });
        let rows: Vec<Row> = rows.take(area.height.into()).collect();
        let longest = rows.iter().filter_map(|row| Some(row.record?.len)).max().unwrap_or_default();
        (rows, RecordColumns::fitting(area.width, self.document.last_line(), longest))
    }

    /// The first data byte that shows of a record too long for its columns.
    pub fn first_shown_byte(&self, record: &Record, columns: RecordColumns) -> usize {
        if !record.span().contains(&self.text_position()) {
            return 0;
        }
        let index = self
            .cursor_field(record)
            .saturating_sub(HEADER_FIELDS)
            .min(usize::from(record.len).saturating_sub(1));
        index - index % usize::from(columns.data_bytes)
    }

    /// The region that the cursor is in, or the nearest after it.
    pub fn cursor_region(&self) -> usize {
        self.memory()
            .region_index(self.cursor.address)
            .min(self.memory().regions().len().saturating_sub(1))
    }

    pub(super) fn scroll_to_cursor(&mut self) {
        let layout = self.layout();
        let height = |pane| layout::content(pane).height;

        let rows = self.memory_rows();
        let target = rows.row_of(self.cursor.address);
        let last = rows.data_up_to(Address::MAX).map_or(target, |address| rows.row_of(address));
        let above = |row| {
            rows.before(row).map(|above| (above, 1 + u16::from(rows.is_folded_between(above, row))))
        };
        self.viewport.memory_top = scrolled(
            rows.row_of(self.viewport.memory_top),
            target,
            last,
            height(layout.memory),
            above,
        );

        let start = |position| self.document.row_at(position).span.start;
        let above = |position: usize| Some((start(position.checked_sub(1)?), 1));
        self.viewport.records_top = scrolled(
            start(self.viewport.records_top),
            start(self.text_position()),
            start(usize::MAX),
            height(layout.records),
            above,
        );

        let (last, below_map) = (
            self.memory().regions().len().saturating_sub(1),
            height(layout.regions).saturating_sub(1),
        );
        self.viewport.regions_top =
            scrolled(self.viewport.regions_top, self.cursor_region(), last, below_map, |index| {
                Some((index.checked_sub(1)?, 1))
            });

        if let Some(list) = &mut self.list {
            let last = list.shown.len().saturating_sub(1);
            list.top = scrolled(
                list.top,
                list.selected,
                last,
                layout::content(layout.body).height,
                |index| Some((index.checked_sub(1)?, 1)),
            );
        }
    }
}
