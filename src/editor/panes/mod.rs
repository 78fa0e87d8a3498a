//! The panes. Each is one type that owns its scrolling, motion, hit-testing, hints and drawing.

mod code;
mod compare;
mod inspector;
mod layout;
mod memory;
mod records;
mod regions;
mod set;

use ratatui::layout::{Position, Rect};
pub use set::Panes;

use super::config::action::Action;
use super::event::Direction;
use super::findings::SessionView;
use super::overlays::Opened;
use super::screen::Canvas;
use super::screen::hints::Labels;
use super::session::typing::{ColumnKind, ShownOrder};
use super::session::{Attempt, Message, Session, ViewKind};

/// Returns every pane. Tab visits the panes in this order.
fn all() -> Vec<Box<dyn Pane>> {
    let grid = memory::SharedGrid::default();
    vec![
        Box::new(memory::MemoryPane::new(grid.clone())),
        Box::new(compare::ComparePane::new(grid)),
        Box::new(code::CodePane::default()),
        Box::new(records::RecordPane::default()),
        Box::new(inspector::InspectorPane::default()),
        Box::new(regions::RegionPane::default()),
    ]
}

/// Where on the screen a pane belongs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Slot {
    Main,
    /// Beside or under the main pane, and just as high, so that their rows line up.
    Twin,
    /// Under the main pane, or beside it on a wide screen. The first such pane takes precedence.
    Second,
    /// Under the second pane, only on a wide screen.
    Side,
    Bottom,
}

/// What a pane did with an action.
enum Handling {
    /// The action is left to the editor.
    Ignored,
    Done(Opened),
}

const DONE: Attempt<Handling> = Ok(Handling::Done(None));

trait Pane {
    fn slot(&self) -> Slot;

    /// Returns the action that shows and hides the pane, if it starts hidden.
    fn toggle(&self) -> Option<Action> {
        None
    }

    /// Tells whether the pane has anything to show.
    fn is_available(&self, _: &Session) -> bool {
        true
    }

    /// Returns what the pane shows. A pane that shows neither memory nor text cannot be typed in.
    fn view_kind(&self) -> Option<ViewKind> {
        None
    }

    /// Returns how many of the `available` rows the pane wants, with its title.
    fn rows(&self, available: u16, _is_focused: bool, _: &Session) -> u16 {
        available
    }

    /// Returns how many of the `available` columns the pane needs.
    fn columns(&self, available: u16, _: &Session) -> u16 {
        available
    }

    /// Takes the area that the pane has been given, and scrolls so that the cursor is in it.
    fn fit(&mut self, area: Rect, session: &SessionView);

    fn draw(&self, canvas: &mut Canvas, is_focused: bool, session: &SessionView);

    /// Is called when Tab or the pane's own key brings the focus here.
    fn enter(&mut self, _: Direction, _: &mut Session) {}

    /// Moves the focus within the pane. Returns false if it should go on to another pane.
    fn step_focus(&mut self, _: Direction, _: &mut Session) -> bool {
        false
    }

    fn act(&mut self, _: Action, _: &mut Session) -> Attempt<Handling> {
        Ok(Handling::Ignored)
    }

    fn type_character(&mut self, _: char, _: &mut Session) -> Attempt {
        Ok(())
    }

    /// Returns how the pane takes a paste at the cursor.
    fn paste_column(&self, _: &Session) -> Attempt<ColumnKind> {
        Ok(ColumnKind::Hex(ShownOrder::default()))
    }

    /// Widens the selection to whole units of what the pane shows.
    fn shape_selection(&self, _: &mut Session) -> Attempt {
        Ok(())
    }

    /// Moves the view and the cursor together, as the wheel does. Up is negative.
    fn scroll(&mut self, _rows: i32, _: &mut Session) -> Attempt {
        Ok(())
    }

    /// Puts the cursor on what is drawn at `at`, which counts from under the pane's title.
    fn point(&mut self, _at: Position, _is_click: bool, _: &mut Session) {}

    /// Returns the keys that matter most here, or nothing if the usual keys do.
    fn hints(&self) -> Labels {
        &[]
    }

    /// Returns more about what the cursor is on, for the rows above the status line.
    fn explanation(&self, _: &SessionView) -> Vec<Message> {
        Vec::new()
    }
}

/// Returns how many rows a motion key moves, and whether the view scrolls with the cursor.
fn vertical_motion(action: Action, content: Rect) -> Option<(i32, bool)> {
    let page = i32::from(content.height.saturating_sub(1).max(1));
    let half = (page + 1) / 2;
    match action {
        Action::Up => Some((-1, false)),
        Action::Down => Some((1, false)),
        Action::HalfPageUp => Some((-half, true)),
        Action::HalfPageDown => Some((half, true)),
        Action::PageUp => Some((-page, true)),
        Action::PageDown => Some((page, true)),
        _ => None,
    }
}
