//! Clicks, drags and the wheel.

use ratatui::layout::{Position, Rect};

use super::layout::content;
use super::viewport::MemoryLine;
use super::{Attempt, Editor, Focus, list};
use crate::format::ihex::record::HEADER_FIELDS;
use crate::memory::Address;

const WHEEL_ROWS: i32 = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MouseAction {
    Click,
    Drag,
    WheelUp,
    WheelDown,
}

#[derive(Clone, Copy, Debug)]
pub struct Mouse {
    pub action: MouseAction,
    pub at: Position,
}

impl Mouse {
    fn wheel_rows(self) -> Option<i32> {
        match self.action {
            MouseAction::WheelUp => Some(-WHEEL_ROWS),
            MouseAction::WheelDown => Some(WHEEL_ROWS),
            _ => None,
        }
    }

    /// The column and the row inside `area`.
    fn within(self, area: Rect) -> Option<(u16, usize)> {
        area.contains(self.at).then(|| (self.at.x - area.x, usize::from(self.at.y - area.y)))
    }
}

impl Editor {
    pub(super) fn use_mouse(&mut self, mouse: Mouse) -> Attempt {
        if !self.config.settings.mouse || self.dialog.is_some() || self.prompt.is_some() {
            return Ok(());
        }
        if self.list.is_some() {
            return self.use_mouse_in_list(mouse);
        }
        self.break_typing();
        let layout = self.layout();
        let panes = [
            (layout.memory, Focus::Hex),
            (layout.other, Focus::Hex),
            (layout.records, Focus::Records),
            (layout.regions, Focus::Regions),
        ];
        let Some((area, pane)) = panes.into_iter().find(|(area, _)| area.contains(mouse.at)) else {
            return Ok(());
        };
        if let Some(rows) = mouse.wheel_rows() {
            self.move_rows(pane, if pane == Focus::Regions { rows.signum() } else { rows }, true);
            return Ok(());
        }
        let Some((x, row)) = mouse.within(content(area)) else { return Ok(()) };
        self.anchor = if mouse.action == MouseAction::Drag {
            self.anchor.or(Some(self.cursor.address))
        } else {
            None
        };
        let focus = match pane {
            Focus::Records => self.click_record(x, row),
            Focus::Regions => self.click_region(row),
            _ => self.click_memory(x, row, area),
        };
        if mouse.action == MouseAction::Click {
            self.focus = focus;
            self.typing.take_if(|_| focus == Focus::Regions);
        }
        Ok(())
    }

    fn click_memory(&mut self, x: u16, row: usize, area: Rect) -> Focus {
        let (index, side) = self.layout().columns.hit(x);
        if let Some(MemoryLine::Bytes(first)) = self.memory_lines(area.height).get(row) {
            self.cursor = first.offset(index.into()).unwrap_or(Address::MAX).into();
        }
        side
    }

    fn click_record(&mut self, x: u16, row: usize) -> Focus {
        let (rows, columns) = self.record_rows();
        if let Some(row) = rows.get(row) {
            let column = (0..HEADER_FIELDS as u16 + columns.data_bytes)
                .rfind(|&field| columns.field_x(field) <= x)
                .map_or(HEADER_FIELDS, usize::from);
            let skipped = row
                .record
                .filter(|_| column >= HEADER_FIELDS)
                .map_or(0, |record| self.first_shown_byte(&record, columns));
            self.put_on_row(
                row,
                if x >= columns.checksum_x() { usize::MAX } else { column + skipped },
            );
        }
        Focus::Records
    }

    /// The first row is the map.
    fn click_region(&mut self, row: usize) -> Focus {
        let region = row
            .checked_sub(1)
            .and_then(|row| self.memory().regions().get(self.viewport.regions_top + row));
        region.map(|region| region.first()).into_iter().for_each(|first| self.jump_to(first));
        Focus::Regions
    }

    /// A click selects, and a click on what is selected accepts it.
    fn use_mouse_in_list(&mut self, mouse: Mouse) -> Attempt {
        let area = content(self.layout().body);
        let Some(list) = &mut self.list else { return Ok(()) };
        let clicked = mouse
            .within(area)
            .map(|(_, row)| list.top + row)
            .filter(|&index| index < list.shown.len());
        match (
            mouse.wheel_rows(),
            clicked.filter(|_| {
                mouse.action == MouseAction::Click && list.kind != list::ListKind::Page
            }),
        ) {
            (Some(rows), _) => list.move_by(rows as isize, area.height),
            (_, Some(index)) if index == list.selected => return self.accept_item(),
            (_, Some(index)) => list.selected = index,
            _ => {}
        }
        Ok(())
    }
}
