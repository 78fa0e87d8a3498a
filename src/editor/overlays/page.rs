//! Text to read and scroll, such as the help or a long report.

use ratatui::layout::Rect;

use super::filter::{Filter, rows_moved};
use super::{InputLine, Overlay, Transition};
use crate::base::printable;
use crate::editor::config::action::Action;
use crate::editor::config::key::Key;
use crate::editor::config::keymap::Mode;
use crate::editor::config::theme::Role;
use crate::editor::event::Mouse;
use crate::editor::screen::Canvas;
use crate::editor::screen::area::{content, row};
use crate::editor::screen::hints::Hint;
use crate::editor::screen::text::wrap_after;
use crate::editor::session::{Attempt, Session};

/// One line of a page. A long `text` is wrapped to the right of `lead`.
#[derive(Default)]
pub struct PageLine {
    pub lead: String,
    pub text: String,
    pub is_heading: bool,
}

pub struct Page {
    title: &'static str,
    lines: Vec<PageLine>,
    filter: Filter,
    /// The lines that pass the filter, wrapped to the width of `area`.
    rows: Vec<(String, Role)>,
    /// Where the rows were last laid out. It is empty if they have to be wrapped again.
    area: Rect,
    top: usize,
}

impl Page {
    pub fn new(title: &'static str, lines: Vec<PageLine>) -> Page {
        let filter = Filter::new(lines.len());
        Page { title, lines, filter, rows: Vec::new(), area: Rect::ZERO, top: 0 }
    }

    pub fn of_text(title: &'static str, paragraphs: &[String]) -> Page {
        let lines = paragraphs.iter().flat_map(|paragraph| paragraph.split('\n'));
        let line = |text| PageLine { text: printable::line(text), ..PageLine::default() };
        Page::new(title, lines.map(line).collect())
    }

    fn scroll(&mut self, rows: isize) {
        let latest = self.rows.len().saturating_sub(self.area.height.into());
        self.top = self.top.saturating_add_signed(rows).min(latest);
    }
}

impl Overlay for Page {
    fn press(&mut self, key: Key, session: &mut Session) -> Attempt<Transition> {
        let Some(action) = self.filter.press(key, &session.config.keymap) else {
            return Ok(Transition::Stay);
        };
        if matches!(action, Action::Cancel | Action::Accept | Action::ShowEntry) {
            return Ok(Transition::Close);
        }
        self.scroll(rows_moved(action, self.area.height).unwrap_or(0));
        Ok(Transition::Stay)
    }

    fn paste(&mut self, text: &str) {
        self.filter.paste(text);
    }

    fn use_mouse(&mut self, mouse: Mouse, _: &mut Session) -> Attempt<Transition> {
        self.scroll(mouse.wheel_rows().unwrap_or(0) as isize);
        Ok(Transition::Stay)
    }

    fn settle(&mut self, _: &mut Session) -> Attempt<Transition> {
        if self.filter.is_edited() {
            self.top = 0;
            self.area = Rect::ZERO;
        }
        let lines = &self.lines;
        self.filter.apply(lines.len(), |index| lines[index].lead.clone() + &lines[index].text)?;
        Ok(Transition::Stay)
    }

    fn rows(&self, panes: Rect) -> u16 {
        let columns = panes.width.saturating_sub(2);
        let lines = self.lines.iter().take(panes.height.into());
        let needed: usize =
            lines.map(|line| wrap_after(&line.lead, &line.text, columns).len()).sum();
        // A few rows of a pane above a long page would be of no use.
        if needed * 3 > usize::from(panes.height) * 2 { panes.height } else { 1 + needed as u16 }
    }

    fn fit(&mut self, area: Rect, _screen: Rect, _: &Session) {
        if area.width != self.area.width {
            self.rows.clear();
            for line in self.filter.passing.iter().map(|&index| &self.lines[index]) {
                let role = if line.is_heading { Role::Key } else { Role::Other };
                let rows = wrap_after(&line.lead, &line.text, area.width.saturating_sub(2));
                self.rows.extend(rows.into_iter().map(|text| (text, role)));
            }
        }
        self.area = content(area);
        self.scroll(0);
    }

    fn draw(&self, canvas: &mut Canvas, area: Rect, _: &Session) {
        let body = content(area);
        let last = self.rows.len().min(self.top + usize::from(body.height));
        let position = format!("lines {}-{last} of {}", self.top + 1, self.rows.len());
        let scrolls = self.rows.len() > body.height.into();
        canvas.title(area, self.title, true, &[if scrolls { &position } else { "" }]);
        if self.rows.is_empty() {
            canvas.write(row(body, 0), 1, "nothing matches", Role::Missing);
        }
        for (y, (text, role)) in (0..body.height).zip(self.rows.iter().skip(self.top)) {
            canvas.write(row(body, y), 1, text, *role);
        }
        canvas.frame.scrollers.push(body);
    }

    fn input_line(&self, _: &Session) -> Option<InputLine<'_>> {
        self.filter.input_line()
    }

    fn hints(&self, session: &Session) -> Vec<Hint> {
        let keymap = &session.config.keymap;
        let labels =
            [(Action::Cancel, "close"), (Action::Down, "scroll"), (Action::PageDown, "page")];
        let mut hints = Hint::all(keymap, Mode::List, &labels);
        hints.extend(self.filter.hints(keymap));
        hints
    }
}
