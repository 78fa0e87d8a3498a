//! Sends the fewest bytes that turn the last frame into the next.
//!
//! ratatui's backends spend tens of bytes on each change of colour and cannot scroll a pane, which
//! is slow over a slow link. This module makes the terminal scroll, and sends only VT100 sequences
//! and colours.

use std::io::Write;

use ratatui::buffer::{Buffer, Cell};
use ratatui::layout::{Position, Rect};
use ratatui::style::{Color, Modifier};
use unicode_width::UnicodeWidthStr;

use crate::editor::Frame;

/// About what it costs to set a scroll region, scroll, and reset it, in cells.
const SCROLL_COST: usize = 24;

const ATTRIBUTES: [(Modifier, u8); 5] = [
    (Modifier::BOLD, 1),
    (Modifier::DIM, 2),
    (Modifier::ITALIC, 3),
    (Modifier::UNDERLINED, 4),
    (Modifier::REVERSED, 7),
];

#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Pen {
    foreground: Color,
    background: Color,
    modifier: Modifier,
}

impl Pen {
    fn of(cell: &Cell) -> Pen {
        // Terminals disagree on what bold and dim make together.
        let modifier = if cell.modifier.contains(Modifier::DIM) {
            cell.modifier - Modifier::BOLD
        } else {
            cell.modifier
        };
        Pen { foreground: cell.fg, background: cell.bg, modifier }
    }

    /// Whether a space in this pen shows as nothing.
    fn leaves_spaces_blank(self) -> bool {
        self.background == Color::Reset
            && !self.modifier.intersects(Modifier::UNDERLINED | Modifier::REVERSED)
    }
}

fn is_blank(cell: &Cell) -> bool {
    cell.symbol() == " " && Pen::of(cell).leaves_spaces_blank()
}

fn looks_same(a: &Cell, b: &Cell) -> bool {
    a.symbol() == b.symbol() && (Pen::of(a) == Pen::of(b) || is_blank(a) && is_blank(b))
}

/// Whether terminals disagree about the width of the cell's symbol.
fn has_uncertain_width(cell: &Cell) -> bool {
    cell.symbol().len() > 1
        && (cell.symbol().width() != 1 || cell.symbol().chars().nth(1).is_some())
}

fn row(buffer: &Buffer, y: u16) -> &[Cell] {
    let width = usize::from(buffer.area.width);
    &buffer.content[usize::from(y) * width..][..width]
}

/// What the terminal shows, and its state. The default knows nothing, and so clears the screen.
#[derive(Default)]
pub struct Output {
    screen: Option<Buffer>,
    pen: Pen,
    at: Option<Position>,
    shows_caret: bool,
}

impl Output {
    pub fn render(&mut self, frame: Frame, out: &mut Vec<u8>) {
        let next = frame.buffer;
        let mut screen = match self.screen.take() {
            Some(screen) if screen.area == next.area => screen,
            _ => {
                out.extend(b"\x1B[m\x1B[?25l\x1B[2J");
                *self = Output::default();
                Buffer::empty(next.area)
            }
        };
        let caret = frame.caret.filter(|&caret| next.area.contains(caret));
        if self.shows_caret && caret.is_none() {
            out.extend(b"\x1B[?25l");
        }
        for band in frame.scrollers {
            self.scroll(&mut screen, &next, band, out);
        }
        for y in 0..next.area.height {
            self.draw_row(y, row(&screen, y), row(&next, y), out);
        }
        if let Some(caret) = caret {
            self.move_to(caret, out);
            if !self.shows_caret {
                out.extend(b"\x1B[?25h");
            }
        }
        self.screen = Some(next);
        self.shows_caret = caret.is_some();
    }

    /// Has the last row redrawn, after the progress line overwrote it and reset the pen.
    pub fn forget_last_row(&mut self) {
        self.pen = Pen::default();
        self.at = None;
        if let Some(screen) = &mut self.screen {
            // No frame has this symbol, and a wide symbol makes the whole row be redrawn.
            let width = screen.area.width.into();
            for cell in screen.content.iter_mut().rev().take(width) {
                *cell = Cell::new("\u{3000}\u{FFFD}");
            }
        }
    }

    /// Scrolls the band's rows, at the screen's full width, if that leaves less to send.
    fn scroll(&mut self, screen: &mut Buffer, next: &Buffer, band: Rect, out: &mut Vec<u8>) {
        let (top, height) = (band.y, i32::from(band.height));
        let source = |line: i32, shift: i32| {
            (0..height).contains(&(line + shift)).then(|| top + (line + shift) as u16)
        };
        let cost = |shift: i32, limit: usize| {
            (0..height).try_fold(if shift == 0 { 0 } else { SCROLL_COST }, |total, line| {
                let new = row(next, top + line as u16).iter();
                let cells = match source(line, shift) {
                    Some(y) => {
                        new.zip(row(screen, y)).filter(|(new, old)| !looks_same(new, old)).count()
                    }
                    None => new.filter(|cell| !is_blank(cell)).count(),
                };
                Some(total + cells).filter(|&total| total < limit)
            })
        };
        let shifts = [0].into_iter().chain((1..height).flat_map(|rows| [rows, -rows]));
        let mut shift = 0;
        let mut lowest_cost = usize::MAX;
        for candidate in shifts {
            if let Some(cost) = cost(candidate, lowest_cost) {
                shift = candidate;
                lowest_cost = cost;
            }
        }
        if shift == 0 {
            return;
        }
        self.set_pen(Pen::default(), out);
        // A VT100 has line feed and reverse index, but no scroll commands.
        let (edge, step) = if shift > 0 { (band.bottom(), "\n") } else { (top + 1, "\x1BM") };
        let _ = write!(out, "\x1B[{};{}r\x1B[{edge}H", top + 1, band.bottom());
        out.extend(step.repeat(shift.unsigned_abs() as usize).bytes());
        out.extend(b"\x1B[r");
        self.at = None;
        let width = usize::from(screen.area.width);
        let cells =
            &mut screen.content[usize::from(top) * width..usize::from(band.bottom()) * width];
        let moved = shift.unsigned_abs() as usize * width;
        let len = cells.len();
        cells[if shift > 0 { 0..moved } else { len - moved..len }].fill(Cell::EMPTY);
        cells.rotate_left(if shift > 0 { moved } else { len - moved });
    }

