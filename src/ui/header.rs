//! The top row: the file, whether it is modified, and its problems.

use ratatui::layout::Rect;

use super::canvas::{Canvas, width};
use crate::base::words;
use crate::editor::Editor;
use crate::editor::config::theme::Role;
use crate::format::problem::Severity;

pub fn draw(canvas: &mut Canvas, editor: &Editor, row: Rect) {
    let (document, source) = (&editor.document, &editor.source);
    let style = canvas.style(Role::Header);
    canvas.fill(row, ' ', style);
    let problems = if source.import_problems.listed().is_empty() {
        document.problems()
    } else {
        &source.import_problems
    };
    let summary = format!(" {} ", problems.summary());
    let state = match (document.read_only, document.is_modified()) {
        (true, _) => " [read-only]",
        (_, true) => " [modified]",
        _ => "",
    };
    let problems_x = row.width.saturating_sub(width(&summary));
    // The end of a long path says more than its start.
    let room = usize::from(problems_x.saturating_sub(width(state) + 1)).max(8);
    let excess = source.name.chars().count().saturating_sub(room);
    let name = if excess > 0 {
        format!("..{}", source.name.chars().skip(excess + 2).collect::<String>())
    } else {
        source.name.clone()
    };
    let mut x = canvas.put(row, 1, &(name + state), style.patch(canvas.style(Role::Key)));

    let (number, count) = match source.format {
        crate::format::Format::Ihex => {
            (document.image_number(document.image_key()), document.images().len())
        }
        _ => (Some(source.image.0.get()), source.image_count),
    };
    let memory = editor.memory();
    let facts = [
        number.filter(|_| count > 1).map(|number| format!("image {number} of {count}")),
        document.board().map(|board| board.to_string()),
        Some(source.format.to_string()),
        Some(format!(
            "{} in {}",
            words::size(memory.size()),
            words::count(memory.regions().len(), "region")
        )),
    ];
    for fact in facts.into_iter().flatten() {
        if x + 3 + width(&fact) <= problems_x {
            x = canvas.put(row, x + 3, &fact, style);
        }
    }
    let emphasis = match (problems.count(Severity::Error), problems.count(Severity::Warning)) {
        (0, 0) => style,
        (0, _) => style.patch(canvas.style(Role::Warning)),
        _ => style.patch(canvas.style(Role::Error)),
    };
    canvas.put(row, problems_x.max(x), &summary, emphasis);
}
