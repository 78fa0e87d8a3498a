//! A question with one-letter answers, in a box. Esc always leaves things as they are.

use ratatui::layout::Rect;
use ratatui::style::Style;

use super::{Opened, Overlay, Transition};
use crate::editor::config::action::Action;
use crate::editor::config::key::Key;
use crate::editor::config::keymap::Mode;
use crate::editor::config::theme::Role;
use crate::editor::screen::Canvas;
use crate::editor::screen::area::row;
use crate::editor::screen::hints::Hint;
use crate::editor::screen::text::wrap_after;
use crate::editor::session::{Attempt, Session};

const WIDEST: u16 = 100;
/// The columns that the box's sides and its margins take.
const SIDES: u16 = 4;

/// What an answer does. It may open a further question.
type Answer = Box<dyn FnOnce(&mut Session) -> Attempt<Opened>>;

struct Choice {
    letter: char,
    label: &'static str,
    /// `None` for the choice that leaves things as they are.
    answer: Option<Answer>,
}

pub struct Dialog {
    title: &'static str,
    lines: Vec<String>,
    choices: Vec<Choice>,
    /// The first row that is shown, if the text does not fit.
    top: usize,
}

/// The dialog's content, as it fits a screen.
struct Shape {
    width: u16,
    text: Vec<String>,
    choices: Vec<Vec<Hint>>,
    /// How many rows of the text there is room for.
    room: usize,
}

impl Dialog {
    /// Each paragraph may have several lines.
    pub fn new(title: &'static str, paragraphs: impl IntoIterator<Item = String>) -> Dialog {
        let mut lines = Vec::new();
        for paragraph in paragraphs {
            lines.extend(paragraph.split('\n').map(str::to_owned));
        }
        Dialog { title, lines, choices: Vec::new(), top: 0 }
    }

    pub fn offer(
        mut self,
        letter: char,
        label: &'static str,
        answer: impl FnOnce(&mut Session) -> Attempt<Opened> + 'static,
    ) -> Dialog {
        self.choices.push(Choice { letter, label, answer: Some(Box::new(answer)) });
        self
    }

    pub fn or_cancel(mut self, letter: char, label: &'static str) -> Dialog {
        self.choices.push(Choice { letter, label, answer: None });
        self
    }

    fn shape(&self, screen: Rect) -> Shape {
        let width = screen.width.min(WIDEST);
        let columns = width.saturating_sub(SIDES);
        let mut choices: Vec<Vec<Hint>> = Vec::new();
        let mut used = 0;
        for choice in &self.choices {
            let hint = Hint { key: choice.letter.to_string(), label: choice.label };
            let needed = hint.width();
            match choices.last_mut() {
                Some(row) if used + needed <= columns => row.push(hint),
                _ => {
                    choices.push(vec![hint]);
                    used = 0;
                }
            }
            used += needed + Hint::SPACING;
        }
        let wrapped = self.lines.iter().flat_map(|line| {
            let (lead, text) = line.split_at(lead_len(line));
            wrap_after(lead, text, columns)
        });
        // The box has two borders, and an empty row before the choices.
        let room = usize::from(screen.height).saturating_sub(3 + choices.len());
        Shape { width, text: wrapped.collect(), choices, room }
    }
}

/// Returns the length of a line's indent, or of a label such as `Old:   `. The rest of the line is
/// wrapped to the right of it.
fn lead_len(line: &str) -> usize {
    let (first_word, _) = line.split_once(' ').unwrap_or_default();
    let is_label = first_word.starts_with(char::is_uppercase) && first_word.ends_with(':');
    let rest = if is_label { &line[first_word.len()..] } else { line };
    line.len() - rest.trim_start_matches(' ').len()
}

impl Overlay for Dialog {
    fn press(&mut self, key: Key, session: &mut Session) -> Attempt<Transition> {
        let letter = key.character().map(|letter| letter.to_ascii_lowercase());
        if let Some(choice) = self.choices.iter_mut().find(|it| Some(it.letter) == letter) {
            let Some(answer) = choice.answer.take() else { return Ok(Transition::Close) };
            return Ok(answer(session).map(Transition::done).unwrap_or_else(|refusal| {
                session.show_refusal(&refusal);
                Transition::Close
            }));
        }
        match session.config.keymap.action(Mode::List, key) {
            Some(Action::Cancel) => return Ok(Transition::Close),
            Some(Action::Down | Action::PageDown) => self.top += 1,
            Some(Action::Up | Action::PageUp) => self.top = self.top.saturating_sub(1),
            _ => {
                let answers = self.choices.iter().map(|it| format!("{} ({})", it.letter, it.label));
                session.say(format!("press {}", answers.collect::<Vec<_>>().join(" or ")));
            }
        }
        Ok(Transition::Stay)
    }

    fn fit(&mut self, _area: Rect, screen: Rect, _: &Session) {
        let Shape { text, room, .. } = self.shape(screen);
        self.top = self.top.min(text.len().saturating_sub(room));
    }

    fn draw(&self, canvas: &mut Canvas, _area: Rect, _: &Session) {
        let screen = canvas.screen();
        let Shape { width, text, choices, room } = self.shape(screen);
        let shown = text.len().min(room) as u16;
        let height = screen.height.min(shown + 3 + choices.len() as u16);
        let area =
            Rect::new((screen.width - width) / 2, (screen.height - height) / 2, width, height);
        // Clearing a margin leaves no half of a wide character beside the box.
        let with_margin = Rect { x: area.x.saturating_sub(1), width: width + 2, ..area };
        canvas.fill(with_margin, ' ', Style::new());
        let detail = if text.len() > room { "Up and Down scroll" } else { "" };
        canvas.title(area, self.title, true, &[detail]);
        draw_border(canvas, area);
        let inside = Rect { x: area.x + 1, width: width.saturating_sub(2), ..area };
        for (y, line) in (1..=shown).zip(text.iter().skip(self.top)) {
            canvas.write(row(inside, y), 1, line, Role::Other);
        }
        for (y, hints) in (shown + 2..).zip(&choices) {
            canvas.hints(row(inside, y), hints);
        }
        canvas.frame.caret = None;
    }

    fn hints(&self, session: &Session) -> Vec<Hint> {
        Hint::all(&session.config.keymap, Mode::List, &[(Action::Cancel, "cancel")])
    }
}

/// Draws all of a box but the rule at its top, which the title has drawn.
fn draw_border(canvas: &mut Canvas, area: Rect) {
    let last = area.height.saturating_sub(1);
    canvas.fill(row(area, last), canvas.glyphs.rule, canvas.style(Role::Title));
    let [top_left, top_right, bottom_left, bottom_right] = canvas.glyphs.corners;
    for y in 0..area.height {
        let (left, right) = match y {
            0 => (top_left, top_right),
            _ if y == last => (bottom_left, bottom_right),
            _ => (canvas.glyphs.side, canvas.glyphs.side),
        };
        canvas.write_char(row(area, y), 0, left, Role::Title);
        canvas.write_char(row(area, y), area.width.saturating_sub(1), right, Role::Title);
    }
}
