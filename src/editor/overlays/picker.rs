//! A list to choose from, with a filter. It takes only the rows that it needs, and the panes above
//! it preview the chosen entry. What it lists, and what choosing does, is its [`List`].

use ratatui::layout::Rect;

use super::filter::{Filter, rows_moved};
use super::{InputLine, Opened, Overlay, Page, Transition, open};
use crate::document::Cursor;
use crate::editor::config::action::Action;
use crate::editor::config::key::Key;
use crate::editor::config::keymap::Mode;
use crate::editor::config::theme::Role;
use crate::editor::event::{Mouse, MouseAction};
use crate::editor::screen::Canvas;
use crate::editor::screen::area::{content, row, split_bottom};
use crate::editor::screen::hints::{Hint, Labels};
use crate::editor::screen::scroll::top_index_showing;
use crate::editor::screen::text::{width, wrap, wrap_after};
use crate::editor::session::{Attempt, Location, Session};

/// The chosen entry is wrapped over this many rows at most. A key shows a longer one as a page.
const MOST_CHOSEN_ROWS: u16 = 4;
/// A list may always take this many rows, if the panes keep a few.
const ENOUGH_ROWS: u16 = 14;
const FEWEST_PANE_ROWS: u16 = 4;

pub trait List {
    /// Whether typing filters the list at once, without the key that starts a search.
    const FILTERS_AT_ONCE: bool = false;
    /// How many rows under the entries are kept for [`Self::detail`].
    const DETAIL_ROWS: u16 = 0;

    fn title(&self, session: &Session) -> String;

    fn len(&self) -> usize;

    /// Returns what stands before an entry's text, such as its address. The filter ignores it.
    fn lead(&self, _index: usize, _: &Session) -> String {
        String::new()
    }

    /// Returns an entry's text, which must be printable.
    fn text(&self, index: usize, session: &Session) -> String;

    /// Returns more about the chosen entry.
    fn detail(&self, _index: usize, _: &Session) -> String {
        String::new()
    }

    /// Returns what to show if no entry passes the filter.
    fn when_empty(&self, _: &Session) -> String {
        "nothing matches".to_owned()
    }

    fn place(&self, index: usize, session: &Session) -> Option<Location>;

    fn accept(&mut self, index: usize, session: &mut Session) -> Attempt<Transition> {
        if let Some(place) = self.place(index, session) {
            session.reveal(place);
        }
        Ok(Transition::Close)
    }

    /// Takes an action that only this list has. Returns the entry to choose if the entries changed.
    fn act(
        &mut self,
        _: Action,
        _chosen: Option<usize>,
        _: &mut Session,
    ) -> Attempt<Option<usize>> {
        Ok(None)
    }

    /// Waits for the work on which the final entries depend, if the list opened without it.
    fn complete(&self, _: &mut Session) -> Attempt {
        Ok(())
    }

    /// Takes in that work once it has finished. Returns the entry that the list would have opened on.
    fn refresh(&mut self, _: &Session) -> Option<usize> {
        None
    }

    fn hints(&self) -> Labels {
        &[(Action::Accept, "go there"), (Action::Cancel, "close"), (Action::Down, "choose")]
    }
}

pub struct Picker<L> {
    list: L,
    filter: Filter,
    /// Where the cursor was before the preview moved it.
    origin: Cursor,
    /// These two are positions among the entries that pass the filter.
    chosen: usize,
    top: usize,
    /// The widest of the first entries, which tells whether a short list needs rows for wrapping.
    widest: u16,
    /// Where the entries were last laid out.
    entries_area: Rect,
}

