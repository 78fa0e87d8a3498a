//! Where everything is on the screen. Drawing, paging and the mouse all go by this.

use ratatui::layout::Rect;

use super::{Editor, Focus};
use crate::memory::ByteOrder;

/// The status line and the hints.
const FOOTER: u16 = 2;

/// What the record view needs beside the memory view.
const SIDE_WIDTH: u16 = 72;

/// Each pane's first row is its title. One that is not shown is empty.
#[derive(Clone, Copy, Default)]
pub struct Layout {
    pub header: Rect,
    /// All between the header and the footer.
    pub body: Rect,
    pub memory: Rect,
    /// The other file of `--diff`.
    pub other: Rect,
    pub records: Rect,
    pub regions: Rect,
    pub inspector: Rect,
    pub columns: MemoryColumns,
}

/// A pane without its title.
pub fn content(pane: Rect) -> Rect {
    split_top(pane, 1).1
}

pub fn split_top(area: Rect, rows: u16) -> (Rect, Rect) {
    let height = rows.min(area.height);
    (Rect { height, ..area }, Rect { y: area.y + height, height: area.height - height, ..area })
}

fn split_bottom(area: Rect, rows: u16) -> (Rect, Rect) {
    split_top(area, area.height.saturating_sub(rows))
}

impl Editor {
    pub fn layout(&self) -> Layout {
        let size = self.viewport.size;
        let (header, rest) =
            split_top(Rect::new(0, 0, size.width, size.height), u16::from(size.height > 5));
        let (body, _) = split_bottom(rest, FOOTER);
        let settings = &self.config.settings;
        let columns = MemoryColumns::fitting(
            size.width,
            settings.bytes_per_row,
            settings.group,
            settings.byte_order,
        );
        let mut layout = Layout { header, body, columns, ..Layout::default() };
        let in_memory = matches!(self.focus, Focus::Hex | Focus::Text);
        let compares = self.other.is_some() && self.focus != Focus::Records;
        if self.is_zoomed || body.height < 11 {
            match self.focus {
                Focus::Records => layout.records = body,
                Focus::Regions => layout.regions = body,
                _ if compares && !self.is_zoomed => {
                    (layout.memory, layout.other) = split_bottom(body, body.height / 2)
                }
                _ => layout.memory = body,
            }
            return layout;
        }
        let region_rows =
            (self.memory().regions().len().max(1) as u64).min((body.height / 7).into()) as u16;
        let shows_regions = body.height >= 15 || self.focus == Focus::Regions;
        let (upper, regions) = split_bottom(body, if shows_regions { 2 + region_rows } else { 0 });
        layout.regions = regions;
        let memory_width = columns.width() + 2;
        let second = if size.width
            >= memory_width + if compares { columns.width() } else { SIDE_WIDTH }
        {
            layout.memory = Rect { width: memory_width - 1, ..upper };
            let side = Rect { x: memory_width, width: size.width - memory_width, ..upper };
            let inspector_rows = 1 + super::inspector::VIEWS.len() as u16;
            let has_room = side.height >= inspector_rows + 6 && !compares;
            let (second, inspector) = split_bottom(side, if has_room { inspector_rows } else { 0 });
            layout.inspector = inspector;
            second
        } else {
            let rows = match () {
                _ if compares => upper.height / 2,
                _ if in_memory || self.focus == Focus::Regions => (upper.height * 5 / 16).max(3),
                _ => upper.height * 5 / 8,
            };
            let (memory, second) = split_bottom(upper, rows);
            layout.memory = memory;
            second
        };
        *(if compares { &mut layout.other } else { &mut layout.records }) = second;
        if compares {
            layout.memory.height = layout.other.height;
        }
        layout
    }
}

/// The columns of a row of memory, counted from the pane's left edge.
#[derive(Clone, Copy, Default)]
pub struct MemoryColumns {
    pub bytes: u16,
    group: u16,
    order: ByteOrder,
    /// For a narrow screen: no margins, and a space only after every second byte.
    is_tight: bool,
}

impl MemoryColumns {
    fn fitting(width: u16, wanted: u16, group: u16, order: ByteOrder) -> MemoryColumns {
        let counts = [wanted, 32, 16, 8].into_iter().filter(|&bytes| bytes <= wanted);
        let tight =
            [8.min(wanted), 4].map(|bytes| MemoryColumns { bytes, group, order, is_tight: true });
        let mut candidates =
            counts.map(|bytes| MemoryColumns { bytes, group, order, is_tight: false }).chain(tight);
        candidates.find(|columns| columns.width() <= width).unwrap_or(tight[1])
    }

    pub fn address_x(self) -> u16 {
        u16::from(!self.is_tight)
    }

    fn slot_x(self, slot: u16) -> u16 {
        match self.is_tight {
            true => 9 + slot * 2 + slot / self.group.max(2),
            false => 11 + slot * 2 + slot / self.group + slot / 8,
        }
    }

    /// Where the digits of a row's byte are.
    pub fn hex_x(self, index: u16) -> u16 {
        self.slot_x(if self.order == ByteOrder::Little { index ^ (self.group - 1) } else { index })
    }

    pub fn text_x(self, index: u16) -> u16 {
        self.slot_x(self.bytes - 1) + if self.is_tight { 3 } else { 4 } + index
    }

    pub fn width(self) -> u16 {
        self.text_x(self.bytes)
    }

    /// The byte nearest to a column, and the side that it is on.
    pub fn hit(self, x: u16) -> (u16, Focus) {
        match (x + 1).checked_sub(self.text_x(0)) {
            Some(past) => (past.saturating_sub(1).min(self.bytes - 1), Focus::Text),
            None => (
                (0..self.bytes)
                    .min_by_key(|&index| (self.hex_x(index) * 2 + 1).abs_diff(x * 2))
                    .unwrap_or_default(),
                Focus::Hex,
            ),
        }
    }
}

/// The columns of `   17 :10 0100 00 86FF… 39  ok  data at 00000100`.
#[derive(Clone, Copy)]
pub struct RecordColumns {
    pub colon_x: u16,
    /// How many data bytes show at once.
    pub data_bytes: u16,
}

impl RecordColumns {
    const HEADER: u16 = 12;
    const CHECKSUM: u16 = 7;
    const MEANING: u16 = 17;

    pub fn fitting(width: u16, last_line: u32, longest_record: u8) -> RecordColumns {
        let colon_x = last_line.max(1).ilog10() as u16 + 3;
        let spare = width.saturating_sub(colon_x + Self::HEADER + Self::CHECKSUM);
        let room = if spare >= Self::MEANING + 16 { spare - Self::MEANING } else { spare } / 2;
        RecordColumns {
            colon_x,
            data_bytes: (room - room % 4).max(4).min(u16::from(longest_record).max(16)),
        }
    }

    /// Where byte `field` of a record goes: its length, offset (two) and type, or visible data.
    pub fn field_x(self, field: u16) -> u16 {
        self.colon_x
            + [1, 4, 6, 9]
                .get(usize::from(field))
                .copied()
                .unwrap_or_else(|| Self::HEADER + (field - 4) * 2)
    }

    pub fn checksum_x(self) -> u16 {
        self.field_x(4 + self.data_bytes) + 1
    }
}
