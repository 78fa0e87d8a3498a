//! What goes into the editor from a terminal, and what the editor asks of the terminal.

use ratatui::layout::{Position, Rect, Size};

use super::config::key::Key;

const ROWS_PER_WHEEL_STEP: i32 = 3;

#[derive(Clone, Debug)]
pub enum UserEvent {
    Key(Key),
    /// Pasted text, which is never run as keys.
    Paste(String),
    Mouse(Mouse),
    Resize(Size),
}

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
    /// Returns how many rows the wheel asks to move. Up is negative.
    pub(super) fn wheel_rows(self) -> Option<i32> {
        match self.action {
            MouseAction::WheelUp => Some(-ROWS_PER_WHEEL_STEP),
            MouseAction::WheelDown => Some(ROWS_PER_WHEEL_STEP),
            MouseAction::Click | MouseAction::Drag => None,
        }
    }

    /// Returns the pointer's position from the top left corner of `area`, if it is inside.
    pub(super) fn within(self, area: Rect) -> Option<Position> {
        area.contains(self.at).then(|| Position::new(self.at.x - area.x, self.at.y - area.y))
    }
}

/// Something that only the terminal can do.
#[derive(Debug, PartialEq, Eq)]
pub enum Request {
    Copy(String),
    Suspend,
    Redraw,
    Quit,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Forward,
    Backward,
}

impl Direction {
    /// Returns the next index in a ring of `count` items, which must not be empty.
    pub(super) fn step(self, index: usize, count: usize) -> usize {
        match self {
            Direction::Forward => (index + 1) % count,
            Direction::Backward => (index + count - 1) % count,
        }
    }
}