impl<L: List + 'static> Picker<L> {
    pub fn open(list: L, chosen: usize, session: &Session) -> Attempt<Opened> {
        let mut filter = Filter::new(list.len());
        if L::FILTERS_AT_ONCE {
            filter.start();
        }
        let widths = (0..list.len().min(ENOUGH_ROWS.into()))
            .map(|index| width(&list.lead(index, session)) + width(&list.text(index, session)));
        let widest = widths.max().unwrap_or(0);
        let origin = session.cursor;
        let chosen = chosen.min(list.len().saturating_sub(1));
        open(Picker { list, filter, origin, chosen, top: 0, widest, entries_area: Rect::ZERO })
    }

    fn chosen_index(&self) -> Option<usize> {
        self.filter.passing.get(self.chosen).copied()
    }

    fn apply_filter(&mut self, session: &Session) -> Attempt {
        if self.filter.is_edited() {
            self.chosen = 0;
        }
        self.filter.apply(self.list.len(), |index| self.list.text(index, session))?;
        self.move_by(0);
        Ok(())
    }

    fn update_entries(&mut self, session: &Session) -> Attempt {
        match self.list.refresh(session) {
            Some(index) if self.filter.text().is_empty() => {
                self.choose_among_new_entries(index, session)
            }
            Some(_) => self.choose_among_new_entries(0, session),
            None => self.apply_filter(session),
        }
    }

    /// Choosing is done among the final entries, so that typing ahead chooses the same one.
    fn prepare_choice(&mut self, session: &mut Session) -> Attempt {
        self.list.complete(session)?;
        self.update_entries(session)
    }

    fn move_by(&mut self, rows: isize) {
        let last = self.filter.passing.len().saturating_sub(1);
        self.chosen = self.chosen.saturating_add_signed(rows).min(last);
        if rows.unsigned_abs() > 1 {
            self.top = self.top.saturating_add_signed(rows).min(self.chosen);
        }
    }

    fn end_preview(&self, session: &mut Session) {
        session.cursor = self.origin;
        session.previewed = None;
    }

    fn accept(&mut self, session: &mut Session) -> Attempt<Transition> {
        self.end_preview(session);
        match self.chosen_index() {
            Some(index) => self.list.accept(index, session),
            None => Ok(Transition::Close),
        }
    }

    fn act_in_list(&mut self, action: Action, session: &mut Session) -> Attempt<Transition> {
        let Some(index) = self.list.act(action, self.chosen_index(), session)? else {
            return Ok(Transition::Stay);
        };
        if self.list.len() == 0 && !L::FILTERS_AT_ONCE {
            self.end_preview(session);
            return Ok(Transition::Close);
        }
        self.choose_among_new_entries(index, session)?;
        Ok(Transition::Stay)
    }

    fn choose_among_new_entries(&mut self, index: usize, session: &Session) -> Attempt {
        self.filter.forget_entries();
        self.apply_filter(session)?;
        self.chosen = self.filter.passing.partition_point(|&passing| passing < index);
        self.move_by(0);
        Ok(())
    }

    /// Returns the rows of the chosen entry, and whether they had to be cut short.
    fn chosen_rows(&self, session: &Session) -> (Vec<String>, bool) {
        let Some(index) = self.chosen_index() else { return (Vec::new(), false) };
        let columns = self.entries_area.width.saturating_sub(1);
        let (lead, text) = (self.list.lead(index, session), self.list.text(index, session));
        let mut rows = wrap_after(&lead, &text, columns);
        let most = usize::from(MOST_CHOSEN_ROWS.min(self.entries_area.height).max(1));
        let is_cut = rows.len() > most;
        rows.truncate(most);
        (rows, is_cut)
    }

    /// Returns the position of the entry that is drawn on row `y` of the entries.
    fn position_at(&self, y: u16, session: &Session) -> usize {
        let position = self.top + usize::from(y);
        let extra_rows = self.chosen_rows(session).0.len().saturating_sub(1);
        if position <= self.chosen { position } else { (position - extra_rows).max(self.chosen) }
    }

    fn draw_entries(&self, canvas: &mut Canvas, area: Rect, session: &Session) {
        let mut y = 0;
        for (position, &index) in self.filter.passing.iter().enumerate().skip(self.top) {
            if y >= area.height {
                break;
            }
            if position == self.chosen {
                canvas.write(row(area, y), 0, ">", Role::Other);
                for text in self.chosen_rows(session).0 {
                    canvas.write(row(area, y), 1, &text, Role::Cursor);
                    y += 1;
                }
            } else {
                let line = row(area, y);
                let x = canvas.write(line, 1, &self.list.lead(index, session), Role::Address);
                let text = self.list.text(index, session);
                canvas.write(line, x, &text, Role::Other);
                if x + width(&text) > line.width {
                    canvas.write(line, line.width.saturating_sub(2), "..", Role::Key);
                }
                y += 1;
            }
        }
    }
}

