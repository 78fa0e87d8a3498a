//! All panes together: which are shown, which has the focus, and where input goes.

use ratatui::layout::Rect;

use super::layout::Scene;
use super::{Handling, Pane, Slot};
use crate::editor::config::action::Action;
use crate::editor::event::{Direction, Mouse, MouseAction};
use crate::editor::findings::SessionView;
use crate::editor::overlays::{Opened, pasting};
use crate::editor::screen::Canvas;
use crate::editor::screen::area::content;
use crate::editor::screen::hints::Labels;
use crate::editor::session::clipboard::PasteSource;
use crate::editor::session::{Attempt, Message, Session, ViewKind};

/// The main pane comes first, and has the focus at the start.
const MAIN: usize = 0;

pub struct Panes {
    panes: Vec<Box<dyn Pane>>,
    /// The toggles of the panes that the user has opened.
    opened: Vec<Action>,
    focus: usize,
    pub is_zoomed: bool,
    /// The index and the area of each pane that is shown.
    areas: Vec<(usize, Rect)>,
}

impl Default for Panes {
    fn default() -> Panes {
        let panes = super::all();
        Panes { panes, opened: Vec::new(), focus: MAIN, is_zoomed: false, areas: Vec::new() }
    }
}

impl Panes {
    fn focused(&mut self) -> &mut dyn Pane {
        &mut *self.panes[self.focus]
    }

    fn is_open(&self, index: usize, session: &Session) -> bool {
        let pane = &self.panes[index];
        pane.is_available(session) && pane.toggle().is_none_or(|key| self.opened.contains(&key))
    }

    /// Returns the focused pane if it shows `kind`, and otherwise the first pane that does.
    fn showing(&self, kind: ViewKind, session: &Session) -> usize {
        let mut candidates = [self.focus].into_iter().chain(0..self.panes.len());
        let shows = |&index: &usize| {
            self.panes[index].view_kind() == Some(kind) && self.is_open(index, session)
        };
        candidates.find(shows).unwrap_or(MAIN)
    }

    /// Lays out the panes in `body`, but for its last `covered` rows, and scrolls each.
    pub fn fit(&mut self, body: Rect, covered: u16, session: &SessionView) {
        let previewed = session.previewed.map(|place| self.showing(place.view_kind(), session));
        let leading = previewed.unwrap_or(self.focus);
        let open = (0..self.panes.len()).filter(|&index| self.is_open(index, session));
        let scene = Scene {
            panes: open.map(|index| (index, &*self.panes[index])).collect(),
            leading: (leading, &*self.panes[leading]),
            is_zoomed: self.is_zoomed,
            session,
        };
        self.areas = scene.arrange(body, covered);
        self.areas.sort_by_key(|&(index, _)| index);
        for &(index, area) in &self.areas {
            self.panes[index].fit(area, session);
        }
    }

    pub fn draw(&self, canvas: &mut Canvas, session: &SessionView) {
        for &(index, area) in self.areas.iter().filter(|(_, area)| !area.is_empty()) {
            let pane = &self.panes[index];
            pane.draw(canvas, index == self.focus, session);
            if area.x == 0 && pane.slot() != Slot::Bottom {
                canvas.frame.scrollers.push(content(area));
            }
        }
    }

    /// Moves the focus if the session has asked for that.
    pub fn follow_requests(&mut self, session: &mut Session) {
        if let Some(kind) = session.view_to_focus.take() {
            self.focus = self.showing(kind, session);
        }
    }

    /// Carries out an action that concerns the panes. Returns `None` for any other action.
    pub fn act(&mut self, action: Action, session: &mut Session) -> Attempt<Option<Opened>> {
        if action == Action::Edit {
            self.focus_pane_with_bytes();
        }
        if let Some(index) = self.panes.iter().position(|pane| pane.toggle() == Some(action)) {
            self.toggle(index, action, session);
            return Ok(Some(None));
        }
        match action {
            Action::NextPane => self.step_focus(Direction::Forward, session),
            Action::PreviousPane => self.step_focus(Direction::Backward, session),
            Action::Paste => return self.paste(PasteSource::Copied, session).map(Some),
            Action::Zoom => self.is_zoomed = !self.is_zoomed,
            _ => match self.focused().act(action, session)? {
                Handling::Done(opened) => return Ok(Some(opened)),
                Handling::Ignored => return Ok(None),
            },
        }
        Ok(Some(None))
    }