    fn draw_row(&mut self, y: u16, old: &[Cell], new: &[Cell], out: &mut Vec<u8>) {
        let Some(first) = (0..new.len()).find(|&x| !looks_same(&old[x], &new[x])) else { return };
        let end = new.iter().rposition(|cell| !is_blank(cell)).map_or(0, |last| last + 1);
        let redraws_whole = old.iter().chain(new).any(has_uncertain_width);
        if redraws_whole {
            self.erase_from(Position::new(0, y), out);
        }
        let mut x = if redraws_whole { 0 } else { first };
        while x < end {
            let cell = &new[x];
            if !looks_same(if redraws_whole { &Cell::EMPTY } else { &old[x] }, cell) {
                self.skip_to(Position::new(x as u16, y), new, out);
                if !self.can_draw(cell) {
                    self.set_pen(Pen::of(cell), out);
                }
                out.extend(cell.symbol().as_bytes());
                self.at = (!has_uncertain_width(cell) && x + 1 < new.len())
                    .then(|| Position::new(x as u16 + 1, y));
            }
            x += if has_uncertain_width(cell) { cell.symbol().width().max(1) } else { 1 };
        }
        if !redraws_whole && !old[end..].iter().all(is_blank) {
            self.erase_from(Position::new(end.max(first) as u16, y), out);
        }
    }

    fn can_draw(&self, cell: &Cell) -> bool {
        self.pen == Pen::of(cell) || is_blank(cell) && self.pen.leaves_spaces_blank()
    }

    fn erase_from(&mut self, position: Position, out: &mut Vec<u8>) {
        self.move_to(position, out);
        if !self.pen.leaves_spaces_blank() {
            self.set_pen(Pen::default(), out);
        }
        out.extend(b"\x1B[K");
    }

    /// Moves the cursor. Writing up to three cells again is shorter than moving over them.
    fn skip_to(&mut self, to: Position, cells: &[Cell], out: &mut Vec<u8>) {
        let between = self
            .at
            .filter(|at| at.y == to.y && at.x <= to.x && to.x - at.x <= 3)
            .map(|at| &cells[at.x.into()..to.x.into()]);
        match between.filter(|cells| {
            cells.iter().all(|cell| cell.symbol().len() == 1 && self.can_draw(cell))
        }) {
            Some(cells) => out.extend(cells.iter().flat_map(|cell| cell.symbol().bytes())),
            None => self.move_to(to, out),
        }
    }

    fn move_to(&mut self, to: Position, out: &mut Vec<u8>) {
        let _ = match self.at.replace(to) {
            Some(at) if at == to => Ok(()),
            Some(at) if at.y == to.y && at.x + 1 == to.x => write!(out, "\x1B[C"),
            Some(at) if at.y == to.y && at.x < to.x => write!(out, "\x1B[{}C", to.x - at.x),
            _ if to.x == 0 => write!(out, "\x1B[{}H", to.y + 1),
            _ => write!(out, "\x1B[{};{}H", to.y + 1, to.x + 1),
        };
    }

    fn set_pen(&mut self, pen: Pen, out: &mut Vec<u8>) {
        if pen == self.pen {
            return;
        }
        let mut from = std::mem::replace(&mut self.pen, pen);
        let mut codes = Vec::new();
        // An empty code resets everything, and is shorter than turning one attribute off.
        if pen == Pen::default() || !pen.modifier.contains(from.modifier) {
            from = Pen::default();
            codes.push(String::new());
        }
        let added = pen.modifier - from.modifier;
        codes.extend(
            ATTRIBUTES
                .iter()
                .filter(|(modifier, _)| added.contains(*modifier))
                .map(|(_, code)| code.to_string()),
        );
        if pen.foreground != from.foreground {
            codes.push(colour_code(pen.foreground, 30));
        }
        if pen.background != from.background {
            codes.push(colour_code(pen.background, 40));
        }
        let _ = write!(out, "\x1B[{}m", codes.join(";"));
    }
}

/// `base` is 30 for text and 40 for its background.
fn colour_code(colour: Color, base: u8) -> String {
    use Color::*;
    const NAMED: [Color; 16] = [
        Black,
        Red,
        Green,
        Yellow,
        Blue,
        Magenta,
        Cyan,
        Gray,
        DarkGray,
        LightRed,
        LightGreen,
        LightYellow,
        LightBlue,
        LightMagenta,
        LightCyan,
        White,
    ];
    match (colour, NAMED.iter().position(|&named| named == colour)) {
        (Indexed(index), _) => format!("{};5;{index}", base + 8),
        (Rgb(red, green, blue), _) => format!("{};2;{red};{green};{blue}", base + 8),
        (_, Some(index)) => (base + index as u8 % 8 + index as u8 / 8 * 60).to_string(),
        (_, None) => (base + 9).to_string(),
    }
}
