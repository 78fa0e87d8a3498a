//! Choosing the top row of a pane or a list. Rows are found by stepping from one to the next and
//! never by their index, so a frame costs only as much as is visible.

/// A target this close to the edge is reached by scrolling. A farther one is a jump.
const NEAR: u16 = 3;

/// The rows of something that scrolls. A row may take several lines of the screen.
pub trait Rows {
    type Row: Copy + Ord;

    /// Returns the row before `row`, and the number of lines between the starts of the two.
    fn before(&self, row: Self::Row) -> Option<(Self::Row, u16)>;

    /// Returns the earliest row that starts at most `lines` lines before `row`.
    fn back(&self, mut row: Self::Row, mut lines: u16) -> Self::Row {
        while let Some((earlier, cost)) = self.before(row).filter(|&(_, cost)| cost <= lines) {
            row = earlier;
            lines -= cost;
        }
        row
    }

    /// Returns a top row that shows `target` within `height` lines. A step past the edge scrolls
    /// just enough, and a jump puts the target a third of the way down.
    fn top_showing(&self, top: Self::Row, target: Self::Row, height: u16) -> Self::Row {
        let earliest = self.back(target, height.saturating_sub(1));
        if (earliest..=target).contains(&top) {
            top
        } else if top > target && self.back(top, NEAR) <= target {
            target
        } else if top < earliest && self.back(earliest, NEAR) <= top {
            earliest
        } else {
            self.back(target, height / 3)
        }
    }

    /// Returns the latest top row that leaves no empty lines after the `last` row.
    fn latest_top(&self, last: Self::Row, height: u16) -> Self::Row {
        self.back(last, height.saturating_sub(1))
    }
}

struct Indices;

impl Rows for Indices {
    type Row = usize;

    fn before(&self, index: usize) -> Option<(usize, u16)> {
        Some((index.checked_sub(1)?, 1))
    }
}

/// Returns the top row for `count` numbered rows of one line each.
pub fn top_index_showing(top: usize, target: usize, count: usize, height: u16) -> usize {
    let latest = Indices.latest_top(count.saturating_sub(1), height);
    Indices.top_showing(top, target, height).min(latest)
}

/// Takes up to `count` steps from `start`: backwards if the count is negative.
pub fn steps<T>(
    start: T,
    count: i32,
    before: impl Fn(&T) -> Option<T>,
    after: impl Fn(&T) -> Option<T>,
) -> T {
    let mut reached = start;
    for _ in 0..count.unsigned_abs() {
        let next = if count < 0 { before(&reached) } else { after(&reached) };
        let Some(next) = next else { break };
        reached = next;
    }
    reached
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_step_scrolls_just_enough_and_a_jump_shows_what_comes_before() {
        assert_eq!(top_index_showing(10, 18, 100, 9), 10);
        assert_eq!(top_index_showing(10, 19, 100, 9), 11);
        assert_eq!(top_index_showing(10, 9, 100, 9), 9);
        assert_eq!(top_index_showing(10, 50, 100, 9), 47);
        assert_eq!(top_index_showing(10, 99, 100, 9), 91);
    }
}