impl<L: List + 'static> Overlay for Picker<L> {
    fn press(&mut self, key: Key, session: &mut Session) -> Attempt<Transition> {
        let Some(action) = self.filter.press(key, &session.config.keymap) else {
            return Ok(Transition::Stay);
        };
        if action == Action::Cancel {
            self.end_preview(session);
            return Ok(Transition::Close);
        }
        self.prepare_choice(session)?;
        if let Some(rows) = rows_moved(action, self.entries_area.height) {
            self.move_by(rows);
            return Ok(Transition::Stay);
        }
        match (action, self.chosen_index()) {
            (Action::Accept, _) => self.accept(session),
            (Action::ShowEntry, Some(index)) => {
                let entry = self.list.lead(index, session) + &self.list.text(index, session);
                let page = Page::of_text("Entry", &[entry, self.list.detail(index, session)]);
                Ok(Transition::Push(Box::new(page)))
            }
            _ => self.act_in_list(action, session),
        }
    }

    fn paste(&mut self, text: &str) {
        self.filter.paste(text);
    }

    /// A click chooses an entry, and a click on the chosen entry accepts it.
    fn use_mouse(&mut self, mouse: Mouse, session: &mut Session) -> Attempt<Transition> {
        self.prepare_choice(session)?;
        if let Some(rows) = mouse.wheel_rows() {
            self.move_by(rows as isize);
        } else if let Some(at) = mouse.within(self.entries_area)
            && mouse.action == MouseAction::Click
        {
            let position = self.position_at(at.y, session);
            if position == self.chosen {
                return self.accept(session);
            }
            if position < self.filter.passing.len() {
                self.chosen = position;
            }
        }
        Ok(Transition::Stay)
    }

    fn settle(&mut self, session: &mut Session) -> Attempt<Transition> {
        self.update_entries(session)?;
        self.end_preview(session);
        session.previewed = self.chosen_index().and_then(|index| self.list.place(index, session));
        if let Some(place) = session.previewed {
            session.preview(place);
        }
        Ok(Transition::Stay)
    }

    fn rows(&self, panes: Rect) -> u16 {
        let is_wide = self.widest >= panes.width;
        let wrapping = if is_wide { (self.widest / (panes.width / 2).max(1)).max(1) } else { 0 };
        let entries = self.list.len().clamp(1, panes.height.max(1).into()) as u16;
        let needed = 1 + entries + wrapping.min(MOST_CHOSEN_ROWS - 1) + L::DETAIL_ROWS;
        let leaving_panes = panes.height.saturating_sub(FEWEST_PANE_ROWS).max(FEWEST_PANE_ROWS);
        needed.min(ENOUGH_ROWS.max(panes.height / 2)).min(leaving_panes)
    }

    fn fit(&mut self, area: Rect, _screen: Rect, session: &Session) {
        let has_room_for_detail = content(area).height > 2 * L::DETAIL_ROWS || self.list.len() < 3;
        let detail_rows = if has_room_for_detail { L::DETAIL_ROWS } else { 0 };
        self.entries_area = split_bottom(content(area), detail_rows).0;
        let extra_rows = self.chosen_rows(session).0.len().saturating_sub(1) as u16;
        let height = self.entries_area.height.saturating_sub(extra_rows);
        self.top = top_index_showing(self.top, self.chosen, self.filter.passing.len(), height);
    }

    fn draw(&self, canvas: &mut Canvas, area: Rect, session: &Session) {
        let title = self.list.title(session);
        let entries = self.entries_area.intersection(area);
        let Some(index) = self.chosen_index() else {
            canvas.title(area, &title, true, &[]);
            canvas.write(row(entries, 0), 1, &self.list.when_empty(session), Role::Missing);
            return;
        };
        let count = format!("{} of {}", self.chosen + 1, self.filter.passing.len());
        canvas.title(area, &title, true, &[&count]);
        self.draw_entries(canvas, entries, session);
        let (_, details) = split_bottom(area, area.bottom().saturating_sub(entries.bottom()));
        let detail = wrap(&self.list.detail(index, session), area.width.saturating_sub(2));
        for (y, text) in (0..details.height).zip(&detail) {
            canvas.write(row(details, y), 1, text, Role::Comment);
        }
        canvas.frame.scrollers.push(entries);
    }

    fn input_line(&self, _: &Session) -> Option<InputLine<'_>> {
        self.filter.input_line()
    }

    fn hints(&self, session: &Session) -> Vec<Hint> {
        let keymap = &session.config.keymap;
        let mut labels = self.list.hints().to_vec();
        let (_, is_cut) = self.chosen_rows(session);
        let detail =
            self.chosen_index().map(|index| self.list.detail(index, session)).unwrap_or_default();
        let detail_rows = wrap(&detail, self.entries_area.width.saturating_sub(2)).len();
        if is_cut || detail_rows > L::DETAIL_ROWS.max(1).into() {
            labels.insert(1, (Action::ShowEntry, "read it whole"));
        }
        let mut hints = Hint::all(keymap, Mode::List, &labels);
        hints.extend(self.filter.hints(keymap));
        hints
    }
}
