//! Shares out the screen among the panes, by their slots.

use ratatui::layout::Rect;

use super::{Pane, Slot};
use crate::editor::screen::area::split_bottom;
use crate::editor::session::Session;

/// With fewer rows than this, only one pane is shown.
const FEWEST_ROWS_FOR_TWO: u16 = 11;
const FEWEST_ROWS_FOR_BOTTOM: u16 = 15;
/// A pane with fewer rows than this, with its title, is left out.
const FEWEST_PANE_ROWS: u16 = 3;
/// The twins share the screen with a second pane if each keeps this many rows, with its title.
const FEWEST_TWIN_ROWS: u16 = 4;
/// A second pane stands beside the main pane if it gets this many columns.
const SECOND_COLUMNS: u16 = 72;
/// A side pane is shown if it leaves the second pane this many rows.
const ROWS_ABOVE_SIDE: u16 = 12;

/// What the layout depends on.
pub struct Scene<'a> {
    /// The panes that may be shown, each with its index among all panes.
    pub panes: Vec<(usize, &'a dyn Pane)>,
    /// The pane that has to be shown.
    pub leading: (usize, &'a dyn Pane),
    pub is_zoomed: bool,
    pub session: &'a Session,
}

impl<'a> Scene<'a> {
    /// Returns the index and the area of each pane that is shown. The last `covered` rows of `body`
    /// are taken by lists and messages. They come out of the second pane first, so that the main
    /// pane stays still.
    pub fn arrange(&self, body: Rect, covered: u16) -> Vec<(usize, Rect)> {
        let (area, _) = split_bottom(body, covered);
        let (leading, _) = self.leading;
        let twin = self.in_slot(Slot::Twin).next();
        let Some((main, main_pane)) = self.in_slot(Slot::Main).next() else { return Vec::new() };
        if self.is_zoomed
            || area.height < FEWEST_ROWS_FOR_TWO && (twin.is_none() || leading != main)
        {
            return vec![(leading, area)];
        }
        let mut areas = Vec::new();
        let mut upper = area;
        if let Some((bottom, pane)) = self.in_slot(Slot::Bottom).next()
            && (area.height >= FEWEST_ROWS_FOR_BOTTOM || bottom == leading)
        {
            let rows = pane.rows(body.height, bottom == leading, self.session);
            let (above, bottom_area) = split_bottom(area, rows);
            upper = above;
            areas.push((bottom, bottom_area));
        }
        let left = Rect {
            width: upper.width.min(main_pane.columns(area.width, self.session) + 1),
            ..upper
        };
        let right = Rect {
            x: left.right() + 1,
            width: upper.width.saturating_sub(left.width + 1),
            ..upper
        };
        match twin.and_then(|(twin, _)| self.with_twin([main, twin], upper, [left, right])) {
            Some(with_twin) => areas.extend(with_twin),
            None if right.width >= SECOND_COLUMNS => {
                areas.extend(self.side_by_side(main, left, right))
            }
            None => areas.extend(self.stacked(main, upper, covered)),
        }
        areas
    }

    fn in_slot(&self, slot: Slot) -> impl Iterator<Item = (usize, &'a dyn Pane)> {
        self.panes.iter().copied().filter(move |(_, pane)| pane.slot() == slot)
    }

    /// Puts the twins side by side or one above the other. A second pane goes under them if it is
    /// leading or the user has opened it. Returns `None` if a leading one leaves them no room.
    fn with_twin(
        &self,
        [main, twin]: [usize; 2],
        mut area: Rect,
        [left, right]: [Rect; 2],
    ) -> Option<Vec<(usize, Rect)>> {
        let is_side_by_side = right.width + 1 >= left.width;
        let is_leading = self.leading.1.slot() == Slot::Second;
        let opened = self.in_slot(Slot::Second).find(|(_, pane)| pane.toggle().is_some());
        let mut areas = Vec::new();
        if let Some((second, _)) = if is_leading { Some(self.leading) } else { opened } {
            let (above, below) = split_bottom(area, area.height / 2);
            if above.height >= FEWEST_TWIN_ROWS * if is_side_by_side { 1 } else { 2 } {
                area = above;
                areas.push((second, below));
            } else if is_leading {
                return None;
            }
        }
        if is_side_by_side {
            let height = area.height;
            areas.extend([(main, Rect { height, ..left }), (twin, Rect { height, ..right })]);
        } else {
            let (first, second) = split_bottom(area, area.height / 2);
            areas.extend([(main, Rect { height: second.height, ..first }), (twin, second)]);
        }
        Some(areas)
    }

    fn stacked(&self, main: usize, area: Rect, covered: u16) -> Vec<(usize, Rect)> {
        let is_leading = self.leading.1.slot() == Slot::Second;
        let second =
            if is_leading { Some(self.leading) } else { self.in_slot(Slot::Second).next() };
        let Some((second, pane)) = second else { return vec![(main, area)] };
        let wanted = pane.rows(area.height + covered, is_leading, self.session);
        let fewest = if is_leading { area.height / 2 } else { 0 };
        let rows = wanted.saturating_sub(covered).max(fewest);
        if rows < FEWEST_PANE_ROWS {
            return vec![(main, area)];
        }
        let (main_area, second_area) = split_bottom(area, rows);
        vec![(main, main_area), (second, second_area)]
    }

    /// The first of the second panes goes to the right. Another one goes under the main pane.
    fn side_by_side(&self, main: usize, mut left: Rect, mut right: Rect) -> Vec<(usize, Rect)> {
        let mut areas = Vec::new();
        let mut seconds = self.in_slot(Slot::Second);
        let first = seconds.next();
        if let Some((other, _)) = seconds.next() {
            let (above, below) = split_bottom(left, left.height / 3);
            left = above;
            areas.push((other, below));
        }
        if let Some((side, pane)) = self.in_slot(Slot::Side).next() {
            let (above, below) = split_bottom(right, pane.rows(right.height, false, self.session));
            if above.height >= ROWS_ABOVE_SIDE {
                right = above;
                areas.push((side, below));
            }
        }
        areas.push((main, left));
        areas.extend(first.map(|(index, _)| (index, right)));
        areas
    }
}
