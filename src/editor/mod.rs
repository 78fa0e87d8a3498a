//! The editor. It knows no terminal: it takes [`UserEvent`]s, draws [`Frame`]s, and leaves
//! [`Request`]s for whoever has a terminal.
//!
//! The [`Session`] holds what everything shares. Panes show it, and overlays ask about it. This
//! module only routes input among them and shares out the screen.

mod actions;
mod bars;
pub mod config;
mod event;
mod findings;
mod overlays;
mod panes;
#[cfg(test)]
mod reference_page;
mod screen;
mod session;

use bars::notices::Notices;
use config::action::Action;
use config::key::{Code, Key};
use config::keymap::Mode;
pub use event::{Mouse, MouseAction, Request, UserEvent};
use findings::FindingsWatch;
pub use overlays::help;
use overlays::{Overlays, Page};
use panes::Panes;
use ratatui::layout::{Position, Rect};
use screen::Canvas;
use screen::area::{split_bottom, split_top};
pub use screen::{Frame, Glyphs};
use session::clipboard::PasteSource;
pub use session::compare::OtherFile;
use session::{Attempt, Waker};
pub use session::{Message, Session};

/// A screen with this few rows has no header.
const MOST_ROWS_WITHOUT_HEADER: u16 = 5;

pub struct Editor {
    pub session: Session,
    findings: FindingsWatch,
    panes: Panes,
    overlays: Overlays,
    screen: Rect,
    /// The rest is worked out by [`Self::fit`].
    notices: Notices,
    areas: ScreenParts,
}

/// Where the parts of the screen other than the panes are.
#[derive(Default)]
struct ScreenParts {
    header: Rect,
    overlay: Rect,
    notices: Rect,
    /// This is empty if a short message has taken the status line's place.
    status: Rect,
    hints: Rect,
}

impl Editor {
    pub fn new(mut session: Session) -> Editor {
        let mut overlays = Overlays::default();
        match overlays::recovery::offer(&mut session) {
            Ok(opened) => overlays.open(opened),
            Err(refusal) => session.show_refusal(&refusal),
        }
        let (findings, panes, screen, notices, areas) = Default::default();
        Editor { session, findings, panes, overlays, screen, notices, areas }
    }

    pub fn handle(&mut self, event: UserEvent) {
        if let UserEvent::Key(key @ Key { alt: true, .. }) = event
            && !self.session.config.keymap.uses(key)
        {
            // Over a slow link, Esc and the next key can arrive together and look like Alt.
            self.handle(UserEvent::Key(Code::Esc.into()));
            return self.handle(UserEvent::Key(Key { alt: false, ..key }));
        }
        if !matches!(event, UserEvent::Resize(_)) {
            self.session.messages.shown.clear();
        }
        let result = match event {
            UserEvent::Key(key) => self.press(key),
            UserEvent::Paste(text) => self.paste(&text),
            UserEvent::Mouse(mouse) => self.use_mouse(mouse),
            UserEvent::Resize(size) => {
                self.screen = Rect::from((Position::ORIGIN, size));
                Ok(())
            }
        };
        self.show_refusal(result);
        self.session.record_edits();
        self.panes.follow_requests(&mut self.session);
        let result = self.panes.shape_selection(&mut self.session);
        self.show_refusal(result);
        let report = std::mem::take(&mut self.session.messages.long_report);
        if !report.is_empty() {
            self.overlays.open(Some(Box::new(Page::of_text("Result", &report))));
        }
        // The next key may turn a page, and needs to know what is shown.
        self.findings.follow(&self.session, None);
        self.fit();
    }

    /// Does the work that can wait until no more keys are waiting, and returns the next frame.
    pub fn frame(&mut self, glyphs: &'static Glyphs) -> Frame {
        let result = self.overlays.deliver(&mut self.session, |top, session| top.settle(session));
        self.show_refusal(result);
        self.follow_background_work();
        self.fit();
        self.draw(glyphs)
    }

    /// Lets background work begin. It calls `waker` when it has something new to draw.
    pub fn start_background_work(&mut self, waker: Waker) {
        self.session.pacing.waker = Some(waker);
        self.follow_background_work();
    }

    /// Takes in the results of background work, and starts the work that this revision needs.
    fn follow_background_work(&mut self) {
        let waker = self.session.pacing.waker_if_quiet();
        self.session.follow_checksums(waker.as_ref());
        self.findings.follow(&self.session, waker.as_ref());
    }

    #[cfg(debug_assertions)]
    pub fn is_zoomed(&self) -> bool {
        self.panes.is_zoomed
    }

    #[cfg(test)]
    pub fn screen_size(&self) -> ratatui::layout::Size {
        self.screen.as_size()
    }

    /// Returns the label and the text of the prompt that is open.
    #[cfg(test)]
    pub fn typed_line(&self) -> Option<(String, String)> {
        let line = self.overlays.top()?.input_line(&self.session)?;
        Some((line.label, line.input.value().to_owned()))
    }

    fn show_refusal(&mut self, result: Attempt) {
        if let Err(refusal) = result {
            self.session.show_refusal(&refusal);
        }
    }

