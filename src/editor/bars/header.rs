//! The top row: the file, whether it is modified, what it is, and its problems.

use ratatui::layout::Rect;

use crate::base::words;
use crate::editor::config::theme::Role;
use crate::editor::screen::Canvas;
use crate::editor::screen::text::width;
use crate::editor::session::Session;
use crate::format::Format;
use crate::format::problem::Severity;

/// A long name is shortened to leave this many columns for the facts after it.
const ROOM_FOR_FACTS: u16 = 20;
const SHORTEST_NAME: usize = 12;

pub fn draw(canvas: &mut Canvas, row: Rect, session: &Session) {
    let Session { document, source, .. } = session;
    let style = canvas.style(Role::Header);
    canvas.fill(row, ' ', style);
    let imported = &source.import_problems;
    let problems = if imported.listed().is_empty() { document.problems() } else { imported };
    let summary = format!(" {} ", problems.summary());
    let summary_x = row.width.saturating_sub(width(&summary));
    let state = if document.read_only {
        " [read-only]"
    } else if document.is_modified() {
        " [modified]"
    } else {
        ""
    };
    let room = usize::from(summary_x.saturating_sub(width(state) + 1 + ROOM_FOR_FACTS));
    let name = shortened(&source.name, room.max(SHORTEST_NAME)) + state;
    let mut x = canvas.put(row, 1, &name, style.patch(canvas.style(Role::Key)));
    for fact in facts(session) {
        if x + 3 + width(&fact) < summary_x {
            x = canvas.put(row, x + 3, &fact, style);
        }
    }
    let summary_style = match (problems.count(Severity::Error), problems.count(Severity::Warning)) {
        (0, 0) => style,
        (0, _) => style.patch(canvas.style(Role::Warning)),
        _ => style.patch(canvas.style(Role::Error)),
    };
    canvas.put(row, summary_x.max(x), &summary, summary_style);
}

/// Keeps the end of a long path, which says more than its start.
fn shortened(name: &str, room: usize) -> String {
    match name.chars().count().saturating_sub(room) {
        0 => name.to_owned(),
        excess => format!("..{}", name.chars().skip(excess + 2).collect::<String>()),
    }
}

/// Returns the facts about the image, with the most important first.
fn facts(session: &Session) -> Vec<String> {
    let Session { document, source, .. } = session;
    let mut facts = Vec::new();
    let (number, count) = match source.format {
        Format::Ihex => (document.image_number(document.image_key()), document.images().len()),
        _ => (Some(source.image.0.get()), source.image_count),
    };
    facts.extend(number.filter(|_| count > 1).map(|number| format!("image {number} of {count}")));
    facts.extend(document.board().map(|board| board.to_string()));
    facts.extend(session.cpu().map(|cpu| cpu.to_string()));
    facts.extend(session.config.settings.chip.map(|chip| chip.name.to_owned()));
    facts.push(source.format.to_string());
    let regions = words::count(session.memory().regions().len(), "region");
    facts.push(format!("{} in {regions}", words::size(session.memory().size())));
    if session.findings().is_some() && session.cpu().is_none() {
        facts.push("cpu unknown".to_owned());
    }
    facts
}