    fn toggle(&mut self, index: usize, key: Action, session: &mut Session) {
        if self.opened.contains(&key) {
            self.opened.retain(|&other| other != key);
            if self.focus == index {
                self.focus = MAIN;
                self.focused().enter(Direction::Forward, session);
            }
        } else {
            self.opened.push(key);
            self.focus = index;
            self.focused().enter(Direction::Forward, session);
        }
    }

    fn step_focus(&mut self, direction: Direction, session: &mut Session) {
        if self.focused().step_focus(direction, session) {
            return;
        }
        // Overwriting goes on in the main pane, and never wanders into another by accident.
        if session.typing.is_some() {
            self.focus = MAIN;
            return self.focused().enter(Direction::Forward, session);
        }
        self.focus = direction.step(self.focus, self.panes.len());
        while !self.is_tab_stop(self.focus, session) {
            self.focus = direction.step(self.focus, self.panes.len());
        }
        self.focused().enter(direction, session);
    }

    fn is_tab_stop(&self, index: usize, session: &Session) -> bool {
        let is_second = |index: usize| self.panes[index].slot() == Slot::Second;
        match self.panes[index].slot() {
            _ if !self.is_open(index, session) => false,
            Slot::Twin | Slot::Side => false,
            Slot::Main | Slot::Bottom => true,
            Slot::Second => {
                let is_displaced =
                    (0..index).any(|other| is_second(other) && self.is_open(other, session));
                !is_displaced || self.areas.iter().any(|&(shown, _)| shown == index)
            }
        }
    }

    pub fn type_character(&mut self, character: char, session: &mut Session) -> Attempt {
        self.focused().type_character(character, session)
    }

    /// An edit is made where it can be seen.
    fn focus_pane_with_bytes(&mut self) {
        if self.focused().view_kind().is_none() {
            self.focus = MAIN;
        }
    }

    pub fn paste(&mut self, source: PasteSource, session: &mut Session) -> Attempt<Opened> {
        self.focus_pane_with_bytes();
        let column = self.focused().paste_column(session)?;
        pasting::paste(source, column, session)
    }

    /// Lets the focused pane widen the selection. If it cannot, the selection ends.
    pub fn shape_selection(&mut self, session: &mut Session) -> Attempt {
        self.focused().shape_selection(session).inspect_err(|_| session.anchor = None)
    }

    pub fn use_mouse(&mut self, mouse: Mouse, session: &mut Session) -> Attempt {
        let under_pointer = self.areas.iter().find(|(_, area)| area.contains(mouse.at));
        let Some(&(index, area)) = under_pointer else { return Ok(()) };
        let pane = &mut self.panes[index];
        session.end_run();
        if let Some(rows) = mouse.wheel_rows() {
            return pane.scroll(rows, session);
        }
        let Some(at) = mouse.within(content(area)).filter(|_| pane.slot() != Slot::Side) else {
            return Ok(());
        };
        let is_click = mouse.action == MouseAction::Click;
        // Typing goes on at the cursor, so a selection would promise bytes that it does not take.
        let selects = !is_click && session.typing.is_none();
        session.anchor = session.anchor.or(Some(session.cursor.address.into())).filter(|_| selects);
        pane.point(at, is_click, session);
        if is_click {
            self.focus = if pane.slot() == Slot::Twin { MAIN } else { index };
            if self.focused().view_kind().is_none() {
                session.typing = None;
            }
        }
        Ok(())
    }

    /// Returns the focused pane's own hints for the present mode, if it has any.
    pub fn hints(&self, session: &Session) -> Labels {
        match session.typing {
            Some(_) if self.focus == MAIN => &[(Action::NextPane, "hex/text")],
            Some(_) => &[(Action::NextPane, "memory view")],
            None => self.panes[self.focus].hints(),
        }
    }

    pub fn explanation(&self, session: &SessionView) -> Vec<Message> {
        self.panes[self.focus].explanation(session)
    }
}
