//! Cutting rectangles into rows. No cut ever reaches outside the rectangle.

use ratatui::layout::Rect;

/// Returns row `index` of an area, or an empty rectangle if the area has no such row.
pub fn row(area: Rect, index: u16) -> Rect {
    Rect { y: area.y.saturating_add(index), height: u16::from(index < area.height), ..area }
}

/// Returns the first `rows` rows of an area, and the rest.
pub fn split_top(area: Rect, rows: u16) -> (Rect, Rect) {
    let height = rows.min(area.height);
    (Rect { height, ..area }, Rect { y: area.y + height, height: area.height - height, ..area })
}

/// Returns an area without its last `rows` rows, and those rows.
pub fn split_bottom(area: Rect, rows: u16) -> (Rect, Rect) {
    split_top(area, area.height.saturating_sub(rows))
}

/// Returns a pane or a list without its first row, which holds the title.
pub fn content(area: Rect) -> Rect {
    split_top(area, 1).1
}