    fn press(&mut self, key: Key) -> Attempt {
        let session = &mut self.session;
        let keymap = &session.config.keymap;
        if let Some(action) = keymap.action(Mode::Global, key) {
            let is_suspend = action == Action::Suspend;
            session.requests.push(if is_suspend { Request::Suspend } else { Request::Redraw });
            return Ok(());
        }
        if !self.overlays.is_empty() {
            return self.overlays.deliver(session, |top, session| top.press(key, session));
        }
        if session.typing.is_some() {
            return self.press_while_typing(key);
        }
        let Some(action) = keymap.action(Mode::View, key) else {
            let [edit, help] = [Action::Edit, Action::Help].map(|action| session.key_name(action));
            session.say(format!("{key} does nothing here; {edit} edits, and {help} is help"));
            return Ok(());
        };
        if key.ctrl && action == Action::Cancel {
            session.say(format!("{} quits", session.key_name(Action::Quit)));
        }
        self.act(action)
    }

    fn press_while_typing(&mut self, key: Key) -> Attempt {
        let session = &mut self.session;
        match (session.config.keymap.action(Mode::Edit, key), key.character()) {
            (Some(Action::Cancel), _) => session.typing = None,
            (Some(Action::DeleteBack), _) if session.take_back()? => {}
            (Some(action), _) => {
                session.end_run();
                self.act(if action == Action::DeleteBack { Action::Left } else { action })?;
            }
            (None, Some(character)) => self.panes.type_character(character, session)?,
            (None, None) => {}
        }
        Ok(())
    }

    fn act(&mut self, action: Action) -> Attempt {
        let opened = match self.panes.act(action, &mut self.session)? {
            Some(opened) => opened,
            None => actions::perform(action, &mut self.session)?,
        };
        self.overlays.open(opened);
        Ok(())
    }

    fn paste(&mut self, text: &str) -> Attempt {
        match self.overlays.iter_mut().last() {
            Some(top) => top.paste(text),
            None => {
                let opened = self.panes.paste(PasteSource::Terminal(text), &mut self.session)?;
                self.overlays.open(opened);
            }
        }
        Ok(())
    }

    fn use_mouse(&mut self, mouse: Mouse) -> Attempt {
        if !self.session.config.settings.mouse {
            return Ok(());
        }
        if self.overlays.is_empty() {
            self.panes.use_mouse(mouse, &mut self.session)?;
        }
        self.overlays.deliver(&mut self.session, |top, session| top.use_mouse(mouse, session))
    }

    /// Shares out the screen from the bottom up, so that nothing covers anything else.
    fn fit(&mut self) {
        let session = &self.findings.view(&self.session);
        let has_header = self.screen.height > MOST_ROWS_WITHOUT_HEADER;
        let (header, rest) = split_top(self.screen, u16::from(has_header));
        let (rest, hints) = split_bottom(rest, 1);
        let (body, mut status) = split_bottom(rest, 1);

        let messages = &session.messages.shown;
        self.notices = match self.overlays.top() {
            _ if !messages.is_empty() => Notices::wrap(messages, self.screen),
            Some(top) => Notices::wrap(top.advice(session).as_slice(), self.screen),
            None => Notices::wrap(&self.panes.explanation(session), self.screen),
        };
        let is_status_needed = session.typing.is_some() || self.input_line().is_some();
        let (mut above, mut notices) = split_bottom(body, self.notices.height());
        if !messages.is_empty() && self.notices.height() == 1 && !is_status_needed {
            above = body;
            notices = std::mem::take(&mut status);
        }

        let rows = self.overlays.iter().map(|overlay| overlay.rows(above)).rfind(|&rows| rows > 0);
        let (panes, overlay) = split_bottom(above, rows.unwrap_or(0));
        for each in self.overlays.iter_mut() {
            each.fit(overlay, self.screen, session);
        }
        self.panes.fit(body, body.height - panes.height, session);
        self.areas = ScreenParts { header, overlay, notices, status, hints };
    }

    /// Returns the line of the topmost overlay that has one. A prompt stays visible under a question.
    fn input_line(&self) -> Option<overlays::InputLine<'_>> {
        self.overlays.iter().rev().find_map(|overlay| overlay.input_line(&self.session))
    }

    fn draw(&self, glyphs: &'static Glyphs) -> Frame {
        let (session, areas) = (&self.findings.view(&self.session), &self.areas);
        let mut canvas = Canvas::new(self.screen, &session.config.settings.theme, glyphs);
        bars::header::draw(&mut canvas, areas.header, session);
        self.panes.draw(&mut canvas, session);
        self.notices.draw(&mut canvas, areas.notices);
        match self.input_line() {
            Some(line) => line.draw(&mut canvas, areas.status),
            None => bars::status::draw(&mut canvas, areas.status, session),
        }
        let hints = match self.overlays.top() {
            Some(top) => top.hints(session),
            None => bars::hints::current(self.panes.hints(session), self.screen.width, session),
        };
        canvas.hints(areas.hints, &hints);
        for overlay in self.overlays.iter() {
            if overlay.rows(areas.overlay) > 0 {
                canvas.fill(areas.overlay, ' ', ratatui::style::Style::new());
            }
            overlay.draw(&mut canvas, areas.overlay, session);
        }
        canvas.frame
    }
}
